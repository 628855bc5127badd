"""Random tables with fill values, large responses, flat minima and rays, for every loss.

An answer that is called ok must be as good as SciPy's, and few may end as not converged.
SIADMM_UNTIDY_SEEDS asks for more of them.
"""

import os

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog, minimize

import siadmm
from siadmm import L1, Box, GaussianLoss, Problem, TableLoss

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")

SEEDS = range(int(os.environ.get("SIADMM_UNTIDY_SEEDS", "40")))
LOSSES = ["squared", "huber", "logistic", "squared-hinge"]
FILLS = [1e5, 1e7, 999_999_999, 1e13, 1e20, 9.96921e36]
EXCESS = 1e-6  # of the objective: ten times the last check's share


def costs(loss, margins, y):
    """Each row's value and slope."""
    if loss == "logistic":
        return np.logaddexp(0, -y * margins), -y * np.exp(-np.logaddexp(0, y * margins))
    residuals = margins - y
    if loss == "squared-hinge":
        residuals = np.where(y * margins < 1, residuals, 0)
    within = np.clip(residuals, -1, 1) if loss == "huber" else residuals
    return within * (2 * residuals - within), 2 * within


def objective(loss, X, y, x, l1, ridge):
    values = costs(loss, X.astype(np.longdouble) @ x, y)[0]
    return values.mean() + l1 * np.abs(x).sum() + ridge * x @ x / 2


def least(loss, X, y, l1, ridge, rows, signs=()):
    """Of the mean over `rows` rows, of which these are some. Each (j, sign) keeps sign * x[j] at most 0."""
    n = X.shape[1]

    def value_and_gradient(parts):
        x = parts[:n] - parts[n:]
        values, slopes = costs(loss, X @ x, y)
        gradient = X.T @ slopes / rows + ridge * x
        return values.sum() / rows + l1 * parts.sum() + ridge * x @ x / 2, np.r_[gradient, -gradient] + l1

    bounds = [(0, None)] * (2 * n)
    for j, sign in signs:
        bounds[j if sign > 0 else n + j] = (0, 0)
    options = {"ftol": 1e-15, "gtol": 1e-12}
    found = minimize(value_and_gradient, np.zeros(2 * n), jac=True, bounds=bounds, options=options)
    return found.fun, found.x[:n] - found.x[n:]


def random_table(rng, loss):
    X = rng.normal(size=(rng.integers(80, 300), rng.integers(2, 7)))
    signal = X @ rng.normal(size=X.shape[1]) / 2 + rng.logistic(size=len(X))
    penalty = rng.choice([0, 0, 1e-3, 0.05]), rng.choice([0, 0, 1e-2])
    return X, (signal if loss in ("squared", "huber") else np.sign(signal)), *penalty


def solve(rng, loss, X, y, l1, ridge):
    features = sp.csr_array(X) if rng.random() < 0.3 else X
    return siadmm.solve(Problem(TableLoss(features, y, loss=loss, ridge=ridge), L1(l1)), quiet=True)


def expect_few(failures):
    assert len(failures) <= len(SEEDS) / 20, failures


@pytest.mark.parametrize("loss", LOSSES)
def test_fill_values_among_the_features(loss):
    """A huge cell lets its coordinate fit its row for nothing, and holds it at 0, or to one side of 0."""
    failures = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        X, y, l1, ridge = random_table(rng, loss)
        count = rng.choice([1, 1, 2])
        rows, columns = (rng.choice(size, count, replace=False) for size in X.shape)
        X[rows, columns] = fills = rng.choice(FILLS[2:], count) * rng.choice([-1, 1], count)
        sides = [-np.sign(y[rows] * fills)] if loss in LOSSES[2:] else [[1] * count, [-1] * count]
        signs = [pair for own in sides for pair in zip(columns, own, strict=True)]
        best, _ = least(loss, np.delete(X, rows, 0), np.delete(y, rows), l1, ridge, len(y), signs)
        result = solve(rng, loss, X, y, l1, ridge)
        first = rows.argmin()
        assert f"row {rows[first] + 1}, column {columns[first] + 1} " in result.warnings[0], seed
        if result.status == "ok":
            assert objective(loss, X, y, result.x[0], l1, ridge) <= best * (1 + EXCESS), seed
        else:
            failures.append(seed)
    expect_few(failures)


