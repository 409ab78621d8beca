"""NumPy's dispatch protocols. A function gives the quaternion answer, or raises TypeError."""

from qla._numpy import linalg, products, reductions, shapes
from qla._numpy.registry import call_function
from qla._numpy.ufuncs import call_ufunc

__all__ = ["call_function", "call_ufunc", "linalg", "products", "reductions", "shapes"]
