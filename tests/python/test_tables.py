"""fit and predict on data in memory, held against the same data in a file."""

import re

import numpy as np
import numpy.lib.recfunctions
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import siadmm

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(1)
    rows = 90
    frame = pd.DataFrame(
        {
            "age": random.normal(40, 10, rows).round(2),
            "region": random.choice(["north", "south", "east"], rows),
            "owner": random.random(rows) < 0.5,
            "size": random.choice([2, 10, 33], rows),
            "shop": [f"s{k % 45}" for k in range(rows)],
            "weight": random.uniform(0.5, 2, rows).round(2),
        }
    )
    frame["spend"] = (frame["age"] / 4 + 3 * (frame["region"] == "north") + random.normal(size=rows)).round(3)
    frame.loc[[5, 17], "age"] = np.nan
    frame.loc[30, "region"] = None
    return frame


@pytest.mark.parametrize(
    "keywords",
    [
        {"categorical": ["region", "size"], "weights": "weight", "fold_groups": "shop", "cv": 3},
        {"categorical": "region", "drop": ["shop", "weight"], "penalty_weights": {"region": 0.5, "age": 0}},
        {"categorical": ["region", "shop"], "standardize": True},  # mostly indicators
    ],
)
def test_a_frame_is_fitted_as_its_file_is(frame, tmp_path, keywords):
    frame.to_csv(file := tmp_path / "table.csv", index=False)
    # A ridge term makes the answer unique, though the indicators sum to the intercept.
    keywords = keywords | {"missing": "drop-rows", "alpha": [0.1, 0.01], "l1_ratio": 0.5, "tol": 1e-13}
    with pytest.warns(siadmm.SiadmmWarning, match="dropped 3"):
        ours = siadmm.fit(frame, "spend", **keywords, out=tmp_path / "out")
    theirs = siadmm.fit(file, "spend", **keywords)
    assert (ours.features, ours.categorical, ours.rows) == (theirs.features, theirs.categorical, 87)
    np.testing.assert_allclose(ours.path_coefficients, theirs.path_coefficients, atol=1e-6)
    np.testing.assert_allclose(ours.fold_errors, theirs.fold_errors, rtol=1e-6)

    expected = siadmm.predict(tmp_path / "out/fit.json", file, missing="drop-rows")
    assert np.flatnonzero(np.isnan(expected)).tolist() == [5, 17, 30]
    np.testing.assert_allclose(ours.predict(frame.iloc[:, ::-1], missing="drop-rows"), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        lambda a: a.astype(np.float32),
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        pd.DataFrame,
        lambda a: pd.DataFrame(a).convert_dtypes(),
        lambda a: dict(enumerate(a.T)),
        np.lib.recfunctions.unstructured_to_structured,
        scipy.sparse.csr_array,
        scipy.sparse.csc_matrix,
        scipy.sparse.lil_array,
        scipy.sparse.dok_array,
    ],
)
def test_data_in_any_form(form):
    random = np.random.default_rng(2)
    data, target = random.integers(-2, 3, (30, 4)).astype(float), random.normal(size=30)
    result = siadmm.fit(form(data), target[:, np.newaxis], alpha=0, tol=1e-12)
    with_ones = np.column_stack([data, np.ones(30)])
    expected = np.linalg.lstsq(with_ones, target)[0]
    np.testing.assert_allclose([*result.coefficients, result.intercept], expected, atol=1e-9)
    np.testing.assert_allclose(result.predict(form(data)), with_ones @ expected, atol=1e-9)


def test_arrays_for_weights_folds_and_penalties():
    random = np.random.default_rng(3)
    data, target = random.normal(size=(20, 3)), random.normal(size=20)
    counts, folds = random.integers(1, 4, 20), np.array(["a", "b"] * 10)
    keywords = {"alpha": [9, 0.1], "penalty_weights": [0, 1, 1], "tol": 1e-13}
    weighted = siadmm.fit(data, target, weights=counts, folds=folds, **keywords)
    data, target, folds = (np.repeat(array, counts, axis=0) for array in (data, target, folds))
    repeated = siadmm.fit(data, target, folds=folds, **keywords)
    np.testing.assert_allclose(weighted.fold_errors, repeated.fold_errors, rtol=1e-6)
    assert (weighted.path_coefficients[0] != 0).tolist() == [True, False, False]


def test_an_array_drops_its_incomplete_rows():
    result = siadmm.fit([[1], [np.nan], [2], [3], [4]], [2, 0, 4, None, 8], alpha=0, missing="drop-rows")
    assert result.rows == 3
    np.testing.assert_allclose(result.predict([[5], [np.nan]], missing="drop-rows"), [10, np.nan])


def test_a_category_column_needs_no_keyword():
    frame = pd.DataFrame({"kind": pd.Categorical([7, 7, 10, 10]), "y": [1, 1, 3, 3]})
    result = siadmm.fit(frame, "y", alpha=1e-9)
    assert result.features == ["kind=7", "kind=10"]
    np.testing.assert_allclose(result.predict({"kind": [10.0, 7.0]}), [3, 1], atol=1e-6)


