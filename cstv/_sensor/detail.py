"""Where a picture has contrast that its blur has damped, and where it is sharper than the blur."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur
from .._core.checks import Floats
from .._core.fourier import fast_side, laplacian
from .model_error import grey_response

_ERASED = 0.01  # A frequency with less response than this, all around it, is as good as erased.
# Detail counts as sharp only past these multiples of what the blur and the noise leave there.
_OVER_BLUR, _OVER_NOISE = 6, 4
_LEAST_DISTINCTION = 20


class Detail(NamedTuple):
    """Maps of shape (H, W)."""

    contrast: Floats  # the local root mean square of the frequencies that the blur damps
    sharpness: Floats  # 0 where the blur fits, and about 1 where the picture is not blurred at all


def local_detail(grey: Floats, blur: Blur, noise: float) -> Detail:
    """Read both maps off one plane, which has white noise of this level."""
    side, (rows, cols) = max(blur.taps), grey.shape
    pad = side + 8
    shape = fast_side(rows + 2 * pad), fast_side(cols + 2 * pad)
    padding = (pad, shape[0] - rows - pad), (pad, shape[1] - cols - pad)
    padded = np.pad((grey - grey.mean()).astype(np.float32), padding, "symmetric")
    spectrum = np.fft.rfft2(padded, norm="ortho")
    damped, erased, window, blurred, sharp = _filters(blur, shape)
    # The mirrored padding is no blurred picture, and spoils a rim inside the frame.
    rim = min(side // 2 + 2, rows // 4, cols // 4)
    trusted = np.zeros(shape, np.float32)
    trusted[pad + rim : pad + rows - rim, pad + rim : pad + cols - rim] = 1

    def local_power(gains: NDArray, counted: NDArray | int) -> Floats:
        part = np.fft.irfft2(spectrum * gains, shape, norm="ortho")
        power = np.fft.rfft2(counted * part**2, norm="ortho")
        smooth = np.fft.irfft2(power * window, shape, norm="ortho")
        return np.maximum(smooth[pad : pad + rows, pad : pad + cols], 0)

    contrast = local_power(damped, 1)
    if not sharp > _LEAST_DISTINCTION * blurred + 1e-3:
        return Detail(np.sqrt(contrast), np.zeros_like(contrast))
    expected = _OVER_BLUR * blurred * contrast + _OVER_NOISE * noise**2 * float(np.mean(erased**2))
    excess = np.maximum(local_power(erased, trusted) - expected, 0)
    return Detail(np.sqrt(contrast), excess / (sharp * (contrast + 4 * noise**2) + 1e-30))


@lru_cache(2)  # Tiles share them.
def _filters(blur: Blur, shape: tuple[int, int]) -> tuple[NDArray, NDArray, NDArray, float, float]:
    """For what is damped, what is erased, and local means.

    Also the ratio of the first two's powers in a photograph, with the blur and without.
    """
    side, roughness = max(blur.taps), laplacian(shape).astype(np.float32)
    response = grey_response(blur, shape).astype(np.float32)
    damped, erased = 1 - np.minimum(response, 1), _erased(response, shape, side)

    def share(passed: NDArray | int) -> float:
        power = passed / (roughness + 1e-3)
        return float((power * erased**2).sum() / ((power * damped**2).sum() + 1e-20))

    window = np.exp(-roughness * max(2.0, side / 4) ** 2 / 2)
    return damped, erased.astype(np.float32), window, share(response), share(1)


def _erased(response: NDArray, shape: tuple[int, int], side: int) -> NDArray:
    """A filter for wide stop bands only: one for narrow zeros would reach too far."""
    down, across = (np.fft.fftfreq(length, 1 / length) for length in shape)
    window = np.exp(-np.add.outer(down**2, across**2) / (2 * (side / 3) ** 2))
    envelope = np.fft.rfft2(np.fft.irfft2(response, shape) * window).real
    return 1 / (1 + (np.maximum(envelope, response) / _ERASED) ** 2)
