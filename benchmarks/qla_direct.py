"""Indefinite and non-Hermitian factors, interior eigenvalues and dynamics, beside peers on χ(A).

python -m benchmarks.qla_direct {factors,eigsh,evolve,scaling} [MESH.npz...] [--mumps PYTHON]

PYTHON is that of an environment with conda-forge's python-mumps. The peers are handed χ(A) ready
made, and their settings are tuned for each matrix. Memory is read as on Linux.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from threadpoolctl import threadpool_limits

import qla
from benchmarks import qla_direct_peers as peers
from benchmarks.qla_direct_problems import cases, definite_on_pattern
from benchmarks.timing import print_table, seconds

Make = Callable[..., qla.csr_array]
Rows = Iterator[list[object]]
# The peers' settings are sifted on a matrix with this share of the unknowns.
TRIAL_SIZE = 0.2


def chi(A: qla.csr_array) -> sp.csc_array:
    return qla.complex_representation(A, interleaved=True).tocsc()


def is_hermitian(A: qla.csr_array) -> bool:
    return qla.norm(A - A.H) < 1e-14 * qla.norm(A)


def tuned(peer: str, python: str, make: Make) -> tuple[float, int, Any]:
    """The seconds, the bytes and the setting of the peer's best run."""
    chosen: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        for size in TRIAL_SIZE, 1:
            sp.save_npz(path := f"{folder}/system.npz", chi(make(size)), compressed=False)
            runs = json.loads(
                subprocess.check_output([python, peers.__file__, peer, path, *chosen])
            )
            # Which ordering wins depends on the size, so each keeps its best setting.
            best = {setting[0]: setting for *_, setting in reversed(runs)}
            settings = [setting for *_, setting in runs if best[setting[0]] is setting]
            if peer == "mumps":  # So does the best number of threads.
                settings = [[*setting[:3], threads] for setting in settings for threads in (1, 2)]
            chosen = [json.dumps(settings)]
    return runs[0]


def own(factorise: Callable[[Any], Any], A: qla.csr_array) -> tuple[float, int, int]:
    """The seconds, the bytes and the entries of the factors."""
    b = qla.gallery.random_dense(A.shape[0], rng=0)

    def solve() -> tuple[qla.QuaternionArray, int]:
        factors = factorise(A)
        return factors.solve(b), factors.nnz

    time, memory, (x, entries) = min((peers.measured(solve) for _ in range(3)), key=lambda r: r[0])
    limit = peers.BACKWARD_ERROR * qla.norm(A, np.inf) * qla.norm(x, np.inf)
    assert qla.norm(A @ x - b, np.inf) <= limit
    return time, memory, entries


def ratio(above: float, below: float) -> str:
    return f"{above / below:.1f}×"


def factor_rows(make: Make, options: argparse.Namespace) -> Rows:
    A = make()
    superlu = None if options.no_superlu else tuned("superlu", sys.executable, make)
    mumps = options.mumps and tuned("mumps", options.mumps, make)
    for factorise in [qla.splu] + [qla.spldl] * is_hermitian(A):
        time, memory, _ = own(factorise, A)
        row: list[object] = [A.shape[0], factorise.__name__, round(1e3 * time), memory >> 20]
        row += [ratio(superlu[0], time), superlu[2]] if superlu else ["", ""]
        row += [ratio(mumps[0], time), ratio(mumps[1], memory), mumps[2]] if mumps else [""] * 3
        definite = factorise is qla.spldl and own(qla.spchol, definite_on_pattern(A))
        yield [*row, ratio(time, definite[0]) if definite else ""]


