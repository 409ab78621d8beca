"""results.json: every finished measurement, so that a run can go on where it stopped."""

import hashlib
import json
from pathlib import Path

from ..._core.checks import Floats
from ..._files.atomic import write_text
from .measure import Row

NAME = "results.json"
_FORMAT, _VERSION = "cstv-experiments", 1


class Record:
    """Rows by case. They count only for the very picture that they were measured on."""

    def __init__(self, path: Path, size: int, *, force: bool) -> None:
        self._path, self._size = path, size
        self._cases: dict[str, dict] = {}
        if path.exists():
            try:
                self._cases = _read(path, size)
            except ValueError as error:
                if not force:
                    raise ValueError(f"{path}: {error}; --force starts afresh") from None

    def rows(self, case: str, picture: Floats) -> list[Row] | None:
        """The rows of a finished case, or None."""
        entry = self._cases.get(case, {})
        return entry["rows"] if entry.get("picture") == _digest(picture) else None

    def add(self, case: str, picture: Floats, rows: list[Row]) -> None:
        """Keep a case, and save the whole."""
        # Strict JSON has null for NaN and infinity.
        rows = json.loads(json.dumps(rows), parse_constant=lambda _: None)
        self._cases[case] = {"picture": _digest(picture), "rows": rows}
        record = {"format": _FORMAT, "version": _VERSION, "size": self._size, "cases": self._cases}
        write_text(self._path, json.dumps(record, indent=1) + "\n", force=True)


def _read(path: Path, size: int) -> dict[str, dict]:
    try:
        record = json.loads(path.read_bytes())
        ours, newer = record["format"] == _FORMAT, record["version"] > _VERSION
        if ours and not newer:
            stored_size, cases = record["size"], record["cases"]
            ours = all(isinstance(row, dict) for case in cases.values() for row in case["rows"])
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        ours = False
    if not ours:
        raise ValueError("is not a record of cstv experiments")
    if newer:
        raise ValueError(f"has version {record['version']}, and this cstv reads up to {_VERSION}")
    if stored_size != size:
        raise ValueError(f"holds results for --size {stored_size}, not {size}")
    return cases


def _digest(picture: Floats) -> str:
    return hashlib.sha256(picture.tobytes()).hexdigest()[:16]
