"""The matching of rows to columns with the least total cost, by shortest augmenting paths.

Duff and Koster, "On algorithms for permuting large entries to the diagonal of a sparse matrix",
SIAM J. Matrix Anal. Appl. 22, 2001.
"""

import heapq
from typing import Any

import numpy as np

from qla._kernels import Floats, lean
from qla._kernels.sparse import Indices
from qla.runtime import kernel

_NONE = -1


@kernel
def cheapest_matching(
    indptr: Indices, indices: Indices, costs: Floats, u: Floats, v: Floats, row_of: Indices
) -> bool:
    """Give each column its row, if there is a way to.

    u and v come with u[i] + v[j] ≤ cost[i, j], and `row_of` as −1. They keep that inequality, and
    make it an equality on the matching.
    """
    n = len(u)
    column_of, reached_from = np.full(n, _NONE), np.full(n, _NONE)
    seen_by, settled = np.full(n, _NONE), np.full(n, _NONE)
    distance = np.zeros(n)
    end: Any
    # The diagonal has the first choice, and then any entry that costs nothing.
    for is_choosy in (True, False):
        for row in range(n):
            for entry in range(indptr[row], indptr[row + 1]):
                column = indices[entry]
                is_free = column_of[row] == _NONE and row_of[column] == _NONE
                is_tight = costs[entry] <= u[row] + v[column]
                if is_free and is_tight and (column == row or not is_choosy):
                    column_of[row], row_of[column] = column, row
    for root in range(n):
        if column_of[root] != _NONE:
            continue
        # Ties go to the column that was met first, so that the paths stay short.
        heap: list[Any] = [(np.inf, 0, 0)]
        met, count = 0, 0
        row, so_far, shortest, end = root, 0.0, np.inf, _NONE
        while True:
            for entry in range(indptr[row], indptr[row + 1]):
                column = np.int64(indices[entry])
                length = so_far + max(costs[entry] - u[row] - v[column], 0.0)
                if length < shortest and (seen_by[column] != root or length < distance[column]):
                    seen_by[column], distance[column], reached_from[column] = root, length, row
                    if row_of[column] == _NONE:
                        shortest, end = length, column
                    else:
                        met += 1
                        heapq.heappush(heap, (length, met, column))
            so_far, _, column = heapq.heappop(heap)
            while so_far < shortest and so_far > distance[column]:
                so_far, _, column = heapq.heappop(heap)
            if so_far >= shortest:
                break
            settled[count], row = column, row_of[column]
            count += 1
        if end == _NONE:
            return False
        u[root] += shortest
        for k in range(count):
            gain = shortest - distance[settled[k]]
            u[row_of[settled[k]]] += gain
            v[settled[k]] -= gain
        while end != _NONE:
            row = row_of[end] = reached_from[end]
            column_of[row], end = end, column_of[row]
    return True


@lean.kernel
def pair_greedily(indptr: Indices, indices: Indices, sizes: Floats, partners: Indices) -> None:
    """Join each node whose partner is −1 to such a neighbour: the first of about the heaviest."""
    for node in range(len(partners)):
        if partners[node] == _NONE:
            best, heaviest = node, 0.0
            for entry in range(indptr[node], indptr[node + 1]):
                other = indices[entry]
                if partners[other] == _NONE and other != node and sizes[entry] > 2 * heaviest:
                    best, heaviest = other, sizes[entry]
            partners[node], partners[best] = best, node
