"""What the Python package adds to a call: on a tiny problem, and for each sample of a loss in Python."""

import functools
import statistics
import subprocess
import time
import warnings
from collections.abc import Callable

import numpy as np

import siadmm

from .measure import in_turns, print_table, require, show
from .programs import BUILD

CALLS = 500


def in_cpp(name: str) -> tuple[float, float]:
    """The median milliseconds of a call, and a number of its answer."""
    seconds, answer = subprocess.check_output([BUILD / "siadmm_tiny_call", name, str(CALLS)]).split()
    return 1e3 * float(seconds), float(answer)


def median_milliseconds(call: Callable[[], object], calls: int = CALLS) -> float:
    times = []
    for _ in range(calls):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return 1e3 * statistics.median(times)


def report_calls(rounds: int) -> None:
    problem = siadmm.lasso(n=4)
    features, target = np.array([[1.0, 0], [2, 1], [3, 5], [4, 2]]), np.array([1.0, 3, 4, 8])
    calls: dict[str, Callable[[], float]] = {
        "solve": lambda: siadmm.solve(problem, samples=1000, reps=1).errors[0],
        "sweep": lambda: siadmm.sweep("lasso", n=4, samples=1000, reps=1).results[0].errors[0],
        "fit": lambda: siadmm.fit(features, target, alpha=0.1).intercept,
    }
    rows = []
    for name, call in calls.items():
        require(call() == in_cpp(name)[1], f"{name} has another answer in Python")
        contenders: dict[str, Callable[[], float]] = {
            "C++": functools.partial(lambda own: in_cpp(own)[0], name),
            "Python": functools.partial(median_milliseconds, call),
        }
        times = in_turns(contenders, rounds)
        added = statistics.median(ours - theirs for theirs, ours in zip(*times.values(), strict=True))
        rows.append([name, show(times["C++"]), show(times["Python"]), f"{added:.2f}"])
    print_table("A call on a tiny problem, in milliseconds", ["Call", "C++", "Python", "Added"], rows)


def report_callbacks(rounds: int) -> None:
    n, samples = 10, 20_000
    truth = np.linspace(-1, 1, n)

    def gradient(v: np.ndarray, normals: np.ndarray) -> np.ndarray:
        features = normals[:n]
        return np.asarray(2 * (features @ (v - truth) - normals[n]) * features)

    losses: dict[str, siadmm.GaussianLoss | siadmm.CustomLoss] = {
        "built in": siadmm.GaussianLoss(truth=truth),
        "in Python": siadmm.CustomLoss(
            gradient, dimension=n, normals=n + 1, strong_convexity=2, lipschitz=2, sample_lipschitz=2 * n
        ),
    }
    contenders: dict[str, Callable[[], float]] = {}
    for name, loss in losses.items():
        solve = functools.partial(siadmm.solve, siadmm.Problem(loss, siadmm.L1(0)), samples=samples, reps=1)
        require(np.abs(solve().x - truth).max() < 0.1, f"the loss {name} misses its solution")
        contenders[name] = functools.partial(median_milliseconds, solve, calls=1)
    times = in_turns(contenders, rounds)
    rows = [[name, show([1e3 * each / samples for each in own])] for name, own in times.items()]
    print_table(f"A sample of the squared loss at n = {n}", ["Loss", "Microseconds"], rows)


def report(rounds: int) -> None:
    with warnings.catch_warnings(action="ignore", category=siadmm.SiadmmWarning):
        report_calls(rounds)
        report_callbacks(rounds)
