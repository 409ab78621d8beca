import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import qla
from qla import runtime
from tests.matlab73 import savemat73

COMPILING = ["compiling", "f", "of", "__main__"]
SOURCES = {
    "far.py": "def scale():\n    return 2\n",
    "constants.py": "OFFSET = 100\n",
    "unused.py": "def other():\n    return 1\n",
    "near.py": """
import far
from numba.extending import intrinsic
from numba import int64

@intrinsic
def factor(_):
    return int64(), lambda context, *_: context.get_constant(int64, far.scale())
""",
    "main.py": """
import logging, sys, near, unused
from constants import OFFSET
from qla.runtime import helper, kernel

@kernel
def f(x):
    return g(x) + OFFSET

@helper
def g(x):
    return x * near.factor()

logging.basicConfig(level="INFO", format="%(message)s", stream=sys.stdout)
print(f(1))
""",
}


def python(*arguments, cwd=None, **variables):
    path = {"PYTHONPATH": str(Path(qla.__file__).parents[1]), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=cwd,
        env=os.environ | path | variables,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


@pytest.fixture
def project(tmp_path):
    for name, text in SOURCES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.slow
def test_a_kernel_is_compiled_again_only_when_what_it_uses_changes(project):
    def run_after(name, old, new):
        (project / name).write_text(SOURCES[name].replace(old, new))
        return python("main.py", cwd=project, NUMBA_CACHE_DIR=str(project / "cache"))

    assert run_after("far.py", "", "") == [*COMPILING, "102"]
    assert run_after("unused.py", "1", "5") == ["102"]
    assert run_after("far.py", "2", "3") == [*COMPILING, "103"]
    assert run_after("constants.py", "100", "200") == [*COMPILING, "203"]
    for file in (project / "cache").rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:-100])
    assert run_after("main.py", "", "") == [*COMPILING, "203"]


def test_a_kernel_runs_without_a_cache_folder(project):
    script = "import numba.core.caching as c; c.CacheImpl._locator_classes = []; import main"
    assert python("-c", script, cwd=project) == ["compiling", "f", "of", "main", "102"]
    assert not list(project.rglob("*.nbc"))


def test_a_helper_refuses_python_even_once_compiled():
    double = runtime.inlined(lambda x: 2 * x)
    assert runtime.kernel(lambda x: double(x) + 1)(3) == 7
    with pytest.raises(TypeError, match="only compiled code"):
        double(3)


def test_threads_and_writes_load_only_the_standard_library():
    script = "import sys; from qla.runtime import atomic_write, in_bands; print(*sys.modules)"
    assert not {"numba", "numpy", "scipy"} & set(python("-c", script))


def test_bands_nest_in_a_thread_that_outlives_the_script():
    script = """
import threading
from qla.runtime import in_bands
def late():
    threading.main_thread().join()
    print(*in_bands(lambda a, b: sum(in_bands(lambda c, d: (b - a) * (d - c), 9, 10**6)), 6, 10**6))
threading.Thread(target=late).start()
"""
    assert python("-c", script, NUMBA_NUM_THREADS="3") == ["18"] * 3


def test_a_failed_write_names_the_file_and_leaves_nothing(tmp_path):
    for path in tmp_path / "missing" / "a", tmp_path:
        with pytest.raises(OSError) as error, runtime.atomic_write(path):
            pass
        assert error.value.filename == str(path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("save", [scipy.io.savemat, savemat73])
def test_matlab_files_of_both_kinds_read_alike(tmp_path, save):
    cube, cell = np.arange(24, dtype="u2").reshape(2, 3, 4), np.empty((1, 2), object)
    cell[0, 0], cell[0, 1] = np.eye(2, 3), np.tri(3, 2)
    variables = {"cube": cube, "mask": cube > 5, "cell": cell, "struct": {"a": np.tri(2, 3)}}
    save(tmp_path / "a.mat", variables | {"sparse": sp.csc_array(np.tri(3, 4))})
    with open(tmp_path / "a.mat", "rb") as file:
        mat = runtime.MatFile(file)
        assert mat.variables == {
            "cube": ((2, 3, 4), "uint16"),
            "mask": ((2, 3, 4), "logical"),
            "cell": ((1, 2), "cell"),
            "struct": ((1, 1), "struct"),
            "sparse": ((3, 4), "sparse"),
        }
        np.testing.assert_array_equal(mat.read("cube"), cube, strict=True)
        np.testing.assert_array_equal(mat.read("mask"), cube > 5, strict=True)
        np.testing.assert_array_equal(mat.read("cell")[0, 1], np.tri(3, 2), strict=True)
        np.testing.assert_array_equal(mat.read("struct")[0, 0]["a"], np.tri(2, 3), strict=True)
        np.testing.assert_array_equal(mat.read("sparse").toarray(), np.tri(3, 4), strict=True)
