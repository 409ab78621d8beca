import numpy as np
import pytest

import qla
import verification as v

A, B, X = v.matrix("A", "n"), v.matrix("B", "n"), v.matrix("X", "n", "m")
M, Z = v.matrix("M", "4n", entries="real"), v.matrix("Z", "n", entries="complex")
q, t = v.scalar("q"), v.scalar("t", entries="real")


@pytest.mark.parametrize(
    ("function", "expression", "given"),
    [
        (lambda X: qla.real_representation(X), v.real_representation(X), []),
        (lambda X: qla.complex_representation(X), v.complex_representation(X), []),
        (lambda M: qla.jrs_project(M), v.jrs_project(M), []),
        (lambda A, q, t: t * (q * A.T.conj()) / q, t * (q * A.H) / q, []),
        (lambda A: A.diagonal().sum(), v.trace(A), []),
        (lambda A, X: qla.csr_array(A.H @ X), v.inv(A) @ X, [v.unitary(A)]),
        (lambda Z: np.linalg.pinv(Z @ Z, rtol=1e-5), v.pinv(Z @ Z), []),
        (lambda A, B, /: B @ A, A @ B, [(A @ B, B @ A)]),
    ],
    ids=lambda value: str(value) if isinstance(value, v.Expression) else "",
)
def test_right_code_passes(function, expression, given):
    v.assert_computes(function, expression, given, examples=12, max_size=2)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_arguments_may_be_listed_and_have_the_dtype(dtype):
    seen = []

    def solve(inverse, right):
        seen.append((inverse.dtype, right.shape))
        return inverse @ right

    v.assert_computes(solve, v.inv(A) @ X, arguments=[v.inv(A), X], dtype=dtype, examples=30)
    assert len(seen) == 30
    assert {kind for kind, _ in seen} == {np.dtype(dtype)}
    assert len({shape for _, shape in seen}) > 6


@pytest.mark.parametrize(
    ("function", "expression", "given", "words"),
    [
        (lambda A: A.H, v.inv(A), [], "the error is"),
        (lambda A: A.T, v.inv(A), [v.unitary(A)], "the error is"),
        (lambda A: A.astype(np.float32), A, [], "the error is"),
        (lambda A: A * np.nan, A, [], "the error is nan"),
        (lambda A: A * 0, A / 10**12, [], "the error is"),
        (lambda X: X.T, X, [], "its shape is"),
        (lambda Z: np.linalg.inv(Z), v.pinv(Z), [], "raises LinAlgError"),
    ],
)
def test_wrong_code_fails(function, expression, given, words):
    with pytest.raises(AssertionError, match=words):
        v.assert_computes(function, expression, given)


def test_a_failure_is_small_and_is_code_that_repeats_it():
    def swapped(A, B):
        product = B @ A
        A[...] = 0
        return product

    with pytest.raises(AssertionError) as caught:
        v.assert_computes(swapped, A @ B)
    code = "\n".join(str(caught.value).splitlines()[1:-1])
    a, b = eval(code, {"qla": qla, "swapped": lambda A, B: (A, B)})
    assert a.shape == (1, 1)
    assert np.count_nonzero(np.asarray(a)) == np.count_nonzero(np.asarray(b)) == 1
    assert qla.norm(a @ b - b @ a) == 2


@pytest.mark.parametrize(
    ("function", "options", "error", "words"),
    [
        (lambda matrix: matrix, {}, TypeError, "no symbol is named 'matrix'"),
        (lambda *args: args[0], {}, TypeError, "none of the symbols"),
        (lambda A: None, {}, TypeError, "must return an array"),
        (lambda A: A, {"given": [(A, A + v.identity("n"))]}, ValueError, "no matrices"),
        (lambda A: A, {"given": [(A, -A)]}, ValueError, "only zero matrices"),
        (lambda A: A, {"dtype": int}, ValueError, "float32 or float64"),
        (lambda A: A, {"examples": 0}, ValueError, "at least 1"),
    ],
)
def test_a_test_that_would_check_nothing_is_refused(function, options, error, words):
    with pytest.raises(error, match=words):
        v.assert_computes(function, A, **{"examples": 3} | options)
