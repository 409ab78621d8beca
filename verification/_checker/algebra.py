"""Polynomials in matrices, real scalars and the units i, j, k, with rational coefficients.

A monomial is real scalars × a word of letters × a unit. A unit η passes a letter A by
η·A = A^η·η, so each matrix has up to eight letters: its involutions, and their adjoints.
Conjugates, transposes and real parts are sums of those, and nothing is split into parts.
"""

import itertools
import sys
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from .._budget import Budget, TooLarge

Rational: TypeAlias = int | Fraction
# A size that is not cut into blocks: a name or an integer.
Side: TypeAlias = str | int
# A real scalar. It is Re tr(word·unit) as (len(word), word, unit), or else (0, label, number).
Variable: TypeAlias = tuple[int, str, int]
# A word has one character for each letter. The units 1, i, j, k are 0, 1, 2, 3.
Monomial: TypeAlias = tuple[tuple[Variable, ...], str, int]
Polynomial: TypeAlias = dict[Monomial, Rational]

ONE: Monomial = ((), "", 0)
# The product of units a and b is SIGN[a][b] times the unit a ^ b.
SIGN = ((1, 1, 1, 1), (1, -1, 1, -1), (1, -1, -1, 1), (1, 1, -1, -1))
# A letter's code is 8·(its matrix) + 4·(is an adjoint) + (its involution). Of the last, this much
# matters: every involution fixes a real matrix, and that about i fixes a complex one.
_MOVED = {"real": 0, "complex": 2, "quaternion": 3}
_MOST_TERMS, _LONGEST_MONOMIAL = 500_000, 2_000


class Letter(NamedTuple):
    rows: Side
    columns: Side
    entries: str


def combination(terms: Iterable[tuple[Rational, Polynomial]]) -> Polynomial:
    total: Polynomial = {}
    for factor, polynomial in terms:
        for monomial, coefficient in polynomial.items():
            term = coefficient if factor == 1 else factor * coefficient
            total[monomial] = total[monomial] + term if monomial in total else term
    return _tidy(total)


def difference(left: Polynomial, right: Polynomial) -> Polynomial:
    return combination([(1, left), (-1, right)])


def unit(index: int, coefficient: Rational = 1) -> Polynomial:
    return {((), "", index): coefficient}


def variable(name: Variable) -> Polynomial:
    return {((name,), "", 0): 1}


def _tidy(polynomial: Polynomial) -> Polynomial:
    # Integers are many times faster than fractions.
    return {m: c.numerator if c.denominator == 1 else c for m, c in polynomial.items() if c}


