"""Problems on which a method can deceive itself, with answers from SciPy or by hand."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from scipy.optimize import linprog

import siadmm
from siadmm import L1, Box, CustomLoss, CustomPenalty, GaussianLoss, Problem, TableLoss, zero_loss

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")

# The solver stops within 1e-11 of a solution's size, and SciPy's answers are good to about 1e-9.
CLOSE = {"rtol": 1e-7, "atol": 1e-8, "equal_nan": False}


def solved(problem, **keywords):
    result = siadmm.solve(problem, quiet=True, **keywords)
    assert result.status == "ok", result.warnings
    return result


def quantile_regression(share):
    rng = np.random.default_rng(0)
    X = np.c_[np.ones(60), rng.normal(size=(60, 2))]
    y = X @ [0, 1, 2] + rng.standard_t(2, 60)
    cost = np.r_[np.zeros(3), [share] * 60, [1 - share] * 60]
    bounds = [(None, None)] * 3 + [(0, None)] * 120
    return X, y, linprog(cost, A_eq=np.c_[X, np.eye(60), -np.eye(60)], b_eq=y, bounds=bounds).x[:3]


def test_a_column_of_rounding_errors_keeps_weights_on_the_simplex():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 5))
    X[:, 0] = 0.1
    X -= X.mean(0)
    y = X @ [0, 1, -1, 2, 0] + rng.normal(size=100) + 1
    problem = Problem(TableLoss(X, y), Box([0] * 5 + [1], 1), A=np.r_[np.eye(5), np.ones((1, 5))])
    np.testing.assert_allclose(solved(problem).x[0], [0, 0, 0, 1, 0], **CLOSE)
    by_the_paper = siadmm.solve(problem, adapt=False, method="exact", quiet=True)
    assert by_the_paper.status == "not converged" or abs(by_the_paper.x[0].sum() - 1) < 1e-6


@pytest.mark.parametrize("ridge", [0, 1e-9, 1e-13])
def test_a_linear_program_meets_its_equations(ridge):
    rng = np.random.default_rng(0)
    A = rng.uniform(size=(12, 30))
    b, c = A @ rng.uniform(size=30), rng.uniform(1, 2, 30)
    parts = {"g": Box(np.r_[np.zeros(30), b], np.r_[np.full(30, np.inf), b]), "A": np.r_[np.eye(30), A]}
    if ridge == 0:
        problem = Problem(zero_loss(), linear=c, **parts)
    else:
        problem = Problem(GaussianLoss(truth=-c / (2 * ridge), covariance=ridge, noise_variance=0), **parts)
    np.testing.assert_allclose(solved(problem).x[0], linprog(c, A_eq=A, b_eq=b).x, **CLOSE)


def test_least_absolute_deviations_and_basis_pursuit():
    X, y, right = quantile_regression(0.5)
    np.testing.assert_allclose(solved(Problem(zero_loss(), L1(1), A=X, b=y)).x[0], right, **CLOSE)
    M, sparse = np.random.default_rng(1).normal(size=(20, 50)), np.r_[3.0, -2, 1, np.zeros(47)]
    pursuit = Problem(
        zero_loss(), L1(1), A=np.r_[np.eye(50), M], B=-np.eye(70, 50), b=np.r_[0 * sparse, M @ sparse]
    )
    np.testing.assert_allclose(solved(pursuit).y[0], sparse, **CLOSE)


@pytest.mark.parametrize("ridge", [0, 1e-8, 1e-20])
def test_quantile_regression_by_a_prox(ridge):
    X, y, right = quantile_regression(0.9)
    pinball = CustomPenalty(lambda v, step: v - np.clip(v, -0.9 * step, 0.1 * step))
    f = GaussianLoss(truth=np.zeros(3), covariance=ridge, noise_variance=0)
    np.testing.assert_allclose(solved(Problem(f, pinball, A=X, b=y)).x[0], right, **CLOSE)


def test_a_custom_prox_is_never_called_unbounded_or_infeasible():
    cost, upper = np.array([0.0, -2, 1]), np.array([np.inf, np.inf, 10])
    f, A = GaussianLoss(truth=[1, 0], covariance=[1, 0], noise_variance=0), [[1, 0], [0, 1], [0, 1]]
    bounded = CustomPenalty(lambda v, step: np.minimum(v - step * cost, upper))
    np.testing.assert_allclose(solved(Problem(f, bounded, A=A)).x[0], [1, 10], **CLOSE)
    apart = CustomPenalty(lambda v, step: np.clip(v, [-9, 0, 2], [9, 1, 3]))
    result = siadmm.solve(Problem(f, apart, A=A), quiet=True)
    assert result.status == "not converged"
    assert "of the constraint is off by" in result.warnings[-1] and "may be infeasible" in result.warnings[-1]


@pytest.mark.parametrize("keywords", [{}, {"outer": 5}])
def test_a_ray_is_unbounded_only_if_there_is_a_feasible_point(keywords):
    A = [[1, -1], [1, -1], [1, 0]]
    with pytest.raises(ValueError, match="linear makes the problem unbounded"):
        siadmm.solve(Problem(zero_loss(), Box([0, 0, 0], [1, 2, np.inf]), A=A, linear=[-1, 0]), **keywords)
    with pytest.raises(ValueError, match="infeasible"):
        siadmm.solve(Problem(zero_loss(), Box([0, 2, 0], [1, 3, np.inf]), A=A, linear=[-1, 0]), **keywords)


def test_a_tiny_ridge_bounds_a_ray():
    f = GaussianLoss(truth=[0, 0], covariance=[1, 1e-14], noise_variance=0)
    np.testing.assert_allclose(solved(Problem(f, Box(0), linear=[1, -1])).x[0], [0, 5e13], **CLOSE)


def test_a_truss_with_degenerate_vertices():
    nodes, bars = np.array(list(itertools.product(range(8), range(5))), float), []
    for i, j in itertools.combinations(range(len(nodes)), 2):
        v, bar = nodes[j] - nodes[i], np.zeros_like(nodes)
        if abs(v[0]) <= 2:
            bar[i] = np.round(v / np.hypot(*v), 5)
            bar[j] = -bar[i]
            bars += [bar.ravel(), -bar.ravel()]
    E = np.array(bars).T[3:]
    (m, n), rng = E.shape, np.random.default_rng(2)
    b, F = np.eye(m)[rng.integers(m)], np.zeros((30, n))
    F[:, :30] = (rng.random((30, 30)) < 0.3) + 2 * np.eye(30)
    f = GaussianLoss(truth=-0.1 * (np.arange(n) < 30), covariance=sp.csr_array(F.T @ F), noise_variance=0)
    box = Box(np.r_[b, np.zeros(n)], np.r_[b, np.full(n, np.inf)])
    result = solved(Problem(f, box, A=sp.csr_array(np.r_[E, np.eye(n)])))
    assert result.objective == pytest.approx(65.848574, rel=1e-7)  # Clarabel's


@pytest.mark.parametrize("rows", [0, 2])
@pytest.mark.parametrize("keywords", [{}, {"method": "exact", "outer": 50}, {"samples": 20_000, "reps": 2}])
def test_a_constraint_with_no_rows_or_empty_ones(rows, keywords):
    f = GaussianLoss(truth=[2, -3, 0.5], noise_variance=0)
    result = solved(Problem(f, Box(-1, 1), A=np.zeros((rows, 3)), linear=[2, 0, 0]), **keywords)
    np.testing.assert_allclose(result.x[0], [1, -3, 0.5], atol=0.05 if "samples" in keywords else 1e-9)
    assert result.y.shape[1] == rows


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"estimate": "average"},
        {"minibatch": "auto"},
        {"preset": "paper"},
        {"method": "sadm1", "rho": 10},
        {"method": "sadm0-avg", "rho": 10},
    ],
)
def test_stochastic_methods_take_the_linear_term(keywords):
    # Coordinate by coordinate, the minimiser is truth - linear / 2, shrunk by l1 / 2.
    problem = Problem(GaussianLoss(truth=[2, -1, 0.5, 0]), L1(0.4), linear=[2, -4, 1, 3])
    result = solved(problem, samples=200_000, reps=4, **keywords)
    right = np.array([0.8, 0.8, 0, -1.3])
    np.testing.assert_allclose(result.x_solution, right, **CLOSE)
    # Without the term the error would be 7. Noise leaves 2e-4, or up to 1e-2 in the paper's last iterate.
    assert np.mean((result.x - right) ** 2) * 4 == pytest.approx(result.errors.mean(), rel=1e-6)
    assert result.errors.mean() < 0.05


def test_a_problem_file_with_only_a_linear_term(tmp_path):
    path = tmp_path / "lp.toml"
    path.write_text('[f]\nlinear = [1, -2]\n[g]\npenalty = "box"\nlower = -1\nupper = 3\n')
    result = solved(siadmm.read_problem_file(path))
    assert result.x[0].tolist() == [-1, 3] and result.objective == -7


def huber(far, strong_convexity):
    def gradient(v, z):
        return np.clip(z[:3] @ (v - far) - z[3], -1.35, 1.35) * z[:3]

    constants = {"strong_convexity": strong_convexity, "lipschitz": 1, "sample_lipschitz": 3}
    return Problem(CustomLoss(gradient, dimension=3, normals=4, **constants), L1(0))


@pytest.mark.parametrize(("far", "drifts"), [([300, -200, 0], True), ([3, -2, 0], False)])
def test_a_run_that_is_still_drifting_warns(far, drifts):
    result = solved(huber(np.array(far), 0.8), samples=30_000, reps=1)
    assert any("strong_convexity" in warning for warning in result.warnings) == drifts


@pytest.mark.parametrize("case", range(3))
def test_a_polynomial_fit_reaches_least_squares(case):
    rng = np.random.default_rng(0)
    year = rng.uniform(1990, 2020, 200)
    y = np.polynomial.Chebyshev(np.ones(5))((year - 2005) / 15) + 0.1 * rng.normal(size=200)
    X = year[:, None] ** np.arange(1, 5)
    Z = (X - X.mean(0)) / X.std(0)
    beta = np.linalg.lstsq(Z, y - y.mean(), rcond=None)[0]
    least = np.mean((Z @ beta - y + y.mean()) ** 2) / 2
    data, keywords, bound = [
        (X, {"alpha": 0}, least),
        (np.c_[X, rng.normal(size=200)], {"alpha": 1, "penalty_weights": [0, 0, 0, 0, 1]}, least),
        (X, {"alpha": 1e-12, "standardize": True}, least + 1e-12 * np.abs(beta).sum()),
    ][case]
    result = siadmm.fit(data, y, quiet=True, **keywords)
    assert result.status == "ok"
    assert result.objective <= bound * (1 + 1e-6)  # rounding the standardised columns moves it by 1e-7


def test_an_ill_conditioned_table_of_full_rank_has_one_minimiser():
    t = np.linspace(0, 1, 60)
    X, y = t[:, None] ** np.arange(13), np.sin(9 * t)
    result = solved(Problem(TableLoss(X, y), L1(0)))
    least = np.mean((X @ np.linalg.lstsq(X, y, rcond=0)[0] - y) ** 2)
    assert result.unique and result.objective == pytest.approx(least, rel=1e-5)  # its own rounding is 1e-6


# Clarabel's objectives, at tolerances of 1e-10, without the constant r.
MAROS_MESZAROS = {
    "CVXQP1_S": 11590.71812,
    "DUALC1": 6155.250829,
    "GOULDQP2": 0.0001842745041,
    "HS268": -14463,
    "PRIMALC2": -3551.307693,
    "QBORE3D": 3100.200804,
    "QCAPRI": 66793293.26,
    "QFFFFF80": 873147.4605,
    "QPCBLEND": -0.007842543065,
    "QSCORPIO": 1880.509553,
    "QSCSD1": 8.666666674,
}


@pytest.mark.parametrize("name", MAROS_MESZAROS)
def test_maros_meszaros(name):
    path = Path(__file__).parents[3] / "shared" / "data" / "maros_meszaros" / f"{name}.mat"
    if not path.exists():
        pytest.skip("needs the public data in ../shared/data")
    data = scipy.io.loadmat(path)
    q, lower, upper = (data[key].ravel().astype(float) for key in "qlu")
    f = GaussianLoss(truth=0 * q, covariance=sp.csr_array(data["P"]) / 2, noise_variance=0)
    result = solved(Problem(f, Box(lower, upper), A=sp.csr_array(data["A"]), linear=q))
    assert result.objective == pytest.approx(MAROS_MESZAROS[name], rel=1e-6)
