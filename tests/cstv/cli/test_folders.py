"""A folder's second run, its count and its index page."""

import base64
import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import cstv

FOLDER = "restore in -o out --blur average:5"


@pytest.fixture(autouse=True)
def folder(pictures):
    Path("in").mkdir()
    shutil.copy("blurred.png", "in/a.png")
    Path("in/b.png").touch()


def mend():
    shutil.copy("blurred.png", "in/b.png")


def test_a_second_run_does_only_what_is_left_and_keeps_the_records(run, monkeypatch):
    line = f"{FOLDER} --json run.json"
    assert "Restored 1 of 2 pictures, 1 failed" in run(line, status=1).out
    (first,), stamp = json.loads(Path("run.json").read_text())["pictures"], Path("out/a.png").stat()
    mend()
    assert "Restored 1 of 2 pictures, 1 skipped" in run(line).out
    monkeypatch.setattr(cstv, "restore", None)
    assert run(line).err == ""
    record = json.loads(Path("run.json").read_text())
    assert record["pictures"][0] == first and record["pictures"][1]["output"].endswith("b.png")
    assert (record["failures"], len(record["skipped"])) == ([], 2)
    assert Path("out/a.png").stat().st_mtime_ns == stamp.st_mtime_ns
    assert len(json.loads(run(f"{FOLDER} --json").out)["skipped"]) == 2


@pytest.mark.parametrize("option", ["--json run.json", "--report trip.html"])
def test_only_its_own_record_is_replaced(run, snapshot, option):
    run(f"{FOLDER} {option}", status=1)
    before = snapshot()
    assert "exists already" in run(f"{FOLDER} {option} -o elsewhere", status=1).err
    assert snapshot() == before
    Path(option.split()[1]).write_text("{}")
    assert "exists already" in run(f"{FOLDER} {option}", status=1).err


def test_an_unconverged_picture_is_not_done(run):
    mend()
    for _ in range(2):
        assert "2 not converged" in run(f"{FOLDER} --maxiter 1", status=3).out
    assert "Restored 2 of 2" in run(FOLDER).out
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.png", "b.png"]


def test_the_index_shows_every_picture_across_runs(run):
    name = "in/<b>&$x #1.png"
    Path("in/a.png").rename(name)
    run(f"{FOLDER} --report trip.html", status=1)
    assert "Failed: is empty" in Path("trip.html").read_text(encoding="utf-8")
    mend()
    run(f"{FOLDER} --report trip.html")
    page = Path("trip.html").read_text(encoding="utf-8")
    assert page.count("undid the named blur") == 2 and "Failed" not in page
    assert '<a href="out/%3Cb%3E%26%24x%20%231.png">&lt;b&gt;&amp;$x #1.png</a>' in page
    shown = [
        Image.open(io.BytesIO(base64.b64decode(s))) for s in re.findall(r'base64,(.*?)"', page)
    ]
    assert len(shown) == 8
    for preview, path in zip(shown, [name, name.replace("in", "out")], strict=False):
        assert abs(np.asarray(preview, float) - np.asarray(Image.open(path))).mean() < 3


def test_a_report_can_be_asked_for_afterwards(run):
    mend()
    run(f"{FOLDER} --depth 16")
    run(f"{FOLDER} --depth 16 --report out/index.html")
    assert Path("out/index.html").read_text(encoding="utf-8").count("done in an earlier run") == 2
    run(f"{FOLDER} --depth 16 --report figures")
    assert np.asarray(Image.open("figures/b-png-report.png")).std() > 30


@pytest.mark.slow
def test_what_is_left_alone_is_counted_apart_and_loses_nothing(run):
    Path("in/b.png").unlink()
    Image.new("RGB", (80, 80), "grey").save("in/a.png")
    Image.new("RGB", (80, 80), "grey").save("in/c.jpg", comment="kept")
    outcome = run("restore in -o out --json")
    assert outcome.err.endswith("Restored 0 of 2 pictures, 2 left alone\n")
    assert "not copied" not in outcome.err
    assert [each["left_alone"] for each in json.loads(outcome.out)["pictures"]] == [True, True]
    assert Path("out/c.jpg").read_bytes() == Path("in/c.jpg").read_bytes()
