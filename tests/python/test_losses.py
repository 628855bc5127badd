"""The logistic, squared-hinge and Huber losses, and a ridge: on tables and on Gaussian features."""

import dataclasses
import typing

import numpy as np
import pytest
from scipy import sparse

import siadmm

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")

TAKES_LABELS = siadmm._core.takes_labels
LOSSES = [
    {"loss": loss} if labels else {"loss": loss, "noise_df": 3}
    for loss, labels in TAKES_LABELS.items()
    if loss != "squared"
]
ROWS = np.array([[1, 2], [1, -1], [1, 0.5], [1, 1], [1, -2], [1, 0.2]])
SIGNS = np.array([1, -1, -1, 1, 1, -1])


def solve_file(folder, loss, rest="", weight=0.01, **settings):
    (folder / "p.toml").write_text(f"[f]\n{loss}\n[g]\npenalty = 'l1'\nweight = {weight}\n{rest}")
    return siadmm.solve(folder / "p.toml", **settings)


def logistic(features, target, g=None, **keywords):
    return siadmm.Problem(siadmm.TableLoss(features, target, loss="logistic", **keywords), g or siadmm.L1(0))


# From tests/study/loss_answers.py, whose solver was asked for a gap of 1e-11.
@pytest.mark.parametrize(
    ("name", "keys", "with_l1", "fused_with_ridge"),
    [
        ("heart_scale", "loss = 'logistic'", 0.41829524535958557, 0.396627912429369),
        ("heart_scale", "loss = 'squared-hinge'", 0.4724768278417349, 0.46915851654955154),
        ("winequality-red.csv", "loss = 'huber'\nthreshold = 0.5", 0.3327443546856352, 0.3301838208905748),
        ("winequality-red.csv", "loss = 'squared'", 0.4599148656457277, 0.46033300950733913),
    ],
)
def test_public_tables_have_the_objectives_of_cvxpy(root, tmp_path, name, keys, with_l1, fused_with_ridge):
    if not (data := root.parent / "shared" / "data" / name).exists():
        pytest.skip("the public data is not there")
    loss = f"data = '{data}'\n{keys}" + "\ntarget = 'quality'" * name.endswith("csv")
    fused = solve_file(tmp_path, f"{loss}\nridge = 0.001", "[constraint]\nA = { differences = 1 }")
    for result, objective in (solve_file(tmp_path, loss), with_l1), (fused, fused_with_ridge):
        assert (result.status, result.objective) == ("ok", pytest.approx(objective, rel=1e-9))


def test_a_budget_on_a_table_gives_the_objective_against_passes(root, tmp_path):
    example = root / "examples" / "graph_logistic.toml"
    assert siadmm.solve(example).objective == pytest.approx(0.5076823136163, rel=1e-9)
    last = siadmm.solve(example, samples=100_000, reps=4, out=tmp_path).trajectory[-1]
    assert last["passes"] == 100
    assert last["objective_ci95_low"] < last["objective_mean"] < last["objective_ci95_high"]
    assert 0 < last["objective_mean"] - 0.5076823136163 < 1e-5
    assert "passes over the data" in (tmp_path / "objective.svg").read_text()


@pytest.mark.parametrize("loss", TAKES_LABELS)
@pytest.mark.parametrize("method", ["si-admm", "sadm0", "sadm0-avg", "sadm1"])
def test_every_method_nears_the_solution_of_a_sparse_table(loss, method):
    rng = np.random.default_rng(1)
    features = sparse.random_array((200, 8), density=0.4, rng=rng, data_sampler=rng.standard_normal).tocsr()
    target = np.sign(features @ np.arange(-4, 4) + rng.logistic(size=200))
    problem = siadmm.Problem(siadmm.TableLoss(features, target, loss=loss, ridge=0.02), siadmm.L1(0.02))
    errors = siadmm.solve(problem, method=method, samples=100_000, reps=2).trajectory["error_mean"]
    # Variance reduction converges linearly. SADM keeps the noise of its last steps.
    assert errors[-1] < (1e-12 if method == "si-admm" else 0.05) * errors[0]


