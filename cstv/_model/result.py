"""What `restore` reports while it runs, and what it returns."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._core.checks import Floats
from .._stored import Stored
from .problem import Solution


@dataclass(frozen=True)
class Progress(Stored):
    """One report to `restore`'s callback."""

    stage: str  # "finding the blur", "choosing weights", "restoring" or "undoing local blur"
    fraction: float  # of this stage, an estimate from 0 to 1 that never falls
    iteration: int
    residual: float


@dataclass(frozen=True)
class Findings(Stored):
    """What `restore` found in a picture and allowed for. Its ``str`` says so in one line.

    Attributes
    ----------
    camera
        Whether the data fidelity was adapted to the camera, rather than the paper's.
    linear
        Whether the blur was taken to have acted on light rather than on gamma-encoded values.
    jpeg_step
        JPEG's quantisation step at low frequencies, in levels of 255; None if none was found.
    masked, clipped
        The shares of the samples that the caller marked as missing or saturated, and that lie at
        black or white and so only bound the scene.
    stuck
        How many hot or dead pixels were filled in.
    border
        The share of the picture that is a painted border, and was left as it was.
    blur_error
        Roughly the share of the scene's detail, in amplitude, that the blur fails to account for.
    left_alone
        The share of the picture that the blur does not fit, and that was left about as it was.
    estimate
        What the search for the blur found, or why it found none; None if there was no search.
    confidence
        The chance that the blur found gains at least 0.5 dB; 0 if none was applied.
    predicted_gain
        The gain in PSNR that the search expects of it, in dB.
    network
        Whether a neural network made the picture, or finished it.
    """

    camera: bool = False
    linear: bool = False
    jpeg_step: float | None = None
    masked: float = 0.0
    clipped: float = 0.0
    stuck: int = 0
    border: float = 0.0
    blur_error: float = 0.0
    left_alone: float = 0.0
    estimate: str | None = None
    confidence: float | None = None
    predicted_gain: float | None = None
    network: bool = False

    def __str__(self) -> str:
        def percent(share: float, what: str, least: float = 0.0) -> str:
            return f"{float(f'{100 * share:.2g}'):g}% {what}" if share > least else ""

        parts = [
            self.estimate
            and self.estimate + f" (confidence {self.confidence:.2f})" * bool(self.confidence),
            self.network and "made with a neural network",
            self.linear and "blur undone in linear light",
            self.jpeg_step and f"JPEG error allowed for (step {self.jpeg_step:.2g})",
            percent(self.masked, "masked"),
            percent(self.clipped, "clipped", 1e-4),
            self.stuck and f"{self.stuck} stuck pixel{'s' * (self.stuck > 1)} filled in",
            self.border and "a painted border kept",
            percent(self.blur_error, "error in the blur allowed for", 0.01),
            self.left_alone < 1
            and percent(self.left_alone, "left alone, where the blur does not fit", 0.005),
        ]
        return ", ".join(part for part in parts if isinstance(part, str) and part)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Stored):
    """A restored picture, and how it was reached.

    Attributes
    ----------
    image
        The restored picture, with the observation's shape and float type. It is clipped only
        where the observation was found to be clipped, and at zero light.
    converged
        Whether the stopping rule was met. If not, `image` is only the last iterate.
    lambda1, lambda2, alpha
        The weights that were used.
    noise
        The standard deviation of the noise, as given or estimated; None if it was not needed.
    message
        Why the solver stopped.
    blur
        The blur that was given or found; a 1×1 kernel if none was found.
    findings
        What else was found in the picture, and done about it.
    """

    image: Floats
    converged: bool
    lambda1: float
    lambda2: float
    alpha: float
    noise: float | None
    message: str
    blur: Any = field(kw_only=True, default=None)
    findings: Findings = field(kw_only=True, default=Findings())
    _solution: Solution = field(kw_only=True)
    _ranking: tuple[Any, ...] = field(kw_only=True, default=())  # the search's candidates

    @property
    def scene(self) -> Floats:
        """The whole minimiser, (rows, cols, 3), before any finishing by the network.

        With "unknown" it reaches past the frame.
        """
        return self._solution.scene

    @property
    def history(self) -> tuple[float, ...]:
        """The relative residual after each iteration; of the slowest tile, if there were tiles."""
        return self._solution.history

    @property
    def iterations(self) -> int:
        """The length of `history`."""
        return len(self.history)

    @property
    def residual(self) -> float:
        """The last entry of `history`; 0 if nothing had to be solved."""
        return self.history[-1] if self.history else 0.0

    @cached_property
    def dual(self) -> Floats | None:
        """The multiplier of ∇u, of shape (2, *scene.shape); None if there were tiles."""
        return None if self._solution.dual is None else self._solution.dual()

    def __getstate__(self) -> dict[str, Any]:
        """The solver's state stays behind, and so do the search's other candidates."""
        dual = None if self.dual is None else partial(np.asarray, self.dual)
        return vars(self) | {"_solution": vars(self._solution) | {"dual": dual}, "_ranking": ()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(state["_solution"], dict):
            vars(self)["_solution"] = Solution(**state["_solution"])

    def __repr__(self) -> str:
        noise = "" if self.noise is None else f", noise {self.noise:.3g}"
        return (
            f"<Result {self.image.shape[0]}×{self.image.shape[1]}, {self.message}; "
            f"λ1 {self.lambda1:.3g}, λ2 {self.lambda2:.3g}, α {self.alpha:.3g}{noise}>"
        )
