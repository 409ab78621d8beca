"""Restarted and flexible GMRES over the quaternions."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays.checks import checked_count
from qla._arrays.floats import Floats
from qla._arrays.kinds import Operator
from qla._arrays.linearity import is_quaternion_linear
from qla._arrays.space import collective
from qla._kernels import arnoldi, vector
from qla._krylov.arnoldi import Arnoldi
from qla._krylov.columns import solve_columns
from qla._krylov.system import BREAKDOWN, NOT_FINITE, Callback, Solution, System


@collective
def gmres(
    A: Operator,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    restart: int | None = None,
    maxiter: int | None = None,
    M: Operator | None = None,
    callback: Callback | None = None,
    callback_type: str | None = None,
) -> Solution:
    """Solve A·x = b by restarted GMRES, with the keywords of `scipy.sparse.linalg.gmres`.

    Step k minimises ‖b − A·x‖ over x0 + Σ (Aʲr0)·qⱼ, j < k, with quaternions qⱼ. That space has
    four times the dimension of real GMRES's on ℜ(A), and n steps suffice. For an operator that
    is linear only over the reals, as X ↦ A·X·B is, the qⱼ are real.

    Parameters
    ----------
    A
        A square matrix or operator.
    b
        A vector, or a block of columns, which are solved in turn. One column counts as a vector.
    x0
        A start of the shape of b, or "Mb" for M·b.
    rtol, atol
        Each column's true residual must meet ‖b − A·x‖ ≤ max(rtol·‖b‖, atol).
    restart
        The steps in a cycle; by default 20.
    maxiter
        The most cycles for each column; by default 10 times the order of A.
    M
        A preconditioner near A⁻¹, which acts from the right. One that is not known to be
        quaternion-linear is handled as in `fgmres`.
    callback, callback_type
        With "x" it gets x after each cycle, and with "pr_norm" the relative residual after each
        step. The default, "legacy", is "pr_norm" with `maxiter` counting steps.

    Returns
    -------
    x : QuaternionArray
    info : int
        0 only if the true residual meets the tolerance. Otherwise a negative `Status`, or the
        iterations taken.

    References
    ----------
    Saad and Schultz, "GMRES", SIAM J. Sci. Stat. Comput. 7, 1986.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.convection_diffusion((8, 8), rng=0)
    >>> b = qla.gallery.random_dense(64, rng=1)
    >>> x, info = qla.gmres(A, b, rtol=1e-10, restart=30)
    >>> info, qla.norm(b - A @ x) <= 1e-10 * qla.norm(b)
    (0, True)
    """
    options: dict[str, Any] = {"rtol": rtol, "atol": atol, "maxiter": maxiter, "M": M}
    cycle = partial(_Cycle, restart=restart, callback_type=callback_type, flexible=False)
    return solve_columns(
        cycle, A, b, x0, callback=callback, reports_x=callback_type == "x", **options
    )


@collective
def fgmres(
    A: Operator,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    restart: int | None = None,
    maxiter: int | None = None,
    M: Operator | None = None,
    callback: Callback | None = None,
    callback_type: str | None = None,
) -> Solution:
    """Solve A·x = b by flexible GMRES, where M may be nonlinear or change at every step.

    It keeps each zⱼ = M(vⱼ) and minimises ‖b − A·x‖ over x0 + Σ zⱼ·qⱼ, at twice the memory.

    Parameters
    ----------
    A, b, x0, rtol, atol, restart, maxiter, callback, callback_type
        As in `gmres`.
    M
        Any map that brings a vector near to A⁻¹ times it, such as a rough inner solve.

    Returns
    -------
    x : QuaternionArray
    info : int
        0 only if the true residual meets the tolerance. Otherwise a negative `Status`, or the
        iterations taken.

    References
    ----------
    Saad, "A flexible inner-outer preconditioned GMRES algorithm", SIAM J. Sci. Comput. 14, 1993.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.convection_diffusion((8, 8), rng=0)
    >>> rough = qla.LinearOperator(A.shape, lambda r: qla.bicgstab(A, r, rtol=0.1)[0])
    >>> qla.fgmres(A, qla.gallery.random_dense(64, rng=1), rtol=1e-10, M=rough)[1]
    0
    """
    options: dict[str, Any] = {"rtol": rtol, "atol": atol, "maxiter": maxiter, "M": M}
    cycle = partial(_Cycle, restart=restart, callback_type=callback_type, flexible=True)
    return solve_columns(
        cycle, A, b, x0, callback=callback, reports_x=callback_type == "x", **options
    )


class _Cycle:
    """One cycle between restarts, with the storage that all cycles share."""

    def __init__(
        self, system: System, restart: int | None, callback_type: str | None, *, flexible: bool
    ) -> None:
        if callback_type not in (None, "x", "pr_norm", "legacy"):
            raise ValueError(
                f'callback_type must be "x", "pr_norm" or "legacy", not {callback_type!r}'
            )
        self.report_residual = None
        if callback_type != "x":
            self.report_residual, system.callback = system.callback, None
        space = system.space
        self.count_steps = self.report_residual is not None and callback_type != "pr_norm"
        flexible = system.M is not None and (flexible or not system.M._quaternion_linear)
        real_only = not is_quaternion_linear(system.A, space)
        dimension = space.size * (4 if real_only else 1)
        self.steps = steps = min(checked_count(restart, "restart", 20), dimension)
        self.arnoldi = Arnoldi(system, steps, flexible=flexible, real_only=real_only)
        self.columns = np.zeros((steps, steps, 4))
        self.cosines, self.sines = np.zeros((steps, 4)), np.zeros(steps)

    def __call__(self, system: System, r: Floats, d: Floats, target: float) -> int:
        rhs = np.zeros((self.steps + 1, 4))
        rhs[0, 0] = 1
        done = failure = 0
        for step, (weights, below) in enumerate(self.arnoldi.columns(r)):
            column = self.columns[step]
            column[: step + 1] = weights
            length = math.hypot(vector.norm(weights), below)
            if not math.isfinite(length):
                failure = NOT_FINITE
                break
            pivot = arnoldi.rotate(column, step, below, self.cosines, self.sines, rhs)
            if pivot <= 8 * system.eps * length:
                # The step adds nothing new. A restart helps only if this cycle got somewhere.
                failure = BREAKDOWN if step == 0 else 0
                break
            done = step + 1
            estimate = math.hypot(*rhs[done])
            system.iterations += self.count_steps
            if self.report_residual is not None:
                self.report_residual(estimate * system.scale / system.b_norm)
            if estimate <= target or system.exhausted:
                break
        arnoldi.back_substitute(self.columns, rhs[:done])
        self.arnoldi.combine(rhs[:done], r, d)
        if not self.count_steps:
            system.step(d)
        return failure
