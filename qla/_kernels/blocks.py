"""Products of stacks of vectors. A stack is a C-contiguous float64 array of shape (count, n, 4).

They do the arithmetic of a real GEMM. With so few columns, BLAS would spend longer on packing.
"""

import numpy as np

from qla._kernels import Floats
from qla._kernels.lean import kernel
from qla._kernels.simd import (
    add_product,
    add_weighted,
    conjugate_total,
    empty_sum,
    load,
    load_apart,
    prefetch,
    store,
    units_times,
    zero,
)
from qla.runtime import _threads as threads

# Entries of each vector that are worked on together, so that they stay in the cache.
_STRIP = 256


@kernel
def _inner_products(start: int, stop: int, x: Floats, y: Floats, out: Floats) -> None:
    n = x.shape[1]
    for strip in range(start, stop, _STRIP):
        end = min(strip + _STRIP, stop)
        for j in range(0, len(x), 2):
            # Two sums at once, since one would wait on its own additions.
            other = min(j + 1, len(x) - 1)
            for c in range(len(y)):
                one, two = empty_sum(), empty_sum()
                for i in range(strip, end):
                    prefetch(x, (j + 2 + (i & 1)) * n + i)
                    value = load(y, c * n + i)
                    one = add_product(one, load_apart(x, j * n + i), value)
                    two = add_product(two, load_apart(x, other * n + i), value)
                first, second = j * len(y) + c, other * len(y) + c
                totals = (
                    load(out, first) + conjugate_total(one),
                    load(out, second) + conjugate_total(two),
                )
                store(out, first, totals[0])
                store(out, second, totals[1])


@kernel
def _combine(
    start: int, stop: int, x: Floats, weights: Floats, add: bool, sums: Floats, out: Floats
) -> None:
    n, count = x.shape[1], len(out)
    for strip in range(start, stop, _STRIP):
        length = min(_STRIP, stop - strip)
        for c in range(count):
            for i in range(length):
                store(sums, c * _STRIP + i, load(out, c * n + strip + i) if add else zero())
        for j in range(0, len(x), 2):
            other = min(j + 1, len(x) - 1)
            for c in range(count):
                one = units_times(load(weights, j * count + c))
                two = units_times(load(weights, other * count + c) if other > j else zero())
                for i in range(length):
                    prefetch(x, (j + 2 + (i & 1)) * n + strip + i)
                    value = load(sums, c * _STRIP + i)
                    value = add_weighted(value, load_apart(x, j * n + strip + i), one)
                    value = add_weighted(value, load_apart(x, other * n + strip + i), two)
                    store(sums, c * _STRIP + i, value)
        for c in range(count):
            for i in range(length):
                store(out, c * n + strip + i, load(sums, c * _STRIP + i))


def _combine_share(
    start: int, stop: int, x: Floats, weights: Floats, add: bool, out: Floats
) -> None:
    _combine(start, stop, x, weights, add, np.empty((len(out), _STRIP, 4)), out)


def _bounds(x: Floats, y: Floats) -> list[int]:
    return threads.even_bounds(x.shape[1], x.shape[1] * len(x) * len(y))


def inner_products(x: Floats, y: Floats) -> Floats:
    """The matrix of x[j]ᴴ·y[c]."""

    def share(start: int, stop: int) -> Floats:
        _inner_products(start, stop, x, y, out := np.zeros((len(x), len(y), 4)))
        return out

    first, *others = threads.run(share, _bounds(x, y))
    return sum(others, first)


def combinations(x: Floats, weights: Floats, out: Floats | None = None) -> Floats:
    """The stack of Σⱼ x[j]·weights[j, c]. `out` may overlap x."""
    if out is None:
        out = np.empty((weights.shape[1], *x.shape[1:]))
    threads.run(_combine_share, _bounds(x, out), x, np.ascontiguousarray(weights), False, out)
    return out


def subtract_combinations(x: Floats, weights: Floats, out: Floats) -> None:
    """out[c] −= Σⱼ x[j]·weights[j, c]."""
    threads.run(_combine_share, _bounds(x, out), x, np.negative(weights, order="C"), True, out)
