from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import qla
from qla.gallery import random_dense, random_sparse
from tests.matlab73 import savemat73
from tests.qla.reference import floats

DATA = Path(__file__).parent / "data"
A = random_sparse((5, 3), density=0.5, rng=0)


@pytest.mark.parametrize(
    "array", [A, A.astype(np.float32), qla.csr_array((2, 0)), A.toarray(), random_dense((), rng=0)]
)
def test_round_trip(tmp_path, array):
    qla.save(tmp_path / "matrice é", array)
    loaded = qla.load(tmp_path / "matrice é")
    assert (type(loaded), loaded.dtype) == (type(array), array.dtype)
    assert np.array_equal(floats(loaded), floats(array))
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("name", ["sparse-v1.npz", "dense-v1.npz"])
def test_files_of_version_1_still_open(name):
    assert floats(qla.load(DATA / name)).tolist() == [[[0, 0, 0, 0], [1, 2, 3, 4]]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"qla_version": 2}, "newer"),
        ({"layout": "coo"}, "unknown layout"),
        ({"indices": [7]}, "out of range"),
        ({"data": np.array([None], object)}, "allow_pickle"),
    ],
)
def test_altered_files_are_refused(tmp_path, change, words):
    with np.load(DATA / "sparse-v1.npz") as archive:
        np.savez(tmp_path / "A.npz", **dict(archive) | change)
    with pytest.raises(ValueError, match=words):
        qla.load(tmp_path / "A.npz")


@pytest.mark.parametrize(
    "read", [qla.load, qla.load_matlab, lambda path: qla.load_matrix_market([path] * 4)]
)
def test_files_of_another_kind_are_refused(tmp_path, read):
    with pytest.raises(FileNotFoundError):
        read(tmp_path / "file")
    sp.save_npz(tmp_path / "scipy.npz", A.real)
    foreign = (tmp_path / "scipy.npz").read_bytes()
    for content in (b"", b"some text\n" * 30, foreign, (DATA / "sparse-v1.npz").read_bytes()[:-30]):
        (tmp_path / "file").write_bytes(content)
        with pytest.raises(ValueError, match=r"cannot read .*file"):
            read(tmp_path / "file")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(file, **fields):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    qla.save(tmp_path / "A.npz", A)
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(OSError, match=r"A\.npz"):
        qla.save(tmp_path / "A.npz", 2 * A)
    assert np.array_equal(floats(qla.load(tmp_path / "A.npz")), floats(A))
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("savemat", [scipy.io.savemat, savemat73], ids=["5", "7.3"])
def test_matlab_layouts(savemat, tmp_path):
    path, cell = tmp_path / "A.mat", np.empty(4, object)
    for p, part in enumerate(A.parts):
        cell[p] = part
    variables = dict(zip(["A0", "A1", "A2", "A3"], A.parts, strict=True))
    struct = dict(zip("wxyz", A.toarray().parts, strict=True))
    savemat(path, variables | {"cell": cell, "struct": struct, "stack": floats(A)})
    for names, is_sparse in [
        ([*variables], True),
        ("cell", True),
        ("struct", False),
        ("stack", False),
    ]:
        loaded = qla.load_matlab(path, names)
        assert isinstance(loaded, qla.csr_array) == is_sparse
        assert np.array_equal(floats(loaded), floats(A))
    for names, words in [(None, "pass names"), ("B", "no variable 'B'"), ("A0", "expected")]:
        with pytest.raises(ValueError, match=words):
            qla.load_matlab(path, names)


def test_matlab_7_3_keeps_axes_and_precision(tmp_path):
    values = np.arange(96, dtype=np.float32).reshape(4, 2, 3, 4)
    savemat73(tmp_path / "A.mat", {"A": values})
    loaded = qla.load_matlab(tmp_path / "A.mat")
    assert loaded.dtype == np.float32
    assert np.array_equal(loaded, values)
    savemat73(tmp_path / "A.mat", {"x": values[0, ..., 0], "z": values[0, ..., 0].T})
    with pytest.raises(ValueError, match="one shape"):
        qla.load_matlab(tmp_path / "A.mat", [None, "x", None, "z"])


def test_a_damaged_matlab_7_3_file_is_named(tmp_path):
    (tmp_path / "A.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    with pytest.raises(ValueError, match=r"cannot read .* as a MATLAB file"):
        qla.load_matlab(tmp_path / "A.mat")


def test_matrix_market_parts_with_symmetry(tmp_path):
    L = qla.gallery.grid_laplacian((3, 2), rng=0)
    paths = [tmp_path / f"A{p}.mtx" for p in range(4)]
    for p, part in enumerate(L.parts):
        scipy.io.mmwrite(paths[p], part, symmetry="skew-symmetric" if p else "symmetric")
    assert np.array_equal(floats(qla.load_matrix_market(paths)), floats(L))
    with pytest.raises(ValueError, match="four paths"):
        qla.load_matrix_market(paths[0])