@pytest.mark.parametrize("loss", LOSSES)
def test_fill_values_anywhere_are_never_wrongly_ok(loss):
    """Whole rows of them may be beyond float64. The rivals leave those rows out, and hold signs or not."""
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        X, y, l1, ridge = random_table(rng, loss)
        filled = rng.random(X.shape) < rng.choice([0.002, 0.02])
        filled[0, : rng.integers(1, X.shape[1] + 1)] = True
        X[filled] = rng.choice(FILLS)
        clean, columns = ~filled.any(1), np.flatnonzero(filled.any(0))
        rivals = [
            least(loss, X[clean], y[clean], l1, ridge, len(y), [(j, s) for j in columns for s in sides])[1]
            for sides in [(), (1,), (-1,), (1, -1)]
        ]
        result = solve(rng, loss, X, y, l1, ridge)
        if result.status == "ok":
            best = min(objective(loss, X, y, x, l1, ridge) for x in rivals)
            assert objective(loss, X, y, result.x[0], l1, ridge) <= best * (1 + EXCESS), seed


def test_a_fill_value_among_the_responses_pulls_as_any_far_one_does():
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        X, y, l1, ridge = random_table(rng, "huber")
        y[7] = 1e3
        best, _ = least("huber", X, y, l1, ridge, len(y))
        result = solve(rng, "huber", X, np.where(y == y[7], rng.choice(FILLS[1:]), y), l1, ridge)
        assert result.status == "ok" and "row 8 of f.target" in result.warnings[0], seed
        assert objective("huber", X, y, result.x[0], l1, ridge) <= best + 1e-12, seed  # rounding


def test_a_huge_response_does_not_hide_a_duality_gap():
    X, y, _, _ = random_table(np.random.default_rng(0), "huber")
    y[7] = 1e20
    problem = Problem(TableLoss(X, y, loss="huber", ridge=1e-4), L1(1e-3))
    assert siadmm.solve(problem, samples=20, reps=1, measure=False).summary["duality_gap"] > 1e-2


