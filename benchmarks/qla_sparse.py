"""The sparse product, beside SciPy and QuatIca, and its share of the memory bandwidth.

python -m benchmarks.qla_sparse [--side 512]
"""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import qla
from benchmarks.timing import best_seconds, print_table
from qla.runtime._threads import THREADS

REPEATS = 20


class Peer(NamedTuple):
    """A quaternion matrix in a peer's form, with the maps of vectors to and from that form."""

    name: str
    matrix: Any
    encode: Callable[[qla.QuaternionArray], np.ndarray]
    decode: Callable[[np.ndarray], qla.QuaternionArray]


def _blocks(A: qla.csr_array, represent: Callable[[Any], np.ndarray]) -> Any:
    """A representation with each entry's own block kept together, as BSR."""
    return sp.bsr_array((represent(A.data[:, None, None]), A.indices.copy(), A.indptr.copy()))


def _without_zeros(blocks: Any) -> Any:
    matrix = blocks.tocsr()
    matrix.eliminate_zeros()
    return matrix


def real_peers(A: qla.csr_array) -> Iterator[Peer]:
    yield Peer("SciPy ℜ(A), CSR", qla.real_representation(A), qla.real_column, qla.from_real_column)
    blocks = _blocks(A, qla.real_representation)
    maps = lambda x: np.asarray(x).ravel(), lambda y: qla.asarray(y.reshape(-1, 4))
    yield Peer("SciPy ℜ(A), interleaved CSR", _without_zeros(blocks), *maps)
    yield Peer("SciPy ℜ(A), BSR", blocks, *maps)


def complex_peers(A: qla.csr_array) -> Iterator[Peer]:
    blocks = _blocks(A, qla.complex_representation)
    signs = np.array([1, 1, -1, 1])
    maps = (
        lambda x: (np.asarray(x) * signs).view(complex).ravel(),
        lambda y: qla.asarray(y.view(float).reshape(-1, 4) * signs),
    )
    yield Peer("SciPy χ(A), interleaved CSR", _without_zeros(blocks), *maps)
    yield Peer("SciPy χ(A), BSR", blocks, *maps)


def quatica_peer(A: qla.csr_array) -> Peer:
    from quatica.utils import SparseQuaternionMatrix

    return Peer(
        "QuatIca",
        SparseQuaternionMatrix(*A.parts, A.shape),
        lambda x: x.reshape(-1, 1).to_numpy_quaternion(),
        lambda y: qla.asarray(y).ravel(),
    )


def product_seconds(peer: Peer, x: qla.QuaternionArray, repeats: int = 3) -> float:
    encoded = peer.encode(x)
    return best_seconds(lambda: peer.matrix @ encoded, repeats)


def read_bandwidth(size: int) -> float:
    """Bytes a second at which NumPy reads an array of `size` bytes, on qla's number of threads."""
    shares = np.array_split(np.ones(size // 8), THREADS)
    with ThreadPoolExecutor(THREADS) as pool:
        return size / best_seconds(lambda: list(pool.map(np.max, shares)), REPEATS)


def product_rows(A: qla.csr_array, x: qla.QuaternionArray) -> Iterator[tuple[object, ...]]:
    expected = A @ x
    for family in (real_peers(A), complex_peers(A), [quatica_peer(A)]):
        for peer in family:
            qla.testing.assert_allclose(peer.decode(peer.matrix @ peer.encode(x)), expected)
            theirs, ours = product_seconds(peer, x, REPEATS), best_seconds(lambda: A @ x, REPEATS)
            yield peer.name, 1e3 * theirs, 1e3 * ours, f"{theirs / ours:.1f}×"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=512, help="side of the 9-point grid")
    side = parser.parse_args().side
    A = qla.gallery.grid_laplacian((side, side), stencil="box", rng=0)
    A.data = qla.gallery.random_dense(A.nnz, rng=1)
    x = qla.gallery.random_dense(side * side, rng=2)
    print(f"{A}, {THREADS} threads\n")
    print_table(["peer", "peer ms", "qla ms", "ratio"], product_rows(A, x))

    rows = []
    for dtype in (np.float64, np.float32):
        B, y = A.astype(dtype), x.astype(dtype)
        moved = B.data.nbytes + B.indices.nbytes + B.indptr.nbytes + 2 * np.asarray(y).nbytes
        time = best_seconds(lambda B=B, y=y: B @ y, REPEATS)
        limit = read_bandwidth(moved)
        share = f"{moved / time / limit:.0%}"
        rows.append((B.dtype, 1e3 * time, moved / time / 1e9, limit / 1e9, share))
    print_table(["type", "qla ms", "qla GB/s", "plain read GB/s", "share"], rows)


if __name__ == "__main__":
    main()
