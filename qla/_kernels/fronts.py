"""Multifrontal factorisation A = L·D·Wᴴ with threshold pivoting, in quaternion arithmetic.

L and W are unit lower triangular. For a Hermitian A, W is L and D may have 2×2 blocks.

A front is a dense matrix: the rows and columns that its children could not eliminate, then its
own, then the later ones that they touch. The first two kinds are the candidates for pivots. They
are eliminated a panel at a time, and what is left waits on a stack for the parent. Entry (i, j)
is work[lines[i] + j]; of a Hermitian front, only j ≤ i is kept. Two blocks follow it in `work`:
the panel's columns of L, and those of W·Dᴴ.

A finished panel is a row-major block, with a list of its own rows, so later exchanges leave it
alone. Its diagonal and superdiagonal hold those of D⁻¹.
"""

import math
from typing import Any

import numpy as np

from qla._kernels import Floats
from qla._kernels.lean import helper, kernel
from qla._kernels.simd import (
    components,
    conj,
    dot_with_conjugate,
    load,
    prefetch,
    quaternion,
    square,
    store,
    zero,
)
from qla._kernels.sparse import Csr, Indices
from qla._kernels.tiles import DEEPEST, TILE, subtract_products

# Why `factor` has returned. After any but a failure, it can be called again.
FINISHED, FAILED, UPDATE_DUE, WORK_FULL, STACK_FULL, FACTOR_FULL = range(6)
# The columns of the table of fronts. The last three describe what a front leaves on the stack.
TOP, OWN, FIRST_DESCENDANT, STACKED_AT, LEFT_OVER, DELAYED = range(6)
# The elements of `state`: where the work stands, and how much of each array is used.
POSITION, SIZE, CANDIDATES, DONE, LIVE, RETRY, STACKED, PANELS, ROWS, VALUES, NEEDED = range(11)
# They are followed by the `shape` of an update that is due.
UPDATE, STATE_LENGTH = 11, 17
# The rows of `index`: the front's rows and columns as those of A, each node's place among them,
# and the places of a child's rows.
_ROW, _COLUMN, _PLACE, _TARGET = range(4)

# The arrays that receive the factor: (values, rows, height, width) of each panel, where the first
# two are offsets; and the rows and the values, once for L and perhaps once for W.
Storage = tuple[Indices, Indices, Floats]


@helper
def _assemble(
    front: int,
    fronts: Indices,
    nodes: Indices,
    rank: Indices,
    matrices: tuple[Csr, Csr],
    sides: int,
    state: Indices,
    index: Indices,
    lines: Indices,
    work: Floats,
    stack: Floats,
) -> bool:
    """Sum the entries of A and what the children left, if `work` has room."""
    top, oldest = fronts[front, TOP], fronts[front, FIRST_DESCENDANT]
    child, delayed = front - 1, 0
    while child >= oldest:
        delayed += fronts[child, DELAYED]
        child = fronts[child, FIRST_DESCENDANT] - 1
    size, candidates = delayed + fronts[front + 1, TOP] - top, delayed + fronts[front, OWN]
    end = 0
    for i in range(size + TILE + 1):
        lines[i] = end
        end += (i if sides == 1 else size) + TILE
    state[NEEDED] = end + 2 * (size + TILE) * (DEEPEST + 1)
    if state[NEEDED] > len(work):
        return False
    for entry in range(lines[size]):
        store(work, entry, zero())
    for i in range(delayed, size):
        node = nodes[top + i - delayed]
        index[_ROW, i] = index[_COLUMN, i] = node
        index[_PLACE, node] = i

    # A column is read from Aᴴ, and a row from A.
    for side in range(sides):
        indptr, indices, data = matrices[side]
        for j in range(delayed, candidates):
            node = index[_ROW, j]
            for entry in range(indptr[node], indptr[node + 1]):
                if rank[indices[entry]] >= rank[node]:
                    i, value = index[_PLACE, indices[entry]], load(data, entry)
                    store(
                        work, lines[j] + i if side else lines[i] + j, value if side else conj(value)
                    )

    child, filled = front - 1, 0
    while child >= oldest:
        at, count = fronts[child, STACKED_AT], fronts[child, LEFT_OVER]
        source = at + fronts[child, DELAYED]
        for i in range(count):
            if at + i < source:
                index[_ROW, filled], index[_COLUMN, filled] = stack[at + i, 0], stack[at + i, 1]
                index[_TARGET, i] = filled
                filled += 1
            else:
                index[_TARGET, i] = index[_PLACE, nodes[fronts[child + 1, TOP] - count + i]]
        for i in range(count):
            line = lines[index[_TARGET, i]]
            for j in range(i + 1 if sides == 1 else count):
                entry = line + index[_TARGET, np.uintp(j)]
                store(work, entry, load(work, entry) + load(stack, source))
                source += 1
        if source == state[STACKED]:
            state[STACKED] = at
        child = fronts[child, FIRST_DESCENDANT] - 1
    state[SIZE], state[CANDIDATES], state[LIVE] = size, candidates, candidates
    state[DONE] = state[RETRY] = 0
    return True


