"""Turns the reports of solvers and priors into one rising fraction for the caller's callback."""

import math
from collections.abc import Callable

from .._model.result import Progress

Callback = Callable[[Progress], object]

_PRIORS_SHARE = 0.8  # of a tile's time, if a prior follows the solver


class TileProgress:
    """Progress through tile `number` of `count`."""

    def __init__(self, callback: Callback, number: int, count: int, has_prior: bool) -> None:
        self._callback, self._number, self._count = callback, number, count
        self._solvers_share = 1 - _PRIORS_SHARE * has_prior
        self._first, self._done = math.nan, 0.0
        self._iteration, self._residual = 0, math.nan

    def of_solver(self, iteration: int, residual: float, tol: float) -> None:
        """A `Report`."""
        self._iteration, self._residual = iteration, residual
        self._first = first = residual if math.isnan(self._first) else self._first
        if residual <= tol:
            self._done = 1.0
        elif residual < first < math.inf:
            # Residuals fall ever more slowly; the square makes the bar move evenly.
            self._done = max(self._done, (math.log(first / residual) / math.log(first / tol)) ** 2)
        self._show(self._solvers_share * self._done)

    def of_prior(self, fraction: float) -> None:
        """A prior's report, from 0 to 1."""
        self._show(1 - (1 - self._solvers_share) * (1 - fraction))

    def _show(self, done: float) -> None:
        fraction = (self._number + done) / self._count
        self._callback(Progress("restoring", fraction, self._iteration, self._residual))
