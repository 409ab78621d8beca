"""`cstv experiments`, on tiny pictures."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data, metrics

import cstv
from cstv._paper.experiments import PARTS, measure, tables
from cstv._paper.experiments.run import squared
from cstv.cli import main

pytestmark = pytest.mark.slow

SAMPLE = Path(__file__).with_name("experiments-v1.json")
ASTRONAUT = data.astronaut()[8:500:21, 8:500:21]


def experiments(options=""):
    return main(f"experiments in -o out --size 24 {options}".split())


def read_rows(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def make_pictures(folder):
    (folder / "in").mkdir()
    Image.fromarray(ASTRONAUT).save(folder / "in/a.png")
    Image.fromarray(data.coffee()[::8, ::8]).save(folder / "in/b.JPG")
    (folder / "in/notes.txt").write_text("no picture")


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    make_pictures(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments")
    make_pictures(folder)
    assert main(["experiments", f"{folder}/in", "-o", f"{folder}/out", "--size", "24"]) == 0
    return folder / "out"


def test_every_part_has_a_table_and_a_figure(out):
    report = (out / "tables.md").read_text(encoding="utf-8")
    assert "Means over 2 pictures" in report
    for part in PARTS:
        assert f"({part}.png)" in report
        assert read_rows(out / f"{part}.csv")
        assert np.asarray(Image.open(out / f"{part}.png")).std() > 10


def test_a_row_can_be_reproduced_from_its_weights(out):
    rows = {r["method"]: r for r in read_rows(out / "asymmetric.csv") if r["picture"] == "a.png"}
    sharp, blur = ASTRONAUT / 255, cstv.Blur.preset("paper-asymmetric", "periodic")
    z = blur(sharp) + 0.01 * np.random.default_rng(0).standard_normal(sharp.shape, np.float32)
    weights = {name: float(rows["CSTV"][name]) for name in ("lambda1", "lambda2", "alpha")}
    images = {
        "observed": z,
        "CSTV": cstv.restore(z, blur, **weights, tol=1e-3).image,
        "CTV1": cstv.baseline(z, blur, "ctv1", float(rows["CTV1"]["weight"]), tol=1e-3).image,
    }
    for method, image in images.items():
        psnr = metrics.peak_signal_noise_ratio(sharp, image, data_range=1)
        assert float(rows[method]["psnr"]) == pytest.approx(psnr, abs=0.02)


def test_cstv_is_no_worse_than_the_models_it_contains(out):
    for part in "symmetric", "asymmetric", "noise":
        psnr = {"CSTV": [], "SVTV": [], "CTV2 = MTV": []}
        for row in read_rows(out / f"{part}.csv"):
            psnr.get(row["method"], []).append(float(row["psnr"]))
        assert np.all(psnr["CSTV"] > np.maximum(psnr["SVTV"], psnr["CTV2 = MTV"]) - 0.03)


def test_gmres_and_qgmres_agree_in_all_variants(out):
    rows = read_rows(out / "solvers.csv")
    assert [row["solver"] for row in rows] == ["GMRES", "QGMRES"] * 9
    psnr = np.array([float(row["psnr"]) for row in rows])
    np.testing.assert_allclose(psnr[::2], psnr[1::2], atol=0.05)


def test_the_summary_averages_and_counts_wins():
    scores = {"observed": [(20, 9), (22, 9)], "A": [(25, 3), (29, 3)], "B": [(26, 2), (27, 1)]}
    rows = [
        {"picture": f"p{i}", "method": method, "ssim": 0.5, "mse": 1 / pairs[i][0]}
        | dict(zip(("psnr", "ciede2000"), pairs[i], strict=True))
        for i in range(2)
        for method, pairs in scores.items()
    ]
    rows[1]["converged"] = False
    text = tables.comparison(rows)
    assert "| A | +6.00 | 27.00 | 0.5000 | 3.724e-02 | 3.000 | 1 / 0 / 1 / 0 |" in text
    assert "| p1 | 22.00 | 29.00 | 27.00 |" in text
    assert "p0, A: did not converge" in text


def test_a_grey_picture_is_stretched_to_three_equal_channels():
    picture = squared(np.tile(np.linspace(0, 1, 48), (10, 1)), 24)
    assert (picture.shape, picture.dtype) == ((24, 24, 3), np.float32)
    ramp = np.linspace(0, 1, 48).reshape(24, 2).mean(axis=1)
    np.testing.assert_allclose(picture, np.broadcast_to(ramp[:, None], (24, 24, 3)), atol=5e-3)


def test_a_rerun_measures_only_what_is_missing_or_changed(fresh, capsys):
    def measured(options):
        assert experiments(f"--only timing {options}") == 0
        return "timing a.png" in capsys.readouterr().err

    assert measured("")
    first = Path("out/timing.csv").read_text(encoding="utf-8")
    assert not measured("")
    assert Path("out/timing.csv").read_text(encoding="utf-8") == first
    assert measured("--force")
    Image.fromarray(ASTRONAUT[::-1]).save("in/a.png")
    assert measured("")


def test_a_failed_run_keeps_its_finished_cases(fresh, monkeypatch):
    monkeypatch.setitem(measure.NOISELESS_BLURS, "motion", cstv.Blur(np.ones((99, 99))))
    assert experiments("--only solvers") == 1
    cases = json.loads(Path("out/results.json").read_text())["cases"]
    assert list(cases) == ["solvers a.png Gaussian"]


def test_a_record_of_the_first_version_is_taken_up(fresh, capsys):
    Path("out").mkdir()
    shutil.copy(SAMPLE, "out/results.json")
    assert experiments("--only timing") == 0
    stored = json.loads(SAMPLE.read_text())["cases"]["timing a.png"]["rows"]
    assert float(read_rows("out/timing.csv")[0]["seconds"]) == stored[0]["seconds"]


def test_an_unconverged_row_is_reported(fresh, capsys):
    Path("out").mkdir()
    Path("out/results.json").write_text(SAMPLE.read_text().replace("true", "false", 1))
    assert experiments("--only timing") == 3
    assert "CSTV, exact: did not converge" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "content", "text"),
    [
        ("results.json", '{"format": "cstv-experiments", "version": 2}', "has version 2"),
        ("results.json", "[1, 2]", "not a record"),
        ("results.json", "{", "not a record"),
        ("results.json", SAMPLE.read_text().replace('"size": 24', '"size": 64'), "--size 64"),
        ("tables.md", "mine", "exists already"),
    ],
    ids=["newer", "foreign", "damaged", "other size", "foreign table"],
)
def test_what_is_not_ours_to_continue_is_kept(fresh, capsys, name, content, text):
    Path("out").mkdir()
    Path("out", name).write_text(content)
    assert experiments("--only timing") == 1
    assert text in capsys.readouterr().err
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {name: content}
    assert experiments("--only timing --force") == 0


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("in -o out --size 8", "from 24 to 2048"),
        ("in -o in", "is the input folder"),
        ("nowhere -o out", "nowhere"),
        (". -o out", "holds no file"),
    ],
)
def test_bad_input(fresh, capsys, line, text):
    assert main(["experiments", *line.split()]) == 1
    assert text in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_perfect_restoration_has_no_psnr_to_store_or_draw(fresh):
    Image.new("L", (24, 24)).save("in/a.png")
    assert experiments("--only solvers convergence") == 0
    assert {(row["psnr"], row["mse"]) for row in read_rows("out/solvers.csv")} == {("", "0.0")}
