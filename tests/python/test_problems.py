"""Problems from arrays and functions, the results' arrays, and bad input."""

import dataclasses
import gc
import pickle
import re
import traceback
import warnings
import xml.etree.ElementTree

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import siadmm
from siadmm import L1, Box, CustomLoss, CustomPenalty, GaussianLoss, Problem, TableLoss

RANDOM = np.random.default_rng(0)
FEATURES = RANDOM.integers(-4, 5, size=(12, 3)).astype(float)  # whole, so that every type holds them exactly
TARGET = RANDOM.integers(-9, 10, size=12).astype(float)
TINY = siadmm.lasso(n=4)
quietly = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")

FORMS = {
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a[::-1], 2, axis=1)[::-1, ::2],
    "float16": lambda a: a.astype(np.float16),
    "float32": lambda a: a.astype(np.float32),
    "longdouble": lambda a: a.astype(np.longdouble),
    "big-endian": lambda a: a.astype(">f8"),
    "integers": lambda a: a.astype(np.int8),
    "lists": lambda a: a.tolist(),
    "frame": pd.DataFrame,
    "nullable frame": lambda a: pd.DataFrame(a).convert_dtypes(),
    "csr": scipy.sparse.csr_array,
    "csc": scipy.sparse.csc_matrix,
    "coo": lambda a: scipy.sparse.coo_array(a.astype(np.float32)),
    "dok": scipy.sparse.dok_array,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_table_and_a_constraint_in_any_form(form):
    a = np.array([[1.0, -1, 0], [0, 1, -1]])
    problem = Problem(TableLoss(form(FEATURES), pd.Series(TARGET)), Box(0, 0), A=form(a))
    # A x = 0 makes the coefficients equal, which leaves least squares on the sum of the columns.
    total = FEATURES.sum(axis=1)
    np.testing.assert_allclose(
        siadmm.solve(problem, P=0.1).x, [[total @ TARGET / (total @ total)] * 3], rtol=1e-8
    )


@quietly
@pytest.mark.parametrize(
    ("penalty", "expected"),
    [
        (L1(2), [2, 0, -3]),
        (siadmm.ElasticNetPenalty(4, l1_ratio=0.5), [1, 0, -1.5]),
        (siadmm.GroupL1(2, groups=[1, 2]), [2, 0, -3]),
        (Box(upper=[1, -1, 0]), [1, -1, -4]),
        (GaussianLoss(truth=[1, 1, 1], covariance=[1, 1, 3]), [2, 0.5, -0.25]),
    ],
)
def test_each_second_block_has_its_known_solution(penalty, expected):
    result = siadmm.solve(Problem(GaussianLoss(truth=[3, 0, -4]), penalty), outer=2, reps=1)
    np.testing.assert_allclose(result.x_solution, expected, atol=1e-9)


@quietly
def test_a_built_in_problem_is_its_parts():
    parts = Problem(dataclasses.replace(TINY.f), L1(0.1))
    np.testing.assert_array_equal(siadmm.solve(parts, samples=500).x, siadmm.solve(TINY, samples=500).x)
    assert "n" not in siadmm.solve(dataclasses.replace(TINY, g=L1(1)), samples=500).settings


def test_a_problem_without_noise_has_its_objective_and_multiplier():
    # (x1 - 4)^2 / 2 + x2^2 / 2 + |x2 - x1| is least at (3, 1), where the gradient of f is (-1, 1).
    result = siadmm.solve(Problem(TableLoss(1, [4, 0]), L1(1), A=siadmm.differences(2)))
    np.testing.assert_allclose([*result.x[0], result.objective, *result.multiplier], [3, 1, 3, 1])
    assert result.unique and max(result.primal_residual, result.dual_residual) < 1e-9


def test_differences():
    np.testing.assert_array_equal(siadmm.differences(5, order=2).toarray(), np.diff(np.eye(5), 2, axis=0))


def test_a_problem_keeps_its_own_numbers():
    truth = np.ones(2)
    loss = GaussianLoss(truth=truth)
    truth[0] = 5
    assert loss.truth.tolist() == [1, 1]
    with pytest.raises(ValueError, match="read-only"):
        loss.truth[0] = 5


