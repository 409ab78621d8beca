"""Sparse matrices built from diagonals, Kronecker products and blocks."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike

from qla._arrays import floats as _floats
from qla._arrays import operands as _operands
from qla._arrays import pattern as _pattern
from qla._arrays.dense import QuaternionLike
from qla._arrays.pattern import Shape
from qla._arrays.sparse import MatrixLike, as_csr, csr_array


def eye(m: int, n: int | None = None, *, k: int = 0, dtype: DTypeLike = np.float64) -> csr_array:
    """The sparse matrix with ones on one diagonal.

    Parameters
    ----------
    m, n : int
        The shape. By default n = m.
    k : int
        The diagonal; positive ones lie above the main one.
    dtype : {float64, float32}
        The type of the components.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> import qla
    >>> qla.eye(3)
    <qla.csr_array of shape (3, 3), 3 stored entries, float64>
    """
    return diags(1, k, shape=(m, m if n is None else n), dtype=dtype)


def diags(
    diagonals: QuaternionLike | Sequence[QuaternionLike],
    offsets: int | Sequence[int] = 0,
    *,
    shape: Shape | None = None,
    dtype: DTypeLike | None = None,
) -> csr_array:
    """The sparse matrix with the given diagonals, as `scipy.sparse.diags_array`.

    Parameters
    ----------
    diagonals : array_like or sequence of them
        One for each offset. A diagonal is a quaternion or real vector, or one value to repeat.
    offsets : int or sequence of int
        Positive ones lie above the main diagonal.
    shape : pair of int, optional
        By default, the square that the diagonals fill.
    dtype : {float64, float32}, optional
        By default, that of the diagonals.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> import qla
    >>> i = qla.asarray([0, 1, 0, 0])
    >>> qla.diags([-i, 2, i], [-1, 0, 1], shape=(4, 4))[1, 2]
    QuaternionArray([0., 1., 0., 0.])
    """
    given: Any = [diagonals] if np.ndim(offsets) == 0 else diagonals
    steps = np.atleast_1d(offsets).tolist()
    if len(given) != len(steps) or len(set(steps)) != len(steps) or not steps:
        raise ValueError(f"expected {len(given)} distinct offsets, got {steps}")

    def fits(k: int, entries: tuple[int, ...]) -> bool:
        if shape is None:
            return len(entries) == 1 or (not entries and len(steps) > 1)
        return entries in ((), (1,), (min(shape[0], shape[1] - k) - max(0, -k),))

    values = [
        _operands.components(diagonal, np.float64, partial(fits, k))
        for diagonal, k in zip(given, steps, strict=True)
    ]
    if dtype is None:
        # As in NumPy, plain numbers do not widen float32.
        pairs = zip(values, given, strict=True)
        typed = [v.dtype for v, source in pairs if not _floats.is_real_scalar(source)]
        dtype = np.result_type(*typed) if typed else np.float64
    if shape is None:
        sizes = [len(v) + abs(k) for v, k in zip(values, steps, strict=True) if v.ndim > 1]
        if not sizes:
            raise ValueError("shape is needed when every diagonal is a single value")
        shape = sizes[0], sizes[0]
    m, n = _pattern.checked_shape(shape)
    data, rows, columns = [], [], []
    for value, k in zip(values, steps, strict=True):
        along = np.arange(max(0, -k), min(m, n - k))
        if value.shape[:-1] not in ((), (1,), along.shape):
            raise ValueError(f"diagonal {k} needs {len(along)} entries, got {value.shape[:-1]}")
        data.append(np.broadcast_to(value, (len(along), 4)))
        rows.append(along)
        columns.append(along + k)
    coordinates = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.concatenate(data), coordinates), (m, n), dtype)


def kron(A: MatrixLike, B: MatrixLike) -> csr_array:
    """The sparse Kronecker product, whose block (i, j) is aᵢⱼ·B.

    Parameters
    ----------
    A, B : csr_array or array_like
        Quaternion matrices.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> import qla
    >>> qla.kron(qla.eye(2), qla.eye(3, 4)).shape
    (6, 8)
    """
    A, B = as_csr(A), as_csr(B)
    data = _floats.multiply(A.data[:, None], B.data).reshape(-1, 4)
    rows = np.add.outer(A._rows().astype(np.int64) * B.shape[0], B._rows())
    columns = np.add.outer(A.indices.astype(np.int64) * B.shape[1], B.indices)
    shape = A.shape[0] * B.shape[0], A.shape[1] * B.shape[1]
    return csr_array((data, (rows.ravel(), columns.ravel())), shape)


def block_array(blocks: Sequence[Sequence[MatrixLike | None]]) -> csr_array:
    """The sparse matrix assembled from blocks.

    Parameters
    ----------
    blocks : list of lists
        Rows of quaternion matrices, sparse or dense. None is a zero block.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> import qla
    >>> B = qla.eye(2, 3)
    >>> qla.block_array([[qla.eye(2), B], [B.H, None]]).shape
    (5, 5)
    """
    if not all(isinstance(row, list | tuple) for row in blocks) or len({*map(len, blocks)}) != 1:
        raise ValueError("blocks must be a list of lists, all of one length")
    data: list[np.ndarray] = []
    numbered = np.full((len(blocks), len(blocks[0])), None)
    entries = 0
    for r, c in np.ndindex(numbered.shape):
        if blocks[r][c] is not None:
            block = as_csr(blocks[r][c])
            positions = block._positions()
            positions.data += entries
            numbered[r, c] = positions
            entries += block.nnz
            data.append(block.data)
    if not data:
        raise ValueError("at least one block must not be None")
    return csr_array(_pattern.gather(sp.block_array(numbered), np.concatenate(data)))


def hstack(blocks: Sequence[MatrixLike]) -> csr_array:
    """The sparse matrix of the blocks side by side.

    Parameters
    ----------
    blocks : sequence
        Quaternion matrices with equally many rows, sparse or dense.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> import qla
    >>> qla.hstack([qla.eye(2), qla.eye(2)]).shape
    (2, 4)
    """
    return block_array([list(blocks)])


def vstack(blocks: Sequence[MatrixLike]) -> csr_array:
    """The sparse matrix of the blocks one below the other.

    Parameters
    ----------
    blocks : sequence
        Quaternion matrices with equally many columns, sparse or dense.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> import qla
    >>> qla.vstack([qla.eye(2), qla.eye(2)]).shape
    (4, 2)
    """
    return block_array([[block] for block in blocks])


def block_diag(blocks: Sequence[MatrixLike]) -> csr_array:
    """The sparse matrix of the blocks along its diagonal.

    Parameters
    ----------
    blocks : sequence
        Quaternion matrices of any shapes, sparse or dense.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> import qla
    >>> qla.block_diag([qla.eye(2), qla.eye(1, 3)]).shape
    (3, 5)
    """
    matrices = [as_csr(block) for block in blocks]
    if not matrices:
        raise ValueError("block_diag needs at least one block")
    pattern = sp.block_diag([matrix._positions() for matrix in matrices], format="csr")
    data = np.concatenate([matrix.data for matrix in matrices])
    return csr_array((data, pattern.indices, pattern.indptr), pattern.shape)


def tril(A: MatrixLike, k: int = 0) -> csr_array:
    """The sparse matrix of A's entries on and below a diagonal, as `scipy.sparse.tril`.

    Parameters
    ----------
    A : csr_array or array_like
        A quaternion matrix. `np.tril` keeps a dense one dense.
    k : int
        The diagonal; positive ones lie above the main one.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> import qla
    >>> qla.tril(qla.gallery.random_dense((3, 3), rng=0)).nnz
    6
    """
    A = as_csr(A)
    return A._select(A.indices - A._rows() <= operator.index(k))


def triu(A: MatrixLike, k: int = 0) -> csr_array:
    """The sparse matrix of A's entries on and above a diagonal, as `scipy.sparse.triu`.

    Parameters
    ----------
    A, k
        As in `tril`.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> import qla
    >>> qla.triu(qla.gallery.random_dense((3, 3), rng=0), 1).nnz
    3
    """
    A = as_csr(A)
    return A._select(A.indices - A._rows() >= operator.index(k))
