"""Write the fixture of a release: run `python make.py RELEASE.pickle` where it is installed.

Each object is pickled apart, beside what that release computed with it. Whatever the release
lacks or cannot pickle is left out.
"""

import contextlib
import pickle
import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import qla

A = qla.gallery.grid_laplacian((4, 4), rng=0)
N = qla.gallery.convection_diffusion((4, 4), rng=0)
b = qla.gallery.random_dense(16, rng=1)
both_signs = A @ A

VALUES = {
    "dense": lambda: b,
    "single precision": lambda: b.astype(np.float32),
    "moduli": lambda: abs(b),
    "solution": lambda: qla.cg(A, b)[0],
    "eigenvalues": lambda: qla.eigvalsh(A.toarray()),
}
RECORDS = {"status": lambda: qla.Status(-2), "lsqr": lambda: qla.lsqr(N, b)}
OPERATORS = {
    "sparse": lambda: N,
    "operator": lambda: qla.aslinearoperator(N),
    "dense operator": lambda: qla.aslinearoperator(b[:, None] @ b[None]),
    "composed": lambda: 2 * qla.aslinearoperator(N).H @ A - A,
    "matrix-free": lambda: qla.LinearOperator((16, 16), np.negative, np.negative),
    "from SciPy": lambda: qla.aslinearoperator(aslinearoperator(sp.eye_array(64, format="csr"))),
    "convolution": lambda: qla.convolution_operator(b[:3], (16,)),
    "splu": lambda: qla.splu(N),
    "splu, definite": lambda: qla.splu(A),
    "spchol": lambda: qla.spchol(A),
    "jacobi": lambda: qla.jacobi(N),
    "ilu": lambda: qla.ilu(N),
    "ichol": lambda: qla.ichol(A),
    "amg": lambda: qla.amg(A, max_coarse=5),
    "amg, convection": lambda: qla.amg(N, max_coarse=5),
    "amg, both signs": lambda: qla.amg(both_signs, max_coarse=5),
}
READINGS = {
    "values": (VALUES, lambda value: np.array(value)),
    "records": (RECORDS, repr),
    "operators": (OPERATORS, lambda M: (np.array(M @ b), np.array(M.H @ b))),
}

stored = {"b": np.array(b)}
for kind, (makers, read) in READINGS.items():
    stored[kind] = {}
    for name, make in makers.items():
        with contextlib.suppress(AttributeError, TypeError, ValueError, pickle.PicklingError):
            stored[kind][name] = pickle.dumps(made := make(), 4), read(made)
    print("left out:", sorted(makers.keys() - stored[kind].keys()))
Path(sys.argv[1]).write_bytes(pickle.dumps(stored, 4))