def custom_quadratic(gradient=None):
    truth = np.array([3.0, 0, -4])
    return CustomLoss(
        gradient or (lambda v, normals: 2 * (v - truth) + 0.1 * normals),
        dimension=3,
        normals=3,
        strong_convexity=2,
        lipschitz=2,
        sample_lipschitz=2,
    )


@quietly
def test_a_loss_and_a_prox_in_python():
    def shrink(v, step):
        return np.sign(v) * np.maximum(np.abs(v) - 2 * step, 0)

    problem = Problem(custom_quadratic(), CustomPenalty(shrink), solution=[2, 0, -3])
    result = siadmm.solve(problem, samples=2000, reps=2)
    # The noise's standard error is 0.05 / sqrt(2000), or 1e-3.
    np.testing.assert_allclose(result.y, [[2, 0, -3]] * 2, atol=0.02)
    assert result.errors.max() < 1e-3
    np.testing.assert_array_equal(siadmm.solve(problem, samples=2000, reps=2, threads=2).y, result.y)


@quietly
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("where", "calls"), [("loss", 0), ("loss", 100), ("prox", 0), ("prox", 5)])
def test_an_exception_comes_back_whole(where, calls, threads):
    class Mine(ValueError):
        pass

    raised, count = Mine("--samples 3", 42), iter(range(calls))

    def failing(v, _other):
        if next(count, None) is None:
            raise raised from KeyError("cause")
        return v

    f, g = (custom_quadratic(failing), L1(1)) if where == "loss" else (TINY.f, CustomPenalty(failing))
    with pytest.raises(Mine) as caught:
        siadmm.solve(Problem(f, g), samples=5000, reps=64, threads=threads)
    assert caught.value is raised
    assert (raised.args, type(raised.__cause__)) == (("--samples 3", 42), KeyError)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "failing"


def results_of_each_kind():
    return [
        siadmm.solve(TINY, samples=500, reps=2),
        siadmm.sweep("lasso", n=[4, 8], samples=500, reps=2),
        siadmm.compare(TINY, samples=500, reps=2),
        siadmm.fit(FEATURES, TARGET, path_length=5, cv=3),
    ]


@quietly
def test_results_own_their_arrays_and_pickle():
    for result in results_of_each_kind():
        gc.collect()
        copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
        arrays = {name: value for name, value in vars(result).items() if isinstance(value, np.ndarray)}
        assert arrays
        for name, array in arrays.items():
            assert array.flags.owndata and array.flags.writeable, name
            assert repr(getattr(copy, name).tolist()) == repr(array.tolist())
        assert repr(copy) == repr(result) and len(repr(result)) < 110
        pd.testing.assert_frame_equal(copy.to_frame(), result.to_frame())
        if not isinstance(result, siadmm.Comparison):
            assert copy.figures == result.figures
            page = copy._repr_html_()
            assert page.count("<img") == len(result.figures) > 0
            for figure in result.figures.values():
                assert xml.etree.ElementTree.fromstring(figure._repr_svg_()).tag.endswith("svg")


@quietly
def test_problems_pickle(root):
    sparse = Problem(TableLoss(FEATURES, TARGET), L1(1), A=scipy.sparse.eye_array(3))
    for problem in TINY, sparse, siadmm.read_problem_file(root / "examples/two_agents.toml"):
        ours, theirs = (siadmm.solve(p, outer=3) for p in (problem, pickle.loads(pickle.dumps(problem))))
        np.testing.assert_array_equal(ours.x, theirs.x)
        assert ours.settings == theirs.settings
        assert len(repr(problem)) < 250


