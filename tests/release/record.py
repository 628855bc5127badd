"""Records what a released program prints, and a sweep of its own killed half-way.

Usage: record.py PROGRAM FOLDER. tests/cli/release_test.cpp holds every later release to the folder.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
F64 = "--precision f64 --backend cpu --seed 1"
SLOWLY = "--precision f64 --backend reference"
TUNED = "--estimate average"
COMMANDS = [
    *(
        f"run {problem} {method} {preset} --reps 2 {F64}"
        for problem, methods in [
            ("lasso --n 12", ["sadm0", "sadm0-avg", "sadm1"]),
            ("regression --n 6", ["dsa"]),
        ]
        for preset in ["--preset paper", "--preset tuned --estimate last", TUNED]
        for method in [
            "--outer 6",
            *(["--method exact --outer 6"] if preset != TUNED else []),
            *(f"--method {name} --samples 2000" for name in methods if preset != TUNED),
        ]
    ),
    f"run lasso --n 12 --samples 5000 {TUNED} --reps 2 {F64}",
    f"run lasso --n 12 --preset paper --outer 6 --bound --reps 2 {F64}",
    f"run lasso --n 400 --preset paper --outer 6 --reps 2 {F64}",
    f"run examples/group_lasso.toml --samples 5000 {TUNED} --reps 2 {F64}",
    f"run examples/two_agents.toml --samples 5000 {TUNED} --reps 2 {F64}",
    f"run examples/fused_lasso.toml --outer 20 {F64}",
    f"sweep lasso --n 8,12 --l1 0.1,1 --samples 2000 {TUNED} --reps 2 {F64}",
    f"sweep regression --n 6 --rho 5,20 --outer 4 {TUNED} --reps 2 --dry-run {F64}",
    f"compare lasso --n 8 --outer 4 {TUNED} --reps 2 --backends reference,cpu --precision f64",
    f"fit examples/houses.csv --target price --standardize --alpha 8,2 --cv 4 --bootstrap 8 {F64}",
]
SWEEP = f"sweep lasso --n 6,9,12 --l1 0.1,1 --samples 1e5 --reps 2 --checkpoint-seconds 0 {SLOWLY}"


def record(program, command):
    done = subprocess.run([program, *command.split(), "--json"], cwd=ROOT, capture_output=True, check=False)
    return {"command": command, "exit": done.returncode, "output": json.loads(done.stdout)}


def kill_half_way(program, folder):
    """Leaves one cell finished, one under way and one not begun."""
    with tempfile.TemporaryDirectory() as out:
        saved = Path(out) / "checkpoint"
        with subprocess.Popen([program, *SWEEP.split(), "--out", out]) as process:
            while not (len(parts := sorted(saved.glob("*.part"))) == 2 and parts[1].stat().st_size > 15_000):
                time.sleep(1e-4)
            process.kill()
        shutil.copytree(saved, folder, ignore=shutil.ignore_patterns("*unfinished"))


if __name__ == "__main__":
    released, into = sys.argv[1], Path(sys.argv[2])
    (into / "runs.jsonl").write_text("".join(json.dumps(record(released, c)) + "\n" for c in COMMANDS))
    (into / "sweep.json").write_text(json.dumps(record(released, SWEEP)) + "\n")
    kill_half_way(released, into / "killed-sweep")
