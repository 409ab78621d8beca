"""Theorem 1: a cross-channel blur is a quaternion convolution plus a residual."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import qla
from qla.runtime import in_bands

from ..._blur import Blur, require_blur, require_fit
from ..._core.checks import Floats, picture, scene_sides
from ..._core.convolution import Convolution
from .blocks import extended_blocks, quaternion_parts
from .compiled import join_parts, separate_parts
from .convolution import fastest_convolution


class BlurSplit:
    """What `split_blur` returns: B = ℜ(Q) + R.

    Attributes
    ----------
    kernel
        The quaternion kernel Q0 + Q1·i + Q2·j + Q3·k, of shape (kh, kw).
    residual_stencil
        The real kernels of R, of shape (4, 4, kh, kw).
    operator
        Q as a `qla.LinearOperator` on the scene's pixels, taken row by row.
    """

    def __init__(self, blur: Blur, shape: tuple[int, int], border: str) -> None:
        self.kernel = qla.from_parts(*quaternion_parts(blur.stencil, border))
        stencil = real_stencil(self.kernel)
        self.residual_stencil = np.array(extended_blocks(blur.stencil, border)) - stencil
        self._boundary, self._shape = blur.boundary, shape
        margins = blur.scene_shape((0, 0))
        self._blurred_shape = shape[0] - margins[0], shape[1] - margins[1]
        self.operator = qla.LinearOperator(
            (math.prod(self._blurred_shape), math.prod(shape)),
            on_quaternions(lambda u: self._convolution(stencil).forward(u), shape),
            on_quaternions(lambda z: self._convolution(stencil).adjoint(z), self._blurred_shape),
        )

    def __call__(self, scene: ArrayLike) -> tuple[qla.QuaternionArray, qla.QuaternionArray]:
        """Q ⊛ u and r, as quaternion pictures: their sum is the pure quaternion K̂u."""
        u = picture("the picture", scene)
        if u.shape[:2] != self._shape:
            raise ValueError(f"the split is for pictures of {self._shape}, not {u.shape[:2]}")
        pixels = qla.from_parts(0, *np.moveaxis(u, 2, 0))
        residual = self._convolution(self.residual_stencil).forward(np.stack(pixels.parts))
        product = self.operator @ pixels.ravel()
        return product.reshape(self._blurred_shape), qla.from_parts(*residual)

    def __repr__(self) -> str:
        return f"<BlurSplit of a {self._boundary} blur on {self._shape[0]}×{self._shape[1]} pixels>"

    def _convolution(self, stencil: Floats) -> Convolution:
        # Each product gets its own work arrays, so that threads may share a split.
        return fastest_convolution(stencil, self._boundary, self._shape, np.float64)


def split_blur(blur: Blur, shape: tuple[int, ...], *, border: str = "least-squares") -> BlurSplit:
    """Split `blur`, acting on scenes of `shape`, as K̂u = Q ⊛ u + r (the paper's Theorem 1).

    A pixel is the quaternion red·i + green·j + blue·k. K̂ is extended to 4×4 blocks B, and ℜ(Q) is
    the nearest matrix to B that represents a quaternion operator. With K̂'s blocks Kij,

        Q = [(K11 + K22 + K33) + (K32 − K23)·i + (K13 − K31)·j + (K21 − K12)·k] / n.

    Parameters
    ----------
    blur
        K̂, under any boundary rule.
    shape
        The scene's (rows, cols), or (rows, cols, 3).
    border
        B's added row and column: "zero" gives n = 4, and "least-squares", which makes the
        residual R = B − ℜ(Q) smallest, gives n = 3.

    Returns
    -------
    BlurSplit
        Q and R. Call it on a scene for the two terms.

    Examples
    --------
    >>> split = split_blur(Blur.preset("paper-symmetric"), (8, 8))
    >>> quaternion_term, residual = split(np.ones((8, 8, 3)))
    >>> np.asarray(quaternion_term)[0, 0].round(6), np.asarray(residual)[0, 0].round(6)
    (array([0. , 0.7, 0.7, 0.7]), array([0. , 0.3, 0.3, 0.3]))
    """
    require_blur(blur)
    require_fit(blur, sides := scene_sides(shape))
    return BlurSplit(blur, sides, border)


def real_stencil(kernel: qla.QuaternionArray) -> Floats:
    """The kernels of ℜ(Q), of shape (4, 4, kh, kw)."""
    kh, kw = kernel.shape
    return qla.real_representation(kernel).reshape(4, kh, 4, kw).swapaxes(1, 2)


def on_quaternions(
    product: Callable[[Floats], Floats], shape: tuple[int, ...]
) -> Callable[[qla.QuaternionArray], Floats]:
    """Turn a map of four real planes of `shape` into a map of quaternion vectors."""

    def apply(x: qla.QuaternionArray) -> Floats:
        floats, planes = np.ravel(np.asarray(x)), np.empty((4, x.size), x.dtype)
        in_bands(partial(separate_parts, floats, planes), x.size, floats.size)
        planes = np.ascontiguousarray(product(planes.reshape(4, *shape))).reshape(4, -1)
        floats = np.empty(planes.size, planes.dtype)
        in_bands(partial(join_parts, planes, floats), planes.shape[1], floats.size)
        return floats.reshape(-1, 4)

    return apply
