"""fit and predict: the elastic net on a table."""

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as checks
from . import _core
from ._arrays import Cells, Floats, MatrixLike
from ._calls import SMALL, Call
from ._checks import Path
from ._keywords import FitKeywords, FormatKeywords, PredictKeywords, check_keywords, lists_keywords, take
from ._repeat import as_fit_keywords
from ._report import Pictured, Report, Table, to_frame, to_table
from ._results import warnings_in_short
from ._tables import Column, to_arrays, to_features, to_folds, to_penalty_weights

if TYPE_CHECKING:
    from collections.abc import Mapping

    from pandas import DataFrame

    Data: TypeAlias = Path | MatrixLike | DataFrame | Mapping[str, ArrayLike]


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Pictured):
    """What `fit` found, in the table's own units.

    status                      "ok" or "not converged"
    alpha, coefficients, intercept, objective, duality_gap
                                of the chosen fit: cross-validation's, or else that of the smallest alpha
    features, target, rows      the names of the coefficients and of what they predict
    table                       a structured array with the columns of coefficients.csv, the bootstrap's too
    path, path_coefficients     a row an alpha, from the largest: a structured array, and a matrix
    chosen                      the chosen fit's row in them
    fold_errors                 each fold's held-out mean squared error, a row an alpha
    alpha_max, alpha_1se        where every coefficient is 0; the largest within a standard error of the best
    scales                      each feature's standard deviation; without an intercept, its root mean square
    categorical                 the levels of each categorical column
    fits, unconverged, worst_relative_gap
                                over the path, the folds and the resamples
    notes                       choices made in reading the data
    summary                     all that `siadmm fit --json` prints
    method, backend, hardware, seconds, settings, warnings, figures
    """

    status: str
    alpha: float
    coefficients: Floats
    intercept: float
    objective: float
    duality_gap: float
    features: list[str]
    target: str
    rows: int
    table: Table
    path: Table
    path_coefficients: Floats
    chosen: int
    fold_errors: Floats
    alpha_max: float
    alpha_1se: float | None
    scales: Floats
    categorical: dict[str, list[str]]
    fits: int
    unconverged: int
    worst_relative_gap: float
    method: str
    backend: str
    hardware: str
    seconds: float
    notes: list[str]
    warnings: list[str]
    _report: Report

    @classmethod
    def _from(cls, made: dict[str, Any]) -> Self:
        path, chosen = to_table(made["path"]), made["facts"]["chosen"]
        of_chosen: dict[str, Any] = {
            name: float(path[name][chosen]) for name in ("alpha", "intercept", "objective", "duality_gap")
        }
        return cls(
            **made["facts"],
            **of_chosen,
            **{name: made[name] for name in ("features", "scales", "path_coefficients", "fold_errors")},
            coefficients=made["path_coefficients"][chosen].copy(),
            table=to_table(made["table"]),
            path=path,
            categorical=dict(made["categorical"]),
            notes=made["notes"],
            warnings=made["warnings"],
            _report=Report(made["report"]),
        )

    @property
    def summary(self) -> dict[str, Any]:
        return self._report.json() | {"warnings": self.warnings, "notes": self.notes}

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.summary["settings"])

    def to_frame(self) -> "DataFrame":
        """The intercept and the coefficients, with the bootstrap's columns if there was one."""
        return to_frame(self.table)

    def predict(self, data: "Data", **keywords: Unpack[PredictKeywords]) -> Floats:
        """As `siadmm.predict`, from the chosen fit."""
        return predict(self, data, **keywords)

    def __repr__(self) -> str:
        kept = f"{np.count_nonzero(self.coefficients):,} of {len(self.features):,} coefficients not zero"
        return f"<FitResult: {self.status}, alpha {self.alpha:.4g}, {kept}{warnings_in_short(self.warnings)}>"


def _to_file_column(keyword: str, value: object) -> str:
    if not isinstance(value, str | numbers.Integral) or isinstance(value, bool) or value == "":
        checks.refuse(TypeError, keyword, value, "the name of a column of the file, or its number from 1")
    return checks.as_text(value)


