import doctest
import importlib
import os
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import qla
from qla.gallery import grid_laplacian, random_sparse
from tests.qla.mpi.on_ranks.spread import comm, mine, random, spread
from tests.qla.reference import assert_close, real

ROOT = Path(__file__).parents[4]


@pytest.mark.parametrize("shape", [(23, 23), (31, 9), (2, 17)])
def test_products(shape):
    A = random_sparse(shape, density=0.3, rng=0)
    x, Y, split = random(shape[1]), random(shape[0], 3), spread(A)
    assert (split.shape, split.nnz, split.rows) == (shape, A.nnz, mine(shape[0]))
    assert_close(real((split @ spread(x)).gather()), real(A) @ real(x))
    assert_close(real((split.H @ spread(Y)).gather()), real(A).T @ real(Y))
    assert_close(real((split.H @ split).gather()), real(A).T @ real(A))
    assert np.array_equal(real(split.local), real(A[split.rows]))


def test_triplets_may_come_from_any_rank_and_are_summed():
    rng, data = np.random.default_rng(0), np.asarray(random(200))
    rows, columns = rng.integers(11, size=(2, 200))
    expected = np.zeros((11, 11, 4))
    np.add.at(expected, (rows, columns), data)
    given = mine(200)
    source = data[given], (rows[given], columns[given])
    assert_close(qla.mpi.csr_array(source, comm).gather().toarray(), expected)
    placed = qla.mpi.csr_array(source, comm, shape=(11, 11), local_rows=11 * (comm.rank == 0))
    assert_close(placed.local.toarray(), expected[: 11 * (comm.rank == 0)])


def test_a_rank_stores_nothing_as_wide_as_the_matrix():
    source = [[0, 1, 0, 0]], ([comm.rank], [10**12 - 1])
    width = 10**12 - comm.size + 1 if comm.rank == 0 else 1
    A = qla.mpi.csr_array(source, comm, shape=(comm.size, 10**12), local_columns=width)
    assert A.local.indices.tolist() == [10**12 - 1]


def test_arithmetic():
    A, B = (random_sparse((14, 14), density=0.3, rng=seed) for seed in (0, 1))
    x, y, q = random(14), random(14, seed=2), qla.asarray([1, 2, -1, 3])
    a, b, u, v = map(spread, (A, B, x, y))
    assert_close((q * a - b * q / 2).gather().toarray(), q * A.toarray() - B.toarray() * q / 2)
    assert_close((u * q - 2 * v).gather(), x * q - 2 * y)
    assert_close(a.diagonal().gather(), A.diagonal())
    assert_close(qla.inner(u, v), (real(y).T @ real(x))[:, 0])
    assert (u.gather(root=0) is None) == (comm.rank != 0)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200, 0])
def test_norms(scale):
    X = random(9, 2)
    split, moduli = spread(X * scale), np.linalg.norm(np.asarray(X), axis=-1)
    assert_close(qla.norm(split), scale * np.linalg.norm(moduli))
    assert_close(qla.norm(split, axis=0), scale * np.linalg.norm(moduli, axis=0))
    for order in 1, 2, np.inf:
        assert_close(qla.norm(split[:, 1], order), scale * np.linalg.norm(moduli[:, 1], order))


def test_the_widest_type_wins():
    dtype = np.float32 if comm.rank else np.float64
    assert qla.mpi.asarray(np.ones((1, 4), dtype), comm).dtype == np.float64
    assert qla.mpi.asarray([] if comm.rank else np.ones((1, 4), np.float32)).dtype == np.float32


@pytest.mark.parametrize("most_nodes", [100_000, 100])
def test_metis_finds_small_balanced_halos(most_nodes, monkeypatch):
    monkeypatch.setattr("qla.mpi._ordering._MOST_NODES", most_nodes)
    monkeypatch.setattr("qla.mpi._ordering._NODES_A_PART", 50)
    order = np.random.default_rng(0).permutation(900)
    A, x = spread(grid_laplacian((30, 30), rng=0)[order][:, order]), spread(random(900))
    P = qla.mpi.partition(A)
    B = P @ A @ P.H
    assert_close((P.H @ (B @ (P @ x))).gather(), (A @ x).gather())
    assert B.local.shape[0] == pytest.approx(900 / comm.size, rel=0.15)
    assert B.local.nnz - B.block.nnz < 120  # Of about 1,000 before.


def test_a_graph_that_cannot_be_contracted_is_balanced_where_it_lies(monkeypatch):
    monkeypatch.setattr("qla.mpi._ordering._MOST_NODES", 100)
    monkeypatch.delattr("qla.mpi._ordering._metis")
    assert qla.mpi.partition(spread(qla.eye(1200))).local.shape[0] == 1200 // comm.size


def test_groups_of_ranks_work_apart():
    group = comm.Split(comm.rank % 2)
    x = qla.mpi.asarray([[comm.rank, 0, 0, 0]], group)
    assert x.gather().real.tolist() == list(range(comm.rank % 2, comm.size, 2))
    with pytest.raises(ValueError, match="another communicator"):
        x + qla.mpi.asarray([[1, 0, 0, 0]], comm)
    group.Free()


@pytest.mark.parametrize(
    "call", [qla.splu, qla.spchol, qla.eigsh, qla.eigs, qla.svds, qla.svd, np.asarray, pickle.dumps]
)
def test_serial_routines_refuse(call):
    with pytest.raises(TypeError, match=r"qla\.mpi"):
        call(spread(grid_laplacian(30, rng=0)))


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="Linux only")
def test_ranks_share_the_cores():
    spread(random(4))
    cores = len(set().union(*comm.allgather(os.sched_getaffinity(0))))
    blas = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    for count in qla.runtime.thread_count(), max(blas):
        assert comm.allreduce(count) <= max(cores, comm.size)


@pytest.mark.skipif(comm.size > 1, reason="they show what one rank prints")
def test_docstrings(folder):
    paths = (ROOT / "qla/mpi").glob("_[!_]*.py")
    modules = [importlib.import_module(f"qla.mpi.{path.stem}") for path in paths]
    failed, attempted = np.sum([doctest.testmod(module)[:2] for module in modules], axis=0)
    assert attempted and not failed


def test_manual(folder):
    page = (ROOT / "docs/mpi.md").read_text(encoding="utf-8")
    names = {"__name__": "manual"}
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)), names)
    assert names["info"] == 0
