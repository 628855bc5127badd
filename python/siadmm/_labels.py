"""Two labels of any kind, as 1 and -1."""

from collections import Counter
from typing import Any

import numpy as np

from ._arrays import Floats
from ._messages import warn


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)  # noqa: PLR0124 (NaN)
    except TypeError:  # pandas' NA has no truth value
        return True


def _list_labels(name: str, target: object) -> list[Any]:
    array = np.asarray(target, dtype=object)
    if array.ndim > 2 or (array.ndim == 2 and array.shape[1] != 1):
        raise ValueError(f"{name} must be a vector, but its shape is {array.shape}")
    labels: list[Any] = array.reshape(-1).tolist()
    for row, label in enumerate(labels, 1):
        if _is_missing(label):
            raise ValueError(f"{name} has no label in row {row}")
    return labels


def sign_labels(target: object, positive: object, test_target: object) -> tuple[Floats, Floats]:
    """Those of a table and of its test table. Unless `positive` is given, it is the later of the two."""
    labels, tested = _list_labels("target", target), _list_labels("test.target", test_target)
    usual = [label for label, _ in Counter(labels).most_common(2)]
    for row, label in enumerate(labels, 1):
        if label not in usual:
            raise ValueError(
                f"target has a third label, {label!r}, in row {row}, beside {usual[0]!r} and {usual[1]!r}; "
                "this loss takes two labels"
            )
    if positive is None:
        positive = _later_label(usual)
        warn(f"took {positive!r} as the positive label; the keyword positive chooses")
    elif len(usual) == 2 and positive not in usual:
        raise ValueError(
            f"positive must be one of the labels, {usual[0]!r} and {usual[1]!r}, but is {positive!r}"
        )
    known = {*usual, positive}
    for row, label in enumerate(tested, 1):
        known.add(label)
        if len(known) > 2:
            raise ValueError(
                f"test has the label {label!r} in row {row}, which the table that it tests lacks"
            )
    signs = np.array([1.0 if label == positive else -1.0 for label in labels + tested])
    return signs[: len(labels)], signs[len(labels) :]


def _later_label(labels: list[Any]) -> object:
    if not any(isinstance(label, str | bytes) for label in labels):
        return max(labels) if len(labels) == 2 or (labels and labels[0] > 0) else 1
    if len(labels) == 1:
        raise ValueError(f"target has only the label {labels[0]!r}; give `positive` to say which it is")
    return max(labels, key=lambda label: str(label).casefold())
