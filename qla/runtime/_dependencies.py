"""The source files and constants that go into a kernel's machine code."""

import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

# Their versions stand for their source.
_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy", "scipy"}
_CONSTANTS = int, float, complex, str, bytes, np.generic, np.dtype, types.Type, type(None)


class Dependencies:
    """Follows the names that a compiled function uses, and those that they use in turn.

    `files` holds the paths of the source. `values` describes the functions, options and constants
    met, in an order that is the same in every process.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        self.files: set[str] = set()
        self.values: list[str] = []
        self._seen: set[int] = set()
        self._visit(dispatcher)

    def _is_new(self, value: object) -> bool:
        new = id(value) not in self._seen
        self._seen.add(id(value))
        return new

    def _visit(self, value: Any, attributes: tuple[str, ...] = ()) -> None:
        if isinstance(value, _CONSTANTS):
            self.values.append(repr(value))
        elif isinstance(value, np.ndarray):
            content = hashlib.sha256(value.tobytes()).hexdigest()
            self.values.append(f"{value.dtype} {value.shape} {content}")
        elif isinstance(value, tuple):
            self.values.append(f"{len(value)} {getattr(value, '_fields', '')}")
            for item in value:
                self._visit(item)
        elif isinstance(value, Dispatcher):
            for name, option in sorted(value.targetoptions.items()):
                self.values.append(f"{name} {sorted(option) if type(option) is set else option}")
            self._visit_function(value.py_func)
        elif isinstance(value, _Intrinsic):
            self._visit(value._defn)
        elif isinstance(value, ModuleType):
            if _is_followed(value.__name__):
                for name in attributes:
                    if hasattr(value, name):
                        self._visit(getattr(value, name), tuple(a for a in attributes if a != name))
        elif callable(value):
            module = getattr(value, "__module__", None) or "builtins"
            self.values.append(f"{module} {getattr(value, '__name__', '')}")
            if isinstance(value, FunctionType | type) and _is_followed(module):
                self._visit_extension(sys.modules.get(module))
                if isinstance(value, FunctionType):
                    self._visit_function(value)

    def _visit_function(self, function: FunctionType) -> None:
        code = function.__code__
        self.values.append(f"{code.co_qualname} {code.co_firstlineno}")
        if not self._is_new(function):
            return
        self.files.add(code.co_filename)
        names = tuple(dict.fromkeys(_names(code)))
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        for value in *used, *enclosed, function.__defaults__:
            self._visit(value, names)

    def _visit_extension(self, module: ModuleType | None) -> None:
        """Take in all that a file of intrinsics imports: a kernel uses its operators unnamed."""
        if module is None or not self._is_new(module):
            return
        if file := getattr(module, "__file__", None):
            self.files.add(file)
        if hasattr(module, "__path__") or module.__name__ == "__main__":
            return  # what these hold depends on what has run so far
        for name, value in list(vars(module).items()):
            owner = getattr(value, "__name__" if type(value) is ModuleType else "__module__", "")
            if name.startswith("__") or str(owner).startswith(__package__):
                continue
            if not isinstance(value, ModuleType):
                self._visit(value)
            elif _is_followed(owner):
                self._visit_extension(value)


def _is_followed(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
