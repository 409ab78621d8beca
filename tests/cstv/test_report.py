import base64
import io
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

import cstv
from cstv._blur.field import BlurField
from cstv._report import check_report_name, page, write_report
from cstv._report.kernels import kernel_sheet
from tests.cstv.scenes import thumbnail

NAME = '<img src=x onerror="alert(1)"> & $x^$ ${title} </title> 写真.jpg'
DISK = cstv.Blur(cstv.kernels.disk(2))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)

    def pictures(self):
        sources = (attributes["src"] for _, attributes in self.tags if "src" in attributes)
        return [Image.open(io.BytesIO(base64.b64decode(s.split(";base64,")[1]))) for s in sources]


def written(path, picture=None, **changes):
    picture = thumbnail() if picture is None else picture
    settings = {"title": NAME, "findings": "a < b", "history": (1, 0.1, 0), "blur": DISK}
    write_report(path, picture, 1 - picture, force=False, **settings | changes)
    return path


@pytest.mark.parametrize("picture", [thumbnail(), thumbnail()[..., 0]])
def test_the_page_holds_its_pictures_and_names_stay_text(tmp_path, picture):
    read = Page(written(tmp_path / "r.HTML", picture))
    before, after, kernels = map(np.asarray, read.pictures())
    np.testing.assert_allclose(before / 255, picture, atol=1e-9)
    np.testing.assert_allclose(after / 255, 1 - picture, atol=1e-9)
    assert kernels.shape == (*np.add(DISK.taps, 2), 3)
    assert read.text.count(NAME) == 2 and "a < b" in read.text
    assert not any({"href", "onerror"} & set(attributes) for _, attributes in read.tags)


def test_a_large_picture_is_held_as_jpeg(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_LOSSLESS_PIXELS", 100)
    pictures = Page(written(tmp_path / "r.html", blur=None, history=())).pictures()
    assert [(each.format, each.size) for each in pictures] == [("JPEG", (16, 13))] * 2


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize(("changes", "panels"), [({}, 3), ({"blur": None, "history": ()}, 2)])
def test_a_figure_takes_any_name(tmp_path, changes, panels):
    with Image.open(written(tmp_path / "r.png", title=NAME + "\udcff", **changes)) as figure:
        assert figure.width == 504 * panels


def test_kernels_are_drawn_as_the_image_of_a_point():
    kernels = np.random.default_rng(0).random((3, 3, 3, 5))
    blur, point = cstv.Blur(kernels, np.ones((3, 3))), np.zeros((5, 7, 3))
    point[2, 3, 1] = 1
    green = kernel_sheet(blur)[0][:, 8:15]
    np.testing.assert_allclose(green**2, blur(point) / blur(point).max(), atol=1e-12)


def test_a_field_is_drawn_cell_by_cell():
    sheet, caption = kernel_sheet(BlurField([[cstv.Blur([[1.0]]), cstv.Blur(np.ones((3, 3)))]]))
    assert (sheet[:, :5, 0].sum(), sheet[:, 6:, 0].sum()) == pytest.approx((1, 9))
    assert "across the frame" in caption


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"must end in .*\.html"):
        check_report_name(tmp_path / "r.txt")
