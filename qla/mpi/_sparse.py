"""The distributed sparse matrix."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qla._arrays import floats as _floats
from qla._arrays import pattern as _pattern
from qla._arrays import sparse as serial
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats
from qla._arrays.pattern import Shape
from qla.mpi._matrix import SplitMatrix, renumbered, stacked
from qla.mpi._operator import DistributedOperator
from qla.mpi._precondition import preconditioner
from qla.mpi._team import Team, team_of
from qla.mpi._vector import DistributedArray, Split, common_dtype, gathered


class csr_array(DistributedOperator):
    """A sparse quaternion matrix of which each rank holds consecutive rows, and none the whole.

    It takes `@` with distributed vectors and matrices, `+` and `-` with a matrix that is split
    alike, and `*` and `/` with a number or a quaternion.

    Parameters
    ----------
    source
        It is copied, and is one of:

        - this rank's rows, with global columns, in any form that `qla.csr_array` takes. The ranks'
          rows follow one another, and a rank may have none;
        - `(data, (rows, columns))`: triplets with global rows and columns. Any rank may give any
          entry, and duplicates are summed.
    comm : mpi4py communicator, optional
        By default `MPI.COMM_WORLD`.
    shape : pair of int, optional
        That of the whole matrix; by default, the smallest that holds the sources.
    dtype : {float64, float32}, optional
        By default, the widest among the ranks.
    local_rows : int, optional
        How many rows this rank is to hold, of a matrix given by triplets. By default they are
        split evenly.
    local_columns : int, optional
        How many entries of x this rank holds, in A·x. By default the columns of a square matrix
        are split as its rows are, and those of any other evenly.

    Examples
    --------
    >>> import qla
    >>> from mpi4py import MPI
    >>> rank, size = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size
    >>> A = qla.mpi.csr_array(([[0, 1, 0, 0]], ([rank], [rank])), shape=(size, size))
    >>> (A @ qla.mpi.asarray([[0, 0, 1, 0]])).local
    QuaternionArray([[0., 0., 0., 1.]])
    """

    _operator: SplitMatrix

    def __init__(
        self,
        source: serial.MatrixLike | tuple[object, ...],
        comm: Any = None,
        *,
        shape: Shape | None = None,
        dtype: DTypeLike | None = None,
        local_rows: int | None = None,
        local_columns: int | None = None,
    ) -> None:
        team = team_of(comm)
        with team.call("csr_array"):
            shape = None if shape is None else _pattern.checked_shape(shape)
            is_triplets = _is_triplets(source)
            given = {"local_rows": local_rows, "local_columns": local_columns}
            team.agree(
                shape=str(shape),
                source="triplets" if is_triplets else "rows",
                **{name: None if count is None else "given" for name, count in given.items()},
            )
            build = _from_triplets if is_triplets else _from_rows
            self._hold(build(team, source, shape, dtype, local_rows, local_columns))

    def _hold(self, matrix: SplitMatrix) -> None:
        super().__init__(matrix, matrix.space, matrix.domain, "csr_array")
        self._nnz = matrix.count()

    @property
    def nnz(self) -> int:
        """The number of quaternions that all ranks store."""
        return self._nnz

    @property
    def columns(self) -> slice:
        """The entries of x that this rank holds, in A·x."""
        return slice(self._domain.start, self._domain.stop)

    @property
    def local(self) -> serial.csr_array:
        """A copy of this rank's rows, with global columns."""
        return self._operator.global_rows()

    @property
    def block(self) -> serial.csr_array:
        """A copy of A[A.rows, A.columns], from which to make a preconditioner of one's own."""
        return self._operator.block.copy()

    @property
    def H(self) -> csr_array:
        """The conjugate transpose, as a new matrix."""
        with self._space.team.call(".H", A=self):
            return wrapped(self._operator.H)

    def diagonal(self) -> DistributedArray:
        """The diagonal of a square matrix."""
        with self._space.team.call("diagonal", A=self):
            return DistributedArray(self._square().block.diagonal(), self._space)

    def astype(self, dtype: DTypeLike) -> csr_array:
        """A copy with float32 or float64 components."""
        return self._mapped(lambda data: data.astype(dtype))

    def gather(self, root: int | None = None) -> serial.csr_array | None:
        """The whole matrix, on every rank; or on `root` alone, and None on the others."""
        with self._space.team.call("gather", array=self, root=root):
            pieces = gathered(self._space.team, self.local, root)
            return stacked(pieces) if pieces else None

    def __repr__(self) -> str:
        return f"<qla.mpi.csr_array of shape {self.shape}, {self.nnz} stored entries, {self.dtype}>"

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, csr_array):
            return super().__matmul__(other)
        with self._space.team.call("@", left_operand=self, right_operand=other):
            self._domain.require_same(other._space, "the right operand")
            return wrapped(self._operator.times(other._operator))

    def __add__(self, other: csr_array) -> csr_array:
        with self._space.team.call("+", left_operand=self, right_operand=other):
            if not isinstance(other, csr_array):
                raise TypeError(f"cannot add {type(other).__name__} to a distributed matrix")
            self._space.require_same(other._space, "the other matrix")
            self._domain.require_same(other._domain, "the other matrix's adjoint")
            return wrapped(self._operator.plus(other._operator))

    def __sub__(self, other: csr_array) -> csr_array:
        return self + -other

    def __neg__(self) -> csr_array:
        return self * -1

    def __mul__(self, factor: QuaternionLike) -> csr_array:
        return self._mapped(lambda data: data * _scalar(factor))

    def __rmul__(self, factor: QuaternionLike) -> csr_array:
        return self._mapped(lambda data: _scalar(factor) * data)

    def __truediv__(self, divisor: QuaternionLike) -> csr_array:
        return self._mapped(lambda data: data / _scalar(divisor))

    def _mapped(self, function: Callable[[QuaternionArray], QuaternionArray]) -> csr_array:
        with self._space.team.call("scaling", A=self):
            matrix = self._operator.mapped(lambda data: np.asarray(function(QuaternionArray(data))))
            self._space.team.agree(dtype=str(matrix.dtype))
            return wrapped(matrix)

    def _square(self) -> SplitMatrix:
        if self.shape[0] != self.shape[1]:
            raise ValueError(f"A must be square, not of shape {self.shape}")
        if self._space != self._domain:
            raise ValueError("A's columns must be split among the ranks as its rows are")
        return self._operator

    def _precondition(self, build: Callable[..., Any], options: dict[str, Any]) -> Any:
        with self._space.team.call(build.__name__, A=self, **dict(sorted(options.items()))):
            return preconditioner(self._square(), build, options)


