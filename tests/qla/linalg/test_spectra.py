"""`eigsh` and `svds`, against closed forms and dense NumPy."""

import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.linalg import ArpackNoConvergence

import qla
from qla.gallery import grid_laplacian
from tests.qla.linalg import cases
from tests.qla.linalg.cases import assert_orthonormal, assert_small, diagonal, random, real


def matrix_free(A):
    return qla.LinearOperator(A.shape, lambda x: A @ x, lambda y: A.H @ y, dtype=A.dtype)


def grid_spectrum(shape, boundary="dirichlet"):
    total = np.zeros(1)
    for n in shape:
        angles = np.arange(1, n + 1) / (n + 1) if boundary == "dirichlet" else np.arange(n) / n
        total = np.add.outer(total, 2 - 2 * np.cos(np.pi * angles)).ravel()
    return np.sort(total)


def wanted(w, k, which, sigma=None):
    if sigma is not None:
        above, below = w[w > sigma - 1e-13], w[w < sigma + 1e-13]
        sides = {"LA": above[:k], "SA": below[-k:], "BE": np.r_[below[-(k // 2) :], above][:k]}
        return sides.get(which, np.sort(w[np.argsort(abs(w - sigma))[:k]]))
    by_size = w[np.argsort(abs(w))]
    ends = np.r_[w[: k // 2], w[k // 2 - k :]]
    choices = {"LA": w[-k:], "SA": w[:k], "LM": by_size[-k:], "SM": by_size[:k], "BE": ends}
    return np.sort(choices[which])


def check_pairs(A, result, expected, M=None, eps=cases.EPS):
    w, V = result
    scale = qla.norm(A, 1)
    weighted = V if M is None else M @ V
    assert_small(real(A @ V) - real(weighted) @ diagonal(w), scale * real(V), eps=eps)
    assert_small(real(V).T @ real(weighted) - np.eye(4 * len(w)), eps=eps)
    assert_small(w - expected, 10 * max(scale, abs(expected).max()), eps=eps)


@pytest.mark.parametrize("shape", [(4, 4), (12, 12), (5, 5, 5)], ids=str)
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
@pytest.mark.parametrize("which", ["LM", "SM", "LA", "SA", "BE"])
@pytest.mark.parametrize("k", [1, 5, 16])
def test_grid_laplacians_keep_their_multiplicities(shape, boundary, which, k):
    A = grid_laplacian(shape, boundary=boundary, rng=0)
    check_pairs(A, qla.eigsh(A, k, which=which), wanted(grid_spectrum(shape, boundary), k, which))


@pytest.mark.parametrize("which", ["LM", "LA", "SA", "BE"])
@pytest.mark.parametrize("shape", [(4, 4), (6, 6)], ids=str)
@pytest.mark.parametrize("wrap", [qla.csr_array, matrix_free, qla.csr_array.toarray])
def test_shift_invert(which, shape, wrap):
    A = grid_laplacian(shape, rng=0)
    result = qla.eigsh(wrap(A), 5, sigma=3.3, which=which)
    eps = 1e-14 if wrap is matrix_free else cases.EPS  # The inner solves stop at 2e-12.
    check_pairs(A, result, wanted(grid_spectrum(shape), 5, which, 3.3), eps=eps)


@pytest.mark.parametrize("offset", [0, 1e-15, -1e-13, 1e-10, 1e-6])
def test_a_shift_at_or_near_an_eigenvalue_that_repeats_twelve_times(offset):
    A = grid_laplacian((12, 12), rng=0)
    w, V = qla.eigsh(A, 16, sigma=4 + offset)
    check_pairs(A, (w, V), wanted(grid_spectrum((12, 12)), 16, "LM", 4.0))


@pytest.mark.parametrize("which", ["LM", "LA", "SA", "SM", "BE"])
@pytest.mark.parametrize("name", list(cases.hermitian_cases(1)))
def test_hard_hermitian_matrices(name, which):
    a = cases.hermitian_cases(30)[name]
    # Eigenvalues that crowd geometrically toward the wanted end need a basis that holds them all.
    w, V = qla.eigsh(a, 4, which=which, ncv=120 if name == "graded" else None)
    expected = wanted(np.linalg.eigvalsh(real(a))[::4], 4, which)
    if which in ("LM", "SM"):  # ±λ tie.
        expected = np.copysign(np.sort(abs(expected))[np.argsort(np.argsort(abs(w)))], w)
    # A singular matrix is factorised 1e-12·‖A‖ away from 0, which blurs the order within that.
    check_pairs(qla.asarray(a), (w, V), expected, eps=1e-14 if which == "SM" else cases.EPS)


@pytest.mark.parametrize(
    "options", [{}, {"which": "SA"}, {"sigma": 0}, {"sigma": 2, "which": "LA"}]
)
@pytest.mark.parametrize("size", [4, 9])
@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_generalised_problems(options, size, scale):
    A = grid_laplacian((size, size), boundary="neumann", rng=0)
    M = grid_laplacian((size, size), curvature=1, rng=1) / 10 + qla.eye(size**2)
    spectrum = scipy.linalg.eigvalsh(real(A.toarray()), real(M.toarray()))[::4]
    expected = wanted(spectrum, 4, options.get("which", "LM"), options.get("sigma"))
    check_pairs(scale * A, qla.eigsh(scale * A, 4, scale * M, **options), expected, scale * M)


def test_masses_and_stiffnesses_of_very_different_sizes():
    A, heavy = grid_laplacian(40, rng=0), qla.diags(qla.from_parts(np.r_[1e8, np.ones(39)]))
    inverses = scipy.linalg.eigvalsh(real(heavy.toarray()), real(A.toarray()))[::-4]
    np.testing.assert_allclose(qla.eigsh(A, 6, heavy, sigma=0)[0], 1 / inverses[:6], rtol=1e-7)
    pinned = A + 1e12 * (heavy - qla.eye(40))
    np.testing.assert_allclose(qla.eigsh(pinned, 6, sigma=0)[0], grid_spectrum((39,))[:6], 1e-12)


@pytest.mark.parametrize(("which", "offset"), [("LA", 1e-7), ("SA", -1e-7)])
def test_an_eigenvalue_just_on_the_unwanted_side_of_the_shift(which, offset):
    A, spectrum = grid_laplacian((7, 9), rng=0), grid_spectrum((7, 9))
    sigma = spectrum[25] + offset
    check_pairs(A, qla.eigsh(A, 6, sigma=sigma, which=which), wanted(spectrum, 6, which, sigma))


def test_given_inverses_are_used_with_matrix_free_operators():
    A, M = grid_laplacian((9, 9), rng=0), 2 * qla.eye(81)
    spectrum, operators = grid_spectrum((9, 9)) / 2, (matrix_free(A), 3, matrix_free(M))
    check_pairs(A, qla.eigsh(*operators, sigma=0, OPinv=qla.splu(A)), spectrum[:3], M)
    check_pairs(A, qla.eigsh(*operators, Minv=qla.eye(81) / 2), spectrum[-3:], M)
    check_pairs(A, qla.eigsh(*operators), spectrum[-3:], M)
    with pytest.raises(ArpackNoConvergence, match="true residuals"):
        qla.eigsh(A, 3, sigma=0, OPinv=qla.splu(grid_laplacian((9, 9), rng=1)))


@pytest.mark.parametrize("options", [{"which": "LA"}, {"which": "SA"}, {"sigma": 0}])
@pytest.mark.parametrize(
    ("scale", "dtype"), [(1e-150, np.float64), (1e150, np.float64), (1, np.float32)]
)
def test_eigsh_scales_and_single_precision(options, scale, dtype):
    A = (scale * grid_laplacian((8, 8), rng=0)).astype(dtype)
    w, V = qla.eigsh(A, 3, **options)
    assert w.dtype == V.dtype == dtype
    expected = scale * wanted(grid_spectrum((8, 8)), 3, options.get("which", "SA"))
    check_pairs(A, (w, V), expected, eps=np.finfo(dtype).eps)


def test_a_start_vector_cannot_hide_the_wanted_eigenvalue():
    A = qla.block_diag([grid_laplacian(30, rng=0), 2 * grid_laplacian(30, rng=1)])
    v0 = random(60) * (np.arange(60) < 30)[:, None]
    before = v0.copy()
    check_pairs(A, qla.eigsh(A, 1, v0=v0), 2 * grid_spectrum((30,))[-1:])
    assert np.array_equal(v0, before)


@pytest.mark.parametrize("tol", [1e-4, 1e-8])
def test_tol_bounds_the_residual_and_results_repeat(tol):
    A = grid_laplacian((20, 20), rng=0)
    w, V = qla.eigsh(A, 6, which="SA", tol=tol)
    assert np.linalg.norm(real(A @ V) - real(V) @ diagonal(w), axis=0).max() <= tol * 8
    np.testing.assert_allclose(w, grid_spectrum((20, 20))[:6], atol=tol)
    assert np.array_equal(qla.eigsh(A, 6, which="SA", tol=tol, return_eigenvectors=False), w)


def check_triplets(a, result, expected, eps=cases.EPS):
    u, s, vh = result
    assert_orthonormal(u, eps=eps)
    assert_orthonormal(vh.H, eps=eps)
    assert_small(real(a) @ real(vh).T - real(u) @ diagonal(s), real(a), eps=eps)
    assert_small(real(u).T @ real(a) - diagonal(s) @ real(vh), real(a), eps=eps)
    assert_small(s - expected, real(a), eps=eps)


@pytest.mark.parametrize("shape", [(40, 30), (30, 40), (40, 6), (1, 1)], ids=str)
@pytest.mark.parametrize("name", list(cases.rectangular_cases(1, 1)))
def test_largest_singular_triplets_of_hard_matrices(name, shape):
    a, k = cases.rectangular_cases(*shape)[name], min(5, *shape)
    expected = np.linalg.svd(real(a), compute_uv=False)[::4][:k][::-1]
    check_triplets(a, qla.svds(qla.csr_array(a), k), expected)


@pytest.mark.parametrize("which", ["LM", "SM"])
@pytest.mark.parametrize("size", [4, 8])
@pytest.mark.parametrize(
    ("scale", "dtype"), [(1e-150, np.float64), (1e150, np.float64), (1, np.float32)]
)
def test_svds_of_an_operator_with_repeated_values(which, size, scale, dtype):
    L = grid_laplacian((size, size), rng=0)
    A = (scale * qla.hstack([0.6 * L, L * qla.asarray([0, 0, 0.8, 0])])).astype(dtype)
    result = qla.svds(matrix_free(A), 4, which=which)
    assert result[0].dtype == result[1].dtype == result[2].dtype == dtype
    expected = scale * wanted(grid_spectrum((size, size)), 4, which)
    check_triplets(A.toarray(), result, expected, np.finfo(dtype).eps)


@pytest.mark.parametrize("shape", [(30, 30), (40, 30), (30, 40)], ids=str)
@pytest.mark.parametrize("nullity", [0, 2, 10])
def test_smallest_singular_triplets_of_singular_matrices(shape, nullity):
    values = np.r_[np.zeros(nullity), np.linspace(1, 2, 30 - nullity)]
    a = cases.with_singular_values(*shape, values)
    check_triplets(a, qla.svds(a, 5, which="SM"), values[:5])


def test_svds_returns_what_is_asked_for():
    a = random(25, 30)
    u, s, vh = qla.svds(a, 2)
    assert np.array_equal(qla.svds(a, 2, return_singular_vectors=False), s)
    left, right = (qla.svds(a, 2, return_singular_vectors=side) for side in ("u", "vh"))
    assert left[2] is right[0] is None
    assert np.array_equal(left[0], u)
    assert np.array_equal(right[2], vh)


@pytest.mark.parametrize("routine", [qla.eigsh, qla.svds])
def test_running_out_of_iterations_is_an_error(routine):
    with pytest.raises(ArpackNoConvergence, match="0 of 3") as caught:
        routine(grid_laplacian((30, 30), rng=0), 3, maxiter=1)
    assert caught.value.eigenvectors.shape == (900, 0)


@pytest.mark.parametrize("routine", [qla.eigsh, qla.svds])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be from 1 to 36"),
        ({"k": 37}, "k must be from 1 to 36"),
        ({"which": "LR"}, "which must be"),
        ({"ncv": 6}, "ncv must be"),
        ({"maxiter": 0}, "maxiter must be"),
        ({"tol": -1}, "tol must be"),
        ({"v0": np.ones((35, 4))}, "v0 must be a vector of length 36"),
        ({"v0": np.zeros((36, 4))}, "v0 must not be zero"),
        ({"A": np.full((36, 36, 4), np.inf)}, "NaN or infinite"),
        ({"A": np.nan * qla.eye(36)}, "NaN or infinite"),
        ({"A": matrix_free(np.nan * qla.eye(36))}, "NaN or infinite"),
        ({"A": qla.csr_array((0, 0))}, "k must be"),
    ],
)
def test_bad_options(routine, options, message):
    with pytest.raises(ValueError, match=message):
        routine(**{"A": grid_laplacian((6, 6), rng=0)} | options)


@pytest.mark.parametrize("size", [3, 6])
def test_eigsh_refuses_unsuitable_problems(size):
    A, n = grid_laplacian((size, size), rng=0), size**2
    skewed, indefinite = A + 1e-4 * qla.eye(n, k=1), A - 3 * qla.eye(n)
    for options, message in [
        ({"A": random(n, n + 1)}, "A must be square"),
        ({"A": skewed}, "A is not Hermitian"),
        ({"A": matrix_free(skewed)}, "A is not Hermitian"),
        ({"M": skewed}, "M is not Hermitian"),
        ({"M": -A}, "M is not positive definite"),
        ({"M": indefinite}, "M is not positive definite"),
        ({"M": qla.eye(2)}, "M must be square"),
        ({"sigma": 1j}, "sigma must be a finite real number"),
        ({"sigma": 0, "which": "SM"}, "which='LM' finds the nearest"),
        ({"OPinv": A}, "OPinv needs sigma"),
        ({"Minv": A}, "Minv needs M"),
        ({"mode": "cayley"}, "mode must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            qla.eigsh(**{"A": A, "k": 2} | options)


@pytest.mark.parametrize(
    ("options", "offset"),
    [
        ({"sigma": 0}, 0),
        ({"which": "SM"}, 0),
        ({"which": "SM"}, 1),
        ({"sigma": 0, "which": "LA"}, 1),
    ],
)
def test_singular_matrix_free_operators(options, offset):
    A = qla.block_diag([grid_laplacian((6, 5), boundary="neumann", rng=seed) for seed in range(3)])
    A, spectrum = A - offset * qla.eye(90), np.repeat(grid_spectrum((6, 5), "neumann"), 3) - offset
    expected = wanted(spectrum, 5, options.get("which", "LM").replace("SM", "LM"), 0.0)
    check_pairs(A, qla.eigsh(matrix_free(A), 5, **options), expected, eps=1e-14)


@pytest.mark.parametrize("offset", [0, 100, -1, -1e4])
@pytest.mark.parametrize("with_mass", [False, True])
def test_a_crowded_low_end_takes_few_restarts(offset, with_mass):
    A = grid_laplacian(3000, rng=0) + offset * qla.eye(3000)
    w, _ = qla.eigsh(A, 3, 2 * qla.eye(3000) if with_mass else None, which="SA", maxiter=3)
    expected = (grid_spectrum((3000,))[:3] + offset) / (1 + with_mass)
    np.testing.assert_allclose(w, expected, rtol=0, atol=4e-15 * (4 + abs(offset)))


@pytest.mark.parametrize("options", [{"sigma": 0}, {"which": "SA"}])
def test_a_null_space_wider_than_any_block(options):
    A = qla.block_diag([grid_laplacian(9, boundary="neumann", rng=seed) for seed in range(20)])
    expected = np.repeat(grid_spectrum((9,), "neumann"), 20)[:25]
    check_pairs(A, qla.eigsh(A, 25, **options), expected)


def test_a_graph_that_fills_in_is_not_factorised(monkeypatch):
    edges = np.random.default_rng(0).integers(3000, size=(15000, 2))
    gauge = qla.gallery.random_units(3000, rng=0)
    A = qla.gallery.connection_laplacian(edges, gauge[edges[:, 0]] * gauge[edges[:, 1]].conj())
    monkeypatch.delattr("qla._direct.multifrontal._Worker.run")
    w, V = qla.eigsh(A, 1, which="SA")
    assert abs(w[0]) < 1e-14
    assert abs(qla.inner(V[:, 0], gauge)) == pytest.approx(3000**0.5, 1e-13)


def test_svds_needs_the_true_adjoint():
    A = qla.asarray(random(30, 30))
    with pytest.raises(ValueError, match="not the adjoint"):
        qla.svds(qla.LinearOperator(A.shape, lambda x: A @ x, lambda y: A.T @ y))
    with pytest.raises(NotImplementedError, match="rmatvec"):
        qla.svds(qla.LinearOperator(A.shape, lambda x: A @ x))
