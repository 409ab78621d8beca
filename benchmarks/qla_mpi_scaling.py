"""What does not depend on the machine: multigrid's steps, memory and traffic, as ranks are added.

python -m benchmarks.qla_mpi_scaling steps [MESH.npz ...] [--subdivide N] [--side N]
python -m benchmarks.qla_mpi_scaling {memory,traffic}

It starts mpiexec itself, and may have more ranks than cores. Memory is read as on Linux.
"""

import argparse
import contextlib
import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence

import qla
from benchmarks.qla_direct_peers import measured
from benchmarks.qla_mesh_problems import mesh_problem
from benchmarks.qla_mpi import mpiexec
from benchmarks.timing import print_table

Rows = Iterator[list[object]]
RANKS = {"steps": [1, 2, 4, 8, 16], "memory": [4], "traffic": [4]}


def grid_rows(shape: tuple[int, ...], comm: Any) -> Any:
    """The triplets of this rank's slab of a grid's Laplacian, under a gauge."""
    size = int(np.prod(shape))
    own = np.arange(size * comm.rank // comm.size, size * (comm.rank + 1) // comm.size)
    rows, columns = [own], [own]
    for axis, place in enumerate(np.unravel_index(own, shape)):
        for step in -1, 1:
            rows.append(own[(place + step >= 0) & (place + step < shape[axis])])
            columns.append(rows[-1] + step * int(np.prod(shape[axis + 1 :])))
    i, j = np.concatenate(rows), np.concatenate(columns)
    data = np.zeros((len(i), 4))
    data[:, 0] = np.where(i == j, 2 * len(shape), -np.cos(i - j))
    data[:, 2] = -np.sin(i - j)
    return data, (i, j)


def steps_of(A: Any, b: Any) -> int:
    calls: list[None] = []
    x, info = qla.cg(A, b, rtol=1e-8, M=qla.amg(A), callback=lambda x: calls.append(None))
    assert info == 0 and qla.norm(b - A @ x) <= 1.01e-8 * qla.norm(b)
    return len(calls)


def steps(comm: Any, arguments: argparse.Namespace) -> Rows:
    """Rank 0 makes each matrix, and hands it out as triplets."""
    counts = arguments.ranks
    groups = [comm.Split(comm.rank < count) for count in counts]
    everyone = qla.mpi.asarray([], comm)
    makers = {f"grid {arguments.side}²": partial(grid, arguments.side)} if arguments.side else {}
    makers["ellipsoid, dirac"] = ellipsoid
    for path in arguments.meshes:
        for operator in arguments.operators:
            makers[f"{path.stem}, {operator}"] = partial(mesh, path, arguments.subdivide, operator)
    yield ["matrix", "unknowns", "serial", *(f"{count} ranks" for count in counts)]
    for name, make in makers.items():
        whole = qla.csr_array((0, 0)) if comm.rank else make()
        rhs = partial(qla.gallery.random_dense, rng=1)
        triplets = whole.data, (whole._rows(), whole.indices)
        cells = [] if comm.rank else [steps_of(whole, rhs(whole.shape[0]))]
        for count, group in zip(counts, groups, strict=True):
            qla.norm(everyone)  # A barrier at which idle ranks sleep.
            if comm.rank < count:
                A = qla.mpi.csr_array(triplets, group)
                b = qla.mpi.asarray(rhs(A.shape[0])[A.rows], group)
                cells.append(steps_of(A, b))
        yield [name, whole.shape[0], *cells]


def grid(side: int) -> qla.csr_array:
    return qla.gallery.grid_laplacian((side, side), rng=0)


def ellipsoid() -> qla.csr_array:
    """So smooth that the serial method takes few steps, and the cuts between ranks show most."""
    vertices, faces = qla.gallery.icosphere(5)
    surface = vertices * [1, 1, 3], faces
    D, mass = qla.gallery.dirac_operator(*surface), qla.gallery.mass_matrix(*surface)
    return D.H @ (qla.gallery.mass_matrix(*surface, on="faces") @ D) + mass / float(mass.data.sum())


def mesh(path: Path, subdivisions: int, operator: str) -> qla.csr_array:
    return mesh_problem(path, subdivisions, operator).definite


def memory(comm: Any, arguments: argparse.Namespace) -> Rows:
    """The most that any rank's process grows by, in bytes for each of its own rows."""
    yield ["unknowns", "ranks", "rows a rank", "halo", "A", "building A", "`cg`", "`amg` and `cg`"]
    for side in 64, *arguments.sides:  # The first run loads the compiled code.
        triplets = grid_rows((side, side), comm)
        _, building, A = measured(partial(qla.mpi.csr_array, triplets, comm))
        matrix, length = A._operator, A.rows.stop - A.rows.start
        b = qla.mpi.asarray(qla.gallery.random_dense(length, rng=comm.rank), comm)
        arrays = *matrix.block._arrays, *matrix.coupling._arrays, matrix.boundary
        held = sum(x.nbytes for x in (*arrays, matrix.halo.ghosts, *matrix.halo.exports.values()))
        solving = measured(partial(qla.cg, A, b, maxiter=10))[1]
        multigrid = measured(partial(steps_of, A, b))[1]
        sizes = [
            len(matrix.halo.ghosts),
            *(np.array([held, building, solving, multigrid]) / length),
        ]
        if side != 64:
            yield [side * side, comm.size, length, *map(round, np.max(comm.allgather(sizes), 0))]


def traffic(comm: Any, arguments: argparse.Namespace) -> Rows:
    """For the busiest rank, from the difference between a long run and a short one."""
    A = qla.mpi.csr_array(grid_rows((48, 48, 48), comm), comm)
    length, team = A.rows.stop - A.rows.start, A._space.team
    b = qla.mpi.asarray(qla.gallery.random_dense(length, rng=comm.rank), comm)
    X = qla.mpi.asarray(qla.gallery.random_dense((length, 4), rng=comm.rank), comm)
    ilu, amg = qla.ilu(A), qla.amg(A)

    def lobpcg(n: int) -> None:
        with contextlib.suppress(ArpackNoConvergence):
            qla.lobpcg(A, X, M=ilu, maxiter=n, largest=False)

    runs = {
        "`cg`": lambda n: qla.cg(A, b, rtol=0, maxiter=n, M=ilu),
        "`minres`": lambda n: qla.minres(A, b, rtol=0, maxiter=n, M=ilu),
        "`gmres`": lambda n: qla.gmres(A, b, rtol=0, restart=n, maxiter=1, M=ilu),
        "`fgmres`": lambda n: qla.fgmres(A, b, rtol=0, restart=n, maxiter=1, M=ilu),
        "`bicgstab`": lambda n: qla.bicgstab(A, b, rtol=0, maxiter=n, M=ilu),
        "`lsqr`": lambda n: qla.lsqr(A, b, iter_lim=n),
        "`lobpcg`, 4 pairs": lobpcg,
        f"`cg` with `amg`, {len(amg._operator._sizes)} levels": lambda n: qla.cg(
            A, b, rtol=0, maxiter=n, M=amg
        ),
    }
    halo = comm.allreduce(32 * len(A._operator.halo.ghosts), max)
    yield ["a step of", "reductions", "messages", "bytes", f"bytes, in halos of {halo}"]
    for name, run in runs.items():
        readings = []
        for n in 1, 4, 8:
            run(n)
            readings.append([team.reductions, team.messages_to.total(), team.bytes_sent])
        counts = np.max(comm.allgather(np.diff(readings, 2, axis=0)[0] / 4), axis=0)
        yield [name, *counts[:2], round(counts[2]), counts[2] / halo]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=RANKS)
    parser.add_argument("meshes", type=Path, nargs="*")
    parser.add_argument("--operators", nargs="+", default=["dirac"])
    parser.add_argument("--subdivide", type=int, default=1)
    parser.add_argument("--side", type=int, default=512, help="of the grid for steps; 0 for none")
    parser.add_argument("--sides", type=int, nargs="+", default=[450, 1423], help="for memory")
    parser.add_argument("--ranks", type=int, nargs="+")
    parser.add_argument("--on-ranks", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    arguments.ranks = arguments.ranks or RANKS[arguments.table]
    if arguments.on_ranks:
        from mpi4py.MPI import COMM_WORLD

        rows = list(globals()[arguments.table](COMM_WORLD, arguments))
        if COMM_WORLD.rank == 0:
            print(json.dumps(rows))
        return
    words = "-m", "benchmarks.qla_mpi_scaling", *sys.argv[1:], "--on-ranks"
    launches = [max(arguments.ranks)] if arguments.table == "steps" else arguments.ranks
    tables = [mpiexec(count, *words) for count in launches]
    print_table(tables[0][0], (row for table in tables for row in table[1:]))


if __name__ == "__main__":
    main()
