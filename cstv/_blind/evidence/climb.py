"""Climb the likelihood from a kernel that is about right: tap by tap, or within a family."""

import math

import numpy as np
from scipy import ndimage

from .. import shapes
from ..families import Family
from ..shapes import Kernel
from ..views import Region
from .posterior import Posterior
from .quadratic import Quadratic
from .spectra import energy, gradient

_SPARSITY, _FAMILY_SPARSITY = 3.0, 2.5
_FAMILY_STEPS = 5
# An empty tap is filled only on this many standard errors of evidence.
# A longer kernel's taps are fainter, so less is asked of them.
_SIGNIFICANCE, _SHORT = 5.0, 25
_FAINT = 0.1
_SMOOTHNESS = 5.0
_FLOOR, _CRUMB = 0.01, 0.02
_LAPLACIAN = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], np.float32)


def freely(region: Region, kernel: Kernel, steps: int = 10) -> Kernel:
    """The likeliest kernel near `kernel`, given that kernels are smooth and mostly empty."""
    kernel = shapes.trimmed(kernel, 3)
    belief = belief_of(region, shapes.reach(kernel))
    pixels = float(belief.canvas.trust.sum())
    belief.update(kernel, 2)
    for _ in range(steps):
        belief.update(kernel, 2)
        model = belief.quadratic(kernel)
        error = math.sqrt(model.curvature.max() / pixels)
        smooth = _SMOOTHNESS * shapes.area(kernel) ** 2 / pixels
        kernel = Quadratic(
            model.slope - prices(kernel, error) + smooth * ndimage.laplace(kernel, mode="constant"),
            model.curvature + smooth * shapes.framed(_LAPLACIAN, shapes.reach(model.curvature)),
        ).free_step(kernel)
    return shapes.pruned(kernel, _FLOOR, _CRUMB)


def belief_of(region: Region, radii: tuple[int, int]) -> Posterior:
    """Plain parts count for less: they are often out of focus, which would widen the kernel."""
    belief = Posterior(region, radii, _SPARSITY)
    busy = energy(gradient(belief.canvas.values))
    busy = ndimage.uniform_filter(busy, 4 * max(radii) + 2, mode="wrap").clip(1e-20)
    belief.canvas.trust *= busy / (busy + busy.mean())
    return belief


def prices(taps: np.ndarray, error: float) -> np.ndarray:
    """The slope that each tap needs to grow, given the slopes' standard `error`."""
    significance = _SIGNIFICANCE * min(_SHORT / max(taps.shape), 1)
    nearby = ndimage.gaussian_filter(taps, 0.7)
    return significance * error / (1 + (nearby / (_FAINT * nearby.max())) ** 2)


def within(region: Region, family: Family, sizes: np.ndarray) -> np.ndarray:
    """The likeliest parameters of `family` near `sizes`, by Gauss-Newton steps."""
    down, across = shapes.reach(family.kernel(sizes))
    radii = down + 2 + down // 4, across + 2 + across // 4

    def draw(at: np.ndarray) -> Kernel:
        return shapes.normalised(shapes.framed(family.kernel(at), radii))

    belief = Posterior(region, radii, _FAMILY_SPARSITY)
    belief.update(draw(sizes), 2)
    for _ in range(_FAMILY_STEPS):
        kernel = draw(sizes)
        belief.update(kernel, 2)
        nudges = 0.1 * np.eye(len(sizes))
        turns = [(draw(sizes + nudge) - draw(sizes - nudge)) / 0.2 for nudge in nudges]
        # The kernel itself is a direction, so that the prior's taste in contrast moves no size.
        step = belief.quadratic(kernel).step_along(np.array([*turns, kernel]))[:-1]
        sizes = sizes + np.clip(1.5 * step, -0.7, 0.7)
    return sizes
