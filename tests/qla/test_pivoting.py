"""`spldl` and `splu` on the kinds of matrix that LAPACK's tests use, against NumPy on ℜ(A)."""

import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import LinAlgError

import qla
from qla._direct import multifrontal
from qla.gallery import grid_laplacian, random_dense, random_sparse, random_units
from qla.runtime import _threads as threads
from qla.testing import sparse_arrays
from tests.qla.linalg.scaled import gauged, grades, spike
from tests.qla.reference import assert_close, quick, real

N = 72
HOPS = grid_laplacian((9, 8), curvature=0.9, rng=0) - 4 * qla.eye(N)
B = random_dense((N, 10), rng=1)


def diagonal(values):
    return qla.diags(qla.from_parts(values))


def with_spectrum(values):
    Q = qla.qr(random_dense((N, N), rng=0))[0]
    return qla.csr_array(Q * qla.from_parts(values * (-1) ** np.arange(N)) @ Q.H)


@cache
def hermitian_cases():
    C = random_sparse((24, 48), density=0.1, rng=0) + qla.eye(24, 48)
    S, hub = random_sparse((N, N), density=0.05, rng=1), qla.vstack([B.T[:1], 0 * HOPS[1:]])
    return {
        "zero diagonal": HOPS,
        "tiny diagonal": HOPS + 1e-13 * qla.eye(N),
        "shifted": HOPS - 0.7 * qla.eye(N),
        "negative definite": HOPS - 5 * qla.eye(N),
        "saddle point": qla.block_array([[None, C], [C.H, grid_laplacian((6, 8), rng=0)]]),
        "antidiagonal": qla.eye(N)[::-1],
        "arrow": hub + hub.H + diagonal(spike(0, 1, rest=1e-3, n=N)),
        "random": S + S.H + 0.1 * qla.eye(N)[::-1],
        "geometric spectrum": with_spectrum(np.geomspace(1, 1e-11, N)),
        "one small eigenvalue": with_spectrum(spike(1e-11, 0, rest=1, n=N)),
        "one large eigenvalue": with_spectrum(spike(1, 0, rest=1e-9, n=N)),
    }


@cache
def general_cases():
    shuffle = np.random.default_rng(0).permutation(N)
    cycle, growth = qla.diags(random_units(N, rng=0))[shuffle], np.eye(N) - np.tri(N, k=-1)
    growth[:, -1] = 1
    return hermitian_cases() | {
        "permutation": cycle,
        "unsymmetric pattern": cycle + random_sparse((N, N), density=0.03, rng=2),
        "shuffled rows": HOPS[shuffle],
        "triangular": qla.triu(HOPS) + 2 * qla.eye(N),
        "Wilkinson's growth": qla.csr_array(gauged(growth)),
        "skew": qla.triu(HOPS) - qla.tril(HOPS),
    }


@pytest.fixture(params=[1, 3])
def shares(request, monkeypatch):
    monkeypatch.setattr(threads, "THREADS", request.param)
    monkeypatch.setattr(threads, "GRAIN", 10)
    monkeypatch.setattr(multifrontal, "_SHARED_UPDATE", 20_000)


def assert_backward_stable(A, X, B):
    R, X, B = real(A), real(X), real(B)
    assert (abs(R @ X - B) <= 1e-14 * np.outer(abs(R).sum(axis=1), abs(X).max(axis=0))).all()


