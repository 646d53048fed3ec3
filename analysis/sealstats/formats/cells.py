"""Numbers, dates and names as people type them in a cell."""

import datetime
import math
import re
from collections.abc import Iterable

MISSING = frozenset({"", "na", "n/a", "nan", "#n/a", "null", "none", "-", "--", "\u2013", "\u2014", "?", "."})
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_FIGURE = re.compile(r"[-+\u2212~<>]?[\d.,:/ '\u2013\u202f-]*\d\.? ?%?")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"
_NUMERIC_DATE = re.compile(r"(\d{1,4})[-/. ]+(\d{1,2})[-/. ]+(\d{1,4})\.?")
_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[+-]\d\d:?\d\d)?$", re.IGNORECASE)


class Merged(str):
    """A workbook's cell that a merged one covers: a copy of its text below it, and empty beside it."""

    __slots__ = ()


class Uncalculated(str):
    """A workbook's formula that has no stored value. The text is the cell's name, such as "=B5"."""

    __slots__ = ()


class DateCell(str):
    """A date that a spreadsheet understood, rightly or not, as year-month-day."""

    __slots__ = ()


def fold(name: str) -> str:
    """A name without case, spaces or punctuation, for matching headings and labels."""
    return "".join(letter for letter in name.casefold() if letter.isalnum())


def without_unit(heading: str) -> str:
    """A heading without the brackets at its end, as in Distance (km)."""
    return re.sub(r"(?<=\w)\s*[(\[][^(\[]*[)\]]$", "", heading)


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def is_figure(cell: str) -> bool:
    """Whether a cell is digits and their punctuation: a number, a season or a date."""
    return bool(_FIGURE.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, or None if they leave it open (as 1,234 does)."""
    marks: set[str] = set()
    for cell in cells:
        if "," in cell or "." in cell:
            fits = [mark for mark in ".," if _number(cell, mark) is not None]
            marks.update(fits if len(fits) == 1 else ())
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: str, decimal: str | None = None, whole: bool = False) -> float:
    """Read a number; ValueError says what is wrong.

    With `decimal` unknown, 1,234 is 1234 if the value must be `whole`, and otherwise ambiguous.
    """
    point, comma = _number(cell, "."), _number(cell, ",")
    if point is None or comma is None or point == comma:
        value = comma if point is None else point
    elif decimal:
        value = point if decimal == "." else comma
    elif whole and not cell.endswith(".000"):
        value = max(point, comma, key=abs)
    elif "." in cell and not whole:
        value = point
    else:
        raise ValueError(f"'{cell}' may be {point:g} or {comma:g}. Write it without a thousands mark")
    if value is None:
        raise ValueError(f"'{cell}' is not a number")
    if whole and not value.is_integer():
        raise ValueError(f"'{cell}' is not a whole number")
    return value


def _number(cell: str, decimal: str) -> float | None:
    text = cell.strip().replace("\u2212", "-")
    percent = text.endswith("%")
    text = text.removesuffix("%").strip()
    group = "[ '\u2019\u00a0\u202f" + ("," if decimal == "." else ".") + "]"
    if re.fullmatch(_GROUPED.format(group, re.escape(decimal)), text):
        text = re.sub(group, "", text)
    if decimal == ",":
        text = text.translate({ord(","): ".", ord("."): ","})
    if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
        return None
    return value / 100 if percent else value


def parse_year(cell: str) -> float:
    """A number, or the first year of a season written as 1999/2000 or 1999-00."""
    season = re.fullmatch(r"(\d{4}) ?[/\u2013-] ?(\d\d|\d{4})", cell)
    return float(season[1]) if season else parse_number(cell)


def date_order(cells: Iterable[str]) -> bool | None:
    """Whether these dates put the day first, or None if they leave it open (as 01/02/2024 does)."""
    orders = set()
    for cell in cells:
        match = _NUMERIC_DATE.fullmatch(_TIME.sub("", cell.strip()))
        if match and len(match[1]) <= 2:
            if int(match[1]) > 12 or ("." in match[0] and int(match[2]) <= 12):
                orders.add(True)
            elif int(match[2]) > 12:
                orders.add(False)
    return orders.pop() if len(orders) == 1 else None


def parse_date(cell: str, day_first: bool | None = None) -> datetime.date:
    """Read a date; ValueError says what is wrong. Two-digit years are 1950 to 2049."""
    text = _TIME.sub("", cell.strip())
    if re.fullmatch(r"\d{5}(\.\d+)?", text):  # a spreadsheet's day number
        return datetime.date(1899, 12, 30) + datetime.timedelta(days=int(float(text)))
    named = [
        i + 1 for word in re.findall("[a-z]{3,}", text.lower()) for i in range(12) if word[:3] == _MONTHS[i]
    ]
    numbers = re.findall(r"\d{1,8}", text)
    match = re.fullmatch(r"(\d{4}):?(\d\d):?(\d\d)", text) or _NUMERIC_DATE.fullmatch(text)
    if len(named) == 1 and len(numbers) == 2:
        day, year = map(int, numbers[::-1] if len(numbers[0]) == 4 else numbers)
        month = named[0]
    elif match is None:
        raise ValueError(f"'{cell}' is not a date. Write it as year-month-day")
    elif len(match[1]) == 4:
        year, month, day = map(int, match.groups())
    else:
        day, month, year = map(int, match.groups())
        day_first = date_order([text]) if day_first is None else day_first
        if day_first is None and day != month:
            raise ValueError(f"'{cell}' may have the day or the month first. Write it as year-month-day")
        if day_first is False:
            day, month = month, day
    try:
        return datetime.date(year if year > 99 else year + (2000 if year < 50 else 1900), month, day)
    except ValueError:
        raise ValueError(f"'{cell}' is not a day of the calendar") from None
