"""The logistic, squared-hinge and Huber losses: time, error, and tables against other solvers."""

import functools
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import cvxpy
import numba
import numpy as np
from scipy import sparse

import siadmm as package

from .measure import in_turns, print_table, ratios, require, show
from .peers.common import CORRELATION, DEVIATION, INNOVATION, Array, on_threads
from .programs import CORES, step_nanoseconds

GAP = 1e-6
PATIENCE = 30.0  # seconds; a time of just this is a lower bound
LOSSES: dict[str, dict[str, Any]] = {
    "logistic": {"loss": "logistic"},
    "squared-hinge": {"loss": "squared-hinge"},
    "huber": {"loss": "huber"},
    "huber, t noise": {"loss": "huber", "noise_df": 3},
}


@numba.njit(nogil=True, fastmath=True)
def logistic_steps(rng: np.random.Generator, truth: Array, steps: int) -> Array:
    """SI-ADMM's inner step with a target of 0, and a weight so small that the iterate nears the truth."""
    n = len(truth)
    v, features = np.zeros(n, np.float32), np.ones(n, np.float32)
    for j in range(steps):
        feature = DEVIATION * rng.standard_normal()
        features[0] = feature
        for i in range(1, n - 1):
            feature = CORRELATION * feature + INNOVATION * rng.standard_normal()
            features[i] = feature
        margin, signal = np.float32(0), np.float32(0)
        for i in range(n):
            margin += features[i] * v[i]
            signal += features[i] * truth[i]
        label = 1 if rng.random() < 1 / (1 + math.exp(-signal)) else -1
        length = np.float32(5 / (j + 7 * n))
        scaled_slope = np.float32(-label / (1 + math.exp(label * margin)))
        for i in range(n):
            v[i] -= length * (scaled_slope * features[i] + np.float32(1e-3) * v[i])
    return v


def numba_nanoseconds(n: int) -> float:
    truth = np.asarray(getattr(package.lasso(n=n, loss="logistic").f, "truth"), np.float32)  # noqa: B009
    steps = 50_000_000 // n

    def errors(rng: np.random.Generator, reps: int) -> Array:
        return np.array([np.square(logistic_steps(rng, truth, steps) - truth).sum() for _ in range(reps)])

    timed = on_threads(CORES, CORES, errors)
    require(max(timed.errors) < 0.5 * float(truth @ truth), "Numba's steps do not near the truth")
    return 1e9 * timed.seconds / (CORES * steps * n)


def report_steps(rounds: int) -> None:
    rows = []
    for n, reps in (100, 256), (1000, 64):
        common = f"lasso --n {n} --reps {reps} --samples {2 * 10**9 // (n * reps)} --no-measure --backend cpu"
        flags = {"squared": "--estimate average"} | {
            name: " ".join(f"--{key.replace('_', '-')} {value}" for key, value in own.items())
            for name, own in LOSSES.items()
        }
        numba_nanoseconds(n)  # compiles it
        times = in_turns(
            {name: functools.partial(step_nanoseconds, f"{common} {own}") for name, own in flags.items()}
            | {"Numba": functools.partial(numba_nanoseconds, n)},
            rounds,
        )
        of_squared = [show(ratios(times[name], times["squared"]), "x") for name in LOSSES]
        rows.append(
            [n, show(times["squared"]), *of_squared, show(ratios(times["Numba"], times["logistic"]), "x")]
        )
    print_table(
        "A coordinate-step, beside the squared loss's",
        ["n", "squared, ns", *LOSSES, "Numba / logistic"],
        rows,
    )


def report_errors(n: int = 50, reps: int = 64) -> None:
    rows = []
    for name, own in LOSSES.items():
        problem = package.lasso(n=n, **own)
        ours, in_minibatches = (
            package.solve(problem, samples=800 * n, reps=reps, minibatch=size) for size in (1, "auto")
        )
        tables = (
            package.TableLoss(*package.draw_samples(problem, 800 * n, rep=rep), loss=own["loss"])
            for rep in range(reps)
        )
        fits = [
            package.solve(package.Problem(table, problem.g), tol=1e-7, measure=False).x[0] for table in tables
        ]
        exact = np.square(np.array(fits) - ours.x_solution).sum(axis=1).mean()
        rows.append(
            [
                name,
                f"{exact:.2e}",
                *(f"{result.errors.mean() / exact:.2f}x" for result in (ours, in_minibatches)),
            ]
        )
    print_table(
        f"Mean error at n = {n} and 800 samples a coordinate, over the sample average's on the same samples",
        ["loss", "sample average", "si-admm", "in mini-batches"],
        rows,
    )