@helper
def _fetch(
    work: Floats,
    lines: Indices,
    k: int,
    depth: int,
    bounds: tuple[int, int, int],
    j: int,
    split: int,
    blocks: tuple[int, int, int],
) -> tuple[float, float, int]:
    """Bring entries k: of column j up to date. Those before `split` are conjugates of row j.

    Returns the largest square of a modulus off the diagonal, the same among the candidates, and
    where that is.
    """
    (candidates, size, stride), (left, right, out) = bounds, blocks
    largest, best, where = 0.0, 0.0, j
    for i in range(k, size):
        value = conj(load(work, lines[j] + i)) if i < split else load(work, lines[i] + j)
        value = value - dot_with_conjugate(work, left + i * stride, work, right + j * stride, depth)
        store(work, out + i * stride, value)
        if i >= split:
            prefetch(work, lines[i] + j + 2)
        weight = square(value) if i != j else 0.0
        largest = weight if weight > largest else largest
        if i < candidates and weight > best:
            best, where = weight, i
    return largest, best, where


@helper
def _exchange(
    work: Floats,
    lines: Indices,
    index: Indices,
    a: int,
    b: int,
    blocks: tuple[int, int, int, int],
    hermitian: bool,
    columns: bool,
) -> None:
    """Exchange rows a ≤ b of the front and the panel, and on request its columns too."""
    size, stride, lower, upper = blocks
    for side in range(1 + columns):
        index[side, a], index[side, b] = index[side, b], index[side, a]
        start = upper if side else lower
        for t in range(start, start + stride):
            x, y = load(work, t + a * stride), load(work, t + b * stride)
            store(work, t + a * stride, y)
            store(work, t + b * stride, x)
    if not hermitian:
        lines[a], lines[b] = lines[b], lines[a]
    # For a Hermitian front, the four entries where the lines cross take one more step.
    for i in range(a, size + hermitian if columns and a < b else a):
        one, other, mirrored = lines[i] + a, lines[i] + b, hermitian and i < b
        if i == size:
            one, other = lines[a] + a, lines[b] + a
        elif mirrored:
            other = lines[b] + i
        x, y = load(work, one), load(work, other)
        store(work, one, conj(y) if mirrored and i > a else y)
        store(work, other, conj(x) if (mirrored and i > a) or i == size else x)


@helper
def _take_positive_pivots(
    work: Floats, lines: Indices, state: Indices, shape: tuple[int, int, int, int]
) -> int:
    """Compute a panel without exchanges. Returns its width; or −1, and where a pivot failed."""
    (width, stride, lower, upper), first = shape, state[DONE]
    for t in range(width):
        k, inverse = first + t, 0.0
        for i in range(k, state[SIZE]):
            known = dot_with_conjugate(work, lower + i * stride, work, upper + k * stride, t)
            value = load(work, lines[i] + k) - known
            prefetch(work, lines[i] + k + 2)
            if i == k:
                inverse = 1 / components(value)[0]
            store(work, upper + i * stride + t, value)
            store(work, lower + i * stride + t, value * inverse)
        if not 0 < inverse < math.inf:
            state[NEEDED] = k
            return -1
        store(work, lower + k * stride + t, quaternion(inverse, 0.0, 0.0, 0.0))
        store(work, lower + k * stride + t + 1, zero())
    return width


