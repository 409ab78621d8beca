"""`np.r_`, `np.c_` and `np.vectorize` on quaternion arrays.

NumPy does not dispatch them, so they would work on the components. They are wrapped to treat qla's
types as NumPy's other functions do, and every other operand as before.

Patching NumPy is a last resort. Without it `np.c_[v, v]` gives a wrong answer in silence, and
nothing that an array can define tells that use from `np.asarray`.
"""

import contextlib
import functools
import sys
from typing import Any

import numpy as np

from qla._arrays.interplay import Quaternionic


def _has_quaternions(values: Any) -> bool:
    return any(isinstance(value, Quaternionic) for value in values)


def wrap() -> None:
    # The class of `np.r_` and `np.c_` has no public name.
    joiner: Any = next(cls for cls in type(np.r_).__mro__ if "__getitem__" in vars(cls))
    join, call_vectorized = joiner.__getitem__, np.vectorize.__call__

    @functools.wraps(join)
    def join_entries(self: Any, key: Any) -> Any:
        if isinstance(key, str):  # The names in it are the caller's, whom NumPy would now miss.
            caller = sys._getframe(1)
            return np.bmat(key, caller.f_globals, caller.f_locals)
        items = key if isinstance(key, tuple) else (key,)
        if not _has_quaternions(items):
            return join(self, key)
        from qla._numpy.shapes import join_by_index

        return join_by_index(functools.partial(join, self), items)

    @functools.wraps(call_vectorized)
    def refuse_quaternions(self: Any, *args: Any, **kwargs: Any) -> Any:
        named = [*enumerate(args), *kwargs.items()]
        looped = [value for name, value in named if name not in self.excluded]
        # A signature names the axis of the components.
        if self.signature is None and _has_quaternions(looped):
            from qla._numpy.registry import refusal

            raise refusal("numpy.vectorize", looped)
        return call_vectorized(self, *args, **kwargs)

    with contextlib.suppress(TypeError):  # A later NumPy may write them in C; qla must still load.
        joiner.__getitem__ = join_entries
        np.vectorize.__call__ = refuse_quaternions  # type: ignore[method-assign]
