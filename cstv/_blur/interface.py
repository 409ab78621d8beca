"""What solvers, estimates and tiles may ask of any kind of blur."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from numpy.typing import NDArray

from .._core.checks import Floats

if TYPE_CHECKING:
    from .convolution import Blur


class ForwardModel(Protocol):
    """A linear map K̂ from a (rows, cols, 3) scene to the picture taken of it."""

    @property
    def boundary(self) -> str:
        """What lies past the frame."""

    @property
    def gain(self) -> float:
        """The factor by which it brightens a picture."""

    @property
    def taps(self) -> tuple[int, int]:
        """The rows and columns of the scene that reach one pixel; (1, 1) if that is unknown."""

    @property
    def convolution(self) -> Blur | None:
        """The convolution that stands for it, or None if there is none: then it cannot be tiled."""

    @property
    def cells(self) -> tuple[int, int]:
        """The rows and columns of its grid of kernels; (1, 1) if it has none."""

    def near(self, down: float, across: float) -> ForwardModel:
        """The blur at these fractions of the frame."""

    def __call__(self, scene: Floats) -> Floats:
        """K̂u."""

    def adjoint(self, blurred: Floats) -> Floats:
        """K̂ᵀz."""

    def scene_shape(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """The (rows, cols) that blur to a picture of `shape`."""

    def frame(self, shape: tuple[int, ...]) -> tuple[slice, slice]:
        """The part of the scene that lines up with a blurred picture of `shape`."""

    def response(self, shape: tuple[int, int]) -> NDArray:
        """|K̂|² for a wave along each colour axis of P, on the grid of an ``rfft2`` of `shape`."""
