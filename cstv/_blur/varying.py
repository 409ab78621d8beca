"""Any blur that changes smoothly across the frame: a grid of kernels, blended bilinearly."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._core.boundary import BOUNDARIES
from .._core.checks import Floats, one_of, picture
from .convolution import Blur, require_fit

if TYPE_CHECKING:
    from .._core.varying import VaryingConvolution

T = TypeVar("T")


class VaryingBlur:
    """`kernels` and `mix` are as for `VaryingConvolution`.

    `lines` says where each of some rows and columns, evenly spread over the frame, lies among the
    nodes. Without it, the nodes are the centres of equal cells.
    """

    def __init__(
        self,
        kernels: NDArray,
        mix: NDArray,
        boundary: str,
        found: bool = False,
        lines: tuple[NDArray, NDArray] | None = None,
    ) -> None:
        self._kernels, self._mix, self._lines, self._found = kernels, mix, lines, found
        self._boundary = one_of("boundary", boundary, BOUNDARIES)

    @property
    def cells(self) -> tuple[int, int]:
        """The grid's rows and columns."""
        return self._kernels.shape[0], self._kernels.shape[1]

    @cached_property
    def convolution(self) -> Blur:
        """The mean of the blurs."""
        return self._blur_of(self._kernels.mean(axis=(0, 1), dtype=np.float64))

    @property
    def boundary(self) -> str:
        """The boundary rule."""
        return self._boundary

    @property
    def found(self) -> bool:
        """As for `Blur`."""
        return self._found

    @property
    def gain(self) -> float:
        """The factor by which it brightens a picture."""
        return self.convolution.gain

    @property
    def taps(self) -> tuple[int, int]:
        """The size that holds every kernel."""
        return self._kernels.shape[3], self._kernels.shape[4]

    def with_boundary(self, boundary: str) -> VaryingBlur:
        """The same under another boundary rule."""
        return VaryingBlur(self._kernels, self._mix, boundary, self._found, self._lines)

    def near(self, down: float, across: float) -> Blur:
        """The blur at these fractions of the frame's height and width."""
        kernels = self._kernels
        for place in self._places(0, down), self._places(1, across):
            first = int(place)
            kernels = kernels[first] + (place - first) * (
                kernels[min(first + 1, len(kernels) - 1)] - kernels[first]
            )
        return self._blur_of(kernels)

    def scene_shape(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """As for `Blur`."""
        return self.convolution.scene_shape(shape)

    def frame(self, shape: tuple[int, ...]) -> tuple[slice, slice]:
        """As for `Blur`."""
        return self.convolution.frame(shape)

    def response(self, shape: tuple[int, int]) -> NDArray:
        """That of the mean blur."""
        return self.convolution.response(shape)

    def __call__(self, scene: ArrayLike) -> Floats:
        """K̂u for an (H, W, 3) picture u."""
        u = picture("the picture", scene)
        require_fit(self, u.shape)
        rows, cols = np.multiply(u.shape[:2], 2) - self.scene_shape(u.shape)
        return np.dstack(list(self._on_planes((rows, cols), u.dtype).forward(np.moveaxis(u, 2, 0))))

    def adjoint(self, blurred: ArrayLike) -> Floats:
        """K̂ᵀz, the exact transpose."""
        z = picture("the picture", blurred)
        require_fit(self, self.scene_shape(z.shape))
        return np.dstack(list(self._on_planes(z.shape, z.dtype).adjoint(np.moveaxis(z, 2, 0))))

    def _on_planes(
        self, shape: tuple[int, ...], dtype: DTypeLike, gain: float = 1.0, boundary: str = ""
    ) -> VaryingConvolution:
        """The operator, divided by `gain`, for a blurred picture of `shape`."""
        from .._core.varying import VaryingConvolution

        down, across = (self._places(a, (np.arange(shape[a]) + 0.5) / shape[a]) for a in (0, 1))
        mix, boundary = self._mix / gain, boundary or self._boundary
        return VaryingConvolution(self._kernels, mix, (down, across), boundary, dtype)

    def _envelope(self, frame: tuple[int, ...]) -> Blur:
        """A blur that fits the `frame`, and passes each wave about as well as any node does."""
        shape = [min(4 * taps + 1, side) for taps, side in zip(self.taps, frame, strict=False)]
        bound = np.zeros((3, shape[0], shape[1] // 2 + 1), np.float32)
        # Gershgorin's bound on K̂ᴴK̂.
        sums = np.einsum("ijn,ikm->jnm", abs(self._mix), abs(self._mix)).astype(np.float32)
        for row in self._kernels:
            sizes = abs(np.fft.rfft2(row.astype(np.float32), shape, (2, 3)))
            for channel, factors in zip(bound, sums, strict=True):
                terms = (factors[n, m] * sizes[:, n] * sizes[:, m] for n, m in np.argwhere(factors))
                np.maximum(channel, sum(terms, 0 * sizes[:, 0]).max(axis=0), out=channel)
        kernels = np.fft.irfft2(np.sqrt(bound + (1e-3 * self.gain) ** 2), shape, (1, 2))
        return Blur([list(np.fft.fftshift(kernels, (1, 2)))] * 3, np.eye(3), "periodic")

    def _places(self, axis: int, fractions: ArrayLike) -> NDArray:
        lines = np.arange(self.cells[axis]) if self._lines is None else self._lines[axis]
        at = np.multiply(fractions, len(lines)) - 0.5
        return np.interp(at.round(9), np.arange(len(lines)), lines)

    def _blur_of(self, kernels: NDArray) -> Blur:
        stencil = np.tensordot(self._mix, kernels, 1)
        weights = abs(stencil).sum(axis=(2, 3))
        return Blur(
            stencil / np.where(weights, weights, 1)[..., None, None], weights, self.boundary
        )


def blur_of_part(blur: T, rows: NDArray, cols: NDArray, shape: tuple[int, ...]) -> T | VaryingBlur:
    """The blur of these rows and columns of a blurred picture of `shape`."""
    if not isinstance(blur, VaryingBlur):
        return blur
    down, across = (blur._places(a, (at + 0.5) / shape[a]) for a, at in enumerate((rows, cols)))
    tall, wide = (slice(int(at.min()), int(np.ceil(at.max())) + 1) for at in (down, across))
    lines = down - tall.start, across - wide.start
    return VaryingBlur(blur._kernels[tall, wide], blur._mix, blur.boundary, blur.found, lines)
