"""One picture and its blur, on the way to a result: flaws, survey, weights, tiles."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._blur import forward_model
from .._core.checks import Floats, picture
from .._core.pixels import as_colour
from .._core.tone import ToneCurve
from .._model.observation import filled
from .._model.problem import Problem, Solution, as_scene
from .._model.result import Findings, Progress, Result
from .._sensor.capture import Capture
from .._sensor.defects import find_flaws, grown
from .._sensor.noise import measure_noise
from .._weights import Weights, choose_weights
from .camera import Camera
from .options import Options
from .progress import Callback, TileProgress
from .survey import survey
from .tiles import solve_in_tiles, tile_side

# The search for weights takes the rims of more burnt-out samples than this for detail.
_MOST_BURNT = 0.1


class Plan(NamedTuple):
    """What is decided once for a whole picture, however it is then cut up."""

    weights: Weights
    camera: Camera | None  # None for the paper's exact model


class Job:
    """The arguments are checked against each other at once; `plan` and `run` do the work."""

    def __init__(
        self,
        capture: Capture,
        blur: object,
        options: Options,
        x0: ArrayLike | Result | None = None,
        callback: Callback | None = None,
    ) -> None:
        self._options, self._callback = options, callback or (lambda progress: None)
        self._blur, model = blur, forward_model(blur, capture.pixels.shape)
        self._as_camera = options.camera and model.convolution is not None
        self._findings = Findings()
        z = as_colour(capture.pixels)
        self._inside = np.s_[:, :]
        if options.saturated is not None:
            capture = self._without_saturated(capture, options.saturated)
        if capture.mask is not None:
            missing = 1 - np.count_nonzero(capture.mask) / capture.mask.size
            self._findings = replace(
                self._findings, masked=float(max(missing, self._findings.masked))
            )
        if self._as_camera and model.convolution is not None:
            stuck, self._inside = find_flaws(filled(z, capture.mask), model.convolution)
            self._findings = replace(self._findings, stuck=int(stuck[self._inside].sum()))
            capture = capture.masked(~stuck)
        self._capture = capture
        self._problem = Problem(z, model, 0.0, 0.0, 0.0, options.p, capture.mask)
        self._side, self._start = (
            tile_side(options.tile, self._problem, options.has_prior),
            _start(x0, self._problem),
        )
        # The camera's misfit sees to the tone curve itself.
        self._curve = None
        if options.linear and not (self._as_camera or capture.is_light):
            self._curve = ToneCurve(capture.profile)
            self._problem = replace(
                self._problem, observed=self._curve.light_of(filled(z, capture.mask))
            )
            if self._start is not None:
                self._start = replace(self._start, scene=self._curve.light_of(self._start.scene))

    def plan(self) -> Plan:
        """Survey the picture, and choose the weights that the caller left out."""

        def report(step: int, steps: int) -> None:
            self._callback(Progress("choosing weights", step / steps, step, math.nan))

        options, problem = self._options, self._problem
        if not self._as_camera:
            weights = choose_weights(problem, options.given, report)
            if options.has_prior and weights.noise is None:
                level = measure_noise(problem.observed, problem.blur, problem.mask).level
                weights = weights._replace(noise=level)
            return Plan(weights, None)
        report(0, 1)
        camera = survey(
            self._capture, problem, options.linear, options.given.noise, options.saturated
        )
        given = options.given._replace(noise=None)
        burnt = np.mean(problem.observed[::4, ::4] >= camera.levels.white)
        exact = camera.is_exact and bool(burnt < _MOST_BURNT)
        weights = choose_weights(problem, given, report, camera.noise, exact=exact)
        if options.given.noise is not None:
            weights = weights._replace(noise=options.given.noise)
        return Plan(weights, camera)

    def run(self, plan: Plan) -> Result:
        """Restore the picture by a plan, which may come from a larger one."""
        options, (weights, camera) = self._options, plan
        problem = replace(
            self._problem, lambda1=weights.lambda1, lambda2=weights.lambda2, alpha=weights.alpha
        )
        kept = []

        def solve_tile(part: Problem, first: Solution | None, number: int, count: int) -> Solution:
            solve = partial(
                self._solve, TileProgress(self._callback, number, count, options.has_prior)
            )
            part = replace(part, observed=filled(part.observed, part.mask))
            if camera is None:
                return solve(part, first, weights.noise, None)
            solution, share = camera.restore(part, first, solve)
            kept.append(share)
            return solution

        if self._side:
            solution = solve_in_tiles(problem, self._side, self._start, solve_tile)
        else:
            solution = solve_tile(problem, self._start, 0, 1)
        if self._curve is not None:
            self._curve.to_samples(solution.scene)
        image = solution.scene[problem.blur.frame(problem.observed.shape)]
        findings = replace(self._findings, linear=self._curve is not None or self._capture.is_light)
        if camera is not None:
            self._restore_border(image)
            findings = self._findings_of(camera, findings, float(np.mean(kept)))
            if findings.clipped:
                # What lay past the camera's range is a guess, which only `scene` keeps.
                image = image.clip(*camera.levels)
        return Result(
            image.mean(axis=2) if self._capture.pixels.ndim == 2 else image,
            solution.converged,
            *weights,
            solution.message,
            blur=self._blur,
            findings=findings,
            _solution=solution,
        )

    def _solve(
        self,
        progress: TileProgress,
        problem: Problem,
        start: Solution | None,
        noise: float | None,
        tol: float | None,
    ) -> Solution:
        """The solver and then the prior, as a camera's `Solve`."""
        options = self._options
        solution = options.solver(
            problem,
            tol=options.tol or tol,
            maxiter=options.maxiter,
            start=start,
            report=progress.of_solver,
        )
        if noise is None or not solution.converged:
            return solution
        return options.prior(
            problem, solution, noise * options.given.strength**0.5, progress.of_prior
        )

    def _without_saturated(self, capture: Capture, level: float) -> Capture:
        over = np.atleast_3d(capture.pixels >= level)
        self._findings = replace(self._findings, masked=float(over.mean()))
        if over.all():
            raise ValueError(f"every sample is saturated: none lies below {level:g}")
        if self._as_camera:
            # A burnt-out patch says that the scene is at least so bright; a speck says nothing.
            over &= ~grown(~grown(~over, 1), 1)
        return capture.masked(as_colour(~over))

    def _restore_border(self, image: Floats) -> None:
        rows, cols = self._inside
        if image[rows, cols].shape != image.shape:
            border = np.ones(image.shape[:2], bool)
            border[rows, cols] = False
            image[border] = np.nan_to_num(self._problem.observed[border])

    def _findings_of(self, camera: Camera, findings: Findings, kept: float) -> Findings:
        z, (black, white) = self._problem.observed, camera.levels
        clipped = sum(np.count_nonzero(side) for side in (z <= black, z >= white))
        return replace(
            findings,
            camera=True,
            linear=findings.linear or camera.curve is not None,
            jpeg_step=camera.jpeg_step,
            clipped=float(clipped / z.size),
            border=1 - z[self._inside].size / z.size,
            blur_error=math.sqrt(camera.leak),
            left_alone=kept,
        )


def _start(x0: ArrayLike | Result | None, problem: Problem) -> Solution | None:
    if x0 is None:
        return None
    shape = problem.observed.shape
    whole = (*problem.blur.scene_shape(shape), 3)
    if isinstance(x0, Result):
        if x0.scene.shape == whole and np.isfinite(x0.residual):
            return x0._solution
        x0 = x0.image
    guess = picture("x0", x0, grey=True)
    if guess.ndim == 2:
        guess = np.dstack([guess] * 3)
    if guess.shape not in (shape, whole):
        raise ValueError(f"x0 must have the picture's shape {shape}, not {guess.shape}")
    scene = guess if guess.shape == whole else as_scene(guess, problem.blur)
    return Solution(scene, False, (), "a first guess")
