"""A blur that changes across the frame, as a lens's does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.checks import Floats, picture
from .._stored import Stored
from .convolution import Blur


class BlurField(Stored):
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
        self._stencils = np.zeros((*self.cells, 3, 3, kh, kw))
        for stencil, blur in zip(self._stencils.reshape(-1, 3, 3, kh, kw), every, strict=True):
            rows, cols = blur.taps
            top, left = kh // 2 - rows // 2, kw // 2 - cols // 2
            stencil[..., top : top + rows, left : left + cols] = blur.stencil
        self._mean = _blur_of(self._stencils.mean(axis=(0, 1)), every[0].boundary)

    @property
    def blurs(self) -> tuple[tuple[Blur, ...], ...]:
        """The grid, as given."""
        return self._blurs

    @property
    def cells(self) -> tuple[int, int]:
        """The grid's rows and columns."""
        return len(self._blurs), len(self._blurs[0])

    @property
    def convolution(self) -> Blur:
        """The mean of the blurs."""
        return self._mean

    @property
    def boundary(self) -> str:
        """The boundary rule."""
        return self._mean.boundary

    @property
    def gain(self) -> float:
        """The factor by which the field brightens a picture."""
        return self._mean.gain

    @property
    def taps(self) -> tuple[int, int]:
        """The size that holds every kernel."""
        return self._mean.taps

    def with_boundary(self, boundary: str) -> BlurField:
        """The same grid under another boundary rule."""
        return BlurField([[blur.with_boundary(boundary) for blur in row] for row in self._blurs])

    def near(self, down: float, across: float) -> Blur:
        """The blur at these fractions of the frame's height and width."""
        rows, cols = map(_shares, ([down], [across]), self.cells)
        stencil = np.einsum("r,c,rc...->...", rows[:, 0], cols[:, 0], self._stencils)
        return _blur_of(stencil, self.boundary)

    def scene_shape(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """As for `Blur`."""
        return self._mean.scene_shape(shape)

    def frame(self, shape: tuple[int, ...]) -> tuple[slice, slice]:
        """As for `Blur`."""
        return self._mean.frame(shape)

    def response(self, shape: tuple[int, int]) -> NDArray:
        """That of the mean blur."""
        return self._mean.response(shape)

    def __call__(self, scene: ArrayLike) -> Floats:
        """K̂u for an (H, W, 3) picture u."""
        u = picture("the picture", scene)
        blurred = np.zeros_like(self._mean(u))
        for blur, share in self._parts(blurred.shape):
            blurred += share * blur(u)
        return blurred

    def adjoint(self, blurred: ArrayLike) -> Floats:
        """K̂ᵀz, the exact transpose."""
        z = picture("the picture", blurred)
        scene = np.zeros((*self.scene_shape(z.shape), 3), z.dtype)
        for blur, share in self._parts(z.shape):
            scene += blur.adjoint(share * z)
        return scene

    def __repr__(self) -> str:
        return "<BlurField of {}×{} blurs, each {}×{}>".format(*self.cells, *self.taps)

    def _parts(self, shape: tuple[int, ...]) -> Iterator[tuple[Blur, NDArray]]:
        """Each cell's blur, and its share of every pixel."""
        rows, cols = map(_shares, ((np.arange(n) + 0.5) / n for n in shape[:2]), self.cells)
        for i, j in np.ndindex(self.cells):
            share = np.outer(rows[i], cols[j])[..., None]
            yield _blur_of(self._stencils[i, j], self.boundary), share


def _shares(fractions: ArrayLike, count: int) -> NDArray[np.float64]:
    """(count, len(fractions)): how much each of `count` cells in a line counts at each place."""
    position = np.clip(np.multiply(fractions, count) - 0.5, 0, count - 1)
    return np.maximum(1 - abs(position - np.arange(count)[:, None]), 0)


def _blur_of(stencil: NDArray, boundary: str) -> Blur:
    weights = abs(stencil).sum(axis=(2, 3))
    return Blur(stencil / np.where(weights, weights, 1)[..., None, None], weights, boundary)
