"""Draw the manual's pictures, from scikit-image's public-domain and CC0 photographs.

python -m benchmarks.pictures
"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from skimage import data

import cstv
import qla
from cstv.cli import main as command

from .camera import CAMERAS, Camera, photograph, shake
from .photographs import observe

DOCS = Path(__file__).parents[1] / "docs"
DISK = cstv.Blur(cstv.kernels.disk(3), boundary="unknown")
Panels = dict[str, np.ndarray]


def blind() -> Panels:
    file = photograph(data.astronaut()[:400] / 255, shake(25, 4), Camera(jpeg=92))[1]
    return {"A shaken JPEG": np.asarray(file) / 255, "cstv restore": cstv.restore(file).image}


def camera() -> Panels:
    sharp = data.coffee()[40:300, 130:450] / 320
    file = photograph(sharp, cstv.kernels.disk(3), CAMERAS["all, JPEG 85"])[1]
    with warnings.catch_warnings(action="ignore"):
        exact = cstv.restore(file, DISK, camera=False)
    return {
        "Defocus, saturated lights, hot pixels and JPEG": np.asarray(file) / 255,
        "--no-camera": exact.image,
        "By default": cstv.restore(file, DISK).image,
    }


def priors() -> Panels:
    z = observe(data.astronaut()[10:150, 150:310] / 255, DISK, 0.01)[1]
    results = {f"--prior {p}": cstv.restore(z, DISK, prior=p).image for p in ("cstv", "patches")}
    return {"Blurred and noisy": z, **results}


def completion() -> Panels:
    picture = qla.from_rgb(data.astronaut()[::2, ::2] / 255)
    known = np.random.default_rng(0).random(picture.shape) < 0.5
    filled = seen = picture * known
    for threshold in np.geomspace(20, 0.1, 40):
        filled = np.where(known, seen, qla.svt(filled, threshold))
    panels = {"Half of the pixels": seen, "Completed": filled, "Original": picture}
    return {title: qla.to_rgb(panel) for title, panel in panels.items()}


def main() -> None:
    for draw in blind, camera, priors, completion:
        panels = draw()
        rows, cols = next(iter(panels.values())).shape[:2]
        figure = Figure((10, 10 / len(panels) * rows / cols + 0.3), layout="constrained")
        for axes, (title, panel) in zip(
            figure.subplots(1, len(panels)), panels.items(), strict=True
        ):
            axes.imshow(panel.clip(0, 1))
            axes.set_title(title)
            axes.set_axis_off()
        figure.savefig(DOCS / "pictures" / f"{draw.__name__}.jpg", pil_kwargs={"quality": 88})
    command(["demo", "-o", str(DOCS / "demo.jpg"), "--force"])


if __name__ == "__main__":
    main()
