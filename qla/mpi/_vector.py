"""Dense arrays whose rows are split among ranks, and the space that they lie in."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import DTypeLike

from qla._arrays import floats as _floats
from qla._arrays.checks import checked_operator
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats
from qla._arrays.norms import Order, flat, moduli_of, vector_norms
from qla._arrays.numbers import numbers
from qla._arrays.operator import LinearOperator
from qla._arrays.space import Space, Sums
from qla._kernels import vector
from qla.mpi._team import Team, team_of


class Split(Space):
    """Rank r holds entries bounds[r]:bounds[r + 1]."""

    is_split = True

    def __init__(self, team: Team, bounds: np.ndarray) -> None:
        self.team, self.bounds, self.size = team, bounds, int(bounds[-1])
        self.start, self.stop = map(int, bounds[team.rank : team.rank + 2])
        self.length = self.stop - self.start

    @classmethod
    def of_lengths(cls, team: Team, length: int) -> Split:
        return cls(team, np.concatenate([[0], np.cumsum(team.counts(length))]))

    @classmethod
    def even(cls, team: Team, size: int) -> Split:
        return cls(team, np.array([size * rank // team.size for rank in range(team.size + 1)]))

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Split)
            and self.team is other.team
            and np.array_equal(self.bounds, other.bounds)
        )

    def require_same(self, other: Split, name: str) -> None:
        if other.team is not self.team:
            raise ValueError(f"{name} is on another communicator")
        if other != self:
            rank = int(np.argmax(other.bounds[1:] != self.bounds[1:]))
            found, expected = np.diff(other.bounds)[rank], np.diff(self.bounds)[rank]
            raise ValueError(
                f"{name} has the wrong shape or split: rank {rank} holds {found} of its "
                f"{other.size} rows, where {expected} of {self.size} are expected"
            )

    def owners(self, indices: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.bounds, indices, side="right") - 1

    def total(self, parts: Sums) -> Sums:
        totals: Any = self.team.sum(parts)
        if isinstance(parts, np.ndarray):
            return totals
        return tuple(totals.tolist()) if isinstance(parts, tuple) else totals.item()

    def largest(self, value: float | np.bool_) -> float:
        return self.team.max(value).item()

    def ahead(
        self, parts: tuple[float, ...], work: Callable[[], tuple[float, ...]]
    ) -> tuple[tuple[float, ...], Callable[[], tuple[float, ...]]]:
        totals = self.total((*parts, *work()))
        return totals[: len(parts)], lambda: totals[len(parts) :]

    def same(self, values: Floats) -> Floats:
        return self.team.sum(np.zeros_like(values) if self.team.rank else values)

    def generator(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, self.start])

    def root(self, x: Floats, square: float) -> float:
        if 1e-280 < square < math.inf or math.isnan(square):
            return math.sqrt(square)
        return self.lengths(np.array([vector.norm(x)])).item()

    @np.errstate(over="ignore")
    def lengths(self, parts: np.ndarray) -> np.ndarray:
        squares = self.team.sum(parts * parts)
        if ((squares > 1e-280) & (squares < math.inf)).all():
            return np.sqrt(squares)
        largest = self.team.max(parts)
        units = np.where((largest > 0) & (largest < math.inf), largest, 1)
        return units * np.sqrt(self.team.sum((parts / units) ** 2))

    def entries(self, values: Any, name: str) -> Floats:
        if not isinstance(values, DistributedArray):
            raise TypeError(
                f"{name} must be distributed too, not {type(values).__name__}: pass this rank's "
                "rows of it through qla.mpi.asarray"
            )
        self.require_same(values._space, name)
        return np.asarray(values.local)

    def wrap(self, entries: Floats) -> DistributedArray:
        return DistributedArray(QuaternionArray(entries), self)

    def operator(self, values: Any, name: str) -> LinearOperator:
        operator, rows, columns = self.operator_and_spaces(values, name)
        self.require_same(rows, name)
        self.require_same(columns, f"{name}ᴴ")
        return operator

    def operator_and_spaces(self, values: Any, name: str) -> tuple[LinearOperator, Split, Split]:
        """A user's operator into this space, as it acts on this rank's entries; and its spaces."""
        if hasattr(values, "_domain"):
            values._operator._require_finite(name)
            return values._operator, values._space, values._domain
        given = checked_operator(values, name)
        matvec, rmatvec = given._functions()
        if matvec is None:
            if name != "M" or given.shape != (self.length, self.length):
                raise TypeError(
                    f"{name} must be distributed too: a qla.mpi.csr_array, or a LinearOperator "
                    "whose matvec takes distributed vectors"
                )
            # All ranks must choose the same method, whatever each knows of its own block.
            is_linear = not self.largest(not given._quaternion_linear)
            return given._as_block(is_linear), self, self
        if given.shape[0] != self.size:
            raise ValueError(
                f"{name} has shape {given.shape}, but {self.size} rows are expected: an operator "
                "made of functions has the global shape, and they take distributed vectors"
            )
        domain = self if given.shape[1] == self.size else Split.even(self.team, given.shape[1])
        local = LinearOperator(
            (self.length, domain.length),
            _on_entries(matvec, domain, self),
            rmatvec and _on_entries(rmatvec, self, domain),
            dtype=given.dtype,
        )
        return local, self, domain


def _on_entries(function: Callable[[Any], Any], source: Split, target: Split) -> Any:
    return lambda x: target.entries(function(source.wrap(x)), "an operator's result")


class Distributed:
    """What matrices, operators and vectors share."""

    __array_priority__ = 300.0
    __array_ufunc__ = None
    _space: Split

    @property
    def comm(self) -> Any:
        """The mpi4py communicator."""
        return self._space.team.comm

    @property
    def rows(self) -> slice:
        """The rows that this rank holds."""
        return slice(self._space.start, self._space.stop)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError(
            "this routine does not take distributed operands; see qla.mpi for those that do, or "
            "use .local or .gather()"
        )

    def __reduce__(self) -> NoReturn:
        raise TypeError("what is distributed cannot be pickled; use qla.mpi.save")


class DistributedArray(Distributed):
    """A vector, or a block of columns, of which each rank holds consecutive rows.

    Build one with `qla.mpi.asarray`. It takes `+` and `-` with another that is split alike, `*` and
    `/` with a number or a quaternion, `[:, columns]`, `qla.norm` and `qla.inner`.

    Attributes
    ----------
    local : QuaternionArray
        This rank's rows. Their values may be changed in place.
    """

    def __init__(self, local: QuaternionArray, space: Split) -> None:
        self._local, self._space = local, space

    @property
    def local(self) -> QuaternionArray:
        return self._local

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the whole array."""
        return self._space.size, *self._local.shape[1:]

    @property
    def ndim(self) -> int:
        return self._local.ndim

    @property
    def dtype(self) -> np.dtype:
        return self._local.dtype

    def copy(self) -> DistributedArray:
        """An array with the same entries and memory of its own."""
        return self._like(self._local.copy())

    def gather(self, root: int | None = None) -> QuaternionArray | None:
        """The whole array, on every rank; or on `root` alone, and None on the others."""
        with self._space.team.call("gather", array=self, root=root):
            pieces = gathered(self._space.team, np.asarray(self._local), root)
            return QuaternionArray(np.concatenate(pieces)) if pieces else None

    def __repr__(self) -> str:
        return f"<qla.mpi.DistributedArray of shape {self.shape}, {self.dtype}>"

    def __getitem__(self, key: Any) -> DistributedArray:
        is_pair = isinstance(key, tuple) and len(key) == 2 and isinstance(key[0], slice)
        if not (is_pair and key[0] == slice(None) and (local := self._local[key]).ndim <= 2):
            raise TypeError("a distributed array takes [:, columns]; index .local for its rows")
        return self._like(local)

    def _like(self, local: QuaternionArray) -> DistributedArray:
        return DistributedArray(local, self._space)

    def _alike(self, other: Any) -> QuaternionArray:
        entries = QuaternionArray(self._space.entries(other, "the other operand"))
        if other.shape != self.shape:
            raise ValueError(f"the shapes {self.shape} and {other.shape} differ")
        return entries

    def _factor(self, value: Any) -> Any:
        """One number or quaternion, or one for each column."""
        factor = value if _floats.is_real_scalar(value) else _as_entries(value)
        if np.shape(factor) not in ((), self.shape[1:]):
            raise ValueError("a distributed array is scaled by one factor, or one for each column")
        return factor

    def __add__(self, other: DistributedArray) -> DistributedArray:
        return self._like(self._local + self._alike(other))

    def __sub__(self, other: DistributedArray) -> DistributedArray:
        return self._like(self._local - self._alike(other))

    def __neg__(self) -> DistributedArray:
        return self._like(-self._local)

    def __mul__(self, factor: QuaternionLike) -> DistributedArray:
        return self._like(self._local * self._factor(factor))

    def __rmul__(self, factor: QuaternionLike) -> DistributedArray:
        return self._like(self._factor(factor) * self._local)

    def __truediv__(self, divisor: QuaternionLike) -> DistributedArray:
        return self._like(self._local / self._factor(divisor))

    def _norm(self, ord: Order, axis: Any, keepdims: bool) -> Any:
        team = self._space.team
        with team.call("norm", x=self, ord=ord, axis=axis):
            is_whole = self.ndim == 2 and axis is None
            if keepdims or axis not in (None, 0) or (is_whole and ord not in (None, "fro")):
                raise ValueError("a distributed array has the norm of each column, or of all")
            if axis is None and ord in (None, "fro" if is_whole else 2):
                return self._space.norm(flat(np.asarray(self._local)))
            # The p-norm of the whole is that of the ranks' own p-norms.
            norms = np.zeros((*self.shape[1:], team.size))
            norms[..., team.rank] = vector_norms(moduli_of(self._local).T, ord)
            norms = vector_norms(team.sum(norms), ord)
            return float(norms) if self.ndim == 1 else numbers(norms.astype(self.dtype))

    def _inner(self, other: Any) -> QuaternionArray:
        with self._space.team.call("inner", left_operand=self, right_operand=other):
            u, v = np.asarray(self._local), np.asarray(self._alike(other))
            total = self._space.total(vector.inner(flat(v), flat(u)))
            return QuaternionArray(total, dtype=np.result_type(u, v))


