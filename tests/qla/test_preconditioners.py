import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import LinAlgError

import qla
from qla._precondition import coarsening
from qla.gallery import (
    connection_laplacian,
    convection_diffusion,
    grid_laplacian,
    random_dense,
    random_units,
)
from qla.runtime import _threads as threads
from qla.testing import dot_test, linearity_test
from tests.qla.reference import assert_close, floats, real

HERMITIAN = grid_laplacian((12, 11), curvature=0.3, rng=0)
GENERAL = convection_diffusion((12, 11), curvature=0.3, rng=0)
each_kind = pytest.mark.parametrize("build", [qla.jacobi, qla.ilu, qla.amg])


def matrix_of(M):
    return M @ qla.eye(M.shape[0]).toarray()


def steps(solve, A, M):
    b, seen = A @ random_dense(A.shape[0], rng=1), []
    assert solve(A, b, rtol=1e-8, M=M, maxiter=500, callback=seen.append)[1] == 0
    return len(seen)


def gauged_graph(edges, size, weights=1.0):
    g = random_units(size, rng=0)
    return connection_laplacian(
        edges, g[edges[:, 0]] * g[edges[:, 1]].conj(), weights=weights, size=size
    )


@each_kind
@pytest.mark.parametrize("shares", [1, 5])
def test_quaternion_linear_and_definite_with_a_true_adjoint(build, shares, monkeypatch):
    monkeypatch.setattr(threads, "THREADS", shares)
    monkeypatch.setattr(threads, "GRAIN", 10)
    linearity_test(build(GENERAL))
    dot_test(build(GENERAL))
    R = real(matrix_of(build(HERMITIAN)))
    assert_close(R, R.T, 1e-12)
    assert np.linalg.eigvalsh(R).min() > 0


@each_kind
@pytest.mark.parametrize("A", [HERMITIAN, GENERAL])
def test_a_change_of_gauge_changes_nothing(build, A, monkeypatch):
    # The one random input, the start of the power method, does not move with the gauge.
    monkeypatch.setattr(coarsening, "_spectral_radius", lambda J: 2.0)
    G = qla.diags(random_units(A.shape[0], rng=5))
    assert_close(matrix_of(build(G @ A @ G.H)), G @ matrix_of(build(A)) @ G.H, 1e-10)


@each_kind
@pytest.mark.parametrize("size", [1, 100])
def test_exact_for_a_diagonal_matrix(build, size):
    d = random_dense(size, rng=0)
    assert_close(build(qla.diags(d)) @ d, qla.from_parts(np.ones(size)))


@pytest.mark.parametrize("fill", [0, 1])
def test_ilu_agrees_with_the_matrix_on_its_pattern(fill):
    product = qla.from_real_representation(
        np.linalg.inv(real(matrix_of(qla.ilu(GENERAL, fill=fill))))
    )
    pattern = np.linalg.matrix_power(abs(GENERAL).toarray(), fill + 1) > 0
    assert_close(floats(product)[pattern], floats(GENERAL)[pattern], 1e-12)
    assert abs(floats(product)[~pattern]).max() > 1e-3


@pytest.mark.parametrize(
    "options",
    [
        {"shape": (64, 64)},
        {"shape": (256, 256)},
        {"shape": (64, 64), "stencil": "box"},
        {"shape": (64, 64), "boundary": "neumann"},
        {"shape": (64, 64), "curvature": 0.02},
        {"shape": (64, 64), "curvature": 1.0},
        {"shape": (16, 16, 16)},
        {"shape": 3000},
    ],
    ids=str,
)
def test_amg_steps_do_not_grow_with_the_grid(options):
    A, seen = grid_laplacian(**options, rng=0), []
    b = random_dense(A.shape[0], rng=1)
    b = A @ b if "boundary" in options else b
    assert qla.cg(A, b, rtol=1e-8, M=qla.amg(A), callback=seen.append)[1] == 0
    assert len(seen) <= 14


@pytest.mark.parametrize("velocity", [0.05, (1, -1), (10, -3)])
def test_amg_with_convection(velocity):
    A = convection_diffusion((64, 64), velocity=velocity, curvature=0.02, rng=0)
    assert steps(qla.gmres, A, qla.amg(A)) <= 18


def test_amg_on_a_rescaled_matrix():
    S = qla.diags(qla.from_parts(10 ** np.random.default_rng(0).uniform(-2, 2, 64 * 64)))
    A = S @ grid_laplacian((64, 64), rng=0) @ S
    assert steps(qla.cg, A, qla.amg(A)) <= 16


def test_amg_on_many_singular_components():
    A = qla.block_diag(
        [grid_laplacian((3, 1 + n % 7), boundary="neumann", rng=n) for n in range(90)]
    )
    assert steps(qla.cg, A, qla.amg(A)) <= 14


def test_amg_stays_sparse_on_a_random_graph():
    A = gauged_graph(np.random.default_rng(0).integers(6000, size=(18000, 2)), 6000)
    A = A + 1e-3 * qla.eye(6000)
    M = qla.amg(A)
    assert float(repr(M).split()[-1].rstrip(">")) < 3
    assert steps(qla.cg, A, M) <= 20


@each_kind
def test_bad_input(build):
    with pytest.raises(LinAlgError, match=r"zero .* row 1"):
        build(sp.diags_array([1.0, 0.0, 1.0]))
    with pytest.raises(ValueError, match="square"):
        build(GENERAL[:4])
    with pytest.raises(ValueError, match="NaN"):
        build(GENERAL * np.nan)
    with pytest.raises(TypeError, match="stored matrix"):
        build(qla.aslinearoperator(GENERAL))


