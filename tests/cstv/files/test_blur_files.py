from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat

from cstv import Blur, kernels
from cstv._files.blur import find_blur, load_blur, save_blur
from cstv._files.kernels import read_weights

SAMPLE = Path(__file__).with_name("blur-v1.toml")
COUNTS = np.array([[0, 10, 5], [20, 50, 15]], np.uint8)
KERNEL = COUNTS / 100


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_kernel(source, expected=KERNEL):
    np.testing.assert_allclose(load_blur(source).stencil, Blur(expected).stencil)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("gaussian:5,1.5", kernels.gaussian(5, 1.5)),
        ("Motion: 9, -30", kernels.motion(9, -30)),
        ("disk:2.5", kernels.disk(2.5)),
        ("average:4", kernels.average(4)),
        ("none", [[1.0]]),
    ],
)
def test_names(source, expected):
    assert_kernel(source, expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_version_1_sample(encoding):
    Path("a.TOML").write_text(SAMPLE.read_text("utf-8"), encoding, newline="\r\n")
    expected = np.zeros((3, 3, 3, 3))
    expected[0, 0], expected[1, 1], expected[2, 2, 1, 1] = 1 / 9, 0.75 / 9, 1
    expected[1, 0, 1] = 1 / 16, 1 / 16, 1 / 8
    np.testing.assert_allclose(load_blur("a.TOML").stencil, expected)


def test_saving_is_exact_and_replaces_only_by_force():
    rng = np.random.default_rng(0)
    nine = [[rng.standard_normal((i + 1, j + 2)) * 1e-7 for j in range(3)] for i in range(3)]
    blur = Blur(nine, rng.random((3, 3)))
    save_blur("a.toml", Blur.preset("paper-symmetric"))
    with pytest.raises(FileExistsError):
        save_blur("a.toml", blur)
    save_blur("a.toml", blur, force=True)
    loaded = load_blur("a.toml", boundary="zero")
    np.testing.assert_array_equal(loaded.stencil, blur.stencil)
    assert loaded.boundary == "zero"


@pytest.mark.parametrize(("found", "version"), [(False, 1), (True, 2)])
def test_a_found_blur_stays_one(found, version):
    save_blur("a.toml", Blur(KERNEL, found=found))
    assert f"version = {version}" in Path("a.toml").read_text()
    assert load_blur("a.toml", boundary="unknown").found == found


def test_a_blur_file_finds_kernel_files_beside_itself():
    Path("lens").mkdir()
    np.save("lens/psf.npy", COUNTS)
    Path("lens/a.toml").write_text('version = 1\nkernel = "psf.npy"')
    assert_kernel("lens/a.toml")
    assert set(find_blur("lens/a.toml", None, "zero")[1]) == set(Path("lens").iterdir())


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("k.png", Image.fromarray(COUNTS).save),
        ("k.png", Image.fromarray(COUNTS * np.uint16(500)).save),
        ("k.bmp", Image.fromarray(COUNTS).convert("RGB").save),
        ("k.png", Image.fromarray(np.dstack([COUNTS | 255, COUNTS])).save),
        ("k.tif", Image.fromarray(np.float32(COUNTS)).save),
        ("k.npy", lambda name: np.save(name, COUNTS.astype(int))),
        ("k.mat", lambda name: savemat(name, {"PSF": KERNEL})),
        ("k.mat", lambda name: savemat(name, {"PSF": KERNEL}, format="4")),
        ("k.txt", lambda name: np.savetxt(name, KERNEL, header="measured")),
    ],
)
def test_kernel_files(name, write):
    write(name)
    assert_kernel(name)


def test_a_colour_kernel_blurs_each_channel_by_its_own():
    own = [KERNEL, KERNEL[::-1], KERNEL[:, ::-1]]
    np.save("k.npy", np.dstack(own) * [1, 2, 3])
    np.testing.assert_allclose(load_blur("k.npy").stencil, np.eye(3)[..., None, None] * own)


