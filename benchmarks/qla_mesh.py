"""Factorisations, modes and multigrid on meshes and pose graphs, beside peers that work on χ(A).

python -m benchmarks.qla_mesh {cholesky,eigsh,lowest,amg} FILE... [--subdivide N]

A file is a mesh (.npz with `vertices` and `faces`) or a pose graph (.g2o). The peers are handed
χ(A) ready made, and get the better of one BLAS thread or all.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyamg
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from cvxopt import cholmod, matrix, spmatrix
from threadpoolctl import threadpool_limits

import qla
from benchmarks.qla_mesh_problems import Problem, chi, from_chi, problem_in, to_chi
from benchmarks.qla_sparse_solvers import RTOL, residual, timed
from benchmarks.timing import print_table

Rows = Iterator[tuple[object, ...]]
Timed = tuple[float, Any]
# Runs are repeated until they have taken about this many seconds.
PATIENCE = 0.7


def quickest(run: Callable[[], Any]) -> Timed:
    runs = [timed(run)]
    while sum(time for time, _ in runs) < PATIENCE and len(runs) < 10:
        runs.append(timed(run))
    return min(runs, key=lambda run: run[0])


def race(ours: Callable[[], Any], *peers: Callable[[], Any]) -> tuple[Timed, Timed]:
    """The best time and the result of qla, and of the quickest peer."""
    ours()  # Loads the compiled kernels.
    own, others = quickest(ours), []
    for peer in peers:
        with threadpool_limits(1):
            others.append(quickest(peer))
    best = min(range(len(peers)), key=lambda index: others[index][0])
    return own, min(others[best], quickest(peers[best]), key=lambda run: run[0])


def times(own: Timed, other: Timed) -> tuple[object, ...]:
    return 1e3 * other[0], 1e3 * own[0], f"{other[0] / own[0]:.1f}×"


def cholmod_solver(A: qla.csr_array, b: qla.QuaternionArray) -> Callable[[int], Any]:
    """Analyse, factorise and solve, with supernodes (2) or without (0)."""
    lower = sp.tril(chi(A).tocsr()).tocsc()
    lower.eliminate_zeros()
    entries = lower.tocoo()
    C = spmatrix(matrix(entries.data), *(matrix(index.astype(int)) for index in entries.coords))
    column = to_chi(b)

    def solve(supernodal: int) -> Any:
        cholmod.options["supernodal"] = supernodal
        factor, x = cholmod.symbolic(C), matrix(column)
        cholmod.numeric(C, factor)
        cholmod.solve(factor, x)
        return x

    return solve


def cholesky_rows(problem: Problem) -> Rows:
    A, b = problem.definite, qla.gallery.random_dense(problem.size, rng=0)
    peer = cholmod_solver(A, b)
    kinds = (2, 0) if problem.size < 10_000 else (2,)
    own, other = race(lambda: qla.spchol(A).solve(b), *(partial(peer, kind) for kind in kinds))
    yield *times(own, other), residual(A, from_chi(np.array(other[1])), b), residual(A, own[1], b)


def modes_error(problem: Problem, w: np.ndarray, columns: list[qla.QuaternionArray]) -> str:
    """The largest ‖A·x − M·x·λ‖ / (‖A‖₁·‖x‖)."""
    A, M = problem.stiffness, problem.mass
    errors = (
        qla.norm(A @ x - M @ x * float(value)) / qla.norm(x)
        for value, x in zip(w, columns, strict=True)
    )
    return f"{max(errors) / qla.norm(A, 1):.0e}"


def modes_row(problem: Problem, k: int, own: Timed, other: Timed) -> tuple[object, ...]:
    (w, V), (values, vectors) = own[1], other[1]
    errors = (
        modes_error(problem, values, [from_chi(column) for column in vectors.T]),
        modes_error(problem, w, [V[:, c] for c in range(k)]),
    )
    gap = np.abs(np.sort(values)[::2] - np.asarray(w)).max()
    return k, *times(own, other), *errors, f"{gap:.0e}"


def complex_count(k: int) -> int:
    """χ(A) has each eigenvalue twice, but either vector of the last pair will do."""
    return 2 * k - 1


def eigsh_rows(problem: Problem) -> Rows:
    A, M = (chi(X).tocsr() for X in (problem.stiffness, problem.mass))
    M.eliminate_zeros()
    # SciPy cannot factorise a singular matrix.
    sigma = -1e-10 * float(np.median(A.diagonal().real / M.diagonal().real))
    shifted = chi(problem.stiffness - sigma * problem.mass).tocsc()

    def peer(k: int) -> Any:
        symmetric = {"diag_pivot_thresh": 0, "relax": 1, "options": {"SymmetricMode": True}}
        factors = spla.splu(shifted, "MMD_AT_PLUS_A", **symmetric)
        inverse = spla.LinearOperator(A.shape, factors.solve, dtype=complex)
        return spla.eigsh(A, complex_count(k), M, sigma=sigma, OPinv=inverse)

    for k in (1, 10):
        ours = partial(qla.eigsh, problem.stiffness, k, problem.mass, sigma=0)
        yield modes_row(problem, k, *race(ours, partial(peer, k)))


def smoothed_aggregation(A: Any) -> Any:
    """PyAMG's preconditioner. The constants of a 2×2 block are the null space of a Dirac square."""
    return pyamg.smoothed_aggregation_solver(A, symmetry="hermitian").aspreconditioner()


