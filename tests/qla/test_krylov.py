import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as spla

import qla
from qla._krylov import arnoldi, cg
from qla.gallery import convection_diffusion, grid_laplacian, random_dense
from qla.runtime import _threads as threads
from tests.qla.reference import assert_close, column, matrix_free, real, relative_residual

HERMITIAN = grid_laplacian((8, 8), curvature=0.3, rng=0)
GENERAL = convection_diffusion((8, 8), curvature=0.3, rng=0)
B = random_dense(64, rng=1)
CASES = {
    qla.cg: HERMITIAN,
    qla.minres: HERMITIAN,
    qla.gmres: GENERAL,
    qla.fgmres: GENERAL,
    qla.bicgstab: GENERAL,
}
each_solver = pytest.mark.parametrize(
    ("solve", "A"), CASES.items(), ids=[f.__name__ for f in CASES]
)


def history(solve, *arguments, **options):
    seen = []
    _, info = solve(*arguments, callback=seen.append, **options)
    return seen, info


@each_solver
@pytest.mark.parametrize("form", [lambda A: A, lambda A: np.asarray(A.toarray()), matrix_free])
@pytest.mark.parametrize("precondition", [None, qla.jacobi, qla.ilu, qla.amg, qla.splu])
def test_matches_numpy_on_the_real_representation(solve, A, form, precondition):
    x, info = solve(form(A), B, rtol=1e-12, M=precondition and precondition(A))
    assert info == 0
    assert relative_residual(A, x, B) <= 1e-12
    assert_close(column(x), np.linalg.solve(real(A), column(B)), 1e-10)


@each_solver
def test_a_preconditioner_that_is_not_quaternion_linear(solve, A):
    weights = np.random.default_rng(0).uniform(0.3, 3, 256)
    M = spla.aslinearoperator(np.linalg.inv(real(A) + np.diag(weights)))
    seen, info = history(solve, A, B, rtol=1e-10, M=M)
    assert info == 0
    assert len(seen) < len(history(solve, A, B, rtol=1e-10)[0])


@each_solver
@pytest.mark.parametrize("a_size", [1e-150, 1, 1e150])
@pytest.mark.parametrize("b_size", [1e-150, 1e150])
@pytest.mark.parametrize("precondition", [None, qla.ilu, qla.amg])
def test_extreme_scales(solve, A, a_size, b_size, precondition):
    scaled = A * a_size
    x, info = solve(scaled, B * b_size, rtol=1e-10, M=precondition and precondition(scaled))
    assert info == 0
    assert relative_residual(A, x * a_size / b_size, B) <= 1.01e-10


@each_solver
@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_a_solution_out_of_range_is_a_failure(solve, A, size):
    x, info = solve(A * size, B / size)
    assert info != 0
    assert np.isfinite(np.asarray(x)).all()


@each_solver
def test_float32(solve, A):
    A, b = A.astype(np.float32), B.astype(np.float32)
    x, info = solve(A, b, M=qla.amg(A))
    assert (info, x.dtype) == (0, np.float32)
    assert relative_residual(A, x, b) <= 1.05e-5
    assert solve(A, b, rtol=1e-10)[1] > 0


@each_solver
def test_trivial_systems(solve, A):
    x, info = solve(A, qla.zeros(64), B)
    assert (info, qla.norm(x)) == (0, 0)
    x, info = solve([[[2, 0, 0, 0]]], [[[2, 4, 6, 8]]], rtol=1e-14)
    assert info == 0
    assert_close(x, [[1, 2, 3, 4]])
    assert solve(qla.csr_array((0, 0)), qla.zeros(0))[1] == 0
    assert solve(qla.eye(64), B, rtol=1e-14)[1] == 0


@each_solver
def test_start_tolerances_and_limit(solve, A):
    b, start = B.copy(), qla.spsolve(A, B)
    assert history(solve, A, b, start) == ([], 0)
    assert history(solve, A, b, "Mb", M=qla.splu(A)) == ([], 0)
    x, info = solve(A, b, b, rtol=0, atol=1e-3)
    assert info == 0
    assert 1e-5 < qla.norm(B - A @ x) <= 1e-3
    assert (b == B).all()
    seen, info = history(solve, A, b, rtol=1e-12, maxiter=3)
    assert len(seen) == info == 3


@each_solver
def test_an_unreachable_tolerance_fails_soon_with_the_best_answer(solve, A):
    x, info = solve(A, B, rtol=0, maxiter=10**9)
    assert 0 < info < 2000
    assert relative_residual(A, x, B) < 1e-14


