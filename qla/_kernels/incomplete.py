"""Incomplete Cholesky factorisation by a threshold.

Dropping an entry e adds |e| to the diagonal in its row and its column, which is a positive
semidefinite change, so no pivot can turn negative (Ajiz and Jennings, Int. J. Numer. Methods Eng.
20, 1984). Adding only a share of |e| gives a closer factor, without that guarantee.
"""

import numpy as np

from qla._kernels import Floats
from qla._kernels.simd import conj, lane_sum, lanewise, load, store, zero
from qla._kernels.sparse import Csr, row_entries, sort_range
from qla.runtime import kernel

_NONE = -1


@kernel
def factor_by_threshold(
    matrix: Csr, roots: Floats, threshold: float, longest: int, share: float, rounding: float
) -> tuple[Csr, Floats, int]:
    """Uᴴ·U near a Hermitian A, whose diagonal is roots².

    Entries below `threshold` times the geometric mean of what is left of their two diagonal entries
    are dropped, and so are the smallest of a row that would gain over `longest`. Returns U beyond
    its diagonal, that diagonal, and the first row with a negative pivot or −1. A pivot within
    `rounding` of 0 is that of a singular matrix, and is replaced.
    """
    indptr, indices, data = matrix
    n = len(roots)
    columns = np.empty(len(indices), np.int32)
    values, ends = np.empty((len(columns), 4)), np.zeros(n + 1, np.int64)
    # The work is on A scaled to a unit diagonal.
    pivots, row, sizes = np.ones(n), np.zeros((n, 4)), np.empty(n)
    present, seen = np.empty(n, np.int32), np.full(n, _NONE)
    # Each finished row waits in the list of the column of its next entry.
    waiting, following, cursor = np.full(n, _NONE), np.empty(n, np.int64), np.empty(n, np.int64)
    used, failed = 0, _NONE
    for k in range(n):
        count = 0
        for entry in row_entries(indptr, k):
            j = indices[entry]
            if j > k:
                store(row, j, load(data, entry) * (1 / roots[k] / roots[j]))
                present[count], seen[j] = j, k
                count += 1
        allowed = count + longest
        while waiting[k] != _NONE:
            i = waiting[k]
            waiting[k] = following[i]
            factor = conj(load(values, cursor[i]))
            cursor[i] += 1
            for place in range(cursor[i], ends[i + 1]):
                j = columns[place]
                if seen[j] != k:
                    store(row, j, zero())
                    present[count], seen[j] = j, k
                    count += 1
                store(row, j, load(row, j) - factor * load(values, place))
            if cursor[i] < ends[i + 1]:
                j = columns[cursor[i]]
                following[i], waiting[j] = waiting[j], i

        if pivots[k] < -rounding:
            failed = k
            break
        for j in present[:count]:
            sizes[j] = np.sqrt(lane_sum(lanewise(load(row, j), load(row, j))))
        left = max(pivots[k], rounding)
        limit = threshold
        while True:
            kept = 0
            for j in present[:count]:
                balance = np.sqrt(max(pivots[j], rounding) / left)
                if sizes[j] > limit * left * balance:
                    present[kept] = j
                    kept += 1
                else:
                    pivots[k] += share * sizes[j] / balance
                    pivots[j] += share * sizes[j] * balance
            count, limit = kept, max(1.5 * limit, 1e-16)
            if count <= allowed:
                break

        pivots[k] = np.sqrt(pivots[k]) if pivots[k] > rounding else 1.0
        if used + count > len(columns):
            columns = np.concatenate((columns, np.empty_like(columns)))
            values = np.concatenate((values, np.empty_like(values)))
        sort_range(present, np.int64(0), count)
        cursor[k] = used
        for j in present[:count]:
            columns[used] = j
            store(values, used, load(row, j) * (1 / pivots[k]))
            pivots[j] -= (sizes[j] / pivots[k]) ** 2
            used += 1
        ends[k + 1] = used
        if count:
            following[k], waiting[present[0]] = waiting[present[0]], k
    for place in range(used):
        store(values, place, load(values, place) * roots[columns[place]])
    return (ends, columns[:used].copy(), values[:used].copy()), pivots * roots, failed
