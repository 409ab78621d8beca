"""The product with a Hermitian matrix from its lower triangle, which reads half the memory.

Each thread has a share of the rows, and mirrors only the entries that lie within its share. The
entries that couple two shares are kept on both sides, so no thread writes to another's rows.
"""

import numpy as np

from qla._kernels import Floats
from qla._kernels.lean import kernel
from qla._kernels.simd import (
    add_product,
    add_weighted,
    conjugate_units_times,
    empty_sum,
    lane_sum,
    lanewise,
    load,
    prefetch,
    store,
    total,
    zero,
)
from qla._kernels.sparse import AHEAD, Csr, Indices, row_bounds, row_entries
from qla.runtime import _threads as threads


@kernel
def _count(start: int, stop: int, matrix: Csr, counts: Indices) -> None:
    indptr, indices, _ = matrix
    for row in range(start, stop):
        count = 0
        for entry in row_entries(indptr, row):
            count += not row < indices[entry] < stop
        counts[row] = count


@kernel
def _fill(start: int, stop: int, matrix: Csr, out: Csr) -> None:
    indptr, indices, data = matrix
    out_indptr, out_indices, out_data = out
    filled = np.int64(out_indptr[start])
    for row in range(start, stop):
        for entry in row_entries(indptr, row):
            if not row < indices[entry] < stop:
                out_indices[filled] = indices[entry]
                store(out_data, filled, load(data, entry))
                filled += 1


@kernel
def _product(start: int, stop: int, matrix: Csr, x: Floats, out: Floats) -> float:
    indptr, indices, data = matrix
    form = zero()
    for row in range(start, stop):
        own, mirrored, others = load(x, row), empty_sum(), zero()
        images = conjugate_units_times(own)
        for entry in row_entries(indptr, row):
            prefetch(data, np.int64(entry) + AHEAD)
            column, value = indices[entry], load(data, entry)
            if start <= column < row:
                mirrored = add_product(mirrored, value, load(x, column))
                store(out, column, add_weighted(load(out, column), value, images))
            else:
                others += value * load(x, column)
        twice = total(mirrored)
        result = twice + others
        store(out, row, result)
        form += lanewise(own, result + twice)
    return lane_sum(form)


class Folded:
    """A copy of the half of a Hermitian matrix that determines it."""

    def __init__(self, matrix: Csr) -> None:
        self._bounds = row_bounds(matrix[0])
        indptr = np.zeros_like(matrix[0])
        threads.run(_count, self._bounds, matrix, indptr[1:])
        np.cumsum(indptr, out=indptr)
        data = np.empty((indptr[-1], 4), matrix[2].dtype)
        self._matrix = indptr, np.empty(indptr[-1], indptr.dtype), data
        threads.run(_fill, self._bounds, matrix, self._matrix)

    def apply(self, x: Floats, out: Floats) -> float:
        """out = A·x. Returns xᴴAx."""
        return sum(threads.run(_product, self._bounds, self._matrix, x, out))
