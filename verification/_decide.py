"""Proving and refuting by turns, with more work in each round."""

import contextlib
import math
import numbers
from dataclasses import replace

from ._budget import Budget, OutOfTime, OutOfWork, TooLarge
from ._checker.certificate import Certificate
from ._checker.counterexample import Counterexample
from ._language.claim import Claim, Hypotheses
from ._language.expression import Operand
from ._search.instances import LARGEST_SIDE
from ._search.proof import Contradiction, prove
from ._search.refutation import Refutation
from ._search.strategies import Strategy, strategies
from ._verdict import Verdict

_FIRST_WORK, _GROWTH = 8_000, 3
_WORK_FOR_AN_INSTANCE = 100_000
_LONGEST_EXAMPLE = 2_000


def decide(
    left: Operand, right: Operand, given: Hypotheses = (), *, timeout: float = 20
) -> Verdict:
    """Prove or refute that left = right.

    Parameters
    ----------
    left, right : Expression or number
        Of one shape. A plain 0 fits any.
    given : list of pairs
        Equations to assume, such as `(A @ B, B @ A)` or `hermitian(A)`. Every inverse in them
        and in the claim is assumed to exist.
    timeout : float
        The seconds after which the search gives up.

    Returns
    -------
    Verdict
        "proved" holds at every size. "false" comes with a counterexample. Both have passed
        `Verdict.check`. "unknown" says what was tried.

    Examples
    --------
    >>> import verification as v
    >>> A, B = v.matrix("A", "n"), v.matrix("B", "n")
    >>> v.decide(v.trace(A @ B).real, v.trace(B @ A).real).status
    'proved'
    >>> v.decide(v.trace(A @ B), v.trace(B @ A))
    false: tr(A·B) = tr(B·A)
      It fails at n = 1, A = [[k]], B = [[i]].
    """
    if not isinstance(timeout, numbers.Real) or not timeout > 0:
        raise ValueError(f"timeout must be a positive number of seconds, not {timeout!r}")
    verdict = _Search(Claim(left, right, given), timeout).run()
    if verdict.status != "unknown" and not verdict.check():
        raise RuntimeError(f"the checker rejects this verdict, which is a bug:\n{verdict}")
    return verdict


class _Search:
    def __init__(self, claim: Claim, timeout: float) -> None:
        self.claim, self.timeout, self.budget = claim, timeout, Budget(timeout)
        self.unknown = Verdict("unknown", claim.left, claim.right, claim.given, "")
        self.refutation = Refutation(claim, self.budget)
        self.open = list(strategies(claim))
        self.outcomes = dict.fromkeys(self.open, "ran out of time")

    def run(self) -> Verdict:
        work, heading = _FIRST_WORK, "Neither a proof nor a counterexample was found"
        try:
            while self.open or self.refutation.is_possible:
                for strategy in list(self.open):
                    if certificate := self.attempt(strategy, work):
                        return self.proved(certificate)
                self.budget.work = work * (1 + len(self.open) / 2) if self.open else math.inf
                with contextlib.suppress(OutOfWork):
                    if self.refutation.is_possible:
                        return self.refuted(self.refutation.run())
                work *= _GROWTH
        except OutOfTime:
            heading += f" in {self.timeout:g} s"
        except Contradiction:
            reason = "No matrices meet the hypotheses and have the inverses: these imply 1 = 0."
            return replace(self.unknown, reason=reason)
        tried = [
            f"Reduction {end}: {'; '.join(ways)}."
            for end in dict.fromkeys(self.outcomes.values())
            if (ways := [s.description for s, own in self.outcomes.items() if own == end])
        ]
        return replace(self.unknown, reason="\n".join([f"{heading}.", *tried, self.sampled()]))

    def attempt(self, strategy: Strategy, work: float) -> Certificate | None:
        self.budget.work = work
        try:
            if certificate := prove(self.claim, strategy, self.budget):
                return certificate
            self.outcomes[strategy] = "ended with a remainder"
        except OutOfWork:
            return None
        except TooLarge:
            self.outcomes[strategy] = "grew too large"
        self.open.remove(strategy)
        return None

    def proved(self, certificate: Certificate) -> Verdict:
        count = len(certificate.steps)
        reason = f"The certificate has {count} step{'s' * (count != 1)}."
        if not count:
            reason = "Both sides expand to the same."
        if self.claim.is_conditional and self.refutation.is_possible:
            self.budget.work = _WORK_FOR_AN_INSTANCE
            with contextlib.suppress(OutOfWork, OutOfTime):
                self.refutation.find_any_instance()
            if not self.refutation.instances:
                reason += "\nIt may be vacuous: no matrices were found that meet its conditions."
        return replace(self.unknown, status="proved", reason=reason, certificate=certificate)

    def refuted(self, example: Counterexample) -> Verdict:
        reason = f"It fails at {example}." if example.sizes or example else "The two sides differ."
        if len(reason) > _LONGEST_EXAMPLE:
            reason = "It fails at the matrices in .counterexample."
        return replace(self.unknown, status="false", reason=reason, counterexample=example)

    def sampled(self) -> str:
        search = self.refutation
        if not search.is_possible:
            return f"No counterexample was sought, as a size exceeds {LARGEST_SIDE}: name it."
        if not search.instances:
            return f"None of {search.tries} exact draws met the hypotheses and had the inverses."
        sizes = f", with named sizes up to {search.largest}" if search.largest else ""
        return f"It holds for all {search.instances} exact draws that met its conditions{sizes}."
