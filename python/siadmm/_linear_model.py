"""What the estimators for scikit-learn share."""

import math
import numbers
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, csr_matrix
from sklearn import get_config
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from . import _checks as checks
from ._arrays import Floats, MatrixLike
from ._fit import FitResult, fit_quietly
from ._keywords import FitKeywords, check_keywords
from ._messages import warn

Selection = Literal["cyclic", "random"]


def within(name: str, value: object, low: float, high: float = math.inf) -> float:
    if not (low <= (number := checks.to_real(name, value)) <= high and math.isfinite(number)):
        rule = f"finite and at least {low}" if high == math.inf else f"between {low} and {high}"
        checks.refuse(ValueError, name, value, rule)
    return number


def to_weights(sample_weight: ArrayLike | None, rows: int) -> Floats | None:
    if sample_weight is None or isinstance(sample_weight, numbers.Real):  # a number weighs all rows alike
        return None
    weights: Floats = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (rows,):
        raise ValueError(f"sample_weight has the shape {weights.shape}, but needs {(rows,)}")
    if weights.min() < 0 or weights.max() == 0:
        raise ValueError("sample_weight must be at least 0, and not all weights may be zero")
    return weights


class LinearModel(RegressorMixin, BaseEstimator):
    coef_: Floats
    intercept_: float | Floats
    dual_gap_: float | Floats
    n_iter_: int | list[int]
    fit_intercept: bool
    max_iter: int | None
    tol: float
    positive: bool
    selection: Selection

    def _keywords(self) -> dict[str, Any]:
        checks.to_choice("selection", self.selection, ("cyclic", "random"))
        if self.max_iter is not None:
            within("max_iter", checks.to_count("max_iter", self.max_iter), 1)
        return {
            "intercept": checks.to_switch("fit_intercept", self.fit_intercept),
            "positive": checks.to_switch("positive", self.positive),
            "outer": self.max_iter,
            "tol": min(max(within("tol", self.tol, 0), 1e-15), 0.5),
            "quiet": True,
        }

    def _solve(self, X: object, y: Floats, **keywords: object) -> FitResult:
        given = check_keywords("fit", FitKeywords, self._keywords() | keywords)
        _, result, _ = fit_quietly(X, y, given)
        if result.status != "ok":
            cause = result.warnings[-1].partition("; ")[2]
            advice = cause if "condition number" in cause else "raise max_iter or tol"
            warn(
                f"not converged: {result.unconverged} of {result.fits} fits miss tol={self.tol}, with a "
                f"relative duality gap of up to {result.worst_relative_gap:.3g}; {advice}",
                ConvergenceWarning,
            )
        return result

    def _keep(self, result: FitResult, row: int) -> None:
        self.coef_ = result.path_coefficients[row].copy()
        self.intercept_ = float(result.path["intercept"][row])
        self.dual_gap_ = float(result.path["duality_gap"][row])
        self.n_iter_ = max(1, int(result.path["outer"][row]))

    def predict(self, X: MatrixLike) -> Floats:
        check_is_fitted(self)
        cells = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        return np.asarray(cells @ self.coef_.T + self.intercept_, dtype=np.float64)

    @property
    def sparse_coef_(self) -> Any:
        kind = csr_array if get_config().get("sparse_interface") == "sparray" else csr_matrix
        return kind(np.atleast_2d(self.coef_))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
