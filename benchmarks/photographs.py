"""Test pictures for the restoration benchmarks, blurred without the package's own code."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage, signal

import cstv

MODES = {"periodic": "wrap", "reflect": "reflect", "zero": "constant", "unknown": "reflect"}


def read_folder(folder: Path) -> dict[str, np.ndarray]:
    """Every picture in `folder`, as float32 in [0, 1]."""
    paths = sorted(p for p in folder.iterdir() if p.suffix.lower() in (".jpg", ".png", ".tif"))
    return {p.stem: np.asarray(Image.open(p).convert("RGB"), np.float32) / 255 for p in paths}


def observe(
    sharp: np.ndarray, blur: cstv.Blur, noise: float, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The truth and its noisy blur by scipy.ndimage, cropped if the boundary is unknown."""
    blurred = np.zeros_like(sharp)
    for i, j in zip(*np.nonzero(blur.weights), strict=True):
        part = ndimage.convolve(sharp[..., j], blur.kernels[i][j], mode=MODES[blur.boundary])
        blurred[..., i] += blur.weights[i, j] * part
    if blur.boundary == "unknown":
        rows, cols = (taps // 2 for taps in blur.stencil.shape[2:])
        inside = np.s_[rows : sharp.shape[0] - rows, cols : sharp.shape[1] - cols]
        sharp, blurred = sharp[inside], blurred[inside]
    grain = np.random.default_rng(seed).standard_normal(sharp.shape, dtype=sharp.dtype)
    return sharp, blurred + noise * grain


def psnr(truth: np.ndarray, picture: np.ndarray) -> float:
    """In decibels, over all channels, without clipping."""
    return float(-10 * np.log10(np.mean((picture - truth) ** 2, dtype=np.float64)))


def best_shift(middle: np.ndarray, picture: np.ndarray) -> tuple[int, int]:
    """The top and left of the part of `picture` that is most like the smaller `middle`."""
    middle, picture = (np.atleast_3d(one).astype(np.float64) for one in (middle, picture))
    correlate = partial(signal.fftconvolve, mode="valid")
    cross = correlate(picture, middle[::-1, ::-1], axes=(0, 1)).sum(axis=2)
    misfit = correlate((picture**2).sum(axis=2), np.ones(middle.shape[:2])) - 2 * cross
    top, left = np.unravel_index(misfit.argmin(), misfit.shape)
    return int(top), int(left)


def aligned_psnr(sharp: np.ndarray, picture: np.ndarray, drop: int = 15, reach: int = 5) -> float:
    """Without `drop` pixels on each side, at the best bilinear shift in quarter pixels.

    A blurred picture does not say where its sharp one lies, so a shift is no error.
    """
    truth, picture, first = sharp[drop:-drop, drop:-drop], picture.clip(0, 1), drop - reach

    def error(top: int, left: int) -> np.ndarray:
        return (
            picture[first + top :, first + left :][: len(truth), : truth.shape[1]] - truth
        ).ravel()

    y, x = best_shift(truth, picture[first:-first, first:-first])
    errors = np.array([error(y + i, x + j) for i, j in product((-1, 0, 1), repeat=2)], float)
    shares = (1 - abs(np.arange(-3, 4)[:, None] / 4 - [-1, 0, 1])).clip(0)
    blends = np.kron(shares, shares)
    least = (blends @ (errors @ errors.T) * blends).sum(1).min() / truth.size
    return float(-10 * np.log10(max(least, 1e-12)))
