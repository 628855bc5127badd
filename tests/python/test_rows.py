"""SI-ADMM and the exact solver on real tables, and what a study on one needs."""

import bz2
import dataclasses
import json
import pickle

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, log_loss

import siadmm

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")

LOSSES = list(siadmm._core.takes_labels)


@pytest.fixture
def data(root):
    if not (folder := root.parent / "shared" / "data").exists():
        pytest.skip("the public tables are not here")
    return folder


def table(rows=400, columns=8, loss="logistic", seed=0):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(rows, columns))
    target = features[:, :3].sum(axis=1) + 0.7 + rng.logistic(size=rows)
    return features, np.sign(target) if siadmm._core.takes_labels[loss] else target


def words(rows, columns, length=20, seed=0):
    rng = np.random.default_rng(seed)
    places = np.repeat(np.arange(rows), length), rng.integers(columns, size=rows * length)
    features = sparse.csr_matrix((np.full(rows * length, length**-0.5), places), shape=(rows, columns))
    return features, np.sign(features @ (3 * rng.normal(size=columns)) + rng.logistic(size=rows))


def logistic(features, target, weight=0.01, A=1, **keywords):
    loss = siadmm.TableLoss(features, target, loss="logistic", **keywords)
    return siadmm.Problem(loss, siadmm.L1(weight), A=A)


def gap_of(result):
    return result.trajectory["objective_gap_mean"][-1]


@pytest.mark.parametrize(("name", "optimum"), [("a9a", 0.3440522027), ("w8a", 0.1665348089)])
def test_graph_guided_regression_reaches_its_gaps(data, tmp_path, name, optimum):
    test = f"test = '{data}/a9a.t'" if name == "a9a" else ""
    (tmp_path / "p.toml").write_text(
        f"[f]\nloss = 'logistic'\ndata = '{data / name}'\nridge = 1e-4\n{test}\n"
        f"[g]\npenalty = 'l1'\nweight = 1e-4\n[constraint]\nA = '{data / name}_graph.mtx'"
    )
    result = siadmm.solve(tmp_path / "p.toml", passes=40, reps=2, precision="f64")
    assert result.summary["optimal_objective"] == pytest.approx(optimum, abs=1e-10)  # as it is printed
    assert result.trajectory["objective_gap_mean"][20] < 1e-5
    assert 0 <= gap_of(result) < 1e-8
    assert not result.warnings
    assert 0 < siadmm.solve(tmp_path / "p.toml", passes=40, reps=2, measure=False).objective - optimum < 1e-6
    if test:
        assert (result.test_loss, result.test_accuracy) == pytest.approx((0.3263533, 0.84982), abs=1e-5)


def test_a_wide_text_is_solved_exactly_and_by_passes(data):
    counts, groups = load_svmlight_file(data / "news20.bz2")
    problem = logistic(TfidfTransformer().fit_transform(counts), groups <= 10, 1e-4)
    result = siadmm.solve(problem, passes=40, reps=1)
    assert result.summary["optimal_objective"] == pytest.approx(0.344950202, abs=1e-9)  # as it is printed
    assert 0 < gap_of(result) < 1e-5


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("shape", ["x = y", "graph", "groups", "box", "two tables", "dense B", "linear"])
def test_every_loss_converges_under_any_constraint(loss, shape):
    f = siadmm.TableLoss(*table(loss=loss), loss=loss, intercept=shape in {"x = y", "graph", "box"})
    mixing = np.eye(8) + 0.1 * np.random.default_rng(1).normal(size=(8, 8))
    parts = {
        "x = y": {"g": siadmm.ElasticNetPenalty(0.05)},
        "graph": {"g": siadmm.L1(0.02), "A": siadmm.differences(8)},
        "groups": {"g": siadmm.GroupL1(0.05, [3, 5])},
        "box": {"g": siadmm.Box(-0.2, 0.3), "A": mixing},
        "two tables": {"g": siadmm.TableLoss(*table(300, seed=1)), "A": mixing, "b": 0.1},
        "dense B": {"g": siadmm.L1(0.02), "B": -mixing},
        "linear": {"g": siadmm.L1(0.05), "linear": 0.01},
    }
    result = siadmm.solve(siadmm.Problem(f, **parts[shape]), passes=150, reps=2)
    assert (result.status, result.settings["precision"]) == ("ok", "f32")
    assert result.errors.max() < 1e-9  # float32 rounds the table itself by 6e-8
    assert not [warning for warning in result.warnings if "budget" in warning]


