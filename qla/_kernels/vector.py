"""Threaded operations on quaternion vectors, stored as C-contiguous (n, 4) arrays."""

import math
from typing import Any

import numpy as np

from qla._kernels import Floats
from qla._kernels.lean import kernel
from qla._kernels.simd import (
    add_product,
    components,
    conjugate_total,
    empty_sum,
    lane_sum,
    lanewise,
    load,
    store,
    zero,
)
from qla.runtime import _threads as threads

Quaternion = tuple[float, float, float, float]
Coefficient = float | Quaternion


@kernel
def _real_inner(start: int, stop: int, x: Floats, y: Floats) -> float:
    even, odd = zero(), zero()
    for i in range(start, stop - 1, 2):
        even += lanewise(load(x, i), load(y, i))
        odd += lanewise(load(x, i + 1), load(y, i + 1))
    if (stop - start) % 2:
        even += lanewise(load(x, stop - 1), load(y, stop - 1))
    return lane_sum(even + odd)


@kernel
def _inner(start: int, stop: int, x: Floats, y: Floats) -> Any:
    running = empty_sum()
    for i in range(start, stop):
        running = add_product(running, load(x, i), load(y, i))
    return components(conjugate_total(running))


@kernel
def _scale(start: int, stop: int, out: Floats, x: Floats, a: float) -> None:
    for i in range(start, stop):
        store(out, i, load(x, i) * a)


@kernel
def _combine(start: int, stop: int, out: Floats, x: Floats, a: Any, y: Floats, b: Any) -> float:
    squares, other_squares = zero(), zero()
    for i in range(start, stop):
        value = load(x, i) * a + load(y, i) * b
        store(out, i, value)
        # Two sums in turn hide the latency of the addition.
        squares, other_squares = other_squares, squares + lanewise(value, value)
    return lane_sum(squares + other_squares)


@kernel
def _move_and_turn(
    start: int, stop: int, x: Floats, p: Floats, alpha: float, z: Floats, beta: float
) -> None:
    for i in range(start, stop):
        direction = load(p, i)
        store(x, i, load(x, i) + direction * alpha)
        store(p, i, load(z, i) + direction * beta)


def _run(function: Any, first: Floats, *arguments: Any) -> list[Any]:
    return threads.run(function, threads.even_bounds(len(first), len(first)), first, *arguments)


def real_inner(x: Floats, y: Floats) -> float:
    """Re(xᴴy)."""
    return sum(_run(_real_inner, x, y))


def inner(x: Floats, y: Floats) -> Quaternion:
    """xᴴy."""
    w, i, j, k = map(sum, zip(*_run(_inner, x, y), strict=True))
    return w, i, j, k


def scale(out: Floats, x: Floats, a: float) -> None:
    """out = x·a."""
    _run(_scale, out, x, float(a))


def divide(out: Floats, x: Floats, a: float) -> None:
    """out = x / a, also where 1 / a would overflow."""
    if a > 1e-300:
        scale(out, x, 1 / a)
    else:
        np.divide(x, a, out=out)


def combine(out: Floats, x: Floats, a: Coefficient, y: Floats, b: Coefficient) -> float:
    """out = x·a + y·b, where out may be x or y. Returns ‖out‖² for `norm`."""
    return sum(_run(_combine, out, x, a, y, b))


def move_and_turn(x: Floats, p: Floats, alpha: float, z: Floats, beta: float) -> None:
    """x += p·alpha, then p = z + p·beta, in one pass."""
    _run(_move_and_turn, x, p, alpha, z, beta)


def norm(x: Floats, square: float | None = None) -> float:
    """‖x‖₂, from its square where that has neither overflowed nor underflowed."""
    if square is None:
        square = real_inner(x, x)
    if 1e-280 < square < math.inf:
        return math.sqrt(square)
    largest = float(np.abs(x).max(initial=0))
    if not 0 < largest < math.inf:
        return largest
    scaled = x / largest
    return largest * math.sqrt(real_inner(scaled, scaled))
