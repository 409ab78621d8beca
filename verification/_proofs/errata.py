"""Errors in the paper, numbered as in docs/errata.md: a counterexample, and what holds instead."""

from typing import Any

import sympy
from sympy import Matrix, Rational, eye

import cstv
from cstv._core import colour as _colour
from cstv._core import metrics as _metrics
from cstv._solvers.splitting.options import BORDERS, Splitting

from .._prove import exact, prove_equal, require
from .._symbols import (
    block_operator,
    jrs_operators,
    multiply,
    operators,
    quaternion_operators,
    real_representation,
    transpose,
)
from ._common import pure, reals, split, squared
from ._quaternion import Quaternion, colour_axes

HALF = Rational(1, 2)
PAPER_SHIFT = Rational(str(Splitting().alpha1)) + Rational(str(Splitting().alpha2))


def _paper_weights(preset: str) -> Matrix:
    """W, which is also the whole blur at frequency zero, as every kernel sums to one."""
    return Matrix(cstv.Blur.preset(preset).weights).applyfunc(lambda w: Rational(str(float(w))))


def _sweep_radius(blur: Matrix, border: str) -> Any:
    """The spectral radius of I − A⁻¹N."""
    extended, q = split(blur, border)
    real = real_representation(q)
    a, n = (matrix.T * matrix + PAPER_SHIFT * eye(4) for matrix in (real, extended))
    return max(abs(value) for value in (eye(4) - a.inv() * n).eigenvals())


def residual_sign() -> None:
    """1. Algorithm 1 must subtract a·q from r: as printed, it solves 1·x = 1 and finds r = 2."""
    matrix, x, b, p = operators("A x b p")
    step = sympy.Symbol("a", real=True)
    prove_equal(b - matrix * (x + step * p), (b - matrix * x) - step * (matrix * p))

    r = p = q = sympy.Integer(1)
    step = r * r / (p * q)
    prove_equal([1 - step * p, r + step * q], [0, 2])


def vector_norm() -> None:
    """2. ‖ℜ(v)‖₂ is ‖v‖₂, not twice that: ℜ(v)ᵀℜ(v) = ‖v‖²·I.

    That product is a sum over the entries of v, so one general entry proves it.
    """
    entry = reals("v0:4")
    real = real_representation(entry)
    prove_equal(real.T * real, squared(entry) * eye(4))
    one = real_representation([1, 0, 0, 0])
    prove_equal([one.norm(2), one.norm("fro")], [1, 2])


def metrics() -> None:
    """3. The printed SSIM of a picture with itself exceeds 1; the printed MSE is 3× the mean."""
    mean, variance, c1, c2 = sympy.symbols("mu sigma2 c1 c2", positive=True)

    def ssim_with_itself(factor: int) -> Any:
        top = (factor * mean * mean + c1) * (2 * variance + c2)
        return top / ((mean**2 + mean**2 + c1) * (variance + variance + c2))

    prove_equal(ssim_with_itself(2), 1)
    require(sympy.factor(ssim_with_itself(4) - 1).is_positive, "the printed SSIM exceeds 1")

    black, white = [0.0] * 3, [1.0] * 3
    printed = squared(pure(map(Rational, white)) - pure(map(Rational, black)))  # One pixel: n = 1.
    prove_equal(printed, 3 * Rational(_metrics.mse([[black]], [[white]])))


def value_derivative() -> None:
    """4. |∂u|²_v is ⅓(1ᵀ∂u)², so the Euler–Lagrange equation's value term is not CTV's."""
    slope = reals("d1:4")
    value = (exact(_colour.P) * slope)[2] ** 2
    prove_equal(Matrix([value / 2]).jacobian(slope).T, sympy.ones(3) * slope / 3)
    saturation = squared(exact(_colour.C) * slope) / 9
    prove_equal(Matrix([saturation / 2]).jacobian(slope).T, exact(_colour.C) * slope / 3)

    red_to_green = dict(zip(slope, (-1, 1, 0), strict=True))
    printed = squared(slope) / 3
    prove_equal([value.subs(red_to_green), printed.subs(red_to_green)], [0, Rational(2, 3)])


