"""The Hermitian problem A·x = M·x·λ, and the operators that bring its wanted eigenvalues out."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from qla._arrays import pattern as _pattern
from qla._arrays.construct import eye
from qla._arrays.floats import Floats
from qla._arrays.kinds import Operator
from qla._arrays.space import ALONE, Space
from qla._arrays.sparse import csr_array
from qla._dense.balance import balancing_tilt, tilted_scales
from qla._dense.hermitian import hermitian_eigenpairs
from qla._dense.matrices import adjoint
from qla._dense.scales import EVEN, is_uneven, without_zeros
from qla._direct.ldl import paired_plan
from qla._direct.multifrontal import Breakdown, factorise
from qla._direct.ordering import (
    Elimination,
    Graph,
    asymmetry,
    best_elimination,
    graph_of,
    greedy_elimination,
)
from qla._direct.pivoted import Pivoted
from qla._direct.plan import Plan
from qla._direct.scaling import Scaling
from qla._direct.spsolve import factorised
from qla._eigen.basis import Map
from qla._eigen.krylov import Refinable
from qla._eigen.operators import (
    Scaled,
    as_map,
    iterative_inverse,
    square_operator,
)
from qla._kernels import blocks, vector

_EPS = float(np.finfo(np.float64).eps)
# Pivoted factors mostly reach this backward error at once; refining would double the time.
_SOLVE_ERROR = 2e-12


class Pencil:
    """Both operators are scaled, so an eigenvalue here is the user's over `unit`.

    In a split `space` it has products and the sizes of this process's rows, but no inverses.
    """

    def __init__(
        self,
        A: Operator,
        M: Operator | None,
        mass_name: str = "M",
        *,
        hermitian: bool = True,
        space: Space = ALONE,
    ) -> None:
        self.A = Scaled(A, "A", hermitian=hermitian, space=space)
        self.n, self.dtype, self.is_stored = self.A.n, self.A.dtype, self.A.is_stored
        self.M = (
            None if M is None else Scaled(M, mass_name, self.n, hermitian=hermitian, space=space)
        )
        self.mass = self.M.apply if self.M else None
        self.indefinite = f"{mass_name} is not positive definite"
        self.unit, self.mass_scale, self.mass_norm = self.A.scale, 1.0, 1.0
        if self.M:
            matrix = self.M.operator._own_block()
            if matrix is None and self.M.is_stored:
                matrix = self.M.operator._entries()
            if (
                hermitian
                and matrix is not None
                and not (np.asarray(matrix.diagonal())[:, 0] > 0).all()
            ):
                raise LinAlgError(self.indefinite)
            self.dtype = np.promote_types(self.dtype, self.M.dtype)
            self.is_stored &= self.M.is_stored
            self.mass_scale, self.mass_norm = self.M.scale, self.M.norm or 1.0
            self.unit /= self.M.scale
        self._is_hermitian, parts = hermitian, [self.A, self.M] if self.M else [self.A]
        if hermitian or not self.is_stored:
            self.tilt, scales = np.ones(self.n), [part.rows for part in parts]
        else:
            self.tilt = balancing_tilt(*(part.moduli for part in parts))
            scales = [tilted_scales(part.moduli, self.tilt) for part in parts]
        self.masses = without_zeros(scales[1], space) if self.M else np.ones(self.n)
        # The size of the eigenvalue that each row would have alone.
        self.ratios = without_zeros(scales[0] / self.masses, space)
        self.rows, self.is_uneven = self.ratios * self.masses, bool(is_uneven(self.ratios, space))

    @cached_property
    def stiffness(self) -> float:
        """The size of an ordinary row's eigenvalue, unless some are far smaller."""
        return float(min(np.median(self.ratios), EVEN * self.ratios.min()))

    def nudges(self, sigma: float, least: float, most: float) -> Iterator[float]:
        """0, and then growing moves for a shift that is an eigenvalue.

        They go from `least` times the size of an ordinary row to `most` times that of the largest,
        since it is not known in which rows that eigenvalue lives.
        """
        yield 0.0
        nudge = least * (self.stiffness + abs(sigma))
        while 0 < nudge < 999 * most * (self.ratios.max() + abs(sigma)):
            yield nudge
            nudge *= 1e3

    def weigh(self, x: Floats) -> Floats:
        return self.mass(x) if self.mass else x

    def after_mass(self, inverse: Map) -> Map:
        return lambda x: inverse(self.weigh(x))

    def given_inverse(self, OPinv: Operator) -> Map:
        """(A − σ·M)⁻¹·M, from the user's inverse."""
        return self.after_mass(
            as_map(square_operator(OPinv, "OPinv", self.n), "OPinv", self.A.scale)
        )

    def regular(self, Minv: Operator | None) -> Map:
        """M⁻¹·A."""
        if self.M is None:
            return self.A.apply
        if Minv is not None:
            inverse = as_map(square_operator(Minv, "Minv", self.n), "Minv", self.M.scale)
        else:
            inverse = self._mass_inverse
        return lambda x: inverse(self.A.apply(x))

    @cached_property
    def _mass_inverse(self) -> Map:
        assert self.M is not None
        if not self.M.is_stored:
            return iterative_inverse(self.M.operator / self.M.scale, "M", self.M.norm, self.masses)
        matrix = self.M.matrix()
        if (inverse := _cholesky(Plan(graph_of(matrix, symmetric=False)), matrix)) is None:
            raise LinAlgError(self.indefinite)
        return inverse

    def require_definite_mass(self) -> None:
        if self.M:
            self._mass_inverse  # noqa: B018  Factorising is the test.

    @cached_property
    def _aligned(self) -> tuple[csr_array, Any, Floats]:
        """A on the pattern of A and M, and the places and values of M there."""
        A, M = self.A.matrix(), self.M.matrix() if self.M else eye(self.n)
        if M.nnz == self.n and np.array_equal(M.indices, M._rows()):
            places = np.flatnonzero(A.indices == A._rows())
            if np.array_equal(A.indices[places], M.indices):
                return A, places, M.data
        indptr, indices, (own, places) = _pattern.union([A, M])
        data = np.zeros((len(indices), 4))
        data[own] = A.data
        return csr_array(_pattern.Storage(indptr, indices, data, A.shape)), places, M.data

    def shifted(self, shift: float) -> csr_array:
        A, places, mass = self._aligned
        data = A.data.copy()
        data[places] -= shift * mass
        return A._with_data(data)

    @cached_property
    def _graph(self) -> Graph:
        A = self._aligned[0]
        return graph_of(A, symmetric=asymmetry(A, np.ones(self.n))[1])

    @cached_property
    def _greedy(self) -> Elimination:
        return greedy_elimination(self._graph)

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self._graph, best_elimination(self._graph, self._greedy))

    def factoring_cost(self) -> float:
        """The time of a Cholesky factorisation, in products with A and their orthogonalisation."""
        return self._greedy.work / (3 * (self._aligned[0].nnz + 80 * self.n))

    def definite_inverse(self, shift: float) -> Map | None:
        """(A − shift·M)⁻¹·M, if the shift is below all eigenvalues."""
        A = self.shifted(shift)
        if not (A.data[A.indices == A._rows(), 0] > 0).all():
            return None
        inverse = _cholesky(self._plan, A)
        return None if inverse is None else self.after_mass(inverse)

    def inverse(self, shift: float) -> Map:
        """(A − shift·M)⁻¹·M. It, or its first use, raises LinAlgError if that is singular."""
        name = "A − sigma·M"
        if self.is_stored:
            # Pivots chosen on these scales leave each row errors that `backward_error` allows.
            rows, columns = self._line_scales(shift)
            A, scaling = self.shifted(shift), Scaling(-np.log2(rows[:, 0]), -np.log2(columns[:, 0]))
            if self._is_hermitian:
                if asymmetry(A, scaling.factors()[0])[0] > _EPS:
                    A = (A + A.H) / 2
                plan = paired_plan(self._graph, abs(A), scaling) or self._plan
                factors = Pivoted.of(A, _EPS, plan, scaling, hermitian=True)
                quick = partial(factors.solve, goal=_SOLVE_ERROR)
                return Refinable(self.after_mass(quick), self.after_mass(factors.solve))
            solve = as_map(factorised(scaling.applied_to(A)), name)
            left, right = (factors[:, None] for factors in scaling.factors())
            return self.after_mass(lambda b: solve(b * left) * right)
        M = self.M.operator / self.M.scale if self.M else eye(self.n)
        norm = self.A.norm + abs(shift) * self.mass_norm
        shifted = self.A.operator / self.A.scale - shift * M
        return self.after_mass(iterative_inverse(shifted, name, norm, self.row_scales(shift)))

    def ritz_pairs(self, basis: Floats) -> tuple[np.ndarray, Floats]:
        """The best eigenpairs within the span of a stack, ascending."""
        a, m = (
            blocks.inner_products(basis, image(basis)) / 2 for image in (self.A.apply, self.weigh)
        )
        try:
            values, weights, _ = hermitian_eigenpairs(a + adjoint(a), m + adjoint(m))
        except LinAlgError as error:
            raise LinAlgError(self.indefinite) from error
        return values, blocks.combinations(basis, weights)

    def row_scales(self, value: complex) -> np.ndarray:
        """The sizes of the rows of A and of M·value together."""
        return self.rows + abs(value) * self.masses

    def _line_scales(self, value: complex) -> tuple[np.ndarray, np.ndarray]:
        """What to divide the rows and the columns of A − M·value by, to bring them to size 1."""
        roots = np.sqrt(self.row_scales(value))
        return (roots * self.tilt)[:, None], (roots / self.tilt)[:, None]

    @cached_property
    def _row_sizes(self) -> list[np.ndarray]:
        ones = np.ones(self.n)
        return [without_zeros(part.row_sizes(ones)) if part else ones for part in (self.A, self.M)]

    def scaled_norms(self, value: complex, x: Floats, residual: Floats) -> tuple[float, float]:
        """‖residual‖ and ‖x‖ over this process's rows, once those of A − M·value have size 1."""
        rows, columns = self._line_scales(value)
        return vector.norm(residual / rows), vector.norm(x * columns)

    def backward_error(self, value: complex, x: Floats, residual: Floats) -> float:
        """‖residual‖ / ‖x‖, once the rows and columns of A − M·value have size 1."""
        misfit, length = self.scaled_norms(value, x, residual)
        error = misfit / length
        if self._is_hermitian:
            return error
        # The tilt is a guess, and can hide rows. With the rows alone scaled, nothing is guessed.
        rows = self._row_sizes[0] + abs(value) * self._row_sizes[1]
        return max(error, vector.norm(residual / rows[:, None]) / vector.norm(x))

    def backward_errors(self, values: np.ndarray, vectors: Floats) -> np.ndarray:
        """That of each pair, from its true residual."""
        errors = []
        for value, x in zip(map(complex, values), vectors[:, None], strict=True):
            r = self.A.apply(x)[0]
            vector.combine(r, r, 1.0, self.weigh(x)[0], (-value.real, -value.imag, 0.0, 0.0))
            errors.append(self.backward_error(value, x[0], r))
        return np.array(errors)


def _cholesky(plan: Plan, matrix: csr_array) -> Map | None:
    try:
        factors = factorise(plan, matrix)
    except Breakdown:
        return None
    return lambda b: np.ascontiguousarray(factors.solve(b))
