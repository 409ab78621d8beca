"""A caller's guess at the best size and angle that lie near it."""

import cmath

import numpy as np
from numpy.typing import NDArray

from ..._blur import Blur
from .. import families, shapes
from ..candidate import SIDE, Candidate
from ..evidence import climb
from ..evidence.judge import Judge
from ..families import DISK, GAUSSIAN, LINE, Family
from ..views import View

_SIZES, _DEGREES = 1.07 ** np.arange(-5, 6), np.arange(-12, 13, 3)
_LONGEST_REACH = 24  # A longer guess is refined on a shrunk picture.
# A guess this like a disk, a Gaussian or a line is redrawn as one, which resampling would soften.
_SAME_SHAPE = 0.985
# A change this small is within the error of the estimate, and the guess stands.
_SAME_SIZE = 0.03


def refined(view: View, guess: Blur) -> tuple[Candidate, Blur]:
    """The likeliest blur near `guess`, which may be `guess` itself."""
    kernel = shapes.odd(guess.stencil.sum(axis=(0, 1)))
    unit = max(2 * shapes.spread(kernel), 1.0)
    family, first = families.stretches(kernel, unit), np.array([unit, 0.0])
    used = [guess.kernels[i][j] for i, j in zip(*np.nonzero(guess.weights), strict=True)]
    if is_plain := all(np.array_equal(one, used[0]) for one in used):
        fits = [(kind, *families.nearest(kind, kernel, 60)) for kind in (DISK, GAUSSIAN, LINE)]
        kind, sizes, likeness = max(fits, key=lambda fit: fit[2])
        if is_plain := likeness > _SAME_SHAPE:
            family, first = kind, sizes
    sizes = _best_near(view, family, first, max(1.0, max(shapes.reach(kernel)) / _LONGEST_REACH))
    if np.linalg.norm(sizes - first) < _SAME_SIZE * np.linalg.norm(first):
        return Candidate(kernel, view, family, first), guess

    def redrawn(one: NDArray) -> NDArray:
        own = family if is_plain else families.stretches(shapes.odd(one), unit)
        return one.sum() * own.kernel(sizes).astype(np.float64)

    kernels = [[redrawn(one) for one in row] for row in guess.kernels]
    blur = Blur(kernels, guess.weights, guess.boundary, found=guess.found)
    return Candidate(family.kernel(sizes), view, family, sizes), blur


def _best_near(view: View, family: Family, first: NDArray, scale: float) -> NDArray:
    """The likelihood has many peaks, so a scan comes before the climb."""
    region = view.region(scale, SIDE)
    widest = max(shapes.reach(family.kernel(first * _SIZES[-1] / scale))) + 2
    judge = Judge(region, (widest, widest))

    def best(trials: list[NDArray]) -> NDArray:
        return max(trials, key=lambda sizes: judge.evidence(family.kernel(sizes)))

    sizes = best([factor * first / scale for factor in _SIZES])
    if len(sizes) == 2:
        turned = (complex(*sizes) * cmath.rect(1, angle) for angle in np.radians(_DEGREES))
        sizes = best([np.array([one.real, one.imag]) for one in turned])
    climbed = climb.within(region, family, sizes)
    is_near = np.linalg.norm(climbed - sizes) < 0.15 * np.linalg.norm(sizes)
    return scale * (climbed if is_near else sizes)
