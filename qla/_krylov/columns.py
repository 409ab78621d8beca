"""Several right-hand sides, solved in turn."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qla._arrays.floats import require_finite
from qla._arrays.space import ALONE, split_space
from qla._krylov.system import Callback, Method, Solution, System


def solve_columns(
    method_for: Callable[[System], Method],
    A: Any,
    b: Any,
    x0: Any,
    *,
    callback: Callback | None,
    reports_x: bool = True,
    **options: Any,
) -> Solution:
    """Solve for a vector b, or for each column of a block. The `info` is the worst."""
    if (split := split_space(A, b)) is not None:
        callback = split.team.in_step(callback)
    space = split or ALONE
    rhs = space.entries(b, "b")
    if rhs.ndim != 3 or rhs.shape[1] < 2:
        system = System(A, b, x0, callback=callback, **options)
        return system.solve(method_for(system))
    require_finite(rhs, "b")
    start = None if x0 is None or isinstance(x0, str) else space.entries(x0, "x0")
    if start is not None and start.shape != rhs.shape:
        raise ValueError(f"x0 has shape {start.shape[:-1]}, but b has shape {rhs.shape[:-1]}")
    infos: list[int] = []

    def report(column: Any) -> None:
        assert callback is not None
        x[:, len(infos)] = space.entries(column, "x")
        callback(space.wrap(x.copy()))

    for c in range(rhs.shape[1]):
        system = System(
            A,
            space.wrap(rhs[:, c]),
            x0 if start is None else space.wrap(start[:, c]),
            callback=report if reports_x and callable(callback) else callback,
            **options,
        )
        if not c:
            x = np.array(np.zeros(rhs.shape) if start is None else start, system.b.dtype)
        column, info = system.solve(method_for(system))
        x[:, c] = space.entries(column, "x")
        infos.append(info)
    return space.wrap(x), min(infos) if min(infos) < 0 else max(infos)
