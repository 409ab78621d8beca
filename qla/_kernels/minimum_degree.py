"""A greedy fill-reducing ordering, on the quotient graph with approximate degrees.

Eliminating a node joins its neighbours in a clique. The quotient graph keeps that clique as one
list of members, and each node keeps a list of its cliques, then of its remaining plain neighbours.
Nodes with the same lists are merged into one of greater weight.

The degrees are the bounds of Amestoy, Davis and Duff (SIAM J. Matrix Anal. Appl. 17, 1996), and
the score is the approximate mean fill of Rothberg and Eisenstat (the same journal, 19, 1998).
"""

import numpy as np

from qla._kernels.sparse import Indices
from qla.runtime import inlined, kernel

_NONE = -1
# The rows of the queue: the first node of each score, and each node's neighbours and score.
_FIRST, _NEXT, _PREVIOUS, _SCORE = range(4)


@inlined
def _enqueue(queue: Indices, node: int, score: int) -> None:
    following = queue[_FIRST, score]
    queue[_NEXT, node], queue[_PREVIOUS, node], queue[_SCORE, node] = following, _NONE, score
    queue[_PREVIOUS, following] = node  # _NONE lands in the spare last column.
    queue[_FIRST, score] = node


@inlined
def _dequeue(queue: Indices, node: int) -> None:
    previous, following = queue[_PREVIOUS, node], queue[_NEXT, node]
    queue[_PREVIOUS, following] = previous
    if previous == _NONE:
        queue[_FIRST, queue[_SCORE, node]] = following
    else:
        queue[_NEXT, previous] = following


@kernel
def minimum_degree(indptr: Indices, indices: Indices) -> Indices:
    """The nodes of a symmetric graph without loops, in the order of their elimination."""
    n = len(indptr) - 1
    lists = indices.copy()
    clique_end, list_end = indptr[:-1].copy(), indptr[1:].copy()
    degree = list_end - clique_end
    # How many nodes each one stands for; 0 once it is merged or eliminated.
    weight = np.ones(n, np.int64)
    # The nodes that one stands for form a ring.
    ring = np.arange(n)
    # A clique has its pivot's number. Its size is 0 once a later clique contains it.
    members = np.empty(len(indices) + n, np.int32)
    member_start, member_end = np.zeros(n, np.int64), np.zeros(n, np.int64)
    clique_size, outside = np.zeros(n, np.int64), np.zeros(n, np.int64)
    touched_by, seen_in = np.full(n, _NONE), np.full(n, _NONE)
    hashed, next_hashed = np.full(2 * n, _NONE), np.full(n, _NONE)
    key = np.zeros(n, np.int64)
    queue = np.full((4, n + 1), _NONE)
    order = np.empty(n, np.int64)

    # Hubs would be scanned at every step, so they are left out and go last.
    done, total, used, lowest, comparison = 0, n, 0, 0, 0
    for node in range(n - 1, -1, -1):
        if degree[node] > 16 + 10 * np.sqrt(n):
            total -= 1
            order[total], weight[node] = node, 0
        else:
            _enqueue(queue, node, degree[node])

    while done < total:
        while queue[_FIRST, lowest] == _NONE:
            lowest += 1
        pivot = queue[_FIRST, lowest]
        _dequeue(queue, pivot)
        weight[pivot] = 0
        if used + n > len(members):
            members = np.concatenate((members, np.empty_like(members)))

        # The new clique: the members of the pivot's cliques, and its plain neighbours.
        start, size = used, 0
        for place in range(indptr[pivot], list_end[pivot]):
            other = lists[place]
            source, first, last = lists, place, place + 1
            if place < clique_end[pivot]:
                source, first, last = members, member_start[other], member_end[other]
                clique_size[other] = 0
            for position in range(first, last):
                node = source[position]
                if weight[node] and touched_by[node] != pivot:
                    touched_by[node] = pivot
                    members[used] = node
                    used += 1
                    size += weight[node]
                    _dequeue(queue, node)

        # How much of each neighbouring clique lies outside the new one.
        for position in range(start, used):
            node = members[position]
            for place in range(indptr[node], clique_end[node]):
                clique = lists[place]
                if touched_by[clique] != pivot:
                    touched_by[clique], outside[clique] = pivot, clique_size[clique]
                outside[clique] -= weight[node]

        # Prune each member's lists, and count its neighbours outside the new clique.
        buckets = 2 * (used - start)
        for position in range(start, used):
            node = members[position]
            kept, beyond, checksum = indptr[node], 0, 0
            for place in range(indptr[node], clique_end[node]):
                clique = lists[place]
                if outside[clique] > 0:
                    lists[kept] = clique
                    kept, beyond, checksum = kept + 1, beyond + outside[clique], checksum + clique
            boundary = kept
            for place in range(clique_end[node], list_end[node]):
                other = lists[place]
                if weight[other] and touched_by[other] != pivot:
                    lists[kept] = other
                    kept, beyond, checksum = kept + 1, beyond + weight[other], checksum + other
            if beyond == 0:  # It causes no fill of its own, so it goes with the pivot.
                size -= weight[node]
                weight[node], ring[node], ring[pivot] = 0, ring[pivot], ring[node]
                continue
            # There is room: the pivot, or one of its cliques, has just left this list.
            lists[kept] = lists[boundary]
            lists[boundary] = pivot
            clique_end[node], list_end[node] = boundary + 1, kept + 1
            degree[node], key[node] = min(degree[node], beyond), checksum

            # Merge it into an earlier member with the same lists.
            twin = hashed[checksum % buckets]
            while twin != _NONE:
                same_length = list_end[twin] - indptr[twin] == list_end[node] - indptr[node]
                if same_length and key[twin] == checksum:
                    comparison += 1
                    for place in range(indptr[twin], list_end[twin]):
                        seen_in[lists[place]] = comparison
                    place = indptr[node]
                    while place <= kept and seen_in[lists[place]] == comparison:
                        place += 1
                    if place > kept:
                        break
                twin = next_hashed[twin]
            if twin == _NONE:
                next_hashed[node], hashed[checksum % buckets] = hashed[checksum % buckets], node
            else:
                weight[twin] += weight[node]
                weight[node], ring[node], ring[twin] = 0, ring[twin], ring[node]
        hashed[:buckets] = _NONE

        node = pivot
        while True:
            order[done] = node
            done, node = done + 1, ring[node]
            if node == pivot:
                break

        last, used = used, start
        for position in range(start, last):
            node = members[position]
            if weight[node]:
                members[used] = node
                used += 1
                joined = size - weight[node]
                degree[node] = min(degree[node] + joined, total - done - weight[node])
                # Neighbours in the new clique are joined already. The root keeps scores below n.
                fill = (degree[node] ** 2 - joined**2) / weight[node]
                score = int(np.sqrt(max(fill, 0.0)))
                _enqueue(queue, node, score)
                lowest = min(lowest, score)
        member_start[pivot], member_end[pivot], clique_size[pivot] = start, used, size
    return order