class Algebra:
    """The letters of one claim, and the arithmetic on them."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.letters: dict[str, Letter] = {}
        self.involutions: list[dict[int, int]] = [{}, {}, {}, {}]
        self._adjoints: dict[int, int] = {}
        self._traces: dict[tuple[str, int], Polynomial] = {}

    def new_letter(self, rows: Side, columns: Side, entries: str) -> str:
        if (first := len(self.letters)) > sys.maxunicode:
            raise TooLarge
        for code in range(first, first + 8):
            shape = (columns, rows) if code & 4 else (rows, columns)
            self.letters[chr(code)] = Letter(*shape, entries)
            self._adjoints[code] = code ^ 4
            for about, table in enumerate(self.involutions):
                table[code] = code ^ (about & _MOVED[entries])
        return chr(first)

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        total: Polynomial = {}
        for (scalars, word, a), factor in left.items():
            self.budget.spend(len(right) * (1 + (len(word) + len(scalars)) // 16))
            if len(total) > _MOST_TERMS or len(word) + len(scalars) > _LONGEST_MONOMIAL:
                raise TooLarge
            table, signed = self.involutions[a], [factor if s > 0 else -factor for s in SIGN[a]]
            for (more, tail, b), coefficient in right.items():
                both = tuple(sorted(scalars + more)) if scalars and more else scalars or more
                monomial = both, word + (tail.translate(table) if a else tail), a ^ b
                term = coefficient * signed[b] if signed[b] != 1 else coefficient
                total[monomial] = total[monomial] + term if monomial in total else term
        return _tidy(total)

    def involution(self, polynomial: Polynomial, about: int) -> Polynomial:
        self.budget.spend(len(polynomial))
        table = self.involutions[about]
        return {
            (scalars, word.translate(table), a): c if SIGN[a][about] == SIGN[about][a] else -c
            for (scalars, word, a), c in polynomial.items()
        }

    def adjoint(self, polynomial: Polynomial) -> Polynomial:
        self.budget.spend(len(polynomial))
        return {
            (scalars, word[::-1].translate(self._adjoints).translate(self.involutions[a]), a): (
                -coefficient if a else coefficient
            )
            for (scalars, word, a), coefficient in polynomial.items()
        }

    def real(self, polynomial: Polynomial) -> Polynomial:
        """Re A = (A + A^i + A^j + A^k) / 4."""
        total = combination((1, self.involution(polynomial, about)) for about in range(4))
        return combination([(Fraction(1, 4), total)])

    def part(self, polynomial: Polynomial, index: int) -> Polynomial:
        return self.real(self.product(polynomial, unit(index, -1 if index else 1)))

    def conjugate(self, polynomial: Polynomial) -> Polynomial:
        return combination([(2, self.real(polynomial)), (-1, polynomial)])

    def real_trace(self, polynomial: Polynomial, side: Side) -> Polynomial:
        """Re tr of a square polynomial of this side."""
        size: Polynomial = {ONE: side} if isinstance(side, int) else variable((0, side, -1))
        self.budget.spend(2 * len(polynomial))
        total: Polynomial = {}
        for (scalars, word, a), coefficient in polynomial.items():
            trace = self._trace(word, a) if word else {} if a else size
            for (name, _, _), factor in trace.items():
                monomial = tuple(sorted(scalars + name)), "", 0
                total[monomial] = total.get(monomial, 0) + factor * coefficient
        return _tidy(total)

    def trace(self, polynomial: Polynomial, side: Side) -> Polynomial:
        """tr A = Σ Re tr(A·η⁻¹)·η. A 1×1 polynomial equals its trace, which is free of words."""
        turned = (self.product(polynomial, unit(a, -1 if a else 1)) for a in range(4))
        parts = (self.real_trace(each, side) for each in turned)
        return combination((1, self.product(part, unit(a))) for a, part in enumerate(parts))

    def trace_forms(self, word: str, a: int) -> list[tuple[str, Rational]]:
        """Each w and sign with Re tr(word·η) = sign·Re tr(w·η): shifts, involutions, adjoints."""
        self.budget.spend(4 * len(word) * (1 + len(word) // 16))
        own: Polynomial = {((), word, a): 1}
        forms = set()
        for form, about in itertools.product((own, self.adjoint(own)), range(4)):
            (((_, image, _), sign),) = self.involution(form, about).items()
            twice = image + image.translate(self.involutions[a])
            forms |= {(twice[start : start + len(word)], sign) for start in range(len(word))}
        return sorted(forms)

    def _trace(self, word: str, a: int) -> Polynomial:
        if (word, a) not in self._traces:
            forms = self.trace_forms(word, a)
            least, sign = forms[0]
            name = (len(least), least, a)
            self._traces[word, a] = {} if (least, -sign) in forms else {((name,), "", 0): sign}
        return self._traces[word, a]

    def shape(self, polynomial: Polynomial) -> tuple[Side, Side] | None:
        """The shape of its words, or None for a scalar. Raises ValueError unless they all fit."""
        shapes = set()
        for _, word, _ in polynomial:
            path = [self.letters[letter] for letter in word]
            if any(path[n].columns != path[n + 1].rows for n in range(len(path) - 1)):
                raise ValueError("a product's shapes do not fit")
            if path:
                shapes.add((path[0].rows, path[-1].columns))
        has_scalar = any(not word for _, word, _ in polynomial)
        if len(shapes) > 1 or (has_scalar and any(rows != columns for rows, columns in shapes)):
            raise ValueError("a sum's shapes do not fit")
        return shapes.pop() if shapes else None
