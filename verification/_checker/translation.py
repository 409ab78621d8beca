"""A claim as polynomials: axioms that vanish, and goals that must."""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from .._budget import Budget, TooLarge
from .._language.claim import Claim, Equation
from .._language.expression import PARTS, Expression, is_single
from .._language.functions import identity
from .._language.sizes import Size, terms
from .._language.traversal import operands, walk
from .algebra import ONE, Algebra, Polynomial, Side, combination, unit, variable

# A reading is any of these options.
OPTIONS = {
    "opaque",  # A symbol's conjugate and parts are unrelated matrices, so products stay short.
    "entries",  # Integer sizes are cut into ones, and 1×1 matrices into real scalars.
    "ranges",  # Each symbol has its pseudoinverse, by which AᴴA·X = 0 cancels to A·X = 0.
    "names",  # Whatever is inverted gets a letter of its own.
    "definition",  # An inverse that is one whole side is replaced by the equations that define it.
}
_MOST_BLOCKS, _MOST_ONES = 256, 16

Cuts: TypeAlias = tuple[Side, ...]


class Blocks(NamedTuple):
    """A block matrix of polynomials. A scalar is 1×1."""

    rows: Cuts
    columns: Cuts
    cells: list[list[Polynomial]]

    def map(self, function: Callable[[Polynomial], Polynomial]) -> "Blocks":
        return self._replace(cells=[[function(cell) for cell in row] for row in self.cells])

    def flat(self) -> list[Polynomial]:
        return [cell for row in self.cells for cell in row]


def _filled(rows: Cuts, columns: Cuts, cell: Callable[[int, int], Polynomial]) -> Blocks:
    cells = [[cell(r, c) for c in range(len(columns))] for r in range(len(rows))]
    return Blocks(rows, columns, cells)


def _identity(cuts: Cuts) -> Blocks:
    return _filled(cuts, cuts, lambda r, c: {ONE: 1} if r == c else {})


