import json
import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from skimage.metrics import peak_signal_noise_ratio

import cstv

RESTORE = "restore blurred.png --blur average:5"
FIXED = "--lambda1 1e-3 --lambda2 2e-4 --alpha 0.3"
SAMPLES = Path(__file__).parent


def load(name):
    return np.array(Image.open(name))


def psnr(name):
    return peak_signal_noise_ratio(load("sharp.png"), load(name)[..., :3])


def library_result(picture, **options):
    return cstv.restore(picture, cstv.Blur(cstv.kernels.average(5), boundary="unknown"), **options)


def assert_restored(name, picture, **options):
    expected = 255 * library_result(picture, **options).image.clip(0, 1)
    np.testing.assert_allclose(load(name), expected, atol=0.501)


def layout(record):
    """The names and types in a JSON value."""
    if isinstance(record, dict):
        return {key: layout(value) for key, value in record.items()}
    return [layout(record[0])] if isinstance(record, list) and record else type(record)


def test_one_command_with_nothing_to_tune(run):
    outcome = run(RESTORE)
    assert_restored("blurred-restored.png", load("blurred.png"))
    assert outcome.out.startswith("Wrote blurred-restored.png") and outcome.out.count("\n") == 1
    assert "undid the named blur" in outcome.out and "lambda" not in outcome.out
    assert outcome.err == ""


def test_json_holds_what_the_library_chose(run):
    record = json.loads(run(f"{RESTORE} -o out.npy --json").out)
    expected = library_result(load("blurred.png"))
    np.testing.assert_allclose(np.load("out.npy"), expected.image, atol=1e-5)
    for name in "noise", "lambda1", "lambda2", "alpha", "iterations":
        assert record[name] == pytest.approx(getattr(expected, name))


def test_every_option_reaches_the_library(run, monkeypatch):
    calls, restore = [], cstv.restore

    def spy(z, blur, **options):
        calls.append((blur, options))
        return restore(z, blur, lambda1=1e-3, lambda2=2e-4, alpha=0.3)

    monkeypatch.setattr(cstv, "restore", spy)
    run(
        f"{RESTORE} {FIXED} --weights 1,0,0,0,1,0,0,.5,.5 --boundary zero --noise .02 --strength 2"
        " --p 1.5 --tol 1e-3 --maxiter 77 --tile 0 --method splitting --alpha1 3 --alpha2 4"
        " --border zero --solver qcg"
    )
    ((blur, options),) = calls
    assert (blur.boundary, blur.weights[2].tolist()) == ("zero", [0, 0.5, 0.5])
    assert options == {
        "lambda1": 1e-3,
        "lambda2": 2e-4,
        "alpha": 0.3,
        "noise": 0.02,
        "strength": 2,
        "p": 1.5,
        "tol": 1e-3,
        "maxiter": 77,
        "tile": 0,
        "mask": None,
        "callback": None,
        "method": cstv.Splitting(alpha1=3, alpha2=4, border="zero", solver="qcg"),
    }


def test_denoising(run):
    run("degrade sharp.png -o noisy.png --blur none --noise 0.05")
    run("restore noisy.png -o out.png --blur none")
    assert psnr("out.png") > psnr("noisy.png") + 4


def test_depth_alpha_profile_and_orientation_survive(run):
    run(f"{RESTORE} -o clean.png")
    alpha = np.arange(80 * 96, dtype=np.uint16).reshape(80, 96)
    stored = np.rot90(np.dstack([load("blurred.png") * np.uint16(257), alpha]))
    profile = imagecodecs.cms_profile("adobergb")
    tifffile.imwrite("Foto ü.TIF", stored, iccprofile=profile, extratags=[(274, "H", 1, 6)])
    assert cstv.cli.main(["restore", "Foto ü.TIF", "-o", "out.png", "--blur", "average:5"]) == 0
    result = imagecodecs.png_decode(Path("out.png").read_bytes())
    np.testing.assert_allclose(result[..., :3] / 257, load("clean.png"), atol=0.51)
    np.testing.assert_array_equal(result[..., 3], alpha, strict=True)
    with Image.open("out.png") as image:
        assert image.info["icc_profile"] == profile


def test_grey_stays_grey(run):
    Image.fromarray(load("blurred.png")[..., 1]).save("blurred.png")
    run(f"{RESTORE} -o out.png --report")
    assert_restored("out.png", load("blurred.png"))


