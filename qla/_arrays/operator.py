"""Matrix-free quaternion operators."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from operator import matmul
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse.linalg import LinearOperator as RealOperator

from qla._arrays import floats as _floats
from qla._arrays import interplay
from qla._arrays import pattern as _pattern
from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats
from qla._arrays.pattern import Shape
from qla._arrays.real import from_real_column, real_column
from qla._arrays.sparse import MatrixLike, as_matrix, csr_array, is_sparse
from qla._kernels import sparse as kernels
from qla._kernels import vector

# Writes the image of the (n, 4) array x into `out`, which is never x itself. Actions are
# partials of a module's functions, since closures cannot be pickled.
Action = Callable[[Floats, Floats], None]


def _no_adjoint(x: Floats, out: Floats) -> None:
    raise NotImplementedError("this operator has no adjoint: it was built without rmatvec")


def _checked_action(function: Callable[[QuaternionArray], Any], name: str) -> Action:
    if not callable(function):
        raise TypeError(f"{name} must be callable, not {type(function).__name__}")
    return partial(_call, function, name)


def _call(function: Callable[[QuaternionArray], Any], name: str, x: Floats, out: Floats) -> None:
    # A copy, since the function may change or keep its argument.
    result = _floats.float_form(function(QuaternionArray(x.copy())))
    if result.shape not in (out.shape, (len(out), 1, 4)):
        raise ValueError(f"{name} returned shape {result.shape[:-1]}, not {out.shape[:-1]}")
    out[...] = result.reshape(out.shape)


class LinearOperator(interplay.Quaternionic):
    """An m×n quaternion matrix known only by its action.

    Operators compose with `@`, `+`, `-`, a real factor and `.H`. They can be pickled if their
    functions can. The linear solvers also take a map that is linear only over the reals, such as
    X ↦ A·X·B.

    Parameters
    ----------
    shape : pair of int
        (m, n).
    matvec : callable
        Gets a `QuaternionArray` vector x, and returns A·x as anything `qla.asarray` takes.
    rmatvec : callable, optional
        Likewise returns Aᴴ·y.
    dtype : {float64, float32}
        The type of the components.

    Examples
    --------
    >>> import numpy as np, qla
    >>> i = qla.asarray([0, 1, 0, 0])
    >>> A = qla.LinearOperator((2, 2), lambda x: i * x[::-1], lambda y: -i * y[::-1])
    >>> (A.H @ A) @ np.ones((2, 4))
    QuaternionArray([[1., 1., 1., 1.],
                     [1., 1., 1., 1.]])
    """

    ndim = 2

    # Behind `_is_stored` and `_entries`. Pickles hold it under this name.
    _matrix: csr_array | QuaternionArray | None = None
    # Whether A(x·q) = A(x)·q is certain, rather than the user's word.
    _quaternion_linear = False
    # `_begin_rest` changes only this many rows at each end.
    _rest_depth = 0

    def __init__(
        self,
        shape: Shape,
        matvec: Callable[[QuaternionArray], QuaternionLike],
        rmatvec: Callable[[QuaternionArray], QuaternionLike] | None = None,
        *,
        dtype: DTypeLike = np.float64,
    ) -> None:
        self._shape = _pattern.checked_shape(shape)
        self._dtype = _floats.checked_dtype(dtype)
        self._apply = _checked_action(matvec, "matvec")
        self._apply_adjoint: Action = (
            _no_adjoint if rmatvec is None else _checked_action(rmatvec, "rmatvec")
        )

    @property
    def shape(self) -> Shape:
        return self._shape

    @property
    def dtype(self) -> np.dtype:
        return self._dtype

    @property
    def _is_stored(self) -> bool:
        """Whether it is a stored matrix, whose products are cheap and run no code of the user's."""
        return self._matrix is not None

    @property
    def _is_sparse(self) -> bool:
        """Whether `_entries` is a `csr_array`, which kernels can work on directly."""
        return isinstance(self._matrix, csr_array)

    def _entries(self) -> Any:
        """The dense or sparse matrix of an operator that `_is_stored`."""
        assert self._matrix is not None
        return self._matrix

    def _own_block(self) -> csr_array | None:
        """For fused kernels: the sparse entries among this process's unknowns, if it has such."""
        return self._entries() if self._is_sparse else None

    def _begin_rest(self, x: Floats) -> Callable[[Floats], float]:
        """Send for the other processes' entries of x, and return a function that waits for them.

        That adds to its argument what `_own_block` leaves out of A·x, and returns Re(xᴴ·that).
        """
        return lambda out: 0.0

    def _moduli(self) -> tuple[Any, Callable[[np.ndarray], np.ndarray]]:
        """For a stored matrix that is split: the moduli of this process's rows, in a SciPy array.

        Also a function that extends a real vector by the other processes' entries, to match.
        """
        raise NotImplementedError

    def _as_block(self, is_linear: bool) -> LinearOperator:
        """The same actions, claiming only what all the blocks of a block-diagonal operator can."""
        block = NativeOperator(self.shape, self.dtype, self._apply, self._apply_adjoint)
        block._quaternion_linear = is_linear
        return block

    def _functions(self) -> list[Callable[[Any], Any] | None]:
        """The user's own matvec and rmatvec, with None for each that it was not built from."""
        return [
            action.args[0] if isinstance(action, partial) and action.func is _call else None
            for action in (self._apply, self._apply_adjoint)
        ]

    def _require_finite(self, name: str) -> None:
        """Raise ValueError if a stored entry is not finite."""
        if isinstance(self._matrix, csr_array):
            # The threaded norm is the quick test; it is also infinite for some finite matrices.
            if not math.isfinite(vector.real_inner(self._matrix.data, self._matrix.data)):
                _floats.require_finite(self._matrix.data, name)
        elif self._matrix is not None:
            _floats.require_finite(np.asarray(self._matrix), name)

    @property
    def H(self) -> LinearOperator:
        """The adjoint operator."""
        if self._matrix is not None:
            return aslinearoperator(self._matrix.H)
        return _derived((self.shape[1], self.shape[0]), self._apply_adjoint, self._apply, self)

    def matvec(self, x: QuaternionLike) -> QuaternionArray:
        """A·x, for a vector or a block of columns."""
        return self._act(self._apply, self.shape, x)

    def rmatvec(self, y: QuaternionLike) -> QuaternionArray:
        """Aᴴ·y, for a vector or a block of columns."""
        return self._act(self._apply_adjoint, (self.shape[1], self.shape[0]), y)

    def _act(self, action: Action, shape: Shape, values: Any) -> QuaternionArray:
        x = _floats.multiplicand(values, shape)
        x = x.astype(np.result_type(self.dtype, x), copy=False)
        out = np.empty((shape[0], *x.shape[1:]), x.dtype)
        if x.ndim == 2:
            action(x, out)
        else:
            for column in range(x.shape[1]):
                out[:, column] = self._act(action, shape, x[:, column])
        return QuaternionArray(out)

    def to_scipy(self) -> RealOperator:
        """ℜ(A) as a real 4m×4n SciPy LinearOperator, which acts on ℜ_c(x)."""
        return RealOperator(
            (4 * self.shape[0], 4 * self.shape[1]),
            matvec=partial(_as_real_map, self.matvec),
            rmatvec=partial(_as_real_map, self.rmatvec),
            dtype=self.dtype,
        )

    def __repr__(self) -> str:
        return f"<qla.LinearOperator of shape {self.shape}, {self.dtype}>"

    def __matmul__(self, other: Any) -> Any:
        if interplay.is_scipy_operator(other):
            other = _scipy_factor(other, other.shape[0] == self.shape[1])
        if not (isinstance(other, LinearOperator) or is_sparse(other)):
            return self.matvec(other)
        right = aslinearoperator(other)
        if self.shape[1] != right.shape[0]:
            raise ValueError(f"cannot multiply shapes {self.shape} and {right.shape}")
        forward = partial(_chained, right._apply, self._apply, right.shape[0])
        adjoint = partial(_chained, self._apply_adjoint, right._apply_adjoint, right.shape[0])
        return _derived((self.shape[0], right.shape[1]), forward, adjoint, self, right)

    def __rmatmul__(self, other: Any) -> Any:
        if interplay.is_scipy_operator(other):
            return _scipy_factor(other, other.shape[1] == self.shape[0]) @ self
        if is_sparse(other):
            return aslinearoperator(other) @ self
        return self.rmatvec(QuaternionArray(other).H).H

    def __add__(self, other: OperatorLike) -> LinearOperator:
        other = aslinearoperator(other)
        if self.shape != other.shape:
            raise ValueError(f"cannot add shapes {self.shape} and {other.shape}")
        forward = partial(_summed, self._apply, other._apply)
        adjoint = partial(_summed, self._apply_adjoint, other._apply_adjoint)
        return _derived(self.shape, forward, adjoint, self, other)

    __radd__ = __add__

    def __sub__(self, other: OperatorLike) -> LinearOperator:
        return self + -aslinearoperator(other)

    def __rsub__(self, other: OperatorLike) -> LinearOperator:
        return -self + other

    def __neg__(self) -> LinearOperator:
        return self * -1

    def __mul__(self, factor: float) -> LinearOperator:
        if not _floats.is_real_scalar(factor):
            raise TypeError("an operator is scaled by a real number; use @ for products")
        forward = partial(_scaled, self._apply, factor)
        adjoint = partial(_scaled, self._apply_adjoint, factor)
        return _derived(self.shape, forward, adjoint, self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> LinearOperator:
        return self * (1 / divisor)


# A stored quaternion matrix or an operator. A SciPy operator stands for ℜ(A).
OperatorLike: TypeAlias = LinearOperator | MatrixLike | RealOperator


class NativeOperator(LinearOperator):
    """An operator whose actions are qla's own, and write straight into the solver's arrays."""

    _quaternion_linear = True

    def __init__(self, shape: Shape, dtype: DTypeLike, apply: Action, adjoint: Action) -> None:
        self._shape, self._dtype = shape, np.dtype(dtype)
        self._apply, self._apply_adjoint = apply, adjoint


def _derived(
    shape: Shape, apply: Action, adjoint: Action, *sources: LinearOperator
) -> LinearOperator:
    dtype = np.result_type(*(source.dtype for source in sources))
    operator = NativeOperator(shape, dtype, apply, adjoint)
    operator._quaternion_linear = all(source._quaternion_linear for source in sources)
    return operator


def _chained(first: Action, second: Action, length: int, x: Floats, out: Floats) -> None:
    between = np.empty((length, 4), out.dtype)
    first(x, between)
    second(between, out)


def _summed(first: Action, second: Action, x: Floats, out: Floats) -> None:
    other = np.empty_like(out)
    first(x, out)
    second(x, other)
    vector.combine(out, out, 1.0, other, 1.0)


def _scaled(unscaled: Action, factor: float, x: Floats, out: Floats) -> None:
    unscaled(x, out)
    vector.scale(out, out, factor)


def _product(A: csr_array | QuaternionArray, x: Floats, out: Floats) -> None:
    if isinstance(A, csr_array):
        kernels.product(A._arrays, x, out)
    else:
        out[...] = _floats.matmul(np.asarray(A), x)


def _adjoint_product(A: csr_array | QuaternionArray, y: Floats, out: Floats) -> None:
    if isinstance(A, csr_array):
        kernels.adjoint_product(A._arrays, y, out)
    else:
        out[...] = (QuaternionArray(y).H @ A).H


def _from_matrix(A: csr_array | QuaternionArray) -> LinearOperator:
    if A.ndim != 2:
        raise ValueError(f"expected a quaternion matrix, got shape {A.shape}")
    actions = partial(_product, A), partial(_adjoint_product, A)
    operator = NativeOperator((A.shape[0], A.shape[1]), A.dtype, *actions)
    operator._matrix = A
    return operator


def _on_real_column(real: Any, method: str, x: QuaternionArray) -> QuaternionLike:
    return from_real_column(getattr(real, method)(real_column(x)))


def _from_scipy(real: Any) -> LinearOperator:
    rows, columns = real.shape
    if rows % 4 or columns % 4:
        raise ValueError(
            f"a SciPy operator must be 4m×4n, to act on qla.real_column(x); got shape {real.shape}"
        )
    return LinearOperator(
        (rows // 4, columns // 4),
        partial(_on_real_column, real, "matvec"),
        partial(_on_real_column, real, "rmatvec"),
        dtype=_floats.float_dtype(getattr(real, "dtype", float)),
    )


def _scipy_factor(real: Any, has_real_entries: bool) -> LinearOperator:
    """A SciPy operator in a product, where its size tells real entries from ℜ(A)."""
    if not has_real_entries:
        return _from_scipy(real)
    dtype = _floats.float_dtype(real.dtype)
    return LinearOperator(real.shape, partial(matmul, real), partial(matmul, real.H), dtype=dtype)


def _as_real_map(action: Callable[[Any], QuaternionArray], column: np.ndarray) -> np.ndarray:
    return real_column(action(from_real_column(column)))


def aslinearoperator(A: OperatorLike) -> LinearOperator:
    """A as a `qla.LinearOperator`, without a copy of a quaternion matrix.

    Parameters
    ----------
    A : array_like, csr_array or operator
        A dense or sparse quaternion matrix, or a real 4m×4n SciPy LinearOperator that acts on
        ℜ_c(x), as `to_scipy` returns. A SciPy sparse matrix is one with real entries.

    Returns
    -------
    LinearOperator

    Examples
    --------
    >>> import numpy as np, qla
    >>> real = qla.aslinearoperator(np.ones((2, 3, 4))).to_scipy()
    >>> real.shape, qla.aslinearoperator(real).shape
    ((8, 12), (2, 3))
    """
    if isinstance(A, LinearOperator):
        return A
    if hasattr(A, "matvec") and hasattr(A, "shape"):
        return _from_scipy(A)
    # What is split among processes refuses conversion in its own words.
    if not (is_sparse(A) or _floats.is_operand(A) or hasattr(A, "_space")):
        raise TypeError(f"expected a quaternion matrix or a LinearOperator, not {type(A).__name__}")
    return _from_matrix(as_matrix(A))
