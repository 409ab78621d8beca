"""Every rank runs every test: mpiexec -hosts 127.0.0.1 -n 3 python -m pytest FILE."""

import os
import sys
import tempfile
import time
from pathlib import Path

import pytest
from mpi4py import MPI


def pytest_runtest_logreport(report):
    if report.failed and MPI.COMM_WORLD.size > 1:  # The others may be waiting for this rank.
        print(report.nodeid, report.longreprtext, sep="\n", file=sys.__stderr__, flush=True)
        time.sleep(0.5)
        MPI.COMM_WORLD.Abort(1)


@pytest.fixture
def folder(monkeypatch):
    """One empty folder for all ranks, which is also the current one."""
    comm = MPI.COMM_WORLD
    path = None if comm.rank else tempfile.mkdtemp(dir=os.environ.get("QLA_TEST_FOLDER"))
    monkeypatch.chdir(path := comm.bcast(path))
    return Path(path)
