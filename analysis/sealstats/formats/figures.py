"""Years and numbers of seals in a table's cells."""

import math
import re

from sealstats.formats.cells import Merged, Uncalculated, decimal_mark, is_missing, parse_number
from sealstats.formats.grid import Row
from sealstats.formats.table import Table

MAX_VALUE = 1e9
_SEASON = re.compile(r"(\d{4})(?:\s*[/\u2013_-]\s*(?:\d\d|\d{4})|-\d\d-\d\d)", re.ASCII)
_NO_COUNT = re.compile(
    r"(?i)n[./]? ?[acds]\.?|\.{2,}|\*+|unknown|missing|cancell?ed"
    r"|(no (data|count|survey|flight|estimate)|not (counted|surveyed|flown|visited|done|available|known))\D*"
)


def is_year(text: str) -> bool:
    is_season = _SEASON.fullmatch(text) and not _is_span(text)
    return bool(re.fullmatch(r"X?(1[89]|2[01])\d\d", text) or is_season)


def _is_span(text: str) -> bool:
    ends = re.fullmatch(r"(\d{4})\s*[/\u2013_-]\s*(\d{4})", text)
    return ends is not None and int(ends[2]) > int(ends[1]) + 1


def parse_year(text: str) -> int:
    """A year; a season written 1999/2000 is 1999."""
    if _is_span(text):
        raise ValueError(f"'{text}' is several years. Give each year its own figure, or delete the row")
    if season := _SEASON.fullmatch(text):
        return int(season[1])
    if is_missing(text):
        raise ValueError("a year is needed here. Fill it in, or if the row is a total, delete it")
    year = int(parse_number(text, whole=not re.fullmatch(r"\d{4}[.,]0+", text)))
    if abs(year) > 1_000_000:
        raise ValueError(f"'{text}' is not a year")
    return year


def is_gap(text: str) -> bool:
    return is_missing(text) or bool(_NO_COUNT.fullmatch(text))


def amounts(table: Table, column: int, *, seals: bool = True) -> list[float]:
    """A column of numbers that cannot be negative, with NaN for gaps.

    Numbers of `seals` may be estimates with decimals, but never with three: 1,234 and 1.234 are 1234.
    """
    if seals:
        mark = mark_of(table, column)
        return [seals_in(table, row, column, mark) for row in table.rows]
    values = table.numbers(column, missing=True)
    for row, value in zip(table.rows, values, strict=True):
        _check_sign(table, row, column, value)
    return values


def mark_of(table: Table, column: int) -> str | None:
    if table.delimiter is not None:
        return decimal_mark(table.texts(column))
    # A workbook's numbers have a decimal point, but 1.020 typed as text has a thousands mark.
    pointed = [text for text in table.texts(column) if "." in text and not is_gap(text)]
    return None if pointed and all(re.fullmatch(r"[1-9]\d?\.\d{3}", text) for text in pointed) else "."


def seals_in(table: Table, row: Row, column: int, mark: str | None) -> float:
    """One number of seals, given its column's decimal mark."""
    text = row.cells[column]
    check_unmerged(table, row, column)
    if is_gap(text):
        return math.nan
    try:
        if "%" in text or isinstance(text, Uncalculated):
            raise ValueError(f"'{text}' is a percentage. Give the number of seals")
        value = parse_number(text, mark, whole=not mark and bool(re.fullmatch(r"\d{1,3}[.,]\d{3}", text)))
    except ValueError as error:
        remedy = ". Write one, or leave the cell empty if there was no count"
        raise table.error(row, column, f"{error}{remedy * str(error).endswith('not a number')}") from None
    _check_sign(table, row, column, value)
    if value > MAX_VALUE:
        raise table.error(row, column, f"{value:g} is over the limit of {MAX_VALUE:g}. Check the cell")
    return value


def check_unmerged(table: Table, row: Row, column: int) -> None:
    """One number of seals over several cells is their sum, and would be counted twice or misplaced."""
    if isinstance(row.cells[column], Merged):
        text = next((text for text in row.cells[column::-1] if text), "")
        if text[:1].isdigit():
            raise table.error(
                row,
                column,
                f"{text} is merged over several cells. Unmerge them, and give each its own figure",
            )


def _check_sign(table: Table, row: Row, column: int, value: float) -> None:
    if value < 0:
        raise table.error(row, column, f"{value:g} is negative. Leave the cell empty if it is unknown")
