"""Arrays of any order or type, sparse matrices and data frames, in the layouts that the library reads."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import to_count

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32] | NDArray[np.int64]


class SciPySparse(Protocol):
    def tocsr(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class CompressedRows:
    """What the package returns for a `csr_array`, with the same fields, where SciPy is not installed."""

    shape: tuple[int, int]
    indptr: Indices
    indices: Indices
    data: Floats


MatrixLike: TypeAlias = ArrayLike | SciPySparse | CompressedRows


class Cells(NamedTuple):
    """A table of numbers, which the library reads in place."""

    rows: int
    cols: int
    values: Floats
    by_columns: bool
    starts: Indices | None = None
    indices: Indices | None = None


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocsr") and hasattr(value, "nnz")


def to_floats(name: str, value: object) -> Floats:
    """Without a copy, if it is float64 already."""
    if is_sparse(value):
        raise TypeError(f"{name} must be dense")
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and np.any(value.mask):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind == "O":
        for entry in array.flat:  # NumPy would read "1" as a number, and None as NaN
            if isinstance(entry, str | bytes | complex) or not hasattr(entry, "__float__"):
                raise TypeError(f"{name} must hold real numbers, not {type(entry).__name__}")
    elif array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype.name}")
    try:
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from None
    return array if array.flags.aligned else array.copy()


def to_vector(name: str, value: object) -> Floats:
    """A number has one entry, and a single column will do."""
    array = to_floats(name, value)
    if array.ndim > 2 or (array.ndim == 2 and array.shape[1] != 1):
        raise ValueError(f"{name} must be a vector, but its shape is {array.shape}")
    return np.ascontiguousarray(array.reshape(-1))


def is_missing(entry: Any) -> bool:
    try:
        return entry is None or bool(entry != entry)  # noqa: PLR0124 (NaN and NaT)
    except TypeError:  # pandas' NA has no truth value
        return True


def require_finite(name: str, values: Floats) -> None:
    if not (finite := np.isfinite(values)).all():
        place = tuple(int(index) for index in np.unravel_index(np.argmin(finite), values.shape))
        raise ValueError(f"{name} holds {values[place]} at {list(place)}; it needs finite numbers")


def _compressed(name: str, matrix: Any) -> Any:
    """A float64 copy by rows or columns. SciPy's own loops trust the indices, so they are checked first."""
    if matrix.ndim != 2:
        raise ValueError(f"{name} must have rows and columns, but its shape is {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {matrix.dtype.name}")
    try:
        own = matrix.copy()
        if hasattr(own, "check_format"):
            own.check_format(full_check=True)
    except ValueError as error:
        raise ValueError(f"{name} is a damaged sparse matrix: {error}") from None
    if own.format == "coo":  # repeats are summed in the conversion, where a small type would overflow
        own.data = own.data.astype(np.float64, copy=False)
    own = (own if own.format == "csc" else own.tocsr()).astype(np.float64, copy=False)
    own.sum_duplicates()
    return own


def to_matrix(name: str, value: object) -> Any:
    """A copy: a number for that multiple of the identity, a vector for a diagonal, an array, or CSR."""
    if isinstance(value, CompressedRows):
        indptr, indices = (np.array(part, dtype=np.int64) for part in (value.indptr, value.indices))
        rows, cols = (to_count(f"{name}.shape", size) for size in value.shape)
        return CompressedRows((rows, cols), indptr, indices, to_vector(name, value.data).copy())
    if is_sparse(value):
        return _compressed(name, value).tocsr()
    array = to_floats(name, value)
    if array.ndim > 2:
        raise ValueError(f"{name} must be a number, a diagonal or a matrix, but its shape is {array.shape}")
    return float(array) if array.ndim == 0 else np.array(array, order="C")


def to_point(name: str, value: Any) -> Any:
    """A number, a vector, or a row for each replication."""
    if not is_sparse(value) and (array := to_floats(name, value)).ndim > 2:
        raise ValueError(
            f"{name} must be a number, a vector or a row a replication, but its shape is {array.shape}"
        )
    return to_matrix(name, value)


def to_cells(name: str, value: object) -> Cells:
    if is_sparse(value):
        own = _compressed(name, value)
        if not np.isfinite(own.data).all():
            raise ValueError(f"{name} holds NaN or infinity; it needs finite numbers")
        return Cells(own.shape[0], own.shape[1], own.data, own.format == "csc", own.indptr, own.indices)
    array = to_floats(name, value)
    if array.ndim != 2:
        raise ValueError(f"{name} must have rows and columns, but its shape is {array.shape}")
    require_finite(name, array)
    by_columns = array.flags.f_contiguous and not array.flags.c_contiguous
    return Cells(array.shape[0], array.shape[1], array.ravel("F" if by_columns else "C"), by_columns)
