"""Whether undoing a kernel would do good, without knowing the sharp picture.

Each tile votes by how much likelier it is under the kernel than with no blur. Its vote weighs as
much as the restoration would change it: a change is a gain where the kernel is right and a loss
where it is wrong, and a sharp subject changes far more than the soft background behind it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import shapes
from ..shapes import Kernel
from ..views import Plane, Region, block_means
from .posterior import Posterior

# At about this exponent the prior has no taste in contrast, which deblurring raises.
_SPARSITY = 0.85
_PASSES = 6
_TILE = 24
# Tiles of sharp photographs score up to about this many nats a pixel, give or take `_DOUBT`.
_PAR, _DOUBT = 0.08, 0.06
_AMPLE, _AMPLE_GAIN = 0.35, 4.0  # nats a pixel, and dB


class Verdict(NamedTuple):
    """What a picture says of a kernel."""

    evidence: float  # the log-likelihood ratio against no blur, in nats a pixel
    fit: float  # the share of the restoration's change that falls where the kernel fits
    promise: float  # the gain in dB if the kernel is right

    @property
    def confidence(self) -> float:
        """From 0 to 1: high if the kernel fits everywhere, explains much and changes much."""
        credit = self.fit * -math.expm1(-max(self.evidence, 0) / _AMPLE)
        return -math.expm1(-credit * self.promise / _AMPLE_GAIN)


class Judge:
    """Compares kernels that reach at most `radii` on one region."""

    def __init__(self, region: Region, radii: tuple[int, int]) -> None:
        self._region, self._radii = region, radii
        belief = self._belief(shapes.POINT)
        self._inside = belief.canvas.inside
        self._trust = belief.canvas.trust[self._inside] ** 2
        self._sharp, self._unchanged = belief.evidence(), belief.scene[self._inside]

    def __call__(self, kernel: Kernel) -> Verdict:
        """Weigh `kernel` against no blur."""
        belief = self._belief(kernel)
        trust = self._tiles(np.float32(1)) + 1e-12
        evidence = self._tiles(belief.evidence() - self._sharp) / trust
        change = self._tiles((belief.scene[self._inside] - self._unchanged) ** 2) + 1e-20
        fits = special.expit((evidence - _PAR) / _DOUBT)
        return Verdict(
            float(np.average(evidence.clip(-1), weights=trust)),
            float(np.average(fits, weights=change)),
            10 * math.log10(1 + change.sum() / trust.sum() / belief.doubt),
        )

    def _belief(self, kernel: Kernel) -> Posterior:
        belief = Posterior(self._region, self._radii, _SPARSITY)
        belief.update(kernel, _PASSES)
        return belief

    def _tiles(self, plane: Plane | np.float32) -> Plane:
        return block_means(plane * self._trust, min(_TILE, *self._trust.shape))
