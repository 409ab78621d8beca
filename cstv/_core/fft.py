"""Plans and buffers for the compiled FFT; `_fft_kernels` describes the spectrum's layout."""

import math
import threading
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qla.runtime import in_bands

from . import fft_kernels as kernels
from . import memory
from .fft_kernels import PAIR, Plan
from .fourier import fast_side, is_smooth
from .simd import LANES


class Fft:
    """Real transforms of stacks of planes on one frame."""

    def __init__(self, frame: tuple[int, int], dtype: DTypeLike) -> None:
        self.frame, self._dtype = frame, dtype
        self.down, self.across = (_plan(side, dtype) for side in frame)
        self._blocks, self._strips = frame[0] // 2 // LANES + 1, math.ceil(frame[1] / PAIR)
        self._local = threading.local()

    def spectrum(self, planes: int) -> NDArray:
        """Room for the spectrum of so many planes."""
        return memory.zeros((self._blocks, planes, self._strips * PAIR, PAIR), self._dtype)

    def frequencies(self) -> tuple[NDArray, NDArray]:
        """In cycles per pixel: the vertical one of each block's lanes, and each horizontal one."""
        rows, cols = self.frame
        down = np.minimum(np.arange(self._blocks * LANES), rows // 2) / rows
        return down.reshape(-1, LANES), np.fft.fftfreq(cols)

    def forward(self, planes: NDArray) -> NDArray:
        """The spectrum of C-contiguous `planes`."""
        spectrum = self.spectrum(len(planes))
        self.forward_down([(planes, spectrum)])
        self.in_blocks(kernels.across, spectrum)
        return spectrum

    def forward_down(self, pairs: Sequence[tuple[NDArray, NDArray]]) -> None:
        """The first half of `forward`, for each pair of planes and their spectrum."""
        self._in_strips(kernels.forward_down, pairs)

    def backward_down(self, pairs: Sequence[tuple[NDArray, NDArray]]) -> None:
        """The last half of the inverse."""
        self._in_strips(kernels.backward_down, [(spectrum, planes) for planes, spectrum in pairs])

    def in_blocks(self, kernel: Callable[..., None], spectrum: NDArray, *more: object) -> None:
        """Run ``kernel(spectrum, *more, plan, work, start, stop)`` over all blocks."""
        in_bands(
            lambda *band: kernel(spectrum, *more, self.across, self.work(), *band),
            self._blocks,
            spectrum.size,
        )

    def _in_strips(self, kernel: Callable[..., None], pairs: Sequence[tuple[NDArray, ...]]) -> None:
        def band(start: int, stop: int) -> None:
            for pair in pairs:
                kernel(*pair, self.down, self.work(), start, stop)

        in_bands(band, self._strips, sum(pair[0].size for pair in pairs))

    def work(self) -> NDArray:
        """Scratch lines for the kernels, which are this thread's own."""
        if not hasattr(self._local, "work"):
            # The odd length keeps the lines off each other's cache sets.
            length = max(len(self.down[1]), len(self.across[1]), PAIR) + 5
            self._local.work = memory.zeros((4, length, PAIR), self._dtype)
        return self._local.work


def _plan(side: int, dtype: DTypeLike) -> Plan:
    length = side if is_smooth(side) else fast_side(2 * side - 1)
    radices, rest = [], length
    for radix in (5, 3, 4, 2):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    roots = np.exp(-2j * np.pi * np.arange(length) / length)
    chirp = chirp_spectrum = roots[:0]
    if length != side:
        chirp = np.exp(-1j * np.pi * (np.arange(side) ** 2 % (2 * side)) / side)
        mirrored = np.r_[chirp, np.zeros(length - 2 * side + 1), chirp[:0:-1]]
        chirp_spectrum = np.fft.fft(mirrored.conj()) / length
    kind = np.result_type(dtype, np.complex64)
    tables = roots.astype(kind), chirp.astype(kind), chirp_spectrum.astype(kind)
    return np.array(radices, np.intp), *tables
