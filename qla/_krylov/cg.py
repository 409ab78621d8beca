"""Conjugate gradients."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats, float_form, require_finite
from qla._arrays.hermitian import fails_spot_check, require_hermitian
from qla._arrays.kinds import Operator
from qla._arrays.sparse import csr_array
from qla._kernels import vector
from qla._kernels.folded import Folded
from qla._krylov.system import NOT_DEFINITE, NOT_FINITE, NOT_HERMITIAN, Callback, Solution, System

# Stored entries above which a matrix has outgrown the cache.
_FOLD_ABOVE = 500_000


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
    system_for = partial(System, rtol=rtol, atol=atol, maxiter=maxiter, M=M)
    if (rhs := float_form(b)).ndim == 3 and rhs.shape[1] > 1:
        return _solve_columns(partial(system_for, A), rhs, x0, callback)
    system = system_for(A, rhs, x0, callback=callback)
    require_hermitian(system.A, "A")
    return system.solve(_iterate)


def _solve_columns(
    system_for: Callable[..., System], b: Floats, x0: ArrayLike | None, callback: Callback | None
) -> Solution:
    require_finite(b, "b")
    start = None if x0 is None or isinstance(x0, str) else float_form(x0)
    if start is not None and start.shape != b.shape:
        raise ValueError(f"x0 has shape {start.shape[:-1]}, but b has shape {b.shape[:-1]}")
    infos: list[int] = []

    def report(column: QuaternionArray) -> None:
        x[:, len(infos)] = np.asarray(column)
        if callback is not None:
            callback(QuaternionArray(x.copy()))

    for c in range(b.shape[1]):
        system = system_for(
            b[:, c], x0 if start is None else start[:, c], callback=callback and report
        )
        if not c:
            require_hermitian(system.A, "A")
            x = np.array(np.zeros(b.shape) if start is None else start, system.b.dtype)
        column, info = system.solve(_iterate)
        x[:, c] = np.asarray(column)
        infos.append(info)
    return QuaternionArray(x), min(infos) if min(infos) < 0 else max(infos)


def _product(system: System, p: Floats, q: Floats) -> float:
    """Set q = A·p, and return pᴴq."""
    system.A._apply(p, q)
    return vector.real_inner(p, q)


def _iterate(system: System, r: Floats, d: Floats, target: float) -> int:
    q = system.new_vector()
    p = system.precondition(r, q).copy()
    rho = vector.real_inner(r, p)
    # ‖p‖² in the norm of M⁻¹, and the largest Rayleigh quotient of M·A so far.
    length, stiffest = rho, 0.0
    A, folded = system.A._entries() if system.A._is_sparse else None, None
    # A large matrix is folded once the solve proves long. A restart goes back to the whole
    # matrix, in case its two halves differ a little.
    fold_at = 3 if system.M is None else 16
    while True:
        if system.iterations == fold_at and isinstance(A, csr_array) and A.nnz > _FOLD_ABOVE:
            folded = Folded(A._arrays)
        curvature = folded.apply(p, q) if folded else _product(system, p, q)
        if not math.isfinite(rho + curvature):
            return NOT_FINITE
        if rho <= 0 or curvature <= 0:
            return NOT_DEFINITE
        if fails_spot_check(system.A, system.iterations, p, q, r):
            return NOT_HERMITIAN
        alpha = rho / curvature
        square = vector.combine(r, r, 1.0, q, -alpha)
        stiffest = max(stiffest, curvature / length)
        # If A looks singular, a restart lets the true residual tell.
        singular = curvature / length < system.eps * stiffest
        if math.sqrt(square) <= target or singular or system.iterations + 1 >= system.maxiter:
            vector.combine(d, d, 1.0, p, alpha)
            system.step(d)
            return 0
        z = system.precondition(r, q)
        previous, rho = rho, square if z is r else vector.real_inner(r, z)
        beta = rho / previous
        length = rho + beta * beta * length
        vector.move_and_turn(d, p, alpha, z, beta)
        system.step(d)
