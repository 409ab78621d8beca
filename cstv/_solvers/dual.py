"""The dual of the model.

Write the regulariser as R(u) = max ⟨y, ∇u⟩ over fields y whose value at each pixel lies in

    S = λ1·(unit ball of saturation × α·unit ball of value) + λ2·unit ball,

and the fidelity as max ⟨s, K̂u − z⟩ − ‖s‖ᵠ/q with 1/p + 1/q = 1. Then every pair with y in S and
K̂ᵀs + ∇ᵀy = 0 shows that the minimum is at least −⟨s, z⟩ − ‖s‖ᵠ/q. A solver's pair only nearly
meets the equation, so it is repaired until it meets both conditions to rounding.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.sparse import linalg

from .._core.checks import Floats
from .._core.colour import P
from .._model.problem import Problem
from .._model.regularisers import gradient, gradient_adjoint

# The effort spent on repair. It decides how tight the bound is, never whether it holds.
_PAIR_ROUNDS, _PAIR_STEPS, _FIELD_ROUNDS = 4, 30, 10
# How readily y changes, against s.
_FIELD_SHARE = 1e-2


def lower_bound(
    problem: Problem, z: Floats, seen: NDArray[np.bool_], s: Floats, y: Floats
) -> float:
    """A lower bound on the minimum, from any s and y. z and s are zero where not `seen`."""
    pairs = (s, y), _repaired_pair(problem, seen, s, y)
    return max(_dual_value(problem, z, _balanced(problem, s, seen), y) for s, y in pairs)


def _repaired_pair(
    problem: Problem, seen: NDArray[np.bool_], s: Floats, y: Floats
) -> tuple[Floats, Floats]:
    """Project y onto S, and the pair roughly onto the equation, by turns."""
    blur, periodic, shape = problem.blur, problem.periodic, y.shape[1:]
    share = _FIELD_SHARE * (np.mean(blur(np.ones(shape)) ** 2) or 1)

    def excess(s: Floats, y: Floats) -> Floats:
        return (blur.adjoint(s) + gradient_adjoint(y, periodic)).ravel()

    def changes(potential: Floats) -> tuple[Floats, Floats]:
        image = potential.reshape(shape)
        return seen * blur(image), share * gradient(image, periodic)

    size = y[0].size
    matrix = linalg.LinearOperator((size, size), lambda x: excess(*changes(x)), dtype=np.float64)
    for _ in range(_PAIR_ROUNDS):
        y = _nearest_feasible(problem, y @ P.T) @ P
        of_s, of_y = changes(linalg.cg(matrix, excess(s, y), rtol=1e-3, maxiter=_PAIR_STEPS)[0])
        s, y = s - of_s, y - of_y
    return s, y


def _balanced(problem: Problem, s: Floats, seen: NDArray[np.bool_]) -> Floats:
    """The nearest s whose K̂ᵀs sums to zero in each channel, as every divergence does."""
    shape = problem.blur.scene_shape(s.shape)
    flats = [seen * problem.blur(np.tile(colour, (*shape, 1))) for colour in np.eye(3)]
    columns = np.reshape(flats, (3, -1)).T
    return s - (columns @ np.linalg.lstsq(columns, s.ravel())[0]).reshape(s.shape)


def _dual_value(problem: Problem, z: Floats, s: Floats, y: Floats) -> float:
    # In P's axes, y is drawn to S and to the equation by turns (Douglas–Rachford). Each field that
    # meets the equation is feasible once s and it are scaled down far enough.
    pull, y = problem.blur.adjoint(s) @ P.T, y @ P.T
    scale = 0.0
    for _ in range(_FIELD_ROUNDS):
        excess = pull + gradient_adjoint(y, problem.periodic)
        exact = y - gradient(_inverse_laplacian(excess, problem.periodic), problem.periodic)
        scale = max(scale, _largest_feasible_scale(problem, exact))
        y += _nearest_feasible(problem, 2 * exact - y) - exact
    q = problem.p / (problem.p - 1)
    linear, power = -np.vdot(s, z), (np.linalg.norm(s, axis=2) ** q).sum()
    if linear <= 0:
        return 0.0
    scale = min(scale, (linear / power) ** (problem.p - 1))
    return float(scale * linear - scale**q * power / q)


def _inverse_laplacian(image: Floats, periodic: bool) -> Floats:
    """The pseudo-inverse of ∇ᵀ∇, which the Fourier or the cosine transform diagonalises."""
    turn = 2 * np.pi if periodic else np.pi
    down, across = (4 * np.sin(turn * np.arange(n) / (2 * n)) ** 2 for n in image.shape[:2])
    eigenvalues = np.add.outer(down, across)[..., None]
    eigenvalues[0, 0] = np.inf
    if periodic:
        half = fft.rfftn(image, axes=(0, 1)) / eigenvalues[:, : image.shape[1] // 2 + 1]
        return fft.irfftn(half, image.shape[:2], axes=(0, 1))
    return fft.idctn(fft.dctn(image, axes=(0, 1)) / eigenvalues, axes=(0, 1))


def _group_lengths(y: Floats) -> Floats:
    squares = y[0] ** 2 + y[1] ** 2
    return np.sqrt([squares[..., 0] + squares[..., 1], squares[..., 2]]).reshape(2, -1)


def _overshoot(problem: Problem, lengths: Floats) -> tuple[Floats, Floats]:
    """How far each group reaches past SVTV's balls, and the length of both together."""
    past = np.maximum(lengths - problem.lambda1 * np.array([[1], [problem.alpha]]), 0)
    return past, np.sqrt(past[0] ** 2 + past[1] ** 2)


def _nearest_feasible(problem: Problem, y: Floats) -> Floats:
    lengths = _group_lengths(y)
    past, distance = _overshoot(problem, lengths)
    cut = past * np.maximum(distance - problem.lambda2, 0)
    factors = 1 - np.divide(cut, distance * lengths, out=np.zeros_like(cut), where=cut > 0)
    return y * factors[[0, 0, 1]].T.reshape(y.shape[1:])


def _largest_feasible_scale(problem: Problem, y: Floats) -> float:
    """The largest t ≤ 1 with t·y in S at every pixel, from below, by bisection."""
    lengths, low, high = _group_lengths(y), 0.0, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        outside = _overshoot(problem, middle * lengths)[1] > problem.lambda2
        if outside.any():
            high, lengths = middle, lengths[:, outside]
        else:
            low = middle
    return low
