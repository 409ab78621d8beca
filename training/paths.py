"""Try each case's paths of a turning camera against its truth, for `training.turning`."""

from typing import NamedTuple

import numpy as np

from benchmarks.photographs import aligned_psnr
from cstv._blind.evidence.features import weigh
from cstv._blind.search import Search
from cstv._blind.select import scores
from cstv._blind.turns import paths_and_table
from cstv._blind.views import Photo
from cstv._networks import network
from cstv._pipeline.job import Job
from cstv._sensor.capture import Capture
from cstv._sensor.sensor import measure

from .corpus import Case
from .trials import DEFAULTS


class Record(NamedTuple):
    """The rows and the gains are those of the best kernel, and then of each path."""

    table: np.ndarray
    gains: np.ndarray
    kernel_worth: float
    state: int  # sharp, meant to be sharp in part, or blurred


def tried(one: Case) -> Record | None:
    capture = Capture.checked(one.file, None)
    shot = measure(capture, least_sides=(64, 64))
    search = Search(Photo.of(shot), np.eye(3))
    if not (search.views[0].has_detail and (kernels := search.candidates(None, lambda _: None))):
        return None
    evidence = weigh(kernels, search.departed)
    said = scores(network("score"), evidence.table())
    paths, table = paths_and_table(search, kernels, evidence, said)
    if not paths:
        return None
    before, gains = aligned_psnr(one.truth, one.pixels[one.inside]), []
    for candidate in kernels[said.worth.argmax()], *paths:
        on_light = shot.on_light(candidate.view.linear)
        job = Job(capture, search.blur(candidate), DEFAULTS, shot=on_light)
        image = job.run(job.plan()).image[one.inside].clip(0, 1)
        gains.append(aligned_psnr(one.truth, image) - before)
    return Record(table, np.array(gains), float(said.worth.max()), one.state)
