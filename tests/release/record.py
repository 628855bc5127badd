"""Records what a released program prints and stores, and what its settings resolve to.

Usage: record.py PROGRAM FOLDER, with that release's Python package on the path if it has one.
tests/cli/release_test.cpp and tests/python/test_release.py hold every later release to the folder.
"""

import json
import pickle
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

# From 1.1.0 on.
FIT = "fit examples/houses.csv --target price --standardize --l1-ratio 0.8 --path-length 8 --cv 4 --seed 1"
LATER_COMMANDS = [
    f"run lasso --n 20 --samples 2e4 --reps 2 {F64}",
    f"run lasso --n 20 --samples-per-n 300 --density 0.4 --correlation -0.3 --noise-variance 2 {F64}",
    f"run lasso --n 1000 --samples 500 --reps 2 {F64}",
    f"run regression --n 6 --samples 5000 --estimate pooled --reps 2 {F64}",
    f"run examples/group_lasso.toml --samples 5000 --reps 2 {F64}",
    f"run examples/fused_lasso.toml {F64}",
    f"run examples/trend_filter.toml {F64}",
    f"run lasso --n 20 --samples 2e4 --dry-run {F64}",
    f"sweep lasso --n 8,12 --l1 0.1,1 --density 0.2,0.5 --samples-per-n 50,300 --reps 2 {F64}",
    f"sweep lasso --n 8 --method si-admm,exact,sadm0 --correlation 0,0.7 --outer 5 --reps 2 {F64}",
    "compare lasso --n 8 --samples 2000 --reps 1,2 --backends reference,cpu --precision f64",
    FIT,
]
# A pooled run of the user's own schedule, which is stopped on its way.
RUN = f"run lasso --n 12 --samples 4e5 --inner 1000 --eta 0.85 --reps 2 --checkpoint-seconds 0 {SLOWLY}"

# From 1.2.0 on.
GRAPH = "examples/graph_logistic.toml"
NEWEST_COMMANDS = [
    f"run lasso --n 30 --samples 2e4 --minibatch auto --reps 2 {F64}",
    f"run lasso --n 30 --samples 2e4 --minibatch 8 --start 0.5 --reps 2 {F64}",
    f"run lasso --n 5000 --reps 1 {F64}",
    f"run regression --n 6 --samples 5000 --minibatch auto --reps 2 {F64}",
    f"run lasso --n 12 --samples 2e4 --max-inner 300 --reps 2 {F64}",
    f"run lasso --n 60 --method saa --samples 40 --l1 1 --reps 2 {F64}",
    f"run lasso --n 6000 --method saa --samples 400 --density 0.002 --l1 3 --reps 1 {F64}",
    *(
        f"run lasso --n 12 {loss} --samples 5000 {steps} --reps 2 {F64}"
        for loss in ["--loss logistic", "--loss squared-hinge", "--loss huber --noise-df 3", "--noise-df 5"]
        for steps in ["", "--minibatch auto", "--method sadm1"]
    ),
    f"run {GRAPH} {F64}",
    f"run {GRAPH} --samples 2e4 --reps 2 {F64}",
    f"run {GRAPH} --outer 5 --no-measure --reps 2 {F64}",
    f"run tests/release/problems/huber_table.toml --samples 4000 --reps 2 {F64}",
    f"run tests/release/problems/huber_table.toml --samples 4000 --method sadm0-avg --reps 2 {F64}",
    f"sweep {GRAPH} --weight 0.001,0.01 --samples 1e4 --reps 2 {F64}",
    f"sweep lasso --n 8 --method si-admm,sadm1,saa --instance-seed 1,2 --samples 2000 --reps 3 {F64}",
    f"sweep lasso --n 40 --method saa --l1-rule 0.5,1 --samples-per-n 0.5,2 --reps 2 {F64}",
]
KILLED = {
    "minibatch": f"run lasso --n 40 --samples 4e6 --minibatch 16 --reps 2 --checkpoint-seconds 0 {SLOWLY}",
    "saa": f"run lasso --n 40 --method saa --samples 2e4 --reps 6 --threads 1 "
    f"--checkpoint-seconds 0 {SLOWLY}",
    "table": f"run {GRAPH} --samples 1e6 --reps 2 --checkpoint-seconds 0.02 {SLOWLY}",
    "adaptive": "run examples/trend_filter.toml --checkpoint-seconds 0",
}

