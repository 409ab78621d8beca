"""Blurs that a few numbers describe. Each number is a length in pixels."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .. import kernels
from . import shapes
from .shapes import Kernel


class Family(NamedTuple):
    """How to draw a member, guess one from a covariance, and name one."""

    kernel: Callable[[NDArray], Kernel]
    guess: Callable[[NDArray], NDArray]
    describe: Callable[[NDArray], str]


def gaussian(covariance: NDArray) -> Kernel:
    """A sampled Gaussian; a point along any axis whose variance is not positive."""
    variances, axes = np.linalg.eigh(covariance)
    variances = variances.clip(0.04)
    down, across = np.ceil(3 * np.sqrt(axes**2 @ variances)).astype(int)
    along = np.einsum("ab,aij->ijb", axes, shapes.offsets((down, across)))
    return shapes.normalised(np.exp(-(along**2) @ (0.5 / variances)))


def covariance_of(sizes: NDArray) -> NDArray:
    """That of the member of `GAUSSIAN` with these parameters."""
    return _symmetric(sizes) @ _symmetric(sizes)


def _symmetric(sizes: NDArray) -> NDArray:
    return np.array([[sizes[0], sizes[2]], [sizes[2], sizes[1]]])


def _root(covariance: NDArray) -> NDArray:
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(variances.clip(0.1)) @ axes.T
    return np.array([root[0, 0], root[1, 1], root[0, 1]])


def _line(half: NDArray) -> tuple[float, float]:
    """The length and angle of `kernels.motion`, from the way to one end."""
    return 1 + 2 * math.hypot(*half), math.degrees(math.atan2(-half[0], half[1])) % 180


def _half_line(covariance: NDArray) -> NDArray:
    variances, axes = np.linalg.eigh(covariance)
    return axes[:, 1] * max(math.sqrt(3 * (variances[1] - variances[0])) - 0.5, 0.5)


DISK = Family(
    lambda sizes: shapes.normalised(kernels.disk(max(sizes[0], 0.5))),
    lambda covariance: np.sqrt([2 * covariance.trace()]),
    lambda sizes: f"defocus of radius {sizes[0]:.1f} pixels",
)
GAUSSIAN = Family(
    lambda sizes: gaussian(covariance_of(sizes)),
    _root,
    lambda sizes: f"softness of σ = {np.linalg.norm(_symmetric(sizes)) / 2**0.5:.1f} pixels",
)
LINE = Family(
    lambda half: shapes.normalised(kernels.motion(*_line(half))),
    _half_line,
    lambda half: "straight shake over {:.0f} pixels at {:.0f}°".format(*_line(half)),
)


def stretches(kernel: Kernel, unit: float) -> Family:
    """`kernel` at any size and angle: the parameters say where `unit` pixels downwards go."""

    def draw(sizes: NDArray) -> Kernel:
        factor = max(math.hypot(*sizes) / unit, 0.2)
        radius = math.ceil(factor * math.hypot(*shapes.reach(kernel))) + 1
        back = np.array([[sizes[0], sizes[1]], [-sizes[1], sizes[0]]]) / (unit * factor**2)
        taps = np.einsum("ab,bij->aij", back, shapes.offsets((radius, radius)))
        taps += np.reshape(shapes.reach(kernel), (2, 1, 1))
        drawn = ndimage.map_coordinates(kernel, taps, mode="grid-constant")
        return shapes.trimmed(shapes.normalised(drawn * (drawn > 0.005 * drawn.max())))

    def describe(sizes: NDArray) -> str:
        return f"the named blur at {math.hypot(*sizes) / unit:.0%} of its size"

    return Family(draw, lambda _: np.array([unit, 0.0]), describe)


def nearest(family: Family, kernel: Kernel, tries: int = 16) -> tuple[NDArray, float]:
    """The member most like `kernel`, and how like it that is."""
    guess = family.guess(shapes.moments(kernel)[1])
    trials = [factor * guess for factor in np.geomspace(0.6, 1.25, tries)]
    centred = shapes.centred(kernel, exactly=True)
    cosines = shapes.likenesses([centred, *map(family.kernel, trials)])[0, 1:]
    return trials[cosines.argmax()], float(cosines.max())
