"""A blur given as a matrix or operator rather than by kernels."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import qla

from .._core.checks import Floats, require_finite
from .._core.colour import P

Map = Callable[[Floats], Floats]


class OperatorBlur:
    """Gives a sparse matrix or LinearOperator the interface of a `ForwardModel`.

    For an (H, W, 3) picture u with n pixels it may be real and 3n × 3n, acting on ``u.ravel()``;
    real and n × n, acting on each channel; or a quaternion n × n one from qla, acting on the pure
    quaternion pixels, with the real part of the product dropped.
    """

    boundary, convolution, taps, cells = "operator", None, (1, 1), (1, 1)

    def __init__(self, operator: Any, shape: tuple[int, ...]) -> None:
        self.shape = shape[0], shape[1], 3
        pixels = shape[0] * shape[1]
        quaternion = isinstance(operator, (qla.csr_array, qla.LinearOperator, qla.QuaternionArray))
        if not quaternion and not hasattr(operator, "matvec") and not hasattr(operator, "tocsr"):
            raise TypeError(
                f"blur must be a cstv.Blur, a sparse matrix or a LinearOperator, "
                f"not {type(operator).__name__}; for a kernel, pass cstv.Blur(kernel)"
            )
        sides = (pixels,) if quaternion else (3 * pixels, pixels)
        if tuple(operator.shape) not in [(side, side) for side in sides]:
            raise ValueError(
                f"a blur for a {shape[0]}×{shape[1]} picture must be square with "
                f"{' or '.join(map(str, sides))} rows, not of shape {operator.shape}"
            )
        self._forward, self._backward = (_quaternion_maps if quaternion else _real_maps)(operator)
        self._check_adjoint()

    def __call__(self, scene: Floats) -> Floats:
        """K̂u."""
        return self._forward(scene).reshape(self.shape).astype(scene.dtype, copy=False)

    def adjoint(self, blurred: Floats) -> Floats:
        """K̂ᵀz."""
        return self._backward(blurred).reshape(self.shape).astype(blurred.dtype, copy=False)

    def scene_shape(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """The scene is as large as the observation."""
        return shape[0], shape[1]

    def frame(self, shape: tuple[int, ...]) -> tuple[slice, slice]:
        """The whole scene."""
        return slice(0, shape[0]), slice(0, shape[1])

    def near(self, down: float, across: float) -> "OperatorBlur":
        """The whole operator, which cannot be cut up."""
        return self

    def response(self, shape: tuple[int, int]) -> NDArray:
        """`power` on another grid."""
        down = np.rint(np.fft.fftfreq(shape[0]) * self.shape[0]).astype(int)
        across = (np.fft.rfftfreq(shape[1]) * self.shape[1]).astype(int)
        return self.power[:, down[:, None], across]

    @cached_property
    def gain(self) -> float:
        """The blur's typical amplification: that of a flat picture, or of noise if larger."""
        probes = np.ones(self.shape), self._noise(0)
        return max(float(np.sqrt(np.mean(self(probe) ** 2))) for probe in probes)

    @cached_property
    def power(self) -> NDArray[np.float64]:
        """|K̂|² along each colour axis of P, averaged over the frame, on the grid of ``rfft2``."""
        from scipy.ndimage import gaussian_filter

        rows, cols, _ = self.shape
        # Random phases at unit amplitude: for a convolution the response is exact at once.
        waves = np.fft.fft2(self._noise(1)[..., 0])
        probe = np.fft.ifft2(waves / abs(waves), norm="ortho").real
        widths = max(rows / 128, 1), max(cols / 128, 1)
        spectra = []
        for axis in P:
            response = np.fft.fft2(self(probe[..., None] * axis), axes=(0, 1), norm="ortho")
            spectra.append(gaussian_filter((abs(response) ** 2).sum(axis=2), widths, mode="wrap"))
        return np.array(spectra)[:, :, : cols // 2 + 1]

    def _noise(self, seed: int) -> NDArray[np.float64]:
        return np.random.default_rng(seed).standard_normal(self.shape)

    def _check_adjoint(self) -> None:
        u = self._noise(0)
        z = self(u)
        require_finite("the blur's output", z)
        if not z.any():
            raise ValueError("the blur is all zero")
        try:
            back = self.adjoint(z)
        except NotImplementedError:
            raise ValueError(
                "the blur has no adjoint: give the LinearOperator an rmatvec"
            ) from None
        if not abs(np.vdot(back, u) / np.vdot(z, z) - 1) < 1e-3:
            raise ValueError("the blur's rmatvec is not the transpose of its matvec")


def _real_maps(operator: Any) -> tuple[Map, Map]:
    if np.dtype(operator.dtype).kind not in "biuf":
        raise TypeError(f"the blur must be real, not {operator.dtype}")
    side = operator.shape[0]
    if hasattr(operator, "tocsr") and not hasattr(operator, "matvec"):
        matrix = operator.tocsr()
        transposed = matrix.T
        return lambda u: matrix @ u.reshape(side, -1), lambda z: transposed @ z.reshape(side, -1)

    def by_column(product: Map) -> Map:
        return lambda u: np.stack([product(line.copy()) for line in u.reshape(side, -1).T], axis=1)

    return by_column(operator.matvec), by_column(operator.rmatvec)


def _quaternion_maps(operator: Any) -> tuple[Map, Map]:
    def on_pure_pixels(matrix: Any) -> Map:
        return lambda u: np.asarray(matrix @ np.pad(u.reshape(-1, 3), ((0, 0), (1, 0))))[:, 1:]

    return on_pure_pixels(operator), on_pure_pixels(operator.H)
