"""`eigs` and `lobpcg`, against NumPy and SciPy on the real and complex representations."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import ArpackNoConvergence

import qla
from qla.gallery import convection_diffusion, grid_laplacian, random_sparse
from qla.runtime import _threads as threads
from tests.qla.linalg.cases import assert_same_values, assert_small, chi, diagonal, random, real
from tests.qla.linalg.test_spectra import check_pairs, grid_spectrum
from tests.qla.reference import matrix_free, quick

KEYS = {
    "LM": lambda w: -abs(w),
    "SM": abs,
    "LR": lambda w: -w.real,
    "SR": lambda w: w.real,
    "LI": lambda w: -w.imag,
}


def check_eigs(A, result, key, M=None, atol=1e-10):
    w, V = np.asarray(result[0]), result[1]
    every = scipy.linalg.eigvals(chi(A.toarray()), None if M is None else chi(M.toarray()))
    every = every.real + 1j * abs(every.imag)
    twice = every[np.argsort(key(every))[: 2 * len(w)]]
    assert_same_values(np.repeat(w, 2), twice, atol * abs(every).max())
    assert (np.diff(key(w)) >= 0).all()
    assert_small(
        real(A @ V) - real(V if M is None else M @ V) @ diagonal(w), 10 * real(A.toarray())
    )
    assert np.linalg.svd(real(V), compute_uv=False).min() > 1e-3


@pytest.mark.slow
@settings(quick, max_examples=25)
@given(st.integers(1, 90), st.integers(1, 7), st.sampled_from(list(KEYS)), st.integers(0, 99))
def test_eigs_of_random_matrices(n, k, which, seed):
    A = random_sparse((n, n), density=0.1, rng=seed) + qla.diags(random(n, seed=seed))
    check_eigs(A, qla.eigs(A, min(k, n), which=which), KEYS[which])


@pytest.mark.parametrize("options", [{}, {"sigma": 1.0}])
@pytest.mark.slow
def test_eigs_returns_each_copy_of_a_repeated_value(options):
    A = qla.block_diag([random_sparse((12, 12), density=0.5, rng=0)] * 7)
    check_eigs(A, qla.eigs(A, 9, **options), (lambda w: abs(w - 1)) if options else KEYS["LM"])


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_eigs_with_a_mass_matrix_and_operators(scale):
    A = scale * convection_diffusion((9, 7), velocity=(0.3, 0.5), curvature=0.5, rng=0)
    M = scale * (qla.eye(63) + 0.05 * random_sparse((63, 63), density=0.05, rng=1))
    check_eigs(A, qla.eigs(A, 3, M), KEYS["LM"], M)
    check_eigs(A, qla.eigs(A, 3, M, sigma=2), lambda w: abs(w - 2), M)
    free = matrix_free(A), 3, matrix_free(M)
    check_eigs(A, qla.eigs(*free, Minv=qla.splu(M)), KEYS["LM"], M)
    check_eigs(A, qla.eigs(*free, sigma=0, OPinv=qla.splu(A)), abs, M)


@pytest.mark.parametrize("sigma", [0, 1e-11, -1e-6])
def test_eigs_at_the_null_vector_of_a_directed_laplacian(sigma):
    W = abs(random_sparse((80, 80), density=0.1, rng=0))
    G = qla.diags(qla.gallery.random_units(80, rng=1))
    A = G @ (qla.diags(qla.from_parts(W.sum(axis=1))) - W) @ G.H
    w, V = qla.eigs(A, 5, sigma=sigma)
    check_eigs(A, (w, V), lambda w: abs(w - sigma))


def test_eigs_refuses_and_gives_up_clearly():
    A = convection_diffusion((30, 30), velocity=0.1, rng=0)
    with pytest.raises(ArpackNoConvergence, match="0 of 1"):
        qla.eigs(A, 1, maxiter=1)
    for options, words in [
        ({"sigma": 1j}, "real number"),
        ({"which": "SI"}, "which must be"),
        ({"sigma": 0, "which": "LR"}, "must be 'LM'"),
        ({"A": matrix_free(A), "sigma": 0}, "OPinv"),
        ({"M": matrix_free(A)}, "Minv"),
        ({"M": 0 * A}, "M is singular"),
        ({"A": A[1:]}, "square"),
    ]:
        with pytest.raises(ValueError, match=words):
            qla.eigs(**{"A": A} | options)


@settings(quick, max_examples=20)
@given(st.integers(1, 60), st.integers(1, 8), st.booleans(), st.booleans(), st.integers(0, 99))
def test_eigsh_and_lobpcg_on_random_pencils(n, k, largest, threaded, seed):
    S, T = (random_sparse((n, n), density=0.1, rng=seed + extra) for extra in (0, 1))
    A, B, k = S + S.H + qla.eye(n), 0.1 * (T.H @ T) + qla.eye(n), min(k, n)
    spectrum = scipy.linalg.eigvalsh(real(A.toarray()), real(B.toarray()))[::4]
    expected = spectrum[::-1][:k] if largest else spectrum[:k]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(threads, "THREADS", 3 if threaded else 1)
        patch.setattr(threads, "GRAIN", 200)
        result = qla.lobpcg(A, random(n, k), B, tol=1e-13, largest=largest)
        check_pairs(A, result, expected, B, eps=1e-15)
        check_pairs(A, qla.eigsh(A, k, B, which="LA" if largest else "SA"), np.sort(expected), B)


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_lobpcg_with_multigrid_keeps_multiplicities(boundary, scale):
    A, X = scale * grid_laplacian((30, 30), boundary=boundary, rng=0), random(900, 6)
    before = X.copy()
    result = qla.lobpcg(matrix_free(A), X, M=qla.amg(A), largest=False, maxiter=90)
    check_pairs(A, result, scale * grid_spectrum((30, 30), boundary)[:6], eps=1e-14)
    assert np.array_equal(X, before)


def test_lobpcg_with_constraints_that_are_not_eigenvectors():
    A, B = grid_laplacian((8, 8), rng=0), qla.diags(qla.from_parts(np.linspace(1, 2, 64)))
    Y = random(64, 2, seed=1)
    free = scipy.linalg.null_space(real(B @ Y).T)
    expected = scipy.linalg.eigvalsh(*(free.T @ real(S.toarray()) @ free for S in (A, B)))[::4]
    # The constraints repeat, and the start is one vector three times.
    w, V = qla.lobpcg(A, np.ones((64, 3, 4)), B, Y=Y[:, [0, 1, 0]], largest=False)
    np.testing.assert_allclose(w, expected[:3], rtol=1e-13)
    assert_small(real(B @ Y).T @ real(V))


def test_lobpcg_in_single_precision():
    A = grid_laplacian((8, 8), rng=0).astype(np.float32)
    w, V = qla.lobpcg(A, random(64, 2))
    assert w.dtype == V.dtype == np.float32
    check_pairs(A, (w, V), grid_spectrum((8, 8))[::-1][:2], eps=np.finfo(np.float32).eps)


def test_lobpcg_refuses_and_gives_up_clearly():
    A, X = grid_laplacian((9, 9), rng=0), random(81, 2)
    with pytest.raises(ArpackNoConvergence, match="after 3 steps; 0 of 2"):
        qla.lobpcg(A, X, maxiter=3)
    for options, words in [
        ({"X": X[1:]}, "X must have 81 rows"),
        ({"X": X * np.nan}, "NaN"),
        ({"Y": random(81, 80)}, "columns of X must be from 1 to 1"),
        ({"B": A - 3.9 * qla.eye(81)}, "B is not positive definite"),
        ({"A": A + qla.eye(81, k=1)}, "A is not Hermitian"),
        ({"M": qla.eye(3)}, "M must be square"),
    ]:
        with pytest.raises(ValueError, match=words):
            qla.lobpcg(**{"A": A, "X": X} | options)
