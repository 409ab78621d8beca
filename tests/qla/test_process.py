"""What qla owes the process that it runs in: BLAS's threads, Ctrl-C, and any version of Numba."""

import threading

import numpy as np
import pytest
import threadpoolctl

import qla
from qla._direct import multifrontal
from qla._kernels import fronts
from qla._kernels.blas import one_blas_thread
from qla.runtime import _threads as threads
from tests.qla.reference import relative_residual
from tests.qla.test_runtime import python

GRID = qla.gallery.grid_laplacian((12, 12), rng=0)


def test_blas_gets_its_threads_back_when_the_first_caller_leaves_first():
    def counts():
        return [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]

    has_entered, may_leave = threading.Event(), threading.Event()

    def second():
        with one_blas_thread():
            has_entered.set()
            may_leave.wait()

    with threadpoolctl.threadpool_limits(2, "blas"):
        before, other = counts(), threading.Thread(target=second)
        with one_blas_thread():
            other.start()
            has_entered.wait()
        may_leave.set()
        other.join()
        assert counts() == before


@pytest.mark.parametrize("count", [1, 3])
def test_spchol_returns_to_python_between_pieces_of_work(monkeypatch, count):
    factor, pieces = fronts.factor, []

    def counted(*arguments):
        before = (state := arguments[8])[fronts.POSITION]
        status = factor(*arguments)
        pieces.append(state[fronts.POSITION] - before)
        return status

    monkeypatch.setattr(threads, "THREADS", count)
    monkeypatch.setattr(threads, "GRAIN", 200)
    monkeypatch.setattr(multifrontal, "_PIECE_COST", 300)
    monkeypatch.setattr(fronts, "factor", counted)
    b = np.ones((144, 4))
    assert relative_residual(GRID, qla.spchol(GRID).solve(b), b) < 1e-13
    assert max(pieces) < sum(pieces) / 6


PROGRAM = """
import numba.core.caching, numba.core.cpu
numba.njit(lambda: 0)()
{damage}
from qla.runtime import helper, inlined, kernel

@inlined
def double(x):
    return 2 * x

@helper
def more(x):
    return double(x) + 1

@kernel
def f(x):
    return more(x)

print(f(20))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        "del numba.core.caching.CompileResultCacheImpl, numba.core.cpu.CPUTargetOptions",
        "numba.core.caching.CompileResultCacheImpl.__init__ = lambda *_: None",
    ],
)
def test_kernels_compile_without_a_private_part_of_numba(tmp_path, damage):
    (tmp_path / "main.py").write_text(PROGRAM.format(damage=damage))
    assert python("main.py", cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == ["41"]
