"""Exact values for a claim's symbols that meet its hypotheses.

The symbols are chosen one by one. Hypotheses that are linear in the next one are solved, and the
others are met by drawing from families such as the unitary matrices until one fits.
"""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._budget import Budget, TooLarge
from .._checker import exact
from .._checker.evaluation import Values, evaluate, shape_of
from .._checker.exact import ExactArray
from .._language.claim import Claim, Equation
from .._language.expression import PARTS, Expression, symbols_in
from .._language.sizes import Size
from .._language.traversal import operands, walk
from .families import Families

_DRAWS_PER_SYMBOL = 24
_MOST_UNKNOWNS = 600
# Beyond this, one exact product would overrun a time limit.
LARGEST_SIDE = 256


class Instance(NamedTuple):
    """The named sizes, and the value of every expression in a claim."""

    sizes: dict[str, int]
    values: Values


class _Solutions(NamedTuple):
    """A point and directions, as rows of numerators."""

    point: np.ndarray
    directions: np.ndarray
    denominator: int


def _is_linear(equation: Equation, symbol: Expression) -> bool:
    degrees: dict[Expression, int] = {}
    for each in walk(equation):
        below = [degrees[arg] for arg in operands(each)]
        degree = sum(below) if each.op in ("matmul", "scale") else max(below, default=0)
        degrees[each] = (each is symbol) + degree * (2 if each.op in ("inv", "pinv") else 1)
        if degrees[each] > 1:
            return False
    return True


def _is_constant_diagonal(value: ExactArray) -> bool:
    top, _ = exact.fraction(value)
    return np.array_equal(top, top[:, :1, :1] * np.eye(top.shape[1], top.shape[2], dtype=object))


def _pieces(unknown: Expression, value: ExactArray, lengths: dict[Size, int]) -> Values:
    """The value of a symbol, or of each symbol in a block matrix."""
    if not unknown.args:
        return {unknown: value}
    (top, bottom), across = exact.fraction(value), unknown.data
    heights, widths = np.transpose([shape_of(arg, lengths) for arg in unknown.args])
    bands = np.split(top, np.cumsum(heights[::across])[:-1], axis=1)
    cells = (c for band in bands for c in np.split(band, np.cumsum(widths[: across - 1]), axis=2))
    return {arg: ExactArray(cell, bottom) for arg, cell in zip(unknown.args, cells, strict=True)}


