"""One picture and its blur, on the way to a result: flaws, survey, weights, tiles."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qla.runtime import thread_count

from .._blur import Blur, ForwardModel, VaryingBlur, forward_model
from .._core.checks import Floats, picture
from .._core.pixels import as_colour
from .._core.tone import ToneCurve
from .._model.observation import filled
from .._model.problem import Problem, Solution, as_scene
from .._model.result import Findings, Progress, Result
from .._sensor.capture import Capture
from .._sensor.defects import smears, stuck_under
from .._sensor.noise import measure_noise
from .._sensor.sensor import Sensor, Shot
from .._weights import Weights, choose_weights
from .camera import Camera
from .options import Options
from .progress import Callback, TileProgress
from .survey import Survey, survey
from .tiles import Turn, solve_in_tiles, tile_side

# The search for weights takes the rims of more burnt-out samples than this for detail.
_MOST_BURNT = 0.1
_MOST_AT_ONCE = 3  # tiles, each of which takes about 200 MB


# Takes a restored picture, its problem, the sensor, and whether the blur acted on light.
Check = Callable[[Floats, Problem, Sensor, bool], float]


def checker(*, insist: bool = False) -> Check:
    """The check on a found blur's result. It is loaded late, as a named blur does without it."""
    from .._blind.check import back_off

    return partial(back_off, insist=insist)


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
        shot: Shot | None = None,
    ) -> None:
        """`shot` is the capture as a search has already measured it."""
        self._options, self._callback = options, callback or (lambda progress: None)
        self._blur, self._whole = blur, as_colour(capture.pixels)
        self._model = model = forward_model(blur, capture.pixels.shape)
        self._findings = Findings(masked=_masked_share(capture, options.saturated))
        self._sensor, self._inside = None, np.s_[:, :]
        if options.camera and isinstance(model, Blur | VaryingBlur):
            model = model.convolution if model.cells == (1, 1) else model
            # An edge that the blur would leave sharp may be the scene's, and no frame's.
            least = np.where(smears(model.convolution)[:2], model.taps, self._whole.shape[:2])
            shot = shot or options.measured(capture, least)
            stuck = stuck_under(model.convolution, shot.defects)
            self._sensor, self._inside = shot.sensor, shot.inside
            self._findings = replace(self._findings, stuck=int(stuck.sum()))
            capture = shot.capture.masked(~stuck)
            if stuck.shape != self._whole.shape[:2]:
                # The scene goes on unseen behind a frame.
                x0 = None if x0 is None else _guess(x0, self._whole.shape, model)[self._inside]
                model = model.with_boundary("unknown")
        elif options.saturated is not None:
            capture = capture.masked(as_colour(~capture.burnt_out(options.saturated)))
        self._capture, z = capture, as_colour(capture.pixels)
        self._problem = Problem(z, model, 0.0, 0.0, 0.0, options.p, capture.mask)
        self._by_cells = model.cells != (1, 1) and options.is_splitting
        self._side = tile_side(options.tile, self._problem, options.has_prior, self._by_cells)
        self._start = _start(x0, self._problem)
        # The camera's misfit sees to the tone curve itself.
        self._curve = None
        if options.linear and self._sensor is None and not capture.is_light:
            self._curve = ToneCurve(capture.profile)
            self._problem = replace(
                self._problem, observed=self._curve.light_of(filled(z, capture.mask))
            )
            if self._start is not None:
                self._start = replace(self._start, scene=self._curve.light_of(self._start.scene))

    def survey(self) -> Survey:
        """The ways in which a camera may have applied the blur."""
        assert self._sensor is not None
        return survey(self._problem, self._sensor, getattr(self._blur, "found", False))

    def plan(self, camera: Camera | None = None) -> Plan:
        """Choose the weights that the caller left out, for this `camera` or else the likeliest."""

        def report(step: int, steps: int) -> None:
            self._callback(Progress("choosing weights", step / steps, step, math.nan))

        options, problem = self._options, self._problem
        if self._sensor is None:
            weights = choose_weights(problem, options.given, report)
            if options.has_prior and weights.noise is None:
                level = measure_noise(problem.observed, problem.blur, problem.mask).level
                weights = weights._replace(noise=level)
            return Plan(weights, None)
        report(0, 1)
        camera = camera or self.survey().best()
        given = options.given._replace(noise=None)
        burnt = np.mean(problem.observed[::4, ::4] >= camera.bounds.white)
        exact = camera.is_exact and bool(burnt < _MOST_BURNT)
        weights = choose_weights(problem, given, report, camera.sensor.noise, exact=exact)
        if options.given.noise is not None:
            weights = weights._replace(noise=options.given.noise)
        return Plan(weights, camera)

    def run(self, plan: Plan, check: Check | None = None) -> Result:
        """Restore the picture by a plan, which may come from a larger one."""
        options, (weights, camera) = self._options, plan
        problem = replace(
            self._problem, lambda1=weights.lambda1, lambda2=weights.lambda2, alpha=weights.alpha
        )
        kept = []

        def solve_tile(part: Problem, first: Solution | None, turn: Turn) -> Solution:
            callback = self._callback if turn else lambda _: None
            solve = partial(self._solve, TileProgress(callback, *turn or (0, 1), options.has_prior))
            part = replace(part, observed=filled(part.observed, part.mask))
            if camera is None:
                return solve(part, first, weights.noise, None)
            solution, share = camera.restore(part, first, solve)
            if camera.is_checked:
                frame = solution.scene[part.blur.frame(part.observed.shape)]
                share = (check or checker())(frame, part, camera.sensor, camera.curve is not None)
            kept.append(share)
            return solution

        if self._side:
            # A caller's denoiser need not be safe on threads.
            at_once = 1 if options.has_prior else min(thread_count(), _MOST_AT_ONCE)
            solution = solve_in_tiles(
                problem, self._side, self._start, solve_tile, at_once, self._by_cells
            )
        else:
            solution = solve_tile(problem, self._start, (0, 1))
        if self._curve is not None:
            self._curve.to_samples(solution.scene)
        image = solution.scene[problem.blur.frame(problem.observed.shape)]
        findings = replace(self._findings, linear=self._curve is not None or self._capture.is_light)
        if camera is not None:
            findings = self._findings_of(camera, findings, math.fsum(kept) / len(kept))
            black, white = camera.sensor.levels
            if findings.clipped or camera.curve is not None:
                # What lay past the camera's range is a guess, which only `scene` keeps.
                image = image.clip(black if camera.curve is None else max(black, 0), white)
        if image.shape != self._whole.shape:
            image, solution = self._in_frame(image, solution)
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

    def _in_frame(self, image: Floats, solution: Solution) -> tuple[Floats, Solution]:
        whole = np.nan_to_num(self._whole)
        whole[self._inside] = solution.scene[self._problem.blur.frame(image.shape)]
        scene = as_scene(whole, self._model)
        whole[self._inside] = image
        return whole, replace(solution, scene=scene, dual=None)

    def _findings_of(self, camera: Camera, findings: Findings, kept: float) -> Findings:
        z, (black, white) = self._problem.observed, camera.sensor.levels
        valid = True if self._problem.mask is None else self._problem.mask
        clipped = sum(np.count_nonzero(side & valid) for side in (z <= black, z >= white))
        return replace(
            findings,
            camera=True,
            linear=findings.linear or camera.curve is not None,
            jpeg_step=camera.sensor.jpeg_step,
            clipped=float(clipped / z.size),
            border=1 - z.size / self._whole.size,
            blur_error=math.sqrt(camera.leak),
            left_alone=kept,
        )


