"""What users wrote and stored with a released package still works."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import siadmm


@pytest.fixture(scope="module", params=["1.1.0", "1.2.0"])
def version(request):
    return request.param


@pytest.fixture(scope="module")
def stored(root, version):
    return pickle.loads((root / "tests/release" / version / "results.pickle").read_bytes())


@pytest.mark.parametrize("program", ["api_1_1.py", "api_1_2.py"])
def test_a_program_written_for_a_release_runs(root, tmp_path, program):
    command = [sys.executable, "-B", root / "tests/release" / program, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_pickled_results_open_whole(stored, version):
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
    assert stored["fit"].summary["version"] == version


def test_pickled_problems_give_their_results_again(stored):
    # Instruction sets agree to 1e-8 in float64.
    again = siadmm.solve(stored["lasso"], samples=2000, reps=2, precision="f64", backend="cpu")
    np.testing.assert_allclose(again.errors, stored["run"].errors, rtol=1e-8, equal_nan=False)
    np.testing.assert_allclose(siadmm.solve(stored["problem"]).x, stored["solved"].x, equal_nan=False)


def test_the_settings_of_an_old_result_still_give_that_result(stored):
    settings = dict(stored["run"].settings)
    again = siadmm.solve(settings.pop("problem"), **settings)
    np.testing.assert_allclose(again.errors, stored["run"].errors, rtol=1e-8, equal_nan=False)


def test_stored_fits_predict_as_they_did(root, stored, version):
    houses, recorded = root / "examples/houses.csv", root / "tests/release" / version
    expected = np.loadtxt(recorded / "predictions.csv", skiprows=1)
    assert json.loads((recorded / "fit.json").read_text())["version"] == version
    np.testing.assert_allclose(siadmm.predict(recorded / "fit.json", houses), expected, rtol=1e-14)
    fit, features = (
        stored["fit"],
        np.genfromtxt(houses, delimiter=",", names=True, deletechars="", replace_space=" "),
    )
    by_hand = fit.intercept + sum(
        c * features[f] for f, c in zip(fit.features, fit.coefficients, strict=True)
    )
    np.testing.assert_allclose(fit.predict(houses), by_hand, rtol=1e-12, equal_nan=False)
