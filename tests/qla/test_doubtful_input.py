"""Files and meshes that could be misread without a word."""

import bz2
import gzip

import numpy as np
import pytest

import qla
from qla import gallery


def load(folder, kind, body, name="a.mtx", pack=bytes):
    (folder / name).write_bytes(pack(f"%%MatrixMarket matrix {kind} general\n{body}".encode()))
    A = qla.load_matrix_market([folder / name, None, None, None])
    return (A.toarray() if isinstance(A, qla.csr_array) else A).real.tolist()


@pytest.mark.parametrize(("text", "value"), [("1.5D+02", 150), ("-2d-1", -0.2), (".5E1", 5)])
@pytest.mark.parametrize(
    "file", [("a.mtx", bytes), ("a.mtx.gz", gzip.compress), ("a.mtx.bz2", bz2.compress)]
)
def test_matrix_market_numbers(tmp_path, text, value, file):
    body = f"% Made today\r\n\r\n1 1 1\r\n  1\t1 {text} \r\n\r\n"
    assert load(tmp_path, "coordinate real", body, *file) == [[value]]
    assert load(tmp_path, "array real", f"2 1\n{text}\n7.", *file) == [[value], [7]]


def test_matrix_market_patterns_and_integers(tmp_path):
    assert load(tmp_path, "coordinate pattern", "1 2 1\n1 2\n") == [[0, 1]]
    assert load(tmp_path, "coordinate integer", "1 2 1\n1 2 -3\n") == [[0, -3]]


@pytest.mark.parametrize(
    ("field", "entry"),
    [("real", f"1 1 {text}") for text in ("1,5", "1.5+102", "1 500", "1.5.2", "0x10", "2e", "3/4")]
    + [("real", "1 1.5 2"), ("integer", "1 1 1.5"), ("integer", "1 1 1e3"), ("pattern", "1 1 2")],
)
def test_a_line_that_is_not_wholly_an_entry_is_refused(tmp_path, field, entry):
    with pytest.raises(ValueError, match="line 3"):
        load(tmp_path, f"coordinate {field}", f"1 1 1\n{entry}\n")


def with_split_side(height, scale=1.0, offset=0.0):
    """A sphere with a new vertex this high above a side, and a thin face between the two."""
    vertices, faces = gallery.icosphere(1)
    (a, b, c), new = faces[0], len(vertices)
    point = 0.3 * vertices[a] + 0.7 * vertices[b]
    vertices = np.vstack([vertices, point + height * (vertices[c] - point)])
    return scale * vertices + offset, np.vstack(
        [faces[1:], [[a, new, c], [new, b, c], [a, b, new]]]
    )


@pytest.mark.parametrize("build", [gallery.dirac_operator, gallery.mesh_connection_laplacian])
def test_flat_faces_are_refused_and_slivers_warned_of(build):
    for scale, offset in [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e6)]:
        with pytest.raises(ValueError, match="face 81 has no area"):
            build(*with_split_side(0, scale, offset))
    with pytest.warns(UserWarning, match="face 81 has almost no area"):
        build(*with_split_side(1e-12))


@pytest.mark.filterwarnings("error")
def test_a_sliver_that_is_let_pass_does_no_harm():
    def lowest(height):
        mesh = with_split_side(height)
        D = gallery.dirac_operator(*mesh)
        A = D.H @ gallery.mass_matrix(*mesh, on="faces") @ D
        return qla.eigsh(A, 3, gallery.mass_matrix(*mesh), sigma=0)[0]

    np.testing.assert_allclose(lowest(1e-9), lowest(1e-6), atol=1e-5)