@pytest.mark.parametrize(
    "text",
    [
        "0,10,5\n20,50,15",
        "0, 0.1, 0.05\r\n0.2, 0.5, 0.15\r\n\r\n",
        "0;0,1;0,05\r0,2;0,5;0,15\r",
        "0\t0,1\t0,05\n0,2\t0,5\t0,15",
        "0 0,1 0,05\n0,2 0,5 0,15",
        '"0","0,1","0,05"\n"0,2","0,5","0,15"',
        "sep=;\nLens 2, f/8\n;;;\n;0;10;5;\n;20;50;15;\n;;;",
        "left,middle,right\n0,10%,5%\n20%,50%,15%",
        "% from MATLAB\n   0  1.0e-01  5E-2;\n  .2  1/2  +0.15;  # last",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_tables_as_people_save_them(text, encoding):
    Path("k.csv").write_bytes(text.encode(encoding))
    assert_kernel("k.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,1\n2,4", "line 2 has 2 values but line 1 has 3"),
        ("1,2,1\n2,,2", "line 2, column 2: the cell is empty"),
        ("1,2,l\n2,4,2", "line 1, column 3: 'l' is not a number"),
        ("O.1 0.2\n0.3 0.4", "line 1, column 1: 'O.1' is not a number"),
        ("nan,nan\n1,1", "'nan' is not a number"),
        ("0,25\n0,5\n0,25", "one number or two"),
        ("500;1,000;500", "decimals or thousands"),
        ("0,1,2\n0.1,0.2,0.1", "like labels"),
        ("500;1.250;500", "decimals or thousands"),
        ("#DIV/0!,2\n1,1", "'#DIV/0!' is not a number"),
        ("about 1,2\n1,1", "'about 1' is not a number"),
        ("0,0\n0.0,0", "all zero"),
        ("1,-1", "sums to 0"),
        ("hello", "no table"),
        ("\0\1\2", "not text"),
    ],
)
def test_bad_tables_name_the_cause(text, cause):
    Path("k.csv").write_text(text)
    with pytest.raises(ValueError, match=f"k.csv: .*{cause}"):
        load_blur("k.csv")


def test_a_dark_kernel_on_white_is_refused():
    Image.fromarray(255 - np.pad(5 * COUNTS, 3)).save("k.png")
    with pytest.raises(ValueError, match="invert it"):
        load_blur("k.png")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('kernel = "disk:2"', "version = 1"),
        ("version = 4\nshiny = 1", "version 4.*upgrade"),
        ("version = 1\nkernel = disk:2", "not valid TOML.*line 2"),
        ('version = 1\nkernal = "disk:2"', "'kernal' is no key"),
        ("version = 1", "no kernel for red_from_red"),
        ("version = 1\nkernel = [[1, 2], [3]]", "all of one length"),
        ("version = 1\nkernel = [[1, nan]]", "NaN"),
        ("version = 1\nkernel = [[0]]", "all zero"),
        ('version = 1\nkernel = "gone.png"', "neither a file"),
        ('version = 1\nkernel = "none"\nweights = [1, 2]', "three rows of three"),
        ('version = 1\nkernel = "none"\nweights = [[1,0,0],[0,1,0],[0,-1,1]]', "negative"),
        ('version = 2\nkernel = "none"\nfound = "no"', "found must be true or false"),
        ("version = 1\n[kernels]\nweights = 1", "move it above"),
        ('version = 1\nkernel = "none"\nkernels.red_from_blue = "disk:2"', "needs weights"),
    ],
)
def test_bad_blur_files_name_the_cause(text, cause):
    Path("a.toml").write_text(text)
    with pytest.raises(ValueError, match=f"a.toml: .*{cause}"):
        load_blur("a.toml")


@pytest.mark.parametrize(
    ("source", "cause"),
    [("gaussian:5", "gaussian:SIZE,SIGMA"), ("disk:-1", "above 0"), ("gauss:5,5", "neither")],
)
def test_bad_names(source, cause):
    with pytest.raises((ValueError, OSError), match=cause):
        load_blur(source)


def test_weights_go_with_one_kernel():
    Path("w.csv").write_text("0.7,0.15,0.15\n0.15,0.7,0.15\n0.15,0.15,0.7")
    for text in "w.csv", "[.7 .15 .15; .15 .7 .15; .15 .15 .7]":
        blur = load_blur("gaussian:5,5", weights=read_weights(text))
        np.testing.assert_allclose(blur.stencil, Blur.preset("paper-symmetric").stencil)
    with pytest.raises(ValueError, match="nine numbers"):
        read_weights("1,2,3")
    with pytest.raises(ValueError, match="single kernel"):
        load_blur("paper-symmetric", weights=np.eye(3))
