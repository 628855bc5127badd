"""The design of a simulation, the measures against the truth, and state evolution."""

import dataclasses
import re

import numpy as np
import pytest
from scipy import special, stats

import siadmm

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")

SHAPES = [("signs", None), ("uniform", None), ("t", 2.1), ("t", 5), ("t", 300)]
MEASURES = ("prediction_risk", "false_discovery_rate", "true_positive_rate", "selected")


def moved(z, features, df):
    if features == "t":
        return np.sign(z) * stats.t.isf(stats.norm.sf(abs(z)), df) * np.sqrt(1 - 2 / df)
    return np.sign(z) if features == "signs" else np.sqrt(3) * special.erf(z / np.sqrt(2))


def second_moments(problem):
    given, n = problem.f.covariance, len(problem.f.truth)
    if not isinstance(given, siadmm.Autoregressive):
        return np.asarray(given)
    moments = np.eye(n)
    moments[:-1, :-1] = given.variance * given.correlation ** abs(np.subtract.outer(*2 * [np.arange(n - 1)]))
    return moments


def by_numpy(x, y, truth, moments):
    selected, found = (y != 0).sum(axis=1), ((y != 0) & (truth != 0)).sum(axis=1)
    risk = np.einsum("ri,ij,rj->r", x - truth, moments, x - truth)
    return risk, (selected - found) / np.maximum(selected, 1), found / np.count_nonzero(truth), selected


