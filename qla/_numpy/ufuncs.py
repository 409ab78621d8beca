"""Universal functions: arithmetic, the conjugate, the modulus, exp, log and sqrt."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qla._arrays import elementary
from qla._arrays.dense import QuaternionArray
from qla._arrays.interplay import Quaternionic
from qla._arrays.numbers import numbers
from qla._numpy.products import bilinear
from qla._numpy.registry import refusal

# Each type's own operators do these, so they serve sparse matrices and operators too.
_BINARY = {
    np.add: ("__add__", "__radd__"),
    np.subtract: ("__sub__", "__rsub__"),
    np.multiply: ("__mul__", "__rmul__"),
    np.divide: ("__truediv__", "__rtruediv__"),
    np.matmul: ("__matmul__", "__rmatmul__"),
    np.power: ("__pow__", "__rpow__"),
    np.equal: ("__eq__", "__eq__"),
    np.not_equal: ("__ne__", "__ne__"),
}
_UNARY = {np.negative: "__neg__", np.absolute: "__abs__", np.conjugate: "conj", np.positive: "copy"}

_DENSE: dict[np.ufunc, Callable[[QuaternionArray], Any]] = {
    np.exp: lambda a: QuaternionArray(elementary.on_own_plane(np.exp, np.asarray(a))),
    np.log: lambda a: QuaternionArray(elementary.on_own_plane(np.log, np.asarray(a))),
    np.sqrt: lambda a: QuaternionArray(elementary.on_own_plane(np.sqrt, np.asarray(a))),
    np.sign: lambda a: QuaternionArray(elementary.sign(np.asarray(a))),
    np.square: lambda a: a * a,
    np.reciprocal: QuaternionArray.reciprocal,
    np.isfinite: lambda a: numbers(np.isfinite(np.asarray(a)).all(axis=-1)),
    np.isinf: lambda a: numbers(np.isinf(np.asarray(a)).any(axis=-1)),
    np.isnan: lambda a: numbers(np.isnan(np.asarray(a)).any(axis=-1)),
}
_METHODS: dict[tuple[np.ufunc, str], Callable[..., Any]] = {
    (np.add, "reduce"): np.sum,
    (np.add, "accumulate"): np.cumsum,
    (np.multiply, "reduce"): np.prod,
    (np.multiply, "accumulate"): np.cumprod,
}


def call_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], kwargs: Any) -> Any:
    if any(map(_is_foreign, (*inputs, *kwargs.get("out", ()), kwargs.get("where")))):
        return NotImplemented
    name = f"numpy.{ufunc.__name__}" + ("" if method == "__call__" else f".{method}")
    out, *_ = kwargs.pop("out", (None,))
    result = _result(ufunc, method, inputs, kwargs)
    if result is NotImplemented:
        raise refusal(name, (inputs, out), f" with {next(iter(kwargs))}=" if kwargs else "")
    if out is None:
        return result
    kinds = QuaternionArray, np.ndarray | np.generic
    if not any(isinstance(out, kind) and isinstance(result, kind) for kind in kinds):
        raise refusal(name, (inputs, out), " with this type of out=")
    out[...] = result
    return out


def _is_foreign(operand: Any) -> bool:
    """Whether it is another library's array, which gets its own turn (NEP 13)."""
    is_known = isinstance(operand, Quaternionic | np.ndarray)
    return not is_known and hasattr(type(operand), "__array_ufunc__")


def _result(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], kwargs: Any) -> Any:
    first = inputs[0]
    is_dense = all(isinstance(x, QuaternionArray) for x in inputs if isinstance(x, Quaternionic))
    if (ufunc, method) in _METHODS and isinstance(first, QuaternionArray):
        return _METHODS[ufunc, method](first, **{"axis": 0} | kwargs)
    if method == "__call__" and ufunc.__name__ in ("vecdot", "matvec", "vecmat") and is_dense:
        return bilinear(ufunc, *inputs, **kwargs)
    if method != "__call__" or kwargs:
        return NotImplemented
    if ufunc in _BINARY:
        for name, (own, other) in zip(_BINARY[ufunc], (inputs, inputs[::-1]), strict=True):
            can_try = isinstance(own, Quaternionic) and hasattr(own, name)
            if can_try and (result := getattr(own, name)(other)) is not NotImplemented:
                return result
    if ufunc in _UNARY and isinstance(first, Quaternionic) and hasattr(first, _UNARY[ufunc]):
        return getattr(first, _UNARY[ufunc])()
    if ufunc in _DENSE and isinstance(first, QuaternionArray):
        return _DENSE[ufunc](first)
    return NotImplemented
