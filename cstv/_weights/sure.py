"""Stein's unbiased risk estimate (SURE) of a restoration, and the search that minimises it.

SURE estimates the error of K̂u without the truth. Its divergence term comes from a twin solve on
a slightly perturbed observation (Ramani, Blu and Unser, 2008). The error of u itself is what
matters, so the residual first passes through a regularised inverse of the blur.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._core.colour import P
from .._core.fourier import fast_side, laplacian
from .._model.problem import Problem
from .._sensor.sample import blur_power
from .._solvers.admm.iteration import Admm
from .mosaic import Mosaic

# Takes the strengths on saturation and on value, and CTV's share of the latter, to λ1, λ2 and α.
Spread = Callable[[NDArray, float], tuple[float, float, float]]

# CTV ties colour edges to brightness edges, so it mostly does best with nearly all the smoothing
# of value. On smooth, noisy pictures that tie lets colour noise in, and the second share wins.
SHARES = 0.95, 0.3

_PROBE = 0.3  # of the noise
_RIDGE = 0.7  # of the strength: lower follows the true error better, but is noisier
_RATIO = 1.8  # between trial strengths
MOST_TRIALS = 5
# A misfit above this many σ, and above this share of the contrast, is no noise.
_OUTLIER_SIGMAS, _OUTLIER_LEAST, _OUTLIER_CELL = 6, 0.04, 16
_LOWEST_STEP, _HIGHEST_STEP = -1.4, 3
_SEAM_TOL, _SEAM_STEPS = 0.06, 25
_STEPS, _MASKED_STEPS = 4, 10  # per trial, from the last trial's solution
_AXES = P.astype(np.float32)


class Risk:
    """SURE for saturation and for value. Each call starts from the last one's solution.

    The mosaic has unit contrast, and its weights are the first guess. The noise at a sample is
    `noise` times `relative`.
    """

    def __init__(self, mosaic: Mosaic, noise: float, relative: NDArray, grey: bool) -> None:
        self._problem = problem = _without_seams(mosaic)
        z = problem.observed
        signs = np.random.default_rng(0).integers(0, 2, (*z.shape[:2], 1 if grey else 3), np.int8)
        self._probe = np.broadcast_to(2 * signs - 1, z.shape).astype(np.float32) * relative
        # The probe stands for the noise, and clipped or filled-in samples have none.
        self._probe *= (z > mosaic.problem.observed.min()) & (z < mosaic.problem.observed.max())
        if mosaic.seams is not None:
            self._probe *= ~mosaic.seams
        twin = replace(problem, observed=z + np.float32(_PROBE * noise) * self._probe)
        self._solvers = Admm(problem, np.float32), Admm(twin, np.float32)
        self._noise = noise
        self._amplitudes = np.ascontiguousarray(np.broadcast_to(np.sqrt(mosaic.counts), z.shape))
        self._frame = fast_side(z.shape[0]), fast_side(z.shape[1])

    def slopes(self) -> NDArray:
        """The mean length of the gradient in saturation and value, after a few first steps."""
        self._iterate()
        u = self._solvers[0].scene()
        here = u[1::3, 1::3]
        steps = np.array([here - u[:-1:3, 1::3], here - u[1::3, :-1:3]])
        squares = ((steps @ _AXES.T) ** 2).sum(axis=0)
        counts = (self._amplitudes[1::3, 1::3] ** 2).sum(axis=2) + 1e-12
        lengths = np.sqrt([squares[..., 0] + squares[..., 1], squares[..., 2]])
        return (lengths * counts).sum(axis=(1, 2)) / counts.sum()

    def ignore_outliers(self) -> None:
        """Leave out what no blurred scene explains, such as a caption or a burnt-out highlight."""
        z, side = self._problem.observed, _OUTLIER_CELL
        misfit = abs(self._solvers[0].blurred() - z) * (self._amplitudes > 0)
        rows, cols, _ = np.nonzero(misfit > max(_OUTLIER_SIGMAS * self._noise, _OUTLIER_LEAST))
        spoilt = np.zeros((z.shape[0] // side + 3, z.shape[1] // side + 3), bool)
        for down, across in np.ndindex(3, 3):
            spoilt[rows // side + down, cols // side + across] = True
        if 0 < spoilt.mean() < 0.5:
            kept = ~spoilt[1:, 1:].repeat(side, axis=0).repeat(side, axis=1)
            self._amplitudes = self._amplitudes * kept[: z.shape[0], : z.shape[1], None]

    def aim(self, strengths: NDArray) -> None:
        """Fix the inverse of the blur, regularised to suit these strengths."""
        rows, cols, _ = self._probe.shape
        power = blur_power(self._problem.blur, self._frame) / self._problem.blur.gain**2
        ridge = _RIDGE * strengths[:, None, None] * laplacian(self._frame)
        self._filter = (power / (power + ridge + 1e-8) ** 2).astype(np.float32)[[0, 0, 1]]
        # The divergence is linear in the twin's difference, so the probe is filtered instead.
        spectrum = self._filter * self._spectrum(self._probe)
        self._filtered_probe = np.fft.irfft2(spectrum, self._frame, norm="ortho")[:, :rows, :cols]
        # The half spectrum stands for both halves.
        self._filter[:, :, 1 : (self._frame[1] + 1) // 2] *= 2

    def __call__(self, weights: tuple[float, float, float]) -> NDArray:
        """The two risks under these weights, each up to a constant."""
        for solver in self._solvers:
            solver.set_weights(*weights)
        self._iterate()
        fit, twin = (solver.blurred() for solver in self._solvers)
        misfit = self._filter * abs(self._spectrum(fit - self._problem.observed)) ** 2
        divergence = self._filtered_probe * self._planes(twin - fit)
        by_axis = _total(misfit) + 2 * self._noise / _PROBE * _total(divergence)
        return np.array([by_axis[0] + by_axis[1], by_axis[2]])

    def _iterate(self) -> None:
        for solver in self._solvers:
            for _ in range(_STEPS if self._problem.mask is None else _MASKED_STEPS):
                solver.step()

    def _planes(self, picture: NDArray) -> NDArray:
        return (_AXES @ (picture * self._amplitudes).swapaxes(1, 2)).swapaxes(0, 1)

    def _spectrum(self, picture: NDArray) -> NDArray:
        return np.fft.rfft2(self._planes(picture), self._frame, norm="ortho")


def _total(planes: NDArray) -> NDArray:
    return planes.sum(axis=2).sum(axis=1, dtype=np.float64)


def _without_seams(mosaic: Mosaic) -> Problem:
    """Fill the seams with the blur of a first restoration, so that the trials need no mask."""
    problem, seams = mosaic.problem, mosaic.seams
    if seams is None:
        return problem
    valid = np.broadcast_to(~seams, problem.observed.shape)
    masked = replace(problem, mask=valid if problem.mask is None else valid & problem.mask)
    solver = Admm(masked, np.float32)
    for _ in range(_SEAM_STEPS):
        if solver.step() < _SEAM_TOL:
            break
    return replace(problem, observed=np.where(seams, solver.blurred(), problem.observed))


def search(
    risk: Risk,
    guess: NDArray,
    spread: Spread,
    report: Callable[[int], None],
    *,
    together: bool,
    blurred: bool,
    white: bool,
) -> tuple[NDArray, float]:
    """The strengths on saturation and value, and the share, that minimise the risk.

    Each risk depends mostly on its own strength, so one series of trials serves both searches;
    `together` moves both strengths by one factor instead. A search takes the vertex of a parabola
    in the logarithm, and steps on while that lies well outside its trials.

    SURE takes whatever the model does not explain for picture, and asks for ruinously little
    smoothing to fit it. So it may not go below the guess if the noise is not `white`, and
    outliers of a `blurred` picture are left out.
    """
    if blurred:
        risk.ignore_outliers()
    risk.aim(guess)
    tried: list[dict[int, float]] = [{}, {}]
    share, steps, lowest = SHARES[0], np.array([1, 1]), _LOWEST_STEP if white else 0
    for trial in range(1, MOST_TRIALS + 1):
        risks = risk(spread(guess * _RATIO**steps, SHARES[0]))
        for values, step, own in zip(tried, steps, risks, strict=True):
            values.setdefault(int(step), risks.sum() if together else own)
        # Under a real blur the second share never gains enough to pay for its trial.
        if (
            trial == 2
            and not (together or blurred)
            and risk(spread(guess, SHARES[1])).sum() < risks.sum()
        ):
            share = SHARES[1]
        report(trial)
        if trial < 3:
            steps = steps - 1
            continue
        best = np.clip([_vertex(values) for values in tried], lowest, _HIGHEST_STEP)
        steps = np.rint(best).astype(int)
        if all(step in values for step, values in zip(steps, tried, strict=True)):
            break
    return guess * _RATIO**best, share


def _vertex(values: dict[int, float]) -> float:
    """The parabola's minimum near the best of consecutive trials, at most one step past them."""
    best = min(values, key=values.__getitem__)
    middle = min(max(best, min(values) + 1), max(values) - 1)
    below, above = values[middle - 1] - values[middle], values[middle + 1] - values[middle]
    if below + above <= 0:
        return best + (best - middle) * (below != above)
    return middle + min(max((below - above) / (2 * (below + above)), -2), 2)
