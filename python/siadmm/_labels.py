"""Two labels of any kind, as 1 and -1. The library chooses the positive one, as it does for a file."""

from typing import Any

import numpy as np

from . import _checks as checks
from . import _core
from ._arrays import Floats, is_missing
from ._messages import public_error, warn


def are_plain_numbers(target: object) -> bool:
    """Whether they lose nothing as floats."""
    array = np.asarray(target)
    if array.dtype.kind in "iu" and array.size > 0:
        return max(-int(array.min()), int(array.max())) < 2**53
    return array.dtype.kind in "biuf"


def _list_labels(name: str, target: object) -> list[Any]:
    array = np.asarray(target, dtype=object)
    if array.ndim > 2 or (array.ndim == 2 and array.shape[1] != 1):
        raise ValueError(f"{name} must be a vector, but its shape is {array.shape}")
    labels: list[Any] = array.reshape(-1).tolist()
    for row, label in enumerate(labels, 1):
        if is_missing(label):
            raise ValueError(f"{name} has no label in row {row}")
    return labels


def sign_labels(target: object, positive: object, test_target: object) -> tuple[Floats, Floats]:
    """Those of a table and of its test table."""
    labels, tested = _list_labels("target", target), _list_labels("test.target", test_target)
    place: dict[object, int] = {}
    places = np.array([place.setdefault(label, len(place)) for label in labels + tested], dtype=float)
    given = None if positive is None else place.setdefault(positive, len(place))
    names = [(checks.as_text(label), repr(label)) for label in place]
    try:
        signs, guess = _core.sign_labels(names, places, len(labels), given)
    except _core.InvalidInput as error:
        raise public_error(error) from None
    if guess:
        warn(f"took {guess} as the positive label; the keyword positive chooses")
    return signs[: len(labels)], signs[len(labels) :]
