"""A scenario's list of rows, such as its removals or rates of survival, from a table.

An empty cell selects everything. That is what a table of rates means by it, but in a table of removals it may
be what is left of a merged cell, or mark a row of sums.
"""

import difflib
import math
import re
from typing import Any

from haulout.scenario.document import Document, Section
from haulout.scenario.management import Removal
from haulout.scenario.removal_columns import (
    ADULTS,
    JUVENILES,
    Selection,
    counts_by_class,
    is_about_the_count,
    is_other_measure,
    place_in,
)
from sealstats.errors import InputError, unknown
from sealstats.formats import vocabulary as word
from sealstats.formats.account import Doubt, listed, on_lines, option, options, reading
from sealstats.formats.cells import fold, is_figure, is_missing, parse_number
from sealstats.formats.figures import check_unmerged
from sealstats.formats.grid import Row
from sealstats.formats.records import as_yearly, only_deaths
from sealstats.formats.rows import adds_up, filled_down, of_one_species, without_ignored, without_marks
from sealstats.formats.table import Table, read_table

_FOREIGN_SITES = ("kolonie", "koloni", "colonie", "lokalitet", "lieu", "område", "gebiet", "fylke", "län")
HEADINGS = {
    "colony": ("colony", "region", "site", "area", "location", *_FOREIGN_SITES),
    "year": ("year", "years", "season", *word.YEAR),
    "age": ("age", "ages", "age class"),
    "sex": ("sex",),
    "cause": ("cause",),
    "timing": ("timing",),
    "count": (
        "count",
        "number",
        "killed",
        "number killed",
        "number shot",
        "shot",
        "number culled",
        "culled",
        *word.SHOT,
    ),
    "rate": ("rate",),
    "multiplier": ("multiplier",),
    "value": ("value", "survival", "fecundity", "activity"),
}
_AMOUNTS = ("count", "rate", "value")
_SEXES = {"f": "female", "females": "female", "m": "male", "males": "male"}
_CLASSES = {"adult": ADULTS} | dict.fromkeys(("juvenile", "immature", "subadult"), JUVENILES)
_BLANKS = ("above", "all")


def place_named(text: str, places: list[str]) -> str | None:
    """The colony or region that a cell names, whatever its case and punctuation."""
    matches = [text] if text in places else [place for place in places if fold(place) == fold(text) != ""]
    return matches[0] if len(matches) == 1 else None


def read_rows(
    entry: dict[str, Any], form: type[Section], places: list[str] | None, years: range | None = None
) -> list[dict[str, Any]]:
    """`entry` names the file, and its other keys apply to every row.

    `places` and `years` are the scenario's. Without a scenario, the table's own places are trusted.
    """
    shared = dict(entry)
    path, sheet, encoding, blanks = (shared.pop(key, None) for key in ("file", "sheet", "encoding", "blanks"))
    if blanks not in (None, *_BLANKS):
        raise InputError(f"{path}: {unknown('blanks', str(blanks), _BLANKS)}")
    headings = {key: names for key, names in HEADINGS.items() if key in form.model_fields}
    chosen = shared.pop("column", shared.pop("columns", None))
    # A lone heading picks the column of amounts from several.
    is_lone = isinstance(chosen, str | int) and "=" not in str(chosen)
    with reading({_amount(headings): chosen} if is_lone else chosen, shared.pop("ignore", None)):
        expected = [*(name for names in headings.values() for name in names), *(places or ()), "date"]
        table = read_table(path, expected, sheet=sheet and str(sheet), encoding=encoding and str(encoding))
        table.account.kind = "removals" if form is Removal else "a scenario's rates"
        table = without_ignored(without_marks(table))
        if form is Removal:
            table = only_deaths(of_one_species(table))
            table = (
                table
                if "year" in shared
                else as_yearly(
                    table, "A removal comes before that year's census, unless its timing says otherwise."
                )
            )
        places = _own_places(table) if places is None else places
        columns, wide = _columns(table, headings, places, is_lone)
        table = _without_sums(table, columns, wide, form is Removal and "year" not in shared)
        if form is Removal:
            table = _without_summed_causes(table, columns)
            _warn_of_spans(table, columns, wide)
        for key in ("year", "colony", "cause"):
            if key in columns and blanks == "above":
                table = filled_down(table, columns[key])
            elif key in columns and form is Removal and blanks is None and key not in (*shared, "cause"):
                _query_blanks(table, key, columns)
    cells = {key: cells_of(table, key, at, places) for key, at in columns.items()}
    across = {at: cells_of(table, _amount(headings), at, places) for at in wide}
    rows, idle = [], []
    for i, row in enumerate(table.rows):
        given = shared | {key: values[i] for key, values in cells.items() if values[i] is not None}
        spread = [
            given
            | wide[at]
            | {key: shared[key] for key in ("cause",) if key in shared}
            | {_amount(headings): v[i]}
            for at, v in across.items()
            if v[i] is not None
        ]
        for found in spread if wide else [given]:
            Document(found, f"{table.source}, line {row.line}").validate(form)
            rows.append(found)
        if years and form is Removal and isinstance(given.get("year"), int) and given["year"] not in years:
            idle.append((row.line, given["year"]))
    if idle and years:
        hint = " Write the year in full." if idle[0][1] < 100 <= years[0] else ""
        table.account.warn(
            f"{on_lines(line for line, _ in idle)}: the year {idle[0][1]:02} is outside the run, {years[0]} "
            f"to {years[-1]}, so those seals are never taken.{hint}"
        )
    return rows


