"""The residual of a sparse system, measured row by row."""

from qla._kernels import Floats
from qla._kernels.lean import kernel
from qla._kernels.simd import load, modulus, store
from qla._kernels.sparse import AHEAD, Csr, row_product


@kernel
def weighted_residual(
    start: int, stop: int, matrix: Csr, x: Floats, b: Floats, weights: Floats, r: Floats
) -> tuple[float, float, float, float]:
    """r = b − A·x. Returns the largest of |r|·weights[:, 0 and 1], |x|, and |x|·weights[:, 2]."""
    indptr, indices, data = matrix
    first = second = size = weighted_size = 0.0
    for row in range(start, stop):
        value = load(b, row) - row_product(indptr, indices, data, row, x, AHEAD)
        store(r, row, value)
        error, own = modulus(value), modulus(load(x, row))
        first, second = max(first, error * weights[row, 0]), max(second, error * weights[row, 1])
        size, weighted_size = max(size, own), max(weighted_size, own * weights[row, 2])
    return first, second, size, weighted_size
