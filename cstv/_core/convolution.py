"""Block convolutions of (channels, rows, cols) planes, under a boundary rule."""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qla.runtime import in_bands

from .boundary import reach, sources
from .checks import Floats
from .fourier import fast_side, stencil_spectrum, transform, transform_back

# Convolves the planes of one frame into those of another.
Filter = Callable[[Floats, Floats], None]

# So many frequencies of each plane are mixed at a time, which keeps them in cache.
_CHUNK = 8192


class Spectra:
    """A matrix at each frequency: for each (i, j, n) in `terms`, entry (i, j) is spectra[n]."""

    def __init__(self, spectra: NDArray, terms: list[tuple[int, int, int]]) -> None:
        self._spectra, self._terms = spectra, np.array(terms, np.intp).reshape(-1, 3)

    @classmethod
    def of_stencil(cls, stencil: Floats, frame: tuple[int, int], dtype: DTypeLike) -> Self:
        """Those of a stencil's blocks. Most blocks are zero or repeat, and are held only once."""
        blocks = stencil.reshape(-1, *stencil.shape[2:])
        negligible = 1e-14 * np.abs(stencil).max()
        distinct: list[int] = []
        terms = []
        for block in np.flatnonzero(np.abs(blocks).max(axis=(1, 2)) > negligible).tolist():
            same = (np.abs(blocks[block] - blocks[other]).max() <= negligible for other in distinct)
            which = next((n for n, match in enumerate(same) if match), len(distinct))
            if which == len(distinct):
                distinct.append(block)
            terms.append((block // stencil.shape[1], block % stencil.shape[1], which))
        return cls(stencil_spectrum(blocks[distinct], frame, dtype), terms)

    def apply(self, source: NDArray, target: NDArray) -> None:
        """Multiply by the matrix at each frequency. `target` may be `source`."""
        step = max(_CHUNK // source.shape[2], 1)

        def band(start: int, stop: int) -> None:
            for first in range(start, stop, step):
                rows = slice(first, min(first + step, stop))
                planes, spectra = source[:, rows], self._spectra[:, rows]
                total = np.zeros_like(planes)
                for i, j, n in self._terms:
                    total[i] += spectra[n] * planes[j]
                target[:, rows] = total

        in_bands(band, source.shape[1], source.size)

    def convolve(self, source: Floats, target: Floats) -> None:
        """The periodic convolution with these spectra, as a `Filter`."""
        spectrum = np.empty((len(source), *self._spectra.shape[1:]), self._spectra.dtype)
        transform(source, spectrum)
        self.apply(spectrum, spectrum)
        transform_back(spectrum, spectrum, target)


class Convolution:
    """Plane i of the result is Σⱼ stencil[i, j] ⋆ plane j, under one of `Blur`'s boundary rules.

    Results are views of work arrays, and last until the next call.
    """

    def __init__(
        self, stencil: Floats, boundary: str, shape: tuple[int, int], dtype: DTypeLike
    ) -> None:
        self._stencil = stencil
        self._scene, self._valid, self._copies, sides = [], [], [], []
        for side, n in zip(shape, stencil.shape[2:], strict=True):
            line, (before, after) = sources(side, n, boundary), reach(n)
            guard, room = self._room(len(line), after)
            first = 0 if len(line) == side else before
            self._scene.append(slice(guard + first, guard + first + side))
            self._valid.append(slice(guard + before, guard + len(line) - after))
            margin = [k for k in (*range(first), *range(first + side, len(line))) if line[k] >= 0]
            self._copies.append([(guard + k, guard + first + line[k]) for k in margin])
            sides.append(room)
        self._frame, self._dtype = (sides[0], sides[1]), dtype
        self._sharp, self._blurred = np.zeros((2, len(stencil), *self._frame), dtype)

    def forward(self, planes: Floats) -> Floats:
        """The blur of a scene of `shape`."""
        _place(planes, self._sharp, self._scene)
        for lines, copies in zip(_lines(self._sharp), self._copies, strict=True):
            for copy, original in copies:
                lines[copy] = lines[original]
        self._forward(self._sharp, self._blurred)
        return self._blurred[:, *self._valid]

    def adjoint(self, planes: Floats) -> Floats:
        """The transpose of `forward`."""
        _place(planes, self._blurred, self._valid)
        self._adjoint(self._blurred, self._sharp)
        for lines, copies in zip(_lines(self._sharp), self._copies, strict=True):
            for copy, original in copies:
                lines[original] += lines[copy]
        return self._sharp[:, *self._scene]

    def _room(self, length: int, reach: int) -> tuple[int, int]:
        """Where a line of the extended scene starts in the frame, and the frame's side."""
        return 0, fast_side(length)

    def _filter(self, stencil: Floats) -> Filter:
        return Spectra.of_stencil(stencil, self._frame, self._dtype).convolve

    @cached_property
    def _forward(self) -> Filter:
        return self._filter(self._stencil)

    @cached_property
    def _adjoint(self) -> Filter:
        return self._filter(_adjoint_stencil(self._stencil))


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
