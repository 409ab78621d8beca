"""Runs the tests in on_ranks/, and whole scripts, under a real mpiexec on this machine."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
# Enough for a first run, which compiles. mpiexec itself ends the ranks when it is over.
SECONDS = 400

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="there is no MPICH wheel")


def mpiexec(ranks, *arguments, cwd=ROOT, succeeds=True, **environment):
    command = [MPIEXEC, "-hosts", "127.0.0.1", "-n", ranks, sys.executable, *arguments]
    inherited = {k: v for k, v in os.environ.items() if not re.match("PYTEST|.*_THREADS", k)}
    run = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=inherited | {"MPIEXEC_TIMEOUT": str(SECONDS)} | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=SECONDS + 20,
    )
    output = run.stdout + run.stderr
    assert (run.returncode == 0) == succeeds and "TIMED OUT" not in output.upper(), output
    return output


def run_suite(ranks, folder, *options):
    files = sorted((HERE / "on_ranks").glob("test_*.py"))
    words = "-m", "pytest", "-q", "-p", "no:cacheprovider", *options, *files
    output = mpiexec(ranks, *words, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", QLA_TEST_FOLDER=str(folder))
    assert len(re.findall(r"\d+ passed", output)) == ranks


@pytest.mark.slow
def test_on_one_rank_and_on_three(tmp_path):
    # One rank goes first, so that what must be compiled is compiled once.
    for ranks in 1, 3:
        run_suite(ranks, tmp_path, "-m", "not slow")


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [2, 4])
def test_everything(ranks, tmp_path):
    run_suite(ranks, tmp_path)


@pytest.mark.slow
def test_a_rank_that_dies_between_calls_ends_the_others():
    script = """
import qla
x = qla.mpi.asarray([[1, 0, 0, 0]])
assert x.comm.rank != 1, "a slip of the script"
qla.norm(x)
"""
    assert "a slip of the script" in mpiexec(2, "-c", script, succeeds=False)


@pytest.mark.slow
def test_ranks_share_one_compile_cache(tmp_path):
    script = """
import logging, qla
logging.basicConfig(level="INFO")
assert qla.norm(qla.mpi.asarray([[3, 4, 0, 0]])) > 0
"""
    assert "compiling" in mpiexec(2, "-c", script, NUMBA_CACHE_DIR=str(tmp_path))
    assert "compiling" not in mpiexec(3, "-c", script, NUMBA_CACHE_DIR=str(tmp_path))


def test_without_mpi4py_only_its_use_fails():
    script = "import sys; sys.modules['mpi4py'] = None; import qla; qla.mpi; qla.mpi.asarray"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError: qla.mpi needs mpi4py" in run.stderr
