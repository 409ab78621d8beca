"""What is shipped, and what importing it costs."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import cstv
import qla

ROOT = Path(__file__).parent.parent


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.slow
def test_the_wheel_is_complete(tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert (tmp_path / f"site/qla_cstv-{cstv.__version__}.dist-info").is_dir()
    assert cstv.__version__ == qla.__version__
    assert (tmp_path / "site/cstv/data/astronaut.png").is_file()
    load_all = "import cstv, qla, verification; from cstv import *; from qla import *"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    origin = python("-c", f"{load_all}; print(cstv.__file__)", cwd=tmp_path, env=environment)
    assert Path(origin.strip()).is_relative_to(tmp_path)


def test_qla_loads_no_imaging_library():
    loaded = python("-c", "from qla import *; import sys; print(*sys.modules)").split()
    assert not {"PIL", "skimage", "matplotlib", "tifffile", "sympy", "cstv"} & set(loaded)


def test_cstv_uses_only_the_public_names_of_qla():
    source = "".join(p.read_text(encoding="utf-8") for p in Path(cstv.__path__[0]).rglob("*.py"))
    used = set(re.findall(r"\bqla\.(\w+)", source))
    assert used
    assert used <= set(qla.__all__)


@pytest.mark.slow
def test_any_module_can_be_imported_first():
    forget_and_import = """
import importlib, pkgutil, sys
for package in "qla", "cstv":
    path = importlib.import_module(package).__path__
    for found in list(pkgutil.walk_packages(path, package + ".")):
        if not found.name.endswith("__main__"):
            for name in [name for name in sys.modules if name.startswith(package + ".")]:
                del sys.modules[name]
            del sys.modules[package]
            print(importlib.import_module(found.name).__name__)
"""
    assert {"cstv._sensor.noise", "qla._krylov.cg"} <= set(python("-c", forget_and_import).split())
