"""Shorthands for common hypotheses. Each is one equation, as a pair of its sides."""

from .claim import Equation
from .expression import Expression, as_expression, number
from .functions import Axis, identity, inv, involution, square
from .real import jrs_project


def hermitian(A: Expression, about: Axis | None = None) -> Equation:
    """Aᴴ = A. With `about` = η, A is η-Hermitian: −η·Aᴴ·η = A."""
    A = square(A, "being Hermitian")
    return A.H if about is None else involution(A.H, about), A


def unitary(U: Expression) -> Equation:
    """Uᴴ·U = I for a square U, or |U| = 1 for a scalar."""
    U = square(U, "being unitary", "; orthonormal columns are (U.H @ U, identity(columns))")
    return _is_one(U.H, U)


def invertible(A: Expression) -> Equation:
    """A⁻¹·A = I. It is needed only where `inv(A)` is not in the claim."""
    return _is_one(inv(A), as_expression(A))


def jrs_symmetric(M: Expression) -> Equation:
    """The real 4m×4n matrix M is its own JRS projection, and so is ℜ of a quaternion matrix."""
    M = as_expression(M)
    return jrs_project(M), M


def _is_one(left: Expression, right: Expression) -> Equation:
    return (left @ right, identity(right.shape[0])) if right.shape else (left * right, number(1))
