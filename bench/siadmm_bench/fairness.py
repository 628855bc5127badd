"""The baselines' default rho against the best on a grid, on instances that it was not tuned on."""

import math

from .accuracy import UNSEEN_INSTANCES
from .measure import print_table
from .programs import siadmm

METHODS = ["sadm0", "sadm0-avg", "sadm1"]
REPS_BY_N = {10: 64, 100: 16, 1000: 2}


def over_the_best_rho(n: int, flags: str) -> list[float]:
    """For each method. The grid is finest near tr(Sigma), where the averages do best."""
    sweep = (
        f"sweep lasso --n {n} --samples-per-n 400 --reps {REPS_BY_N[n]} --method {','.join(METHODS)} {flags}"
    )
    grid = [1, 10] + [5 * n * multiple for multiple in (0.1, 0.5, 0.9, 1, 1.1, 1.2, 1.4, 2, 3, 8)]
    tried = siadmm(f"{sweep} --rho {','.join(map(str, grid))}", may_diverge=True)["cells"]
    return [
        own["error_mean"] / min(c["error_mean"] or math.inf for c in tried if c["method"] == own["method"])
        for own in siadmm(sweep)["cells"]
    ]


def report() -> None:
    shapes = ["", "--correlation 0.8 --density 0.3", "--correlation -0.3 --l1 1 --noise-variance 1"]
    rows = []
    for n in REPS_BY_N:
        each = [
            over_the_best_rho(n, f"--instance-seed {seed} --seed {seed} {shape}")
            for seed, shape in zip(UNSEEN_INSTANCES, shapes, strict=True)
        ]
        rows.append([f"{n:,}", *(f"{max(ratios):.2f}" for ratios in zip(*each, strict=True))])
    print_table("Mean error at the default rho over that at the best, at its worst", ["n", *METHODS], rows)
