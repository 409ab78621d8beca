"""A rank's rows of a sparse matrix, and the algebra that needs other ranks' rows."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays import pattern as _pattern
from qla._arrays.floats import Floats
from qla._arrays.operator import NativeOperator, aslinearoperator
from qla._arrays.pattern import Storage
from qla._arrays.sparse import csr_array
from qla._kernels import sparse
from qla._kernels.halo import add_to_rows
from qla.mpi._halo import Halo, routed
from qla.mpi._vector import Split


def renumbered(A: csr_array, indices: np.ndarray, width: int) -> csr_array:
    """A's entries in other columns, which keep their order in each row."""
    return csr_array(Storage(A._indptr, indices, A._data, (A.shape[0], width)))


def stacked(pieces: Sequence[csr_array]) -> csr_array:
    """One above the other, in time and memory that do not depend on the width."""
    counts = np.concatenate([[0], *(np.diff(piece.indptr) for piece in pieces)])
    indices = np.concatenate([piece.indices for piece in pieces])
    data = np.concatenate([piece.data for piece in pieces])
    shape = len(counts) - 1, pieces[0].shape[1]
    return csr_array(Storage(np.cumsum(counts), indices, data, shape))


def taken(A: csr_array, rows: np.ndarray) -> csr_array:
    """A[rows], in time that depends only on those rows."""
    counts = A.indptr[rows + 1] - A.indptr[rows]
    indptr = np.concatenate([[0], np.cumsum(counts)])
    entries = np.repeat(A.indptr[rows] - indptr[:-1], counts) + np.arange(indptr[-1])
    shape = len(rows), A.shape[1]
    return csr_array(Storage(indptr, A.indices[entries], A.data.take(entries, axis=0), shape))


def compacted(rows: csr_array, domain: Split) -> tuple[csr_array, np.ndarray]:
    """The rows without the other ranks' columns that they do not use; and each column's number."""
    is_outside = (rows.indices < domain.start) | (rows.indices >= domain.stop)
    ghosts, places = np.unique(rows.indices[is_outside], return_inverse=True)
    below = int(np.searchsorted(ghosts, domain.start))
    indices = rows.indices - (domain.start - below)
    indices[is_outside] = places + domain.length * (places >= below)
    known = np.concatenate([ghosts[:below], np.arange(domain.start, domain.stop), ghosts[below:]])
    return renumbered(rows, indices, len(known)), known


