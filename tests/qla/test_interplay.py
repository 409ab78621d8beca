"""Living with NumPy's other ways in, other array types, pickle and `help`."""

import inspect
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as spla

import qla
from qla.gallery import grid_laplacian, random_dense
from tests.qla.reference import assert_close

V, A, STACK = (random_dense(shape, rng=0) for shape in (3, (3, 4), (2, 5, 5)))


@pytest.mark.parametrize(
    "call",
    [
        "c_[V, V]",
        "c_[A, V]",
        "r_[A, A]",
        "r_[V, 2.0, V[0], 1:3]",
        "r_['-1', A, A]",
        "r_['0,2', V, V]",
    ],
)
def test_index_tricks_join_entries(call):
    found = eval(f"np.{call}")
    assert isinstance(found, qla.QuaternionArray)
    for part in range(4):
        plain = {"np": np, "V": np.asarray(V)[..., part], "A": np.asarray(A)[..., part]}
        of_part = call.replace("2.0", "0").replace("1:3", "0, 0") if part else call
        assert np.array_equal(found.parts[part], eval(f"np.{of_part}", plain))


@pytest.mark.filterwarnings("ignore:the matrix subclass")
def test_wrapped_functions_treat_plain_arrays_as_before():
    block = np.eye(2)
    assert np.array_equal(np.r_["block, block"], np.hstack([block, block]))
    assert np.c_[[1, 2], 3:5].tolist() == [[1, 3], [2, 4]]
    assert np.vectorize(lambda x: -x)(x=[1, 2]).tolist() == [-1, -2]
    assert_close(np.vectorize(np.linalg.norm, signature="(p)->()")(V), abs(V))


@pytest.mark.parametrize(
    "call",
    [
        lambda: np.vectorize(abs)(V),
        lambda: np.apply_along_axis(np.flip, -1, V),
        lambda: np.r_[qla.eye(2), qla.eye(2)],
        lambda: np.r_["c", V, V],
    ],
)
def test_what_would_see_components_is_refused(call):
    with pytest.raises(TypeError, match="qla"):
        call()


@pytest.mark.parametrize("axis", [(-2, -1), (-1, -2), (1, -1), (0, -1)])
@pytest.mark.parametrize("keepdims", [False, True])
def test_a_pair_of_axes_is_a_pair_of_axes_of_entries(axis, keepdims):
    moduli = np.sqrt((np.asarray(STACK) ** 2).sum(axis=-1))
    for function, ord in [(np.linalg.norm, None), (np.linalg.norm, 1), (np.linalg.vector_norm, 3)]:
        options = {"ord": ord, "axis": axis, "keepdims": keepdims}
        assert_close(function(STACK, **options), function(moduli, **options))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("dtype", "scale"), [(np.float64, 1e200), (np.float32, 1e25)])
def test_spreads_and_moduli_stay_in_range(dtype, scale):
    scales = np.array([1 / scale, 1, scale])
    B = (A * qla.from_parts(scales[:, None])).astype(dtype)
    expected = scales * np.sqrt(np.asarray(A).var(axis=1, ddof=1).sum(axis=-1))
    found = np.std(B, axis=1, ddof=1)
    assert found.dtype == dtype
    np.testing.assert_allclose(found, expected, rtol=10 * np.finfo(dtype).eps)
    np.testing.assert_allclose(np.linalg.norm(B, axis=-1), abs(A) * scales[:, None], rtol=1e-6)
    assert np.std(B[:, 0], where=[True, False, False]) == 0


def test_other_array_types_get_their_turn():
    class Wrapper:
        def __array__(self, dtype=None, copy=None):
            return np.ones((3, 4))

        def __array_ufunc__(self, ufunc, method, *inputs, **kwargs):
            return ufunc.__name__

    class OptsOut(Wrapper):
        __array_ufunc__ = None

        def __rmul__(self, other):
            return "reflected"

    assert np.add(V, Wrapper()) == "add"
    assert np.matmul(qla.eye(3), Wrapper()) == "matmul"
    assert np.exp(V, out=Wrapper()) == "exp"
    assert V * OptsOut() == "reflected"


def test_operators_can_be_pickled():
    L, x = grid_laplacian(6, rng=0), random_dense(6, rng=1)
    plain = qla.aslinearoperator(L)
    for operator in [
        plain,
        qla.aslinearoperator(L.toarray()),
        (2 * plain @ plain.H - L).H,
        qla.LinearOperator(L.shape, L.__matmul__, L.H.__matmul__),
        qla.aslinearoperator(plain.to_scipy()),
        plain @ spla.aslinearoperator(sp.eye_array(6, k=1)),
        qla.spchol(L) @ plain,
        qla.convolution_operator(V, 6),
    ]:
        loaded = pickle.loads(pickle.dumps(operator))
        assert np.array_equal(loaded @ x, operator @ x)
        assert np.array_equal(loaded.H @ x, operator.H @ x)


def test_help_shows_the_names_of_types_and_not_their_unions():
    functions = [getattr(module, name) for module in (qla, qla.gallery) for name in module.__all__]
    lengths = {f: len(str(inspect.signature(f))) for f in functions if inspect.isfunction(f)}
    assert len(lengths) > 80
    assert not {f.__name__ for f, length in lengths.items() if length > 600}
