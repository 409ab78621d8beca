import pickle

import numpy as np
import pytest
import quaternion

import qla
from qla.gallery import random_dense
from tests.qla.reference import assert_close, real


def test_units_multiply_as_hamilton_said():
    one, i, j, k = qla.asarray(np.eye(4))
    assert i * i == j * j == k * k == i * j * k == -one
    assert (i * j, j * i) == (k, -k)


def test_elementwise_arithmetic_matches_numpy_quaternion():
    a, b = random_dense((3, 1), rng=0), random_dense(5, rng=1)
    p, q = a.to_numpy_quaternion(), b.to_numpy_quaternion()
    pairs = [
        (a * b, p * q),
        (a / b, p / q),
        (a + b, p + q),
        (2 - a, 2 - p),
        (2 / a, 2 / p),
        (a / 2 + 1, p / 2 + 1),
        (np.asarray(a) * b, p * q),
        (p * b, p * q),
        (a.conj(), p.conj()),
        (b.sum(), q.sum()),
    ]
    for ours, theirs in pairs:
        assert_close(ours, quaternion.as_float_array(theirs))
    assert_close(abs(b), abs(q))


@pytest.mark.parametrize("sizes", [(5, 3, 2), (1, 9, 3), (2, 40, 7), (3, 0, 2), (0, 2, 2)])
def test_matrix_product(sizes):
    m, k, n = sizes
    A, B = random_dense((m, k), rng=0), random_dense((k, n), rng=1)
    assert_close(real(A @ B), real(A) @ real(B))


def test_products_with_vectors_and_stacks():
    A, B, x = random_dense((2, 4, 4), rng=0), random_dense((4, 3), rng=1), random_dense(4, rng=2)
    assert_close((A @ B)[1], A[1] @ B)
    assert_close(real(A[0] @ x), real(A[0]) @ real(x))
    assert_close(real((x @ B).reshape(1, 3)), real(x.reshape(1, 4)) @ real(B))
    assert_close(x.H @ x, [qla.norm(x) ** 2, 0, 0, 0])


def test_conversions_share_memory():
    values = np.ones((3, 4))
    a = qla.asarray(values)
    assert np.asarray(a) is values
    theirs = a.to_numpy_quaternion()
    assert np.shares_memory(theirs, values)
    assert np.shares_memory(np.asarray(qla.asarray(theirs[::2])), values)
    assert not np.shares_memory(np.array(a), values)


def test_indexing_leaves_the_components_alone():
    values = np.arange(24.0).reshape(2, 3, 4)
    a = qla.asarray(values.copy())
    assert_close(a[..., 1], values[:, 1])
    assert_close(a[[1, 0], [2, 2]], values[[1, 0], [2, 2]])
    assert_close(a[a.real > 10], values[1])
    assert_close(a.diagonal(1), values[[0, 1], [1, 2]])
    a[0, 1:] = 7
    assert (a[0, 1:] == [7, 0, 0, 0]).all()
    assert (pickle.loads(pickle.dumps(a)) == a).all()
    with pytest.raises(IndexError):
        a[0, 0, 0]


def test_augmented_assignment_writes_through_a_view():
    a, q = random_dense(3, rng=0), random_dense((), rng=1)
    expected = ((a[1:] + 1) * q - q) / 2
    view = a[1:]
    view += 1
    view *= q
    view -= q
    view /= 2
    assert_close(a[1:], expected)


def test_float32_is_kept():
    a = random_dense((3, 3), rng=0).astype(np.float32)
    results = a @ a, a * a, a * np.float64(2), a + 1, 1 / a, a.H, qla.from_parts(a.real, z=1)
    assert {result.dtype for result in results} == {np.dtype(np.float32)}
    assert qla.asarray([1, 2, 3, 4]).dtype == np.float64


@pytest.mark.parametrize("size", [1e-300, 1e-160, 1e160, 1e300])
def test_modulus_and_inverse_at_extreme_sizes(size):
    q = qla.asarray([1, 2, 2, 4]) * size
    assert abs(q) == pytest.approx(5 * size, rel=1e-15, abs=0)
    assert_close(q / q, [1, 0, 0, 0])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: qla.asarray(np.ones((4, 3))), ValueError, "last axis"),
        (lambda: qla.asarray(np.ones(4, complex)), TypeError, "real numbers"),
        (lambda: qla.asarray(list("wxyz")), TypeError, "real numbers"),
        (lambda: qla.asarray(np.ones(4), dtype=int), TypeError, "float32 or float64"),
        (lambda: qla.asarray(qla.eye(2)), TypeError, "toarray"),
        (lambda: qla.zeros((2, 3)) @ qla.zeros(2), ValueError, r"\(2, 3\) and \(2,\)"),
        (lambda: qla.zeros(2) + np.ones(3), ValueError, r"\(2,\) and \(3,\)"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()
