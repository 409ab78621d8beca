"""Text files and tables of numbers, as editors and spreadsheets save them."""

import codecs
import csv
import re

import numpy as np
from numpy.typing import NDArray

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?")
_FRACTION = re.compile(r"([+-]?\d+)/(0*[1-9]\d*)")
# A spreadsheet's #N/A or #DIV/0! is no comment: skipping it would drop a row.
_COMMENT = re.compile(r'^\s*"?(%|sep=|```).*|(^")?#(?!N/A|[A-Z/0]+[!?]).*')
_DECIMAL_COMMA = r"[+-]?\d+,\d+([eE][+-]?\d+)?"

Row = tuple[int, list[str]]  # a line's number and its cells


def decode_text(data: bytes) -> str:
    """Text in UTF-8, or in UTF-16 or UTF-32 with a byte-order mark, with Unix line ends.

    A legacy code page is not guessed at: its letters, which only comments, titles and file names
    can hold, become U+FFFD.
    """
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    text = data.decode(next(marked, "utf-8-sig"), errors="replace").rstrip("\x1a")
    if "\0" in text:
        raise ValueError("is not text, or is UTF-16 with no byte-order mark; save it as UTF-8")
    return re.sub(r"\r*\n|\r", "\n", text).replace("\N{NO-BREAK SPACE}", " ")


def parse_number(cell: str) -> float | None:
    """The value of 0.5, 0,5, 5e-1, 1/2 or 50%, or None if the cell is no number."""
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if cell.endswith("%") and cell.count("%") == 1:
        value = parse_number(cell[:-1])
        return None if value is None else value / 100
    if fraction := _FRACTION.fullmatch(cell):
        return float(fraction[1]) / float(fraction[2])
    return (
        float(cell.replace(",", ".").lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else None
    )


def parse_table(text: str) -> NDArray[np.float64]:
    """The matrix in a table set out with commas, semicolons, tabs, bars or spaces.

    Comments (# or %), empty rows and columns, and titles above the numbers are skipped.
    """
    lines = enumerate((_COMMENT.sub("", line).strip(" ") for line in text.split("\n")), 1)
    rows = _split([(number, line) for number, line in lines if line])
    if not rows:
        raise ValueError("holds no table of numbers")
    _refuse_thousands(rows)
    matrix = np.array([_numbers(row, rows[0]) for row in rows])
    _refuse_labels(matrix)
    return matrix


def _split(lines: list[tuple[int, str]]) -> list[Row]:
    """The rows from the first that has a number in it, less the empty rows and outer columns."""
    wordless = [line for _, line in lines if not re.search(r"[^\W\d]{2}", line)]
    delimiter = _delimiter([line.rstrip("; ") for line in wordless or [text for _, text in lines]])
    rows: list[Row] = []
    for number, line in lines:
        reader = csv.reader([line.rstrip(";")], delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for cell in next(reader, [])]
        if any(cells) and (rows or any(map(_is_value, cells))):
            rows.append((number, cells))
    used = {column for _, cells in rows for column, cell in enumerate(cells) if cell}
    first, last = min(used, default=0), max(used, default=0)
    return [(number, cells[first : last + 1]) for number, cells in rows]


def _is_value(cell: str) -> bool:
    """A number, or what stands for a missing one: either way its row is no title."""
    return parse_number(cell) is not None or re.fullmatch(r"(?i)-?(nan|inf)|#.*", cell) is not None


def _delimiter(lines: list[str]) -> str:
    text = re.sub(r'"[^"]*"', "0", "\n".join(lines))
    for delimiter in ";\t|":
        if delimiter in text:
            return delimiter
    if "," not in text:
        return " "
    if all(re.fullmatch(rf"{_DECIMAL_COMMA}|[+-]?\d+", word) for word in text.split()):
        if re.search(r"\d +[+-]?\d", text):
            return " "
        if all(re.fullmatch(r"[+-]?0(,\d+)?", word) for word in text.split()):
            raise ValueError(
                f"'{lines[0]}' may be one number or two; write decimals with a point, as in 0.25"
            )
    return ","


def _refuse_thousands(rows: list[Row]) -> None:
    """1,234 and 1.234 beside whole numbers may be thousands, unless another cell shows not."""
    cells = [(number, cell) for number, row in rows for cell in row]
    marked = [(number, cell) for number, cell in cells if re.search("[.,]", cell)]
    commas = [(number, cell) for number, cell in marked if "," in cell]
    if commas and any("." in cell for _, cell in marked):
        raise ValueError(f"line {commas[0][0]}: '{commas[0][1]}' has a comma, but others a point")
    grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) for _, cell in marked)
    if grouped and 0 < len(marked) < len(cells):
        raise ValueError(
            f"line {marked[0][0]}: the mark in '{marked[0][1]}' may be for decimals or thousands; "
            "leave out thousands marks, or write another decimal"
        )


def _numbers(row: Row, first: Row) -> list[float]:
    number, cells = row
    if len(cells) != len(first[1]):
        raise ValueError(
            f"line {number} has {len(cells)} values but line {first[0]} has {len(first[1])}"
        )
    values = []
    for column, cell in enumerate(cells, 1):
        value = parse_number(cell)
        if value is None:
            found = f"'{cell[:30]}' is not a number" if cell else "the cell is empty"
            raise ValueError(f"line {number}, column {column}: {found}")
        values.append(value)
    return values


def _refuse_labels(matrix: NDArray) -> None:
    """pandas numbers the rows and columns unless told not to, and the numbers look like data."""
    for name, line in ("row", matrix[0]), ("column", matrix[:, 0]):
        counts = len(line) >= 3 and line[0] in (0, 1) and (np.diff(line) == 1).all()
        if counts and (line[0] == 0 or (matrix % 1).any()):
            raise ValueError(
                f"its first {name} counts {line[0]:g}, {line[1]:g}, {line[2]:g} like labels; save "
                "it without them (header=False, index=False), or scale it if they are values"
            )
