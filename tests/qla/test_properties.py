"""The algebra of ℜ, χ, the JRS projection, adjoints and norms, on matrices from Hypothesis."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays as real_arrays

import qla
from qla.testing import arrays, quaternions, sparse_arrays
from tests.qla.reference import assert_close, column, floats, quick, real

sizes = st.integers(1, 4)
m, k, n = (st.shared(sizes, key=name) for name in "mkn")


def matrices(*shape):
    return arrays(shape) | sparse_arrays(shape)


def real_matrices():
    shapes = st.tuples(m, n).map(lambda shape: (4 * shape[0], 4 * shape[1]))
    return real_arrays(float, shapes, elements=st.integers(-99, 99))


def dense(M):
    return M.toarray() if sp.issparse(M) else M


@pytest.mark.parametrize("represent", [qla.real_representation, qla.complex_representation])
@quick
@given(matrices(m, k), matrices(m, k), matrices(k, n))
def test_representations_are_homomorphisms(represent, A, B, C):
    a, b, c = (dense(represent(X)) for X in (A, B, C))
    assert np.array_equal(dense(represent(A + B)), a + b)
    assert np.array_equal(dense(represent(A.H)), a.conj().T)
    assert abs(dense(represent(A @ C)) - a @ c).max() <= 1e-14 * qla.norm(A) * qla.norm(C)


@quick
@given(matrices(m, n))
def test_representations_have_the_printed_layout_and_invert(A):
    R, first = qla.real_representation(A), qla.real_column(A)
    assert np.array_equal(dense(R), real(A))
    assert np.array_equal(dense(first), real(A)[:, : A.shape[1]])
    chi = qla.complex_representation(A)
    inverses = qla.from_real_representation, qla.from_real_column, qla.from_complex_representation
    for invert, M in zip(inverses, (R, first, chi), strict=True):
        assert type(invert(M)) is type(A)
        assert np.array_equal(floats(invert(M)), floats(A))


@quick
@given(matrices(m, n), arrays(n), arrays(n), arrays(m), quaternions())
def test_right_linearity_and_adjoint(A, x, y, z, q):
    size = qla.norm(A) * (qla.norm(x) * abs(q) + qla.norm(y))
    assert qla.norm(A @ (x * q + y) - (A @ x) * q - A @ y) <= 1e-14 * size
    gap = qla.inner(A @ x, z) - qla.inner(x, A.H @ z)
    assert abs(gap) <= 1e-14 * qla.norm(A) * qla.norm(x) * qla.norm(z)


@quick
@given(arrays(n), arrays(n), quaternions(), st.sampled_from([1, 1.5, 2, 3, np.inf]))
def test_inner_product_and_vector_norms(u, v, q, p):
    slack, size = 1 + 1e-14, qla.norm(u) * qla.norm(v)
    assert abs(qla.inner(u, v) - qla.asarray((real(v).T @ real(u))[:, 0])) <= 1e-14 * size
    assert abs(qla.inner(u * q, v) - qla.inner(u, v) * q) <= 1e-14 * size * abs(q)
    assert abs(qla.inner(u, v)) <= slack * size
    assert qla.norm(u + v, p) <= slack * (qla.norm(u, p) + qla.norm(v, p))
    assert_close(qla.norm(u * q, p), qla.norm(u, p) * abs(q))
    assert_close(qla.norm(u, p), np.linalg.norm(np.linalg.norm(floats(u), axis=1), p))
    assert_close(qla.norm(u), np.linalg.norm(column(u)))
    assert_close(qla.norm(u), np.linalg.norm(real(u), "fro") / 2)


@quick
@given(matrices(m, k), matrices(k, n))
def test_matrix_norms(A, B):
    moduli = np.linalg.norm(floats(A), axis=-1)
    assert_close(qla.norm(A, "fro"), np.linalg.norm(real(A)) / 2)
    assert_close(qla.norm(A, 2), np.linalg.norm(real(A), 2))
    for order in (1, np.inf):
        assert_close(qla.norm(A, order), np.linalg.norm(moduli, order))
    for order in (1, 2, np.inf, "fro"):
        assert qla.norm(A @ B, order) <= (1 + 1e-13) * qla.norm(A, order) * qla.norm(B, order)


@pytest.mark.parametrize("size", [1e-300, 1e-160, 1e160, 1e300])
def test_norms_neither_overflow_nor_underflow(size):
    A = qla.gallery.random_sparse((6, 5), density=0.5, rng=0)
    for X, orders in ((A, [None, 1, 2]), (A.toarray(), [2, np.inf]), (A[:, 1], [None, 3])):
        for order in orders:
            assert_close(qla.norm(X * size, order), qla.norm(X, order) * size)


@quick
@given(real_matrices(), matrices(m, n))
def test_the_jrs_projection_is_orthogonal_and_idempotent(M, A):
    P = qla.jrs_project(M)
    left, right = (qla.jrs_operators(size // 4) for size in M.shape)
    assert np.array_equal(P, (M + sum(U @ M @ V.T for U, V in zip(left, right, strict=True))) / 4)
    assert np.array_equal(qla.jrs_project(P), P)
    assert np.array_equal(qla.jrs_project(sp.csr_array(M)).toarray(), P)
    assert np.array_equal(real(qla.from_real_representation(M, check=False)), P)
    assert abs(np.vdot(M - P, real(A))) <= 1e-14 * np.linalg.norm(M) * qla.norm(A)
    assert qla.is_jrs_symmetric(M) == np.array_equal(M, P)
    assert qla.is_jrs_symmetric(qla.real_representation(A))


def test_jrs_operators_multiply_by_units_from_the_right():
    x = qla.gallery.random_dense(3, rng=0)
    for U, unit in zip(qla.jrs_operators(3), np.eye(4)[1:], strict=True):
        assert np.array_equal(U @ column(x), column(x * -unit))
        assert U.nnz == 12


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: qla.from_real_representation(np.diag([1, 2, 3, 4])), "not JRS-symmetric"),
        (lambda: qla.from_real_representation(np.full((4, 4), np.nan)), "not JRS-symmetric"),
        (lambda: qla.from_complex_representation(np.diag([1, 2])), "not of the form"),
        (lambda: qla.jrs_project(np.eye(6)), "4×4 equal blocks"),
        (lambda: qla.from_real_column(np.ones(6)), "equal blocks"),
        (lambda: qla.inner(qla.zeros(2), qla.zeros(3)), "equal shapes"),
        (lambda: qla.norm(qla.zeros(2), 0.5), "from 1 to inf"),
        (lambda: qla.norm(qla.eye(2), 3), "for a matrix"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()