def shrinkage() -> None:
    """5. The shrinkage must use Dy for the y direction: with Dx it misses its own minimum."""
    threshold, excess = sympy.symbols("c e", positive=True)
    angle, t = sympy.Symbol("theta", real=True), reals("tx ty")

    def cost(point: Matrix, slope: Matrix, weight: Any) -> Any:
        return weight * sympy.sqrt(squared(point)) + squared(point - slope) / 2

    direction = Matrix([sympy.cos(angle), sympy.sin(angle)])
    derivative = Matrix([cost(t, (threshold + excess) * direction, threshold)]).jacobian(t)
    prove_equal(derivative.subs(dict(zip(t, excess * direction, strict=True))), 0)

    slope = Matrix([0, 1])
    printed, right = HALF * Matrix([slope[0], slope[0]]), HALF * slope
    prove_equal([cost(printed, slope, HALF), cost(right, slope, HALF)], [HALF, Rational(3, 8)])


def stopping_rule() -> None:
    """6. Algorithm 2 divides by ‖u⁰‖ = 0, and as err_u is never reset it stops after one u-step.

    Run as printed on two pixels with no blur, λ1 = 0, λ2 = ¼ and α2 = 1.
    """
    z, weight, tol = Matrix([-1, 1]), Rational(1, 4), Rational(1, 10**5)

    def error(old: Matrix, new: Matrix) -> Any:
        return squared(old - new) / squared(old)

    u, v, err, err_u, inner_errors = Matrix([0, 0]), z, sympy.oo, sympy.oo, []
    while err > tol:
        while err_u > tol:
            old, u = u, (z + v) / 2
            inner_errors.append(error(old, u))
            err_u = inner_errors[-1].subs(sympy.zoo, sympy.oo)
        old, v = v, u - weight * u.applyfunc(sympy.sign)
        err = error(old, v)
    require(inner_errors[0] is sympy.zoo, "the first inner error divides by zero")
    prove_equal(u, z)
    # The minimiser is the point that the v-step and then the u-step leave where it is.
    best = (1 - weight) * z
    prove_equal((z + best - weight * best.applyfunc(sympy.sign)) / 2, best)


def divergence() -> None:
    """7. The splitting can diverge: with the paper's own W and α its spectral radius is 1.18."""
    weights = _paper_weights("paper-symmetric")
    prove_equal(_sweep_radius(weights, "zero"), Rational(1159, 985))
    prove_equal(_sweep_radius(weights, "least-squares"), Rational(51, 83))
    require(_sweep_radius(sympy.ones(3) / 3, "least-squares") > 1, "either border can diverge")


def penalty() -> None:
    """8. The penalised model is not the stated one: for no finite α does it flatten a faint edge.

    Two pixels z = (−h, h) with no blur, under λ·|u2 − u1| with λ ≥ h. Both models are convex, so
    a point is optimal if its gradient vanishes for some subgradient g in [−1, 1] of |·| at 0.
    """
    height, margin, alpha = sympy.symbols("h m alpha", positive=True)
    weight, edge = height + margin, Matrix([-1, 1])
    z, flat = height * edge, Matrix([0, 0])

    stated = height / weight
    prove_equal(weight * stated * edge + (flat - z), 0)

    u, penalised = z / (1 + alpha), stated * alpha / (1 + alpha)
    prove_equal(weight * penalised * edge + alpha * (flat - u), 0)
    prove_equal(alpha * (u - flat) + (u - z), 0)
    for g in stated, penalised:
        require(g.is_positive and sympy.factor(1 - g).is_positive, "g is a subgradient")
    require((u[1] - u[0]).is_positive, "the penalised minimiser keeps the edge")


