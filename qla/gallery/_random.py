"""Random arrays."""

import numpy as np

from qla._arrays.dense import QuaternionArray
from qla._arrays.kinds import Seed
from qla._arrays.pattern import Shape, checked_shape
from qla._arrays.sparse import csr_array


def random_dense(shape: int | tuple[int, ...], *, rng: Seed = None) -> QuaternionArray:
    """A dense array with standard normal components.

    Parameters
    ----------
    shape
        Without the axis of the components.
    rng
        A seed or a NumPy Generator.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> random_dense((2, 3), rng=0).shape
    (2, 3)
    """
    return QuaternionArray(np.random.default_rng(rng).standard_normal((*np.ravel(shape), 4)))


def random_units(shape: int | tuple[int, ...], *, rng: Seed = None) -> QuaternionArray:
    """A dense array of unit quaternions, uniform on the sphere.

    Parameters
    ----------
    shape
        Without the axis of the components.
    rng
        A seed or a NumPy Generator.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> abs(random_units(2, rng=0)).round(12)
    array([1., 1.])
    """
    normal = random_dense(shape, rng=rng)
    return QuaternionArray(np.asarray(normal) / abs(normal)[..., None])


def random_sparse(shape: Shape, *, density: float = 0.01, rng: Seed = None) -> csr_array:
    """A sparse matrix whose entries are drawn as in `random_dense`.

    Parameters
    ----------
    shape
        The numbers of rows and columns.
    density
        The share of the entries that are stored.
    rng
        A seed or a NumPy Generator.

    Returns
    -------
    csr_array

    Examples
    --------
    >>> random_sparse((10, 20), density=0.1, rng=0).nnz
    20
    """
    if not 0 <= density <= 1:
        raise ValueError(f"density must be from 0 to 1, not {density}")
    m, n = checked_shape(shape)
    rng = np.random.default_rng(rng)
    places = rng.choice(m * n, round(density * m * n), replace=False)
    return csr_array((random_dense(len(places), rng=rng), np.divmod(places, n)), (m, n))
