"""How the tests share the machine when they run in parallel."""

import os

import pytest

from qla.runtime import thread_count

# Each worker loads Numba and SciPy, so more of them mostly cost memory.
MOST_WORKERS = 8


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    return min(thread_count(), MOST_WORKERS)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    # An idle BLAS thread spins, on a core that another worker needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