@pytest.mark.parametrize(("features", "df"), SHAPES)
@pytest.mark.parametrize("n", [6, 9])
def test_each_normal_moves_to_its_quantile_before_the_correlation(features, df, n):
    plain = siadmm.lasso(n=n, correlation=0)
    gaussians, responses = siadmm.draw_samples(plain, 20_000, seed=3)
    z = gaussians[:, :-1] / np.sqrt(5)
    assert abs(z).max() > 4  # so the tails are tried
    expected = np.sqrt(5) * moved(z, features, df)
    for i in range(1, n - 1):
        expected[:, i] = 0.6 * expected[:, i - 1] + 0.8 * expected[:, i]
    problem = siadmm.lasso(n=n, correlation=0.6, features=features, feature_df=df)
    drawn, own = siadmm.draw_samples(problem, 20_000, seed=3)
    # The normals are right to 1e-12, and t's quantile magnifies that by up to 1,000.
    np.testing.assert_allclose(drawn[:, :-1], expected, rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(drawn[:, -1], 1)
    np.testing.assert_allclose(
        own - drawn @ problem.f.truth, responses - gaussians @ plain.f.truth, atol=1e-10
    )


@pytest.mark.parametrize("features", ["signs", "uniform", "t"])
@pytest.mark.parametrize(
    ("problem", "method", "n"),
    [("lasso", "si-admm", 30), ("lasso", "sadm1", 30), ("regression", "dsa", 6), ("lasso", "rda", 30)],
)
def test_the_back_ends_agree_and_near_the_solution(features, problem, method, n):
    design = {"n": n, "features": features, "method": method, "samples": 20_000, "reps": 3}
    assert siadmm.compare(problem, backends=["reference", "cpu"], **design).agree
    ours, gaussian = (
        siadmm.solve(problem, **design),
        siadmm.solve(problem, **design | {"features": "gaussian"}),
    )
    np.testing.assert_array_equal(ours.x_solution, gaussian.x_solution)
    assert 0 < ours.errors.mean() != gaussian.errors.mean()
    assert ours.errors.mean() < 1e-2 * ours.trajectory["error_mean"][0]


@pytest.mark.parametrize(
    "design",
    [
        {"n": 12_000, "features": "signs"},
        {"n": 12_000, "features": "t", "feature_df": 2.5},
        {"n": 60, "features": "uniform", "covariance": "blocks", "block_size": 7},
    ],
)
def test_the_sample_average_is_optimal_on_the_drawn_samples(design):
    problem = siadmm.lasso(nonzeros=5, signal=2, l1=3, **design)
    x = siadmm.solve(problem, method="saa", samples=250, reps=1, precision="f64", tol=1e-12).x[0]
    features, responses = siadmm.draw_samples(problem, 250)
    gradient = 2 * features.T @ (features @ x - responses) / 250
    assert np.count_nonzero(x) >= 5
    np.testing.assert_allclose(gradient[x != 0], -3 * np.sign(x[x != 0]), rtol=1e-5)  # the root of the gap
    assert abs(gradient).max() < 3 * (1 + 1e-5)


@pytest.mark.parametrize("features", ["gaussian", "signs"])
@pytest.mark.parametrize(("covariance", "size"), [("equicorrelated", None), ("blocks", 3)])
def test_dense_covariances_have_their_blocks_and_an_intercept(covariance, size, features):
    problem = siadmm.lasso(n=9, covariance=covariance, block_size=size, correlation=0.3, features=features)
    block = np.arange(8) // (size or 8)
    expected = np.eye(9)
    expected[:8, :8] = 5 * (0.3 * np.equal.outer(block, block) + 0.7 * np.eye(8))
    np.testing.assert_allclose(second_moments(problem), expected, rtol=1e-15)
    drawn, _ = siadmm.draw_samples(problem, 100_000)
    np.testing.assert_array_equal(drawn[:, -1], 1)
    np.testing.assert_allclose(drawn.T @ drawn / 100_000, expected, atol=0.1)  # 4.5 standard errors
    assert siadmm.solve(problem, samples=40_000).errors.mean() < 1e-3


def test_the_exact_lassos_error_follows_a_dense_covariance():
    design = {"n": 12, "covariance": "equicorrelated", "correlation": 0.9, "samples": 3000, "reps": 400}
    ours, exact = siadmm.sweep("lasso", method=["si-admm", "saa"], exact_lasso=True, **design).cells
    assert abs(ours["exact_lasso_error"] - exact["error_mean"]) < 4 * exact["error_std_error"]


def test_the_truth_has_its_size_and_strength():
    problem = siadmm.lasso(n=400, nonzeros=60, signal=0.7, snr=3, noise_df=6, covariance="blocks")
    truth = problem.f.truth
    assert truth[-1] == 1
    assert sorted(set(truth[:-1])) == [-0.7, 0, 0.7]
    assert np.count_nonzero(truth[:-1]) == 60
    signal = truth[:-1] @ second_moments(problem)[:-1, :-1] @ truth[:-1]
    assert signal / (1.5 * problem.f.noise_variance) == pytest.approx(3, rel=1e-12)
    places = sum(siadmm.lasso(n=11, nonzeros=3, instance_seed=seed).f.truth[:-1] != 0 for seed in range(300))
    assert stats.chisquare(places).pvalue > 0.001
    assert set(abs(siadmm.lasso(signal=2, loss="logistic").f.truth[:-1])) == {0, 2}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"nonzeros": 3, "density": 0.1}, "takes the place of density"),
        ({"snr": 3, "noise_variance": 5}, "takes the place of noise_variance"),
        ({"nonzeros": 100}, "at most 99"),
        ({"nonzeros": 0, "snr": 1}, "needs a signal"),
        ({"snr": 1, "loss": "logistic"}, "numeric response"),
        ({"snr": 1, "loss": "huber", "noise_df": 2}, "finite variance"),
        ({"feature_df": 5}, "is for features"),
        ({"features": "t", "feature_df": 2}, "above 2"),
        ({"block_size": 4}, "is for covariance"),
        ({"covariance": "blocks", "correlation": -0.2}, "above -1/9"),
        ({"covariance": "equicorrelated", "n": 5001}, "at most 5000"),
        ({"features": "signs", "minibatch": 8}, "needs Gaussian features, but f has signs features"),
    ],
)
@pytest.mark.parametrize("call", [siadmm.solve, siadmm.sweep])
def test_a_design_that_cannot_be_is_refused(call, keywords, message):
    with pytest.raises(ValueError, match=message):
        call("lasso", samples=1000, **keywords)


def test_another_loss_on_other_features_has_no_solution_to_measure_from():
    result = siadmm.solve("lasso", n=10, features="signs", loss="huber", l1=0.001, samples=50_000)
    assert np.isnan(result.errors).all()
    assert result.x_solution is None
    assert any("known only for the squared loss" in warning for warning in result.warnings)
    assert result.prediction_risk < 0.01


