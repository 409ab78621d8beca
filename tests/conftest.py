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


def pytest_make_parametrize_id(val, argname):
    # Workers must agree on the tests' names, and a file's bytes may hold the time it was made.
    return argname if isinstance(val, bytes) else None
