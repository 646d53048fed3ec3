"""A delimited text file or a workbook as rows of text cells, each row knowing its line."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from sealstats.errors import InputError
from sealstats.formats.account import account_of
from sealstats.formats.text import PathLike, decode, read_bytes
from sealstats.formats.workbook import read_sheets


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    """Cells are stripped, and empty rows are left out. `delimiter` is None for a workbook."""

    source: str
    rows: list[Row]
    delimiter: str | None


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_grid(path: PathLike, *, sheet: str | None = None, encoding: str | None = None) -> Grid:
    data = read_bytes(path)
    if is_workbook(data):
        grid = _from_workbook(data, str(path), sheet)
    else:
        grid = split_text(decode(data, str(path), encoding), str(path))
    if not grid.rows:
        raise InputError(f"{path}: the file is empty.")
    return grid


def split_text(text: str, source: str) -> Grid:
    """Split on the delimiter that gives most lines the same width: tab, semicolon, comma, bar or blanks."""
    if declared := re.match(r'"?sep=(.)"?[^\n]*', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        sample = [line for line in text[:200_000].split("\n") if line.strip()][:200]
        delimiter = max("\t;,|", key=lambda mark: _regularity(sample, mark))
        if _regularity(sample, delimiter) * 2 < len(sample) and _regularity(sample, " ") * 2 > len(sample):
            delimiter = " "
    lines = [line.strip() if delimiter == " " else line for line in text.split("\n")]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num - line > 20 or (reader.line_num > line and reader.line_num == len(lines)):
                raise csv.Error("a quotation mark is never closed")
            if any(stripped := [_clean(cell) for cell in cells]):
                rows.append(Row(line, stripped))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}. Check the quotation marks there.") from None
    if _has_row_names(rows, lines, delimiter):
        rows[0].cells.insert(0, "")
    return Grid(source, rows, delimiter)


def _has_row_names(rows: list[Row], lines: list[str], delimiter: str) -> bool:
    """R's write.table puts no heading over the rows' names, so every heading is one column too early."""
    if len(rows) < 3 or len(rows[0].cells) < 2 or not all(rows[0].cells):
        return False
    if any(len(row.cells) != len(rows[0].cells) + 1 for row in rows[1:]):
        return False
    names = [row.cells[0] for row in rows[1:]]
    if not any(row.cells[-1] for row in rows[1:]) or len(set(names)) < len(names):
        return False
    quoted = all(lines[row.line - 1].startswith('"') for row in rows)
    counted = names == [str(n) for n in range(1, len(rows))]
    # Between commas, one cell too many may be a decimal comma.
    return quoted and counted if delimiter == "," else quoted or counted


def without_margin(rows: list[Row]) -> list[Row]:
    """The rows without any empty columns to their left."""
    margin = min((next(at for at, text in enumerate(row.cells) if text) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows


def _regularity(lines: list[str], mark: str) -> int:
    widths = Counter(len(re.sub('"[^"]*"', "x", line).split(mark if mark != " " else None)) for line in lines)
    widths.pop(1, None)
    return widths.total() + max(widths.values()) >> 1 if widths else 0


def _clean(cell: str) -> str:
    """Undo the ways of keeping a cell as text in a spreadsheet: ="012" and '=x."""
    cell = cell.strip().replace("\u00a0", " ")
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if re.match("'[=+@-]", cell) else cell


def _from_workbook(data: bytes, source: str, sheet: str | None) -> Grid:
    sheets = {
        name: rows
        for name, lines in read_sheets(data, source, sheet).items()
        if (rows := [Row(line, cells) for line, cells in sorted(lines.items()) if any(cells)])
    }
    # A sheet of one column holds notes, not data.
    tables = [name for name, rows in sheets.items() if any(sum(map(bool, r.cells)) > 1 for r in rows)]
    if len(tables) > 1:
        raise InputError(
            f"{source}: several sheets hold data ({', '.join(tables)}). "
            "Choose one with --sheet, or save that sheet as its own file."
        )
    name = next(iter(tables or sheets), "")
    account_of(source).sheet = name if sheet or len(sheets) > 1 else None
    return Grid(source, sheets.get(name, []), None)
