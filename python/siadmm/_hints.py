"""The types of keywords. Each tells a type checker what to accept, and carries the check that is run."""

import functools
from collections.abc import Iterable
from typing import Annotated, Any, SupportsFloat, get_args

from . import _checks as checks
from ._arrays import MatrixLike, to_matrix, to_point
from ._checks import Check, one_or_more

Real = Annotated[SupportsFloat | None, checks.to_real_or_inf]
Reals = Annotated[SupportsFloat | Iterable[SupportsFloat] | None, one_or_more(checks.to_real_or_inf)]
Count = Annotated[SupportsFloat | None, checks.to_count]
Counts = Annotated[SupportsFloat | Iterable[SupportsFloat] | None, one_or_more(checks.to_count)]
SmallCount = Annotated[int | None, checks.to_small_count]
SmallCounts = Annotated[int | Iterable[int] | None, one_or_more(checks.to_small_count)]
Switch = Annotated[bool | None, checks.to_switch]
Matrix = Annotated[MatrixLike | None, to_matrix]
Point = Annotated[MatrixLike | None, to_point]
Text = Annotated[str | None, checks.to_text]


def one_of(choices: object) -> Check[str]:
    """The check of a Literal."""
    return functools.partial(checks.to_choice, choices=get_args(choices))


def check_of(hint: Any) -> Check[Any]:
    """A type carries its check, or is a Literal of its choices or None."""
    check: Check[Any] = hint.__metadata__[0] if hasattr(hint, "__metadata__") else one_of(get_args(hint)[0])
    return check
