"""How likely a picture is under a kernel, with the sharp scene integrated out.

The most likely scene and kernel together are the blurred picture and no blur; the kernel that is
most likely over all scenes is the true one (Levin, Weiss, Durand and Freeman, CVPR 2009). The
integral is approximated by expectation propagation with one variance for all pixels (Opper and
Winther, JMLR 2005), so each pass is a Wiener filter and a shrinkage of gradients.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..shapes import Kernel
from ..views import Plane, Region
from . import compiled
from .canvas import Canvas
from .quadratic import Quadratic
from .spectra import energy, gradient, gradient_adjoint, power

_LEAST_NOISE = 0.003
# The prior on a gradient g is a mixture of Gaussians of these variances, close to |g|^-sparsity.
_VARIANCES = np.geomspace(0.002, 0.3, 9, dtype=np.float32)[:, None] ** 2
_DAMPING = 0.7
_STEP = 0.6
# Shrinkage is tabulated against the gradient's length, in standard deviations.
_BINS, _BINS_PER_DEVIATION = 1024, 16
_LENGTHS = (np.arange(_BINS, dtype=np.float32) + 0.5) / _BINS_PER_DEVIATION


class Posterior:
    """A Gaussian belief about the scene behind a region, for kernels that reach `radii`."""

    def __init__(self, region: Region, radii: tuple[int, int], sparsity: float) -> None:
        self.canvas = Canvas(region, radii)
        self._noise = max(region.noise, _LEAST_NOISE) ** 2
        self._log_weights = (1 - sparsity / 2) * np.log(_VARIANCES)
        # The Gaussian that stands in for the prior: the gradients it expects, and how firmly.
        self._expected = np.zeros((2, *self.canvas.shape), np.float32)
        self._precision = 400.0
        self._precisions: list[float] = []

    def update(self, kernel: Kernel, passes: int, like: "Posterior | None" = None) -> None:
        """Move the belief towards the posterior under `kernel`.

        A part of a region takes its stand-in's precision at each pass from the whole it is `like`.
        """
        canvas = self.canvas
        self._transfer = transfer = canvas.transfer(kernel)
        self._passed = power(transfer)
        matched, weighed = transfer.conj() * (1 / self._noise), self._passed / self._noise
        for _ in range(passes):
            if self._precisions:
                self._match_prior(like._precisions[len(self._precisions)] if like else None)
            self._precisions.append(self._precision)
            self._variance = 1 / (weighed + self._precision * canvas.roughness)
            self.spectrum = matched * canvas.spectrum(canvas.values)
            if len(self._precisions) > 1:
                self.spectrum += self._precision * canvas.spectrum(gradient_adjoint(self._expected))
            self.spectrum *= self._variance
            self.scene = canvas.plane(self.spectrum)
            self._predicted = canvas.plane(self.spectrum * transfer)
            canvas.complete(self._predicted)

    @property
    def doubt(self) -> float:
        """The variance of each pixel of the scene."""
        return float(self._variance[self.canvas.half].mean())

    @property
    def misfit(self) -> Plane:
        """What the belief leaves unexplained, in standard deviations of the noise."""
        return (self.canvas.values - self._predicted) / math.sqrt(self._noise)

    def quadratic(self, kernel: Kernel) -> Quadratic:
        """The log-likelihood per pixel near `kernel`, which was the last one given to `update`."""
        canvas = self.canvas
        pixels, share = canvas.trust.size, float(canvas.trust.mean())
        misfit = canvas.spectrum((canvas.values - self._predicted) * canvas.trust)
        slope = misfit * self.spectrum.conj() / (pixels * share) - self._transfer * self._variance
        scatter = self._passed / (self._precision * canvas.roughness) + self._noise
        curvature = (power(self.spectrum) / pixels + 2 * self._variance) / (_STEP * scatter)
        slope[0, 0] = curvature[0, 0] = 0
        return Quadratic(*canvas.quadratic(slope / self._noise, curvature, kernel))

    def evidence(self) -> Plane:
        """Each pixel's share of the log-likelihood, up to a constant that no kernel changes."""
        canvas, precision = self.canvas, self._precision
        seen, bins, variance = self._without_prior()
        peak, odds = self._mixture(variance)
        shares = (peak + np.log(odds.sum(axis=0))).take(bins)
        shares += energy(seen - self._expected) / (2 * (variance + 1 / precision))
        shares -= energy(gradient(self.scene) - self._expected) * (precision / 2)
        shares -= self.misfit**2 / 2
        shares += math.log1p(precision * variance) + np.log(self._variance[canvas.half]).mean() / 2
        return shares[canvas.inside]

    def _without_prior(self) -> tuple[Plane, NDArray, float]:
        """The gradients' means without each one's own prior, their bins, and their variance."""
        both = 2 / float((self.canvas.roughness * self._variance)[self.canvas.half].mean())
        variance = 1 / (both - self._precision)
        seen, bins = gradient(self.scene), np.empty(self.canvas.shape, np.int32)
        compiled.combine(
            seen.reshape(2, -1),
            np.float32(both * variance),
            self._expected.reshape(2, -1),
            np.float32(-self._precision * variance),
            np.float32(math.sqrt(variance) / _BINS_PER_DEVIATION),
            _BINS - 1,
            bins.ravel(),
        )
        return seen, bins, variance

    def _mixture(self, variance: float) -> tuple[NDArray, NDArray]:
        """For each bin, the log density of the likeliest Gaussian, and the odds of each."""
        total = _VARIANCES + variance
        logs = self._log_weights - np.log(total) - variance / (2 * total) * _LENGTHS**2
        # Smaller odds would be denormal numbers, which are slow.
        return (peak := logs.max(axis=0)), np.exp(np.maximum(logs - peak, -40))

    def _match_prior(self, precision: float | None) -> None:
        """Choose the stand-in that gives the gradients the true prior's means and mean variance."""
        seen, bins, variance = self._without_prior()
        kept = (_VARIANCES / (_VARIANCES + variance)).T ** np.arange(3, dtype=np.float32)[:, None]
        sums = kept @ self._mixture(variance)[1]
        shrink, square = sums[1:] / sums[0]
        left = shrink + (square - shrink**2) * _LENGTHS**2 / 2
        both = 1 / (variance * min(float(left.take(bins[self.canvas.inside][::2]).mean()), 0.95))
        new = _DAMPING if len(self._precisions) > 1 else 1.0
        old = (1 - new) * self._precision
        if precision is not None:
            both = (precision - old) / new + 1 / variance
        self._precision = new * (both - 1 / variance) + old
        factors = (shrink * both - 1 / variance) * (new / self._precision)
        compiled.shrink_into(
            self._expected.reshape(2, -1),
            np.float32(old / self._precision),
            seen.reshape(2, -1),
            factors,
            bins.ravel(),
        )
