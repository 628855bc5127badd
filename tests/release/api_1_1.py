"""A program written against 1.1.0 that uses every public name and keyword of the package.

It must run, unedited, in every later release. Its argument is a folder to work in.
"""

import dataclasses
import sys
import warnings
from pathlib import Path

import numpy as np

import siadmm
from siadmm.estimators import ElasticNet, ElasticNetCV, Lasso, LassoCV

EXAMPLES = Path(__file__).parents[2] / "examples"
INSTANCE = {"n": 6, "density": 0.5, "correlation": 0.2, "noise_variance": 1, "instance_seed": 1}
MACHINE = {
    "seed": 1,
    "precision": "f64",
    "threads": 1,
    "device": 0,
    "quiet": True,
    "progress": lambda _: None,
}
TUNING = {"preset": "tuned", "steps": "shifted", "schedule": "geometric", "inner": 50, "eta": 0.9, "power": 2}
TUNING |= {"floor": False, "remainder": "merge", "estimate": "average", "blocks": False, "gamma": 1}
TUNING |= {"ball": 50, "bound": False, "first_rep": 0, "outer": None, "samples": 2000, "samples_per_n": None}
TUNING |= {"method": "si-admm", "rho": 8}
ONE_PROBLEM = {"P": 0, "Q": 0, "measure": True, "scale": False, "adapt": False, "tol": 1e-6}
FORMAT = {"format": "csv", "delimiter": "comma", "decimal": "point", "header": True, "index_base": "auto"}


def has(thing, names):
    missing = [name for name in names.split() if not hasattr(thing, name)]
    assert not missing, missing


def run_studies(folder):
    saving = {"backend": "cpu", "reps": 2, "force": False, "resume": True, "checkpoint_seconds": 10}
    every = INSTANCE | MACHINE | TUNING | {"l1": 0.1}
    result = siadmm.solve("lasso", **every, **ONE_PROBLEM, **saving, out=folder / "run")
    has(
        result,
        "status settings warnings summary x y errors trajectory x_solution y_solution unique objective",
    )
    has(result, "multiplier primal_residual dual_residual first_estimate figures")
    assert isinstance(result, siadmm.Result) and result.x.shape == (2, 6) and result.errors.max() < 0.1
    assert isinstance(result.figures["convergence"], siadmm.Figure) and len(result.to_frame()) > 1

    swept = siadmm.sweep(
        "lasso", **every | {"l1": [0.1, 1]}, **saving, exact_lasso=True, out=folder / "sweep"
    )
    has(swept, "status settings warnings summary cells results figures to_frame")
    assert isinstance(swept, siadmm.SweepResult) and swept.cells["l1"].tolist() == [0.1, 1]
    np.testing.assert_allclose(swept.results[0].errors, result.errors, rtol=1e-8)

    compared = siadmm.compare("lasso", **every, **ONE_PROBLEM, reps=[1, 2], backends=["reference", "cpu"])
    has(compared, "status settings warnings summary trials gpu_wins_from notes to_frame")
    assert isinstance(compared, siadmm.Comparison) and compared.agree

    forecast = siadmm.solve(siadmm.regression(**INSTANCE), samples=100, reps=3, dry_run=True)
    has(forecast, "memory_bytes seconds warnings cells to_frame")
    assert isinstance(forecast, siadmm.Forecast) and forecast.samples_drawn == 300
    assert siadmm.backends()["cpu"]["available"] and siadmm.__version__.startswith("1.")
    assert issubclass(siadmm.MachineError, RuntimeError) and issubclass(siadmm.SiadmmWarning, UserWarning)


def solve_own_problems():
    covariance = siadmm.Autoregressive(variance=1, correlation=0.5, intercept=False)
    gaussian = siadmm.GaussianLoss(truth=[1, 0], covariance=covariance, noise_variance=1)
    custom = siadmm.CustomLoss(
        lambda v, z: v - z, dimension=2, normals=2, strong_convexity=1, lipschitz=1, sample_lipschitz=1
    )
    for f, g in [
        (gaussian, siadmm.GroupL1(weight=1, groups=[2])),
        (gaussian, siadmm.Box(lower=0, upper=1)),
        (
            siadmm.TableLoss(features=np.eye(2), target=[1, 2]),
            siadmm.ElasticNetPenalty(weight=1, l1_ratio=0.5),
        ),
        (custom, siadmm.CustomPenalty(prox=lambda v, step: v)),
    ]:
        problem = siadmm.Problem(f=f, g=g, A=1, B=-1, b=0, solution=[0, 0], settings={"rho": 2})
        assert siadmm.solve(problem, outer=12, reps=1).status == "ok"
    steps = siadmm.Problem(
        siadmm.TableLoss(1, [0, 0, 3]), siadmm.L1(weight=100), A=siadmm.differences(3, order=1)
    )
    rows = siadmm.CompressedRows(
        (2, 3), np.array([0, 2, 4]), np.array([0, 1, 1, 2]), np.array([-1.0, 1, -1, 1])
    )
    for problem in steps, dataclasses.replace(steps, A=rows):
        np.testing.assert_allclose(siadmm.solve(problem).x, [[1, 1, 1]])
    assert siadmm.read_problem_file(EXAMPLES / "two_agents.toml").settings["rho"] == 2
    assert len(siadmm.lasso(**INSTANCE, l1=1).f.truth) == 6


def fit_tables(folder):
    houses = EXAMPLES / "houses.csv"
    path = {"alpha": None, "path_length": 5, "alpha_min_ratio": 0.01, "fixed_grid": True, "l1_ratio": 0.9}
    model = {"standardize": True, "intercept": True, "positive": False, "penalty_weights": {}, "folds": None}
    columns = {"drop": [], "categorical": [], "weights": None, "fold_groups": None, "missing": "refuse"}
    solving = {"cv": 3, "bootstrap": 4, "resample": "rows", "method": "descent", "tol": 1e-8, "outer": 9000}
    every = path | model | columns | solving | FORMAT | MACHINE
    fitted = siadmm.fit(houses, "price", **every, backend="cpu", out=folder / "fit", force=True)
    has(fitted, "alpha coefficients intercept objective duality_gap features target rows table path chosen")
    has(fitted, "path_coefficients fold_errors alpha_max alpha_1se scales categorical fits unconverged notes")
    has(
        fitted,
        "worst_relative_gap method backend hardware seconds warnings summary settings figures to_frame",
    )
    assert isinstance(fitted, siadmm.FitResult) and fitted.status == "ok"
    predictions = siadmm.predict(folder / "fit/fit.json", houses, **FORMAT, missing="refuse")
    np.testing.assert_array_equal(predictions, fitted.predict(houses))

    X = np.random.default_rng(0).normal(size=(40, 3))
    for estimator in (
        Lasso(alpha=0.01),
        ElasticNet(alpha=0.01, l1_ratio=0.5),
        LassoCV(cv=3),
        ElasticNetCV(cv=3),
    ):
        assert estimator.fit(X, X @ [1, 0, -2]).score(X, X @ [1, 0, -2]) > 0.99


if __name__ == "__main__":
    warnings.simplefilter("ignore", siadmm.SiadmmWarning)
    run_studies(Path(sys.argv[1]))
    solve_own_problems()
    fit_tables(Path(sys.argv[1]))
