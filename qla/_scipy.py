"""SciPy's sparse matrices and operators on the left of quaternion operands.

SciPy converts any operand that NumPy can convert, and has no protocol by which one could object.
It would multiply the buffer of components as if it held the entries. So its operators are wrapped
to return NotImplemented for qla's types, and for those alone; Python then calls qla's own.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator as RealOperator

from qla import _floats
from qla._floats import Floats


class Quaternionic:
    """The base of qla's arrays and operators: NumPy and SciPy leave the arithmetic to them."""

    __slots__ = ()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        from qla._numpy import call_ufunc

        return call_ufunc(ufunc, method, inputs, kwargs)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, args: Any, kwargs: Any
    ) -> Any:
        from qla._numpy import call_function

        return call_function(function, types, args, kwargs)


def is_scipy_operator(value: Any) -> bool:
    return isinstance(value, RealOperator)


def is_scipy(value: Any) -> bool:
    return sp.issparse(value) or is_scipy_operator(value)


def real_product(real: Any, x: Floats) -> Floats:
    """real @ x, for a SciPy matrix or operator with real entries and the float form x."""
    rows = np.moveaxis(x, -3, 0) if x.ndim > 3 else x
    if x.ndim < 2 or real.ndim > 2 or real.shape[-1] != len(rows):
        raise ValueError(f"cannot multiply shapes {real.shape} and {x.shape[:-1]}")
    product = np.asarray(real @ rows.reshape(len(rows), np.prod(rows.shape[1:])))
    product = _floats.float_form(product.reshape(*real.shape[:-1], *rows.shape[1:]))
    return np.moveaxis(product, 0, -3) if x.ndim > 3 and real.ndim == 2 else product


def _deferring(method: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    @functools.wraps(method)
    def deferring(self: Any, other: Any) -> Any:
        return NotImplemented if isinstance(other, Quaternionic) else method(self, other)

    return deferring


def _make_scipy_defer() -> None:
    formats = "bsr", "coo", "csc", "csr", "dia", "dok", "lil"
    public = [getattr(sp, f"{name}_{kind}") for name in formats for kind in ("array", "matrix")]
    for owner in {base for cls in public for base in cls.__mro__}:
        for name in {"__matmul__", "__mul__", "__truediv__"} & set(vars(owner)):
            setattr(owner, name, _deferring(vars(owner)[name]))
    RealOperator.__matmul__ = _deferring(RealOperator.__matmul__)


_make_scipy_defer()