def eigsh_rows(make: Make, _: argparse.Namespace, k: int = 10, sigma: float = 0.1) -> Rows:
    """χ(A) has each eigenvalue twice, so SciPy must find 2k − 1."""
    if not is_hermitian(A := make()):
        return

    def shifted(size: float = 1) -> qla.csr_array:
        return (B := make(size)) - sigma * qla.eye(B.shape[0])

    C, matrix, setting = chi(A), chi(shifted()), tuned("superlu", sys.executable, shifted)[2]

    def peer() -> Any:
        inverse = spla.LinearOperator(C.shape, peers.superlu(matrix, *setting), dtype=complex)
        return spla.eigsh(C, 2 * k - 1, sigma=sigma, OPinv=inverse, tol=1e-13)

    with threadpool_limits(1):
        theirs, _bytes, (values, vectors) = peers.measured(peer)
    runs = (peers.measured(partial(qla.eigsh, A, k, sigma=sigma)) for _ in range(2))
    ours, _bytes, (w, V) = min(runs, key=lambda run: run[0])
    pairs = (values, vectors), (np.asarray(w), qla.to_spinor(V, interleaved=True))
    errors = (f"{np.linalg.norm(C @ x - x * w, axis=0).max():.0e}" for w, x in pairs)
    yield [A.shape[0], round(1e3 * ours), ratio(theirs, ours), *errors]


def evolve_rows(make: Make, _: argparse.Namespace) -> Rows:
    if not is_hermitian(H := make()):
        return
    psi = qla.gallery.random_dense(H.shape[0], rng=0)
    C, spinor = chi(H).tocsr(), qla.to_spinor(psi, interleaved=True)
    for phase in 5, 100:
        t = phase / qla.norm(H, 1)
        with threadpool_limits(1):
            theirs, _bytes, expected = peers.measured(
                partial(spla.expm_multiply, -1j * t * C, spinor)
            )
        ours = min(seconds(partial(qla.evolve, H, psi, t)) for _ in range(3))
        gap = qla.norm(qla.evolve(H, psi, t) - qla.from_spinor(expected, interleaved=True))
        yield [
            H.shape[0],
            phase,
            round(1e3 * ours),
            ratio(theirs, ours),
            f"{gap / qla.norm(psi):.0e}",
        ]


def scaling_rows(make: Make, _: argparse.Namespace) -> Rows:
    for size in 1, 10:
        A = make(size)
        factorise, b = qla.spldl if is_hermitian(A) else qla.splu, np.ones((A.shape[0], 4))
        time, memory, factors = peers.measured(partial(factorise, A))
        time += seconds(partial(factors.solve, b))
        _offsets, _rows, heights, widths = np.vstack(
            [panels.table for panels in factors._pivoted.factors.panels]
        ).T.astype(float)
        products = widths @ (heights * (heights - widths) + widths**2 / 3)
        products /= 2 if factorise is qla.spldl else 1
        fill = factors.nnz
        yield [A.shape[0], fill / 1e6, products / 1e9, time, memory >> 20, memory / fill]
        del factors


TABLES: dict[str, tuple[Callable[[Make, argparse.Namespace], Rows], str]] = {
    "factors": (
        factor_rows,
        "call|ms|MiB|SuperLU's time|its setting|MUMPS's time|its memory|its setting|over spchol",
    ),
    "eigsh": (eigsh_rows, "ms|SciPy's time|its residual|qla's residual"),
    "evolve": (evolve_rows, "t·‖H‖₁|ms|SciPy's time|difference"),
    "scaling": (scaling_rows, "million entries|billion products|s|MiB|bytes an entry"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("meshes", type=Path, nargs="*")
    parser.add_argument("--mumps", metavar="PYTHON")
    parser.add_argument("--no-superlu", action="store_true")
    parser.add_argument("--side", type=int, default=200, help="of the 2-D lattices")
    parser.add_argument("--edge", type=int, default=20, help="of the 3-D lattices")
    parser.add_argument("--only", nargs="+", default=[""], help="words in the matrices' names")
    options = parser.parse_args()
    rows, header = TABLES[options.table]
    problems = cases(options.meshes, options.side, options.edge)
    small = problems["3-D, disordered"](0.5)
    qla.splu(small), qla.spldl(small), qla.eigsh(small, 2, sigma=0)  # Loads the compiled kernels.
    print_table(
        ["matrix", "order", *header.split("|")],
        (
            [name, *row]
            for name, make in problems.items()
            if any(word in name for word in options.only)
            for row in rows(make, options)
        ),
    )


if __name__ == "__main__":
    main()
