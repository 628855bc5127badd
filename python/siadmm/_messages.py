"""The library's errors and warnings, as Python's. Their messages already name settings as keywords."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any

from . import _checks as checks
from . import _core


class MachineError(RuntimeError):
    """The machine could not do what was asked: no such back end, or a full disk.

    If the work was done and only its files could not be written, `result` has it.
    """

    result: Any = None


class SiadmmWarning(UserWarning):
    """What the program would say on standard error: a budget that is too short, or a guess about a file."""


def public_error(error: BaseException) -> BaseException:
    """One that is not the library's, such as a callback's, stays as it is."""
    if isinstance(error, _core.InvalidInput):
        return checks.about_setting(ValueError(error.args[0]), error.args[1] or None)
    if isinstance(error, _core.MachineError):
        return MachineError(error.args[0])
    if isinstance(error, _core.OutOfMemory):
        return MemoryError(error.args[0])
    return error


def warn(message: str, category: type[Warning] = SiadmmWarning) -> None:
    """From the line that called the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class Teller:
    """Gives each of a call's warnings once, and not too many: a sweep may have one for every cell."""

    MOST = 12

    def __init__(self) -> None:
        self._told: set[str] = set()

    def tell(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message in self._told:
                continue
            self._told.add(message)
            if len(self._told) <= self.MOST:
                warn(message)
            elif len(self._told) == self.MOST + 1:
                warn("there are more warnings, which are in the result's `warnings`")
