"""The matrices of meshes and pose graphs, and their complex form for the peers."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import qla
from qla import gallery
from qla.gallery._meshes import subdivided


class Problem(NamedTuple):
    """A positive semidefinite matrix, and a diagonal mass matrix of trace 1."""

    name: str
    stiffness: qla.csr_array
    mass: qla.csr_array

    @property
    def definite(self) -> qla.csr_array:
        return self.stiffness + self.mass

    @property
    def size(self) -> int:
        return self.mass.shape[0]


def mesh_problem(path: Path, subdivisions: int = 0, operator: str = "dirac") -> Problem:
    """From an .npz file with `vertices` and `faces`."""
    with np.load(path) as file:
        mesh = file["vertices"].astype(float), file["faces"].astype(int)
    for _ in range(subdivisions):
        mesh = subdivided(*mesh)
    if operator == "dirac":
        D = gallery.dirac_operator(*mesh)
        A = D.H @ (gallery.mass_matrix(*mesh, on="faces") @ D)
    else:
        A = gallery.mesh_connection_laplacian(*mesh)
    mass = gallery.mass_matrix(*mesh)
    return Problem(f"{path.stem}, {operator}", A, mass / float(mass.data.sum()))


def read_g2o(path: Path) -> tuple[np.ndarray, qla.QuaternionArray]:
    """The edges, and their rotations."""
    lines = path.read_text().splitlines()
    table = np.array([line.split()[1:10] for line in lines if line.startswith("EDGE_SE3")], float)
    rotations = table[:, [8, 5, 6, 7]]
    rotations /= np.linalg.norm(rotations, axis=1, keepdims=True)
    return table[:, :2].astype(int), qla.asarray(rotations)


def pose_problem(path: Path) -> Problem:
    """The connection Laplacian of a g2o file, with the signs of its rotations settled."""
    edges, rotations = read_g2o(path)
    x = gallery.synchronize_rotations(edges, rotations)
    signs = np.sign((x[edges[:, 0]].conj() * rotations * x[edges[:, 1]]).real)
    A = gallery.connection_laplacian(edges, rotations * qla.from_parts(np.asarray(signs)))
    return Problem(path.stem, A, qla.eye(len(x)) / len(x))


def problem_in(path: Path, subdivisions: int = 0, operator: str = "dirac") -> Problem:
    if path.suffix == ".g2o":
        return pose_problem(path)
    return mesh_problem(path, subdivisions, operator)


def chi(A: qla.csr_array) -> Any:
    """χ(A) as BSR, with the 2×2 block of each entry kept together."""
    blocks = qla.complex_representation(A.data[:, None, None])
    return sp.bsr_array((blocks, A.indices.astype(np.int32), A.indptr.astype(np.int32)))


def to_chi(x: qla.QuaternionArray) -> np.ndarray:
    return qla.to_spinor(x, interleaved=True)


def from_chi(y: np.ndarray) -> qla.QuaternionArray:
    return qla.from_spinor(y.ravel(), interleaved=True)
