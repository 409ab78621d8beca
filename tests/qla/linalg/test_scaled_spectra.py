"""Eigensolvers on graded, clustered and badly scaled matrices, against mpmath and closed forms."""

import numpy as np
import pytest
from scipy.sparse.linalg import ArpackNoConvergence

import qla
from qla.gallery import grid_laplacian, random_dense
from tests.qla.linalg import scaled
from tests.qla.linalg.cases import assert_orthonormal, real
from tests.qla.linalg.scaled import N, assert_each_close, gauged, path, sparse, spike
from tests.qla.linalg.test_spectra import check_pairs, check_triplets, grid_spectrum, wanted
from tests.qla.reference import matrix_free

pytestmark = pytest.mark.filterwarnings("error")
HERMITIAN, GENERAL = scaled.hermitian_pencils(), scaled.general_pencils()
DTYPES = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def quick_only(names, *quick):
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in names]


def diagonal(values):
    return qla.diags(qla.from_parts(values))


@DTYPES
@pytest.mark.parametrize("name", quick_only(HERMITIAN, "penalty", "heavy mass", "graded"))
def test_hermitian_pencils(name, dtype):
    exact = scaled.hermitian_spectrum(name)
    A, M = (sparse(a, dtype) for a in HERMITIAN[name])
    dense = [gauged(a, dtype) for a in HERMITIAN[name]]
    w, V = qla.eigh(*dense)
    assert_each_close(w, exact, dtype)
    assert_each_close(qla.eigvalsh(*dense, subset_by_index=(1, 3)), exact[1:4], dtype)
    gram = real(V).T @ real(V if M is None else M @ V)
    np.testing.assert_allclose(gram, np.eye(4 * N), atol=100 * np.finfo(dtype).eps)
    for which in ("LA", "SA", "SM", "BE"):
        assert_each_close(qla.eigsh(A, 4, M, which=which)[0], wanted(exact, 4, which), dtype)
    near = wanted(exact, 4, "LM", 2.2)
    assert_each_close(qla.eigsh(A, 4, M, sigma=2.2)[0], near, dtype)
    assert_each_close(qla.eigs(A, 4, M, sigma=2.2)[0].real, near, dtype)
    assert_each_close(qla.eigs(A, 4, M, which="LR")[0].real, exact[-4:], dtype)
    assert_each_close(qla.lobpcg(A, random_dense((N, 3), rng=0), M)[0], exact[-3:], dtype)
    lowest = qla.lobpcg(A, random_dense((N, 3), rng=0), M, largest=False)[0]
    assert_each_close(lowest, exact[:3], dtype)


@DTYPES
@pytest.mark.parametrize("name", quick_only(GENERAL, "one row"))
def test_general_pencils(name, dtype):
    exact = scaled.general_moduli(name)
    A, M = (sparse(a, dtype) for a in GENERAL[name])
    assert_each_close(abs(qla.eigs(A, 4, M)[0]), exact[-4:], dtype)
    w, V = qla.eigs(A, 4, M, which="SM")
    assert_each_close(abs(w), exact[:4], dtype)
    np.testing.assert_allclose(qla.norm(V, axis=0), 1, rtol=1e-6)
    if M is None:
        assert_each_close(abs(qla.eigvals(A.toarray())), exact, dtype)
        w, V = qla.eig(A.toarray())
        assert_each_close(abs(w), exact, dtype)
        residuals = abs(A @ V - V * qla.from_parts(w.real, w.imag))
        sizes = abs(GENERAL[name][0]).sum(axis=1)[:, None] + abs(w)
        assert (residuals <= scaled.TOLERANCES[dtype] * sizes).all()


@DTYPES
@pytest.mark.parametrize("name", quick_only(["penalty", "one row", "rows", "columns"], "penalty"))
def test_singular_values(name, dtype):
    A, exact = sparse(GENERAL[name][0], dtype), scaled.singular_values(name)
    for which, expected in (("LM", exact[-4:]), ("SM", exact[:4])):
        U, s, Vh = qla.svds(A, 4, which=which)
        assert_each_close(s, expected, dtype)
        assert_orthonormal(U, eps=np.finfo(dtype).eps)
        assert_orthonormal(Vh.H, eps=np.finfo(dtype).eps)


@DTYPES
@pytest.mark.parametrize("penalty", [1e8, 1e16, 1e30])
def test_a_shift_on_a_repeated_eigenvalue_beside_a_penalty(penalty, dtype):
    A = (grid_laplacian((7, 7), rng=0) + diagonal(spike(penalty, 0, n=49))).astype(dtype)
    assert_each_close(qla.eigs(A, 3, sigma=4)[0].real, [4, 4, 4], dtype)
    for which in ("LM", "LA", "SA") if dtype is np.float64 else ("LM",):
        assert_each_close(qla.eigsh(A, 3, sigma=4, which=which)[0], [4, 4, 4], dtype)


def test_a_penalty_whose_square_would_overflow():
    A = grid_laplacian((7, 7), rng=0) + diagonal(spike(1e200, 0, n=49))
    assert_each_close(qla.eigsh(A, 3, sigma=4)[0], [4, 4, 4])


