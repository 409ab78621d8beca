"""Operators on triangle meshes. A vector of space is the pure quaternion x·i + y·j + z·k."""

from __future__ import annotations

import itertools
import numbers
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays import floats as _floats
from qla._arrays import operands as _operands
from qla._arrays.construct import diags
from qla._arrays.dense import from_parts
from qla._arrays.floats import Floats
from qla._arrays.sparse import csr_array

_THINNEST = 1e-10


class _Mesh:
    """A checked mesh, with the side opposite each corner and the normal and area of each face."""

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        points, self.faces = np.asarray(vertices, float), np.asarray(faces)
        for name, array in (("vertices", points), ("faces", self.faces)):
            if array.shape[1:] != (3,):
                raise ValueError(f"{name} must have shape (n, 3), not {array.shape}")
        if self.faces.dtype.kind not in "iu":
            raise TypeError(f"faces must be integers, not {self.faces.dtype}")
        self.size = len(points)
        if not ((self.faces >= 0) & (self.faces < self.size)).all():
            raise ValueError(f"faces must hold vertex numbers from 0 to {self.size - 1}")
        _floats.require_finite(points, "vertices")
        self.faces = self.faces.astype(np.int64)
        self.sides = points[self.faces[:, [2, 0, 1]]] - points[self.faces[:, [1, 2, 0]]]
        self.normals = np.cross(self.sides[:, 0], self.sides[:, 1]) / 2
        self.areas = np.linalg.norm(self.normals, axis=1)
        self._reach = np.linalg.norm(points, axis=1)[self.faces].max(axis=1)

    def require_area(self) -> None:
        """Refuse a face whose height is mere rounding of its corners, and warn of slivers."""
        longest = np.linalg.norm(self.sides, axis=-1).max(axis=-1)
        if (flat := self.areas <= 2 * np.finfo(float).eps * self._reach * longest).any():
            raise ValueError(f"face {np.argmax(flat)} has no area; remove it first")
        # The operators have entries of about length over height, whose rounding swamps the rest.
        if (thin := self.areas < _THINNEST * longest**2).any():
            _operands.warn(
                f"face {np.argmax(thin)} has almost no area for its length, so results may keep "
                "few digits; remove it first"
            )

    def to_vertices(self, values: Floats) -> Floats:
        """The sum at each vertex of a number on each face."""
        return np.bincount(self.faces.ravel(), np.repeat(values, 3), self.size)

    def corner_matrix(self, values: Floats) -> csr_array:
        """The matrix from vertices to faces with a quaternion at each corner."""
        rows = np.repeat(np.arange(len(self.faces)), 3)
        shape = len(self.faces), self.size
        return csr_array((values.reshape(-1, 4), (rows, self.faces.ravel())), shape)


def dirac_operator(vertices: ArrayLike, faces: ArrayLike) -> csr_array:
    """The extrinsic Dirac operator D, from quaternions on vertices to quaternions on faces.

    Its entry at a corner is −e / (2·area), for the opposite side e. With the faces' mass matrix
    F, the square Dᴴ·F·D is positive semidefinite, and its real part is the cotangent Laplacian.
    Constants are in its null space.

    Parameters
    ----------
    vertices
        Positions, of shape (n, 3).
    faces
        Zero-based vertex numbers, of shape (m, 3), all wound the same way.

    Returns
    -------
    csr_array
        Of shape (m, n).

    References
    ----------
    Crane, Pinkall and Schröder, "Spin transformations of discrete surfaces", ACM Trans. Graph. 30,
    2011.

    Examples
    --------
    >>> dirac_operator(*icosphere(1)).shape
    (80, 42)
    """
    mesh = _Mesh(vertices, faces)
    mesh.require_area()
    values = np.zeros((len(mesh.faces), 3, 4))
    values[..., 1:] = mesh.sides / (-2 * mesh.areas[:, None, None])
    return mesh.corner_matrix(values)


def mass_matrix(
    vertices: ArrayLike, faces: ArrayLike, *, on: Literal["vertices", "faces"] = "vertices"
) -> csr_array:
    """The diagonal matrix of areas.

    Parameters
    ----------
    vertices, faces
        As in `dirac_operator`.
    on
        "vertices" gives each vertex a third of each of its faces; "faces" gives their own areas.

    Returns
    -------
    csr_array
        Of shape (n, n) or (m, m). A vertex in no face has mass 0.

    Examples
    --------
    >>> float(mass_matrix(*icosphere(4)).data.sum().round(1))
    12.6
    """
    if on not in ("vertices", "faces"):
        raise ValueError(f'on must be "vertices" or "faces", not {on!r}')
    mesh = _Mesh(vertices, faces)
    return diags(from_parts(mesh.areas if on == "faces" else mesh.to_vertices(mesh.areas / 3)))


