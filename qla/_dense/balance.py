"""The diagonal T for which T⁻¹·A·T and T⁻¹·M·T are as large by the column as by the row.

Then a pencil that is not Hermitian has `symmetric_scales` too, however its rows and columns were
scaled. The matrices here hold moduli, dense or in SciPy's CSR arrays.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from qla._dense.scales import EVEN, is_uneven, largest_in_rows, symmetric_scales, without_zeros

# The logarithm of the largest entry of T, whose square must not overflow.
_STEEPEST = 300


def tilted_scales(moduli: Any, tilt: np.ndarray) -> np.ndarray:
    """The `symmetric_scales` of T⁻¹·A·T."""
    tilted = sp.diags_array(1 / tilt) @ moduli @ sp.diags_array(tilt)
    both = (tilted + tilted.T) / 2
    return symmetric_scales(
        largest_in_rows(both.tocsr() if sp.issparse(both) else both), tilt.shape
    )


@np.errstate(over="ignore", invalid="ignore")
def balancing_tilt(*matrices: Any) -> np.ndarray:
    """The diagonal of T: of a few guesses, that which leaves the least product of scales."""
    ones = np.ones(matrices[0].shape[0])
    lines = [(without_zeros(a @ ones), without_zeros(ones @ a)) for a in matrices]
    if not any(is_uneven(np.append(*pair)) for pair in lines):
        return ones
    best, least = ones, np.inf

    def consider(logarithms: np.ndarray) -> None:
        nonlocal best, least
        tilt = np.exp(np.clip(logarithms - np.median(logarithms), -_STEEPEST, _STEEPEST))
        looseness = sum(np.log(without_zeros(tilted_scales(a, tilt))).sum() for a in matrices)
        if looseness < least - np.log(EVEN):
            best, least = tilt, looseness

    for logarithms in (0 * ones, np.log(lines[0][0]) / 2, -np.log(lines[0][1]) / 2):
        consider(logarithms)
    # No T changes the diagonal, so scales near it cannot be bettered.
    if any((tilted_scales(a, best) > EVEN * a.diagonal()).any() for a in matrices):
        consider(_fitted(matrices, len(ones)))
    return best


def _fitted(matrices: tuple[Any, ...], n: int) -> np.ndarray:
    """The t that fits log aᵢⱼ = gᵢ + gⱼ + tᵢ − tⱼ best, where each matrix has its own g.

    Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination", 1972.
    """
    identity, blocks, logarithms = sp.eye_array(n, format="csr"), [], []
    for index, a in enumerate(matrices):
        i, j, values = sp.find(a)
        rows, columns = identity[i], identity[j]
        own = [rows + columns if other == index else None for other in range(len(matrices))]
        blocks.append([rows - columns, *own])
        logarithms.append(np.log(values) - np.log(values.max(initial=1e-300)))
    return lsqr(sp.block_array(blocks), np.concatenate(logarithms), iter_lim=300)[0][:n]
