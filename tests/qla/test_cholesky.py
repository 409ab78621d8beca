import gc
import pickle
import weakref

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import LinAlgError

import qla
from qla._direct import multifrontal, ordering
from qla._direct.spsolve import factorised
from qla.gallery import connection_laplacian, grid_laplacian, random_dense, random_sparse
from qla.runtime import _threads as threads
from qla.testing import sparse_arrays
from tests.qla.reference import assert_close, matrix_free, quick, real

SIZES = st.integers(1, 70)
GRID = grid_laplacian((6, 5), curvature=0.4, rng=0)
B = random_dense((30, 2), rng=1)


def definite(n, density, seed):
    S = random_sparse((n, n), density=density, rng=seed)
    return S.H @ S + qla.eye(n)


def graph(edges):
    L = connection_laplacian(edges, qla.gallery.random_units(len(edges), rng=0))
    return L + 0.1 * qla.eye(L.shape[0])


def fill_by_hand(A, order):
    pattern = abs(A).toarray()[np.ix_(order, order)] > 0
    for k in range(len(pattern)):
        pattern[k:, k:] |= np.outer(pattern[k:, k], pattern[k:, k])
    return np.tril(pattern).sum()


@quick
@given(sparse_arrays((SIZES, SIZES), structure="positive definite"), st.sampled_from([1, 2, 5]))
def test_matches_numpy(A, shares):
    n = A.shape[0]
    A, b = A / qla.norm(A, 1) + qla.eye(n) / 20, random_dense((n, 11), rng=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(threads, "THREADS", shares)
        patch.setattr(threads, "GRAIN", 10)
        factors = qla.spchol(A)
        assert_close(real(factors.solve(b)), np.linalg.solve(real(A), real(b)), 1e-12)
        assert_close(factors.solve(b[:, 9], "H"), factors.solve(b)[:, 9])
    assert factors.logdet() == pytest.approx(np.linalg.slogdet(real(A))[1] / 4, 1e-13, 1e-13)
    assert factors.nnz == fill_by_hand(A, np.argsort(factors._plan.rank))


@pytest.mark.parametrize("shares", [1, 3])
@pytest.mark.parametrize(
    "build",
    [
        lambda: grid_laplacian((14, 13, 12), curvature=0.3, rng=0),
        lambda: definite(450, 0.02, 0),
        lambda: graph(np.column_stack([np.arange(2000) % 2, np.arange(2, 2002)])),
        lambda: qla.block_diag([grid_laplacian((3, 1 + n % 7), rng=n) for n in range(60)]),
    ],
    ids=["volume", "nearly dense", "hubs", "forest"],
)
def test_residuals_are_at_rounding_level(build, shares, monkeypatch):
    monkeypatch.setattr(threads, "THREADS", shares)
    monkeypatch.setattr(threads, "GRAIN", 100)
    A = build()
    b, R = random_dense((A.shape[0], 2), rng=1), qla.real_representation(A)
    x = real(qla.spchol(A).solve(b))
    assert abs(R @ x - real(b)).max() <= 2e-15 * spla.norm(R, 1) * abs(x).max()


def test_nested_dissection_is_used_where_it_pays(monkeypatch):
    A = grid_laplacian((9, 9, 9), stencil="box", rng=0)
    greedy = qla.spchol(A)
    monkeypatch.setattr(ordering, "_DISSECTION_COST", 0)
    dissected, b = qla.spchol(A), random_dense(729, rng=1)
    assert dissected.nnz < greedy.nnz
    assert_close(dissected.solve(b), greedy.solve(b))


@pytest.mark.parametrize("seed", [None, 0, 1])
def test_fill_is_below_scipys_whatever_the_numbering(seed):
    A = qla.gallery.mesh_connection_laplacian(*qla.gallery.icosphere(4))
    if seed is not None:
        order = np.random.default_rng(seed).permutation(A.shape[0])
        A = A[order][:, order]
    theirs = spla.splu(qla.complex_representation(A).tocsc()).nnz
    assert 4 * qla.splu(A).nnz < 0.8 * theirs
    assert 8 * qla.spchol(A).nnz < 0.8 * theirs


def test_refactor():
    factors, other = qla.spchol(GRID), grid_laplacian((6, 5), curvature=1, rng=3)
    for A in (2 * qla.eye(30), other):
        factors.refactor(A)
        assert_close(A @ factors.solve(B), B)
    for refused, words in [
        (GRID - 3 * qla.eye(30), "not positive definite"),
        (GRID @ GRID, "outside the pattern"),
        (qla.eye(4), "shape"),
    ]:
        with pytest.raises(ValueError, match=words):
            factors.refactor(refused)
        assert_close(other @ factors.solve(B), B)


def test_a_zero_stored_on_one_side_only():
    A = GRID + qla.csr_array(([[0, 0, 0, 0]] * 2, ([0, 28], [29, 3])), GRID.shape)
    assert_close(GRID @ qla.spchol(A).solve(B), B)


def test_scales_types_and_small_cases():
    S = qla.diags(qla.from_parts(10.0 ** np.random.default_rng(0).uniform(-140, 140, 30)))
    assert_close(S @ qla.spchol(S @ GRID @ S).solve(S @ B), qla.splu(GRID).solve(B))
    x = qla.spchol(GRID.astype(np.float32)).solve(B.astype(np.float32))
    assert x.dtype == np.float32
    assert_close(GRID @ x, B, 1e-6)
    empty = qla.spchol(qla.csr_array((0, 0)))
    assert (empty.solve(qla.zeros(0)).shape, empty.logdet()) == ((0,), 0)
    assert qla.spchol(sp.diags_array([2.0, 3.0])).logdet() == pytest.approx(np.log(6))


def test_as_a_preconditioner():
    steps = []
    A = GRID + 1e-3 * qla.eye(30)
    assert qla.cg(A, B[:, 0], rtol=1e-10, M=qla.spchol(GRID), callback=steps.append)[1] == 0
    assert len(steps) <= 4


@pytest.mark.parametrize(
    ("A", "error", "words"),
    [
        (GRID - 2 * qla.eye(30), LinAlgError, "not positive definite: the pivot"),
        (-GRID, LinAlgError, "not positive definite: its diagonal"),
        (GRID + 1e-6 * qla.eye(30, k=7), LinAlgError, "not Hermitian"),
        (GRID + qla.eye(30) * qla.asarray([0, 0, 1e-6, 0]), LinAlgError, "not Hermitian"),
        (GRID[:5], ValueError, "square"),
        (GRID * np.nan, ValueError, "NaN"),
        (matrix_free(GRID), TypeError, "stored matrix"),
    ],
)
def test_unsuitable_matrices(A, error, words):
    with pytest.raises(error, match=words):
        qla.spchol(A)


@pytest.mark.parametrize("seed", range(12))
def test_a_singular_matrix_never_passes_by_rounding(seed):
    A = grid_laplacian((20, 20), boundary="neumann", rng=seed)
    with pytest.raises(LinAlgError, match="not positive definite"):
        qla.spchol(A)
    with pytest.raises(LinAlgError, match="singular"):
        qla.spsolve(A, np.ones((400, 4)))


@pytest.mark.parametrize(
    ("A", "kind"),
    [
        (GRID, qla.SparseCholesky),
        (GRID - 2 * qla.eye(30), qla.SparseLDL),
        (GRID + 1e-10 * qla.eye(30, k=1), qla.SparseLU),
    ],
)
def test_spsolve_takes_the_quickest_factorisation_that_is_exact(A, kind):
    assert isinstance(factorised(A), kind)
    assert_close(A @ qla.spsolve(A, B), B)


@pytest.mark.parametrize("build", [qla.spchol, qla.spldl, qla.splu])
def test_factors_are_pickled_and_are_freed_at_once(build):
    factors = build(GRID)
    assert np.array_equal(pickle.loads(pickle.dumps(factors)).solve(B), factors.solve(B))
    gc.disable()
    try:
        reference = weakref.ref(factors)
        del factors
        assert reference() is None
    finally:
        gc.enable()


def test_running_out_of_memory_is_not_called_singular(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(multifrontal._Worker, "_new_storage", fail)
    with pytest.raises(MemoryError, match="not enough memory"):
        qla.splu(GRID)
