"""`--method saa`: a table that no memory could hold, a path of l1, and NumPy with scikit-learn or skglm."""

import functools
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from .measure import in_turns, print_table, ratios, require, show
from .programs import CORES, peak_megabytes, siadmm, timer

if TYPE_CHECKING:
    from numpy.typing import NDArray

HUGE = "lasso --method saa --n 1e6 --samples 1e4 --density 0.0002 --reps 1"
GAP = 1e-8


def whole_seconds(arguments: str) -> float:
    """With the set-up, and the exact solution that the errors are measured against."""
    started = time.perf_counter()
    require(siadmm(arguments)["status"] == "ok", f"{arguments} did not converge")
    return time.perf_counter() - started


def sampler_seconds() -> float:
    """For one coordinate of a sample, on every core, at a size that stays in the cache."""
    reps = 16 * CORES
    run = timer(task="sampler", problem="lasso", n=1000, reps=reps, samples=100_000, threads=CORES)
    return float(run["sampler_seconds"] / (1000 * reps * 100_000))


def beyond_memory(rounds: int) -> None:
    one, path = f"run {HUGE} --l1 1", f"sweep {HUGE} --l1 1:4:16"
    times = in_turns(
        {
            "draw": lambda: 1e10 * sampler_seconds(),
            "one": functools.partial(whole_seconds, one),
            "path": functools.partial(whole_seconds, path),
        },
        rounds,
    )
    print_table(
        "n = 1,000,000 with 10,000 samples",
        ["values of l1", "seconds", "peak MB", "ratio"],
        [
            [
                1,
                show(times["one"]),
                f"{peak_megabytes(one):.0f}",
                show(ratios(times["one"], times["draw"]), "x") + " drawing once",
            ],
            [
                16,
                show(times["path"]),
                f"{peak_megabytes(path):.0f}",
                show(ratios(times["path"], times["one"]), "x") + " one value",
            ],
        ],
    )


def draw_with_numpy(truth: "NDArray[Any]", samples: int, rep: int) -> tuple["NDArray[Any]", "NDArray[Any]"]:
    """Feature by feature, which gives the order in memory that both solvers want."""
    import numpy as np

    generator = np.random.Generator(np.random.SFC64(rep))
    columns = generator.standard_normal((len(truth), samples))
    columns[0] /= math.sqrt(0.75)
    columns *= math.sqrt(5 * 0.75)
    for j in range(1, len(truth) - 1):
        columns[j] += 0.5 * columns[j - 1]
    columns[-1] = 1
    support = np.flatnonzero(truth)
    return columns.T, truth[support] @ columns[support] + math.sqrt(5) * generator.standard_normal(samples)


def relative_gap(
    features: "NDArray[Any]", responses: "NDArray[Any]", x: "NDArray[Any]", alpha: float
) -> float:
    residuals = responses - features @ x
    dual = residuals * min(1, alpha * len(responses) / abs(features.T @ residuals).max())
    primal = residuals @ residuals / (2 * len(responses)) + alpha * abs(x).sum()
    return float(1 - (dual @ responses - dual @ dual / 2) / len(responses) / primal)


def loosest_model(
    make: Callable[[float], Any], truth: "NDArray[Any]", samples: int, alpha: float
) -> Callable[[], Any]:
    """With the largest tolerance of its own that gives our gap."""
    table = draw_with_numpy(truth, samples, 0)
    for power in range(4, 15):
        if relative_gap(*table, make(10.0**-power).fit(*table).coef_, alpha) <= GAP:
            return functools.partial(make, 10.0**-power)
    raise RuntimeError("a peer cannot reach the gap")


def against_peers(n: int, samples: int, reps: int, rounds: int) -> list[object]:
    import numpy as np
    import skglm
    from sklearn.linear_model import Lasso
    from threadpoolctl import threadpool_limits

    import siadmm as package

    density, l1 = 0.025 * samples / n, 10 * math.sqrt(2 * math.log(n) / samples)
    truth = np.asarray(getattr(package.lasso(n=n, density=density).f, "truth"))  # noqa: B009
    ours = f"run lasso --method saa --n {n} --samples {samples} --density {density} --l1 {l1} --reps {reps}"
    wanted = siadmm(ours)["truth_error"]

    def peer(make: Callable[[], Any]) -> float:
        def error_of(rep: int) -> float:
            return float(np.square(make().fit(*draw_with_numpy(truth, samples, rep)).coef_ - truth).sum())

        started = time.perf_counter()
        with threadpool_limits(1), ThreadPoolExecutor(CORES) as pool:
            error = np.mean(list(pool.map(error_of, range(reps)))) / (truth @ truth)
        require(0.5 < error / wanted < 2, "a peer's error is not like ours")
        return time.perf_counter() - started

    makers: dict[str, Callable[[float], Any]] = {
        "scikit-learn": lambda tol: Lasso(
            l1 / 2, fit_intercept=False, copy_X=False, tol=tol, max_iter=100_000
        ),
        "skglm": lambda tol: skglm.Lasso(l1 / 2, fit_intercept=False, tol=tol),
    }
    contenders = {
        name: functools.partial(peer, loosest_model(make, truth, samples, l1 / 2))
        for name, make in makers.items()
    }
    times = in_turns({"siadmm": functools.partial(whole_seconds, ours), **contenders}, rounds)
    best = [min(pair) for pair in zip(times["scikit-learn"], times["skglm"], strict=True)]
    return [
        f"{n:,}",
        f"{samples:,}",
        reps,
        *map(show, times.values()),
        show(ratios(best, times["siadmm"]), "x"),
    ]


def report(with_python: bool, rounds: int) -> None:
    beyond_memory(min(rounds, 3))
    if with_python:
        print_table(
            "Seconds to draw the samples and solve to a relative gap of 1e-8",
            ["n", "samples", "reps", "siadmm", "NumPy + scikit-learn", "NumPy + skglm", "best peer / siadmm"],
            [
                against_peers(*size, rounds)
                for size in [(1000, 400, 64), (10_000, 1000, 8), (100_000, 2000, 2)]
            ],
        )
