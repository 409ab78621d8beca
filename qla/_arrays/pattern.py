"""Checking and assembling the arrays of a CSR quaternion matrix.

SciPy does the structural work on a real matrix of positions, and the quaternions follow.
"""

import numbers
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats

Shape = tuple[int, int]


class Storage(NamedTuple):
    """Valid CSR arrays that no caller holds: columns sorted in each row, no duplicates."""

    indptr: np.ndarray
    indices: np.ndarray
    data: Floats
    shape: Shape


def checked_shape(shape: Any) -> Shape:
    try:
        rows, columns = map(operator.index, shape)
    except (TypeError, ValueError):
        raise ValueError(f"shape must be two integers, not {shape!r}") from None
    if rows < 0 or columns < 0:
        raise ValueError(f"shape must not be negative, got {shape!r}")
    return rows, columns


def _checked_indices(values: Any, name: str, limit: int | None = None) -> np.ndarray:
    indices = np.asarray(values)
    if indices.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {indices.shape}")
    if indices.size == 0:
        return indices.astype(np.int64)
    if indices.dtype.kind not in "iu":
        raise TypeError(f"{name} must be integers, not {indices.dtype}")
    limit = 2**63 - 1 if limit is None else limit
    for extreme in (int(indices.min()), int(indices.max())):
        if not 0 <= extreme < limit:
            problem = "negative" if extreme < 0 else f"above the largest allowed, {limit - 1}"
            raise ValueError(f"{name} out of range: {extreme} is {problem}")
    return indices.astype(np.int64, copy=False)


def _checked_indptr(values: Any, entries: int, rows: int | None) -> np.ndarray:
    indptr = _checked_indices(values, "indptr", entries + 1)
    if rows is not None and len(indptr) != rows + 1:
        raise ValueError(f"indptr must have length {rows + 1}, not {len(indptr)}")
    if len(indptr) == 0 or indptr[0] != 0 or indptr[-1] != entries or (np.diff(indptr) < 0).any():
        raise ValueError(f"indptr must rise from 0 to the number of entries, {entries}")
    return indptr


def _checked_data(values: Any) -> Floats:
    data = np.zeros((0, 4)) if isinstance(values, list) and not values else values
    data = _floats.float_form(data)
    if data.ndim != 2:
        raise ValueError(f"data must be a vector of quaternions, not of shape {data.shape[:-1]}")
    return data


def row_numbers(indptr: np.ndarray) -> np.ndarray:
    """The row of each stored entry."""
    return np.repeat(np.arange(len(indptr) - 1, dtype=indptr.dtype), np.diff(indptr))


def checked_triplets(
    values: Any, rows: Any, columns: Any, shape: Shape | None
) -> tuple[Floats, np.ndarray, np.ndarray]:
    data = _checked_data(values)
    rows = _checked_indices(rows, "row indices", shape and shape[0])
    columns = _checked_indices(columns, "column indices", shape and shape[1])
    if not len(data) == len(rows) == len(columns):
        raise ValueError(
            f"got {len(data)} values, {len(rows)} row indices and {len(columns)} column indices"
        )
    return data, rows, columns


def from_triplets(values: Any, rows: Any, columns: Any, shape: Shape | None) -> Storage:
    """Storage from coordinates; duplicates are summed."""
    data, rows, columns = checked_triplets(values, rows, columns, shape)
    shape = shape or (int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1)
    # The conversion keeps explicit zeros, so both complex halves get the same pattern.
    halves = np.ascontiguousarray(data).view(np.result_type(data, np.complex64))
    first, second = (sp.csr_array((half, (rows, columns)), shape=shape) for half in halves.T)
    data = np.stack([first.data, second.data], axis=-1).view(data.dtype)
    return Storage(first.indptr, first.indices, data, shape)


def from_compressed(values: Any, indices: Any, indptr: Any, shape: Shape | None) -> Storage:
    data = _checked_data(values)
    # Copy first, so that what is checked is what is kept.
    indices = _checked_indices(np.array(indices), "column indices", shape and shape[1])
    if len(indices) != len(data):
        raise ValueError(f"got {len(data)} values and {len(indices)} column indices")
    indptr = _checked_indptr(np.array(indptr), len(data), shape and shape[0])
    shape = shape or (len(indptr) - 1, int(indices.max(initial=-1)) + 1)
    if positions(indptr, indices, shape).has_canonical_format:
        return Storage(indptr, indices, data.copy(), shape)
    return from_triplets(data, row_numbers(indptr), indices, shape)


def from_dense(values: Any) -> Storage:
    floats = _floats.float_form(values)
    if floats.ndim != 3:
        raise ValueError(f"expected a quaternion matrix, got shape {floats.shape[:-1]}")
    stored = floats.any(axis=-1)
    pattern = sp.csr_array(stored)
    return Storage(pattern.indptr, pattern.indices, floats[stored], stored.shape)


