"""The iterative methods of this checkout beside those of another, such as the last release.

python -m benchmarks.qla_release FOLDER [MESH.npz...] [--rounds N] [--only PATTERN]

Each checkout has a process of its own, and the two take turns, so that both meet the same load.
With meshes, the work is amg's set-up and cg, on the squared Dirac operator plus a small shift.
"""

import argparse
import multiprocessing
import re
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

from benchmarks.timing import print_table, seconds

MESHES: list[Path] = []


def multigrid_cases() -> dict[str, Callable[[], object]]:
    import qla
    from benchmarks.qla_mesh_problems import mesh_problem

    def steps(A: qla.csr_array, b: qla.QuaternionArray) -> int:
        seen: list[int] = []
        assert qla.cg(A, b, rtol=1e-8, M=qla.amg(A), callback=lambda _: seen.append(1))[1] == 0
        return len(seen)

    return {
        f"{path.stem} + {name}": partial(steps, A + shift, qla.gallery.random_dense(n, rng=0))
        for path, (_, A, M) in zip(MESHES, map(mesh_problem, MESHES), strict=True)
        for n in A.shape[:1]
        for name, shift in (("mass", M), ("1e-6", 1e-6 * qla.eye(n)))
    }


@cache
def cases() -> dict[str, Callable[[], object]]:
    import qla  # Only now has the process been told which.

    if MESHES:
        return multigrid_cases()
    found: dict[str, Callable[[], object]] = {}
    for side in 64, 512:
        A = qla.gallery.grid_laplacian((side, side), stencil="box", curvature=0.2, rng=0)
        b, w = (qla.gallery.random_dense(side * side, rng=seed) for seed in (2, 1))
        N = A + qla.diags(0.1 * (w - w.conj()))
        runs = {
            "cg": partial(qla.cg, A, b, rtol=1e-8),
            "minres": partial(qla.minres, A, b, rtol=1e-8),
            "gmres": partial(qla.gmres, N, b, rtol=1e-8, restart=30),
            "gmres with ilu": partial(qla.gmres, N, b, rtol=1e-8, M=qla.ilu(N)),
            "bicgstab": partial(qla.bicgstab, N, b, rtol=1e-8),
            "lsqr": partial(qla.lsqr, N, b, iter_lim=30),
            "cg with amg": partial(qla.cg, A, b, rtol=1e-8, M=qla.amg(A)),
        }
        found |= {f"{name}, {side}²": run for name, run in runs.items()}
    for side in 32, 128:
        A = qla.gallery.grid_laplacian((side, side), rng=0)
        X = qla.gallery.random_dense((side * side, 4), rng=1)
        found[f"lobpcg with amg, {side}²"] = partial(qla.lobpcg, A, X, M=qla.amg(A), largest=False)
        found[f"eigsh, {side}²"] = partial(qla.eigsh, A, 4, sigma=0)
    return found


def use(folder: Path, meshes: list[Path]) -> None:
    sys.path.insert(0, str(folder))
    MESHES.extend(meshes)


def steps_of(name: str) -> object:
    return cases()[name]()


def names() -> list[str]:
    return list(cases())


def time_of(name: str) -> float:
    times = [seconds(cases()[name])]
    while sum(times) < 0.1:
        times.append(seconds(cases()[name]))
    return min(times)


def rows(
    other: Path, meshes: list[Path], rounds: int, pattern: str
) -> Iterator[tuple[object, ...]]:
    pool = partial(ProcessPoolExecutor, 1, multiprocessing.get_context("spawn"), use)
    with (
        pool((other.resolve(), meshes)) as theirs,
        pool((Path(__file__).parents[1], meshes)) as ours,
    ):
        for name in filter(partial(re.search, pattern), ours.submit(names).result()):
            turns = [
                [each.submit(time_of, name).result() for each in (theirs, ours)]
                for _ in range(rounds)
            ]
            before, now = map(min, zip(*turns, strict=True))
            steps = [each.submit(steps_of, name).result() for each in (theirs, ours) if meshes]
            yield name, 1e3 * before, 1e3 * now, f"{now / before:.2f}", *steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("meshes", type=Path, nargs="*")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", default="", help="a pattern that the names must hold")
    arguments = parser.parse_args()
    print_table(
        ["work", "other ms", "this ms", "ratio"]
        + ["other steps", "these steps"] * bool(arguments.meshes),
        rows(arguments.folder, arguments.meshes, arguments.rounds, arguments.only),
    )


if __name__ == "__main__":
    main()
