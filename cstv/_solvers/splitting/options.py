"""Options of the paper's Algorithm 2. Light to import: the command line reads its choices here."""

from dataclasses import dataclass

from ..._core.checks import number, one_of
from ..._stored import Stored

BORDERS = ("least-squares", "zero")
SOLVERS = ("qgmres", "qcg", "gmres")


@dataclass(frozen=True, kw_only=True)
class Splitting(Stored):
    """Select the paper's Algorithm 2 in `restore(..., method=Splitting(...))`.

    It minimises, over u, w and v, the penalised model

        λ1·SVTV(w) + α1/2·‖w − u‖² + λ2·CTV(v) + α2/2·‖v − u‖² + ½‖K̂u − z‖².

    Parameters
    ----------
    alpha1, alpha2
        The penalties, positive; the defaults are the paper's. Larger ones come closer to the
        exact model and take more iterations.
    border
        How `split_blur` extends the blur to 4×4 blocks: "least-squares" or "zero".
    solver
        "qgmres" or "qcg" solve the u-step by quaternion splitting; "gmres" solves its real normal
        equation directly, and ignores `border`. All three reach the same picture.

    Examples
    --------
    >>> Splitting(border="zero")
    Splitting(alpha1=0.28, alpha2=0.06, border='zero', solver='qgmres')
    """

    alpha1: float = 0.28
    alpha2: float = 0.06
    border: str = "least-squares"
    solver: str = "qgmres"

    def __post_init__(self) -> None:
        for name in ("alpha1", "alpha2"):
            object.__setattr__(self, name, number(name, getattr(self, name), above=0))
        one_of("border", self.border, BORDERS)
        one_of("solver", self.solver, SOLVERS)