class Translation:
    """The same claim and reading always give the same polynomials, in the same order."""

    def __init__(self, claim: Claim, reading: tuple[str, ...], budget: Budget) -> None:
        if not OPTIONS.issuperset(reading):
            raise ValueError(f"no reading is called {reading!r}")
        self.algebra, self.reading = Algebra(budget), reading
        self.axioms: list[Polynomial] = []
        # For each letter of an inverse, the polynomials of the matrix that it inverts.
        self.inverted: dict[str, list[Polynomial]] = {}
        self._known: dict[Hashable, Blocks] = {}
        self._variables = 0
        self._cuts: dict[Size, Cuts] = {}
        self._layouts: dict[Size, list[Size]] = {}
        goals = [(claim.left, claim.right)]
        if "definition" in reading:
            goals = _definition(claim.left, claim.right) or _definition(claim.right, claim.left)
        if not goals:
            raise ValueError("neither side is an inverse")
        nodes = walk(side for equation in (*claim.given, *goals) for side in equation)
        for each in nodes:
            if each.op == "block":
                for size, pieces in zip(each.shape, _layout(each), strict=True):
                    if len(pieces) > 1:
                        self._layouts.setdefault(size, pieces)

        inverted = {each.args[0] for each in nodes if each.op in ("inv", "pinv")}
        values = self._values = dict[Expression, Blocks]()
        for each in nodes:
            value = values[each] = self._value(each, [values[arg] for arg in operands(each)])
            if "ranges" in reading and each.op == "symbol":
                self._inverse(value, "pinv")
            if "names" in reading and each in inverted and each.op != "symbol":
                values[each] = self._unknown(value.rows, value.columns, self._entries(value))
                self._assume(value, values[each])
        for left, right in claim.given:
            self._assume(values[left], values[right])
            for product, one in (left, right), (right, left):
                # For square matrices, X·Y = I gives Y·X = I.
                if one.op == "identity" and product.op == "matmul":
                    first, second = product.args
                    if first.shape == second.shape:
                        self._assume(self._product(values[second], values[first]), values[one])
        self.goals = [cell for a, b in goals for cell in self._sum(values[a], values[b], -1).flat()]

    def _value(self, expression: Expression, args: list[Blocks]) -> Blocks:
        algebra, is_opaque = self.algebra, "opaque" in self.reading
        algebra.budget.spend(sum(1 + len(cell) for arg in args for cell in arg.flat()))
        match expression.op:
            case "symbol":
                return self._unknown(*self._shape(expression), expression.entries)
            case "number":
                parts = ((part, unit(index)) for index, part in enumerate(expression.data))
                return Blocks((1,), (1,), [[combination(parts)]])
            case "identity":
                return _identity(self._shape(expression)[0])
            case "zero":
                return _filled(*self._shape(expression), lambda r, c: {})
            case "shown":
                return args[0]
            case "add" | "subtract":
                return self._sum(args[0], args[1], 1 if expression.op == "add" else -1)
            case "negate":
                return args[0].map(lambda cell: combination([(-1, cell)]))
            case "matmul":
                return self._product(*args)
            case "scale" if is_single(expression.args[0]):
                return self._product(self._diagonal(args[0], args[1].rows), args[1])
            case "scale":
                return self._product(args[0], self._diagonal(args[1], args[0].columns))
            case "H":
                return self._adjoint(args[0])
            case "conj" | "T" | "part" if is_opaque and is_flipped_symbol(expression):
                return self._opaque(expression)
            case "conj":
                return args[0].map(algebra.conjugate)
            case "T":
                return self._adjoint(args[0].map(algebra.conjugate))
            case "part":
                return args[0].map(lambda cell: algebra.part(cell, expression.data))
            case "trace":
                square = self._recut(args[0], args[0].rows, args[0].rows)
                traces = (algebra.trace(square.cells[n][n], s) for n, s in enumerate(square.rows))
                return Blocks((1,), (1,), [[combination((1, each) for each in traces)]])
            case "inv" | "pinv":
                return self._inverse(args[0], expression.op)
            case "block":
                return self._block(args, expression.data)
        raise ValueError(f"no operation is called {expression.op!r}")

    def _shape(self, expression: Expression) -> tuple[Cuts, Cuts]:
        rows, columns = expression.shape or (1, 1)
        return self._cut(rows), self._cut(columns)

    def _cut(self, size: Size) -> Cuts:
        """A size is cut as the first block matrix of that size cuts it."""
        if size not in self._cuts:
            cuts = [side for piece in self._layouts.get(size, ()) for side in self._cut(piece)]
            for name, count in () if cuts else reversed(terms(size).items()):
                if not name and "entries" not in self.reading:
                    cuts.append(count)
                elif count <= (_MOST_BLOCKS if name else _MOST_ONES):
                    cuts += [name or 1] * count
                else:
                    raise TooLarge
            self._cuts[size] = tuple(cuts)
        return self._cuts[size]

    def _unknown(self, rows: Cuts, columns: Cuts, entries: str) -> Blocks:
        splits_scalars = entries == "real" or "entries" in self.reading

        def cell(r: int, c: int) -> Polynomial:
            self.algebra.budget.spend(20)
            if not (splits_scalars and rows[r] == columns[c] == 1):
                return {((), self.algebra.new_letter(rows[r], columns[c], entries), 0): 1}
            self._variables += 4
            parts = (variable((0, "", self._variables + a)) for a in range(PARTS[entries]))
            return combination((1, self.algebra.product(x, unit(a))) for a, x in enumerate(parts))

        return _filled(rows, columns, cell)

    def _assume(self, left: Blocks, right: Blocks) -> None:
        self.axioms += filter(None, self._sum(left, right, -1).flat())

    def _sum(self, left: Blocks, right: Blocks, sign: int) -> Blocks:
        a, b = left.cells, self._recut(right, left.rows, left.columns).cells
        return _filled(
            left.rows, left.columns, lambda r, c: combination([(1, a[r][c]), (sign, b[r][c])])
        )

    def _product(self, left: Blocks, right: Blocks) -> Blocks:
        right = self._recut(right, left.columns, right.columns)

        def cell(r: int, c: int) -> Polynomial:
            self.algebra.budget.spend(len(left.columns))
            pairs = zip(left.cells[r], (row[c] for row in right.cells), strict=True)
            return combination((1, self.algebra.product(a, b)) for a, b in pairs if a and b)

        return _filled(left.rows, right.columns, cell)

    def _adjoint(self, matrix: Blocks) -> Blocks:
        cells = matrix.map(self.algebra.adjoint).cells
        return _filled(matrix.columns, matrix.rows, lambda r, c: cells[c][r])

    def _opaque(self, expression: Expression) -> Blocks:
        """A flip of A is A, Ā or an adjoint of those. Its parts are ±A's, or their transposes."""
        is_part = expression.op == "part"
        symbol, is_transposed, is_conjugated = _flips(expression.args[0] if is_part else expression)
        if is_part or is_transposed != is_conjugated:
            key = symbol, expression.data
            if key not in self._known:
                entries = "real" if is_part else symbol.entries
                self._known[key] = self._unknown(*self._shape(symbol), entries)
            value = self._known[key]
        else:
            value = self._values[symbol]
        if is_part and expression.data and is_conjugated:
            value = value.map(lambda cell: combination([(-1, cell)]))
        return self._adjoint(value) if is_transposed else value

    def _diagonal(self, scalar: Blocks, cuts: Cuts) -> Blocks:
        """A 1×1 matrix times the identity."""
        ((value,),) = scalar.cells
        spread = value if set(cuts) == {1} else self.algebra.trace(value, 1)
        return _filled(cuts, cuts, lambda r, c: spread if r == c else {})

    def _recut(self, matrix: Blocks, rows: Cuts, columns: Cuts) -> Blocks:
        if matrix.rows != rows:
            matrix = self._product(self._crossing(rows, matrix.rows), matrix)
        if matrix.columns != columns:
            matrix = self._product(matrix, self._crossing(matrix.columns, columns))
        return matrix

    def _crossing(self, rows: Cuts, columns: Cuts) -> Blocks:
        """The identity, cut one way down and another across: real, orthogonal, and else unknown."""
        if (rows, columns) not in self._known:
            there = self._known[rows, columns] = self._unknown(rows, columns, "real")
            back = self._known[columns, rows] = self._adjoint(there)
            self._assume(self._product(there, back), _identity(rows))
            self._assume(self._product(back, there), _identity(columns))
        return self._known[rows, columns]

    def _block(self, args: Sequence[Blocks], across: int) -> Blocks:
        widths = [each.columns for each in args[:across]]
        rows: Cuts = ()
        cells = []
        for start in range(0, len(args), across):
            line = zip(args[start : start + across], widths, strict=True)
            pieces = [self._recut(each, args[start].rows, width).cells for each, width in line]
            cells += [[c for row in each for c in row] for each in zip(*pieces, strict=True)]
            rows += args[start].rows
        return Blocks(rows, tuple(side for width in widths for side in width), cells)

    def _entries(self, matrix: Blocks) -> str:
        """Complex if the involution about i fixes it, and real if that about j does too."""
        cells = matrix.flat()
        by_i, by_j = (
            all(self.algebra.involution(c, about) == c for c in cells) for about in (1, 2)
        )
        return "real" if by_i and by_j else "complex" if by_i else "quaternion"

    def _inverse(self, matrix: Blocks, op: str) -> Blocks:
        cells, algebra, entries = matrix.flat(), self.algebra, self._entries(matrix)
        if (matrix.rows, matrix.columns) == ((1,), (1,)):
            if cells[0].keys() == {ONE}:
                return matrix.map(lambda cell: {ONE: 1 / Fraction(cell[ONE])})
            is_number = all(monomial[:2] == ((), "") for monomial in cells[0])
            if entries != "real" and (is_number or "entries" in self.reading):
                # q⁻¹ = q̄ / |q|²
                conjugate = matrix.map(lambda cell: algebra.adjoint(algebra.trace(cell, 1)))
                square = self._product(self._adjoint(conjugate), conjugate)
                return self._product(conjugate, self._inverse(square, op))
        key = op, matrix.rows, matrix.columns, tuple(frozenset(cell.items()) for cell in cells)
        if key in self._known:
            return self._known[key]

        # Both inverses are unique, so an involution that fixes a matrix fixes them.
        inverse = self._known[key] = self._unknown(matrix.columns, matrix.rows, entries)
        self.inverted |= {word: cells for cell in inverse.flat() for _, word, _ in cell if word}
        for first, second in (matrix, inverse), (inverse, matrix):
            product = self._product(first, second)
            if op == "inv":
                self._assume(product, _identity(product.rows))
            else:
                self._assume(self._adjoint(product), product)
                self._assume(self._product(product, first), first)
        return inverse


