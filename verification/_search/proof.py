"""One attempt at a proof: completion, helped by the facts that are special to matrices."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from .._budget import Budget
from .._checker.algebra import ONE, Monomial, Polynomial, Variable, combination, difference
from .._checker.certificate import Certificate
from .._checker.translation import Translation
from .._language.claim import Claim
from .completion import Completion, Rule
from .derivation import Term, itself
from .strategies import Strategy, elimination_weights

# A remainder of more terms is not squared.
_MOST_SQUARED, _MOST_SQUARED_AGAIN = 40, 8


class Contradiction(Exception):
    """The hypotheses, with the inverses' existence, give 1 = 0."""


def prove(claim: Claim, strategy: Strategy, budget: Budget) -> Certificate | None:
    """A certificate, or None once this strategy has nothing left to try."""
    translation = Translation(claim, strategy.reading, budget)
    if not any(translation.goals):
        return Certificate(strategy.reading, ())
    return _Attempt(translation, strategy).run()


def _traces(polynomials: Iterable[Polynomial]) -> list[Variable]:
    return sorted({x for each in polynomials for scalars, _, _ in each for x in scalars if x[0]})


def _factors(polynomial: Polynomial, head: str, tail: str) -> list[tuple[Polynomial, Polynomial]]:
    """Guesses at P and Q with P·Q = polynomial + constant: one is `head` or `tail`, shifted."""
    terms = polynomial.items()
    after = {(s, w[len(head) :], a): c for (s, w, a), c in terms if w.startswith(head)}
    before = {(s, w[: -len(tail)], a): c for (s, w, a), c in terms if w.endswith(tail)}

    def shifted(word: str, other: str) -> Polynomial:
        shift = polynomial.get(((), other, 0), 0) * (word != other)
        return combination([(1, {((), word, 0): 1}), (shift, {ONE: 1})])

    return [(shifted(head, tail), after), (before, shifted(tail, head))]