def checked_csr(matrix: Any) -> Any:
    """A canonical SciPy CSR copy of a dense or sparse matrix.

    SciPy's own conversions trust the index arrays, and crash on bad ones.
    """
    if not sp.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2:
        raise ValueError(f"expected a two-dimensional matrix, got shape {matrix.shape}")
    dtype = matrix.dtype if matrix.dtype.kind == "c" else _floats.float_dtype(matrix.dtype)
    layout = getattr(matrix, "format", "dense")
    if layout == "coo":
        matrix = sp.coo_array((matrix.data, matrix.coords), shape=matrix.shape)
    elif layout != "dense":
        matrix = matrix if layout in ("csc", "bsr") else matrix.tocsr()
        sizes = np.array(matrix.shape) // getattr(matrix, "blocksize", 1)
        major, minor = sizes[::-1] if layout == "csc" else sizes
        _checked_indices(matrix.indices, "sparse indices", minor)
        _checked_indptr(matrix.indptr, min(len(matrix.indices), len(matrix.data)), major)
    result = sp.csr_array(matrix.astype(dtype, copy=False), copy=True)
    result.sum_duplicates()
    return result


def from_parts(parts: Sequence[Any]) -> Storage:
    """Storage on the union of the patterns of four real matrices; None or 0 is a zero part."""
    given = {
        p: checked_csr(part)
        for p, part in enumerate(parts)
        if not (part is None or (_floats.is_real_scalar(part) and part == 0))
    }
    shapes = [part.shape for part in given.values()]
    if len(set(shapes)) != 1:
        raise ValueError(f"the parts must have one shape, got {shapes}")
    dtype = np.result_type(*(_floats.float_dtype(part.dtype) for part in given.values()))
    indptr, indices, places = union(list(given.values()))
    data = np.zeros((len(indices), 4), dtype)
    for (p, part), place in zip(given.items(), places, strict=True):
        data[place, p] = part.data
    return Storage(indptr, indices, data, shapes[0])


def from_source(source: Any, shape: Shape | None) -> Storage:
    """Storage from any of the forms that `csr_array` lists."""
    if isinstance(source, Storage):
        return source
    if sp.issparse(source):
        return from_parts([source])
    if isinstance(source, list) and any(map(sp.issparse, source)):
        source = tuple(source)
    if not isinstance(source, tuple):
        return from_dense(source)
    match source:
        case (numbers.Integral(), numbers.Integral()):
            return from_triplets([], [], [], checked_shape(source))
        case (_, _, _, _):
            return from_parts(source)
        case (data, indices, indptr):
            return from_compressed(data, indices, indptr, shape)
        case (data, coordinates) if hasattr(coordinates, "__len__") and len(coordinates) == 2:
            return from_triplets(data, coordinates[0], coordinates[1], shape)
    raise ValueError(
        "expected (A0, A1, A2, A3), (data, (rows, columns)), (data, indices, indptr) or (m, n)"
    )


def positions(indptr: np.ndarray, indices: np.ndarray, shape: Shape) -> Any:
    """The SciPy matrix whose entries are their own positions, counted from 1."""
    return sp.csr_array((np.arange(1, len(indices) + 1), indices, indptr), shape=shape)


def pick(indptr: np.ndarray, indices: np.ndarray, shape: Shape, key: Any) -> Any:
    """`positions(…)[key]`. For a single row, the cost does not depend on the matrix's size."""
    first, rest = (key[0], key[1:]) if isinstance(key, tuple) and key else (key, ())
    if type(first) is bool or not isinstance(first, numbers.Integral):
        return positions(indptr, indices, shape)[key]
    if not -shape[0] <= int(first) < shape[0]:
        raise IndexError(f"row {first} is out of range for shape {shape}")
    start, stop = indptr[int(first) % shape[0] :][:2]
    row = np.arange(start + 1, stop + 1), indices[start:stop], [0, stop - start]
    return sp.csr_array(row, shape=(1, shape[1]))[(0, *rest)]


def gather(moved: Any, data: Floats) -> Storage:
    """The storage that results from having rearranged a matrix of `positions`."""
    moved = moved.tocsr()
    moved.sort_indices()
    return Storage(moved.indptr, moved.indices, data.take(moved.data - 1, axis=0), moved.shape)


def union(matrices: Sequence[Any]) -> tuple[np.ndarray, np.ndarray, list[Any]]:
    """The joint pattern of canonical CSR matrices, and where each one's entries lie in it."""
    first, *others = matrices
    if all(
        np.array_equal(first.indptr, other.indptr) and np.array_equal(first.indices, other.indices)
        for other in others
    ):
        return first.indptr, first.indices, [slice(None)] * len(matrices)
    masks = [
        sp.csr_array((np.ones(len(m.indices), bool), m.indices, m.indptr), shape=m.shape)
        for m in matrices
    ]
    joint = sum(masks[1:], masks[0])
    numbered = positions(joint.indptr, joint.indices, joint.shape)
    return joint.indptr, joint.indices, [numbered.multiply(mask).data - 1 for mask in masks]
