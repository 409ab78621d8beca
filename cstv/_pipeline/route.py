"""Which means a picture gets: its named blur, a found one, the network, or none."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._blind import DEPTH
from .._blur import CameraPath
from .._model.result import Result
from .._sensor.capture import Capture
from .._sensor.sensor import Shot
from .blind import Request, unchanged, with_finding
from .job import Check, Job, checker
from .options import Options
from .progress import Callback
from .reduced import reduction, restored_smaller

if TYPE_CHECKING:
    from .._blind.decide import Finding


@dataclass(frozen=True)
class Route:
    """`restore`'s arguments, checked."""

    capture: Capture
    options: Options
    x0: ArrayLike | Result | None
    callback: Callback | None

    def named(self, blur: Any, shot: Shot | None = None, check: Check | None = None) -> Result:
        """By CSTV."""
        options, factor = self.options, reduction(blur, self.capture.pixels.shape)
        if factor == 1 or not options.camera or self.x0 is not None:
            job = Job(self.capture, blur, options, self.x0, self.callback, shot)
            return job.run(job.plan(), check)
        given = options.given._replace(noise=options.given.noise and options.given.noise / factor)

        def restore(small: Capture, path: CameraPath) -> Result:
            job = Job(small, path, replace(options, given=given), None, self.callback)
            return job.run(job.plan(), check)

        inside = (shot or options.measured(self.capture, blur.taps)).inside
        return restored_smaller(self.capture, inside, blur, factor, restore)

    def blind(self, request: Request) -> Result:
        """By whichever promises the most."""
        shot = self.options.measured(self.capture, request.least_sides())
        if request.aim is None:
            finding = request.answer(shot, self.callback)
            return with_finding(self._found(request, shot, finding), finding)
        from .local import Local

        local = Local(self.capture, shot, self.callback)
        if request.aim == DEPTH:
            finding, change = local.in_depth(request)
            if change is not None:
                return local.result(change, finding)
        else:
            finding = request.answer(shot, self.callback)
            finding = finding if request.rank else local.on_trial(finding)
            if finding.chosen is None:
                return local.alone(finding)
        result = self._found(request, shot, finding)
        if finding.chosen and result.converged:
            return local.audited(result, finding, insist=bool(request.rank) or request.aim == DEPTH)
        return with_finding(result, finding)

    def _found(self, request: Request, shot: Shot, finding: Finding) -> Result:
        if (blur := request.blur_of(finding)) is None:
            return unchanged(self.capture)
        route = self
        if (chosen := finding.chosen) is not None:
            shot = shot.on_light(chosen.linear)
            route = replace(self, options=replace(self.options, linear=chosen.linear))
        return route.named(blur, shot, checker(insist=True) if finding.is_doubtful else None)