@helper
def _choose_pivots(
    work: Floats,
    lines: Indices,
    index: Indices,
    state: Indices,
    shape: tuple[int, int, int, int],
    hermitian: bool,
    thresholds: tuple[float, float],
) -> int:
    """Compute a panel of up to `widest` columns. Returns its width, or −1 if there is no factor.

    A candidate that fails goes behind `live`, and is tried again once another has been eliminated.
    """
    (widest, stride, lower, upper), (threshold, row_threshold) = shape, thresholds
    size, candidates, first, live = state[SIZE], state[CANDIDATES], state[DONE], state[LIVE]
    bounds, blocks = (candidates, size, stride), (size, stride, lower, upper)
    raw, k = upper if hermitian else lower, first
    while k < candidates and k < first + widest:
        if k >= live:
            if not state[RETRY]:
                break
            live, state[RETRY] = candidates, 0
        t = k - first
        corner = lower + k * stride + t
        largest, best, partner = _fetch(work, lines, k, t, bounds, k, k, (lower, upper, raw + t))
        pivot = load(work, raw + k * stride + t)
        a = components(pivot)[0]
        weight = a * a if hermitian else square(pivot)
        if not weight + largest > 0:
            return -1
        is_stable = weight > 0 and weight >= threshold * threshold * largest
        if not hermitian:
            if not is_stable and best > 0 and best >= threshold * threshold * largest:
                _exchange(work, lines, index, k, partner, blocks, hermitian, hermitian)
                pivot, weight, is_stable = load(work, corner), best, True
            if is_stable:
                largest = _fetch(work, lines, k, t, bounds, k, size, (upper, lower, upper + t))[0]
                is_stable = weight >= row_threshold * row_threshold * largest
        if is_stable:
            inverse = quaternion(1 / a, 0.0, 0.0, 0.0) if hermitian else conj(pivot) * (1 / weight)
            for entry in range((k + 1) * stride + t, size * stride, stride):
                store(work, lower + entry, load(work, raw + entry) * inverse)
            store(work, corner, inverse)
            store(work, corner + 1, zero())
            k, state[RETRY] = k + 1, 1
            continue
        if hermitian and best > 0:
            into = lower, upper, upper + t + 1
            other = math.sqrt(_fetch(work, lines, k, t, bounds, partner, partner, into)[0])
            b, c = load(work, upper + partner * stride + t), work[into[2] + partner * stride, 0]
            determinant, link, largest = a * c - best, math.sqrt(best), math.sqrt(largest)
            limit = abs(determinant) / threshold
            if abs(c) * largest + link * other < limit > link * largest + abs(a) * other:
                _exchange(work, lines, index, k + 1, partner, blocks, hermitian, hermitian)
                a, b, c = a / determinant, b * (-1 / determinant), c / determinant
                for entry in range((k + 2) * stride + t, size * stride, stride):
                    x, y = load(work, upper + entry), load(work, upper + entry + 1)
                    store(work, lower + entry, x * c + y * b)
                    store(work, lower + entry + 1, y * a + x * conj(b))
                store(work, corner, quaternion(c, 0.0, 0.0, 0.0))
                store(work, corner + 1, conj(b))
                store(work, corner + stride, zero())
                store(work, corner + stride + 1, quaternion(a, 0.0, 0.0, 0.0))
                store(work, corner + stride + 2, zero())
                k, state[RETRY] = k + 2, 1
                continue
        live -= 1
        _exchange(work, lines, index, k, live, blocks, hermitian, live >= 0)
    state[LIVE] = live
    return k - first


@helper
def _keep_panel(
    work: Floats,
    index: Indices,
    state: Indices,
    shape: tuple[int, int, int, int],
    storage: Storage,
) -> None:
    (width, stride, lower, upper), (panels, rows, values) = shape, storage
    first, size, panel = state[DONE], state[SIZE], state[PANELS]
    panels[panel, 0], panels[panel, 1] = state[VALUES], state[ROWS]
    panels[panel, 2], panels[panel, 3] = size - first, width
    for side in range(len(rows)):
        out = side * values.shape[1] + state[VALUES]
        for i in range(first, size):
            rows[side, state[ROWS] + i - first] = index[side, i]
            for t in range(width):
                value = load(work, lower + i * stride + t)
                if side:
                    inverse = conj(load(work, lower + (first + t) * stride + t))
                    value = (
                        load(work, upper + i * stride + t) * inverse if first + t < i else inverse
                    )
                store(values, out, value if first + t + side <= i + 1 else zero())
                out += 1
    state[PANELS] += 1
    state[ROWS] += size - first
    state[VALUES] += (size - first) * width
    state[DONE] += width


