"""The gallery's meshes and pose graphs, and SciPy's rotations."""

import numpy as np
import pytest
import scipy.optimize
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

import qla
from qla.gallery import (
    dirac_operator,
    icosphere,
    mass_matrix,
    mesh_connection_laplacian,
    synchronize_rotations,
)
from tests.qla.reference import assert_close, floats, real

VERTICES, FACES = icosphere(1)
BUMPY = VERTICES * np.random.default_rng(0).uniform(0.8, 1.2, (42, 1))


def squared_dirac(*mesh):
    D = dirac_operator(*mesh)
    return D.H @ (mass_matrix(*mesh, on="faces") @ D)


def cotangent_laplacian(vertices, faces):
    L = np.zeros((len(vertices),) * 2)
    for face in faces:
        for a, b, c in (face, np.roll(face, 1), np.roll(face, 2)):
            u, v = vertices[b] - vertices[a], vertices[c] - vertices[a]
            weight = u @ v / np.linalg.norm(np.cross(u, v)) / 2
            L[np.ix_([b, c], [b, c])] += weight * np.array([[1, -1], [-1, 1]])
    return L


def test_the_squared_dirac_operator_extends_the_cotangent_laplacian():
    A = squared_dirac(BUMPY, FACES)
    assert_close(floats(A)[..., 0], cotangent_laplacian(BUMPY, FACES))
    assert abs(real(A) @ real(np.ones((42, 4)))).max() < 1e-13


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        # D has the eigenvalues n, each |n + 1| times (Crane, Pinkall and Schröder 2011).
        (squared_dirac, [0, 1, 1, 4, 4, 4, 4]),
        # Spinors, by Lichnerowicz's formula: n² − ½, each 2·n times.
        (mesh_connection_laplacian, [0.5, 0.5, 3.5, 3.5, 3.5, 3.5]),
    ],
)
def test_spectra_of_the_sphere(build, expected):
    mesh = icosphere(4)
    w, _ = qla.eigsh(build(*mesh), len(expected), mass_matrix(*mesh), sigma=0)
    np.testing.assert_allclose(w, expected, rtol=0.01, atol=1e-10)


def test_the_connection_laplacian_is_semidefinite_and_flat_on_a_plane():
    assert np.linalg.eigvalsh(real(mesh_connection_laplacian(BUMPY * [9, 1, 1], FACES)))[0] > 0
    points = np.random.default_rng(0).random((30, 2))
    plane = Rotation.random(rng=0).apply(np.pad(points, [(0, 0), (0, 1)]))
    faces = Delaunay(points).simplices
    expected = qla.from_parts(cotangent_laplacian(plane, faces))
    assert_close(floats(mesh_connection_laplacian(plane, faces)), expected, 1e-12)


def test_the_icosahedron_has_its_area_and_volume():
    vertices, faces = icosphere(0)
    side = 1 / np.sin(2 * np.pi / 5)
    assert np.linalg.det(vertices[faces]).sum() / 6 == pytest.approx(
        5 / 12 * (3 + 5**0.5) * side**3
    )
    for on, count in (("vertices", 12), ("faces", 20)):
        areas = floats(mass_matrix(vertices, faces, on=on))[..., 0]
        assert_close(areas, np.eye(count) * 5 * 3**0.5 * side**2 / count)


@pytest.mark.parametrize("build", [dirac_operator, mesh_connection_laplacian])
@pytest.mark.parametrize(
    ("vertices", "faces", "words"),
    [
        (VERTICES[:, :2], FACES, "vertices must have shape"),
        (VERTICES, FACES + 1, "from 0 to 41"),
        (VERTICES, FACES - 1, "from 0 to 41"),
        (VERTICES * np.nan, FACES, "NaN"),
        (VERTICES, [[0, 1, 2], [0, 1, 1]], "face 1 has no area"),
    ],
)
def test_bad_meshes(build, vertices, faces, words):
    with pytest.raises(ValueError, match=words):
        build(vertices, faces)


def test_faces_that_are_wound_against_each_other():
    with pytest.raises(ValueError, match="wind all faces"):
        mesh_connection_laplacian(VERTICES, [[0, 1, 2], [0, 2, 1]])


def test_conversions_rotate_as_scipy_does():
    rotations, v = Rotation.random(5, rng=0), np.random.default_rng(1).normal(size=(5, 3))
    q = qla.from_rotation(rotations)
    assert_close(floats(q * qla.from_parts(0, *v.T) * q.conj())[:, 1:], rotations.apply(v))
    assert_close(qla.to_rotation(q * 1e-200).as_matrix(), rotations.as_matrix())
    assert qla.from_rotation(rotations[0]).shape == ()
    with pytest.raises(ValueError, match="zero"):
        qla.to_rotation([0, 0, 0, 0])
    with pytest.raises(TypeError, match="from_quat"):
        qla.from_rotation(rotations.as_quat())


def measured(edges, noise, rng):
    truth = Rotation.random(edges.max() + 1, rng=rng)
    errors = Rotation.from_rotvec(rng.normal(scale=noise, size=(len(edges), 3)))
    links = floats(qla.from_rotation(truth[edges[:, 0]] * errors * truth[edges[:, 1]].inv()))
    return truth * truth[0].inv(), links * rng.choice([-1, 1], (len(edges), 1))


@pytest.mark.parametrize(("noise", "limit"), [(0, 1e-12), (0.25, 0.5)])
def test_synchronisation_settles_the_signs(noise, limit):
    # With this noise, products along a spanning tree drift past 180°, and get the signs wrong.
    rng = np.random.default_rng(0)
    edges = np.column_stack(abs(qla.gallery.grid_laplacian((30, 30), stencil="box")).nonzero())
    edges = edges[edges[:, 0] < edges[:, 1]]
    truth, links = measured(edges, noise, rng)
    found = qla.to_rotation(synchronize_rotations(edges, links))
    assert (found.inv() * truth).magnitude().mean() < limit


def test_synchronisation_reaches_the_least_weighted_misfit():
    rng = np.random.default_rng(1)
    edges = np.column_stack(np.triu_indices(5, 1))
    (truth, links), weights = measured(edges, 0.2, rng), rng.uniform(0.1, 9, 10)

    def misfits(vectors):
        x = Rotation.from_rotvec(np.vstack([[0, 0, 0], vectors.reshape(-1, 3)]))
        angles = (x[edges[:, 0]].inv() * qla.to_rotation(links) * x[edges[:, 1]]).magnitude()
        return weights @ np.sin(angles / 4) ** 2

    best = scipy.optimize.minimize(misfits, truth[1:].as_rotvec().ravel(), tol=1e-9)
    found = qla.to_rotation(synchronize_rotations(edges, links, weights=weights))
    assert (found[1:].inv() * Rotation.from_rotvec(best.x.reshape(-1, 3))).magnitude().max() < 1e-5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"edges": [[0, 1], [2, 3]]}, "joins node 2"),
        ({"edges": [[0, 1], [-1, 1]]}, "integers from 0"),
        ({"edges": [[0, 1]]}, "m rotations"),
        ({"rotations": np.ones((2, 4))}, "unit"),
        ({"weights": [1, 0]}, "positive"),
    ],
)
def test_bad_pose_graphs(options, words):
    with pytest.raises(ValueError, match=words):
        synchronize_rotations(**{"edges": [[0, 1], [1, 2]], "rotations": np.eye(2, 4)} | options)
