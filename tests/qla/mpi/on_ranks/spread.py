"""Small problems that every rank knows whole, and spreads unevenly."""

import contextlib

import numpy as np
import pytest
from mpi4py import MPI

import qla

comm = MPI.COMM_WORLD
is_last = comm.rank == comm.size - 1
several_ranks = pytest.mark.skipif(comm.size == 1, reason="needs several ranks")
# Of three ranks the first has no rows, and of four the third.
_SHARES = {2: [2, 3], 3: [0, 3, 2], 4: [3, 2, 0, 4]}.get(comm.size, [1] * comm.size)


def mine(size):
    bounds = np.cumsum([0, *_SHARES]) * size // sum(_SHARES)
    return slice(*bounds[comm.rank : comm.rank + 2].tolist())


def spread(whole):
    rows = whole[mine(whole.shape[0])]
    if not isinstance(whole, qla.csr_array):
        return qla.mpi.asarray(rows, comm)
    columns = mine(whole.shape[1])
    return qla.mpi.csr_array(rows, comm, local_columns=columns.stop - columns.start)


def random(*shape, seed=1):
    return qla.gallery.random_dense(shape, rng=seed)


@contextlib.contextmanager
def all_raise(kind, words):
    """The same error on every rank, after which they can still work together."""
    with pytest.raises(kind, match=words) as caught:
        yield
    x = qla.mpi.asarray([[1, 0, 0, 0]], comm)
    assert qla.inner(x, x).real == comm.size
    assert len(set(comm.allgather((type(caught.value).__name__, str(caught.value))))) == 1