@pytest.mark.parametrize(
    "design",
    [
        {"method": "si-admm", "backend": "reference"},
        {
            "method": ["si-admm", "sadm0-avg", "prox-sgd", "saa"],
            "covariance": "blocks",
            "features": "uniform",
        },
    ],
)
def test_the_measures_are_those_of_the_saved_estimates(design, tmp_path):
    instance = {"n": 40, "nonzeros": 6, "signal": 0.2} | {
        k: design[k] for k in design.keys() - {"method", "backend"}
    }
    sweep = siadmm.sweep(
        "lasso",
        **instance | design,
        l1=[0.05, 1, 50],
        samples=4000,
        reps=5,
        keep_estimates=True,
        out=tmp_path,
    )
    moments = second_moments(siadmm.lasso(**instance))
    listed = np.genfromtxt(tmp_path / "replications.csv", delimiter=",", names=True)
    for c, (cell, result) in enumerate(zip(sweep.cells, sweep.results, strict=True)):
        x, y, truth = (np.load(tmp_path / f"estimates/cell-{c}-{name}.npy") for name in ("x", "y", "truth"))
        np.testing.assert_array_equal(result.x, x)
        np.testing.assert_allclose(np.square(x - result.x_solution).sum(axis=1), result.errors, atol=1e-15)
        for name, values in zip(MEASURES, by_numpy(x, y, truth[0], moments), strict=True):
            for own in result.against_truth[name], listed[name][listed["cell"] == c]:
                np.testing.assert_allclose(own, values, rtol=1e-12, equal_nan=False)
            assert cell[name] == pytest.approx(values.mean(), rel=1e-12)
            assert (
                cell[f"{name}_ci95_low"]
                <= cell[name] * (1 + 1e-12)
                <= cell[f"{name}_ci95_high"] * (1 + 2e-12)
            )
    empty = sweep.cells[-1]  # which has x*'s support, and none of the truth's
    assert (empty["support_recovered"], empty["true_positive_rate"], empty["selected"]) == (1, 0, 0)
    page = (tmp_path / "report.html").read_text()
    assert re.search("<h2>(.*?)</h2>", page)[1] == "Against the truth"
    assert "False discoveries against true positives" in page
    assert "false_negatives (x*)" in page.replace("<wbr>", "")

    siadmm.sweep("lasso", n=5, samples=500, out=tmp_path, force=True)
    assert not list((tmp_path / "estimates").iterdir())


def test_the_measures_of_a_scaled_problem_are_in_its_own_units():
    variances, truth = np.array([1e-4, 1, 1e4, 4]), np.array([100, 0, 0.01, 0])
    problem = siadmm.Problem(siadmm.GaussianLoss(truth=truth, covariance=variances), siadmm.L1(0.005))
    for budget in {"samples": 3000}, {"method": "exact"}:
        result = siadmm.solve(problem, **budget)
        for name, values in zip(
            MEASURES, by_numpy(result.x, result.y, truth, np.diag(variances)), strict=True
        ):
            np.testing.assert_allclose(result.against_truth[name], values, rtol=1e-10, equal_nan=False)


@pytest.mark.parametrize("features", ["gaussian", "signs"])
def test_the_lasso_follows_state_evolution(features):
    design = {"n": 2000, "correlation": 0, "nonzeros": 150, "snr": 8, "features": features}
    cells = siadmm.sweep(
        "lasso", method="saa", samples=1000, l1_rule=[0.3, 0.6, 1.5], reps=12, **design
    ).cells
    for name in MEASURES:
        theory = cells[f"{name}_state_evolution"]
        assert (abs(cells[name] - theory) <= np.maximum(0.05 * theory, 3 * cells[f"{name}_std_error"])).all()


