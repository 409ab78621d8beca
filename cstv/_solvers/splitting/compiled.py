"""Compiled passes of Algorithm 2, each on a band of rows of (channels, rows, cols) planes.

A dual field has shape (2, 3, rows, cols), down and across. Unless the picture is periodic it is
zero in the first row (down) and the first column (across), so its divergence may always wrap.
"""

import numpy as np
from numpy.typing import NDArray

from qla.runtime import kernel

TAP_GROUP = 8
_BLOCK = 1024


@kernel(fastmath=True)
def mix(
    planes: NDArray, out: NDArray, spectra: NDArray, terms: NDArray, start: int, stop: int
) -> None:
    """out[i] = Σ spectra[n]·planes[j] over the rows (i, j, n) of `terms`; `out` may be `planes`."""
    channels, _, cols = planes.shape
    total = np.empty((channels, cols), planes.dtype)
    for y in range(start, stop):
        total[:] = 0
        for term in range(len(terms)):
            target = total[terms[term, 0]]
            source, spectrum = planes[terms[term, 1], y], spectra[terms[term, 2], y]
            for x in range(cols):
                target[x] += spectrum[x] * source[x]
        for c in range(channels):
            for x in range(cols):
                out[c, y, x] = total[c, x]


@kernel(fastmath=True)
def correlate(
    planes: NDArray,
    out: NDArray,
    shift: int,
    offsets: NDArray,
    values: NDArray,
    start: int,
    stop: int,
) -> None:
    """out[c, shift + n] = Σₜ values[c, t]·planes[offsets[c, t] + n], with `planes` flat.

    The taps come in eights, which share one pass over a block that stays in the first cache.
    """
    total = np.empty(_BLOCK, planes.dtype)
    for first in range(start, stop, _BLOCK):
        count = np.uint64(min(_BLOCK, stop - first))
        for c in range(len(out)):
            total[:] = 0
            for t in range(0, values.shape[1], TAP_GROUP):
                v0, v1, v2, v3, v4, v5, v6, v7 = _eight(values[c], t)
                o0, o1, o2, o3, o4, o5, o6, o7 = _eight(offsets[c], t)
                source = planes[first:]
                for n in range(count):
                    total[n] += (
                        v0 * source[o0 + n]
                        + v1 * source[o1 + n]
                        + v2 * source[o2 + n]
                        + v3 * source[o3 + n]
                        + v4 * source[o4 + n]
                        + v5 * source[o5 + n]
                        + v6 * source[o6 + n]
                        + v7 * source[o7 + n]
                    )
            target = out[c, shift + first :]
            for n in range(count):
                target[n] = total[n]


@kernel(fastmath=True)
def separate_parts(quaternions: NDArray, parts: NDArray, start: int, stop: int) -> None:
    """Copy flat (w, x, y, z) quadruples into the four rows of `parts`."""
    source = quaternions[4 * start :]
    w, x, y, z = parts[0, start:], parts[1, start:], parts[2, start:], parts[3, start:]
    for n in range(stop - start):
        w[n], x[n], y[n], z[n] = (
            source[4 * n],
            source[4 * n + 1],
            source[4 * n + 2],
            source[4 * n + 3],
        )


@kernel(fastmath=True)
def join_parts(parts: NDArray, quaternions: NDArray, start: int, stop: int) -> None:
    """The inverse of `separate_parts`."""
    target = quaternions[4 * start :]
    w, x, y, z = parts[0, start:], parts[1, start:], parts[2, start:], parts[3, start:]
    for n in range(stop - start):
        target[4 * n], target[4 * n + 1], target[4 * n + 2], target[4 * n + 3] = (
            w[n],
            x[n],
            y[n],
            z[n],
        )


@kernel(fastmath=True)
def _eight(a: NDArray, t: int) -> tuple:
    return a[t], a[t + 1], a[t + 2], a[t + 3], a[t + 4], a[t + 5], a[t + 6], a[t + 7]


@kernel(fastmath=True)
def add_adjoint(
    u: NDArray | None, factor: float, dual: NDArray, out: NDArray, start: int, stop: int
) -> float:
    """out = u + factor·∇ᵀdual, where u may be `out`, or None for zero. Returns ‖∇ᵀdual‖²."""
    _, rows, cols = out.shape
    scale, line, squares = out.dtype.type(factor), np.empty(cols, out.dtype), 0.0
    for y in range(start, stop):
        for c in range(3):
            here, below, across = dual[0, c, y], dual[0, c, (y + 1) % rows], dual[1, c, y]
            for x in range(cols - 1):
                line[x] = here[x] - below[x] + across[x] - across[x + 1]
            line[-1] = here[-1] - below[-1] + across[-1] - across[0]
            total = out.dtype.type(0)
            for x in range(cols):
                total += line[x] * line[x]
                line[x] = scale * line[x] if u is None else u[c, y, x] + scale * line[x]
            for x in range(cols):
                out[c, y, x] = line[x]
            squares += total
    return squares


