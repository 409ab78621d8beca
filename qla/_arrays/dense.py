"""The dense quaternion array."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike, DTypeLike

from qla._arrays import elementary, index_tricks, interplay
from qla._arrays import floats as _floats
from qla._arrays import operands as _operands
from qla._arrays.floats import Floats
from qla._arrays.numbers import NumberArray, numbers

index_tricks.wrap()


class QuaternionArray(interplay.Quaternionic):
    """A dense array of quaternions, of any shape. Build one with `qla.asarray`.

    It wraps a float32 or float64 array whose last axis is (w, x, y, z), which `np.asarray`
    returns without a copy. `shape` and indexing leave that axis out. As in NumPy, a slice is a
    view and a single entry is a copy.

    `*` is the elementwise Hamilton product, `a / b` is a·b⁻¹, `**` takes a real exponent and `@`
    is the matrix product. The other operand is a real number, a real array or anything
    `qla.asarray` takes; `@` also takes SciPy's sparse matrices and operators. A plain array that
    fits both as real entries and as components is read as components, with a warning.

    NumPy's functions give the quaternion answer, or raise `TypeError`.

    Parameters
    ----------
    values : array_like
        Components along the last axis, or a numpy-quaternion array.
    dtype : {float32, float64}, optional
        The type of the components.

    Examples
    --------
    >>> import qla
    >>> i, j = qla.asarray([[0, 1, 0, 0], [0, 0, 1, 0]])
    >>> i * j + 2
    QuaternionArray([2., 0., 0., 1.])
    """

    __slots__ = ("_floats",)
    __array_priority__ = 100.0

    def __init__(self, values: ArrayLike, *, dtype: DTypeLike | None = None) -> None:
        self._floats = _floats.float_form(values, dtype)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._floats.shape[:-1]

    @property
    def ndim(self) -> int:
        return self._floats.ndim - 1

    @property
    def size(self) -> int:
        return self._floats.size // 4

    @property
    def dtype(self) -> np.dtype:
        """The type of each component: float32 or float64."""
        return self._floats.dtype

    @property
    def parts(self) -> tuple[NumberArray, NumberArray, NumberArray, NumberArray]:
        """Views of the four real arrays in A = A0 + A1·i + A2·j + A3·k."""
        w, x, y, z = (numbers(self._floats[..., part]) for part in range(4))
        return w, x, y, z

    @property
    def real(self) -> NumberArray:
        """A view of the scalar part."""
        return numbers(self._floats[..., 0])

    @property
    def T(self) -> QuaternionArray:
        """A view with the last two axes swapped; a vector is its own transpose."""
        return self if self.ndim < 2 else QuaternionArray(self._floats.swapaxes(-2, -3))

    @property
    def H(self) -> QuaternionArray:
        """The conjugate transpose."""
        return self.T.conj()

    def conj(self) -> QuaternionArray:
        """The elementwise conjugate."""
        return QuaternionArray(_floats.conjugate(self._floats))

    def reciprocal(self) -> QuaternionArray:
        """The elementwise inverse, q̄ / |q|²."""
        return QuaternionArray(_floats.reciprocal(self._floats))

    def copy(self) -> QuaternionArray:
        """An array with the same entries and memory of its own."""
        return QuaternionArray(self._floats.copy())

    def astype(self, dtype: DTypeLike) -> QuaternionArray:
        """A copy with float32 or float64 components."""
        return QuaternionArray(self._floats.astype(_floats.checked_dtype(dtype)))

    def reshape(self, *shape: int | Sequence[int]) -> QuaternionArray:
        """The same entries in another shape, as `ndarray.reshape`."""
        sizes: Any = shape[0] if len(shape) == 1 and np.ndim(shape[0]) else shape
        return QuaternionArray(self._floats.reshape(*sizes, 4))

    def ravel(self) -> QuaternionArray:
        """The entries as a vector, row by row."""
        return self.reshape(self.size)

    def diagonal(self, k: int = 0) -> QuaternionArray:
        """A copy of the k-th diagonal of a matrix."""
        if self.ndim < 2:
            raise ValueError(f"diagonal needs a matrix, not shape {self.shape}")
        return QuaternionArray(self._floats.diagonal(k, -3, -2).swapaxes(-1, -2).copy())

    def sum(self, axis: int | tuple[int, ...] | None = None) -> QuaternionArray:
        """The sum of all entries, or along `axis`."""
        axes = range(self.ndim) if axis is None else normalize_axis_tuple(axis, self.ndim)
        return QuaternionArray(self._floats.sum(axis=tuple(axes)))

    def to_numpy_quaternion(self) -> np.ndarray:
        """The numpy-quaternion array; it shares memory with a contiguous float64 array."""
        import quaternion

        return quaternion.as_quat_array(self._floats)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._floats, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        if self.ndim == 0:
            raise TypeError("a single quaternion has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        return bool(self._floats.any(axis=-1))

    def __iter__(self) -> Iterator[QuaternionArray]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key: Any) -> QuaternionArray:
        key = self._float_key(key)
        picked = self._floats[key]
        is_entry = picked.ndim == 1 and not any(index is ... for index in key)
        return QuaternionArray(picked.copy() if is_entry else picked)

    def __setitem__(self, key: Any, value: ArrayLike) -> None:
        key = self._float_key(key)

        def fits(shape: tuple[int, ...]) -> bool:
            return _operands.broadcasts_to(self._floats[key].shape[:-1])(shape)

        self._floats[key] = _operands.components(value, self.dtype, fits)

    @staticmethod
    def _float_key(key: Any) -> tuple[Any, ...]:
        # The closing slice claims the component axis, so one index too many is an IndexError.
        return (*(key if isinstance(key, tuple) else (key,)), slice(None))

    def __repr__(self) -> str:
        prefix = "QuaternionArray("
        body = np.array2string(self._floats, separator=", ", prefix=prefix)
        return f"{prefix}{body}{', dtype=float32' if self.dtype == np.float32 else ''})"

    def __abs__(self) -> NumberArray:
        return numbers(_floats.modulus(self._floats))

    def __neg__(self) -> QuaternionArray:
        return QuaternionArray(-self._floats)

    def __pos__(self) -> QuaternionArray:
        return self.copy()

    def _compared_with(self, other: Any) -> Floats:
        """The float form of `other`. Nobody compares with real entries of a larger shape."""
        return _operands.components(other, self.dtype, _operands.broadcasts_to(self.shape))

    def __eq__(self, other: object) -> Any:
        if not _floats.is_operand(other):
            return NotImplemented
        return numbers((self._floats == self._compared_with(other)).all(axis=-1))

    def __hash__(self) -> int:
        if self.ndim:
            raise TypeError("only a single quaternion is hashable, not an array of them")
        w, *vector = self._floats.tolist()
        return hash((w, *vector) if any(vector) else w)

    def __ne__(self, other: object) -> Any:
        equal = self.__eq__(other)
        return equal if equal is NotImplemented else ~equal

    def _apply(
        self,
        function: Callable[[Floats, Floats], Floats],
        other: Any,
        *,
        reflected: bool = False,
        in_place: bool = False,
    ) -> QuaternionArray:
        if not _floats.is_operand(other):
            return NotImplemented
        fits = (_operands.broadcasts_to if in_place else _operands.broadcasts_with)(self.shape)
        real = _operands.real_entries(other, fits)
        if real is None:
            floats = _floats.float_form(other)
        elif function is _floats.multiply or (function is _floats.divide and not reflected):
            function = np.multiply if function is _floats.multiply else np.divide
            floats = real.astype(_operands.weak_type(real, self.dtype), copy=False)[..., None]
        else:
            floats = _floats.from_real(real, _operands.weak_type(real, self.dtype))
        if not fits(floats.shape[:-1]):
            raise ValueError(f"cannot broadcast shapes {self.shape} and {floats.shape[:-1]}")
        result = function(floats, self._floats) if reflected else function(self._floats, floats)
        if in_place:
            self._floats[...] = result
        return self if in_place else QuaternionArray(result)

    def __add__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(np.add, other)

    __radd__ = __add__

    def __sub__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(np.subtract, other)

    def __rsub__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(np.subtract, other, reflected=True)

    def __mul__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(_floats.multiply, other)

    def __rmul__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(_floats.multiply, other, reflected=True)

    def __truediv__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(_floats.divide, other)

    def __rtruediv__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(_floats.divide, other, reflected=True)

    def __iadd__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(np.add, other, in_place=True)

    def __isub__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(np.subtract, other, in_place=True)

    def __imul__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(_floats.multiply, other, in_place=True)

    def __itruediv__(self, other: ArrayLike) -> QuaternionArray:
        return self._apply(_floats.divide, other, in_place=True)

    def __pow__(self, exponent: ArrayLike) -> QuaternionArray:
        real = np.asarray(exponent)
        if _operands.holds_quaternions(exponent) or real.dtype.kind not in "biuf":
            raise TypeError("the exponent must be real; write np.exp(np.log(a) * b) otherwise")
        real = real.astype(_operands.weak_type(real, self.dtype))
        return QuaternionArray(elementary.power(self._floats, real))

    def __matmul__(self, other: ArrayLike) -> QuaternionArray:
        if interplay.is_scipy(other):
            return self.H._after_scipy(other, adjoint=True)
        if not _floats.is_operand(other):
            return NotImplemented
        right = _operands.components(
            other, self.dtype, lambda shape: _floats.can_multiply(self.shape, shape)
        )
        return QuaternionArray(_floats.matmul(self._floats, right))

    def __rmatmul__(self, other: ArrayLike) -> QuaternionArray:
        if interplay.is_scipy(other):
            return self._after_scipy(other)
        if not _floats.is_operand(other):
            return NotImplemented
        left = _operands.components(
            other, self.dtype, lambda shape: _floats.can_multiply(shape, self.shape)
        )
        return QuaternionArray(_floats.matmul(left, self._floats))

    def _after_scipy(self, real: Any, *, adjoint: bool = False) -> QuaternionArray:
        """real @ self, or (realᴴ @ self)ᴴ. An operator four times too wide stands for ℜ(A)."""
        left = real.T if adjoint else real
        rows = self.shape[-2:][:1]
        if interplay.is_scipy_operator(left) and rows != (0,) and rows == (left.shape[1] / 4,):
            from qla._arrays.operator import aslinearoperator

            product = aslinearoperator(left).matvec(self)
        elif adjoint and rows != left.shape[-1:]:
            raise ValueError(f"cannot multiply shapes {self.T.shape} and {real.shape}")
        else:
            product = QuaternionArray(interplay.real_product(left, self._floats))
        if not adjoint:
            return product
        return product.H if real.ndim == 2 else product.conj()


# What `qla.asarray` takes.
QuaternionLike: TypeAlias = QuaternionArray | ArrayLike


def asarray(values: QuaternionLike, dtype: DTypeLike | None = None) -> QuaternionArray:
    """View `values` as a dense quaternion array, without a copy where possible.

    Parameters
    ----------
    values : array_like
        A real array whose last axis is (w, x, y, z), a numpy-quaternion array or a
        `QuaternionArray`. For real entries, use `from_parts`.
    dtype : {float32, float64}, optional
        By default float32 is kept, and every other real type becomes float64.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> import numpy as np, qla
    >>> b = qla.asarray(np.ones((3, 4)))
    >>> b.shape, np.asarray(b).shape
    ((3,), (3, 4))
    """
    if isinstance(values, QuaternionArray) and (dtype is None or values.dtype == dtype):
        return values
    if isinstance(values, NumberArray):
        values = np.asarray(values)
        if values.shape[-1:] == (4,):
            _operands.warn(
                "x holds real results of qla, which qla.asarray reads as components; write "
                "qla.asarray(np.asarray(x)) for that, or qla.from_parts(x) for real entries"
            )
    return QuaternionArray(values, dtype=dtype)


def from_parts(
    w: ArrayLike, x: ArrayLike = 0, y: ArrayLike = 0, z: ArrayLike = 0
) -> QuaternionArray:
    """The dense array w + x·i + y·j + z·k.

    Parameters
    ----------
    w, x, y, z : array_like
        Real arrays or numbers that broadcast together.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> import qla
    >>> qla.from_parts([1, 2], z=5)
    QuaternionArray([[1., 0., 0., 5.],
                     [2., 0., 0., 5.]])
    """
    if any(map(_operands.holds_quaternions, (w, x, y, z))):
        raise TypeError("the parts must be real, not quaternion arrays; take .real or .parts")
    return QuaternionArray(_floats.stack_parts((w, x, y, z)))


def zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> QuaternionArray:
    """A dense array of zero quaternions.

    Parameters
    ----------
    shape : int or tuple of int
        Without the axis of the components.
    dtype : {float64, float32}
        The type of the components.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> import qla
    >>> qla.zeros((2, 3)).shape
    (2, 3)
    """
    sizes = shape if isinstance(shape, tuple | list) else (shape,)
    return QuaternionArray(np.zeros((*sizes, 4), _floats.checked_dtype(dtype)))
