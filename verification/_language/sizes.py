"""Sizes: positive integers, names, and sums of their multiples."""

import numbers
import re
from typing import Any, TypeAlias

import sympy

# An int, or a SymPy expression such as 4*n + 1.
Size: TypeAlias = Any
SizeLike: TypeAlias = int | str | sympy.Expr

_TERM = re.compile(r"\s*(?:(\d+)|(?:(\d+)\s*\*?\s*)?([^\W\d]\w*))\s*")


def named(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, integer=True, positive=True)


def as_size(value: SizeLike, *, allow_zero: bool = False) -> Size:
    """The one form in which equal sizes compare equal."""
    if isinstance(value, str):
        value = sum(_parsed(term, value) for term in value.split("+"))
    if isinstance(value, bool) or not isinstance(value, numbers.Integral | sympy.Expr):
        raise TypeError(f"a size is a name or an integer, not {value!r}")
    size = sum(count * (named(name) if name else 1) for name, count in terms(value).items())
    if size == 0 and not allow_zero:
        raise ValueError("a size must be at least 1, not 0")
    return size


def terms(size: Size) -> dict[str, int]:
    """The multiple of each name, in alphabetical order. The constant stands under ""."""
    counts: dict[str, int] = {}
    for term, count in sympy.expand(size).as_coefficients_dict().items():
        if not (count.is_Integer and count >= 0 and (term == 1 or type(term) is sympy.Symbol)):
            raise ValueError(f"a size is a sum of names and positive integers, not {size}")
        if count:
            name = "" if term == 1 else term.name
            counts[name] = counts.get(name, 0) + int(count)
    return dict(sorted(counts.items()))


def describe(shape: tuple[Size, ...]) -> str:
    sides = (f"({size})" if isinstance(size, sympy.Add) else str(size) for size in shape)
    return "×".join(sides) or "scalar"


def _parsed(term: str, whole: str) -> Size:
    if not (match := _TERM.fullmatch(term)):
        raise ValueError(f"a size is a name or a sum such as 'n', '4n' or 'n + 1', not {whole!r}")
    constant, count, name = match.groups()
    return int(constant) if constant else int(count or 1) * named(name)
