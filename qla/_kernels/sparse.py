"""Threaded products with a CSR quaternion matrix, given as (indptr, indices, data)."""

from typing import Any

import numpy as np
from numba import uintp

from qla._kernels import Floats
from qla._kernels.lean import helper, inlined, kernel
from qla._kernels.simd import (
    add_product,
    conj,
    empty_sum,
    load,
    prefetch,
    store,
    total,
    zero,
)
from qla.runtime import _threads as threads

Indices = np.ndarray
Csr = tuple[Indices, Indices, Floats]

# How many entries ahead to prefetch.
AHEAD = 48


@inlined
def row_entries(indptr: Indices, row: int) -> range:
    # Unsigned positions spare Numba's test for negative indices.
    return range(uintp(indptr[uintp(row)]), uintp(indptr[uintp(row + 1)]))


@inlined
def row_product(
    indptr: Indices, indices: Indices, data: Floats, row: int, x: Floats, ahead: int
) -> Any:
    running = empty_sum()
    for entry in row_entries(indptr, row):
        prefetch(data, np.int64(entry) + ahead)
        running = add_product(running, load(data, entry), load(x, indices[entry]))
    return total(running)


@kernel
def product_rows(start: int, stop: int, matrix: Csr, x: Floats, out: Floats) -> None:
    indptr, indices, data = matrix
    for row in range(start, stop):
        store(out, row, row_product(indptr, indices, data, row, x, AHEAD))


@kernel
def _add_product(start: int, stop: int, matrix: Csr, x: Floats, base: Floats, out: Floats) -> None:
    indptr, indices, data = matrix
    for row in range(start, stop):
        store(out, row, load(base, row) + row_product(indptr, indices, data, row, x, AHEAD))


@kernel
def _block_product(start: int, stop: int, matrix: Csr, x: Floats, out: Floats) -> None:
    indptr, indices, data = matrix
    width = x.shape[1]
    for row in range(start, stop):
        for column in range(width):
            running = empty_sum()
            for entry in row_entries(indptr, row):
                operand = load(x, indices[entry] * width + column)
                running = add_product(running, load(data, entry), operand)
            store(out, row * width + column, total(running))


@kernel
def adjoint_product(matrix: Csr, x: Floats, out: Floats) -> None:
    """out = Aᴴx, without forming Aᴴ."""
    indptr, indices, data = matrix
    for column in range(len(out)):
        store(out, column, zero())
    for row in range(len(x)):
        value = load(x, row)
        for entry in row_entries(indptr, row):
            column = indices[entry]
            store(out, column, load(out, column) + conj(load(data, entry)) * value)


@kernel
def bandwidth(matrix: Csr) -> int:
    """The largest distance of a stored entry from the diagonal."""
    indptr, indices, _ = matrix
    widest = 0
    for row in range(len(indptr) - 1):
        if indptr[row] < indptr[row + 1]:
            widest = max(widest, row - indices[indptr[row]], indices[indptr[row + 1] - 1] - row)
    return widest


def row_bounds(indptr: Indices, width: int = 1) -> list[int]:
    """Bounds that give each thread about as many entries."""
    rows, entries = len(indptr) - 1, int(indptr[-1])
    shares = threads.share_count((entries + rows) * width)
    if shares == 1:
        return [0, rows]
    cuts = np.array([entries * share // shares for share in range(1, shares)], indptr.dtype)
    return [0, *np.searchsorted(indptr, cuts).tolist(), rows]


def product(matrix: Csr, x: Floats, out: Floats) -> None:
    """out = A·x, for a vector or a block of columns."""
    if x.ndim == 2:
        threads.run(product_rows, row_bounds(matrix[0]), matrix, x, out)
    else:
        threads.run(_block_product, row_bounds(matrix[0], x.shape[1]), matrix, x, out)


def product_plus(matrix: Csr, x: Floats, base: Floats, out: Floats) -> None:
    """out = base + A·x, where out may be base."""
    threads.run(_add_product, row_bounds(matrix[0]), matrix, x, base, out)


@kernel
def _scale_rows(start: int, stop: int, factors: Floats, matrix: Csr, out: Floats) -> None:
    indptr, _, data = matrix
    for row in range(start, stop):
        for entry in row_entries(indptr, row):
            store(out, entry, load(factors, row) * load(data, entry))


def scale_rows(factors: Floats, matrix: Csr) -> Floats:
    """The data of diag(factors)·A."""
    out = np.empty_like(matrix[2])
    threads.run(_scale_rows, row_bounds(matrix[0]), factors, matrix, out)
    return out


@kernel
def _count_product_rows(
    start: int, stop: int, left: Csr, right: Csr, last_row: Indices, counts: Indices
) -> None:
    left_indptr, left_indices, _ = left
    right_indptr, right_indices, _ = right
    for row in range(start, stop):
        count = 0
        for entry in row_entries(left_indptr, row):
            for other in row_entries(right_indptr, left_indices[entry]):
                column = uintp(right_indices[other])
                count += last_row[column] != row
                last_row[column] = row
        counts[row] = count


@helper
def sort_range(values: Indices, start: int, stop: int) -> None:
    """Shell sort, in place: rows are mostly short and nearly in order."""
    gap = 1
    while gap < (stop - start) // 9:
        gap = 3 * gap + 1
    while gap:
        for position in range(start + gap, stop):
            value, slot = values[position], position
            while slot - gap >= start and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                slot -= gap
            values[slot] = value
        gap //= 3


@kernel
def _fill_product_rows(
    start: int, stop: int, left: Csr, right: Csr, last_row: Indices, sums: Floats, out: Csr
) -> None:
    left_indptr, left_indices, left_data = left
    right_indptr, right_indices, right_data = right
    indptr, indices, data = out
    for row in range(start, stop):
        filled = np.int64(indptr[row])
        for entry in row_entries(left_indptr, row):
            factor = load(left_data, entry)
            for other in row_entries(right_indptr, left_indices[entry]):
                column = uintp(right_indices[other])
                if last_row[column] != row:
                    last_row[column] = row
                    indices[filled] = column
                    filled += 1
                store(sums, column, load(sums, column) + factor * load(right_data, other))
        sort_range(indices, np.int64(indptr[row]), filled)
        for entry in row_entries(indptr, row):
            store(data, entry, load(sums, indices[entry]))
            store(sums, indices[entry], zero())


def index_dtype(*sizes: int) -> type:
    """The narrowest index type SciPy uses that can count to every one of `sizes`."""
    return np.int32 if max(sizes) < 2**31 else np.int64


def product_counts(left: Csr, right: Csr, width: int) -> Indices:
    """How many entries each row has in the product of two matrices, which has `width` columns."""
    counts = np.empty(len(left[0]) - 1, np.int64)

    def count(start: int, stop: int) -> None:
        _count_product_rows(start, stop, left, right, np.full(width, -1, np.int64), counts)

    threads.run(count, row_bounds(left[0], 4))
    return counts


def sparse_product(left: Csr, right: Csr, width: int, counts: Indices) -> Csr:
    """The product itself, by Gustavson's method."""
    entries = int(counts.sum())
    indptr: Indices = np.zeros(len(counts) + 1, index_dtype(len(counts), width, entries))
    np.cumsum(counts, out=indptr[1:])
    data = np.empty((entries, 4), np.result_type(left[2], right[2]))
    out = indptr, np.empty(entries, indptr.dtype), data

    def fill(start: int, stop: int) -> None:
        scratch = np.full(width, -1, np.int64), np.zeros((width, 4))
        _fill_product_rows(start, stop, left, right, *scratch, out)

    threads.run(fill, row_bounds(left[0], 4))
    return out
