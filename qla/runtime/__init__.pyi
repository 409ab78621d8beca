from ._atomic import atomic_write, discard_unfinished
from ._compile import FAST_MATH, helper, inlined, kernel
from ._matlab import MatFile, MatVariable
from ._threads import in_bands, thread_count

__all__ = [
    "FAST_MATH",
    "MatFile",
    "MatVariable",
    "atomic_write",
    "discard_unfinished",
    "helper",
    "in_bands",
    "inlined",
    "kernel",
    "thread_count",
]
