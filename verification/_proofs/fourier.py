"""The quaternion Fourier transform of length 3, about any axis."""

from collections.abc import Sequence

import sympy

from .._prove import prove_equal, require
from .._symbols import multiply
from ._common import pure, reals

N = 3
Signal = Sequence[sympy.Matrix]


def _axis(names: str) -> sympy.Matrix:
    """A general pure unit quaternion. No step uses the sign of the root."""
    a, b = reals(names)
    return pure([a, b, sympy.sqrt(1 - a**2 - b**2)])


def _signal(name: str) -> Signal:
    return [reals(f"{name}{n}_0:4") for n in range(N)]


MU, NU, ONE = _axis("a b"), _axis("c d"), sympy.Matrix([1, 0, 0, 0])
X, H = _signal("x"), _signal("h")


def _total(terms: Signal) -> sympy.Matrix:
    return sum(terms, sympy.zeros(4, 1)).expand()


def _transform(x: Signal, mu: sympy.Matrix, side: str) -> Signal:
    """Σ exp(−μ·2πkn/N)·x[n], or with the exponential on the right."""

    def term(k: int, n: int) -> sympy.Matrix:
        angle = 2 * sympy.pi * k * n / N
        wave = sympy.cos(angle) * ONE - sympy.sin(angle) * mu
        return multiply(wave, x[n]) if side == "left" else multiply(x[n], wave)

    return [_total([term(k, n) for n in range(N)]) for k in range(N)]


def _convolved(h: Signal, x: Signal) -> Signal:
    return [_total([multiply(h[m], x[(n - m) % N]) for m in range(N)]) for n in range(N)]


def _prove_each(left: Signal, right: Signal) -> None:
    prove_equal(sympy.Matrix.hstack(*left), sympy.Matrix.hstack(*right))


def inversion() -> None:
    """The transform about −μ, over N, inverts that about μ, on the left and on the right."""
    for side in "left", "right":
        _prove_each(_transform(_transform(X, MU, side), -MU, side), [N * x for x in X])


def two_sided_inversion() -> None:
    """Left and right factors commute as maps, so the two-sided transform inverts side by side."""
    p, q, x = reals("p0:4"), reals("q0:4"), X[0]
    prove_equal(multiply(multiply(p, x), q), multiply(p, multiply(x, q)))
    mixed = _transform(_transform(X, NU, "right"), MU, "left")
    _prove_each(_transform(_transform(mixed, -MU, "left"), -NU, "right"), [N**2 * x for x in X])


def convolution() -> None:
    """F(h∗x)[k] = F(h∥)[k]·F(x)[k] + F(h⊥)[k]·F(x)[−k]; h∥ commutes with μ, and h⊥ = h − h∥."""
    along = [(h - multiply(multiply(MU, h), MU)).expand() / 2 for h in H]
    across = [h - part for h, part in zip(H, along, strict=True)]
    first, second, spectrum = (_transform(signal, MU, "left") for signal in (along, across, X))
    _prove_each(
        _transform(_convolved(H, X), MU, "left"),
        [multiply(first[k], spectrum[k]) + multiply(second[k], spectrum[-k]) for k in range(N)],
    )


def no_plain_product() -> None:
    """F(h∗x) = F(h)·F(x) fails for h = j·δ₀, x = δ₁ and μ = i."""
    zero, i, j = sympy.zeros(4, 1), pure([1, 0, 0]), pure([0, 1, 0])
    h, x = [j, zero, zero], [zero, ONE, zero]
    whole, first, second = (_transform(s, i, "left")[1] for s in (_convolved(h, x), h, x))
    require(not (whole - multiply(first, second)).is_zero_matrix, "the two sides differ")
