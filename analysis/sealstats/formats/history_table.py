"""Tables with a history in each row: E-SURGE's headed format, RMark's `ch` column, or a column an occasion.

In the headed format `H:` marks the history (one column, or one for each occasion), `S:` the count in a group,
`RC:` animals that were not released again, and `COV:name` or `$COV:name` a number or a label.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sealstats.errors import InputError
from sealstats.formats.account import Doubt, on_lines, option
from sealstats.formats.cells import date_order, fold, is_figure, is_missing
from sealstats.formats.dates import parse_day
from sealstats.formats.grid import Row
from sealstats.formats.histories import Record, build_histories, covariate_values, numbered, parse_count
from sealstats.formats.history_codes import Coding
from sealstats.formats.rows import without_ignored
from sealstats.formats.sighting_columns import ANIMAL
from sealstats.formats.table import Table
from sealstats.recapture.data import Histories

HISTORY = ("ch", "history", "capture history", "encounter history")
COUNT = ("freq", "frequency", "count", "n")
GROUP = ("group", "sex")
AGES = ("born", "first_age")  # the roles of columns that give a true age
_TICKS = {"1", "y", "yes", "x", "t", "true", "seen", "present", "\u2713", "\u2714"}
_UNSEEN = {
    "ns",
    "notseen",
    "unseen",
    "absent",
    "abs",
    "notsighted",
    "notobserved",
    "notdetected",
    "nd",
    "nil",
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d\d+|\d\d?[ -][A-Za-z]{3,}[ -]\d\d+")
_YEAR = re.compile(r"([A-Za-z_ ]{0,7})((?:19|20)\d\d)(?:[/.\u2013-](?:\d\d|\d{4}))?")


def variable_name(heading: str) -> str:
    """A heading as formulas spell it."""
    return re.sub(r"\W+", "_", heading).strip("_").lower()


def history_columns(header: list[str], below: Sequence[Row] = ()) -> list[int]:
    """Given the rows `below`, numbered columns such as date1, date2 count too, if they hold only codes."""
    marked = [at for at, name in enumerate(header) if name.upper().startswith("H:")]
    named = [at for at, name in enumerate(header) if fold(name) in map(fold, HISTORY)]
    years = {at: year for at, name in enumerate(header) if (year := _YEAR.fullmatch(name))}
    # Among 2001, 2002 and Mass2001, the last is a covariate.
    prefixes = [year[1] for year in years.values()]
    families = [
        sorted((at for at, year in years.items() if year[1] == prefix), key=lambda at: years[at][2])
        for prefix in sorted(dict.fromkeys(prefixes), key=lambda prefix: -prefixes.count(prefix))
    ]
    yearly = [family for family in families if len(family) > 1]
    others = [[header.index(name) for name in family.values()] for family in numbered(header).values()]
    others += [[at for at, name in enumerate(header) if _DATE.fullmatch(name)]]
    coded = (family for family in yearly + others if len(family) > 1 and _holds_codes(below, family))
    return marked or named[:1] or next(coded, yearly[0] if yearly else [])


def _holds_codes(rows: Sequence[Row], columns: list[int]) -> bool:
    rows = [
        row for row in rows[:200] if not fold("".join(row.cells)).startswith(("total", "sum", "grandtotal"))
    ]
    cells = {text.casefold() for row in rows for at in columns for text in row.cells[at : at + 1]}
    given = {re.sub(r"(?<=\d)[.,]0+$", "", text) for text in cells if not is_missing(text)}
    short = all(len(text) == 1 or text in ("true", "false", "yes", "no") for text in given)
    return short and bool(given) and (len(given) < 3 or "0" in given)


def parse_history_table(table: Table, coding: Coding, day_first: bool | None = None) -> Histories:
    table.account.kind = "capture histories"
    table = without_ignored(table)
    columns = table.chosen("history") or history_columns(table.header, table.rows)
    columns = columns or [table.need("history", *HISTORY)]
    tags = [name.upper().partition(":")[0] if ":" in name else "" for name in table.header]
    labels = [name.rpartition(":")[2].strip() for name in table.header]
    times, columns = _times(table, columns, labels, day_first)
    for at in columns:
        table.use(at, "history")
    table = _without_tallies(table, columns)
    codes = _codes(table, columns, coding) if len(columns) > 1 else _joined_codes(table, columns[0])
    tallies = table.chosen("count") or [at for at, tag in enumerate(tags) if tag == "S"]
    tallies = tallies or _count_column(table, codes)
    counts = np.array([table.convert(at, parse_count) for at in tallies] or [[1] * len(table.rows)]).T
    for at, tag in enumerate(tags):
        if at in tallies:
            table.use(at, "count")
        elif tag == "RC":
            table.use(at, "not released")
            counts = np.where(np.array(table.numbers(at))[:, None] != 0, -np.abs(counts), counts)
        elif tag == "LC" and any(table.numbers(at)):
            raise InputError(f"{table.source}: left censoring (LC:) is not supported. Remove that column.")
    others = {
        variable_name(labels[at]): at
        for at, tag in enumerate(tags)
        if at not in columns + tallies and tag in ("", "COV", "$COV") and variable_name(labels[at])
    }
    others |= {role: at for role in AGES for at in table.chosen(role)}
    covariates = {
        name: np.array(table.texts(at)) if tags[at] == "$COV" else covariate_values(table.texts(at))
        for name, at in others.items()
    }
    for at in others.values():
        if table.name(at) not in table.account.reasons:
            table.use(at, "covariate")
    _check_names(table)
    groups = [labels[at] or str(n) for n, at in enumerate(tallies, 1)] if len(tallies) > 1 else ["all"]
    grouping = table.chosen("group") + [
        at for wanted in GROUP for name, at in others.items() if name == wanted
    ]
    grouping += [at for at, tag in enumerate(tags) if tag == "$COV" and labels[at]]
    if grouping and len(groups) == 1:
        table.use(grouping[0], "group")
        spellings: dict[str, str] = {}
        texts = [spellings.setdefault(text.casefold(), text) for text in table.texts(grouping[0])]
        groups = sorted(set(texts))
        counts = counts * (np.array(texts)[:, None] == groups)
    covariates.pop("group", None)
    records = [
        Record(row.line, code, tally) for row, code, tally in zip(table.rows, codes, counts, strict=True)
    ]
    return build_histories(table.source, records, groups, covariates, coding, times)


def _times(
    table: Table, columns: list[int], labels: list[str], day_first: bool | None
) -> tuple[list[float] | None, list[int]]:
    """The occasions in years, if the headings give them, and their columns in order."""
    if len(columns) > 1 and all(years := [_YEAR.fullmatch(labels[at]) for at in columns]):
        return [float(year[2]) for year in years if year], columns
    headings = [table.header[at] for at in columns]
    if len(columns) < 2 or not all(map(_DATE.fullmatch, headings)):
        return None, columns
    order = date_order(headings) if day_first is None else day_first
    try:
        dated = sorted((parse_day(text, order), at) for text, at in zip(headings, columns, strict=True))
    except ValueError as error:
        raise InputError(f"{table.source}, the headings: {error}.") from None
    first = dated[0][0]
    passed = np.array([(date - first).days for date, _ in dated]) / 365.25
    if (np.diff(passed) > 0.7).all() and (np.abs(passed - passed.round()) < 0.2).all():
        return list(first.year + passed.round()), [at for _, at in dated]
    table.account.note("Survival is for a year, from the dates. If they are visits in seasons, see --visits.")
    start = first.year + first.timetuple().tm_yday / 366
    return list((start + passed).round(3)), [at for _, at in dated]


def _count_column(table: Table, codes: list[list[str]]) -> list[int]:
    """A column headed n or count may only add up each animal's sightings."""
    if (at := table.peek("count", *COUNT)) is None or ":" in table.header[at]:
        return []
    sightings = [str(sum(code not in ("0", ".") for code in history)) for history in codes]
    if table.texts(at) == sightings and len(set(sightings)) > 1 and len(sightings) > 3:
        table.leave(at, "the sum of each history")
        return []
    return [at]


