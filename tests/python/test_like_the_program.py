"""The same settings give the program's numbers and files, and every flag has its keyword."""

import inspect
import json
import math
import re

import numpy as np
import pytest

import siadmm
from siadmm import _keywords, _settings

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")


def as_flags(keywords):
    flags = []
    for name, value in keywords.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            flags += [f"--{flag}", ",".join(map(str, value)) if isinstance(value, list) else value]
    return flags


def comparable(value):
    """Without times and warnings, and with null for what is not finite, as in a file."""
    if isinstance(value, dict):
        varies = re.compile("seconds$|^speed_up$|^warnings$|^notes$")
        return {key: comparable(item) for key, item in value.items() if not varies.search(key)}
    if isinstance(value, list):
        return [comparable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def assert_same_files(ours, theirs, with_times):
    names = sorted(str(file.relative_to(ours)) for file in ours.rglob("*"))
    assert names == sorted(str(file.relative_to(theirs)) for file in theirs.rglob("*"))
    for name in names:
        if name.endswith(".json"):
            assert comparable(json.loads((ours / name).read_text())) == comparable(
                json.loads((theirs / name).read_text())
            )
        elif name.endswith((".csv", ".svg", ".npy")) and name not in with_times:
            assert (ours / name).read_bytes() == (theirs / name).read_bytes(), name


@pytest.mark.parametrize(
    ("command", "function", "keywords", "only_in_python"),
    [
        ("run", siadmm.solve, _keywords.SolveKeywords, {"P", "Q", "progress"}),
        ("sweep", siadmm.sweep, _keywords.SweepKeywords, {"P", "Q", "exact_lasso", "progress"}),
        ("compare", siadmm.compare, _keywords.CompareKeywords, {"P", "Q", "progress"}),
        ("fit", siadmm.fit, _keywords.FitKeywords, {"folds", "progress", "start"}),
        ("predict", siadmm.predict, _keywords.PredictKeywords, set()),
    ],
)
def test_the_keywords_are_the_flags(program, command, function, keywords, only_in_python):
    flags = dict(re.findall(r"^ {2,6}--(?:no-)?([\w-]+)\S* ?(\S*)", program(command, "--help"), re.MULTILINE))
    only_in_the_program = {"json", "help"} | ({"out", "force"} if command == "predict" else set())
    flags = {flag: own for flag, own in flags.items() if flag != "alone" and not flag.startswith("start-")}
    names = {flag.replace("-", "_") for flag in flags} - only_in_the_program
    positional = {"problem", "data", "fit"}
    assert set(inspect.signature(function).parameters) - positional == names | only_in_python
    for flag, choices in flags.items():
        for choice in choices.split("|") if "|" in choices else []:
            value = 2 if choice == "N" else choice
            assert _keywords.check_keywords(command, keywords, {flag.replace("-", "_"): value})


@pytest.mark.parametrize(
    ("problem", "keywords"),
    [
        ("lasso", {"n": 20, "samples": 3000, "reps": 3, "seed": 7, "first_rep": 2, "device": 0}),
        ("lasso", {"n": 12, "l1": 0.5, "density": 0.4, "correlation": -0.2, "noise_variance": 2, "outer": 6}),
        ("lasso", {"n": 10, "instance_seed": 3, "samples_per_n": 90, "blocks": False, "measure": False}),
        ("lasso", {"n": 10, "preset": "paper", "outer": 5, "bound": True, "precision": "f64", "threads": 1}),
        ("lasso", {"n": 10, "steps": "harmonic", "schedule": "polynomial", "power": 1.5, "samples": 900}),
        ("lasso", {"n": 10, "inner": 40, "eta": 0.8, "floor": False, "remainder": "keep", "samples": 900}),
        ("lasso", {"n": 10, "rho": 9, "gamma": 1.2, "estimate": "last", "backend": "reference", "outer": 4}),
        ("regression", {"n": 8, "method": "dsa", "ball": 500, "samples": 2000}),
        ("examples/two_agents.toml", {"samples": 2000}),
        ("examples/two_agents.toml", {"samples": 2000, "rho": 3, "gamma": 0.9}),
        ("examples/group_lasso.toml", {"samples": 2000, "reps": 2}),
        ("examples/fused_lasso.toml", {"tol": 1e-8}),
        ("examples/fused_lasso.toml", {"tol": 1e-6, "adapt": False, "scale": True}),
        ("lasso", {"n": 10, "method": "exact", "tol": 1e-11}),  # the default, but asked for
    ],
)
def test_solve(program, root, tmp_path, problem, keywords):
    problem = str(root / problem) if "/" in problem else problem
    expected = program("run --json", problem, *as_flags(keywords), "--out", tmp_path / "theirs")
    result = siadmm.solve(problem, **keywords, out=tmp_path / "ours")
    assert comparable(result.summary) == comparable(expected)
    np.testing.assert_array_equal(result.x, np.load(tmp_path / "theirs/x.npy"))
    np.testing.assert_array_equal(result.y, np.load(tmp_path / "theirs/y.npy"))
    assert comparable(result.errors.tolist()) == expected["errors"]
    trajectory = np.genfromtxt(tmp_path / "theirs/trajectory.csv", delimiter=",", names=True)
    assert result.trajectory.dtype.names == trajectory.dtype.names
    for name in trajectory.dtype.names:
        np.testing.assert_array_equal(result.trajectory[name], trajectory[name])
    assert result.figures == {file.stem: file.read_text() for file in (tmp_path / "theirs").glob("*.svg")}
    assert len(result.warnings) == len(expected["warnings"])
    assert_same_files(tmp_path / "ours", tmp_path / "theirs", with_times=[])


def test_sweep(program, tmp_path):
    keywords = {"n": [10, 20], "l1": [0.1, 1], "density": [0.2, 0.5], "samples_per_n": 100, "reps": 2}
    expected = program("sweep lasso --json", *as_flags(keywords), "--out", tmp_path / "theirs")
    result = siadmm.sweep("lasso", **keywords, out=tmp_path / "ours")
    assert comparable(result.summary) == comparable(expected)
    assert result.cells["error_mean"].tolist() == [cell["error_mean"] for cell in expected["cells"]]
    np.testing.assert_allclose([cell.errors.mean() for cell in result.results], result.cells["error_mean"])
    assert result.figures == {file.stem: file.read_text() for file in (tmp_path / "ours").glob("*.svg")}
    timed = [f"{name}.svg" for name, svg in result.figures.items() if "against time" in svg]
    assert_same_files(tmp_path / "ours", tmp_path / "theirs", with_times=["sweep.csv", "times.csv", *timed])


def test_the_other_axes_of_a_sweep(program):
    keywords = {"n": 8, "rho": [5, 9], "method": ["si-admm", "dsa"], "samples": [300, 600], "reps": 2}
    keywords |= {"correlation": [0.1], "noise_variance": 2, "instance_seed": 4}
    expected = program("sweep regression --json", *as_flags(keywords))
    assert comparable(siadmm.sweep("regression", **keywords).summary) == comparable(expected)


def test_dry_run(program, tmp_path):
    expected = program("sweep lasso --n 10,20 --samples 1000 --dry-run --json --out", tmp_path / "unused")
    plan = siadmm.sweep("lasso", n=[10, 20], samples=1000, dry_run=True, out=tmp_path / "unused")
    assert (plan.samples_drawn, plan.memory_bytes) == (expected["samples_drawn"], expected["memory_bytes"])
    assert plan.cells["outer"].tolist() == [cell["outer"] for cell in expected["cells"]]
    assert not (tmp_path / "unused").exists()
    assert siadmm.solve("lasso", n=10, samples=1000, reps=3, dry_run=True).samples_drawn == 3000


def test_compare(program, tmp_path):
    keywords = {"n": 10, "samples": 500, "reps": [1, 3], "backends": ["reference", "cpu"], "tol": 0.01}
    expected = program("compare lasso --json", *as_flags(keywords), "--out", tmp_path / "theirs")
    result = siadmm.compare("lasso", **keywords, out=tmp_path / "ours")
    assert result.agree
    assert comparable(result.summary) == comparable(expected)
    assert result.trials["difference"].tolist() == [trial["difference"] for trial in expected["trials"]]
    assert_same_files(tmp_path / "ours", tmp_path / "theirs", with_times=["compare.csv"])


@pytest.mark.parametrize(
    "keywords",
    [
        {"alpha": 2, "standardize": True, "intercept": False, "tol": 1e-6, "outer": 9000},
        {"cv": 4, "bootstrap": 5, "path_length": 6, "l1_ratio": 0.7, "seed": 3, "fixed_grid": True},
        {"path_length": 4, "alpha_min_ratio": 0.1, "positive": True, "method": "admm", "standardize": True},
    ],
)
def test_fit_and_predict(program, root, tmp_path, keywords):
    houses = root / "examples/houses.csv"
    expected = program("fit --json --target price", houses, *as_flags(keywords), "--out", tmp_path / "theirs")
    result = siadmm.fit(houses, "price", **keywords, out=tmp_path / "ours")
    assert comparable(result.summary) == comparable(expected)
    assert dict(zip(result.features, result.coefficients, strict=True)) == expected["coefficients"]
    assert (result.alpha, result.intercept) == (expected["alpha"], expected["intercept"])
    assert result.figures == {file.stem: file.read_text() for file in (tmp_path / "theirs").glob("*.svg")}
    assert_same_files(tmp_path / "ours", tmp_path / "theirs", with_times=[])

    predictions = [float(line) for line in program("predict", tmp_path / "ours/fit.json", houses).split()[1:]]
    assert result.predict(houses).tolist() == predictions
    assert siadmm.predict(tmp_path / "theirs/fit.json", houses).tolist() == predictions


def test_the_version_and_the_back_ends(program):
    info = program("info --json")
    assert siadmm.__version__ == info["version"]
    assert {name: backend["available"] for name, backend in siadmm.backends().items()} == {
        name: backend["available"] for name, backend in info["backends"].items()
    }


def test_the_stubs_are_those_of_the_table(root):
    assert (root / "python/siadmm/_settings.pyi").read_text() == _settings.stub(), "run scripts/stubs"


def test_an_error_carries_its_keyword():
    for keywords in {"samples_per_n": 0}, {"rho": "large"}, {"defaults": "0.9"}, {"method": "dsa"}:
        with pytest.raises((ValueError, TypeError)) as caught:
            siadmm.solve("lasso", n=5, **keywords)
        assert [caught.value.setting] == [*keywords]


def test_a_message_leaves_the_users_own_text_alone(tmp_path):
    with pytest.raises(ValueError, match="my --samples 3.toml"):
        siadmm.solve(tmp_path / "my --samples 3.toml")


@pytest.mark.parametrize("method", ["si-admm", "exact", "sadm1"])
def test_a_results_settings_repeat_it_without_a_warning(method):
    first = siadmm.solve("lasso", n=5, method=method, outer=30, rho=50)
    settings = dict(first.settings)
    again = siadmm.solve(settings.pop("problem"), **settings)
    assert again.errors.tolist() == first.errors.tolist()
    assert not [warning for warning in again.warnings if "no effect" in warning]
