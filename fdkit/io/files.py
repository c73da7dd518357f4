"""Reading text however it was saved, and writing a file whole or not at all."""

import codecs
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from fdkit.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a file of at most ``limit`` bytes."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {_cause(error)}") from None
    if len(content) > limit:
        raise InputError(f"{path}: the file is too large; the limit is {limit / 1e6:g} MB")
    return content


def read_text(path: PathLike, limit: int = 20_000_000) -> tuple[str, tuple[str, ...]]:
    """The text of a file, with \\n between lines, and a note if its encoding had to be guessed."""
    content = read_bytes(path, limit)
    if content.startswith(_WORKBOOKS):
        raise InputError(f"{path}: is a workbook or an archive, not text; save it as CSV or plain text")
    text, notes = _decode(content, path)
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if re.search("[\0-\x08\x0e-\x1f]", text):
        raise InputError(f"{path}: is not a text file: it holds control characters")
    return text, notes


def _decode(content: bytes, path: PathLike) -> tuple[str, tuple[str, ...]]:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content.rstrip(b"\0").count(0) > len(content) / 8:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8"), ()
    except UnicodeDecodeError as error:
        if encoding or content.startswith(codecs.BOM_UTF8):
            raise InputError(f"{path}: is not valid {error.encoding} text, at byte {error.start}") from None
    page = "1251" if re.search(rb"[\xc0-\xff]{4}", content) else "1252"  # whole words of high bytes are Cyrillic
    note = f"{path}: is not UTF-8, and was read as Windows-{page}; if names look wrong, save it as UTF-8"
    return content.decode("cp" + page, errors="replace"), (note,)


def check_target(path: PathLike) -> Path:
    """Refuse a path that cannot be written, before the work that would fill it."""
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is {'a folder' if target.is_dir() else 'not a file'}")
        if not target.parent.is_dir():
            raise InputError(f"{path}: cannot be written: the folder {Path(path).parent} does not exist")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}") from None
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise InputError(f"{path}: cannot be written: permission denied")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path with the same suffix, which takes the place of ``path`` only if the block succeeds."""
    target = check_target(path)
    scratch = target.with_name(f".{target.stem[:60]}.{os.urandom(4).hex()}{Path(path).suffix}")
    try:
        yield scratch
        with open(scratch, "rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            scratch.chmod(stat.S_IMODE(target.stat().st_mode))
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8, with the line ends as they are, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8", errors="replace"))


def _cause(error: Exception) -> str:
    cause = getattr(error, "strerror", None) or str(error)
    return cause[:1].lower() + cause[1:]
