"""The error that JPEG leaves, from a file's quantisation table or else from the pixels."""

import numpy as np
from numpy.typing import NDArray

from .._core.checks import Floats
from .noise_blocks import dct_matrix
from .sample import corners, patches

_LUMA = np.array([0.299, 0.587, 0.114])
# Deblurring amplifies the error at these, the lowest frequencies; the others hold little picture.
_LOW = np.s_[[0, 1, 1, 0, 2, 1, 2, 0, 3], [1, 0, 1, 2, 0, 2, 1, 3, 0]]
_STEPS = np.arange(2, 64)
_MOST_BLOCKS, _LEAST_BLOCKS = 1500, 40


def step_of_table(luma: NDArray) -> float:
    """The typical quantisation step of an 8×8 table, in levels of 255."""
    return float(np.sqrt(np.mean(np.square(luma[_LOW], dtype=float))))


def step_of_pixels(z: Floats) -> float | None:
    """The same for a decoded JPEG, whose coefficients are multiples of it; otherwise None."""
    sample = 255 * z[:: max(len(z) // 64, 1), :: max(z.shape[1] // 64, 1)]
    if min(z.shape[:2]) < 32 or sample.max() > 255.5 or abs(sample - np.rint(sample)).max() > 1e-3:
        return None
    luma = z[:1024, :1024] @ (255 * _LUMA).astype(z.dtype)
    # A picture that was cropped or turned has its blocks elsewhere.
    for top, left in dict.fromkeys([(0, 0), (_first_edge(luma), _first_edge(luma.T))]):
        part = z[top:, left:]
        where = [lines // 8 * 8 for lines in corners(part.shape, (8, 8), _MOST_BLOCKS)]
        blocks = np.tensordot(patches(part, (8, 8), where), 255 * _LUMA, (1, 0))
        # Print and patterns repeat their blocks, whose coefficients then agree by no chance.
        blocks = np.unique(blocks, axis=0)
        transformed = dct_matrix(8) @ blocks @ dct_matrix(8).T
        steps = [step for values in transformed.T[_LOW] if (step := _common_step(values))]
        if len(steps) >= 3:
            return float(np.median(steps))
    return None


def _first_edge(luma: Floats) -> int:
    """The row, of the first eight, at which blocks seem to start."""
    jumps = np.minimum(abs(np.diff(luma, 3, axis=0)), 4).mean(axis=1)
    return (int(np.argmax(jumps[: len(jumps) // 8 * 8].reshape(-1, 8).mean(axis=0))) + 2) % 8


def _common_step(values: NDArray) -> int | None:
    sizes = abs(values)[:, None]
    # Small values are multiples of anything, and are left out.
    counted = sizes > np.maximum(_STEPS / 2, 3)
    counts = counted.sum(axis=0)
    fit = (np.cos(2 * np.pi / _STEPS * sizes) * counted).sum(axis=0) / np.maximum(counts, 1)
    clear = (counts >= _LEAST_BLOCKS) & (fit > np.maximum(0.25, 4 / np.sqrt(counts + 1)))
    return int(_STEPS[np.argmax(fit * clear)]) if clear.any() else None
