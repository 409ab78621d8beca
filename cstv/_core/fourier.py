"""Sizes, spectra and transforms for NumPy's FFT."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qla.runtime import in_bands

from .checks import Floats


def is_smooth(side: int) -> bool:
    """Whether `side` has no prime factor above 5."""
    for prime in (2, 3, 5):
        while side % prime == 0:
            side //= prime
    return side == 1


def fast_side(side: int) -> int:
    """The next length at which a real FFT is fast. SciPy's version costs a slow import."""
    while not is_smooth(side):
        side += 1
    return side


def stencil_spectrum(stencil: NDArray, shape: tuple[int, int], dtype: DTypeLike) -> NDArray:
    """``rfft2`` on a periodic frame of kernels (..., kh, kw) centred at ``shape // 2``.

    Kernels are small, so two thin matrix products beat transforming the padded kernels.
    """
    complex_type = np.result_type(dtype, np.complex64)

    def waves(frequencies: NDArray, taps: int) -> NDArray:
        return np.exp(-2j * np.pi * np.outer(frequencies, np.arange(taps) - taps // 2))

    down = waves(np.fft.fftfreq(shape[0]), stencil.shape[-2])
    across = waves(np.fft.rfftfreq(shape[1]), stencil.shape[-1])
    return down.astype(complex_type) @ (stencil @ across.T).astype(complex_type)


def transform(planes: Floats, out: NDArray) -> None:
    """Threaded ``rfft2`` into `out`. "ortho" keeps NumPy's float32 transforms in float32."""
    _along_rows(partial(np.fft.rfft, norm="ortho"), planes, out)
    _along_columns(np.fft.fft, out, out)


def transform_back(spectrum: NDArray, scratch: NDArray, out: Floats) -> None:
    """The inverse of `transform`. `scratch` may be `spectrum`."""
    _along_columns(np.fft.ifft, spectrum, scratch)
    _along_rows(partial(np.fft.irfft, n=out.shape[2], norm="ortho"), scratch, out)


def _along_rows(fft: Callable[..., object], source: NDArray, out: NDArray) -> None:
    in_bands(lambda a, b: fft(source[:, a:b], out=out[:, a:b]), out.shape[1], out.size)


def _along_columns(fft: Callable[..., object], source: NDArray, out: NDArray) -> None:
    def band(a: int, b: int) -> None:
        fft(source[..., a:b], axis=1, norm="ortho", out=out[..., a:b])

    in_bands(band, out.shape[2], out.size)


def laplacian(shape: tuple[int, int]) -> NDArray:
    """|∇|² on the grid of an ``rfft2`` of `shape`."""
    down, across = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    return 4 * np.sin(np.pi * down) ** 2 + 4 * np.sin(np.pi * across) ** 2
