"""The record of how each polynomial was derived."""

from typing import Any, TypeAlias

from .._checker.algebra import ONE, Monomial, Polynomial, Rational
from .._checker.certificate import Step

# c·a·fₙ·b, as (c, a, n, b).
Term: TypeAlias = tuple[Rational, Monomial, int, Monomial]


def itself(fact: int, factor: Rational = 1) -> Term:
    return factor, ONE, fact, ONE


class Derivation:
    """Facts, which are polynomials that vanish, each with the step that gave it."""

    def __init__(self) -> None:
        self.facts: list[Polynomial] = []
        self._steps: list[Step] = []

    def add(self, fact: Polynomial, *step: Any) -> int:
        if step[0] == "sum" and len(step[1]) == 1 and step[1][0] == itself(same := step[1][0][2]):
            return int(same)
        self.facts.append(fact)
        self._steps.append(step)
        return len(self.facts) - 1

    def steps_to(self, conclusions: list[int]) -> tuple[Step, ...]:
        """Only the steps that these facts rest on, renumbered."""
        needed = set(conclusions)
        for index in reversed(range(len(self._steps))):
            if index in needed:
                needed.update(_premises(self._steps[index]))
        places = {old: new for new, old in enumerate(sorted(needed))}
        return tuple(_renumbered(self._steps[index], places) for index in places)


def _premises(step: Step) -> list[int]:
    if step[0] == "sum":
        return [fact for _, _, fact, _ in step[1]]
    return [] if step[0] in ("axiom", "scalar") else [step[1]]


def _renumbered(step: Step, places: dict[int, int]) -> Step:
    if step[0] == "sum":
        return "sum", tuple((c, a, places[fact], b) for c, a, fact, b in step[1])
    return (step[0], places[step[1]], *step[2:]) if _premises(step) else step