@kernel(fastmath=True)
def _gradient_row(w: NDArray, y: int, periodic: bool, out: NDArray) -> None:
    _, rows, cols = w.shape
    for c in range(3):
        here, above = w[c, y], w[c, (y - 1) % rows if periodic or y else 0]
        down, across = out[0, c], out[1, c]
        for x in range(cols):
            down[x] = here[x] - above[x]
        for x in range(cols - 1):
            across[x + 1] = here[x + 1] - here[x]
        across[0] = here[0] - here[cols - 1] if periodic else 0


@kernel(fastmath=True)
def _lengths(field: NDArray, separate: bool, grey: NDArray, lengths: NDArray) -> None:
    """Take the grey part out of one row of a field, and measure what is left and the grey part.

    Unless `separate`, the grey part counts as zero and the field stays whole.
    """
    real = field.dtype.type
    third, three = real(1 / 3 if separate else 0), real(3)
    cols = field.shape[2]
    for x in range(cols):
        lengths[0, x] = 0
    for d in range(2):
        for x in range(cols):
            grey[d, x] = third * (field[d, 0, x] + field[d, 1, x] + field[d, 2, x])
        for c in range(3):
            for x in range(cols):
                rest = field[d, c, x] - grey[d, x]
                field[d, c, x] = rest
                lengths[0, x] += rest * rest
    for x in range(cols):
        lengths[0, x] = np.sqrt(lengths[0, x])
    for x in range(cols):
        lengths[1, x] = np.sqrt(three * (grey[0, x] * grey[0, x] + grey[1, x] * grey[1, x]))


@kernel(fastmath=True)
def ascend(
    w: NDArray,
    dual: NDArray,
    ahead: NDArray | None,
    radii: NDArray,
    separate: bool,
    periodic: bool,
    step: float,
    momentum: float,
    start: int,
    stop: int,
) -> None:
    """dual = Π(ahead + step·∇w), and `ahead` is extrapolated from it. If None, it is `dual`.

    Π projects the field without its grey part, and the grey part, onto balls of the two `radii`.
    """
    real = w.dtype.type
    tau, beta, one, tiny = real(step), real(momentum), real(1), real(1e-30)
    cols = w.shape[2]
    field = np.empty((2, 3, cols), w.dtype)
    grey, factors = np.empty((2, cols), w.dtype), np.empty((2, cols), w.dtype)
    for y in range(start, stop):
        _gradient_row(w, y, periodic, field)
        for d in range(2):
            for c in range(3):
                for x in range(cols):
                    origin = dual[d, c, y, x] if ahead is None else ahead[d, c, y, x]
                    field[d, c, x] = origin + tau * field[d, c, x]
        _lengths(field, separate, grey, factors)
        for group in range(2):
            radius = radii[group]
            for x in range(cols):
                factors[group, x] = min(one, radius / (factors[group, x] + tiny))
        for d in range(2):
            for c in range(3):
                for x in range(cols):
                    new = factors[0, x] * field[d, c, x] + factors[1, x] * grey[d, x]
                    if ahead is not None:
                        ahead[d, c, y, x] = new + beta * (new - dual[d, c, y, x])
                    dual[d, c, y, x] = new


@kernel(fastmath=True)
def variation(
    w: NDArray, dual: NDArray, radii: NDArray, separate: bool, periodic: bool, start: int, stop: int
) -> NDArray:
    """The total variation of w, weighted by `radii`, and its lower bound ⟨dual, ∇w⟩."""
    cols = w.shape[2]
    field = np.empty((2, 3, cols), w.dtype)
    grey, lengths = np.empty((2, cols), w.dtype), np.empty((2, cols), w.dtype)
    sums = np.zeros(2)
    for y in range(start, stop):
        _gradient_row(w, y, periodic, field)
        total = bound = w.dtype.type(0)
        for d in range(2):
            for c in range(3):
                for x in range(cols):
                    bound += field[d, c, x] * dual[d, c, y, x]
        _lengths(field, separate, grey, lengths)
        for x in range(cols):
            total += radii[0] * lengths[0, x] + radii[1] * lengths[1, x]
        sums[0] += total
        sums[1] += bound
    return sums
