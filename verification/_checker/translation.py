"""A claim as polynomials: axioms that vanish, and goals that must."""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from .._budget import Budget
from .._language.claim import Claim
from .._language.expression import PARTS, Expression, is_single
from .._language.sizes import Size, terms
from .._language.traversal import operands
from .algebra import ONE, Algebra, Polynomial, Side, TooLarge, combination, unit, variable

# "opaque" takes a symbol's conjugate and parts as unrelated matrices, which proves less but keeps
# long products short. "entries" cuts integer sizes into ones, and 1×1 matrices into real scalars.
READINGS = "opaque", "plain", "entries"
_MOST_CUTS = 256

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

    def __init__(self, claim: Claim, reading: str, budget: Budget) -> None:
        if reading not in READINGS:
            raise ValueError(f"no reading is called {reading!r}")
        self.algebra, self.reading = Algebra(budget), reading
        self.axioms: list[Polynomial] = []
        # For each letter of an inverse, the polynomials of the matrix that it inverts.
        self.inverted: dict[str, list[Polynomial]] = {}
        self._known: dict[Hashable, Blocks] = {}
        self._variables = 0
        self._cuts: dict[Size, Cuts] = {}
        self._layouts: dict[Size, list[Size]] = {}
        for each in claim.nodes:
            if each.op == "block":
                for size, pieces in zip(each.shape, _layout(each), strict=True):
                    if len(pieces) > 1:
                        self._layouts.setdefault(size, pieces)

        values: dict[Expression, Blocks] = {}
        for each in claim.nodes:
            values[each] = self._value(each, [values[arg] for arg in operands(each)])
        for left, right in claim.given:
            self._assume(values[left], values[right])
            for product, one in (left, right), (right, left):
                # For square matrices, X·Y = I gives Y·X = I.
                if one.op == "identity" and product.op == "matmul":
                    first, second = product.args
                    if first.shape == second.shape:
                        self._assume(self._product(values[second], values[first]), values[one])
        self.goals = self._sum(values[claim.left], values[claim.right], -1).flat()

    def _value(self, expression: Expression, args: list[Blocks]) -> Blocks:
        algebra = self.algebra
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
            case "conj" | "T":
                conjugate = self._conjugate(expression.args[0], args[0])
                return conjugate if expression.op == "conj" else self._adjoint(conjugate)
            case "part" if self._is_opaque(expression.args[0]):
                return self._unknown(args[0].rows, args[0].columns, "real")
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
                if not name and self.reading != "entries":
                    cuts.append(count)
                elif count <= _MOST_CUTS:
                    cuts += [name or 1] * count
                else:
                    raise TooLarge
            self._cuts[size] = tuple(cuts)
        return self._cuts[size]

    def _unknown(self, rows: Cuts, columns: Cuts, entries: str) -> Blocks:
        def cell(r: int, c: int) -> Polynomial:
            self.algebra.budget.spend(20)
            if (rows[r], columns[c]) != (1, 1) or (entries != "real" and self.reading != "entries"):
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

    def _is_opaque(self, expression: Expression) -> bool:
        return (
            self.reading == "opaque" and expression.op == "symbol" and expression.entries != "real"
        )

    def _conjugate(self, expression: Expression, value: Blocks) -> Blocks:
        if not (self._is_opaque(expression) and expression.entries == "quaternion"):
            return value.map(self.algebra.conjugate)
        if expression not in self._known:
            self._known[expression] = self._unknown(value.rows, value.columns, "quaternion")
        return self._known[expression]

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

    def _inverse(self, matrix: Blocks, op: str) -> Blocks:
        cells, algebra = matrix.flat(), self.algebra
        if len(cells) == 1 and cells[0] and all(m[:2] == ((), "") for m in cells[0]):
            square = Fraction(sum(part * part for part in cells[0].values()))
            return matrix.map(lambda cell: combination([(1 / square, algebra.adjoint(cell))]))
        key = op, matrix.rows, matrix.columns, tuple(frozenset(cell.items()) for cell in cells)
        if key in self._known:
            return self._known[key]

        # Both inverses are unique, so an involution that fixes a matrix fixes them.
        by_i, by_j = (all(algebra.involution(c, about) == c for c in cells) for about in (1, 2))
        entries = "real" if by_i and by_j else "complex" if by_i else "quaternion"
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


def _layout(block: Expression) -> tuple[list[Size], list[Size]]:
    shapes = [arg.shape or (1, 1) for arg in block.args]
    return [rows for rows, _ in shapes[:: block.data]], [cols for _, cols in shapes[: block.data]]
