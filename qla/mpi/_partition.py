"""Spreading a matrix over the ranks so that they have little to tell each other."""

from qla.mpi._ordering import permutation
from qla.mpi._sparse import csr_array, wrapped


def partition(A: csr_array) -> csr_array:
    """A permutation matrix P, by METIS, for which P·A·Pᴴ is balanced and has small halos.

    A·x = b becomes (P·A·Pᴴ)·y = P·b, and x = Pᴴ·y is split as b was. A graph of over 100,000
    nodes is contracted in parallel first, so that no rank holds more of it than that.

    Parameters
    ----------
    A
        A square distributed matrix.

    Returns
    -------
    csr_array
        P. It is float32, which holds it exactly and so leaves the type of every product alone.

    Examples
    --------
    >>> import qla
    >>> A = qla.mpi.csr_array(qla.gallery.grid_laplacian((8, 8), rng=0))
    >>> P = qla.mpi.partition(A)
    >>> (P @ A @ P.H).nnz == A.nnz
    True
    """
    if not isinstance(A, csr_array):
        raise TypeError(f"A must be a qla.mpi.csr_array, not {type(A).__name__}")
    team = A._space.team
    with team.call("partition", A=A):
        A._square()._require_finite("A")
        return wrapped(permutation(A._operator, team.size))
