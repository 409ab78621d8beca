"""Time and memory against fill, on a mesh that is subdivided again and again. Linux only.

python -m benchmarks.qla_mesh_scaling MESH.npz [--subdivide 0 1 2 3] [--cholmod]
"""

import argparse
from pathlib import Path

import qla
from benchmarks.qla_direct_peers import measured
from benchmarks.qla_mesh import cholmod_solver
from benchmarks.qla_mesh_problems import mesh_problem
from benchmarks.timing import print_table


def row(path: Path, subdivisions: int, *, with_peer: bool) -> list[object]:
    A = mesh_problem(path, subdivisions).definite
    b = qla.gallery.random_dense(A.shape[0], rng=0)

    def solve() -> int:
        factors = qla.spchol(A)
        factors.solve(b)
        return factors.nnz

    time, memory, fill = measured(solve)
    cells = [A.shape[0], fill / 1e6, time, 1e9 * time / fill, memory / 2**20, memory / fill]
    if with_peer:
        peer = cholmod_solver(A, b)
        peer_time, peer_memory, _ = measured(lambda: peer(2))
        cells += [f"{peer_time / time:.1f}×", f"{peer_memory / memory:.1f}×"]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", type=Path)
    parser.add_argument("--subdivide", type=int, nargs="+", default=[0, 1, 2, 3])
    parser.add_argument("--cholmod", action="store_true", help="set CHOLMOD beside qla")
    arguments = parser.parse_args()
    row(arguments.mesh, 0, with_peer=arguments.cholmod)  # Loads the compiled kernels.
    header = ["vertices", "million entries", "s", "ns an entry", "MiB", "bytes an entry"]
    print_table(
        header + ["CHOLMOD's time", "CHOLMOD's memory"] * arguments.cholmod,
        (row(arguments.mesh, count, with_peer=arguments.cholmod) for count in arguments.subdivide),
    )


if __name__ == "__main__":
    main()
