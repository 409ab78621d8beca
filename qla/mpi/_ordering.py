"""Which rank should hold each row, by METIS.

METIS is serial. So a large graph is first contracted where it lies, until one rank can hold it.
"""

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.pattern import Storage
from qla._arrays.sparse import csr_array
from qla.mpi._halo import routed
from qla.mpi._matrix import SplitMatrix, compacted, stacked
from qla.mpi._vector import Split

# METIS gets at most this many nodes, or this many for each part.
_MOST_NODES, _NODES_A_PART = 100_000, 200
_ROUNDS = 3
# The integer weight of the strongest edge.
_LEVELS = 100


def selection(sources: np.ndarray, space: Split, domain: Split) -> SplitMatrix:
    """The matrix with one 1 in each of this rank's rows, at these global columns."""
    ones = _floats.from_real(np.ones(len(sources)), np.float32)
    rows = Storage(np.arange(len(sources) + 1), sources, ones, (len(sources), domain.size))
    return SplitMatrix(csr_array(rows), space, domain)


def strengths(A: SplitMatrix) -> SplitMatrix:
    """The moduli of A's couplings, each over the geometric mean of the largest in its two rows."""
    rows = [A.block._rows(), A.coupling_rows()]
    sizes = [_floats.modulus(part.data).astype(float) for part in (A.block, A.coupling)]
    largest = np.full(A.space.length, np.finfo(float).tiny)
    for row, size in zip(rows, sizes, strict=True):
        np.maximum.at(largest, row, size)
    roots = np.sqrt(largest)
    own = sizes[0] / roots[rows[0]] / roots[A.block.indices] * (rows[0] != A.block.indices)
    rest = sizes[1] / roots[rows[1]] / A.halo.fetch(roots)[A.coupling.indices]
    own, rest = (_floats.from_real(np.minimum(part, 1), np.float32) for part in (own, rest))
    return A.with_parts(A.block._with_data(own), rest)


def permutation(A: SplitMatrix, parts: int) -> SplitMatrix:
    """The P for which P·A·Pᴴ lies on `parts` ranks, with weak couplings between them."""
    space, team = A.space, A.space.team
    labels = np.zeros(space.length, np.int64)
    if parts > 1:
        graph = strengths(A)
        # The time of a product goes with the entries.
        weights = np.diff(A.block.indptr) + np.bincount(A.coupling_rows(), minlength=space.length)
        labels = _labels(graph.plus(graph.H), weights + 1.0, parts)
    (sources,) = routed(space, labels * team.size // parts, np.arange(space.start, space.stop))
    return selection(sources, Split.of_lengths(team, len(sources)), space)


def _labels(graph: SplitMatrix, weights: np.ndarray, parts: int) -> np.ndarray:
    """The part of each of this rank's nodes."""
    if graph.space.size > max(_MOST_NODES, _NODES_A_PART * parts):
        T = _clusters(graph)
        if T.domain.size > 0.9 * graph.space.size:  # Lone nodes and hubs: there is little to gain.
            loads = Split.of_lengths(graph.space.team, int(weights.sum()))
            return ((loads.start + np.cumsum(weights) - weights) * parts // loads.size).astype(int)
        R = T.H
        coarse_weights = np.asarray(R.matvec(_floats.from_real(weights)))[:, 0]
        coarse = _labels(R.times(graph.times(T)), coarse_weights, parts)
        return np.asarray(T.matvec(_floats.from_real(coarse)))[:, 0].astype(np.int64)
    team, bounds = graph.space.team, graph.space.bounds
    rows = graph.global_rows()
    pieces = team.exchange({0: (rows, weights)}).values()
    parcels = {}
    if pieces:
        whole = stacked([piece[0] for piece in pieces])
        labels = _metis(whole, np.concatenate([piece[1] for piece in pieces]), parts)
        parcels = dict(enumerate(np.split(labels, bounds[1:-1])))
    return team.exchange(parcels)[0]


def _clusters(graph: SplitMatrix) -> SplitMatrix:
    """The matrix of each node's cluster: the strongest neighbour in a random independent set."""
    space = graph.space
    rows, known = compacted(graph.global_rows(), space)
    heads, tails = rows._rows(), rows.indices
    is_edge = known[tails] != heads + space.start

    def at_tails(values: np.ndarray) -> np.ndarray:
        return graph.halo.extended(values)[tails]

    def largest_near(values: np.ndarray) -> np.ndarray:
        largest = np.zeros(space.length)
        np.maximum.at(largest, heads, values * is_edge)
        return largest

    priority = 1 + space.generator(0).random(space.length)
    is_root = np.zeros(space.length, bool)
    for _ in range(_ROUNDS):
        is_root |= priority > largest_near(at_tails(priority))
        priority[is_root | (largest_near(at_tails(is_root)) > 0)] = 0
    is_root |= priority > 0
    coarse = Split.of_lengths(space.team, int(is_root.sum()))
    clusters = np.where(is_root, coarse.start + np.cumsum(is_root) - 1, -1)
    offered = at_tails(clusters)
    pull = (rows.data[:, 0] + 1e-30) * (offered >= 0)
    chosen = is_edge & ~is_root[heads] & (pull > 0) & (pull == largest_near(pull)[heads])
    clusters[heads[chosen]] = offered[chosen]
    return selection(clusters, space, coarse)


def _metis(graph: csr_array, weights: np.ndarray, parts: int) -> np.ndarray:
    import pymetis

    graph = graph._select(graph._rows() != graph.indices)
    if len(weights) <= parts or not graph.nnz:
        return np.arange(len(weights)) * parts // max(len(weights), 1)
    # METIS needs weights that are exactly symmetric, which sums in another order are not.
    sizes = graph.data[:, 0] + graph.T.data[:, 0]
    edges = 1 + (sizes * (_LEVELS / (sizes.max() or 1))).astype(np.int64)
    nodes = np.ceil(weights * min(1, 2**30 / weights.sum())).astype(np.int64)
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    return np.array(pymetis.part_graph(parts, adjacency, vweights=nodes, eweights=edges)[1])
