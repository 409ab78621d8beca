"""Block convolutions of (channels, rows, cols) planes, prepared once for many products."""

from functools import partial

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qla.runtime import in_bands

from ..._boundary import reach, sources
from ..._checks import Floats
from ..._fourier import fast_side, stencil_spectrum, transform, transform_back
from ._kernels import TAP_GROUP, correlate, mix

# Up to this many taps for each plane, summing them beats the FFT.
_DIRECT_TAPS = 250


class Spectra:
    """The spectra of a stencil's blocks. Most blocks are zero or repeat, and are held only once."""

    def __init__(self, stencil: Floats, frame: tuple[int, int], dtype: DTypeLike) -> None:
        negligible = 1e-14 * np.abs(stencil).max()
        distinct: list[Floats] = []
        terms = []
        for row, column in np.ndindex(stencil.shape[:2]):
            block = stencil[row, column]
            if np.abs(block).max() > negligible:
                same = (np.abs(block - other).max() <= negligible for other in distinct)
                which = next((n for n, match in enumerate(same) if match), len(distinct))
                if which == len(distinct):
                    distinct.append(block)
                terms.append((row, column, which))
        self._terms = np.array(terms, np.intp).reshape(-1, 3)
        kernels = np.reshape(distinct, (-1, *stencil.shape[2:]))
        self._spectra = stencil_spectrum(kernels, frame, dtype)

    def apply(self, source: NDArray, target: NDArray) -> None:
        """Multiply by the matrix of spectra at each frequency. `target` may be `source`."""
        work = partial(mix, source, target, self._spectra, self._terms)
        in_bands(work, source.shape[1], source.size)


class _FourierFilter:
    """Convolves a frame through the FFT."""

    def __init__(self, stencil: Floats, frame: tuple[int, int], dtype: DTypeLike) -> None:
        self._spectra = Spectra(stencil, frame, dtype)
        shape = len(stencil), frame[0], frame[1] // 2 + 1
        self._spectrum = np.empty(shape, np.result_type(dtype, np.complex64))

    def __call__(self, source: Floats, target: Floats) -> None:
        transform(source, self._spectrum)
        self._spectra.apply(self._spectrum, self._spectrum)
        transform_back(self._spectrum, self._spectrum, target)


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


class Convolution:
    """Plane i of the result is Σⱼ stencil[i, j] ⋆ plane j, under one of `Blur`'s boundary rules.

    Results are views of work arrays, and last until the next call.
    """

    def __init__(
        self, stencil: Floats, boundary: str, shape: tuple[int, int], dtype: DTypeLike
    ) -> None:
        taps = stencil.shape[2:]
        direct = np.count_nonzero(stencil) <= _DIRECT_TAPS * len(stencil)
        self._scene, self._valid, self._copies, sides = [], [], [], []
        for side, n in zip(shape, taps, strict=True):
            line, (before, after) = sources(side, n, boundary), reach(n)
            # The direct adjoint reads one more reach past the extended scene.
            guard = after if direct else 0
            first = 0 if len(line) == side else before
            self._scene.append(slice(guard + first, guard + first + side))
            self._valid.append(slice(guard + before, guard + len(line) - after))
            margin = [k for k in (*range(first), *range(first + side, len(line))) if line[k] >= 0]
            self._copies.append([(guard + k, guard + first + line[k]) for k in margin])
            sides.append(len(line) + 2 * guard if direct else fast_side(len(line)))
        frame, build = (sides[0], sides[1]), _DirectFilter if direct else _FourierFilter
        self._forward = build(stencil, frame, dtype)
        self._adjoint = build(_adjoint_stencil(stencil), frame, dtype)
        self._sharp, self._blurred = np.zeros((2, len(stencil), *frame), dtype)

    def forward(self, planes: Floats) -> Floats:
        _place(planes, self._sharp, self._scene)
        for lines, copies in zip(_lines(self._sharp), self._copies, strict=True):
            for copy, original in copies:
                lines[copy] = lines[original]
        self._forward(self._sharp, self._blurred)
        return self._blurred[:, *self._valid]

    def adjoint(self, planes: Floats) -> Floats:
        _place(planes, self._blurred, self._valid)
        self._adjoint(self._blurred, self._sharp)
        for lines, copies in zip(_lines(self._sharp), self._copies, strict=True):
            for copy, original in copies:
                lines[original] += lines[copy]
        return self._sharp[:, *self._scene]


def _place(planes: Floats, frame: Floats, window: list[slice]) -> None:
    """Put `planes` in a window of `frame`, with zeros around it."""
    frame[:, *window] = planes
    for lines, part in zip(_lines(frame), window, strict=True):
        lines[: part.start] = lines[part.stop :] = 0


def _lines(frame: Floats) -> tuple[Floats, Floats]:
    return frame.swapaxes(0, 1), frame.swapaxes(0, 2)


def _adjoint_stencil(stencil: Floats) -> Floats:
    # An even side gains a zero, so that the centre stays put when the kernel is turned round.
    odd = np.pad(stencil, [(0, 0), (0, 0), *((0, 1 - side % 2) for side in stencil.shape[2:])])
    return odd.swapaxes(0, 1)[:, :, ::-1, ::-1]
