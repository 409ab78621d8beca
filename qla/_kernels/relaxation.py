"""Loops that go through a CSR matrix row by row, each row using the ones before."""

from typing import Any

import numpy as np

from qla._kernels import Floats, lean
from qla._kernels.simd import conj, load, modulus, store, zero
from qla._kernels.sparse import AHEAD, Csr, Indices, row_entries, row_product
from qla.runtime import kernel


@lean.kernel
def substitute(
    start: int, stop: int, strict: Csr, inverses: Floats, lower: bool, b: Floats, out: Floats
) -> None:
    """Solve (D + strict)·out = b on rows start:stop, given D⁻¹. out may be b."""
    indptr, indices, data = strict
    first, step = (start, 1) if lower else (stop - 1, -1)
    for count in range(stop - start):
        row = first + step * count
        known = row_product(indptr, indices, data, row, out, step * AHEAD)
        store(out, row, load(inverses, row) * (load(b, row) - known))


@lean.inlined
def _inverse(a: Any, size: float) -> Any:
    return conj(a) * (1 / size) * (1 / size)


@kernel
def factor_incompletely(matrix: Csr, inverses: Floats, eps: float) -> int:
    """Overwrite a matrix that stores its whole diagonal with L and U, dropping all fill.

    `inverses` gets the inverse of U's diagonal. Returns the first row with no usable pivot, or −1.
    """
    indptr, indices, data = matrix
    place = np.full(len(inverses), -1, np.int64)
    for row in range(len(inverses)):
        for entry in row_entries(indptr, row):
            place[indices[entry]] = entry
        original = modulus(load(data, place[row]))
        for entry in range(indptr[row], place[row]):
            above = indices[entry]
            factor = load(data, entry) * load(inverses, above)
            store(data, entry, factor)
            for other in row_entries(indptr, above):
                target = place[indices[other]]
                if target > entry:
                    store(data, target, load(data, target) - factor * load(data, other))
        pivot = load(data, place[row])
        size = modulus(pivot)
        if not eps * original < size < np.inf:
            return row
        store(inverses, row, _inverse(pivot, size))
        for entry in row_entries(indptr, row):
            place[indices[entry]] = -1
    return -1


@lean.kernel
def transport(coupling: Csr, strong: np.ndarray, aggregates: Indices, phases: Floats) -> None:
    """One sweep that turns each phase to the unit along −Σ cᵢⱼ·phaseⱼ, where that is not zero.

    The sum runs over the strong couplings within the node's own aggregate.
    """
    indptr, indices, data = coupling
    for row in range(len(phases)):
        pull = zero()
        for entry in row_entries(indptr, row):
            if strong[entry] and aggregates[indices[entry]] == aggregates[row]:
                pull -= load(data, entry) * load(phases, indices[entry])
        size = modulus(pull)
        if size > 0:
            store(phases, row, pull * (1 / size))


@kernel
def covariances(pattern: Csr, x: Floats) -> Floats:
    """Σ xᵢ·x̄ⱼ over a stack of vectors, at each entry (i, j) of the pattern."""
    indptr, indices, _ = pattern
    out, n = np.zeros((len(indices), 4)), x.shape[1]
    for origin in range(0, len(x) * n, n):
        for row in range(n):
            for entry in row_entries(indptr, row):
                product = load(x, origin + row) * conj(load(x, origin + indices[entry]))
                store(out, entry, load(out, entry) + product)
    return out
