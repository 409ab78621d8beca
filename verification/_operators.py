"""Reading SymPy's expressions in operators, without SymPy's rules for them.

Those take every operator as square and invertible, so that (AᵀA)⁻¹ expands to A⁻¹A⁻ᵀ.
"""

from typing import Any

import numpy as np
import sympy

Word = tuple[sympy.Expr, ...]


def as_matrix(value: Any) -> sympy.Matrix:
    """A matrix of exactly the entries given. A single one is 1×1, and a flat list a column."""
    if isinstance(value, sympy.MatrixBase | sympy.NDimArray):
        value = value.tolist()
    elif hasattr(value, "__array__") and not isinstance(value, sympy.Basic):
        value = np.asarray(value).tolist()
    if not isinstance(value, list | tuple | range | sympy.Tuple):
        value = [value]
    rows = []
    for row in value:
        if isinstance(row, sympy.MatrixBase):
            rows += row.tolist()
        else:
            rows.append(list(row) if isinstance(row, list | tuple | np.ndarray) else [row])
    if len({len(row) for row in rows}) != 1 or not rows[0]:
        raise ValueError("a matrix needs at least one entry, and rows of one length")
    entries = [_entry(each) for row in rows for each in row]
    # Given as a list, a matrix expression would be spread into its entries.
    return sympy.Matrix(len(rows), len(rows[0]), lambda i, j: entries[i * len(rows[0]) + j])


def is_scalar(entry: sympy.Expr) -> bool:
    """SymPy calls |A| and Re A commutative, though A is an operator."""
    return bool(entry.is_commutative) and all(x.is_commutative for x in entry.atoms(sympy.Symbol))


def expand(entry: sympy.Expr) -> dict[Word, sympy.Expr]:
    """The scalar coefficient of each product. Inverses and functions are factors like any other."""
    if is_scalar(entry):
        return {(): entry}
    if entry.is_Add:
        return _collected([term for each in entry.args for term in expand(each).items()])
    is_power = entry.is_Pow and entry.exp.is_Integer and entry.exp > 0
    if entry.is_Mul or is_power:
        total: dict[Word, sympy.Expr] = {(): sympy.S.One}
        for factor in [entry.base] * int(entry.exp) if is_power else entry.args:
            terms = expand(factor).items()
            total = _collected([(a + b, c * d) for a, c in total.items() for b, d in terms])
        return total
    if entry.is_commutative:
        raise TypeError(f"SymPy lets {entry} commute with operators, so nothing is proved of it")
    return {(entry,): sympy.S.One}


def _collected(terms: list[tuple[Word, sympy.Expr]]) -> dict[Word, sympy.Expr]:
    groups: dict[Word, list[sympy.Expr]] = {}
    for word, coefficient in terms:
        groups.setdefault(word, []).append(coefficient)
    return {word: sympy.Add(*group) for word, group in groups.items()}


def _entry(value: Any) -> sympy.Expr:
    if isinstance(value, str | bytes):
        raise TypeError(f"{value!r} is text: make symbols with matrix() or operators()")
    try:
        entry = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        entry = None
    if not isinstance(entry, sympy.Expr) or isinstance(entry, sympy.MatrixBase):
        raise TypeError(f"expected a SymPy expression or a number, not {type(value).__name__}")
    if entry.has(sympy.Quaternion):
        raise TypeError("give a SymPy Quaternion as the list of its four parts")
    return entry
