"""Theorem 1, and the linear algebra of Algorithm 2, for arbitrary operators as blocks."""

import sympy

from cstv._solvers.splitting.options import BORDERS

from .._prove import prove_equal
from .._symbols import (
    block_operator,
    conjugate_transpose,
    jrs_operators,
    jrs_project,
    multiply,
    operators,
    quaternion_operators,
    real_representation,
    transpose,
)
from ._common import pure, split, squared

BLUR = block_operator("K", 3)
PICTURE = sympy.Matrix(operators("u1:4"))


def _bordered_at_will() -> sympy.Matrix:
    extended = block_operator("B")
    extended[1:, 1:] = BLUR
    return extended


def quaternion_blur() -> None:
    """Definition 2's Q ⊛ u is the Hamilton product with a pure quaternion."""
    (q,) = quaternion_operators("Q")
    (q0, q1, q2, q3), (u1, u2, u3) = q, PICTURE
    printed = [
        -q1 * u1 - q2 * u2 - q3 * u3,
        q0 * u1 - q3 * u2 + q2 * u3,
        q3 * u1 + q0 * u2 - q1 * u3,
        -(q2 * u1 - q1 * u2 - q0 * u3),
    ]
    prove_equal(multiply(q, pure(PICTURE)), printed)


def theorem() -> None:
    """K̂u = T(Q ⊛ u + r), whatever the seven border blocks."""
    extended = _bordered_at_will()
    residual = (3 * extended - sum((u * extended * u.T for u in jrs_operators()), 0 * extended)) / 4
    q = jrs_project(extended)[:, 0]
    total = multiply(q, pure(PICTURE)) + residual * pure(PICTURE)
    prove_equal(total[1:, :], BLUR * PICTURE)


def general_parts() -> None:
    """Q0, Q1, Q2, Q3 are as the appendix prints them, whatever the border blocks."""
    b, k = _bordered_at_will(), BLUR
    printed = [
        b[0, 0] + k[0, 0] + k[1, 1] + k[2, 2],
        b[1, 0] - b[0, 1] + k[2, 1] - k[1, 2],
        b[2, 0] - b[0, 2] + k[0, 2] - k[2, 0],
        b[3, 0] - b[0, 3] + k[1, 0] - k[0, 1],
    ]
    prove_equal(4 * jrs_project(b)[:, 0], printed)


def split_blur_is_the_projection() -> None:
    """With either border, split_blur's Q is the projection of its B, and Bu is the pure K̂u."""
    for border in BORDERS:
        extended, q = split(BLUR, border)
        prove_equal(real_representation(q), jrs_project(extended))
        prove_equal(extended * pure(PICTURE), pure(BLUR * PICTURE))
    prove_equal(split(BLUR, "zero")[0][:, 0], 0)


def least_squares_border() -> None:
    """The least-squares border is the one minimiser of ‖B − ℜ(Q)‖_F that keeps pictures pure.

    Purity for every picture leaves only the first block column free. Adding E to it adds ¾‖E‖².
    """
    extended, _ = split(BLUR, "least-squares")
    (change,) = quaternion_operators("E")
    other = extended + change.row_join(sympy.zeros(4, 3))
    prove_equal(
        squared(other - jrs_project(other)),
        squared(extended - jrs_project(extended)) + 3 * squared(change) / 4,
    )


def symmetric_blur() -> None:
    """If Kij = Kji, then Q is real."""
    for border in BORDERS:
        prove_equal(split(BLUR + BLUR.T, border)[1][1:, :], 0)


def quaternion_system() -> None:
    """The u-step's QᵀQ + (α1 + α2)·I is ℜ of the Hermitian quaternion matrix Q*Q + (α1 + α2)·I."""
    (q,) = quaternion_operators("Q")
    gram = multiply(conjugate_transpose(q), q)
    prove_equal(
        real_representation(gram), transpose(real_representation(q)) * real_representation(q)
    )
    prove_equal(conjugate_transpose(gram), gram)


def sweep_as_correction() -> None:
    """The paper's sweep is u ← u + A⁻¹(b − N·u): A = QᵀQ + s·I, N = BᵀB + s·I, s = α1 + α2."""
    q, r, u, b = operators("Q R u b")
    shift = sympy.Symbol("s", real=True)
    printed = -(transpose(q) * r + transpose(r) * q + transpose(r) * r) * u + b
    a, n = transpose(q) * q + shift, transpose(q + r) * (q + r) + shift
    prove_equal(printed, a * u + (b - n * u))
