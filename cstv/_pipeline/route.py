"""Which means a picture gets: its named blur, a found one, the network, or none."""

from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from .._blur import CameraPath
from .._model.result import Result
from .._sensor.capture import Capture
from .._sensor.sensor import Shot
from .blind import Request, unchanged, with_finding
from .job import Check, Job, checker
from .options import Options
from .progress import Callback
from .reduced import reduction, restored_smaller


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
        shot, local = self.options.measured(self.capture, request.least_sides()), None
        if request.aim is None:
            finding = request.answer(shot, self.callback)
        else:
            from .local import Local

            local = Local(self.capture, shot, self.callback)
            finding, change = local.weighed(request)
            if change is not None:
                return replace(local.result(change), _ranking=finding.ranking)
        chosen = finding.chosen
        if (blur := request.blur_of(finding)) is None:
            return with_finding(unchanged(self.capture), finding)
        route = self
        if chosen is not None:
            shot = shot.on_light(chosen.linear)
            route = replace(self, options=replace(self.options, linear=chosen.linear))
        result = route.named(blur, shot, checker(insist=True) if finding.is_doubtful else None)
        if local and chosen and result.converged and getattr(blur, "found", False):
            result = local.finished(result, chosen.gain)
        return with_finding(result, finding)
