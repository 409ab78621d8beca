"""One attempt at a proof: completion, helped by the facts that are special to matrices."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from .._budget import Budget
from .._checker.algebra import ONE, Monomial, Polynomial, Variable, combination, difference
from .._checker.certificate import Certificate
from .._checker.translation import Translation
from .._language.claim import Claim
from .completion import Completion, Rule
from .derivation import Term, itself, scaled

# A remainder of more terms is not squared.
_MOST_SQUARED = 40


class Strategy(NamedTuple):
    description: str
    reading: str
    # Whether inverses, and symbols that a hypothesis defines, are rewritten away first.
    eliminates: bool = False
    # Whether 1×1 products are turned into scalars, which commute but cost four terms each.
    uses_scalars: bool = False


class Contradiction(Exception):
    """The hypotheses, with the inverses' existence, give 1 = 0."""


def strategies(claim: Claim) -> Iterator[Strategy]:
    """The strategies that can differ on this claim, the cheapest first."""
    if any(e.op in ("T", "conj", "part") and e.args[0].op == "symbol" for e in claim.nodes):
        yield Strategy("reduction with conjugates kept whole", "opaque")
    yield Strategy("reduction", "plain")
    if claim.is_conditional or any(each.op == "pinv" for each in claim.nodes):
        yield Strategy("reduction that eliminates inverses and defined symbols", "plain", True)
    unknowns = [
        each.shape or (1, 1) for each in claim.nodes if each.op in ("symbol", "inv", "pinv")
    ]
    has_integers = any("" in counts for counts in claim.sizes.values())
    if has_integers or (1, 1) in unknowns:
        yield Strategy("reduction with 1×1 products as scalars", "plain", uses_scalars=True)
        yield Strategy("reduction entry by entry", "entries", uses_scalars=True)


def prove(claim: Claim, strategy: Strategy, budget: Budget) -> Certificate | None:
    """A certificate, or None once this strategy has nothing left to try."""
    translation = Translation(claim, strategy.reading, budget)
    if not any(translation.goals):
        return Certificate(strategy.reading, ())
    return _Attempt(translation, strategy).run()


