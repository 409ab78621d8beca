"""Quaternion arithmetic on the float form: real arrays whose last axis is (w, x, y, z)."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qla._arrays.numbers import NumberArray
from qla._kernels import Floats as Floats
from qla._kernels import algebra
from qla._kernels import for_kernels as for_kernels

# This many products of matrices with a side this small go to a compiled loop, not to BLAS.
_MANY, _SMALL = 16, 48

_UNITS = np.eye(4).tolist()
# e_p·e_q = Σ_r _PRODUCTS[p, q, r]·e_r, for the units e = (1, i, j, k).
_PRODUCTS = np.array([[algebra.hamilton(p, q) for q in _UNITS] for p in _UNITS], np.float32)
_CONJUGATE_SIGNS = np.array(algebra.conjugate((1, 1, 1, 1)), np.float32)


def checked_dtype(dtype: DTypeLike) -> np.dtype:
    """`dtype` itself, if it is one of the two supported types."""
    if np.dtype(dtype) not in (np.float32, np.float64):
        raise TypeError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
    return np.dtype(dtype)


def float_dtype(dtype: DTypeLike) -> np.dtype:
    """The supported type that holds real data of type `dtype`."""
    dtype = np.dtype(dtype)
    if dtype.kind not in "biuf":
        hint = "; pass real and imaginary parts separately" if dtype.kind == "c" else ""
        raise TypeError(f"quaternion components must be real numbers, not {dtype}{hint}")
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def float_form(values: Any, dtype: DTypeLike | None = None) -> Floats:
    """`values` as a float32 or float64 array of shape (…, 4), without a copy where possible."""
    if hasattr(values, "toarray"):
        raise TypeError("expected a dense quaternion array, not a sparse one; call .toarray()")
    array = np.asarray(values)
    if isinstance(values, NumberArray):
        array = from_real(array, float_dtype(array.dtype))
    if array.dtype.kind not in "fiu" and array.dtype.name == "quaternion":
        array = array.view((np.float64, 4))
    natural = float_dtype(array.dtype)
    if array.shape[-1:] != (4,):
        raise ValueError(
            f"a quaternion array needs a last axis (w, x, y, z) of length 4, got shape "
            f"{array.shape}; use qla.from_parts for a real array"
        )
    return array.astype(natural if dtype is None else checked_dtype(dtype), copy=False)


def from_real(values: np.ndarray, dtype: DTypeLike = np.float64) -> Floats:
    """The float form of real entries."""
    floats = np.zeros((*values.shape, 4), dtype)
    floats[..., 0] = values
    return floats


def stack_parts(parts: Sequence[Any]) -> Floats:
    """The float form of four real arrays. Python numbers do not widen float32."""
    arrays = [np.asarray(part) for part in parts]
    dtypes = [float_dtype(array.dtype) for array in arrays]
    typed = [d for d, part in zip(dtypes, parts, strict=True) if type(part) not in (int, float)]
    dtype = np.result_type(*(typed or dtypes))
    return np.stack(np.broadcast_arrays(*arrays), axis=-1, dtype=dtype)


def is_real_scalar(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "biuf"
    return isinstance(value, numbers.Real)


def is_operand(value: Any) -> bool:
    """Whether `value` is dense data, as opposed to a sparse array or an operator."""
    if getattr(type(value), "__array_ufunc__", NotImplemented) is None:
        return False  # NumPy's way for a type to keep the arithmetic to itself.
    return isinstance(value, numbers.Real | list | tuple) or hasattr(value, "__array__")


def multiplicand(values: Any, shape: tuple[int, int]) -> Floats:
    """A vector or block that a matrix of `shape` can multiply, laid out for the kernels."""
    x = float_form(values)
    if x.ndim not in (2, 3) or len(x) != shape[1]:
        raise ValueError(f"cannot multiply shapes {shape} and {x.shape[:-1]}")
    return for_kernels(x)


def require_finite(floats: Floats, name: str) -> None:
    if not np.isfinite(floats).all():
        raise ValueError(f"{name} has entries that are NaN or infinite")


def conjugate(a: Floats) -> Floats:
    return np.multiply(a, _CONJUGATE_SIGNS, order="C")


def modulus(a: Floats) -> Floats:
    """|a|, with no overflow or underflow on the way."""
    with np.errstate(over="ignore", under="ignore"):
        squares = np.einsum("...p,...p->...", a, a)
    limits = np.finfo(a.dtype)
    unsafe = ~((squares > limits.tiny / limits.eps) & (squares < np.inf))
    result = np.sqrt(squares, out=np.empty(a.shape[:-1], a.dtype))
    result[unsafe] = np.hypot.reduce(a[unsafe], axis=-1)
    return result[()]


def reciprocal(a: Floats) -> Floats:
    size = modulus(a)[..., None]
    return conjugate(a) / size / size


def multiply(a: Floats, b: Floats) -> Floats:
    """The elementwise Hamilton product, with broadcasting."""
    a_parts, b_parts = ([floats[..., p] for p in range(4)] for floats in (a, b))
    return np.stack(algebra.hamilton(a_parts, b_parts), axis=-1)


def divide(a: Floats, b: Floats) -> Floats:
    return multiply(a, reciprocal(b))


def can_multiply(left: tuple[int, ...], right: tuple[int, ...]) -> bool:
    """Whether arrays of these shapes have a matrix product."""
    stacks = zip(left[-3::-1], right[-3::-1], strict=False)
    inner = left[-1:] == right[-2:][:1] != ()
    return inner and all(m == n or 1 in (m, n) for m, n in stacks)


def matmul(a: Floats, b: Floats) -> Floats:
    """The matrix product, with `np.matmul`'s rules for vectors and stacks."""
    if not can_multiply(a.shape[:-1], b.shape[:-1]):
        raise ValueError(f"cannot multiply shapes {a.shape[:-1]} and {b.shape[:-1]}")
    if b.ndim == 2:
        return matmul(a, b[:, None])[..., 0, :]
    if a.ndim == 2:
        return matmul(a[None], b)[..., 0, :, :]
    if a.ndim > 3 and b.ndim == 3:
        rows = a.reshape(math.prod(a.shape[:-2]), *a.shape[-2:])
        return matmul(rows, b).reshape(*a.shape[:-2], *b.shape[1:])
    *a_stack, m, k, _ = a.shape
    *b_stack, _, n, _ = b.shape
    stack = np.broadcast_shapes(tuple(a_stack), tuple(b_stack))
    if math.prod(stack) >= _MANY and min(m, k, n) <= _SMALL:
        from qla._kernels.stacked import stacked_product

        return stacked_product(a, b, stack)
    # Either b or the result has to be held as 4×4 blocks: take the way that copies less.
    if 4 * k * n <= 4 * m * n + m * k:
        right = b[..., :, None, :, :] @ _PRODUCTS
        product = a.reshape(*a_stack, m, 4 * k) @ right.reshape(*b_stack, 4 * k, 4 * n)
        return product.reshape(*stack, m, n, 4)
    pairs = a.swapaxes(-1, -2).reshape(*a_stack, 4 * m, k) @ b.reshape(*b_stack, k, 4 * n)
    return (pairs.reshape(*stack, m, 4, n, 4) @ _PRODUCTS).sum(axis=-3)
