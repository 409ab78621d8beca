"""Least squares by LSQR, the method of Paige and Saunders."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays import floats as _floats
from qla._arrays.checks import checked_count, checked_tolerance
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.kinds import Operator
from qla._arrays.space import Space, collective, operator_and_spaces
from qla._kernels import vector
from qla._krylov.system import refuse_show


class LsqrResult(NamedTuple):
    """SciPy's ten values, by name as well."""

    x: QuaternionArray
    istop: int
    itn: int
    r1norm: float
    r2norm: float
    anorm: float
    acond: float
    arnorm: float
    xnorm: float
    var: Floats


@collective
def lsqr(
    A: Operator,
    b: ArrayLike,
    damp: float = 0.0,
    atol: float = 1e-6,
    btol: float = 1e-6,
    conlim: float = 1e8,
    iter_lim: int | None = None,
    show: bool = False,
    calc_var: bool = False,
    x0: ArrayLike | None = None,
) -> LsqrResult:
    """Minimise ‖A·x − b‖² + damp²·‖x − x0‖², with the keywords of `scipy.sparse.linalg.lsqr`.

    Parameters
    ----------
    A
        A matrix, or an operator with an adjoint, of any shape and rank.
    b
        A vector.
    damp
        The weight of the penalty.
    atol, btol, conlim
        The bounds that `istop` refers to.
    iter_lim
        The most steps; by default 8n, as SciPy's on ℜ(A).
    show
        Only False.
    calc_var
        True to estimate the diagonal of (Aᴴ·A + damp²·I)⁻¹ as `var`; under MPI, this rank's part.
    x0
        A start; by default 0.

    Returns
    -------
    LsqrResult
        SciPy's ten values, by name as well. `istop` is

        - 0: the starting point is exact;
        - 1: ‖r‖ ≤ btol·‖b‖ + atol·‖A‖·‖x‖, and 2: ‖Aᴴr‖ ≤ atol·‖A‖·‖r‖;
        - 4, 5: the same to rounding, where the tolerances ask for more than that;
        - 3, 6: the condition estimate passed `conlim`, or 1/eps;
        - 7: no convergence within `iter_lim` steps.

        Codes 1, 2, 4 and 5, and the norms returned, come from the true residual r.

    References
    ----------
    Paige and Saunders, "LSQR", ACM Trans. Math. Softw. 8, 1982.

    Examples
    --------
    >>> import qla
    >>> A, x = qla.gallery.random_dense((30, 5), rng=0), qla.gallery.random_dense(5, rng=1)
    >>> result = qla.lsqr(A, A @ x, atol=0, btol=1e-12)
    >>> result.istop, qla.norm(result.x - x) < 1e-10
    (1, True)
    """
    refuse_show(show)
    atol, btol = checked_tolerance(atol, "atol"), checked_tolerance(btol, "btol")
    if not conlim >= 0:
        raise ValueError(f"conlim must not be negative, got {conlim!r}")
    state = _State(A, b, x0, checked_tolerance(damp, "damp"), calc_var)
    iter_lim = checked_count(iter_lim, "iter_lim", 8 * state.domain.size)
    eps = float(np.finfo(state.x.dtype).eps)
    istop = 0
    while not istop and state.slope > 0:
        state.advance()
        estimates = state.residual, state.slope
        if state.verdict(*estimates, atol, btol):
            istop = state.verdict(*state.measure()[1:], atol, btol)
        if not istop and state.verdict(*estimates, eps, eps):
            to_rounding = state.verdict(*state.measure()[1:], 100 * eps, 100 * eps)
            istop = 3 + to_rounding if to_rounding else 7
        if not istop and state.condition >= min(conlim or math.inf, 1 / eps):
            istop = 3 if 0 < conlim <= state.condition else 6
        if not istop and state.steps == iter_lim:
            istop = 7
    misfit, residual, slope = state.measure()
    x, x_norm = state.domain.wrap(state.x), state.domain.norm(state.x)
    norms = misfit, residual, state.a_norm, state.condition, slope * residual, x_norm
    return LsqrResult(x, istop, state.steps, *norms, state.variance)


def _finite(length: float) -> float:
    if not math.isfinite(length):
        raise FloatingPointError("lsqr met values that are NaN or too large to represent")
    return length


def _divide(x: Floats, length: float) -> float:
    if _finite(length) > 0:
        vector.divide(x, x, length)
    return length


def _normalise(space: Space, x: Floats, part: float | None = None) -> float:
    return _divide(x, space.norm(x, part))