def _refuse_format(given: dict[str, Any]) -> None:
    for keyword, value in take(given, FormatKeywords).items():
        checks.refuse(ValueError, keyword, value, "left out, since data is not a file")


def _is_small(cells: Cells) -> bool:
    return cells.cols <= SMALL and cells.rows <= SMALL**2


def fit_quietly(data: object, target: object, given: dict[str, Any]) -> tuple[Call, FitResult, str | None]:
    """The call, the result whose warnings it has yet to give, and why its files could not be written."""
    if "folds" in given and "cv" in given:
        checks.refuse(ValueError, "cv", given["cv"], "left out with folds, whose labels give their number")
    if checks.is_path(data):
        for keyword, value in {**given, "target": target}.items():
            if keyword in ("target", "weights", "fold_groups") and value is not None:
                given[keyword] = _to_file_column(keyword, value)
            elif keyword in ("drop", "categorical"):
                listed = value if checks.is_collection(value) else [value]
                given[keyword] = [_to_file_column(keyword, column) for column in listed]
            elif keyword == "folds":
                given[keyword] = to_folds(Column(keyword, value).values)
        to_penalty_weights(given, [])
        call = Call(given)
        made = call.run(_core.fit_file, checks.to_path("data", data), given)
    else:
        _refuse_format(given)
        arrays = to_arrays(data, target, given)
        to_penalty_weights(given, arrays.categorical)
        call = Call(given, _is_small(arrays.cells))
        made = call.run(_core.fit_arrays, arrays, given)
    return call, FitResult._from(made), made["failure"]


@lists_keywords(FitKeywords)
def fit(
    data: "Data", target: str | int | ArrayLike | None = None, **keywords: Unpack[FitKeywords]
) -> FitResult:
    """Minimises RSS / (2 rows) + alpha (l1_ratio |x|_1 + (1 - l1_ratio) |x|^2 / 2), as `siadmm fit`.

    `data` is an array, a sparse matrix, a data frame, a dict of columns, or the path of a file. `target`,
    `weights` and `fold_groups` are each an array or the name of a column. The keywords are the flags of
    `siadmm fit --help`, with `_` for `-`, and None leaves one at its default.

    alpha             one weight, or several for a path (100 from alpha_max down)
    cv, bootstrap     how many folds to pick alpha by, and how many resamples
    folds             your own folds: a label for each row
    penalty_weights   a dict by name, or one a feature; 0 leaves a coefficient unpenalised
    start             coefficients to start the first alpha from, one a feature
    progress, quiet   as for `solve`
    """
    given = check_keywords("fit", FitKeywords, as_fit_keywords(keywords))
    call, result, failure = fit_quietly(data, target, given)
    return call.deliver(result, result.notes + result.warnings, failure)


@lists_keywords(PredictKeywords)
def predict(fit: FitResult | Path, data: "Data", **keywords: Unpack[PredictKeywords]) -> Floats:
    """Applies a FitResult, or the fit.json at a path, to other rows, as `siadmm predict`.

    Columns are matched by name, in any order; those of an array or a sparse matrix by position. A row that
    missing="drop-rows" drops gets NaN.
    """
    given = check_keywords("predict", PredictKeywords, keywords)
    call = Call()
    if isinstance(fit, FitResult):
        saved = {name: getattr(fit, name) for name in ("target", "features", "intercept", "status")}
        saved |= {"coefficients": fit.coefficients, "categorical": [*fit.categorical.items()]}
    elif checks.is_path(fit):
        saved = call.run(_core.read_fit, checks.to_path("fit", fit))
    else:
        checks.refuse(TypeError, "fit", fit, "a FitResult, or the path of a fit.json")

    values: Floats
    if checks.is_path(data):
        made = call.run(_core.predict_file, saved, checks.to_path("data", data), given)
        values, notes = made["values"], made["notes"]
    else:
        _refuse_format(given)
        cells, kept, notes = to_features(data, saved["features"], saved["categorical"], given.get("missing"))
        values = np.full(len(kept), np.nan)
        values[kept] = Call(is_small=_is_small(cells)).run(_core.predict_cells, saved, cells)
    call.tell(notes + [f"the status of this fit is {saved['status']!r}"] * (saved["status"] != "ok"))
    return values
