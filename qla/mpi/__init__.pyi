from ._files import load, save
from ._operator import DistributedOperator
from ._partition import partition
from ._sparse import csr_array
from ._vector import DistributedArray, asarray

__all__ = [
    "DistributedArray",
    "DistributedOperator",
    "asarray",
    "csr_array",
    "load",
    "partition",
    "save",
]