class Sampler:
    def __init__(self, claim: Claim, rng: random.Random, budget: Budget) -> None:
        self.claim, self._rng, self._budget = claim, rng, budget
        self._involved = {each: set(symbols_in(each)) for each in claim.given}
        self._nonlinear = {
            (each, symbol)
            for each, symbols in self._involved.items()
            for symbol in symbols
            if not _is_linear(each, symbol)
        }
        # A block matrix of symbols is drawn whole, as it may have to be unitary or a projector.
        self._blocks = [
            each
            for each in walk(side for pair in claim.given for side in pair)
            if each.op == "block"
            and len({arg for arg in each.args if arg.op == "symbol"}) == len(each.args)
            and len({arg.entries for arg in each.args}) == 1
        ]
        self._solved: dict[tuple[Expression, tuple[int, ...]], _Solutions | None] = {}

    def draw(self, sizes: dict[str, int], largest: int, denominator: int = 1) -> Instance | None:
        """One try. Free entries go up to `largest` / `denominator`."""
        rng, lengths = self._rng, self.claim.lengths(sizes)
        families = Families(rng, self._budget, largest)
        order = rng.sample(list(self.claim.symbols.values()), len(self.claim.symbols))
        if rng.random() < 0.8:
            order.sort(key=lambda s: not any(s is symbol for _, symbol in self._nonlinear))
        order[:0] = [each for each in self._blocks if rng.random() < 0.8]
        share_special = rng.choice([0, 0.5, 1])
        known: Values = {}
        for unknown in order:
            members = set(unknown.args or [unknown])
            if not members.isdisjoint(known):
                continue
            settled = members.union(known)
            due = [e for e, held in self._involved.items() if held & members and held <= settled]
            is_special = rng.random() < share_special
            chosen = self._choose(unknown, due, known, lengths, families, is_special, denominator)
            if chosen is None:
                return None
            known |= chosen
        return self._completed(known, sizes)

    def constant(self, sizes: dict[str, int], diagonal: int) -> Instance | None:
        """Every symbol as this multiple of the identity, if that meets the hypotheses."""
        lengths, known = self.claim.lengths(sizes), {}
        for symbol in self.claim.symbols.values():
            rows, columns = shape_of(symbol, lengths)
            known[symbol] = exact.real(diagonal * np.eye(rows, columns, dtype=int))
        return self._completed(known, sizes)

    def simplest(self, instance: Instance, fails: Callable[[Instance], bool]) -> Instance:
        """The instance with as many parts set to 0 or 1 as leaves it failing."""
        for symbol in self.claim.symbols.values():
            top, bottom = exact.fraction(instance.values[symbol])
            groups = [np.s_[:], np.s_[1:], np.s_[2:]]
            for place in [*groups, *(np.ndindex(top.shape) if top.size <= 100 else ())]:
                for simpler in (0, bottom)[: 1 + isinstance(place, tuple)]:
                    if np.all(top[place] == simpler):
                        break
                    changed = top.copy()
                    changed[place] = simpler
                    known = {each: instance.values[each] for each in self.claim.symbols.values()}
                    known[symbol] = ExactArray(changed, bottom)
                    if (other := self._completed(known, instance.sizes)) and fails(other):
                        instance, top = other, changed
                        break
        return instance

    def _completed(self, known: Values, sizes: dict[str, int]) -> Instance | None:
        try:
            values = evaluate(self.claim.nodes, known, self.claim.lengths(sizes), self._budget)
        except (ZeroDivisionError, TooLarge):
            return None
        holds = all(values[left] == values[right] for left, right in self.claim.given)
        return Instance(sizes, values) if holds else None

    def _choose(
        self,
        symbol: Expression,
        due: list[Equation],
        known: Values,
        lengths: dict[Size, int],
        families: Families,
        is_special: bool,
        denominator: int,
    ) -> Values | None:
        rng, kind = self._rng, (*shape_of(symbol, lengths), PARTS[symbol.entries])
        linear = [each for each in due if (each, symbol) not in self._nonlinear]
        solutions = None
        if linear and not symbol.args and math.prod(kind) <= _MOST_UNKNOWNS:
            key = symbol, tuple(lengths.values())
            if any(len(self._involved[each]) > 1 for each in linear):
                solutions = self._solve(symbol, linear, known, lengths)
            elif (solutions := self._solved.get(key)) is None:
                solutions = self._solved[key] = self._solve(symbol, linear, known, lengths)
            if solutions is None:
                return None
        nodes, fallback = walk(side for each in due for side in each), None
        # A multiple of I meets many hypotheses, and breaks few claims.
        is_choosy = kind[:2] != (1, 1) and rng.random() < 0.8
        for attempt in range(_DRAWS_PER_SYMBOL):
            is_plain = rng.random() < 0.15 if attempt else not is_special
            if solutions is not None and (is_plain or attempt == 4):
                value = self._among(solutions, kind, rng.random() if attempt else 1, denominator)
            elif is_plain and not attempt:
                value = ExactArray(exact.fraction(families.generic(*kind))[0], denominator)
            else:
                value = families.special(*kind)
            chosen = _pieces(symbol, value, lengths)
            try:
                values = evaluate(nodes, known | chosen, lengths, self._budget)
            except (ZeroDivisionError, TooLarge):
                continue
            if all(values[left] == values[right] for left, right in due):
                if not (is_choosy and _is_constant_diagonal(value)):
                    return chosen
                fallback = chosen
        return fallback

    def _solve(
        self, symbol: Expression, linear: list[Equation], known: Values, lengths: dict[Size, int]
    ) -> _Solutions | None:
        """Evaluate the equations at each unit matrix and at 0, all in one stack, and eliminate."""
        rows, columns = shape_of(symbol, lengths)
        count = rows * columns * PARTS[symbol.entries]
        self._budget.spend(count * rows * columns / 4)
        units = np.eye(count + 1, 4 * rows * columns, dtype=int)
        units[count] = 0
        stack = ExactArray(units.reshape(-1, 4, rows, columns).swapaxes(0, 1))
        nodes = walk(side for each in linear for side in each)
        try:
            values = evaluate(nodes, known | {symbol: stack}, lengths, self._budget)
        except (ZeroDivisionError, TooLarge):
            return None
        gaps = (exact.fraction(exact.add(values[a], values[b], -1))[0] for a, b in linear)
        system = np.vstack([np.moveaxis(gap, 1, -1).reshape(-1, count + 1) for gap in gaps])
        system[:, :count] -= system[:, count:]
        reduced, pivots, bottom = exact.row_reduce(system, self._budget)
        if count in pivots:
            return None
        free = [n for n in range(count + 1) if n not in pivots]
        basis = np.zeros((len(free), count + 1), object)
        basis[range(len(free)), free] = bottom
        basis[:, pivots] = -reduced[:, free].T
        return _Solutions(basis[-1, :count], basis[:-1, :count], bottom)

    def _among(
        self, solutions: _Solutions, kind: tuple[int, int, int], share: float, denominator: int
    ) -> ExactArray:
        rng, (rows, columns, _), most = self._rng, kind, 2 * denominator
        self._budget.spend(solutions.directions.size / 30)
        weights = [rng.randint(-most, most) * (rng.random() < share) for _ in solutions.directions]
        top = np.zeros(4 * rows * columns, object)
        top[: len(solutions.point)] = (
            denominator * solutions.point + np.array(weights, object) @ solutions.directions
        )
        return ExactArray(top.reshape(4, rows, columns), denominator * solutions.denominator)