def lowest_rows(problem: Problem) -> Rows:
    A, M = (chi(X).tocsr() for X in (problem.stiffness, problem.mass))
    M.eliminate_zeros()
    blocks = chi(problem.definite)
    # Its vectors have xᴴMx = 1, so this is a relative residual of about 1e-8.
    tol = RTOL * qla.norm(problem.stiffness, 1) * problem.size**0.5

    def peer(k: int) -> Any:
        X = np.random.default_rng(0).normal(size=(A.shape[0], complex_count(k))).astype(complex)
        with warnings.catch_warnings(action="ignore"):
            preconditioner = smoothed_aggregation(blocks)
            return spla.lobpcg(A, X, M, preconditioner, tol=tol, maxiter=200, largest=False)

    for k in (1, 4):
        ours = partial(qla.eigsh, problem.stiffness, k, problem.mass, which="SA")
        yield modes_row(problem, k, *race(ours, partial(peer, k)))


def amg_rows(problem: Problem) -> Rows:
    A, b = problem.definite, qla.gallery.random_dense(problem.size, rng=0)

    def solve(cg: Callable[..., Any], multigrid: Callable[[Any], Any], A: Any, b: Any) -> Any:
        steps: list[int] = []
        x, _ = cg(A, b, rtol=RTOL, M=multigrid(A), maxiter=1000, callback=lambda _: steps.append(1))
        return len(steps), x

    own, other = race(
        partial(solve, qla.cg, qla.amg, A, b),
        partial(solve, spla.cg, smoothed_aggregation, chi(A), to_chi(b)),
    )
    errors = residual(A, from_chi(other[1][1]), b), residual(A, own[1][1], b)
    yield other[1][0], own[1][0], *times(own, other), *errors


TIMES = ["peer ms", "qla ms", "ratio"]
RESIDUALS = ["peer residual", "qla residual"]
TABLES: dict[str, tuple[Callable[[Problem], Rows], list[str]]] = {
    "cholesky": (cholesky_rows, [*TIMES, *RESIDUALS]),
    "eigsh": (eigsh_rows, ["k", *TIMES, *RESIDUALS, "largest difference in λ"]),
    "lowest": (lowest_rows, ["k", *TIMES, *RESIDUALS, "largest difference in λ"]),
    "amg": (amg_rows, ["peer steps", "qla steps", *TIMES, *RESIDUALS]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--subdivide", type=int, default=0, help="cut each face in four, N times")
    parser.add_argument("--operator", choices=["dirac", "connection"], default="dirac")
    arguments = parser.parse_args()
    rows, header = TABLES[arguments.table]
    problems = (
        problem_in(path, arguments.subdivide, arguments.operator) for path in arguments.files
    )
    print_table(
        ["matrix", "order", *header],
        ((problem.name, problem.size, *row) for problem in problems for row in rows(problem)),
    )


if __name__ == "__main__":
    main()
