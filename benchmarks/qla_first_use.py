"""The time that the first calls take to compile, beside that of another checkout.

python -m benchmarks.qla_first_use [CHECKOUT...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import print_table

CALLS = {
    "cg with amg": "qla.cg(A, b, M=qla.amg(A))",
    "spsolve": "qla.spsolve(A, b)",
    "eigsh": "qla.eigsh(A, 4, sigma=0)",
}
SCRIPT = """
import sys, timeit, qla
A, b = qla.gallery.grid_laplacian((64, 64), rng=0), qla.gallery.random_dense(64 * 64, rng=1)
qla.cg, qla.amg, qla.spsolve, qla.eigsh
print(*(timeit.Timer(call, "import gc; gc.enable()", globals=globals()).timeit(1) for call in sys.argv[1:]))
"""


def row(checkout: Path) -> list[object]:
    """The calls run in turn in one process, which starts with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
        command = [sys.executable, "-c", SCRIPT, *CALLS.values()]
        output = subprocess.check_output(command, cwd=checkout, env=environment)
    seconds = [float(word) for word in output.split()]
    return [checkout.name, *seconds, sum(seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkouts", type=Path, nargs="*")
    checkouts = [*parser.parse_args().checkouts, Path(__file__).parent.parent]
    print_table(["seconds in", *CALLS, "all"], (row(path.resolve()) for path in checkouts))


if __name__ == "__main__":
    main()
