"""An equation under hypotheses."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TypeAlias

from .expression import Expression, Operand, alike
from .sizes import Size, describe, terms
from .traversal import walk

Equation: TypeAlias = tuple[Expression, Expression]
Hypotheses: TypeAlias = Iterable[tuple[Operand, Operand]]


class Claim:
    """left = right, wherever the equations `given` hold and the inverses in any of them exist."""

    def __init__(self, left: Operand, right: Operand, given: Hypotheses = ()) -> None:
        self.left, self.right = alike(left, right, "compare")
        if isinstance(given, Expression) or not isinstance(given, Iterable):
            raise TypeError("given is a list of pairs, as in given=[(A.H, A)]")
        self.given = tuple(map(_equation, given))
        self.nodes = walk([*(side for pair in self.given for side in pair), self.left, self.right])
        self.symbols: dict[str, Expression] = {}
        for each in self.nodes:
            if each.op == "symbol" and self.symbols.setdefault(each.data, each) is not each:
                kinds = (
                    f"{s.entries} {describe(s.shape)}" for s in (self.symbols[each.data], each)
                )
                raise ValueError(f"two symbols are named {each.data!r}: {' and '.join(kinds)}")

    @cached_property
    def sizes(self) -> dict[Size, dict[str, int]]:
        """Each size that occurs, with its terms."""
        distinct = dict.fromkeys(size for each in self.nodes for size in each.shape)
        return {size: terms(size) for size in distinct}

    @cached_property
    def size_names(self) -> list[str]:
        return sorted({name for counts in self.sizes.values() for name in counts if name})

    @cached_property
    def inverses(self) -> list[Expression]:
        """The inverses and pseudoinverses of all but plain numbers."""
        inverses = (each for each in self.nodes if each.op in ("inv", "pinv"))
        return [each for each in inverses if each.args[0].op != "number"]

    @property
    def is_conditional(self) -> bool:
        return bool(self.given) or any(each.op == "inv" for each in self.inverses)

    def lengths(self, named: dict[str, int]) -> dict[Size, int]:
        """The value of each size, when the names have these values."""
        return {
            size: sum(count * (named[name] if name else 1) for name, count in counts.items())
            for size, counts in self.sizes.items()
        }


def _equation(pair: object) -> Equation:
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise TypeError(
            "a hypothesis is a pair (left, right), and given is a list of them, "
            f"as in given=[(A.H, A)] or given=[hermitian(A)]; got {pair!r}"
        )
    return alike(pair[0], pair[1], "equate")
