"""Gershgorin's discs."""

from qla._kernels import Floats
from qla._kernels.lean import kernel
from qla._kernels.simd import components, load, modulus, quaternion
from qla._kernels.sparse import Csr, row_entries


@kernel
def discs(start: int, stop: int, matrix: Csr, centres: Floats, radii: Floats) -> None:
    """The real part of each row's diagonal entry, and the sum of the moduli of the rest."""
    indptr, indices, data = matrix
    for row in range(start, stop):
        centre = radius = 0.0
        for entry in row_entries(indptr, row):
            value = load(data, entry)
            if indices[entry] == row:
                centre = components(value)[0]
                value = value - quaternion(centre, 0.0, 0.0, 0.0)
            radius += modulus(value)
        centres[row], radii[row] = centre, radius