@pytest.mark.parametrize("loss", LOSSES[:2])
def test_large_responses(loss):
    """Huber's loss is then within 1 of twice the absolute residual, which a linear program minimises."""
    failures = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        X, y, l1, _ = random_table(rng, loss)
        (rows, n), unit = X.shape, 10.0 ** rng.integers(4, 13)
        rival = np.linalg.lstsq(X, y)[0]
        if loss == "huber":
            cost = np.r_[np.full(2 * n, l1), np.full(2 * rows, 2 / rows)]
            parts = linprog(cost, A_eq=np.c_[X, -X, np.eye(rows), -np.eye(rows)], b_eq=y).x
            rival = parts[:n] - parts[n : 2 * n]
        result = solve(rng, loss, X, unit * y, l1, 0)
        if result.status == "ok":
            own, best = (objective(loss, X, unit * y, x, l1, 0) for x in (result.x[0], unit * rival))
            assert own <= best * (1 + EXCESS), seed
        else:
            assert "separable" not in result.warnings[-1]
            failures.append(seed)
    expect_few(failures)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_flat_minimum_is_never_called_unique(loss):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        X, y, l1, _ = random_table(rng, loss)
        assert solve(rng, loss, X, y, l1, 0).unique, seed
        if loss == "huber" and seed % 2:  # a group whose middle responses lie far apart
            extra, l1 = np.arange(len(y)) < 4, 0
            y[:4] = [*rng.uniform(20, 40, 2), *rng.uniform(50, 150, 2)]
        elif loss == "squared-hinge" and seed % 2:  # a group with one label
            extra, l1 = np.arange(len(y)) < 4, 0
            y[:4] = 1
        else:
            extra = X[:, np.abs(least(loss, X, y, 0, 0, len(y))[1]).argmax()]
            l1 = min(l1, 1e-3)
        assert not solve(rng, loss, np.c_[X, extra], y, l1, 0).unique, seed


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("is_table", [True, False])
def test_a_ray_is_refused_exactly_where_the_linear_term_outweighs_the_loss(loss, is_table):
    """Along the first coordinate the loss ends with a slope of its own, or in a column of zeros with none."""
    for seed in SEEDS[: len(SEEDS) // 4]:
        rng = np.random.default_rng(seed)
        X, y, l1, _ = random_table(rng, loss)
        is_flat = loss.startswith("squared") or seed % 3 == 0
        if is_table:
            X = np.c_[0 * y, X] if is_flat else X[:, :1]
            f = TableLoss(X, y, loss=loss)
        else:  # with a truth of 0 there, the label says nothing of this feature
            f = GaussianLoss(truth=[0, 1], covariance=[float(not is_flat), 1], loss=loss)
            X, y = np.array([[0.0 if is_flat else np.sqrt(2 / np.pi)]] * 2), np.array([1, -1])
        slope = l1 + (2 * np.abs(X[:, 0]) if loss == "huber" else np.maximum(0, -y * X[:, 0])).mean()
        linear = -np.eye(X.shape[1] if is_table else 2)[0]
        keywords = {"quiet": True} if is_table or seed % 2 else {"quiet": True, "samples": 100, "reps": 1}
        keywords |= {} if is_table or "samples" in keywords else {"method": "exact"}
        with pytest.raises(ValueError, match=r"unbounded.*coordinate 1 of x rises"):
            siadmm.solve(Problem(f, L1(l1), linear=(1.2 * slope + 0.01) * linear), **keywords)
        assert siadmm.solve(Problem(f, L1(l1), linear=0.8 * slope * linear), **keywords).status == "ok", seed
        assert siadmm.solve(Problem(f, Box(-9, 9), linear=(slope + 1) * linear), **keywords).status == "ok"


@pytest.mark.parametrize(
    ("loss", "covariance", "right"), [("squared-hinge", 1, 0.269477), ("logistic", 5, 0.4695067)]
)
def test_strong_labels_have_a_solution(loss, covariance, right):
    """By symmetry it is a multiple of the truth, which one-dimensional quadrature gives."""
    f = GaussianLoss(truth=np.ones(100), covariance=covariance, loss=loss)
    result = siadmm.solve(Problem(f, L1(1e-3)), samples=200, reps=1)
    np.testing.assert_allclose(result.x_solution, right, atol=1e-5, equal_nan=False)


def test_one_label_is_named_and_a_penalty_that_is_there_is_not_advised():
    X = np.c_[np.random.default_rng(0).normal(size=(50, 2)), np.ones(50)]
    with pytest.raises(ValueError, match="the same label in every row"):
        siadmm.solve(Problem(TableLoss(X, np.zeros(50), loss="logistic"), L1(0.01), A=np.eye(3)[:2]))
    with pytest.raises(ValueError, match=r"is separable.*so add a ridge$"):
        siadmm.solve(Problem(TableLoss(X, np.sign(X[:, 0]), loss="logistic"), L1(0.01), A=np.eye(3)[1:]))


def test_fit_names_a_huge_cell_and_a_long_tail_is_none():
    rng = np.random.default_rng(0)
    data = {"a": rng.normal(size=2000), "tail": rng.lognormal(0, 3, 2000), "y": rng.normal(size=2000)}
    assert siadmm.fit(data, "y", alpha=0.1, quiet=True).warnings == []
    del data["tail"]
    data["a"][4] = 999_999_999
    assert 'row 5, column "a", holds 999999999' in siadmm.fit(data, "y", alpha=0.1, quiet=True).warnings[0]