def _as_entries(value: Any) -> QuaternionArray:
    """A plain array holds components if its last axis has length 4, and else real numbers."""
    if isinstance(value, QuaternionArray) or np.shape(value)[-1:] == (4,):
        return QuaternionArray(value)
    return QuaternionArray(numbers(np.asarray(value)))


def gathered(team: Team, piece: Any, root: int | None) -> list[Any]:
    """Every rank's piece, on `root` or on all."""
    if root is not None and root not in range(team.size):
        raise ValueError(f"root must be a rank from 0 to {team.size - 1}, not {root!r}")
    targets = range(team.size) if root is None else [int(root)]
    return list(team.exchange(dict.fromkeys(targets, piece)).values())


def common_dtype(team: Team, dtype: np.dtype | None) -> np.dtype:
    """The widest of the ranks' types. A rank with no entries has no say, and passes None."""
    return np.dtype(np.float32 if team.max(0 if dtype is None else dtype.itemsize) == 4 else float)


def asarray(
    local: QuaternionLike | DistributedArray, comm: Any = None, *, dtype: DTypeLike | None = None
) -> DistributedArray:
    """The distributed vector, or block of columns, whose rows are those of all ranks in turn.

    Parameters
    ----------
    local
        This rank's rows, in any form that `qla.asarray` takes, and likewise not copied. There may
        be none.
    comm
        An mpi4py communicator; by default `MPI.COMM_WORLD`.
    dtype
        float32 or float64; by default the widest among the ranks.

    Returns
    -------
    DistributedArray

    Examples
    --------
    >>> import qla
    >>> qla.mpi.asarray([[1, 2, 3, 4]]).local
    QuaternionArray([[1., 2., 3., 4.]])
    """
    team = local._space.team if isinstance(local, DistributedArray) else team_of(comm)
    with team.call("asarray", local=local if isinstance(local, DistributedArray) else "rows"):
        if isinstance(local, DistributedArray):
            return local if dtype is None else local._like(local.local.astype(dtype))
        is_bare = isinstance(local, list | tuple) and not local
        floats = _floats.float_form(np.zeros((0, 4)) if is_bare else local, dtype)
        if floats.ndim not in (2, 3):
            raise ValueError(f"expected a vector or a matrix, not shape {floats.shape[:-1]}")
        team.agree(**{"the shape of a row": str(floats.shape[1:-1])})
        common = common_dtype(team, floats.dtype if len(floats) or dtype else None)
        return Split.of_lengths(team, len(floats)).wrap(floats.astype(common, copy=False))
