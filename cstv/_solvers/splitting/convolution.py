"""Compiled filters for `Convolution`, which repay their compiling over Algorithm 2's products."""

from functools import partial

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qla.runtime import in_bands

from ..._core.boundary import reach
from ..._core.checks import Floats
from ..._core.convolution import Convolution, Filter, Spectra
from .compiled import TAP_GROUP, correlate, mix

# Up to this many taps for each plane, summing them beats the FFT.
_DIRECT_TAPS = 250


def fastest_convolution(
    stencil: Floats, boundary: str, shape: tuple[int, int], dtype: DTypeLike
) -> Convolution:
    """A `Convolution` for many products."""
    direct = np.count_nonzero(stencil) <= _DIRECT_TAPS * len(stencil)
    return (_DirectConvolution if direct else _FourierConvolution)(stencil, boundary, shape, dtype)


class CompiledSpectra(Spectra):
    """Twice as fast as NumPy's products."""

    def apply(self, source: NDArray, target: NDArray) -> None:
        work = partial(mix, source, target, self._spectra, self._terms)
        in_bands(work, source.shape[1], source.size)


class _FourierConvolution(Convolution):
    def _filter(self, stencil: Floats) -> Filter:
        return CompiledSpectra.of_stencil(stencil, self._frame, self._dtype).convolve


class _DirectConvolution(Convolution):
    def _room(self, length: int, reach: int) -> tuple[int, int]:
        # The adjoint reads one more reach past the extended scene.
        return reach, length + 2 * reach

    def _filter(self, stencil: Floats) -> Filter:
        return _DirectFilter(stencil, self._frame, self._dtype)


class _DirectFilter:
    """Convolves a frame tap by tap. Only pixels whose taps all lie in the frame come out right."""

    def __init__(self, stencil: Floats, frame: tuple[int, int], dtype: DTypeLike) -> None:
        channels, _, kh, kw = stencil.shape
        counts = np.count_nonzero(stencil, axis=(1, 2, 3))
        shape = channels, -(-counts.max() // TAP_GROUP) * TAP_GROUP
        self._offsets, self._values = np.zeros(shape, np.uint64), np.zeros(shape, dtype)
        for c, kernels in enumerate(stencil[:, :, ::-1, ::-1]):
            taps = np.nonzero(kernels)
            self._offsets[c, : counts[c]] = np.ravel_multi_index(taps, (channels, *frame))
            self._values[c, : counts[c]] = kernels[taps]
        self._first = reach(kh)[0] * frame[1] + reach(kw)[0]
        self._count = (frame[0] - kh + 1) * frame[1] - kw + 1

    def __call__(self, source: Floats, target: Floats) -> None:
        arguments = source.reshape(-1), target.reshape(len(target), -1), self._first
        work = partial(correlate, *arguments, self._offsets, self._values)
        in_bands(work, self._count, source.size)
