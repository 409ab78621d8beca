import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.linalg import ArpackNoConvergence

import qla
from qla import gallery
from tests.qla.mpi.on_ranks.spread import comm, random, several_ranks, spread
from tests.qla.reference import assert_close, column, matrix_free, real, relative_residual

DEFINITE = gallery.grid_laplacian((9, 8), curvature=0.2, rng=0)
CONVECTION = gallery.convection_diffusion((9, 8), curvature=0.2, rng=0)
PROBLEMS = {
    "cg": DEFINITE,
    "minres": DEFINITE,
    "gmres": CONVECTION,
    "fgmres": CONVECTION,
    "bicgstab": CONVECTION,
}
b = random(72)


def steps_of(method, A, b, **options):
    calls = []
    x, info = getattr(qla, method)(A, b, rtol=1e-8, callback=calls.append, **options)
    assert info == 0 and qla.norm(b - A @ x) <= 1.001e-8 * qla.norm(b)
    return len(calls)


@pytest.mark.parametrize("M", [None, qla.jacobi, qla.ilu, qla.amg])
@pytest.mark.parametrize("method", PROBLEMS)
def test_solutions(method, M):
    A = spread(PROBLEMS[method])
    x, info = getattr(qla, method)(A, spread(b), rtol=1e-10, M=M and M(A))
    assert info == 0 and relative_residual(PROBLEMS[method], x.gather(), b) <= 1e-10


@pytest.mark.parametrize("method", PROBLEMS)
def test_steps_are_the_serial_ones(method):
    A = PROBLEMS[method]
    assert steps_of(method, spread(A), spread(b)) == pytest.approx(steps_of(method, A, b), abs=2)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
@pytest.mark.parametrize("method", PROBLEMS)
def test_blocks_starts_and_extreme_scales(method, scale):
    A, B = PROBLEMS[method] * scale, random(72, 2) * scale
    X, info = getattr(qla, method)(spread(A), spread(B), spread(random(72, 2, seed=3)), rtol=1e-9)
    assert info == 0
    assert_close(real(X.gather()), np.linalg.solve(real(A), real(B)), 1e-7)


@pytest.mark.parametrize("method", PROBLEMS)
def test_a_matrix_free_operator_with_a_block_of_ones_own(method):
    A = spread(PROBLEMS[method])
    own = qla.spchol(A.block) if method in ("cg", "minres") else qla.splu(A.block)
    x, info = getattr(qla, method)(matrix_free(A), spread(b), rtol=1e-10, M=own)
    assert info == 0 and relative_residual(PROBLEMS[method], x.gather(), b) <= 1e-10


@pytest.mark.parametrize("method", PROBLEMS)
def test_too_few_steps_are_no_success(method):
    options = {"restart": 2} if "gmres" in method else {}
    solve = getattr(qla, method)
    assert solve(spread(PROBLEMS[method]), spread(b), maxiter=2, **options)[1] == 2


@pytest.mark.slow
@pytest.mark.parametrize("method", PROBLEMS)
def test_single_precision(method):
    A = spread(PROBLEMS[method].astype(np.float32))
    x, info = getattr(qla, method)(A, spread(b.astype(np.float32)), rtol=1e-4, M=qla.amg(A))
    assert (info, x.dtype) == (0, np.float32)
    assert relative_residual(PROBLEMS[method], x.gather(), b) <= 1.1e-4


def test_indefinite():
    shifted = DEFINITE - 2.5 * qla.eye(72)
    x, info = qla.minres(spread(DEFINITE), spread(b), shift=2.5, rtol=1e-9)
    assert info == 0 and relative_residual(shifted, x.gather(), b) <= 1e-9
    assert qla.cg(spread(shifted), spread(b))[1] == qla.Status.NOT_DEFINITE


@pytest.mark.parametrize("method", ["cg", "gmres"])
def test_the_fused_kernels_see_the_halo(method, monkeypatch):
    monkeypatch.setattr("qla._krylov.cg._FOLD_ABOVE", 0)
    monkeypatch.setattr("qla._krylov.arnoldi._FUSE_ABOVE_BYTES", 0)
    build = gallery.grid_laplacian if method == "cg" else gallery.convection_diffusion
    A, rhs = build((1000, 4), curvature=0.2, rng=0), random(4000)
    expected = steps_of(method, A, rhs)
    assert steps_of(method, spread(A), spread(rhs)) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("shape", [(40, 15), (15, 40)])
@pytest.mark.parametrize("wrap", [lambda A: A, matrix_free], ids=["stored", "free"])
def test_least_squares(shape, wrap):
    A, rhs = gallery.random_sparse(shape, density=0.4, rng=0), random(shape[0])
    split = qla.mpi.csr_array(spread(A).local, comm)
    result = qla.lsqr(wrap(split), spread(rhs), atol=1e-13, btol=1e-13)
    assert result.istop in (1, 2)
    assert_close(column(result.x.gather()), np.linalg.lstsq(real(A), column(rhs))[0], 1e-9)


