"""Pickles. Earlier releases named the private modules of their day, which resolve through `_MOVED`.

When a class or function that a pickle can hold moves, add its module here.
"""

import importlib
import sys
from functools import partial
from types import ModuleType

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
