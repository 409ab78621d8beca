"""Stacks of matrices, each checked against NumPy on its real representation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from numpy.linalg import LinAlgError

import qla
from qla.testing import arrays
from tests.qla.linalg import cases
from tests.qla.linalg.cases import assert_orthonormal, assert_small, assert_upper, random, real
from tests.qla.reference import quick

SIZES = st.integers(1, 6)
SEEDS = st.integers(0, 99)
STACKS = mutually_broadcastable_shapes(num_shapes=2, max_dims=2, max_side=6)


def definite(*shape, seed=0):
    a = qla.asarray(random(*shape, shape[-1], seed=seed))
    return a @ a.H + qla.from_parts(np.eye(shape[-1]))


def each(stack, *arrays):
    """The matrices of the arrays, broadcast to one stack."""
    floats = [np.broadcast_to(np.asarray(a), (*stack, *np.asarray(a).shape[-3:])) for a in arrays]
    return [[a[index] for a in floats] for index in np.ndindex(stack)]


@quick
@given(STACKS, SIZES, SIZES, SIZES, SEEDS)
def test_products_broadcast(stacks, m, k, n, seed):
    left, right = stacks.input_shapes
    A, B = qla.asarray(random(*left, m, k, seed=seed)), qla.asarray(random(*right, k, n))
    assert (A @ B).shape == (*stacks.result_shape, m, n)
    for a, b, c in each(stacks.result_shape, A, B, A @ B):
        assert_small(real(c) - real(a) @ real(b), 10.0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("sizes", [(3, 5, 7), (1, 1, 1), (2, 0, 3), (50, 49, 51)], ids=str)
def test_many_products(sizes, dtype):
    m, k, n = sizes
    A, B = (qla.asarray(x, dtype) for x in (random(5, 1, k, m), random(4, k, n, seed=1)))
    C = A.H @ B
    assert C.dtype == dtype
    for a, b, c in each((5, 4), A, B, C):
        assert_small(real(c) - real(a).T @ real(b), 30.0, eps=np.finfo(dtype).eps)


@quick
@given(STACKS, SIZES, SIZES, SEEDS)
def test_solve_broadcasts(stacks, n, k, seed):
    left, right = stacks.input_shapes
    A, B = random(*left, n, n, seed=seed), random(*right, n, k, seed=100)
    X = qla.solve(A, B)
    assert X.shape == (*stacks.result_shape, n, k)
    for a, b, x in each(stacks.result_shape, A, B, X):
        assert_small(real(a) @ real(x) - real(b), np.linalg.norm(a) * np.linalg.norm(x))


def test_one_vector_for_a_stack_and_the_inverse():
    A, b = qla.asarray(random(5, 3, 3)), qla.asarray(random(3, seed=1))
    assert np.allclose(qla.solve(A, b), qla.inv(A) @ b)
    assert np.allclose(A @ qla.inv(A), np.eye(3))
    with pytest.raises(ValueError, match=r"b\[\.\.\., None\]"):
        qla.solve(A, random(5, 3))


@pytest.mark.parametrize("shape", [(1, 1), (5, 3), (3, 5), (45, 6), (66, 68)], ids=str)
def test_hard_matrices_side_by_side(shape):
    A = np.array(list(cases.rectangular_cases(*shape).values()))[:: 1 if max(shape) < 60 else 6]
    for a, q, r, u, s, vh in zip(A, *qla.qr(A), *qla.svd(A), strict=True):
        assert_small(real(q) @ real(r) - real(a), real(a))
        assert_upper(r)
        assert (r.diagonal().real >= 0).all()
        assert_small(real(u[:, : len(s)]) @ cases.diagonal(s) @ real(vh[: len(s)]) - real(a), s[0])
        for unitary in (q, u, vh):
            assert_orthonormal(unitary)


@pytest.mark.parametrize("n", [1, 2, 16])
def test_hard_hermitian_matrices_side_by_side(n):
    A = np.array(list(cases.hermitian_cases(n).values()))
    for a, w, v, alone in zip(A, *qla.eigh(A), qla.eigvalsh(A), strict=True):
        assert_small(real(a) @ real(v) - real(v) @ cases.diagonal(w), real(a))
        assert_small(alone - np.linalg.eigvalsh(real(a))[::4], real(a))
        assert_orthonormal(v)


@quick
@given(mutually_broadcastable_shapes(num_shapes=2, max_dims=2, max_side=3), SIZES, st.data())
def test_cholesky_and_the_generalised_problem(stacks, n, data):
    kinds = (arrays((*stack, n, n), structure="positive definite") for stack in stacks.input_shapes)
    drawn = (np.asarray(data.draw(kind)) for kind in kinds)
    A, B = (qla.asarray(a / abs(a).max(axis=(-3, -2, -1), keepdims=True)) for a in drawn)
    w, V = qla.eigh(A, B, subset_by_index=(0, n // 2))
    scaled = V * w[..., None, :]
    for a, b, lower, v, vw in each(stacks.result_shape, A, B, qla.cholesky(A), V, scaled):
        assert_small(real(lower) @ real(lower).T - real(a), real(a))
        assert_upper(lower.swapaxes(0, 1))
        assert np.allclose(real(a) @ real(v), real(b) @ real(vw))
        assert np.allclose(real(v).T @ real(b) @ real(v), np.eye(4 * len(w.T)))


def test_a_stack_of_many_chunks_agrees_with_its_members():
    A = definite(3, 400, 8).astype(np.float32)
    routines = qla.eigh, qla.svd, qla.qr, lambda a: (qla.cholesky(a, upper=True), qla.inv(a))
    for routine in routines:
        whole = routine(A)
        for index in (0, 0), (1, 199), (1, 200), (2, 399):
            for stacked, single in zip(whole, routine(A[index]), strict=True):
                assert stacked.dtype == np.float32
                assert np.array_equal(stacked[index], single)


def test_options_and_empty_stacks():
    A = random(2, 5, 3)
    assert [x.shape for x in qla.qr(A, "complete")] == [(2, 5, 5), (2, 5, 3)]
    assert [x.shape for x in qla.svd(A, rank=2)] == [(2, 5, 2), (2, 2), (2, 2, 3)]
    assert [x.shape for x in qla.svd(random(0, 5, 3))] == [(0, 5, 5), (0, 3), (0, 3, 3)]
    assert [x.shape for x in qla.eigh(random(2, 0, 0))] == [(2, 0), (2, 0, 0)]
    assert qla.solve(random(0, 3, 3), random(3)).shape == (0, 3)


@pytest.mark.parametrize(
    ("routine", "value", "error", "words"),
    [
        (qla.inv, 0, LinAlgError, "singular"),
        (qla.cholesky, 0, LinAlgError, "not positive definite"),
        (qla.eigh, 1e-30, LinAlgError, "not Hermitian"),
        (qla.svd, np.nan, ValueError, "NaN"),
    ],
)
def test_an_error_names_its_matrix(routine, value, error, words):
    A = np.asarray(definite(3, 5, 2))
    A[2, 1] = value
    with pytest.raises(error, match=rf"{words}.*at index \(2, 1\) of the stack"):
        routine(A)


def test_stacks_that_do_not_fit():
    with pytest.raises(ValueError, match=r"\(2,\) and \(3,\) do not broadcast"):
        qla.solve(random(2, 3, 3), random(3, 3, 1))
    with pytest.raises(ValueError, match="cannot multiply"):
        qla.asarray(random(2, 3, 3)) @ qla.asarray(random(3, 3, 3))
    with pytest.raises(ValueError, match="one quaternion matrix here, not a stack"):
        qla.schur(random(2, 3, 3))


@pytest.mark.parametrize("shape", [(150, 150), (70, 200), (200, 70), (3, 100)], ids=str)
def test_lu_by_halves(shape):
    a = random(*shape)
    a[:, 2] = 0
    p, lower, upper = qla.lu(a, p_indices=True)
    assert_small(real(lower[p]) @ real(upper) - real(a), np.linalg.norm(a))
    assert abs(lower).max() <= 1 + 1e-15


def test_solve_and_cholesky_by_halves():
    A, b = definite(2, 270), random(270, 9, seed=1)
    for a, lower, x in zip(A, qla.cholesky(A), qla.solve(A, b), strict=True):
        assert_small(real(lower) @ real(lower).T - real(a), 1000.0)
        assert_small(real(a) @ real(x) - real(b), 10.0)


@pytest.mark.parametrize("n", [3, 20, 80])
def test_the_condition_estimate_is_near_the_truth(n):
    values = np.geomspace(1, 1e-9, n)
    a = cases.with_singular_values(n, n, values)
    with pytest.raises(LinAlgError, match="singular to float32"):
        qla.inv(a.astype(np.float32))
    qla.inv(cases.with_singular_values(n, n, values**0.5).astype(np.float32))
