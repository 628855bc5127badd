"""For holding a method of your own against the built-in ones."""

from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from . import _checks as checks
from . import _core
from ._arrays import Floats, to_vector
from ._calls import Call
from ._checks import Path
from ._problem import Problem
from ._studies import load_problem


class Ratio(NamedTuple):
    """One mean error over another, and its 95% interval."""

    value: float
    low: float
    high: float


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
    can be taken in pieces. The loss must be Gaussian, and `block="g"` takes that of y. An intercept is a last
    column of ones. Mini-batch steps visit no samples, and so do not see these.
    """
    counts = {"count": count, "seed": seed, "rep": rep, "first": first}
    given = {name: checks.to_count(name, value) for name, value in counts.items()}
    block_name = checks.to_choice("block", block, ("f", "g"))
    own = load_problem(problem, {})
    call = Call(is_small=own._is_small() and given["count"] <= 100_000)
    return call.run(_core.draw_samples, own, {**given, "block": block_name})


def error_ratio(errors: ArrayLike, reference: ArrayLike, *, paired: bool = True) -> Ratio:
    """The mean of `errors` over that of `reference`, with the interval that a sweep's pairs have.

    Each has an error for each replication. Leave them `paired` if replication r saw the same samples in both.
    """
    lists = to_vector("errors", errors), to_vector("reference", reference)
    return Ratio(*Call(is_small=True).run(_core.error_ratio, *lists, checks.to_switch("paired", paired)))
