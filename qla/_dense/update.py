"""C −= A·B on blocks of larger matrices, with eight real products for each quaternion product.

BLAS would take sixteen. The eight are two lanewise products of vectors, so tiles of them add up in
registers as in any matrix product. The rounding error of an entry is bounded as usual by
eps·Σ|aᵢₖ|·|bₖⱼ|, but a tiny component beside large ones does not keep its relative accuracy.
"""

from typing import NamedTuple

import numpy as np

from qla._arrays.floats import Floats
from qla._dense.rows import Quaternion, get, put
from qla._kernels import algebra
from qla._kernels.simd import components, conj, lanewise, load, quaternion, store, zero
from qla.runtime import helper, in_bands, inlined, kernel

# A tile of 3×4 sums fills the registers. _DEPTH terms of its columns fit in the first cache, and
# as many of _HEIGHT rows in the second.
_ROWS, _COLUMNS, _DEPTH, _HEIGHT = 3, 4, 96, 48

_hadamard = inlined(algebra.hadamard)
_left_factors = inlined(algebra.left_factors)
_right_factors = inlined(algebra.right_factors)
_from_eight_products = inlined(algebra.from_eight_products)

Column = tuple[Quaternion, Quaternion, Quaternion]


class Span(NamedTuple):
    start: int
    stop: int


@inlined
def _add_terms(sums: Column, a: Column, b: Quaternion) -> Column:
    return sums[0] + lanewise(a[0], b), sums[1] + lanewise(a[1], b), sums[2] + lanewise(a[2], b)


@helper
def _tile(left: Floats, i: int, right: Floats, j: int, depth: int, out: Floats, at: int) -> None:
    """The lanewise sums of packed tiles i and j, column by column, from out[at]."""
    first = second = third = fourth = zero(), zero(), zero()
    for k in range(depth):
        p, q = (i * _DEPTH + k) * _ROWS, (j * _DEPTH + k) * _COLUMNS
        a = load(left, p), load(left, p + 1), load(left, p + 2)
        first = _add_terms(first, a, load(right, q))
        second = _add_terms(second, a, load(right, q + 1))
        third = _add_terms(third, a, load(right, q + 2))
        fourth = _add_terms(fourth, a, load(right, q + 3))
    sums = first + second + third + fourth
    for index in range(_ROWS * _COLUMNS):
        store(out, at + index, sums[index])


@helper
def _pack(a: Floats, lines: Span, terms: Span, is_left: bool, adjoint: bool, out: Floats) -> None:
    """Rows of the left factor or columns of the right one, as two tiles for each few lines."""
    width = _ROWS if is_left else _COLUMNS
    for tile in range((lines.stop - lines.start + width - 1) // width):
        for k in range(terms.start, terms.stop):
            for offset in range(width):
                line = min(lines.start + tile * width + offset, lines.stop - 1)
                entry = get(a, line, k) if is_left or adjoint else get(a, k, line)
                parts = components(conj(entry) if adjoint else entry)
                direct = _left_factors(parts) if is_left else _right_factors(parts)
                at = (2 * tile * _DEPTH + k - terms.start) * width + offset
                store(out, at, quaternion(*_hadamard(parts)))
                store(out, at + _DEPTH * width, quaternion(*direct))


@helper
def _aligned(count: int) -> Floats:
    """Room for quaternions, none of which straddles two lines of the cache."""
    room = np.empty(4 * count + 4)
    return room[-(np.int64(room.ctypes.data) // 8) % 4 :]


@kernel
def _subtract(
    cs: Floats, lefts: Floats, rights: Floats, rows: Span, terms: Span, columns: Span, lower: bool
) -> None:
    across = (columns.stop - columns.start + _COLUMNS - 1) // _COLUMNS
    left, right = _aligned(2 * _DEPTH * _HEIGHT), _aligned(2 * _DEPTH * _COLUMNS * across)
    size = _ROWS * _COLUMNS
    sums = _aligned(2 * size)
    for s in range(len(cs)):
        c = cs[s]
        for start in range(terms.start, terms.stop, _DEPTH):
            some = Span(start, min(start + _DEPTH, terms.stop))
            _pack(rights[s], columns, some, np.bool_(False), lower, right)
            for top in range(rows.start, rows.stop, _HEIGHT):
                bottom = min(top + _HEIGHT, rows.stop)
                _pack(lefts[s], Span(top, bottom), some, np.bool_(True), np.bool_(False), left)
                for j in range(across):
                    for i in range((bottom - top + _ROWS - 1) // _ROWS):
                        row, column = top + i * _ROWS, columns.start + j * _COLUMNS
                        if lower and column >= row + _ROWS:
                            continue
                        for h in range(2):
                            _tile(
                                left, 2 * i + h, right, 2 * j + h, some[1] - start, sums, h * size
                            )
                        for down in range(min(_ROWS, bottom - row)):
                            for along in range(min(_COLUMNS, columns.stop - column)):
                                mixed = _hadamard(components(load(sums, along * _ROWS + down)))
                                direct = components(load(sums, size + along * _ROWS + down))
                                product = quaternion(*_from_eight_products(mixed, direct))
                                p, q = row + down, column + along
                                put(c, p, q, get(c, p, q) - product)


def subtract_product(
    c: Floats, a: Floats, b: Floats, rows: Span, terms: Span, columns: Span
) -> None:
    """c[rows, columns] −= a[rows, terms]·b[terms, columns], for stacks that the kernels take."""
    height, depth, width = (span.stop - span.start for span in (rows, terms, columns))

    def band(start: int, stop: int) -> None:
        if height >= width:
            _subtract(c, a, b, Span(rows.start + start, rows.start + stop), terms, columns, False)
        else:
            _subtract(
                c, a, b, rows, terms, Span(columns.start + start, columns.start + stop), False
            )

    in_bands(band, max(height, width), len(c) * height * depth * width // 4)


def subtract_gram(a: Floats, terms: Span, columns: Span) -> None:
    """a[i, j] −= Σ a[i, k]·conj(a[j, k]), for the given k and j and at least all i ≥ j."""
    top, width = columns.start, columns.stop - columns.start
    costs = np.minimum(np.arange(1, a.shape[1] - top + 1), width).cumsum()

    def band(start: int, stop: int) -> None:
        first, last = (top + np.searchsorted(costs, [start, stop], "right")).tolist()
        _subtract(a, a, a, Span(first, last), terms, Span(top, min(columns.stop, last)), True)

    total = int(costs[-1])
    in_bands(band, total, len(a) * total * (terms.stop - terms.start) // 4)
