"""The claims: functions that raise unless the first line of their docstring holds."""

import inspect
from collections.abc import Callable
from types import ModuleType

from . import algebra, colour, errata, fourier, theorem1

Claim = Callable[[], None]


def _claims_in(module: ModuleType) -> list[Claim]:
    """The module's own public functions, in the order written."""
    return [
        value
        for name, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__ == module.__name__ and name[0] != "_"
    ]


SECTIONS = {
    "Quaternion algebra": _claims_in(algebra),
    "Theorem 1": _claims_in(theorem1),
    "Colour": _claims_in(colour),
    "Fourier transforms": _claims_in(fourier),
    "Errata": _claims_in(errata),
}
