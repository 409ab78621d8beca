"""Least squares by LSQR, the method of Paige and Saunders."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays import floats as _floats
from qla._arrays.checks import checked_count, checked_operator, checked_tolerance, checked_vector
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.kinds import Operator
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
        True to estimate the diagonal of (Aᴴ·A + damp²·I)⁻¹ as `var`.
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
    iter_lim = checked_count(iter_lim, "iter_lim", 8 * len(state.x))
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
    norms = misfit, residual, state.a_norm, state.condition, slope * residual, vector.norm(state.x)
    return LsqrResult(QuaternionArray(state.x), istop, state.steps, *norms, state.variance)


def _finite_norm(x: Floats, square: float | None = None) -> float:
    length = vector.norm(x, square)
    if not math.isfinite(length):
        raise FloatingPointError("lsqr met values that are NaN or too large to represent")
    return length


def _normalise(x: Floats, square: float | None = None) -> float:
    length = _finite_norm(x, square)
    if length > 0:
        vector.divide(x, x, length)
    return length


class _State:
    """Golub–Kahan bidiagonalisation, with running estimates of ‖r‖ and the slope ‖Aᴴr‖/‖r‖."""

    def __init__(
        self, A: Operator, b: ArrayLike, x0: ArrayLike | None, damp: float, calc_var: bool
    ) -> None:
        self.A = checked_operator(A, "A")
        self.adjoint = self.A.H
        m, n = self.A.shape
        b = checked_vector(b, "b", m, (m, n))
        self.b = _floats.for_kernels(b, np.result_type(self.A.dtype, b))
        self.b_norm = _finite_norm(self.b)
        self.start = np.zeros((n, 4), self.b.dtype)
        if x0 is not None:
            self.start[...] = checked_vector(x0, "x0", n, (m, n))
        self.x, self.damp, self.calc_var = self.start.copy(), damp, calc_var
        self.variance = np.zeros(n)
        self.u, self.image = np.empty_like(self.b), np.empty_like(self.b)
        self.v, self.coimage = np.empty_like(self.x), np.empty_like(self.x)
        self.A._apply(self.x, self.u)
        self.residual = _normalise(self.u, vector.combine(self.u, self.b, 1.0, self.u, -1.0))
        self.adjoint._apply(self.u, self.v)
        self.alpha = self.slope = _normalise(self.v)
        self.w, self.w_norm = self.v.copy(), 1.0
        self.rho_bar, self.phi_bar = self.alpha, self.residual
        self.steps = 0
        self.a_norm = self.inverse_norm = self.damped = self.x_norm = 0.0

    @property
    def condition(self) -> float:
        return self.a_norm * self.inverse_norm

    def advance(self) -> None:
        u, v, w = self.u, self.v, self.w
        self.A._apply(v, self.image)
        beta = _normalise(u, vector.combine(u, self.image, 1.0, u, -self.alpha))
        self.a_norm = math.hypot(self.a_norm, self.alpha, beta, self.damp)
        self.adjoint._apply(u, self.coimage)
        self.alpha = _normalise(v, vector.combine(v, self.coimage, 1.0, v, -beta))

        # One rotation removes the damping, and the next the subdiagonal.
        diagonal = math.hypot(self.rho_bar, self.damp)
        self.damped = math.hypot(self.damped, self.damp / diagonal * self.phi_bar)
        self.phi_bar *= self.rho_bar / diagonal
        rho = math.hypot(diagonal, beta)
        cosine, sine = diagonal / rho, beta / rho
        phi, self.phi_bar = cosine * self.phi_bar, sine * self.phi_bar
        self.rho_bar = -cosine * self.alpha

        self.x_norm = _finite_norm(self.x, vector.combine(self.x, self.x, 1.0, w, phi / rho))
        self.inverse_norm = math.hypot(self.inverse_norm, self.w_norm / rho)
        if self.calc_var:
            self.variance += (_floats.modulus(w) / rho) ** 2
        self.w_norm = vector.norm(w, vector.combine(w, v, 1.0, w, -sine * self.alpha / rho))
        self.residual = math.hypot(self.phi_bar, self.damped)
        self.slope = abs(self.rho_bar * (self.phi_bar / self.residual)) if self.residual else 0.0
        self.steps += 1

    def measure(self) -> tuple[float, float, float]:
        """The true ‖b − A·x‖, and the true ‖r‖ and slope of the damped problem."""
        r, gradient = self.image, self.coimage
        self.A._apply(self.x, r)
        misfit = _normalise(r, vector.combine(r, self.b, 1.0, r, -1.0))
        moved = self.x - self.start
        penalty = self.damp * _normalise(moved)
        residual = math.hypot(misfit, penalty)
        if residual == 0:
            return 0.0, 0.0, 0.0
        self.adjoint._apply(r, gradient)
        pull = self.damp * (penalty / residual)
        square = vector.combine(gradient, gradient, misfit / residual, moved, -pull)
        return misfit, residual, vector.norm(gradient, square)

    def verdict(self, residual: float, slope: float, atol: float, btol: float) -> int:
        if residual <= btol * self.b_norm + atol * self.a_norm * self.x_norm:
            return 1
        return 2 if slope <= atol * self.a_norm else 0
