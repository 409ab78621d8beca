"""Pickles. They name this module and a public class, so neither may ever move.

Earlier releases named the private modules of their day, which still resolve through `_MOVED`.
"""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any, SupportsIndex

_VERSION = 1
_MOVED = {
    "_engine": "_solvers.admm",
    "_engine.admm": "_solvers.admm.iteration",
    "_engine.gradient_split": "_solvers.admm.gradient_split",
    "_engine.layout": "_solvers.admm.layout",
    "_metrics": "_core.metrics",
    "_paper.certificate": "_solvers.certificate",
    "_paper.options": "_solvers.splitting.options",
    "_problem": "_model.problem",
    "_result": "_model.result",
}


class Stored:
    """A public class that is pickled by its public name."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if not type(self).__module__.startswith("cstv."):
            return super().__reduce_ex__(protocol)
        return blank, (type(self).__name__, _VERSION), self.__getstate__()


def blank(name: str, version: int) -> object:
    """An empty instance of ``cstv.<name>``, for a pickle to fill."""
    if version > _VERSION:
        raise ValueError(f"this {name} was pickled by a later release of cstv: upgrade to load it")
    return object.__new__(getattr(importlib.import_module("cstv"), name))


def answer_to_old_names() -> None:
    """Nothing is imported until a pickle asks for it."""
    for old, new in _MOVED.items():
        sys.modules[f"cstv.{old}"] = module = ModuleType(f"cstv.{old}")
        vars(module)["__getattr__"] = partial(_moved, f"cstv.{new}")


def _moved(module: str, name: str) -> object:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(importlib.import_module(module), name)
