"""The formulas of quaternion algebra, in plain Python.

Everything here uses only +, -, * and division by 4, so the same code runs on floats, NumPy and
SciPy arrays, SymPy symbols and, compiled by Numba, inside the kernels. A quaternion is any
sequence (w, x, y, z). A block matrix is a 4×4 nested sequence of blocks.
"""

from collections.abc import Sequence
from typing import Any

Parts = Sequence[Any]
Blocks = Sequence[Sequence[Any]]
SignedPermutation = tuple[tuple[int, int], ...]

# Block (r, c) of ℜ(A) is sign * A_part, where (sign, part) = REAL_TABLE[r][c].
REAL_TABLE = (
    ((+1, 0), (-1, 1), (-1, 2), (-1, 3)),
    ((+1, 1), (+1, 0), (-1, 3), (+1, 2)),
    ((+1, 2), (+1, 3), (+1, 0), (-1, 1)),
    ((+1, 3), (-1, 2), (+1, 1), (+1, 0)),
)

# Block row r holds one nonzero block, sign * I, in block column c, where (sign, c) = table[r].
# On ℜ_c(x) these are x ↦ x·(−i), x·(−j) and x·(−k), so they commute with every ℜ(A).
J4: SignedPermutation = ((+1, 1), (-1, 0), (-1, 3), (+1, 2))
R4: SignedPermutation = ((+1, 2), (+1, 3), (-1, 0), (-1, 1))
S4: SignedPermutation = ((+1, 3), (-1, 2), (+1, 1), (-1, 0))


def hamilton(a: Parts, b: Parts) -> tuple[Any, Any, Any, Any]:
    """The product a·b, where i² = j² = k² = ijk = −1."""
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


def conjugate(a: Parts) -> tuple[Any, Any, Any, Any]:
    """The conjugate w − xi − yj − zk."""
    return (a[0], -a[1], -a[2], -a[3])


def real_blocks(parts: Parts) -> list[list[Any]]:
    """The blocks of ℜ(A), from the four parts of A. Their first column is ℜ_c(A)."""
    return [[sign * parts[part] for sign, part in row] for row in REAL_TABLE]


def permutation_blocks(table: SignedPermutation, identity: Any = 1) -> list[list[Any]]:
    """The blocks of J4, R4 or S4, given an identity block."""
    return [[(sign if c == column else 0) * identity for c in range(4)] for sign, column in table]


def similar_blocks(table: SignedPermutation, blocks: Blocks) -> list[list[Any]]:
    """The blocks of U·B·Uᵀ, where U is J4, R4 or S4."""
    return [
        [row_sign * column_sign * blocks[row][column] for column_sign, column in table]
        for row_sign, row in table
    ]


def jrs_project_blocks(blocks: Blocks) -> list[list[Any]]:
    """The blocks of (B + J4·B·J4ᵀ + R4·B·R4ᵀ + S4·B·S4ᵀ) / 4."""
    j, r, s = (similar_blocks(table, blocks) for table in (J4, R4, S4))
    # Summing in pairs returns a JRS-symmetric B without rounding.
    return [
        [((blocks[a][b] + j[a][b]) + (r[a][b] + s[a][b])) / 4 for b in range(4)] for a in range(4)
    ]


def plane_basis(mu: Parts, first: Parts, second: Parts, side: str) -> list[Parts]:
    """A basis in whose two pairs of coordinates μ, multiplying from `side`, acts as the complex i.

    `first` and `second` are unit quaternions, one from each of two orthogonal planes that μ turns.
    """
    turned = [hamilton(p, mu) if side == "right" else hamilton(mu, p) for p in (first, second)]
    return [first, turned[0], second, turned[1]]


def split_planes(x: Parts, mu: Parts, nu: Parts) -> tuple[list[Any], list[Any]]:
    """Twice the two orthogonal parts of x, on which x·ν is μ·x and −μ·x, for pure unit μ and ν."""
    pairs = list(zip(x, hamilton(hamilton(mu, x), nu), strict=True))
    return [own - image for own, image in pairs], [own + image for own, image in pairs]


def hadamard(a: Parts) -> tuple[Any, Any, Any, Any]:
    """The four sums of the parts, with the signs of Hadamard's matrix."""
    w, x, y, z = a[0] + a[1], a[0] - a[1], a[2] + a[3], a[2] - a[3]
    return (w + y, x + z, w - y, x - z)


def left_factors(a: Parts) -> tuple[Any, Any, Any, Any]:
    return (a[0], a[3], a[1], a[2])


def right_factors(b: Parts) -> tuple[Any, Any, Any, Any]:
    return (b[0], b[2], b[3], b[1])


def from_eight_products(mixed: Parts, direct: Parts) -> tuple[Any, Any, Any, Any]:
    """a·b from eight real products, not sixteen (Howell and Lafon, 1975).

    Part by part, `mixed` is hadamard(hadamard(a)·hadamard(b)), and `direct` is
    left_factors(a)·right_factors(b).
    """
    return (
        2 * direct[0] - mixed[0] / 4,
        mixed[1] / 4 - 2 * direct[1],
        mixed[2] / 4 - 2 * direct[2],
        mixed[3] / 4 - 2 * direct[3],
    )
