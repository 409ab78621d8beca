"""Orientations from measured relative rotations."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike
from scipy.sparse import csgraph

from qla._arrays import floats as _floats
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._direct.cholesky import spchol
from qla.gallery._graphs import checked_links

_MOST_STEPS = 1000
_LAST_STEP = 1e-9


def synchronize_rotations(
    edges: ArrayLike, rotations: ArrayLike, *, weights: ArrayLike = 1.0
) -> QuaternionArray:
    """The unit quaternions x that fit xᵢ = ±qₑ·xⱼ on the edges e = (i, j), with x₀ = 1.

    q and −q are the same rotation, so the signs of the measurements do not matter. The misfit
    Σ wₑ·min|xᵢ ∓ qₑ·xⱼ|² is brought to a local minimum by Gauss–Newton steps, from the best
    fit of 3×3 matrices, which have no signs.

    Parameters
    ----------
    edges
        Pairs of node numbers, of shape (m, 2), which connect all nodes.
    rotations
        The m unit quaternions qₑ, as in `connection_laplacian`. A g2o file has qₑ = p̄ᵢ·pⱼ for the
        poses p, which are then the conjugates of the result.
    weights
        One positive number, or one for each edge.

    Returns
    -------
    QuaternionArray
        A unit quaternion for each node.

    References
    ----------
    Martinec and Pajdla, "Robust rotation and translation estimation in multiview reconstruction",
    CVPR 2007.

    Examples
    --------
    >>> x = synchronize_rotations([[1, 0], [2, 1]], [[0.6, 0.8, 0, 0], [-1, 0, 0, 0]])
    >>> abs(x.real).round(6)
    array([1. , 0.6, 0.6])
    """
    # Files hold rotations to a few digits.
    pairs, links = checked_links(edges, rotations, 1e-3)
    links = _normalised(links.astype(float))
    weight = np.broadcast_to(np.asarray(weights, float), len(links))
    if not ((weight > 0) & (weight < np.inf)).all():
        raise ValueError("weights must be positive and finite")
    first, second = _ends(pairs)
    root = sp.diags_array(np.sqrt(weight / weight.max()))
    x = _chordal_fit(root @ first, root @ second, links)

    # A step xᵢ·(1 + ξᵢ) takes about ξᵢ − ξⱼ from the imaginary part of each x̄ᵢ·q·xⱼ.
    differences = (root @ (first - second))[:, 1:]
    laplacian = spchol(differences.T @ differences)
    for _ in range(_MOST_STEPS):
        moved = _floats.multiply(links, x[pairs[:, 1]])
        misfits = _floats.multiply(_floats.conjugate(x[pairs[:, 0]]), moved)
        misfits *= np.copysign(1, misfits[:, :1])
        misfits[:, 0] = 0
        step = np.asarray(laplacian.solve(differences.T @ (root @ misfits)))
        x[1:] = _normalised(x[1:] + _floats.multiply(x[1:], step))
        if np.abs(step).max() <= _LAST_STEP:
            return QuaternionArray(x)
    raise LinAlgError("the orientations do not settle: the rotations contradict each other")


def _normalised(q: Floats) -> Floats:
    return q / _floats.modulus(q)[:, None]


def _ends(pairs: np.ndarray) -> tuple[sp.csr_array, sp.csr_array]:
    """The matrices that pick the first and the second node of each edge of a connected graph."""
    if pairs.dtype.kind not in "iu" or pairs.min(initial=0) < 0 or pairs.max(initial=0) < 1:
        raise ValueError("edges must be integers from 0 up, and join at least two nodes")
    m, n = len(pairs), int(pairs.max()) + 1
    first, second = (sp.csr_array((np.ones(m), (np.arange(m), end)), (m, n)) for end in pairs.T)
    _, labels = csgraph.connected_components(first.T @ second, directed=False)
    if labels.any():
        raise ValueError(f"no path of edges joins node {np.argmax(labels > 0)} to node 0")
    return first, second


def _chordal_fit(first: sp.csr_array, second: sp.csr_array, links: Floats) -> Floats:
    """The rotations nearest to the matrices X that minimise Σ w·‖Xᵢ − Q·Xⱼ‖², with X₀ = I."""
    from scipy.spatial.transform import Rotation

    m = len(links)
    turns = Rotation.from_quat(links, scalar_first=True).as_matrix()
    turn = sp.bsr_array((turns, np.arange(m), np.arange(m + 1)))
    misfit = sp.csc_array(sp.kron(first, np.eye(3)) - turn @ sp.kron(second, np.eye(3)))
    free = misfit[:, 3:]
    # The matrix is real, so i, j and k carry the three columns of X through one solve.
    b = np.pad(-(free.T @ misfit[:, :3]).toarray(), [(0, 0), (1, 0)])
    u, _, vh = np.linalg.svd(np.asarray(spchol(free.T @ free).solve(b))[:, 1:].reshape(-1, 3, 3))
    u[..., 2] *= np.linalg.det(u @ vh)[:, None]
    return np.vstack([[1, 0, 0, 0], Rotation.from_matrix(u @ vh).as_quat(scalar_first=True)])
