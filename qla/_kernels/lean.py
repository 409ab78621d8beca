"""Decorators for compiled code that allocates nothing.

Numba can then leave out its counting of references, and optimise in one round.
"""

from functools import partial

from qla import runtime
from qla.runtime._compile import _if_known

_OPTIONS = dict.fromkeys(_if_known("_nrt"), False)

kernel = partial(runtime.kernel, **_OPTIONS)
helper = partial(runtime.helper, **_OPTIONS)
inlined = partial(runtime.inlined, **_OPTIONS)
