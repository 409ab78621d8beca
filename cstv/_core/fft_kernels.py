"""A compiled 2-D real FFT that runs 16 lines at once.

NumPy's and SciPy's wheels use 128-bit vectors and would take most of each iteration. This one
uses the processor's full width, and lets the solve at each frequency run while a line is in cache.
ducc0 comes closer, but is under the GPL. benchmarks/fft.py sets all three side by side.

A spectrum has shape (blocks, planes, padded columns, PAIR). Block b holds the vertical frequencies
16b to 16b + 15, one per lane, so that each of its lines is ready for the transform across.
Transforms are unscaled and only go forward: the inverse is the conjugate of the conjugate's.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qla.runtime import helper, inlined, kernel

from .simd import LANES, conj, load, store, times_i, transpose

# The length of a complex pack, and the number of real columns transformed at once.
PAIR = 2 * LANES

# Radices, roots of unity and, for a length with other factors, Bluestein's chirp and its spectrum.
Plan = tuple[NDArray, NDArray, NDArray, NDArray]

_SIN_60 = math.sqrt(0.75)
_COS_72, _SIN_72 = math.cos(0.4 * math.pi), math.sin(0.4 * math.pi)
_COS_144, _SIN_144 = math.cos(0.8 * math.pi), math.sin(0.8 * math.pi)


@helper(fastmath=True)
def _stage(x: NDArray, y: NDArray, roots: NDArray, radix: int, stride: int) -> None:
    """One pass of Stockham's algorithm, which sorts as it goes."""
    gap, step = PAIR * (len(roots) // radix), PAIR * stride
    for p in range(len(roots) // (radix * stride)):
        first, shift, turn = p * step, p * step * (radix - 1), p * stride
        w1 = roots[turn]
        if radix == 4:
            w2, w3 = roots[2 * turn], roots[3 * turn]
            for i in range(first, first + step, PAIR):
                a, b, c, d = (
                    load(x, i),
                    load(x, i + gap),
                    load(x, i + 2 * gap),
                    load(x, i + 3 * gap),
                )
                even, odd, turned = a + c, b + d, times_i(b - d)
                store(y, i + shift, even + odd)
                store(y, i + shift + step, (a - c - turned) * w1)
                store(y, i + shift + 2 * step, (even - odd) * w2)
                store(y, i + shift + 3 * step, (a - c + turned) * w3)
        elif radix == 2:
            for i in range(first, first + step, PAIR):
                a, b = load(x, i), load(x, i + gap)
                store(y, i + shift, a + b)
                store(y, i + shift + step, (a - b) * w1)
        elif radix == 3:
            w2 = roots[2 * turn]
            for i in range(first, first + step, PAIR):
                a, b, c = load(x, i), load(x, i + gap), load(x, i + 2 * gap)
                middle, turned = a - 0.5 * (b + c), times_i(_SIN_60 * (b - c))
                store(y, i + shift, a + (b + c))
                store(y, i + shift + step, (middle - turned) * w1)
                store(y, i + shift + 2 * step, (middle + turned) * w2)
        else:
            w2, w3, w4 = roots[2 * turn], roots[3 * turn], roots[4 * turn]
            for i in range(first, first + step, PAIR):
                a, b, c = load(x, i), load(x, i + gap), load(x, i + 2 * gap)
                d, e = load(x, i + 3 * gap), load(x, i + 4 * gap)
                outer, inner = b + e, c + d
                near, far = (
                    a + _COS_72 * outer + _COS_144 * inner,
                    a + _COS_144 * outer + _COS_72 * inner,
                )
                near_turn = times_i(_SIN_72 * (b - e) + _SIN_144 * (c - d))
                far_turn = times_i(_SIN_144 * (b - e) - _SIN_72 * (c - d))
                store(y, i + shift, a + outer + inner)
                store(y, i + shift + step, (near - near_turn) * w1)
                store(y, i + shift + 2 * step, (far - far_turn) * w2)
                store(y, i + shift + 3 * step, (far + far_turn) * w3)
                store(y, i + shift + 4 * step, (near + near_turn) * w4)


@helper(fastmath=True)
def transform(line: NDArray, work: NDArray, plan: Plan) -> None:
    """The DFT of a line of complex packs, in place. `work` is two lines of the plan's length."""
    radices, roots, chirp, chirp_spectrum = plan
    whole = work[1] if len(chirp) else line
    # Bluestein's method takes two transforms. One call of `_stage` for all keeps compiling short.
    for turn in range(2 if len(chirp) else 1):
        for i in range(len(chirp_spectrum)):
            if turn:
                store(whole, PAIR * i, conj(load(whole, PAIR * i) * chirp_spectrum[i]))
            elif i < len(chirp):
                store(whole, PAIR * i, load(line, PAIR * i) * chirp[i])
            else:
                store(whole, PAIR * i, load(line, 0) * 0.0)
        source, target, stride = whole, work[0], np.intp(1)
        for radix in radices:
            # The last pass writes where it reads, so it can always end in `whole`.
            _stage(source, whole if stride * radix == len(roots) else target, roots, radix, stride)
            source, target, stride = target, source, stride * radix
    for i in range(len(chirp)):
        store(line, PAIR * i, conj(load(whole, PAIR * i)) * chirp[i])


@inlined(fastmath=True)
def _corner(spectrum: NDArray, block: int, plane: int, column: int) -> int:
    return ((block * spectrum.shape[1] + plane) * spectrum.shape[2] + column) * PAIR


@kernel(fastmath=True)
def forward_down(
    planes: NDArray, spectrum: NDArray, plan: Plan, work: NDArray, start: int, stop: int
) -> None:
    """Transform strips `start` to `stop` of PAIR columns, with half of them as imaginary parts."""
    count, rows, cols = planes.shape
    line, halves = work[2], work[3]
    for plane in range(count):
        for first in range(PAIR * start, PAIR * stop, PAIR):
            width = min(PAIR, cols - first)
            for i in range(rows):
                if width == PAIR:
                    store(line, PAIR * i, load(planes, (plane * rows + i) * cols + first))
                else:
                    for j in range(PAIR):
                        line[i, j] = planes[plane, i, first + j] if j < width else 0
            transform(line, work, plan)
            for block in range(len(spectrum)):
                for lane in range(LANES):
                    k = min(LANES * block + lane, rows // 2)
                    up, down = load(line, PAIR * k), conj(load(line, PAIR * (rows - k if k else 0)))
                    store(halves, 2 * PAIR * lane, 0.5 * (up + down))
                    store(halves, 2 * PAIR * lane + PAIR, times_i(0.5 * (down - up)))
                for part in range(4):
                    to = (
                        _corner(spectrum, block, plane, first + part // 2 * LANES)
                        + part % 2 * LANES
                    )
                    transpose(halves, part * LANES, 2 * PAIR, spectrum, to, PAIR)


@kernel(fastmath=True)
def backward_down(
    spectrum: NDArray, planes: NDArray, plan: Plan, work: NDArray, start: int, stop: int
) -> None:
    """Undo `forward_down`, but for a factor of `rows`, from the conjugate of its result."""
    count, rows, cols = planes.shape
    line, halves = work[2], work[3]
    for plane in range(count):
        for first in range(PAIR * start, PAIR * stop, PAIR):
            for block in range(len(spectrum)):
                for part in range(4):
                    at = (
                        _corner(spectrum, block, plane, first + part // 2 * LANES)
                        + part % 2 * LANES
                    )
                    transpose(spectrum, at, PAIR, halves, part * LANES, 2 * PAIR)
                for lane in range(min(LANES, rows // 2 + 1 - LANES * block)):
                    k = LANES * block + lane
                    left, right = (
                        load(halves, 2 * PAIR * lane),
                        load(halves, 2 * PAIR * lane + PAIR),
                    )
                    store(line, PAIR * (rows - k if k else 0), conj(left) + times_i(conj(right)))
                    store(line, PAIR * k, left + times_i(right))
            transform(line, work, plan)
            width = min(PAIR, cols - first)
            for i in range(rows):
                if width == PAIR:
                    store(planes, (plane * rows + i) * cols + first, load(line, PAIR * i))
                else:
                    for j in range(width):
                        planes[plane, i, first + j] = line[i, j]


@kernel(fastmath=True)
def across(spectrum: NDArray, plan: Plan, work: NDArray, start: int, stop: int) -> None:
    """Transform blocks `start` to `stop` along the rows."""
    for block in range(start, stop):
        for plane in range(spectrum.shape[1]):
            transform(spectrum[block, plane], work, plan)
