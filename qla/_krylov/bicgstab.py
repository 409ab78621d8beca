"""BiCGSTAB with quaternion coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from qla._arrays.floats import Floats
from qla._arrays.hermitian import is_hermitian
from qla._arrays.kinds import Operator
from qla._arrays.linearity import is_quaternion_linear
from qla._arrays.space import collective
from qla._kernels import algebra, vector
from qla._kernels.vector import Quaternion
from qla._krylov.columns import solve_columns
from qla._krylov.system import BREAKDOWN, NOT_FINITE, Callback, Method, Solution, System

# Steps with no new best residual, beyond the number taken to reach it, that force a restart.
_LONGEST_PLATEAU = 1000


@collective
def bicgstab(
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
    """Solve A·x = b in constant memory, with the keywords of `scipy.sparse.linalg.bicgstab`.

    The BiCG coefficients are quaternions that act from the right, and the stabilising ones are
    real. All are real if A is a Hermitian matrix or is linear only over the reals, or if M is not
    known to be quaternion-linear.

    Parameters
    ----------
    A
        A square matrix or operator.
    b
        A vector, or a block of columns, which are solved in turn. One column counts as a vector.
    x0
        A start of the shape of b, or "Mb" for M·b.
    rtol, atol
        The true residual must meet ‖b − A·x‖ ≤ max(rtol·‖b‖, atol).
    maxiter
        The most steps; by default 10 times the order of A.
    M
        A preconditioner near A⁻¹.
    callback
        Called with x after each step.

    Returns
    -------
    x : QuaternionArray
    info : int
        0 only if the true residual meets the tolerance. Otherwise a negative `Status`, or the
        iterations taken.

    References
    ----------
    van der Vorst, "Bi-CGSTAB", SIAM J. Sci. Stat. Comput. 13, 1992.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.convection_diffusion((8, 8), rng=0)
    >>> b = qla.gallery.random_dense(64, rng=1)
    >>> x, info = qla.bicgstab(A, b, rtol=1e-10, M=qla.ilu(A))
    >>> info, qla.norm(b - A @ x) <= 1e-10 * qla.norm(b)
    (0, True)
    """
    options: dict[str, Any] = {"rtol": rtol, "atol": atol, "maxiter": maxiter, "M": M}
    return solve_columns(_method, A, b, x0, callback=callback, **options)


def _method(system: System) -> Method:
    real_only = system.M is not None and not system.M._quaternion_linear
    real_only = real_only or not is_quaternion_linear(system.A, system.space)
    real_only = real_only or (system.A._is_stored and is_hermitian(system.A, system.space))
    return partial(_iterate, real_only=real_only)


def _times(q: Sequence[float], factor: float) -> Quaternion:
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor


def _left_divide(divisor: Sequence[float], q: Sequence[float]) -> Quaternion:
    """divisor⁻¹·q."""
    shrink = 1 / math.hypot(*divisor)
    return _times(algebra.hamilton(_times(algebra.conjugate(divisor), shrink), q), shrink)


def _iterate(system: System, r: Floats, d: Floats, target: float, *, real_only: bool) -> int:
    space, shadow, p = system.space, r.copy(), r.copy()
    v, t, scratch = (system.new_vector() for _ in range(3))
    moved_p, moved_r = (p, r) if system.M is None else (scratch, scratch)

    def shadow_inner(x: Floats) -> Quaternion:
        if real_only:
            return vector.real_inner(shadow, x), 0.0, 0.0, 0.0
        return vector.inner(shadow, x)

    def first_half() -> tuple[float, ...]:
        system.A._apply(system.precondition(p, scratch), v)
        return vector.real_inner(v, v), *shadow_inner(v), *shadow_inner(r)

    def second_half() -> tuple[float, ...]:
        system.A._apply(system.precondition(r, scratch), t)
        return vector.real_inner(t, t), vector.real_inner(t, r), *shadow_inner(t)

    start, best, best_at = system.iterations, 1.0, system.iterations
    indefinite, sums = False, space.total(first_half())
    while True:
        v_norm, pivot = space.root(v, sums[0]), sums[1:5]
        if not math.isfinite(v_norm):
            return NOT_FINITE
        if math.hypot(*pivot) <= system.eps * v_norm:
            # A restart takes a new shadow residual, which cures most breakdowns.
            return BREAKDOWN if system.iterations == start else 0
        alpha = _left_divide(pivot, sums[5:])
        vector.combine(d, d, 1.0, moved_p, alpha)
        part = vector.combine(r, r, 1.0, v, _times(alpha, -1))
        (square,), next_sums = space.ahead((part,), second_half)
        omega = 0.0
        if (residual := math.sqrt(square)) > target:
            t_square, overlap, *shadow_t = next_sums()
            omega, indefinite = _stabiliser(overlap, residual, space.root(t, t_square), indefinite)
        if omega == 0:
            system.step(d)
            return 0
        vector.combine(d, d, 1.0, moved_r, omega)
        part = vector.combine(r, r, 1.0, t, -omega)
        system.step(d)
        vector.combine(p, p, 1.0, v, -omega)
        vector.combine(p, r, 1.0, p, _times(_left_divide(pivot, shadow_t), -1))
        (square,), next_sums = space.ahead((part,), first_half)
        if (residual := math.sqrt(square)) < best:
            best, best_at = residual, system.iterations
        stalled = system.iterations - best_at > _LONGEST_PLATEAU + best_at - start
        if not target < residual < 1 / system.eps or stalled or system.exhausted:
            return 0
        sums = next_sums()


def _stabiliser(
    overlap: float, r_norm: float, t_norm: float, indefinite: bool
) -> tuple[float, bool]:
    """The ω that minimises ‖r − t·ω‖, given Re(tᴴr); and whether A has now proved indefinite.

    From then on ω is kept away from 0, as Sleijpen and van der Vorst advise.
    """
    if t_norm == 0:
        return 0.0, indefinite
    cosine = overlap / t_norm / r_norm
    indefinite = indefinite or cosine < 1e-7
    if indefinite:
        cosine = math.copysign(max(abs(cosine), 0.7), cosine)
    return cosine * r_norm / t_norm, indefinite
