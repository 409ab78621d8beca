"""Incomplete L·U by a threshold, with exchanges of columns.

Saad, "ILUT: a dual threshold incomplete LU factorization", Numer. Linear Algebra Appl. 1, 1994.
"""

import math

from qla._kernels import Floats
from qla._kernels.lean import inlined, kernel
from qla._kernels.simd import conj, load, quaternion, square, store, zero
from qla._kernels.sparse import Csr, Indices, row_entries

# The diagonal stays the pivot down to this share of the largest entry of its row.
_PIVOT_SHARE = 0.03
# The rows of `lists`: each column's place in the order, the column at each place, the last row that
# met each column, the places before the pivot that this row still has to clear, and the columns
# after it.
PLACE, COLUMN, _SEEN, _HEAP, _LATER = range(5)


@inlined
def _push(lists: Indices, size: int, value: int) -> None:
    while size and lists[_HEAP, (size - 1) >> 1] > value:
        lists[_HEAP, size], size = lists[_HEAP, (size - 1) >> 1], (size - 1) >> 1
    lists[_HEAP, size] = value


@inlined
def _pop(lists: Indices, size: int) -> int:
    """Take the least, and leave `size` others."""
    least, last, hole, child = lists[_HEAP, 0], lists[_HEAP, size], 0, 1
    while child < size:
        child += child + 1 < size and lists[_HEAP, child + 1] < lists[_HEAP, child]
        if last <= lists[_HEAP, child]:
            break
        lists[_HEAP, hole], hole, child = lists[_HEAP, child], child, 2 * child + 1
    lists[_HEAP, hole] = last
    return least


@kernel
def factor_rows(
    start: int,
    stop: int,
    matrix: Csr,
    threshold: float,
    room: int,
    lists: Indices,
    row: Floats,
    L: Csr,
    U: Csr,
    inverses: Floats,
) -> bool:
    """Factorise these rows of an equilibrated matrix, unless they need over `room` entries.

    L and U are strict triangles, and `inverses` has those of the pivots. L counts its columns by
    their places, and U as the matrix does. `lists` starts as (0…n, 0…n, −1, any, any).
    """
    (indptr, indices, data), (l_ends, l_places, l_data), (u_ends, u_columns, u_data) = matrix, L, U
    limit = threshold * threshold
    for k in range(start, stop):
        in_l, in_u, waiting, later = l_ends[k], u_ends[k], 0, 0
        for entry in row_entries(indptr, k):
            j = indices[entry]
            store(row, j, load(data, entry))
            lists[_SEEN, j] = k
            if lists[PLACE, j] < k:
                _push(lists, waiting, lists[PLACE, j])
                waiting += 1
            else:
                lists[_LATER, later] = j
                later += 1
        while waiting:
            waiting -= 1
            above = _pop(lists, waiting)
            value = load(row, lists[COLUMN, above])
            if square(value) <= limit:
                continue
            if in_l + in_u >= room:
                return False
            factor = value * load(inverses, above)
            l_places[in_l] = above
            store(l_data, in_l, factor)
            in_l += 1
            for entry in row_entries(u_ends, above):
                j = u_columns[entry]
                if lists[_SEEN, j] != k:
                    store(row, j, zero())
                    lists[_SEEN, j] = k
                    if lists[PLACE, j] < k:
                        _push(lists, waiting, lists[PLACE, j])
                        waiting += 1
                    else:
                        lists[_LATER, later] = j
                        later += 1
                store(row, j, load(row, j) - factor * load(u_data, entry))

        own = best = lists[COLUMN, k]
        if lists[_SEEN, own] != k:
            store(row, own, zero())
        largest = square(load(row, own)) / _PIVOT_SHARE**2
        for position in range(later):
            if square(load(row, lists[_LATER, position])) > largest:
                best = lists[_LATER, position]
                largest = square(load(row, best))
        place = lists[PLACE, best]
        lists[COLUMN, k], lists[COLUMN, place] = best, own
        lists[PLACE, own], lists[PLACE, best] = place, k
        pivot = load(row, best)
        if not max(limit, 1e-28) < square(pivot) < math.inf:  # Dropping has left none.
            pivot = quaternion(max(threshold, 1e-8), 0.0, 0.0, 0.0)
        store(inverses, k, conj(pivot) * (1 / square(pivot)))
        for position in range(later):
            j = lists[_LATER, position]
            if j != best and square(load(row, j)) > limit:
                if in_l + in_u >= room:
                    return False
                u_columns[in_u] = j
                store(u_data, in_u, load(row, j))
                in_u += 1
        l_ends[k + 1], u_ends[k + 1] = in_l, in_u
    return True
