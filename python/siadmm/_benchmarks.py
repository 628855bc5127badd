"""For holding a method of your own against the built-in ones."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks as checks
from . import _core
from ._arrays import Floats, to_vector
from ._calls import Call
from ._checks import Path
from ._problem import Problem, _revive
from ._studies import load_problem


class Ratio(NamedTuple):
    """One mean error over another, and its 95% interval."""

    value: float
    low: float
    high: float


class DrawnRows(NamedTuple):
    """The rows of a table that were drawn, from 0, and the factors that make their gradients unbiased."""

    rows: NDArray[np.int64]
    factors: Floats


def _draw(problem: Problem | Path, block: str, **counts: int) -> tuple[Any, Floats, Floats, Floats]:
    given = {name: checks.to_count(name, value) for name, value in counts.items()}
    block_name = checks.to_choice("block", block, ("f", "g"))
    own = load_problem(problem, {})
    call = Call(is_small=own._is_small() and given["count"] <= 100_000)
    return call.run(_core.draw_samples, own, {**given, "block": block_name})


def draw_samples(
    problem: Problem | Path,
    count: int,
    seed: int = 0,
    rep: int = 0,
    first: int = 0,
    *,
    block: Literal["f", "g"] = "f",
) -> tuple[Floats, Floats]:
    """The features, a row a sample, and the responses that the built-in methods see.

    They are samples `first` to `first + count - 1` of replication `rep` under this `seed`, so a long stream
    can be taken in pieces. `block="g"` takes the loss of y. An intercept is a last column of ones. Mini-batch
    steps visit no samples, and so do not see these.

    Of a table they are the rows that SI-ADMM draws, sparse if the table is. It draws long rows more often, so
    weigh each gradient by its factor from `draw_rows`.
    """
    features, responses, _, _ = _draw(problem, block, count=count, seed=seed, rep=rep, first=first)
    return _revive(features), responses


def draw_rows(
    problem: Problem | Path,
    count: int,
    seed: int = 0,
    rep: int = 0,
    first: int = 0,
    *,
    block: Literal["f", "g"] = "f",
) -> DrawnRows:
    """Which rows of a table `draw_samples` gives for the same arguments, and their factors."""
    _, responses, rows, factors = _draw(problem, block, count=count, seed=seed, rep=rep, first=first)
    if len(rows) < len(responses):
        raise ValueError(f"{block} is not a table, so it has no rows to draw")
    return DrawnRows(rows.astype(np.int64), factors)


def error_ratio(errors: ArrayLike, reference: ArrayLike, *, paired: bool = True) -> Ratio:
    """The mean of `errors` over that of `reference`, with the interval that a sweep's pairs have.

    Each has an error for each replication. Leave them `paired` if replication r saw the same samples in both.
    """
    lists = to_vector("errors", errors), to_vector("reference", reference)
    return Ratio(*Call(is_small=True).run(_core.error_ratio, *lists, checks.to_switch("paired", paired)))
