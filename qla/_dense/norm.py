"""Norms of vectors and matrices. The spectral and nuclear ones need singular values."""

from __future__ import annotations

from typing import Any, overload

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from qla._arrays.complex import complex_representation
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.norms import Order, flat, moduli_of, sparse_vector_norms, vector_norms
from qla._arrays.numbers import NumberArray, numbers
from qla._arrays.sparse import MatrixLike, as_matrix, csr_array
from qla._kernels import vector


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
    if hasattr(x, "_norm"):  # It is split among processes.
        return x._norm(ord, axis, keepdims)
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
        result = sparse_vector_norms(x if axes == (1,) else x.T, ord)
    else:
        moved = QuaternionArray(np.moveaxis(np.asarray(x), axes, range(-1 - len(axes), -1)))
        if len(axes) == 1:
            result = vector_norms(moduli_of(moved), ord)
        else:
            result = _matrix_norms(moved, ord)
    result = np.asarray(result, x.dtype)
    return numbers(np.expand_dims(result, axes) if keepdims else result)


def _whole_norm(x: csr_array | QuaternionArray, ord: Order) -> float:
    entries = flat(x.data if isinstance(x, csr_array) else np.asarray(x))
    if ord is None or ord == ("fro" if x.ndim == 2 else 2):
        return vector.norm(entries)
    if x.ndim < 2:
        return float(vector_norms(moduli_of(QuaternionArray(entries)), ord))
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


def _matrix_norms(A: QuaternionArray, ord: Order) -> Floats:
    if ord in (None, "fro"):
        return vector_norms(vector_norms(moduli_of(A), 2), 2)
    if ord in (1, np.inf):
        return moduli_of(A).sum(axis=-2 if ord == 1 else -1).max(axis=-1, initial=0)
    if ord not in (2, "nuc"):
        raise ValueError(f'ord must be "fro", "nuc", 1, 2 or inf for a matrix, not {ord!r}')
    from qla._dense.svd import svd

    return vector_norms(svd(A.astype(float), compute_uv=False), np.inf if ord == 2 else 1)


def _spectral_norm(A: csr_array | QuaternionArray) -> float:
    if isinstance(A, QuaternionArray):
        return float(_matrix_norms(A, 2))
    from scipy.sparse.linalg import svds

    return float(svds(complex_representation(A), 1, return_singular_vectors=False, rng=0)[0])
