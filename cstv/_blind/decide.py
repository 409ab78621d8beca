"""From a picture to a finding: which searches run, and whether their result is convincing."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur, BlurField
from . import candidates, families, shapes, vetoes
from .candidates import SHARP, SIDE, Candidate, Choice
from .domain import odds_on_light
from .families import GAUSSIAN, Family
from .finding import Finding
from .proposals import channels
from .proposals.lens import measure_lens
from .setting import Setting
from .shapes import Kernel

# The least `Verdict.fit` and `Verdict.evidence` that convince.
_FITS, _EVIDENT = 0.7, 0.15
# At night, less evidence than this calls for a second opinion.
_AMPLE = 0.3
# A soft background passes for a blob but not for a track, so less is asked of one.
_TRACK_FITS = 0.55
# A blur up to this wide may be a lens's, and so may change across the frame.
_MILD = 2.5
_LEAST_LENS_SIDE = 220
_VISIBLE_FRINGE, _VISIBLE_WIDTH = 0.35, 0.6
_LENS_LIKE = 0.15
# No scene shifts its colours this far, so a lens did, and less is asked of its softness.
_PLAIN_FRINGE, _FRINGED_FITS = 0.8, 0.6


def decide(
    setting: Setting, family: str | None, start: Blur | None, progress: Callable[[float], object]
) -> Finding:
    """Search within `family`, or from `start`, or everywhere."""
    finding = _Search(setting, progress).run(family, start)
    if setting.lit is None or finding.evidence > _AMPLE:
        return finding
    # The rest of the scene is too dark or plain to tell.
    by_lights = _Search(setting._replace(views=[setting.lit]), lambda _: None).run(family, start)
    return by_lights if not finding.is_new or by_lights.evidence > finding.evidence else finding


class _Search:
    def __init__(self, setting: Setting, progress: Callable[[float], object]) -> None:
        self._setting, self._views, self._progress = setting, setting.views, progress

    def run(self, family: str | None, start: Blur | None) -> Finding:
        if not self._views[0].has_detail:
            return self._nothing(0.0, "the picture has no edges to tell a blur from", start)
        if vetoes.is_a_pattern(self._views[0].region(1.0, SIDE)):
            return self._nothing(0.0, "the picture is a pattern, which any blur would fit", start)
        if family == "lens" and start is None:
            return self._lens(asked=True) or self._nothing(0.0, "the lens is already sharp")
        named = None if start is None else _stretches(start.stencil.sum(axis=(0, 1)), start)
        if (best := self._best(family, named)) is None:
            return self._nothing(0.0, "the picture is too sharp for any blur that was tried", start)
        self._progress(0.85)
        confidence, width = best.verdict.confidence, shapes.spread(best.candidate.kernel)
        convincing = _convinces(best)
        if start is not None:
            if not _fits(best):
                return self._nothing(confidence, "the picture suggests nothing better", start)
            return self._found(best, start, named)
        rounded = best.candidate.family is GAUSSIAN or width < 2 * SHARP
        if family is None and (not convincing or (rounded and width < _MILD)):
            lens = self._lens(asked=False, rival=convincing)
            if lens is not None:
                return lens
        if convincing:
            return self._found(best)
        if width < SHARP or best.verdict.evidence < _EVIDENT:
            return self._nothing(0.0, "the picture is already sharp")
        return self._nothing(confidence, "no one blur fits: part of the picture is sharper")

    def _best(self, family: str | None, named: Family | None) -> Choice | None:
        self._progress(0.1)
        drafts = candidates.each(candidates.rough_kernel, self._views)
        self._progress(0.6)
        rivals = candidates.each(
            lambda pair: list(candidates.propose(*pair, family, named, self._setting.drawn)),
            list(zip(self._views, drafts, strict=True)),
        )
        self._progress(0.75)
        box = self._views[0].busiest(SIDE, self._views[0].crispness)
        ranked = sorted(candidates.judge(self._views, rivals), key=lambda one: -one.score)
        firsts: dict[bool, Choice] = {}
        for one in ranked:
            view, kernel = one.view, one.candidate.kernel
            if view.linear not in firsts and not vetoes.is_too_sharp(view.cut(box), kernel):
                firsts[view.linear] = one
        if len(firsts) < 2:
            return next(iter(firsts.values()), None)
        green = self._setting.unmixing[1] if self._setting.distinct else None
        on_light = odds_on_light(firsts[False], firsts[True], green) + self._setting.odds > 0
        likelier, other = firsts[on_light], firsts[not on_light]
        # Where something else proves a blur, either reading of it is better than none.
        is_track = shapes.is_thin(other.candidate.kernel) and other.verdict.fit >= _FITS
        is_lit = self._setting.drawn is not None and other.verdict.evidence > _AMPLE
        proven = named is None and (is_track or is_lit or self._setting.distinct)
        return other if proven and _convinces(other) and not _convinces(likelier) else likelier

    def _found(
        self, best: Choice, start: Blur | None = None, named: Family | None = None
    ) -> Finding:
        found, view = best.candidate, best.view
        reason = _described(found)
        if start is not None and found.family is named:
            blur = Blur(
                [[_restretched(one, start, found) for one in row] for row in start.kernels],
                self._setting.mixing,
            )
        elif self._setting.distinct:
            scale = max(1.0, max(found.kernel.shape) / 61)
            regions = view.channels(
                view.busiest(round(SIDE * scale)), scale, self._setting.unmixing
            )
            blur = self._blur(channels.channel_kernels(regions, found, scale), found.family is None)
            reason += ", with a kernel for each channel"
        else:
            blur = self._blur([found.kernel] * 3, found.family is None)
        blur = blur.with_boundary("unknown" if start is None else start.boundary)
        verdict = best.verdict
        return Finding(blur, True, verdict.confidence, reason, view.linear, verdict.evidence)

    def _lens(self, *, asked: bool, rival: bool = False) -> Finding | None:
        """A field of blurs, if the picture shows one; with a `rival`, only if it varies."""
        if not asked and min(self._views[0].shape) < _LEAST_LENS_SIDE:
            return None
        view = self._views[0]
        lens = measure_lens(view, self._setting.unmixing)
        least, most = lens.widths.min(), lens.widths.max()
        fringed, soft = lens.fringe > _VISIBLE_FRINGE, most > _VISIBLE_WIDTH
        varies = most > 1.5 * least + 0.2 or np.ptp(lens.offsets, axis=(0, 1)).max() > 0.7
        if not (fringed or soft) or (rival and not varies):
            return None
        plain, confidence = lens.fringe > _PLAIN_FRINGE, lens.verdict.confidence
        reason = f"lens softness of σ = {least:.1f} to {most:.1f} pixels"
        reason += f", with colour fringes of up to {lens.fringe:.1f}" if fringed else ""
        fits = lens.verdict.fit >= (_FRINGED_FITS if plain else _FITS)
        if not asked and (lens.misfit > _LENS_LIKE or not fits):
            if rival or not plain:
                return None
            lens = lens._replace(covariances=0 * lens.covariances)
            reason = f"colour fringes of up to {lens.fringe:.1f} pixels"
        rows, cols = lens.widths.shape
        field = [[self._blur(lens.kernels(i, j)) for j in range(cols)] for i in range(rows)]
        return Finding(BlurField(field), True, confidence, reason, view.linear)

    def _blur(self, kernels: Sequence[Kernel], is_free: bool = False) -> Blur:
        """Each of the scene's channels is blurred by its own kernel, and then they are mixed."""
        exact = [one / one.sum(dtype=np.float64) for one in kernels]
        return Blur([exact] * 3, self._setting.mixing, "unknown", found=is_free)

    def _nothing(self, confidence: float, reason: str, start: Blur | None = None) -> Finding:
        """What the caller gave still holds: the named blur, or the mixing."""
        if start is None and not np.array_equal(self._setting.mixing, np.eye(3)):
            start = self._blur([shapes.POINT] * 3)
        return Finding(start, False, confidence, reason, self._setting.linear)


def _fits(choice: Choice) -> bool:
    least = _TRACK_FITS if shapes.is_thin(choice.candidate.kernel) else _FITS
    return choice.verdict.fit >= least and choice.verdict.evidence >= _EVIDENT


def _convinces(choice: Choice) -> bool:
    return _fits(choice) and shapes.spread(choice.candidate.kernel) >= SHARP


def _stretches(kernel: NDArray, start: Blur) -> Family:
    """One of the kernels of `start` at any size and angle, in a unit that all of them share."""
    unit = max(2 * shapes.spread(_odd(start.stencil.sum(axis=(0, 1)))), 1.0)
    return families.stretches(_odd(kernel), unit)


def _restretched(kernel: NDArray, start: Blur, found: Candidate) -> NDArray:
    return kernel.sum() * _stretches(kernel, start).kernel(found.sizes)


def _odd(kernel: NDArray) -> Kernel:
    return shapes.normalised(shapes.framed(kernel, shapes.reach(kernel)))


def _described(found: Candidate) -> str:
    if found.family is not None:
        return found.family.describe(found.sizes)
    rows, cols = (np.ptp(taps) + 1 for taps in np.nonzero(found.kernel > 0.05 * found.kernel.max()))
    return f"shake over {cols}×{rows} pixels"