def test_a_shift_on_an_eigenvalue_of_the_large_rows():
    stiff = 2.0**44 * sparse(np.array([[1.0, -1], [-1, 1]]))
    A = qla.block_diag([stiff, sparse(path(60) - 2.01 * np.eye(60))])
    spectrum = np.sort(np.r_[0, grid_spectrum((60,)) - 2.01])
    w = qla.eigsh(A, 5, sigma=0)[0]
    # The entries of the stiff block, and so its null value, are known only to 2⁻⁸.
    np.testing.assert_allclose(w, wanted(spectrum, 5, "LM", 0.0), atol=2.0**-6)


@pytest.mark.parametrize("penalty", [1e9, 1e20])
def test_a_penalty_in_an_operator_too_large_for_dense_methods(penalty):
    # The penalty cuts the path into two, whose spectra are known.
    A = matrix_free(grid_laplacian(300, rng=0) + diagonal(spike(penalty, 100, n=300)))
    exact = np.sort(np.r_[grid_spectrum((100,)), grid_spectrum((199,)), penalty])
    np.testing.assert_allclose(qla.eigsh(A, 2)[0], exact[-2:], rtol=1e-8)
    np.testing.assert_allclose(qla.svds(A, 2)[1], exact[-2:], rtol=1e-8)


def test_a_penalty_does_not_hide_a_wrong_inverse():
    A, other = (grid_laplacian((7, 7), rng=r) + diagonal(spike(1e16, 3, n=49)) for r in (0, 1))
    for solver in (qla.eigsh, qla.eigs):
        with pytest.raises(ArpackNoConvergence, match="true residuals"):
            solver(A, 3, sigma=0, OPinv=qla.splu(other))


def test_a_penalty_does_not_hide_that_a_matrix_is_not_hermitian():
    A = sparse(path() + 0.1 * np.eye(N, k=1) + np.diag(spike(1e11, 3)))
    for solve in (qla.eigsh, lambda A: qla.eigsh(matrix_free(A)), lambda A: qla.eigh(A.toarray())):
        with pytest.raises(np.linalg.LinAlgError, match="not Hermitian"):
            solve(A)


def test_only_the_badly_scaled_matrices_of_a_stack_are_refined():
    stack = np.stack([gauged(path()), gauged(HERMITIAN["penalty"][0])] * 2)
    w = qla.eigvalsh(stack.reshape(2, 2, N, N))
    assert_each_close(w[1, 0], grid_spectrum((N,)))
    assert_each_close(w[1, 1], scaled.hermitian_spectrum("penalty"))
    assert np.array_equal(w[0, 0], qla.eigvalsh(stack[0]))


def test_eig_warns_of_vectors_that_it_cannot_mend():
    companion = np.eye(N, k=-1)
    companion[0] = -np.poly(np.arange(1.0, N + 1))[1:]
    with pytest.warns(UserWarning, match="small eigenpairs may be inaccurate"):
        w, _ = qla.eig(qla.from_parts(companion))
    np.testing.assert_allclose(np.sort(abs(w))[:3], [1, 2, 3], rtol=1e-6)


@pytest.mark.parametrize(("length", "count", "k"), [(6, 20, 4), (6, 20, 7), (5, 30, 2), (9, 12, 4)])
def test_many_equal_components(length, count, k):
    edges = np.array([(i, i + 1) for i in range(length * count) if (i + 1) % length])
    x = qla.gallery.random_units(length * count, rng=1)
    A = qla.gallery.connection_laplacian(edges, x[edges[:, 0]] * x[edges[:, 1]].conj())
    top = np.full(k, 2 + 2 * np.cos(np.pi / length))
    check_triplets(A.toarray(), qla.svds(A, k, maxiter=5), top)
    check_pairs(A, qla.eigsh(A, k, maxiter=5), top)
    assert_each_close(qla.eigs(A, k, maxiter=20)[0].real, top)


def test_a_cluster_far_from_the_rest():
    a = np.kron(path(7), np.eye(7)) + np.kron(np.eye(7), path(7))
    a += np.diag(spike(1e8, *range(20, 49), n=49))
    w = qla.eigsh(sparse(a), 4, maxiter=30)[0]
    np.testing.assert_allclose(w, np.linalg.eigvalsh(a)[-4:], rtol=1e-14)


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize(("which", "penalty"), [("LI", (1e26, 0)), ("LR", (0, 1e26))])
def test_rounding_in_a_huge_eigenvalue_does_not_rank_it_first(which, penalty, k):
    A = random_dense((40, 40), rng=0)
    w = np.linalg.eigvals(real(A[1:, 1:]))
    expected = np.sort(abs(w.imag) if which == "LI" else w.real)[::-4][:k]
    A[0, 0] = qla.from_parts(*penalty)
    found = qla.eigs(qla.csr_array(A), k, which=which)[0]
    assert_each_close(found.imag if which == "LI" else found.real, expected)
