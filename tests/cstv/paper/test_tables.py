"""A picture's name is text in every table."""

import csv
import html
import io
import re

import pytest

from cstv._paper.experiments import tables


def row(name):
    return {"picture": name, "psnr": -1.5, "converged": False}


@pytest.mark.parametrize("name", ["=1+1", "+a.png", "-2.png", "@SUM(1).png", " =1"])
def test_a_name_is_no_formula(name):
    (cells,) = csv.DictReader(io.StringIO(tables.as_csv([row(name)])))
    assert (cells["picture"], cells["psnr"]) == (f"'{name}", "-1.5")


def test_a_name_cannot_start_a_row_of_its_own():
    lines = tables.as_csv([row("a\r=1\n\udcff.png")]).encode().splitlines()
    assert lines[1:] == [rb"a\r=1\n\udcff.png,-1.5,False"]


@pytest.mark.parametrize("name", ["<img src=x>&amp;", "![a](b)", "*a*|`b`", "_a_ ~~b~~ $c$\\"])
def test_a_name_is_no_markup(name):
    written = tables.escaped(name)
    assert not set(re.sub(r"\\.", "", written)) & set("<[*|`_~$")
    assert html.unescape(re.sub(r"\\(.)", r"\1", written)) == name
    scores = dict.fromkeys(("psnr", "ssim", "mse", "ciede2000"), 1.0)
    text = tables.comparison([row(name) | scores | {"method": tables.OBSERVED}])
    assert text.count(written) == 2  # in the table and in the warning


def test_an_ordinary_name_is_written_as_it_is():
    assert tables.escaped("IMG_0001 (2).png") == "IMG_0001 (2).png"