def test_bad_options_and_a_pivot_that_cancels():
    with pytest.raises(LinAlgError, match="row 1"):
        qla.ilu(np.ones((2, 2, 4)), fill=0)
    for build, option in [(qla.ilu, "fill"), (qla.amg, "theta"), (qla.amg, "max_coarse")]:
        with pytest.raises(ValueError, match=option):
            build(GENERAL, **{option: -1})


def squared_dirac(subdivisions, stretch, jitter, shift=1.0):
    vertices, faces = qla.gallery.icosphere(subdivisions)
    noise = np.random.default_rng(0).normal(size=vertices.shape) * jitter / 2**subdivisions
    mesh = (vertices + noise) * [stretch, 1, 1], faces
    D, F = qla.gallery.dirac_operator(*mesh), qla.gallery.mass_matrix(*mesh, on="faces")
    return D.H @ (F @ D) + shift / stretch * qla.gallery.mass_matrix(*mesh)


@pytest.mark.parametrize(("stretch", "jitter", "shift"), [(1, 0.4, 1), (30, 0, 1), (10, 0.4, 0)])
def test_amg_holds_on_slivers_in_any_gauge(stretch, jitter, shift):
    G = qla.diags(random_units(2562, rng=0))
    A = G @ squared_dirac(4, stretch, jitter, shift) @ G.H
    assert steps(qla.cg, A, qla.amg(A)) <= 40


def test_amg_holds_on_the_nearly_conformal_modes_of_a_mesh_with_a_boundary():
    x, y = np.mgrid[:60, :60].reshape(2, -1)
    corners = np.flatnonzero((x < 59) & (y < 59))[:, None]
    faces = np.vstack([corners + np.array([0, 60, 61]), corners + np.array([0, 61, 1])])
    mesh = np.column_stack([x, y, 5 * np.sin(x / 7) * np.cos(y / 5)]), faces
    D, F = qla.gallery.dirac_operator(*mesh), qla.gallery.mass_matrix(*mesh, on="faces")
    A = D.H @ (F @ D) + qla.gallery.mass_matrix(*mesh) / 3600
    assert steps(qla.cg, A, qla.amg(A)) <= 20


def test_amg_on_anisotropic_finite_elements():
    K = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(60, 60))
    M = sp.eye_array(60) - K / 6
    A = qla.csr_array(sp.kron(K, M) + 1e-3 * sp.kron(M, K))
    assert steps(qla.cg, A, qla.amg(A)) <= 14


@pytest.mark.parametrize("build", [qla.ilu, qla.ichol, qla.amg])
def test_definite_on_slivers(build):
    R = real(matrix_of(build(squared_dirac(2, 30, 0.4))))
    assert_close(R, R.T, 1e-10)
    assert np.linalg.eigvalsh(R).min() > 0


def test_ilu_stays_exact_for_an_indefinite_tridiagonal_matrix():
    A, b = grid_laplacian(50, rng=0) - 0.1 * qla.eye(50), random_dense(50, rng=1)
    assert_close(A @ (qla.ilu(A) @ b), b, 1e-11)


def test_ichol_tends_to_the_inverse_whatever_the_scaling():
    A = squared_dirac(2, 5, 0.3)
    assert_close(real(matrix_of(qla.ichol(A, drop_tol=0))), np.linalg.inv(real(A)), 1e-11)
    counts = [steps(qla.cg, A, qla.ichol(A, drop_tol=size)) for size in (0.1, 0.01, 0.001)]
    assert counts[0] > counts[1] > counts[2]
    S = qla.diags(qla.from_parts(10 ** np.random.default_rng(0).uniform(-99, 99, 162)))
    assert_close(S @ matrix_of(qla.ichol(S @ A @ S)) @ S, matrix_of(qla.ichol(A)), 1e-10)


def test_ichol_takes_singular_matrices_and_refuses_indefinite_ones():
    A = grid_laplacian(40, boundary="neumann", rng=0)
    assert steps(qla.cg, A, qla.ichol(A)) == 1
    for matrix, words in [(A - 0.5 * qla.eye(40), "not positive definite"), (GENERAL, "Hermitian")]:
        with pytest.raises(LinAlgError, match=words):
            qla.ichol(matrix)
    with pytest.raises(ValueError, match="drop_tol"):
        qla.ichol(A, drop_tol=-1)


@pytest.mark.parametrize("build", [qla.jacobi, qla.ilu, qla.ichol, qla.amg])
def test_pickling(build):
    for A in (HERMITIAN, squared_dirac(2, 5, 0.3)):
        M, b = build(A), random_dense(A.shape[0], rng=0)
        copy = pickle.loads(pickle.dumps(M))
        assert np.array_equal(copy @ b, M @ b)
        assert np.array_equal(copy.H @ b, M.H @ b)


def test_cg_with_several_right_hand_sides():
    B, seen = floats(random_dense((132, 3), rng=0)) * [[1e-80], [0], [1e80]], []
    X, info = qla.cg(HERMITIAN, B, rtol=1e-13, M=qla.ichol(HERMITIAN), callback=seen.append)
    assert info == qla.Status.CONVERGED
    assert np.array_equal(seen[-1], X)
    for c in range(3):
        assert_close(real(floats(X)[:, c]), np.linalg.solve(real(HERMITIAN), real(B[:, c])), 1e-11)
    assert qla.cg(HERMITIAN, B, X, maxiter=1)[1] == 0
    assert qla.cg(HERMITIAN, B[:, 1:], maxiter=2)[1] == 2
    assert qla.cg(-HERMITIAN, B)[1] == qla.Status.NOT_DEFINITE
    with pytest.raises(ValueError, match="x0 has shape"):
        qla.cg(HERMITIAN, B, B[:, 0])
