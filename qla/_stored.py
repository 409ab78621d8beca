"""Pickles. They name `blank`, which may never move, and a public class by its public name.

Private classes, and all in the pickles of earlier releases, are named with the module of their
day. When one moves, add that module to `_MOVED`.
"""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any

_VERSION = 1
# Each old module, and those among which its names are now found.
_MOVED = {
    "_convolution": ["_signal.convolution"],
    "_dense": ["_arrays.dense"],
    "_kernels.panels": ["_direct.released"],
    "_numbers": ["_arrays.numbers"],
    "_operands": ["_arrays.operands"],
    "_operator": ["_arrays.operator"],
    "_preconditioners": [],
    "_preconditioners.amg": ["_precondition.amg"],
    "_preconditioners.cycle": ["_precondition.cycle", "_precondition.smoothers"],
    "_preconditioners.jacobi": ["_precondition.jacobi"],
    "_preconditioners.smoothers": ["_precondition.smoothers"],
    "_preconditioners.triangular": ["_precondition.triangular"],
    "_solvers": [],
    "_solvers.cholesky": ["_direct.cholesky"],
    "_solvers.direct": ["_direct.lu"],
    "_solvers.lsqr": ["_krylov.lsqr"],
    "_solvers.ordering": ["_direct.ordering"],
    "_solvers.supernodal": ["_direct.released"],
    "_solvers.system": ["_krylov.system"],
    "_sparse": ["_arrays.sparse"],
}


def recipe(value: object, *arguments: object) -> tuple[Any, tuple[Any, ...]]:
    """How `__reduce__` starts for an object that its class's `__new__` makes from `arguments`."""
    kind, qla = type(value), sys.modules["qla"]
    is_public = kind.__name__ in qla.__all__ and getattr(qla, kind.__name__) is kind
    return blank, (kind.__name__ if is_public else kind, _VERSION, *arguments)


def blank(kind: Any, version: int, *arguments: object) -> object:
    """An instance of a class, or of `qla.<kind>`, for a pickle to fill."""
    if version > _VERSION:
        raise ValueError("this was pickled by a later release of qla: upgrade to load it")
    kind = getattr(sys.modules["qla"], kind) if isinstance(kind, str) else kind
    return kind.__new__(kind, *arguments)


def answer_to_old_names() -> None:
    """Nothing is imported until a pickle asks for it."""
    for old in _MOVED.keys() - {"_dense"}:  # That name is in use, and its package asks `moved`.
        sys.modules[f"qla.{old}"] = module = ModuleType(f"qla.{old}")
        vars(module)["__getattr__"] = partial(moved, old)


def moved(old: str, name: str) -> object:
    """What was `name` in the module `old`."""
    for new in () if name.startswith("__") else _MOVED[old]:
        if hasattr(module := importlib.import_module(f"qla.{new}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'qla.{old}' has no attribute {name!r}")
