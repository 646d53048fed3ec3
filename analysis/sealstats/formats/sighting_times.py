"""The season of each sighting.

A breeding season can run over the new year, so dates are cut into seasons in the longest part of the year
that has no sightings, and a season takes the year in which it starts.
"""

import datetime
import re
from dataclasses import replace

import numpy as np

from sealstats.formats.account import Account, on_lines
from sealstats.formats.cells import fold, is_missing, parse_year
from sealstats.formats.dates import Dates, read_dates
from sealstats.formats.grid import Row
from sealstats.formats.sighting_columns import SightingColumns
from sealstats.formats.table import Table
from sealstats.recapture.data import Floats, Integers

_QUIET_DAYS = 45
_MOST_SLIPS = 0.25  # beyond this share, a column of years follows some other rule than the dates


def seasons_of(
    table: Table, columns: SightingColumns, start: int | None, day_first: bool | None
) -> tuple[Integers, Floats, int]:
    """Each sighting's season, its day in that season (NaN if unknown), and the month when seasons start.

    Without dates, that month is 0.
    """
    dates, years = _dates_and_years(table, columns, day_first)
    known = [date for date in dates if date]
    if not known:
        days = np.full(len(table.rows), np.nan)
        if columns.day is not None and columns.month is None:
            days = np.array(table.numbers(columns.day, missing=True))
        return np.array(years), np.where(days < 0, np.nan, days), 0
    start = start or _first_month(table.account, known)
    seasons = np.array([date.year - (date.month < start) if date else 0 for date in dates])
    days = np.array(
        [
            (date - datetime.date(max(year, 1), start, 1)).days if date else np.nan
            for date, year in zip(dates, seasons, strict=True)
        ]
    )
    given = np.array([year is not None for year in years])
    stated, dated = np.array([year or 0 for year in years]), ~np.isnan(days)
    if (both := given & dated).any() and columns.year is not None:
        is_calendar, shift = _rule(table, columns.year, dates, stated, both)
        if not is_calendar:
            return np.where(given, stated, seasons + shift), days, start
    if not dated.all():
        # A calendar year alone belongs to the season that most of such a year's sightings do.
        late = np.mean([date.month < start for date in known])
        seasons = np.where(dated, seasons, stated - (late > 0.5))
        lines = on_lines(row.line for row, date in zip(table.rows, dates, strict=True) if not date)
        if 0 < late < 1:
            table.account.warn(
                f"{lines}: has a year but no date, and seasons run over the new year. It is put in the "
                f"season that {'ends' if late > 0.5 else 'starts'} in that year."
            )
        else:
            table.account.note(f"There is a year but no date on {lines}.")
    return seasons, days.astype(float), start


def _dates_and_years(
    table: Table, columns: SightingColumns, day_first: bool | None
) -> tuple[Dates, list[int | None]]:
    """Every row has one or the other."""
    years: list[int | None] = [None] * len(table.rows)
    if columns.year is not None:
        years = table.convert(columns.year, lambda text: None if is_missing(text) else _year(text))
    at = (
        columns.date if columns.date is not None else columns.year if columns.month is None else columns.month
    )
    assert at is not None
    texts = []
    for i, (_, cells) in enumerate(table.rows):
        text = ""
        if columns.date is not None:
            # Darwin Core allows a year or a month alone, and a range.
            text = (
                re.sub(r"^(\d{4}-\d\d-\d\d)(T[^/]*)?/.+", r"\1", cells[at]) if "/" in cells[at] else cells[at]
            )
            if re.fullmatch(r"\d{4}", text):
                years[i], text = years[i] or int(text), ""
            elif re.fullmatch(r"\d{4}-(0\d|1[012])", text):
                text += "-15"
        elif columns.month is not None and years[i] and _is_given(cells[at]):
            day = cells[columns.day] if columns.day is not None and _is_given(cells[columns.day]) else 15
            text = re.sub(r"\.0\b", "", f"{years[i]}-{cells[at]}-{day}")
        texts.append(text)
    rows = [
        Row(line, [*cells[:at], text, *cells[at + 1 :]])
        for (line, cells), text in zip(table.rows, texts, strict=True)
    ]
    dates = read_dates(replace(table, rows=rows), at, day_first)
    for row, date, year in zip(table.rows, dates, years, strict=True):
        if date is None and year is None:
            raise table.error(row, at, "the sighting has no date or year. Fill it in, or remove the row")
    return dates, years


def _is_given(text: str) -> bool:
    return not is_missing(text) and text not in ("0", "-1")


def _rule(table: Table, column: int, dates: Dates, stated: Integers, both: np.ndarray) -> tuple[bool, int]:
    """Whether a column of years only repeats the dates' years, and if not, how far it runs ahead of them.

    Rows that break the rule which the others follow are pointed out.
    """
    year, month = np.array([(date.year, date.month) if date else (0, 0) for date in dates]).T
    rules = [(start, shift) for start in range(1, 13) for shift in (0, 1)]
    misses = [both & (stated != year - (month < start) + shift) for start, shift in rules]
    best = int(np.argmin([missed.sum() for missed in misses]))
    if misses[best].sum() > max(1, _MOST_SLIPS * both.sum()) or misses[best].sum() == both.sum():
        return False, int(np.median((stated - year)[both]))
    is_calendar = best == 0 and fold(table.header[column]) not in ("season", "occasion")
    if (slips := np.flatnonzero(misses[best])).size:
        table.account.warn(
            f"{on_lines(table.rows[i].line for i in slips)}: '{table.name(column)}' says {stated[slips[0]]}, "
            f"but the date is {dates[slips[0]]}. The {'date' if is_calendar else table.name(column)} is "
            "used. Check which is right."
        )
    return is_calendar, rules[best][1]


def _first_month(account: Account, dates: list[datetime.date]) -> int:
    days = np.unique([date.timetuple().tm_yday for date in dates])
    gaps = np.diff(days, prepend=days[-1] - 365)
    if gaps.max() < _QUIET_DAYS:
        account.note("Sightings run all year, so seasons are calendar years. See --season-start.")
        return 1
    if gaps.argmax() == 0:
        return 1
    opening = datetime.date(2001, 1, 1) + datetime.timedelta(days=int(days[gaps.argmax()]) - 2)
    account.note(
        f"Seasons run over the new year, and are taken to start on 1 {opening:%B}. See --season-start."
    )
    return opening.month


def _year(text: str) -> int:
    year = float(re.sub(r"\D", "", text)) if re.fullmatch(r"[12][.,]\d{3}", text) else parse_year(text)
    if abs(year) > 1e6 or not year.is_integer():
        raise ValueError(f"'{text}' is not a year")
    return int(year)
