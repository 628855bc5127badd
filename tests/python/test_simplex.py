"""A box with a total or a budget, against the same problem with its sum as one more row of the constraint."""

import dataclasses
import pickle

import numpy as np
import pytest

import siadmm
from siadmm import Box, GaussianLoss, Problem, TableLoss, zero_loss

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")


def random_problems(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 9)
    X, loss = rng.normal(size=(40, n)), ["squared", "huber", "logistic", "squared-hinge", "zero"][seed % 5]
    y = X @ rng.normal(size=n) + rng.logistic(size=40)
    f = zero_loss(n) if loss == "zero" else TableLoss(X, np.sign(y) if seed % 5 > 1 else y, loss=loss)
    A = np.eye(n) if rng.random() < 0.5 else np.r_[np.eye(n), rng.normal(size=(2, n))]
    m = len(A)
    B = -np.eye(m) if rng.random() < 0.6 else np.triu(rng.normal(size=(m, m)), 1) / 4 - np.eye(m)
    inside = np.linalg.solve(-B, A @ rng.normal(size=n))
    lower, upper = inside - rng.choice([0, 0.3, 2], m), inside + rng.choice([0.3, 2, np.inf], m)
    most, is_total = inside.sum(), rng.random() < 0.5
    linear = rng.normal(size=n) if loss == "zero" else None
    box = Box(lower, upper, **{"total" if is_total else "budget": most})
    lifted = Box(np.r_[lower, most if is_total else -np.inf], np.r_[upper, most])
    wider = np.block([[B, np.zeros((m, 1))], [np.ones(m), -1]])
    return (
        Problem(f, box, A=A, B=-1 if np.array_equal(B, -np.eye(m)) else B, linear=linear),
        Problem(f, lifted, A=np.r_[A, np.zeros((1, n))], B=wider, linear=linear),
    )


def expect_feasible(box, y):
    assert ((y >= box.lower) & (y <= box.upper)).all()
    excess = y.sum(1) - (box.budget if box.total is None else box.total)
    assert (excess if box.total is None else np.abs(excess)).max() <= 1e-14 * np.abs(y).sum(1).max()


def test_exact_solves_agree_with_the_sum_as_a_row():
    for seed in range(150):
        problem, lifted = random_problems(seed)
        own, right = (siadmm.solve(each, quiet=True) for each in (problem, lifted))
        assert (own.status, right.status) == ("ok", "ok"), seed
        assert own.objective == pytest.approx(right.objective, rel=1e-8, abs=1e-9), seed  # both stop at 1e-11
        expect_feasible(problem.g, own.y)


@pytest.mark.parametrize("box", [Box(0, total=1), Box(0, 0.8, budget=1), Box(total=1), Box(0, budget=9)])
@pytest.mark.parametrize(
    "keywords", [{}, {"estimate": "average"}, {"minibatch": "auto"}, {"preset": "paper"}, {"scale": True}]
)
def test_stochastic_estimates_are_feasible_and_near_the_projection(box, keywords):
    truth = np.array([1.0, 0.6, -0.5, 0.1])
    right = [[0.7, 0.3, 0, 0], [0.7, 0.3, 0, 0], truth - 0.05, [1, 0.6, 0, 0.1]][
        2 if box.lower < 0 else 3 if box.budget == 9 else 0
    ]
    result = siadmm.solve(Problem(GaussianLoss(truth=truth, covariance=4), box), samples=50_000, **keywords)
    np.testing.assert_allclose(result.x_solution, right, atol=1e-10, equal_nan=False)
    expect_feasible(box, result.y)
    assert result.errors.mean() < 0.01 and result.warnings == []  # noise leaves 1e-3 in the paper's iterate


def test_steps_on_a_table_close_the_duality_gap():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 5))
    f = TableLoss(X, np.sign(X @ [2, 1, -1, 0, 1] + rng.logistic(size=300)), loss="logistic", ridge=0.01)
    result = siadmm.solve(Problem(f, Box(0, total=1)), passes=60, reps=2, precision="f64")
    assert result.summary["duality_gap"] < 1e-6 and abs(result.summary["objective_gap"]["mean"]) < 1e-8
    expect_feasible(Box(0, total=1), result.x)


def test_the_sum_counts_in_the_proofs_of_no_answer():
    f = GaussianLoss(truth=[1, 2])
    with pytest.raises(ValueError, match=r"is infeasible.*the sum that y may have"):
        siadmm.solve(Problem(f, Box([0, 0, 2], total=3), A=[[1, 0], [0, 1], [1, 1]]), method="exact")
    lp = Problem(zero_loss(), Box(0, budget=1), linear=[-1, -2])
    assert siadmm.solve(lp).x[0] == pytest.approx([0, 1], rel=1e-15, abs=0)  # the sum is right to rounding
    with pytest.raises(ValueError, match="unbounded"):
        siadmm.solve(dataclasses.replace(lp, g=Box(total=1)))
    separable = TableLoss([[1, 1], [-1, -2]], [1, -1], loss="logistic")
    np.testing.assert_allclose(siadmm.solve(Problem(separable, Box(0, budget=1))).x[0], [0, 1], atol=1e-9)


@pytest.mark.parametrize(
    ("box", "message"),
    [
        (Box(0, total=1, budget=1), "budget is given beside total"),
        (Box(1, budget=1), "budget is 1, but the lower bounds add up to 2"),
        (Box(0, 1, total=3), "total is 3, but the upper bounds add up to 2"),
        (Box(total=np.inf), "total holds inf"),
    ],
)
def test_a_sum_that_cannot_be_met_is_refused(box, message):
    with pytest.raises(ValueError, match=message):
        siadmm.solve(Problem(GaussianLoss(truth=[1, 2]), box))


def test_a_file_a_pickle_and_a_checkpoint_keep_the_sum(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text("[f]\nlinear = [-1, -2]\n[g]\npenalty = 'box'\nlower = 0\nbudget = 15\n")
    problem = pickle.loads(pickle.dumps(siadmm.read_problem_file(path)))
    assert (problem.g.total, problem.g.budget) == (None, 15) and "total" not in repr(problem.g)
    assert siadmm.solve(path, out=tmp_path / "out").objective == pytest.approx(-30)
    path.write_text(path.read_text().replace("budget", "total"))
    with pytest.raises(ValueError, match="problem_checksum was"):
        siadmm.solve(path, out=tmp_path / "out", resume=True)
