"""How close a picture is to a reference: PSNR, SSIM, MSE and CIEDE2000.

Pictures are (H, W, 3) or (H, W): floats with 1 as white, which are not clipped, or unsigned
8- or 16-bit integers. Each metric works in bands of rows, so its memory does not grow with H.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._stored import Stored
from .checks import stored_picture

_BAND_PIXELS = 1 << 20
_SSIM_RADIUS = 5


@dataclass(frozen=True)
class Comparison(Stored):
    """The four metrics of `compare`.

    Attributes
    ----------
    psnr
        Peak signal-to-noise ratio in dB. Higher is better; identical pictures give infinity.
    ssim
        Structural similarity, averaged over the channels. Identical pictures give 1.
    mse
        Mean squared error over all pixels and channels.
    ciede2000
        Mean colour difference, taking the pictures for sRGB. About 1 is just visible.
    """

    psnr: float
    ssim: float
    mse: float
    ciede2000: float

    def __str__(self) -> str:
        return (
            f"PSNR {self.psnr:.2f} dB, SSIM {self.ssim:.4f}, MSE {self.mse:.3e}, "
            f"CIEDE2000 {self.ciede2000:.3f}"
        )


def compare(reference: ArrayLike, image: ArrayLike) -> Comparison:
    """PSNR, SSIM, MSE and CIEDE2000 of `image` against `reference`.

    Parameters
    ----------
    reference, image
        Both (H, W, 3) or (H, W): floats with 1 as white, or unsigned 8- or 16-bit integers.

    Returns
    -------
    Comparison
        The four figures. Its ``str`` is one line.

    References
    ----------
    Wang, Bovik, Sheikh and Simoncelli, "Image quality assessment: from error visibility to
    structural similarity", IEEE Trans. Image Process. 13 (2004).

    Examples
    --------
    >>> import numpy as np
    >>> print(compare(np.full((16, 16, 3), 0.5), np.full((16, 16, 3), 0.6)))
    PSNR 20.00 dB, SSIM 0.9836, MSE 1.000e-02, CIEDE2000 8.862
    """
    error = mse(reference, image)
    return Comparison(_decibels(error), ssim(reference, image), error, ciede2000(reference, image))


def mse(reference: ArrayLike, image: ArrayLike) -> float:
    """Mean of (image − reference)² over all pixels and channels.

    >>> mse([[0.0, 0.0]], [[0.5, 0.0]])
    0.125
    """
    first, second = _checked_pair(reference, image)
    return sum(float(np.sum((a - b) ** 2)) for a, b in _bands(first, second)) / first.size


def psnr(reference: ArrayLike, image: ArrayLike) -> float:
    """Peak signal-to-noise ratio −10·log10(MSE) in dB; infinite for identical pictures.

    >>> round(psnr([[0.0]], [[0.01]]), 6)
    40.0
    """
    return _decibels(mse(reference, image))


def ssim(reference: ArrayLike, image: ArrayLike) -> float:
    """Structural similarity, averaged over the channels, with Wang et al.'s (2004) window.

    The mean of (2μxμy + c1)(2σxy + c2) / ((μx² + μy² + c1)(σx² + σy² + c2)) over 11×11 Gaussian
    windows of σ = 1.5, with c1 = 0.01² and c2 = 0.03².

    >>> ssim([[0.2, 0.7]], [[0.2, 0.7]])
    1.0
    """
    from skimage.metrics import structural_similarity

    first, second = _checked_pair(reference, image)
    radius = min(_SSIM_RADIUS, (min(first.shape[:2]) - 1) // 2)
    scores, rows = [], []
    for a, b in _bands(first, second, overlap=2 * radius):
        scores.append(
            structural_similarity(
                a,
                b,
                win_size=2 * radius + 1,
                data_range=1.0,
                channel_axis=2 if a.ndim == 3 else None,
                gaussian_weights=True,
                sigma=1.5,
                use_sample_covariance=False,
            )
        )
        rows.append(len(a) - 2 * radius)
    return float(np.average(scores, weights=rows))


def ciede2000(reference: ArrayLike, image: ArrayLike) -> float:
    """Mean CIEDE2000 colour difference ΔE00 of two sRGB pictures; about 1 is just visible.

    >>> round(ciede2000([[0.0]], [[1.0]]))
    100
    """
    from skimage.color import deltaE_ciede2000, gray2rgb, rgb2lab

    first, second = _checked_pair(reference, image)
    total = 0.0
    for pair in _bands(first, second):
        labs = (rgb2lab(band if band.ndim == 3 else gray2rgb(band)) for band in pair)
        total += float(np.sum(deltaE_ciede2000(*labs)))
    return total / (first.shape[0] * first.shape[1])


def _decibels(error: float) -> float:
    return -10 * math.log10(error) if error else math.inf


def _checked_pair(reference: ArrayLike, image: ArrayLike) -> tuple[NDArray, NDArray]:
    first = stored_picture("the reference", reference, grey=True)
    second = stored_picture("the image", image, grey=True)
    if first.shape != second.shape:
        raise ValueError(f"the pictures differ in shape: {first.shape} and {second.shape}")
    return first, second


def _bands(first: NDArray, second: NDArray, overlap: int = 0) -> Iterator[tuple[NDArray, NDArray]]:
    """The same rows of both pictures in float64; neighbouring bands share `overlap` rows."""
    step = max(1, _BAND_PIXELS // first.shape[1])
    for top in range(0, len(first) - overlap, step):
        rows = slice(top, top + step + overlap)
        yield _unit_floats(first[rows]), _unit_floats(second[rows])


def _unit_floats(band: NDArray) -> NDArray:
    return band / np.iinfo(band.dtype).max if band.dtype.kind == "u" else band.astype(np.float64)
