import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qla
import verification as v

A, B, X = v.matrix("A", "n"), v.matrix("B", "n"), v.matrix("X", "n", "m")
q = v.scalar("q")
n, m = X.shape


def test_shapes_and_entries():
    assert (X.H @ A @ X).shape == (m, m)
    assert v.matrix("M", "2n + 1 + m", "3").shape == (2 * n + m + 1, 3)
    assert v.matrix("A", sympy.Symbol("n"), n) is A
    assert v.real_representation(X).shape == (4 * n, 4 * m)
    assert v.block([[A, X]])[:, n:].shape == (n, m)
    assert (q * v.trace(A)).shape == ()
    kinds = [each.entries for each in (X.real, v.complex_representation(X), X.real * v.j)]
    assert kinds == ["real", "complex", "quaternion"]


@pytest.mark.parametrize(
    "half",
    [0.5, np.float32(0.5), Fraction(1, 2), sympy.Rational(1, 2), qla.asarray([0.5, 0, 0, 0])],
    ids=repr,
)
def test_exact_numbers_of_any_type_scale(half):
    assert v.decide(half * A + A * half, A)


def test_units_and_sizes_are_scalars():
    for unit in 1j, sympy.I, sympy.Quaternion(0, 1, 0, 0):
        assert v.decide(A * unit, A * v.i)
    assert v.decide(v.trace(v.identity("2n + 1")) * A, (2 * n + 1) * A)
    assert v.decide(q**3 * q**-2, q)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: X @ A, ValueError, r"multiply X \(n×m\) by A \(n×n\)"),
        (lambda: A + X, ValueError, "cannot add"),
        (lambda: A - 1, ValueError, r"identity\(\)"),
        (lambda: q @ A, ValueError, "two matrices"),
        (lambda: A * B, TypeError, "write @"),
        (lambda: A / B, TypeError, "scalar divisor"),
        (lambda: A / 0, ZeroDivisionError, "by 0"),
        (lambda: A**2, TypeError, "each entry"),
        (lambda: 0.1 * A, TypeError, "exact"),
        (lambda: A * float("nan"), TypeError, "exact"),
        (lambda: A * sympy.sqrt(2), TypeError, "exact"),
        (lambda: A * sympy.Symbol("t"), TypeError, r"scalar\(\)"),
        (lambda: A @ np.eye(2), TypeError, "not ndarray"),
        (lambda: v.inv(X), ValueError, "square"),
        (lambda: v.trace(X), ValueError, "square"),
        (lambda: v.unitary(X), ValueError, "orthonormal columns"),
        (lambda: v.hermitian(A, "x"), ValueError, "about 'i'"),
        (lambda: v.jrs_symmetric(v.matrix("M", "4n")), ValueError, "real matrix"),
        (lambda: v.jrs_project(A.real), ValueError, "4×4 equal blocks"),
        (lambda: v.block([[A], [X]]), ValueError, "column 0 has blocks of widths"),
        (lambda: v.block([[A, 0]]), ValueError, "column 1 has no size"),
        (lambda: v.block([A, B]), TypeError, "list of rows"),
        (lambda: A[:m, :], ValueError, "exceed n"),
        (lambda: A[0, 0], TypeError, "two slices"),
        (lambda: v.matrix("A", 0), ValueError, "at least 1"),
        (lambda: v.matrix("A", -2), ValueError, "positive"),
        (lambda: v.matrix("A", 2.0), TypeError, "name or an integer"),
        (lambda: v.matrix("A", "n - 1"), ValueError, "such as"),
        (lambda: v.matrix("A", n * m), ValueError, "sum of names"),
        (lambda: v.matrix("A", "n", entries="octonion"), ValueError, "entries are"),
        (lambda: bool(A), TypeError, "decide"),
        (lambda: v.decide(A, X), ValueError, "cannot compare"),
        (lambda: v.decide("A", "A"), TypeError, "not str"),
        (lambda: v.decide(A, v.matrix("A", "n", entries="real")), ValueError, "two symbols"),
        (lambda: v.decide(A, B, given=[A.H == A]), TypeError, "is a pair"),
        (lambda: v.decide(A, B, given=v.hermitian(A)), TypeError, "list of them"),
        (lambda: v.decide(A, B, timeout=0), ValueError, "positive"),
    ],
)
def test_mistakes_are_named_where_they_are_written(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (v.inv(A + B).H @ v.pinv(X.T).conj(), "((A + B)⁻¹)ᴴ·conj((Xᵀ)⁺)"),
        (A - (B - A) @ -B, "A − (B − A)·(−B)"),
        ((1 - 2j) * A / (2 * q), "(1 − 2i)·A/(2·q)"),
        (v.involution(A @ B, "j").real, "Re((A·B)^j)"),
        (v.block([[v.real_representation(A), v.zeros("4n", 1)]]), "[[ℜ(A), 0]]"),
    ],
)
def test_text(expression, text):
    assert repr(expression) == text


def test_notebooks_get_latex():
    alpha = v.scalar("alpha_1")
    assert v.inv(alpha * A)._repr_latex_() == r"${\left(\alpha_{1} \cdot A\right)}^{-1}$"
    shown = v.decide(A / 2, v.identity("n") / 2)._repr_markdown_()
    assert shown.startswith("**false**: $A / 2 = I_{n} / 2$")
    assert r"$A = \begin{bmatrix}0\end{bmatrix}$" in shown


def test_verdicts_pickle_under_public_names():
    for verdict in v.decide(v.inv(A @ B), v.inv(B) @ v.inv(A)), v.decide(A @ B, B @ A):
        stored = pickle.dumps(verdict)
        assert b"verification._" not in stored
        assert pickle.loads(stored) == copy.deepcopy(verdict) == verdict
        assert pickle.loads(stored).check()


def test_a_sum_built_in_a_loop_needs_no_deep_stack():
    total = sum([A] * 3000)
    assert v.decide(total, 3000 * A)
    assert repr(total).startswith("A + A + ")
