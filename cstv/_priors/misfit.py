"""The half of the loop that knows the observation: a scene that fits it and stays near a target."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .._core.checks import Floats
from .._core.colour import P
from .._core.fourier import fast_side, transform, transform_back
from .._model.problem import Problem, as_scene

# The next round goes on from where this one stops, so a modest cut of the residual will do.
_REDUCTION, _MAX_STEPS = 0.15, 8
# Under p < 2, misfits beyond this many deviations of the noise count as impulses.
_IMPULSE = 2.0
# Trust is averaged over about so many pixels, and is taken to be no lower than this.
_TRUST_WIDTH, _LEAST_TRUST = 9, 1e-6


class Misfit:
    """Holds a scene x and its blur, both as (3, rows, cols) planes.

    The observation is divided by the blur's gain, so it has the scene's units, as has `noise`.
    """

    def __init__(self, problem: Problem, scene: Floats, noise: float) -> None:
        self._blur = problem.blur
        self._gain: float = problem.blur.gain
        self.noise: float = noise / self._gain
        z, mask = problem.observed, problem.mask
        self._z = planes_of(z if mask is None else np.where(mask, z, 0)) / self._gain
        self._weights = np.ones_like(self._z) if mask is None else planes_of(mask).astype(z.dtype)
        self._clipped = None if problem.clipped is None else planes_of(problem.clipped)
        self._knee: float = min(
            problem.knee / self._gain, _IMPULSE * self.noise if problem.p < 2 else math.inf
        )
        self._tail = 2 - problem.p if problem.p < 2 else 1.0
        self.x = planes_of(scene).astype(z.dtype)
        self._blurred = self._forward(self.x)
        self._trust: Floats = np.ones(scene.shape[:2], z.dtype)
        if problem.trust is not None:
            self._weights *= planes_of(problem.trust)
            trust = as_scene(problem.trust, problem.blur).mean(axis=2, dtype=z.dtype)
            self._trust = ndimage.uniform_filter(trust, _TRUST_WIDTH).clip(_LEAST_TRUST)
        rows, cols = scene.shape[:2]
        self._frame = fast_side(rows), fast_side(cols)
        self._response = self._blur.response(self._frame) / self._gain**2
        self._response *= 1.0 if mask is None else mask.mean()

    @property
    def local_noise(self) -> Floats:
        """The deviation of the misfit around each pixel of the scene."""
        return self.noise / np.sqrt(self._trust)

    @property
    def sharpness(self) -> float:
        """The share of white noise that passes the blur: 1 without one, 0.2 for a 5×5 box."""
        return math.sqrt(float(self._response[2].mean()))

    def size(self, scene: Floats) -> float:
        """The root-mean-square misfit of other planes, outliers discounted."""
        gap = self._z - self._forward(scene)
        squares = float((self._weights_at(gap) * gap * gap).sum(dtype=np.float64))
        return math.sqrt(squares / max(int(np.count_nonzero(self._weights)), 1))

    def approach(self, target: Floats, stiffness: Floats) -> None:
        """Move x towards the least of misfit + ½·stiffness·(x − target)², by conjugate gradients.

        `stiffness` has one entry for each pixel. A robust misfit is reweighted at the present x.
        """
        gap = self._z - self._blurred
        weights = self._weights_at(gap)
        residual = self._adjoint(weights * gap) + stiffness * (target - self.x)
        typical = math.exp(np.log(stiffness[::4, ::4] / self._trust[::4, ::4]).mean())
        inverse = (1 / (self._response + typical)).astype(self.x.dtype)
        direction = self._precondition(residual, inverse)
        first = energy = _dot(residual, direction)
        for _ in range(_MAX_STEPS):
            if not energy > 0:
                return
            blurred = self._forward(direction)
            weighted, pull = weights * blurred, stiffness * direction
            length = energy / (_dot(weighted, blurred) + _dot(pull, direction))
            self.x += length * direction
            self._blurred += length * blurred
            # A whole step shows that the preconditioner is nearly exact, which saves the check.
            if abs(length - 1) < _REDUCTION**2:
                return
            residual -= length * (self._adjoint(weighted) + pull)
            guess = self._precondition(residual, inverse)
            last, energy = energy, _dot(residual, guess)
            if energy < _REDUCTION**2 * first:
                return
            direction = guess + energy / last * direction

    def _weights_at(self, gap: Floats) -> Floats:
        weights = self._weights
        if self._clipped is not None:
            weights = weights * (self._clipped * gap >= 0)
        if self._knee < math.inf:
            excess = np.sqrt(weights) * abs(gap) / self._knee
            weights = weights / np.maximum(excess, 1) ** self._tail
        return weights

    def _precondition(self, residual: Floats, inverse: NDArray) -> Floats:
        """The inverse of the system for a periodic blur, and even trust and stiffness."""
        _, rows, cols = residual.shape
        scale = self._trust**-0.5
        padded = np.zeros((3, *self._frame), residual.dtype)
        np.multiply(mixed(P, residual), scale, out=padded[:, :rows, :cols])
        spectrum = np.empty(inverse.shape, np.result_type(inverse, np.complex64))
        transform(padded, spectrum)
        spectrum *= inverse
        transform_back(spectrum, spectrum, padded)
        return mixed(P.T, padded[:, :rows, :cols] * scale)

    def _forward(self, planes: Floats) -> Floats:
        return planes_of(self._blur(picture_of(planes))) / self._gain

    def _adjoint(self, planes: Floats) -> Floats:
        return planes_of(self._blur.adjoint(picture_of(planes))) / self._gain


def planes_of(picture: NDArray) -> NDArray:
    """A picture as contiguous planes."""
    return np.ascontiguousarray(np.moveaxis(picture, 2, 0))


def picture_of(planes: NDArray) -> NDArray:
    """A view of planes as a picture."""
    return np.moveaxis(planes, 0, 2)


def mixed(matrix: NDArray, planes: Floats) -> Floats:
    """`matrix` applied to the colour of every pixel."""
    # BLAS would start threads of its own, which go on spinning while ours work.
    return np.einsum("ij,jyx->iyx", matrix.astype(planes.dtype), planes)


def _dot(a: Floats, b: Floats) -> float:
    return float(np.einsum("cyx,cyx->cy", a, b).sum(dtype=np.float64))
