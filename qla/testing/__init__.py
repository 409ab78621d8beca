"""Checks and Hypothesis strategies for code that uses qla. Only the strategies need Hypothesis."""

import sys

from qla.testing._assertions import assert_allclose, dot_test, linearity_test
from qla.testing._plugin import register as _register
from qla.testing._strategies import arrays, quaternions, sparse_arrays

__all__ = [
    "arrays",
    "assert_allclose",
    "dot_test",
    "linearity_test",
    "quaternions",
    "sparse_arrays",
]

# Hypothesis calls this itself, but only where qla is installed, and not just on the path.
if "hypothesis" in sys.modules:
    _register()
