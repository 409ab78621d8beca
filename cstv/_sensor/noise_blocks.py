"""Readings of the noise from 8×8 blocks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._blur import ForwardModel
from .._core.colour import P
from .._core.fourier import laplacian
from .sample import blur_power, corners, patches

_BLOCK, _MOST_BLOCKS = 8, 6000
_MOST_BANDS, _BLOCKS_PER_BAND = 8, 100


class Readings(NamedTuple):
    """Variances of colour and of value."""

    # In equally large bands of brightness, as a camera's noise grows with the light.
    brightness: NDArray
    colour: NDArray
    flat_colour: NDArray
    value: NDArray
    flattest_value: NDArray
    # In the flattest blocks of all, at middle and at high frequencies: white noise has them equal.
    middle_colour: float = 0.0
    high_colour: float = 0.0
    middle_value: float = 0.0


def read_blocks(
    z: NDArray, blur: ForwardModel, mask: NDArray[np.bool_] | None, damped: bool
) -> Readings:
    """The power of the DCT coefficients that hold least picture, in the flat blocks of each band.

    Flatness is judged on other coefficients, so choosing flat blocks does not favour quiet noise
    (after Ponomarenko and others, 2007). If the blur has `damped` all texture, most blocks will do.
    """
    shape = min(_BLOCK, z.shape[0]), min(_BLOCK, z.shape[1])
    where = corners(z.shape, shape, _MOST_BLOCKS, step=1 if z.size > 30_000 else 0.5)
    # On JPEG's own grid, the edges of its blocks are not mistaken for white noise.
    where = [lines // _BLOCK * _BLOCK for lines in where] if z.size > 30_000 else where
    blocks = patches(z, shape, where).astype(np.float64)
    valid = np.ones(blocks.shape, bool) if mask is None else patches(mask, shape, where)
    if shape == (1, 1) or not valid.any():
        return Readings(*np.zeros((5, 1)))
    known = np.where(valid, blocks, 0)
    means = known.sum(axis=(2, 3), keepdims=True) / np.maximum(
        valid.sum(axis=(2, 3), keepdims=True), 1
    )
    blocks = np.where(valid, blocks, means)
    low, high = blocks[valid].min(), blocks[valid].max()
    # Missing, clipped and painted-in samples carry no noise.
    spoilt = (~valid | (blocks == low) | (blocks == high)).mean(axis=(1, 2, 3))
    spoilt[np.ptp(blocks, axis=(2, 3)).max(axis=1) == 0] = 1
    usable = spoilt <= max(np.quantile(spoilt[spoilt < 1], 0.2) if spoilt.min() < 1 else 1, 0.01)
    down, across = (dct_matrix(side) for side in shape)
    transformed = (down @ blocks[usable] @ across.T).reshape(-1, 3, shape[0] * shape[1])
    squares = (P @ transformed) ** 2 / max(valid[usable].mean(), 0.01)

    expected = _expected_signal(blur, shape).ravel()
    order = np.argsort(expected)[:-1]
    quiet = max(len(order) // 4, 1)

    def variance(group: NDArray, share: float) -> float:
        activity = group[:, order[quiet : 3 * quiet]].sum(axis=1)
        flattest = np.argsort(activity)[: max(int(share * len(group)), 32)]
        return float(group[flattest][:, order[:quiet]].mean())

    brightness = means[usable].mean(axis=(1, 2, 3))
    count = min(max(len(brightness) // _BLOCKS_PER_BAND, 1), _MOST_BANDS)
    readings = []
    for band in np.array_split(np.argsort(brightness), count):
        colour, value = squares[band, :2].mean(axis=1), squares[band, 2]
        shares = (colour, 0.9 if damped else 0.2), (colour, 0.2), (value, 0.2), (value, 0.03)
        levels = (variance(*share) for share in shares)
        readings.append((brightness[band].mean(), *levels))
    by_frequency = (
        _by_frequency(squares, expected) if shape == (_BLOCK, _BLOCK) and count > 1 else ()
    )
    return Readings(*np.transpose(readings), *by_frequency)


def _by_frequency(squares: NDArray, expected: NDArray) -> tuple[float, float, float]:
    radius = np.hypot(*np.mgrid[:_BLOCK, :_BLOCK]).ravel()
    low, middle, high = (radius > 0) & (radius < 2.5), (radius > 2.5) & (radius < 4.3), radius > 6.5
    colour, value = (
        group[np.argsort(group[:, low].sum(axis=1))[: max(len(group) // 10, 64)]]
        for group in (squares[:, :2].mean(axis=1), squares[:, 2])
    )
    # Take out as much picture as the low frequencies can account for.
    picture = colour[:, low].mean() * expected[middle].mean() / expected[low].mean()
    return (
        max(colour[:, middle].mean() - picture, 0),
        colour[:, high].mean(),
        value[:, middle].mean(),
    )


def dct_matrix(side: int) -> NDArray:
    waves = np.cos(np.pi * np.outer(np.arange(side), np.arange(side) + 0.5) / side)
    return waves / np.linalg.norm(waves, axis=1, keepdims=True)


def _expected_signal(blur: ForwardModel, shape: tuple[int, int]) -> NDArray:
    """The power of a blurred photograph in each DCT coefficient of a block, up to a factor."""
    fine = 8 * shape[0], 8 * shape[1]
    signal = blur_power(blur, fine)[1] / (laplacian(fine) + 1e-3)
    # A cosine holds both signs of its vertical frequency, and leaks into its neighbours.
    folded = (signal + np.roll(signal[::-1], 1, axis=0))[: fine[0] // 2 + 1]
    down, across = (
        np.sinc((np.arange(4 * side + 1) / 4 - np.arange(side)[:, None]) / 2) ** 2 for side in shape
    )
    expected = down @ folded @ across.T
    expected[0, 0] = np.inf
    return expected
