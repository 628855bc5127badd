"""A result's settings repeat it, and work that is the same is done once."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import siadmm
from siadmm import L1, GaussianLoss, Problem

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"
OWN = Problem(GaussianLoss(truth=[1, 0, -2]), L1(0.1))
FEW = {"samples": 3000, "reps": 2}


def again(function, problem, settings):
    result = function(**{"problem": problem, **settings})
    assert not any("no effect" in warning for warning in result.warnings), result.warnings
    return result


@pytest.mark.parametrize(
    ("problem", "keywords"),
    [
        ("lasso", {"n": 5, "method": "saa", "rho": 30, **FEW}),
        ("lasso", {"n": 5, "method": "sadm1", "gamma": 1.5, "ball": 3, "tol": 1e-3, **FEW}),
        ("lasso", {"n": 5, "loss": "logistic", "minibatch": "auto", "start": 0.5, **FEW}),
        ("lasso", {"n": 5, "method": "exact", "seed": 3, "reps": 3, "tol": 1e-6}),
        ("regression", {"n": 4, "method": "dsa", "ball": np.inf, **FEW}),
        (siadmm.lasso(n=6, l1=0.3), FEW),
        (OWN, {"weight": 0.5, **FEW}),
        (EXAMPLES / "group_lasso.toml", {"weight": 0.5, **FEW}),
        (EXAMPLES / "two_agents.toml", FEW),
        (EXAMPLES / "fused_lasso.toml", {"reps": 3, "gamma": 1.2}),
        (EXAMPLES / "graph_logistic.toml", {"passes": 2, "reps": 2}),
    ],
)
def test_a_runs_settings_repeat_it_even_from_json(problem, keywords):
    first = siadmm.solve(problem, **keywords)
    second = again(siadmm.solve, problem, json.loads(json.dumps(first.settings)))
    assert np.array_equal(first.x, second.x) and first.settings == second.settings


@pytest.mark.parametrize(
    "keywords",
    [
        {"alpha": 0.1},
        {"cv": 5, "standardize": True, "seed": 3, "path_length": 9},
        {"alpha": 0.1, "bootstrap": 5, "l1_ratio": 0.5, "penalty_weights": {"area": 0}},
        {"alpha": [1, 2], "method": "admm"},
    ],
)
def test_a_fits_settings_repeat_it(keywords):
    houses = pd.read_csv(EXAMPLES / "houses.csv")
    for data in (EXAMPLES / "houses.csv", houses):
        first = siadmm.fit(data, "price", **keywords)
        second = siadmm.fit(**{"data": data, "target": "price", **first.settings})
        assert np.array_equal(first.table, second.table) and first.warnings == second.warnings


def test_a_comparisons_settings_repeat_it():
    first = siadmm.compare("lasso", n=5, samples=2000, reps=[2, 4])
    assert np.array_equal(
        again(siadmm.compare, "lasso", first.settings).trials["error_mean"], first.trials["error_mean"]
    )


def test_matrices_that_were_keywords_are_repeated_or_asked_for():
    first = siadmm.solve(OWN, P=[1, 2, 3], Q=[3, 1, 1], start=sp.csr_array([[0, 1.0, 0]]), **FEW)
    assert np.array_equal(again(siadmm.solve, OWN, pickle.loads(pickle.dumps(first)).settings).x, first.x)
    with pytest.raises(ValueError, match="the matrix itself"):
        siadmm.solve(OWN, **json.loads(json.dumps(first.settings)))


def test_a_changed_setting_or_file_is_still_noticed(tmp_path):
    first = siadmm.solve("lasso", n=5, method="saa", rho=30, **FEW)
    assert first.settings["ignored"] == "rho"
    assert siadmm.solve(**first.settings | {"ball": 7}).warnings[0].startswith("ball has no effect")
    with pytest.raises(ValueError, match="names of settings"):
        siadmm.solve("lasso", ignored="rho,rhi")
    path = tmp_path / "p.toml"
    path.write_text(
        "[f]\ncovariance = 1\nnoise_variance = 1\ntruth = [1, 2]\n[g]\npenalty = 'l1'\nweight = 1\n"
    )
    first = siadmm.solve(path, **FEW)
    path.write_text(path.read_text().replace("2]", "3]"))
    with pytest.raises(ValueError, match="the problem has changed"):
        siadmm.solve(**first.settings)


@pytest.mark.parametrize(
    ("problem", "keywords"),
    [
        ("lasso", {"n": [6, 9], "loss": ["huber", "logistic"], "instance_seed": [1, 2], **FEW}),
        ("lasso", {"n": 8, "method": ["saa", "sadm1"], "rho": [20, 40], "l1": [0.1, 1], **FEW}),
        ("lasso", {"n": 8, "method": "saa", "l1_rule": [1, 2], "noise_df": 5, "samples_per_n": [20, 40]}),
        ("lasso", {"n": 5, "method": "exact", "outer": [3, 9]}),
        ("regression", {"n": 4, "density": [0.5, 1], "method": ["si-admm", "dsa"], **FEW}),
        (OWN, {"weight": [0.1, 1], **FEW}),
        (EXAMPLES / "fused_lasso.toml", {"weight": [0.01, 0.1]}),
        (EXAMPLES / "graph_logistic.toml", {"weight": [1e-3, 1e-2], "passes": 2, "reps": 2}),
    ],
)
def test_the_settings_of_a_sweep_and_of_each_cell_repeat_it(problem, keywords):
    first = siadmm.sweep(problem, precision="f64", **keywords)
    second = again(siadmm.sweep, problem, json.loads(json.dumps(first.settings)))
    for cell, repeated in zip(first.results, second.results, strict=True):
        assert np.array_equal(cell.first_estimate, repeated.first_estimate)
        # Cells that share samples sum in another order, and saa's start from each other.
        alone = again(siadmm.solve, problem, cell.settings)
        np.testing.assert_allclose(alone.first_estimate, cell.first_estimate, 0, 1e-6, equal_nan=False)


@pytest.mark.parametrize(
    ("keywords", "cells", "pairs"),
    [
        ({"minibatch": [1, "auto", 4], "method": ["si-admm", "sadm1"]}, 4, 3),
        ({"rho": [10, 20], "method": ["saa", "sadm1"], "l1": [0.1, 1]}, 6, 4),
        ({"estimate": ["last", "average"], "method": "sadm1"}, 1, 0),
        ({"loss": ["squared", "huber"], "threshold": [1, 2]}, 3, 0),
        ({"loss": ["squared", "logistic"], "noise_variance": [1, 2]}, 3, 0),
        ({"seed": [0, 1], "method": ["exact", "si-admm"], "samples": None, "outer": 4}, 3, 2),
        ({"precision": ["f32", "f64"], "method": "exact", "samples": None, "outer": 4}, 1, 0),
        ({"preset": ["tuned", "paper"], "method": "saa"}, 1, 0),
        ({"threads": [1, 2]}, 2, 1),
    ],
)
def test_cells_that_are_the_same_work_are_one(keywords, cells, pairs):
    keywords = {"n": 6, "exact_lasso": True, **FEW, **keywords}
    merged, every = (siadmm.sweep("lasso", defaults=name, **keywords) for name in (None, "1.2"))
    assert (len(merged.cells), len(merged.pairs)) == (cells, pairs)
    assert set(merged.cells["error_mean"]) == set(every.cells["error_mean"])
    assert merged.figures


def test_a_cell_is_drawn_at_every_value_that_it_stands_for():
    swept = siadmm.sweep("lasso", n=6, rho=[10, 20, 40], method=["saa", "sadm1"], **FEW)
    lines = {line.get_label(): line for line in swept.plot().axes[0].lines}
    assert list(lines["saa"].get_xdata()) == [10, 20, 40] and len(set(lines["saa"].get_ydata())) == 1


def test_the_l1_rule_takes_the_variance_of_students_noise():
    keywords = {"n": 20, "l1_rule": 1, "samples": 3000, "reps": 1}
    right = 2 * np.sqrt(5 * (5 * 3) * 2 * np.log(20) / 3000)
    assert siadmm.sweep("lasso", noise_df=3, **keywords).cells[0]["l1"] == pytest.approx(right)
    with pytest.raises(ValueError, match="finite variance"):
        siadmm.sweep("lasso", noise_df=2, loss="huber", **keywords)
