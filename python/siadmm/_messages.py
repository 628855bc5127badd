"""The library's errors and warnings, in the package's words: `--samples-per-n 0` is `samples_per_n=0`."""

import functools
import re
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any, get_args

from . import _checks as checks
from . import _core
from ._keywords import FitKeywords, SolveKeywords, TrialKeywords, checks_of


class MachineError(RuntimeError):
    """The machine could not do what was asked: no such back end, or a full disk.

    If the work was done and only its files could not be written, `result` has it.
    """

    result: Any = None


class SiadmmWarning(UserWarning):
    """What the program would say on standard error: a run that has not arrived, or a guess about a file."""


_NUMBER = r"-?(?:\d+(?:\.\d+)?(?:e[-+]?\d+)?|inf|nan)(?!\w)"
_QUOTED = r'"[^"]*"'
_FLAG = re.compile(
    rf"{_QUOTED}|siadmm \w+ --\w+|"
    rf"(?<![\w/.-])--(?P<flag>[A-Za-z][\w-]*)(?: (?P<value>{_NUMBER}|{_QUOTED}|[\w-]+))?"
)
_OUT_FOLDER = re.compile(r"^--out (.*?): ")
_COLUMN_KEYWORDS = {"target", "drop", "categorical", "weights", "fold_groups"}
_COUNT_OF_PENALTY_WEIGHTS = re.compile(r"(?<=\d )penalty weights")
_FIELD = re.compile(r"^(?:(?P<block>[fg])\.data|constraint\.(?P<matrix>[ABb]))\b")


@functools.cache
def _vocabulary() -> tuple[set[str], set[str], set[str]]:
    """All keywords, those that are switches, and the words that are some keyword's choice."""
    groups = [SolveKeywords, TrialKeywords, FitKeywords]
    known = {name: check for group in groups for name, check in checks_of(group).items()}
    known |= {"dry_run": checks.to_switch}

    def words_in(hint: object) -> set[str]:
        return {hint} if isinstance(hint, str) else set().union(*map(words_in, get_args(hint)))

    choices = set().union(*(words_in(hint) for group in groups for hint in group.__annotations__.values()))
    return {"target", *known}, {name for name, check in known.items() if check is checks.to_switch}, choices


def _as_keyword(match: re.Match[str]) -> str:
    if match["flag"] is None:  # the user's own text, or a command of the program
        return match[0]
    keywords, switches, choices = _vocabulary()
    flag, value = match["flag"].replace("-", "_"), match["value"]
    name = flag.removeprefix("no_")
    if name not in keywords:
        return match[0]
    rest = "" if value is None else f" {value}"
    if name in switches:
        return f"{name}={name == flag}{rest}"
    if value is None:
        return name
    if re.fullmatch(f"{_NUMBER}|{_QUOTED}", value):
        return f"{name}={value}"
    ends_the_clause = match.string[match.end() : match.end() + 1] in ("", ":", ";", ",", ".")
    is_value = value in choices or (name in _COLUMN_KEYWORDS and ends_the_clause)
    return f'{name}="{value}"' if is_value else name + rest


def reword(message: str) -> str:
    message = _OUT_FOLDER.sub(r'out="\1": ', message)
    message = _COUNT_OF_PENALTY_WEIGHTS.sub("penalty_weights", message)
    message = _FIELD.sub(lambda match: match["matrix"] or f"{match['block']}.features", message)
    return _FLAG.sub(_as_keyword, message) if "--" in message else message


def public_error(error: BaseException) -> BaseException:
    """One that is not the library's, such as a callback's, stays as it is."""
    if isinstance(error, _core.InvalidInput):
        return ValueError(reword(str(error)))
    if isinstance(error, _core.MachineError):
        return (MemoryError if str(error) == _core.OUT_OF_MEMORY else MachineError)(reword(str(error)))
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
        for message in map(reword, messages):
            if message in self._told:
                continue
            self._told.add(message)
            if len(self._told) <= self.MOST:
                warn(message)
            elif len(self._told) == self.MOST + 1:
                warn("there are more warnings, which are in the result's `warnings`")
