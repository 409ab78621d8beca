"""SciPy's sparse matrices and operators on the left of quaternion operands.

SciPy converts any operand that NumPy can convert, and has no protocol by which one could object.
It would multiply the buffer of components as if it held the entries. So its operators are wrapped
to return NotImplemented for qla's types, and for those alone; Python then calls qla's own.
"""

import functools
import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._stored import recipe


class Quaternionic:
    """The base of qla's arrays and operators: NumPy and SciPy leave the arithmetic to them."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return *recipe(self), self.__getstate__()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        from qla._numpy import call_ufunc

        return call_ufunc(ufunc, method, inputs, kwargs)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, args: Any, kwargs: Any
    ) -> Any:
        from qla._numpy import call_function

        return call_function(function, types, args, kwargs)


def is_scipy_operator(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("scipy.sparse.linalg"), "LinearOperator", ()))


def is_scipy(value: Any) -> bool:
    sp = sys.modules.get("scipy.sparse")
    return (sp is not None and sp.issparse(value)) or is_scipy_operator(value)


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


def _wrap_matrices(sp: ModuleType) -> None:
    formats = "bsr", "coo", "csc", "csr", "dia", "dok", "lil"
    public = [getattr(sp, f"{name}_{kind}") for name in formats for kind in ("array", "matrix")]
    for owner in {base for cls in public for base in cls.__mro__}:
        for name in {"__matmul__", "__mul__", "__truediv__"} & set(vars(owner)):
            setattr(owner, name, _deferring(vars(owner)[name]))


def _wrap_operators(linalg: ModuleType) -> None:
    linalg.LinearOperator.__matmul__ = _deferring(linalg.LinearOperator.__matmul__)


_WRAPPERS = {"scipy.sparse": _wrap_matrices, "scipy.sparse.linalg": _wrap_operators}


class _WrapOnImport:
    """An import hook, so that a program that never uses SciPy does not wait for it to load."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        if name not in _WRAPPERS:
            return None
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        spec: Any = next(filter(None, (one.find_spec(name, path, target) for one in later)), None)
        if spec is not None:
            execute = spec.loader.exec_module

            def execute_and_wrap(module: ModuleType) -> None:
                execute(module)
                if module.__name__ == name:  # A loader may serve several modules.
                    _WRAPPERS[name](module)

            spec.loader.exec_module = execute_and_wrap
        return spec


sys.meta_path.insert(0, _WrapOnImport())
for _name in _WRAPPERS.keys() & sys.modules.keys():
    _WRAPPERS[_name](importlib.import_module(_name))
