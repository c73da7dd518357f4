"""Text to a Python syntax tree, within stated limits, and the wording of complaints about it."""

import ast
import re
import unicodedata
import warnings
from collections.abc import Iterable

from fdkit.errors import InputError

MAX_LENGTH = 20_000
MAX_DEPTH = 60
MAX_TERMS = 50_000

_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "*", "\N{MIDDLE DOT}": "*", "\ufeff": ""}
)
_LAMBDA = re.compile(r"\blambda\b")
_LAMBDA_ALIAS = "__lambda__"  # a usual name for a conductivity, but a keyword to the parser


def complaint(key: str, cause: str) -> InputError:
    return InputError(f"{key}: {cause}" if key else cause)


def quote(text: object, width: int = 70) -> str:
    """The ``repr`` of something a user wrote, short enough for a message."""
    try:
        shown = repr(text)
    except ValueError:  # a whole number of thousands of digits
        return "a huge number"
    return shown if len(shown) <= width else f"{shown[: width - 4]}...{shown[-1]}"


def canonical(name: str) -> str:
    """One spelling for names that look alike, such as an accent typed apart from its letter."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message: the nearest of ``choices``, or else a list of them."""
    import difflib

    names = list(choices)
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(word.casefold()[:100], folded, n=1)
    if near:
        return f"; did you mean {folded[near[0]]!r}?"
    return f"; known: {', '.join(names[:45])}{', ...' if len(names) > 45 else ''}" if names else ""


def name_of(node: ast.Name) -> str:
    return "lambda" if node.id == _LAMBDA_ALIAS else node.id


def text_of(node: ast.Constant) -> str:
    return str(node.value).replace(_LAMBDA_ALIAS, "lambda")


def show(node: ast.AST) -> str:
    try:
        return quote(ast.unparse(node).replace(_LAMBDA_ALIAS, "lambda"))
    except (RecursionError, ValueError):
        return "this"


def read(text: str, key: str, max_length: int = MAX_LENGTH) -> ast.expr:
    """The syntax tree of one expression, which may run over several lines."""
    if not isinstance(text, str):
        raise complaint(key, f"must be text in quotes, not {quote(text)}")
    if len(text) > max_length:
        raise complaint(key, f"the text has {len(text):,} characters; the limit is {max_length:,}")
    line = _LAMBDA.sub(_LAMBDA_ALIAS, " ".join(text.translate(_TYPOGRAPHY).split()))
    if not line:
        raise complaint(key, "the expression is empty")
    if "#" in line:
        raise complaint(key, f"cannot read {quote(text)}: put the # comment outside the quotes")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(line, mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep(key) from None
    except (SyntaxError, ValueError) as error:
        if "nested" in str(error):
            raise too_deep(key) from None
        raise complaint(key, f"cannot read {quote(text)}: {_diagnose(line, error)}") from None


def too_deep(key: str) -> InputError:
    return complaint(key, f"the expression is nested too deeply; the limit is {MAX_DEPTH} levels")


def _diagnose(line: str, error: Exception) -> str:
    if line.count("(") != line.count(")"):
        return "its parentheses do not match"
    if re.search("[²³]", line):
        return "write powers with **, as in x**2"
    if re.search(r"(?<![\w.])\d+\.?\d*(?![eE][-+]?\d) ?(?!(?:and|or|if|else)\b)[^\W\d]|°|%$", line):
        return "write a product as 2*x, and a number without its unit"
    if re.search(r"(?<![<>=!])=(?!=)", line) and not re.search(r"[(,] ?\w+ ?=", line):
        return "a lone = has no meaning here; a comparison is written =="
    return str(getattr(error, "msg", error)).split(". ")[0]
