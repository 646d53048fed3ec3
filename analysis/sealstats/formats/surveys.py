"""Pup counts within a season: a row a count, or a wide table of dates against colonies."""

import datetime
import re
from collections.abc import Hashable
from itertools import groupby

import numpy as np
import pandas as pd

from sealstats.errors import InputError
from sealstats.formats import series as layout
from sealstats.formats.account import Doubt, option
from sealstats.formats.cells import date_order, fold, is_missing, parse_date
from sealstats.formats.colonies import Colony
from sealstats.formats.count_table import counts_of, value_columns
from sealstats.formats.dates import parse_day, read_dates
from sealstats.formats.grid import read_grid
from sealstats.formats.measures import NEW, RUNNING
from sealstats.formats.outliers import warn_of_seasonal_slips
from sealstats.formats.rows import (
    filled_down,
    of_one_species,
    unmarked,
    without_ignored,
    without_marks,
    without_parts,
    without_remarks,
    without_totals,
)
from sealstats.formats.series import Series
from sealstats.formats.table import Table, as_table
from sealstats.formats.text import PathLike
from sealstats.formats.vocabulary import COLONY, DATE, PRODUCTION, PUPS, YEAR

USE = ("use", "include", "used", "used or not")
GROUP = ("region", "island group", "group")
VISIT = ("survey", "survey no", "survey number")
BIRTH = ("mean birth date", "birth date")
ONE_COLONY = "colony"
TO_DATE = "births-to-date"
"""The role of a column that holds a running total of births."""
NEW_BIRTHS = "new-births"
"""The role of a column that holds the births since the last visit."""
_STAY_DAYS = 28
_YES = {"1", "10", "100", "y", "yes", "true", "t", "use", "used", "x"}
_NO = {"0", "00", "000", "n", "no", "false", "f", "notused", "unused", "exclude", "excluded"}


def read_surveys(
    path: PathLike, *, sheet: str | None = None, encoding: str | None = None, day_first: bool | None = None
) -> pd.DataFrame:
    """The usable counts: `colony`, `group`, `year` (of the season's start), `date`, `count`, `birth_date`.

    Where `to_date` is true, the count is of the season's births so far, and not of the pups present.
    `never_falls` marks counts that look so, though nothing says it.
    """
    table = as_table(read_grid(path, sheet=sheet, encoding=encoding), (*DATE, *COLONY, *YEAR))
    table.account.kind = "pup counts within a season"
    table = without_parts(of_one_species(without_ignored(without_marks(table))), PUPS)
    table = layout.in_parts(_in_use(table))
    if table.peek("date", *DATE) is None and any(_is_date(unmarked(text)) for text in table.header):
        series = layout.sideways(table, _dates_across(table, day_first))
    elif table.peek("date", *DATE) is None and table.peek("year", *YEAR) is not None:
        raise InputError(
            f"{table.source}: no column is headed 'date'. Counts within a season need their dates. For a "
            "table of yearly production, use `haulout fit`, or add --set population.survival=0.95."
        )
    else:
        series = _dates_down(table, day_first)
    labels = [text for one in series for text in (one.label, *one.qualifiers)]
    role = next((role for role in (TO_DATE, NEW_BIRTHS) if table.account.chosen(role, labels)), "pups")
    for one in series:
        _check_new_year(one)
    _, colonies = counts_of(series, table.account, role, yearly=False)
    counts = pd.concat([_rows(colony, role, day_first) for colony in colonies.values()])
    counts = counts.sort_values("line", kind="stable") if series[0].column is None else counts
    counts.insert(2, "year", _seasons(list(counts.date)))
    counts = counts.reset_index(drop=True)
    so_far = counts.sort_values("date").groupby(["colony", "year"])["count"].cumsum()
    counts["count"] = counts["count"].mask(counts.new, so_far)
    counts["never_falls"] = False
    present = counts[~counts.to_date].sort_values("date")
    warn_of_seasonal_slips(present, table.account)
    for (colony, year), season in present.groupby(["colony", "year"], sort=False):
        if _never_fall(season):
            counts.loc[season.index, "never_falls"] = True
            headings = [name for name, role in table.account.used.items() if role == "pups"]
            table.account.warn(
                f"the counts never fall at {colony} in {year}, though pups leave within weeks. If they are "
                f"births to date, production is {season['count'].max():,.0f}"
                + (
                    f": add {option(TO_DATE, headings[0])}."
                    if len(headings) == 1
                    else ". Head them 'births to date'."
                )
            )
    return counts.drop(columns=["line", "new"])