def _check_names(table: Table) -> None:
    if (at := table.role("animal", *ANIMAL)) is None:
        return
    names = Counter(text for text in table.texts(at) if not is_missing(text))
    if (twice := [name for name, count in names.items() if count > 1]) and len(names) > len(table.rows) / 2:
        lines = [row.line for row in table.rows if row.cells[at] == twice[0]]
        table.account.warn(
            f"{on_lines(lines)}: '{twice[0]}' has more than one history, and each counts as an animal. If it "
            f"is one animal, merge them. Names that come again: {len(twice)}."
        )


def _without_tallies(table: Table, columns: list[int]) -> Table:
    """The table without rows at its ends that hold numbers of seals or of days, where the rest hold codes."""
    if len(columns) < 2 or len(table.rows) < 5:
        return table
    ends = table.rows[:2] + table.rows[2:][-5:]
    cells = {row.line: [re.sub(r"[.,]0+$", "", row.cells[at]) for at in columns] for row in table.rows}
    times = Counter(text for found in cells.values() for text in set(found))

    def is_tally(row: Row) -> bool:
        own = cells[row.line]
        above = [cells[other.line] for other in table.rows if other.line < row.line]
        seen = [sum(text.casefold() in _TICKS for text in column) for column in zip(*above, strict=True)]
        if own == list(map(str, seen)) and max(seen) > 2:
            return True
        rare = [text for text in own if len(text) > 1 and is_figure(text) and times[text] <= 3]
        return (
            2 * len(rare) > len(own)
            and bool(inner)
            and all(len(text) < 2 for text in filter(is_figure, inner))
        )

    inner = {text for row in table.rows[2:-5] for text in cells[row.line]}
    if tallies := list(filter(is_tally, ends)):
        table.account.warn(
            f"{on_lines(row.line for row in tallies)}: left out as totals, and not an animal's history."
        )
    return table.without(tallies, "totals for each occasion")


