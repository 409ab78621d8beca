"""Certificates, and their replay.

Step n gives a polynomial fₙ that vanishes wherever the hypotheses hold:

    ("axiom", n)                 the translation's n-th axiom
    ("sum", [(c, a, n, b), …])   Σ c·a·fₙ·b, for monomials a and b
    ("adjoint", n)               fₙᴴ
    ("trace", n)                 Re tr fₙ
    ("scalar", word)             word − tr(word), for a 1×1 word
    ("swap", n, P, Q)            Q·P − 1, where fₙ = P·Q − 1 and P is square
    ("squares", n, [(c, P), …])  the first P, where fₙ = Σ c·PᴴP or Σ c·tr(PᴴP), and each c > 0
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from .._budget import Budget, TooLarge
from .._language.claim import Claim
from .algebra import ONE, Algebra, Polynomial, Side, combination, difference
from .translation import Translation

VERSION = 1
Step: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True, repr=False)
class Certificate:
    """A proof, as steps that `Verdict.check` replays in rational arithmetic.

    Attributes
    ----------
    reading : tuple of str
        How the claim becomes polynomials.
    steps : tuple
        Each derives a polynomial that vanishes. There are none if the sides expand alike.
    version : int
        The format of the steps.
    """

    reading: tuple[str, ...]
    steps: tuple[Step, ...]
    version: int = VERSION

    def __repr__(self) -> str:
        return f"<certificate of {len(self.steps)} steps>"


Certificate.__module__ = "verification"


def proves(certificate: Certificate, claim: Claim, budget: Budget) -> bool:
    """Whether each step is valid, and each goal is the result of one."""
    if certificate.version != VERSION:
        raise ValueError(f"the certificate has version {certificate.version}, not {VERSION}")
    try:
        translation = Translation(claim, certificate.reading, budget)
        facts: list[Polynomial] = []
        for step in certificate.steps:
            facts.append(_result(step, facts, translation))
    except (ValueError, TypeError, LookupError, TooLarge):
        return False
    return all(not goal or goal in facts for goal in translation.goals)


def _result(step: Step, facts: list[Polynomial], translation: Translation) -> Polynomial:
    algebra = translation.algebra
    match step:
        case "axiom", index:
            return translation.axioms[index]
        case "sum", terms:
            products = []
            for c, a, index, b in terms:
                left, right = _checked({a: c}, algebra), _checked({b: 1}, algebra)
                products.append(algebra.product(algebra.product(left, facts[index]), right))
            _require(len({algebra.shape(each) for each in products} - {None}) <= 1)
            return _checked(combination((1, each) for each in products), algebra)
        case "adjoint", index:
            return algebra.adjoint(facts[index])
        case "trace", index:
            return algebra.real_trace(facts[index], _side(facts[index], algebra))
        case "scalar", word:
            single = _checked({((), word, 0): 1}, algebra)
            _require(algebra.shape(single) == (1, 1))
            return difference(single, algebra.trace(single, 1))
        case "swap", index, first, second:
            first, second = _checked(first, algebra), _checked(second, algebra)
            _require(_side(first, algebra) == _side(second, algebra))
            _require(facts[index] == difference(algebra.product(first, second), {ONE: 1}))
            return difference(algebra.product(second, first), {ONE: 1})
        case "squares", index, terms:
            _require(all(isinstance(c, int | Fraction) and c > 0 for c, _ in terms))
            roots = [_checked(root, algebra) for _, root in terms]
            squares = [algebra.product(algebra.adjoint(root), root) for root in roots]
            if algebra.shape(facts[index]) is None:
                squares = [algebra.real_trace(each, _side(each, algebra)) for each in squares]
            _require(len({algebra.shape(each) for each in squares} - {None}) <= 1)
            weights = (c for c, _ in terms)
            _require(facts[index] == combination(zip(weights, squares, strict=True)))
            return roots[0]
    raise ValueError("no such step")


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("the step does not follow")


def _side(square: Polynomial, algebra: Algebra) -> Side:
    rows, columns = algebra.shape(square) or (1, 1)
    _require(rows == columns)
    return rows


def _checked(polynomial: Polynomial, algebra: Algebra) -> Polynomial:
    """A polynomial that the certificate supplies, if it is exact and its shapes fit."""
    _require(isinstance(polynomial, dict))
    for (scalars, word, unit), coefficient in polynomial.items():
        _require(isinstance(coefficient, int | Fraction) and unit in (0, 1, 2, 3))
        _require(isinstance(scalars, tuple) and isinstance(word, str))
    algebra.shape(polynomial)
    return polynomial
