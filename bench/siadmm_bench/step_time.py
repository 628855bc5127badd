"""The time of a coordinate-step, beside every peer."""

import functools
import statistics
from collections.abc import Callable
from dataclasses import replace

from .measure import in_turns, print_table, ratios, require, show
from .programs import Case, Timed, plain_loop, siadmm, step_nanoseconds

Peer = Callable[[Case], Timed]

CASES = [
    ("lasso", 10, 256, "f32"),
    ("lasso", 100, 256, "f32"),
    ("lasso", 1000, 64, "f32"),
    ("lasso", 10_000, 32, "f32"),
    ("lasso", 100_000, 8, "f32"),
    ("regression", 100, 256, "f32"),
    ("lasso", 100, 256, "f64"),
]


def load_peers(with_python: bool) -> dict[str, Peer]:
    peers: dict[str, Peer] = {"plain C++": plain_loop}
    if with_python:
        from .peers import with_jax, with_numba, with_numpy

        peers |= {"Numba": with_numba.run, "JAX": with_jax.run, "NumPy": with_numpy.run}
    return peers


def check(name: str, case: Case, theirs: list[float], flags: str = "") -> None:
    """A peer draws other samples, so its mean error must match siadmm's within their standard errors."""
    ours = siadmm(
        f"run {case.problem} --n {case.n} --precision {case.precision} --reps {case.reps} "
        f"--outer {case.outer} --inner {case.inner + 1} --eta 1 --estimate last {flags}"
    )["errors"]
    spread = ((statistics.variance(ours) + statistics.variance(theirs)) / case.reps) ** 0.5
    mine, other = statistics.mean(ours), statistics.mean(theirs)
    require(
        abs(mine - other) <= 5 * spread,
        f"{name} on {case}: mean error {other:.6g}, but siadmm has {mine:.6g}",
    )


def peer_nanoseconds(peer: Peer, case: Case) -> float:
    return 1e9 * peer(case).seconds / case.coordinate_steps


def report(peers: dict[str, Peer], backends: list[str], rounds: int) -> None:
    rows = []
    for problem, n, reps, precision in CASES:
        a_sample = Case(problem, n, precision, reps, outer=1, inner=1)
        # A peer's loops must be long enough that its outer iterations do not count against it.
        case = replace(a_sample, outer=2, inner=max(40, 12_000_000 // a_sample.coordinate_steps))
        for name, peer in peers.items():
            check(name, case, peer(case).errors)  # this also compiles it
        samples = (
            2 * 10**9 if (problem, precision) == ("lasso", "f32") else 10**9
        ) // a_sample.coordinate_steps
        ours = f"{problem} --n {n} --precision {precision} --reps {reps} --samples {samples}"
        times = in_turns(
            {b: functools.partial(step_nanoseconds, f"{ours} --backend {b}") for b in backends}
            | {name: functools.partial(peer_nanoseconds, peer, case) for name, peer in peers.items()},
            rounds,
        )
        best = min(peers, key=lambda name: statistics.median(times[name]))  # noqa: B023
        rows.append(
            [
                problem,
                f"{n:,}",
                reps,
                precision,
                *map(show, times.values()),
                show(ratios(times[best], times["cpu"]), "x"),
            ]
        )
    header = [
        "problem",
        "n",
        "reps",
        "precision",
        *(f"siadmm {b}" for b in backends),
        *peers,
        "best peer / cpu",
    ]
    print_table("Nanoseconds a coordinate-step, on all cores", header, rows)
