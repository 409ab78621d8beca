"""demo, degrade, compare and calibrate."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

from cstv import Blur
from cstv._files.blur import load_blur
from cstv.cli import _degrade


def load(name):
    return np.asarray(Image.open(name)) / 255


@pytest.mark.slow
def test_the_demo_gains_and_replaces_only_its_own_figure(run):
    said = run("demo").out
    before, after = map(float, re.findall(r"([\d.]+) dB", said))
    assert "found shake" in said
    assert after > before + 5.5
    assert load("cstv-demo.png").std() > 0.1
    run("demo")
    assert "--force" in run("demo -o sharp.png", status=1).err


@pytest.mark.parametrize(
    ("flag", "mode"),
    [("", "reflect"), ("--boundary periodic", "wrap"), ("--boundary zero", "constant")],
)
def test_degrade_blurs_as_scipy_does(run, monkeypatch, flag, mode):
    monkeypatch.setattr(_degrade, "_BAND_ROWS", 30)
    np.savetxt("k.csv", kernel := np.array([[0, 0.1, 0], [0, 0.5, 0.4]]), delimiter=",")
    run(f"degrade sharp.png -o out.npy --blur k.csv {flag}")
    expected = ndimage.convolve(load("sharp.png"), kernel[..., None], mode=mode)
    np.testing.assert_allclose(np.load("out.npy"), expected, atol=1e-5)


def test_degrade_adds_seeded_noise(run):
    run("degrade sharp.png -o out.npy --blur none --noise 0.03 --seed 7")
    noise = 0.03 * np.random.default_rng(7).standard_normal((80, 96, 3))
    np.testing.assert_allclose(np.load("out.npy"), load("sharp.png") + noise, atol=1e-5)


def test_degrade_in_linear_light(run):
    Image.fromarray(np.indices((8, 8))[1] % 2 == 0).save("stripes.png")
    run("degrade stripes.png -o out.png --blur average:2 --boundary periodic --linear")
    assert np.unique(Image.open("out.png")).tolist() == [188]  # sRGB for half the light


def test_an_unknown_boundary_crops_alpha_with_the_picture(run):
    rgba = np.asarray(Image.open("sharp.png"))[..., [0, 1, 2, 0]]
    Image.fromarray(rgba).save("in.png")
    run("degrade in.png -o out.png --blur motion:5,0 --boundary unknown")
    np.testing.assert_array_equal(np.asarray(Image.open("out.png"))[..., 3], rgba[:, 2:-2, 3])


@pytest.mark.parametrize(("blur", "mode"), [("paper-symmetric", "L"), ("paper-asymmetric", "RGB")])
def test_grey_gains_colour_only_from_the_blur(run, blur, mode):
    Image.open("sharp.png").convert("L").save("grey.png")
    run(f"degrade grey.png -o out.png --blur {blur}")
    with Image.open("out.png") as image:
        assert image.mode == mode
    assert 15 < json.loads(run("compare grey.png out.png --json").out)["psnr"] < 30


def test_compare(run):
    expected = peak_signal_noise_ratio(load("sharp.png"), load("blurred.png"))
    assert f"PSNR {expected:.2f} dB, SSIM 0." in run("compare sharp.png blurred.png").out
    record = json.loads(run("compare sharp.png blurred.png --json").out)
    assert record["psnr"] == pytest.approx(expected)


def test_compare_json_version_1_is_strict_for_identical_pictures(run):
    text = run("compare sharp.png sharp.png --json").out
    sample = Path(__file__).with_name("compare-v1.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail) == json.loads(sample)


def test_a_calibrated_file_restores_another_picture_as_the_true_blur_does(run):
    Image.fromarray(data.chelsea()).save("cat.png")
    for name in "cat", "sharp":
        run(f"degrade {name}.png -o {name}-blurred.png --blur paper-asymmetric --noise 0.01")
    assert "9x21 kernels" in run("calibrate cat.png cat-blurred.png -o blur.toml").out
    weights = Blur.preset("paper-asymmetric").weights
    np.testing.assert_allclose(load_blur("blur.toml").weights, weights, atol=0.005)
    scores = []
    for blur in "paper-asymmetric", "blur.toml":
        run(f"restore sharp-blurred.png -o out.png --force --blur {blur} --boundary reflect")
        scores.append(peak_signal_noise_ratio(load("sharp.png"), load("out.png")))
    assert scores[1] > scores[0] - 0.3


def test_calibrate_takes_a_size_as_width_by_height(run):
    run("calibrate sharp.png blurred.png -o blur.toml --size 7x5")
    assert load_blur("blur.toml").stencil.shape == (3, 3, 5, 7)


def test_a_picture_that_shrinks_says_so_in_its_exif(run):
    exif = Image.Exif()
    exif[0x8769] = {0xA002: 96, 0xA003: 80}
    Image.open("sharp.png").save("a.png", exif=exif)
    run("degrade a.png -o b.png --blur average:5 --boundary unknown")
    assert Image.open("b.png").getexif().get_ifd(0x8769) == {0xA002: 92, 0xA003: 76}
