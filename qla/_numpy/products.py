"""Products. Each keeps its operands in the order given."""

from collections.abc import Callable
from functools import reduce
from operator import matmul
from typing import Any

import numpy as np

from qla._arrays.construct import kron
from qla._arrays.dense import QuaternionArray, from_parts
from qla._arrays.floats import Floats
from qla._arrays.sparse import is_sparse
from qla._kernels import algebra
from qla._numpy.registry import Function, Unsupported, implements, on_components, read_together


class _Factor:
    """A real array whose `*` is a given bilinear product, for `algebra.hamilton` to combine."""

    def __init__(self, values: Floats, product: Callable[[Floats, Floats], Floats]) -> None:
        self.values, self.product = values, product

    def __mul__(self, other: Floats) -> Floats:
        return self.product(self.values, other)


@implements(np.inner, np.outer, np.tensordot, np.linalg.outer, np.linalg.tensordot)
@implements(np.vdot, np.linalg.vecdot)
def bilinear(function: Function, a: Any, b: Any, **kwargs: Any) -> QuaternionArray:
    """A product of real arrays, extended by Hamilton's rules."""

    def product(left: Floats, right: Floats) -> Floats:
        return function(left, right, **kwargs)

    forms = read_together([a, b], lambda pair: product(*pair))
    left, right = ([form[..., part].copy() for part in range(4)] for form in forms)
    if function.__name__ in ("vdot", "vecdot", "vecmat"):
        left = list(algebra.conjugate(left))
    return from_parts(*algebra.hamilton([_Factor(part, product) for part in left], right))


@implements(np.dot, sparse=True)
def _dot(function: Function, a: Any, b: Any) -> Any:
    if is_sparse(a) or is_sparse(b):
        return a * b if 0 in (np.ndim(a), np.ndim(b)) else a @ b
    if all(isinstance(x, QuaternionArray) and x.ndim in (1, 2) for x in (a, b)):
        return a @ b
    return bilinear(function, a, b)


@implements(np.kron, sparse=True)
def _kron(function: Function, a: Any, b: Any) -> Any:
    return kron(a, b) if is_sparse(a) or is_sparse(b) else bilinear(function, a, b)


@implements(np.linalg.matmul, np.linalg.multi_dot, sparse=True)
def _chain(function: Function, *factors: Any) -> Any:
    return reduce(matmul, factors if function is np.linalg.matmul else factors[0])


@implements(np.convolve)
def _convolve(function: Function, a: Any, b: Any, **kwargs: Any) -> QuaternionArray:
    if any(x.ndim != 1 for x in (a, b) if isinstance(x, QuaternionArray)):
        raise Unsupported("for other than vectors")
    from qla._signal.convolution import convolve

    return convolve(a, b, **kwargs)


@implements(np.einsum)
def _einsum(function: Function, subscripts: Any, *operands: Any, **kwargs: Any) -> Any:
    """Only subscripts that name the axis of the components, which leave no doubt."""
    if isinstance(subscripts, str):
        terms = subscripts.replace(" ", "").partition("->")[0].split(",")
        pairs = [pair for pair in zip(terms, operands, strict=False) if hasattr(pair[1], "parts")]
        if all(term.isalpha() and len(term) == a.ndim + 1 for term, a in pairs):
            return on_components(function, subscripts, *operands, **kwargs)
    raise Unsupported("with these subscripts")
