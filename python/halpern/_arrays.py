"""What users give as arrays, in the form that the extension takes."""

import operator
import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core

Reals: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]
Entries: TypeAlias = tuple[NDArray[np.uintp], NDArray[np.uintp], Reals]

NOTHING: Reals = np.empty(0)


def is_sparse(value: object) -> bool:
    """Asks SciPy only if it is loaded, since that takes long."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def reals(name: str, value: Any) -> Reals:
    """A contiguous copy in float64."""
    if type(value) is np.ndarray and value.dtype is NOTHING.dtype:
        return value.copy()
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be an array with rows of one length: {error}") from None
    if array.dtype.kind not in "biufO" or any(item is None for item in _objects(array)):
        what = "None" if value is None else f"of type {array.dtype}"
        raise TypeError(f"{name} must hold real numbers, but is {what}")
    try:
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from None


def _objects(array: NDArray[Any]) -> Any:
    return array.flat if array.dtype.kind == "O" else ()


def point(name: str, value: Any) -> Reals:
    """A finite array of at least one dimension and one entry."""
    if getattr(value, "size", 0) > _core.MAX_DIM:
        raise ValueError(f"{name} has {value.size} entries, past the limit of {_core.MAX_DIM}")
    array = np.atleast_1d(finite(name, value))
    if array.size == 0:
        raise ValueError(f"{name} is empty, but must have at least one variable")
    return array


def finite(name: str, value: Any) -> Reals:
    array = reals(name, value)
    # On a short array this takes about half the time of `all`.
    if np.count_nonzero(np.isfinite(array)) < array.size:
        at = int(np.argmin(np.isfinite(array)))
        raise ValueError(f"{name}[{at}] is {array.flat[at]}, but must be finite")
    return array


def fits(found: Shape, expected: Shape, size: int) -> bool:
    """Whether an array has the expected shape, or is the same entries in a flat row."""
    return found == expected or found == (size,) or (size == 1 and all(n == 1 for n in found))


def shaped(name: str, array: Reals, like: Reals, other: str) -> Reals:
    """The entries of an array that must have the shape of another."""
    if array.shape != like.shape and not fits(array.shape, like.shape, like.size):
        raise ValueError(f"{name} has shape {array.shape}, but {other} has shape {like.shape}")
    return array.ravel()


def spread(name: str, value: Any, default: float, shape: Shape, other: str) -> Reals:
    """The entries of limits that broadcast to a shape. None is no limit, also in a list."""
    if isinstance(value, list | tuple):
        value = [default if item is None else item for item in value]
    array = reals(name, default if value is None else value)
    limits = np.empty(shape)
    try:
        limits[...] = array.reshape(shape) if array.shape == (limits.size,) else array
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, but {other} has shape {shape}") from None
    return limits.ravel()


def entries(name: str, matrix: Any) -> tuple[Shape, Entries]:
    """The shape and the nonzero entries of a dense or a sparse matrix. A vector is one row."""
    if is_sparse(matrix):
        listed = (matrix.reshape(1, -1) if matrix.ndim == 1 else matrix).tocoo()
        shape, rows, columns, values = listed.shape, listed.row, listed.col, listed.data
    else:
        dense = np.atleast_2d(reals(name, matrix))
        if dense.ndim != 2:
            raise ValueError(f"{name} has shape {dense.shape}, but must be a matrix")
        rows, columns = np.nonzero(dense)
        shape, values = dense.shape, dense[rows, columns]
    return shape, (rows.astype(np.uintp), columns.astype(np.uintp), reals(name, values))


def whole(name: str, value: Any, least: int, most: int = sys.maxsize) -> int:
    """A count, which may be written as 1e6."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else value
        count = operator.index(number)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, but is {value!r}") from None
    if not least <= count <= most:
        rule = f"at least {least}" if count < least else f"at most {most}"
        raise ValueError(f"{name} is {count}, but must be {rule}")
    return count


def number(name: str, value: Any) -> float:
    array = reals(name, value)
    if array.size != 1:
        raise TypeError(f"{name} must be one number, but has shape {array.shape}")
    return float(array.item())
