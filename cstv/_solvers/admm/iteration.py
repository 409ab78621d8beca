"""ADMM on the stated model.

Every iteration solves one linear system for the picture x and then updates up to three splits:

- d = ∇Px always. The groups of SVTV nest inside those of CTV, so one shrinkage serves both.
- v = Kx where the boundary is not periodic, samples are masked, or p ≠ 2. x then lives on a
  periodic frame padded past the kernel's reach, and v is free wherever nothing was observed
  (Almeida and Figueiredo, 2013).
- w = x for reflecting and zero boundaries, with w held to the boundary rule.

None of this changes the minimiser. The gaps ∇Px − d, Kx − v and x − w are the violations of the
optimality conditions, and the stopping rule measures them against the size of the solution.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._blur import VaryingBlur
from ..._core import memory
from ..._core.checks import Floats
from ..._model.problem import Problem, Report, Solution
from .data_split import DataSplit
from .extension_split import ExtensionSplit
from .fourier_step import FourierStep, LinearStep
from .gradient_split import GradientSplit
from .halo_step import HaloStep
from .layout import Layout

DEFAULT_TOL = 0.02
# Tighter tolerances are out of float32's reach.
_FLOAT32_TOL = 3e-4

# These constants set the speed only. They minimise the iterations on photographs, over blurs,
# noise levels and boundaries. Pairs are for saturation and value.
_RELAXATION, _DATA_RELAXATION = 1.8, 1.9
_TYPICAL_SLOPE = np.array([0.05, 0.15])
_BALANCE = np.array([0.5, 0.65])
# The tie to a boundary rule, relative to ρ. It also holds back the low frequencies of the whole
# picture, so ρ must then not outweigh the data by much.
_FIRST_TIE, _MOST_TIED_PENALTY = 5.0, 10.0
# At this share of the fidelity, a residual means the same error in the picture for every boundary.
_FIDELITY_SHARE = 0.25
# Weights that depend on the scene are renewed at these steps. From then on the problem is convex.
_REWEIGHINGS = 4, 8, 16, 32, 64
# Factors on ρ and μ for a camera's fidelity, which trusts some samples far less than others. With
# a knee there are lamps, and those must climb far above the data.
_UNEVEN, _AMONG_LAMPS = (2.5, 0.5), (1.0, 0.4)


def solve(
    problem: Problem,
    *,
    tol: float | None = None,
    maxiter: int | None = None,
    start: Solution | None = None,
    report: Report | None = None,
) -> Solution:
    """Iterate until the relative residual is at most `tol`."""
    tol = DEFAULT_TOL if tol is None else tol
    if maxiter is None:
        maxiter = int(np.clip(20 / tol, 1000, 100_000))
    dtype = problem.observed.dtype if tol >= _FLOAT32_TOL else np.float64
    admm = Admm(problem, dtype, start)
    history: list[float] = []
    while len(history) < maxiter:
        history.append(admm.step(tol))
        if report is not None:
            report(len(history), history[-1], tol)
        if not history[-1] > tol:
            break
    scene = admm.scene()
    if not (math.isfinite(history[-1]) and np.isfinite(scene).all()):
        converged, message = False, f"broke down at iteration {len(history)} with NaN or infinity"
    elif converged := history[-1] <= tol:
        message = f"converged in {len(history)} iterations"
    else:
        message = (
            f"did not converge in {maxiter} iterations: "
            f"the residual is {history[-1]:.2g}, above tol = {tol:g}"
        )
    return Solution(scene, converged, tuple(history), message, admm.dual())


class Admm:
    """The iteration for one observation and blur."""

    def __init__(self, problem: Problem, dtype: DTypeLike, start: Solution | None = None) -> None:
        self._layout = layout = Layout(problem, dtype)
        self._steps = 0
        uneven = _UNEVEN if math.isinf(problem.knee) else _AMONG_LAMPS
        self._leanings = uneven if problem.robust else (1.0, 1.0)
        z, seen = layout.observation(), layout.seen()
        self._x = memory.copy(z) if start is None else layout.scene_planes(start.scene)
        self._rounding = z.size * (4 * float(np.finfo(dtype).eps)) ** 2

        self._gradient = gradient = GradientSplit(layout.period, layout.counted, dtype)
        self._smoothing = problem.smoothing
        self._reweigh()
        self.set_weights(problem.lambda1, problem.lambda2, problem.alpha)
        strengths = gradient.weights[:2] + gradient.weights[2]
        # A multiplier that is zero, or lost in rounding, gives no scale; this stands in for it.
        self._least_weight = np.where(strengths > 0, np.finfo(dtype).eps ** 0.75, 1e-5)
        tied = problem.blur.boundary in ("reflect", "zero")
        self._most_penalty = _MOST_TIED_PENALTY if tied else 1e6
        most_at_first = min(self._most_penalty, 1e3)
        gradient.penalty = np.minimum(
            (strengths + self._least_weight) / _TYPICAL_SLOPE, most_at_first
        )
        self._step = _linear_step(problem, layout, self._x, z if seen is None else None)

        self._extension: ExtensionSplit | None = None
        self._data: DataSplit | None = None
        self._tie_strength = _FIRST_TIE
        if tied:
            taps = problem.blur.taps
            self._extension = ExtensionSplit(self._x, layout.scene, taps, problem.blur.boundary)
        if seen is not None:
            if start is None and (self._extension is not None or problem.mask is not None):
                np.copyto(z, self._step.blur(self._x), where=~seen)
            self._data = DataSplit(
                z, seen, problem.p, layout.misfit, self._data_penalty(), layout.robust(seen)
            )
            if start is not None:
                self._data.start(self._step.blur(self._x))
        dual = None if start is None or start.dual is None else start.dual()
        gradient.start(self._x, None if dual is None else layout.multiplier_planes(dual))
        # If the answer is flat, slopes far below the observation's will do, unless they are dear.
        self._least_primal = (1e-4 * gradient.gap.sum() + 1e-12 * z.size) / (
            1 + strengths.clip(0, 30)
        ) ** 2
        if dual is not None:
            gradient.penalty = np.minimum(self._balanced_penalty(), most_at_first)

    def set_weights(self, lambda1: float, lambda2: float, alpha: float) -> None:
        """Go on from the present state under other weights."""
        weights = np.array([lambda1, alpha * lambda1, lambda2]) * self._layout.weight_unit
        # Past these bounds the minimiser no longer changes, and float32 would fail.
        self._gradient.weights = np.where(weights < 1e-30, 0, np.minimum(weights, 1e4))

    def step(self, tol: float = 0.0) -> float:
        """Do one iteration and return the relative residual; `tol` is the accuracy to aim at."""
        gradient, data, extension, x = self._gradient, self._data, self._extension, self._x
        rho, mu = gradient.penalty, data.penalty if data else 1.0
        beta = self._tie_strength if extension else 0.0
        gradient.pull(x)
        if extension:
            extension.pull(x, beta * rho)
        self._step.solve(x, data.buffer if data else None, (mu, rho[0], rho[1], beta))
        self._steps += 1
        if self._steps in _REWEIGHINGS:
            self._reweigh()
        gradient.advance(x, _RELAXATION)

        # Every gap is weighted by its penalty, which puts it in the objective's units.
        primal, dual = self._sizes()
        size = float(rho @ (primal * dual))
        gap = float(rho @ np.maximum(gradient.gap - self._rounding, 0))
        if extension:
            gap += beta * rho @ np.maximum(extension.advance(x, _RELAXATION) - self._rounding, 0)
        square = (gap + self._step.error) / size
        if isinstance(self._step, HaloStep) and self._step.error > max(gap, tol**2 * size / 4):
            self._step.make_exact()
        if self._rebalances():
            self._tie_strength = 1 + (_FIRST_TIE - 1) / (1 + self._steps / 100)
            gradient.penalty = np.clip(
                self._balanced_penalty(), rho / 2, np.minimum(2 * rho, self._most_penalty)
            )
        if data:
            data.advance(_DATA_RELAXATION, self._data_penalty())
            size += _FIDELITY_SHARE * mu * math.sqrt(data.primal * data.dual)
            square += mu * max(data.gap - self._rounding, 0) / size
        return math.sqrt(square)

    def scene(self) -> Floats:
        """The present picture, in the caller's units."""
        return self._layout.scene_picture(self._x)

    def blurred(self) -> Floats:
        """K̂ applied to `scene()`."""
        return self._layout.observed_picture(self._step.blur(self._x))

    def dual(self) -> partial[Floats]:
        """A function that gives the present dual variable and keeps little else alive."""
        return partial(_dual, self._layout, self._gradient)

    def _reweigh(self) -> None:
        if self._smoothing is not None:
            self._gradient.vary_weights(self._smoothing(self.scene()), self._layout.scene)

    def _sizes(self) -> tuple[NDArray, NDArray]:
        """‖d‖ and the norm of its scaled multiplier, kept off zero."""
        gradient = self._gradient
        least_dual = self._x.size * (self._least_weight / gradient.penalty) ** 2
        return np.sqrt(gradient.primal + self._least_primal), np.sqrt(gradient.dual + least_dual)

    def _rebalances(self) -> bool:
        """Penalties change at ever longer intervals, so that ADMM's convergence is left alone."""
        interval = 1 << max(self._steps.bit_length() - 3, 0)
        return self._steps % interval == 0

    def _balanced_penalty(self) -> NDArray:
        """The penalties at which d and its multiplier weigh alike.

        Edges settle first and like a low penalty; flat regions settle last and like a high one.
        """
        primal, dual = self._sizes()
        rise = self._leanings[0] * math.sqrt(1 + self._steps / 20)
        return self._gradient.penalty * dual / primal * _BALANCE * rise

    def _lesser_penalty(self) -> float:
        saturation, value = self._gradient.penalty
        return float(max(value, saturation / 100))

    def _data_penalty(self) -> float:
        """Between the fidelity's curvature, 1, best for seen samples, and ρ, best for unseen ones.

        The seen samples settle first, so it falls, unless a boundary rule fixes the unseen ones.
        """
        factor = 4 if self._extension else max(4 / (1 + (self._steps / 12) ** 2), 0.6)
        return self._leanings[1] * min(factor * math.sqrt(self._lesser_penalty()), 1.0)


def _dual(layout: Layout, gradient: GradientSplit) -> Floats:
    return layout.multiplier_pictures(gradient.multiplier())


def _linear_step(
    problem: Problem, layout: Layout, x: NDArray, fixed_data: NDArray | None
) -> LinearStep:
    blur = problem.blur.convolution
    if blur is None:
        from .krylov_step import KrylovStep

        return KrylovStep(problem.blur, layout.observation(), fixed_data)
    if isinstance(problem.blur, VaryingBlur) and problem.blur.cells != (1, 1):
        from .varying_step import VaryingStep

        return VaryingStep(problem.blur, layout, x)
    if fixed_data is not None and layout.period != layout.frame:
        return HaloStep(blur, layout.gain, layout.period, fixed_data)
    return FourierStep(blur, layout.gain, layout.frame, x.dtype, fixed_data)
