"""Supernodal Cholesky factorisation and substitution, in quaternion arithmetic.

L is cut into panels of columns. A panel is a dense row-major block: first the square on the
diagonal, of which the lower triangle counts, then the other rows that have entries. The diagonal
holds the reciprocals of L's, which is real. Each panel gathers the updates of earlier ones, so
threads that work on different panels, or on different rows of one, write to different places.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uintp

from qla._kernels import Floats
from qla._kernels.elimination import WIDEST
from qla._kernels.simd import (
    add_product,
    add_weighted,
    components,
    conj,
    conjugate_units_times,
    empty_sum,
    load,
    load_apart,
    prefetch,
    quaternion,
    store,
    total,
    units_times,
    zero,
)
from qla._kernels.sparse import Csr, Indices, row_entries
from qla.runtime import helper, inlined, kernel

# Rows that are worked on together, so that they stay in the cache.
_STRIP = 192
# An update goes to BLAS if it has this many rows, and this many products in each.
_BLAS_ROWS, _BLAS_PRODUCTS = 96, 400
# How many entries ahead to prefetch.
_AHEAD = 160


# For one thread: where each row is in the target panel, the same for the rows and the columns of
# one update, and two buffers.
Workspace = tuple[Indices, Indices, Indices, Floats]


class Panels(NamedTuple):
    """Where the entries of L are. Each `*_start` has one more element than there are panels."""

    order: Indices
    rank: Indices
    column_start: Indices
    row_start: Indices
    rows: Indices
    value_start: Indices
    update_start: Indices
    updates: Indices


@inlined
def _extent(panels: Panels, panel: int) -> tuple[int, int, int, int, int]:
    """The first column, the width, where the rows and the values start, and the height."""
    first, top = panels.column_start[panel], panels.row_start[panel]
    width, height = panels.column_start[panel + 1] - first, panels.row_start[panel + 1] - top
    return first, width, top, panels.value_start[panel], height


@inlined
def _two_dots(a: Floats, one: int, other: int, b: Floats, at: int, length: int) -> Any:
    """Σ a·b for two rows of a. One sum alone would wait on its own additions."""
    first, second = empty_sum(), empty_sum()
    for k in range(length):
        prefetch(a, one + 2 * k + _AHEAD)
        factor = load(b, at + k)
        first = add_product(first, load_apart(a, one + k), factor)
        second = add_product(second, load_apart(a, other + k), factor)
    return total(first), total(second)


@inlined
def _subtract(array: Floats, index: int, value: Any) -> None:
    store(array, index, load(array, index) - value)


@helper
def _update_by_blas(
    values: Floats,
    source: int,
    depth: int,
    begin: int,
    end: int,
    columns: int,
    count: int,
    work: Workspace,
) -> None:
    """One real GEMM, with each quaternion of the second factor written as a 4×4 block."""
    _, offsets, column_offsets, scratch = work
    right = scratch[0, : 16 * depth * count].reshape(4 * depth, 4 * count)
    for k in range(depth):
        for j in range(count):
            images = units_times(conj(load(values, source + (columns + j) * depth + k)))
            for p in range(4):
                store(right, (4 * k + p) * count + j, images[p])
    for strip in range(begin, end, _STRIP):
        height = min(_STRIP, end - strip)
        left = values[source + strip * depth : source + (strip + height) * depth]
        product = scratch[1, : 4 * height * count].reshape(height, 4 * count)
        np.dot(left.reshape(height, 4 * depth), right, product)
        for i in range(height):
            row = offsets[uintp(strip + i)]
            for j in range(count):
                _subtract(values, row + column_offsets[j], load(product, i * count + j))


def workspace(n: int, tallest: int) -> Workspace:
    scratch = np.empty((2, 4 * WIDEST * max(4 * WIDEST, _STRIP)))
    return np.empty(n, np.int64), np.empty(tallest, np.int64), np.empty(WIDEST, np.int64), scratch


@kernel
def gather(
    start: int, stop: int, panel: int, panels: Panels, matrix: Csr, values: Floats, work: Workspace
) -> None:
    """Set rows start:stop of a panel to those of A, less the updates from earlier panels."""
    indptr, indices, data = matrix
    address, offsets, column_offsets, scratch = work
    first, width, top, base, _ = _extent(panels, panel)
    order, rank, rows, conjugates = panels.order, panels.rank, panels.rows, scratch[0]
    for i in range(start, stop):
        address[rows[top + i]] = base + i * width
    for entry in range(base + start * width, base + stop * width):
        store(values, entry, zero())
    lowest, highest = rows[top + start], rows[top + stop - 1]
    for j in range(width):
        for entry in row_entries(indptr, order[first + j]):
            row = rank[indices[entry]]
            if max(lowest, first + j) <= row <= highest:
                store(values, address[row] + j, conj(load(data, entry)))

    for update in range(panels.update_start[panel], panels.update_start[panel + 1]):
        _, depth, source_top, source, end = _extent(panels, panels.updates[update, 0])
        # The source's rows from `columns` on are the target's columns, and begin:end its rows.
        columns = np.int64(panels.updates[update, 1])
        count, begin = 0, columns
        while columns + count < end and rows[source_top + columns + count] < first + width:
            column_offsets[count] = rows[source_top + columns + count] - first
            count += 1
        while begin < end and rows[source_top + begin] < lowest:
            begin += 1
        while begin < end and rows[source_top + end - 1] > highest:
            end -= 1
        for i in range(begin, end):
            offsets[uintp(i)] = address[uintp(rows[uintp(source_top + i)])]
        if end - begin >= _BLAS_ROWS and count * depth >= _BLAS_PRODUCTS:
            _update_by_blas(values, source, depth, begin, end, columns, count, work)
            continue
        for j in range(count):
            for k in range(depth):
                store(conjugates, k, conj(load(values, source + (columns + j) * depth + k)))
            column = column_offsets[j]
            for i in range(max(begin, columns + j), end, 2):
                other = min(i + 1, end - 1)
                one, two = _two_dots(
                    values, source + i * depth, source + other * depth, conjugates, 0, depth
                )
                _subtract(values, offsets[uintp(i)] + column, one)
                if other > i:
                    _subtract(values, offsets[uintp(other)] + column, two)


@kernel
def eliminate(
    start: int, stop: int, panel: int, panels: Panels, values: Floats, work: Workspace
) -> int:
    """Turn gathered rows into those of L. They include the square, or it is done already.

    Returns the first column whose pivot is not positive, or −1.
    """
    first, width, _, base, _ = _extent(panels, panel)
    conjugates = work[3][0]
    for strip in range(start, stop, _STRIP):
        end = min(strip + _STRIP, stop)
        for j in range(width):
            pivot_row = base + j * width
            for k in range(j):
                store(conjugates, k, conj(load(values, pivot_row + k)))
            if strip == 0:
                known, _ = _two_dots(values, pivot_row, pivot_row, conjugates, 0, j)
                pivot = values[pivot_row + j, 0] - components(known)[0]
                if not pivot > 0:
                    return first + j
                store(values, pivot_row + j, quaternion(1 / np.sqrt(pivot), 0.0, 0.0, 0.0))
            inverse = values[pivot_row + j, 0]
            for i in range(max(strip, j + 1), end, 2):
                row, other = base + i * width, base + min(i + 1, end - 1) * width
                one, two = _two_dots(values, row, other, conjugates, 0, j)
                one, two = load(values, row + j) - one, load(values, other + j) - two
                store(values, row + j, one * inverse)
                store(values, other + j, two * inverse)
    return -1


@kernel
def factor(
    start: int,
    stop: int,
    sequence: Indices,
    panels: Panels,
    matrix: Csr,
    values: Floats,
    work: Workspace,
) -> int:
    """Gather and eliminate the panels sequence[start:stop]. Returns what `eliminate` does."""
    for panel in sequence[start:stop]:
        whole = np.int64(0), panels.row_start[panel + 1] - panels.row_start[panel]
        gather(*whole, panel, panels, matrix, values, work)
        failed = eliminate(*whole, panel, panels, values, work)
        if failed >= 0:
            return failed
    return -1


@kernel
def forward(
    start: int,
    stop: int,
    sequence: Indices,
    panels: Panels,
    values: Floats,
    slots: Indices,
    spill: int,
    x: Floats,
) -> None:
    """Substitute with L over the panels sequence[start:stop], for each vector x[c].

    Other threads also subtract from the rows beyond these panels, so row r of those is stood in
    for by row `spill + slots[r]`.
    """
    rows, length = panels.rows, x.shape[1]
    beyond = panels.column_start[sequence[stop - 1] + 1] if start < stop else 0
    for panel in sequence[start:stop]:
        first, width, top, base, height = _extent(panels, panel)
        for strip in range(width, height + 1, _STRIP):
            end = min(strip + _STRIP, height)
            for origin in range(0, len(x) * length, length):
                own = origin + first
                for j in range(width if strip == width else 0):
                    row = base + j * width
                    known = empty_sum()
                    for k in range(j):
                        known = add_product(known, load_apart(values, row + k), load(x, own + k))
                    store(x, own + j, (load(x, own + j) - total(known)) * values[uintp(row + j), 0])
                for i in range(strip, end, 2):
                    other = min(i + 1, end - 1)
                    one, two = _two_dots(
                        values, base + i * width, base + other * width, x, own, width
                    )
                    row = rows[uintp(top + i)]
                    _subtract(x, origin + (row if row < beyond else spill + slots[uintp(row)]), one)
                    if other > i:
                        row = rows[uintp(top + other)]
                        _subtract(
                            x, origin + (row if row < beyond else spill + slots[uintp(row)]), two
                        )


@kernel
def backward(
    start: int, stop: int, sequence: Indices, panels: Panels, values: Floats, x: Floats
) -> None:
    """Substitute with Lᴴ over the panels sequence[start:stop], last first, for each vector x[c]."""
    rows, length = panels.rows, x.shape[1]
    for position in range(stop - 1, start - 1, -1):
        first, width, top, base, height = _extent(panels, sequence[position])
        # Rows and columns go backward too, so that memory is read in one direction.
        for end in range(height, width, -_STRIP):
            strip = max(end - _STRIP, width)
            for origin in range(0, len(x) * length, length):
                own = origin + first
                for i in range(end - 1, strip - 1, -2):
                    other = max(i - 1, strip)
                    one = conjugate_units_times(load(x, origin + rows[uintp(top + i)]))
                    last = load(x, origin + rows[uintp(top + other)])
                    two = conjugate_units_times(last if other < i else zero())
                    for k in range(width - 1, -1, -1):
                        prefetch(values, base + other * width + 2 * k - _AHEAD)
                        rest = add_weighted(zero(), load_apart(values, base + i * width + k), one)
                        rest = add_weighted(rest, load_apart(values, base + other * width + k), two)
                        _subtract(x, own + k, rest)
        for own in range(first, len(x) * length, length):
            for j in range(width - 1, -1, -1):
                row = base + j * width
                solved = load(x, own + j) * values[uintp(row + j), 0]
                store(x, own + j, solved)
                images = conjugate_units_times(solved * -1.0)
                for k in range(j):
                    store(
                        x,
                        own + k,
                        add_weighted(load(x, own + k), load_apart(values, row + k), images),
                    )


@kernel
def permute(start: int, stop: int, source: Floats, places: Indices, out: Floats) -> None:
    """out[c, i] = source[c, places[i]]."""
    for c in range(len(out)):
        for i in range(start, stop):
            store(out, c * out.shape[1] + i, load(source, c * source.shape[1] + places[i]))