@pytest.mark.parametrize(
    ("negative", "positive"), [("-1", "+1"), ("0", "1.0"), ("FALSE", "true"), ("benign", "malignant")]
)
def test_labels_of_any_kind_give_one_answer(tmp_path, negative, positive):
    lines = ["a,b,kind"] + [
        f"{a},{b},{positive if s > 0 else negative}" for (a, b), s in zip(ROWS, SIGNS, strict=True)
    ]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    loss = "data = 't.csv'\ntarget = 'kind'\nloss = 'logistic'"
    expected = siadmm.solve(logistic(ROWS, SIGNS, siadmm.L1(0.01))).x
    np.testing.assert_allclose(solve_file(tmp_path, loss).x, expected)
    np.testing.assert_allclose(solve_file(tmp_path, f"{loss}\npositive = '{negative}'").x, -expected)
    (tmp_path / "t.csv").write_text("\n".join([*lines[:3], "1,1,7", *lines[3:]]))
    with pytest.raises(ValueError, match='third label, "7", in row 3'):
        solve_file(tmp_path, loss)


def test_labels_in_memory_say_which_is_positive():
    expected = siadmm.solve(logistic(ROWS, SIGNS)).x
    with pytest.warns(siadmm.SiadmmWarning, match="took 'yes' as the positive label"):
        named = logistic(ROWS, np.where(SIGNS > 0, "yes", "no"))
    np.testing.assert_allclose(siadmm.solve(named).x, expected)
    flagged = siadmm.solve(logistic(ROWS, SIGNS > 0))
    np.testing.assert_allclose(flagged.x, expected)
    assert "took 1 as the positive label" in flagged.summary["notes"][0]
    with pytest.raises(ValueError, match="third label, 2, in row 1"):
        siadmm.solve(logistic(ROWS, [2, 0, 0, 1, 1, 0]))


@pytest.mark.parametrize("settings", [{}, {"samples": 1000}])
@pytest.mark.parametrize("is_wholly", [True, False])
def test_separable_labels_have_no_minimiser_without_a_ridge_or_a_penalty(is_wholly, settings):
    features = np.column_stack([ROWS, SIGNS if is_wholly else np.arange(6) == 0])
    for free in siadmm.L1(0), siadmm.Box():
        with pytest.raises(ValueError, match="separable"):
            siadmm.solve(logistic(features, SIGNS, free), **settings)
    for bounded in logistic(features, SIGNS, ridge=1e-6), logistic(features, SIGNS, siadmm.L1(1e-4)):
        assert siadmm.solve(bounded, **settings).status == "ok"


def test_huge_margins_do_not_overflow():
    result = siadmm.solve(logistic([[1e4], [-1e4]], [1, 1], siadmm.Box(1, 2)))
    assert (result.status, result.objective) == ("ok", pytest.approx(5000))


@pytest.mark.parametrize("keywords", LOSSES)
def test_the_solution_by_quadrature_is_that_of_a_large_sample(keywords):
    problem = siadmm.lasso(n=6, density=0.5, **keywords)
    exact = siadmm.solve(problem, samples=100, reps=1)
    table = siadmm.TableLoss(*siadmm.draw_samples(problem, 400_000), loss=keywords["loss"])
    fitted = siadmm.solve(siadmm.Problem(table, problem.g), tol=1e-6, measure=False)
    # A coefficient's standard error is at most 0.005, and the objective's 0.2% of it.
    np.testing.assert_allclose(fitted.x[0], exact.x_solution, atol=0.02)
    assert fitted.objective == pytest.approx(exact.summary["optimal_objective"], rel=0.01)