@pytest.mark.parametrize(
    ("units", "offset", "ridge"),
    [([1e-4, 1, 1, 1, 1], 0, 1e-3), ([1e3, 1, 1e-2, 30, 1], 0, 0), ([1, 100, 0.01, 1, 5], 500, 0)],
    ids=["a tiny column beside a ridge", "unlike units", "raw measurements"],
)
def test_the_default_units_suit_untidy_columns(units, offset, ridge):
    features, labels = table(1000, 5)
    problem = logistic(features * units + offset, labels, 1e-5, ridge=ridge, intercept=offset > 0)
    assert abs(gap_of(siadmm.solve(problem, passes=40, reps=2))) < 1e-7


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("columns", [1, 8])
def test_a_few_very_long_rows_leave_the_steps_stable(loss, columns):
    features, target = table(300, columns, loss)
    for untidy in np.exp(2 * features), np.sign(features), features + 1e3:
        f = siadmm.TableLoss(untidy, target, loss=loss, ridge=0.01, intercept=True)
        result = siadmm.solve(siadmm.Problem(f, siadmm.L1(1e-3)), passes=200, reps=4)
        assert result.status == "ok"
        assert gap_of(result) < 1e-3  # long rows slow the steps, but a step that is too long gives 1 or more


def test_the_released_steps_stay_and_inner_sets_the_new_loop():
    problem = logistic(*table(), ridge=0.01)
    assert siadmm.solve(problem, passes=10, inner=50, reps=1).summary["outer"] == 80
    for released in {"defaults": "1.2"}, {"preset": "paper"}:
        result = siadmm.solve(problem, passes=10, reps=1, **released)
        assert result.summary["outer"] < 10  # each takes a full gradient
        assert result.settings["precision"] == "f64"


def test_passes_is_one_budget_and_only_for_a_table():
    problem = logistic(*table())
    assert siadmm.solve(problem, passes=2.5, method="sadm1").summary["samples"] == 1000
    assert siadmm.solve(problem, outer=9, method="sadm1").summary["samples"] == 9 * 16
    with pytest.raises(ValueError, match="two budgets"):
        siadmm.solve(problem, passes=2, samples=100)
    with pytest.raises(ValueError, match="counts the rows of a table"):
        siadmm.solve("lasso", passes=2)


def test_an_unmeasured_run_is_judged_without_the_solution():
    features, labels = words(1500, 3000)
    for problem, figure in (
        (logistic(features, labels, 1e-4, ridge=1e-3), "duality gap"),
        (logistic(features, labels, 1e-3, A=siadmm.differences(3000)), "residuals"),
    ):
        short = siadmm.solve(problem, passes=1, reps=2, measure=False)
        assert [
            w for w in short.warnings if figure in w and "passes" in w and "rho" in w and "noise" not in w
        ]
        x = short.x[1]
        y = x if np.isscalar(problem.A) else problem.A @ x
        loss = np.logaddexp(0, -labels * (features @ x)).mean() + problem.f.ridge * x @ x / 2
        assert short.summary["objectives"][1] == pytest.approx(
            loss + problem.g.weight * abs(y).sum(), rel=1e-12
        )
        assert short.objective == pytest.approx(np.mean(short.summary["objectives"]), rel=1e-14)
    assert not siadmm.solve(logistic(features, labels, 1e-4, ridge=1e-3), passes=40, measure=False).warnings


def test_steps_stand_in_for_factors_that_would_take_minutes():
    features, labels = words(5000, 6000)
    problem = logistic(features, labels, 1e-5, A=siadmm.differences(6000), ridge=1e-3)
    result = siadmm.solve(problem)
    assert (result.status, result.settings["adapt"], result.settings["reps"]) == ("ok", False, 1)
    assert result.summary["duality_gap"] <= result.settings["tol"] == 1e-9
    assert any("would take minutes" in note for note in result.summary["notes"])
    measured = siadmm.solve(problem, passes=3, reps=1, measure=True)
    assert measured.summary["optimal_objective"] == pytest.approx(result.objective, rel=2e-9)


