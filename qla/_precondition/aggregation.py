"""Aggregates of a quaternion matrix, and the smooth mode on each.

The smooth mode of a connection Laplacian is not constant: its phase turns from node to node. It
is found within each aggregate by parallel transport. Every choice depends on moduli alone, or
moves with the gauge, so G·A·Gᴴ gets the same aggregates as A for any diagonal G of units.
Where the couplings cannot tell the phase, it is read off smoothed random vectors.
"""

import numpy as np
import scipy.sparse as sp
from pyamg.aggregation import standard_aggregation

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._arrays.pattern import Storage
from qla._arrays.sparse import csr_array
from qla._kernels import relaxation

_AMPLITUDE_SWEEPS = 8
# Two sweeps reach nearly every node of an aggregate; the others even out any curvature.
_TRANSPORT_SWEEPS = 4
# Keeps rounding from deciding between equal couplings.
_MARGIN = 1 - 1e-6


@np.errstate(all="ignore")  # Entries too far apart in size give NaN, and so None.
def smooth_amplitude(A: csr_array, diagonal: Floats, rounding: float) -> Floats | None:
    """The modulus of A's smoothest mode, which is not constant if A has been rescaled.

    None if A has couplings of both signs, as slivers give, of which moduli say nothing.
    """
    d = _floats.modulus(diagonal)
    d, sizes = d / d.max(), abs(A) / d.max()

    def energy(m: Floats) -> float:
        # The Rayleigh quotient of the comparison matrix 2·D − |A|, which has no phases.
        return float(2 - (m * (sizes @ m)).sum() / (m * d * m).sum())

    constant = np.ones(len(d))
    amplitude = min(constant, 1 / np.sqrt(d), key=lambda m: abs(energy(m)))
    for _ in range(_AMPLITUDE_SWEEPS):
        amplitude = sizes @ amplitude / d - amplitude * 2 / 3
        amplitude /= amplitude.max()
    return np.maximum(amplitude, 1e-100) if energy(amplitude) > -rounding else None


def _aggregates(
    pattern: csr_array, weights: Floats, theta: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's aggregate (−1 for none), the roots, and which entries are strong in their row."""
    rows, columns = pattern._rows(), pattern.indices
    weights = np.where(rows == columns, 0, weights)
    largest = np.zeros(pattern.shape[0])
    np.maximum.at(largest, rows, weights)
    root = np.sqrt(largest)
    mutual = weights > _MARGIN * theta * root[rows] * root[columns]
    graph = sp.csr_array((mutual, columns, pattern.indptr), pattern.shape, copy=True)
    graph.eliminate_zeros()
    aggregates = np.full(len(largest), -1)
    if graph.nnz == 0:
        return aggregates, np.zeros(0, int), mutual
    membership, roots = standard_aggregation(graph)
    aggregates[np.diff(membership.indptr) > 0] = membership.indices

    # A node that is weak beside all its neighbours follows the one that holds it most.
    own_largest = largest[rows]
    following = np.flatnonzero((aggregates < 0)[rows] & (weights > _MARGIN * own_largest))
    for _ in range(_TRANSPORT_SWEEPS):
        following = following[aggregates[rows[following]] < 0]
        ready = following[aggregates[columns[following]] >= 0]
        aggregates[rows[ready]] = aggregates[columns[ready]]
    return aggregates, roots, mutual | (weights > _MARGIN * theta * own_largest)


def tentative_prolongation(
    coupling: csr_array, weights: Floats, amplitude: Floats, theta: float
) -> tuple[csr_array, Floats]:
    """One column for each aggregate, holding its smooth mode with norm 1; and the coarse amplitude.

    `weights` gives the strength of each entry of `coupling`, and is symmetric.
    """
    aggregates, roots, strong = _aggregates(coupling, weights, theta)
    member = aggregates >= 0
    phases = np.zeros((len(member), 4))
    phases[roots, 0] = 1
    for sweep in range(3 * _TRANSPORT_SWEEPS):
        relaxation.transport(coupling._arrays, strong, aggregates, phases)
        if sweep + 1 >= _TRANSPORT_SWEEPS and _floats.modulus(phases)[member].all():
            break
    columns, amplitude = aggregates[member], amplitude[member]
    norms = np.sqrt(np.bincount(columns, amplitude**2))
    data = phases[member] * (amplitude / norms[columns])[:, None]
    indptr = np.concatenate([[0], np.cumsum(member)])
    return csr_array(Storage(indptr, columns, data, (len(member), len(norms)))), norms
