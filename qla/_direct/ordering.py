"""Orders of elimination that keep the factors of a sparse matrix small."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from qla._arrays.sparse import csr_array
from qla._kernels import elimination
from qla._kernels.minimum_degree import minimum_degree
from qla._kernels.sparse import Indices

# Nested dissection takes about as long as this much `Elimination.work` for each edge of the graph.
# It saves up to half of the work on a surface, and more in a volume.
_DISSECTION_COST = 12_000
# One triangle may stand for a matrix only if they agree to double rounding.
ASYMMETRY = 1e-14


class Graph(NamedTuple):
    """A symmetric pattern without its diagonal."""

    indptr: Indices
    indices: Indices


class Elimination(NamedTuple):
    """An order of the nodes that keeps subtrees together, and the factor that it leads to."""

    order: Indices
    rank: Indices
    # Of each column of the factor; a root's parent is n.
    parent: Indices
    counts: Indices
    # The columns in each one's subtree, with itself.
    sizes: Indices

    @property
    def work(self) -> float:
        """Twice the quaternion products in a Cholesky factorisation."""
        return float(np.square(self.counts, dtype=float).sum())


def graph_of(A: csr_array | sp.csr_array, *, symmetric: bool) -> Graph:
    """The graph of A + Aᴴ. `symmetric` says that this is the graph of A."""
    indptr, indices = A.indptr, A.indices
    if not symmetric:
        pattern = sp.csr_array((np.ones(len(indices), bool), indices, indptr), A.shape)
        both = (pattern + pattern.T).tocsr()
        indptr, indices = both.indptr, both.indices
    loops = indices == np.repeat(np.arange(A.shape[0], dtype=indices.dtype), np.diff(indptr))
    indptr = indptr - np.searchsorted(np.flatnonzero(loops), indptr)
    return Graph(indptr.astype(np.int64), indices[~loops].astype(np.int32))


def asymmetry(A: csr_array, weights: np.ndarray) -> tuple[float, bool]:
    """The largest wᵢ·|aᵢⱼ − āⱼᵢ|·wⱼ, and whether the pattern is symmetric."""
    square, symmetric = elimination.asymmetry(A._arrays, weights, A.indptr.astype(np.int64))
    return square**0.5, symmetric


def inverse_permutation(order: Indices) -> Indices:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank


def _eliminate(graph: Graph, order: Indices) -> Elimination:
    n = len(order)
    parent, sizes, place, _ = tree = np.repeat([[n], [1], [n], [n]], n + 1, axis=1)
    elimination.elimination_tree(*graph, order, inverse_permutation(order), tree)
    source = inverse_permutation(place[:n])
    order, parent = order[source], place[parent[source]]
    rank, counts = inverse_permutation(order), np.zeros(n + 1, np.int64)
    elimination.column_counts(
        *graph, order, rank, parent, counts, np.full(n + 1, -1), np.arange(n + 1)
    )
    return Elimination(order, rank, parent, counts[:n], sizes[source])


def greedy_elimination(graph: Graph) -> Elimination:
    """By minimum fill, which takes about a tenth of the time of nested dissection."""
    return _eliminate(graph, minimum_degree(*graph))


def best_elimination(
    graph: Graph, greedy: Elimination | None = None, *, slowness: float = 1.0
) -> Elimination:
    """The greedy order, or METIS's nested dissection where that repays its time.

    `slowness` is the time of the factorisation to come, over that of a Cholesky factorisation.
    """
    greedy = greedy or greedy_elimination(graph)
    if slowness * greedy.work <= 2 * _DISSECTION_COST * (len(graph.indices) + len(graph.indptr)):
        return greedy
    import pymetis

    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(*graph))
    return min(greedy, _eliminate(graph, np.array(order, np.int64)), key=lambda e: e.work)


def paired_elimination(graph: Graph, partners: Indices) -> Elimination:
    """An order in which each node is next to its partner, which may be itself."""
    nodes = np.arange(len(partners))
    leaders, pair_of = np.unique(np.minimum(nodes, partners), return_inverse=True)
    ends = np.repeat(pair_of, np.diff(graph.indptr)), pair_of[graph.indices]
    merged = sp.csr_array((np.ones(len(ends[0]), bool), ends), (len(leaders),) * 2)
    slowness = (len(nodes) / len(leaders)) ** 3
    pairs = best_elimination(graph_of(merged, symmetric=True), slowness=slowness)
    return _eliminate(graph, np.argsort(pairs.rank[pair_of], kind="stable"))
