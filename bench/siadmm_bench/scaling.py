"""siadmm against itself, its sampler and the plain loop: ratios that say where the time goes."""

import functools
from collections.abc import Callable

from .measure import Samples, in_turns, print_table, ratios, show
from .programs import CORES, Case, peak_megabytes, plain_loop, step_nanoseconds, timer
from .step_time import check, peer_nanoseconds

Measure = Callable[[], float]

# The vector arithmetic in the float32 sampler's three loops, for four normals a lane, by the number of lanes.
# Counted in GCC 12's machine code: Philox, the radii, and the rotation with the AR(1) recursion.
SAMPLER_INSTRUCTIONS = {8: 127 + 34 + 36, 16: 112 + 36 + 36}


def cpu(arguments: str, isa: str = "") -> Measure:
    return functools.partial(step_nanoseconds, f"{arguments} --backend cpu", isa)


def plain(problem: str) -> Measure:
    case = Case(problem, 100, "f32", reps=16, outer=5, inner=1500, threads=1)
    check("plain C++", case, plain_loop(case).errors)
    return functools.partial(peer_nanoseconds, plain_loop, case)


def comparisons(hardware: str) -> dict[str, tuple[Measure, Measure]]:
    base = "lasso --n 100 --reps 128 --samples 3e4"
    one_core = f"{base} --threads 1"
    pairs = {
        "plain C++ / siadmm: lasso, n = 100, one core": (plain("lasso"), cpu(one_core)),
        "plain Eigen / siadmm: regression, n = 100, one core": (
            plain("regression"),
            cpu("regression --n 100 --reps 32 --samples 2e4 --threads 1"),
        ),
        f"one core / {CORES} cores": (cpu(one_core), cpu(base)),
        "float64 / float32": (cpu(f"{base} --precision f64"), cpu(base)),
    }
    small = "lasso --n 10 --reps 128 --samples 3e5 --rho 50"  # at n = 100 the averaged variants blow up
    pairs["sadm0 / si-admm, n = 100"] = (cpu(f"{base} --method sadm0"), cpu(base))
    for method in ["sadm0-avg", "sadm1"]:
        pairs[f"{method} / si-admm, n = 10"] = (cpu(f"{small} --method {method}"), cpu(small))
    for n, reps in [(10_000, 2), (100_000, 2)]:
        large = f"lasso --n {n} --reps {reps} --samples {8 * 10**8 // n // reps}"
        pairs[f"n = {n:,} with {reps} replications / n = 100 with 128"] = (cpu(large), cpu(base))
    budget = "--reps 8 --samples 2500"  # the same for both, so that the outer iterations weigh the same
    pairs["n = 100,000 / n = 10,000, on one budget"] = (
        cpu(f"lasso --n 100000 {budget}"),
        cpu(f"lasso --n 10000 {budget}"),
    )
    pairs["16 replications / 256, the default run"] = (cpu("lasso"), cpu("lasso --reps 256 --samples 1e5"))
    if "AVX512" in hardware:
        pairs["AVX2 / AVX-512"] = (cpu(base, "AVX2"), cpu(base))
    return pairs


def against_sampler(n: int, reps: int, rounds: int) -> tuple[Samples, Samples]:
    samples = 200_000
    runs = [
        timer(task="sampler", problem="lasso", n=n, reps=reps, samples=samples, threads=1)
        for _ in range(rounds)
    ]
    scale = 1e9 / (n * reps * samples)
    return [scale * run["sampler_seconds"] for run in runs], [scale * run["solve_seconds"] for run in runs]


def report(hardware: str, rounds: int) -> None:
    rows = []
    for name, (above, below) in comparisons(hardware).items():
        times = in_turns({name: above, "its yardstick": below}, rounds)
        rows.append([name, *map(show, times.values()), show(ratios(*times.values()), "x")])
    for n, reps in [(100, 16), (1000, 2)]:
        sampler, solve = against_sampler(n, reps, rounds)
        rows.append(
            [
                f"sampler alone / whole solve, n = {n:,}, one core",
                show(sampler),
                show(solve),
                show(ratios(sampler, solve), "x"),
            ]
        )
    print_table("Ratios, in float32 unless named", ["A / B", "A, ns", "B, ns", "ratio"], rows)

    peak = timer(task="peak")
    if count := SAMPLER_INSTRUCTIONS.get(peak["lanes"]):
        limit = count * peak["nanoseconds"] / (4 * peak["lanes"])
        print(f"\nAt {peak['nanoseconds']:.3f} ns a vector instruction, a normal needs {limit:.2f} ns.")

    large = "run lasso --n 1e5 --reps 32 --outer 3 --backend cpu"
    memory, pooled = peak_megabytes(large), peak_megabytes(f"{large} --estimate pooled")
    print(f"\nn = 100,000 with 32 replications peaks at {memory:.0f} MB, and pooled at {pooled:.0f} MB.")
