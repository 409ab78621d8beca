"""The sparse quaternion matrix."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike

from qla._arrays import floats as _floats
from qla._arrays import interplay
from qla._arrays import operands as _operands
from qla._arrays import pattern as _pattern
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats
from qla._arrays.numbers import numbers
from qla._arrays.pattern import Shape, Storage
from qla._kernels import sparse as kernels


def _frozen(indices: np.ndarray, dtype: type) -> np.ndarray:
    indices = np.require(indices, dtype, ["C", "O"])
    indices.flags.writeable = False
    return indices


class csr_array(interplay.Quaternionic):
    """A sparse quaternion matrix: one CSR pattern, with (w, x, y, z) stored at each entry.

    The pattern is fixed once built; the values in `data` may be changed. `q * A` and `A * q`
    scale from the left and the right, a real array scales entry by entry, and `@` takes dense and
    sparse operands.

    Parameters
    ----------
    source
        It is copied, and is one of:

        - `(A0, A1, A2, A3)`: four real matrices, sparse or dense, or None for a zero part;
        - `(data, (rows, columns))`: triplets, of which duplicates are summed;
        - `(data, indices, indptr)`: CSR arrays;
        - `(m, n)`: the shape of a zero matrix;
        - a dense quaternion matrix, a `csr_array`, or a real SciPy sparse matrix.
    shape : pair of int, optional
        By default, the smallest that holds the source.
    dtype : {float64, float32}, optional
        The type of the components; by default, that of the source.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.csr_array(([[0, 1, 0, 0], [2, 0, 0, 0]], ([0, 1], [1, 0])))
    >>> A @ np.array([[1, 0, 0, 0], [0, 0, 1, 0]])
    QuaternionArray([[0., 0., 0., 1.],
                     [2., 0., 0., 0.]])
    """

    __slots__ = ("_data", "_indices", "_indptr", "_shape")
    __array_priority__ = 200.0
    ndim = 2

    _indptr: np.ndarray
    _indices: np.ndarray
    _data: Floats
    _shape: Shape

    def __init__(
        self,
        source: MatrixLike | tuple[object, ...],
        shape: Shape | None = None,
        dtype: DTypeLike | None = None,
    ) -> None:
        shape = None if shape is None else _pattern.checked_shape(shape)
        if isinstance(source, csr_array):
            source = Storage(source._indptr, source._indices, source._data.copy(), source._shape)
        indptr, indices, data, found = _pattern.from_source(source, shape)
        self._shape = _pattern.checked_shape(found)
        if shape not in (None, self._shape):
            raise ValueError(f"shape is {shape}, but the matrix given has shape {self._shape}")
        index_dtype = kernels.index_dtype(*self._shape, len(indices))
        # Read-only indices stay valid, so the kernels need not check them again.
        self._indptr, self._indices = _frozen(indptr, index_dtype), _frozen(indices, index_dtype)
        self._data = _floats.for_kernels(_floats.float_form(data, dtype))

    @property
    def shape(self) -> Shape:
        return self._shape

    @property
    def dtype(self) -> np.dtype:
        """The type of each component: float32 or float64."""
        return self._data.dtype

    @property
    def nnz(self) -> int:
        """The number of stored quaternions."""
        return len(self._data)

    @property
    def data(self) -> Floats:
        """A writable (nnz, 4) view of the stored values."""
        return self._data.view()

    @data.setter
    def data(self, values: QuaternionLike) -> None:
        self._data[...] = _floats.float_form(values)

    @property
    def indices(self) -> np.ndarray:
        """The column of each stored value, sorted within rows. Read-only."""
        return self._indices.view()

    @property
    def indptr(self) -> np.ndarray:
        """Where each row starts in `data` and `indices`. Read-only."""
        return self._indptr.view()

    @property
    def parts(self) -> tuple[sp.csr_array, ...]:
        """Copies of A0, A1, A2 and A3, as SciPy CSR arrays."""
        return tuple(self._scipy_matrix(values) for values in self._data.T)

    @property
    def real(self) -> sp.csr_array:
        """A copy of A0, as a SciPy CSR array."""
        return self._scipy_matrix(self._data[:, 0])

    @property
    def T(self) -> csr_array:
        """The transpose, as a new matrix."""
        return csr_array(_pattern.gather(self._positions().T, self._data))

    @property
    def H(self) -> csr_array:
        """The conjugate transpose, as a new matrix."""
        return self.T.conj()

    def conj(self) -> csr_array:
        """The elementwise conjugate."""
        return self._with_data(_floats.conjugate(self._data))

    def copy(self) -> csr_array:
        """A matrix with the same entries and values of its own."""
        return csr_array(self)

    def astype(self, dtype: DTypeLike) -> csr_array:
        """A copy with float32 or float64 components."""
        return self._with_data(self._data.astype(_floats.checked_dtype(dtype)))

    def toarray(self) -> QuaternionArray:
        """The dense matrix."""
        floats = np.zeros((*self._shape, 4), self.dtype)
        floats[self._rows(), self._indices] = self._data
        return QuaternionArray(floats)

    def triplets(self) -> tuple[QuaternionArray, tuple[np.ndarray, np.ndarray]]:
        """Copies of (data, (rows, columns)), in the form the constructor takes."""
        return QuaternionArray(self._data.copy()), (self._rows(), self._indices.copy())

    def diagonal(self, k: int = 0) -> QuaternionArray:
        """The k-th diagonal, as a dense vector."""
        return self._lookup(self._positions().diagonal(k))

    def sum(self, axis: int | None = None) -> QuaternionArray:
        """The sum of all entries, or along `axis`."""
        sums = [part.sum(axis=axis) for part in self.parts]
        return QuaternionArray(np.stack(sums, axis=-1))

    def eliminate_zeros(self) -> None:
        """Drop the stored entries that are zero, in place."""
        pruned = self._select(np.asarray(self._data.any(axis=1)))
        self._indptr, self._indices, self._data = pruned._arrays

    @property
    def _arrays(self) -> kernels.Csr:
        return self._indptr, self._indices, self._data

    def _rows(self) -> np.ndarray:
        return _pattern.row_numbers(self._indptr)

    def _positions(self) -> Any:
        return _pattern.positions(self._indptr, self._indices, self._shape)

    def _with_data(self, data: Floats) -> csr_array:
        return csr_array(Storage(self._indptr, self._indices, data, self._shape))

    def _select(self, keep: np.ndarray) -> csr_array:
        kept = np.flatnonzero(keep)
        indptr = np.searchsorted(kept, self._indptr)
        data = self._data.take(kept, axis=0)
        return csr_array(Storage(indptr, self._indices[kept], data, self._shape))

    def _scipy_matrix(self, values: Floats) -> Any:
        matrix = sp.csr_array((values, self._indices, self._indptr), shape=self._shape, copy=True)
        matrix.eliminate_zeros()
        return matrix

    def _times_sparse(self, right: csr_array, counts: np.ndarray) -> csr_array:
        arrays = kernels.sparse_product(self._arrays, right._arrays, right.shape[1], counts)
        return csr_array(Storage(*arrays, (self._shape[0], right.shape[1])))

    def _lookup(self, positions: Any) -> QuaternionArray:
        positions = np.asarray(positions)
        floats = np.zeros((*positions.shape, 4), self.dtype)
        floats[positions > 0] = self._data[positions[positions > 0] - 1]
        return QuaternionArray(floats)

    def __getitem__(self, key: Any) -> Any:
        """Index as in SciPy. A matrix result is sparse; a row, column or entry is dense."""
        picked = _pattern.pick(self._indptr, self._indices, self._shape, key)
        if not sp.issparse(picked):
            return self._lookup(picked)
        if picked.ndim == 1:
            return self._lookup(picked.toarray())
        picked = picked.tocsr(copy=True)
        picked.eliminate_zeros()
        return csr_array(_pattern.gather(picked, self._data))

    def __getstate__(self) -> tuple[Any, ...]:
        return (self._data, self._indices, self._indptr), self._shape

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        csr_array.__init__(self, *state)

    def __repr__(self) -> str:
        return f"<qla.csr_array of shape {self._shape}, {self.nnz} stored entries, {self.dtype}>"

    def __ne__(self, other: object) -> Any:
        """Where two sparse matrices differ, as a SciPy array of booleans."""
        return abs(self - other).astype(bool) if is_sparse(other) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if is_sparse(other):
            raise TypeError("A == B would be dense; use (A != B).nnz == 0")
        return NotImplemented

    def __abs__(self) -> sp.csr_array:
        return self._scipy_matrix(_floats.modulus(self._data))

    def __neg__(self) -> csr_array:
        return self._with_data(-self._data)

    def _addend(self, other: Any) -> csr_array | QuaternionArray:
        if is_sparse(other):
            return as_csr(other)
        return QuaternionArray(_operands.components(other, self.dtype, self._shape.__eq__))

    def __add__(self, other: Any) -> Any:
        if _floats.is_real_scalar(other):
            if other == 0:  # Lets the built-in sum start.
                return self.copy()
            raise TypeError("cannot add a number to a sparse matrix; add number * qla.eye(n)")
        if not (is_sparse(other) or _floats.is_operand(other)):
            return NotImplemented
        other = self._addend(other)
        if other.shape != self._shape:
            raise ValueError(f"cannot add shapes {self._shape} and {other.shape}")
        if isinstance(other, QuaternionArray):
            return self.toarray() + other
        indptr, indices, (mine, theirs) = _pattern.union([self, other])
        data = np.zeros((len(indices), 4), np.result_type(self.dtype, other.dtype))
        data[mine] = self._data
        data[theirs] += other._data
        return csr_array(Storage(indptr, indices, data, self._shape))

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if not (is_sparse(other) or _floats.is_operand(other)):
            return NotImplemented
        return self + (-other if _floats.is_real_scalar(other) else -self._addend(other))

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def _factor(self, value: Any) -> Any:
        """What scales the stored entries: one number, one quaternion, or a number for each."""
        fits = _operands.broadcasts_to(self._shape)
        if _floats.is_operand(value):
            real = _operands.real_entries(value, lambda shape: len(shape) <= 2 and fits(shape))
            if real is None and (scalar := QuaternionArray(value)).ndim == 0:
                return scalar
            if real is not None and real.ndim == 0:
                return real
            if real is not None and real.ndim <= 2 and fits(real.shape):
                return numbers(np.broadcast_to(real, self._shape)[self._rows(), self._indices])
        raise TypeError(
            "a sparse matrix is scaled by one number or quaternion, or by a real array that "
            "broadcasts to its shape; use @ for products"
        )

    def __mul__(self, other: Any) -> csr_array:
        return self._with_data(np.asarray(QuaternionArray(self._data) * self._factor(other)))

    def __rmul__(self, other: Any) -> csr_array:
        return self._with_data(np.asarray(self._factor(other) * QuaternionArray(self._data)))

    def __truediv__(self, other: Any) -> csr_array:
        return self._with_data(np.asarray(QuaternionArray(self._data) / self._factor(other)))

    def _as_operator(self) -> Any:
        from qla._arrays.operator import aslinearoperator

        return aslinearoperator(self)

    def __matmul__(self, other: Any) -> Any:
        if is_sparse(other):
            right = as_csr(other)
            if right.shape[0] != self._shape[1]:
                raise ValueError(f"cannot multiply shapes {self._shape} and {right.shape}")
            counts = kernels.product_counts(self._arrays, right._arrays, right.shape[1])
            return self._times_sparse(right, counts)
        if interplay.is_scipy_operator(other):
            return self._as_operator() @ other
        if not _floats.is_operand(other):
            return NotImplemented
        x = _floats.multiplicand(other, self._shape)
        out = np.empty((self._shape[0], *x.shape[1:]), np.result_type(self.dtype, x))
        kernels.product(self._arrays, x, out)
        return QuaternionArray(out)

    def __rmatmul__(self, other: Any) -> Any:
        if sp.issparse(other):
            return csr_array(other) @ self
        if interplay.is_scipy_operator(other):
            return other @ self._as_operator()
        if not _floats.is_operand(other):
            return NotImplemented
        left = QuaternionArray(other)
        if left.ndim not in (1, 2) or left.shape[-1] != self._shape[0]:
            raise ValueError(f"cannot multiply shapes {left.shape} and {self._shape}")
        return (self.H @ left.H).H


Matrix: TypeAlias = QuaternionArray | csr_array
# A SciPy sparse matrix is a quaternion matrix with real entries.
MatrixLike: TypeAlias = csr_array | QuaternionLike | sp.sparray | sp.spmatrix


def is_sparse(value: Any) -> bool:
    """Whether `value` is a sparse matrix, quaternion or real."""
    return isinstance(value, csr_array) or sp.issparse(value)


def as_csr(value: Any) -> csr_array:
    """`value` as a `csr_array`, with no copy if it is one."""
    return value if isinstance(value, csr_array) else csr_array(value)


def as_matrix(value: Any) -> csr_array | QuaternionArray:
    """`value` as a quaternion array, sparse if it was sparse."""
    return as_csr(value) if is_sparse(value) else QuaternionArray(value)


def as_square_csr(value: Any) -> csr_array:
    """The square, finite matrix that a factorisation or a preconditioner starts from."""
    if hasattr(value, "matvec"):
        raise TypeError("A must be a stored matrix here, not a LinearOperator")
    A = as_csr(value)
    if A.shape[0] != A.shape[1]:
        raise ValueError(f"A must be square, not of shape {A.shape}")
    _floats.require_finite(A.data, "A")
    return A