def damaged_sparse():
    matrix = scipy.sparse.csc_array(np.eye(4))
    matrix.indices[2] = 10**9
    return matrix


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: siadmm.solve(TINY, samples_per_n=0), ValueError, "samples_per_n=0: must be positive"),
        (lambda: siadmm.solve(TINY, samples=9, outer=9), ValueError, "outer and samples are two budgets"),
        (lambda: siadmm.solve(TINY, samples=-1), ValueError, "samples=-1: must be a whole number"),
        (lambda: siadmm.solve(TINY, samples=1.5), ValueError, "samples=1.5"),
        (lambda: siadmm.solve(TINY, seed=2**64), ValueError, "seed=18446744073709551616"),
        (lambda: siadmm.solve(TINY, threads=2**40), ValueError, "threads="),
        (lambda: siadmm.solve(TINY, reps=2**60), ValueError, "reps="),
        (lambda: siadmm.solve(TINY, reps="3"), TypeError, "reps='3': must be a whole number"),
        (lambda: siadmm.solve(TINY, reps=True), TypeError, "reps=True"),
        (lambda: siadmm.solve(TINY, rho=np.nan), ValueError, "rho=nan"),
        (lambda: siadmm.solve(TINY, bound="no"), TypeError, "bound='no': must be True or False"),
        (lambda: siadmm.solve(TINY, bound=True), ValueError, 'add preset="paper"'),
        (lambda: siadmm.solve(TINY, method="admm"), ValueError, "method='admm': must be one of 'si-admm'"),
        (lambda: siadmm.solve(TINY, method="dsa"), ValueError, 'method="dsa": '),
        (lambda: siadmm.solve(TINY, sample=5), TypeError, "'sample'. Did you mean 'samples'?"),
        (lambda: siadmm.solve(TINY, n=5), ValueError, "n=5: must be left out"),
        (lambda: siadmm.solve(TINY, resume=True), ValueError, "resume=True: needs the out"),
        (lambda: siadmm.solve(TINY, out="a\0b"), ValueError, "out="),
        (lambda: siadmm.solve(TINY, P=np.eye(3)), ValueError, "P is 3 x 3"),
        (lambda: siadmm.solve("ridge"), ValueError, "problem='ridge'"),
        (lambda: siadmm.solve(None), TypeError, "problem=None"),
        (lambda: siadmm.solve(b"\xff.toml"), ValueError, ".toml"),
        (lambda: siadmm.solve("regression", l1=1), ValueError, "l1=1.0: must be left out"),
        (lambda: siadmm.lasso(n=1), ValueError, "n=1: must be at least 2"),
        (lambda: siadmm.lasso(n=1e15), ValueError, "must fit in memory"),
        (lambda: siadmm.lasso(noise_variance=-1), ValueError, "noise_variance=-1"),
        (lambda: siadmm.sweep("lasso", n=[]), ValueError, "n=[]: must be one value or more"),
        (lambda: siadmm.sweep("lasso", l1=[1, -1]), ValueError, "l1=-1"),
        (lambda: siadmm.sweep(3), TypeError, "problem="),
        (lambda: siadmm.compare(TINY, backends=["gpu"]), ValueError, "backends='gpu'"),
        (lambda: Problem(L1(1), L1(1)), TypeError, "f=L1(weight=1.0): must be one of GaussianLoss"),
        (lambda: Problem(TINY.f, L1(1), A=np.ones((2, 2, 2))), ValueError, "A must be"),
        (lambda: Problem(TINY.f, L1(1), A=1j * np.eye(4)), TypeError, "A must hold real numbers"),
        (lambda: Problem(TINY.f, L1(1), A=[[1, 2], [3]]), ValueError, "A must be an array"),
        (lambda: Problem(TINY.f, L1(1), A=damaged_sparse()), ValueError, "A is a damaged sparse matrix"),
        (lambda: Problem(TINY.f, L1(1), b=[1, None]), TypeError, "b must hold real numbers"),
        (lambda: Problem(TINY.f, L1(1), b=np.ma.masked_all(4)), ValueError, "b has masked entries"),
        (lambda: TableLoss(TARGET, TARGET), ValueError, "features must have rows and columns"),
        (
            lambda: siadmm.solve(Problem(TINY.f, CustomPenalty(lambda v, s: v + np.nan))),
            ValueError,
            "prox returns holds nan",
        ),
        (lambda: CustomPenalty(3), TypeError, "prox=3: must be a function"),
        (lambda: siadmm.solve(Problem(TINY.f, L1(1), A=np.ones((2, 3)))), ValueError, "A has 3 columns"),
        (lambda: siadmm.solve(Problem(TINY.f, L1(1), A=np.ones((4, 0)))), ValueError, "A is empty"),
        (lambda: siadmm.solve(Problem(TINY.f, L1(-1))), ValueError, "g.weight is -1"),
        (lambda: siadmm.solve(Problem(TINY.f, siadmm.GroupL1(1, [3, 3]))), ValueError, "g.groups"),
        (
            lambda: siadmm.solve(Problem(TableLoss([[np.nan]], [1]), L1(1))),
            ValueError,
            "f.features holds nan",
        ),
        (
            lambda: siadmm.solve(Problem(TINY.f, CustomPenalty(lambda v, s: v[1:]))),
            ValueError,
            "prox returned",
        ),
        (lambda: siadmm.solve(Problem(TINY.f, CustomPenalty(lambda v, s: None))), TypeError, "prox returns"),
    ],
)
@quietly
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=re.escape(message)) as caught:
        call()
    assert type(caught.value) is error and "--" not in str(caught.value)


