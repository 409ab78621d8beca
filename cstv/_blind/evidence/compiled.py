"""The search's passes over float32 planes and their spectra. Differences are periodic."""

import numpy as np
from numpy.typing import NDArray

from qla.runtime import helper, kernel

from ..._core.fft_kernels import PAIR, Plan, across, backward_down, forward_down
from ..._core.simd import LANES, conj, load, load_real, paired, store, unpaired


@kernel(fastmath=True)
def unpack(packed: NDArray, spectrum: NDArray) -> None:
    """From the solver's layout to one with a row for each horizontal frequency."""
    rows, width = spectrum.shape
    for row in range(rows):
        for block in range(len(packed)):
            pack = load(packed, (block * packed.shape[2] + row) * PAIR)
            store(spectrum, row * width + block * PAIR, paired(pack))


@kernel(fastmath=True)
def pack(spectrum: NDArray, factor: float, packed: NDArray) -> None:
    """Back again, conjugated and scaled as the inverse transform needs it."""
    rows, width = spectrum.shape
    for row in range(rows):
        for block in range(len(packed)):
            pack = unpaired(load(spectrum, row * width + block * PAIR))
            store(packed, (block * packed.shape[2] + row) * PAIR, conj(pack) * factor)


@helper(fastmath=True)
def _blend(
    packed: NDArray, data: NDArray, passed: NDArray, hold: NDArray, weight: float, factor: float
) -> None:
    """Like `pack`, for (data + weight·packed) / (passed + weight·hold). `data` is packed."""
    rows, width = passed.shape
    for block in range(len(packed)):
        for row in range(rows):
            at, plain = (block * packed.shape[2] + row) * PAIR, row * width + block * LANES
            below = load_real(passed, plain) + weight * load_real(hold, plain)
            above = conj(load(packed, at)) * weight + load(data, at)
            store(packed, at, above * (factor / below))


@kernel(fastmath=True)
def steep_slopes(plane: NDArray, least: float, slopes: NDArray) -> None:
    """The differences down and across, or zero where their squares sum to less than `least`."""
    rows, cols = plane.shape
    for i in range(rows):
        here, below = plane[i], plane[(i + 1) % rows]
        down, along = slopes[0, i], slopes[1, i]
        for j in range(cols - 1):
            along[j] = here[j + 1] - here[j]
        along[cols - 1] = here[0] - here[cols - 1]
        for j in range(cols):
            a, b = below[j] - here[j], along[j]
            kept = np.float32(a * a + b * b >= least)
            down[j], along[j] = kept * a, kept * b


@kernel(fastmath=True)
def gather_slopes(slopes: NDArray, plane: NDArray) -> None:
    """The transpose of taking differences."""
    rows, cols = plane.shape
    for i in range(rows):
        above, down, along, out = slopes[0, i - 1], slopes[0, i], slopes[1, i], plane[i]
        out[0] = above[0] - down[0] + along[cols - 1] - along[0]
        for j in range(cols - 1):
            out[j + 1] = above[j + 1] - down[j + 1] + along[j] - along[j + 1]


@kernel(fastmath=True)
def combine(
    slopes: NDArray, own: float, other: NDArray, share: float, unit: float, top: int, bins: NDArray
) -> None:
    """slopes ← own·slopes + share·other; and their lengths in whole `unit`s, up to `top`."""
    for i in range(len(bins)):
        a, b = own * slopes[0, i] + share * other[0, i], own * slopes[1, i] + share * other[1, i]
        slopes[0, i], slopes[1, i] = a, b
        length = np.sqrt(a * a + b * b) / unit
        bins[i] = length if length < top else top


@kernel(fastmath=True)
def shrink_into(
    total: NDArray, kept: float, slopes: NDArray, factors: NDArray, bins: NDArray
) -> None:
    """total ← kept·total + factors[bins]·slopes."""
    for i in range(len(bins)):
        factor = factors[bins[i]]
        total[0, i] = kept * total[0, i] + factor * slopes[0, i]
        total[1, i] = kept * total[1, i] + factor * slopes[1, i]


@kernel(fastmath=True)
def split(
    planes: NDArray,
    system: tuple[NDArray, NDArray, NDArray],
    weights: NDArray,
    price: float,
    taps: tuple[int, int],
    packed: NDArray,
    plans: tuple[Plan, Plan, NDArray],
) -> None:
    """Improve the first of three `planes`: a step in space and a `_blend` for each of `weights`.

    With a `price` for each edge pixel it becomes a cartoon. With none, ADMM leaves in the second a
    kernel that is positive, and zero past the first `taps`. One loop serves both, to keep compiling
    short. So many small transforms would cost more to call than to do.
    """
    (data, passed, hold), (down, along, work) = system, plans
    first, strips, factor = np.intp(0), packed.shape[2] // PAIR, np.float32(1 / planes[0].size)
    solved, spare = planes[:1], planes[1:]
    for weight in weights:
        if price:
            steep_slopes(solved[0], price / weight, spare)
            gather_slopes(spare, solved[0])
        forward_down(solved, packed, down, work, first, strips)
        across(packed, along, work, first, len(packed))
        _blend(packed, data, passed, hold, weight, factor)
        across(packed, along, work, first, len(packed))
        backward_down(packed, solved, down, work, first, strips)
        if not price:
            _project(solved[0], spare[0], spare[1], taps)


@helper(fastmath=True)
def _project(solved: NDArray, best: NDArray, dual: NDArray, taps: tuple[int, int]) -> None:
    """Over-relaxed by 1.6. `solved` becomes what the next solve is drawn to."""
    for i in range(len(best)):
        for j in range(best.shape[1]):
            total = dual[i, j] + np.float32(1.6) * solved[i, j] - np.float32(0.6) * best[i, j]
            tap = total if total > 0 and i < taps[0] and j < taps[1] else np.float32(0)
            best[i, j], dual[i, j], solved[i, j] = tap, total - tap, tap + tap - total
