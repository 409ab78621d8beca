"""Transforms, stacks, large factorisations and the randomised SVD, each beside a tuned peer.

    python -m benchmarks.qla_toolbox [fft stacks large sketch]

A ratio is the peer's time over qla's. The peers get their input ready-made, in the layout that they
like best, and every thread; qla's times include its checks and conversions.
"""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import scipy.fft
import scipy.linalg
import skimage.data
from quatica.decomp.qsvd import rand_qsvd
from threadpoolctl import threadpool_limits

import qla
from benchmarks.timing import best_seconds, print_table
from qla.gallery import random_dense
from qla.runtime import thread_count

Rows = Iterator[list[object]]


def distance(actual: Any, expected: Any) -> str:
    size = np.linalg.norm
    return f"{size(np.asarray(actual) - np.asarray(expected)) / size(np.asarray(expected)):.0e}"


def fft() -> Rows:
    """Beside two complex transforms, by `scipy.fft`. The error is that of the round trip."""
    for n in 512, 2048:
        x = random_dense((n, n), rng=0)
        pair = np.moveaxis(np.asarray(x).view(complex), -1, 0).copy()
        for name, options in {
            "left, about i": {},
            "right, about grey": {"mu": [1, 1, 1], "side": "right"},
            "two-sided, i and j": {"side": "two-sided", "nu": [0, 1, 0]},
        }.items():
            ours, repeats = partial(qla.fft2, x, **options), 2**14 // n
            peer = min(
                best_seconds(partial(scipy.fft.fft2, pair, workers=workers), repeats)
                for workers in {1, thread_count()}
            )
            time, error = best_seconds(ours, repeats), distance(qla.ifft2(ours(), **options), x)
            yield [f"`fft2` {n}×{n}, {name}", 1e3 * time, error, peer / time]


def shared(routine: Callable[..., Any], *stacks: np.ndarray) -> None:
    """NumPy runs a stack on one thread, so give each thread a part of it."""
    with threadpool_limits(1), ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(routine, *(np.array_split(stack, thread_count()) for stack in stacks)))


def stacks() -> Rows:
    """Beside NumPy on χ(A), shared among the threads. The error is the relative residual."""
    A = random_dense((10_000, 16, 16), rng=0)
    H, b = A @ A.H + np.eye(16), A[..., :1].copy()
    chi, chi_h = qla.complex_representation(A), qla.complex_representation(H)
    jobs: list[tuple[str, tuple[Any, ...], tuple[np.ndarray, ...], Callable[..., str]]] = [
        ("eigh", (H,), (chi_h,), lambda f: distance((f[1] * f[0][:, None]) @ f[1].H, H)),
        ("svd", (A,), (chi,), lambda f: distance((f[0] * f[1][:, None]) @ f[2], A)),
        ("qr", (A,), (chi,), lambda f: distance(f[0] @ f[1], A)),
        ("cholesky", (H,), (chi_h,), lambda L: distance(L @ L.H, H)),
        ("solve", (A, b), (chi, chi[..., :1].copy()), lambda x: distance(A @ x, b)),
        (
            "matmul",
            (A, H),
            (chi[:, :16].copy(), chi_h),
            lambda C: distance(qla.complex_representation(C), chi @ chi_h),
        ),
    ]
    for name, operands, peers, error in jobs:
        routine = getattr(np.linalg, name)
        time = best_seconds(partial(routine, *operands), 3)
        peer = best_seconds(partial(shared, routine, *peers), 2)
        yield [f"`{name}`, 10,000 of 16×16", 1e3 * time, error(routine(*operands)), peer / time]


def large() -> Rows:
    """Beside LAPACK on χ(A): the quicker of NumPy's and SciPy's, with no check of any kind."""
    A, b = random_dense((1000, 1000), rng=0), random_dense(1000, rng=1)
    H = A @ A.H + np.eye(1000)
    chi, chi_h, chi_b = (np.asfortranarray(qla.complex_representation(x)) for x in (A, H, b))
    lapack, rhs = scipy.linalg.lapack, chi_b[:, 0]
    for name, ours, error, peers in [
        (
            "solve",
            partial(qla.solve, A, b),
            lambda x: distance(A @ x, b),
            [partial(np.linalg.solve, chi, rhs), partial(lapack.zgesv, chi, rhs)],
        ),
        (
            "cholesky",
            partial(qla.cholesky, H),
            lambda L: distance(L @ L.H, H),
            [partial(np.linalg.cholesky, chi_h), partial(lapack.zpotrf, chi_h, lower=True)],
        ),
    ]:
        time, peer = best_seconds(ours), min(best_seconds(run, 4) for run in peers)
        yield [f"`{name}`, 1000×1000", 1e3 * time, error(ours()), peer / time]


def sketch() -> Rows:
    """Beside QuatIca's, with the same options. The errors are over that of the exact SVD."""
    for name, rank in ("astronaut", 30), ("hubble_deep_field", 50):
        A = qla.from_rgb(getattr(skimage.data, name)() / 255)
        ours = partial(qla.randomized_svd, A, rank)
        theirs = partial(rand_qsvd, A.to_numpy_quaternion(), rank)
        (U, s, Vh), (left, values, right) = ours(), theirs()
        least = np.linalg.norm(qla.svd(A, compute_uv=False)[rank:])
        error = qla.norm((U * s) @ Vh - A) / least
        its_error = qla.norm((qla.asarray(left) * values) @ qla.asarray(right).H - A) / least
        time, (m, n) = best_seconds(ours), A.shape
        label = f"`randomized_svd`, rank {rank} of {m}×{n}"
        yield [
            label,
            1e3 * time,
            f"{error:.4f}, peer {its_error:.4f}",
            best_seconds(theirs, 3) / time,
        ]


def main() -> None:
    jobs = {job.__name__: job for job in (fft, stacks, large, sketch)}
    parser = argparse.ArgumentParser(description="Time qla's toolbox beside its peers.")
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"some of {', '.join(jobs)}")
    names = parser.parse_args().jobs or list(jobs)
    if unknown := set(names) - set(jobs):
        parser.error(f"there is no job {unknown.pop()!r}")
    rows = (row for name in names for row in jobs[name]())
    print_table(["job", "qla (ms)", "error", "peer / qla"], rows)


if __name__ == "__main__":
    main()
