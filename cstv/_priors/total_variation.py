"""Cross-space total variation, the prior of the model itself."""

from collections.abc import Callable

from .._model.problem import Problem, Solution


def refine(
    problem: Problem, start: Solution, noise: float, report: Callable[[float], None]
) -> Solution:
    """The solver has already found the answer."""
    return start
