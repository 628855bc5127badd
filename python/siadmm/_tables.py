"""Data in memory as the library's table, by the rules that the program has for a file's columns."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _checks as checks
from ._arrays import Cells, Floats, is_missing, is_sparse, require_finite, to_cells, to_floats, to_vector

Categorical = list[tuple[str, list[str]]]
Codes = NDArray[np.uint64]
Mask = NDArray[np.bool_]


class Arrays(NamedTuple):
    """An empty array stands for none."""

    cells: Cells
    target: Floats
    weights: Floats
    groups: Codes
    names: list[str]
    target_name: str
    categorical: Categorical
    dropped_rows: int
    notes: list[str]


def is_frame(data: object) -> bool:
    """A data frame, an Arrow table, a structured array, or a dict of columns."""
    is_structured = isinstance(data, np.ndarray) and data.dtype.names is not None
    is_dict = isinstance(data, Mapping) and not is_sparse(data)  # a dok_array is a dict too
    return is_structured or is_dict or hasattr(data, "columns")


def _as_number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _level_name(label: object) -> str:
    """3.0 is "3": a column of integers turns into floats as soon as one is missing."""
    is_whole = isinstance(label, float) and label.is_integer()
    return checks.as_text(int(label) if is_whole else label)  # type: ignore[call-overload]


def to_levels(labels: NDArray[Any]) -> tuple[list[str], Codes]:
    """The distinct labels in order, as numbers if all are, and each row's place among them."""
    names = [_level_name(label) for label in labels.tolist()]
    levels = sorted(set(names))
    if all(_as_number(level) is not None for level in levels):
        levels.sort(key=float)
    place = {level: k for k, level in enumerate(levels)}
    return levels, np.array([place[name] for name in names], dtype=np.uint64)


def to_folds(labels: NDArray[Any]) -> list[int]:
    levels, codes = to_levels(labels)
    if len(levels) < 2:
        raise ValueError("folds needs at least two different labels")
    return list(codes.tolist())


def _holds_categories(source: object) -> bool:
    """As pandas, Arrow and polars name the type."""
    kind = str(getattr(source, "dtype", getattr(source, "type", "")))
    return kind.startswith(("category", "dictionary<", "Categorical", "Enum"))


def _to_values(source: Any, is_categorical: bool) -> NDArray[Any]:
    """As objects wherever NumPy's own choice would hide a gap or merge two labels."""
    to_list = getattr(source, "to_pylist", None) or getattr(source, "to_list", None)
    values = np.asarray(source)
    if is_categorical and hasattr(source, "to_pylist"):  # Arrow's own conversion loses the nulls
        return np.array(source.to_pylist(), dtype=object)
    if values.dtype.kind == "T" or (values.dtype.kind in "US" and not isinstance(source, np.ndarray)):
        return np.asarray(source, dtype=object)  # a NaN among names would be the name "nan"
    if values.dtype.kind == "f" and not isinstance(source, np.ndarray) and (np.abs(values) >= 2**53).any():
        return np.asarray(to_list() if to_list else source, dtype=object)  # a gap makes floats of integers
    return values


class Column:
    """`blame` is how a message speaks of it."""

    def __init__(self, blame: str, source: Any) -> None:
        if is_sparse(source):
            raise TypeError(f"{blame} must be dense")
        self.blame = blame
        self.is_declared_categorical = _holds_categories(source)
        try:
            self.values = _to_values(source, self.is_declared_categorical)
        except ValueError as error:
            raise ValueError(f"{blame} must have one entry a row: {error}") from None
        if self.values.ndim == 2 and self.values.shape[1] == 1:
            self.values = self.values[:, 0]
        if self.values.ndim != 1:
            raise ValueError(f"{blame} must have one entry a row, but its shape is {self.values.shape}")
        self.missing = self._find_missing(source)

    def _find_missing(self, source: Any) -> Mask:
        if hasattr(source, "isna"):
            return np.asarray(source.isna(), dtype=bool).reshape(-1)
        masked = np.ma.getmaskarray(source).reshape(-1) if isinstance(source, np.ma.MaskedArray) else False
        if self.values.dtype.kind == "O":
            absent = [is_missing(entry) for entry in self.values]
            return np.asarray(np.array(absent, dtype=bool) | masked)
        return np.asarray((self.values != self.values) | masked)

    def numbers(self, kept: Mask, hint: str = "") -> Floats:
        try:
            values = to_floats(self.blame, self.values[kept])
        except TypeError as error:
            raise TypeError(f"{error}{hint}") from None
        require_finite(self.blame, values)
        return values


