"""Sums, means and other functions that are linear over the reals; running products; comparisons."""

from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from qla._arrays import floats as _floats
from qla._arrays import operands as _operands
from qla._arrays.dense import QuaternionArray, from_parts
from qla._arrays.numbers import numbers
from qla._numpy.registry import (
    Function,
    Unsupported,
    implements,
    on_components,
    read_together,
    require_plain,
)

# Options that hold entries, and so have four parts too.
_ENTRY_OPTIONS = {"initial", "prepend", "append", "constant_values", "end_values"}


def _from_each_part(results: list[Any]) -> Any:
    if isinstance(results[0], list | tuple):
        return tuple(from_parts(*parts) for parts in zip(*results, strict=True))
    return from_parts(*results)


@implements(np.mean, np.cumsum, np.cumulative_sum, np.diff, np.gradient, np.trapezoid)
@implements(np.round, np.around, np.linalg.trace)
def _by_part(function: Function, a: Any, *args: Any, **kwargs: Any) -> Any:
    floats = _floats.float_form(a)
    entries = {
        name: _operands.components(kwargs.pop(name), floats.dtype, lambda shape: len(shape) != 1)
        for name in _ENTRY_OPTIONS & set(kwargs)
    }
    require_plain(args, kwargs)
    options = [kwargs | {name: x[..., part] for name, x in entries.items()} for part in range(4)]
    return _from_each_part([function(floats[..., p], *args, **options[p]) for p in range(4)])


@implements(np.sum, np.trace, sparse=True)
def _sum(function: Function, a: Any, **kwargs: Any) -> QuaternionArray:
    if isinstance(a, QuaternionArray):
        return _by_part(function, a, **kwargs)
    if extra := set(kwargs) - {"axis", "offset"}:
        raise Unsupported(f"with {extra.pop()}=")
    return a.sum(**kwargs) if function is np.sum else a.diagonal(kwargs.get("offset", 0)).sum()


@implements(np.nansum, np.nanmean, np.nancumsum)
def _skip_nan(function: Function, a: QuaternionArray, **kwargs: Any) -> QuaternionArray:
    floats = np.asarray(a)
    whole = np.where(np.isnan(floats).any(axis=-1, keepdims=True), np.nan, floats)
    return _by_part(function, whole, **kwargs)


@implements(np.nan_to_num)
def _nan_to_num(function: Function, a: QuaternionArray, **kwargs: Any) -> QuaternionArray:
    if any(kwargs.get(name) for name in ("nan", "posinf", "neginf")):
        raise Unsupported("with a replacement other than 0")
    return QuaternionArray(on_components(function, a, **kwargs))


@implements(np.average)
def _average(function: Function, a: Any, returned: bool = False, **kwargs: Any) -> Any:
    mean = _by_part(function, a, **kwargs)
    return (mean, function(a.real, returned=True, **kwargs)[1]) if returned else mean


@implements(np.pad)
def _pad(function: Function, a: QuaternionArray, widths: Any, **kwargs: Any) -> QuaternionArray:
    if np.shape(widths) == (a.ndim + 1, 2):  # The widths count the components.
        return QuaternionArray(on_components(function, a, widths, **kwargs))
    mode = kwargs.get("mode")
    if callable(mode) or mode in ("maximum", "minimum", "median"):
        raise Unsupported(f"with mode {mode!r}")
    return _by_part(function, a, widths, **kwargs)


@implements(np.linspace)
def _linspace(function: Function, start: Any, stop: Any, **kwargs: Any) -> Any:
    first, last = read_together([start, stop], lambda ends: np.broadcast_arrays(*ends))
    return _from_each_part([function(first[..., p], last[..., p], **kwargs) for p in range(4)])


@implements(np.var, np.std)
def _spread(function: Function, a: QuaternionArray, **kwargs: Any) -> Any:
    if "mean" in kwargs:
        raise Unsupported("with mean=")
    require_plain(kwargs)
    # Each result gets a power of two of its own, so that no square leaves the range.
    over = {name: kwargs[name] for name in ("axis", "where") if name in kwargs}
    centred = [part - np.mean(part, keepdims=True, **over) for part in a.parts]
    deviations = np.where(over.get("where", True), centred, 0)
    largest = np.abs(deviations).max(axis=0).max(over.get("axis"), initial=0, keepdims=True)
    exponents = np.frexp(largest)[1]
    variance = sum(np.var(np.ldexp(part, -exponents), **kwargs) for part in deviations)
    exponents = exponents.reshape(np.shape(variance))
    if function is np.var:
        return numbers(np.ldexp(variance, 2 * exponents))
    return numbers(np.ldexp(np.sqrt(variance), exponents))


@implements(np.any, np.all, np.nonzero, np.flatnonzero, np.argwhere, np.count_nonzero)
def _on_truth(function: Function, a: Any, **kwargs: Any) -> Any:
    require_plain(kwargs)
    return function(np.asarray(a).any(axis=-1), **kwargs)


def _running_products(a: QuaternionArray, axis: int) -> np.ndarray:
    """1, a₀, a₀·a₁, … along a new first axis, in log₂ n passes."""
    entries = np.moveaxis(np.asarray(a), normalize_axis_index(axis, a.ndim), 0)
    products = np.concatenate([np.zeros((1, *entries.shape[1:]), a.dtype), entries])
    products[0, ..., 0] = 1
    for step in 2 ** np.arange(len(entries).bit_length()):
        products[step:] = _floats.multiply(products[:-step], products[step:])
    return products


@implements(np.prod, np.cumprod)
def _product(
    function: Function, a: QuaternionArray, axis: Any = None, keepdims: bool = False, **rest: Any
) -> QuaternionArray:
    if rest or isinstance(axis, tuple):
        raise Unsupported("with these options")
    along = 0 if axis is None else axis
    products = _running_products(a.ravel() if axis is None else a, along)
    if function is np.cumprod:
        return QuaternionArray(np.moveaxis(products[1:], 0, along % (products.ndim - 1)))
    shape = np.broadcast_to(False, a.shape).any(axis, keepdims=keepdims).shape
    return QuaternionArray(products[-1].copy()).reshape(shape)


def _compared(a: Any, b: Any) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(a, QuaternionArray):
        return np.asarray(a), a._compared_with(b)
    if not isinstance(b, QuaternionArray):
        raise Unsupported("with quaternions as tolerances")
    return b._compared_with(a), np.asarray(b)


@implements(np.allclose, np.array_equal, np.array_equiv)
def _all_alike(function: Function, a: Any, b: Any, **kwargs: Any) -> bool:
    return function(*_compared(a, b), **kwargs)


@implements(np.isclose)
def _isclose(function: Function, a: Any, b: Any, **kwargs: Any) -> Any:
    close = function(*_compared(a, b), **kwargs)
    other = b if isinstance(a, QuaternionArray) else a
    if _operands.is_plain(other) and np.shape(other) == close.shape:
        return close  # Components were given, and so are compared one by one.
    return numbers(close.all(axis=-1))
