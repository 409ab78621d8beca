"""Every notebook runs from top to bottom in a fresh kernel, and is stored with its pictures."""

from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def pictures(notebook):
    kinds = (kind for output in outputs(notebook) for kind in output.get("data", {}))
    return sum(kind.startswith("image/") for kind in kinds)


def test_there_are_notebooks():
    assert NOTEBOOKS


@pytest.mark.slow
@each_notebook
def test_it_runs_without_warnings_and_draws_its_stored_pictures(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    stored = pictures(notebook)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    # With no folders to search, the kernel is this interpreter's, not one the user installed.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, km=kernel, timeout=600)
    client.execute(cwd=tmp_path, cleanup_kc=True)
    assert pictures(notebook) == stored > 0
    assert [each.text for each in outputs(notebook) if each.get("name") == "stderr"] == []


@each_notebook
def test_it_is_stored_without_errors_or_warnings(path):
    for output in outputs(nbformat.read(path, as_version=4)):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"


@each_notebook
def test_it_cites_the_paper_and_sets_exercises(path):
    cells = nbformat.read(path, as_version=4).cells
    assert "10.1109/TIP.2025.3533209" in cells[0].source
    assert "## Exercises\n" in cells[-1].source