def _own_places(table: Table) -> list[str]:
    if (column := table.peek("colony", *HEADINGS["colony"])) is not None:
        names = table.texts(column)
    else:
        has_amount = any(table.peek(key, *HEADINGS[key]) is not None for key in _AMOUNTS)
        names = (
            [] if has_amount else [place_in(name) for name in table.header if not is_about_the_count(name)]
        )
    known = {*word.TOTALS, *(fold(name) for names in HEADINGS.values() for name in names)}
    return list(
        {fold(name): name for name in names if fold(name) not in known and not is_missing(name)}.values()
    )


def _amount(headings: dict[str, tuple[str, ...]]) -> str:
    return "value" if "value" in headings else "count"


def _columns(
    table: Table, headings: dict[str, tuple[str, ...]], places: list[str], is_picked: bool
) -> tuple[dict[str, int], dict[int, Selection]]:
    """The column of each key; and if the table is wide, what each column of amounts selects."""
    columns = {key: at for key, names in headings.items() if (at := table.role(key, *names)) is not None}
    amount, spare = _amount(headings), []
    for at, name in enumerate(table.header):
        if fold(name) in word.REMARKS:
            table.leave(at, "notes")
        elif "count" in headings and fold(name) in map(fold, word.SPECIES):
            table.leave(at, "one species")
        elif name and at not in columns.values():
            spare.append(at)
    if is_picked:
        return columns, {}
    named = [] if "colony" in columns else places
    wide: dict[int, Selection] = {}
    if "cause" in headings and "rate" not in columns:
        if wide := counts_by_class(table, spare, named, columns.get("count")):
            columns.pop("count", None)
        spare = [at for at in spare if table.name(at) not in table.account.reasons]
    wide = wide or {at: {"colony": place} for at in spare if (place := place_named(table.header[at], named))}
    if not wide and len(spare) == 1 and amount == "value" and "value" not in columns:
        table.use(spare[0], "value")
        return columns | {"value": spare[0]}, {}
    for at in spare:
        name = table.header[at]
        if at in wide:
            table.use(at, amount)
        elif set(word.words(name)) & (word.SUMMING | word.RUNNING) and (wide or columns.keys() & _AMOUNTS):
            table.leave(at, "a total")
        elif table.chosen(amount) and is_other_measure(table, at):
            table.leave(at, "not chosen")
        elif "cause" in headings and word.NOT_KILLED.intersection(word.words(name)):
            table.leave(at, "not seals killed")
        elif "cause" in headings and (wide or "count" in columns) and is_about_the_count(name):
            table.leave(at, "an error or effort, not seals killed")
        elif "cause" in headings and word.is_of_which(name):
            table.leave(at, "part of another column")
        else:
            counts = [table.name(one) for one in (columns.get("count"), at) if one is not None]
            raise _unknown_column(table, at, [*headings, *places, "notes"], counts * ("cause" in headings))
    return columns, wide


