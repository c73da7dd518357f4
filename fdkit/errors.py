"""Every error that fdkit raises."""

from typing import Any


class FdkitError(Exception):
    """Base of all fdkit errors."""


class InputError(FdkitError, ValueError):
    """The input cannot be used. The message names the key, where there is one, and the cause."""


class SolverError(FdkitError):
    """A linear system is singular, or its solver is missing or failed."""


class ConvergenceError(FdkitError):
    """The tolerance was not met. ``result`` holds the best values, with their honest errors."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.result)
