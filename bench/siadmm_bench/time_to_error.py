"""The time to bring 64 replications to a given mean error."""

import functools
import statistics
from collections.abc import Callable

from .measure import in_turns, print_table, ratios, require, show
from .programs import Timed, siadmm

REPS = 64
GOALS = [(100, 2e-4), (1000, 4e-3)]

Solver = Callable[[int, int], Timed]  # of n and the samples


def with_siadmm(flags: str, n: int, samples: int) -> Timed:
    result = siadmm(f"run lasso --n {n} --samples {samples} --reps {REPS} {flags}")
    return Timed(result["setup_seconds"] + result["solve_seconds"], result["errors"])


def samples_needed(name: str, solver: Solver, n: int, goal: float) -> tuple[int, Timed]:
    """The least budget tried that reaches the goal. The error drops by a step where pooling begins."""
    samples, too_few = 60_000, 0
    enough: dict[int, Timed] = {}
    for _ in range(12):
        timed = solver(n, samples)
        ratio = statistics.mean(timed.errors) / goal
        if ratio <= 1:
            enough[samples] = timed
        else:
            too_few = samples
        if 0.9 <= ratio <= 1 or (enough and min(enough) < 1.03 * too_few):
            break
        samples = round(samples * min(4, ratio / 0.95) ** 0.85)
        if enough and not too_few < samples < min(enough):
            samples = (too_few + min(enough)) // 2
    require(bool(enough), f"{name} did not reach {goal} at n = {n}")
    return min(enough), enough[min(enough)]


def report(with_python: bool, backends: list[str], rounds: int) -> None:
    rows = []
    for n, goal in GOALS:
        solvers: dict[str, Solver] = {
            f"siadmm {b}": functools.partial(with_siadmm, f"--backend {b}") for b in backends
        }
        if with_python:
            from .peers import with_sklearn

            solvers["NumPy + scikit-learn"] = functools.partial(with_sklearn.run, REPS)
        if n == 100:  # at 1,000 it diverges
            solvers["siadmm cpu, paper"] = functools.partial(
                with_siadmm, "--backend cpu --preset paper --remainder merge"
            )
        found = {name: samples_needed(name, solver, n, goal) for name, solver in solvers.items()}

        def seconds(solver: Solver, n: int, samples: int) -> float:
            return solver(n, samples).seconds

        times = in_turns(
            {name: functools.partial(seconds, solver, n, found[name][0]) for name, solver in solvers.items()},
            rounds,
        )
        for name, (samples, timed) in found.items():
            rows.append(
                [
                    f"{n:,}",
                    f"{goal:.0e}",
                    name,
                    f"{samples:,}",
                    f"{statistics.mean(timed.errors):.2e}",
                    show(times[name]),
                    show(ratios(times[name], times["siadmm cpu"]), "x"),
                ]
            )
    print_table(
        f"Seconds to a mean error, {REPS} replications, float32, on all cores",
        ["n", "goal", "solver", "samples", "mean error", "seconds", "/ siadmm cpu"],
        rows,
    )
