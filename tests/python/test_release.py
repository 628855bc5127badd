"""What users wrote and stored with a released package still works."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import siadmm


@pytest.fixture(scope="module")
def stored(root):
    return pickle.loads((root / "tests/release/1.1.0/results.pickle").read_bytes())


def test_the_program_written_for_1_1_runs(root, tmp_path):
    command = [sys.executable, "-B", root / "tests/release/api_1_1.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_pickled_results_open_whole(stored):
    for name in "run", "solved", "sweep", "forecast", "comparison", "fit":
        result = stored[name]
        assert type(result).__name__ in repr(result)
        assert len(result.to_frame()) > 0
        for field in dir(result):
            getattr(result, field)  # a field that a later release adds must have a default
        for field in result.__dataclass_fields__:
            getattr(result, field)
    assert "<svg" in stored["run"].figures["convergence"]
    assert stored["sweep"].figures and stored["fit"].figures
    assert stored["fit"].summary["version"] == "1.1.0"


def test_pickled_problems_give_their_results_again(stored):
    # Instruction sets agree to 1e-8 in float64.
    again = siadmm.solve(stored["lasso"], samples=2000, reps=2, precision="f64", backend="cpu")
    np.testing.assert_allclose(again.errors, stored["run"].errors, rtol=1e-8, equal_nan=False)
    np.testing.assert_allclose(siadmm.solve(stored["problem"]).x, stored["solved"].x, equal_nan=False)


def test_the_settings_of_an_old_result_still_give_that_result(stored):
    settings = dict(stored["run"].settings)
    again = siadmm.solve(settings.pop("problem"), **settings)
    np.testing.assert_allclose(again.errors, stored["run"].errors, rtol=1e-8, equal_nan=False)


def test_stored_fits_predict_as_they_did(root, stored):
    houses, recorded = root / "examples/houses.csv", root / "tests/release/1.1.0"
    expected = np.loadtxt(recorded / "predictions.csv", skiprows=1)
    assert json.loads((recorded / "fit.json").read_text())["version"] == "1.1.0"
    np.testing.assert_allclose(siadmm.predict(recorded / "fit.json", houses), expected, rtol=1e-14)
    fit, features = (
        stored["fit"],
        np.genfromtxt(houses, delimiter=",", names=True, deletechars="", replace_space=" "),
    )
    by_hand = fit.intercept + sum(
        c * features[f] for f, c in zip(fit.features, fit.coefficients, strict=True)
    )
    np.testing.assert_allclose(fit.predict(houses), by_hand, rtol=1e-12, equal_nan=False)