@pytest.mark.parametrize("raw", [False, True])
def test_wide_tables_are_solved_as_liblinear_solves_them(raw):
    features, labels = words(1000, 10_000)
    if raw:  # of intensities, with a penalty that is slight beside them
        rng = np.random.default_rng(0)
        features = np.exp(
            rng.normal(5.5, 1, 2000) + rng.normal(0, 0.5, (60, 1)) + rng.normal(0, 0.35, (60, 2000))
        )
        labels = labels[:60]
    weight = 1 / 60 if raw else 1e-4
    result = siadmm.solve(logistic(features, labels, weight))
    peer = LogisticRegression(
        C=1 / (weight * len(labels)),
        l1_ratio=1,
        solver="liblinear",
        fit_intercept=False,
        tol=1e-6,
        random_state=0,
    )
    x = peer.fit(features, labels).coef_[0]
    objective = np.logaddexp(0, -labels * (features @ x)).mean() + weight * abs(x).sum()
    assert result.status == "ok"
    assert result.summary["duality_gap"] <= 1e-9
    assert objective * (1 - 1e-2) < result.objective <= objective  # the peer stops early
    assert result.summary["outer"] < 40


def test_fit_reaches_one_small_alpha_in_few_iterations():
    rng = np.random.default_rng(0)
    features = np.exp(
        rng.normal(5.5, 1, 2000) + rng.normal(0, 0.5, (60, 1)) + rng.normal(0, 0.35, (60, 2000))
    )
    result = siadmm.fit(features, rng.normal(size=60), alpha=1e-5, outer=30)
    assert result.status == "ok"


@pytest.mark.parametrize(
    "budget", [{}, {"passes": 10, "precision": "f64", "reps": 2}], ids=["exact", "passes"]
)
def test_weights_that_share_a_job_give_what_each_gives_alone(budget):
    problem = siadmm.Problem(siadmm.TableLoss(*table(), loss="logistic"), siadmm.ElasticNetPenalty(1))
    weights = [0.01, 0.2, 0.001]
    cells = siadmm.sweep(problem, weight=weights, seed=[0, 1], **budget)
    jobs = 2 if budget else 1  # an exact solve has no use for the seed
    assert list(cells.cells["weight"]) == list(np.repeat(weights, jobs))
    assert len(set(cells.cells["solve_seconds"])) == jobs
    for cell, own in zip(cells.cells, cells.results, strict=True):
        weighed = dataclasses.replace(problem, g=siadmm.ElasticNetPenalty(cell["weight"]))
        alone = siadmm.solve(weighed, seed=int(cell["seed"]), **budget)
        assert (own.status, own.unique) == ("ok", True)
        assert own.objective == pytest.approx(alone.objective, rel=1e-12)
        assert own.first_estimate == pytest.approx(alone.y[0], abs=1e-9)  # both are solved to 1e-11


def test_intercept_weights_and_the_test_table_agree_with_scikit_learn():
    (features, labels), (held_out, truth) = table(), table(200, seed=1)
    weights, test_weights = np.random.default_rng(2).integers(0, 4, 400), np.arange(200) % 3
    names = np.array(["", "spam", "ham"])
    test = held_out, names[truth.astype(int)], test_weights
    problem = logistic(
        features, names[labels.astype(int)], 0, ridge=0.05, weights=weights, intercept=True, test=test
    )
    peer = LogisticRegression(C=1 / (0.05 * weights.sum()), solver="newton-cholesky", tol=1e-13)
    peer.fit(features, labels, weights)
    for settings in (
        {},
        {"defaults": "1.2"},
        {"passes": 80, "precision": "f64"},
        {"passes": 600, "defaults": "1.2"},
    ):
        result = siadmm.solve(pickle.loads(pickle.dumps(problem)), reps=2, **settings)
        assert result.x[0] == pytest.approx([*peer.coef_[0], *peer.intercept_], abs=1e-7)
        assert result.y.shape == (2, 8)
        loss = log_loss(truth, peer.predict_proba(held_out), sample_weight=test_weights)
        accuracy = accuracy_score(truth, peer.predict(held_out), sample_weight=test_weights)
        assert (result.test_loss, result.test_accuracy) == pytest.approx((loss, accuracy), abs=1e-7)
    short = siadmm.solve(problem, passes=2, measure=False).trajectory
    assert short["test_loss"][0] == pytest.approx(np.log(2))
    assert (short["test_loss_ci95_low"] < short["test_loss"])[1:].all()
    assert short["test_accuracy"][-1] < short["test_accuracy_ci95_high"][-1] <= 1


