"""Checks and layouts shared by the dense routines, which all compute in float64."""

import operator
from typing import Any

import numpy as np

from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats, conjugate, float_form, for_kernels, modulus, require_finite
from qla._arrays.floats import from_real as from_real
from qla._dense import eliminate
from qla._dense.rows import as_stack, get, put
from qla._dense.scales import dense_scales
from qla._kernels.simd import conj
from qla.runtime import kernel

# Beyond this, the norms of rows and columns may overflow.
_LARGEST_ENTRY = 1e303


def checked_stack(A: QuaternionLike, name: str = "A", *, square: bool = False) -> Floats:
    """The float form of a matrix or a stack of them. Its entries are left to `double` to check."""
    a = float_form(A)
    if a.ndim < 3:
        raise ValueError(
            f"{name} must be a quaternion matrix, (m, n, 4) as floats, not {a.shape} as floats"
        )
    if square and a.shape[-3] != a.shape[-2]:
        raise ValueError(f"{name} must be square, not of shape {a.shape[:-1]}")
    return a


def double(a: Floats, name: str = "A") -> Floats:
    """Finite entries as the kernels take them. The result may share memory with a."""
    if not largest(a) <= _LARGEST_ENTRY:
        require_finite(a, name)
        raise OverflowError(f"{name} has entries above {_LARGEST_ENTRY}; scale it down")
    return for_kernels(a, np.float64)


def checked_matrix(
    A: QuaternionLike, name: str = "A", *, square: bool = False
) -> tuple[Floats, np.dtype]:
    """The `double` form of one matrix, and its own type."""
    a = checked_stack(A, name, square=square)
    if a.ndim > 3:
        raise ValueError(
            f"{name} must be one quaternion matrix here, not a stack of shape {a.shape[:-1]}"
        )
    return double(a, name), a.dtype


def hermitian(a: Floats, name: str = "A") -> Floats:
    """A `double` copy of matrices that are Hermitian but for rounding, which is removed."""
    part = np.empty(a.shape)
    skew = eliminate.hermitian_part(as_stack(double(a, name)), as_stack(part))
    eps = float(np.finfo(a.dtype).eps)
    if eps**0.5 >= skew > 10 * eps:
        # It may be small only beside one huge entry. Rounding of the largest can be in any row.
        gaps, roots = modulus(a - part), np.sqrt(dense_scales(part))
        rounding = a.shape[-2] * eps * np.abs(part).max(axis=(-3, -2, -1))[..., None, None]
        if (gaps > eps**0.5 * roots[..., None] * roots[..., None, :] + rounding).any():
            skew = np.inf
    if skew > eps**0.5:
        raise np.linalg.LinAlgError(f"{name} is not Hermitian")
    return part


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
    """The largest absolute value, or NaN if there is one."""
    return float(np.maximum(values.max(initial=0.0), -values.min(initial=0.0)))


@kernel
def _write_adjoints(stack: Floats, out: Floats) -> None:
    m, n = stack.shape[1:3]
    for s in range(len(stack)):
        a, h = stack[s], out[s]
        for top in range(0, m, 16):
            for j in range(n):
                for i in range(top, min(top + 16, m)):
                    put(h, j, i, conj(get(a, i, j)))


def adjoint(a: Floats) -> Floats:
    """A C-contiguous conjugate transpose."""
    if a.size < 2**14 or a.dtype != np.float64 or not a.flags.carray:
        return conjugate(a.swapaxes(-3, -2))
    out = np.empty(a.swapaxes(-3, -2).shape)
    _write_adjoints(as_stack(a), as_stack(out))
    return out


def upper_triangle(a: Floats) -> Floats:
    return np.where(np.tri(len(a), a.shape[1], -1, dtype=bool)[..., None], 0.0, a)


def interleaved(a: Floats) -> np.ndarray:
    """χ(a) with each entry's 2×2 block kept together, so that triangular a stays triangular."""
    m, n, _ = a.shape
    pairs = np.ascontiguousarray(a).view(np.complex128)
    blocks = np.empty((m, 2, n, 2), np.complex128)
    blocks[:, 0] = pairs
    blocks[:, 1, :, 0] = -pairs[..., 1].conj()
    blocks[:, 1, :, 1] = pairs[..., 0].conj()
    return blocks.reshape(2 * m, 2 * n)


def from_interleaved(blocks: np.ndarray) -> Floats:
    """The a whose `interleaved(a)` is nearest to a complex matrix."""
    z = (blocks[::2, ::2] / 2) + (blocks[1::2, 1::2] / 2).conj()
    w = (blocks[::2, 1::2] / 2) - (blocks[1::2, ::2] / 2).conj()
    return np.stack([z.real, z.imag, w.real, w.imag], axis=-1, dtype=np.float64)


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
