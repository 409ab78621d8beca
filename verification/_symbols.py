"""qla's formulas, applied to SymPy symbols that stand for real matrices of any size.

A quaternion operator is the 4×1 SymPy matrix of its parts, which is also its ℜ_c. A block operator
is a SymPy matrix of operators. Sums, real multiples and block products are SymPy's own.
Each function also takes the expressions of `matrix`, and then returns one.
"""

from typing import Any

import sympy

from qla._kernels import algebra

from ._language import real
from ._language.expression import Expression
from ._language.sizes import SizeLike
from ._operators import as_matrix, is_scalar


def operators(names: str) -> tuple[sympy.Symbol, ...]:
    """One real operator for each name. They do not commute, and differ from their transposes.

    >>> A, B = operators("A B")
    >>> A * B == B * A
    False
    """
    return sympy.symbols(names, commutative=False, seq=True)


def quaternion_operators(names: str) -> tuple[sympy.Matrix, ...]:
    """For each name A, the general quaternion operator A0 + A1·i + A2·j + A3·k.

    >>> quaternion_operators("A")[0].T
    Matrix([[A0, A1, A2, A3]])
    >>> quaternion_operators("A1")[0].T
    Matrix([[A1_0, A1_1, A1_2, A1_3]])
    """
    given = (each.name for each in sympy.flatten(operators(names)))
    stems = (name if name.isalpha() else f"{name}_" for name in given)
    return tuple(sympy.Matrix([_operator(f"{stem}{n}") for n in range(4)]) for stem in stems)


def block_operator(name: str, size: int = 4) -> sympy.Matrix:
    """The general `size`×`size` block operator.

    >>> block_operator("B", 2).tolist()
    [[B11, B12], [B21, B22]]
    """
    if not isinstance(name, str):
        raise TypeError(f"a name is a string, not {type(name).__name__}")
    if size < 1:
        raise ValueError(f"a block operator needs at least 1 block, not {size}")
    # Run together, block (1, 11) would be block (11, 1), and B1's block (1, 1) a block of B's.
    form = "{}{}{}" if name.isalpha() and size < 10 else "{}_{{{},{}}}"
    return sympy.Matrix(size, size, lambda i, j: _operator(form.format(name, i + 1, j + 1)))


def transpose(operator: Any) -> Any:
    """The transpose of a real operator, or of a block operator and each of its blocks.

    SymPy prints Aᵀ as ``adjoint(A)``. Scalars are left as they are, complex ones too.

    >>> A, B = operators("A B")
    >>> transpose(sympy.I * A * B)
    I*adjoint(B)*adjoint(A)
    """
    if isinstance(operator, Expression):
        return operator.T
    if isinstance(operator, sympy.MatrixExpr) and not isinstance(operator, sympy.MatrixBase):
        return operator.T
    transposed = as_matrix(operator).T.applyfunc(_transposed)
    return transposed if hasattr(operator, "__len__") else transposed[0]


def multiply(a: Any, b: Any) -> Any:
    """The Hamilton product of two quaternion operators.

    >>> multiply([0, 1, 0, 0], [0, 0, 1, 0]).T
    Matrix([[0, 0, 0, 1]])
    """
    if isinstance(a, Expression) and isinstance(b, Expression):
        return a @ b if a.shape and b.shape else a * b
    return sympy.Matrix(algebra.hamilton(_parts(a), _parts(b)))


def conjugate_transpose(a: Any) -> Any:
    """A* = A0ᵀ − A1ᵀ·i − A2ᵀ·j − A3ᵀ·k.

    >>> conjugate_transpose([1, 2, 3, 4]).T
    Matrix([[1, -2, -3, -4]])
    """
    if isinstance(a, Expression):
        return a.H
    return sympy.Matrix(algebra.conjugate([_transposed(part) for part in _parts(a)]))


def real_representation(a: Any) -> Any:
    """The 4×4 block matrix ℜ(A), as in `qla.real_representation`.

    >>> real_representation(quaternion_operators("A")[0])[1, :]
    Matrix([[A1, A0, -A3, A2]])
    """
    if isinstance(a, Expression):
        return real.real_representation(a)
    return sympy.Matrix(algebra.real_blocks(_parts(a)))


def jrs_operators(size: SizeLike | None = None) -> tuple[Any, ...]:
    """J4, R4 and S4: as expressions with blocks of this size, or else with 1 for the identity.

    >>> J, R, S = jrs_operators()
    >>> J * R == S
    True
    """
    if size is not None:
        return real.jrs_operators(size)
    tables = algebra.J4, algebra.R4, algebra.S4
    return tuple(sympy.Matrix(algebra.permutation_blocks(table)) for table in tables)


def jrs_project(blocks: Any) -> Any:
    """(B + J4·B·J4ᵀ + R4·B·R4ᵀ + S4·B·S4ᵀ) / 4 for a real B of 4×4 blocks.

    >>> 4 * jrs_project(block_operator("B"))[0, 0]
    B11 + B22 + B33 + B44
    """
    if isinstance(blocks, Expression):
        return real.jrs_project(blocks)
    matrix = as_matrix(blocks)
    if matrix.shape != (4, 4):
        raise ValueError(f"the projection needs 4×4 blocks, not {matrix.rows}×{matrix.cols}")
    return sympy.Matrix(algebra.jrs_project_blocks(matrix.tolist()))


def _operator(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, commutative=False)


def _transposed(entry: sympy.Expr) -> sympy.Expr:
    if is_scalar(entry):
        return entry
    if isinstance(entry, sympy.MatrixExpr):
        return entry.T
    if entry.is_Add or entry.is_Mul:
        return entry.func(*map(_transposed, reversed(entry.args)))
    if entry.is_Pow and is_scalar(entry.exp) and entry.exp.is_integer:
        return _transposed(entry.base) ** entry.exp
    if entry.is_Symbol or (isinstance(entry, sympy.adjoint) and entry.args[0].is_Symbol):
        return sympy.adjoint(entry)
    raise TypeError(f"cannot transpose {entry}: only sums, products and powers of operators")


def _parts(quaternion: Any) -> list[Any]:
    matrix = as_matrix(quaternion)
    if len(matrix) != 4:
        raise ValueError(f"a quaternion operator has 4 parts, not {len(matrix)}")
    if 1 not in matrix.shape:
        raise ValueError("a quaternion operator is a column of 4 parts, not a 2×2 matrix")
    if matrix.has(sympy.I) or any(
        x.is_commutative and x.is_real is False for x in matrix.free_symbols
    ):
        raise ValueError("a quaternion's parts are real: its unit i is [0, 1, 0, 0], not sympy.I")
    return list(matrix)
