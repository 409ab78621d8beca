"""The exact values of expressions."""

from collections.abc import Iterable, Mapping

import numpy as np

from .._budget import Budget
from .._language.expression import Expression
from .._language.sizes import Size
from .._language.traversal import operands
from . import exact
from .exact import ExactArray

Values = dict[Expression, ExactArray]


def evaluate(
    nodes: Iterable[Expression], known: Values, lengths: Mapping[Size, int], budget: Budget
) -> Values:
    """`known`, and the value of each of `nodes`, which come after their operands. Scalars are 1×1.

    Raises ZeroDivisionError if an inverse does not exist.
    """
    values = dict(known)
    for each in nodes:
        if each not in values:
            shape = shape_of(each, lengths)
            budget.spend(8 + shape[0] * shape[1] / 4)
            values[each] = _value(each, [values[arg] for arg in operands(each)], shape, budget)
    return values


def shape_of(expression: Expression, lengths: Mapping[Size, int]) -> tuple[int, int]:
    if not expression.shape:
        return 1, 1
    return lengths[expression.shape[0]], lengths[expression.shape[1]]


def _value(
    expression: Expression, args: list[ExactArray], shape: tuple[int, int], budget: Budget
) -> ExactArray:
    match expression.op:
        case "number":
            return exact.number(expression.data)
        case "identity":
            return exact.identity(shape[0])
        case "zero":
            return exact.real(np.zeros(shape, int))
        case "shown":
            return args[0]
        case "add" | "subtract":
            return exact.add(args[0], args[1], 1 if expression.op == "add" else -1)
        case "negate":
            return exact.negate(args[0])
        case "matmul" | "scale":
            return exact.product(args[0], args[1], budget, scale=expression.op == "scale")
        case "H":
            return exact.adjoint(args[0])
        case "T":
            return exact.transpose(args[0])
        case "conj":
            return exact.conjugate(args[0])
        case "part":
            return exact.part(args[0], expression.data)
        case "trace":
            return exact.trace(args[0])
        case "inv":
            return exact.inverse(args[0], budget)
        case "pinv":
            return exact.pseudoinverse(args[0], budget)
        case "block":
            across = expression.data
            return exact.block([args[n : n + across] for n in range(0, len(args), across)])
    raise ValueError(f"{expression} has no value")