class Frame:
    def __init__(self, data: Any) -> None:
        self._data = data
        self.index_names: set[str] = set()  # the columns in which pandas has stored its index
        if isinstance(data, np.ndarray):
            self._keys = list(data.dtype.names or ())
        elif hasattr(data, "schema") and hasattr(data, "column_names"):  # Arrow's `columns` are the values
            self._keys = list(data.column_names)
            stored = (data.schema.pandas_metadata or {}).get("index_columns", [])
            self.index_names = {name for name in self._keys if name in stored}
        else:
            self._keys = list(data if isinstance(data, Mapping) else data.columns)
        self.names = [checks.as_text(key) for key in self._keys]
        self._place = {name: k for k, name in enumerate(self.names)}
        if len(self._place) < len(self.names):
            twice = next(name for k, name in enumerate(self.names) if self._place[name] != k)
            raise ValueError(f"data has two columns named {twice!r}")

    def __contains__(self, name: str) -> bool:
        return name in self._place

    def find(self, keyword: str, wanted: object) -> str:
        if checks.as_text(wanted) not in self:
            known = ", ".join(map(repr, self.names[:20])) + (" and more" if len(self.names) > 20 else "")
            checks.refuse(ValueError, keyword, wanted, f"a column of data, which has {known}")
        return checks.as_text(wanted)

    def find_all(self, keyword: str, wanted: Any) -> set[str]:
        return {self.find(keyword, one) for one in (wanted if checks.is_collection(wanted) else [wanted])}

    def column(self, name: str) -> Column:
        return Column(f"data[{name!r}]", self._data[self._keys[self._place[name]]])


def _complete_rows(columns: list[Column], rows: int, missing: str | None) -> tuple[Mask, list[str]]:
    kept = np.ones(rows, dtype=bool)
    for column in columns:
        if len(column.values) != rows:
            raise ValueError(f"{column.blame} has {len(column.values)} entries, but data has {rows} rows")
        if missing != "drop-rows" and column.missing.any():
            raise ValueError(
                f"{column.blame} has no value at position {column.missing.argmax()}. "
                'To drop every such row, give missing="drop-rows"'
            )
        kept &= ~column.missing
    if kept.all():
        return kept, []
    return kept, [
        f"dropped {rows - kept.sum()} of {rows} rows for a missing value, from position {kept.argmin()}"
    ]


def _join(columns: list[Floats | tuple[int, Codes]], rows: int) -> Cells:
    """Each is numbers, or a count of levels with their codes. A table of mostly indicators is sparse."""
    widths = [column[0] if isinstance(column, tuple) else 1 for column in columns]
    if sum(widths) <= 4 * len(columns):
        values = np.zeros((sum(widths), rows))
        for first, column in zip(np.cumsum([0, *widths]), columns, strict=False):
            if isinstance(column, tuple):
                values[first + column[1].astype(np.int64), np.arange(rows)] = 1
            else:
                values[first] = column
        return Cells(rows, sum(widths), values.ravel(), by_columns=True)
    values, indices = np.ones((rows, len(columns))), np.empty((rows, len(columns)), dtype=np.int64)
    for k, (first, column) in enumerate(zip(np.cumsum([0, *widths]), columns, strict=False)):
        indices[:, k] = first + column[1].astype(np.int64) if isinstance(column, tuple) else first
        if not isinstance(column, tuple):
            values[:, k] = column
    starts = np.arange(rows + 1, dtype=np.int64) * len(columns)
    return Cells(rows, sum(widths), values.ravel(), False, starts, indices.ravel())


def _encode(
    features: Mapping[str, Column], labelled: set[str], kept: Mask
) -> tuple[Cells, list[str], Categorical]:
    columns: list[Floats | tuple[int, Codes]] = []
    names: list[str] = []
    categorical: Categorical = []
    for name, column in features.items():
        if name in labelled or column.is_declared_categorical:
            levels, codes = to_levels(column.values[kept])
            columns.append((len(levels), codes))
            names += [f"{name}={level}" for level in levels]
            categorical.append((name, levels))
        else:
            hint = f". If it holds labels, give categorical={name!r}; to leave it out, drop={name!r}"
            columns.append(column.numbers(kept, hint))
            names.append(name)
    if len(set(names)) < len(names):
        raise ValueError("categorical: a level and another column of data would have one name; rename it")
    return _join(columns, int(kept.sum())), names, categorical


def _complete_matrix(
    data: object, others: list[Column], missing: str | None
) -> tuple[Cells, Mask, list[str]]:
    if missing == "drop-rows" and not is_sparse(data) and (array := to_floats("data", data)).ndim == 2:
        lacking = Column("data", np.where(np.isnan(array).any(axis=1), np.nan, 0.0))
        kept, notes = _complete_rows([lacking, *others], len(array), missing)
        return to_cells("data", array[kept]), kept, notes
    cells = to_cells("data", data)
    kept, notes = _complete_rows(others, cells.rows, missing)
    return cells if kept.all() else to_cells("data", data.tocsr()[kept]), kept, notes  # type: ignore[attr-defined]