X, Y = np.arange(8.0).reshape(4, 2) ** 2, np.arange(4.0)
NAMED = {"a": X[:, 0], "kind": ["u", "v", "u", "v"], "y": Y}


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: siadmm.fit(X), TypeError, "target is missing"),
        (lambda: siadmm.fit(X, "y"), TypeError, "target='y': must be an array"),
        (lambda: siadmm.fit(X, Y[1:]), ValueError, "target has 3 entries, but data has 4 rows"),
        (lambda: siadmm.fit(Y, Y), ValueError, "data must have rows and columns"),
        (lambda: siadmm.fit(X[:0], Y[:0]), ValueError, "data needs at least one"),
        (lambda: siadmm.fit(X + [0, np.inf], Y), ValueError, "data holds inf at [0, 1]"),
        (lambda: siadmm.fit(X, Y * np.nan), ValueError, "target has no value at position 0"),
        (lambda: siadmm.fit(X, Y, weights=-Y), ValueError, "weights must be"),
        (lambda: siadmm.fit(X, Y, cv=9), ValueError, "cv=9: must be"),
        (lambda: siadmm.fit(X, Y, cv=0), ValueError, "cv=0: must be at least 2"),
        (lambda: siadmm.fit(X, Y, folds=[1] * 4), ValueError, "folds needs at least two"),
        (lambda: siadmm.fit(X, Y, folds=[0, 1] * 2, cv=3), ValueError, "cv=3: must be left out"),
        (lambda: siadmm.fit(X, Y, l1_ratio=2), ValueError, "l1_ratio=2: must be"),
        (lambda: siadmm.fit(X, Y, bootstrap=5), ValueError, "bootstrap needs one alpha"),
        (lambda: siadmm.fit(X, Y, penalty_weights=[1]), ValueError, "penalty_weights"),
        (lambda: siadmm.fit(X, Y, penalty_weights={"z": 1}), ValueError, 'penalty_weights: "z"'),
        (lambda: siadmm.fit(X, Y, drop=0), TypeError, "drop=0"),
        (lambda: siadmm.fit(X, Y, delimiter="tab"), ValueError, "delimiter='tab': must be left out"),
        (lambda: siadmm.fit(NAMED, "z"), ValueError, "target='z': must be a column of data, which has 'a'"),
        (lambda: siadmm.fit(NAMED, "y"), TypeError, "give categorical='kind'"),
        (lambda: siadmm.fit(pd.DataFrame(X, columns=["a", "a"]), Y), ValueError, "two columns named 'a'"),
        (lambda: siadmm.fit("no such.csv", "y"), ValueError, "no such.csv"),
        (lambda: siadmm.fit("a.csv", Y), TypeError, "target="),
        (lambda: siadmm.fit(X, Y, alpha=1).predict(X[:, :1]), ValueError, "data has 1 columns"),
        (lambda: siadmm.fit(NAMED, "y", drop="kind").predict({"b": [1]}), ValueError, "the column 'a'"),
        (
            lambda: siadmm.fit(NAMED, "y", categorical="kind").predict({"a": [1], "kind": ["w"]}),
            ValueError,
            "has not seen the level 'w'",
        ),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=re.escape(message)) as caught:
        call()
    assert "--" not in str(caught.value)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("keywords", [{"alpha": [0.1, 0]}, {"cv": 3}])
def test_an_infinite_penalty_weight_is_a_dropped_column(form, keywords):
    random = np.random.default_rng(2)
    cells = random.normal(size=(200, 4)) * (random.random((200, 4)) < 0.2)
    target = cells @ [2, -1, 3, 1] + random.normal(size=200)
    held = siadmm.fit(form(cells), target, penalty_weights=[1, np.inf, 1, np.inf], **keywords)
    dropped = siadmm.fit(form(cells[:, ::2]), target, **keywords)
    assert not held.path_coefficients[:, 1::2].any()
    np.testing.assert_allclose(held.path_coefficients[:, ::2], dropped.path_coefficients, atol=1e-9)


def in_polars(frame, kind):
    return pl.from_pandas(frame.astype({"size": "Int64"})).cast({"size": pl.String}).cast({"size": kind})


@pytest.mark.parametrize(
    "convert",
    [
        pa.table,
        lambda frame: pa.concat_tables([pa.table(frame)[:40], pa.table(frame)[40:]]),
        pa.RecordBatch.from_pandas,
        lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
        lambda frame: dict(zip(frame.columns, pa.table(frame).columns, strict=True)),
        lambda frame: in_polars(frame, pl.Categorical),
        lambda frame: in_polars(frame, pl.Enum(["2", "10", "33"])),
    ],
)
def test_arrow_dictionaries_are_categories(frame, convert):
    frame = frame.drop(columns="shop").astype({"region": "category", "size": "category"})
    frame.loc[44, "size"] = None
    expected = siadmm.fit(frame, "spend", alpha=0.01, missing="drop-rows")
    result = siadmm.fit(convert(frame), "spend", alpha=0.01, missing="drop-rows")
    assert result.features == expected.features
    assert "size=33" in result.features
    np.testing.assert_array_equal(result.coefficients, expected.coefficients)
    complete = frame.dropna().reset_index(drop=True)
    np.testing.assert_array_equal(result.predict(convert(complete)), expected.predict(complete))