@pytest.mark.parametrize("loss", LOSSES)
def test_whole_weights_are_repeated_rows(loss):
    features, target = table(60, 4, loss)
    counts = np.arange(60) % 4
    for A, settings in (
        (1, {}),
        (siadmm.differences(4), {}),
        (1, {"passes": 400, "precision": "f64", "reps": 1}),
    ):
        weighted, repeated = (
            siadmm.solve(
                siadmm.Problem(
                    siadmm.TableLoss(x, s, loss=loss, weights=w, intercept=True), siadmm.L1(0.02), A=A
                ),
                **own,
            )
            for x, s, w, own in (
                (features, target, counts, settings),
                (features.repeat(counts, axis=0), target.repeat(counts), None, {}),
            )
        )
        assert weighted.x == pytest.approx(repeated.x, abs=1e-7)
        assert weighted.objective == pytest.approx(repeated.objective, rel=1e-10)


def solve_file(folder, keys, rest="", **settings):
    (folder / "p.toml").write_text(
        f"[f]\nloss = 'logistic'\n{keys}\n[g]\npenalty = 'l1'\nweight = 0.01\n{rest}"
    )
    return siadmm.solve(folder / "p.toml", **settings)


def test_a_file_has_the_same_keys_and_matches_its_test_columns_by_name(tmp_path):
    (tmp_path / "a.csv").write_text("u,v,w,kind\n1,2,1,no\n2,1,3,yes\n0,1,2,yes\n3,3,1,no\n1,0,0,no\n")
    (tmp_path / "b.csv.bz2").write_bytes(bz2.compress(b"kind,V,w,id,U\nYES,1,1,7,1\nyes,4,2,8,2\n"))
    keys = "data = 'a.csv'\ntest = 'b.csv.bz2'\ntarget = 'kind'\nweights = 'w'\nintercept = true"
    rows, test = [[1, 2], [2, 1], [0, 1], [3, 3], [1, 0]], ([[1, 1], [2, 4]], [1, 1], [1, 2])
    direct = siadmm.solve(logistic(rows, [0, 1, 1, 0, 0], weights=[1, 3, 2, 1, 0], intercept=True, test=test))
    from_file = solve_file(tmp_path, keys)
    assert (from_file.x == direct.x).all()
    assert (from_file.test_loss, from_file.test_accuracy) == (direct.test_loss, direct.test_accuracy)
    for text, message in (
        ("kind,u,w\nno,1,1\n", "lacks the column"),
        ("kind,u,v,w\nmaybe,1,1,1\n", "has the label"),
    ):
        (tmp_path / "b.csv.bz2").write_text(text)
        with pytest.raises(ValueError, match=message):
            solve_file(tmp_path, keys)


def test_libsvm_files_are_widened_with_a_note_or_as_columns_says(tmp_path):
    (tmp_path / "a.svm").write_text("1 0:1 2:1\n-1 1:1\n1 1:2 2:1\n-1 0:1\n")
    (tmp_path / "b.svm").write_text("1 1:1\n")  # alone, its indices would count from 1
    keys, graph = (
        "data = 'a.svm'\ntest = 'b.svm'\nridge = 0.1\n",
        "[constraint]\nA = [[1, -1, 0, 0], [0, 0, 1, -1]]",
    )
    result = solve_file(tmp_path, keys, graph)
    assert result.x.shape == (1, 4)
    assert sum("widened" in note for note in result.summary["notes"]) == 2
    assert result.test_loss == pytest.approx(np.logaddexp(0, -result.x[0, 1]))
    stated = solve_file(tmp_path, keys + "columns = 4", graph)
    assert (stated.x == result.x).all()
    assert not stated.summary["notes"]
    for more, message in ("columns = 2", "is 2, but the table has 3"), ("columns = 3", "has 4 columns"):
        with pytest.raises(ValueError, match=message):
            solve_file(tmp_path, keys + more, graph)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"weights": [1, -1, 1]}, "at least 0"),
        ({"weights": [0, 0, 0]}, "all 0"),
        ({"weights": [1, 1]}, "2 entries for 3 rows"),
        ({"weights": [1, 0, 1], "intercept": True}, "same label"),
        ({"test": (np.ones((2, 3)), [1, 1])}, "has 3 columns"),
        ({"test": (np.ones((2, 2)), [1, 0])}, "has the label 0 in row 2"),
        ({"columns": 5}, "not sparse"),
    ],
)
def test_mistakes_in_a_table_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        siadmm.solve(logistic([[1, 2], [2, 1], [0, 1]], [1, -1, 1], **keywords))


