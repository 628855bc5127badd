"""A sweep of l1 beside peers that also share their samples, and its products beside OpenBLAS's."""

import functools
import math
import statistics
import time

import numpy as np
from scipy.linalg.blas import sgemm, ssyrk
from threadpoolctl import threadpool_info, threadpool_limits

from .measure import in_turns, print_table, ratios, require, show
from .peers import shared_samples
from .programs import Case, siadmm, timer
from .step_time import peer_nanoseconds
from .sweeps import spaced

N = 1000
VALUES = 64
L1 = spaced(VALUES)


def sweep(flags: str) -> tuple[float, float, float]:
    """The seconds of solving, and the mean over the cells of the error and of its standard error."""
    cells = siadmm(f"sweep lasso --n {N} --l1 0.01:1:{VALUES} --backend cpu {flags}")["cells"]
    return (
        sum(cell["solve_seconds"] for cell in cells),
        statistics.mean(cell["error_mean"] for cell in cells),
        statistics.mean(cell["error_std_error"] for cell in cells),
    )


def report_steps(rounds: int) -> None:
    case = Case("lasso", N, "f32", reps=8, outer=3, inner=1024)
    flags = (
        f"--reps {case.reps} --outer {case.outer} --inner {case.inner + 1} --eta 1 --estimate last --blocks"
    )
    peers = {
        "Numba": functools.partial(shared_samples.with_numba, L1),
        "NumPy": functools.partial(shared_samples.with_numpy, L1),
    }
    _, ours, std_error = sweep(flags)
    for name, peer in peers.items():
        errors = peer(case).errors  # on other samples; this also compiles it
        theirs, spread = (
            statistics.mean(errors),
            (std_error**2 + statistics.variance(errors) / case.reps) ** 0.5,
        )
        require(
            abs(ours - theirs) <= 5 * spread,
            f"{name}'s sweep: mean error {theirs:.6g}, but siadmm has {ours:.6g}",
        )
    times = in_turns(
        {"siadmm": lambda: 1e9 * sweep(flags)[0] / case.coordinate_steps}
        | {name: functools.partial(peer_nanoseconds, peer, case) for name, peer in peers.items()},
        rounds,
    )
    print_table(
        f"{VALUES} values of l1 on shared samples, n = {N:,}, float32, on all cores",
        ["solver", "ns a coordinate-step", "/ siadmm"],
        [[name, show(own), show(ratios(own, times["siadmm"]), "x")] for name, own in times.items()],
    )


def samples_to_reach(goal: float, reps: int, too_few: int) -> tuple[int, float]:
    """Bisects, because the error jumps at the budget from which the samples are pooled."""
    enough, reached = 4 * too_few, math.nan
    for _ in range(5):
        samples = math.isqrt(too_few * enough)
        error = sweep(f"--reps {reps} --samples {samples}")[1]
        if error <= goal:
            enough, reached = samples, error
        else:
            too_few = samples
    require(reached <= goal, f"siadmm's sweep did not reach {goal}")
    return enough, reached


def report_path(rounds: int) -> None:
    reps, their_samples = 2, 80_000
    theirs = functools.partial(shared_samples.with_lasso_path, L1, reps, N, their_samples)
    goal = statistics.mean(theirs().errors)
    our_samples, reached = samples_to_reach(goal, reps, their_samples)
    times = in_turns(
        {
            "siadmm": lambda: sweep(f"--reps {reps} --samples {our_samples}")[0],
            "lasso_path": lambda: theirs().seconds,
        },
        rounds,
    )
    outcomes = {"siadmm": (our_samples, reached), "lasso_path": (their_samples, goal)}
    print_table(
        f"Seconds to a like mean error over {VALUES} values of l1, n = {N:,}, {reps} replications",
        ["solver", "samples", "mean error", "seconds", "/ siadmm"],
        [
            [
                name,
                f"{samples:,}",
                f"{error:.2e}",
                show(times[name]),
                show(ratios(times[name], times["siadmm"]), "x"),
            ]
            for name, (samples, error) in outcomes.items()
        ],
    )


def blas_nanoseconds(n: int, values: int, depth: int, panel: int) -> float:
    """A block's three products and nothing else, in place, on `panel` coordinates at a time."""
    scaled_slopes = np.full((depth, values), 1e-6, np.float32, order="F")
    products = np.zeros((depth, 2 * values), np.float32, order="F")
    gram = np.zeros((depth, depth), np.float32, order="F")
    panels = [
        (np.ones((panel, depth), np.float32, order="F"), np.ones((panel, 2 * values), np.float32, order="F"))
        for _ in range(n // panel)
    ]
    blocks = max(2, 4_000_000 // (n * depth))
    start = time.perf_counter()
    for _ in range(blocks):
        for features, columns in panels:
            sgemm(1, features, scaled_slopes, 1, columns[:, :values], overwrite_c=True)
            sgemm(1, features, columns, 1, products, trans_a=True, overwrite_c=True)
            ssyrk(1, features, 1, gram, trans=True, overwrite_c=True)
    return 1e9 * (time.perf_counter() - start) / (blocks * depth * n)


def best_blas_nanoseconds(n: int, values: int) -> float:
    with threadpool_limits(1):
        return min(blas_nanoseconds(n, values, depth, panel) for depth in (16, 32) for panel in {1000, n})


def fused_nanoseconds(n: int, values: int) -> float:
    """All that the loop takes beyond drawing its samples."""
    steps = 32 * max(8, 500_000 // n)
    timed = timer(task="loop", problem="lasso", n=n, reps=1, values=values, steps=steps, rounds=1)
    return float(timed["plain"][0] - timed["sampler"][0])


def report_products(rounds: int) -> None:
    rows = []
    for n, values in [(1000, 16), (1000, 64), (20_000, 16), (20_000, 64)]:
        times = in_turns(
            {
                "BLAS": functools.partial(best_blas_nanoseconds, n, values),
                "siadmm": functools.partial(fused_nanoseconds, n, values),
            },
            rounds,
        )
        rows.append([f"{n:,}", values, *map(show, times.values()), show(ratios(*times.values()), "x")])
    libraries = {
        f"{own['internal_api']} {own['version']}" for own in threadpool_info() if own["user_api"] == "blas"
    }
    print_table(
        f"A block's products in {' or '.join(sorted(libraries))}, and the loop less its sampler, on one core",
        ["n", "values", "BLAS, ns", "siadmm, ns", "ratio"],
        rows,
    )


def report(rounds: int) -> None:
    report_steps(rounds)
    report_path(rounds)
    report_products(rounds)
