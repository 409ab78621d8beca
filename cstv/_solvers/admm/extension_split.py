"""The split w = x, which ties the padding of the frame to a reflecting or zero boundary."""

import numpy as np
from numpy.typing import NDArray

from qla.runtime import in_bands

from ..._core import memory
from ..._core.boundary import reach, sources
from ..._core.colour import P
from . import extension_kernels as kernels


class ExtensionSplit:
    """w and its multiplier; w extends the `scene` by `boundary` as far as the kernel reaches.

    Both are kept in the colour axes of P, and penalties and gaps are pairs for saturation and
    value, as in the gradient split. The first guess `x` is made to obey the rule, in place.
    """

    def __init__(
        self, x: NDArray, scene: tuple[slice, slice], kernel: tuple[int, ...], boundary: str
    ) -> None:
        self._reflects = boundary == "reflect"
        self._tied, self._pairs = [slice(None)], []
        for span, taps in zip(scene, kernel, strict=True):
            before, after = reach(taps)
            source = sources(span.stop - span.start, taps, boundary)
            copies = np.r_[:before, len(source) - after : len(source)]
            self._tied.append(slice(span.start - before, span.stop + after))
            self._pairs.append((copies, source[copies] + before))
        self._tie(x, 0.0)
        self._axes = P.astype(x.dtype)
        self._w = memory.zeros(x.shape, x.dtype)
        # One small product per row: a single large one would wake BLAS's threads to fight ours.
        np.matmul(self._axes, x.swapaxes(0, 1), out=self._w.swapaxes(0, 1))
        self._t = memory.copy(self._w)
        self._penalty, self._rescale = np.ones(3), np.ones(3, x.dtype)

    def pull(self, out: NDArray, penalty: NDArray) -> None:
        """Add this split's share to the linear step's right-hand side."""
        penalty = penalty[[0, 0, 1]]
        self._penalty, self._rescale = penalty, (self._penalty / penalty).astype(out.dtype)
        arguments = self._t, self._w, np.array(P.T * penalty, out.dtype, order="C"), self._rescale
        in_bands(lambda *band: kernels.pull(*arguments, out, *band), out.shape[1], out.size)

    def advance(self, x: NDArray, relaxation: float) -> NDArray:
        """Update w and its multiplier from the x that followed `pull`, and return ‖x − w‖²."""
        arguments = x, self._t, self._w, self._axes, self._rescale, relaxation
        gaps = np.sum(
            in_bands(lambda *band: kernels.advance(*arguments, *band), x.shape[1], x.size), 0
        )
        self._tie(self._w, 0.5)
        return np.array([gaps[0] + gaps[1], gaps[2]])

    def _tie(self, planes: NDArray, share: float) -> None:
        """Enforce the rule. A mirrored line and its copy meet `share` of the way to the copy."""
        tied = planes[tuple(self._tied)]
        for axis, (copies, originals) in enumerate(self._pairs, start=1):
            lines = np.moveaxis(tied, axis, 0)
            if self._reflects:
                # The kernel fits inside the picture, so no line has two copies.
                lines[originals] += share * (lines[copies] - lines[originals])
            lines[copies] = lines[originals] if self._reflects else 0
