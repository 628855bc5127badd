"""The default estimate against the exact LASSO and the average, on instances that it was not tuned on."""

import functools
import statistics
import tempfile

from .measure import in_turns, print_table, ratios, require, show
from .programs import Json, siadmm, step_nanoseconds

UNSEEN_INSTANCES = [101, 102, 103]
REPS_BY_N = {10: 1024, 100: 128, 1000: 16}


def cells(arguments: str) -> list[Json]:
    """With a folder for its report, a sweep also finds the exact LASSO's error."""
    with tempfile.TemporaryDirectory() as folder:
        rows: list[Json] = siadmm(f"sweep lasso {arguments} --out {folder}")["cells"]
        return rows


def check_the_yardstick() -> None:
    from .peers import with_sklearn

    theirs = with_sklearn.run(400, 100, 10_000).errors
    ours = cells("--n 100 --samples 10000 --reps 1024")[0]["exact_lasso_error"]
    std_error = statistics.stdev(theirs) / len(theirs) ** 0.5
    require(abs(ours - statistics.mean(theirs)) < 5 * std_error, "the exact LASSO is not scikit-learn's")


def over_the_exact_lasso() -> None:
    rows = []
    for n, reps in REPS_BY_N.items():
        found = [
            cells(f"--n {n} --samples 400000 --reps {reps} --instance-seed {seed} --seed {seed}")[0]
            for seed in UNSEEN_INSTANCES
        ]
        each = [cell["error_mean"] / cell["exact_lasso_error"] for cell in found]
        rows.append([f"{n:,}", reps, ", ".join(f"{r:.2f}" for r in each), f"{statistics.mean(each):.2f}"])
    print_table(
        "Mean error over the exact LASSO's, at 400,000 samples", ["n", "reps", "each instance", "mean"], rows
    )


def over_the_average() -> None:
    rows = []
    for n, reps in {10: 512, 100: 128, 1000: 8}.items():
        grid = (
            f"sweep lasso --n {n} --samples-per-n 20,100,150,400 --l1 0,0.01,0.1,1,5,20 --reps {reps} "
            f"--instance-seed {UNSEEN_INSTANCES[0]}"
        )
        pairs = zip(siadmm(grid)["cells"], siadmm(grid + " --estimate average")["cells"], strict=True)
        each = {
            (default["samples"], default["l1"]): default["error_mean"] / average["error_mean"]
            for default, average in pairs
            if average["error_mean"] > 0 or default["error_mean"] > 0
        }
        samples, l1 = max(each, key=each.__getitem__)
        rows.append(
            [
                f"{n:,}",
                f"{min(each.values()):.2f}",
                f"{each[samples, l1]:.2f}",
                f"{samples:,} samples, l1 = {l1:g}",
            ]
        )
    print_table(
        "Mean error of the default over the average's", ["n", "least", "most", "where the most is"], rows
    )


def cost_of_a_step(rounds: int) -> None:
    rows = []
    for name, base, other in [
        (
            "pooled / average, n = 100",
            "--n 100 --reps 128 --outer 45 --blocks --estimate average",
            "--n 100 --reps 128 --outer 45",
        ),
        (
            "pooled / average, n = 1,000",
            "--n 1000 --reps 16 --outer 45 --blocks --estimate average",
            "--n 1000 --reps 16 --outer 45",
        ),
        ("correlation -0.9 / 0.5, n = 1,000", "--n 1000 --reps 16", "--n 1000 --reps 16 --correlation -0.9"),
        ("correlation 0.99 / 0.5, n = 1,000", "--n 1000 --reps 16", "--n 1000 --reps 16 --correlation 0.99"),
    ]:
        # The same loops at any correlation, so that only the steps differ.
        shared = "lasso --backend cpu " + (
            "" if "--outer" in base else "--outer 45 --eta 0.9 --estimate pooled "
        )
        times = in_turns(
            {flags: functools.partial(step_nanoseconds, shared + flags) for flags in (base, other)}, rounds
        )
        rows.append([name, show(ratios(times[other], times[base]), "x")])
    print_table("The time of a step", ["A / B", "ratio"], rows)


def report(with_python: bool, rounds: int) -> None:
    if with_python:
        check_the_yardstick()
    over_the_exact_lasso()
    over_the_average()
    cost_of_a_step(rounds)
