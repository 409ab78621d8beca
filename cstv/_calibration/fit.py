"""The non-negative kernels that best turn the sharp channels into one blurred channel."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse, special

from .regression import Regression, Window

# Keeps the normal equations definite where the picture says nothing at all.
_RIDGE = 1e-11
# Weights to try for the two priors, in units of the noise variance.
_PRIOR_WEIGHTS = (3e3, 3e4, 3e5, 3e6), (3e2, 3e3, 3e4, 3e5)
_CLIPPING_PASSES = 200
_LEAST_NOISE = 1e-6
_MAX_PIVOTS = 500
_WORST_UNEXPLAINED = 0.3
NO_MATCH = "the pictures do not show the same scene, aligned, or show too little of it"


class ChannelFit:
    """min ‖X k − z‖² over k ≥ 0. `taps` is k, and `noise` the standard deviation of the rest."""

    def __init__(self, regression: Regression, plane: NDArray) -> None:
        self._regression = regression
        self._observed = regression.inner(plane)
        self._ridge = _RIDGE * regression.gram[0, 0]
        self._target = self._observed
        self.taps = np.zeros(len(regression.gram))
        self._solve()
        # Floats that pass 0 or 1 were not clipped there.
        sides = ((0, -1, plane.min()), (1, 1, plane.max()))
        self._clipped = [(level, sign) for level, sign, extreme in sides if extreme == level]
        for _ in range(_CLIPPING_PASSES if self._clipped else 0):
            previous = self.taps
            self._unclip()
            self._solve()
            step = self.taps - previous
            if step @ regression.gram @ step < self.noise**2:  # less than one tap's uncertainty
                break

    def covariance(self) -> NDArray:
        """The covariance of the taps that are not zero."""
        factor = linalg.cholesky(self._block(self._regression.gram, self.taps > 0))
        root = linalg.solve_triangular(factor, self.noise * np.eye(len(factor)))
        return root @ root.T

    def smooth(self) -> None:
        """Add two priors, each with the weight that minimises Mallows's Cp, which may be zero.

        A photograph has little fine detail in its colours, so it fixes the sum s of the three
        kernels far better than each one. Σⱼ ‖∇(kⱼ − wⱼ s)‖², with wⱼ the share of kernel j, lets
        them share their detail and leaves s alone. Σⱼ ‖∇kⱼ‖² then helps small or noisy pairs.
        """
        channels, kh, kw = self._regression.shape
        sums = self.taps.reshape(channels, -1).sum(axis=1)
        departure = np.eye(channels) - sums[:, None] / sums.sum()
        laplacian = sparse.kronsum(_second_differences(kw), _second_differences(kh))
        matrix = self._regression.gram.copy()
        least = self._risk(self.taps, matrix)
        for mixing, weights in zip((departure, np.eye(channels)), _PRIOR_WEIGHTS, strict=True):
            prior = sparse.kron(mixing.T @ mixing, laplacian).tocoo()
            kept = base = matrix[prior.coords]
            for weight in weights:
                matrix[prior.coords] = base + weight * self.noise**2 * prior.data
                taps = self._non_negative(matrix)
                if (risk := self._risk(taps, matrix)) >= least:
                    break
                least, self.taps, kept = risk, taps, matrix[prior.coords]
            matrix[prior.coords] = kept

    def _risk(self, taps: NDArray, matrix: NDArray) -> float:
        """Cp, up to a constant, of the taps that `matrix` gave."""
        gram, free = self._regression.gram, taps > 0
        factor = linalg.cho_factor(self._block(matrix, free))
        freedom = np.trace(linalg.cho_solve(factor, gram[np.ix_(free, free)]))
        return taps @ (gram @ taps - 2 * self._moments) + 2 * self.noise**2 * freedom

    def _solve(self) -> None:
        self._moments = self._regression.correlate(self._target)
        self.taps = self._non_negative(self._regression.gram)
        self.residual = self._target - self._regression.predict(self.taps)
        unclipped = (self._observed != 0) & (self._observed != 1)
        misfit = self.residual[unclipped] if unclipped.any() else self.residual
        self.noise = max(float(np.sqrt(np.mean(misfit**2))), _LEAST_NOISE)

    def _unclip(self) -> None:
        """Put, for each clipped sample, the mean of the values that would have been clipped so."""
        predicted = self._target - self.residual
        self._target = self._observed.copy()
        for level, sign in self._clipped:
            clipped = self._observed == level
            gap = sign * (level - predicted[clipped]) / self.noise
            inverse_mills = np.sqrt(2 / np.pi) / special.erfcx(gap / np.sqrt(2))
            self._target[clipped] = predicted[clipped] + sign * self.noise * inverse_mills

    def _non_negative(self, matrix: NDArray) -> NDArray:
        """Block principal pivoting from the current taps.

        SciPy's `nnls` frees one tap at a time, and cannot start from an earlier answer.
        """
        moments, free = self._moments, self.taps > 0
        flat = 1e-11 * np.abs(moments).max()
        fewest, chances = len(free) + 1, 0
        for _ in range(_MAX_PIVOTS):
            taps = np.zeros(len(free))
            factor = linalg.cho_factor(self._block(matrix, free), check_finite=False)
            taps[free] = linalg.cho_solve(factor, moments[free], check_finite=False)
            wrong = np.flatnonzero(np.where(free, taps < 0, moments - matrix @ taps > flat))
            if len(wrong) == 0:
                return taps
            fewest, chances = (len(wrong), 10) if len(wrong) < fewest else (fewest, chances - 1)
            # Swapping whole blocks can cycle; swapping only the last tap cannot.
            free[wrong if chances > 0 else wrong[-1]] ^= True
        raise ValueError("the sharp picture has too little detail to fix the blur")

    def _block(self, matrix: NDArray, free: NDArray) -> NDArray:
        block = matrix[np.ix_(free, free)]
        block[np.diag_indices_from(block)] += self._ridge
        return block


def fit_channels(
    sources: NDArray, results: NDArray, window: Window
) -> tuple[Regression, list[ChannelFit]]:
    """Fit each blurred plane with kernels of one size."""
    regression = Regression(sources, window)
    fits = [ChannelFit(regression, plane) for plane in results]
    if not all(fit.taps.any() for fit in fits):
        raise ValueError("a channel of the blurred picture is black, so its blur is unknown")
    misfit, grain = misfit_and_grain(fits)
    if misfit**2 - grain**2 > _WORST_UNEXPLAINED * results.var(axis=(1, 2)).mean():
        raise ValueError(NO_MATCH)
    return regression, fits


def misfit_and_grain(fits: list[ChannelFit]) -> tuple[float, float]:
    """The size of the residual, and of its white part. What a wrong model leaves is smooth."""
    misfit = np.mean([fit.noise**2 for fit in fits])
    grain = np.mean([np.diff(np.diff(fit.residual), axis=0) ** 2 for fit in fits]) / 4
    return float(np.sqrt(misfit)), float(np.sqrt(grain))


def _second_differences(size: int) -> sparse.sparray:
    return 2 * sparse.eye_array(size) - sum(sparse.eye_array(size, k=k) for k in (-1, 1))