@pytest.mark.parametrize(
    ("method", "M", "reductions"),
    [
        ("cg", None, 2),
        ("cg", qla.ilu, 2),
        ("cg", qla.amg, 2),
        ("minres", None, 2),
        ("minres", qla.ilu, 2),
        ("bicgstab", qla.ilu, 2),
        ("gmres", None, 1),
        ("gmres", qla.ilu, 1),
        ("fgmres", qla.ilu, 2),
        ("lsqr", None, 2),
    ],
)
def test_reductions_of_a_step(method, M, reductions):
    A, rhs = spread(gallery.grid_laplacian((40, 40), rng=0)), spread(random(1600))
    team, options, counts = A._space.team, {"M": M(A)} if M else {}, []
    for steps in 3, 6:
        before = team.reductions
        if method == "lsqr":
            qla.lsqr(A, rhs, iter_lim=steps)
        else:
            limit = {"restart": steps, "maxiter": 1} if "gmres" in method else {"maxiter": steps}
            getattr(qla, method)(A, rhs, rtol=1e-14, **limit, **options)
        counts.append(team.reductions - before)
    assert counts[1] - counts[0] == 3 * reductions


@pytest.mark.parametrize("wrap", [lambda A: A, matrix_free], ids=["stored", "free"])
@pytest.mark.parametrize("largest", [True, False])
def test_eigenpairs(largest, wrap):
    B, A = qla.diags(qla.from_parts(np.linspace(1, 2, 72))), spread(DEFINITE)
    M = None if largest else qla.amg(A)
    w, V = qla.lobpcg(wrap(A), spread(random(72, 3)), wrap(spread(B)), M, largest=largest)
    exact = scipy.linalg.eigvalsh(real(DEFINITE), real(B))[::4]
    assert_close(w, exact[::-1][:3] if largest else exact[:3], 1e-12)
    v = real(V.gather())
    assert_close(v.T @ real(B) @ v, np.eye(12), 1e-12)
    assert_close(real(DEFINITE) @ v, real(B) @ v * np.tile(w, 4), 1e-7)


def test_eigenpairs_under_constraints_from_a_dependent_start():
    Y = random(72, 2)
    free = scipy.linalg.null_space(real(Y).T)
    start = spread(np.ones((72, 2, 4)))
    w, _ = qla.lobpcg(spread(DEFINITE), start, Y=spread(Y), largest=False)
    assert_close(w, np.linalg.eigvalsh(free.T @ real(DEFINITE) @ free)[:8:4], 1e-12)


def test_a_penalty_on_one_rank_does_not_fool_the_others():
    held = spread(DEFINITE + qla.diags(qla.from_parts(1e18 * (np.arange(72) == 71))))
    w, _ = qla.lobpcg(held, spread(random(72, 2)), largest=False)
    assert_close(w, np.linalg.eigvalsh(real(DEFINITE[:71, :71]))[:8:4], 1e-10)


def test_lobpcg_gives_up_alike_and_its_reductions_do_not_grow_with_the_pairs():
    A, counts = spread(DEFINITE), {}
    for pairs, steps in (2, 3), (2, 6), (6, 3), (6, 6):
        X, before = spread(random(72, pairs)), A._space.team.reductions
        with pytest.raises(ArpackNoConvergence, match=f"after {steps} steps") as caught:
            qla.lobpcg(A, X, maxiter=steps)
        assert caught.value.eigenvectors.shape == (72, 0)
        counts[pairs, steps] = A._space.team.reductions - before
    assert all(counts[pairs, 6] - counts[pairs, 3] <= 3 * 5 for pairs in (2, 6))


def sphere(operator):
    vertices, faces = gallery.icosphere(4)
    mass = gallery.mass_matrix(vertices, faces)
    if operator == "connection":
        return gallery.mesh_connection_laplacian(vertices, faces) + mass
    D = gallery.dirac_operator(vertices * [1, 1, 3], faces)
    return D.H @ (gallery.mass_matrix(vertices * [1, 1, 3], faces, on="faces") @ D) + mass


MULTIGRID = {
    "grid": lambda: gallery.grid_laplacian((64, 64), rng=0),
    "singular": lambda: gallery.grid_laplacian((48, 48), boundary="neumann", rng=0),
    "convection": lambda: gallery.convection_diffusion((48, 48), rng=0),
    "connection": lambda: sphere("connection"),
    "dirac": lambda: sphere("dirac"),
    "diagonal": lambda: 2 * qla.eye(2000),
}


@several_ranks
@pytest.mark.parametrize(
    "name", [n if n == "grid" else pytest.param(n, marks=pytest.mark.slow) for n in MULTIGRID]
)
def test_multigrid_is_global(name):
    A, method = MULTIGRID[name](), "gmres" if name == "convection" else "cg"
    rhs, split = A @ random(A.shape[0]), spread(A)
    M = qla.amg(split)
    assert steps_of(method, split, spread(rhs), M=M) <= 1.5 * steps_of(method, A, rhs, M=qla.amg(A))
    x, y = (spread(random(A.shape[0], seed=seed)) for seed in (2, 3))
    adjoint = M if method == "cg" else M.H
    assert_close(qla.inner(M @ x, y), qla.inner(x, adjoint @ y), 1e-9)
