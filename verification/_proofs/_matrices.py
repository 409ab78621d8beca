"""Notation for the proofs about matrices with shapes."""

from collections.abc import Sequence
from dataclasses import dataclass

from qla._kernels import algebra

from .._language.expression import Expression
from .._language.functions import block, i, j, k, matrix, trace


@dataclass(frozen=True)
class _Part:
    """qla's formula writes * for the product of two parts."""

    value: Expression

    def __mul__(self, other: "_Part") -> Expression:
        return self.value @ other.value


def joined(parts: Sequence[Expression]) -> Expression:
    w, x, y, z = parts
    return w + x * i + y * j + z * k


def hamilton(a: Expression, b: Expression) -> Expression:
    """The product, as qla computes it from the parts."""
    return joined(algebra.hamilton(*([_Part(part) for part in each.parts] for each in (a, b))))


def column(parts: Sequence[Expression]) -> Expression:
    return block([[part] for part in parts])


def real_blocks(name: str, count: int, rows: str, columns: str) -> list[list[Expression]]:
    places = range(1, count + 1)
    return [
        [matrix(f"{name}{r}{c}", rows, columns, entries="real") for c in places] for r in places
    ]


def squared_norm(a: Expression) -> Expression:
    """‖A‖², in the Frobenius norm."""
    return trace(a.H @ a)
