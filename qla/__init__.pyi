from . import gallery, runtime, testing
from ._complex import complex_representation, from_complex_representation
from ._construct import block_array, block_diag, diags, eye, hstack, kron, vstack
from ._convolution import convolution_operator, convolve
from ._dense import QuaternionArray, asarray, from_parts, zeros
from ._files import load, load_matlab, load_matrix_market, save
from ._fourier import fft, fft2, ifft, ifft2
from ._linalg._eigen import eig, eigvals, hessenberg, schur
from ._linalg._eigs import eigs
from ._linalg._eigsh import eigsh
from ._linalg._factor import cholesky, lu, qr
from ._linalg._functions import expm, logm, solve_sylvester, sqrtm
from ._linalg._hermitian import eigh, eigvalsh
from ._linalg._lobpcg import lobpcg
from ._linalg._lowrank import polar, randomized_svd, svt
from ._linalg._solve import det, inv, slogdet, solve, solve_triangular
from ._linalg._svd import lstsq, matrix_rank, null_space, pinv, svd
from ._linalg._svds import svds
from ._norms import inner, norm
from ._numbers import NumberArray
from ._operator import LinearOperator, aslinearoperator
from ._preconditioners.amg import amg
from ._preconditioners.ichol import ichol
from ._preconditioners.ilu import ilu
from ._preconditioners.jacobi import jacobi
from ._real import (
    from_real_column,
    from_real_representation,
    is_jrs_symmetric,
    jrs_operators,
    jrs_project,
    real_column,
    real_representation,
)
from ._rotations import from_rotation, to_rotation
from ._slerp import slerp
from ._solvers.bicgstab import bicgstab
from ._solvers.cg import cg
from ._solvers.cholesky import SparseCholesky, spchol
from ._solvers.direct import SparseLU, splu, spsolve
from ._solvers.gmres import fgmres, gmres
from ._solvers.lsqr import lsqr
from ._solvers.minres import minres
from ._solvers.system import Status
from ._sparse import csr_array
from ._tensors import fold, from_rgb, mode_product, to_rgb, unfold

__version__: str

__all__ = [
    "LinearOperator",
    "NumberArray",
    "QuaternionArray",
    "SparseCholesky",
    "SparseLU",
    "Status",
    "amg",
    "asarray",
    "aslinearoperator",
    "bicgstab",
    "block_array",
    "block_diag",
    "cg",
    "cholesky",
    "complex_representation",
    "convolution_operator",
    "convolve",
    "csr_array",
    "det",
    "diags",
    "eig",
    "eigh",
    "eigs",
    "eigsh",
    "eigvals",
    "eigvalsh",
    "expm",
    "eye",
    "fft",
    "fft2",
    "fgmres",
    "fold",
    "from_complex_representation",
    "from_parts",
    "from_real_column",
    "from_real_representation",
    "from_rgb",
    "from_rotation",
    "gallery",
    "gmres",
    "hessenberg",
    "hstack",
    "ichol",
    "ifft",
    "ifft2",
    "ilu",
    "inner",
    "inv",
    "is_jrs_symmetric",
    "jacobi",
    "jrs_operators",
    "jrs_project",
    "kron",
    "load",
    "load_matlab",
    "load_matrix_market",
    "lobpcg",
    "logm",
    "lsqr",
    "lstsq",
    "lu",
    "matrix_rank",
    "minres",
    "mode_product",
    "norm",
    "null_space",
    "pinv",
    "polar",
    "qr",
    "randomized_svd",
    "real_column",
    "real_representation",
    "runtime",
    "save",
    "schur",
    "slerp",
    "slogdet",
    "solve",
    "solve_sylvester",
    "solve_triangular",
    "spchol",
    "splu",
    "spsolve",
    "sqrtm",
    "svd",
    "svds",
    "svt",
    "testing",
    "to_rgb",
    "to_rotation",
    "unfold",
    "vstack",
    "zeros",
]
