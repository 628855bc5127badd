"""Many values of l1 against one, and one replication on two threads."""

from dataclasses import asdict, dataclass

from .measure import print_table, ratios, require, show
from .programs import CORES, Json, timer

DEFAULT_LOOP = 7000  # the mean length of an inner loop under the default budget


def spaced(count: int) -> tuple[float, ...]:
    """Values of l1 from 0.01 to 1, as --l1 0.01:1:COUNT gives them."""
    return tuple(0.01 * 100 ** (k / (count - 1)) for k in range(count))


@dataclass(frozen=True)
class Sweep:
    l1: tuple[float, ...]
    reps: int
    samples: int
    inner: int = 100  # as the preset has it
    threads: int = CORES


def timed_in_turns(n: int, sweeps: list[Sweep], rounds: int) -> list[Json]:
    timings: list[Json] = timer(
        task="sweeps", problem="lasso", n=n, sweeps=list(map(asdict, sweeps)), rounds=rounds
    )["sweeps"]
    return timings


def report_values(rounds: int) -> None:
    many = spaced(64)
    lists = [many[32:33], many[::4], many]
    # The default budget would take minutes at a large n, so one loop of its mean length stands for it.
    typical = (DEFAULT_LOOP, DEFAULT_LOOP + 1)
    rows = []
    for n, reps, budgets in [
        (1000, 2, [(400_000, 100), (20_000, 100)]),
        (10_000, 2, [typical, (5000, 100)]),
        (100_000, 1, [typical, (2000, 100)]),
    ]:
        sweeps = [Sweep(l1, reps, samples, inner) for samples, inner in budgets for l1 in lists]
        timings = timed_in_turns(n, sweeps, rounds)
        for k, budget in enumerate(budgets):
            one, sixteen, all_of_them = timings[3 * k : 3 * k + 3]
            # Other shapes, on the same samples: they differ by float32's rounding.
            for alone, shared in zip(one["errors"][0], all_of_them["errors"][32], strict=True):
                require(
                    abs(shared - alone) <= 1e-2 * alone, f"n = {n}: {shared} in a sweep, but {alone} alone"
                )
            times = [own["nanoseconds"] for own in (one, sixteen, all_of_them)]
            rows.append(
                [
                    f"{n:,}",
                    reps,
                    f"{budget[0]:,}" + (" in one loop" if budget == typical else ""),
                    show(times[0]),
                    *(show(ratios(more, times[0]), "x") for more in times[1:]),
                ]
            )
    print_table(
        "Sweeps of l1 over one value, float32, on all cores",
        ["n", "reps", "samples", "one value, ns", "16 values", "64 values"],
        rows,
    )


def report_threads(rounds: int) -> None:
    rows = []
    for n, l1, samples in [(100_000, (0.1,), 4000), (100_000, spaced(16), 1000)]:
        alone, shared = timed_in_turns(n, [Sweep(l1, 1, samples, threads=t) for t in (1, 2)], rounds)
        require(alone["errors"] == shared["errors"], f"a second thread changed the errors at n = {n}")
        times = alone["nanoseconds"], shared["nanoseconds"]
        rows.append([f"{n:,}", len(l1), f"{samples:,}", *map(show, times), show(ratios(*times), "x")])
    print_table(
        "One replication, float32, with the same bits on one thread and on two",
        ["n", "values of l1", "samples", "one thread, ns", "two threads, ns", "ratio"],
        rows,
    )


def report_loops(rounds: int) -> None:
    rows = []
    for n, reps, values, correlation in [
        (100, 16, 1, 0.5),
        (100, 16, 16, 0.5),
        (10_000, 16, 1, 0.5),
        (10_000, 16, 1, 0.99),
        (1000, 1, 16, 0.5),
        (1000, 1, 64, 0.5),
        *((100_000, 1, 1, correlation) for correlation in (0.5, -0.9, 0.99)),
        (100_000, 1, 16, 0.5),
    ]:
        steps = 32 * max(8, 10**6 // (n * reps * (4 + values) // 5))
        timed = timer(
            task="loop",
            problem="lasso",
            n=n,
            reps=reps,
            values=values,
            correlation=correlation,
            steps=steps,
            rounds=rounds,
        )
        rows.append(
            [
                f"{n:,}",
                reps,
                values,
                correlation,
                timed["shape"],
                show(timed["sampler"]),
                show(timed["plain"]),
                show(ratios(timed["summed"], timed["plain"]), "x"),
            ]
        )
    print_table(
        "The inner loop alone, float32, on one core",
        ["n", "reps", "values", "correlation", "shape", "sampler, ns", "loop, ns", "with its sum"],
        rows,
    )


def report(with_python: bool, rounds: int) -> None:
    report_values(rounds)
    if CORES > 1:
        report_threads(rounds)
    report_loops(rounds)
    if with_python:
        from . import sweep_peers

        sweep_peers.report(rounds)
