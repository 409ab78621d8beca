"""The structure of a Cholesky factor, from a symmetric graph (indptr, indices) without loops.

`order` lists the nodes as they are eliminated and `rank` is its inverse. Rows and columns of the
factor are counted in that order. A panel is a run of columns that is stored as one dense block.
"""

import numpy as np

from qla._kernels.simd import conj, load, modulus
from qla._kernels.sparse import Csr, Indices, row_entries
from qla.runtime import kernel

_NONE = -1
# The most columns in a panel: enough for BLAS to reach its speed.
WIDEST = 48


@kernel
def asymmetry(matrix: Csr, roots: np.ndarray) -> tuple[float, bool]:
    """The largest |aᵢⱼ − āⱼᵢ| / (rootᵢ·rootⱼ), and whether the pattern is symmetric."""
    indptr, indices, data = matrix
    cursor = indptr[:-1].copy()
    largest, symmetric = 0.0, True
    for row in range(len(roots)):
        for entry in row_entries(indptr, row):
            column, gap = indices[entry], load(data, entry)
            mirror, end = cursor[column], indptr[column + 1]
            while mirror < end and indices[mirror] < row:
                mirror += 1
            cursor[column] = mirror
            if mirror < end and indices[mirror] == row:
                if column > row:
                    continue
                gap -= conj(load(data, mirror))
            else:
                symmetric = False
            largest = max(largest, modulus(gap * (1 / roots[row]) * (1 / roots[column])))
    return largest, symmetric


@kernel
def elimination_tree(indptr: Indices, indices: Indices, order: Indices) -> tuple[Indices, Indices]:
    """An order with the same fill that keeps each subtree together, and each column's parent."""
    n = len(order)
    rank, parent, shortcut = np.empty(n, np.int64), np.full(n, n), np.full(n, n)
    for column in range(n):
        rank[order[column]] = column
    for row in range(n):
        for entry in row_entries(indptr, order[row]):
            column = rank[indices[entry]]
            while column < row:
                above, shortcut[column] = shortcut[column], row
                if above == n:
                    parent[column] = row
                column = above
    sizes = np.ones(n + 1, np.int64)
    for column in range(n):
        sizes[parent[column]] += sizes[column]
    # Each column takes the last place that is free under its parent.
    place, free = np.full(n + 1, n), np.full(n + 1, n)
    new_order, new_parent = np.empty(n, np.int64), np.empty(n, np.int64)
    for column in range(n - 1, -1, -1):
        place[column] = free[column] = free[parent[column]] - 1
        free[parent[column]] -= sizes[column]
        new_order[place[column]], new_parent[place[column]] = order[column], place[parent[column]]
    return new_order, new_parent


@kernel
def column_counts(
    indptr: Indices, indices: Indices, order: Indices, rank: Indices, parent: Indices
) -> Indices:
    """The entries in each column of the factor, in nearly linear time (Gilbert, Ng and Peyton).

    A row's entries form a subtree. Marking +1 at each entry of A, and −1 where two successive
    ones meet and above the diagonal, makes the sum over a column's subtree 1 just on that row.
    """
    n = len(order)
    counts, latest, merged = np.zeros(n + 1, np.int64), np.full(n, _NONE), np.arange(n + 1)
    for column in range(n):
        counts[column] += latest[column] == _NONE
        for entry in row_entries(indptr, order[column]):
            row = rank[indices[entry]]
            if row > column:
                counts[column] += 1
                meeting, latest[row] = latest[row], column
                if meeting != _NONE:
                    while merged[meeting] != meeting:
                        merged[meeting] = merged[merged[meeting]]
                        meeting = merged[meeting]
                    counts[meeting] -= 1
        merged[column] = parent[column]
        counts[parent[column]] += counts[column] - 1
    return counts[:n]


@kernel
def panel_bounds(parent: Indices, counts: Indices) -> Indices:
    """The first column of each panel, and n. A panel may store a few zeros to be wider."""
    n = len(parent)
    bounds = np.empty(n + 1, np.int64)
    panels = width = zeros = 0
    for column in range(n):
        if 0 < width < WIDEST and parent[column - 1] == column:
            added = width * (counts[column] + 1 - counts[column - 1])
            if added == 0 or zeros + added <= 4 + 0.06 * width * counts[column]:
                width, zeros = width + 1, zeros + added
                continue
        bounds[panels] = column
        panels, width, zeros = panels + 1, 1, 0
    bounds[panels] = n
    return bounds[: panels + 1].copy()


@kernel
def panel_rows(
    indptr: Indices,
    indices: Indices,
    order: Indices,
    rank: Indices,
    panel_of: Indices,
    parents: Indices,
    row_start: Indices,
) -> tuple[Indices, Indices, Indices]:
    """The rows of each panel, ascending; and for each panel, the earlier ones that update it.

    An update is a source panel, and the position among its rows of the first row in the target.
    """
    panels = len(parents)
    rows = np.empty(row_start[-1], np.int32)
    filled, latest = row_start[:-1].copy(), np.full(panels, _NONE)
    update_start = np.zeros(panels + 1, np.int64)
    updates = np.empty((4 * panels, 2), np.int32)
    count = 0
    for row in range(len(order)):
        target = panel_of[row]
        if count + panels > len(updates):
            updates = np.concatenate((updates, np.empty_like(updates)))
        rows[filled[target]], latest[target] = row, row
        filled[target] += 1
        for entry in row_entries(indptr, order[row]):
            panel = panel_of[rank[indices[entry]]]
            while panel < target and latest[panel] != row:
                if panel_of[latest[panel]] != target:
                    updates[count, 0], updates[count, 1] = panel, filled[panel] - row_start[panel]
                    count += 1
                rows[filled[panel]], latest[panel] = row, row
                filled[panel] += 1
                panel = parents[panel]
        update_start[target + 1] = count
    return rows, update_start, updates[:count].copy()


@kernel
def subtree_sums(parents: Indices, values: np.ndarray) -> np.ndarray:
    """The sum of `values` over each panel and its descendants."""
    sums = values.copy()
    for panel in range(len(parents)):
        if parents[panel] < len(parents):
            sums[parents[panel]] += sums[panel]
    return sums


@kernel
def panel_products(
    column_start: Indices, row_start: Indices, update_start: Indices, updates: Indices
) -> np.ndarray:
    """How many quaternion products it takes to compute each panel."""
    widths, heights = column_start[1:] - column_start[:-1], row_start[1:] - row_start[:-1]
    products = heights * widths * widths / 2
    # Going backward, each update of a source ends where its next one starts.
    ends = heights.copy()
    for target in range(len(widths) - 1, -1, -1):
        for update in range(update_start[target], update_start[target + 1]):
            source, start = updates[update, 0], updates[update, 1]
            products[target] += (ends[source] - start) * (heights[source] - start) * widths[source]
            ends[source] = start
    return products


@kernel
def real_diagonal(matrix: Csr) -> np.ndarray:
    """The real parts of the diagonal of a square matrix."""
    indptr, indices, data = matrix
    diagonal = np.zeros(len(indptr) - 1)
    for row in range(len(diagonal)):
        for entry in row_entries(indptr, row):
            if indices[entry] == row:
                diagonal[row] = data[entry, 0]
    return diagonal
