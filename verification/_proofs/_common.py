"""Notation shared by the proofs in SymPy's own symbols."""

from typing import Any

import sympy

from cstv._solvers.splitting import blocks


def squared(matrix: sympy.Matrix) -> Any:
    """The sum of the squares of real scalars."""
    return sum(entry * entry for entry in matrix)


def reals(names: str) -> sympy.Matrix:
    """A column of real scalar symbols."""
    return sympy.Matrix(sympy.symbols(names, real=True, seq=True))


def pure(vector: Any) -> sympy.Matrix:
    """The pure quaternion with these three imaginary parts."""
    return sympy.Matrix([0, *vector])


def split(blur: sympy.Matrix, border: str) -> tuple[sympy.Matrix, sympy.Matrix]:
    """The extended blur B and the quaternion operator Q, by the formulas of `cstv.split_blur`."""
    k = blur.tolist()
    return (
        sympy.Matrix(blocks.extended_blocks(k, border)),
        sympy.Matrix(blocks.quaternion_parts(k, border)),
    )
