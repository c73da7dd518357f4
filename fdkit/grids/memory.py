"""A check, before a grid is built, that the machine can hold it."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from fdkit.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory_limit() -> float:
    """Bytes that this process may use: the least of the machine's, the container's and the process's own limit."""
    limits = [math.inf]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(min(limit for limit in limits if limit > 0), 2.0**42)


def require_memory(unknowns: int, bytes_each: float, key: str) -> None:
    """Refuse a grid that cannot fit, rather than have the system kill the process."""
    if unknowns > memory_limit() / bytes_each:
        count = float(min(unknowns, 10**200))
        raise InputError(
            f"{key}: the grid is too large for memory: {count:.3g} unknowns need about "
            f"{count * bytes_each / 1e9:.3g} GB, and there are {memory_limit() / 1e9:.3g} GB"
        )
