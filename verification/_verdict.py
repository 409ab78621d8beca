"""The answer to a claim."""

from dataclasses import dataclass
from typing import Literal

from ._budget import Budget
from ._checker import exact
from ._checker.certificate import Certificate, proves
from ._checker.counterexample import Counterexample, refutes
from ._language import printing
from ._language.claim import Claim, Equation
from ._language.expression import Expression


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `decide` found.

    Attributes
    ----------
    status : {"proved", "false", "unknown"}
    left, right, given
        The claim.
    reason : str
        How it was decided, or what was tried.
    certificate : Certificate or None
        The proof.
    counterexample : Counterexample or None
        The values at which the claim is false.
    """

    status: Literal["proved", "false", "unknown"]
    left: Expression
    right: Expression
    given: tuple[Equation, ...]
    reason: str
    certificate: Certificate | None = None
    counterexample: Counterexample | None = None

    def check(self) -> bool:
        """Replay the certificate or the counterexample exactly. An unknown claim gives False."""
        claim = Claim(self.left, self.right, self.given)
        if self.status == "proved" and self.certificate is not None:
            return proves(self.certificate, claim, Budget())
        if self.status == "false" and self.counterexample is not None:
            return refutes(self.counterexample, claim, Budget())
        return False

    def __bool__(self) -> bool:
        """Whether the claim was proved, so that `assert decide(left, right)` means what it says."""
        return self.status == "proved"

    def __repr__(self) -> str:
        lines = [f"{self.status}: {self.left} = {self.right}"]
        if self.given:
            lines.append("given " + ", ".join(f"{left} = {right}" for left, right in self.given))
        return "\n  ".join([*lines, *self.reason.splitlines()])

    def _repr_markdown_(self) -> str:
        def equation(left: Expression, right: Expression) -> str:
            return f"${printing.latex(left)} = {printing.latex(right)}$"

        claim = f"**{self.status}**: {equation(self.left, self.right)}"
        if self.given:
            claim += ", given " + ", ".join(equation(*pair) for pair in self.given)
        if not self.counterexample:
            return "\n\n".join([claim, *self.reason.splitlines()])
        values = {name: str(size) for name, size in self.counterexample.sizes.items()}
        values |= {n: exact.written(x, printing.LATEX) for n, x in self.counterexample.items()}
        listed = (f"${printing.name(name, printing.LATEX)} = {x}$" for name, x in values.items())
        return f"{claim}\n\nIt fails at {', '.join(listed)}."


Verdict.__module__ = "verification"
