"""Bad input on the last rank alone gives the same error on all, and leaves them able to go on."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError

import qla
from tests.qla.mpi.on_ranks.spread import (
    all_raise,
    comm,
    is_last,
    mine,
    random,
    several_ranks,
    spread,
)

WHOLE = qla.gallery.grid_laplacian((8, 8), rng=0)
A, b = spread(WHOLE), spread(random(64))
ITERATIVE = [qla.cg, qla.minres, qla.gmres, qla.fgmres, qla.bicgstab]
SOLVERS = [*ITERATIVE, qla.lsqr, qla.lobpcg]


def with_last_entry(value):
    rows = WHOLE[mine(64)]
    if is_last:
        rows.data[-1] = value
    return qla.mpi.csr_array(rows, comm)


def failing(function, at_call, error):
    calls = []

    def call(x):
        calls.append(None)
        if is_last and len(calls) == at_call:
            raise error
        return function(x)

    return call


@pytest.mark.parametrize("solve", SOLVERS)
def test_bad_operands(solve):
    nan = b.copy()
    if is_last:
        nan.local[0] = np.nan
    with all_raise(ValueError, "NaN"):
        solve(A, nan)
    with all_raise(ValueError, "A.*NaN"):
        solve(with_last_entry(np.inf), b)
    with all_raise(ValueError, f"wrong shape or split: rank {comm.size - 1} holds"):
        solve(A, qla.mpi.asarray(b.local[1:] if is_last else b.local, comm))
    with all_raise((TypeError, ValueError), "distributed"):
        solve(A, b.local if is_last else b)
    with all_raise(TypeError, "A must be distributed"):
        solve(WHOLE, b)


@pytest.mark.parametrize("solve", ITERATIVE)
def test_a_callback_that_raises(solve):
    with all_raise(ZeroDivisionError, "in the callback"):
        solve(A, b, callback=failing(id, 3, ZeroDivisionError("in the callback")))


@pytest.mark.parametrize("at_call", [1, 4])
@pytest.mark.parametrize("solve", SOLVERS)
def test_an_operator_that_raises_while_the_others_wait_for_its_halo(solve, at_call):
    product = failing(A.__matmul__, at_call, OSError("in the product"))
    with all_raise(OSError, "in the product"):
        solve(qla.LinearOperator(A.shape, product, A.__matmul__), b)


def test_an_interrupt_and_an_error_that_cannot_be_pickled():
    with all_raise(KeyboardInterrupt, "stop"):
        qla.cg(A, b, callback=failing(qla.norm, 2, KeyboardInterrupt("stop")))

    class Local(ArithmeticError):
        pass

    with pytest.raises(ArithmeticError, match="unpicklable"):
        qla.cg(A, b, callback=failing(id, 2, Local("unpicklable")))


@pytest.mark.parametrize("solve", ITERATIVE)
def test_a_product_that_turns_to_nan_is_no_success(solve):
    def product(x):
        y = A @ x
        return y * np.nan if is_last else y

    assert solve(qla.LinearOperator(A.shape, product), b)[1] == qla.Status.NOT_FINITE


def test_one_rank_may_do_the_reporting():
    for solve in ITERATIVE:
        seen = []
        assert solve(A, b, callback=seen.append if is_last else None)[1] == 0
        assert bool(seen) == is_last


@several_ranks
def test_options_that_differ():
    with all_raise(ValueError, "rtol must be the same on all ranks"):
        qla.cg(A, b, rtol=1e-3 if is_last else 1e-8)
    with all_raise(ValueError, "the call must be the same"):
        (qla.cg if is_last else qla.gmres)(A, b)
    with all_raise(ValueError, "fill must be the same"):
        qla.ilu(A, fill=int(is_last))
    with all_raise(ValueError, "the shape of a row must be the same"):
        qla.mpi.asarray(random(2, 2 + is_last), comm)
    with all_raise(ValueError, "global columns"):
        qla.mpi.csr_array(WHOLE[:4, : 64 - is_last], comm)


@several_ranks
@pytest.mark.parametrize(
    "call", [A.__matmul__, qla.norm, lambda x: qla.inner(x, x), lambda x: x.gather()]
)
def test_a_vector_of_another_shape_or_type(call):
    X, single = spread(random(64, 3)), qla.mpi.asarray(b, dtype=np.float32)
    for odd, usual in (X[:, :2], X), (X, b), (single, b):
        with all_raise(ValueError, "must be the same on all ranks"):
            call(odd if is_last else usual)


@several_ranks
def test_calls_that_differ():
    with all_raise(ValueError, "the call must be the same.*'norm' on rank 0 and '.H'"):
        A.H if is_last else qla.norm(b)
    with all_raise(ValueError, "local must be the same"):
        qla.mpi.asarray(b if is_last else b.local, comm)
    with all_raise(ValueError, "max_coarse must be the same"):
        qla.amg(A, max_coarse=100) if is_last else qla.amg(A)


@several_ranks
@pytest.mark.parametrize("solve", ITERATIVE)
def test_a_callback_that_takes_a_norm_on_one_rank(solve):
    def report(_):
        if is_last:
            qla.norm(b)

    for callback in report, report if is_last else None:
        with all_raise(ValueError, "'the end of a callback' on rank 0 and 'norm'"):
            solve(A, b, callback=callback)


def test_bad_construction():
    with all_raise(ValueError, "column indices"):
        qla.mpi.csr_array(([[1, 0, 0, 0]], ([0], [9 * is_last])), comm, shape=(3, 3))
    with all_raise(ValueError, "add up to"):
        qla.mpi.csr_array(([[1, 0, 0, 0]], ([0], [0])), comm, shape=(9, 9), local_rows=1)
    with all_raise(ValueError, "4"):
        qla.mpi.asarray(np.ones((2, 4 - is_last)), comm)
    with all_raise(TypeError, "intracommunicator"):
        qla.mpi.asarray(b.local, "world")


def test_matrices_that_do_not_suit():
    with all_raise(ValueError, "Hermitian"):
        qla.cg(with_last_entry([4, 3, 0, 0]), b)
    with all_raise(LinAlgError, "Hermitian"):
        qla.lobpcg(with_last_entry([4, 3, 0, 0]), b)
    with all_raise(ValueError, "square"):
        qla.gmres(spread(WHOLE[:, :9]), b)
    for build in qla.jacobi, qla.amg:
        with all_raise(LinAlgError, f"zero on its diagonal.*rank {comm.size - 1}"):
            build(with_last_entry(0))
    with all_raise(ValueError, "theta"):
        qla.amg(A, theta=2)
    with all_raise(TypeError, "thetta"):
        qla.amg(A, thetta=0.1)
