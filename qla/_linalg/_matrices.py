"""Checks and layouts shared by the dense routines, which all compute in float64."""

import operator
from typing import Any

import numpy as np

from qla._dense import QuaternionArray
from qla._floats import Floats, conjugate, float_form, require_finite
from qla._floats import from_real as from_real

# Beyond this, the norms of rows and columns may overflow.
_LARGEST_ENTRY = 1e303


def checked_matrix(A: Any, name: str = "A", *, square: bool = False) -> tuple[Floats, np.dtype]:
    """The float64 form of a finite matrix, which may share memory with A, and A's own type."""
    a = float_form(A)
    if a.ndim != 3:
        raise ValueError(
            f"{name} must be a quaternion matrix, (m, n, 4) as floats, not {a.shape} as floats"
        )
    if square and a.shape[0] != a.shape[1]:
        raise ValueError(f"{name} must be square, not of shape {a.shape[:2]}")
    if not largest(a) <= _LARGEST_ENTRY:
        require_finite(a, name)
        raise OverflowError(f"{name} has entries above {_LARGEST_ENTRY}; scale it down")
    return np.ascontiguousarray(a, np.float64), a.dtype


def checked_hermitian(A: Any, name: str = "A") -> tuple[Floats, np.dtype]:
    """As `checked_matrix`, for a matrix that is Hermitian but for rounding, which is removed."""
    a, dtype = checked_matrix(A, name, square=True)
    half = a / 2
    skew = half - adjoint(half)
    if largest(skew) > np.finfo(dtype).eps ** 0.5 * largest(a):
        raise np.linalg.LinAlgError(f"{name} is not Hermitian")
    return a - skew, dtype


def checked_count(value: Any, name: str, low: int, high: int) -> int:
    count = operator.index(value)
    if not low <= count <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {count}")
    return count


def checked_tolerance(value: float, name: str) -> float:
    if not 0 <= value < np.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {value}")
    return float(value)


def rounded(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """A result in the caller's type."""
    if values.dtype != dtype:
        with np.errstate(over="ignore"):
            values = values.astype(dtype)
    if np.count_nonzero(np.isfinite(values)) < values.size:
        raise OverflowError(f"the result is too large for {dtype}")
    return np.ascontiguousarray(values)


def wrapped(floats: Floats, dtype: np.dtype) -> QuaternionArray:
    return QuaternionArray(rounded(floats, dtype))


def largest(values: np.ndarray) -> float:
    return float(np.abs(values).max(initial=0.0))


def adjoint(a: Floats) -> Floats:
    return conjugate(a.swapaxes(0, 1))


def upper_triangle(a: Floats) -> Floats:
    return np.where(np.tri(len(a), a.shape[1], -1, dtype=bool)[..., None], 0.0, a)


def to_planar(a: Floats) -> Floats:
    """A copy in the kernels' layout."""
    return a.swapaxes(1, 2).copy()


def from_planar(a: Floats) -> Floats:
    """A view in the float form."""
    return a.swapaxes(1, 2)


def interleaved(a: Floats) -> np.ndarray:
    """χ(a) with each entry's 2×2 block kept together, so that triangular a stays triangular."""
    m, n, _ = a.shape
    pairs = np.ascontiguousarray(a).view(np.complex128)
    blocks = np.empty((m, 2, n, 2), np.complex128)
    blocks[:, 0] = pairs
    blocks[:, 1, :, 0] = -pairs[..., 1].conj()
    blocks[:, 1, :, 1] = pairs[..., 0].conj()
    return blocks.reshape(2 * m, 2 * n)


def to_columns(a: Floats) -> np.ndarray:
    """The even columns of `interleaved(a)`, which determine a."""
    m, n, _ = a.shape
    pairs = np.ascontiguousarray(a).view(np.complex128)
    return np.stack([pairs[..., 0], -pairs[..., 1].conj()], axis=1).reshape(2 * m, n)


def from_columns(columns: np.ndarray) -> Floats:
    """The inverse of `to_columns`."""
    pairs = np.empty((len(columns) // 2, columns.shape[1], 2), np.complex128)
    pairs[..., 0], pairs[..., 1] = columns[::2], -columns[1::2].conj()
    return pairs.view(np.float64)
