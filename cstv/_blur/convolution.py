"""Cross-channel blur K̂ = W ⊙ K."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import kernels as named
from .._core.boundary import BOUNDARIES, sources
from .._core.checks import Floats, one_of, picture, real_array, require_finite, whole_number
from .._core.colour import P
from .._core.convolution import Convolution
from .._core.fourier import stencil_spectrum
from .._stored import Stored

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from .interface import ForwardModel

PRESETS = ("paper-symmetric", "paper-asymmetric")


class Blur(Stored):
    """Blur that mixes channels: output channel i is ``Σⱼ W[i, j] · K[i][j] ⋆ u[..., j]``.

    Parameters
    ----------
    kernels
        One 2-D kernel for all nine blocks, or 3×3 of them, of any sizes. They are applied as
        given, as convolutions centred at ``shape // 2``.
    weights
        The non-negative 3×3 matrix W. With one kernel it defaults to the identity.
    boundary
        What lies past the frame: "periodic", "reflect" (half-sample, as `scipy.ndimage`),
        "zero", or "unknown". With "unknown" the scene goes on unseen, so the blurred picture is
        the valid part of the convolution and smaller than the scene.
    found
        The kernels were estimated from a blurred picture, as by `estimate_blur`. `restore` then
        checks its result place by place, and backs off where they do not fit.

    Examples
    --------
    >>> blur = Blur(np.ones((3, 3)) / 9, [[0.8, 0.2, 0], [0, 1, 0], [0, 0.5, 0.5]])
    >>> green = np.tile([0.0, 1.0, 0.0], (8, 8, 1))
    >>> blur(green)[0, 0].round(6)
    array([0.2, 1. , 0.5])
    """

    _found = False  # for pickles from before there was such a thing

    def __init__(
        self,
        kernels: ArrayLike | Sequence[Sequence[ArrayLike]],
        weights: ArrayLike | None = None,
        boundary: str = "reflect",
        *,
        found: bool = False,
    ) -> None:
        self._found = bool(found)
        self._boundary = one_of("boundary", boundary, BOUNDARIES)
        if _is_nested(kernels):
            self._kernels = _nine_kernels(kernels)
            cross = (self._kernels[i][j] for i, j in np.ndindex(3, 3) if i != j)
            if weights is None and any(kernel.any() for kernel in cross):
                raise ValueError("nine kernels need weights too: give the 3×3 matrix W")
        else:
            self._kernels = ((_frozen_matrix("the kernel", kernels),) * 3,) * 3
        self._weights = _mixing_weights(np.eye(3) if weights is None else weights)
        self._stencil = _stencil(self._kernels, self._weights)

    @classmethod
    def preset(cls, name: str, boundary: str = "reflect") -> Blur:
        """The blur of the paper's experiments: "paper-symmetric" or "paper-asymmetric"."""
        gaussian = named.gaussian(5, 5)
        if one_of("the preset", name, PRESETS) == "paper-symmetric":
            return cls(gaussian, np.where(np.eye(3), 0.7, 0.15), boundary)
        box, short, long = named.average(5), named.motion(11, 45), named.motion(21, 90)
        return cls(
            [[box, short, long], [short, box, gaussian], [long, gaussian, box]],
            [[0.7, 0.15, 0.15], [0.1, 0.8, 0.1], [0.05, 0.05, 0.9]],
            boundary,
        )

    @property
    def kernels(self) -> tuple[tuple[Floats, ...], ...]:
        """The 3×3 kernels K."""
        return self._kernels

    @property
    def weights(self) -> Floats:
        """The 3×3 weights W."""
        return self._weights

    @property
    def boundary(self) -> str:
        """The boundary rule."""
        return self._boundary

    @property
    def found(self) -> bool:
        """Whether the kernels were estimated from a blurred picture."""
        return self._found

    @property
    def stencil(self) -> Floats:
        """W ⊙ K on one common support, of shape (3, 3, kh, kw)."""
        return self._stencil

    @property
    def gain(self) -> float:
        """The factor by which the blur brightens a picture."""
        return float(abs(self._stencil).sum(axis=(1, 2, 3)).max())

    @property
    def taps(self) -> tuple[int, int]:
        """The stencil's (kh, kw)."""
        return self._stencil.shape[2], self._stencil.shape[3]

    @property
    def convolution(self) -> Blur:
        """The blur itself; see `BlurField.convolution`."""
        return self

    @property
    def cells(self) -> tuple[int, int]:
        """(1, 1); see `BlurField.cells`."""
        return 1, 1

    def near(self, down: float, across: float) -> Blur:
        """The blur itself; see `BlurField.near`."""
        return self

    def response(self, shape: tuple[int, int]) -> NDArray:
        """|K̂|² for two waves of saturation and one of value, on the grid of ``rfft2``."""
        stencil = np.einsum("ijyx,aj->aiyx", self._stencil, P)
        return (abs(stencil_spectrum(stencil, shape, np.float32)) ** 2).sum(axis=1)

    def with_boundary(self, boundary: str) -> Blur:
        """The same kernels and weights under another boundary rule."""
        return Blur(self._kernels, self._weights, boundary, found=self._found)

    def scene_shape(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """The (rows, cols) that blur to a picture of `shape`: larger only for "unknown"."""
        kh, kw = self._stencil.shape[2:] if self._boundary == "unknown" else (1, 1)
        return shape[0] + kh - 1, shape[1] + kw - 1

    def frame(self, shape: tuple[int, ...]) -> tuple[slice, slice]:
        """The part of the scene that lines up with a blurred picture of `shape`."""
        rows, cols = self.scene_shape(shape)
        top, left = (rows - shape[0]) // 2, (cols - shape[1]) // 2
        return slice(top, top + shape[0]), slice(left, left + shape[1])

    def __call__(self, scene: ArrayLike) -> Floats:
        """K̂u for an (H, W, 3) picture u."""
        u = picture("the picture", scene)
        require_fit(self, u.shape)
        convolution = Convolution(self._stencil, self._boundary, u.shape[:2], u.dtype)
        return np.stack(list(convolution.forward(np.moveaxis(u, 2, 0))), axis=2)

    def adjoint(self, blurred: ArrayLike) -> Floats:
        """K̂ᵀz, the exact transpose, boundary included."""
        z = picture("the picture", blurred)
        scene = self.scene_shape(z.shape)
        require_fit(self, scene)
        convolution = Convolution(self._stencil, self._boundary, scene, z.dtype)
        return np.stack(list(convolution.adjoint(np.moveaxis(z, 2, 0))), axis=2)

    def to_sparse(self, shape: tuple[int, ...]) -> csr_array:
        """The matrix A with ``A @ u.ravel() == blur(u).ravel()`` for a (rows, cols, 3) scene u."""
        from scipy import sparse

        if len(shape) < 2 or tuple(shape[2:]) not in ((), (3,)):
            raise ValueError(f"shape must be (rows, cols) or (rows, cols, 3), not {shape}")
        rows, cols = (whole_number("a side of shape", side, at_least=1) for side in shape[:2])
        require_fit(self, (rows, cols))
        flipped = self._stencil[:, :, ::-1, ::-1]
        out, dy, dx, channel = np.nonzero(flipped.transpose(0, 2, 3, 1))
        down, across = (
            np.lib.stride_tricks.sliding_window_view(self._sources(side, axis), taps)
            for axis, (side, taps) in enumerate(zip((rows, cols), flipped.shape[2:], strict=True))
        )
        y, x = down[:, None, dy], across[None, :, dx]
        inside = (y >= 0) & (x >= 0)
        pixels = len(down) * len(across)
        matrix = sparse.csr_array(
            (
                (flipped[out, channel, dy, dx] * inside).ravel(),
                (((y * cols + x) * 3 + channel) * inside).ravel(),
                np.r_[0, np.tile(np.bincount(out, minlength=3), pixels).cumsum()],
            ),
            shape=(3 * pixels, 3 * rows * cols),
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def __repr__(self) -> str:
        kh, kw = self._stencil.shape[2:]
        return f"<Blur {kh}×{kw}, {self._boundary} boundary, W = {self._weights.round(4).tolist()}>"

    def _sources(self, side: int, axis: int) -> NDArray[np.intp]:
        return sources(side, self._stencil.shape[2 + axis], self._boundary)


def require_blur(blur: object) -> Blur:
    """`blur`, for code that works on the kernels of one convolution."""
    if not isinstance(blur, Blur):
        raise TypeError(f"blur must be a cstv.Blur, not {type(blur).__name__}")
    return blur


def require_fit(blur: ForwardModel, shape: tuple[int, ...]) -> None:
    """Refuse a picture smaller than the blur's kernel."""
    kh, kw = blur.taps
    if kh > shape[0] or kw > shape[1]:
        raise ValueError(
            f"the kernel ({kh}×{kw}) is larger than the picture ({shape[0]}×{shape[1]})"
        )


def _is_nested(kernels: Any) -> bool:
    try:
        kernels[0][0][0][0]
    except (TypeError, IndexError, KeyError):
        return False
    return not isinstance(kernels, str)


def _nine_kernels(kernels: Any) -> tuple[tuple[Floats, ...], ...]:
    if len(kernels) != 3 or any(len(row) != 3 for row in kernels):
        raise ValueError("kernels must be one 2-D kernel, or 3 rows of 3 of them")
    return tuple(
        tuple(_frozen_matrix(f"kernel [{i}][{j}]", kernels[i][j]) for j in range(3))
        for i in range(3)
    )


def _frozen_matrix(name: str, values: Any) -> Floats:
    matrix = real_array(name, values).astype(np.float64)
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"{name} must be a non-empty 2-D array, not of shape {matrix.shape}")
    require_finite(name, matrix)
    matrix.flags.writeable = False
    return matrix


def _mixing_weights(weights: ArrayLike) -> Floats:
    matrix = _frozen_matrix("the weight matrix W", weights)
    if matrix.shape != (3, 3):
        raise ValueError(f"the weight matrix W must have shape (3, 3), not {matrix.shape}")
    if matrix.min() < 0:
        raise ValueError(f"the weight matrix W must not be negative, but holds {matrix.min():g}")
    if not matrix.any():
        raise ValueError("the weight matrix W is all zero")
    return matrix


def _stencil(kernels: tuple[tuple[Floats, ...], ...], weights: Floats) -> Floats:
    kh, kw = np.max([kernel.shape for row in kernels for kernel in row], axis=0)
    stencil = np.zeros((3, 3, kh, kw))
    for i, j in zip(*np.nonzero(weights), strict=True):
        kernel = kernels[i][j]
        if not kernel.any():
            name = "the kernel" if kernels[0][0] is kernels[2][2] else f"kernel [{i}][{j}]"
            raise ValueError(f"{name} is all zero")
        rows, cols = kernel.shape
        top, left = kh // 2 - rows // 2, kw // 2 - cols // 2
        stencil[i, j, top : top + rows, left : left + cols] = weights[i, j] * kernel
    stencil.flags.writeable = False
    return stencil
