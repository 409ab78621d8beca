"""What the pattern decides of a multifrontal factorisation: the fronts, and each thread's share."""

from itertools import pairwise

import numpy as np

from qla._arrays.floats import Floats
from qla._direct.ordering import Elimination, Graph, best_elimination
from qla._kernels import elimination, fronts
from qla._kernels.sparse import Indices
from qla.runtime import _threads as threads

# The time of a product in an update, an entry of the factor, an entry of a front and a whole front,
# over that of reading a quaternion from memory.
_PRODUCT, _ENTRY, _ASSEMBLY, _FRONT = 0.2, 10.0, 1.5, 100.0


def _schedule(parents: Indices, oldest: Indices, costs: Floats) -> tuple[list[Indices], Indices]:
    """The fronts of each thread's subtrees, and the trunk above them, so as to finish first."""
    done = np.append(0, np.cumsum(costs))
    subtrees, whole = done[1:] - done[oldest], done[-1]
    shares, trunk_speed = threads.share_count(int(whole)), (2 + threads.THREADS) / 3
    best: tuple[list[Indices], Indices] = [], np.arange(len(costs))
    shortest = whole
    for limit in whole / shares * 1.2 * 0.7 ** np.arange(10 if shares > 1 else 0):
        in_trunk = np.append(subtrees > limit, True)
        roots = np.flatnonzero(~in_trunk[:-1] & in_trunk[parents])
        if len(roots) < 2:
            continue
        ends = np.append(0, np.cumsum(subtrees[roots]))
        cuts = np.abs(ends - np.linspace(0, ends[-1], shares + 1)[:, None]).argmin(axis=1)
        time = np.diff(ends[cuts]).max() + (whole - ends[-1]) / trunk_speed
        if time < shortest:
            branches = np.flatnonzero(~in_trunk)
            bounds = np.unique(np.searchsorted(branches, np.append(0, roots + 1)[cuts]))
            parts = [branches[start:stop] for start, stop in pairwise(bounds)]
            best, shortest = (parts, np.flatnonzero(in_trunk[:-1])), time
    return best


class Plan:
    """The same plan serves Cholesky, L·D·Lᴴ and L·U, and any values on the pattern."""

    def __init__(self, graph: Graph, tree: Elimination | None = None) -> None:
        tree = tree or best_elimination(graph)
        self.rank, self.entries = tree.rank, int(tree.counts.sum())
        front_of = np.zeros(len(tree.order), np.int64)
        elimination.group_columns(tree.parent, tree.counts, front_of)
        self.widths = np.bincount(front_of)
        last, count = np.cumsum(self.widths) - 1, len(self.widths)
        self.heights = self.widths + tree.counts[last] - 1
        parents = np.append(front_of, count)[tree.parent[last]]
        oldest = front_of[last + 1 - tree.sizes[last]]

        self.fronts = np.zeros((count + 1, 6), np.int64)
        self.fronts[1:, fronts.TOP] = np.cumsum(self.heights)
        self.fronts[:-1, fronts.OWN] = self.widths
        self.fronts[:-1, fronts.FIRST_DESCENDANT] = oldest
        self.nodes = np.empty(self.heights.sum(), np.int32)
        cursors = self.fronts[:, fronts.TOP].copy(), np.full(count, -1)
        elimination.front_rows(
            *graph, tree.order, front_of[tree.rank], parents, *cursors, self.nodes
        )

        width, height = self.widths.astype(float), self.heights.astype(float)
        rest = height - width
        products = width * (height * rest + width * width / 3) / 2
        self.costs = (
            _PRODUCT * products + _ENTRY * width * height + _ASSEMBLY * rest**2 / 2 + _FRONT
        )
        self.branches, self.trunk = _schedule(parents, oldest, self.costs)
