"""The kinds of argument that the sparse routines take."""

from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator as RealOperator

from qla._arrays.operator import LinearOperator
from qla._arrays.sparse import csr_array

# A stored matrix. A SciPy one has real entries.
Matrix: TypeAlias = csr_array | sp.sparray | sp.spmatrix | ArrayLike
# A matrix, or its action. A SciPy operator is ℜ(A).
Operator: TypeAlias = Matrix | LinearOperator | RealOperator
Seed: TypeAlias = int | np.random.Generator | None
