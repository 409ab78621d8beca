"""Counterexamples, and their replay."""

from collections.abc import Iterator, Mapping

import qla

from .._budget import Budget, TooLarge
from .._language.claim import Claim
from .._language.expression import PARTS, Expression
from . import exact
from .evaluation import evaluate, shape_of
from .exact import ExactArray


class Counterexample(Mapping[str, ExactArray]):
    """Exact values that meet the hypotheses and break the claim, by the symbols' names.

    Attributes
    ----------
    sizes : dict
        The value of each named size.
    """

    def __init__(self, values: Mapping[str, ExactArray], sizes: Mapping[str, int]) -> None:
        self._values, self.sizes = dict(values), dict(sizes)

    def arrays(self) -> dict[str, qla.QuaternionArray]:
        """The values as qla arrays, rounded to float64."""
        return {name: qla.asarray(value) for name, value in self.items()}

    def __getitem__(self, key: str | Expression) -> ExactArray:
        is_symbol = isinstance(key, Expression) and key.op == "symbol"
        return self._values[key.data if is_symbol else key]  # type: ignore[union-attr, index]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return ", ".join(f"{name} = {x}" for name, x in (*self.sizes.items(), *self.items()))


Counterexample.__module__ = "verification"


def refutes(example: Counterexample, claim: Claim, budget: Budget) -> bool:
    """Whether the values are of the declared kinds, meet the hypotheses, and part the two sides."""
    sizes = [example.sizes.get(name) for name in claim.size_names]
    if not all(isinstance(size, int) and size >= 1 for size in sizes):
        return False
    lengths, known = claim.lengths(example.sizes), {}
    for name, symbol in claim.symbols.items():
        if not isinstance(value := example.get(name), ExactArray):
            return False
        top, _ = exact.fraction(value)
        if top.shape != (4, *(lengths[size] for size in symbol.shape)):
            return False
        if top[PARTS[symbol.entries] :].any() or not all(isinstance(x, int) for x in top.flat):
            return False
        known[symbol] = exact.reshaped(value, shape_of(symbol, lengths))
    try:
        values = evaluate(claim.nodes, known, lengths, budget)
    except (ZeroDivisionError, TooLarge):
        return False
    holds = all(values[left] == values[right] for left, right in claim.given)
    return holds and values[claim.left] != values[claim.right]