@helper
def _stack_rest(
    front: int,
    fronts: Indices,
    hermitian: bool,
    state: Indices,
    index: Indices,
    lines: Indices,
    work: Floats,
    stack: Floats,
) -> bool:
    """Leave the names of the delayed rows and columns, and then the entries, if there is room."""
    done, size, out = state[DONE], state[SIZE], state[STACKED]
    count, delayed = size - done, state[CANDIDATES] - done
    state[NEEDED] = out + delayed + (count * (count + 1) >> 1 if hermitian else count * count)
    if state[NEEDED] > len(stack):
        return False
    fronts[front, STACKED_AT], fronts[front, LEFT_OVER], fronts[front, DELAYED] = (
        out,
        count,
        delayed,
    )
    for i in range(done, done + delayed):
        stack[out, 0], stack[out, 1] = index[_ROW, i], index[_COLUMN, i]
        out += 1
    for i in range(done, size):
        for entry in range(lines[i] + done, lines[i] + (i + 1 if hermitian else size)):
            store(stack, out, load(work, entry))
            out += 1
    state[STACKED], state[SIZE] = out, 0
    return True


@kernel
def factor(
    stop: int,
    sequence: Indices,
    fronts: Indices,
    nodes: Indices,
    rank: Indices,
    matrices: tuple[Csr, Csr],
    thresholds: tuple[float, float] | None,
    largest_update: int,
    state: Indices,
    index: Indices,
    lines: Indices,
    spaces: tuple[Floats, Floats, Floats],
    storage: Any,
) -> int:
    """Go on through the fronts sequence[:stop], until something is needed of the caller.

    `matrices` are Aᴴ and A. A pivot is at least thresholds[0] of the rest of its column, and in
    L·U thresholds[1] of its row. Without them, pivots are taken in order and must be positive;
    state[NEEDED] is then the place in its front of one that is not.
    """
    (work, stack, packed), (panels, rows, values) = spaces, storage
    sides = len(rows)
    hermitian = sides == 1
    while state[POSITION] < stop:
        front = sequence[state[POSITION]]
        if state[SIZE] == 0:
            fits = _assemble(
                front, fronts, nodes, rank, matrices, sides, state, index, lines, work, stack
            )
            if not fits:
                return WORK_FULL
        size, candidates = state[SIZE], state[CANDIDATES]
        while state[DONE] < candidates:
            # Wide panels speed up the update, and narrow ones the search for pivots.
            height = size - state[DONE]
            widest = 8 + (height >> 5) if height < 1024 else DEEPEST - 8
            if candidates - state[DONE] < widest + 8:
                widest = candidates - state[DONE]
            stride = widest + 2
            state[NEEDED] = height * stride
            is_full = (state[PANELS] == len(panels)) | (state[ROWS] + height > rows.shape[1])
            if is_full | (state[VALUES] + height * stride > values.shape[1]):
                return FACTOR_FULL
            lower = lines[size + TILE]
            upper = lower + (size + TILE) * stride
            shape = widest, stride, lower, upper
            # Numba compiles only one of these, so Cholesky does not wait for the search.
            if thresholds is None:
                width = _take_positive_pivots(work, lines, state, shape)
            else:
                width = _choose_pivots(work, lines, index, state, shape, hermitian, thresholds)
            if width < 0 or (width == 0 and candidates == size):
                return FAILED
            if width == 0:
                break
            _keep_panel(work, index, state, (width, stride, lower, upper), storage)
            update = state[DONE], size, width, stride, lower, upper
            if height * height * width * sides > largest_update:
                for k in range(6):
                    state[UPDATE + k] = update[k]
                return UPDATE_DUE
            subtract_products(state[DONE], size, work, lines, update, hermitian, packed)
        if not _stack_rest(front, fronts, hermitian, state, index, lines, work, stack):
            return STACK_FULL
        state[POSITION] += 1
    return FINISHED