def _unknown_column(table: Table, column: int, known: list[str], counts: list[str]) -> Doubt:
    """`counts` are the columns to name, in a table of removals, if this one is to be added."""
    name = table.header[column]
    labels = [text for text in dict.fromkeys(table.texts(column)) if not is_missing(text)]
    near = difflib.get_close_matches(name.casefold(), known, n=1, cutoff=0.7)
    advice = ""
    if counts and labels and all(map(is_figure, labels)):
        advice = f"If it holds more seals killed, add {options('count', counts)}. "
    elif counts and 1 < len(labels) <= 6:
        advice = f"It holds {listed(labels)}: if some of those were not killed, add {option(None, 'LABEL')}. "
    return Doubt(
        f"{table.source}: unknown column '{name}'. "
        + "".join(f"Did you mean '{text}'? " for text in near)
        + f"{advice}If it is one of {listed(known, 20)}, add {option('KEY', name)}. If it does not say which "
        f"seals or how many, add {option(None, name)}. In a scenario, these are `column` and `ignore`, "
        "beside `file`.",
        (f"Leave {name} out", None, name),
    )


def _without_summed_causes(table: Table, columns: dict[str, int]) -> Table:
    """A cause such as "All causes" sums up the others of its year. One may also be a part of another."""
    if not {"cause", "count"} <= columns.keys():
        return table
    cause = columns["cause"]
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in table.rows:
        key = tuple(row.cells[at] for name, at in columns.items() if name not in ("cause", "count"))
        groups.setdefault(key, []).append(row)
    labels = list(dict.fromkeys(table.texts(cause)))
    for label in labels:
        own = [(row, rows) for rows in groups.values() for row in rows if row.cells[cause] == label]
        is_called = bool(word.SUMMING.intersection(word.words(label)))
        fits = [
            adds_up(row, others, [columns["count"]])
            if len(others) > 1
            else is_called
            and [one.cells[columns["count"]] for one in others] == [row.cells[columns["count"]]]
            for row, rows in own
            for others in [[one for one in rows if one is not row]]
        ]
        if (is_called and any(fits)) or (len(fits) > 2 and all(fits)):
            rows = [row for row, rows in own if len(rows) > 1]
            table.account.warn(f"'{label}' is the sum of the other causes, so it is left out.")
            table = table.without(rows, "the sum of the other causes")
        elif wider := [one for one in labels if one and set(word.words(one)) < set(word.words(label))]:
            table.account.warn(
                f"'{label}' is added to '{wider[0]}'. If it is a part of it, add {option(None, label)}."
            )
    return table


def _warn_of_spans(table: Table, columns: dict[str, int], wide: dict[int, Selection]) -> None:
    """A report's figure for 2015-2017 is usually for the three years together."""
    if "year" not in columns or not (wide or "count" in columns):
        return
    for row in table.rows:
        ends = re.fullmatch(r"(\d+)\s*[-\u2013]\s*(\d+)", row.cells[columns["year"]])
        counts = [row.cells[at] for at in wide or [columns["count"]] if is_figure(row.cells[at])]
        if ends and counts and (years := int(ends[2]) - int(ends[1]) + 1) > 1:
            table.account.warn(
                f"line {row.line}: {listed(counts)} seals are taken in each year of {ends[0]}, {years} times "
                f"over. If that is the total for those years, divide it by {years}; if it is one season, "
                "give one year."
            )


def _without_sums(
    table: Table, columns: dict[str, int], wide: dict[int, Selection], are_counts: bool
) -> Table:
    amounts = [*wide, *(columns[key] for key in _AMOUNTS if key in columns)]
    keys = [columns[key] for key in ("year", "colony", "age", "sex", "cause") if key in columns]
    labels = set(word.TOTALS) - {"all", "allyears", "allcolonies", "allregions", "allsites"}
    labelled = [
        row
        for row in table.rows
        if any(labels & set(word.words(row.cells[at])) for at in keys if at != columns.get("cause"))
        or (not any(row.cells[at] for at in keys) and any(fold(text) in labels for text in row.cells))
    ]
    if len(labelled) < len(table.rows):
        table = table.without(labelled, "a total")
    if not are_counts or "year" not in columns or not (wide or "count" in columns):
        return table
    sums: list[Row] = []
    for row in (row for row in table.rows if not row.cells[columns["year"]].isdigit()):
        above = [one for one in table.rows if one.line < row.line and one not in sums]
        if any(row.cells[at] for at in keys) and not _spans(row, above, columns["year"], keys):
            continue
        block = [one for one in above if not sums or one.line > sums[-1].line]
        if any(adds_up(row, parts, amounts) for parts in (block, above)):
            sums.append(row)
    if sums:
        table.account.warn(
            f"{on_lines(row.line for row in sums)}: adds up the rows above, so it is left out. If it is a "
            "removal of its own, move it to the top."
        )
    return table.without(sums, "the sum of the rows above")


