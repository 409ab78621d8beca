"""Conjugate gradients."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import ArrayLike

from qla._arrays.floats import Floats
from qla._arrays.hermitian import fails_spot_check, require_hermitian
from qla._arrays.kinds import Operator
from qla._arrays.space import collective
from qla._kernels import vector
from qla._kernels.folded import Folded
from qla._krylov.columns import solve_columns
from qla._krylov.system import (
    NOT_DEFINITE,
    NOT_FINITE,
    NOT_HERMITIAN,
    Callback,
    Method,
    Solution,
    System,
)

# Stored entries above which a matrix has outgrown the cache.
_FOLD_ABOVE = 500_000


@collective
def cg(
    A: Operator,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    maxiter: int | None = None,
    M: Operator | None = None,
    callback: Callback | None = None,
) -> Solution:
    """Solve A·x = b by conjugate gradients, with the keywords of `scipy.sparse.linalg.cg`.

    The coefficients are real, so A and M need only be symmetric as maps of ℜ_c(x).

    Parameters
    ----------
    A
        A Hermitian positive definite matrix or operator.
    b
        A vector, or a block of columns, which are solved in turn. One column counts as a vector.
    x0
        A start of the shape of b, or "Mb" for M·b.
    rtol, atol
        Each column's true residual must meet ‖b − A·x‖ ≤ max(rtol·‖b‖, atol).
    maxiter
        The most steps for each column; by default 10 times the order of A.
    M
        A Hermitian positive definite preconditioner, near A⁻¹.
    callback
        Called with x after each step.

    Returns
    -------
    x : QuaternionArray
    info : int
        0 only if every column has converged. Otherwise a negative `Status`, or the steps taken.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.grid_laplacian((8, 8), rng=0)
    >>> b = qla.gallery.random_dense(64, rng=1)
    >>> x, info = qla.cg(A, b, rtol=1e-10)
    >>> info, qla.norm(b - A @ x) <= 1e-10 * qla.norm(b)
    (0, True)
    """
    options: dict[str, Any] = {"rtol": rtol, "atol": atol, "maxiter": maxiter, "M": M}
    return solve_columns(_method, A, b, x0, callback=callback, **options)


def _method(system: System) -> Method:
    require_hermitian(system.A, "A", system.space)
    return _iterate


def _product(system: System, folded: Folded | None, p: Floats, q: Floats) -> float:
    """Set q = A·p, and return pᴴq."""
    if folded is None:
        system.A._apply(p, q)
        return system.space.real_inner(p, q)
    add_rest = system.A._begin_rest(p)
    return system.space.total(folded.apply(p, q) + add_rest(q))


def _iterate(system: System, r: Floats, d: Floats, target: float) -> int:
    space, q = system.space, system.new_vector()
    p = system.precondition(r, q).copy()
    rho = space.real_inner(r, p)
    # ‖p‖² in the norm of M⁻¹, and the largest Rayleigh quotient of M·A so far.
    length, stiffest = rho, 0.0
    block, folded = system.A._own_block(), None
    # A large matrix is folded once the solve proves long. A restart goes back to the whole
    # matrix, in case its two halves differ a little.
    fold_at = 3 if system.M is None else 16
    z = r if system.M is None else q

    def precondition() -> tuple[float, ...]:
        return () if z is r else (vector.real_inner(r, system.precondition(r, z)),)

    while True:
        if system.iterations == fold_at and block is not None and block.nnz > _FOLD_ABOVE:
            folded = Folded(block._arrays)
        curvature = _product(system, folded, p, q)
        if not math.isfinite(rho + curvature):
            return NOT_FINITE
        if rho <= 0 or curvature <= 0:
            return NOT_DEFINITE
        if fails_spot_check(system.A, space, system.iterations, p, r):
            return NOT_HERMITIAN
        alpha = rho / curvature
        (square,), weighted = space.ahead((vector.combine(r, r, 1.0, q, -alpha),), precondition)
        stiffest = max(stiffest, curvature / length)
        # If A looks singular, a restart lets the true residual tell.
        singular = curvature / length < system.eps * stiffest
        if math.sqrt(square) <= target or singular or system.iterations + 1 >= system.maxiter:
            vector.combine(d, d, 1.0, p, alpha)
            system.step(d)
            return 0
        previous, rho = rho, square if z is r else weighted()[0]
        beta = rho / previous
        length = rho + beta * beta * length
        vector.move_and_turn(d, p, alpha, z, beta)
        system.step(d)
