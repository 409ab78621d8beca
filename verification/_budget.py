"""Limits on work and on time. Work is counted, so only the time limit depends on the machine."""

import math
import time


class OutOfWork(Exception):
    """One attempt has used its share. Another may go on."""


class OutOfTime(Exception):
    """The time limit has passed."""


class TooLarge(Exception):
    """A result would fill the memory, or take too long to be interrupted."""


class Budget:
    """A unit of work is about one operation on a term of a polynomial."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._deadline = time.monotonic() + seconds
        self.work = math.inf

    def spend(self, work: float) -> None:
        """Call this before the work is done."""
        if time.monotonic() > self._deadline:
            raise OutOfTime
        self.work -= work
        if self.work < 0:
            raise OutOfWork
