"""The estimators, held against scikit-learn's checks and its answers."""

import inspect
import threading

import numpy as np
import pytest
import scipy.sparse
import sklearn
from sklearn import linear_model, model_selection
from sklearn.cluster import KMeans
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import siadmm
from siadmm import estimators

X, Y = load_diabetes(return_X_y=True)
WEIGHTS = np.random.default_rng(0).uniform(0, 2, len(Y))
EXACT = {"tol": 1e-13, "max_iter": 100_000}
# The coefficients reach several hundred, and at EXACT both solvers give about nine digits of them.
CLOSE = {"rtol": 1e-6, "atol": 1e-5}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("name", estimators.__all__)
def test_scikit_learns_checks(name):
    check_estimator(getattr(estimators, name)())


@pytest.mark.parametrize("name", estimators.__all__)
def test_the_parameters_are_scikit_learns(name):
    ours, theirs = getattr(estimators, name), getattr(linear_model, name)
    assert ours().get_params() == theirs().get_params()
    assert "sample_weight" in inspect.signature(ours.fit).parameters


def fit_both(name, parameters, data=X, target=Y, weights=None):
    ours, theirs = (
        getattr(module, name)(**parameters, **EXACT).fit(data, target, sample_weight=weights)
        for module in (estimators, linear_model)
    )
    for attribute in "coef_", "intercept_", "alpha_", "alphas_", "mse_path_", "l1_ratio_":
        assert hasattr(ours, attribute) == hasattr(theirs, attribute)
        if hasattr(theirs, attribute):
            assert np.shape(getattr(ours, attribute)) == np.shape(getattr(theirs, attribute)), attribute
            np.testing.assert_allclose(getattr(ours, attribute), getattr(theirs, attribute), **CLOSE)
    assert ours.predict(data).shape == theirs.predict(data).shape
    np.testing.assert_allclose(ours.predict(data), theirs.predict(data), **CLOSE)


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array], ids=["dense", "sparse"])
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("Lasso", {"alpha": 0.1}),
        ("Lasso", {"alpha": 0.02, "positive": True, "fit_intercept": False}),
        ("ElasticNet", {"alpha": 0.01, "l1_ratio": 0.7}),
        ("LassoCV", {"alphas": 12}),
        ("LassoCV", {"alphas": [0.1, 1, 0.1, 0.01], "cv": model_selection.TimeSeriesSplit(3)}),
        ("LassoCV", {"alphas": 1, "cv": 2}),
        ("ElasticNetCV", {"alphas": 8, "eps": 0.01, "l1_ratio": [0.5, 0.99], "positive": True, "cv": 3}),
    ],
)
def test_the_answers_are_scikit_learns(name, parameters, form, weights):
    fit_both(name, parameters, form(X), weights=weights)


@pytest.mark.parametrize("columns", [1, 2])
def test_several_targets(columns):
    fit_both("Lasso", {"alpha": 0.1}, target=np.column_stack([Y, np.sqrt(Y)])[:, :columns])


def test_a_search_over_a_pipeline():
    ours, theirs = (
        model_selection.GridSearchCV(
            make_pipeline(StandardScaler(), module.Lasso(**EXACT)), {"lasso__alpha": [0.1, 1, 10]}, cv=3
        ).fit(X, Y)
        for module in (estimators, linear_model)
    )
    assert ours.best_params_ == theirs.best_params_
    np.testing.assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"])


def test_groups_reach_the_splitter():
    groups, splitter = np.arange(len(Y)) % 7, model_selection.GroupKFold(3)
    ours = estimators.LassoCV(alphas=5, cv=splitter, **EXACT).fit(X, Y, groups=groups)
    theirs = linear_model.LassoCV(alphas=5, cv=list(splitter.split(X, Y, groups)), **EXACT).fit(X, Y)
    np.testing.assert_allclose(ours.mse_path_, theirs.mse_path_, **CLOSE)


def test_a_fit_that_stops_short_warns():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        estimators.Lasso(alpha=1e-3, max_iter=1, tol=0).fit(X, Y)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("Lasso", "alpha", -1),
        ("Lasso", "max_iter", 0),
        ("Lasso", "fit_intercept", "no"),
        ("ElasticNet", "l1_ratio", 2),
        ("LassoCV", "eps", 0),
        ("LassoCV", "alphas", [1, -1]),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises((ValueError, TypeError), match=f"^{parameter}="):
        getattr(estimators, name)(**{parameter: value}).fit(X, Y)


def test_beside_the_threads_of_scikit_learn_and_numpy():
    def study():
        return siadmm.solve("lasso", samples=20_000, reps=32, threads=2).x

    found = []
    beside = threading.Thread(target=lambda: found.append(study()))
    beside.start()
    KMeans(3, n_init=2, random_state=0).fit(X @ X.T)
    beside.join()
    np.testing.assert_array_equal(found, [study()])


def test_check_input_is_taken_and_is_no_metadata():
    fitted = estimators.Lasso().fit(X, Y, check_input=False)
    np.testing.assert_array_equal(fitted.coef_, estimators.Lasso().fit(X, Y).coef_)
    assert list(fitted.get_metadata_routing().fit.requests) == ["sample_weight"]


@pytest.mark.parametrize(
    ("rows", "blame"),
    [(slice(0, 100), "training rows of split 0"), (slice(350, None), "test rows of split 3")],
)
def test_a_split_without_weight_is_named(rows, blame):
    weights = np.ones(len(Y))
    weights[rows] = 0
    with pytest.raises(ValueError, match=blame):
        estimators.LassoCV(cv=model_selection.TimeSeriesSplit(4)).fit(X, Y, sample_weight=weights)


def test_a_warm_start_goes_on_from_the_last_coefficients():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(60, 200)), rng.normal(size=60)
    cold = estimators.Lasso(0.01, tol=1e-10).fit(X, y)
    warm = estimators.Lasso(0.0101, tol=1e-10, warm_start=True).fit(X, y).set_params(alpha=0.01).fit(X, y)
    assert warm.n_iter_ < cold.n_iter_
    np.testing.assert_allclose(warm.coef_, cold.coef_, atol=1e-8)  # both are exact on their support
    assert warm.fit(X, y).n_iter_ == 0
    with pytest.raises(ValueError, match="warm_start needs coef_"):
        warm.fit(X[:, :5], y)


def test_the_gap_at_alpha_zero_is_a_number():
    assert 0 <= estimators.Lasso(alpha=0).fit([[-1], [0], [1]], [-1, 0, 1]).dual_gap_ < 1e-20


@pytest.mark.parametrize("name", ["LassoCV", "ElasticNetCV"])
def test_metadata_routing_takes_groups_to_the_splitter(name):
    rng = np.random.default_rng(0)
    X, y, groups = rng.normal(size=(60, 3)), rng.normal(size=60), np.arange(60) % 5
    plain = getattr(estimators, name)(cv=model_selection.GroupKFold(3)).fit(X, y, groups=groups)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = make_pipeline(getattr(estimators, name)(cv=model_selection.GroupKFold(3))).fit(
            X, y, groups=groups
        )
    assert np.array_equal(routed[0].mse_path_, plain.mse_path_)


@pytest.mark.parametrize(
    ("interface", "kind"), [("sparray", scipy.sparse.csr_array), ("spmatrix", scipy.sparse.csr_matrix)]
)
def test_sparse_coef_has_the_configured_interface(interface, kind):
    with sklearn.config_context(sparse_interface=interface):
        coefficients = estimators.Lasso(0.1).fit(np.eye(3), [1, 2, 9]).sparse_coef_
    assert type(coefficients) is kind and coefficients.shape == (1, 3)
