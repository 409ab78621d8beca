"""Symbols, and the functions of expressions."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from .expression import (
    PARTS,
    Expression,
    Operand,
    as_expression,
    is_zero,
    node,
    number,
    shown_as,
)
from .sizes import Size, SizeLike, as_size, describe

Entries: TypeAlias = Literal["real", "complex", "quaternion"]
Axis: TypeAlias = Literal["i", "j", "k"]

i = number(0, 1)
"""The quaternion unit i, which is also the complex one."""
j = number(0, 0, 1)
"""The quaternion unit j."""
k = number(0, 0, 0, 1)
"""The quaternion unit k."""


def matrix(
    name: str, rows: SizeLike, columns: SizeLike | None = None, *, entries: Entries = "quaternion"
) -> Expression:
    """A matrix that may have any values.

    Parameters
    ----------
    name : str
        Symbols of one name are one matrix.
    rows, columns : str or int
        A name such as "n", which stands for every size from 1 up, an integer, or a sum such as
        "n + 1" or "4n". By default the matrix is square.
    entries : {"quaternion", "complex", "real"}
        Complex entries are the quaternions w + x·i.

    Examples
    --------
    >>> A = matrix("A", "n", "m")
    >>> (A.H @ A).shape
    (m, m)
    """
    return _symbol(name, _shape(rows, columns), entries)


def scalar(name: str, *, entries: Entries = "quaternion") -> Expression:
    """A number that may have any value. The parameters are as in `matrix`.

    Examples
    --------
    >>> scalar("t", entries="real") * matrix("A", 2) * scalar("q")
    t·A·q
    """
    return _symbol(name, (), entries)


def identity(size: SizeLike) -> Expression:
    """The identity matrix."""
    return node("identity", [], _shape(size, None))


def zeros(rows: SizeLike, columns: SizeLike | None = None) -> Expression:
    """The zero matrix, square by default. A plain 0 serves wherever its shape is clear."""
    return node("zero", [], _shape(rows, columns))


def inv(A: Operand) -> Expression:
    """The inverse of a square matrix or a scalar. A claim that holds it assumes that it exists."""
    A = square(A, "an inverse", "; pinv takes any shape")
    if is_zero(A):
        raise ZeroDivisionError("0 has no inverse")
    return node("inv", [A], A.shape)


def pinv(A: Operand) -> Expression:
    """The Moore–Penrose pseudoinverse, which exists at every rank."""
    A = as_expression(A)
    return node("pinv", [A], A.shape[::-1])


def trace(A: Operand) -> Expression:
    """The sum of the diagonal, as a scalar. For quaternions, only its real part is cyclic."""
    return node("trace", [square(A, "a trace")], ())


def involution(A: Operand, about: Axis) -> Expression:
    """A^η = −η·A·η, for η = i, j or k: the other two imaginary parts change sign."""
    if not isinstance(about, str) or about not in ("i", "j", "k"):
        raise ValueError(f"an involution is about 'i', 'j' or 'k', not {about!r}")
    A, unit = as_expression(A), {"i": i, "j": j, "k": k}[about]
    return Expression("shown", (-unit * A * unit, A), A.shape, A.entries, ("involution", about))


def block(blocks: Sequence[Sequence[Operand]]) -> Expression:
    """A matrix from rows of blocks.

    A plain 0 takes the shape that its row and column give it. Any other scalar is a 1×1 block.

    Examples
    --------
    >>> M = block([[matrix("A", "n"), matrix("B", "n", "m")], [0, identity("m")]])
    >>> M, M.shape
    ([[A, B], [0, I]], (m + n, m + n))
    """
    if not (isinstance(blocks, list | tuple) and all(isinstance(r, list | tuple) for r in blocks)):
        raise TypeError("block takes a list of rows, each a list, as in block([[A, B]])")
    if len({len(row) for row in blocks}) != 1 or not blocks[0]:
        raise ValueError("the rows of blocks must have one length, of at least 1")
    rows = [[as_expression(each) for each in row] for row in blocks]
    numbers_only = not any(each.shape for row in rows for each in row)
    heights = [_common_size(row, 0, n, numbers_only) for n, row in enumerate(rows)]
    columns = zip(*rows, strict=True)
    widths = [_common_size(column, 1, n, numbers_only) for n, column in enumerate(columns)]
    cells = [
        zeros(height, width) if is_zero(each) else each
        for row, height in zip(rows, heights, strict=True)
        for each, width in zip(row, widths, strict=True)
    ]
    return node("block", cells, _shape(sum(heights), sum(widths)), len(widths))


def complex_representation(A: Operand) -> Expression:
    """χ(A) = [[Z, W], [−W̄, Z̄]] for A = Z + W·j, as in `qla.complex_representation`."""
    A = as_expression(A)
    w, x, y, z = A.parts
    Z, W = w + x * i, y + z * i
    return shown_as("χ", block([[Z, W], [-W.conj(), Z.conj()]]), A)


def square(A: Operand, purpose: str, hint: str = "") -> Expression:
    A = as_expression(A)
    if A.shape != A.shape[::-1]:
        raise ValueError(f"{purpose} needs a square matrix, but {A} is {describe(A.shape)}{hint}")
    return A


def _shape(rows: SizeLike, columns: SizeLike | None) -> tuple[Size, Size]:
    return as_size(rows), as_size(rows if columns is None else columns)


def _symbol(name: str, shape: tuple[Size, ...], entries: str) -> Expression:
    if not isinstance(name, str):
        raise TypeError(f"a name is a string, not {type(name).__name__}")
    if not name.strip():
        raise ValueError("a name cannot be empty")
    if entries not in PARTS:
        raise ValueError(f"entries are 'quaternion', 'complex' or 'real', not {entries!r}")
    return Expression("symbol", (), shape, entries, name)


def _common_size(line: Sequence[Expression], axis: int, index: int, numbers_only: bool) -> Size:
    sizes = [(each.shape or (1, 1))[axis] for each in line if numbers_only or not is_zero(each)]
    where = f"block {('row', 'column')[axis]} {index}"
    if not sizes:
        raise ValueError(f"{where} has no size: write one of its blocks as zeros(rows, columns)")
    if len(set(sizes)) > 1:
        raise ValueError(f"{where} has blocks of {('heights', 'widths')[axis]} {sizes}")
    return sizes[0]