class _State:
    """Golub–Kahan bidiagonalisation, with running estimates of ‖r‖ and the slope ‖Aᴴr‖/‖r‖."""

    def __init__(
        self, A: Operator, b: ArrayLike, x0: ArrayLike | None, damp: float, calc_var: bool
    ) -> None:
        self.A, self.range, self.domain = operator_and_spaces(A, b)
        self.adjoint = self.A.H
        n, shape = self.domain.length, (self.range.size, self.domain.size)
        b = self.range.vector(b, "b", shape)
        self.b = _floats.for_kernels(b, np.result_type(self.A.dtype, b))
        self.b_norm = _finite(self.range.norm(self.b))
        self.start = np.zeros((n, 4), self.b.dtype)
        if x0 is not None:
            self.start[...] = self.domain.vector(x0, "x0", shape)
        self.x, self.damp, self.calc_var = self.start.copy(), damp, calc_var
        self.variance = np.zeros(n)
        self.u, self.image = np.empty_like(self.b), np.empty_like(self.b)
        self.v, self.coimage = np.empty_like(self.x), np.empty_like(self.x)
        self.A._apply(self.x, self.u)
        part = vector.combine(self.u, self.b, 1.0, self.u, -1.0)
        self.residual = _normalise(self.range, self.u, part)
        self.adjoint._apply(self.u, self.v)
        self.alpha = self.slope = _normalise(self.domain, self.v)
        self.w, self.w_part = self.v.copy(), vector.real_inner(self.v, self.v)
        self.rho_bar, self.phi_bar = self.alpha, self.residual
        self.steps = 0
        self.a_norm = self.inverse_norm = self.damped = self.x_norm = 0.0

    @property
    def condition(self) -> float:
        return self.a_norm * self.inverse_norm

    def advance(self) -> None:
        u, v, w = self.u, self.v, self.w
        self.A._apply(v, self.image)
        beta = _normalise(self.range, u, vector.combine(u, self.image, 1.0, u, -self.alpha))
        self.a_norm = math.hypot(self.a_norm, self.alpha, beta, self.damp)
        self.adjoint._apply(u, self.coimage)
        v_part = vector.combine(v, self.coimage, 1.0, v, -beta)

        # One rotation removes the damping, and the next the subdiagonal.
        diagonal = math.hypot(self.rho_bar, self.damp)
        self.damped = math.hypot(self.damped, self.damp / diagonal * self.phi_bar)
        self.phi_bar *= self.rho_bar / diagonal
        rho = math.hypot(diagonal, beta)
        cosine, sine = diagonal / rho, beta / rho
        phi, self.phi_bar = cosine * self.phi_bar, sine * self.phi_bar

        x_part = vector.combine(self.x, self.x, 1.0, w, phi / rho)
        v_square, x_square, w_square = self.domain.total((v_part, x_part, self.w_part))
        self.alpha = _divide(v, self.domain.root(v, v_square))
        self.rho_bar = -cosine * self.alpha
        self.x_norm = _finite(self.domain.root(self.x, x_square))
        self.inverse_norm = math.hypot(self.inverse_norm, self.domain.root(w, w_square) / rho)
        if self.calc_var:
            self.variance += (_floats.modulus(w) / rho) ** 2
        self.w_part = vector.combine(w, v, 1.0, w, -sine * self.alpha / rho)
        self.residual = math.hypot(self.phi_bar, self.damped)
        self.slope = abs(self.rho_bar * (self.phi_bar / self.residual)) if self.residual else 0.0
        self.steps += 1

    def measure(self) -> tuple[float, float, float]:
        """The true ‖b − A·x‖, and the true ‖r‖ and slope of the damped problem."""
        r, gradient = self.image, self.coimage
        self.A._apply(self.x, r)
        misfit = _normalise(self.range, r, vector.combine(r, self.b, 1.0, r, -1.0))
        moved = self.x - self.start
        penalty = self.damp * _normalise(self.domain, moved)
        residual = math.hypot(misfit, penalty)
        if residual == 0:
            return 0.0, 0.0, 0.0
        self.adjoint._apply(r, gradient)
        pull = self.damp * (penalty / residual)
        square = vector.combine(gradient, gradient, misfit / residual, moved, -pull)
        return misfit, residual, self.domain.norm(gradient, square)

    def verdict(self, residual: float, slope: float, atol: float, btol: float) -> int:
        if residual <= btol * self.b_norm + atol * self.a_norm * self.x_norm:
            return 1
        return 2 if slope <= atol * self.a_norm else 0