class _Attempt:
    def __init__(self, translation: Translation, strategy: Strategy) -> None:
        self.algebra, self.strategy = translation.algebra, strategy
        everything = translation.axioms + translation.goals
        monomials = [monomial for each in everything for monomial in each]
        codes = {ord(letter) for _, word, _ in monomials for letter in word}
        self.has_traces = strategy.uses_scalars or strategy.uses_norms or bool(_traces(everything))
        # Involutions and adjoints of the hypotheses are of no use to a claim that has none.
        has_units = self.has_traces or any(m[2] for m in monomials) or any(c & 3 for c in codes)
        self.has_adjoints = self.has_traces or any(code & 4 for code in codes)
        weights = elimination_weights(translation) if strategy.eliminates else {}
        self.completion = Completion(self.algebra, weights, has_units=has_units)
        self.facts = self.completion.derivation.facts
        self.derive = self.completion.derivation.add
        self.tried: set[object] = set()

        # Each goal is its remainder plus the terms beside it.
        self.goals = [(goal, goal, list[Term]()) for goal in translation.goals if goal]
        self.conclusions: list[int] = []
        self.squares: list[Polynomial] = []
        for index, axiom in enumerate(translation.axioms):
            self.assume(axiom, "axiom", index)
        self.takes_traces = strategy.uses_norms and bool(_traces(everything))

    def run(self) -> Certificate | None:
        completion, found, next_look = self.completion, 0, 1
        while True:
            while not completion.is_complete and found < next_look:
                if rule := completion.advance():
                    if not (rule.word or rule.scalars):
                        raise Contradiction
                    found += 1
                    self.swap_factors(rule)
                    self.split_squares(rule)
                    if self.takes_traces:
                        self.assume_traces(rule.fact)
            next_look = found + 4 + found // 4
            self.reduce_goals()
            if not self.goals:
                steps = completion.derivation.steps_to(self.conclusions)
                return Certificate(self.strategy.reading, steps)
            if self.has_traces:
                self.learn_scalars()
            if completion.is_complete:
                return None

    def assume(self, polynomial: Polynomial, *step: object) -> int:
        fact = self.derive(polynomial, *step)
        self.completion.assume(fact)
        if self.has_adjoints:
            self.completion.assume(self.derive(self.algebra.adjoint(polynomial), "adjoint", fact))
        return fact

    def is_new(self, key: object) -> bool:
        count = len(self.tried)
        self.tried.add(key)
        return len(self.tried) > count

    def reduce_goals(self) -> None:
        still_open, self.squares = [], []
        for goal, rest, terms in self.goals:
            rest, used = self.completion.reduce(rest)
            terms += used
            if not rest:
                self.conclusions.append(self.derive(goal, "sum", terms))
            elif self.has_adjoints and (fact := self.by_squaring(rest, 2)) is not None:
                self.conclusions.append(self.derive(goal, "sum", [*terms, itself(fact)]))
            else:
                still_open.append((goal, rest, terms))
        self.goals = still_open

    def by_squaring(self, polynomial: Polynomial, depth: int) -> int | None:
        """The fact P = 0, if it follows from PᴴP = 0, from PPᴴ = 0 or from tr(PᴴP) = 0."""
        algebra = self.algebra
        if not (depth and len(polynomial) <= _MOST_SQUARED and self.completion.rules):
            return None
        adjoint = algebra.adjoint(polynomial)
        roots = [polynomial] if adjoint == polynomial else [polynomial, adjoint]
        for root in roots:
            squares = [algebra.product(algebra.adjoint(root), root)]
            if self.strategy.uses_norms and root is polynomial and (shape := algebra.shape(root)):
                squares.append(algebra.real_trace(squares[0], shape[1]))
            for square in squares:
                rest, terms = self.completion.reduce(square)
                if rest:
                    is_short = len(rest) < _MOST_SQUARED_AGAIN
                    fact = self.by_squaring(rest, depth - 1) if is_short else None
                    if fact is None:
                        self.squares += [rest] * (depth == 2)
                        continue
                    terms.append(itself(fact))
                fact = self.derive(square, "sum", terms)
                fact = self.derive(root, "squares", fact, ((1, root),))
                return fact if root is polynomial else self.derive(polynomial, "adjoint", fact)
        return None

    def swap_factors(self, rule: Rule) -> None:
        """From P·Q = 1 for a square P, learn that Q·P = 1."""
        polynomial, algebra, word = self.facts[rule.fact], self.algebra, rule.word
        rows, columns = algebra.shape(polynomial) or (0, 1)
        if rows != columns:
            return
        for cut in (n for n in range(1, len(word)) if algebra.letters[word[n]].rows == rows):
            for first, second in _factors(polynomial, word[:cut], word[cut:]):
                excess = difference(algebra.product(first, second), polynomial)
                if excess.keys() != {ONE}:
                    continue
                factor = 1 / Fraction(excess[ONE])
                first = combination([(factor, first)])
                swapped = difference(algebra.product(second, first), {ONE: 1})
                if self.is_new(frozenset(swapped.items())):
                    fact = self.derive_sum([itself(rule.fact, factor)])
                    self.completion.assume(self.derive(swapped, "swap", fact, first, second))
                return

    def split_squares(self, rule: Rule) -> None:
        """From a positive sum of squares of monomials that vanishes, learn that each does."""
        polynomial = self.facts[rule.fact]
        if min(polynomial.values()) < 0:
            return
        # x³ + x is no sum of squares, but x times it is.
        odd = tuple(x for x in sorted(set(rule.scalars)) if rule.scalars.count(x) % 2)
        for scalars in dict.fromkeys([(), odd]):
            term: Term = (1, (scalars, "", 0), rule.fact, ONE)
            roots = []
            for monomial, coefficient in self.completion.value([term]).items():
                if (root := self.root_of(monomial, is_traced=not rule.word)) is None:
                    break
                roots.append((coefficient, root))
            else:
                fact = self.derive_sum([term])
                for index, (_, root) in enumerate(roots):
                    self.assume(root, "squares", fact, (*roots[index:], *roots[:index]))
                return

    def derive_sum(self, terms: list[Term]) -> int:
        return self.derive(self.completion.value(terms), "sum", terms)

    def root_of(self, monomial: Monomial, *, is_traced: bool = False) -> Polynomial | None:
        """P, if the monomial is PᴴP, or tr(PᴴP) where traces are allowed."""
        (scalars, word, _), algebra = monomial, self.algebra
        if is_traced and len(scalars) == 1 and scalars[0][0]:
            for form, _ in algebra.trace_forms(*scalars[0][1:]):
                if (root := self.root_of(((), form, scalars[0][2]))) is not None:
                    return root
        root = {(scalars[::2], word[len(word) // 2 :], 0): 1}
        is_square = algebra.product(algebra.adjoint(root), root) == {monomial: 1}
        return root if is_square else None

    def assume_traces(self, fact: int) -> None:
        rows, columns = self.algebra.shape(self.facts[fact]) or (0, 1)
        for unit in range(4) if rows == columns else ():
            self.assume_trace((1, ONE, fact, ((), "", unit)), rows)

    def assume_trace(self, term: Term, side: str | int) -> None:
        square = self.completion.value([term])
        trace = self.algebra.real_trace(square, side)
        if trace and self.is_new(frozenset(trace.items())):
            self.completion.assume(self.derive(trace, "trace", self.derive(square, "sum", [term])))

    def learn_scalars(self) -> None:
        """Apply the rules inside traces, and turn 1×1 words into scalars."""
        letters = self.algebra.letters
        seen = [rest for _, rest, _ in self.goals] + self.squares
        seen += [self.facts[rule.fact] for rule in self.completion.rules]
        self.algebra.budget.spend(sum(map(len, seen)))
        words = dict.fromkeys(word for each in seen for _, word, _ in each)
        for _, word, unit in _traces(seen):
            for shifted, _ in self.algebra.trace_forms(word, unit):
                words[shifted] = None
                for rule, start, _ in self.completion.matches((), shifted):
                    if rule.word and not start and self.is_new((rule, shifted, unit)):
                        rest = (), shifted[len(rule.word) :], unit
                        self.assume_trace((1, ONE, rule.fact, rest), letters[shifted[0]].rows)
        for word in words if self.strategy.uses_scalars else ():
            ends = [n + 1 for n, letter in enumerate(word) if letters[letter].columns == 1]
            starts = [0, *ends] if word and letters[word[0]].rows == 1 else ends
            for start, end in pairwise(starts):
                if self.is_new(single := word[start:end]):
                    own: Polynomial = {((), single, 0): 1}
                    self.assume(difference(own, self.algebra.trace(own, 1)), "scalar", single)