def wrapped(matrix: SplitMatrix) -> csr_array:
    result = object.__new__(csr_array)
    result._hold(matrix)
    return result


def _scalar(value: Any) -> Any:
    if _floats.is_real_scalar(value):
        return value
    if (factor := QuaternionArray(value)).ndim:
        raise TypeError("a distributed matrix is scaled by one number or quaternion")
    return factor


def _is_triplets(source: Any) -> bool:
    return (
        isinstance(source, tuple)
        and len(source) == 2
        and not isinstance(source[1], numbers.Integral)
    )


def split_of(team: Team, size: int, length: int | None, name: str, default: Split) -> Split:
    """The split in which this rank holds `length` entries; the default if that is None."""
    if length is None:
        return default
    if not (isinstance(length, numbers.Integral) and length >= 0):
        raise ValueError(f"{name} must be an integer that is not negative, not {length!r}")
    if (split := Split.of_lengths(team, int(length))).size != size:
        raise ValueError(f"the ranks' {name} add up to {split.size}, not to {size}")
    return split


def domain_of(space: Split, width: int, length: int | None) -> Split:
    default = space if width == space.size else Split.even(space.team, width)
    return split_of(space.team, width, length, "local_columns", default)


def _typed(team: Team, data: Floats, dtype: DTypeLike | None) -> Floats:
    data = _floats.float_form(data, dtype)
    return data.astype(common_dtype(team, data.dtype if len(data) or dtype else None), copy=False)


def _from_rows(
    team: Team, source: Any, shape: Shape | None, dtype: Any, length: Any, width: Any
) -> SplitMatrix:
    rows = serial.as_csr(source)
    space = Split.of_lengths(team, rows.shape[0])
    columns = int(team.max(rows.shape[1])) if shape is None else shape[1]
    # Bare CSR arrays do not say how wide they are.
    is_open = isinstance(source, tuple) and len(source) == 3
    if rows.shape[1] > columns or (rows.shape[1] < columns and rows.shape[0] and not is_open):
        raise ValueError(
            f"the rows of rank {team.rank} have shape {rows.shape}, but the matrix has {columns} "
            "columns; each rank gives its rows with global columns"
        )
    if length not in (None, space.length):
        raise ValueError(f"local_rows is {length}, but rank {team.rank} gave {space.length} rows")
    if shape is not None and shape[0] != space.size:
        raise ValueError(f"shape is {shape}, but the ranks gave {space.size} rows in all")
    rows = renumbered(rows._with_data(_typed(team, rows.data, dtype)), rows._indices, columns)
    return SplitMatrix(rows, space, domain_of(space, columns, width))


def _from_triplets(
    team: Team, source: Any, shape: Shape | None, dtype: Any, length: Any, width: Any
) -> SplitMatrix:
    values, (rows, columns) = source
    data, rows, columns = _pattern.checked_triplets(values, rows, columns, shape)
    m, n = shape or map(int, team.max([rows.max(initial=-1), columns.max(initial=-1)]) + 1)
    space = split_of(team, m, length, "local_rows", Split.even(team, m))
    domain = domain_of(space, n, width)
    return SplitMatrix.assembled(_typed(team, data, dtype), rows, columns, space, domain)
