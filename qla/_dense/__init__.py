"""Dense factorisations, spectra and functions of matrices."""

from qla._stored import moved


def __getattr__(name: str) -> object:
    if name != "QuaternionArray":  # Which old pickles look for here.
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return moved("_dense", name)
