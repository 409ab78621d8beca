"""The sizes of a matrix's rows, and residuals measured against them.

A residual that is small beside the norm says nothing of the rows that one huge entry dwarfs. So
each row's residual is held against that row's own size.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from qla._arrays import operands as _operands
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats, modulus
from qla._arrays.norms import moduli_of, vector_norms
from qla._arrays.space import ALONE, Space

# Up to this ratio between rows, rounding errors of the size of the largest harm none.
EVEN = 1e3
# A dense routine mends a result whose backward error is above this.
SOUND = 1e-12
# Each step halves the logarithm of the imbalance, which is at most that of the range of doubles.
_MOST_STEPS = 12
_UNDERFLOW = np.finfo(np.float64).tiny

# The size of each row of A·diag(c), given c.
RowSizes = Callable[[np.ndarray], np.ndarray]


def largest_in_rows(moduli: Any) -> RowSizes:
    """For the moduli of a matrix, in a SciPy CSR array or dense, or of a stack of them."""
    if not sp.issparse(moduli):
        return lambda columns: (moduli * columns[..., None, :]).max(axis=-1, initial=0)
    rows = np.repeat(np.arange(moduli.shape[0]), np.diff(moduli.indptr))

    def sizes(columns: np.ndarray) -> np.ndarray:
        largest = np.zeros(moduli.shape[0])
        np.maximum.at(largest, rows, moduli.data * columns[moduli.indices])
        return largest

    return sizes


def probed_rows(product: Callable[[Floats], Floats], n: int, space: Space = ALONE) -> RowSizes:
    """For an operator on stacks: about the rows' lengths, from one product with random units."""
    probe = space.generator(0).normal(size=(1, n, 4))
    probe /= modulus(probe)[..., None]
    return lambda columns: modulus(product(probe * columns[:, None])[0])


def symmetric_scales(
    row_sizes: RowSizes, shape: tuple[int, ...], space: Space = ALONE
) -> np.ndarray:
    """The d for which the rows of D^-½·A·D^-½ have sizes near 1; 0 for a row of zeros.

    This is Ruiz's iteration. For a positive definite A it tends to the diagonal.
    """
    scales, imbalance = row_sizes(np.ones(shape)), np.inf
    for _ in range(_MOST_STEPS):
        roots = np.sqrt(np.where(scales > 0, scales, np.inf))
        sizes = row_sizes(1 / roots) / roots
        sizes[sizes == 0] = 1
        previous, imbalance = imbalance, space.largest(np.abs(np.log2(sizes)).max(initial=0))
        # The lengths of some matrices' rows cannot be made alike, and d would drift for ever.
        if not 1 < imbalance < 0.8 * previous:
            break
        scales = scales * sizes
    return scales


def dense_scales(a: Floats) -> np.ndarray:
    """`symmetric_scales` of Hermitian matrices."""
    return symmetric_scales(largest_in_rows(modulus(a)), a.shape[:-2])


def without_zeros(sizes: np.ndarray, space: Space = ALONE) -> np.ndarray:
    """A row of zeros, or one that underflows, gets the size of the smallest other."""
    counts = sizes > _UNDERFLOW
    least = -space.largest(-sizes.min(axis=-1, keepdims=True, where=counts, initial=np.inf))
    return np.where(counts, sizes, np.where(least < np.inf, least, 1.0))


def is_uneven(sizes: np.ndarray, space: Space = ALONE) -> Any:
    least = -space.largest(-without_zeros(sizes, space).min(axis=-1, initial=np.inf))
    return space.largest(sizes.max(axis=-1, initial=0)) / EVEN > least


def backward_errors(
    residuals: Floats, vectors: Floats, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """‖r / rows‖ / ‖x·columns‖, for stacks of residuals r and vectors x."""
    left = vector_norms(moduli_of(QuaternionArray(residuals / rows[..., None])), 2)
    return left / vector_norms(moduli_of(QuaternionArray(vectors * columns[..., None])), 2)


def warn_if_inaccurate(error: float, dtype: np.dtype) -> None:
    """For a dense result, whose errors are small beside the norm in any case."""
    if not error <= np.finfo(dtype).eps ** 0.5:
        _operands.warn(
            "the rows of A differ so widely in size that its small eigenpairs may be inaccurate: "
            f"the backward error of a row is {error:.0e}"
        )
