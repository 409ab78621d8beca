"""Files of many planes: time series, depth series and channels that are not colours."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_AXIS_NAMES = {"T": "time", "Z": "slice", "C": "channel", "S": "channel"}


@dataclass(frozen=True)
class Stack:
    """How the planes lie in a stored array.

    `axes` has a letter for each axis, as in tifffile: Y and X are a plane's, and S holds the
    samples of a pixel. The first `together` samples are one picture's colours and alpha; any
    further sample is a grey plane by itself.
    """

    axes: str
    shape: tuple[int, ...]
    together: int = 1
    channel_names: tuple[str, ...] = ()

    def size(self, axis: str) -> int:
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def count(self) -> int:
        """The number of planes."""
        outer = (n for axis, n in zip(self.axes, self.shape, strict=True) if axis not in "YXS")
        return math.prod(outer) * (self.size("S") - self.together + 1)

    def split(self, values: NDArray) -> Iterator[tuple[str, NDArray]]:
        """Each plane's label, and an (H, W, samples) view of it in `values`."""
        axes = self.axes
        if "S" not in axes:
            values, axes = values[..., None], axes + "S"
        values = np.moveaxis(values, [axes.index(axis) for axis in "YXS"], [-3, -2, -1])
        starts = [0, *range(self.together, values.shape[-1])]
        outer = [axis for axis in axes if axis not in "YXS"] + ["S"]
        sizes = (*values.shape[:-3], len(starts))
        for index in np.ndindex(sizes):
            start = starts[index[-1]]
            label = ", ".join(filter(None, map(self._position, outer, index, sizes)))
            yield label, values[index[:-1]][..., start : start + (1 if start else self.together)]

    def _position(self, axis: str, index: int, size: int) -> str:
        if size == 1:
            return ""
        name = self.channel_names[index] if axis == "C" and index < len(self.channel_names) else ""
        return f"{_AXIS_NAMES.get(axis, 'plane')} {index + 1}/{size}" + (name and f" ({name})")
