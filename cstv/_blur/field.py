"""A blur that changes across the frame, as a lens's does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._stored import Stored
from .convolution import Blur
from .varying import VaryingBlur


class BlurField(VaryingBlur, Stored):
    """A grid of blurs, blended bilinearly between the centres of equal cells of the frame.

    The grid stretches over a picture of any size, but its kernels are in pixels.

    Parameters
    ----------
    blurs
        Rows of `Blur`s, from the top left, all with one boundary rule.

    Examples
    --------
    >>> from cstv import kernels
    >>> field = BlurField([[Blur(kernels.disk(1)), Blur(kernels.disk(3))]])
    >>> field.cells, field(np.ones((20, 40, 3))).shape
    ((1, 2), (20, 40, 3))
    """

    def __init__(self, blurs: Sequence[Sequence[Blur]]) -> None:
        try:
            self._blurs = tuple(tuple(row) for row in blurs)
        except TypeError:
            raise TypeError("blurs must be rows of cstv.Blur, as in [[left, right]]") from None
        every = [blur for row in self._blurs for blur in row]
        if not all(isinstance(blur, Blur) for blur in every):
            raise TypeError("every cell of a field must be a cstv.Blur")
        if not every or len({len(row) for row in self._blurs}) > 1:
            raise ValueError("the rows of a field must be equally long, and not empty")
        if len({blur.boundary for blur in every}) > 1:
            raise ValueError("the blurs of a field must have one boundary rule")
        kh, kw = np.max([blur.taps for blur in every], axis=0)
        blocks = np.flatnonzero(np.any([blur.stencil.any(axis=(2, 3)) for blur in every], axis=0))
        kernels = np.zeros((len(every), len(blocks), kh, kw))
        for own, blur in zip(kernels, every, strict=True):
            rows, cols = blur.taps
            top, left = kh // 2 - rows // 2, kw // 2 - cols // 2
            own[:, top : top + rows, left : left + cols] = blur.stencil[np.divmod(blocks, 3)]
        super().__init__(
            kernels.reshape(len(self._blurs), -1, *kernels.shape[1:]),
            np.eye(9)[:, blocks].reshape(3, 3, -1),
            every[0].boundary,
        )

    @property
    def blurs(self) -> tuple[tuple[Blur, ...], ...]:
        """The grid, as given."""
        return self._blurs

    def with_boundary(self, boundary: str) -> BlurField:
        """The same grid under another boundary rule."""
        return BlurField([[blur.with_boundary(boundary) for blur in row] for row in self._blurs])

    def __repr__(self) -> str:
        return "<BlurField of {}×{} blurs, each {}×{}>".format(*self.cells, *self.taps)

    def __getstate__(self) -> dict[str, Any]:
        return {"_blurs": self._blurs}

    def __setstate__(self, state: dict[str, Any]) -> None:
        BlurField.__init__(self, state["_blurs"])