@each_solver
def test_singular_systems(solve, A):
    singular = grid_laplacian((8, 8), boundary="neumann", rng=0)
    assert solve(singular, B)[1] != 0
    assert solve(singular, singular @ B, rtol=1e-10)[1] == 0
    assert solve(qla.csr_array((64, 64)), B)[1] < 0
    with_empty_row = qla.block_diag([A, qla.csr_array((1, 1))])
    b = random_dense(65, rng=2)
    assert solve(with_empty_row, b)[1] != 0
    b[64] = 0
    assert solve(with_empty_row, b)[1] == 0


@each_solver
def test_an_inconsistent_system_ends_by_itself_with_a_sane_answer(solve, A):
    singular = grid_laplacian((24, 24), boundary="neumann", rng=0)
    b = random_dense(576, rng=1)
    x, info = solve(singular, b, maxiter=10**5)
    assert info not in (0, 10**5)
    assert qla.norm(b - singular @ x) <= qla.norm(b)


@each_solver
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_entries_that_are_not_finite(solve, A, value):
    bad_A, bad_b = A.copy(), np.array(B)
    bad_A.data[5, 2] = bad_b[3, 1] = value
    calls = {
        "A": lambda: solve(bad_A, B),
        "b": lambda: solve(A, bad_b),
        "x0": lambda: solve(A, B, bad_b),
        "M": lambda: solve(A, B, M=bad_A),
    }
    for name, call in calls.items():
        with pytest.raises(ValueError, match=f"^{name} has entries that are NaN"):
            call()
    assert solve(matrix_free(bad_A), B)[1] < 0
    assert solve(A, B, M=matrix_free(bad_A))[1] < 0


@each_solver
def test_bad_arguments(solve, A):
    cases = [
        ({"A": A[:, :5]}, "square"),
        ({"b": B[:5]}, r"b has shape \(5,\)"),
        ({"x0": B[:5]}, "x0 has shape"),
        ({"M": qla.eye(5)}, "M has shape"),
        ({"M": sp.eye_array(256)}, "real representation"),
        ({"A": qla.real_representation(A)}, "real representation"),
        ({"rtol": -1}, "rtol"),
        ({"atol": np.nan}, "atol"),
        ({"maxiter": 0}, "maxiter"),
        ({"maxiter": 2.5}, "maxiter"),
    ]
    for change, words in cases:
        with pytest.raises(ValueError, match=words):
            solve(**{"A": A, "b": B} | change)


@pytest.mark.parametrize("solve", [qla.cg, qla.minres])
def test_hermitian_methods_refuse_other_matrices(solve):
    real_but_not_symmetric = qla.diags([-1, 4, -2], [-1, 0, 1], shape=(64, 64))
    for A in (GENERAL, GENERAL.toarray(), real_but_not_symmetric, 1e150 * GENERAL):
        with pytest.raises(ValueError, match="Hermitian"):
            solve(A, B)
    seen, info = history(solve, matrix_free(GENERAL), B, rtol=1e-12, maxiter=10**9)
    assert info < 0
    assert len(seen) <= 32
    assert solve(HERMITIAN, B, M=-qla.eye(64))[1] == -2


@pytest.mark.parametrize("solve", [qla.cg, qla.minres])
def test_hermitian_methods_take_any_symmetric_real_operator(solve):
    R = real(HERMITIAN) + np.diag(np.arange(256) / 100)
    x, info = solve(spla.aslinearoperator(R), B, rtol=1e-12)
    assert info == 0
    assert_close(column(x), np.linalg.solve(R, column(B)), 1e-10)


@pytest.mark.parametrize("shares", [1, 3])
def test_cg_takes_the_same_steps_with_half_the_matrix(monkeypatch, shares):
    order = np.random.default_rng(0).permutation(64)
    A = HERMITIAN[order][:, order]
    plain, _ = history(qla.cg, A, B, rtol=1e-10)
    monkeypatch.setattr(cg, "_FOLD_ABOVE", 0)
    monkeypatch.setattr(threads, "THREADS", shares)
    monkeypatch.setattr(threads, "GRAIN", 1)
    folded, _ = history(qla.cg, A, B, rtol=1e-10)
    assert_close(folded, plain, 1e-10)
    nearly = A + 1e-10 * GENERAL
    x, info = qla.cg(nearly, B, rtol=1e-14)
    assert info == 0
    assert relative_residual(nearly, x, B) <= 1.1e-14


def test_minres_solves_the_indefinite_systems_that_cg_reports():
    shifted = HERMITIAN - 3 * qla.eye(64)
    assert qla.cg(shifted, B)[1] == -2
    x, info = qla.minres(HERMITIAN, B, shift=3, rtol=1e-10, M=qla.ilu(HERMITIAN), check=True)
    assert info == 0
    assert relative_residual(shifted, x, B) <= 1e-10
    with pytest.raises(ValueError, match="A must be Hermitian"):
        qla.minres(matrix_free(GENERAL), B, check=True)


