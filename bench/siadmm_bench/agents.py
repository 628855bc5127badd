"""Agents: their error and their rounds, and how their time and memory grow."""

import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import siadmm as package

from . import row_data
from .measure import in_turns, print_table, ratios, require, show
from .programs import BUILD, siadmm

GAP = 1e-6

# A child's peak memory starts at its parent's, which is gigabytes by now. So a small process starts it.
PRINT_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def report_errors(n: int = 200, reps: int = 64) -> None:
    rows = []
    for agents in 1, 8, 32:
        ours = package.solve("lasso", n=n, agents=agents, samples_per_n=400, reps=reps)
        pooled = package.sweep(
            "lasso", n=n, samples_per_n=400 * agents, minibatch="auto", reps=1, exact_lasso=True
        )
        rows.append(
            [agents, ours.rounds, f"{ours.errors.mean() / pooled.cells['exact_lasso_error'][0]:.2f}x"]
        )
    print_table(
        f"Gaussian agents at n = {n}, each with 400 samples a coordinate",
        ["agents", "rounds", "error over the exact LASSO's on all the samples"],
        rows,
    )


def report_rounds(folder: Path | None) -> None:
    rows = []
    for table in row_data.load(folder)[:2]:
        order = np.argsort(table.labels, kind="stable")
        problem = row_data.Rows(
            table.name, table.features[order], table.labels[order], ridge=table.ridge
        ).problem()
        rows.append([table.name])
        for split in "random", "ordered":
            result = package.solve(problem, agents=8, split=split)
            require(result.status == "ok", f"the agents do not converge on {table.name}")
            last_above = np.flatnonzero(~(result.trajectory["objective_gap_mean"] <= GAP))[-1]
            rows[-1] += [result.trajectory["rounds"][last_above + 1], str(result.rounds)]
    print_table(
        "Rounds among 8 agents, with no setting given",
        ["table", "at random, to a gap of 1e-6", "to the tolerance", "by label, to 1e-6", "to the tolerance"],
        rows,
    )


def write_halves(folder: Path, rows: int = 2_000_000, columns: int = 20) -> None:
    rng = np.random.default_rng(0)
    truth = rng.normal(size=columns) * (rng.random(columns) < 0.5)
    problem = '[g]\npenalty = "l1"\nweight = 1e-3\n'
    for half in "first", "second":
        features = rng.normal(size=(rows // 2, columns))
        labels = np.sign(features @ truth + rng.logistic(size=len(features)))
        np.save(folder / f"{half}.npy", np.column_stack([features, labels]))
        problem += f'[[agent]]\ndata = "{half}.npy"\ntarget = "column{columns + 1}"\nloss = "logistic"\n'
    (folder / "halves.toml").write_text(problem)


def on_ranks(folder: Path, ranks: int, peaks: dict[int, float], objectives: set[float]) -> float:
    """The seconds of the whole command. It also notes the peak kilobytes of its largest process."""
    command = f"mpirun --use-hwthread-cpus -n {ranks} {BUILD / 'siadmm'} run {folder / 'halves.toml'}"
    command += " --spread agents --threads 1 --json"
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", PRINT_PEAK, *command.split()],
        env=os.environ | as_root,
        capture_output=True,
        text=True,
        check=True,
    )
    result, peaks[ranks] = json.loads(done.stdout), int(done.stderr.split()[-1])
    require(result["status"] == "ok", "the two halves do not converge")
    objectives.add(result["objective"])
    return time.perf_counter() - started


def report_ranks(rounds: int) -> None:
    if not shutil.which("mpirun") or not siadmm("info")["mpi"]:
        print("\nRanks are left out: they need mpirun, and a build with MPI.")
        return
    peaks: dict[int, float] = {}
    objectives: set[float] = set()
    with tempfile.TemporaryDirectory() as folder:
        write_halves(Path(folder))
        times = in_turns(
            {f"{k} ranks": functools.partial(on_ranks, Path(folder), k, peaks, objectives) for k in (1, 2)},
            rounds,
        )
    require(len(objectives) == 1, "one rank and two differ")
    print_table(
        "Two agents with a million rows each, on ranks of one core",
        ["seconds on one rank", "speed on two", "peak MB on one", "peak of each of two"],
        [
            [
                show(times["1 ranks"]),
                show(ratios(*times.values()), "x"),
                f"{peaks[1] / 1e3:.0f}",
                f"{peaks[2] / peaks[1]:.0%}",
            ]
        ],
    )


def report_growth(rounds: int) -> None:
    def seconds(agents: int) -> float:
        return float(
            siadmm(f"run lasso --n 100 --samples-per-n 400 --reps 8 --agents {agents}")["wall_seconds"]
        )

    times = in_turns({f"{k} agents": functools.partial(seconds, k) for k in (8, 80, 800)}, rounds)
    few, more, most = times.values()
    print_table(
        "Ten times the Gaussian agents",
        ["seconds with 8", "80 over 8", "800 over 80"],
        [[show(few), show(ratios(more, few), "x"), show(ratios(most, more), "x")]],
    )


def report(folder: Path | None, rounds: int) -> None:
    warnings.simplefilter("ignore")
    report_errors()
    report_rounds(folder)
    report_ranks(rounds)
    report_growth(rounds)
