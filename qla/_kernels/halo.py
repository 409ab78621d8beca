"""The part of a product that waits for other processes' entries."""

from qla._kernels import Floats
from qla._kernels.simd import lane_sum, lanewise, load, store, zero
from qla._kernels.sparse import AHEAD, Csr, Indices, row_product
from qla.runtime import kernel


@kernel
def add_to_rows(rows: Indices, matrix: Csr, x: Floats, left: Floats, out: Floats) -> float:
    """out[rows] += A·x. Returns Re(left[rows]ᴴ·A·x)."""
    indptr, indices, data = matrix
    form = zero()
    for i in range(len(rows)):
        value = row_product(indptr, indices, data, i, x, AHEAD)
        form += lanewise(load(left, rows[i]), value)
        store(out, rows[i], load(out, rows[i]) + value)
    return lane_sum(form)
