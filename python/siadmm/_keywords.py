"""Every keyword, once: its name, its type for a type checker, and its check. None means "not given"."""

import difflib
import functools
import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, SupportsFloat, TypedDict, TypeVar, get_args

from numpy.typing import ArrayLike

from . import _checks as checks
from ._arrays import MatrixLike, to_matrix
from ._checks import Check, Path, one_or_more

Function = TypeVar("Function", bound=Callable[..., Any])


def _one_of(choices: object) -> Check[str]:
    return functools.partial(checks.to_choice, choices=get_args(choices))


def _as_given(_name: str, value: object) -> object:
    """For a keyword whose meaning depends on the kind of data."""
    return value


def _to_header(name: str, value: object) -> str:
    spelled = ("yes" if value else "no") if isinstance(value, bool) else value
    return checks.to_choice(name, spelled, ("auto", "yes", "no"))


def _to_index_base(name: str, value: object) -> str:
    return checks.to_choice(
        name, str(value) if isinstance(value, numbers.Integral) else value, ("auto", "0", "1")
    )


MethodName = Literal["si-admm", "exact", "sadm0", "sadm0-avg", "sadm1", "dsa"]
BackendName = Literal["cuda", "cpu", "reference"]

Real = Annotated[SupportsFloat | None, checks.to_real]
Reals = Annotated[SupportsFloat | Iterable[SupportsFloat] | None, one_or_more(checks.to_real)]
Count = Annotated[SupportsFloat | None, checks.to_count]
Counts = Annotated[SupportsFloat | Iterable[SupportsFloat] | None, one_or_more(checks.to_count)]
SmallCount = Annotated[int | None, checks.to_small_count]
CountFromTwo = Annotated[int | None, checks.to_count_from_two]
Switch = Annotated[bool | None, checks.to_switch]
Matrix = Annotated[MatrixLike | None, to_matrix]
Columns = Annotated[str | int | Iterable[str | int] | None, _as_given]
ColumnOrArray = Annotated[str | int | ArrayLike | None, _as_given]


class ShapeKeywords(TypedDict, total=False):
    n: Count
    density: Real
    correlation: Real
    noise_variance: Real
    instance_seed: Count


class InstanceKeywords(ShapeKeywords, total=False):
    l1: Real


class _Everywhere(TypedDict, total=False):
    seed: Count
    precision: Literal["f32", "f64"] | None
    threads: SmallCount
    device: SmallCount
    out: Annotated[Path | None, checks.to_path]
    force: Switch
    quiet: Switch
    progress: Annotated[Callable[[float], object] | None, checks.to_function]


class _OneBackend(TypedDict, total=False):
    backend: Literal["auto", BackendName] | None


class _Resumable(TypedDict, total=False):
    resume: Switch
    checkpoint_seconds: Real


class _Tuning(TypedDict, total=False):
    outer: Count
    first_rep: Count
    preset: Literal["tuned", "paper"] | None
    steps: Literal["shifted", "harmonic"] | None
    schedule: Literal["geometric", "polynomial"] | None
    inner: Real
    eta: Real
    power: Real
    floor: Switch
    remainder: Literal["merge", "keep"] | None
    estimate: Literal["average", "last", "pooled"] | None
    blocks: Switch
    gamma: Real
    ball: Real
    bound: Switch


class _OneProblem(_Tuning, InstanceKeywords, total=False):
    samples: Count
    samples_per_n: Real
    method: MethodName | None
    rho: Real
    P: Matrix
    Q: Matrix
    measure: Switch
    scale: Switch
    adapt: Switch
    tol: Real


class SolveKeywords(_OneProblem, _Everywhere, _OneBackend, _Resumable, total=False):
    reps: Count


class TrialKeywords(TypedDict, total=False):
    reps: Counts
    backends: Annotated[BackendName | Iterable[BackendName] | None, one_or_more(_one_of(BackendName))]


class CompareKeywords(_OneProblem, TrialKeywords, _Everywhere, total=False):
    pass


class GridKeywords(TypedDict, total=False):
    n: Counts
    l1: Reals
    density: Reals
    correlation: Reals
    noise_variance: Reals
    samples: Counts
    samples_per_n: Reals
    method: Annotated[MethodName | Iterable[MethodName] | None, one_or_more(_one_of(MethodName))]
    rho: Reals
    instance_seed: Count
    exact_lasso: Switch


class SweepKeywords(GridKeywords, _Tuning, _Everywhere, _OneBackend, _Resumable, total=False):
    reps: Count


class FormatKeywords(TypedDict, total=False):
    format: Literal["auto", "csv", "libsvm", "mtx", "npy"] | None
    delimiter: Literal["auto", "comma", "semicolon", "tab", "space", "pipe"] | None
    decimal: Literal["auto", "point", "comma"] | None
    header: Annotated[Literal["auto", "yes", "no"] | bool | None, _to_header]
    index_base: Annotated[Literal["auto", "0", "1", 0, 1] | None, _to_index_base]


class PredictKeywords(FormatKeywords, total=False):
    missing: Literal["refuse", "drop-rows"] | None


class FitKeywords(PredictKeywords, _Everywhere, _OneBackend, total=False):
    drop: Columns
    categorical: Columns
    weights: ColumnOrArray
    fold_groups: ColumnOrArray
    alpha: Reals
    path_length: Count
    alpha_min_ratio: Real
    fixed_grid: Switch
    l1_ratio: Real
    standardize: Switch
    intercept: Switch
    positive: Switch
    penalty_weights: Annotated[Mapping[str, float] | ArrayLike | None, _as_given]
    cv: CountFromTwo
    folds: Annotated[ArrayLike | None, _as_given]
    bootstrap: CountFromTwo
    resample: Literal["auto", "rows", "counts"] | None
    method: Literal["auto", "descent", "admm"] | None
    tol: Real
    outer: Count


@functools.cache
def checks_of(keywords: type) -> dict[str, Check[Any]]:
    """A keyword's type carries its check, or is a Literal of its choices."""
    return {
        name: hint.__metadata__[0] if hasattr(hint, "__metadata__") else _one_of(get_args(hint)[0])
        for name, hint in keywords.__annotations__.items()
    }


def check_keywords(function: str, keywords: type, given: Mapping[str, object]) -> dict[str, Any]:
    known = checks_of(keywords)
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(name.removeprefix("no_"), known, n=1)
            hint = f". Did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
    return {name: known[name](name, value) for name, value in given.items() if value is not None}


def take(checked: dict[str, Any], keywords: type) -> dict[str, Any]:
    """Moves those of one group into a dict of their own."""
    return {name: checked.pop(name) for name in checks_of(keywords) if name in checked}


def lists_keywords(keywords: type) -> Callable[[Function], Function]:
    """Spells out a function's **keywords in its signature, for help() and for completion."""

    def spell_out(function: Any) -> Any:
        *own, _rest = inspect.signature(function).parameters.values()
        named = [inspect.Parameter(name, _rest.KEYWORD_ONLY, default=None) for name in checks_of(keywords)]
        function.__signature__ = inspect.Signature([p.replace(annotation=p.empty) for p in own] + named)
        return function

    return spell_out
