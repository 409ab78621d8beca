"""`restore`: checks the arguments, chooses what was not given, and calls a solver."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import number, picture, whole_number
from .._estimate.weights import Given, choose_weights
from .._observation import Observation, filled
from .._problem import Problem, Report, Solution, as_scene
from .._result import Progress, Result
from .._solvers import chosen_solver
from .._solvers.splitting.options import Splitting
from .tiles import solve_in_tiles, tile_side

Callback = Callable[[Progress], object]


class Settings(NamedTuple):
    """`restore`'s arguments of the same names."""

    p: float
    tol: float | None
    maxiter: int | None

    @classmethod
    def checked(cls, p: float, tol: float | None, maxiter: int | None) -> "Settings":
        """Check each of them."""
        return cls(
            number("p", p, at_least=1, at_most=100),
            None if tol is None else number("tol", tol, above=0, at_most=1),
            None if maxiter is None else whole_number("maxiter", maxiter, at_least=1),
        )


def restore(
    observed: ArrayLike,
    blur: Any,
    *,
    lambda1: float | None = None,
    lambda2: float | None = None,
    alpha: float | None = None,
    noise: float | None = None,
    strength: float = 1.0,
    p: float = 2.0,
    mask: ArrayLike | None = None,
    method: str | Splitting = "admm",
    tol: float | None = None,
    maxiter: int | None = None,
    x0: ArrayLike | Result | None = None,
    tile: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Find the u that minimises λ1·SVTV(u) + λ2·CTV(u) + (1/p)·‖K̂u − z‖ₚᵖ.

    Parameters
    ----------
    observed
        The picture z, of shape (H, W, 3), or (H, W) if grey. Floats are taken as they are;
        uint8 and uint16 are scaled to [0, 1].
    blur
        K̂: a `Blur`, or any sparse matrix or LinearOperator that acts on ``u.ravel()``.
    lambda1, lambda2, alpha
        The weights; α weighs value against saturation in SVTV. Those left out are chosen from z,
        except that α is 0.3 when both λ are given.
    noise
        The standard deviation of the noise, in place of the estimate.
    strength
        Multiplies λ1 and λ2: above 1 is smoother, below 1 sharper and noisier.
    p
        The fidelity's exponent, at least 1. Use 1 against impulse noise.
    mask
        Boolean, (H, W) or (H, W, 3): False where z is missing or saturated.
    method
        "admm" solves the model exactly. "splitting", or a `Splitting`, is the paper's Algorithm 2.
    tol
        Bound on the relative residual, which does not depend on the picture's scale or size.
        The default is good to about 0.05 dB; 1e-5 gives the objective to 1e-4 or better.
    maxiter
        Bound on the iterations; the default grows as `tol` shrinks.
    x0
        A first guess: a picture, or the `Result` of a similar problem.
    tile
        The side of overlapping tiles; 0 solves the picture whole. By default pictures above
        3.2 megapixels are tiled.
    callback
        Called with a `Progress` after each iteration.

    Returns
    -------
    Result
        Check ``result.converged``; ``result.message`` says why the solver stopped.

    Examples
    --------
    >>> import cstv
    >>> sharp = np.zeros((48, 48, 3))
    >>> sharp[12:30, 16:40] = 0.9, 0.4, 0.1
    >>> blur = cstv.Blur.preset("paper-symmetric")
    >>> blurred = blur(sharp) + np.random.default_rng(0).normal(0, 0.01, sharp.shape)
    >>> result = cstv.restore(blurred, blur)
    >>> result.converged, bool(np.std(result.image - sharp) < np.std(blurred - sharp) / 3)
    (True, True)
    """
    given = Given.checked(lambda1, lambda2, alpha, noise, strength)
    p, tol, maxiter = Settings.checked(p, tol, maxiter)
    tile = None if tile is None else whole_number("tile", tile, at_least=0)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    seen = Observation.checked(observed, blur, mask)
    problem = Problem(seen.picture, seen.blur, 0.0, 0.0, 0.0, p, seen.mask)
    side, start, solver = tile_side(tile, problem), _start(x0, problem), chosen_solver(method)

    def choosing(step: int, steps: int) -> None:
        if callback is not None:
            callback(Progress("choosing weights", step / steps, step, math.nan))

    def solve(part: Problem, first: Solution | None, number: int, count: int) -> Solution:
        part = replace(part, observed=filled(part.observed, part.mask))
        report = None if callback is None else _reporter(callback, number, count)
        return solver(part, tol=tol, maxiter=maxiter, start=first, report=report)

    weights = choose_weights(problem, given, choosing)
    problem = replace(
        problem, lambda1=weights.lambda1, lambda2=weights.lambda2, alpha=weights.alpha
    )
    solution = solve_in_tiles(problem, side, start, solve) if side else solve(problem, start, 0, 1)
    image = solution.scene[seen.blur.frame(seen.picture.shape)]
    return Result(
        image.mean(axis=2) if seen.grey else image,
        solution.converged,
        *weights,
        solution.message,
        _solution=solution,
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


def _reporter(callback: Callback, number: int, count: int) -> Report:
    """Turn a solver's residuals into progress through tile `number` of `count`."""
    first, done = math.nan, 0.0

    def report(iteration: int, residual: float, tol: float) -> None:
        nonlocal first, done
        first = residual if math.isnan(first) else first
        if residual <= tol:
            done = 1.0
        elif residual < first < math.inf:
            # Residuals fall ever more slowly; the square makes the bar move evenly.
            done = max(done, (math.log(first / residual) / math.log(first / tol)) ** 2)
        callback(Progress("restoring", (number + done) / count, iteration, residual))

    return report
