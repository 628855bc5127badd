"""What a result says of itself: its intervals, whether it has converged, and where its objective is taken."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import stats

import siadmm
from siadmm import L1, Box, CustomLoss, GaussianLoss, Problem, TableLoss

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")


def gamma_interval(errors):
    """Along the last axis."""
    shape = (errors.mean(-1) / stats.sem(errors, axis=-1)) ** 2
    tail = stats.norm.sf(stats.t.ppf(0.975, errors.shape[-1] - 1))
    return errors.mean(-1) * shape / np.array([stats.gamma.isf(tail, shape), stats.gamma.ppf(tail, shape)])


@pytest.mark.parametrize(("n", "reps"), [(2, 2), (3, 3), (10, 16), (100, 16), (100, 400)])
def test_the_interval_of_errors_is_the_gamma_distributions(n, reps):
    result = siadmm.solve("lasso", n=n, samples=100 * n, reps=reps)
    error = result.summary["error"]
    # Student's quantile has five or six digits, which the far tail of two replications magnifies.
    np.testing.assert_allclose(
        [error["ci95_low"], error["ci95_high"]], gamma_interval(result.errors), 1e-3, equal_nan=False
    )
    assert (result.trajectory["error_ci95_low"] > 0).all()


@pytest.mark.parametrize(
    "keywords", [{"n": 10, "samples": 4000}, {"n": 100, "samples": 10_000, "minibatch": "auto"}]
)
def test_the_interval_covers_the_mean_of_sixteen_replications(keywords):
    """The test above ties the formula to the product. 100,000 intervals leave a standard error of 0.08%."""
    errors = siadmm.solve("lasso", reps=200_000 // keywords["n"], **keywords).errors
    groups = np.random.default_rng(0).choice(errors, (100_000, 16))
    low, high = gamma_interval(groups)
    assert np.mean((low <= errors.mean()) & (errors.mean() <= high)) >= 0.93


def test_averages_over_instances_have_skewed_intervals():
    (average,) = siadmm.sweep("lasso", n=5, samples=3000, reps=2, instance_seed=[0, 1]).averages
    for name, mean in [("error", average["error_mean"]), ("truth_error", average["truth_error"])]:
        assert 0 < mean - average[f"{name}_ci95_low"] < min(mean, average[f"{name}_ci95_high"] - mean)


@pytest.mark.parametrize(
    ("keywords", "warns"),
    [
        ({"noise_df": 4}, True),
        ({"noise_df": 2.2, "method": "saa"}, True),
        ({"noise_df": 4.5}, False),
        ({"noise_df": 2.2, "loss": "huber"}, False),
        ({"noise_df": 3, "measure": False}, False),
    ],
)
def test_errors_with_no_finite_variance_bring_a_warning(keywords, warns):
    result = siadmm.solve("lasso", n=5, samples=20_000, **keywords)
    assert any("no finite variance" in warning for warning in result.warnings) == warns


@pytest.mark.parametrize("measure", [True, False])
@pytest.mark.parametrize(
    "keywords",
    [
        {"n": 100, "samples": 12_000},
        {"n": 20, "samples": 20_000, "minibatch": "auto"},
        {"n": 10, "samples": 20_000, "method": "sadm1"},
        {"n": 10, "samples": 50_000, "loss": "logistic"},
        {"n": 10, "samples": 50_000, "loss": "squared-hinge"},
        {"n": 10, "samples": 50_000, "loss": "huber"},
    ],
)
def test_a_start_that_spoils_the_estimate_is_named(keywords, measure):
    near = siadmm.solve("lasso", reps=4, **keywords)
    assert near.warnings == []
    assert siadmm.solve("lasso", reps=4, start=near.x, measure=measure, **keywords).warnings == []
    for start in [1, 3, 10, 100, 1000]:
        far = siadmm.solve("lasso", reps=4, start=start, measure=measure, **keywords)
        is_spoilt = ((far.x - near.x_solution) ** 2).sum(1).mean() > 30 * near.errors.mean()
        assert not is_spoilt or any("start" in warning for warning in far.warnings), start
    assert is_spoilt


def test_the_budget_that_is_advised_for_a_far_start_does():
    needed = siadmm.solve("lasso", n=10, samples=3000, start=100).summary["samples_needed"]
    far, near = (siadmm.solve("lasso", n=10, samples=needed, start=start) for start in (100, 0))
    assert far.warnings == [] and far.errors.mean() < 10 * near.errors.mean()


def test_a_built_in_problem_is_held_to_its_samples_in_every_cell():
    cells = siadmm.sweep("lasso", n=10, samples=20_000, method="sadm1", rho=1e6, l1=[0.1, 0.2]).cells
    assert all("times what noise explains" in warnings for warnings in cells["warnings"])


def sites():
    """Four copies of y, which a tiny rho leaves far apart."""
    rng = np.random.default_rng(0)
    parts = [rng.normal(size=(200, 5)) for _ in range(4)]
    labels = np.concatenate([np.sign(part @ rng.normal(size=5) + rng.logistic(size=200)) for part in parts])
    copies = TableLoss(sp.block_diag(parts, format="csr"), labels, loss="logistic", ridge=1e-3)
    return Problem(copies, L1(1e-3), B=-np.tile(np.eye(5), (4, 1)))


FAR_APART = {"samples": 20_000, "reps": 2, "rho": 1e-5, "scale": False}


def test_the_objective_is_taken_where_one_block_gives_the_other():
    result = siadmm.solve(sites(), **FAR_APART)
    assert result.summary["objective_is_feasible"] and (result.trajectory["objective_gap_mean"] > 0).all()

    truth, differences = np.arange(6.0) % 2, np.diff(np.eye(6), axis=0)
    result = siadmm.solve(Problem(GaussianLoss(truth=truth), L1(0.5), A=differences), **FAR_APART)
    right = ((result.x - truth) ** 2).sum(1) + 1 + 0.5 * np.abs(result.x @ differences.T).sum(1)
    own = result.summary["optimal_objective"] + result.summary["objective_gap"]["mean"]
    assert own == pytest.approx(right.mean(), rel=1e-12)

    copies = np.tile(np.eye(2), (3, 1))
    result = siadmm.solve(
        Problem(GaussianLoss(truth=truth**2 + np.arange(6)), L1(0.5), B=-copies), **FAR_APART
    )
    right = ((result.y @ copies.T - truth - np.arange(6)) ** 2).sum(1) + 1 + 0.5 * np.abs(result.y).sum(1)
    own = result.summary["optimal_objective"] + result.summary["objective_gap"]["mean"]
    assert own == pytest.approx(right.mean(), rel=1e-12)


def test_an_objective_below_the_optimum_is_called_infeasible_and_is_not_drawn():
    agree = np.kron(np.diff(np.eye(4), axis=0), np.eye(5))
    problem = dataclasses.replace(sites(), g=Box(0, 0), A=agree, B=-1)
    result = siadmm.solve(problem, **FAR_APART)
    assert result.summary["objective_gap"]["mean"] < -0.1 and not result.summary["objective_is_feasible"]
    assert any("not feasible" in warning for warning in result.warnings)
    swept = siadmm.sweep(problem, **FAR_APART | {"rho": [1e-5, 1e-4]})
    assert "not feasible" in swept.summary["notes"][0]
    for figure in (result.figures["objective"], *list(swept.figures.values())[:3]):
        assert "not feasible, and below" in figure and "reaches 0" not in figure


def test_only_a_dry_run_calls_a_loss_to_time_it():
    calls = []

    def gradient(v, z):
        calls.append(1)
        return v - z

    loss = CustomLoss(gradient, dimension=2, normals=2, strong_convexity=1, lipschitz=1, sample_lipschitz=1)
    assert siadmm.solve(Problem(loss, L1(0)), samples=500, reps=2, dry_run=True).seconds > 0 and calls
    calls.clear()
    result = siadmm.solve(Problem(loss, L1(0)), samples=500, reps=2)
    assert len(calls) <= 2 * result.summary["samples"] + 16  # which check its constants
