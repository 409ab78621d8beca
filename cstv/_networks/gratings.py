"""Where a picture is only a few waves. Blur just dims those, and the network runs wild on them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

_SIDE, _FADE = 64, 8  # of a window, and of a rim around it
_PEAKS, _SHARE = 18, 0.8  # Under a Hann window, so many frequencies hold that much of two waves.
_LONGEST = 18  # pixels: a longer period could be a soft edge's


def slope_power(grey: NDArray) -> NDArray:
    """The power spectrum of the gradient, over the last two axes."""
    window = np.outer(*(np.hanning(side - 1).astype(np.float32) for side in grey.shape[-2:]))
    slopes = np.diff(grey, axis=-2)[..., 1:], np.diff(grey, axis=-1)[..., 1:, :]
    return np.sum([abs(fft.rfft2(one * window)) ** 2 for one in slopes], axis=0)


def outside_gratings(picture: NDArray) -> NDArray | None:
    """(H, W): 0 in each window that holds only a fine pattern, fading to 1. None if none does."""
    if min(picture.shape[:2]) < _SIDE:
        return None
    kept = np.ones(picture.shape[:2], np.float32)
    tops, lefts = (np.r_[0 : n - _SIDE : _SIDE // 2, n - _SIDE] for n in picture.shape[:2])
    is_fine = np.hypot(fft.fftfreq(_SIDE - 1)[:, None], fft.rfftfreq(_SIDE - 1)) > 1 / _LONGEST
    for top in tops:
        band = picture[top : top + _SIDE].mean(axis=2, dtype=np.float32)
        power = slope_power(sliding_window_view(band, (_SIDE, _SIDE))[0, lefts])
        peaks = np.partition(power[:, is_fine], -_PEAKS)[:, -_PEAKS:].sum(axis=1)
        for left in lefts[peaks > _SHARE * power.sum(axis=(1, 2))]:
            (rows, down), (cols, across) = map(_cover, (top, left), picture.shape)
            kept[rows, cols] *= 1 - np.outer(down, across)
    return None if kept.all() else kept


def _cover(first: int, length: int) -> tuple[slice, NDArray]:
    """The lines of a window and its rim, and how fully it covers each."""
    lines = np.arange(max(first - _FADE, 0), min(first + _SIDE + _FADE, length))
    outside = np.maximum(first - lines, lines - (first + _SIDE - 1)).clip(0)
    return slice(lines[0], lines[-1] + 1), 1 - outside / _FADE
