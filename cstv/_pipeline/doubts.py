"""Warnings of input that is valid but looks mistaken, each with its cause and its cure."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur
from .._model.result import Result
from .._sensor.capture import Capture
from .options import Options

_GAIN_RANGE = 0.9, 1.1
# Past this error of the blur, restoring gains about a decibel, and may lose one.
_POOR_BLUR = 0.11
_ERROR_PER_STEP = 0.01  # JPEG's own error passes for the blur's
# A result rings if this share of it lies this far outside the picture's own range.
_RINGING_SHARE, _RINGING_REACH, _LOPSIDED = 0.01, 0.3, 10


def warn(doubts: Iterable[str]) -> None:
    """Warn the caller of the public function that calls this."""
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)


def of_arguments(capture: Capture, options: Options) -> Iterator[str]:
    """Numbers on another scale than the picture's, which is mostly that of 0 to 255."""
    if not (samples := _samples(capture, capture.pixels)).size:
        return
    top, given = float(abs(samples).max()), options.given
    white = 1.0 if 0.05 < top <= 1 else top
    for name, value, most in (
        ("noise", given.noise, 0.5 * white),
        ("saturated", options.saturated, 2 * white),
    ):
        if value is not None and value > most > 0:
            cure = f"on a scale to 255, give {value / 255:.3g}" if top < 2 else "use its units"
            yield f"{name} is {value:g}, but the picture only reaches {top:.3g}: {cure}"
    if options.linear and top > 20 and not capture.is_light:
        yield f"linear needs white at 1, but the picture reaches {top:.3g}: divide it by its white"


def of_blur(blur: object) -> Iterator[str]:
    """The usual faults of a measured point-spread function."""
    if not isinstance(blur, Blur):
        return
    used = [blur.kernels[i][j] for i, j in zip(*np.nonzero(blur.weights), strict=True)]
    low, high = _GAIN_RANGE
    sums, gains = [kernel.sum() for kernel in used], blur.stencil.sum(axis=(1, 2, 3))
    odd = max(sums, key=lambda total: abs(total - 1))
    if not (low < odd < high or low < gains.mean() < high):
        yield (
            f"the kernel sums to {odd:.3g}, not 1, so the result's brightness will change: "
            "divide the kernel by its sum"
        )
    if any(map(_is_wrapped, used)):
        yield (
            "the kernel's peak lies in its corners, as an FFT wants it, but it must be centred: "
            "apply numpy.fft.fftshift to it"
        )
    elif (share := max(map(_background, used))) > 0.05:
        yield (
            f"{100 * share:.0f}% of the kernel is a flat background, such as a camera's offset, "
            "which will make the result ring: subtract the level of its border from it"
        )


def of_result(capture: Capture, result: Result) -> Iterator[str]:
    """Signs that a result is worse than the picture it came from."""
    findings = result.findings
    if findings.estimate and not result.iterations:
        return
    named = findings.estimate is None
    cure = "check it, refine it, or name none to have it found" if named else "compare the two"
    if findings.left_alone > 0.5 and not getattr(result.blur, "found", False):
        yield f"most of the picture is sharper than this blur allows, and was left alone: {cure}"
    elif named and findings.blur_error > _POOR_BLUR + _ERROR_PER_STEP * (findings.jpeg_step or 0):
        yield f"the blur fits poorly, so the result may be no better than the picture: {cure}"
    elif result.converged and (before := _samples(capture, capture.pixels)).size:
        after = _samples(capture, result.image) * getattr(result.blur, "gain", np.nan)
        reach = (0.5 + _RINGING_REACH) * max(np.ptp(before), 0.1 * abs(before).max())
        # Ripples go both ways; fine print or stars regain their contrast on one side only.
        swing = after - (before.max() + before.min()) / 2
        above, below = np.mean(swing > reach), np.mean(swing < -reach)
        wild = min(above + below, _LOPSIDED * min(above, below))
        if reach and wild > _RINGING_SHARE and result.findings.clipped == 0:
            yield (
                f"{100 * wild:.2g}% of the result lies far outside the picture's range, so it may "
                "ring and be worse than the picture: check the blur, or raise the strength"
            )


def _samples(capture: Capture, pixels: NDArray) -> NDArray:
    step = max(max(pixels.shape[:2]) // 512, 1)
    some = np.atleast_3d(pixels[::step, ::step])
    return some if capture.mask is None else some[capture.mask[::step, ::step].all(axis=2)]


def _is_wrapped(kernel: NDArray) -> bool:
    """Whether the kernel is far more compact with its corners moved to the middle."""
    if max(kernel.shape) < 5:
        return False

    def width(weights: NDArray) -> float:
        down, across = (np.arange(side) - side // 2 for side in weights.shape)
        return float((weights * np.add.outer(down**2, across**2)).sum())

    weights = (kernel - np.median(kernel)).clip(0) ** 2
    peak_at_origin = kernel[0, 0] >= 0.5 * kernel.max()
    return bool(peak_at_origin and 4 * width(np.fft.fftshift(weights)) < width(weights))


def _background(kernel: NDArray) -> float:
    """The share of a peaked kernel that stands on a level common to its corners and sides."""
    if min(kernel.shape) < 7 or kernel.sum() <= 0:
        return 0.0
    level = float(np.median(np.r_[kernel[0], kernel[-1], kernel[:, 0], kernel[:, -1]]))
    corners = np.mean(
        [
            kernel[i, j].mean()
            for i in (slice(2), slice(-2, None))
            for j in (slice(2), slice(-2, None))
        ]
    )
    flat = 0.9 * level < corners and level < 0.3 * kernel.max() and np.median(kernel) < 1.5 * level
    return level * kernel.size / float(kernel.sum()) if flat else 0.0
