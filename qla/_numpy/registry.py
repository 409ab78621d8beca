"""The table of NumPy's functions that have a quaternion answer, and the refusal of the rest."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from qla._arrays import operands as _operands
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.interplay import Quaternionic

Function = Callable[..., Any]

_HANDLERS: dict[Function, Function] = {}
_FOR_SPARSE: set[Function] = set()
_WAYS_OUT = {
    "max amax min amin argmax argmin sort argsort median ptp maximum minimum greater less "
    "greater_equal less_equal": "quaternions have no order, so compare abs(a) or a.real",
    "fft ifft fft2 ifft2 fftn ifftn rfft": "use qla.fft, qla.fft2 and their inverses",
    "convolve correlate": "use qla.convolve",
    "einsum": "use @, np.tensordot or qla.mode_product",
    "imag": "use a.parts[1:], or a - a.real",
}


class Unsupported(Exception):
    """Raised by a handler for a way of calling that has no quaternion answer, which it names."""


def implements(*functions: Function, sparse: bool = False) -> Callable[[Function], Function]:
    """Register a handler, which takes the function and then the function's own arguments."""

    def register(handler: Function) -> Function:
        _HANDLERS.update(dict.fromkeys(functions, handler))
        _FOR_SPARSE.update(functions if sparse else ())
        return handler

    return register


def refusal(name: str, operands: Any, manner: str = "") -> TypeError:
    """The error for NumPy's `name`, which says what to do instead."""
    kinds = {type(value) for value in _quaternionic(operands)}
    if any(hasattr(kind, "matvec") for kind in kinds):
        return TypeError(f"{name} does not take a qla.LinearOperator; use @, or A.to_scipy()")
    if any(hasattr(kind, "toarray") for kind in kinds):
        return TypeError(f"{name} does not take a qla.csr_array{manner}; use A.toarray() or A.data")
    short = name.rpartition(".")[2]
    hint = "".join(f"{way}; or " for names, way in _WAYS_OUT.items() if short in names.split())
    return TypeError(
        f"{name} has no quaternion meaning{manner} in qla: {hint}"
        "call it on the components, np.asarray(a) or a.parts"
    )


def call_function(function: Function, types: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    if not all(issubclass(kind, Quaternionic | np.ndarray) for kind in types):
        return NotImplemented
    refuse = partial(refusal, f"{function.__module__}.{function.__name__}", (args, kwargs))
    if function in (np.shape, np.ndim, np.iscomplexobj, np.isrealobj):
        return function._implementation(*args, **kwargs)  # type: ignore[attr-defined]
    others = [kind for kind in types if not issubclass(kind, QuaternionArray | np.ndarray)]
    is_operator = any(hasattr(kind, "matvec") for kind in others)
    if function not in _HANDLERS or is_operator or (others and function not in _FOR_SPARSE):
        raise refuse()
    try:
        args, kwargs = _normalised(function, args, kwargs)
        return _HANDLERS[function](function, *args, **kwargs)
    except Unsupported as manner:
        raise refuse(f" {manner}") from None


@cache
def _signature(function: Function) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except ValueError:  # Older versions of NumPy give none for their compiled functions.
        return None


def _normalised(function: Function, args: Any, kwargs: Any) -> tuple[Any, dict[str, Any]]:
    """The arguments with the required ones by position, the others by name, and no `out`."""
    if signature := _signature(function):
        given = signature.bind(*args, **kwargs).arguments
        args, kwargs = [], {}
        for name, value in given.items():
            parameter = signature.parameters[name]
            if parameter.kind is parameter.VAR_POSITIONAL:
                args.extend(value)
            elif parameter.kind is parameter.VAR_KEYWORD:
                kwargs.update(value)
            elif (
                parameter.kind is parameter.POSITIONAL_ONLY or parameter.default is parameter.empty
            ):
                args.append(value)
            else:
                kwargs[name] = value
    if kwargs.pop("out", None) is not None:
        raise Unsupported("with out=")
    return args, kwargs


def _quaternionic(value: Any) -> Iterator[Quaternionic]:
    if isinstance(value, Quaternionic):
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _quaternionic(item)


def require_plain(*values: Any) -> None:
    """Refuse quaternions where indices, masks, weights or options belong."""
    if next(_quaternionic(values), None) is not None:
        raise Unsupported("with quaternions in that argument")


def read_together(values: Sequence[Any], trial: Callable[[list[np.ndarray]], Any]) -> list[Floats]:
    """The float forms, of one type, of operands of which some may be plain arrays.

    `trial` does the operation on real arrays, and raises if their shapes do not fit. That tells
    whether the plain arrays with a last axis of 4 can be real entries, components or both.
    """
    known = [value.dtype for value in values if isinstance(value, QuaternionArray)]
    dtype = np.result_type(*known) if known else np.dtype(np.float64)

    def entries(value: Any, as_components: bool) -> tuple[int, ...]:
        is_real = _operands.real_entries(value, lambda _: False) is not None
        if is_real or (_operands.is_plain(value) and not as_components):
            return np.shape(value)
        return QuaternionArray(value).shape

    @cache
    def works(as_components: bool) -> bool:
        try:
            trial([np.zeros(entries(value, as_components), bool) for value in values])
        except (ValueError, IndexError):
            return False
        return True

    def read(value: Any) -> Floats:
        return _operands.components(value, dtype, lambda shape: works(shape != np.shape(value)))

    forms = [read(value) for value in values]
    dtype = np.result_type(*forms)
    return [form.astype(dtype, copy=False) for form in forms]


@implements(np.size)
def _size(function: Function, a: QuaternionArray, axis: Any = None) -> int:
    return function(np.broadcast_to(False, a.shape), axis)


@implements(np.save, np.savez, np.savez_compressed, np.savetxt, np.array2string, np.array_str)
@implements(np.shares_memory, np.may_share_memory, np.array_repr)
def on_components(function: Function, *args: Any, **kwargs: Any) -> Any:
    """Call the function on the components, as NumPy would by itself."""

    def plain(value: Any) -> Any:
        return np.asarray(value) if isinstance(value, QuaternionArray) else value

    return function(*map(plain, args), **{name: plain(value) for name, value in kwargs.items()})


@implements(np.result_type, np.can_cast, np.common_type, sparse=True)
def _on_types(function: Function, *args: Any, **kwargs: Any) -> Any:
    args = tuple(np.empty(0, a.dtype) if isinstance(a, Quaternionic) else a for a in args)  # type: ignore[attr-defined]
    return function(*args, **kwargs)
