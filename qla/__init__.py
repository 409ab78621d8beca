"""Quaternion linear algebra, sparse first.

>>> import qla
>>> A = qla.gallery.grid_laplacian((16, 16), rng=0)
>>> b = qla.gallery.random_dense(256, rng=1)
>>> x, info = qla.cg(A, b, rtol=1e-8)
>>> info
0
"""

import lazy_loader

from ._stored import answer_to_old_names as _answer_to_old_names

__version__ = "0.8.0"

_answer_to_old_names()

# The public names are listed in __init__.pyi. Each loads on first use, so that importing qla
# does not wait for SciPy or Numba.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("qla-cstv")
    return _load(name)
