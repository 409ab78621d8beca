"""The compiled denoiser: find similar patches, and shrink each group of them to low rank.

A patch is 4×4 pixels of one plane, which is one pack. Planes are held as *quads*, of shape
(rows − 3, cols, 4), with each pixel beside the three below it. A patch is then contiguous.
"""

import numpy as np
from numpy.typing import NDArray

from qla.runtime import helper, kernel

from .._core.simd import LANES, load_real, store

SIDE = 4
# Similar patches are sought among WINDOW × WINDOW neighbours, one row of them to a pack.
WINDOW = LANES
# Of a group's variance, added to the noise's: float32 could not invert the sum otherwise.
_ROUNDING = 4e-6


@helper(fastmath=True)
def _match(
    guide: NDArray, y: int, x: int, remoteness: NDArray, costs: NDArray, group: NDArray
) -> None:
    """Fill `group` with the places, as ``row * cols + column``, of the patches most like (y, x)."""
    rows, cols = guide.shape
    top = min(max(y - WINDOW // 2, 0), rows - SIDE + 1 - WINDOW)
    left = min(max(x - WINDOW // 2, 0), cols - SIDE + 1 - WINDOW)
    for row in range(WINDOW):
        far = load_real(remoteness, (top + row - y + WINDOW) * 2 * WINDOW + left - x + WINDOW)
        # Starting above zero lets nearness decide between equal patches.
        total = far * 1e-6
        for i in range(SIDE):
            for j in range(SIDE):
                gap = load_real(guide, (top + row + i) * cols + left + j) - guide[y + i, x + j]
                total += gap * gap
        store(costs, row * WINDOW, total * far)
    # Positive floats order as their bits do. With its index as the last byte, no key repeats.
    keys, low, high = costs.view(np.int32), np.int32(0), np.int32(0x7F800000)
    for k in range(WINDOW * WINDOW):
        keys[k] = (keys[k] & 0x7FFFFF00) | k
    while low < high:
        middle, count = np.int32(low + (high - low) // 2), np.int32(0)
        for k in range(WINDOW * WINDOW):
            count = np.int32(count + (keys[k] <= middle))
        if count < len(group):
            low = np.int32(middle + 1)
        else:
            high = middle
            if count == len(group):
                break
    found = k = 0
    while found < len(group):
        group[found] = (top + k // WINDOW) * cols + left + k % WINDOW
        found += keys[k] <= high or WINDOW * WINDOW - k == len(group) - found
        k += 1


@helper(fastmath=True)
def _product(left: NDArray, down: int, across: int, right: NDArray, out: NDArray) -> None:
    """Row i of `out` is Σₖ left[i·down + k·across] · row k of `right`. Rows are packs."""
    factors = left.reshape(-1)
    for i in range(0, len(out), 4):
        a = b = c = d = load_real(right, 0) * 0
        for k in range(len(right)):
            row, at = load_real(right, k * LANES), np.uintp(i * down + k * across)
            a += row * factors[at]
            b += row * factors[at + np.uintp(down)]
            c += row * factors[at + np.uintp(2 * down)]
            d += row * factors[at + np.uintp(3 * down)]
        store(out, i * LANES, a)
        store(out, (i + 1) * LANES, b)
        store(out, (i + 2) * LANES, c)
        store(out, (i + 3) * LANES, d)


@helper(fastmath=True)
def _invert(matrix: NDArray, identity: NDArray) -> None:
    """Gauss–Jordan in place, for a positive definite matrix."""
    for k in range(LANES):
        unit, per_pivot = load_real(identity, k * LANES), np.float32(1) / matrix[k, k]
        row = load_real(matrix, k * LANES)
        row = (row - unit * matrix[k, k] + unit) * per_pivot
        others = 1 - unit
        for i in range(LANES):
            store(matrix, i * LANES, load_real(matrix, i * LANES) * others - row * matrix[i, k])
        store(matrix, k * LANES, row)


@helper(fastmath=True)
def _centred(quads: NDArray, group: NDArray, out: NDArray) -> None:
    """The group's patches less their mean."""
    total = load_real(quads, SIDE * group[0])
    for k in range(1, len(group)):
        total += load_real(quads, SIDE * group[k])
    mean = total * (1 / len(group))
    for k in range(len(group)):
        store(out, k * LANES, load_real(quads, SIDE * group[k]) - mean)


@kernel(fastmath=True)
def shrink_groups(
    noisy: NDArray,
    pilot: NDArray,
    guide: NDArray,
    ys: NDArray,
    xs: NDArray,
    remoteness: NDArray,
    sigma: NDArray,
    variances: NDArray,
    sharpness: float,
    group: NDArray,
    patches: NDArray,
    squares: NDArray,
    removed: NDArray,
) -> None:
    """Add to `removed` the noise in the groups at `ys` × `xs`; count in its last plane.

    The noise's variance is `sigma`² times the plane's entry in `variances`. With C the group's
    covariance in `pilot`, in that unit, A = (C + I)⁻¹ picks out the directions of low singular
    value, at a fraction of the cost of an SVD. The polynomial 3A² − 2A³ does so more decisively,
    and `sharpness` is its share. `group`, `patches` and `squares` are work space, and
    ``squares[0]`` is the identity.
    """
    centred, noise = patches[0], patches[1]
    identity, a, square, cube = squares[0], squares[1], squares[2], squares[3]
    counts = removed[-1]
    for y in ys:
        for x in xs:
            _match(guide, y, x, remoteness, square.reshape(-1), group)
            level = sigma[y + SIDE // 2, x + SIDE // 2]
            for place in group:
                store(counts, SIDE * place, load_real(counts, SIDE * place) + 1)
            for plane in range(len(variances)):
                _centred(pilot[plane], group, centred)
                _product(centred, 1, LANES, centred, a)
                scale, trace = 1 / (len(group) * variances[plane] * level**2), 0.0
                for i in range(LANES):
                    trace += a[i, i]
                floor = 1 + _ROUNDING * scale * trace
                for at in range(0, LANES * LANES, LANES):
                    store(a, at, load_real(a, at) * scale + load_real(identity, at) * floor)
                _invert(a, identity)
                _product(a, LANES, 1, a, square)
                _product(square, LANES, 1, a, cube)
                for at in range(0, LANES * LANES, LANES):
                    decisive = 3 * load_real(square, at) - 2 * load_real(cube, at)
                    store(a, at, (1 - sharpness) * load_real(a, at) + sharpness * decisive)
                _centred(noisy[plane], group, centred)
                _product(centred, LANES, 1, a, noise)
                sums = removed[plane]
                for k in range(len(group)):
                    at = SIDE * group[k]
                    store(sums, at, load_real(sums, at) + load_real(noise, k * LANES))
