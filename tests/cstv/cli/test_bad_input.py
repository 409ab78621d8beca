"""Bad input gets one line that names the cause, before any solve, and changes no file."""

from pathlib import Path

import numpy as np
import pytest

import cstv

RESTORE = "restore blurred.png --blur disk:2"


@pytest.fixture(autouse=True)
def bad_files(pictures, monkeypatch):
    monkeypatch.setattr(cstv, "restore", lambda *_, **__: pytest.fail("the solver started"))
    Path("text.png").write_text("no picture")
    Path("empty").mkdir()
    Path("lens.toml").write_text('version = 1\nkernel = "psf.npy"')
    Path("grid.toml").write_text(
        "version = 2\ngrid = [1, 2]" + '\n[[cells]]\nkernel = "disk:1"' * 2
    )
    for depth in 40, 3000:
        Path(f"deep{depth}.toml").write_text(f"version = 1\nkernel = {'[' * depth}1{']' * depth}")
    Path("huge.toml").write_text(f"version = 1\nkernel = [[1{'0' * 400}]]")
    np.save("psf.npy", np.ones((3, 3)))
    np.save("zero.npy", np.zeros((3, 3)))
    np.save("nan.npy", np.full((20, 20, 3), np.nan))
    np.save("stack.npy", np.zeros((2, 20, 20, 3)))


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("sharpen a.png", 2, "invalid choice"),
        ("degrade sharp.png -o a.png", 2, "--blur"),
        ("restore blurred.png --boundary zero", 1, "needs a named --blur"),
        (f"{RESTORE} --lambda1 -1e-3", 2, "--lambda1: must be a finite number at least 0"),
        (f"{RESTORE} --noise nan", 2, "--noise: must be a finite"),
        (f"{RESTORE} --p 0.5", 2, "at least 1"),
        (f"{RESTORE} --maxiter 1.5", 2, "whole number"),
        (f"{RESTORE} --tol small", 2, "'small' is not a number"),
        (f"{RESTORE} --alpha1 1", 1, "needs --method splitting"),
        (f"{RESTORE} --invert-mask", 1, "needs --mask"),
        (f"{RESTORE} --format png", 1, "for a folder"),
        (f"{RESTORE} --weights -1,0,0,0,1,0,0,0,1", 1, "negative"),
        (f"{RESTORE} --mask psf.npy", 1, "is 96x80 but the mask 3x3"),
        (f"{RESTORE} -o sharp.png", 1, "--force"),
        (f"{RESTORE} -o blurred.png --force", 1, "is an input"),
        (f"{RESTORE} --json blurred.png --force", 1, "is an input"),
        (f"{RESTORE} --mask sharp.png --report sharp.png --force", 1, "is an input"),
        ("restore blurred.png --blur lens.toml -o psf.npy --force", 1, "is an input"),
        (f"{RESTORE} -o a.png --report a.png", 1, "two outputs"),
        (f"{RESTORE} -o nowhere/a.png", 1, "no folder nowhere"),
        (f"{RESTORE} --json nowhere/a.json", 1, "no folder nowhere"),
        (f"{RESTORE} -o empty", 1, "is a folder"),
        (f"{RESTORE} -o a.xyz", 1, "must end in"),
        (f"{RESTORE} --report a.xyz", 1, "must end in"),
        (f"{RESTORE} -o a.jpg --depth 16", 1, "cannot hold"),
        ("restore gone.png --blur disk:2", 1, "gone.png: No such file"),
        ("restore text.png --blur disk:2", 1, "text.png: is not a PNG"),
        ("restore nan.npy --blur disk:2", 1, "NaN"),
        ("restore stack.npy --blur disk:2", 1, "shape (2, 20, 20, 3)"),
        ("restore blurred.png --blur zero.npy", 1, "all zero"),
        ("restore blurred.png --blur disk:60", 1, "larger than the picture"),
        ("restore blurred.png --blur blurry", 1, "gaussian:SIZE,SIGMA"),
        ("restore blurred.png --blur gone.toml", 1, "gone.toml: No such file"),
        ("restore blurred.png --blur deep40.toml", 1, "must be rows of numbers"),
        ("restore blurred.png --blur deep3000.toml", 1, "deep3000.toml: nests its brackets"),
        ("restore blurred.png --blur huge.toml", 1, "huge.toml: int too large"),
        ("restore blurred.png --blur grid.toml --refine", 1, "--refine needs one blur"),
        ("estimate blurred.png --blur grid.toml --refine", 1, "--refine needs one blur"),
        ("lsurface sharp.png blurred.png --blur grid.toml", 1, "grid.toml is a grid"),
        ("restore . -o out --report a.pdf", 1, "an .html page, or a folder"),
        ("restore empty --blur disk:2", 1, "holds no file"),
        ("restore . -o . --blur disk:2 --force", 1, "is the input folder"),
        ("restore . -o a.png --blur disk:2", 1, "needs an output folder"),
        ("degrade sharp.png -o sharp.png --blur disk:2 --force", 1, "is an input"),
        ("degrade sharp.png -o a.png --blur disk:60", 1, "larger than the picture"),
        ("compare sharp.png psf.npy", 1, "sizes differ"),
        ("calibrate sharp.png blurred.png -o a.txt", 1, ".toml"),
        ("calibrate sharp.png blurred.png -o lens.toml", 1, "--force"),
        ("demo -o nowhere/a.png", 1, "no folder"),
    ],
)
def test_bad_input(run, snapshot, line, status, cause):
    before = snapshot()
    outcome = run(line, status)
    assert cause in outcome.err
    assert (outcome.err.count("\n"), outcome.out) == (1, "")
    assert snapshot() == before


def test_an_unforeseen_error_is_one_line_too(run, monkeypatch):
    monkeypatch.setattr(cstv, "restore", lambda *_, **__: {}["key"])
    (line,) = run(RESTORE, status=1).err.splitlines()
    assert "unexpected KeyError" in line and "-X dev" in line