def test_state_evolution_has_the_limits_that_are_known():
    design = {"n": 50, "correlation": 0, "method": "saa", "samples": 150, "reps": 1}
    least_squares, empty = siadmm.sweep("lasso", l1=[0, 1e5], **design).cells
    assert least_squares["prediction_risk_state_evolution"] == pytest.approx(5 * 50 / 100, rel=1e-6)
    truth = siadmm.lasso(n=50).f.truth
    assert empty["prediction_risk_state_evolution"] == pytest.approx(5 * truth @ truth - 4, rel=1e-4)
    for uncovered in {"correlation": 0.1}, {"method": "si-admm"}:
        assert np.isnan(
            siadmm.solve("lasso", **design | uncovered).summary["prediction_risk_state_evolution"]
        )


def test_a_list_goes_to_the_cells_that_use_it_and_each_cell_repeats():
    sweep = siadmm.sweep(
        "lasso", n=12, features=["signs", "t"], feature_df=[5, 9], nonzeros=3, snr=[1, 4], samples=900, reps=2
    )
    assert len(sweep.cells) == 6
    for result in sweep.results:
        np.testing.assert_array_equal(siadmm.solve(**result.settings).errors, result.errors)
    np.testing.assert_array_equal(
        siadmm.sweep(**sweep.settings).cells["error_mean"], sweep.cells["error_mean"]
    )


def test_a_problem_file_takes_lists_of_the_noise_and_the_l1_rule(program, tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(
        '[f]\ncovariance = [1, 4, 2]\ntruth = [1, 0, -2]\nnoise_variance = 0.5\nfeatures = "uniform"\n'
        '[g]\npenalty = "l1"\nweight = 0.1\n'
    )
    sweep = siadmm.sweep(path, noise_variance=[1, 5], l1_rule=[1, 2], samples=2000, reps=2)
    rule = [2 * k * np.sqrt(4 * noise * 2 * np.log(3) / 2000) for noise in (1, 5) for k in (1, 2)]
    np.testing.assert_allclose(sweep.cells["weight"], rule, rtol=1e-14)
    read = siadmm.read_problem_file(path)
    stated = siadmm.Problem(
        dataclasses.replace(read.f, noise_variance=5), siadmm.L1(sweep.cells["weight"][3])
    )
    for again in siadmm.solve(stated, samples=2000, reps=2), siadmm.solve(**sweep.results[3].settings):
        np.testing.assert_array_equal(again.errors, sweep.results[3].errors)
    # 5 is also the default of lasso's list.
    for command in "sweep", "run":
        summary = program(
            f"{command} {path} --noise-variance 5 --weight {rule[3]} --samples 2000 --reps 2 --json"
        )
        error = summary["cells"][0]["error_mean"] if command == "sweep" else summary["error"]["mean"]
        assert error == pytest.approx(sweep.cells["error_mean"][3], rel=1e-9)
    assert siadmm.sweep(path, snr=[3], samples=100).cells["noise_variance"] == pytest.approx(9 / 3)
    table = siadmm.Problem(siadmm.TableLoss(np.eye(3), [1, 2, 3]), siadmm.L1(0.1))
    for keywords in {"noise_variance": [5]}, {"l1_rule": [1], "samples": 10}:
        with pytest.raises(ValueError, match="Gaussian features"):
            siadmm.sweep(table, **keywords)


@pytest.mark.parametrize("noise", [0, 1e-14])
def test_state_evolution_holds_where_the_truth_is_recovered_without_noise(noise):
    samples, l1 = 600, np.array([1e-4, 1e-2])
    design = {"n": 700, "nonzeros": 19, "signal": 1, "correlation": 0, "noise_variance": noise}
    cells = siadmm.sweep(
        "lasso", method="saa", samples=samples, l1=l1, reps=8, precision="f64", **design
    ).cells
    # On the right support the error is (l1 / 2) times an inverse Wishart matrix times the signs.
    expected = (l1 / 2) ** 2 * (19 / 5 + 1) / (1 - 20 / samples) ** 3
    # That leaves out the few false discoveries.
    np.testing.assert_allclose(cells["prediction_risk_state_evolution"], expected, rtol=1e-3)
    # A replication's risk has a relative deviation of about 0.15, so this is four standard errors.
    np.testing.assert_allclose(cells["prediction_risk"], expected, rtol=0.2)
