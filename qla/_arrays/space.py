"""The vector space that the iterative methods work in.

A method keeps this process's entries of each vector in an (n, 4) array, and updates them with the
kernels. All that involves the other entries goes through a `Space`. So the same code runs in one
process and, with the subclass in `qla.mpi`, in many.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from qla._arrays.checks import REAL_HINT, checked_operator, checked_vector
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats, float_form
from qla._arrays.operator import LinearOperator
from qla._kernels import vector

Sums = TypeVar("Sums", float, tuple[float, ...], Floats)
Function = TypeVar("Function", bound=Callable[..., Any])


class Space:
    """Vectors of `size` entries, of which this process holds `length`: here, all."""

    is_split = False

    def __init__(self, size: int) -> None:
        self.size = self.length = size

    def total(self, parts: Sums) -> Sums:
        """The sums of all processes' parts. Each call is one reduction."""
        return parts

    def largest(self, value: Any) -> Any:
        return value

    def ahead(
        self, parts: tuple[float, ...], work: Callable[[], tuple[float, ...]]
    ) -> tuple[tuple[float, ...], Callable[[], tuple[float, ...]]]:
        """The totals of `parts`, and a function that gives those of `work()`.

        Alone, the work waits until it is asked for. Among processes it is done at once, perhaps in
        vain, so that one reduction serves both.
        """
        return parts, work

    def same(self, values: Floats) -> Floats:
        """One process's copy of what all have computed, where rounding could set them apart."""
        return values

    def generator(self, seed: int) -> np.random.Generator:
        """Random numbers for this process's entries."""
        return np.random.default_rng(seed)

    def real_inner(self, x: Floats, y: Floats) -> float:
        return self.total(vector.real_inner(x, y))

    def norm(self, x: Floats, part: float | None = None) -> float:
        """‖x‖, given this process's part of its square if that is known."""
        return self.root(x, self.total(vector.real_inner(x, x) if part is None else part))

    def root(self, x: Floats, square: float) -> float:
        """‖x‖, from a total square that may have overflowed or underflowed."""
        return vector.norm(x, square)

    def lengths(self, parts: np.ndarray) -> np.ndarray:
        """The norms of several vectors, from those of this process's entries."""
        return parts

    def entries(self, values: Any, name: str) -> Floats:
        """This process's rows of a user's vector, or block of columns."""
        return float_form(values)

    def vector(self, values: Any, name: str, shape: tuple[int, int]) -> Floats:
        """The checked `entries` of one vector, which goes with a matrix of this shape."""
        return checked_vector(self.entries(values, name), name, self.length, shape)

    def wrap(self, entries: Floats) -> Any:
        """The inverse of `entries`."""
        return QuaternionArray(entries)

    def operator(self, values: Any, name: str) -> LinearOperator:
        """A user's operator from this space to itself, as one on this process's entries."""
        operator, shape = checked_operator(values, name), (self.size, self.size)
        if operator.shape != shape:
            hint = REAL_HINT if operator.shape == (4 * self.size, 4 * self.size) else ""
            raise ValueError(f"{name} has shape {operator.shape}, but A has shape {shape}{hint}")
        return operator


# For sums and maxima over what one process holds whole, whatever its size.
ALONE = Space(0)


def split_space(*operands: Any) -> Any:
    """The space of the first operand that is split among processes, or None."""
    return next((each._space for each in operands if hasattr(each, "_space")), None)


def operator_and_spaces(A: Any, b: Any) -> tuple[LinearOperator, Space, Space]:
    """The checked A of A·x = b, as it acts on this process's entries, and the spaces of b and x."""
    if (space := split_space(A, b)) is not None:
        return space.operator_and_spaces(A, "A")
    operator = checked_operator(A, "A")
    return operator, Space(operator.shape[0]), Space(operator.shape[1])


def collective(function: Function) -> Function:
    """Given split operands, all processes must pass the same options, and they fail together."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        if (space := split_space(*args, *kwargs.values())) is None:
            return function(*args, **kwargs)
        with space.team.together():
            bound = inspect.signature(function).bind(*args, **kwargs)
            bound.apply_defaults()
            bound.arguments.pop("callback", None)  # One process may do the reporting.
            space.team.agree(function=function.__name__, **bound.arguments)
            return function(*args, **kwargs)

    return cast(Function, call)