def is_flipped_symbol(expression: Expression) -> bool:
    """Whether it acts on a quaternion symbol, or on a transpose, conjugate or adjoint of one."""
    symbol = _flips(expression.args[0])[0]
    return symbol.op == "symbol" and symbol.entries == "quaternion"


def _flips(expression: Expression) -> tuple[Expression, bool, bool]:
    """What is left under .H, .T and .conj(), and whether these transpose and conjugate it."""
    is_transposed = is_conjugated = False
    while expression.op in ("H", "T", "conj"):
        is_transposed ^= expression.op != "conj"
        is_conjugated ^= expression.op != "T"
        expression = expression.args[0]
    return expression, is_transposed, is_conjugated


def _definition(inverse: Expression, other: Expression) -> list[Equation]:
    """Equations that only this inverse solves, with `other` as the unknown."""
    if inverse.op not in ("inv", "pinv") or not (inverse.shape and other.shape):
        return []
    matrix = inverse.args[0]
    left, right = other @ matrix, matrix @ other
    if inverse.op == "inv":
        return [(right, identity(matrix.shape[0]))]
    return [(right @ matrix, matrix), (left @ other, other), (left.H, left), (right.H, right)]


def _layout(block: Expression) -> tuple[list[Size], list[Size]]:
    shapes = [arg.shape or (1, 1) for arg in block.args]
    return [rows for rows, _ in shapes[:: block.data]], [cols for _, cols in shapes[: block.data]]