def _spans(row: Row, above: list[Row], year: int, keys: list[int]) -> bool:
    """Whether a row is labelled as all those above it: "All years", or "2003-04" below 2003 and 2004."""
    years = [one.cells[year] for one in above]
    ends = word.words(row.cells[year])
    if not years or not ends:
        return False
    is_span = len(ends) == 2 and ends[0] == min(years) and max(years).endswith(ends[1])
    return (is_span or ends[0] == "all") and all(
        fold(row.cells[at]) in ("", *word.TOTALS) or all(one.cells[at] == row.cells[at] for one in above)
        for at in keys
        if at != year
    )


def _query_blanks(table: Table, key: str, columns: dict[str, int]) -> None:
    """A blank below a filled cell is in doubt, unless its row has a cause of its own."""
    at, cause = columns[key], columns.get("cause")
    causes = {row.cells[cause] for row in table.rows if row.cells[at]} if cause is not None else set()
    everything = "every year" if key == "year" else "every colony"
    blank = [row for row in table.rows if is_missing(row.cells[at])]
    filled = [row for row in table.rows if not is_missing(row.cells[at])]
    for row in blank if filled else ():
        if (
            not any(row.cells[columns[name]] for name in columns if name not in _AMOUNTS)
            and row.line > filled[0].line
        ):
            raise table.error(
                row,
                at,
                "is empty, and the row has only a figure. If it is a sum, delete it. If it is for "
                f"{everything}, write 'all'",
            )
        if row.line > filled[0].line and (cause is None or row.cells[cause] in {"", *causes}):
            raise table.error(
                row,
                at,
                f"is empty, which may mean the {key} above or {everything}. Write the {key}, or 'all'. Or "
                "beside "
                'the file\'s name, add blanks = "above" or blanks = "all"',
            )
    if blank and (filled or key == "year"):
        table.account.warn(
            f"{on_lines(row.line for row in blank)}: has no {key}, so it applies to {everything}."
        )


def cells_of(table: Table, key: str, at: int, places: list[str]) -> list[Any]:
    """The cells of a column as the values of `key`; None where a cell is empty."""
    if key in (*_AMOUNTS, "multiplier"):
        is_whole = (
            key == "count"
            and table.delimiter is not None
            and all(
                len(text.replace(",", ".").rpartition(".")[2]) == 3 and text[0] != "0"
                for text in table.texts(at)
                if "," in text or "." in text[1:]
            )
        )
        for row in table.rows if key == "count" else ():
            check_unmerged(table, row, at)
            if "%" in row.cells[at]:
                raise table.error(row, at, "a percentage is not a count. Head that column 'rate'")
        return [None if math.isnan(x) else x for x in table.numbers(at, whole=is_whole, missing=True)]

    def parse(text: str) -> Any:
        if key == "colony" and (place := place_named(text, places)):
            return place
        if text == "?":
            raise ValueError(f"the {key} is not known. Give one, or write 'all'")
        if is_missing(text) or text.casefold() == "all":
            return None
        if key == "colony":
            raise ValueError(unknown("colony or region", text, places))
        if key == "age" and fold(text) in ("pup", "pups"):
            return 0
        if key == "age" and (ages := _CLASSES.get(fold(text).removesuffix("s"))):
            table.account.note(f"'{text}' is read as ages {ages}.")
            return ages
        if key == "sex" and fold(text) in ("u", "unk", "unknown", "unsexed"):
            table.account.note(f"'{text}' is read as either sex.")
            return None
        if key in ("year", "age"):
            try:
                return int(parse_number(text, whole=True))
            except ValueError:
                return str(text)
        return _SEXES.get(text.casefold(), str(text)) if key == "sex" else str(text)

    return table.convert(at, parse)
