"""This checkout of qla beside another, each in a process of its own.

python -m benchmarks.qla_releases CHECKOUT            # compiling on first use
python -m benchmarks.qla_releases CHECKOUT MESH.npz...  # cg with amg
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import print_table

# The calls run in turn, from an empty cache.
FIRST_USE = """
import qla
from qla import amg, cg, eigsh, spsolve
from benchmarks.timing import seconds
A, b = qla.gallery.grid_laplacian((64, 64), rng=0), qla.gallery.random_dense(64 * 64, rng=1)
calls = lambda: cg(A, b, M=amg(A)), lambda: spsolve(A, b), lambda: eigsh(A, 4, sigma=0)
print(*(times := [round(seconds(call), 1) for call in calls]), round(sum(times), 1))
"""
# The squared Dirac operator plus a mass matrix of trace 1, and plus a smaller shift.
MULTIGRID = """
import pathlib, sys, qla
from benchmarks.qla_mesh_problems import mesh_problem
from benchmarks.timing import seconds
for path in map(pathlib.Path, sys.argv[1:]):
    problem = mesh_problem(path)
    b = qla.gallery.random_dense(problem.size, rng=0)
    for shift, S in ("M", problem.mass), ("1e-6", 1e-6 * qla.eye(problem.size)):
        A, steps = problem.stiffness + S, []
        assert qla.cg(A, b, rtol=1e-8, M=qla.amg(A), callback=lambda _: steps.append(1))[1] == 0
        time = min(seconds(lambda: qla.cg(A, b, rtol=1e-8, M=qla.amg(A))) for _ in range(2))
        print(path.stem, shift, len(steps), round(1e3 * time))
"""


def rows(checkout: Path, meshes: list[Path]) -> list[list[str]]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        environment |= {} if meshes else {"NUMBA_CACHE_DIR": cache}
        script = MULTIGRID if meshes else FIRST_USE
        command = [sys.executable, "-c", script, *(str(path.resolve()) for path in meshes)]
        output = subprocess.check_output(command, cwd=checkout, env=environment, text=True)
    return [[checkout.name, *line.split()] for line in output.splitlines()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("meshes", type=Path, nargs="*")
    options = parser.parse_args()
    header = "mesh|shift|steps|ms" if options.meshes else "cg with amg, s|spsolve|eigsh|all"
    checkouts = options.checkout.resolve(), Path(__file__).parent.parent
    print_table(
        ["checkout", *header.split("|")],
        (row for checkout in checkouts for row in rows(checkout, options.meshes)),
    )


if __name__ == "__main__":
    main()