def _masked_share(capture: Capture, saturated: float | None) -> float:
    missing = np.zeros((1, 1, 1), bool) if capture.mask is None else ~capture.mask
    if saturated is not None:
        missing = missing | capture.burnt_out(saturated)
    return float(missing.mean())


def _start(x0: ArrayLike | Result | None, problem: Problem) -> Solution | None:
    if x0 is None:
        return None
    shape = problem.observed.shape
    whole = (*problem.blur.scene_shape(shape), 3)
    if isinstance(x0, Result):
        if x0.scene.shape == whole and np.isfinite(x0.residual):
            return x0._solution
    elif np.shape(x0)[:2] == whole[:2]:
        return Solution(_guess(x0, whole, problem.blur), False, (), "a first guess")
    scene = as_scene(_guess(x0, shape, problem.blur), problem.blur)
    return Solution(scene, False, (), "a first guess")


def _guess(x0: ArrayLike | Result, shape: tuple[int, ...], blur: ForwardModel) -> Floats:
    """`x0`, which may be a whole scene, as a picture of `shape`."""
    guess = as_colour(picture("x0", x0.image if isinstance(x0, Result) else x0, grey=True))
    if guess.shape[:2] == blur.scene_shape(shape):
        guess = guess[blur.frame(shape)]
    if guess.shape != shape:
        raise ValueError(f"x0 must have the picture's shape {shape}, not {guess.shape}")
    return guess.copy()
