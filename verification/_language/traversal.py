"""Visiting expressions without recursion, as a sum built in a loop is thousands deep."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .expression import Expression


def operands(expression: Expression) -> Sequence[Expression]:
    """What its value is computed from."""
    return expression.args[:1] if expression.op == "shown" else expression.args


def walk(
    roots: Iterable[Expression],
    children: Callable[[Expression], Sequence[Expression]] = operands,
) -> list[Expression]:
    """Each subexpression once, from left to right, and after its own."""
    done: dict[Expression, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        expression, ready = stack.pop()
        if ready:
            done[expression] = None
        elif expression not in done:
            stack.append((expression, True))
            stack.extend((child, False) for child in reversed(children(expression)))
    return list(done)
