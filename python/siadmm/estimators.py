"""Lasso, ElasticNet, LassoCV and ElasticNetCV for scikit-learn, fitted by `siadmm.fit`.

They take scikit-learn's parameters and set its attributes. `tol` bounds the duality gap relative to the
objective, which is stricter than scikit-learn's test, and `max_iter` counts outer iterations. `precompute`,
`copy_X`, `selection` and `random_state` only steer scikit-learn's own solver, so they are accepted and have
no effect.
"""

import numbers
from collections.abc import Iterable
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    from sklearn import get_config
    from sklearn.base import MultiOutputMixin
    from sklearn.model_selection import check_cv
    from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.validation import check_array, validate_data
except ImportError as error:
    raise ImportError(
        "siadmm.estimators needs scikit-learn 1.6 or later: pip install -U scikit-learn"
    ) from error

from joblib import effective_n_jobs

from . import _checks as checks
from ._arrays import Floats, MatrixLike
from ._fit import FitResult
from ._linear_model import LinearModel, Selection, to_weights, within

__all__ = ["ElasticNet", "ElasticNetCV", "Lasso", "LassoCV"]

Split = tuple[NDArray[np.intp], NDArray[np.intp]]


class ElasticNet(MultiOutputMixin, LinearModel):
    """Minimises RSS / (2 rows) + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    Sets `coef_`, `intercept_`, `dual_gap_` and `n_iter_`. Each column of a 2-D y is fitted on its own.
    """

    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = False,
        max_iter: int | None = 1000,
        copy_X: bool = True,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: object = None,
        selection: Selection = "cyclic",
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.copy_X = copy_X
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection

    def _starts(self, targets: int, features: int) -> list[Floats | None]:
        if not checks.to_switch("warm_start", self.warm_start) or not hasattr(self, "coef_"):
            return [None] * targets
        starts = np.atleast_2d(self.coef_)
        if starts.shape != (targets, features):
            raise ValueError(
                f"warm_start needs coef_ for {targets} targets and {features} features, "
                f"but its shape is {np.shape(self.coef_)}"
            )
        return list(starts)

    def fit(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None, check_input: bool = True
    ) -> Self:
        """The input is checked whatever `check_input` says."""
        penalty = {
            "alpha": within("alpha", self.alpha, 0),
            "l1_ratio": within("l1_ratio", self.l1_ratio, 0, 1),
        }
        cells, targets = validate_data(
            self, X, y, accept_sparse=["csc", "csr"], dtype=np.float64, multi_output=True, y_numeric=True
        )
        targets = check_array(targets, ensure_2d=False, dtype=np.float64, input_name="y")
        weights = to_weights(sample_weight, len(targets))
        columns = targets.reshape(len(targets), -1).T
        starts = self._starts(len(columns), cells.shape[1])
        fits = [
            self._solve(cells, column, weights=weights, start=start, **penalty)
            for column, start in zip(columns, starts, strict=True)
        ]
        self._keep(fits[0], 0)
        fewest = 1 if starts[0] is None else 0  # as in scikit-learn, only a warm start can need no iteration
        counts = [max(fewest, int(fit.path["outer"][0])) for fit in fits]
        self.n_iter_ = counts if len(fits) > 1 else counts[0]
        if len(fits) > 1:
            self.coef_ = np.array([fit.coefficients for fit in fits])
            self.dual_gap_ = np.array([fit.duality_gap for fit in fits])
        if targets.ndim == 2 and self.fit_intercept:
            self.intercept_ = np.array([fit.intercept for fit in fits])
        return self


class Lasso(ElasticNet):
    """Minimises RSS / (2 rows) + alpha |w|_1: ElasticNet with l1_ratio=1."""

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: bool | ArrayLike = False,
        copy_X: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        positive: bool = False,
        random_state: object = None,
        selection: Selection = "cyclic",
    ) -> None:
        super().__init__(
            alpha,
            l1_ratio=1.0,
            fit_intercept=fit_intercept,
            precompute=precompute,
            copy_X=copy_X,
            max_iter=max_iter,
            tol=tol,
            warm_start=warm_start,
            positive=positive,
            random_state=random_state,
            selection=selection,
        )


