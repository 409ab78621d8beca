"""What a sparse matrix's entries prove of its spectrum."""

import numpy as np

from qla._arrays.floats import Floats
from qla._arrays.sparse import csr_array
from qla._dense.scales import without_zeros
from qla._direct.ordering import ASYMMETRY, asymmetry
from qla._kernels import discs as kernels
from qla._kernels.sparse import row_bounds
from qla.runtime import _threads as threads


def discs(A: csr_array) -> tuple[Floats, Floats]:
    """The real centres and the radii of Gershgorin's discs."""
    centres, radii = np.empty((2, A.shape[0]))
    threads.run(kernels.discs, row_bounds(A.indptr), A._arrays, centres, radii)
    return centres, radii


def is_exactly_hermitian(A: csr_array, known: tuple[Floats, Floats] | None = None) -> bool:
    """Whether it is so to double rounding of each row, which no huge entry elsewhere hides."""
    centres, radii = known or discs(A)
    return asymmetry(A, without_zeros(np.abs(centres) + radii) ** -0.5)[0] <= ASYMMETRY
