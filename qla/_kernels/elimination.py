"""The structure of a Cholesky factor, from a symmetric graph (indptr, indices) without loops.

`order` lists the nodes as they are eliminated and `rank` is its inverse. Rows and columns of the
factor are counted in that order. A front is a run of columns that is eliminated in one dense block.
The callers allocate every array: doing that here would double the time to compile.
"""

from qla._kernels import Floats
from qla._kernels.lean import kernel
from qla._kernels.simd import conj, load, square
from qla._kernels.sparse import Csr, Indices

_PARENT, _SIZE, _PLACE, _SPARE = range(4)
_FREE_ZEROS, _ZERO_SHARE = 4, 0.06


@kernel
def asymmetry(matrix: Csr, weights: Floats, cursor: Indices) -> tuple[float, bool]:
    """The largest (wᵢ·|aᵢⱼ − āⱼᵢ|·wⱼ)², and whether the pattern is symmetric.

    `cursor` is a copy of indptr.
    """
    indptr, indices, data = matrix
    largest, symmetric = 0.0, True
    for row in range(len(weights)):
        for entry in range(indptr[row], indptr[row + 1]):
            column, gap = indices[entry], load(data, entry)
            mirror, end = cursor[column], indptr[column + 1]
            while mirror < end and indices[mirror] < row:
                mirror += 1
            cursor[column] = mirror
            if mirror < end and indices[mirror] == row:
                if column > row:
                    continue
                gap = gap - conj(load(data, mirror))
            else:
                symmetric = False
            size = square(gap * weights[row] * weights[column])
            largest = size if size > largest else largest
    return largest, symmetric


@kernel
def elimination_tree(
    indptr: Indices, indices: Indices, order: Indices, rank: Indices, tree: Indices
) -> None:
    """Fill the rows of `tree`: each column's parent, its subtree's size, and its place in an order
    of the same fill that keeps each subtree together. They come as n, 1, n, and a spare row of n.
    """
    n = len(order)
    for row in range(n):
        for entry in range(indptr[order[row]], indptr[order[row] + 1]):
            column = rank[indices[entry]]
            while column < row:
                above, tree[_SPARE, column] = tree[_SPARE, column], row
                if above == n:
                    tree[_PARENT, column] = row
                    tree[_SIZE, row] += tree[_SIZE, column]
                column = above
    # Each column takes the last place that is free under its parent.
    for column in range(n - 1, -1, -1):
        parent = tree[_PARENT, column]
        tree[_PLACE, column] = tree[_SPARE, column] = tree[_SPARE, parent] - 1
        tree[_SPARE, parent] -= tree[_SIZE, column]


@kernel
def column_counts(
    indptr: Indices,
    indices: Indices,
    order: Indices,
    rank: Indices,
    parent: Indices,
    counts: Indices,
    latest: Indices,
    merged: Indices,
) -> None:
    """The entries in each column of the factor, in nearly linear time (Gilbert, Ng and Peyton).

    A row's entries form a subtree. Marking +1 at each entry of A, and −1 where two successive
    ones meet and above the diagonal, makes the sum over a column's subtree 1 just on that row.
    The last three arrays have n + 1 elements, and come as 0, −1 and their own indices.
    """
    for column in range(len(order)):
        count = counts[column] + (latest[column] < 0)
        for entry in range(indptr[order[column]], indptr[order[column] + 1]):
            row = rank[indices[entry]]
            if row > column:
                count += 1
                meeting, latest[row] = latest[row], column
                if meeting >= 0:
                    while merged[meeting] != meeting:
                        merged[meeting] = meeting = merged[merged[meeting]]
                    counts[meeting] -= 1
                    count -= meeting == column
        counts[column], merged[column] = count, parent[column]
        counts[parent[column]] += count - 1


@kernel
def group_columns(parent: Indices, counts: Indices, front_of: Indices) -> None:
    """Number the front of each column. A front may hold a few zeros to be wider."""
    front = width = zeros = 0
    for column in range(1, len(parent)):
        width += 1
        added = width * (counts[column] + 1 - counts[column - 1])
        zeros += added
        is_cheap = added == 0 or zeros <= _FREE_ZEROS + _ZERO_SHARE * width * counts[column]
        if parent[column - 1] != column or not is_cheap:
            front, width, zeros = front + 1, 0, 0
        front_of[column] = front


@kernel
def front_rows(
    indptr: Indices,
    indices: Indices,
    order: Indices,
    front_of_node: Indices,
    parents: Indices,
    filled: Indices,
    latest: Indices,
    rows: Indices,
) -> None:
    """List the nodes of each front, in the order of elimination, from rows[filled[front]] on."""
    for row in range(len(order)):
        node = order[row]
        target = front_of_node[node]
        rows[filled[target]] = node
        filled[target] += 1
        for entry in range(indptr[node], indptr[node + 1]):
            front = front_of_node[indices[entry]]
            while front < target and latest[front] != row:
                rows[filled[front]], latest[front] = node, row
                filled[front] += 1
                front = parents[front]
