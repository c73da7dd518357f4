"""A sweep's CSV table, format 1. Each row is on disk as soon as it is known.

The columns are the parameters, each output and its ``_error``, ``status``, ``message`` and ``fdkit``. The last
stamps each row with the format, the tolerance and the case: ``sweep=1 tol=1e-05 case=0123456789ab``.
"""

import csv
import io
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from fdkit.errors import InputError
from fdkit.io.files import PathLike, check_target, read_text, write_text
from fdkit.io.markup import as_text
from fdkit.sweeps.fingerprint import fingerprint
from fdkit.sweeps.point import STATUSES, Job, Point, Row

FORMAT = 1
_STAMP = re.compile(r"sweep=(\d+) tol=([-+.\de]+) case=([0-9a-f]{12})")
_EMPTY = re.compile(r'[ ,;\t"]*|sep=.')
_ADVICE = "it is left as it is: choose another file, or delete it to start afresh"


def output_names(job: Job) -> list[str]:
    return list(job.problem.outputs or ["mean"])


def columns(job: Job) -> list[str]:
    """The names of the columns, less the stamp."""
    names = [*job.names, *(f"{name}{end}" for name in output_names(job) for end in ("", "_error")), "status", "message"]
    cells = [as_text(name) for name in (*names, "fdkit")]
    for name, cell in zip(names, cells):
        if cells.count(cell) > 1:
            raise InputError(f"two columns of the sweep would be called {name!r}; rename that output or parameter")
    return names


def cells(job: Job, row: Row) -> list[float | str]:
    numbers = (number for name in output_names(job) for number in row.outputs.get(name, (math.nan, math.nan)))
    return [*row.point, *numbers, row.status, row.message]


class SweepTable:
    """The file of one sweep. ``rows`` starts with what an earlier run left in it."""

    def __init__(self, path: PathLike, job: Job) -> None:
        self._path, self._job, self._case = path, job, fingerprint(job)
        self._header = [*map(as_text, columns(job)), "fdkit"]
        self.rows: dict[Point, Row] = {}
        if os.path.exists(path):
            self._read(read_text(path, 1_000_000_000)[0])

    def add(self, row: Row) -> None:
        """Append a row; on reading, it takes the place of an earlier one of the same point."""
        self.rows[row.point] = row
        try:
            with open(self._path, "a", encoding="utf-8", errors="replace", newline="") as file:
                file.write(_csv([self._cells(row)]))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None

    def rewrite(self, order: Sequence[Point]) -> None:
        """Write the whole table anew: the rows of other points first, then those of ``order``."""
        ours = set(order)
        points = [*(point for point in self.rows if point not in ours), *(p for p in order if p in self.rows)]
        write_text(self._path, _csv([self._header, *(self._cells(self.rows[point]) for point in points)]))

    def _cells(self, row: Row) -> list[str]:
        shown = [as_text(cell) if isinstance(cell, str) else _number(cell) for cell in cells(self._job, row)]
        return [*shown, f"sweep={FORMAT} tol={row.tol!r} case={self._case}"]

    def _refuse(self, cause: str) -> InputError:
        return InputError(f"{self._path}: cannot resume: {cause}; {_ADVICE}")

    def _read(self, text: str) -> None:
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not _EMPTY.fullmatch(line)]
        if not lines:
            return
        delimiter = re.search(r'([,;\t])[ "]*(status|message)\b', lines[0][1])
        if delimiter is None or "fdkit" not in lines[0][1]:
            raise self._refuse("the file exists, and is not the table of a sweep, with the columns status and fdkit")
        try:
            header, *records = (
                next(csv.reader([line], delimiter=delimiter[1], skipinitialspace=True)) for _, line in lines
            )
        except csv.Error as error:
            raise self._refuse(f"the table is damaged: {error}") from None
        for version in re.findall(r"\bsweep=(\d+) ", text):
            if int(version) > FORMAT:
                raise self._refuse(f"the table has format {version}, from a later fdkit")
        header = [name.strip() for name in header]
        if sorted(filter(None, header)) != sorted(self._header):
            odd = ", ".join(sorted(set(filter(None, header)) ^ set(self._header)))
            raise self._refuse(f"the table has other parameters or outputs than this sweep ({odd})")
        for (number, _), record in zip(lines[1:], records):
            row = self._row(dict(zip(header, (cell.strip() for cell in record))))
            if row is not None:
                self.rows[row.point] = row
            elif number != lines[-1][0] or _STAMP.search(lines[-1][1]):  # a last row cut short is solved again
                raise self._refuse(f"line {number} is damaged")

    def _row(self, record: dict[str, str]) -> Row | None:
        stamp = _STAMP.fullmatch(record.get("fdkit", ""))
        if stamp is None or len(record) < len(self._header) or record["status"] not in STATUSES:
            return None
        if stamp[3] != self._case:
            raise self._refuse("the table is of a different case: its shapes, data, fixed parameters or method differ")
        count, failed = len(self._job.names), record["status"] == "failed"
        try:
            numbers = [float(record[name].replace(",", ".") or "nan") for name in self._header[:-3]]
            tol = float(stamp[2])
        except ValueError:
            return None
        if any(map(math.isnan, numbers if record["status"] == "converged" else numbers[:count])):
            return None
        outputs = {} if failed else dict(zip(output_names(self._job), zip(numbers[count::2], numbers[count + 1 :: 2])))
        message = re.sub("^'(?=[-=+@])", "", record["message"])
        return Row(tuple(numbers[:count]), record["status"], outputs, message, tol)


def _number(value: float) -> str:
    return "" if math.isnan(value) else repr(value).removesuffix(".0")


def _csv(rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


@contextmanager
def exclusive(path: PathLike) -> Iterator[None]:
    """Keep a second sweep off the same table. The system frees the lock when its process dies, however it dies."""
    target = check_target(path)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    lock = Path(target.with_name(f".{target.name[:200]}.lock"))
    with open(lock, "w") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(f"{path}: another sweep is writing this table now") from None
        except OSError:
            pass  # a file system without locks
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()