def _unseen_codes(table: Table, columns: list[int], coding: Coding) -> list[str]:
    """The codes, other than 0 and a blank, that mean not seen. As sites, they make every seal survive."""
    rows = [[row.cells[at].casefold() for at in columns] for row in table.rows]
    times = Counter(text for row in rows for text in row)
    if chosen := table.account.chosen("unseen", times):
        return chosen
    codes = [
        text
        for text, _ in times.most_common()
        if not is_missing(text) and not re.fullmatch(r"0[.,]?0*", text)
    ]
    if coding.codes is not None or len(codes) < 2 or set(codes) in ({"n", "y"}, {"f", "t"}):
        return []
    is_full = len(codes) == len(times) and not {"no", "false"} & set(codes)
    firsts = {next((text for text in row if text in codes), "") for row in rows}
    said = [text for text in codes if fold(text) in _UNSEEN]
    # NS may be a North Shore, if there are other sites and something else means not seen.
    said = [
        text
        for text in said
        if is_full or len(fold(text)) > 3 or text not in firsts or _TICKS.issuperset(set(codes) - set(said))
    ]
    if said:
        table.account.warn(f"'{said[0]}' is read as not seen. If it is a site, add --codes sites.")
    elif is_full and len(rows) >= 10:
        likely = [text for text in codes if text not in _TICKS][:3] or codes
        raise Doubt(
            f"{table.source}: no cell is 0 or empty, so every animal would be seen on every occasion. Name "
            f"the code that means not seen, as in {option('unseen', likely[0])}. If none does, give "
            "`haulout recapture` --codes sites.",
            *((f"{text} means not seen", "unseen", text) for text in likely),
        )
    return said


def _codes(table: Table, columns: list[int], coding: Coding) -> list[list[str]]:
    """A column an occasion. In the headed format every cell must be there; in a spreadsheet, blank is 0."""
    spellings: dict[str, str] = {"": "0", "false": "0", "no": "0", "true": "1", "yes": "1"}
    spellings |= dict.fromkeys(_unseen_codes(table, columns, coding), "0")
    headed = ":" in table.header[columns[0]]
    written = {row.cells[at].casefold() for row in table.rows for at in columns}
    for no, yes in ("ny", "ft"):  # with any other letter, these are sites
        if {text for text in written if not is_missing(text)} == {no, yes}:
            spellings |= {no: "0", yes: "1"}
    # A dash or NA means "not looked for" only if something else means "not seen".
    gap = "." if headed or any(spellings.get(text, text[:1]) == "0" for text in written) else "0"
    rows = []
    for row in table.rows:
        cells = [re.sub(r"(?<=\d)[.,]0+$", "", row.cells[at]) for at in columns]
        if headed and "" in cells:
            raise table.error(row, columns[cells.index("")], "the history is too short. Give every occasion")
        rows.append(
            [
                gap if cell and is_missing(cell) else spellings.setdefault(cell.casefold(), cell)
                for cell in cells
            ]
        )
    return rows


def _joined_codes(table: Table, column: int) -> list[list[str]]:
    texts = [re.sub(r"[\s']", "", text).upper() for text in table.texts(column)]
    if sum("," in text for text in texts) > len(texts) / 2:  # as the marked package has them
        return [["." if is_missing(code) else code for code in text.split(",")] for text in texts]
    longest = max(map(len, texts))
    short = sum(len(text) < longest for text in texts)
    # A spreadsheet takes 0011 for the number 11. Then none starts with 0, and many are short.
    if len(texts) // 20 < short < len(texts) - 1 and all(text.isdigit() and text[0] != "0" for text in texts):
        if longest > 15:
            raise InputError(
                f"{table.source}: a spreadsheet has rounded the histories. Format that column as text."
            )
        line = next(row.line for row, text in zip(table.rows, texts, strict=True) if len(text) < longest)
        table.account.warn(
            f"{short} histories are short and none starts with 0, so a spreadsheet seems to have dropped "
            f"their leading zeros. They were put back; the first is on line {line}."
        )
        texts = [text.zfill(longest) for text in texts]
    return [list(text) for text in texts]