PROBLEMS = "tests/release/problems/"
NOISY = [
    "lasso --n 8",
    "regression --n 4",
    "examples/two_agents.toml",
    "tests/study/cases/scaled_rows.toml",
    PROBLEMS + "noisy_units_ten_apart.toml",
]
NOISELESS = [
    "examples/fused_lasso.toml",
    *(PROBLEMS + f"{name}.toml" for name in ["table", "noiseless", "noiseless_badly_scaled"]),
    PROBLEMS + "sparse_differences.toml",
]
BUDGETS = ["--outer 8", "--method exact", "--method exact --tol 1e-9", "--method exact --tol 1e-11"]
CHOICES = [
    "",
    "--rho 2",
    "--preset paper",
    "--estimate average",
    "--estimate last",
    "--no-scale",
    "--scale",
    "--no-adapt",
    "--no-blocks",
    "--no-measure",
    "--inner 1000 --eta 0.85",
    "--schedule polynomial",
    "--method sadm1 --rho 50",
]
GRID = [
    *(f"run {problem} {budget} {F64}" for problem in NOISY + NOISELESS for budget in BUDGETS),
    *(f"run {problem} --samples 4000 {choice} {F64}" for problem in NOISY for choice in CHOICES),
    *(f"run {problem} {choice} {F64}" for problem in NOISELESS for choice in CHOICES),
]
RESOLVED = "method outer samples reps rho steps inner eta floor remainder estimate measure blocks scale adapt"


def record(program, command):
    done = subprocess.run([program, *command.split(), "--json"], cwd=ROOT, capture_output=True, check=False)
    return {"command": command, "exit": done.returncode, "output": json.loads(done.stdout or "null")}


def record_choices(program, command):
    """Of a whole record, what the settings resolved to and a few numbers that follow from it."""
    recorded = record(program, command)
    if (output := recorded["output"]) is not None:
        settings = {name: value for name, value in output["settings"].items() if name in RESOLVED.split()}
        means = {name: {"mean": output[name]["mean"]} for name in ("error", "g_norm_error")}
        recorded["output"] = {
            "status": output["status"],
            "settings": settings,
            "constants": output["constants"],
        }
        recorded["output"] |= means if output["status"] != "diverged" else {}  # a blow-up magnifies rounding
    return recorded


def kill_half_way(program, command, folder, parts_begun, saves=3):
    """Leaves the last of the parts under way, once it has been saved a few times."""
    with tempfile.TemporaryDirectory() as out:
        saved, times = Path(out) / "checkpoint", set()
        with subprocess.Popen([program, *command.split(), "--out", out], cwd=ROOT) as process:
            while len(times) < saves:
                assert process.poll() is None, f"{command} ended before it could be killed"
                if len(parts := sorted(saved.glob("*.part"))) == parts_begun:
                    times.add(parts[-1].stat().st_mtime_ns)
                time.sleep(1e-4)
            process.kill()
        assert parts[-1].read_bytes()[32] == 0, f"{command} had finished"
        shutil.copytree(saved, folder, ignore=shutil.ignore_patterns("*unfinished", "*lock"))


def pickle_results(path):
    import siadmm

    small = {"samples": 2000, "reps": 2, "precision": "f64", "backend": "cpu"}
    problem = siadmm.Problem(
        siadmm.TableLoss(1, [0, 0.2, 2, 2.1]), siadmm.L1(0.1), A=[[1, -1, 0, 0], [0, 1, -1, 0]]
    )
    kept = {
        "lasso": siadmm.lasso(n=5),
        "problem": problem,
        "run": siadmm.solve("lasso", n=5, **small),
        "solved": siadmm.solve(problem),
        "sweep": siadmm.sweep("lasso", n=5, l1=[0.1, 1], **small),
        "forecast": siadmm.sweep("lasso", n=[5, 6], dry_run=True, **small),
        "comparison": siadmm.compare("lasso", n=5, samples=2000, reps=2),
        "fit": siadmm.fit(ROOT / "examples/houses.csv", "price", standardize=True, path_length=4, cv=3),
    }
    kept["fit"].summary  # noqa: B018 (it is made when first asked for)
    kept["fit"]._report._made["json"]["settings"]["data"] = "examples/houses.csv"
    path.write_bytes(pickle.dumps(kept))


def write_lines(path, records):
    path.write_text("".join(json.dumps(each) + "\n" for each in records))


if __name__ == "__main__":
    released, into = sys.argv[1], Path(sys.argv[2])
    version = subprocess.check_output([released, "--version"], text=True).split()[-1]
    is_first, is_newest = version == "1.0.0", version >= "1.2.0"
    commands = COMMANDS + ([] if is_first else LATER_COMMANDS) + (NEWEST_COMMANDS if is_newest else [])
    choices = (record_choices(released, command) for command in GRID)
    write_lines(into / "choices.jsonl", (each for each in choices if each["output"] is not None))
    write_lines(into / "runs.jsonl", (record(released, command) for command in commands))
    write_lines(into / "sweep.json", [record(released, SWEEP)])
    kill_half_way(released, SWEEP, into / "killed-sweep", 2)
    if not is_first:
        write_lines(into / "run.json", [record(released, RUN)])
        kill_half_way(released, RUN, into / "killed-run", 1)
        write_lines(into / "fit.json", [record(released, FIT)["output"]])
        predictions = [released, "predict", into.resolve() / "fit.json", "examples/houses.csv"]
        (into / "predictions.csv").write_bytes(subprocess.check_output(predictions, cwd=ROOT))
        pickle_results(into / "results.pickle")
    for name, command in KILLED.items() if is_newest else []:
        write_lines(into / f"{name}.json", [record(released, command)])
        kill_half_way(
            released, command, into / f"killed-{name}", 1, 1 if name in ("adaptive", "table") else 3
        )
