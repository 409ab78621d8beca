"""Real arrays, single entries and SciPy's matrices beside quaternion arrays."""

import operator
import pickle
from importlib.metadata import version

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import qla
from qla.gallery import random_dense, random_sparse
from tests.qla.reference import assert_close, floats, quick, real

pytestmark = pytest.mark.filterwarnings("error")

ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.truediv]
BOTH_SPELLINGS = r"qla\.asarray\(x\).*qla\.from_parts\(x\)"
FORMATS = ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]


@quick
@given(mutually_broadcastable_shapes(num_shapes=2, max_side=3), st.sampled_from(ARITHMETIC))
def test_real_arrays_are_real_quaternions(shapes, operation):
    a = random_dense(shapes.input_shapes[0], rng=0)
    x = np.random.default_rng(1).uniform(1, 2, shapes.input_shapes[1])
    theirs = a.to_numpy_quaternion()
    assert_close(operation(a, x), qla.asarray(operation(theirs, x)))
    assert_close(operation(x, a), qla.asarray(operation(x, theirs)))


@pytest.mark.parametrize("n", [3, 4, 5])
def test_results_of_qla_scale_whatever_their_length(n):
    A = random_dense((6, n), rng=0)
    U, s, Vh = qla.svd(A, full_matrices=False)
    w, V = qla.eigh(A.H @ A)
    s = pickle.loads(pickle.dumps(s))
    for product in (U * s) @ Vh, U @ np.diag(s) @ Vh, (np.sqrt(s) * U) @ (s[:, None] ** 0.5 * Vh):
        assert_close(product, A)
    assert_close(U @ qla.diags(s) @ Vh, A)
    assert_close((V * np.where(w > 0, w, 0)) @ V.H, A.H @ A)
    assert_close(abs(A / abs(A)), np.ones((6, n)))
    assert_close(abs(A[0] / abs(A[0])), np.ones(n))
    assert_close(qla.norm(A / qla.norm(A, axis=0), axis=0), np.ones(n))
    assert not (A[0] - A[0].real).real.any()
    assert_close(qla.svd(abs(A), compute_uv=False), np.linalg.svdvals(np.asarray(abs(A))))
    moduli = abs(qla.eigvals(A[:n]))
    assert_close((U * moduli).real, U.real * moduli)


def test_components_computed_from_results_stay_components():
    v = random_dense(4, rng=0)
    unit = v / abs(v)
    for computed in np.asarray(v) / abs(v)[:, None], np.stack(unit.parts, -1):
        assert type(computed) is np.ndarray
        assert_close(qla.asarray(computed), unit)
    assert type(abs(v).sum()) is type(abs(v)[0]) is type(abs(v[0])) is np.float64
    assert repr(abs(v)) == repr(np.asarray(abs(v)))
    with pytest.warns(UserWarning, match="from_parts"):
        assert qla.asarray(abs(v)).shape == ()
    with pytest.raises(TypeError, match="must be real"):
        qla.from_parts(v)


@pytest.mark.parametrize("n", [3, 4])
def test_masks(n):
    v, mask = random_dense(n, rng=0).astype(np.float32), np.arange(n) % 2 == 0
    assert (v * mask).dtype == np.float32
    assert np.array_equal(mask * v, np.asarray(v) * mask[:, None])


@pytest.mark.parametrize(
    "call",
    [
        lambda A, x: A * x(4),
        lambda A, x: x(4, 4) + A,
        lambda A, x: A[0, 0] / x(4),
        lambda A, x: A @ x(4, 4),
        lambda A, x: np.where(A.real > 0, A, x(4)),
        lambda A, x: np.append(A, x(4)),
        lambda A, x: (qla.csr_array(A) * x(4)).toarray(),
        lambda A, x: qla.diags(x(4), shape=(4, 4)).toarray(),
        lambda A, x: A.__setitem__(0, x(4)) or A,
        lambda A, x: A.__imul__(x(4)),
    ],
)
def test_a_doubtful_array_is_read_as_components_with_a_warning(call):
    def plain(*shape):
        return np.random.default_rng(1).normal(size=shape)

    expected = call(random_dense((4, 4), rng=0), lambda *shape: qla.asarray(plain(*shape)))
    with pytest.warns(UserWarning, match=BOTH_SPELLINGS) as caught:
        assert np.array_equal(call(random_dense((4, 4), rng=0), plain), expected)
    assert {warning.filename for warning in caught} == {__file__}


