"""A growing set of vectors that are orthonormal over the quaternions."""

import math
from collections.abc import Callable

import numpy as np
from numpy.linalg import LinAlgError

from qla._arrays.floats import Floats, matmul
from qla._arrays.space import ALONE, Space
from qla._dense.factor import cholesky
from qla._dense.matrices import adjoint, from_real
from qla._dense.solve import solve_triangular
from qla._kernels import blocks, vector

# From a stack of float64 vectors, of shape (count, n, 4), which it leaves alone, to a new stack.
Map = Callable[[Floats], Floats]

# A projection that keeps this share of a vector's length leaves it orthogonal to rounding level.
_KEPT = 0.4
# Cholesky QR loses orthogonality as the square of this, which a second pass must mend.
_MOST_GROWTH = 1e6


def random_vectors(rng: np.random.Generator, count: int, n: int) -> Floats:
    return rng.random((count, n, 4)) - 0.5


class Basis:
    """The vectors `rows[:size]`, with xᴴ·M·y as their inner product.

    `masses` holds the sizes of M's rows. `spread` is the factor by which an operator can magnify
    what is left of one vector in another. In a split `space`, `n` counts this process's rows.
    """

    def __init__(
        self,
        n: int,
        mass: Map | None,
        rng: np.random.Generator,
        mass_name: str = "M",
        masses: np.ndarray | None = None,
        spread: float = 1.0,
        space: Space = ALONE,
    ) -> None:
        self._space, self._dimension = space, space.size if space.is_split else n
        self.n, self._mass, self._rng, self._mass_name = n, mass, rng, mass_name
        self.rows, self.size, self._masses = np.empty((0, n, 4)), 0, masses
        # Each projection gains about the digits of a double.
        self._more_projections = int(math.log10(min(spread, 1e300)) / 15)

    def random(self, count: int) -> Floats:
        """Vectors that favour no row in this inner product."""
        vectors = random_vectors(self._rng, count, self.n)
        return vectors if self._masses is None else vectors / np.sqrt(self._masses)[:, None]

    def reserve(self, capacity: int) -> None:
        if capacity > len(self.rows):
            rows = np.empty((capacity, self.n, 4))
            rows[: self.size] = self.rows[: self.size]
            self.rows = rows

    def extend(self, vectors: Floats, recent: int = 0, *, refill: bool = True) -> Floats:
        """Add what is new in `vectors`, which are overwritten. Returns their coefficients.

        Most of what is not new should lie in `rows[recent:]`. A vector with nothing new is
        dropped, or with `refill` gives its place to a random one until the space is full.
        """
        old = self.size
        self.reserve(old + len(vectors))
        coefficients = np.zeros((old + len(vectors), len(vectors), 4))
        coefficients[recent:old] = self._project(vectors, recent)
        coefficients[:old] += (removed := self._project(vectors, 0))
        for c in range(len(vectors)):
            x, column = vectors[c : c + 1], coefficients[:, c : c + 1]
            column[old : self.size] = self._project(x, old)
            lost = math.hypot(_length(removed[:, c]), _length(column[old : self.size]))
            length = self._settle(x, lost, column)
            column[self.size, 0, 0] = length
            while not length and refill and self.size < self._dimension:
                x = self.random(1)
                length = self._settle(x, math.inf, np.zeros_like(column))
            if length:
                for _ in range(self._more_projections):
                    self._project(x, 0)
                vector.divide(self.rows[self.size], x[0], length)
                self.size += 1
        return coefficients[: self.size]

    def extend_at_once(self, vectors: Floats) -> None:
        """`extend` without refills, by two passes of Cholesky QR: two reductions for any count.

        Vectors too nearly dependent for that go one by one.
        """
        old, stop = self.size, self.size + len(vectors)
        self.reserve(stop)
        rows, x = self.rows[:stop], self.rows[old:stop]
        x[...] = vectors
        for _ in range(3):
            sums = self._space.total(blocks.inner_products(rows, self._weigh(x)))
            weights, growth = _orthonormalising(sums[:old], sums[old:])
            if not growth < _MOST_GROWTH:
                break
            blocks.combinations(rows, weights, x)
            if growth < 1 / _KEPT:
                self.size = stop
                return
        self.extend(vectors, refill=False)

    def rotate(self, first: int, weights: Floats) -> None:
        """Replace the vectors from `first` on with these combinations of the leading ones."""
        self.size = first + weights.shape[1]
        blocks.combinations(
            self.rows[first : first + len(weights)], weights, self.rows[first : self.size]
        )

    def _weigh(self, x: Floats) -> Floats:
        return self._mass(x) if self._mass else x

    def _project(self, x: Floats, first: int) -> Floats:
        """Remove from x its parts along `rows[first:size]`, and return them."""
        if first == self.size:
            return np.zeros((0, len(x), 4))
        rows = self.rows[first : self.size]
        parts = self._space.total(blocks.inner_products(rows, self._weigh(x)))
        blocks.subtract_combinations(rows, parts, x)
        return parts

    def _settle(self, x: Floats, lost: float, column: Floats) -> float:
        """Project x until it keeps its length, and return that; or 0 if it lies in the span."""
        for _ in range(4 if self.size < self._dimension else 0):
            square = self._space.real_inner(x[0], self._weigh(x)[0])
            if square < -1e-280:
                raise LinAlgError(f"{self._mass_name} is not positive definite")
            if square < 1e-280:
                break
            if (length := math.sqrt(square)) >= _KEPT * lost:
                return length
            parts = self._project(x, 0)
            column[: self.size] += parts
            lost = _length(parts)
        return 0.0


def _orthonormalising(parts: Floats, gram: Floats) -> tuple[Floats, float]:
    """From Vᴴ·X and Xᴴ·X, the W that makes [V X]·W orthonormal; and how it magnifies errors."""
    squares = gram.diagonal()[0]
    if not ((squares > 1e-280) & (squares < 1e280)).all():
        return gram, math.inf
    rest = gram - matmul(adjoint(parts), parts)
    try:
        lower = cholesky((rest + adjoint(rest)) / 2)
    except LinAlgError:
        return gram, math.inf
    inverse = adjoint(np.asarray(solve_triangular(lower, from_real(np.eye(len(gram))), lower=True)))
    growth = np.linalg.norm(inverse * np.sqrt(squares)[:, None, None], axis=(0, 2)).max()
    return np.concatenate([-matmul(parts, inverse), inverse]), float(growth)


def _length(coefficients: Floats) -> float:
    return math.sqrt(np.vdot(coefficients, coefficients))