def census_like(rows: int = 30_000, columns: int = 120) -> tuple[Any, Array, Any]:
    """Indicators of 12 questions' answers, their labels, and the rows of a graph above the identity."""
    rng = np.random.default_rng(0)
    shares = 0.7 ** np.arange(10)
    answers = rng.choice(10, (rows, columns // 10), p=shares / shares.sum()) + np.arange(0, columns, 10)
    starts = np.arange(0, answers.size + 1, columns // 10, dtype=np.int32)
    features = sparse.csr_array((np.ones(answers.size), answers.ravel().astype(np.int32), starts))
    truth = np.repeat(rng.normal(size=columns // 5) * (rng.random(columns // 5) < 0.6), 5)
    labels = np.sign(features @ truth + rng.logistic(size=rows))
    edges = [(i, i + 1) for i in range(columns - 1)] + [
        tuple(rng.choice(columns, 2, replace=False)) for _ in range(130)
    ]
    identity = np.eye(columns)
    return (
        features,
        labels,
        sparse.csr_array(np.vstack([[identity[i] - identity[j] for i, j in edges], identity])),
    )


def time_to_gap(solve: Callable[[float], Array], gap_of: Callable[[Array], float]) -> Callable[[], float]:
    """With the largest tolerance of its own that reaches the gap. A slow solver is timed only once."""

    def timed(tol: float) -> tuple[float, Array]:
        started = time.perf_counter()
        x = solve(tol)
        return time.perf_counter() - started, x

    for tol in 10.0 ** -np.arange(1, 11):
        seconds, x = timed(tol)
        if gap_of(x) <= GAP or seconds > PATIENCE:
            return (lambda: min(seconds, PATIENCE)) if seconds > 5 else (lambda: timed(tol)[0])  # noqa: B023
    raise RuntimeError("a solver cannot reach the gap")


def report_table(rounds: int, weight: float = 1e-4) -> None:
    features, labels, a = census_like()

    def objective(x: Array) -> float:
        return float(np.logaddexp(0, -labels * (features @ x)).mean() + weight * abs(a @ x).sum())

    def ours(tol: float) -> Array:
        problem = package.Problem(
            package.TableLoss(features, labels, loss="logistic"), package.L1(weight), A=a
        )
        x: Array = package.solve(problem, tol=tol, measure=False).x[0]
        return x

    def by_cvxpy(solver: str, names: tuple[str, ...], tol: float) -> Array:
        x = cvxpy.Variable(features.shape[1])
        loss = cvxpy.sum(cvxpy.logistic(-cvxpy.multiply(labels, features @ x))) / len(labels)
        options = dict.fromkeys(names, tol / 1000) | {
            "time_limit_secs" if solver == "SCS" else "time_limit": PATIENCE
        }
        cvxpy.Problem(cvxpy.Minimize(loss + weight * cvxpy.norm1(a @ x))).solve(solver, **options)
        return np.asarray(x.value)

    peers: dict[str, Callable[[float], Array]] = {
        "Clarabel": functools.partial(by_cvxpy, "CLARABEL", ("tol_gap_abs", "tol_gap_rel", "tol_feas")),
        "SCS": functools.partial(by_cvxpy, "SCS", ("eps_abs", "eps_rel")),
    }
    least = objective(ours(1e-11))
    solvers = {"siadmm": ours, **peers}
    times = in_turns(
        {
            name: time_to_gap(solve, lambda x: abs(objective(x) / least - 1))
            for name, solve in solvers.items()
        },
        rounds,
    )
    print_table(
        "Graph-guided logistic regression, to a relative gap of 1e-6",
        ["solver", "seconds", "over siadmm's"],
        [[name, show(own), show(ratios(own, times["siadmm"]), "x")] for name, own in times.items()],
    )


def report(rounds: int) -> None:
    warnings.simplefilter("ignore")
    report_steps(rounds)
    report_errors()
    report_table(rounds)
