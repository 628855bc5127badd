"""Labels and levels, however they are spelled and wherever they come from."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import siadmm

pytestmark = pytest.mark.filterwarnings("ignore::siadmm.SiadmmWarning")


@pytest.mark.parametrize(
    ("negative", "positive"),
    [
        ("-", "+"),
        ("\N{MINUS SIGN}", "+"),
        ("no", "Yes"),
        ("false", "TRUE"),
        ("Negative", "positive"),
        ("9", "10"),
        ("-1", "+1"),
        ("-2", "-1"),
        ("benign", "Malignant"),
        ("none", "1"),
        (2**53, 2**53 + 1),
    ],
)
def test_files_and_python_take_the_same_positive_label(tmp_path, negative, positive):
    labels = [positive, negative, negative, positive]
    rows = "".join(f"{k},{label}\n" for k, label in enumerate(labels, 1))
    (tmp_path / "t.csv").write_text("a,kind\n" + rows, encoding="utf-8")
    (tmp_path / "p.toml").write_text(
        "[f]\ndata = 't.csv'\ntarget = 'kind'\nloss = 'logistic'\n[g]\npenalty = 'l1'\nweight = 1\n"
    )
    assert list(siadmm.TableLoss(np.ones((4, 1)), labels, loss="logistic").target) == [1, -1, -1, 1]
    assert list(siadmm.read_problem_file(tmp_path / "p.toml").f.target) == [1, -1, -1, 1]


def test_spellings_of_one_label_are_one_unless_there_is_no_other():
    def signs(labels, **keywords):
        return list(siadmm.TableLoss(np.ones((len(labels), 1)), labels, loss="logistic", **keywords).target)

    assert signs(["Yes", "no", "YES "]) == [1, -1, 1]
    assert signs(["a", "A"]) == [1, -1] and signs(["+", "-"], positive="-") == [-1, 1]
    assert signs(["no", "no"]) == signs(["a", "a"], positive="b") == [-1, -1]
    with pytest.raises(ValueError, match="only the label 'a'"):
        signs(["a", "a"])


def test_the_index_that_pandas_stores_in_arrow_is_no_feature():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["a", "y"]).sample(
        frac=0.9, random_state=0
    )
    for own in (frame, frame.rename_axis("id")):
        fitted = siadmm.fit(pa.Table.from_pandas(own), "y", alpha=0.01, quiet=True)
        assert fitted.features == ["a"] and fitted.objective == siadmm.fit(own, "y", alpha=0.01).objective


BIG = [2**53, 2**53 + 1, None, 2**53] * 10
NAMES = ["north", "south", None, "north"] * 10


@pytest.mark.parametrize(
    "column",
    [
        [np.nan if name is None else name for name in NAMES],
        [pd.NA if name is None else name for name in NAMES],
        np.array(NAMES, dtype=np.dtypes.StringDType(na_object=None)),
        np.array([name or np.nan for name in NAMES], dtype=np.dtypes.StringDType(na_object=np.nan)),
        [np.nan if number is None else number for number in BIG],
        pd.Series(BIG, dtype="Int64"),
        pd.Series(BIG, dtype="Int64").astype("category"),
        pa.array(BIG),
        pa.chunked_array([BIG]),
    ],
)
def test_a_gap_is_no_level_and_merges_none(column):
    data = {"region": column, "y": np.random.default_rng(0).normal(size=40)}
    fitted = siadmm.fit(data, "y", categorical="region", missing="drop-rows", alpha=0.01, quiet=True)
    assert fitted.summary["rows"] == 30
    assert fitted.summary["categorical"]["region"] in (["north", "south"], [str(BIG[0]), str(BIG[1])])
    with pytest.raises(ValueError, match="no value at position 2"):
        siadmm.fit(data, "y", categorical="region", alpha=0.01)
