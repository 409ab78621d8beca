import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import qla
from tests.qla.mpi.on_ranks.spread import all_raise, comm, is_last, random, spread
from tests.qla.reference import floats

WHOLE = {
    "matrix": qla.gallery.random_sparse((21, 13), density=0.3, rng=0),
    "vector": random(21).astype(np.float32),
    "block": random(21, 2),
    "nothing": qla.csr_array((0, 3)),
}


def once(action):
    comm.barrier()
    if comm.rank == 0:
        action()
    comm.barrier()


@pytest.mark.parametrize("name", WHOLE)
def test_any_number_of_ranks_loads_what_any_saved(name, folder, monkeypatch):
    monkeypatch.setattr("qla.mpi._files._CHUNK", 8)
    whole, group = WHOLE[name], comm.Split(is_last)
    qla.mpi.save("all", spread(whole))
    if is_last:
        qla.mpi.save("one", qla.mpi.load("all", MPI.COMM_SELF))
    comm.barrier()
    for path, readers in ("all", comm), ("all", group), ("one", comm):
        found = qla.mpi.load(path, readers).gather()
        assert found.dtype == whole.dtype and np.array_equal(floats(found), floats(whole))
    assert qla.mpi.load("all").rows == spread(whole).rows
    group.Free()


def test_version_1_opens():
    """Three ranks wrote it, of which the first had no rows."""
    saved = Path(__file__).parents[2] / "data/distributed-v1"
    expected = np.zeros((5, 5, 4))
    expected[range(5), range(4, -1, -1)] = np.arange(20).reshape(5, 4)
    assert np.array_equal(floats(qla.mpi.load(saved / "matrix").gather()), expected)
    assert np.array_equal(floats(qla.mpi.load(saved / "vector").gather()), expected.sum(axis=1))


def test_a_failed_save_leaves_the_old_one_and_a_good_one_leaves_no_litter(folder, monkeypatch):
    x = spread(WHOLE["block"])
    qla.mpi.save("x", x)
    before = sorted(Path("x").iterdir())

    def full_disk(*_):
        raise OSError("no space left")

    with monkeypatch.context() as patch, all_raise(OSError, "no space left"):
        if is_last:
            patch.setattr(np, "save", full_disk)
        qla.mpi.save("x", 2 * x)
    assert sorted(Path("x").iterdir()) == before
    assert qla.norm(qla.mpi.load("x") - x) == 0
    qla.mpi.save("x", 2 * x)
    assert len(list(Path("x").iterdir())) == len(before)


def test_damage_is_named(folder):
    qla.mpi.save("A", spread(WHOLE["matrix"]))
    index = json.loads(Path("A/index.json").read_text())
    part = Path("A", index["parts"][-1]["file"])
    data = bytearray(part.read_bytes())
    data[300] ^= 1
    once(lambda: part.write_bytes(data))
    with all_raise(ValueError, part.name):
        qla.mpi.load("A")
    once(part.unlink)
    with all_raise(FileNotFoundError, part.name):
        qla.mpi.load("A")
    once(lambda: Path("A/index.json").write_text(json.dumps(index | {"qla_mpi_version": 2})))
    with all_raise(ValueError, "newer"):
        qla.mpi.load("A")
    once(lambda: Path("A/index.json").write_text("{}"))
    with all_raise(FileExistsError, "not written by qla"):
        qla.mpi.save("A", spread(WHOLE["matrix"]))
    once(lambda: shutil.rmtree("A"))
    with all_raise(FileNotFoundError, "index.json"):
        qla.mpi.load("A")
