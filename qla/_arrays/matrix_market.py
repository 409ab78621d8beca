"""Reading a Matrix Market file strictly.

SciPy's parser stops at the first character that it does not know, and keeps the digits so far.
"""

import bz2
import gzip
import io
import os
import re
from typing import Any

import scipy.io

_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}
_INTEGER = rb"[+-]?\d+"
_REAL = rb"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)"
# Some programs write the entries of an integer matrix as 3.0.
_WHOLE = _INTEGER + rb"(?:\.0*)?"
_VALUES = {"pattern": [], "integer": [_WHOLE], "unsigned-integer": [_WHOLE], "complex": [_REAL] * 2}
# The banner, the comments and the line of sizes.
_HEADER = re.compile(rb"(?:[ \t\r]*(?:%.*)?\n)*.*\n?")
_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")


def read(path: str | os.PathLike[str]) -> Any:
    """The array in a file, which may be compressed. Fortran's 1.5D+02 is 150."""
    with _OPENERS.get(os.path.splitext(path)[1], open)(path, "rb") as file:
        text = file.read()
    *_, layout, field, _ = scipy.io.mminfo(io.BytesIO(text))
    start = next(_HEADER.finditer(text)).end()
    header, body = text[:start], text[start:].translate(_FORTRAN_EXPONENTS)
    columns = [_INTEGER] * (2 if layout == "coordinate" else 0) + _VALUES.get(field, [_REAL])
    entry = rb"[ \t]+".join(columns)
    if bad := re.search(rb"(?im)^(?![ \t]*(?:%s)?[ \t\r]*$).+" % entry, body):
        number = text.count(b"\n", 0, start + bad.start()) + 1
        line = text[start + bad.start() : start + bad.end()].decode(errors="replace").strip()
        raise ValueError(f"line {number}, {line[:80]!r}, is no entry of a {field} {layout} file")
    return scipy.io.mmread(io.BytesIO(header + body + b"\n"), spmatrix=False)
