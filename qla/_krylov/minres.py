"""The minimum residual method of Paige and Saunders."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays import floats as _floats
from qla._arrays.construct import eye
from qla._arrays.floats import Floats
from qla._arrays.hermitian import fails_spot_check, require_hermitian
from qla._arrays.kinds import Operator
from qla._arrays.space import collective
from qla._kernels import vector
from qla._krylov.columns import solve_columns
from qla._krylov.system import (
    BREAKDOWN,
    NOT_DEFINITE,
    NOT_FINITE,
    NOT_HERMITIAN,
    Callback,
    Method,
    Solution,
    System,
    refuse_show,
)


@collective
def minres(
    A: Operator,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    shift: float = 0.0,
    maxiter: int | None = None,
    M: Operator | None = None,
    callback: Callback | None = None,
    show: bool = False,
    check: bool = False,
) -> Solution:
    """Solve (A − shift·I)·x = b by MINRES, with the keywords of `scipy.sparse.linalg.minres`.

    Parameters
    ----------
    A
        A Hermitian matrix or operator. It may be indefinite.
    b
        A vector, or a block of columns, which are solved in turn. One column counts as a vector.
    x0
        A start of the shape of b, or "Mb" for M·b.
    rtol, atol
        The true residual must meet ‖b − A·x‖ ≤ max(rtol·‖b‖, atol), which is stricter than
        SciPy's test.
    shift
        A real number.
    maxiter
        The most steps; by default 10 times the order of A.
    M
        A Hermitian positive definite preconditioner.
    callback
        Called with x after each step.
    show
        Only False.
    check
        True to test that M and a matrix-free A are Hermitian. A stored A is always tested.

    Returns
    -------
    x : QuaternionArray
    info : int
        0 only if the true residual meets the tolerance. Otherwise a negative `Status`, or the
        iterations taken.

    References
    ----------
    Paige and Saunders, "Solution of sparse indefinite systems of linear equations", SIAM J. Numer.
    Anal. 12, 1975.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.grid_laplacian((8, 8), rng=0)
    >>> b = qla.gallery.random_dense(64, rng=1)
    >>> x, info = qla.minres(A, b, shift=1.5, rtol=1e-10)
    >>> info, qla.norm(b - (A @ x - 1.5 * x)) <= 1e-10 * qla.norm(b)
    (0, True)
    """
    refuse_show(show)
    if not (_floats.is_real_scalar(shift) and math.isfinite(shift)):
        raise ValueError(f"shift must be a finite real number, not {shift!r}")

    def method(system: System) -> Method:
        require_hermitian(system.A, "A", system.space, probe_operator=check)
        if check and system.M is not None:
            require_hermitian(system.M, "M", system.space, probe_operator=True)
        if shift:
            system.A = system.A - shift * eye(len(system.b))
        return _iterate

    options: dict[str, Any] = {"rtol": rtol, "atol": atol, "maxiter": maxiter, "M": M}
    return solve_columns(method, A, b, x0, callback=callback, **options)


def _normalise(system: System, u: Floats, part: float, v: Floats, guess: float) -> float:
    """Scale u so that uᴴMu = 1 and set v = M·u. Returns the divisor; −1 if M is indefinite.

    `part` is this process's part of ‖u‖². M is applied to a vector of moderate size, and among
    processes a `guess` of the divisor saves the reduction that would tell the size.
    """
    space = system.space
    length = guess if guess and space.is_split and system.M is not None else space.norm(u, part)
    if length == 0 or not math.isfinite(length):
        return length
    vector.divide(u, u, length)
    if system.M is None:
        return length
    square = space.real_inner(u, system.precondition(u, v))
    if square <= 0:
        return -1.0 if space.norm(u) else 0.0
    for each in (u, v):
        vector.divide(each, each, math.sqrt(square))
    return length * math.sqrt(square)


def _iterate(system: System, r: Floats, d: Floats, target: float) -> int:
    # Lanczos vectors u, with v = M·u, and the last two search directions w.
    space, u, u_old, u_new = system.space, r.copy(), np.zeros_like(r), system.new_vector()
    v, v_new = (u, u_new) if system.M is None else (system.new_vector(), system.new_vector())
    w, w_old = np.zeros_like(r), np.zeros_like(r)
    remainder = _normalise(system, u, vector.real_inner(u, u), v, 1.0)
    if remainder < 0:
        return NOT_DEFINITE
    v_norm = space.norm(v)
    cosine, sine, beta, above, far_above, largest = -1.0, 0.0, 0.0, 0.0, 0.0, 0.0

    def multiply() -> tuple[float, ...]:
        system.A._apply(v, u_new)
        vector.combine(u_new, u_new, 1.0, u_old, -beta)
        return (vector.real_inner(v, u_new),)

    (alpha,) = space.total(multiply())
    while True:
        if fails_spot_check(system.A, space, system.iterations, v, r):
            return NOT_HERMITIAN
        part = vector.combine(u_new, u_new, 1.0, u, -alpha)
        beta = _normalise(system, u_new, part, v_new, largest)
        if not math.isfinite(alpha + beta):
            return NOT_FINITE
        if beta < 0:
            return NOT_DEFINITE

        # Apply the last reflection to the new column of the tridiagonal matrix; find the next.
        near, diagonal = cosine * above + sine * alpha, sine * above - cosine * alpha
        far, far_above, above = far_above, sine * beta, -cosine * beta
        largest = max(largest, math.hypot(alpha, beta))
        if math.hypot(diagonal, above) <= 10 * system.eps * largest:
            return BREAKDOWN  # A·r = 0: the system is singular, and x a least-squares solution.
        pivot = math.hypot(diagonal, beta)
        cosine, sine = diagonal / pivot, beta / pivot

        vector.combine(w_old, w_old, -far, w, -near)
        w_part = vector.combine(w_old, w_old, 1 / pivot, v, 1 / pivot)
        w, w_old = w_old, w
        move, remainder = cosine * remainder, sine * remainder
        # `remainder` is the residual in M's norm; the tolerance is on the 2-norm.
        r_part = vector.combine(r, r, sine * sine, u_new, -cosine * remainder)
        u_old, u, u_new = u, u_new, u_old
        v, v_new = (u, u_new) if system.M is None else (v_new, v)
        (w_square, square), next_alpha = space.ahead((w_part, r_part), multiply)
        if space.root(w, w_square) * largest > v_norm * system.eps**-0.75:
            return 0  # A looks singular, and rounding would take over: restart.
        vector.combine(d, d, 1.0, w, move)
        system.step(d)
        if math.sqrt(square) <= target or system.exhausted:
            return 0
        (alpha,) = next_alpha()