def same_equation() -> None:
    """9. GMRES and QGMRES solve one equation: on pure quaternions BᵀB is K̂ᵀK̂, and Bᵀz is K̂ᵀz.

    A sweep stands still only where its residual is zero, and the equation has just one solution.
    """
    blur, u, z = block_operator("K", 3), Matrix(operators("u1:4")), Matrix(operators("z1:4"))
    for border in BORDERS:
        extended, _ = split(blur, border)
        gradient = transpose(extended) * (extended * pure(u) - pure(z))
        prove_equal(gradient[1:, :], transpose(blur) * (blur * u - z))
        if border == "zero":
            prove_equal(gradient[0], 0)


def right_multiplications() -> None:
    """10. J4, R4, S4 must be right multiplications; the relations quoted for them do not say so."""
    (a,) = quaternion_operators("A")
    units = [eye(4)[:, n] for n in (1, 2, 3)]
    for operator, unit in zip(jrs_operators(), units, strict=True):
        prove_equal(operator * a, multiply(a, -unit))

    # Whatever commutes with the left multiplications by i and j is x ↦ x·(its first column).
    unknown = reals("m0:16").reshape(4, 4)
    left_i, left_j, left_k = map(real_representation, units)
    equations = [entry for left in (left_i, left_j) for entry in unknown * left - left * unknown]
    commuting = unknown.subs(sympy.solve(equations, list(unknown)))
    prove_equal(commuting * a, multiply(a, commuting[:, 0]))

    # Left multiplications obey the same relations, yet average ℜ(i) to zero.
    prove_equal(left_i * left_i, -eye(4))
    prove_equal(left_i * left_j, left_k)
    prove_equal(left_i * left_k, -left_j)
    prove_equal(sum((left * left_i * left.T for left in (left_i, left_j, left_k)), left_i), 0)


def real_part_leaks() -> None:
    """11. With the least-squares border the 4×4 normal equation gives u a real part, and errs."""
    blur, z = _paper_weights("paper-asymmetric"), Matrix([1, 0, 0])
    extended, _ = split(blur, "least-squares")
    printed = (extended.T * extended + PAPER_SHIFT * eye(4)).solve(extended.T * pure(z))
    right = (blur.T * blur + PAPER_SHIFT * eye(3)).solve(blur.T * z)
    require(printed[0] != 0, "the solution has a real part")
    require(squared(printed[1:, :] - right) > 0, "its colours differ from the u-step's")


def residual_remains() -> None:
    """12. A symmetric blur is not Q0 on each channel: the paper's takes white to 1, Q0 to 0.525."""
    blur, white = _paper_weights("paper-symmetric"), Matrix([1, 1, 1])
    prove_equal(blur * white, white)
    prove_equal(multiply(split(blur, "zero")[1], pure(white)), pure(white) * Rational(21, 40))


def dual_constraint() -> None:
    """13. SVTV's dual needs one unit ball for saturation and one for value, not one for both.

    For unit slopes in both and α = 1, SVTV is 2, but one ball gives at most √2.
    """
    g = reals("g_s g_v")
    slope = exact(_colour.P)[0, :].T + exact(_colour.P)[2, :].T
    svtv = (exact(_colour.C) * slope).norm() / 3 + abs(sum(slope)) / sympy.sqrt(3)
    prove_equal(svtv, 2)
    pairing = (exact(_colour.P) * slope).dot([g[0], sympy.Symbol("any", real=True), g[1]])
    prove_equal(pairing**2 + (g[0] - g[1]) ** 2, 2 * squared(g))


def hue_formula() -> None:
    """14. The printed hue changes with brightness: its numerator must be |u + μνuνμ|."""
    mu, nu = colour_axes()
    along, across, grey = reals("a b v")
    u = Quaternion(along * nu.parts + across * (mu * nu).parts + grey * mu.parts)
    mirrored = mu * nu * u * nu * mu
    prove_equal(squared((u - nu * u * nu).parts), 4 * along**2)
    prove_equal(squared((u - mirrored).parts), 4 * (along**2 + grey**2))
    prove_equal(squared((u + mirrored).parts), 4 * across**2)
