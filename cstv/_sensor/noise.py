"""The noise level, from the observation and its blur."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._blur import BlurLike, ForwardModel
from .._core.fourier import laplacian
from .._model.observation import Observation
from .noise_blocks import read_blocks
from .sample import blur_power, corners, patches

_MOST_WINDOWS, _QUIET_SHARE = 64, 0.15

# A blur that passes less than this share of power at most frequencies leaves no fine texture.
_DAMPED = 0.02
_ROUNDING = 1 / 255 / 12**0.5
# Compression hides the true level unless the blur is strong, and too low is the worse error.
_LEAST_COMPRESSED = 0.007
# Noise this much stronger at middle than at high frequencies is not white.
_TILT, _CLEAR_TILT = 1.45, 2.5
# Low frequencies this far above the higher ones hold a scene of fine texture, and not noise.
_MOST_HIDDEN = 8


@dataclass(frozen=True)
class Noise:
    """The noise of a picture."""

    level: float  # root mean square, per sample
    grey: bool  # whether the three channels are copies of one
    white: bool  # if not, `level` is that of white noise that would do as much harm
    # Its variance, up to a factor, at rising levels of brightness.
    brightness: ArrayLike = (0.0,)
    variance: ArrayLike = (1.0,)

    def relative(self, z: NDArray) -> NDArray:
        """The level at each sample of `z`, over `level`."""
        variance = np.asarray(self.variance)
        # Less spread than this is the scatter of the readings.
        if not variance.max() > 1.5 * variance.min():
            return np.ones((1, 1, 1), np.float32)
        local = np.interp(z, np.asarray(self.brightness), variance)
        return np.sqrt(local / local.mean()).astype(np.float32)


def estimate_noise(observed: ArrayLike, blur: BlurLike, *, mask: ArrayLike | None = None) -> float:
    """The standard deviation of the noise in `observed`; the arguments are those of `restore`.

    It is measured in flat 8×8 blocks of every brightness, at the frequencies that the blur damps
    most. Where compression or the camera has smoothed those, it is measured at the lowest
    frequencies that hold no picture instead, since that is the noise that deblurring amplifies.

    Parameters
    ----------
    observed, blur, mask
        As for `restore`.

    Returns
    -------
    float

    Examples
    --------
    >>> import cstv
    >>> noisy = np.random.default_rng(0).normal(0.5, 0.02, (200, 200, 3))
    >>> round(estimate_noise(noisy, cstv.Blur([[1.0]])), 3)
    0.02
    """
    seen = Observation.checked(observed, blur, mask)
    return measure_noise(seen.picture, seen.blur, seen.mask).level


def measure_noise(
    z: NDArray, blur: ForwardModel, mask: NDArray[np.bool_] | None, *, exact: bool = True
) -> Noise:
    """Choose among the readings of the noise, each of which some kind of picture misleads.

    If the blur may not be `exact`, only quiet places are read: its error looks like noise.
    """
    response = blur_power(blur, (32, 32))[1]
    damped = bool(np.median(response) < _DAMPED * response.max())
    read = read_blocks(z, blur, mask, damped)
    colour, value = math.sqrt(read.colour.mean()), math.sqrt(read.value.mean())
    # Without a blur, some bands of brightness may hold no flat block at all.
    flattest = math.sqrt(
        read.flattest_value.mean() if damped else np.quantile(read.flattest_value, 0.1)
    )

    @cache
    def hidden() -> float:
        level = _under_the_blur(z, blur, mask, 1.0 if exact else _QUIET_SHARE) if damped else 0.0
        rounding = _ROUNDING * read.brightness.max()
        seen = np.clip(math.sqrt(read.middle_value), rounding, max(value, 5 * rounding))
        return level if level < _MOST_HIDDEN * seen else 0.0

    if colour < 1e-6 * value and np.ptp(z[::16, ::16], axis=2).max() == 0:
        if (level := hidden()) > _CLEAR_TILT * flattest:
            return Noise(level / 3**0.5, grey=True, white=False)
        profile = (read.brightness, read.flattest_value) if damped else ()
        return Noise(flattest / 3**0.5, True, True, *profile)

    # Colour has less texture than value to be mistaken for noise, but a blur leaves none in either.
    level = max(colour, 0.75 * flattest) if damped else min(colour, 1.1 * value)
    near_rounding = read.high_colour < (2 * _ROUNDING) ** 2 and is_8_bit(z)
    # Only compression leaves colour smoother than its own rounding.
    compressed = near_rounding and np.median(read.flat_colour) < (0.85 * _ROUNDING) ** 2
    # Without a blur, the picture's own colour may lift the middle frequencies. So it does in a
    # computed picture with no noise at all, which is far smoother than any camera's.
    tilt = _TILT if response.mean() < 0.5 * response.max() else _CLEAR_TILT
    recorded = read.high_colour > (0.2 * _ROUNDING * read.brightness.max()) ** 2
    tilted = recorded and read.middle_colour > tilt**2 * read.high_colour
    if compressed or tilted or (near_rounding and hidden() > _CLEAR_TILT * level):
        # The middle frequencies hold some picture too, so a reading under the blur is the surer.
        is_read = hidden() and not compressed
        middle = 0.0 if is_read else math.sqrt(min(read.middle_value, 4 * read.middle_colour))
        return Noise(
            max(level, middle, hidden(), _LEAST_COMPRESSED if compressed else 0.0),
            grey=False,
            white=False,
        )
    return Noise(level, False, True, read.brightness, read.colour)


def is_8_bit(z: NDArray) -> bool:
    """Whether the samples are whole multiples of 1/255."""
    levels = 255 * z[:: max(len(z) // 64, 1), :: max(z.shape[1] // 64, 1)]
    return 1 <= levels.max() <= 255 and not (abs(levels - np.rint(levels)) > 1e-3).any()


def _under_the_blur(
    z: NDArray, blur: ForwardModel, mask: NDArray[np.bool_] | None, share: float
) -> float:
    """The level in value at the lowest frequencies where the blur leaves no picture; 0 if none."""
    rows, cols = (min(max(64, 5 * t), side) for t, side in zip(blur.taps, z.shape, strict=False))
    if min(rows, cols) < 32:
        return 0.0
    where = corners(z.shape, (rows, cols), _MOST_WINDOWS, step=0.5)
    windows = patches(z, (rows, cols), where)
    if mask is not None:
        windows = windows[patches(mask, (rows, cols), where).all(axis=(1, 2, 3))]
    if not len(windows):
        return 0.0
    values = windows.sum(axis=1, dtype=np.float64) / 3**0.5
    taper = np.outer(np.hanning(rows + 2)[1:-1], np.hanning(cols + 2)[1:-1])
    taper /= np.linalg.norm(taper)
    spectra = np.fft.rfft2((values - values.mean(axis=(1, 2), keepdims=True)) * taper)
    powers = abs(spectra) ** 2
    activity = (powers * laplacian((rows, cols))).sum(axis=(1, 2))
    power = powers[activity <= np.quantile(activity, share)].mean(axis=0)

    # Photographs fall off at least as fast as 1/|∇|²; the taper smears the blur's zeros.
    roughness, response = laplacian((rows, cols)), blur_power(blur, (rows, cols))[1]
    smear = np.fft.irfft2(abs(np.fft.rfft2(taper)) ** 2, (rows, cols))
    response = np.fft.rfft2(np.fft.irfft2(response, (rows, cols)) * smear).real
    varies = roughness > (5 * np.pi / min(rows, cols)) ** 2
    power, roughness, response = power[varies], roughness[varies], response[varies]
    shape = np.maximum(response, 1e-12 * response.max()) / roughness
    passband = shape >= np.quantile(shape, 0.97)
    signal = shape * np.median(power[passband] / shape[passband])

    by_frequency = np.argsort(roughness)
    power, signal, count = power[by_frequency], signal[by_frequency], len(power) // 16
    level = np.median(power[:count])
    for _ in range(20):
        empty = power[signal < 0.3 * level][:count]
        if len(empty) < count:
            return 0.0
        level = np.median(empty)
    return float(np.sqrt(level))
