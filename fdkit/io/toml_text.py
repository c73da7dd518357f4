"""TOML as people type it, with messages that show the line and the likely slip."""

import re
import tomllib
from typing import Any

from fdkit.errors import InputError
from fdkit.expressions.syntax import quote

MAX_NESTING = 20

_QUOTED = r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\#[^\n]*'''
_TOKENS = re.compile(
    rf"{_QUOTED}|(?P<curly>[“„][^“”\"\n]*[”“])|(?P<space>[\xa0\u2000-\u200b\u202f\u3000])|(?P<minus>[−–](?=\d))"
    r"|(?P<word>[\w\u0300-\u036f-]+)(?P<key>(?=[ \t]*[.=\]]))?",
    re.DOTALL,
)
_HINTS = (
    (r"=\s*[-+]?\d+,\d", "a decimal number is written with a point, as 1.5"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "TOML needs a digit on each side of the point, as 0.5 or 1.0"),
    (r'"[^"]*\\', "write a path with / in place of \\"),
    (r"^\s*\[+[^\"'\]]*\w\s+\w|^\s*\w+\s+\w[^=\"']*=", 'a name with spaces goes in quotes, as [regions."outer wall"]'),
    (r"=\s*[-+\d.eE]+\s*[^\W\d][\w/²³°·]*\s*(#|$)", "a number is written without its unit"),
    (r"^[^=]*=\s*[^\"'\[{\s][^\"']*($|Implicit)", "text, shapes and expressions go in double quotes"),
)


def read_toml(text: str) -> dict[str, Any]:
    """Beyond TOML 1.0: bare keys may have accents, and a word processor's quotes, spaces and minus signs are read."""
    if not text.isascii():
        text = _TOKENS.sub(_mend, text)
    _check_nesting(text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(_explain(str(error), text.split("\n"))) from None


def _mend(token: re.Match[str]) -> str:
    if token["curly"]:
        return f'"{token[0][1:-1]}"'
    if token["space"] or token["minus"]:
        return " " if token["space"] else "-"
    return f'"{token[0]}"' if token["key"] is not None and not token[0].isascii() else token[0]


def _check_nesting(text: str) -> None:
    bare = re.sub(_QUOTED, lambda token: "" if token[0].startswith("#") else "_", text, flags=re.DOTALL)
    depth = deepest = 0
    for bracket in re.findall(r"[\[\]{}]", bare):
        depth += 1 if bracket in "[{" else -1
        deepest = max(deepest, depth)
    if deepest > MAX_NESTING or re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_NESTING}}}", bare):
        raise InputError(f"tables or lists are nested too deeply; the limit is {MAX_NESTING} levels")


def _explain(message: str, lines: list[str]) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    if place is None:
        return f"is not valid TOML: {message[:80]}"
    number = int(place[1] or len("\n".join(lines).rstrip().split("\n")))
    line, cause = lines[number - 1].strip(), message[: place.start()]
    if "twice" in cause or "overwrite" in cause:
        hint: str | None = "this key or table is given twice"
    else:
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line[:500])), None)
    return f"line {number}: {quote(line)} is not valid TOML: {hint or cause[:1].lower() + cause[1:]}"