@pytest.mark.parametrize("keywords", [*LOSSES, {"noise_df": 5}])
@pytest.mark.parametrize("settings", [{}, {"minibatch": "auto"}, {"blocks": True}, {"method": "sadm1"}])
def test_every_kind_of_step_converges_to_that_solution(keywords, settings):
    plain = siadmm.lasso(n=12, density=0.4, **keywords)
    for problem in plain, siadmm.Problem(dataclasses.replace(plain.f, ridge=0.3), plain.g):
        result = siadmm.solve(problem, samples=200_000, reps=2, **settings)
        assert result.errors.mean() < 2e-3 * result.trajectory["error_mean"][0]
        assert 0 < result.trajectory["objective_gap_mean"][-1] < 5e-3


# One step moves by the batch's mean gradient, so the two kinds of draw must agree in its law.
@pytest.mark.parametrize("keywords", LOSSES)
def test_a_minibatch_has_the_mean_and_variance_of_its_samples(keywords):
    problem = siadmm.lasso(n=4, density=1, l1=0, **keywords)
    start, reps, size = np.array([0.3, -0.2, 0.1, 0.4]), 20_000, 5
    run = siadmm.solve(
        problem,
        outer=1,
        inner=size + 1,
        minibatch=size,
        reps=reps,
        start=start,
        estimate="last",
        measure=False,
    )
    constants = run.summary["constants"]
    drawn = (start - run.x) * constants["c"] * (size + constants["shift"]) / size
    features, s = siadmm.draw_samples(problem, size * reps, seed=9)
    m = features @ start
    slopes = {
        "logistic": -s / (1 + np.exp(np.clip(s * m, -50, 50))),
        "squared-hinge": -2 * s * np.maximum(0, 1 - s * m),
        "huber": 2 * np.clip(m - s, -1, 1),
    }[keywords["loss"]]
    explicit = (slopes[:, None] * features).reshape(reps, size, 4).mean(axis=1)
    spread = explicit.std(axis=0)
    # About five standard errors of each.
    np.testing.assert_allclose(drawn.mean(axis=0) / spread, explicit.mean(axis=0) / spread, atol=0.05)
    np.testing.assert_allclose(
        np.cov(drawn.T / spread[:, None]), np.cov(explicit.T / spread[:, None]), atol=0.08
    )


@pytest.mark.parametrize("n", [2, 30, 3000])
@pytest.mark.parametrize("loss", [loss for loss, labels in TAKES_LABELS.items() if labels])
def test_the_default_l1_for_labels_leaves_a_sparse_solution_that_is_not_zero(loss, n):
    non_zeros = np.count_nonzero(siadmm.solve(siadmm.lasso(n=n, loss=loss), samples=10, reps=1).x_solution)
    assert 0 < non_zeros <= max(2, 0.3 * n)


def test_a_run_that_is_stranded_where_the_loss_is_flat_warns():
    result = siadmm.solve("lasso", n=300, loss="huber", samples=10_000, reps=1)
    assert result.errors[0] > 1
    assert "too short" in result.warnings[0]


def test_what_takes_only_the_squared_loss_refuses_the_others_by_name():
    for settings in {"method": "saa"}, {"method": "exact", "outer": 5}, {"preset": "paper", "bound": True}:
        with pytest.raises(ValueError, match=r"squared|quadratic"):
            siadmm.solve("lasso", n=5, loss="logistic", **settings)
    ignored = siadmm.solve(
        "lasso", n=5, loss="logistic", threshold=2, noise_variance=1, samples=5000
    ).warnings
    assert sum("has no effect" in warning for warning in ignored) == 2


def test_the_loss_is_an_axis_of_a_sweep():
    cells = siadmm.sweep("lasso", n=10, loss=["squared", "logistic"], samples=5000, reps=2).cells
    assert list(cells["loss"]) == ["squared", "logistic"]
    assert cells["l1"][0] == 0.1 > cells["l1"][1]


def test_the_type_of_a_loss_name_lists_every_loss():
    assert typing.get_args(siadmm._problem.LossName) == tuple(TAKES_LABELS)
