"""The inner loops of GMRES: Gram–Schmidt against a basis, and the small least-squares problem.

A basis is a (count, stride, 4) array with one vector in each row. The sweeps go through it in
blocks of rows, so the vector being worked on stays in cache.
"""

from typing import Any

import numpy as np

from qla._kernels import Floats
from qla._kernels.simd import (
    add_product,
    conj,
    conjugate_total,
    empty_sum,
    lane_sum,
    lanewise,
    load,
    modulus,
    prefetch,
    quaternion,
    store,
    zero,
)
from qla._kernels.sparse import AHEAD, Csr, product_rows
from qla.runtime import helper, kernel

_BLOCK = 2048
_FUSED_BLOCK = 512


@helper(inline="always")
def _accumulate(sums: Floats, k: int, first: Any, second: Any) -> None:
    """Add the two sums of conjugated products to sums[0, k] and sums[1, k]."""
    store(sums, k, load(sums, k) + conjugate_total(first))
    store(sums, sums.shape[1] + k, load(sums, sums.shape[1] + k) + conjugate_total(second))


@kernel
def project(start: int, stop: int, basis: Floats, count: int) -> Floats:
    """Vᴴw and Vᴴv over rows start:stop, in one sweep through V = basis[:count].

    v is the last vector of V, and w the one after it.
    """
    sums = np.zeros((2, count, 4))
    w, v = basis[count], basis[count - 1]
    for block in range(start, stop, _BLOCK):
        for k in range(count):
            offset = k * basis.shape[1]
            with_w, with_v = empty_sum(), empty_sum()
            for i in range(block, min(block + _BLOCK, stop)):
                prefetch(basis, offset + i + AHEAD)
                entry = load(basis, offset + i)
                with_w = add_product(with_w, entry, load(w, i))
                with_v = add_product(with_v, entry, load(v, i))
            _accumulate(sums, k, with_w, with_v)
    return sums


@kernel
def subtract(start: int, stop: int, basis: Floats, weights: Floats, w: Floats) -> float:
    """w −= V·weights over rows start:stop. Returns the squared norm of those rows."""
    count, stride = len(weights), basis.shape[1]
    squares = zero()
    for block in range(start, stop, _BLOCK):
        end = min(block + _BLOCK, stop)
        for k in range(0, count - 1, 2):
            first, second, offset = load(weights, k), load(weights, k + 1), k * stride
            for i in range(block, end):
                prefetch(basis, offset + i + AHEAD)
                prefetch(basis, offset + stride + i + AHEAD)
                pair = load(basis, offset + i) * first + load(basis, offset + stride + i) * second
                store(w, i, load(w, i) - pair)
        if count % 2:
            last, offset = load(weights, count - 1), (count - 1) * stride
            for i in range(block, end):
                store(w, i, load(w, i) - load(basis, offset + i) * last)
        for i in range(block, end):
            squares += lanewise(load(w, i), load(w, i))
    return lane_sum(squares)


@helper
def _rescale(start: int, stop: int, basis: Floats, count: int, factor: float) -> None:
    v, u = basis[count - 1], basis[count]
    for i in range(start, stop):
        prefetch(v, i + AHEAD)
        prefetch(u, i + AHEAD)
        store(v, i, load(v, i) * factor)
        store(u, i, load(u, i) * factor)


@helper
def _subtract_and_project(
    lead: int, trail: int, rows: int, basis: Floats, weights: Floats, sums: Floats
) -> float:
    """`subtract` on `rows` rows from `lead`, and the next step's `project` from `trail`.

    The first waits for memory and the second for arithmetic, so one loop does both at once.
    """
    count, stride = len(weights), basis.shape[1]
    u, w = basis[count], basis[count + 1]
    for k in range(count):
        weight, offset = load(weights, k), k * stride
        with_w, with_u = empty_sum(), empty_sum()
        for i in range(rows):
            # At the end of this vector's rows, the prefetch moves on to the next vector's.
            prefetch(basis, offset + lead + i + AHEAD + (stride - rows) * (i + AHEAD >= rows))
            store(u, lead + i, load(u, lead + i) - load(basis, offset + lead + i) * weight)
            entry = load(basis, offset + trail + i)
            with_w = add_product(with_w, entry, load(w, trail + i))
            with_u = add_product(with_u, entry, load(u, trail + i))
        _accumulate(sums, k, with_w, with_u)
    with_w, with_u, squares = empty_sum(), empty_sum(), zero()
    for i in range(rows):
        with_w = add_product(with_w, load(u, trail + i), load(w, trail + i))
        squares += lanewise(load(u, lead + i), load(u, lead + i))
    _accumulate(sums, count, with_w, with_u)
    return lane_sum(squares)


