"""The inner product and norms."""

from __future__ import annotations

from typing import Any, overload

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from qla import _floats
from qla._complex import complex_representation
from qla._dense import QuaternionArray, QuaternionLike
from qla._floats import Floats
from qla._kernels import vector
from qla._numbers import NumberArray, numbers
from qla._sparse import MatrixLike, as_matrix, csr_array

Order = float | str | None


def _flat(floats: Floats) -> Floats:
    return _floats.for_kernels(floats.reshape(-1, 4))


def inner(u: QuaternionLike, v: QuaternionLike) -> QuaternionArray:
    """The inner product ⟨u, v⟩ = Σ v̄ᵢ·uᵢ = vᴴu.

    It is linear in u from the right: ⟨u·q, v⟩ = ⟨u, v⟩·q.

    Parameters
    ----------
    u, v : array_like
        Dense quaternion arrays of one shape.

    Returns
    -------
    QuaternionArray
        A single quaternion.

    Examples
    --------
    >>> import qla
    >>> qla.inner([[0, 1, 0, 0]], [[0, 0, 1, 0]])
    QuaternionArray([0., 0., 0., 1.])
    """
    u, v = _floats.float_form(u), _floats.float_form(v)
    if u.shape != v.shape:
        raise ValueError(f"inner needs equal shapes, got {u.shape[:-1]} and {v.shape[:-1]}")
    return QuaternionArray(vector.inner(_flat(v), _flat(u)), dtype=np.result_type(u, v))


@overload
def norm(x: MatrixLike, ord: Order = None) -> float: ...
@overload
def norm(
    x: MatrixLike,
    ord: Order = None,
    axis: int | tuple[int, int] | None = None,
    keepdims: bool = False,
) -> float | NumberArray: ...
def norm(
    x: MatrixLike,
    ord: Order = None,
    axis: int | tuple[int, int] | None = None,
    keepdims: bool = False,
) -> float | NumberArray:
    """The norm of a quaternion vector or matrix, or of several, safe from overflow.

    Parameters
    ----------
    x : array_like or csr_array
        A quaternion array, dense or sparse.
    ord : float or {"fro", "nuc"}, optional
        The default is (Σ|xᵢ|²)^½ over all entries. A vector takes any p ≥ 1 or inf, for
        (Σ|xᵢ|ᵖ)^(1/p). A matrix takes "fro"; 1, 2 or inf for the induced norms; or, if dense,
        "nuc" for the sum of its singular values.
    axis : int or pair of int, optional
        The axis of the vectors, or the two axes of the matrices. The components have none, so −1
        is the last axis of `x.shape`.
    keepdims : bool
        Keep those axes with length 1, so that the result broadcasts against x.

    Returns
    -------
    float or NumberArray
        A float if there is one norm and no axis is kept.

    Examples
    --------
    >>> import qla
    >>> v = [[3, 0, 4, 0], [0, 12, 0, 0]]
    >>> qla.norm(v), qla.norm(v, 1)
    (13.0, 17.0)
    >>> qla.norm([v, v], axis=-1)
    array([13., 13.])
    """
    x = as_matrix(x)
    axes = tuple(range(x.ndim)) if axis is None else normalize_axis_tuple(axis, x.ndim)
    if axis is not None and len(axes) not in (1, 2):
        raise ValueError(f"axis must be one axis or two, not {axis}")
    result: Any
    if len(axes) == x.ndim:
        result = _whole_norm(x.T if axes == (1, 0) else x, ord)
        if not keepdims:
            return result
    elif isinstance(x, csr_array):
        result = _sparse_vector_norms(x if axes == (1,) else x.T, ord)
    else:
        moved = QuaternionArray(np.moveaxis(np.asarray(x), axes, range(-1 - len(axes), -1)))
        result = _vector_norms(_moduli(moved), ord) if len(axes) == 1 else _matrix_norms(moved, ord)
    result = np.asarray(result, x.dtype)
    return numbers(np.expand_dims(result, axes) if keepdims else result)


def _moduli(x: QuaternionArray) -> Floats:
    return np.asarray(_floats.modulus(np.asarray(x, float)))


def _whole_norm(x: csr_array | QuaternionArray, ord: Order) -> float:
    entries = _flat(x.data if isinstance(x, csr_array) else np.asarray(x))
    if ord is None or ord == ("fro" if x.ndim == 2 else 2):
        return vector.norm(entries)
    if x.ndim < 2:
        return float(_vector_norms(_moduli(QuaternionArray(entries)), ord))
    if x.ndim > 2:
        raise ValueError(f"ord needs a vector, a matrix or an axis, not shape {x.shape}")
    if ord == 2:
        frobenius = vector.norm(entries)
        if not 0 < frobenius < np.inf or min(x.shape) == 1:
            return frobenius
        return frobenius * _spectral_norm(x / frobenius)
    if isinstance(x, csr_array):
        if ord not in (1, np.inf):
            raise ValueError(
                f'ord must be "fro", 1, 2 or inf for a matrix that is sparse, not {ord!r}'
            )
        return float(abs(x).sum(axis=0 if ord == 1 else 1).max(initial=0))
    return float(_matrix_norms(x, ord))


def _exponent(ord: Order) -> float:
    p = 2 if ord is None else ord
    if isinstance(p, str) or not p >= 1:
        raise ValueError(f"ord must be a number from 1 to inf for a vector, not {ord!r}")
    return p


def _units(largest: Floats) -> Floats:
    """What to divide each vector by, so that its powers neither overflow nor underflow."""
    return np.where((largest > 0) & (largest < np.inf), largest, 1.0)


def _vector_norms(moduli: Floats, ord: Order) -> Floats:
    p, largest = _exponent(ord), moduli.max(axis=-1, initial=0)
    if p in (1, np.inf):
        return moduli.sum(axis=-1) if p == 1 else largest
    units = _units(largest)
    return units * ((moduli / units[..., None]) ** p).sum(axis=-1) ** (1 / p)


def _sparse_vector_norms(A: csr_array, ord: Order) -> Floats:
    """The norms of the rows."""
    p, rows, moduli = _exponent(ord), A._rows(), _moduli(QuaternionArray(A.data))
    largest = np.zeros(A.shape[0])
    np.maximum.at(largest, rows, moduli)
    if p == np.inf:
        return largest
    units = _units(largest)
    return units * np.bincount(rows, (moduli / units[rows]) ** p, len(units)) ** (1 / p)


def _matrix_norms(A: QuaternionArray, ord: Order) -> Floats:
    if ord in (None, "fro"):
        return _vector_norms(_vector_norms(_moduli(A), 2), 2)
    if ord in (1, np.inf):
        return _moduli(A).sum(axis=-2 if ord == 1 else -1).max(axis=-1, initial=0)
    if ord not in (2, "nuc"):
        raise ValueError(f'ord must be "fro", "nuc", 1, 2 or inf for a matrix, not {ord!r}')
    from qla._linalg._svd import svd

    return _vector_norms(svd(A.astype(float), compute_uv=False), np.inf if ord == 2 else 1)


def _spectral_norm(A: csr_array | QuaternionArray) -> float:
    if isinstance(A, QuaternionArray):
        return float(_matrix_norms(A, 2))
    from scipy.sparse.linalg import svds

    return float(svds(complex_representation(A), 1, return_singular_vectors=False, rng=0)[0])
