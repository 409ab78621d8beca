"""What the dense kernels are built from: entries and rows of C-contiguous float64 matrices."""

import math
from typing import Any

from qla._arrays.floats import Floats
from qla._kernels.lean import helper, inlined
from qla._kernels.simd import (
    add_product,
    add_weighted,
    components,
    conj,
    empty_sum,
    load,
    quaternion,
    store,
    total,
)

# The vector of four doubles of `qla._kernels.simd`, which exists only in compiled code.
Quaternion = Any


def as_stack(a: Floats, axes: int = 3) -> Floats:
    """A view of C-contiguous `a`, with all but its last `axes` axes as one. Kernels take these."""
    return a.reshape(math.prod(a.shape[:-axes]), *a.shape[-axes:], copy=False)


@inlined
def get(a: Floats, i: int, j: int) -> Quaternion:
    return load(a, i * a.shape[1] + j)


@inlined
def put(a: Floats, i: int, j: int, q: Quaternion) -> None:
    store(a, i * a.shape[1] + j, q)


@inlined
def real(value: float) -> Quaternion:
    return quaternion(value, 0.0, 0.0, 0.0)


@inlined
def over(q: Quaternion, divisor: float) -> Quaternion:
    """q / divisor, also where 1 / divisor would overflow."""
    w, x, y, z = components(q)
    return quaternion(w / divisor, x / divisor, y / divisor, z / divisor)


@inlined
def largest_component(q: Quaternion) -> float:
    w, x, y, z = components(q)
    return max(max(abs(w), abs(x)), max(abs(y), abs(z)))


@inlined
def dot(a: Floats, i: int, b: Floats, k: int, start: int, stop: int) -> Quaternion:
    """Σ a[i, j]·conj(b[k, j]) over start ≤ j < stop."""
    # Two sums hide the latency of the additions.
    even, odd = empty_sum(), empty_sum()
    for j in range(start, stop - 1, 2):
        even = add_product(even, get(a, i, j), conj(get(b, k, j)))
        odd = add_product(odd, get(a, i, j + 1), conj(get(b, k, j + 1)))
    if stop > start and (stop - start) & 1:
        even = add_product(even, get(a, i, stop - 1), conj(get(b, k, stop - 1)))
    return total((even[0] + odd[0], even[1] + odd[1], even[2] + odd[2], even[3] + odd[3]))


@inlined
def subtract(a: Floats, i: int, q: Quaternion, b: Floats, k: int, start: int, stop: int) -> None:
    """a[i, j] −= q·b[k, j] for start ≤ j < stop."""
    w, x, y, z = components(q)
    # −q·1, −q·i, −q·j and −q·k.
    images = (
        quaternion(-w, -x, -y, -z),
        quaternion(x, -w, -z, y),
        quaternion(y, z, -w, -x),
        quaternion(z, -y, x, -w),
    )
    for j in range(start, stop):
        put(a, i, j, add_weighted(get(a, i, j), get(b, k, j), images))


@helper
def divide_row(a: Floats, i: int, pivot: Quaternion, size: float, start: int, stop: int) -> None:
    """a[i, j] ← pivot⁻¹·a[i, j] for start ≤ j < stop, where size = |pivot|."""
    phase = conj(over(pivot, size))
    for j in range(start, stop):
        put(a, i, j, over(phase * get(a, i, j), size))
