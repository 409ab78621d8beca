"""The Euler–Lagrange equation and the duality gap, as a check of a result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._blur import BlurLike
from .._core.checks import Floats, number, require_finite
from .._model.observation import Observation
from .._model.problem import Problem
from .._model.regularisers import gradient, gradient_adjoint
from .._model.result import Result
from .._stored import Stored
from .dual import lower_bound


@dataclass(frozen=True)
class Certificate(Stored):
    """What `certify` finds. The model's true minimum lies between `lower_bound` and `objective`.

    Attributes
    ----------
    objective
        The model's value at the result.
    lower_bound
        The dual's value at a feasible point.
    euler_lagrange
        ‖K̂ᵀs + ∇ᵀy‖ / (‖K̂ᵀs‖ + ‖∇ᵀy‖), where s is the fidelity's derivative and y the result's
        dual field, which stands for the equation's quotients ∇u / |∇u|.
    misalignment
        |R(u) − ⟨y, ∇u⟩| / `objective`, for the regulariser R: how far y is from those quotients.
    """

    objective: float
    lower_bound: float
    euler_lagrange: float
    misalignment: float

    @property
    def gap(self) -> float:
        """The most that any picture could lower the objective by, as a share of it."""
        return max(1 - self.lower_bound / self.objective, 0.0) if self.objective else 0.0

    def __str__(self) -> str:
        return (
            f"objective {self.objective:.8g}, at most {self.gap:.1e} of it above the minimum; "
            f"Euler–Lagrange residual {self.euler_lagrange:.1e}"
        )


def certify(
    observed: ArrayLike,
    blur: BlurLike,
    result: Result,
    *,
    p: float = 2.0,
    mask: ArrayLike | None = None,
) -> Certificate:
    """Bound how far a result of `restore` is from the model's true minimum, by duality.

    The bound does not trust the solver: it holds for any result, converged or not, and tightens
    with `tol`. For p = 2 it also bounds the picture, by ½‖K̂(u − u*)‖² ≤ gap·objective.
    A result of the splitting method is measured against the exact model, not the penalised one.

    Parameters
    ----------
    observed, blur, p, mask
        What `restore` was given.
    result
        What it returned, which holds the weights.

    Returns
    -------
    Certificate

    Examples
    --------
    >>> import cstv
    >>> z = np.random.default_rng(0).random((12, 12, 3))
    >>> blur = cstv.Blur.preset("paper-symmetric")
    >>> result = cstv.restore(z, blur, lambda1=0.01, lambda2=0.005, tol=1e-6)
    >>> certify(z, blur, result).gap < 1e-4
    True
    """
    p = number("p", p, above=1, at_most=100)
    if not isinstance(result, Result):
        raise TypeError(f"result must be what restore returned, not {type(result).__name__}")
    seen = Observation.checked(observed, blur, mask)
    if result.image.shape[:2] != seen.picture.shape[:2]:
        raise ValueError(
            f"the result is {result.image.shape}, but the picture {np.shape(observed)}"
        )
    if result.scene.shape[:2] != seen.blur.scene_shape(seen.picture.shape):
        raise ValueError("the result was restored with another blur or boundary")
    if result.dual is None:
        raise ValueError("a tiled result has no dual field: restore it with tile=0")
    require_finite("the result", result.scene)
    weights = result.lambda1, result.lambda2, result.alpha
    problem = Problem(seen.picture, seen.blur, *weights, p, seen.mask)
    return certificate(problem, result.scene, result.dual)


def certificate(problem: Problem, scene: Floats, dual: Floats) -> Certificate:
    """Check any `scene` with any `dual` field: a poor field only gives a poor bound."""
    u, y = scene.astype(np.float64), dual.astype(np.float64)
    seen = np.ones(problem.observed.shape, bool) if problem.mask is None else problem.mask
    z = np.where(seen, problem.observed, 0).astype(np.float64)
    misfit = seen * (problem.blur(u) - z)
    sizes = np.linalg.norm(misfit, axis=2, keepdims=True)
    s = misfit * np.where(sizes > 0, sizes, 1) ** (problem.p - 2)

    objective = problem.objective(u)
    regulariser = objective - (sizes**problem.p).sum() / problem.p
    slack = abs(regulariser - np.vdot(y, gradient(u, problem.periodic)))
    pull, push = problem.blur.adjoint(s), gradient_adjoint(y, problem.periodic)
    scale = np.linalg.norm(pull) + np.linalg.norm(push)
    return Certificate(
        objective,
        lower_bound(problem, z, seen, s, y),
        float(np.linalg.norm(pull + push) / scale) if scale else 0.0,
        float(slack / objective) if objective else 0.0,
    )