def test_millions_of_empty_columns_change_nothing(tmp_path, program):
    features, labels = words(200, 300)
    wide = sparse.csr_matrix((features.data, features.indices * 10_000, features.indptr))
    for settings in {}, {"passes": 5, "reps": 1}:
        narrow, spread = (
            siadmm.solve(logistic(x, labels, 1e-3, intercept=True), **settings) for x in (features, wide)
        )
        assert (spread.x[0, :-1:10_000] == narrow.x[0, :-1]).all()
        assert (spread.x[0, -1], np.count_nonzero(spread.x)) == (narrow.x[0, -1], np.count_nonzero(narrow.x))
    widest = sparse.csr_matrix((features.data, features.indices * 200_000, features.indptr))
    dump_svmlight_file(widest, labels, str(tmp_path / "a.svm"))
    (tmp_path / "p.toml").write_text(
        "[f]\nloss = 'logistic'\ndata = 'a.svm'\nintercept = true\n[g]\npenalty = 'l1'\nweight = 1e-3"
    )
    found = program("run --passes 5 --reps 1 --json", tmp_path / "p.toml")
    assert found["objective"] == pytest.approx(narrow.objective, rel=1e-9)  # the file has 16 digits


def test_a_sweep_pairs_and_draws_the_gap(tmp_path):
    problem = logistic(*table(), test=table(100, seed=1))
    result = siadmm.sweep(problem, passes=[2, 20], method=["si-admm", "sadm1"], reps=4, out=tmp_path)
    gaps = result.cells["objective_gap_mean"]
    assert list(result.cells["passes"]) == [2, 2, 20, 20]
    assert result.pairs["gap_ratio"] == pytest.approx(gaps[1::2] / gaps[::2], rel=1e-4)
    assert result.pairs["gap_ratio_ci95_low"][1] > 100
    titles = "Objective against passes", "Objective against time", "Test loss against passes"
    assert all(title in figure for title, figure in zip(titles, result.figures.values(), strict=False))
    assert f"{result.cells['objective'][2]:.10g}" in (tmp_path / "report.html").read_text()
    assert json.loads((tmp_path / "sweep.json").read_text())["cells"][2]["test_accuracy"] > 0.7


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_the_drawn_rows_are_those_of_the_steps(loss):
    features, target = table(50, 3, loss)
    features[:10] *= 3
    weights = 1 + np.arange(50) % 3
    f = siadmm.TableLoss(sparse.csr_array(features), target, loss=loss, weights=weights)
    problem = siadmm.Problem(f, siadmm.L1(0))
    drawn, responses = siadmm.draw_samples(problem, 40_000, seed=3, rep=2)
    rows, factors = siadmm.draw_rows(problem, 40_000, seed=3, rep=2)
    assert (drawn.toarray() == features[rows]).all()
    assert (responses == target[rows]).all()
    assert (siadmm.draw_rows(problem, 5, seed=3, rep=2, first=9).rows == rows[9:14]).all()
    shares = np.bincount(rows, factors) / len(rows)
    assert shares == pytest.approx(weights / weights.sum(), rel=0.25)  # each row is drawn over 250 times
    # From 0, the first step is along the first row that is drawn.
    x = siadmm.solve(problem, samples=1, seed=3, first_rep=2, reps=1, precision="f64").x[0]
    assert np.cross(x, features[rows[0]]) == pytest.approx(0, abs=1e-14)
    assert x.any()