def mesh_connection_laplacian(vertices: ArrayLike, faces: ArrayLike) -> csr_array:
    """The Laplacian of the Levi-Civita connection, for frames given as quaternions on vertices.

    In each face, the values at the corners are turned by the least rotation from the vertex's
    normal to the face's. Then xᴴLx is the Dirichlet energy of their linear interpolant. So L is
    positive semidefinite even with obtuse triangles, and on a plane it is the cotangent Laplacian.

    Parameters
    ----------
    vertices, faces
        As in `dirac_operator`.

    Returns
    -------
    csr_array
        Hermitian, of shape (n, n).

    Examples
    --------
    >>> mesh_connection_laplacian(*icosphere(1)).shape
    (42, 42)
    """
    mesh = _Mesh(vertices, faces)
    mesh.require_area()
    at_corners = np.stack([mesh.to_vertices(part) for part in mesh.normals.T], -1)[mesh.faces]
    of_faces = (mesh.normals / mesh.areas[:, None])[:, None]
    lengths = np.linalg.norm(at_corners, axis=-1)
    turns = np.empty((len(mesh.faces), 3, 4))
    turns[..., 0] = lengths + (at_corners * of_faces).sum(axis=-1)
    turns[..., 1:] = np.cross(at_corners, of_faces)
    sizes = _floats.modulus(turns)
    if not (defined := sizes > 1e-8 * lengths).all():
        raise ValueError(
            f"the normal at vertex {mesh.faces[~defined][0]} is zero or opposite to a face's; "
            "wind all faces the same way"
        )
    turns /= (2 * sizes * np.sqrt(mesh.areas)[:, None])[..., None]
    gradients = [mesh.corner_matrix(turns * mesh.sides[..., [axis]]) for axis in range(3)]
    x, y, z = (gradient.H @ gradient for gradient in gradients)
    return x + y + z


def subdivided(vertices: Floats, faces: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The mesh with each triangle cut in four at the midpoints of its sides."""
    sides = np.sort(faces[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2))
    keys, numbers_of_sides = np.unique(sides @ [len(vertices), 1], return_inverse=True)
    midpoints = (vertices[keys // len(vertices)] + vertices[keys % len(vertices)]) / 2
    (a, b, c), (x, y, z) = faces.T, numbers_of_sides.reshape(-1, 3).T + len(vertices)
    quarters = np.array([[a, z, y], [b, x, z], [c, y, x], [x, y, z]])
    return np.concatenate([vertices, midpoints]), quarters.transpose(2, 0, 1).reshape(-1, 3)


def icosphere(subdivisions: int) -> tuple[np.ndarray, np.ndarray]:
    """A mesh of the unit sphere, with the symmetry of the icosahedron.

    Parameters
    ----------
    subdivisions
        How often the icosahedron's faces are cut in four.

    Returns
    -------
    vertices : numpy.ndarray
        10·4^subdivisions + 2 positions.
    faces : numpy.ndarray
        Counterclockwise from outside.

    Examples
    --------
    >>> [part.shape for part in icosphere(2)]
    [(162, 3), (320, 3)]
    """
    if not (isinstance(subdivisions, numbers.Integral) and subdivisions >= 0):
        raise ValueError(f"subdivisions must be an integer from 0 up, not {subdivisions!r}")
    from scipy.spatial import ConvexHull

    golden = (1 + 5**0.5) / 2
    corners = itertools.product([-1, 1], [-golden, golden], range(3))
    vertices = np.array([np.roll([0, a, b], turn) for a, b, turn in corners]) / np.hypot(1, golden)
    faces = np.unique(np.sort(ConvexHull(vertices).simplices), axis=0).astype(np.int64)
    inward = np.linalg.det(vertices[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    for _ in range(subdivisions):
        vertices, faces = subdivided(vertices, faces)
        vertices /= np.linalg.norm(vertices, axis=1, keepdims=True)
    return vertices, faces