@pytest.mark.parametrize(
    ("problem", "keywords", "message"),
    [
        (TINY, {"ball": 5}, 'ball has no effect: it is for method="dsa"'),
        (TINY, {"samples": 900, "tol": 1e-11}, "tol has no effect"),
        (TINY, {"samples": 900, "force": True}, "force has no effect: it is for out"),
        (Problem(TableLoss(FEATURES, TARGET), L1(1)), {"gamma": 1.1}, "gamma has no effect"),
        (
            Problem(TableLoss(FEATURES * [1, 1, 99], TARGET), L1(1)),
            {"outer": 2, "scale": False},
            "see scale=True",
        ),
    ],
)
def test_messages_name_keywords_and_not_flags(problem, keywords, message):
    with pytest.warns(siadmm.SiadmmWarning) as caught:
        siadmm.solve(problem, **keywords)
    told = " ".join(str(warning.message) for warning in caught)
    assert message in told
    assert "--" not in told


def test_a_warning_names_a_keyword_and_the_callers_line():
    with pytest.warns(siadmm.SiadmmWarning, match=r"samples=\d+ would do") as caught:
        result = siadmm.solve("lasso", n=200, samples=100, reps=1)
    assert [str(warning.message) for warning in caught] == result.warnings
    assert caught[0].filename == __file__


def test_divergence_is_a_status_and_a_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = siadmm.solve("lasso", n=400, preset="paper", outer=3, reps=1)
    assert result.status == "diverged"
    assert any('preset="tuned"' in str(warning.message) for warning in caught)


@quietly
def test_results_in_a_folder_are_not_replaced_unasked(tmp_path):
    siadmm.solve(TINY, samples=500, out=tmp_path)
    with pytest.raises(ValueError, match="already holds .*force=True"):
        siadmm.solve(TINY, samples=600, out=tmp_path)
    assert siadmm.solve(TINY, samples=600, out=tmp_path, force=True).summary["samples"] == 600


@quietly
def test_a_checkpoint_of_other_numbers_is_refused(tmp_path):
    siadmm.solve(Problem(TINY.f, L1(1)), samples=500, out=tmp_path / "own")
    siadmm.solve(TINY, samples=500, P=[1, 1, 1, 2], out=tmp_path / "named")
    with pytest.raises(ValueError, match="other settings"):
        siadmm.solve(Problem(TINY.f, L1(2)), samples=500, out=tmp_path / "own", resume=True)
    with pytest.raises(ValueError, match="other settings"):
        siadmm.solve(TINY, samples=500, P=[1, 1, 1, 3], out=tmp_path / "named", resume=True)


@quietly
def test_a_result_outlives_a_failure_to_write_it(tmp_path):
    (tmp_path / "x.npy").mkdir()
    with pytest.raises(siadmm.MachineError, match="cannot write") as caught:
        siadmm.solve(TINY, samples=500, out=tmp_path, force=True)
    np.testing.assert_array_equal(caught.value.result.x, siadmm.solve(TINY, samples=500).x)
