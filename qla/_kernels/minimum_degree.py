"""A greedy fill-reducing ordering, on the quotient graph with approximate degrees.

Eliminating a node joins its neighbours in a clique. The quotient graph keeps that clique as one
list of members, and each node keeps a list of its cliques, then of its remaining plain neighbours.
Nodes with the same lists are merged into one of greater weight.

The degrees are the bounds of Amestoy, Davis and Duff (SIAM J. Matrix Anal. Appl. 17, 1996), and
the score is the approximate mean fill of Rothberg and Eisenstat (the same journal, 19, 1998).
"""

import math
from typing import Any

import numpy as np

from qla._kernels.lean import inlined, kernel
from qla._kernels.sparse import Indices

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


def minimum_degree(indptr: Indices, indices: Indices) -> Indices:
    """The nodes of a symmetric graph without loops, in the order of their elimination."""
    n, degree = len(indptr) - 1, np.diff(indptr)
    # Hubs would be scanned at every step, so they are left out and go last.
    is_hub = degree > 16 + 10 * np.sqrt(n)
    order, others = np.argsort(is_hub, kind="stable"), np.flatnonzero(~is_hub)
    queue = np.full((4, n + 1), _NONE)
    queued = others[np.argsort(degree[others], kind="stable")]
    scores = queue[_SCORE, queued] = degree[queued]
    follows = np.flatnonzero(scores[1:] == scores[:-1])
    queue[_NEXT, queued[follows]] = queued[follows + 1]
    queue[_PREVIOUS, queued[follows + 1]] = queued[follows]
    heads = queued[queue[_PREVIOUS, queued] == _NONE]
    queue[_FIRST, degree[heads]] = heads
    room = 3 * len(indices) + 2 * n
    while not _eliminate(
        len(others),
        indptr,
        indices.copy(),
        np.empty(room, np.int32),
        (indptr[:-1].copy(), indptr[1:].copy(), degree.copy(), 1 - is_hub, np.arange(n)),
        tuple(np.zeros((5, n), np.int64)),
        (*np.full((3, n), _NONE), np.full(2 * n, _NONE)),
        queue.copy(),
        order,
    ):
        room *= 4
    return order


@kernel
def _eliminate(
    total: int,
    indptr: Indices,
    lists: Indices,
    members: Indices,
    nodes: tuple[Indices, ...],
    zeros: tuple[Indices, ...],
    blanks: tuple[Indices, ...],
    queue: Indices,
    order: Indices,
) -> bool:
    """Order `total` nodes, unless `members` proves too short. Allocating here compiles slowly."""
    # A weight counts the nodes that one stands for, which form a ring. It is 0 once that one is
    # merged or eliminated.
    clique_end, list_end, degree, weight, ring = nodes
    # A clique has its pivot's number. Its size is 0 once a later clique contains it.
    member_start, member_end, clique_size, outside, key = zeros
    touched_by, seen_in, next_hashed, hashed = blanks
    done = used = lowest = comparison = 0
    while done < total:
        while queue[_FIRST, lowest] == _NONE:
            lowest += 1
        pivot = queue[_FIRST, lowest]
        _dequeue(queue, pivot)
        weight[pivot] = 0
        if used + total > len(members):
            return False

        # The new clique: the members of the pivot's cliques, and its plain neighbours.
        start, size = used, 0
        for place in range(indptr[pivot], list_end[pivot]):
            other = lists[place]
            source, first, last = lists, place, place + 1
            if place < clique_end[pivot]:
                source, first, last = members, member_start[other], member_end[other]
                clique_size[other] = 0
            for position in range(first, last):
                node = np.int64(source[position])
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
        for bucket in range(buckets):
            hashed[bucket] = _NONE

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
                fill = (degree[node] - joined) * (degree[node] + joined) / weight[node]
                score: Any = np.int64(math.sqrt(fill) if fill > 0 else 0.0)
                _enqueue(queue, node, score)
                lowest = min(lowest, score)
        member_start[pivot], member_end[pivot], clique_size[pivot] = start, used, size
    return True
