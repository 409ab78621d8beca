"""The Hamilton product, ℜ, the norms, and J4, R4, S4, for matrices of every shape."""

from qla._kernels import algebra

from .._language.expression import Expression
from .._language.functions import block, i, identity, j, k, matrix, scalar, trace
from .._language.hypotheses import jrs_symmetric
from .._prove import prove_equal
from .._symbols import jrs_operators, jrs_project, real_representation
from ._matrices import column, hamilton, joined, squared_norm

A, B, C = matrix("A", "m", "n"), matrix("B", "n", "p"), matrix("C", "p", "q")
GENERAL = matrix("M", "4m", "4n", entries="real")


def _turned(real: Expression) -> list[Expression]:
    """U·M·Uᵀ for U = J4, R4, S4."""
    pairs = zip(jrs_operators("m"), jrs_operators("n"), strict=True)
    return [left @ real @ right.T for left, right in pairs]


def units() -> None:
    """i² = j² = k² = ijk = −1, and 1 is the identity."""
    x, y, z = (block([[unit]]) for unit in (i, j, k))
    for product in hamilton(x, x), hamilton(y, y), hamilton(z, z), hamilton(hamilton(x, y), z):
        prove_equal(product, -1)
    prove_equal(hamilton(identity("m"), A), A)
    prove_equal(hamilton(A, identity("n")), A)


def associativity() -> None:
    """qla's formula is the product of quaternion matrices, and (AB)C = A(BC)."""
    prove_equal(hamilton(A, B), A @ B)
    prove_equal(hamilton(hamilton(A, B), C), hamilton(A, hamilton(B, C)))


def real_column() -> None:
    """ℜ_c(A) is the first block column of ℜ(A), and ℜ_c(AB) = ℜ(A)ℜ_c(B)."""
    prove_equal(real_representation(A)[:, :"n"], column(A.parts))
    prove_equal(column((A @ B).parts), real_representation(A) @ column(B.parts))


def homomorphism() -> None:
    """ℜ(AB) = ℜ(A)ℜ(B) and ℜ(A + B) = ℜ(A) + ℜ(B)."""
    first, other = real_representation(A), matrix("B", "m", "n")
    prove_equal(real_representation(A @ B), first @ real_representation(B))
    prove_equal(real_representation(A + other), first + real_representation(other))


def adjoint() -> None:
    """ℜ(A*) = ℜ(A)ᵀ and (AB)* = B*A*."""
    prove_equal(joined(algebra.conjugate(A.T.parts)), A.H)
    prove_equal(real_representation(A.H), real_representation(A).T)
    prove_equal(hamilton(A, B).H, hamilton(B.H, A.H))


def modulus() -> None:
    """āa = |a|² and |ab| = |a||b| for quaternions."""
    a, b = scalar("a"), scalar("b")
    prove_equal(a.conj() * a, sum(part**2 for part in a.parts))
    prove_equal((a * b).conj() * (a * b), (a.conj() * a) * (b.conj() * b))


def frobenius_norm() -> None:
    """‖A‖_F = ‖ℜ_c(A)‖_F = ½‖ℜ(A)‖_F, for vectors too."""
    prove_equal(squared_norm(A), squared_norm(column(A.parts)))
    prove_equal(squared_norm(real_representation(A)), 4 * squared_norm(A))


def spectral_norm() -> None:
    """‖A‖₂ = ‖ℜ(A)‖₂.

    ℜ_c is a bijection, and both sides of the quotient ‖Ax‖ / ‖x‖ keep their value under it.
    """
    x = matrix("x", "n", 1)
    prove_equal(squared_norm(x), squared_norm(column(x.parts)))
    prove_equal(squared_norm(A @ x), squared_norm(real_representation(A) @ column(x.parts)))


def jrs_algebra() -> None:
    """J4, R4, S4 are orthogonal, square to −I and anticommute; J4·R4 = S4 and J4·S4 = −R4."""
    J, R, S = jrs_operators("n")
    for first, second in (J, R), (R, S), (S, J):
        prove_equal(first.T @ first, identity("4n"))
        prove_equal(first @ first, -identity("4n"))
        prove_equal(first @ second, -second @ first)
    prove_equal(J @ R, S)
    prove_equal(J @ S, -R)


def jrs_symmetry() -> None:
    """Every ℜ(A) is JRS-symmetric: U·ℜ(A)·Uᵀ = ℜ(A) for U = J4, R4, S4."""
    for turned in _turned(real_representation(A)):
        prove_equal(turned, real_representation(A))


def projection_formula() -> None:
    """The projection is (B + J4·B·J4ᵀ + R4·B·R4ᵀ + S4·B·S4ᵀ)/4, and is idempotent."""
    mean = sum(_turned(GENERAL), GENERAL) / 4
    prove_equal(jrs_project(GENERAL), mean)
    prove_equal(jrs_project(mean), mean)


def projection_range() -> None:
    """The JRS-symmetric matrices are exactly the ℜ(A), and are those that the projection fixes."""
    symmetric = [(turned, GENERAL) for turned in _turned(GENERAL)]
    first = joined([GENERAL[f"{n}m" : f"{n + 1}m", :"n"] for n in range(4)])
    prove_equal(GENERAL, real_representation(first), symmetric)
    prove_equal(*jrs_symmetric(GENERAL), symmetric)
    prove_equal(jrs_project(GENERAL), real_representation(first), [jrs_symmetric(GENERAL)])


def projection_is_nearest() -> None:
    """The projection Q of B is the one nearest JRS-symmetric matrix, in the Frobenius norm.

    For every A, ‖B − ℜ(A)‖² = ‖B − Q‖² + ‖Q − ℜ(A)‖².
    """
    projected, other = jrs_project(GENERAL), real_representation(A)
    prove_equal(trace((GENERAL - projected).T @ other), 0)
    legs = squared_norm(GENERAL - projected) + squared_norm(projected - other)
    prove_equal(squared_norm(GENERAL - other), legs)
