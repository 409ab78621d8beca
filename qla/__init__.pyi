from . import gallery, mpi, runtime, testing
from ._arrays.complex import (
    complex_representation,
    from_complex_representation,
    from_spinor,
    to_spinor,
)
from ._arrays.construct import block_array, block_diag, diags, eye, hstack, kron, tril, triu, vstack
from ._arrays.dense import QuaternionArray, asarray, from_parts, zeros
from ._arrays.files import load, load_matlab, load_matrix_market, save
from ._arrays.norms import inner
from ._arrays.numbers import NumberArray
from ._arrays.operator import LinearOperator, aslinearoperator
from ._arrays.real import (
    from_real_column,
    from_real_representation,
    is_jrs_symmetric,
    jrs_operators,
    jrs_project,
    real_column,
    real_representation,
)
from ._arrays.rotations import from_rotation, to_rotation
from ._arrays.slerp import slerp
from ._arrays.sparse import csr_array
from ._dense.eigen import eig, eigvals, hessenberg, schur
from ._dense.factor import cholesky, lu, qr
from ._dense.functions import expm, logm, solve_sylvester, sqrtm
from ._dense.hermitian import eigh, eigvalsh
from ._dense.lowrank import polar, randomized_svd, svt
from ._dense.norm import norm
from ._dense.packed_lu import lu_factor, lu_solve
from ._dense.solve import det, inv, slogdet, solve, solve_triangular
from ._dense.svd import lstsq, matrix_rank, null_space, pinv, svd
from ._direct.cholesky import SparseCholesky, spchol
from ._direct.ldl import SparseLDL, spldl
from ._direct.lu import SparseLU, splu
from ._direct.spsolve import spsolve
from ._direct.triangular import spsolve_triangular
from ._dynamics.exponential import evolve, expm_multiply
from ._dynamics.shifted import solve_shifted
from ._eigen.eigs import eigs
from ._eigen.eigsh import eigsh
from ._eigen.lobpcg import lobpcg
from ._eigen.svds import svds
from ._krylov.bicgstab import bicgstab
from ._krylov.cg import cg
from ._krylov.gmres import fgmres, gmres
from ._krylov.lsqr import lsqr
from ._krylov.minres import minres
from ._krylov.system import Status
from ._precondition.amg import amg
from ._precondition.ichol import ichol
from ._precondition.ilu import ilu
from ._precondition.jacobi import jacobi
from ._signal.convolution import convolution_operator, convolve
from ._signal.fourier import fft, fft2, ifft, ifft2
from ._signal.tensors import fold, from_rgb, mode_product, to_rgb, unfold
from ._signal.toeplitz import circulant_operator, toeplitz_operator

__version__: str

__all__ = [
    "LinearOperator",
    "NumberArray",
    "QuaternionArray",
    "SparseCholesky",
    "SparseLDL",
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
    "circulant_operator",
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
    "evolve",
    "expm",
    "expm_multiply",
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
    "from_spinor",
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
    "lu_factor",
    "lu_solve",
    "matrix_rank",
    "minres",
    "mode_product",
    "mpi",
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
    "solve_shifted",
    "solve_sylvester",
    "solve_triangular",
    "spchol",
    "spldl",
    "splu",
    "spsolve",
    "spsolve_triangular",
    "sqrtm",
    "svd",
    "svds",
    "svt",
    "testing",
    "to_rgb",
    "to_rotation",
    "to_spinor",
    "toeplitz_operator",
    "tril",
    "triu",
    "unfold",
    "vstack",
    "zeros",
]
