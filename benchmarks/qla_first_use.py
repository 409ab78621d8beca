"""The seconds of compiling on first use, in this checkout of qla and in another.

python -m benchmarks.qla_first_use FOLDER [--rounds N]

The two take turns, each from an empty cache, and the quickest round of each is shown.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import print_table

CALLS = """
import qla
from qla import amg, cg, eigsh, spsolve
from benchmarks.timing import seconds
A, b = qla.gallery.grid_laplacian((64, 64), rng=0), qla.gallery.random_dense(64 * 64, rng=1)
calls = lambda: cg(A, b, M=amg(A)), lambda: spsolve(A, b), lambda: eigsh(A, 4, sigma=0)
print(*map(seconds, calls))
"""


def first_use(checkout: Path) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", CALLS]
        return [
            *map(float, subprocess.check_output(command, cwd=checkout, env=environment).split())
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    checkouts = options.folder.resolve(), Path(__file__).parents[1]
    turns = [[*map(first_use, checkouts)] for _ in range(options.rounds)]
    best = (min(rounds, key=sum) for rounds in zip(*turns, strict=True))
    print_table(
        ["checkout", "cg with amg", "then spsolve", "then eigsh", "all"],
        ([name, *times, sum(times)] for name, times in zip(["other", "this"], best, strict=True)),
    )


if __name__ == "__main__":
    main()