def _check_new_year(one: Series) -> None:
    """A January visit typed with the old year would make a season of its own."""
    dated = [(row, day) for row, _, day in one.cells if isinstance(day, datetime.date)]
    dated = [next(same) for _, same in groupby(dated, lambda cell: cell[1])]
    for (_, before), (_, last), (row, day) in zip(dated, dated[1:], dated[2:], strict=False):
        if 0 < (last - before).days < 60 and day.year == last.year and (last - day).days > 365 - 45:
            raise InputError(
                f"{one.table.source}, line {row.line}: {day} follows {last}, so its year seems to be a slip "
                f"for {day.year + 1}. Correct it, and any after it. If it is right, sort the counts by date."
            )


def _births_or_present(colony: Colony) -> Doubt:
    first = colony.parts[0]
    counts = [count for _, count in sorted(colony.figures.items())]
    ways = [("the births since the last visit", NEW_BIRTHS), ("the pups present", "pups")]
    ways += [("the births so far", TO_DATE)] * (counts == sorted(counts))
    name = (
        first.series.qualifiers[-1] if first.series.column is None and first.series.qualifiers else first.name
    )
    return Doubt(
        f"{first.series.table.source}: '{name}' does not say which pups each date counts. "
        + " ".join(f"If it is {meaning}, add {option(role, name)}." for meaning, role in ways),
        *((meaning.capitalize(), role, name) for meaning, role in ways),
    )


def _never_fall(season: pd.DataFrame) -> bool:
    """Whether the counts rise for longer than pups stay, or level off, as a running total of births does."""
    counts, dates = season["count"].to_numpy(), season.date.to_numpy()
    if len(counts) < 3 or (np.diff(counts) < 0).any() or counts[-1] == counts[0]:
        return False
    rising, level = ((dates[-1] - dates[counts >= share * counts[-1]][0]).days for share in (0.3, 0.9))
    return bool(rising > _STAY_DAYS or level >= _STAY_DAYS / 2)


def _is_date(text: str) -> bool:
    try:
        return bool(parse_date(text, date_order([text]) is not False))
    except ValueError:
        return False


def _is_plausible(date: datetime.date | None) -> bool:
    return date is None or 1800 < date.year < 9000


def _in_use(table: Table) -> Table:
    column = table.role("use", *USE)
    if column is None:
        return table

    def parse(text: str) -> bool:
        if text and fold(text) not in _YES | _NO:
            raise ValueError(f"'{text}' does not say whether to use the count. Write 1 or 0")
        return fold(text) in _NO

    unused = [row for row, is_out in zip(table.rows, table.convert(column, parse), strict=True) if is_out]
    return table.without(unused, "marked as not to be used")


