"""Expressions as text and as LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import sympy

from .traversal import walk

if TYPE_CHECKING:
    from .expression import Expression

TEXT, LATEX = 0, 1
SUM, PRODUCT, POWER, ATOM = range(4)
# Shared parts can make an expression exponentially longer in print than in memory.
_LONGEST = 20_000

# Text, LaTeX, how tightly the result binds, and how tightly each operand must.
_FORMS = {
    "add": ("{0} + {1}", "{0} + {1}", SUM, [SUM, PRODUCT]),
    "subtract": ("{0} − {1}", "{0} - {1}", SUM, [SUM, PRODUCT]),
    "negate": ("−{0}", "-{0}", SUM, [PRODUCT]),
    "matmul": ("{0}·{1}", "{0} {1}", PRODUCT, [PRODUCT, PRODUCT]),
    "scale": ("{0}·{1}", r"{0} \cdot {1}", PRODUCT, [PRODUCT, PRODUCT]),
    "divide": ("{0}/{1}", "{0} / {1}", PRODUCT, [PRODUCT, POWER]),
    "power": ("{0}^{detail}", "{{{0}}}^{{{detail}}}", POWER, [ATOM]),
    "H": ("{0}ᴴ", r"{{{0}}}^{{\mathsf{{H}}}}", POWER, [ATOM]),
    "T": ("{0}ᵀ", r"{{{0}}}^{{\mathsf{{T}}}}", POWER, [ATOM]),
    "inv": ("{0}⁻¹", "{{{0}}}^{{-1}}", POWER, [ATOM]),
    "pinv": ("{0}⁺", "{{{0}}}^{{+}}", POWER, [ATOM]),
    "involution": ("{0}^{detail}", r"{{{0}}}^{{\mathbf{{{detail}}}}}", POWER, [ATOM]),
    "conj": ("conj({0})", r"\overline{{{0}}}", ATOM, [SUM]),
    "real": ("Re({0})", r"\operatorname{{Re}}\left({0}\right)", ATOM, [SUM]),
    "part": ("Im_{detail}({0})", r"\operatorname{{Im}}_{detail}\left({0}\right)", ATOM, [SUM]),
    "trace": ("tr({0})", r"\operatorname{{tr}}\left({0}\right)", ATOM, [SUM]),
    "ℜ": ("ℜ({0})", r"\Re\left({0}\right)", ATOM, [SUM]),
    "χ": ("χ({0})", r"\chi\left({0}\right)", ATOM, [SUM]),
    "project": ("jrs({0})", r"\operatorname{{jrs}}\left({0}\right)", ATOM, [SUM]),
    "jrs": ("{detail}4", "{detail}_4", ATOM, []),
    "slice": ("{0}[{detail}]", r"{0}\left[{detail}\right]", ATOM, [ATOM]),
    "identity": ("I", "I_{{{detail}}}", ATOM, []),
    "zero": ("0", "0", ATOM, []),
}


def text(expression: Expression) -> str:
    return _render(expression, TEXT)


def latex(expression: Expression) -> str:
    return _render(expression, LATEX)


def name(symbol: str, style: int) -> str:
    return sympy.latex(sympy.Symbol(symbol)) if style == LATEX else symbol


def quaternion(parts: Sequence[Fraction], style: int) -> str:
    written = ""
    for part, unit in zip(parts, ("", "i", "j", "k"), strict=True):
        if not part:
            continue
        top, bottom = abs(part.numerator), part.denominator
        unit = rf"\mathbf{{{unit}}}" if unit and style == LATEX else unit
        term = unit if unit and top == 1 else f"{top}{unit}"
        if bottom != 1:
            term = rf"\frac{{{term}}}{{{bottom}}}" if style == LATEX else f"{term}/{bottom}"
        sign = "+" if part > 0 else "−-"[style]
        written += f" {sign} {term}" if written else f"{sign}{term}".lstrip("+")
    return written or "0"


def grid(rows: Sequence[Sequence[str]], style: int) -> str:
    if style == LATEX:
        return r"\begin{bmatrix}" + r" \\ ".join(map(" & ".join, rows)) + r"\end{bmatrix}"
    return "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"


def _visible(expression: Expression) -> Sequence[Expression]:
    return expression.args[1:] if expression.op == "shown" else expression.args


def _render(root: Expression, style: int) -> str:
    done: dict[Expression, tuple[str, int]] = {}
    for expression in walk([root], _visible):
        written, binding = _one(expression, [done[arg] for arg in _visible(expression)], style)
        done[expression] = (written, binding) if len(written) < _LONGEST else ("…", ATOM)
    return done[root][0]


def _one(expression: Expression, args: list[tuple[str, int]], style: int) -> tuple[str, int]:
    form, detail = expression.data if expression.op == "shown" else (expression.op, expression.data)
    match form:
        case "symbol":
            return name(detail, style), ATOM
        case "size":
            return name(detail.name, style), ATOM
        case "number":
            written = quaternion(detail, style)
            if " " in written or min(detail) < 0:
                return written, SUM
            return written, ATOM if sum(detail) == 1 or written.isdigit() else PRODUCT
        case "block":
            cells = [written for written, _ in args]
            return grid([cells[n : n + detail] for n in range(0, len(cells), detail)], style), ATOM
        case "part":
            form, detail = "part" if detail else "real", " ijk"[detail]
        case "identity":
            detail = sympy.latex(expression.shape[0])
        case "slice":
            detail = ", ".join(f"{start}:{stop}" for start, stop in detail)
    *templates, binding, needs = _FORMS[form]
    brackets = r"\left({}\right)" if style == LATEX else "({})"
    operands = [
        written if bound >= need else brackets.format(written)
        for (written, bound), need in zip(args, needs, strict=True)
    ]
    return str(templates[style]).format(*operands, detail=detail), binding
