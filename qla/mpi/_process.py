"""This process as one of many: starting MPI, its share of the host's cores, and dying aloud."""

import atexit
import os
import sys
from collections import Counter
from typing import Any

import scipy.linalg  # noqa: F401  Loads SciPy's BLAS, so that the limit reaches it.
from threadpoolctl import ThreadpoolController

from qla.runtime import _threads as threads

try:
    from mpi4py import MPI as MPI
    from mpi4py.run import set_abort_status
except (ImportError, RuntimeError) as error:
    raise ImportError(
        'qla.mpi needs mpi4py and an MPI library: pip install ".[mpi]" in the project\'s folder'
    ) from error

SHARED_NOTE = "Raised on all {} ranks"
# The ranks on this host, as the launchers of MPICH and Open MPI tell them.
_LOCAL_RANKS = "MPI_LOCALNRANKS", "OMPI_COMM_WORLD_LOCAL_SIZE"


def share_cores(comm: Any) -> float:
    """Lower the threads of qla and BLAS, so that the ranks on this host use each core once.

    Returns this rank's share of the cores, which may be a fraction.
    """
    mine = threads.usable_cpus()
    host = comm.Split_type(MPI.COMM_TYPE_SHARED)
    users = Counter(cpu for cpus in host.allgather(mine) for cpu in cpus)
    host.Free()
    cores = sum(1 / users[cpu] for cpu in mine) + 1e-9
    for name in _LOCAL_RANKS:  # They count ranks outside this communicator too.
        if os.environ.get(name, "").isdecimal():
            cores = min(cores, (os.cpu_count() or 1) / max(1, int(os.environ[name])))
    share = max(1, int(cores))
    if "NUMBA_NUM_THREADS" not in os.environ:
        threads.THREADS = min(threads.THREADS, share)
    for library in ThreadpoolController().select(user_api="blas").lib_controllers:
        library.set_num_threads(min(library.num_threads, share))
    return cores


@atexit.register
def _abort_after_a_lone_error() -> None:
    """A rank that dies between qla's calls would leave the others waiting for ever."""
    error = getattr(sys, "last_value", None)
    if error is None or hasattr(sys, "ps1") or MPI.Is_finalized() or not MPI.Is_initialized():
        return
    size, notes = MPI.COMM_WORLD.size, "".join(getattr(error, "__notes__", ()))
    if size > 1 and SHARED_NOTE.format(size) not in notes:
        set_abort_status(1)