@kernel
def advance(
    start: int, stop: int, basis: Floats, weights: Floats, matrix: Csr, lag: int, factor: float
) -> tuple[float, Floats]:
    """`subtract`, the product with a matrix of bandwidth `lag`, and `project`, in one sweep.

    The last two trail the first by `lag` rows, and so find the basis still in cache. They leave
    out `lag` rows at each end of start:stop, which depend on other threads' rows. On the way,
    the two newest vectors are first multiplied by `factor`.
    """
    count = len(weights)
    u, w = basis[count], basis[count + 1]
    sums = np.zeros((2, count + 1, 4))
    lead, trail = min(start + 2 * lag + _FUSED_BLOCK, stop), start + lag
    _rescale(start, lead, basis, count, factor)
    square = subtract(start, lead, basis, weights, u)
    while lead + _FUSED_BLOCK <= stop:
        product_rows(trail, trail + _FUSED_BLOCK, matrix, u, w)
        _rescale(lead, lead + _FUSED_BLOCK, basis, count, factor)
        square += _subtract_and_project(lead, trail, _FUSED_BLOCK, basis, weights, sums)
        lead, trail = lead + _FUSED_BLOCK, trail + _FUSED_BLOCK
    _rescale(lead, stop, basis, count, factor)
    square += subtract(lead, stop, basis, weights, u)
    product_rows(trail, stop - lag, matrix, u, w)
    return square, sums + project(trail, stop - lag, basis, count + 1)


@kernel
def gram_schmidt_weights(gram: Floats, h: Floats) -> None:
    """Turn h = Vᴴw into the weights of modified Gram–Schmidt, given gram[k, i] = vᵢᴴvₖ."""
    size = gram.shape[1]
    for k in range(len(h)):
        running = empty_sum()
        for i in range(k):
            running = add_product(running, load(gram, k * size + i), load(h, i))
        store(h, k, load(h, k) - conjugate_total(running))


@kernel
def rotate(
    column: Floats, step: int, below: float, cosines: Floats, sines: Floats, rhs: Floats
) -> float:
    """Bring a Hessenberg column, with the real `below` under it, to triangular form.

    Rotation k is [[c̄, s], [−s, c]], for a quaternion c and a real s. Returns the new diagonal.
    """
    for k in range(step):
        c, s, upper, lower = load(cosines, k), sines[k], load(column, k), load(column, k + 1)
        store(column, k, conj(c) * upper + lower * s)
        store(column, k + 1, c * lower - upper * s)
    pivot = np.hypot(modulus(load(column, step)), below)
    if pivot > 0:
        c, s, top = load(column, step) * (1 / pivot), below / pivot, load(rhs, step)
        store(cosines, step, c)
        sines[step] = s
        store(rhs, step, conj(c) * top)
        store(rhs, step + 1, top * -s)
    store(column, step, quaternion(pivot, 0.0, 0.0, 0.0))
    return pivot


@kernel
def back_substitute(columns: Floats, y: Floats) -> None:
    """y ← R⁻¹y, where columns[k] is column k of an upper triangular R with a real diagonal."""
    size = columns.shape[1]
    for k in range(len(y) - 1, -1, -1):
        value = load(y, k) * (1 / columns[k, k, 0])
        store(y, k, value)
        for i in range(k):
            store(y, i, load(y, i) - load(columns, k * size + i) * value)