def _weights(translation: Translation) -> dict[str, int]:
    """Make each letter heavier than what defines it."""
    weights: dict[int, int] = {}

    def outweigh(letter: str, words: Iterable[str]) -> None:
        heaviest = max((sum(weights.get(ord(x) // 8, 1) for x in w) for w in words), default=0)
        weights[ord(letter) // 8] = min(1 + heaviest, 200)

    for letter, cells in translation.inverted.items():
        outweigh(letter, (word for cell in cells for _, word, _ in cell))
    for axiom in translation.axioms:
        words = [word for _, word, _ in axiom]
        matrices = [ord(letter) // 8 for word in words for letter in word]
        lone = (w for w in words if len(w) == 1 and matrices.count(ord(w) // 8) == 1)
        if defined := next((w for w in lone if ord(w) // 8 not in weights), None):
            outweigh(defined, (word for word in words if word != defined))
    return {letter: weights.get(ord(letter) // 8, 1) for letter in translation.algebra.letters}


def _traces(polynomials: Iterable[Polynomial]) -> list[Variable]:
    return sorted({x for each in polynomials for scalars, _, _ in each for x in scalars if x[0]})


class _Attempt:
    def __init__(self, translation: Translation, strategy: Strategy) -> None:
        self.algebra, self.strategy = translation.algebra, strategy
        everything = translation.axioms + translation.goals
        monomials = [monomial for each in everything for monomial in each]
        codes = {ord(letter) for _, word, _ in monomials for letter in word}
        self.has_traces = strategy.uses_scalars or bool(_traces(everything))
        # Involutions and adjoints of the hypotheses are of no use to a claim that has none.
        has_units = self.has_traces or any(m[2] for m in monomials) or any(c & 3 for c in codes)
        self.has_adjoints = self.has_traces or any(code & 4 for code in codes)
        weights = _weights(translation) if strategy.eliminates else {}
        self.completion = Completion(self.algebra, weights, has_units=has_units)
        self.facts = self.completion.derivation.facts
        self.derive = self.completion.derivation.add
        self.tried: set[object] = set()

        # Each goal is its remainder plus the terms beside it.
        self.goals = [(goal, goal, list[Term]()) for goal in translation.goals if goal]
        self.conclusions: list[int] = []
        self.squares: list[Polynomial] = []
        for index, axiom in enumerate(translation.axioms):
            fact = self.assume(axiom, "axiom", index)
            if _traces(everything):
                self.assume_traces(fact)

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
            if self.has_traces and root is polynomial and (shape := algebra.shape(root)):
                squares.append(algebra.real_trace(squares[0], shape[1]))
            for square in squares:
                rest, terms = self.completion.reduce(square)
                if rest and (fact := self.by_squaring(rest, (depth - 1) * (len(rest) < 8))) is None:
                    self.squares += [rest] * (depth == 2)
                    continue
                fact = self.derive(square, "sum", [*terms, itself(fact)] if rest else terms)
                fact = self.derive(root, "squares", fact, ((1, root),))
                return fact if root is polynomial else self.derive(polynomial, "adjoint", fact)
        return None

    def swap_factors(self, rule: Rule) -> None:
        """From P·Q = 1 for a square P, learn that Q·P = 1."""
        polynomial, letters = self.facts[rule.fact], self.algebra.letters
        others = {m: c for m, c in polynomial.items() if m != ONE}
        if ONE not in polynomial or not all(word for _, word, _ in others):
            return
        factor, word = -1 / Fraction(polynomial[ONE]), rule.word
        side = letters[word[0]].rows
        for cut in (n for n in range(1, len(word)) if letters[word[n]].rows == side):
            head, tail = word[:cut], word[cut:]
            if all(w.startswith(head) for _, w, _ in others):
                first: Polynomial = {((), head, 0): 1}
                second = {(s, w[cut:], a): factor * c for (s, w, a), c in others.items()}
            elif all(w.endswith(tail) and not a for _, w, a in others):
                first = {(s, w[: -len(tail)], 0): factor * c for (s, w, _), c in others.items()}
                second = {((), tail, 0): 1}
            else:
                continue
            swapped = difference(self.algebra.product(second, first), {ONE: 1})
            if self.is_new(frozenset(swapped.items())):
                fact = self.derive(
                    combination([(factor, polynomial)]), "sum", [itself(rule.fact, factor)]
                )
                self.completion.assume(self.derive(swapped, "swap", fact, first, second))
            return

    def split_squares(self, rule: Rule) -> None:
        """From a positive sum of squares of monomials that vanishes, learn that each does."""
        roots = []
        for monomial, coefficient in self.facts[rule.fact].items():
            if coefficient < 0 or (root := self.root_of(monomial)) is None:
                return
            roots.append((coefficient, root))
        shapes = {self.algebra.shape(root) is None for _, root in roots}
        if rule.word or self.has_traces or shapes == {True}:
            for index, (_, root) in enumerate(roots):
                self.assume(root, "squares", rule.fact, (*roots[index:], *roots[:index]))

    def root_of(self, monomial: Monomial) -> Polynomial | None:
        """P, if the monomial is PᴴP or tr(PᴴP)."""
        (scalars, word, _), algebra = monomial, self.algebra
        if not word and len(scalars) == 1 and scalars[0][0]:
            for shifted in algebra.rotations(*scalars[0][1:]):
                if (root := self.root_of(((), shifted, scalars[0][2]))) is not None:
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
        if (trace := self.algebra.real_trace(square, side)) and self.is_new(
            frozenset(trace.items())
        ):
            self.completion.assume(self.derive(trace, "trace", self.derive(square, "sum", [term])))

    def learn_scalars(self) -> None:
        """Apply the rules inside traces, and turn 1×1 words into scalars."""
        letters = self.algebra.letters
        seen = [rest for _, rest, _ in self.goals] + self.squares
        seen += [self.facts[rule.fact] for rule in self.completion.rules]
        self.algebra.budget.spend(sum(map(len, seen)))
        words = dict.fromkeys(word for each in seen for _, word, _ in each)
        for _, word, unit in _traces(seen):
            for shifted in self.algebra.rotations(word, unit):
                words[shifted] = None
                for rule, start, _ in self.completion.matches((), shifted):
                    if rule.word and not start and self.is_new((rule, shifted, unit)):
                        rest = (), shifted[len(rule.word) :], unit
                        self.assume_trace((1, ONE, rule.fact, rest), letters[shifted[0]].rows)
        for word in words if self.strategy.uses_scalars else ():
            ends = [n + 1 for n, letter in enumerate(word) if letters[letter].columns == 1]
            starts = [0, *ends] if word and letters[word[0]].rows == 1 else ends
            for start, end in zip(starts, starts[1:], strict=False):
                if self.is_new(single := word[start:end]):
                    own: Polynomial = {((), single, 0): 1}
                    self.assume(difference(own, self.algebra.trace(own, 1)), "scalar", single)