def _as_partition(splits: list[Split], rows: int) -> NDArray[np.intp] | None:
    """Each row's fold, if every row is held out once and each split trains on all the others."""
    folds, everything = np.full(rows, -1), np.arange(rows)
    for fold, (train, test) in enumerate(splits):
        if (folds[test] >= 0).any() or not np.array_equal(np.sort(np.concatenate([train, test])), everything):
            return None
        folds[test] = fold
    return folds if len(splits) > 1 and folds.min() >= 0 else None


def _require_weight_on_both_sides(splits: list[Split], weights: Floats) -> None:
    for number, split in enumerate(splits):
        for side, rows in zip(["training", "test"], split, strict=True):
            if not weights[rows].any():
                raise ValueError(f"sample_weight is zero on all the {side} rows of split {number} of cv")


class _LinearModelCV(LinearModel):
    __metadata_request__fit: ClassVar = {"groups": UNUSED}  # which is the splitter's to request

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        precompute: Literal["auto"] | bool | ArrayLike = "auto",
        max_iter: int = 1000,
        tol: float = 1e-4,
        copy_X: bool = True,
        cv: object = None,
        verbose: bool | int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: object = None,
        selection: Selection = "cyclic",
    ) -> None:
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection

    def _keywords(self) -> dict[str, Any]:
        threads = None if self.n_jobs is None else effective_n_jobs(self.n_jobs)
        return super()._keywords() | {"threads": threads, "quiet": not self.verbose}

    def get_metadata_routing(self) -> Any:
        to_split = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(splitter=check_cv(self.cv), method_mapping=to_split)

    def _for_splitter(self, sample_weight: ArrayLike | None, params: dict[str, Any]) -> dict[str, Any]:
        """Without scikit-learn's metadata routing, it takes only `groups`."""
        params = {name: value for name, value in params.items() if value is not None}
        if get_config()["enable_metadata_routing"]:
            return dict(process_routing(self, "fit", sample_weight=sample_weight, **params).splitter.split)
        for name in params.keys() - {"groups"}:
            raise TypeError(f"fit() takes {name!r} only with enable_metadata_routing=True")
        return params

    def _grid(self) -> dict[str, Any]:
        if not 0 < checks.to_real("eps", self.eps) <= 1:
            checks.refuse(ValueError, "eps", self.eps, "above 0 and at most 1")
        if not isinstance(self.alphas, numbers.Integral):
            if not checks.is_collection(self.alphas):
                checks.refuse(TypeError, "alphas", self.alphas, "a count, or a list of alphas")
            return {
                "alpha": checks.one_or_more(lambda name, one: within(name, one, 0))("alphas", self.alphas)
            }
        count = int(within("alphas", self.alphas, 1, 10_000))
        return {"path_length": max(2, count), "alpha_min_ratio": self.eps if count > 1 else 1}

    def _path_and_errors(
        self, X: Any, y: Floats, weights: Floats | None, splits: list[Split], l1_ratio: float
    ) -> tuple[FitResult, Floats]:
        if (folds := _as_partition(splits, len(y))) is not None:  # the library then shares work between folds
            result = self._solve(X, y, weights=weights, folds=folds, l1_ratio=l1_ratio, **self._grid())
            return result, result.fold_errors
        result = self._solve(X, y, weights=weights, l1_ratio=l1_ratio, **self._grid())
        weights = np.ones(len(y)) if weights is None else weights
        errors = []
        for train, test in splits:
            own = self._solve(
                X[train], y[train], weights=weights[train], l1_ratio=l1_ratio, alpha=result.path["alpha"]
            )
            misses = X[test] @ own.path_coefficients.T + own.path["intercept"] - y[test, np.newaxis]
            errors.append(np.average(misses**2, axis=0, weights=weights[test]))
        return result, np.transpose(errors)

    def _cross_validate(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        params: dict[str, Any],
        l1_ratios: list[float],
    ) -> float:
        """Returns the best of the l1 ratios."""
        cells, target = validate_data(
            self, X, y, accept_sparse=["csr", "csc"], dtype=np.float64, y_numeric=True
        )
        target = target.astype(np.float64)
        weights = to_weights(sample_weight, len(target))
        rows = np.arange(len(target))  # a split may also be a pair of masks
        parts = check_cv(self.cv).split(cells, target, **self._for_splitter(sample_weight, params))
        splits = [(rows[train], rows[test]) for train, test in parts]
        if not splits or min(len(part) for split in splits for part in split) == 0:
            checks.refuse(ValueError, "cv", self.cv, "at least one split, with rows on both sides of each")
        if weights is not None:
            _require_weight_on_both_sides(splits, weights)
        tried = [self._path_and_errors(cells, target, weights, splits, l1_ratio) for l1_ratio in l1_ratios]

        # The library fits a repeated alpha once, as in a grid that starts at 0. scikit-learn keeps its place.
        is_counted = isinstance(self.alphas, numbers.Integral)
        grids, errors = [], []
        for result, own_errors in tried:
            fitted = result.path["alpha"]
            given = np.resize(fitted, self.alphas) if is_counted else np.asarray(self.alphas, dtype=float)  # type: ignore[arg-type]
            grids.append(np.sort(given)[::-1].copy())
            errors.append(own_errors[np.searchsorted(-fitted, -grids[-1])])
        self.mse_path_: Floats = np.squeeze(errors)
        self.alphas_: Floats = np.array(grids) if is_counted and len(grids) > 1 else grids[0]
        means = np.mean(errors, axis=2)
        best, column = np.unravel_index(means.argmin(), means.shape)
        self.alpha_ = float(grids[best][column])
        result = tried[best][0]
        self._keep(result, int(np.searchsorted(-result.path["alpha"], -self.alpha_)))
        return l1_ratios[best]


