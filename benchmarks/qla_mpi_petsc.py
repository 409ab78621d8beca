"""The peer of `benchmarks.qla_mpi`, which starts it in an environment that has petsc4py, not qla.

PETSc gets the storage with the fastest product, of AIJ, BAIJ and, for CG, the half-stored SBAIJ.
It then solves with no preconditioner, and GMRES with its default, classical Gram–Schmidt.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

comm = MPI.COMM_WORLD
IS_COMPLEX = np.dtype(PETSc.ScalarType).kind == "c"
BLOCK = 2 if IS_COMPLEX else 4
# The first column of χ(q), as pairs of real numbers, is q with these signs.
SIGNS = np.array([1, 1, -1, 1]) if IS_COMPLEX else np.ones(4)


def blocks_of(data: np.ndarray) -> np.ndarray:
    w, x, y, z = data.T
    if IS_COMPLEX:
        entries = [[w + 1j * x, y + 1j * z], [-y + 1j * z, w - 1j * x]]
    else:
        entries = [[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]]
    return np.ascontiguousarray(np.moveaxis(np.array(entries), -1, 0))


def assembled(kind: str, rows: Any, first: int, is_hermitian: bool) -> Any:
    """From a rank's rows in BSR, of which the first has the global number `first`."""
    sizes = (rows.shape[0], rows.shape[1]), (rows.shape[0], rows.shape[1])
    # Complex SBAIJ takes a Hermitian matrix only without blocks.
    block = 1 if kind == "aij" or (kind == "sbaij" and IS_COMPLEX) else BLOCK
    if block == 1:
        rows = rows.tocsr()
    indptr, indices, data = rows.indptr, rows.indices, rows.data
    if kind == "sbaij":
        is_upper = indices >= first // block + np.repeat(range(len(indptr) - 1), np.diff(indptr))
        indptr = np.concatenate([[0], np.cumsum(is_upper)])[indptr]
        indices, data = indices[is_upper], data[is_upper]
    A = PETSc.Mat().create()
    A.setSizes(sizes, block)
    A.setType(kind)
    A.setPreallocationCSR((indptr.astype(PETSc.IntType), indices.astype(PETSc.IntType), data))
    A.assemble()
    if is_hermitian:
        A.setOption(PETSc.Mat.Option.HERMITIAN, True)
    return A


def timed(run: Any, *arguments: Any) -> float:
    comm.barrier()
    start = time.perf_counter()
    run(*arguments)
    return comm.allreduce(time.perf_counter() - start, MPI.MAX)


def main() -> None:
    method, folder, rtol, restart = sys.argv[1], Path(sys.argv[2]), *sys.argv[3:]
    data, indices, indptr, rhs = (
        np.load(folder / f"{name}.npy", "r") for name in ("data", "indices", "indptr", "b")
    )
    start, stop = (len(rhs) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    own = slice(indptr[start], indptr[stop])
    arrays = blocks_of(data[own]), indices[own], indptr[start : stop + 1] - indptr[start]
    rows = sp.bsr_array(arrays, (BLOCK * (stop - start), BLOCK * len(rhs)))
    best: Any = None
    for kind in ["aij", "baij", "sbaij"][: 3 if method == "cg" else 2]:
        A = assembled(kind, rows, BLOCK * start, method == "cg")
        x, b = A.createVecs()
        b.array[:] = (rhs[start:stop] * SIGNS).view(PETSc.ScalarType).ravel()
        seconds = min(timed(A.mult, b, x) for _ in range(4))
        if best is None or seconds < best[0]:
            best = seconds, kind, A, x, b
    _, kind, A, x, b = best
    solver = PETSc.KSP().create()
    solver.setOperators(A)
    solver.setType(method)
    solver.getPC().setType("none")
    solver.setGMRESRestart(int(restart))
    solver.setTolerances(rtol=float(rtol))
    if method == "cg":  # Its norm comes free with the step's own inner product.
        solver.setNormType(PETSc.KSP.NormType.NATURAL)
    seconds = min(timed(solver.solve, b, x) for _ in range(2))
    pieces = comm.gather(x.array.view(float).reshape(-1, 4) * SIGNS)
    if comm.rank == 0:
        np.save(folder / "x.npy", np.concatenate(pieces))
        name = f"PETSc on {'χ(A)' if IS_COMPLEX else 'ℜ(A)'}, {kind.upper()}"
        print(json.dumps({name: {"seconds": seconds, "solution": str(folder / "x.npy")}}))


if __name__ == "__main__":
    main()
