"""The search for a counterexample, from the smallest sizes up."""

import contextlib
import random

from .._budget import Budget, OutOfTime, OutOfWork
from .._checker import exact
from .._checker.counterexample import Counterexample
from .._language.claim import Claim
from .instances import LARGEST_SIDE, Instance, Sampler

# After this many tries, named sizes may be 2, 3, 4 and so on.
_GROWTH = 6, 40, 120, 400, 800, 1600
_WORK_TO_SIMPLIFY = 150_000


class Refutation:
    """It goes on where it stopped. The draws are seeded, so a claim has one counterexample."""

    def __init__(self, claim: Claim, budget: Budget) -> None:
        self._claim, self._budget, self._rng = claim, budget, random.Random(0)
        self._sampler = Sampler(claim, self._rng, budget)
        self.tries = self.instances = self.largest = 0
        smallest = claim.lengths(dict.fromkeys(claim.size_names, 1))
        self.is_possible = max(smallest.values(), default=1) <= LARGEST_SIDE

    def instance(self) -> Instance | None:
        self._budget.spend(20)
        rng, most = self._rng, 1 + sum(self.tries >= count for count in _GROWTH)
        self.tries += 1
        sizes = {
            name: max(rng.randint(1, most), rng.randint(1, most)) for name in self._claim.size_names
        }
        if max(self._claim.lengths(sizes).values(), default=1) > LARGEST_SIDE:
            return None
        found = self._sampler.draw(sizes, rng.choice([1, 2, 2, 3, 2 + self.tries // 8]))
        if found:
            self.instances += 1
            self.largest = max([self.largest, *sizes.values()])
        return found

    def find_any_instance(self) -> None:
        """Ends only once the hypotheses have been met, or with the budget."""
        ones = dict.fromkeys(self._claim.size_names, 1)
        if not self.instances:
            self.instances += any(self._sampler.constant(ones, diagonal) for diagonal in (1, 0))
        while not self.instances:
            self.instance()

    def run(self) -> Counterexample:
        """Ends only with a counterexample, or with the budget."""
        while not ((found := self.instance()) and self._fails(found)):
            pass
        best = [found]

        def still_fails(instance: Instance) -> bool:
            best[0] = instance if self._fails(instance) else best[0]
            return best[0] is instance

        self._budget.work = _WORK_TO_SIMPLIFY
        with contextlib.suppress(OutOfWork, OutOfTime):
            self._sampler.simplest(found, still_fails)
        sizes, values = best[0]
        shaped = {
            name: values[symbol] if symbol.shape else exact.reshaped(values[symbol], ())
            for name, symbol in sorted(self._claim.symbols.items())
        }
        return Counterexample(shaped, sizes)

    def _fails(self, instance: Instance) -> bool:
        return instance.values[self._claim.left] != instance.values[self._claim.right]