def signs(A):
    w = np.linalg.eigvalsh(real(A))
    rounding = 1e-13 * abs(w).max()
    return tuple(np.sum([w > rounding, w < -rounding, abs(w) <= rounding], axis=1) // 4)


@pytest.mark.parametrize("name", hermitian_cases())
def test_ldl(name, shares):
    factors = qla.spldl(A := hermitian_cases()[name])
    assert_backward_stable(A, factors.solve(B), B)
    assert factors.inertia == signs(A)
    assert factors.logdet() == pytest.approx(np.linalg.slogdet(real(A))[1] / 4, 1e-5, 1e-10)


@pytest.mark.parametrize("name", general_cases())
def test_lu(name, shares):
    factors = qla.splu(A := general_cases()[name])
    assert_backward_stable(A, factors.solve(B), B)
    assert_backward_stable(A.H, factors.solve(B[:, 0], "H"), B[:, 0])
    L, U = factors.L, factors.U
    assert qla.triu(L, 1).nnz == qla.tril(U, -1).nnz == 0
    error = abs((L @ U)[factors.perm_r][:, factors.perm_c] - A).max()
    assert error <= 1e-14 * (abs(L) @ abs(U)).max() <= 1e-8 * abs(A).max()
    assert factors.logdet() == pytest.approx(np.linalg.slogdet(real(A))[1] / 4, 1e-5, 1e-10)


@pytest.mark.parametrize(
    "scales", [grades(1e60, N), spike(1e40, 7, rest=1, n=N), np.full(N, 1e-140)]
)
@pytest.mark.parametrize("name", ["zero diagonal", "shifted", "saddle point", "random"])
def test_no_scaling_changes_the_answer(name, scales):
    A, D, E = hermitian_cases()[name], diagonal(scales), diagonal(scales[::-1])
    expected = np.linalg.solve(real(A), real(B))
    factors = qla.spldl(D @ A @ D)
    assert factors.inertia == signs(A)
    assert_close(real(D @ factors.solve(D @ B)), expected, 1e-9)
    assert_close(real(E @ qla.splu(D @ A @ E).solve(D @ B)), expected, 1e-9)


@quick
@given(st.integers(1, 25).flatmap(lambda n: sparse_arrays((n, n), structure="invertible")))
def test_any_invertible_matrix(A):
    A, n = A / qla.norm(A, 1), A.shape[0]
    assert_backward_stable(A, qla.spsolve(A, B[:n]), B[:n])
    assert qla.spldl(qla.block_array([[None, A], [A.H, None]])).inertia == (n, n, 0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "A",
    [
        grid_laplacian((8, 8), rng=0) - 4 * qla.eye(64),
        grid_laplacian((9, 8), boundary="neumann", rng=1),
        HOPS[1:, 1:],
        qla.block_diag([HOPS, qla.zeros((2, 2))]),
        qla.csr_array((3, 3)),
    ],
)
def test_a_singular_matrix_has_an_inertia_but_no_solution(A, dtype):
    factors = qla.spldl(A.astype(dtype))
    assert factors.inertia == pickle.loads(pickle.dumps(factors)).inertia == signs(A)
    assert factors.logdet() == -np.inf
    with pytest.raises(LinAlgError, match="singular"):
        factors.solve(np.ones((A.shape[0], 4)))


@pytest.mark.parametrize("seed", range(6))
def test_no_scaling_changes_the_inertia_of_a_singular_pattern(seed):
    S, D = qla.triu(random_sparse((N, N), density=0.04, rng=seed), 1), diagonal(grades(1e60, N))
    assert qla.spldl(D @ (S + S.H) @ D).inertia == signs(S + S.H)


@pytest.mark.parametrize("build", [qla.spldl, qla.splu])
def test_a_zero_diagonal_costs_little_fill(build):
    A = grid_laplacian((12, 12, 12), curvature=0.5, rng=0)
    assert build(A - 6 * qla.eye(1728)).nnz < 1.6 * build(A).nnz


@pytest.mark.parametrize("build", [qla.spldl, qla.splu])
def test_refactor_chooses_new_pivots_and_a_refusal_keeps_the_old(build):
    factors = pickle.loads(pickle.dumps(build(HOPS + 9 * qla.eye(N))))
    for A in qla.eye(N), HOPS:
        factors.refactor(A)
        assert_backward_stable(A, factors.solve(B), B)
    refused = HOPS + qla.eye(N) * qla.from_parts(0, 1e-9) if build is qla.spldl else 0 * HOPS
    with pytest.raises(LinAlgError, match=r"not Hermitian|singular"):
        factors.refactor(refused)
    assert_backward_stable(HOPS, factors.solve(B), B)


@pytest.mark.parametrize("build", [qla.spldl, qla.splu])
def test_large_fronts_with_many_delayed_pivots(build, shares):
    A = grid_laplacian((12, 12, 10), curvature=0.5, rng=0) - 6 * qla.eye(1440)
    b, R = random_dense(1440, rng=0), qla.real_representation(A)
    x = real(build(A).solve(b))
    assert abs(R @ x - real(b)).max() <= 1e-13 * abs(x).max()


def test_a_pickle_from_a_later_release_is_refused():
    state = qla.spldl(HOPS).__getstate__() | {"version": 99}
    with pytest.raises(ValueError, match="upgrade"):
        qla.SparseLDL.__new__(qla.SparseLDL).__setstate__(state)


@pytest.mark.parametrize("name", general_cases())
def test_threshold_ilu_is_exact_when_it_drops_nothing(name):
    M = qla.ilu(A := general_cases()[name], drop_tol=0, fill_factor=np.inf)
    for matrix, inverse in (A, M), (A.H, pickle.loads(pickle.dumps(M)).H):
        X = inverse @ B
        assert qla.norm(matrix @ X - B) <= 1e-11 * qla.norm(A) * qla.norm(X)


@pytest.mark.parametrize("options", [{}, {"drop_tol": 1e-4}])
@pytest.mark.parametrize("shift", [2.5, 3.7, 4])
def test_ilu_solves_indefinite_matrices_in_a_few_steps(shift, options):
    A = grid_laplacian((30, 30), curvature=0.5, rng=0) - shift * qla.eye(900)
    b = random_dense(900, rng=1)
    assert qla.gmres(A, b, rtol=1e-8, restart=8, maxiter=1, M=qla.ilu(A, **options))[1] == 0


def test_threshold_ilu_keeps_to_its_memory():
    A = grid_laplacian((10, 10, 10), rng=0)
    M = qla.ilu(A, drop_tol=0, fill_factor=3)
    assert A.nnz * 32 < len(pickle.dumps(M)) < 3 * A.nnz * 36 + 1000 * 120
    assert qla.gmres(A, random_dense(1000, rng=1), rtol=1e-8, maxiter=1, M=M)[1] == 0
    for options in {"fill_factor": 0.5}, {"drop_tol": -1}, {"fill": 1, "drop_tol": 0.1}:
        with pytest.raises(ValueError, match=next(iter(options))):
            qla.ilu(A, **options)


def test_an_unknown_that_is_tiny_in_every_norm_keeps_its_digits():
    # The tiny diagonal lets a matching choose scales that hide the first unknown too.
    for seed in 15, 32, 45, 51:
        rng = np.random.default_rng(seed)
        links = np.eye(10, k=1) + np.triu(rng.random((10, 10)) < 0.2, 1)
        A = qla.csr_array(random_dense((10, 10), rng=seed) * qla.from_parts(links))
        A, D = A + A.H + 1e-15 * qla.eye(10), diagonal(10 ** rng.uniform(-12, 12, 10))
        expected = np.linalg.solve(real(A), real(B[:10]))
        for factorise in qla.splu, qla.spldl:
            assert_close(real(D @ factorise(D @ A @ D).solve(D @ B[:10])), expected, 1e-9)
