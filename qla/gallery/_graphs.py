"""Connection Laplacians of graphs and grids."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays import floats as _floats
from qla._arrays.construct import diags
from qla._arrays.dense import QuaternionArray, from_parts
from qla._arrays.floats import Floats
from qla._arrays.kinds import Seed
from qla._arrays.sparse import csr_array
from qla.gallery._random import random_units


def checked_links(edges: ArrayLike, rotations: ArrayLike, rtol: float) -> tuple[np.ndarray, Floats]:
    """The edges of a graph, and a quaternion of modulus 1 ± rtol for each."""
    pairs, links = np.asarray(edges), _floats.float_form(rotations)
    if links.ndim != 2 or pairs.shape != (len(links), 2):
        raise ValueError(
            f"expected (m, 2) edges and m rotations, got {pairs.shape} and {links.shape[:-1]}"
        )
    if not np.allclose(_floats.modulus(links), 1, rtol):
        raise ValueError("rotations must be unit quaternions")
    return pairs, links


def connection_laplacian(
    edges: ArrayLike, rotations: ArrayLike, *, weights: ArrayLike = 1.0, size: int | None = None
) -> csr_array:
    """The Hermitian L with xᴴLx = Σ wₑ·|xᵢ − qₑ·xⱼ|², over the edges e = (i, j) of a graph.

    Parameters
    ----------
    edges
        Pairs of node numbers, of shape (m, 2).
    rotations
        The m unit quaternions qₑ. Their signs count; `synchronize_rotations` is blind to them.
    weights
        One number, or one for each edge.
    size
        The number of nodes, if the last ones have no edge.

    Returns
    -------
    csr_array
        Singular when the rotations multiply to 1 round every cycle.

    Examples
    --------
    >>> connection_laplacian([[0, 1]], [[0, 1, 0, 0]])[1, 0] == [0, 1, 0, 0]
    np.True_
    """
    edges, links = checked_links(edges, rotations, 1e-5)
    weights = np.broadcast_to(np.asarray(weights, float), len(links))
    size = int(edges.max(initial=-1)) + 1 if size is None else size
    coupling = csr_array((links * -weights[:, None], edges.T), (size, size))
    degrees = np.bincount(edges.ravel(), np.repeat(weights, 2), minlength=size)
    return coupling + coupling.H + diags(from_parts(degrees))


def _grid_nodes(shape: int | Sequence[int]) -> np.ndarray:
    sizes = np.ravel(shape)
    if sizes.dtype.kind not in "iu" or (sizes < 1).any():
        raise ValueError(f"shape must be positive integers, not {shape!r}")
    return np.arange(math.prod(sizes)).reshape(sizes)


def _grid_edges(nodes: np.ndarray, step: Sequence[int]) -> np.ndarray:
    """The pairs of nodes (i, j) for which j lies at `step` from i."""
    cuts = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}
    ends = (nodes[tuple(cuts[sign * s] for s in step)].ravel() for sign in (1, -1))
    return np.column_stack(list(ends))


def _links(edges: np.ndarray, size: int, curvature: float, rng: Seed) -> QuaternionArray:
    """gᵢ·exp(curvature·ξ)·ḡⱼ on each edge, for random units g and pure normal ξ."""
    rng = np.random.default_rng(rng)
    gauge = random_units(size, rng=rng)
    links = gauge[edges[:, 0]]
    if curvature:
        twist = curvature * rng.standard_normal((3, len(edges)))
        angle = np.linalg.norm(twist, axis=0)
        links = links * from_parts(np.cos(angle), *(twist * np.sinc(angle / np.pi)))
    return links * gauge.conj()[edges[:, 1]]


def grid_laplacian(
    shape: int | Sequence[int],
    *,
    stencil: str = "star",
    boundary: str = "dirichlet",
    curvature: float = 0.0,
    rng: Seed = None,
) -> csr_array:
    """The connection Laplacian of a grid of any dimension, under a random unit-quaternion gauge.

    Parameters
    ----------
    shape
        The number of nodes along each axis.
    stencil
        "star" (5 points in 2-D) or "box" (9).
    boundary
        "dirichlet" gives a positive definite matrix, and "neumann" a singular one if there is no
        curvature.
    curvature
        Each edge is also turned by exp(curvature·ξ), with ξ pure and standard normal.
    rng
        A seed or a NumPy Generator.

    Returns
    -------
    csr_array
        With no curvature, G·L·Gᴴ for the real Laplacian L and a diagonal G of random units.

    Examples
    --------
    >>> grid_laplacian((3, 3), rng=0)
    <qla.csr_array of shape (9, 9), 33 stored entries, float64>
    """
    if stencil not in ("star", "box"):
        raise ValueError(f'stencil must be "star" or "box", not {stencil!r}')
    if boundary not in ("dirichlet", "neumann"):
        raise ValueError(f'boundary must be "dirichlet" or "neumann", not {boundary!r}')
    nodes = _grid_nodes(shape)
    steps = [
        step
        for step in itertools.product((-1, 0, 1), repeat=nodes.ndim)
        if step > (0,) * nodes.ndim and (stencil == "box" or np.count_nonzero(step) == 1)
    ]
    edges = np.concatenate([_grid_edges(nodes, step) for step in steps])
    links = _links(edges, nodes.size, curvature, rng)
    if boundary == "neumann":
        return connection_laplacian(edges, links, size=nodes.size)
    coupling = csr_array((-links, edges.T), (nodes.size, nodes.size))
    return coupling + coupling.H + diags(2 * len(steps), shape=coupling.shape)


def convection_diffusion(
    shape: int | Sequence[int],
    *,
    velocity: float | Sequence[float] = 1.0,
    curvature: float = 0.0,
    rng: Seed = None,
) -> csr_array:
    """The non-Hermitian upwind matrix of −Δu + velocity·∇u, under a random gauge.

    Parameters
    ----------
    shape
        The number of nodes along each axis. The spacing is 1, and the boundaries are Dirichlet.
    velocity
        One number, or one for each axis.
    curvature, rng
        As in `grid_laplacian`.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> convection_diffusion((3, 3), velocity=(2, -1), rng=0)[0, 0]
    QuaternionArray([7., 0., 0., 0.])
    """
    nodes = _grid_nodes(shape)
    speeds = np.broadcast_to(np.asarray(velocity, float), nodes.ndim)
    by_axis = [_grid_edges(nodes, step) for step in np.eye(nodes.ndim, dtype=int).tolist()]
    edges = np.concatenate(by_axis)
    along = np.repeat(speeds, [len(axis) for axis in by_axis])[:, None]
    links = np.asarray(_links(edges, nodes.size, curvature, rng))
    square = nodes.size, nodes.size
    forward, backward = (
        csr_array((links * -(1 + np.maximum(against, 0)), edges.T), square)
        for against in (-along, along)
    )
    return forward + backward.H + diags(2 * nodes.ndim + abs(speeds).sum(), shape=square)
