"""SI-ADMM and the exact solver on real tables, against scikit-learn and SVRG-ADMM. All on one core."""

import functools
import itertools
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import LogisticRegression

import siadmm as package

from .losses import GAP, time_to_gap
from .measure import in_turns, print_table, ratios, require, show
from .peers import svrg_admm
from .peers.common import Array
from .programs import peak_megabytes, siadmm
from .row_data import WEIGHT, Rows, load, text_like

ONE_CORE: dict[str, Any] = {"threads": 1, "backend": "cpu", "quiet": True}
Timer = Callable[[], float]


def timer(work: Callable[[], object]) -> Timer:
    def seconds() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return seconds


def optimum(table: Rows) -> float:
    return table.objective(package.solve(table.problem(), **ONE_CORE).x[0])


def report_passes(tables: list[Rows]) -> None:
    lines = []
    for table, precision in itertools.product(tables, ("f64", "f32")):
        settings: dict[str, Any] = {"precision": precision, "measure": False, "quiet": True}
        least = optimum(table)
        results = (package.solve(table.problem(), passes=passes, **settings) for passes in (10, 20, 40))
        gaps = [np.mean([table.objective(x) for x in result.x]) - least for result in results]
        lines.append([table.name, precision, f"{least:.10f}", *(f"{gap:.0e}" for gap in gaps)])
    header = ["table", "precision", "optimum", "10 passes", "20", "40"]
    print_table("The objective's gap, as the mean of 16 replications", header, lines)


def least_count(reaches: Callable[[int], bool]) -> int:
    """By doubling, and then by bisection."""
    high = 1
    while not reaches(high):
        high *= 2
        require(high <= 1024, "a solver cannot reach the gap")
    low = high // 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high


def by_sklearn(table: Rows, solver: str, tol: float, most: int = 10_000) -> Array:
    c = 1 / (WEIGHT * len(table.labels))
    model = LogisticRegression(
        C=c, l1_ratio=1, solver=solver, tol=tol, max_iter=most, fit_intercept=False, random_state=0
    )
    return np.asarray(model.fit(table.features, table.labels).coef_[0])


def tuned_saga(table: Rows, least: float) -> tuple[str, Timer]:
    solve = functools.partial(by_sklearn, table, "saga", 0)
    passes = least_count(lambda count: table.objective(solve(count)) - least <= GAP)
    return f"saga, {passes} passes", timer(lambda: solve(passes))


def tuned_svrg_admm(table: Rows, least: float, most_epochs: int = 16) -> tuple[str, Timer]:
    """The quickest of 168 choices of the mini-batch, the step and rho."""
    x, a = table.features, table.graph
    solve = functools.partial(
        svrg_admm.epochs,
        ((x.indptr, x.indices, x.data), table.labels),
        ((a.indptr, a.indices, a.data), a.shape[1]),
        (table.ridge, WEIGHT),
    )
    timers: dict[str, Timer] = {}
    for tuning in itertools.product(
        (16, 64, 256, 1024), (0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0), (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2)
    ):
        reached = [table.objective(point) - least <= GAP for point in solve(tuning, most_epochs)]
        if any(reached):
            epochs = reached.index(True) + 1
            name = "SVRG-ADMM, {} passes; mini-batch {}, step {}, rho {}".format(3 * epochs, *tuning)
            timers[name] = timer(functools.partial(solve, tuning, epochs))
    require(len(timers) > 0, "SVRG-ADMM cannot reach the gap")
    # One timing is too noisy to choose by, so the leaders are timed again in turns.
    leaders = sorted(timers, key=lambda name: timers[name]())[:10]
    times = in_turns({name: timers[name] for name in leaders}, rounds=7)
    best = min(leaders, key=lambda name: float(np.median(times[name])))
    return best, timers[best]