class SplitMatrix(NativeOperator):
    """It maps this rank's entries of a vector in `domain` to those of its image in `space`.

    `block` has the entries in this rank's own columns. The others lie in the rows `boundary`, and
    `coupling` has them, with one row for each of those and one column for each ghost of `halo`.
    """

    def __init__(self, rows: csr_array, space: Split, domain: Split) -> None:
        """From this rank's rows, with global columns."""
        self.space, self.domain = space, domain
        self._shape, self._dtype = (space.length, domain.length), rows.dtype
        is_own = (domain.start <= rows.indices) & (rows.indices < domain.stop)
        own, rest = rows._select(is_own), rows._select(~is_own)
        self.block = renumbered(own, own.indices - domain.start, domain.length)
        ghosts, places = np.unique(rest.indices, return_inverse=True)
        self.boundary = np.flatnonzero(np.diff(rest.indptr))
        self.coupling = taken(renumbered(rest, places, len(ghosts)), self.boundary)
        self.halo = Halo(domain, ghosts.astype(np.int64))
        depths = np.minimum(self.boundary + 1, space.length - self.boundary)
        self._rest_depth = int(depths.max(initial=0))

    @classmethod
    def assembled(
        cls, data: Floats, rows: np.ndarray, columns: np.ndarray, space: Split, domain: Split
    ) -> SplitMatrix:
        """From triplets, which any rank may give for any row. Duplicates are summed."""
        data, rows, columns = routed(space, space.owners(rows), data, rows, columns)
        shape = space.length, domain.size
        own = csr_array(_pattern.from_triplets(data, rows - space.start, columns, shape))
        return cls(own, space, domain)

    @property
    def _is_stored(self) -> bool:
        return True

    def _own_block(self) -> csr_array:
        return self.block

    def _require_finite(self, name: str) -> None:
        for part in self.block, self.coupling:
            aslinearoperator(part)._require_finite(name)

    def _begin_rest(self, x: Floats) -> Callable[[Floats], float]:
        ghosts = self.halo.begin(x)

        def add_rest(out: Floats) -> float:
            self.halo.team.wait()
            # Only a square matrix has the form xᴴAx.
            left = x if len(x) == len(out) else out
            return add_to_rows(self.boundary, self.coupling._arrays, ghosts, left, out)

        return add_rest

    def _moduli(self) -> tuple[Any, Callable[[np.ndarray], np.ndarray]]:
        rows, _ = compacted(self.global_rows(), self.domain)
        return abs(rows).astype(float), self.halo.extended

    def _apply(self, x: Floats, out: Floats) -> None:
        add_rest = self._begin_rest(x)
        sparse.product(self.block._arrays, x, out)
        add_rest(out)

    def product_plus(self, x: Floats, base: Floats, out: Floats) -> None:
        add_rest = self._begin_rest(x)
        sparse.product_plus(self.block._arrays, x, base, out)
        add_rest(out)

    def _apply_adjoint(self, y: Floats, out: Floats) -> None:
        ghosts = np.empty((len(self.halo.ghosts), 4), out.dtype)
        sparse.adjoint_product(self.coupling._arrays, y[self.boundary], ghosts)
        sparse.adjoint_product(self.block._arrays, y, out)
        self.halo.add_back(ghosts, out)

    def coupling_rows(self) -> np.ndarray:
        """The row, within this rank, of each entry of `coupling`."""
        return self.boundary[self.coupling._rows()]

    def with_parts(self, block: csr_array, coupling: Floats) -> SplitMatrix:
        """Another block, and other values on the same coupling."""
        other = copy.copy(self)
        other.block, other.coupling = block, self.coupling._with_data(coupling)
        other._dtype = block.dtype
        return other

    def mapped(self, function: Callable[[Floats], Floats]) -> SplitMatrix:
        """With a function applied to the stored values."""
        block = self.block._with_data(function(self.block.data))
        return self.with_parts(block, function(self.coupling.data))

    def global_rows(self) -> csr_array:
        """A copy of this rank's rows, with global columns."""
        block, rows = self.block, self.coupling_rows()
        columns = self.halo.ghosts[self.coupling.indices]
        places = block.indptr[rows + (columns >= self.domain.stop)]
        dtype = sparse.index_dtype(self.domain.size)
        shifted: np.ndarray = block.indices.astype(dtype) + self.domain.start
        indices = np.insert(shifted, places, columns)
        data = np.insert(block.data, places, self.coupling.data, axis=0)
        indptr = block.indptr + np.searchsorted(rows, np.arange(len(block.indptr)))
        return csr_array(Storage(indptr, indices, data, (self.space.length, self.domain.size)))

    @property
    def H(self) -> SplitMatrix:
        rows, columns = self.halo.ghosts[self.coupling.indices], self.coupling_rows()
        data = _floats.conjugate(self.coupling.data)
        rest = self.assembled(data, rows, columns + self.space.start, self.domain, self.space)
        return rest.with_parts(self.block.H, rest.coupling.data)

    def plus(self, other: SplitMatrix) -> SplitMatrix:
        return SplitMatrix(self.global_rows() + other.global_rows(), self.space, self.domain)

    def times(self, right: SplitMatrix) -> SplitMatrix:
        product = self.times_within(right, np.inf)
        assert product is not None
        return product

    def times_within(self, right: SplitMatrix, limit: float) -> SplitMatrix | None:
        """The product, unless it has over `limit` entries or would take far longer than that."""
        left, _ = compacted(self.global_rows(), self.domain)
        known_rows, columns = compacted(self.rows_met(right), right.domain)
        work = np.diff(known_rows.indptr)[left.indices].sum(dtype=np.int64)
        if self.space.total(float(work)) > 64 * limit:
            return None
        counts = sparse.product_counts(left._arrays, known_rows._arrays, len(columns))
        if self.space.total(float(counts.sum())) > limit:
            return None
        product = left._times_sparse(known_rows, counts)
        rows = renumbered(product, columns[product.indices], right.domain.size)
        return SplitMatrix(rows, self.space, right.domain)

    def rows_met(self, right: SplitMatrix) -> csr_array:
        """The rows of `right` at this rank's own columns and ghosts, in their global order."""
        own, team = right.global_rows(), self.halo.team
        parcels = {rank: taken(own, rows) for rank, rows in self.halo.exports.items()}
        return stacked(list(team.exchange(parcels | {team.rank: own}).values()))

    def count(self) -> int:
        """The stored entries of all ranks."""
        return int(self.space.total(float(self.block.nnz + self.coupling.nnz)))
