"""A column of dates, some of which a spreadsheet may have read with the day and month swapped."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from sealstats.errors import InputError
from sealstats.formats.account import on_lines
from sealstats.formats.cells import DateCell, date_order, is_missing, parse_date
from sealstats.formats.table import Table

Dates = list[datetime.date | None]


def parse_day(text: str, day_first: bool | None) -> datetime.date:
    """As `parse_date`, naming the options that settle a doubt."""
    try:
        return parse_date(text, day_first)
    except ValueError as error:
        raise ValueError(
            str(error) + ", or add --day-first or --month-first" * ("first" in str(error))
        ) from None


def read_dates(table: Table, column: int, day_first: bool | None) -> Dates:
    """None where a cell is empty.

    A spreadsheet set to another country makes a wrong date of 05/11/2019, and leaves 21/11/2019 as text. So
    the sign is a column in which only the days after the 12th are text.
    """
    texts = table.texts(column)
    order = date_order(texts) if day_first is None else day_first
    if order is None and {date_order([text]) for text in set(texts)} >= {True, False}:
        one, other = (
            next(row for row in table.rows if date_order([row.cells[column]]) is way) for way in (True, False)
        )
        raise table.error(
            other,
            column,
            f"'{other.cells[column]}' has the month first, but '{one.cells[column]}' on line {one.line} has "
            "the day first. Write them all as year-month-day",
        )
    dates = table.convert(column, lambda text: None if is_missing(text) else parse_day(text, order))
    early = {at: date for at, date in enumerate(dates) if date and date.day <= 12 and date.day != date.month}
    late = [date for date in dates if date and date.day > 12]
    if not early or not late:
        return dates
    swapped = {at: date.replace(month=date.day, day=date.month) for at, date in early.items()}
    forms = [
        {_form(text) for text, date in zip(texts, dates, strict=True) if date and (date.day > 12) == is_late}
        for is_late in (False, True)
    ]
    converted = [at for at in early if _form(texts[at]) not in forms[1]]
    far = [at for at in early if _days_from(early[at], late) > 45 and _days_from(swapped[at], late) <= 31]
    lines = on_lines(table.rows[at].line for at in far)
    if far and set(far) <= set(converted) and not forms[0] & forms[1]:
        table.account.warn(
            f"{on_lines(table.rows[at].line for at in converted)}: a spreadsheet has swapped the day and "
            "month, since only days after the 12th were left as text. They are swapped back: "
            f"{early[far[0]]} is read as {swapped[far[0]]}. Check them, and write dates as year-month-day."
        )
        return [swapped[at] if at in converted else date for at, date in enumerate(dates)]
    if len(far) > 2 and len(far) > len(early) / 2 and len(late) >= len(far):
        raise InputError(
            f"{table.source}, {lines}: the day and month seem to be swapped. {early[far[0]]} is far from "
            f"every date after the 12th of a month, and {swapped[far[0]]} is not. Correct them, as "
            "year-month-day."
        )
    if far and len(late) >= 3:
        table.account.warn(
            f"{lines}: {early[far[0]]} is far from the season of the other dates. Is it {swapped[far[0]]}, "
            "with the day and month swapped? It is read as written."
        )
    return dates


def _form(text: str) -> str:
    """How a date is stored: as a workbook's date, a day number, or text with the year first or last."""
    if isinstance(text, DateCell):
        return "date"
    return "number" if re.fullmatch(r"\d{5}(\.\d+)?", text) else "iso" if re.match(r"\d{4}", text) else "text"


def _days_from(date: datetime.date, others: Sequence[datetime.date]) -> int:
    """The distance to the nearest of the others, in any year."""
    gaps = (np.array([other.timetuple().tm_yday for other in others]) - date.timetuple().tm_yday) % 365
    return int(np.minimum(gaps, 365 - gaps).min())
