"""Licence returns and carcass logs: dates in place of years, and often a row for each seal."""

from dataclasses import replace

from sealstats.formats import vocabulary as word
from sealstats.formats.cells import date_order, fold, is_figure, parse_date
from sealstats.formats.grid import Row
from sealstats.formats.table import Table

ADULT_AGE = 6
_LABELS = {"id", "ref", "reference", "tag", "record", "serial", "permit", "licence", "license", "sample"}
_DETAILS = {"length", "girth", "weight", "mass", "lat", "latitude", "lon", "longitude", "time", "quota"}
_ALLOWED = {"licensed", "licences", "licenses", "permitted", "permits", "allowed"}
_OF_THE_CARCASS = {"recovered", "retrieved", "necropsy", "sampled", "marksman", "shooter", "licensee"}
_AMOUNTS = ("count", "rate", "pups", "females", "adults")


def as_yearly(table: Table, dating: str) -> Table:
    """The table with a year and a count, where its rows imply them, and without the paperwork.

    `dating` says what the year of a date means to the reader.
    """
    account, said = table.account, [set(word.words(name)) for name in table.header]
    free = [at for at in range(len(said)) if not account.is_spoken_for(table.name(at))]
    dates = table.chosen("date") or [at for at in free if said[at] & {"date", "datum", "dato"}]
    paperwork = [
        at
        for at in free
        if said[at] & (_LABELS | _DETAILS | _ALLOWED | _OF_THE_CARCASS)
        and not said[at] & word.KILLED
        and (dates or not said[at] - word.NUMBERS - _LABELS - _DETAILS - _ALLOWED - {"issued"})
    ]
    header, cells = list(table.header), [list(row.cells) for row in table.rows]
    names = [table.name(at) if name else "" for at, name in enumerate(header)]
    year = table.peek("year", *word.YEAR)
    if year is None and len(dates) == 1:
        order = date_order(table.texts(year := dates.pop()))
        for row, text in zip(cells, table.convert(year, lambda text: _year(text, order)), strict=True):
            row[year] = text
        header[year], is_dated = "year", True
        account.note(f"Each date is read as its calendar year. {dating}")
    else:
        is_dated = bool(dates)
    keys = {year, table.peek("age", "age", "ages"), table.peek("colony", *word.COLONY), *dates, *paperwork}
    has_amounts = any(table.chosen(role) for role in _AMOUNTS) or any(
        at not in keys and (any(map(is_figure, table.texts(at))) or fold(header[at]) in _AMOUNTS)
        for at in range(len(header))
    )
    if is_dated and not has_amounts:
        header, names, cells = [*header, "count"], [*names, "one a row"], [[*row, "1"] for row in cells]
        account.note("No column holds numbers of seals, so each row is read as one seal.")
    for at in (dropped := {*dates, *paperwork}):
        table.leave(at, "not seals killed")
    kept = [at for at in range(len(header)) if at not in dropped]
    rows = [Row(old.line, [row[at] for at in kept]) for old, row in zip(table.rows, cells, strict=True)]
    return replace(table, header=[header[at] for at in kept], written=[names[at] for at in kept], rows=rows)


def _year(text: str, day_first: bool | None) -> str:
    """The year is the same whether the day or the month comes first."""
    if not text or fold(text) in word.TOTALS:
        return text
    return str(parse_date(text, day_first is not False).year)


def age_class(text: str) -> str:
    """An age in years as its class; any other text as it is."""
    if not text.isdecimal():
        return text
    return "pup" if int(text) == 0 else "juvenile" if int(text) < ADULT_AGE else "adult"
