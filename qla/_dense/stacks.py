"""Running a routine over a stack of matrices, in chunks that stay in the cache, on all threads."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qla._arrays.floats import Floats
from qla.runtime import in_bands

_CHUNK_ENTRIES = 2**14
# Larger matrices leave the threads to BLAS.
_LARGEST_SHARED = 96 * 96


def over_stack(routine: Callable[..., tuple[np.ndarray, ...]], *operands: Floats) -> Any:
    """The arrays that `routine` returns, for float-form matrices whose leading axes broadcast.

    `routine` takes single matrices, or stacks with one leading axis. If it fails, the error says
    for which matrix.
    """
    shapes = [a.shape[:-3] for a in operands]
    if not any(shapes):
        return routine(*operands)
    try:
        stack = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"stacks of shapes {shapes[0]} and {shapes[1]} do not broadcast") from None
    count, entries = math.prod(stack), max(math.prod(a.shape[-3:-1]) for a in operands)
    flat = [
        np.broadcast_to(a, (*stack, *a.shape[-3:])).reshape(count, *a.shape[-3:]) for a in operands
    ]

    def chunk(start: int, stop: int) -> tuple[np.ndarray, ...]:
        try:
            return routine(*(a[start:stop] for a in flat))
        except (ValueError, OverflowError) as error:
            if stop - start == 1:
                index = tuple(map(int, np.unravel_index(start, stack)))
                raise type(error)(f"{error}, at index {index} of the stack") from None
            failure = error
        for one in range(start, stop):
            chunk(one, one + 1)
        raise failure

    # An empty chunk checks the options, and gives the shapes and types of the results.
    results = [np.empty((count, *empty.shape[1:]), empty.dtype) for empty in chunk(0, 0)]

    def band(start: int, stop: int) -> None:
        step = max(1, _CHUNK_ENTRIES // max(entries, 1))
        for first in range(start, stop, step):
            last = min(first + step, stop)
            for result, piece in zip(results, chunk(first, last), strict=True):
                result[first:last] = piece

    in_bands(band, count, 4 * count * entries if entries <= _LARGEST_SHARED else 0)
    return tuple(result.reshape(*stack, *result.shape[1:]) for result in results)