def test_an_array_that_fits_one_way_only_is_read_that_way():
    v, A, x = random_dense(5, rng=0), random_dense((3, 4), rng=1), np.ones((3, 4))
    assert np.array_equal(v + np.asarray(v), 2 * v)
    assert np.array_equal(v * [0, 1, 0, 0], v * qla.from_parts(0, 1))
    assert np.array_equal(A * x, A)
    assert np.array_equal(A[0] * list(A[1]), A[0] * A[1])
    assert_close(np.eye(3) @ A, A)
    assert np.array_equal(np.concatenate([A, x])[3:], qla.from_parts(x))
    v[0], v[1:] = [1, 2, 3, 4], [1, 2, 3, 4][:1]
    assert v[0] == [1, 2, 3, 4] and v[4] == 1


def test_real_arrays_scale_sparse_matrices():
    A, columns = random_sparse((3, 5), density=0.6, rng=0), np.arange(1.0, 6)
    assert np.array_equal(
        floats(columns * A / columns[:3, None]), columns * A.toarray() / [[1], [2], [3]]
    )
    assert np.array_equal(A - np.eye(3, 5), A.toarray() - np.eye(3, 5))
    assert np.array_equal(qla.diags([1, 2, 3]).toarray(), np.diag([1, 2, 3]))
    with pytest.raises(TypeError, match="broadcasts to its shape"):
        A * np.ones(3)


def test_a_single_entry_is_a_value():
    a = qla.from_parts([1.0, 2.0, 4.0])
    a[0], a[1] = a[1], a[0]
    first, view = next(iter(a)), a[2, ...]
    a /= first
    first += 1
    assert (a.real.tolist(), first, view) == ([1, 0.5, 2], 3, 2)


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("name", FORMATS)
def test_scipy_matrices_on_either_side(name, kind):
    dense = np.random.default_rng(0).normal(size=(3, 4))
    S, entries = getattr(sp, f"{name}_{kind}")(dense), qla.from_parts(dense)
    for shape in (4,), (4, 1), (4, 4), (2, 4, 5):
        x = random_dense(shape, rng=1)
        assert_close(S @ x, entries @ x)
        assert_close(x.T @ S.T, x.T @ entries.T)
        assert isinstance(S @ x, qla.QuaternionArray)
    A = random_sparse((4, 3), density=0.7, rng=0)
    assert_close(real(S @ A), real(entries) @ real(A))
    assert_close(real(A @ S), real(A) @ real(entries))
    assert_close(S @ qla.aslinearoperator(A) @ entries, entries @ A @ entries)
    assert_close(S @ np.ones((4, 2)), dense @ np.ones((4, 2)))
    with pytest.raises(TypeError):
        S * random_dense(3, rng=0)
    with pytest.raises(ValueError, match=r"\(3, 4\) and \(5,\)"):
        S @ qla.zeros(5)
    with pytest.raises(ValueError, match=r"\(5,\) and \(3, 4\)"):
        qla.zeros(5) @ S
    with pytest.raises(TypeError, match="real numbers"):
        (1j * S) @ qla.zeros(4)


@pytest.mark.parametrize("has_real_entries", [True, False])
def test_scipy_operators_on_either_side(has_real_entries):
    M = random_dense((3, 5), rng=0)
    M = qla.from_parts(M.real) if has_real_entries else M
    theirs = scipy.sparse.linalg.aslinearoperator(np.array(M.real) if has_real_entries else real(M))
    x, y = random_dense((5, 2), rng=1), random_dense((2, 3), rng=2)
    for right, left in (x, y), (x[:, 0], y[0]):
        assert_close(theirs @ right, M @ right)
        assert_close(left @ theirs, left @ M)
    for convert in qla.csr_array, qla.aslinearoperator:
        assert_close(theirs @ convert(x) @ y, M @ x @ y)
        assert_close(convert(y) @ theirs @ x, y @ M @ x)
        qla.testing.dot_test(theirs @ convert(x))


def test_the_version_is_that_of_the_distribution():
    assert qla.__version__ == version("qla-cstv")
