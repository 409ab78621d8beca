"""What dense and sparse matrices are drawn from. Each shrinks to 0 or to 1."""

import math
from typing import Any

import numpy as np
from hypothesis import strategies
from hypothesis.extra import numpy as numpy_strategies
from hypothesis.strategies import DrawFn

from qla.testing._request import Request

MODERATE = strategies.integers(-1000, 1000).map(lambda count: count / 256)
# Hypothesis cannot draw many more numbers one by one.
_MOST_DRAWN = 400


def components(draw: DrawFn, shape: tuple[int, ...], request: Request) -> np.ndarray:
    elements = request.elements
    if elements is None:
        sizes = numpy_strategies.from_dtype(request.dtype, min_value=-(2**10), max_value=2**10)
        elements = sizes.map(lambda value: value * (abs(value) >= 2**-10))
    fill = elements if 4 * math.prod(shape) > _MOST_DRAWN else None
    return draw(numpy_strategies.arrays(request.dtype, (*shape, 4), elements=elements, fill=fill))


def moderate(draw: DrawFn, shape: tuple[int, ...]) -> np.ndarray:
    """Numbers of like size: a few that shrink one by one, and perhaps noise from a seed."""
    values = np.zeros(shape)
    if values.size:
        single = strategies.tuples(strategies.integers(0, values.size - 1), MODERATE)
        for place, value in draw(strategies.lists(single, max_size=min(values.size, 8))):
            values.flat[place] = value
    if seed := draw(strategies.integers(0, 2**32)):
        values = values + np.random.default_rng(seed).standard_normal(shape)
    return values


def units(values: np.ndarray, *, is_pure: bool = False) -> np.ndarray:
    """The directions of quaternions. That of 0 is 1, or i."""
    values = values * [not is_pure, 1, 1, 1]
    values[~values.any(axis=-1), int(is_pure)] = 1
    return values / np.linalg.norm(values, axis=-1, keepdims=True)


def scale(draw: DrawFn) -> float:
    return 2.0 ** draw(strategies.integers(-10, 10))


def spectrum(draw: DrawFn, count: int, request: Request) -> np.ndarray:
    """Singular values, or the eigenvalues of a Hermitian matrix."""
    rank = count if request.rank is None else request.rank
    depths = abs(moderate(draw, (rank,))) % 1
    condition: Any = request.condition
    if condition is None:
        condition = request.default_condition
    elif rank > 1:
        depths[0], depths[-1] = 0, 1
    values = np.zeros(count)
    values[:rank] = scale(draw) * float(condition) ** -depths
    if request.structure == "hermitian":
        values[moderate(draw, (count,)) < 0] *= -1
    return values