class LassoCV(_LinearModelCV):
    """Lasso, with the alpha that cross-validation picks.

    Also sets `alpha_`, `alphas_` and `mse_path_`. `n_jobs` is the number of threads, by default every core,
    and `verbose` shows progress. `groups` goes to the splitter.
    """

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: object,
    ) -> Self:
        self._cross_validate(X, y, sample_weight, {"groups": groups, **params}, [1.0])
        return self


class ElasticNetCV(_LinearModelCV):
    """ElasticNet, with the alpha and the `l1_ratio_` that cross-validation picks. Otherwise as LassoCV."""

    def __init__(
        self,
        *,
        l1_ratio: float | Iterable[float] = 0.5,
        eps: float = 1e-3,
        alphas: int | ArrayLike = 100,
        fit_intercept: bool = True,
        precompute: Literal["auto"] | bool | ArrayLike = "auto",
        max_iter: int = 1000,
        tol: float = 1e-4,
        cv: object = None,
        copy_X: bool = True,
        verbose: bool | int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: object = None,
        selection: Selection = "cyclic",
    ) -> None:
        super().__init__(
            eps=eps,
            alphas=alphas,
            fit_intercept=fit_intercept,
            precompute=precompute,
            max_iter=max_iter,
            tol=tol,
            copy_X=copy_X,
            cv=cv,
            verbose=verbose,
            n_jobs=n_jobs,
            positive=positive,
            random_state=random_state,
            selection=selection,
        )
        self.l1_ratio = l1_ratio

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: object,
    ) -> Self:
        l1_ratios = checks.one_or_more(lambda name, one: within(name, one, 0, 1))("l1_ratio", self.l1_ratio)
        self.l1_ratio_ = self._cross_validate(X, y, sample_weight, {"groups": groups, **params}, l1_ratios)
        return self
