"""Minimisers of the model, and certificates of what they reach."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Protocol

from .._core.checks import one_of
from .._model.problem import Problem, Report, Solution
from .splitting.options import Splitting

# The module whose `solve` is each method. They load on first use, since they compile.
METHODS = {
    "admm": ".admm.iteration",
    "splitting": ".splitting.algorithm2",
}


class Solver(Protocol):
    """Minimises a problem, and says in its solution whether it did."""

    def __call__(
        self,
        problem: Problem,
        *,
        tol: float | None = None,
        maxiter: int | None = None,
        start: Solution | None = None,
        report: Report | None = None,
    ) -> Solution: ...


def chosen_solver(method: str | Splitting) -> Solver:
    """The solver for `restore`'s argument `method`."""
    if isinstance(method, Splitting):
        return partial(_solve("splitting"), options=method)
    return _solve(one_of("method", method, METHODS))


def _solve(name: str) -> Callable[..., Solution]:
    return import_module(METHODS[name], __name__).solve
