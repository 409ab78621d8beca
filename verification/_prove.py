"""Asserting identities, and bringing the product's floating-point constants into exact form."""

import numbers
from typing import Any

import numpy as np
import sympy

from ._decide import decide
from ._language.claim import Hypotheses
from ._language.expression import Expression
from ._operators import as_matrix, expand
from ._shaping import shaped


class ProofError(AssertionError):
    """A claim is false, or could not be shown. The message says which."""


def prove_equal(left: Any, right: Any, given: Hypotheses = ()) -> None:
    """Show that two sides are equal for all values of the symbols, or raise.

    Expressions made from `matrix` go to `decide`. SymPy's expressions, and matrices of them, are
    expanded, which decides every polynomial identity. If inverses of operators remain, each
    operator gets the most general shape that the entry allows, and `decide` is asked.
    A matrix may be compared with a plain 0. Floats are refused: they have already been rounded.

    Raises
    ------
    ProofError
        Naming the first entry that differs, and by what, or that it could not be decided.

    Examples
    --------
    >>> from verification import operators
    >>> A, B = operators("A B")
    >>> prove_equal((A + B) ** 2, A**2 + A * B + B * A + B**2)
    >>> prove_equal(A * B, B * A)
    Traceback (most recent call last):
    verification.ProofError: the two sides differ by A*B - B*A
    """
    if isinstance(left, Expression) or isinstance(right, Expression):
        if not (verdict := decide(left, right, given)):
            raise ProofError(str(verdict))
        return
    if given:
        raise TypeError("hypotheses need symbols with shapes: make them with matrix()")
    first, second = as_matrix(left), as_matrix(right)
    if _is_plain_zero(right) or _is_plain_zero(left):
        first = second if _is_plain_zero(left) else first
        second = sympy.zeros(*first.shape)
    if first.shape != second.shape:
        first, second = _explicit(first), _explicit(second)
    if first.shape != second.shape:
        raise ProofError(f"the two sides have shapes {first.shape} and {second.shape}")
    if first.has(sympy.Float) or second.has(sympy.Float):
        raise TypeError("a proof needs exact numbers: write sympy.Rational(1, 2) for 0.5")
    for index in np.ndindex(first.shape):
        where = f" in entry {index}" if len(first) > 1 else ""
        _prove_entry(first[index], second[index], where)


def require(condition: Any, what: str) -> None:
    """Fail unless SymPy has decided that `condition` is true."""
    if condition is not True and condition is not sympy.true:
        raise ProofError(f"could not show that {what}")


def exact(values: Any) -> sympy.Matrix:
    """A float matrix whose entries are ± square roots of small fractions, in exact form."""

    def recognise(value: float) -> sympy.Expr:
        square = sympy.Rational(value**2).limit_denominator(1000)
        number = int(np.sign(value)) * sympy.sqrt(square)
        require(abs(float(number) - value) < 1e-15, f"{value} is the root of a small fraction")
        return number

    return sympy.Matrix([[recognise(float(value)) for value in row] for row in values])


def _explicit(matrix: sympy.Matrix) -> sympy.Matrix:
    """The entries of a lone matrix expression, to set beside those of an explicit matrix."""
    is_lone = len(matrix) == 1 and isinstance(matrix[0], sympy.MatrixExpr)
    return as_matrix(matrix[0].as_explicit()) if is_lone else matrix


def _prove_entry(left: sympy.Expr, right: sympy.Expr, where: str) -> None:
    both = sympy.Tuple(left, right)
    if both.has(sympy.nan, sympy.zoo):
        raise ProofError(f"a side is infinite or undefined{where}")
    if any(isinstance(side, sympy.MatrixExpr) for side in both) or both.has(sympy.Trace):
        _prove_with_shapes(*shaped(left, right), where)
        return
    ours, theirs = expand(left), expand(right)
    expanded = ((w, sympy.expand(ours.get(w, 0) - theirs.get(w, 0))) for w in ours | theirs)
    simplified = ((w, c if _is_polynomial(c) else sympy.simplify(c)) for w, c in expanded)
    rest = {word: coefficient for word, coefficient in simplified if not coefficient.is_zero}
    if not rest:
        return
    difference = sympy.Add(*(c * sympy.Mul(*word) for word, c in rest.items()))
    factors = {f.args[0] if isinstance(f, sympy.adjoint) else f for word in rest for f in word}
    if all(factor.is_Symbol for factor in factors):
        if any(_is_polynomial(c) or c.equals(0) is False for c in rest.values()):
            raise ProofError(f"the two sides differ{where} by {difference}")
    else:
        try:
            sides = shaped(left, right)
        except TypeError:
            pass
        else:
            _prove_with_shapes(*sides, where)
            return
    raise ProofError(f"could not decide{where} whether {difference} is zero")


def _prove_with_shapes(left: Expression, right: Expression, where: str) -> None:
    if left.shape != right.shape and left.shape and right.shape:
        raise ProofError(f"the two sides have shapes {left.shape} and {right.shape}{where}")
    verdict = decide(left, right)
    if verdict.status == "false":
        raise ProofError(f"the two sides differ{where}. {verdict.reason}")
    if verdict.status == "unknown":
        raise ProofError(f"could not decide{where}. {verdict.reason}")


def _is_polynomial(scalar: sympy.Expr) -> bool:
    """Whether it is a rational polynomial, which is zero only if it expands to 0."""
    return all(
        each.is_Add
        or each.is_Mul
        or each.is_Symbol
        or each.is_Rational
        or (each.is_Pow and each.exp.is_Integer and each.exp > 0)
        for each in sympy.preorder_traversal(scalar)
    )


def _is_plain_zero(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and value == 0


ProofError.__module__ = "verification"