@pytest.mark.parametrize("name", ["cg", "minres"])
def test_iterates_are_those_of_scipy(name):
    M = qla.ilu(HERMITIAN)
    ours, _ = history(getattr(qla, name), HERMITIAN, B, M=M, rtol=0, maxiter=5)
    theirs, _ = getattr(spla, name)(real(HERMITIAN), column(B), M=M.to_scipy(), rtol=0, maxiter=5)
    assert_close(column(ours[-1]), theirs, 1e-12)


def test_gmres_minimises_over_the_quaternion_krylov_space():
    A, b = random_dense((12, 12), rng=0), random_dense(12, rng=1)
    estimates, info = history(qla.gmres, A, b, rtol=1e-12, callback_type="pr_norm")
    assert (len(estimates), info) == (12, 0)
    for k in (1, 3, 6):
        space = np.hstack([np.linalg.matrix_power(real(A), j + 1) @ real(b) for j in range(k)])
        best = column(b) - space @ np.linalg.lstsq(space, column(b))[0]
        assert estimates[k - 1] == pytest.approx(np.linalg.norm(best) / qla.norm(b), rel=1e-9)
    # Real GMRES on ℜ(A) is far from done after as many steps.
    assert spla.gmres(real(A), column(b), restart=12, maxiter=1, rtol=0.1)[1] != 0


def test_gmres_keeps_its_basis_orthogonal_on_an_ill_conditioned_matrix():
    U = qla.diags(qla.gallery.random_units(100, rng=0))
    graded = sp.diags_array([np.logspace(0, -9, 100), np.logspace(-1, -10, 99)], offsets=[0, 1])
    A = U @ graded @ U.H
    assert qla.gmres(A, A @ random_dense(100, rng=1), rtol=1e-14, restart=100, maxiter=1)[1] == 0


def test_gmres_callbacks_and_limits():
    options = {"rtol": 1e-14, "restart": 4, "maxiter": 3}
    iterates, info = history(qla.gmres, GENERAL, B, callback_type="x", **options)
    estimates, _ = history(qla.gmres, GENERAL, B, callback_type="pr_norm", **options)
    assert (len(iterates), len(estimates), info) == (3, 12, 3)
    assert_close(estimates[3::4], [relative_residual(GENERAL, x, B) for x in iterates], 1e-10)
    for bad in ({"restart": 0}, {"callback_type": "residual"}):
        with pytest.raises(ValueError, match=next(iter(bad))):
            qla.gmres(GENERAL, B, **bad)


def test_gmres_stops_when_it_stagnates():
    cycle = qla.eye(64, k=1) + qla.eye(64, k=-63)
    first = qla.from_parts(np.arange(64) == 0)
    assert 0 < qla.gmres(cycle, first, restart=5, maxiter=10**9)[1] < 10
    assert qla.gmres(cycle, first, restart=64)[1] == 0


def test_gmres_takes_a_preconditioner_that_changes():
    rough = qla.LinearOperator((64, 64), lambda r: qla.gmres(GENERAL, r, rtol=0.2)[0])
    for solve in (qla.gmres, qla.fgmres):
        assert solve(GENERAL, B, rtol=1e-10, M=rough, maxiter=1)[1] == 0


@pytest.mark.parametrize("size", [1, 1e-150, 1e150])
def test_the_fused_gmres_sweep_gives_the_same_steps(monkeypatch, size):
    A = convection_diffusion((301, 13), curvature=0.5, rng=0) * size
    b = random_dense(A.shape[0], rng=1)
    plain, _ = history(qla.gmres, A, b, rtol=1e-8)
    calls = []
    advance = arnoldi.arnoldi.advance
    monkeypatch.setattr(arnoldi.arnoldi, "advance", lambda *a: calls.append(1) or advance(*a))
    monkeypatch.setattr(arnoldi, "_FUSE_ABOVE_BYTES", 0)
    monkeypatch.setattr(threads, "THREADS", 3)
    monkeypatch.setattr(threads, "GRAIN", 100)
    fused, info = history(qla.gmres, A, b, rtol=1e-8)
    assert calls
    assert info == 0
    np.testing.assert_allclose(fused, plain, rtol=1e-6)


def test_bicgstab_on_an_ill_conditioned_definite_matrix():
    A = grid_laplacian(1000, rng=0)
    assert qla.bicgstab(A, random_dense(1000, rng=1), rtol=1e-7, maxiter=2000)[1] == 0


def test_bicgstab_ends_within_n_steps_and_copes_with_skew_matrices():
    A, b = random_dense((6, 6), rng=0), random_dense(6, rng=1)
    # One more step clears the rounding error; real coefficients would need over 12.
    assert qla.bicgstab(A, b, rtol=1e-9, maxiter=6 + 1)[1] == 0
    skew = A - A.H
    x, info = qla.bicgstab(skew, b, rtol=1e-9)
    assert info == 0
    assert relative_residual(skew, x, b) <= 1e-9