def test_blur_in_linear_light_is_found_and_can_be_overridden(run):
    light = ndimage.uniform_filter((load("sharp.png") / 255) ** 2.2, (5, 5, 1))
    profile = imagecodecs.cms_profile("adobergb")
    Image.fromarray(np.rint(255 * light ** (1 / 2.2)).astype(np.uint8)).save(
        "blurred.png", icc_profile=profile
    )
    run(f"{RESTORE} -o plain.png --no-linear")
    run(f"{RESTORE} -o linear.png --linear")
    assert "linear light" in run(f"{RESTORE} -o found.png").out
    np.testing.assert_array_equal(load("found.png"), load("linear.png"))
    assert psnr("linear.png") > psnr("plain.png") + 3


@pytest.mark.parametrize(
    "flags", ["--mask valid.png", "--mask holes.png --invert-mask", "--saturated"]
)
def test_marked_pixels_are_filled_in(run, flags):
    holes = np.random.default_rng(0).random((80, 96)) < 0.1
    Image.fromarray(holes).save("holes.png")
    Image.fromarray(~holes).save("valid.png")
    before = psnr("blurred.png")
    Image.fromarray(np.where(holes[..., None], 255, load("blurred.png"))).save("blurred.png")
    record = json.loads(run(f"{RESTORE} -o out.png {flags} --json").out)
    assert record["masked"] == pytest.approx(holes.mean(), abs=0.005)
    assert psnr("out.png") > before + 3


def test_nan_is_allowed_only_under_the_mask(run):
    values = load("blurred.png") / 255
    values[5, 6] = np.nan
    np.save("in.npy", values)
    np.save("right.npy", np.isfinite(values))
    np.save("wrong.npy", np.isfinite(values)[::-1])
    line = "restore in.npy -o out.png --depth 8 --blur average:5 --mask"
    assert "does not cover" in run(f"{line} wrong.npy", status=1).err
    run(f"{line} right.npy")
    assert_restored("out.png", values, mask=np.isfinite(values))


def test_an_unconverged_result_is_loud(run):
    outcome = run(f"{RESTORE} {FIXED} -o out.png --maxiter 2 --json out.json", status=3)
    assert "NOT CONVERGED" in outcome.err
    assert json.loads(Path("out.json").read_text())["converged"] is False
    assert load("out.png").shape == (80, 96, 3)


def test_report_and_json_version_1(run):
    run(f"{RESTORE} -o out.png --report --json out.json")
    assert load("out-report.png").std() > 30
    record = json.loads(Path("out.json").read_text())
    sample = json.loads((SAMPLES / "restore-v1.json").read_text())
    assert layout(sample).items() <= layout(record).items()
    assert (record["format"], record["version"]) == (sample["format"], sample["version"])


def test_a_folder_goes_on_past_bad_files(run):
    Path("in").mkdir()
    for name in "a.png", "c.PNG", ".hidden.png", "notes.txt":
        shutil.copy("blurred.png", Path("in", name))
    Path("in/b.png").write_bytes(Path("blurred.png").read_bytes()[:999])
    Image.fromarray(load("blurred.png")[:3]).save("in/d.tif")
    outcome = run("restore in -o out --blur average:5 --json", status=1)
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.png", "c.PNG"]
    assert_restored("out/c.PNG", load("blurred.png"))
    record = json.loads(outcome.out)
    assert [Path(failure["input"]).name for failure in record["failures"]] == ["b.png", "d.tif"]
    assert "b.png: is damaged" in outcome.err and "d.tif: the kernel" in outcome.err
    assert "notes.txt" in outcome.err
    sample = json.loads((SAMPLES / "restore-v1.json").read_text())
    assert list(record) == ["format", "version", "pictures", "failures"]
    assert set(sample) - set(record["pictures"][0]) == {"format", "version"}


def test_a_folder_never_gives_two_pictures_one_output(run):
    Path("in").mkdir()
    shutil.copy("blurred.png", "in/a.png")
    Image.fromarray(load("sharp.png")).save("in/a.tif")
    outcome = run("restore in --blur average:5 --format bmp --force", status=1)
    assert "already that of a.png" in outcome.err
    assert_restored("in-restored/a.bmp", load("blurred.png"))
