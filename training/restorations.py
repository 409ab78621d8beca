"""Restore each case under its best blur, and keep what `training.audit` needs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cstv._blind.decide import Finding, find_blur
from cstv._blind.select import CERTAIN
from cstv._core.pixels import as_colour
from cstv._core.resize import enlarged, shrunk
from cstv._local.audit import (
    SHARP_ON_TRIAL,
    Audit,
    Opinion,
    audit,
    is_open,
    is_plain,
    most_promising,
    scale_for,
    worth_a_trial,
)
from cstv._local.reading import read
from cstv._networks.unet import CELL
from cstv._pipeline.job import Job
from cstv._sensor.capture import Capture
from cstv._sensor.sensor import measure

from .corpus import Case
from .trials import DEFAULTS, FLOOR, aligned

_RIM = 12  # pixels that do not count, as the truth is shifted


class Restoration(NamedTuple):
    """The slow part of a case, which the network has no part in."""

    seen: np.ndarray
    restored: np.ndarray
    truths: list[np.ndarray]  # aligned with each of those
    finding: Finding
    state: int


class Record(NamedTuple):
    """A restoration as audited. Its squared error is a quadratic in the shares."""

    audit: Audit  # without its pictures
    gram: np.ndarray  # (cells, 3, 3): products of the changes
    cross: np.ndarray  # (cells, 2, 3): their products with the input's error
    errors: np.ndarray  # (2,): the input's
    state: int  # sharp, meant to be sharp in part, or blurred
    is_judged: bool  # In the product, it would come to the audit's verdict.

    def gain(self, shares: np.ndarray) -> float:
        """In dB, under the better of the two alignments."""
        square = np.einsum("ci,cij,cj->", shares, self.gram, shares)
        after = self.errors + 2 * np.einsum("cai,ci->a", self.cross, shares) + square
        return 10 * np.log10((self.errors[0] + FLOOR) / (max(after.min(), 0) + FLOOR))


def tried(one: Case) -> Restoration | None:
    """Refused blurs are tried more freely than in the product, to have more to learn from."""
    capture = Capture.checked(one.file, None)
    shot = measure(capture, least_sides=(64, 64))
    finding = find_blur(shot, np.eye(3), None, None, lambda _: None)
    seen, truth = (np.float32(as_colour(z)) for z in (one.pixels[one.inside], one.truth))
    chosen = finding.chosen or most_promising(finding)
    if not chosen or is_plain(chosen) or finding.sharp > SHARP_ON_TRIAL:
        return None
    options = replace(DEFAULTS, linear=chosen.linear)
    job = Job(capture, chosen.blur, options, shot=shot.on_light(chosen.linear))
    restored = np.float32(as_colour(job.run(job.plan()).image[one.inside].clip(0, 1)))
    truths = [aligned(truth, picture) for picture in (seen, restored)]
    return Restoration(seen, restored, truths, finding, one.state)


def audited(one: Restoration) -> Record:
    seen, restored, truths, finding, state = one
    chosen = finding.chosen or most_promising(finding)
    opinion = Opinion.of(read(seen, scale_for(chosen)))
    is_judged = chosen.confidence <= CERTAIN
    if not finding.chosen:
        is_judged = is_open(finding) and bool(worth_a_trial(finding, opinion.motion))
    finding = finding._replace(chosen=chosen)
    scale, grid = opinion.reading.scale, opinion.reading.maps.shape[2:]
    found = audit(shrunk(seen, scale), shrunk(restored, scale), opinion, finding)
    down, across = (np.arange(_RIM, side - _RIM) // (CELL * scale) for side in seen.shape[:2])
    owners, inner = np.add.outer(down * grid[1], across).ravel(), np.s_[_RIM:-_RIM, _RIM:-_RIM]

    def table(firsts: list, seconds: list) -> np.ndarray:
        planes = ((a[inner] * b[inner]).sum(axis=2).ravel() for a in firsts for b in seconds)
        sums = [np.bincount(owners, plane, len(found.gram)) / seen.size for plane in planes]
        return np.float32(sums).T.reshape(-1, len(firsts), len(seconds))

    wrong = [seen - truth for truth in truths]
    changes = [restored - seen, *(enlarged(one, scale, seen.shape) for one in found.changes[1:])]
    errors = table(wrong, wrong).sum(axis=0).diagonal()
    sums = table(changes, changes), table(wrong, changes), errors
    return Record(found._replace(changes=()), *sums, state, is_judged)
