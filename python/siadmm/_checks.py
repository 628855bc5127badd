"""Checks of single values. Each takes the name to blame, and returns a plain Python value."""

import math
import numbers
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn, TypeVar

import numpy as np

T = TypeVar("T")
Check = Callable[[str, Any], T]
Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def about_setting(error: Exception, name: str | None) -> Exception:
    """The error's `setting` is the keyword at fault, or None."""
    vars(error)["setting"] = name
    return error


def refuse(error: type[Exception], name: str, value: object, rule: str) -> NoReturn:
    raise about_setting(error(f"{name}={reprlib.repr(value)}: must be {rule}"), name)


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _unwrapped(value: object) -> Any:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def to_real(name: str, value: object) -> float:
    number = _unwrapped(value)
    if not _is_real(number):
        refuse(TypeError, name, value, "a number")
    try:
        real = float(number)
    except OverflowError:
        refuse(ValueError, name, value, "a number that fits in a float")
    if math.isnan(real):
        refuse(ValueError, name, value, "a number")
    return real


def to_real_or_inf(name: str, value: object) -> float:
    """A result's settings have "inf" for a number that is infinite, as its JSON has."""
    return math.inf if isinstance(value, str) and value == "inf" else to_real(name, value)


def to_text(name: str, value: object) -> str:
    """A float stands for its digits, since a version looks like one."""
    if not isinstance(value, str | float):
        refuse(TypeError, name, value, "a string")
    return as_text(value)


def to_count(name: str, value: object, bits: int = 64) -> int:
    """A float will do if it is whole, as in samples=1e6."""
    number = _unwrapped(value)
    if not _is_real(number):
        refuse(TypeError, name, value, "a whole number")
    is_whole = isinstance(number, numbers.Integral) or float(number).is_integer()
    if not is_whole or not 0 <= int(number) < 1 << bits:
        refuse(ValueError, name, value, f"a whole number, not negative, that fits in {bits} bits")
    return int(number)


def to_count_or_word(name: str, value: object, words: tuple[str, ...]) -> int | str:
    if not isinstance(value, str):
        return to_count(name, value)
    if value not in words:
        refuse(ValueError, name, value, ", ".join(map(repr, words)) + " or a whole number")
    return str(value)


def to_small_count(name: str, value: object) -> int:
    return to_count(name, value, bits=31)


def to_count_from_two(name: str, value: object) -> int:
    if (count := to_count(name, value)) < 2:
        refuse(ValueError, name, value, "at least 2")
    return count


def to_switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        refuse(TypeError, name, value, "True or False")
    return bool(value)


def to_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        error = ValueError if isinstance(value, str) else TypeError
        refuse(error, name, value, "one of " + ", ".join(map(repr, choices)))
    return str(value)


def is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def to_path(name: str, value: Any) -> bytes:
    if not is_path(value):
        refuse(TypeError, name, value, "a path")
    path = os.fsencode(value)
    if not path or b"\0" in path:
        refuse(ValueError, name, value, "a path that is not empty and has no null character")
    return path


def to_function(name: str, value: object) -> Callable[..., Any]:
    if not callable(value):
        refuse(TypeError, name, value, "a function")
    return value


def as_text(label: object) -> str:
    """Whatever it is, as text that UTF-8 can hold."""
    return str(label).encode(errors="backslashreplace").decode()


def is_collection(value: object) -> bool:
    return isinstance(_unwrapped(value), Iterable) and not isinstance(value, str | bytes | Mapping)


def one_or_more(check: Check[T]) -> Check[list[T]]:
    """As in the program's lists, a repeated value counts once."""

    def check_all(name: str, value: Any) -> list[T]:
        items = [check(name, item) for item in (value if is_collection(value) else [value])]
        if not items:
            refuse(ValueError, name, value, "one value or more")
        return list(dict.fromkeys(items))

    return check_all