def race(table: Rows, rounds: int) -> list[str]:
    least, problem = optimum(table), table.problem()

    def solve(passes: int) -> Array:
        x: Array = package.solve(problem, passes=passes, reps=1, measure=False, **ONE_CORE).x[0]
        return x

    passes = least_count(lambda count: table.objective(solve(count)) - least <= GAP)
    name, peer = (tuned_saga if table.graph is None else tuned_svrg_admm)(table, least)
    times = in_turns({"siadmm": timer(lambda: solve(passes)), name: peer}, rounds)
    ours, theirs = times.values()
    return [table.name, str(passes), show(ours), name, show(theirs), show(ratios(ours, theirs), "x")]


def sweep_ratios(table: Rows, rounds: int) -> list[str]:
    problem = table.problem()

    def sweep(count: int) -> Timer:
        weights = np.geomspace(WEIGHT, 100 * WEIGHT, count)
        return timer(
            lambda: package.sweep(problem, weight=weights, passes=40, reps=1, measure=False, **ONE_CORE)
        )

    one, all_16 = in_turns({"1 weight": sweep(1), "16 weights": sweep(16)}, rounds).values()
    return [table.name, show(one), show(all_16), show(ratios(all_16, one), "x")]


def exact_race(table: Rows, rounds: int) -> list[str]:
    least = optimum(table)

    def ours(tol: float) -> Array:
        x: Array = package.solve(table.problem(), tol=tol, measure=False, **ONE_CORE).x[0]
        return x

    solvers: dict[str, Callable[[float], Array]] = {
        "siadmm": ours,
        "liblinear": functools.partial(by_sklearn, table, "liblinear"),
    }
    timers = {
        name: time_to_gap(own, lambda x: table.objective(x) / least - 1) for name, own in solvers.items()
    }
    own, theirs = in_turns(timers, rounds).values()
    return [table.name, show(own), show(theirs), show(ratios(own, theirs), "x")]


def report_growth(rounds: int, passes: int = 10) -> None:
    with tempfile.TemporaryDirectory() as folder:
        commands = {}
        for size in 1, 10:
            table, path = text_like(16_000 * size, 62_000 * size), Path(folder) / f"{size}.toml"
            dump_svmlight_file(table.features, table.labels, f"{folder}/{size}.svm")
            path.write_text(f"[f]\nloss='logistic'\ndata='{size}.svm'\n[g]\npenalty='l1'\nweight={WEIGHT}")
            commands[f"{size}x"] = f"run {path} --passes {passes} --reps 1 --threads 1 --no-measure"

        def seconds_a_pass(command: str) -> float:
            return float(siadmm(command)["solve_seconds"]) / passes

        timers = {name: functools.partial(seconds_a_pass, command) for name, command in commands.items()}
        small, large = in_turns(timers, rounds).values()
        memory = [peak_megabytes(command) for command in commands.values()]
    lines = [
        ["seconds a pass", show(small), show(large), show(ratios(large, small), "x")],
        ["peak MB", f"{memory[0]:.0f}", f"{memory[1]:.0f}", f"{memory[1] / memory[0]:.1f}x"],
    ]
    print_table("A generated text", ["", "16,000 x 62,000", "ten times each", "ratio"], lines)


def report(folder: Path | None, rounds: int) -> None:
    warnings.simplefilter("ignore")
    tables = load(folder)
    report_passes(tables)
    print_table(
        "Seconds to a gap of 1e-6, set-up included",
        ["table", "passes", "siadmm", "peer", "its seconds", "siadmm / peer"],
        [race(table, rounds) for table in tables],
    )
    print_table(
        "Seconds for 40 passes",
        ["table", "1 weight", "16 weights", "ratio"],
        [sweep_ratios(table, rounds) for table in tables],
    )
    print_table(
        "Seconds for exact l1-logistic regression, to a relative gap of 1e-6",
        ["table", "siadmm", "liblinear", "siadmm / liblinear"],
        [exact_race(table.plain(), rounds) for table in (tables[0], tables[2])],
    )
    report_growth(rounds)
