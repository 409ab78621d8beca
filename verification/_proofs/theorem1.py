"""Theorem 1, and the linear algebra of Algorithm 2, for blurs from n pixels to m."""

from cstv._solvers.splitting import blocks
from cstv._solvers.splitting.options import BORDERS

from .._language.expression import Expression
from .._language.functions import block, identity, inv, matrix, scalar, zeros
from .._language.hypotheses import hermitian
from .._prove import prove_equal
from .._symbols import jrs_operators, jrs_project, real_representation
from ._matrices import column, joined, real_blocks, squared_norm

K, _BORDER = real_blocks("K", 3, "m", "n"), real_blocks("B", 4, "m", "n")
BORDERED = [_BORDER[0], *([_BORDER[row + 1][0], *K[row]] for row in range(3))]
CHANNELS = [matrix(f"u{n}", "n", 1, entries="real") for n in (1, 2, 3)]
PURE = [zeros("n", 1), *CHANNELS]
Q, SHIFT = matrix("Q", "m", "n"), scalar("s", entries="real")


def _nearest(extended: Expression) -> Expression:
    """The quaternion matrix whose ℜ is the projection."""
    projected = jrs_project(extended)
    return joined([projected[f"{n}m" : f"{n + 1}m", :"n"] for n in range(4)])


def quaternion_blur() -> None:
    """Definition 2's Q ⊛ u is the Hamilton product with a pure quaternion."""
    (q0, q1, q2, q3), (u1, u2, u3) = Q.parts, CHANNELS
    printed = [
        -q1 @ u1 - q2 @ u2 - q3 @ u3,
        q0 @ u1 - q3 @ u2 + q2 @ u3,
        q3 @ u1 + q0 @ u2 - q1 @ u3,
        -(q2 @ u1 - q1 @ u2 - q0 @ u3),
    ]
    prove_equal(Q @ joined(PURE), joined(printed))


def theorem() -> None:
    """K̂u = T(Q ⊛ u + r), whatever the seven border blocks."""
    extended = block(BORDERED)
    pairs = zip(jrs_operators("m"), jrs_operators("n"), strict=True)
    residual = (3 * extended - sum(left @ extended @ right.T for left, right in pairs)) / 4
    total = column((_nearest(extended) @ joined(PURE)).parts) + residual @ column(PURE)
    prove_equal(total["m":, :], block(K) @ column(CHANNELS))


def general_parts() -> None:
    """Q0, Q1, Q2, Q3 are as the appendix prints them, whatever the border blocks."""
    b = BORDERED
    printed = [
        b[0][0] + K[0][0] + K[1][1] + K[2][2],
        b[1][0] - b[0][1] + K[2][1] - K[1][2],
        b[2][0] - b[0][2] + K[0][2] - K[2][0],
        b[3][0] - b[0][3] + K[1][0] - K[0][1],
    ]
    prove_equal(4 * _nearest(block(b)), joined(printed))


def split_blur_is_the_projection() -> None:
    """With either border, split_blur's Q is the projection of its B, and Bu is the pure K̂u."""
    for border in BORDERS:
        extended = block(blocks.extended_blocks(K, border))
        q = joined(blocks.quaternion_parts(K, border))
        prove_equal(real_representation(q), jrs_project(extended))
        prove_equal(extended @ column(PURE), column([zeros("m", 1), block(K) @ column(CHANNELS)]))
    prove_equal(block(blocks.extended_blocks(K, "zero"))[:, :"n"], 0)


def least_squares_border() -> None:
    """The least-squares border is the one minimiser of ‖B − ℜ(Q)‖_F that keeps pictures pure.

    Purity for every picture leaves only the first block column free. Adding E to it adds ¾‖E‖².
    """
    extended = block(blocks.extended_blocks(K, "least-squares"))
    change = matrix("E", "4m", "n", entries="real")
    other = extended + block([[change, zeros("4m", "3n")]])
    prove_equal(
        squared_norm(other - jrs_project(other)),
        squared_norm(extended - jrs_project(extended)) + 3 * squared_norm(change) / 4,
    )


def symmetric_blur() -> None:
    """If Kij = Kji, then Q is real."""
    symmetric = [(K[row][col], K[col][row]) for row in range(3) for col in range(row)]
    for border in BORDERS:
        q = joined(blocks.quaternion_parts(K, border))
        prove_equal(q, q.real, symmetric)


def quaternion_system() -> None:
    """The u-step's QᵀQ + (α1 + α2)·I is ℜ of the Hermitian quaternion matrix Q*Q + (α1 + α2)·I."""
    system, real = Q.H @ Q + SHIFT * identity("n"), real_representation(Q)
    prove_equal(real_representation(system), real.T @ real + SHIFT * identity("4n"))
    prove_equal(*hermitian(system))


def sweep_as_correction() -> None:
    """The paper's sweep is u ← u + A⁻¹(b − N·u): A = QᵀQ + s·I, N = BᵀB + s·I, s = α1 + α2."""
    q, r = (matrix(name, "m", "n", entries="real") for name in "QR")
    u, b = (matrix(name, "n", 1, entries="real") for name in "ub")
    a, n = (each.T @ each + SHIFT * identity("n") for each in (q, q + r))
    printed = inv(a) @ (-(q.T @ r + r.T @ q + r.T @ r) @ u + b)
    prove_equal(printed, u + inv(a) @ (b - n @ u))
