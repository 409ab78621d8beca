"""SymPy's operators and matrix symbols, as expressions that have shapes."""

import itertools
from collections import defaultdict
from functools import reduce
from operator import matmul, mul

import sympy

from ._language.expression import Expression, as_expression
from ._language.functions import identity, inv, matrix, scalar, trace, zeros
from ._language.sizes import Size, as_size
from ._operators import is_scalar


def shaped(left: sympy.Expr, right: sympy.Expr) -> tuple[Expression, Expression]:
    """The two sides, where each operator has the most general shape that they allow.

    Raises TypeError for what the language cannot say.
    """
    reader = _Reader()
    if not (left.has(sympy.MatrixExpr) or right.has(sympy.MatrixExpr)):
        reader.unify(left, "rows", "columns")
        reader.unify(right, "rows", "columns")
    first, second = reader.read(left), reader.read(right)
    return _beside(first, second), _beside(second, first)


def _beside(term: Expression, other: Expression) -> Expression:
    """Among operators, a scalar stands for that multiple of the identity."""
    if term.shape or not other.shape or term is as_expression(0):
        return term
    return term * identity(other.shape[0])


class _Reader:
    def __init__(self) -> None:
        from scipy.cluster.hierarchy import DisjointSet  # Slow to import, and seldom needed.

        self._sides = DisjointSet(["rows", "columns"])
        self._inner = itertools.count()
        self._size_names: dict[object, str] = defaultdict(lambda: f"n{len(self._size_names) + 1}")
        self._names: dict[sympy.Basic, str] = {}

    def unify(self, entry: sympy.Expr, rows: object, columns: object) -> None:
        if is_scalar(entry):
            if entry != 0:
                self._join(rows, columns)
        elif entry.is_Symbol:
            self._join(rows, (entry, 0))
            self._join(columns, (entry, 1))
        elif isinstance(entry, sympy.adjoint):
            self.unify(entry.args[0], columns, rows)
        elif entry.is_Add:
            for term in entry.args:
                self.unify(term, rows, columns)
        elif entry.is_Mul:
            sides = [rows, *(next(self._inner) for _ in entry.args[1:]), columns]
            for factor, pair in zip(entry.args, itertools.pairwise(sides), strict=True):
                self.unify(factor, *pair)
        elif entry.is_Pow:
            self._join(rows, columns)
            self.unify(entry.base, rows, columns)

    def read(self, entry: sympy.Expr) -> Expression:
        if isinstance(entry, sympy.MatrixSymbol):
            return matrix(self._name(entry), *map(self._size, entry.shape), entries="complex")
        if isinstance(entry, sympy.Identity):
            return identity(self._size(entry.rows))
        if isinstance(entry, sympy.ZeroMatrix):
            return zeros(*map(self._size, entry.shape))
        if entry.is_Symbol:
            return self._symbol(entry)
        if entry.is_number:
            return as_expression(entry)
        if isinstance(entry, sympy.Pow | sympy.MatPow) and entry.exp.is_Integer and entry.exp:
            base = self.read(entry.base)
            factors = [base if entry.exp > 0 else inv(base)] * abs(int(entry.exp))
            return reduce(matmul if base.shape else mul, factors)
        if isinstance(entry, sympy.Add):
            return reduce(lambda a, b: _beside(a, b) + _beside(b, a), map(self.read, entry.args))
        if isinstance(entry, sympy.Mul):
            factors = list(map(self.read, entry.args))
            return reduce(lambda a, b: a @ b if a.shape and b.shape else a * b, factors)
        if isinstance(entry, sympy.adjoint | sympy.Adjoint):
            return self.read(entry.args[0]).H
        if isinstance(entry, sympy.Transpose):
            return self.read(entry.args[0]).T
        if isinstance(entry, sympy.Trace):
            return trace(self.read(entry.args[0]))
        raise TypeError(f"cannot read {entry}: state the claim with matrix() and decide()")

    def _join(self, a: object, b: object) -> None:
        self._sides.add(a)
        self._sides.add(b)
        self._sides.merge(a, b)

    def _symbol(self, symbol: sympy.Symbol) -> Expression:
        name = self._name(symbol)
        if symbol.is_commutative:
            return scalar(name, entries="real" if symbol.is_real else "complex")
        if (symbol, 0) not in self._sides:
            raise TypeError(f"{symbol} has no shape, so it cannot stand beside matrix symbols")
        sides = (self._size_names[self._sides[symbol, axis]] for axis in (0, 1))
        return matrix(name, *sides, entries="real")

    def _name(self, symbol: sympy.Basic) -> str:
        """SymPy tells apart symbols of one name, if their assumptions or shapes differ."""
        if symbol not in self._names:
            name = symbol.name
            while not name.strip() or name in self._names.values():
                name += "′"
            self._names[symbol] = name
        return self._names[symbol]

    def _size(self, size: sympy.Expr) -> Size:
        names = {
            each: sympy.Symbol(self._size_names[each]) for each in sympy.ordered(size.free_symbols)
        }
        return as_size(size.xreplace(names))
