"""Mini-batch steps beside single ones: their error, their time, and peers that use the same draw."""

import functools
import tempfile
import time

from .measure import in_turns, print_table, ratios, require, show
from .programs import Case, Json, peak_megabytes, siadmm
from .step_time import Peer, check

MILLION = "--n 1000000 --reps 1"


def lasso(arguments: str) -> Json:
    result = siadmm(f"run lasso {arguments}")
    require(result["status"] == "ok", f"run lasso {arguments} ended as {result['status']}")
    return result


def solve_seconds(arguments: str) -> float:
    return float(lasso(arguments)["solve_seconds"])


def command_seconds(arguments: str) -> float:
    start = time.perf_counter()
    lasso(arguments)
    return time.perf_counter() - start


def step_seconds(arguments: str, samples: int, minibatch: int) -> float:
    """Of one long inner loop, so that the outer iteration hardly counts."""
    loop = f"--outer 1 --inner {samples + 1} --estimate pooled --no-measure --minibatch {minibatch}"
    result = lasso(f"{arguments} {loop}")
    return float(result["solve_seconds"] / result["inner_steps"])


def peer_seconds(peer: Peer, case: Case) -> float:
    return peer(case).seconds


def report_errors() -> None:
    budgets = [20, 100, 400, 1000, 4000]
    rows = []
    for n, reps in [(100, 256), (1000, 16)]:
        for correlation in [-0.9, -0.5, 0, 0.5, 0.9]:
            row: list[object] = [f"{n:,}", reps, correlation]
            for budget in budgets:
                study = f"--n {n} --reps {reps} --correlation {correlation} --samples {budget * n}"
                batched, single = (lasso(f"{study} --minibatch {b}")["error"]["mean"] for b in ["auto", 1])
                row.append(f"{batched / single:.2f}")
            rows.append(row)
    print_table(
        "Mean error of mini-batches over that of single steps, by samples a coordinate",
        ["n", "reps", "correlation", *(f"{budget:,}" for budget in budgets)],
        rows,
    )


def report_against_exact() -> None:
    rows = []
    for n, reps in [(1000, 64), (10_000, 16), (100_000, 4), (1_000_000, 1)]:
        with tempfile.TemporaryDirectory() as out:  # a sweep finds the exact LASSO's error for its figures
            sweep = siadmm(
                f"sweep lasso --n {n} --reps {reps} --samples-per-n 400 --minibatch auto --out {out}"
            )
        (cell,) = sweep["cells"]
        error, exact = cell["error_mean"], cell["exact_lasso_error"]
        rows.append([f"{n:,}", reps, cell["inner_steps"], f"{error:.2e}", f"{error / exact:.2f}"])
    print_table(
        "Mini-batches at 400 samples a coordinate",
        ["n", "reps", "steps", "mean error", "over the exact LASSO's"],
        rows,
    )


def report_solves(rounds: int) -> None:
    rows = []
    for n, reps, samples in [(100, 256, 400_000), (1000, 16, 400_000), (10_000, 1, 4_000_000)]:
        study = f"--n {n} --reps {reps}"
        steps = 4 * 10**8 // (n * reps)
        times = in_turns(
            {
                "single": functools.partial(solve_seconds, f"{study} --samples {samples} --minibatch 1"),
                "batched": functools.partial(solve_seconds, f"{study} --samples {samples} --minibatch auto"),
                "single step": functools.partial(step_seconds, study, steps, 1),
                "batched step": functools.partial(step_seconds, study, 10 * steps, 10),
            },
            rounds,
        )
        rows.append(
            [
                f"{n:,}",
                reps,
                f"{samples:,}",
                show([1000 * seconds for seconds in times["batched"]]),
                show(ratios(times["single"], times["batched"]), "x"),
                show(ratios(times["batched step"], times["single step"]), "x"),
            ]
        )
    print_table(
        "Mini-batches against single steps, float32, on all cores",
        [
            "n",
            "reps",
            "samples",
            "solve, ms",
            "single steps / mini-batches",
            "a mini-batch step / a single step",
        ],
        rows,
    )


def report_growth(rounds: int) -> None:
    sizes = [10_000, 100_000, 1_000_000]
    times = in_turns(
        {f"{n:,}": functools.partial(command_seconds, f"--n {n} --reps 1") for n in sizes}
        | {
            "single step": functools.partial(step_seconds, MILLION, 1000, 1),
            "batched step": functools.partial(step_seconds, MILLION, 10_000, 10),
        },
        rounds,
    )
    rows = [
        [
            f"{n:,}",
            show(times[f"{n:,}"]),
            show(ratios(times[f"{n:,}"], times[f"{n // 10:,}"]), "x") if n > sizes[0] else "",
            f"{peak_megabytes(f'run lasso --n {n} --reps 1'):.0f}",
        ]
        for n in sizes
    ]
    print_table("The whole command, one replication", ["n", "seconds", "over the row above", "MB"], rows)
    command, step = (show(ratios(times[own], times["single step"])) for own in ["1,000,000", "batched step"])
    print(f"\nAt n = 1,000,000 the command takes {command} single steps, and a mini-batch step {step}.")


def report_peers(rounds: int) -> None:
    from .peers import minibatch

    peers = {
        "Numba": functools.partial(minibatch.run, minibatch.numba_steps),
        "NumPy": functools.partial(minibatch.run, minibatch.numpy_steps),
    }
    rows = []
    for n, reps, outer in [(100, 256, 60), (1000, 16, 60), (10_000, 8, 60), (1_000_000, 4, 10)]:
        case = Case("lasso", n, "f32", reps, outer, inner=12 * n)
        for name, peer in peers.items():
            check(name, case, peer(case).errors, "--minibatch auto")  # this also compiles it
        ours = f"--n {n} --reps {reps} --outer {outer} --inner {case.inner + 1} --eta 1 --estimate last"
        times = in_turns(
            {"siadmm": functools.partial(solve_seconds, f"{ours} --minibatch auto --no-measure")}
            | {name: functools.partial(peer_seconds, peer, case) for name, peer in peers.items()},
            rounds,
        )
        slower = [show(ratios(times[name], times["siadmm"]), "x") for name in peers]
        rows.append([f"{n:,}", reps, *slower])
    print_table("Peers with the same draw, over siadmm's time", ["n", "reps", *peers], rows)


def report(with_python: bool, rounds: int) -> None:
    report_solves(rounds)
    report_growth(rounds)
    if with_python:
        report_peers(rounds)
    report_against_exact()
    report_errors()
