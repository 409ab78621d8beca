"""Blind restoration, estimate, and the options that go with them."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from benchmarks.camera import Camera, photograph, shake
from benchmarks.photographs import aligned_psnr
from cstv import kernels
from tests.cstv import scenes
from tests.cstv.test_local import DEEP

pytestmark = pytest.mark.slow

SHARP = scenes.photograph()[20:250, 120:350]


def write(name, kernel):
    """Save a blurred picture, and return the function that gives a file's gain on it."""
    truth, file = photograph(SHARP, kernel, Camera())
    file.save(name)

    def score(path):
        return aligned_psnr(truth, np.asarray(Image.open(path)) / 255)

    return lambda path: score(path) - score(name)


def test_one_command_restores_reports_and_records(run):
    gain = write("shaky.png", shake(15, 1))
    said = run("restore shaky.png --report page.html --json run.json").out
    record = json.loads(Path("run.json").read_text())
    assert gain("shaky-restored.png") > 4
    assert record["blur"] is None and record["findings"]["confidence"] > 0.8
    assert record["findings"]["estimate"] in said
    assert record["findings"]["estimate"] in Path("page.html").read_text(encoding="utf-8")


def test_what_estimate_saves_restores_as_the_search_does(run):
    gain = write("shaky.png", shake(15, 1))
    advice = run("estimate shaky.png").out.split("Restore with: ")[1]
    run(f"restore shaky.png -o named.png {advice}")
    run("restore shaky.png -o blind.png --no-network")
    assert gain("named.png") == pytest.approx(gain("blind.png"), abs=0.01)
    assert gain("named.png") > 4


def test_in_a_folder_each_picture_has_its_own_fate(run):
    Path("in").mkdir()
    gain = write("in/soft.png", kernels.disk(3))
    write("in/sharp.png", np.ones((1, 1)))
    Image.open("sharp.png").crop((0, 0, 40, 40)).save("in/tiny.png")
    outcome = run("restore in -o out --blur defocus", status=1)
    assert gain("out/soft.png") > 3
    np.testing.assert_array_equal(Image.open("out/sharp.png"), Image.open("in/sharp.png"))
    assert "left as it was" in outcome.out and "too small to find its blur" in outcome.err


def test_refine_and_the_patch_prior_each_gain(run):
    gain = write("soft.png", kernels.disk(4))
    run("restore soft.png -o guess.png --blur disk:3.2")
    run("restore soft.png -o refined.png --blur disk:3.2 --refine")
    run("restore soft.png -o patches.png --blur disk:3.2 --refine --prior patches")
    assert gain("patches.png") > gain("refined.png") > gain("guess.png") + 2


def test_a_jpeg_that_is_left_alone_is_copied_and_told_what_to_try(run):
    Image.fromarray(np.uint8(255 * SHARP)).save("crisp.jpg", quality=90)
    said = run("restore crisp.jpg").out
    assert Path("crisp-restored.jpg").read_bytes() == Path("crisp.jpg").read_bytes()
    assert "looks sharp" in said and "--anyway" in said and said.count("\n") == 1
    run("restore crisp.jpg -o forced.png --anyway")
    assert not np.array_equal(Image.open("forced.png"), Image.open("crisp.jpg"))


def test_each_command_in_the_report_gives_its_candidate(run):
    write("shaky.png", shake(15, 1))
    ranking = json.loads(run("restore shaky.png --strength 2 --report page.html --json").out)[
        "candidates"
    ]
    commands = re.findall("<code>cstv (.*?)</code>", Path("page.html").read_text(encoding="utf-8"))
    assert len(commands) == min(len(ranking), 5) - 1
    record = json.loads(run(html.unescape(commands[0]) + " --json").out)
    assert record["findings"]["estimate"] == ranking[1]["description"]
    assert record["findings"]["predicted_gain"] == ranking[1]["gain"]
    assert (record["strength"], record["output"]) == (2, "shaky-restored-2.png")
    assert "no candidate 99" in run("restore shaky.png -o x.png --candidate 99", status=1).err
    assert (
        "for blind deconvolution"
        in run("restore shaky.png -o x.png --blur disk:2 --anyway", status=1).err
    )


def test_estimate_has_nothing_to_do_for_a_named_blur(run):
    assert "--refine" in run("estimate blurred.png --blur disk:3", status=1).err
    assert not Path("blurred-blur.toml").exists()


def test_a_picture_that_is_sharp_in_part_is_told_of_depth_and_region(run):
    Image.fromarray(np.uint8(255 * DEEP)).save("deep.png")
    said = run("restore deep.png").out
    assert "--blur depth" in said and "--region" in said
    said = run("restore deep.png -o all.png --blur depth --json all.json --report all.html").out
    record = json.loads(Path("all.json").read_text())
    assert "neural network" in said and record["findings"]["network"] and not record["left_alone"]
    assert "neural network" in Path("all.html").read_text(encoding="utf-8")

    record = json.loads(run("restore deep.png -o part.png --region 0,50,120,150 --json").out)
    changed = (np.asarray(Image.open("part.png")) != Image.open("deep.png")).any(axis=2)
    assert record["region"] == [0, 50, 120, 150]
    assert changed[50:200, :120].sum() == changed.sum() > 9000


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--region 1,2,3", 2, "X,Y,W,H"),
        ("--region 1,2,0,4", 2, "at least 1"),
        ("--region 1,2,a,4", 2, "not a number"),
        ("--region 1,2,3000,4", 1, "but the picture is"),
        ("--blur depth --no-network", 1, "only the network"),
    ],
)
def test_a_bad_local_request_names_its_cause(run, options, status, cause):
    write("soft.png", kernels.disk(2))
    assert cause in run(f"restore soft.png {options}", status=status).err
    assert not Path("soft-restored.png").exists()
