"""One term of a Chebyshev series in a sparse matrix."""

from qla._kernels import Floats
from qla._kernels.lean import kernel
from qla._kernels.simd import load, store
from qla._kernels.sparse import AHEAD, Csr, row_product
from qla._kernels.vector import Quaternion


@kernel
def add_term(
    start: int,
    stop: int,
    matrix: Csr,
    centre: float,
    factor: float,
    current: Floats,
    previous: Floats,
    weight: Quaternion,
    total: Floats,
) -> None:
    """previous ← (A − centre)·current·factor − previous, and total += that·weight, in one pass."""
    indptr, indices, data = matrix
    for row in range(start, stop):
        image = row_product(indptr, indices, data, row, current, AHEAD)
        term = (image - load(current, row) * centre) * factor - load(previous, row)
        store(previous, row, term)
        store(total, row, load(total, row) + term * weight)
