"""The blur of a camera that turns while its shutter is open."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import qla

from .._core.checks import number, real_array, require_finite, scene_sides
from .convolution import Blur
from .field import BlurField
from .varying import VaryingBlur

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

# Between two nodes of the grid, the kernel moves by about this many pixels.
_DRIFT = 0.8
# Nodes are a multiple of this many pixels apart, which the compiled product covers without waste.
_SPACING, _MOST_NODES = 32, 24


class CameraPath(BlurField):
    """The blur of a camera that turns: a path of unit quaternions, and the time spent at each.

    The camera's x points right, its y down, and its z through the middle of the picture. Under the
    rotation R, the pixel at (x, y) from the middle sees the scene along R·(x, y, `focal`). The
    blur is the mean of those views (Whyte, Sivic, Zisserman and Ponce, 2012).

    Parameters
    ----------
    rotations
        Quaternions (w, x, y, z), of shape (n, 4) or as a `qla.QuaternionArray`.
    shape
        The rows and columns of the blurred picture.
    focal
        The focal length, in pixels.
    times
        How long the camera stayed at each rotation; by default, equally long.
    weights, boundary, found
        As for `Blur`.

    Examples
    --------
    >>> import qla
    >>> from scipy.spatial.transform import Rotation
    >>> roll = Rotation.from_euler("z", np.linspace(-1, 1, 20)[:, None], degrees=True)
    >>> path = CameraPath(qla.from_rotation(roll), (300, 400), focal=500)
    >>> [int((path.near(0.5, x).stencil[0, 0] > 0.05).any(axis=1).sum()) for x in (0.5, 1)]
    [1, 7]
    """

    def __init__(
        self,
        rotations: ArrayLike,
        shape: tuple[int, ...],
        focal: float,
        times: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        boundary: str = "reflect",
        *,
        found: bool = False,
    ) -> None:
        self._rotations = real_array("rotations", np.asarray(rotations)).astype(np.float64)
        if self._rotations.shape[1:] != (4,) or not len(self._rotations):
            raise ValueError(f"rotations must have shape (n, 4), not {self._rotations.shape}")
        self._shape, self._focal = scene_sides(shape), number("focal", focal, above=0)
        self._times = _checked_times(times, len(self._rotations))
        self._weights = Blur([[1.0]], weights).weights
        shares, turns = self._times / self._times.sum(), qla.to_rotation(self._rotations)
        places, lines = _grid(turns, shares, self._shape, self._focal)
        moves = smears(turns, places.reshape(-1, 2), self._focal)
        down, across = np.ceil(abs(moves).max(axis=(0, 1)) - 1e-9).astype(int).tolist()
        indices, parts = splats(moves, (down, across))
        sides = *places.shape[:2], 1, 2 * down + 1, 2 * across + 1
        parts *= shares[:, None, None]
        kernels = np.bincount(indices.ravel(), parts.ravel(), math.prod(sides)).reshape(sides)
        VaryingBlur.__init__(self, kernels, self._weights[..., None], boundary, bool(found), lines)

    @property
    def rotations(self) -> qla.QuaternionArray:
        """The path."""
        return qla.from_rotation(qla.to_rotation(self._rotations))

    @property
    def times(self) -> NDArray:
        """The share of the exposure that was spent at each rotation."""
        return self._times / self._times.sum()

    @property
    def shape(self) -> tuple[int, int]:
        """The blurred picture's rows and columns."""
        return self._shape

    @property
    def focal(self) -> float:
        """The focal length, in pixels."""
        return self._focal

    @cached_property
    def blurs(self) -> tuple[tuple[Blur, ...], ...]:
        """The blur at the centres of equal cells."""
        down, across = ((np.arange(count) + 0.5) / count for count in self.cells)
        return tuple(tuple(self.near(y, x) for x in across) for y in down)

    def with_boundary(self, boundary: str) -> CameraPath:
        """The same path under another boundary rule."""
        return self if boundary == self.boundary else self._with(boundary=boundary)

    def _with(self, **changes: Any) -> CameraPath:
        return CameraPath(**self.__getstate__() | changes)

    def __repr__(self) -> str:
        return "<CameraPath of {} rotations, for {}×{} pixels at a focal length of {:.0f}>".format(
            len(self._times), *self._shape, self._focal
        )

    def __getstate__(self) -> dict[str, Any]:
        names = "rotations", "shape", "focal", "times", "weights", "boundary", "found"
        return {name: getattr(self, f"_{name}") for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        CameraPath.__init__(self, **state)


def smears(turns: Rotation, places: NDArray, focal: float) -> NDArray:
    """(turns, places, 2): the tap of each kernel, down and across, as `places` from the middle."""
    rays = np.c_[places[:, ::-1], np.full(len(places), focal)]
    seen = (turns.as_matrix().reshape(-1, 3) @ rays.T).reshape(-1, 3, len(rays))
    if seen[:, 2].min() < focal / 2:
        raise ValueError("the camera turns too far: quaternions are (w, x, y, z), with w near 1")
    return places - (focal * seen[:, 1::-1] / seen[:, 2:]).swapaxes(1, 2)


def splats(moves: NDArray, radii: tuple[int, int]) -> tuple[NDArray, NDArray]:
    """The four taps around each of `smears`, in a flat stack of kernels, and their shares."""
    last = 2 * np.array(radii)
    at = (moves + radii).clip(0, last)
    low = at.astype(np.intp)
    ends, rest = np.stack([low, np.minimum(low + 1, last)], -1), at - low
    shares = np.stack([1 - rest, rest], -1)
    rows = ends[..., 0, :] + (last[0] + 1) * np.arange(moves.shape[1])[:, None]
    indices = (last[1] + 1) * rows[..., None] + ends[..., 1, None, :]
    parts = shares[..., 0, :, None] * shares[..., 1, None, :]
    return indices.reshape(*moves.shape[:2], 4), parts.reshape(*moves.shape[:2], 4)


def _checked_times(times: ArrayLike | None, count: int) -> NDArray:
    checked = np.ones(count) if times is None else real_array("times", times).astype(np.float64)
    require_finite("times", checked)
    if checked.shape != (count,) or checked.min() < 0 or not checked.any():
        raise ValueError(f"times must be {count} numbers, none negative and not all zero")
    return checked


def _grid(
    turns: Rotation, shares: NDArray, shape: tuple[int, int], focal: float
) -> tuple[NDArray, tuple[NDArray, NDArray]]:
    """The nodes' places, and where each row and column lies among them."""
    half = np.array(shape) / 2
    moves = smears(turns, half * [[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]], focal)
    if (abs(moves) > half).any():
        raise ValueError("the camera turns too far: its blur is larger than the picture")
    drift = np.sqrt(3 * shares @ ((moves - moves[:, :1]) ** 2).sum(axis=2)).max() / math.hypot(
        *half
    )
    spacing = np.clip(_DRIFT / (drift + 1e-12), max(shape) / _MOST_NODES, max(shape) / 2)
    spacing = _SPACING * max(round(spacing / _SPACING), 1)
    down, across = (np.arange(math.ceil(side / spacing) + 1) * spacing - side / 2 for side in shape)
    lines = (np.arange(shape[0]) + 0.5) / spacing, (np.arange(shape[1]) + 0.5) / spacing
    return np.stack(np.meshgrid(down, across, indexing="ij"), -1), lines
