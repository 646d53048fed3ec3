"""Licence returns and carcass logs: dates in place of years, and often a row for each seal."""

from dataclasses import replace

from sealstats.formats import vocabulary as word
from sealstats.formats.account import listed, on_lines
from sealstats.formats.cells import date_order, fold, is_figure, parse_date
from sealstats.formats.grid import Row
from sealstats.formats.rows import without_parts
from sealstats.formats.table import Table

ADULT_AGE = 6
_LABELS = {"id", "ref", "reference", "tag", "record", "serial", "permit", "licence", "license", "sample"}
_DETAILS = {"length", "girth", "weight", "mass", "lat", "latitude", "lon", "longitude", "time", "quota"}
_FISHING = {"gear", "vessel", "boat", "fishery", "metier", "métier", "mesh", "depth", "observer", "skipper"}
_ALLOWED = {"licensed", "licences", "licenses", "permitted", "permits", "allowed"}
_OF_THE_CARCASS = {"recovered", "retrieved", "necropsy", "sampled", "marksman", "shooter", "licensee"}
_SPARED = word.LIVE | {
    "released",
    "escaped",
    "survived",
    "freed",
    "disentangled",
    "lebend",
    "levende",
    "vivant",
}
_FATAL = word.DEAD | word.KILLED | {"drowned", "euthanised", "euthanized", "bycaught"}
_OUTCOME = {"outcome", "fate", "status", "condition", "result", "disposition"}
_AMOUNTS = ("count", "rate", "pups", "females", "adults")


def only_deaths(table: Table) -> Table:
    """The table without seals that got away, or that another row counts, and without columns that say so."""
    table = without_parts(table)
    columns = {
        table.name(at): {row.line: row.cells[at] for row in table.rows} for at in range(len(table.header))
    }
    spent = []
    for name, cells in (columns | table.unread).items():
        heading, labels = set(word.words(name)), set(filter(None, cells.values()))
        is_flag = bool(labels) and set(map(fold, labels)) <= {"y", "n", "yes", "no", "true", "false"}
        is_flag = is_flag and heading <= _SPARED | {"dead", "died", "killed", "seal", "found"}
        if fold(name) in (*word.COLONY, *word.SPECIES):
            continue
        if is_flag and bool(heading & _SPARED) != bool(heading & (word.DEAD | {"killed"})):
            spared = {text for text in labels if (fold(text)[0] in "yt") == bool(heading & _SPARED)}
        elif _is_spared(name) and name in columns and not table.account.is_spoken_for(name):
            table.account.warn(
                f"'{name}' is left out. If another column includes those seals, subtract them."
            )
            table.account.leave(name, "not seals killed")
            spent.append(name)
            continue
        else:
            is_note = fold(name) in word.REMARKS  # as in "shot; its pup was released"
            spared = {text for text in labels if _is_spared(text) and (len(text.split()) < 4 or not is_note)}
        if rows := [row for row in table.rows if cells[row.line] in spared]:
            table = table.without(rows, "not killed")
            table.account.warn(
                f"{on_lines(row.line for row in rows)}: left out, as '{name}' says '{cells[rows[0].line]}'."
            )
        is_outcome = heading & _OUTCOME or (is_flag and heading - {"seal", "found"})
        if is_outcome and name in columns and not table.account.is_spoken_for(name):
            left = {cells[row.line] for row in table.rows} - {""}
            if not is_flag and (
                unsure := sorted(text for text in left if _FATAL.isdisjoint(word.words(text)))
            ):
                table.account.warn(
                    f"rows with {listed(map(repr, unsure))} under '{name}' count as seals killed. If they "
                    'lived, add --ignore "LABEL".'
                )
            table.account.use(name, "outcome")
            spent.append(name)
    kept = [at for at in range(len(table.header)) if table.name(at) not in spent]
    rows = [Row(line, [cells[at] for at in kept]) for line, cells in table.rows]
    return replace(table, header=[table.header[at] for at in kept], rows=rows)


def _is_spared(text: str) -> bool:
    said = set(word.words(text))
    return bool(said & _SPARED) and not said & (_FATAL - {"catch", "taken", "removed"} | {"not"})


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
    fishing = [
        at for at in free if said[at] & _FISHING and said[at] <= _FISHING | {"type", "name", "size", "m"}
    ]
    sums = [row for row in table.rows if any(fold(row.cells[at]) in word.TOTALS for at in fishing)]
    table = table.without(sums, "a total") if len(sums) < len(table.rows) else table
    paperwork += fishing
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
