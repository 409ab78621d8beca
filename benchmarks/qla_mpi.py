"""CG and GMRES on 2 ranks, beside serial qla on 2 threads and beside PETSc on 2 ranks.

python -m benchmarks.qla_mpi {cg,gmres} [--side N] [--stencil star] [--petsc ENV ...]

Each ENV is the folder of an environment with petsc4py, mpi4py and SciPy. A real build of PETSc
solves block ℜ(A), and a complex one χ(A). All runs go to a true relative residual of 1e-8.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import qla
from benchmarks.qla_sparse_solvers import RESTART, RTOL, problem, timed
from benchmarks.timing import print_table

RANKS = 2


def mpiexec(ranks: int, *words: object, environment: Path = Path(sys.prefix)) -> Any:
    """Run Python on this machine's loopback. Returns the JSON that it prints."""
    launch = [environment / "bin/mpiexec", "-hosts", "127.0.0.1", "-n", ranks]
    command = [*launch, "-bind-to", "core", environment / "bin/python", *words]
    limits = {"MPIEXEC_TIMEOUT": "3600", "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(list(map(str, command)), env=os.environ | limits))


def measure(method: str, A: Any, b: Any) -> dict[str, float]:
    """The better of two solves, after a few steps that load the compiled code."""
    solve = partial(getattr(qla, method), A, b, rtol=RTOL)
    if method == "gmres":
        solve = partial(solve, restart=RESTART)
    solve(maxiter=5 if method == "cg" else 1)
    seconds, (x, _) = min((timed(solve) for _ in range(2)), key=lambda run: run[0])
    return {"seconds": seconds, "residual": qla.norm(b - A @ x) / qla.norm(b)}


def on_each_rank(method: str, folder: Path) -> None:
    from mpi4py import MPI

    data, indices, indptr, b = (
        np.load(folder / f"{name}.npy", "r") for name in ("data", "indices", "indptr", "b")
    )
    comm = MPI.COMM_WORLD
    start, stop = (len(b) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    own = slice(indptr[start], indptr[stop])
    A = qla.mpi.csr_array((data[own], indices[own], indptr[start : stop + 1] - indptr[start]))
    result = measure(method, A, qla.mpi.asarray(np.array(b[start:stop])))
    if comm.rank == 0:
        print(json.dumps(result))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=["cg", "gmres"])
    parser.add_argument("--side", type=int, default=1415, help="side of the grid")
    parser.add_argument("--stencil", choices=["box", "star"], default="box", help="9 or 5 points")
    parser.add_argument("--petsc", type=Path, nargs="+", default=[], metavar="ENV")
    parser.add_argument("--rounds", type=int, default=2, help="turns that each contender gets")
    parser.add_argument("--rows-in", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    method = arguments.method
    if arguments.rows_in:
        on_each_rank(method, arguments.rows_in)
        return
    A = problem(method, arguments.side, arguments.stencil)
    b = qla.gallery.random_dense(A.shape[0], rng=2)
    runs: dict[str, list[dict[str, float]]] = {"qla, 2 ranks": [], "qla, threads": []}
    with tempfile.TemporaryDirectory() as folder:
        for name, array in {"data": A.data, "indices": A.indices, "indptr": A.indptr}.items():
            np.save(f"{folder}/{name}.npy", array)
        np.save(f"{folder}/b.npy", np.asarray(b))
        for _ in range(arguments.rounds):
            words = "-m", "benchmarks.qla_mpi", method, "--rows-in", folder
            runs["qla, 2 ranks"].append(mpiexec(RANKS, *words))
            runs["qla, threads"].append(measure(method, A, b))
            for environment in arguments.petsc:
                words = Path(__file__).with_name("qla_mpi_petsc.py"), method, folder, RTOL, RESTART
                for name, run in mpiexec(RANKS, *words, environment=environment).items():
                    x = qla.asarray(np.load(run["solution"]))
                    run["residual"] = qla.norm(b - A @ x) / qla.norm(b)
                    runs.setdefault(name, []).append(run)
    best = {name: min(each, key=lambda run: run["seconds"]) for name, each in runs.items()}
    ours = best["qla, 2 ranks"]["seconds"]
    print_table(
        ["solver", "s", "beside qla on 2 ranks", "residual"],
        (
            (name, run["seconds"], f"{run['seconds'] / ours:.2f}×", f"{run['residual']:.1e}")
            for name, run in best.items()
        ),
    )


if __name__ == "__main__":
    main()
