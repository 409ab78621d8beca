"""The most wanted invariant subspace of an operator, by a restarted block Krylov method.

It is block Lanczos with thick restarts for a self-adjoint operator, and block Krylov–Schur for any
other. The coefficients are quaternions, so x and x·q are one direction and no eigenvalue is found
twice. A block of p random vectors finds up to p copies of a repeated eigenvalue. So what a run
finds is locked, and if some value came p times, another run looks beside the locked vectors.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qla._arrays.floats import Floats, matmul
from qla._dense.factor import qr
from qla._dense.matrices import adjoint
from qla._eigen.basis import Basis, Map
from qla._eigen.ritz import hermitian_pairs, schur_pairs, scores

_EPS = float(np.finfo(np.float64).eps)
_WIDEST_BLOCK = 8
MOST_SET_ASIDE = 32
# Among close eigenvalues, residuals can stall at up to this many rounding errors.
_MOST_NOISE = 1e5


@dataclass
class Refinable:
    """An inverse that is quick but loses a few digits, and one that wins them back at the end."""

    quick: Map
    exact: Map

    def __call__(self, x: Floats) -> Floats:
        return self.quick(x)


@dataclass
class Problem:
    """An operator, and how hard to work on it."""

    n: int
    apply: Map
    tol: float
    ncv: int | None
    maxiter: int | None
    rng: np.random.Generator
    # The operator is self-adjoint in the inner product xᴴ·M·y, unless it is not `hermitian`.
    mass: Map | None = None
    masses: np.ndarray | None = None
    hermitian: bool = True
    # `tol` is relative to each eigenvalue or to this, whichever is larger, but at most the largest.
    floor: float = 0.0
    # The size of the operator's largest row over that of its smallest.
    spread: float = 1.0
    # Eigenvalues up to this size are too many to be set aside.
    bulk: float = 0.0
    # For the inverse of a matrix, the size of the rounding errors in that matrix.
    inverse_of: float | None = None
    # Whether to raise `Crowded` rather than go on slowly.
    impatient: bool = False


class Unconverged(Exception):
    """The restarts ran out; `vectors` is the stack of those that had converged."""

    def __init__(self, vectors: Floats) -> None:
        super().__init__("the limit of restarts was reached")
        self.vectors = vectors


class Crowded(Exception):
    """The largest eigenvalues, of about `value`, are close together for their size."""

    def __init__(self, value: float) -> None:
        self.value = value


class _Ritz(NamedTuple):
    """Approximate eigenvalues, best first, with their vectors as combinations of the basis."""

    values: np.ndarray
    weights: Floats
    residuals: np.ndarray
    # The residual at which each counts as converged.
    limits: np.ndarray
    # Whether rounding errors from much larger eigenvalues keep it from its due accuracy.
    swamped: np.ndarray


def wanted_vectors(problem: Problem, k: int, which: str, v0: Floats | None) -> Floats:
    """An orthonormal stack that spans the k most wanted eigenvectors, and perhaps a few others."""
    search, taken = _Search(problem, k), 0
    for end, count in [("LA", k - k // 2), ("SA", k // 2)] if which == "BE" else [(which, k)]:
        if count:
            search.find(count, end, v0, taken)
        taken = count
    return search.locked()


class _Search:
    """The basis holds the locked vectors, and then those of the current run."""

    def __init__(self, problem: Problem, k: int) -> None:
        self.problem = problem
        self.basis = Basis(
            problem.n, problem.mass, problem.rng, masses=problem.masses, spread=problem.spread
        )
        self.values = np.zeros(0)
        self.radius = 0.0
        self.most_restarts = k * (problem.maxiter or 10 * problem.n)
        # How many unwanted eigenvalues may be locked just to get them out of the way.
        self.may_set_aside = k + MOST_SET_ASIDE

    def locked(self) -> Floats:
        return self.basis.rows[: len(self.values)].copy()

    def find(self, k: int, which: str, v0: Floats | None, taken: int) -> None:
        """Lock vectors until no other can be among the k best, not counting the worst `taken`."""

        def held() -> np.ndarray:
            return np.sort(scores(self.values, which))[taken:]

        width, repeats = min(k, 2), 0
        while len(self.values) < self.problem.n:
            start = self.basis.random(width)
            if v0 is not None:
                start[0] = v0
            before = len(self.values)
            ceiling = self._run(start, which, k, held())
            # Nothing that is not locked scores above the ceiling, unless v0 has hidden it.
            if v0 is None and np.count_nonzero(held() >= ceiling) >= k:
                return
            if len(self.values) == before:
                self.may_set_aside -= 1
                self._run(self.basis.random(1), "LM", 1, np.zeros(0))
            v0, repeats = None, repeats + 1
            width = min(k, _WIDEST_BLOCK, 2 * repeats)

    def _run(self, start: Floats, which: str, k: int, rivals: np.ndarray) -> float:
        """Lock Ritz vectors until, with the `rivals`, they make k. Returns the ceiling."""
        problem, basis, first, width = self.problem, self.basis, len(self.values), len(start)
        ncv = problem.ncv or 2 * k + (24 if problem.hermitian else 30)
        ncv = min(max(ncv, k + 4 * width + 2), problem.n - first)
        basis.reserve(first + ncv + 3 * width)
        basis.extend(start)
        # The operator takes the first `done` vectors of the run to the combinations h of them all.
        h = np.zeros((ncv + 2 * width, ncv + width, 4))
        done = recent = restarts = effort = 0
        noise, lowest = _EPS, np.full(k, np.inf)
        while True:
            new = basis.size - first
            images = problem.apply(basis.rows[first + done : basis.size])
            coefficients = basis.extend(images, first + recent if problem.hermitian else 0)[first:]
            h[: len(coefficients), done:new] = coefficients
            recent, done, size = done, new, len(coefficients)
            # The projected problem waits until the steps have cost several times as much.
            effort += problem.n * width * (done + 100)
            is_real = problem.hermitian and width == 1
            cost = (1e5 if is_real else 1e6) + (
                1 if is_real else 20 if problem.hermitian else 200
            ) * done**3
            if done < ncv and effort < cost:
                continue
            effort = 0
            ritz = self._ritz(h[:size, :done], which, is_real, noise)
            count, ceiling = self._verdict(ritz, which, k, rivals)
            if ceiling is not None:
                self._lock(ritz, count)
                return max(ceiling, self._repeat_ceiling(ritz, count, which, width))
            if done < ncv:
                continue
            keep = min(k + max((ncv - k) // 3, 1), done - 1)
            if (
                problem.impatient
                and not first
                and not count
                and ritz.values[keep] > 0.6 * ritz.values[0]
            ):
                raise Crowded(ritz.values[0])
            if (restarts := restarts + 1) >= self.most_restarts:
                self._lock(ritz, count)
                raise Unconverged(self.locked())
            if count < k:
                residual, rounding = ritz.residuals[count], _EPS * np.abs(ritz.values).max()
                if lowest[count] <= residual <= _MOST_NOISE * rounding:
                    noise = min(2 * noise, _MOST_NOISE * _EPS)
                lowest[count] = min(lowest[count], residual)
            self._restart(h, ritz.weights[:, :keep], size)
            recent, done = 0, keep

    def _ritz(self, h: Floats, which: str, is_real: bool, noise: float) -> _Ritz:
        problem, square = self.problem, h[: h.shape[1]]
        if problem.hermitian:
            values, weights = hermitian_pairs(square, which, is_real=is_real)
            # What keeps the projection from being Hermitian is the error of the products.
            errors = _column_norms(matmul(square - adjoint(square), weights)) / 2
        else:
            (values, weights), errors = schur_pairs(square, which), np.zeros(len(square))
        sizes = np.abs(values)
        largest = sizes.max() if problem.hermitian else _column_norms(h).max()
        self.radius = max(self.radius, largest)
        scales = np.maximum(sizes, min(problem.floor, self.radius))
        goals = problem.tol * scales
        # A residual r of the inverse is one of r / θ² for the matrix itself.
        goals = np.maximum(goals, np.minimum((problem.inverse_of or 0) * sizes, 1e-3) * sizes)
        errors = np.maximum(errors, _EPS * largest)
        swamped = (errors > 10 * goals) & (4 * np.maximum(scales, problem.bulk) < sizes.max())
        swamped &= (problem.hermitian or problem.inverse_of is None) and self.may_set_aside > 0
        limits, beyond = np.maximum(goals, np.maximum(errors, noise * largest)), h[len(square) :]
        if problem.hermitian and len(beyond):
            _part_copies(values, weights, beyond, 8 * noise * largest * ~swamped)
        return _Ritz(values, weights, _column_norms(matmul(beyond, weights)), limits, swamped)

    def _verdict(
        self, ritz: _Ritz, which: str, k: int, rivals: np.ndarray
    ) -> tuple[int, float | None]:
        """How many pairs to lock; and if the run is over, the best score that can remain."""
        own = scores(ritz.values, which)
        for count, score in enumerate(own):
            residual, limit = ritz.residuals[count], ritz.limits[count]
            if ritz.swamped[count]:
                return count, math.inf if count or residual <= limit else None
            if residual > limit:
                # A better eigenvalue would have had to start a thousand times weaker than this one.
                bound = score + 1e3 * residual
                ahead = np.count_nonzero(rivals >= bound) + np.count_nonzero(own[:count] >= bound)
                return count, bound if ahead >= k and self.problem.hermitian else None
            if np.count_nonzero(rivals >= score - 2 * limit) + count + 1 >= k:
                # A swamped value of any size may have a better real or imaginary part.
                is_open = which in ("LR", "SR", "LI") and ritz.swamped.any()
                return count + 1, math.inf if is_open else score - 2 * limit
        return len(own), math.inf if self.basis.size - len(self.values) == len(own) else None

    def _repeat_ceiling(self, ritz: _Ritz, count: int, which: str, width: int) -> float:
        """The score of the best value that came as often as a block can find it."""
        values, limits = ritz.values[:count], ritz.limits[:count]
        # Eigenvalues of other operators can be far less accurate than their residuals.
        reach = 100 * limits if self.problem.hermitian else np.sqrt(limits * self.radius)
        copies = (np.abs(values - values[:, None]) <= reach[:, None]).sum(axis=1)
        return (scores(values, which) - 2 * limits)[copies >= width].max(initial=-math.inf)

    def _restart(self, h: Floats, weights: Floats, size: int) -> None:
        """Keep these combinations of the vectors that are done, and the vectors that are not."""
        (done, keep, _), first = weights.shape, len(self.values)
        waiting = self.basis.rows[first + done : first + size].copy()
        self.basis.rotate(first, weights)
        self.basis.size += len(waiting)
        self.basis.rows[first + keep : self.basis.size] = waiting
        turned = matmul(h[:size, :done], weights)
        h[:] = 0
        h[:keep, :keep] = matmul(adjoint(weights), turned[:done])
        h[keep : keep + len(waiting), :keep] = turned[done:]

    def _lock(self, ritz: _Ritz, count: int) -> None:
        first, values = len(self.values), ritz.values[:count]
        self.basis.rotate(first, ritz.weights[:, :count])
        if count and (self.problem.inverse_of is not None or ritz.swamped.any()):
            # One more product damps the errors that the matrix would magnify in these vectors, or
            # in those that are later kept orthogonal to them.
            apply = self.problem.apply
            apply = apply.exact if isinstance(apply, Refinable) else apply
            images = apply(self.basis.rows[first : first + count])
            order = np.argsort(-np.abs(values)) if self.problem.hermitian else np.arange(count)
            self.basis.size, values = first, values[order]
            self.basis.extend(images[order])
        self.values = np.append(self.values, values)


def _part_copies(values: np.ndarray, weights: Floats, beyond: Floats, rounding: np.ndarray) -> None:
    """Turn the `weights` of each repeated value, so that the smallest residuals come first.

    Rounding errors keep bringing in new copies. Any mixture with those is an eigenvector of the
    projection too, so the copies that have converged would never show.
    """
    first = 0
    while first < len(values):
        is_copy = np.abs(values[first + 1 :] - values[first]) <= rounding[first]
        last = first + 1 + int(np.cumprod(is_copy).sum())
        if last - first > len(beyond):
            copies = weights[:, first:last]
            turn = np.asarray(qr(adjoint(matmul(beyond, copies)), "complete")[0])
            copies[...] = matmul(copies, turn[:, ::-1])
        first = last


def _column_norms(matrix: Floats) -> np.ndarray:
    return np.sqrt(np.einsum("ijp,ijp->j", matrix, matrix))