def to_arrays(data: object, target: object, given: dict[str, Any]) -> Arrays:
    """Takes the keywords about rows and columns out of those given. `folds` loses the dropped rows."""
    frame = Frame(data) if is_frame(data) else None
    roles: dict[str, Column] = {}
    named: dict[str, str] = {}
    for role, value in {
        "target": target,
        **{k: given.pop(k, None) for k in ("weights", "fold_groups")},
    }.items():
        if isinstance(value, str | numbers.Integral):
            if frame is None:
                checks.refuse(TypeError, role, value, "an array, since data has no named columns")
            named[role] = frame.find(role, value)
            roles[role] = frame.column(named[role])
        elif value is not None:
            roles[role] = Column(role, value)
    if "target" not in roles:
        raise TypeError("target is missing: give the values to predict, or the name of their column")
    if "folds" in given:
        roles["folds"] = Column("folds", given["folds"])

    names: list[str] = []
    categorical: Categorical = []
    if frame is None:
        for keyword in {"drop", "categorical"} & given.keys():
            checks.refuse(TypeError, keyword, given[keyword], "left out, since data has no named columns")
        cells, kept, notes = _complete_matrix(data, [*roles.values()], given.get("missing"))
    else:
        labelled = frame.find_all("categorical", given.pop("categorical", []))
        left_out = frame.find_all("drop", given.pop("drop", []))
        left_out |= {name for role, name in named.items() if role != "fold_groups" or name not in labelled}
        for name in labelled & left_out:
            checks.refuse(ValueError, "categorical", name, "a feature, and not dropped or used otherwise")
        of_index = frame.index_names - left_out - labelled
        left_out |= of_index
        features = {name: frame.column(name) for name in frame.names if name not in left_out}
        if not features:
            raise ValueError("data has no column beside the target")
        columns = [*features.values(), *roles.values()]
        kept, notes = _complete_rows(columns, len(columns[0].values), given.get("missing"))
        notes += [f"left out the column {name!r}, which is the index of pandas" for name in sorted(of_index)]
        cells, names, categorical = _encode(features, labelled, kept)
    if cells.rows == 0 or cells.cols == 0:
        raise ValueError(f"data needs at least one {'complete row' if cells.rows == 0 else 'column'}")

    if "folds" in roles:
        given["folds"] = to_folds(roles["folds"].values[kept])
    own_name = getattr(target, "name", None)
    return Arrays(
        cells,
        roles["target"].numbers(kept),
        roles["weights"].numbers(kept) if "weights" in roles else np.empty(0),
        to_levels(roles["fold_groups"].values[kept])[1] if "fold_groups" in roles else np.empty(0, np.uint64),
        names,
        named.get("target", "y" if own_name is None else checks.as_text(own_name)),
        categorical,
        int((~kept).sum()),
        notes,
    )


def _indicators(column: Column, levels: list[str], kept: Mask) -> Codes:
    """A level that is spelled otherwise but is the same number, as "3.0" for "3", is that level."""
    seen, codes = to_levels(column.values[kept])
    by_number = {_as_number(level): k for k, level in enumerate(levels) if _as_number(level) is not None}
    by_name = {level: k for k, level in enumerate(levels)}
    places = [by_name.get(level, by_number.get(_as_number(level))) for level in seen]
    if None in places:
        known = ", ".join(map(repr, levels[:20])) + (" and more" if len(levels) > 20 else "")
        raise ValueError(
            f"{column.blame}: the fit has not seen the level {seen[places.index(None)]!r}. It knows {known}"
        )
    return np.array(places, dtype=np.uint64)[codes]


def to_features(
    data: object, features: list[str], categorical: Categorical, missing: str | None
) -> tuple[Cells, Mask, list[str]]:
    """The complete rows, in the columns of a fit: matched by name if `data` has names, else by position."""
    if not is_frame(data):
        cells, kept, notes = _complete_matrix(data, [], missing)
        if cells.cols != len(features):
            raise ValueError(f"data has {cells.cols} columns, but the fit has {len(features)} features")
        return cells, kept, notes
    frame, levels_of = Frame(data), dict(categorical)
    source_of = {f"{name}={level}": name for name, levels in categorical for level in levels}
    sources = dict.fromkeys(source_of.get(feature, feature) for feature in features)
    for name in sources:
        if name not in frame:
            raise ValueError(f"the fit needs the column {name!r}, which data lacks")
    in_order = [
        [f"{name}={level}" for level in levels_of[name]] if name in levels_of else [name] for name in sources
    ]
    if [feature for own in in_order for feature in own] != features:
        raise ValueError("fit: its features and its categorical columns do not match")
    columns = {name: frame.column(name) for name in sources}
    kept, notes = _complete_rows([*columns.values()], len(next(iter(columns.values())).values), missing)
    encoded = [
        (len(levels_of[name]), _indicators(column, levels_of[name], kept))
        if name in levels_of
        else column.numbers(kept)
        for name, column in columns.items()
    ]
    return _join(encoded, int(kept.sum())), kept, notes


def to_penalty_weights(given: dict[str, Any], categorical: Categorical) -> None:
    """By name, where a categorical column stands for all its levels; or one a feature."""
    if (weights := given.pop("penalty_weights", None)) is None:
        return
    if not hasattr(weights, "items"):
        given["penalty_weights"] = to_vector("penalty_weights", weights)
        if given["penalty_weights"].size == 0:
            checks.refuse(ValueError, "penalty_weights", weights, "a weight for each feature")
        return
    named = {
        checks.as_text(name): checks.to_real("penalty_weights", value) for name, value in weights.items()
    }
    for column, levels in categorical:
        if (weight := named.pop(column, None)) is not None:
            named = {f"{column}={level}": weight for level in levels} | named
    given["named_penalty_weights"] = named
