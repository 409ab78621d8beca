"""The solution operators of dx/dt = A·x and of dψ/dt = −H·ψ·i, and the choice of a method."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from numpy.polynomial import chebyshev

from qla._arrays import floats as _floats
from qla._arrays.construct import eye
from qla._arrays.floats import Floats
from qla._arrays.hermitian import is_hermitian
from qla._arrays.kinds import Operator
from qla._arrays.linearity import is_quaternion_linear
from qla._arrays.operator import aslinearoperator
from qla._arrays.sparse import as_csr, csr_array
from qla._dense.balance import balancing_tilt
from qla._dense.functions import expm
from qla._dense.hermitian import eigh
from qla._direct.spsolve import factorised
from qla._dynamics import series
from qla._dynamics.bounds import discs, is_exactly_hermitian
from qla._eigen.basis import random_vectors
from qla._eigen.eigsh import eigsh
from qla._eigen.operators import as_map, estimate_norm, square_operator
from qla._kernels import vector

# Products beyond which a factorisation is quicker than a series, and beyond which none is tried.
_MANY_PRODUCTS, _MOST_PRODUCTS = 1e4, 1e8
_LARGEST_DENSE = 2000
# exp(z) for z ≤ 0 is, to rounding, a polynomial of this degree in 1 / (1 − z / _POLE).
_DEGREE, _POLE = 40, 28.0


def _times_complex(x: Floats, z: np.ndarray) -> Floats:
    return _floats.multiply(x, _floats.stack_parts([z.real, z.imag, 0, 0]))


class Flow:
    """The operator lies within `radius` of `centre`. For a stored one that is proved."""

    def __init__(self, A: Operator, name: str) -> None:
        self.operator, self.name = square_operator(A, name), name
        self.n, self.dtype = self.operator.shape[0], self.operator.dtype
        self.matrix: csr_array | None = None
        self.centre, self.radius = 0.0, 0.0
        if self.operator._is_stored and self.n:
            matrix = as_csr(self.operator._entries())
            self._store(matrix if self.dtype == np.float64 else matrix.astype(np.float64))
        elif self.n:
            probe = random_vectors(np.random.default_rng(0), 1, self.n)
            self.radius = 1.5 * estimate_norm(as_map(self.operator, name), probe)

    def _store(self, matrix: csr_array) -> None:
        self.matrix, self.operator = matrix, aslinearoperator(matrix)
        centres, radii = discs(matrix)
        self.is_hermitian = is_exactly_hermitian(matrix, (centres, radii))
        if not self.is_hermitian:
            radii = np.maximum(radii, discs(matrix.H)[1])
        low, high = float((centres - radii).min()) / 2, float((centres + radii).max()) / 2
        self.centre, self.radius = high + low, high - low + 1e-15 * abs(high + low)

    def _apply(self, x: Floats, out: Floats) -> None:
        self.operator._apply(x, out)
        if self.matrix is None and not np.isfinite(out).all():
            if vector.norm(x) * self.radius > 1e300:
                raise OverflowError("the result is too large for float64")
            _floats.require_finite(out, f"the result of {self.name}")

    def _widening(self, run: Callable[[], Floats]) -> Floats:
        while True:
            try:
                return run()
            except series.Exceeded:
                if self.matrix is not None or not self.radius:
                    raise OverflowError("the result is too large for float64") from None
                self.radius *= 1.5

    def _needs_dense(self, products: float) -> bool:
        if self.matrix is not None and self.n <= _LARGEST_DENSE:
            return products > _MANY_PRODUCTS + self.n**2
        if not products <= _MOST_PRODUCTS:
            raise ValueError(
                f"{self.name} is too stiff: it would take {products:.0e} products. If a penalty "
                "holds some nodes at zero, delete their rows and columns instead"
            )
        return False


class Exponential(Flow):
    def __init__(self, A: Operator) -> None:
        super().__init__(A, "A")
        self.tilt: Floats | float = 1.0
        self._dense: dict[float, Floats] = {}
        self._resolvents: dict[float, Callable[[Floats], Floats]] = {}
        if (A := self.matrix) is not None and not self.is_hermitian:
            tilt = np.exp2(np.rint(np.log2(balancing_tilt(abs(A)))))[:, None]
            if (tilt != 1).any():
                self.tilt = tilt
                self._store(A._with_data(A.data / tilt[A._rows()] * tilt[A.indices]))

    def __call__(self, t: float, x: Floats) -> Floats:
        return self._balanced(t, x / self.tilt) * self.tilt

    def _balanced(self, t: float, x: Floats) -> Floats:
        products = series.taylor_products(abs(t) * (self.radius + abs(self.centre) / 100))
        if self.matrix is not None and self.is_hermitian and products > _MANY_PRODUCTS:
            # Equal steps differ by rounding.
            if (t := float(f"{t:.14e}")) not in self._resolvents:
                self._resolvents = {t: _by_resolvent(-t * self.matrix)}
            return self._resolvents[t](x)
        if self._needs_dense(products):
            if t not in self._dense:
                self._dense = {t: np.asarray(expm(t * self.operator._entries().toarray()))}
            return _floats.matmul(self._dense[t], x)
        return self._widening(
            lambda: series.taylor_steps(self._apply, self.centre, self.radius, t, x)
        )


def _by_resolvent(H: csr_array) -> Callable[[Floats], Floats]:
    """exp(−H) for a Hermitian H, in a number of solves that does not depend on its norm."""
    lowest = float(np.asarray(eigsh(H, 1, which="SA", return_eigenvectors=False))[0])
    if lowest > 1500:
        return np.zeros_like
    if lowest < -1400:
        raise OverflowError("the result is too large for float64")
    inverse = factorised(H + (_POLE - lowest) * eye(H.shape[0]))

    def decay(x: Any) -> Any:
        return np.exp(_POLE * (x - 1) / (x + 1))

    coefficients = chebyshev.chebinterpolate(decay, _DEGREE)
    root, half = math.exp(-lowest / 2), 0.5 / _POLE
    return lambda x: series.chebyshev_sum(inverse._apply, half, half, coefficients, x) * root * root


class Propagator(Flow):
    def __init__(self, H: Operator) -> None:
        super().__init__(H, "H")
        if self.matrix is None and self.n:
            self.is_hermitian = is_quaternion_linear(self.operator) and is_hermitian(self.operator)

    @cached_property
    def _eigenpairs(self) -> tuple[np.ndarray, ...]:
        return tuple(map(np.asarray, eigh(self.operator._entries().toarray())))

    def __call__(self, t: float, x: Floats) -> Floats:
        if self.is_hermitian:
            result, size = self._widening(lambda: self._unitary(t, x)), vector.norm(x)
            drift = abs(vector.norm(result) - size)
            if drift <= np.finfo(self.dtype).eps ** 0.5 * size:
                return result
            if self.matrix is not None:
                raise LinAlgError(f"rounding has changed the norm of psi by {drift / size:.0e}")
            self.is_hermitian = False
        if self._needs_dense(series.taylor_products(abs(t) * self.radius)):
            return self._dense(t, x)
        result = self._widening(lambda: series.taylor_steps(self._turned, 0.0, self.radius, t, x))
        return _times_complex(result, np.exp(-1j * t * self.centre)) if self.centre else result

    def _unitary(self, t: float, x: Floats) -> Floats:
        if self._needs_dense(abs(t) * self.radius):
            w, V = self._eigenpairs
            weights = _floats.matmul(_floats.conjugate(V).swapaxes(0, 1), x)
            return _floats.matmul(V, _times_complex(weights, np.exp(-1j * t * w)))
        coefficients = series.wave_coefficients(t * self.radius) * np.exp(-1j * t * self.centre)
        return series.chebyshev_sum(self._apply, self.centre, self.radius, coefficients, x)

    def _turned(self, x: Floats, out: Floats) -> None:
        """−(H − centre)·x·i."""
        self._apply(x, out)
        vector.combine(out, out, (0.0, -1.0, 0.0, 0.0), x, (0.0, self.centre, 0.0, 0.0))

    def _dense(self, t: float, x: Floats) -> Floats:
        """exp([[0, −H], [H, 0]]·t) has cos(H·t) and sin(H·t) in its first block column."""
        H = t * np.asarray(self.operator._entries().toarray())
        block = np.concatenate([np.hstack([0 * H, -H]), np.hstack([H, 0 * H])])
        cosine, sine = np.split(_floats.matmul(np.asarray(expm(block))[:, : self.n], x), 2)
        return cosine + _times_complex(sine, np.array(-1j))
