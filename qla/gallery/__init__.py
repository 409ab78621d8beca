"""Test problems, and the operators of meshes and pose graphs.

Every `rng` is a seed or a NumPy Generator.
"""

from qla.gallery._graphs import connection_laplacian, convection_diffusion, grid_laplacian
from qla.gallery._meshes import dirac_operator, icosphere, mass_matrix, mesh_connection_laplacian
from qla.gallery._poses import synchronize_rotations
from qla.gallery._random import Seed as Seed
from qla.gallery._random import random_dense, random_sparse, random_units

__all__ = [
    "connection_laplacian",
    "convection_diffusion",
    "dirac_operator",
    "grid_laplacian",
    "icosphere",
    "mass_matrix",
    "mesh_connection_laplacian",
    "random_dense",
    "random_sparse",
    "random_units",
    "synchronize_rotations",
]
