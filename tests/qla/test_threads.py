import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import qla
from qla.gallery import grid_laplacian, random_dense, random_sparse
from qla.runtime import _threads as threads
from tests.qla.reference import assert_close, real


@pytest.fixture
def many_shares(monkeypatch):
    monkeypatch.setattr(threads, "THREADS", 5)
    monkeypatch.setattr(threads, "GRAIN", 1)


def run_python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_shares_cover_uneven_rows(many_shares):
    A = qla.vstack(
        [
            qla.csr_array((4, 9)),
            random_dense((1, 9), rng=0),
            random_sparse((6, 9), density=0.1, rng=0),
        ]
    )
    X = random_dense((9, 2), rng=1)
    assert_close(real(A @ X), real(A) @ real(X))
    assert_close(real(A @ X[:, 0]), real(A) @ real(X[:, 0]))
    assert_close(real(A @ A.H), real(A) @ real(A).T)
    assert_close(qla.norm(X), np.linalg.norm(np.asarray(X)))


def test_python_threads_can_share_a_matrix_and_a_preconditioner(many_shares):
    A = grid_laplacian((30, 30), rng=0)
    M = qla.amg(A)

    def solve(seed):
        x, info = qla.gmres(A, random_dense(900, rng=seed), M=M)
        assert info == 0
        return np.asarray(x)

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(solve, range(12))), list(map(solve, range(12))))


def test_an_error_in_a_share_reaches_the_caller(many_shares):
    with pytest.raises(ZeroDivisionError):
        threads.run(lambda start, stop: 1 / (start - 1), [0, 1, 2])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_products_work_after_fork_and_at_exit():
    output = run_python("""
import atexit, multiprocessing, qla
from qla.runtime import _threads as threads
threads.THREADS, threads.GRAIN = 2, 1
def size(_):
    return qla.norm(qla.eye(100) @ ([[1, 1, 1, 1]] * 100))
size(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(size, range(2)))
atexit.register(lambda: print(size(0)))
""")
    assert output == "[20.0, 20.0]\n20.0\n"


def test_import_loads_nothing_heavy():
    loaded = run_python("import sys, qla; qla.asarray([1, 2, 3, 4]); print(*sys.modules)").split()
    assert not {"scipy", "numba", "pyamg", "hypothesis", "skimage", "PIL"} & set(loaded)


def test_every_public_name_loads():
    assert all(getattr(qla, name).__doc__ for name in qla.__all__)


@pytest.mark.parametrize("scipy_first", [True, False])
def test_scipy_defers_whichever_is_imported_first(scipy_first):
    steps = ["import qla; x = qla.from_parts(0, [1, 2, 3, 4])", "import scipy.sparse.linalg"]
    output = run_python(f"""
{"; ".join(steps[:: -1 if scipy_first else 1])}
shift = scipy.sparse.eye_array(4, k=1)
print((shift @ x).parts[1], (scipy.sparse.linalg.aslinearoperator(shift) @ x).parts[1])
""")
    assert output == "[2. 3. 4. 0.] [2. 3. 4. 0.]\n"
