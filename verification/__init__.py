"""Prove or refute identities of quaternion matrices, and test code against them.

>>> import verification as v
>>> A, U = v.matrix("A", "n"), v.matrix("U", "n")
>>> v.decide(v.inv(U @ A @ U.H), U @ v.inv(A) @ U.H, given=[v.unitary(U)]).status
'proved'
>>> v.decide(v.inv(A.T), v.inv(A).T).status
'false'

`python -m verification` proves the identities behind qla and cstv.
"""

from ._checker.certificate import Certificate
from ._checker.counterexample import Counterexample
from ._checker.exact import ExactArray
from ._conformance import assert_computes
from ._decide import decide
from ._language.expression import Expression
from ._language.functions import (
    block,
    complex_representation,
    i,
    identity,
    inv,
    involution,
    j,
    k,
    matrix,
    pinv,
    scalar,
    trace,
    zeros,
)
from ._language.hypotheses import hermitian, invertible, jrs_symmetric, unitary
from ._prove import ProofError, prove_equal
from ._symbols import (
    block_operator,
    conjugate_transpose,
    jrs_operators,
    jrs_project,
    multiply,
    operators,
    quaternion_operators,
    real_representation,
    transpose,
)
from ._verdict import Verdict

__all__ = [
    "Certificate",
    "Counterexample",
    "ExactArray",
    "Expression",
    "ProofError",
    "Verdict",
    "assert_computes",
    "block",
    "block_operator",
    "complex_representation",
    "conjugate_transpose",
    "decide",
    "hermitian",
    "i",
    "identity",
    "inv",
    "invertible",
    "involution",
    "j",
    "jrs_operators",
    "jrs_project",
    "jrs_symmetric",
    "k",
    "matrix",
    "multiply",
    "operators",
    "pinv",
    "prove_equal",
    "quaternion_operators",
    "real_representation",
    "scalar",
    "trace",
    "transpose",
    "unitary",
    "zeros",
]
