"""Least squares for a blurred channel on shifted copies of the sharp ones."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Window = tuple[int, int]


class Regression:
    """The design matrix X[(y, x), (j, a, b)] = planes[j, y + a, x + b], never formed.

    Its rows are the pixels whose `window` lies inside the frame, so the boundary rule does not
    matter. Its columns are the taps, of `shape` when unravelled: kernels rotated by 180°.
    """

    def __init__(self, planes: NDArray, window: Window) -> None:
        channels, height, width = planes.shape
        self.shape = (channels, *window)
        self._size = height, width
        self._rows, self._columns = height - window[0] + 1, width - window[1] + 1
        self._spectra = fft.rfft2(planes)
        self.gram = _gram(planes, window)

    def inner(self, plane: NDArray) -> NDArray:
        """The pixels of a blurred plane that are the rows of X."""
        top, left = self.shape[1] // 2, self.shape[2] // 2
        return plane[top : top + self._rows, left : left + self._columns]

    def predict(self, taps: NDArray) -> NDArray:
        """X k."""
        product = self._spectra * fft.rfft2(taps.reshape(self.shape), self._size).conj()
        return fft.irfft2(product.sum(axis=0), self._size)[: self._rows, : self._columns]

    def correlate(self, inner: NDArray) -> NDArray:
        """Xᵀ r."""
        product = self._spectra * fft.rfft2(inner, self._size).conj()
        return fft.irfft2(product, self._size)[:, : self.shape[1], : self.shape[2]].ravel()


def _gram(planes: NDArray, window: Window) -> NDArray:
    """XᵀX, exactly, from sums that wrap around and so cost only FFTs.

    The inner pixels are the inner rows, less the outer columns, plus the corner where the outer
    columns cross the outer rows.
    """
    channels, height, width = planes.shape
    kh, kw = window
    outer_y, outer_x = np.arange(height - kh + 1, height), np.arange(width - kw + 1, width)
    j, a, b = np.indices((channels, kh, kw)).reshape(3, -1)
    corner = planes[j, (outer_y[:, None, None] + a) % height, (outer_x[:, None] + b) % width]
    corner = corner.reshape(-1, len(j))
    gram = corner.T @ corner

    blocks = gram.reshape(channels, kh, kw, channels, kh, kw)
    inner_rows = _wrapped_products(planes, np.arange(height - kh + 1), window)
    for shift in range(kw):
        blocks[:, :, shift] += inner_rows[np.arange(kw) - shift].transpose(1, 2, 3, 4, 0)
    outer_columns = _wrapped_products(planes.swapaxes(1, 2), outer_x, (kw, kh))
    for shift in range(kh):
        blocks[:, shift] -= outer_columns[np.arange(kh) - shift].transpose(1, 2, 3, 0, 4)
    return gram


def _wrapped_products(planes: NDArray, starts: NDArray, window: Window) -> NDArray:
    """P[d, j, a, l, c] = Σ planes[j, y + a, x] · planes[l, y + c, x + d], for |d| < window[1].

    The sum is over y in `starts` and all x, and both wrap around.
    """
    channels, height, width = planes.shape
    kh, kw = window
    lines = (starts + np.arange(kh)[:, None]) % height
    spectra = np.ascontiguousarray(np.moveaxis(fft.rfft(planes), 2, 0))
    products = np.empty((len(spectra), channels * kh, channels * kh), complex)
    for product, spectrum in zip(products, spectra, strict=True):
        shifted = spectrum[:, lines].reshape(channels * kh, len(starts))
        np.matmul(shifted.conj(), shifted.T, out=product)
    lags = fft.irfft(products, width, axis=0)[np.r_[0:kw, 1 - kw : 0]]
    return lags.reshape(-1, channels, kh, channels, kh)
