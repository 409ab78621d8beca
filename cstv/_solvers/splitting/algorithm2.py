"""The paper's Algorithm 2: alternating minimisation of the penalised model

    λ1·SVTV(w) + α1/2·‖w − u‖² + λ2·CTV(v) + α2/2·‖v − u‖² + ½‖K̂u − z‖².

With w and v minimised out this is a smooth function of u, and one round of w, v and u steps is a
gradient step on it, preconditioned by the u-step's matrix. Nesterov's extrapolation between rounds
therefore keeps the minimiser, and the gradient gives a stopping rule that does not depend on how
short the steps are.
"""

import math

import numpy as np

from ..._model.problem import Problem, Report, Solution
from .options import Splitting
from .penalised import PenalisedModel

DEFAULT_TOL = 5e-2
DEFAULT_MAXITER = 5000

_STILL_FALLING = 0.8


def solve(
    problem: Problem,
    *,
    options: Splitting | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    start: Solution | None = None,
    report: Report | None = None,
) -> Solution:
    """Minimise the penalised model, from the observation or from `start`."""
    tol = DEFAULT_TOL if tol is None else tol
    maxiter = DEFAULT_MAXITER if maxiter is None else maxiter
    model = PenalisedModel(problem, options or Splitting())
    u = ahead = model.first_guess(start)
    if start is not None:
        # The w and v steps start cold. Let them catch up before they push a good u about.
        last = math.inf
        while tol < (residual := model.descent(u)[1]) < _STILL_FALLING * last:
            last = residual
    history: list[float] = []
    speed = 1.0
    while True:
        descent, residual = model.descent(ahead)
        history.append(residual)
        if report is not None:
            report(len(history), residual, tol)
        if not residual > tol or len(history) >= maxiter:
            break
        previous, u = u, ahead + model.u_step(descent)
        step = u - previous
        if np.vdot(descent, step) < 0:  # The momentum points uphill: drop it.
            speed = 1.0
        momentum = (speed - 1) / (speed := (1 + math.sqrt(1 + 4 * speed**2)) / 2)
        step *= momentum
        ahead = np.add(step, u, out=step)

    if residual <= tol:
        outcome = f"converged in {len(history)} iterations"
    elif math.isnan(residual):
        outcome = f"overflowed {problem.observed.dtype}: use smaller penalties or weights"
    else:
        outcome = f"stopped after {len(history)} iterations with residual {residual:.2g} > {tol:g}"
    message = f"Algorithm 2 {outcome}{model.u_step.note}"
    return Solution(model.scene(ahead), residual <= tol, tuple(history), message, model.dual)
