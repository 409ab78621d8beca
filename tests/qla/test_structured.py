"""Triangles, packed factors, and Toeplitz and circulant operators."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import LinAlgError

import qla
from qla.gallery import random_dense, random_sparse
from tests.qla.linalg.scaled import grades
from tests.qla.reference import assert_close, floats, real

A = random_sparse((20, 20), density=0.3, rng=0) + qla.diags(4 * random_dense(20, rng=1))
B = random_dense((20, 6), rng=2)


def by_parts(function, *operands):
    return np.stack([function(*(floats(a)[..., p] for a in operands)) for p in range(4)], axis=-1)


@pytest.mark.parametrize("k", [-30, -2, 0, 3])
def test_triangles(k):
    assert np.array_equal(floats(qla.tril(A[:15], k)), by_parts(lambda a: np.tril(a, k), A[:15]))
    assert np.array_equal(floats(qla.triu(A[:15], k)), by_parts(lambda a: np.triu(a, k), A[:15]))


@pytest.mark.parametrize("lower", [True, False])
def test_sparse_substitution(lower):
    T, strict = (qla.tril(A), qla.tril(A, -1)) if lower else (qla.triu(A), qla.triu(A, 1))
    assert_close(real(qla.spsolve_triangular(T, B, lower)), np.linalg.solve(real(T), real(B)))
    x = qla.spsolve_triangular(T, B[:, 0], lower, unit_diagonal=True)
    assert_close(strict @ x + x, B[:, 0], 1e-11)
    with pytest.raises(LinAlgError, match="triangular: pass lower"):
        qla.spsolve_triangular(T, B, not lower)
    with pytest.raises(LinAlgError, match="zero in row 0"):
        qla.spsolve_triangular(strict, B, lower)


@pytest.mark.parametrize("span", [1, 1e100])
def test_lu_solve(span):
    a, d = random_dense((20, 20), rng=0), qla.from_parts(grades(span, 20))[:, None]
    factors = qla.lu_factor(d * a)
    assert_close(real(qla.lu_solve(factors, d * B)), np.linalg.solve(real(a), real(B)), 1e-12)
    assert_close(real(d * qla.lu_solve(factors, B, 2)), np.linalg.solve(real(a).T, real(B)), 1e-12)


def test_packed_factors_mean_what_scipys_do():
    a, b = np.random.default_rng(0).normal(size=(9, 9)), np.arange(9.0)
    lu, piv = qla.lu_factor(qla.from_parts(a))
    assert_close(a @ scipy.linalg.lu_solve((floats(lu)[..., 0], piv), b), b)
    for factors, trans, words in [((lu, piv), 1, "trans"), ((lu, piv + 1), 0, "piv")]:
        with pytest.raises(ValueError, match=words):
            qla.lu_solve(factors, qla.from_parts(b), trans)
    with pytest.raises(LinAlgError, match="singular"):
        qla.lu_factor(np.ones((3, 3, 4)))


@pytest.mark.parametrize(("m", "n"), [(1, 1), (4, 4), (7, 3), (1, 5), (5, 20)])
def test_toeplitz_and_circulant(m, n):
    c, r = B[:m, 0], B[:n, 1]
    for operator, expected in [
        (qla.toeplitz_operator(c, r), by_parts(scipy.linalg.toeplitz, c, r)),
        (qla.toeplitz_operator(c), by_parts(scipy.linalg.toeplitz, c, c.conj())),
        (qla.circulant_operator(c), by_parts(scipy.linalg.circulant, c)),
    ]:
        x, y = B[: operator.shape[1]], B[:m]
        assert_close(real(operator @ x), real(expected) @ real(x))
        assert_close(real(pickle.loads(pickle.dumps(operator)).H @ y), real(expected).T @ real(y))
    with pytest.raises(ValueError, match="c must be a vector"):
        qla.circulant_operator(B)
