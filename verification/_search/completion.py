"""Buchberger's completion in the free algebra, which need not end.

F. Mora, "Groebner bases for non-commutative polynomial rings", AAECC-3 (1986).
"""

import heapq
import itertools
from bisect import insort
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .._checker.algebra import ONE, Algebra, Monomial, Polynomial, Variable, combination
from .derivation import Derivation, Term, itself

Scalars = tuple[Variable, ...]


@dataclass(eq=False)
class Rule:
    """A fact whose largest monomial is scalars·word, with coefficient 1."""

    fact: int
    scalars: Scalars
    word: str
    is_active: bool = True


def _quotient(scalars: Scalars, divisor: Scalars) -> Scalars | None:
    rest = list(scalars)
    for each in divisor:
        if each not in rest:
            return None
        rest.remove(each)
    return tuple(rest)


def _surplus(scalars: Scalars, over: Scalars) -> Scalars:
    return tuple(sorted((Counter(scalars) - Counter(over)).elements())) if scalars else ()


class Completion:
    """Rules for rewriting, and the consequences of them that are still to be tried.

    `weights` are those of the letters, and say which words are rewritten into which.
    """

    def __init__(self, algebra: Algebra, weights: Mapping[str, int], *, has_units: bool) -> None:
        self.algebra, self.derivation = algebra, Derivation()
        self.rules: list[Rule] = []
        self._has_units = has_units
        # A letter and its involutions rank alike, so that moving a unit keeps the order of terms.
        self._ranks = {ord(x): chr(ord(x) // 4) * weights.get(x, 1) for x in algebra.letters}
        self._by_word: dict[str, list[Rule]] = {}
        self._lengths: list[int] = []
        self._queue: list[tuple[int, int, list[Term], tuple[Rule, ...], str]] = []
        self._ticket = itertools.count()

    @property
    def is_complete(self) -> bool:
        return not self._queue

    def assume(self, fact: int) -> None:
        degree = max(map(self._degree, self.derivation.facts[fact]), default=0)
        self._push(degree, [itself(fact)])

    def advance(self) -> Rule | None:
        """Try the simplest consequence, and return the new rule if it gives one."""
        _, _, terms, parents, overlap = heapq.heappop(self._queue)
        self.algebra.budget.spend(3)
        if not all(parent.is_active for parent in parents):
            return None
        # An overlap with a third rule inside follows from two shorter ones.
        if len(overlap) > 2 and any(rule.word for rule, _, _ in self.matches((), overlap[1:-1])):
            return None
        rest, used = self.reduce(self.value(terms))
        if not rest:
            return None
        terms = terms + [(-c, a, fact, b) for c, a, fact, b in used]
        return self._add_rule(rest, terms)

    def value(self, terms: list[Term]) -> Polynomial:
        return combination((c, self._multiple(a, fact, b)) for c, a, fact, b in terms)

    def reduce(self, polynomial: Polynomial) -> tuple[Polynomial, list[Term]]:
        """The remainder, and terms that add up to the rest of the polynomial."""
        spend, key = self.algebra.budget.spend, self._key
        spend(len(polynomial))
        left, pending = dict(polynomial), sorted(map(key, polynomial))
        rest: Polynomial = {}
        used: list[Term] = []
        while pending:
            monomial = pending.pop()[-1]
            if not (coefficient := left[monomial]):
                del left[monomial]
                continue
            scalars, word, unit = monomial
            spend(1 + len(word) * len(self._lengths) / 16)
            if (match := next(self.matches(scalars, word), None)) is None:
                rest[monomial] = left.pop(monomial)
                continue
            rule, start, spare = match
            a, b = (spare, word[:start], 0), ((), word[start + len(rule.word) :], unit)
            used.append((coefficient, a, rule.fact, b))
            multiple = self._multiple(a, rule.fact, b)
            if isinstance(coefficient, Fraction):
                spend(len(multiple) * (1 + (coefficient.denominator.bit_length() / 500) ** 2))
            for each, factor in multiple.items():
                if each not in left:
                    left[each] = 0
                    insort(pending, key(each))
                left[each] -= coefficient * factor
            del left[monomial]
        return rest, used

    def matches(self, scalars: Scalars, word: str) -> Iterator[tuple[Rule, int, Scalars]]:
        """Each rule that divides the monomial, with where it starts and the scalars left over."""
        for length in self._lengths:
            for start in range(len(word) - length + 1 if length else 1):
                for rule in self._by_word.get(word[start : start + length], ()):
                    spare = _quotient(scalars, rule.scalars) if rule.scalars else scalars
                    if spare is not None:
                        yield rule, start, spare
                    else:
                        self.algebra.budget.spend(0.3)

    def _multiple(self, a: Monomial, fact: int, b: Monomial) -> Polynomial:
        multiple = self.derivation.facts[fact]
        if a != ONE:
            multiple = self.algebra.product({a: 1}, multiple)
        if b != ONE:
            return self.algebra.product(multiple, {b: 1})
        self.algebra.budget.spend(len(multiple))
        return multiple

    def _key(self, monomial: Monomial) -> tuple[Any, ...]:
        ranks = monomial[1].translate(self._ranks)
        return len(ranks), ranks, len(monomial[0]), monomial[0][::-1], monomial

    def _degree(self, monomial: Monomial) -> int:
        return len(monomial[0]) + len(monomial[1])

    def _push(
        self, degree: int, terms: list[Term], parents: tuple[Rule, ...] = (), overlap: str = ""
    ) -> None:
        heapq.heappush(self._queue, (degree, next(self._ticket), terms, parents, overlap))

    def _add_rule(self, polynomial: Polynomial, terms: list[Term]) -> Rule:
        fact = self.derivation.add(polynomial, "sum", terms)
        scalars, word, _ = max(polynomial, key=self._key)
        leading = {a: c for a in range(4) if (c := polynomial.get((scalars, word, a)))}
        if leading != {0: 1}:
            square = Fraction(sum(c * c for c in leading.values()))
            terms = [
                ((-c if a else c) / square, ONE, fact, ((), "", a)) for a, c in leading.items()
            ]
            fact = self.derivation.add(self.value(terms), "sum", terms)
        rule = Rule(fact, scalars, word)

        self.algebra.budget.spend(len(self.rules))
        for old in self.rules:
            if word in old.word and _quotient(old.scalars, scalars) is not None:
                old.is_active = False
                self._by_word[old.word].remove(old)
                self.assume(old.fact)
        self.rules = [*(old for old in self.rules if old.is_active), rule]
        self._by_word.setdefault(word, []).append(rule)
        self._lengths = sorted({len(each.word) for each in self.rules})

        for other in self.rules:
            self._add_overlaps(rule, other)
            if other is not rule:
                self._add_overlaps(other, rule)
        for about in (1, 2, 3) if self._has_units else ():
            unit: Monomial = ((), "", about)
            self._push(len(scalars) + len(word), [(1, unit, fact, unit)])
        return rule

    def _add_overlaps(self, first: Rule, second: Rule) -> None:
        """Queue each monomial that both rules rewrite, in which `first` starts no later."""
        u, v = first.word, second.word
        shares_scalars = first.scalars and not set(first.scalars).isdisjoint(second.scalars)
        if not v:
            starts = [0] if shares_scalars and (u or first.fact < second.fact) else []
        else:
            starts = [n for n in range(len(u)) if u[n] == v[0] and v.startswith(u[n : n + len(v)])]
            letters = self.algebra.letters
            if u and shares_scalars and letters[u[-1]].columns == letters[v[0]].rows:
                starts.append(len(u))
        for start in starts:
            if first is second and start == 0:
                continue
            self.algebra.budget.spend(4)
            word = u + v[len(u) - start :]
            extra = _surplus(second.scalars, first.scalars)
            before = _surplus(first.scalars, second.scalars), word[:start], 0
            terms: list[Term] = [
                (1, (extra, "", 0), first.fact, ((), word[len(u) :], 0)),
                (-1, before, second.fact, ((), word[start + len(v) :], 0)),
            ]
            is_plain = not (first.scalars or second.scalars)
            degree = len(word) + len(first.scalars) + len(extra)
            self._push(degree, terms, (first, second), word if is_plain else "")