def _dates_down(table: Table, day_first: bool | None) -> list[Series]:
    date, colony = table.need("date", *DATE), table.role("colony", *COLONY)
    table = without_remarks(table, date)
    keys = [
        date,
        colony,
        table.peek("use", *USE),
        table.role("birth-date", *BIRTH),
        table.peek("region", *GROUP),
    ]
    kind = layout.class_column(table, keys)
    columns = layout.figure_columns(table, [*keys, kind], (*YEAR, *DATE, *VISIT, *USE))
    table = without_totals(table, [date], columns)
    if colony is not None and all(table.texts(colony)) and len(set(filter(None, table.texts(date)))) > 1:
        dated = [text for text in table.texts(date) if text]
        if len(set(dated)) == len(dated) <= len(table.rows) / 2:  # each date stands over its colonies
            table = filled_down(table, date)
    dates = read_dates(table, date, day_first)
    for row, day in zip(table.rows, dates, strict=True):
        if not _is_plausible(day):
            raise table.error(
                row, date, f"'{row.cells[date]}' is not the date of a survey. Write it as year-month-day"
            )
    if colony is None and kind is None:
        return layout.wide(table, dates, columns)
    return layout.long(
        table, dates, colony, kind, value_columns(table, columns, ["pups", TO_DATE, NEW_BIRTHS])
    )


def _dates_across(table: Table, day_first: bool | None) -> dict[int, Hashable]:
    headings = [unmarked(text) for text in table.header]
    order = date_order(headings) if day_first is None else day_first
    dates: dict[int, Hashable] = {}
    for column, heading in enumerate(headings):
        if len(re.findall(r"\d", heading)) > 2:
            try:
                dates[column] = day = parse_day(heading, order)
                if not _is_plausible(day):
                    raise ValueError(f"'{heading}' is not the date of a survey. Write it as year-month-day")
            except ValueError as error:
                raise InputError(f"{table.source}, heading of column {column + 1}: {error}.") from None
    return dates


def _rows(colony: Colony, role: str, day_first: bool | None) -> pd.DataFrame:
    first, is_running = colony.parts[0], role == TO_DATE
    table, figures = first.series.table, colony.figures
    rows = {
        time: row for one in colony.parts for row, _, time in one.series.cells if time in one.series.figures
    }
    name = colony.name
    if not first.place and (first.series.column is not None or not first.series.label):
        name = ONE_COLONY
        table.account.warn("no column is headed 'colony', so all the counts are taken as one colony's.")
    group, birth = table.peek("region", *GROUP), table.peek("birth-date", *BIRTH)
    if group is not None and table.account.used.get(table.name(group), "region") == "region":
        table.use(group, "region")
    else:
        group = None
    is_new = role == NEW_BIRTHS or (first.fault == NEW and not is_running)
    if is_new or (first.fault == RUNNING and not is_running):
        meaning = "the births since the last visit" if is_new else "a running total of births"
        table.account.note(f"'{first.name}' is read as {meaning}, and not as the pups present.")
    elif first.has(PRODUCTION) and not is_running and not table.account.is_spoken_for(first.name):
        if not first.place_name and not first.has({"production"}) and len(figures) > 1:
            raise _births_or_present(colony)
        table.account.warn(f"'{first.name}' is read as the pups present on each date, and not as births.")
    births = {}
    if birth is not None:
        order = (
            date_order([text for row in table.rows for text in row.cells]) if day_first is None else day_first
        )
        dates = table.convert(birth, lambda text: None if is_missing(text) else parse_day(text, order))
        births = dict(zip((row.line for row in table.rows), dates, strict=True))
    return pd.DataFrame(
        {
            "colony": name,
            "group": ["" if group is None else rows[day].cells[group].casefold() for day in figures],
            "date": list(figures),
            "count": list(figures.values()),
            "birth_date": [births.get(rows[day].line) for day in figures],
            "to_date": role != "pups" or first.fault in (RUNNING, NEW),
            "new": is_new,
            "line": [rows[day].line for day in figures],
        }
    )


def _seasons(dates: list[datetime.date]) -> list[int]:
    """The year in which each date's season began. Seasons part in the longest stretch without a count."""
    days = np.unique([date.timetuple().tm_yday for date in dates])
    opening = days[(np.argmax(np.diff(days, append=days[0] + 365)) + 1) % len(days)]
    return [date.year - int(date.timetuple().tm_yday < opening) for date in dates]
