"""Names of shapes, regions and boundaries inside expressions. They may hold spaces, hyphens and accents."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Iterable

from fdkit.expressions import syntax

_ALIAS = re.compile(r"__name(\d+)__")
_NUMBER = re.compile(r"[-+\d.eE ]+")


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


class Names:
    """Finds the user's names in syntax. One that is no identifier is swapped for an alias before parsing."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = {_plain(name): name for name in names}
        self._alike = {syntax.canonical(word): name for word, name in self._exact.items()}
        odd = [name for name in self._exact if not name.isidentifier() or keyword.iskeyword(name)]
        self._odd = sorted((name for name in odd if not _NUMBER.fullmatch(name)), key=len, reverse=True)

    def read(self, text: str, key: str, max_length: int = syntax.MAX_LENGTH) -> ast.expr:
        if self._odd and isinstance(text, str) and len(text) <= max_length:
            text = _plain(text)
            for index, name in enumerate(self._odd):
                word = re.escape(name)
                text = re.sub(rf"""'{word}'|"{word}"|(?<![\w'"./]){word}(?![\w'"])""", f"__name{index}__", text)
        return syntax.read(text, key, max_length)

    def word(self, node: ast.expr) -> str | None:
        """The name that a node spells, known or not; None if it is no name."""
        if isinstance(node, ast.Constant) and not (isinstance(node.value, int) and node.value > 10**100):
            word = syntax.text_of(node)
        elif isinstance(node, ast.Name):
            word = syntax.name_of(node)
        else:
            return None
        alias = _ALIAS.fullmatch(word)
        return self.known(self._odd[int(alias[1])] if alias and int(alias[1]) < len(self._odd) else word)

    def known(self, word: str) -> str:
        """The spelling with which a name was defined; the word itself if it never was."""
        return self._exact.get(_plain(word)) or self._alike.get(syntax.canonical(_plain(word)), word)
