"""What the Krylov solvers share: input checks, scaling, and the test of the true residual."""

import enum
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.checks import checked_count, checked_tolerance
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.space import operator_and_spaces
from qla._kernels import vector
from qla._stored import recipe


class Status(enum.IntEnum):
    """Names for the `info` of an iterative solver. A positive `info` counts the steps of a run
    that did not converge.

    >>> Status(-2).name
    'NOT_DEFINITE'
    """

    CONVERGED = 0
    BREAKDOWN = -1
    NOT_DEFINITE = -2
    NOT_HERMITIAN = -3
    NOT_FINITE = -4

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return recipe(self, self.value)


# The solvers return plain integers.
_, BREAKDOWN, NOT_DEFINITE, NOT_HERMITIAN, NOT_FINITE = map(int, Status)

# Restarts in a row that may end with no gain before a solver gives up.
_PATIENCE = 3

Callback = Callable[[Any], object]
Solution = tuple[QuaternionArray, int]
Method = Callable[["System", Floats, Floats, float], int]


def refuse_show(show: bool) -> None:
    if show:
        raise ValueError("qla's solvers do not print: leave show=False")


class System:
    """A square system A·x = b, and the state of its solution.

    A method is a function `run(system, r, d, target)`. Given r of unit norm, which it may
    overwrite, and d = 0, it iterates on A·d = r until its own estimate of the residual reaches
    `target`, and returns 0 or a negative `info`. `solve` then takes the true residual of x and
    runs the method again if need be. So no method sees the scale of b, or declares success.

    Vectors are this process's entries, and all sums over them go through `space`.
    """

    def __init__(
        self,
        A: Any,
        b: Any,
        x0: Any,
        *,
        rtol: float,
        atol: float,
        maxiter: int | None,
        M: Any,
        callback: Callback | None,
    ) -> None:
        self.A, space, domain = operator_and_spaces(A, b)
        self.space, size, shape = space, space.size, (space.size, domain.size)
        if domain.size != size:
            raise ValueError(f"A must be square, not of shape {shape}")
        if domain.is_split and domain != space:
            raise ValueError("A's columns must be split among the ranks as its rows are")
        self.M = None if M is None else space.operator(M, "M")
        b = space.vector(b, "b", shape)
        self.b = _floats.for_kernels(b, np.result_type(self.A.dtype, b))
        self.b_norm = self.space.norm(self.b)
        self.eps = float(np.finfo(self.b.dtype).eps)
        self.tolerance = max(
            checked_tolerance(atol, "atol"), checked_tolerance(rtol, "rtol") * self.b_norm
        )
        self.maxiter = checked_count(maxiter, "maxiter", 10 * size)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {type(callback).__name__}")
        self.callback = callback
        self.iterations = 0
        self.scale = 1.0
        self.x = np.zeros_like(self.b)
        self._starts_at_zero = x0 is None or self.b_norm == 0
        if isinstance(x0, str):
            if x0 != "Mb":
                raise ValueError(f'x0 must be a vector or "Mb", not {x0!r}')
            self.x[...] = self.precondition(self.b, self.x)
        elif x0 is not None:
            self.x[...] = space.vector(x0, "x0", shape)
        if self.b_norm == 0:
            self.x[...] = 0

    def new_vector(self) -> Floats:
        return np.empty_like(self.b)

    def precondition(self, r: Floats, out: Floats) -> Floats:
        """M·r, in `out`; or r itself when there is no M."""
        if self.M is None:
            return r
        self.M._apply(r, out)
        return out

    @property
    def exhausted(self) -> bool:
        return self.iterations >= self.maxiter

    def step(self, d: Floats) -> None:
        """Count an iteration that has reached the correction d."""
        self.iterations += 1
        if self.callback is not None:
            x = self.new_vector()
            vector.combine(x, self.x, 1.0, d, self.scale)
            self.callback(self.space.wrap(x))

    def solve(self, run: Method) -> Solution:
        """Returns the last iterate if `maxiter` ends the run, and otherwise the best."""
        r = self.b.copy()
        residual = self.b_norm if self._starts_at_zero else self._residual(self.x, r)
        if not (math.isfinite(residual) and math.isfinite(self.b_norm)):
            return self.space.wrap(self.x), NOT_FINITE
        idle, best_residual, best_x = 0, residual, self.x
        while residual > self.tolerance:
            self.scale = residual
            vector.divide(r, r, residual)
            d = np.zeros_like(r)
            failure = run(self, r, d, max(self.tolerance / residual, self.eps))
            vector.combine(d, self.x, 1.0, d, self.scale)
            self.x, residual = d, self._residual(d, r)
            if not math.isfinite(residual) or self.space.largest(not np.isfinite(self.x).all()):
                return self.space.wrap(best_x), failure or NOT_FINITE
            idle += 1
            if residual < best_residual:
                idle, best_residual, best_x = 0, residual, self.x
            if residual > self.tolerance and (failure or self.exhausted or idle == _PATIENCE):
                x = self.x if self.exhausted else best_x
                return self.space.wrap(x), failure or max(self.iterations, 1)
        return self.space.wrap(self.x), 0

    def _residual(self, x: Floats, r: Floats) -> float:
        self.A._apply(x, r)
        return self.space.norm(r, vector.combine(r, self.b, 1.0, r, -1.0))
