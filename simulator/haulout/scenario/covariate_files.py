"""Covariates from a table: a row for each year, or each year and colony, and a column for each covariate."""

import math
import re
from typing import Any

from haulout.scenario.document import Document, Location
from haulout.scenario.hypotheses import CovariateRow
from haulout.scenario.row_tables import HEADINGS, cells_of, place_named
from sealstats.errors import InputError, unknown
from sealstats.formats import vocabulary as word
from sealstats.formats.account import on_lines, option, reading
from sealstats.formats.cells import fold, is_missing, without_unit
from sealstats.formats.rows import without_ignored, without_marks
from sealstats.formats.table import Table, read_table

_KEYS = ("file", "sheet", "encoding", "default", "column", "columns", "ignore")

Rows = list[dict[str, Any]]


def file_entries(given: Any) -> list[dict[str, Any]]:
    """The parts of `covariates` that name a file, each spelt as { file = ... } from now on."""
    if not isinstance(given, dict):
        return []
    if isinstance(given.get("file"), str):
        return [given]
    given |= {name: {"file": rows} for name, rows in given.items() if isinstance(rows, str)}
    return [rows for rows in given.values() if isinstance(rows, dict) and isinstance(rows.get("file"), str)]


def read_covariates(document: Document, places: list[str]) -> None:
    given = document.content.get("covariates")
    entries = file_entries(given)
    if entries and entries[0] is given:
        own = {
            name: rows for name, rows in entries[0].items() if name not in _KEYS and isinstance(rows, list)
        }
        entry = {key: value for key, value in entries[0].items() if key not in own}
        document.content["covariates"] = _read(document, ["covariates"], entry, places, None) | own
    elif isinstance(given, dict):
        for name, entry in given.items():
            if any(entry is one for one in entries):
                given[name] = _read(document, ["covariates", name], entry, places, name)[name]


def _read(
    document: Document, location: Location, entry: dict[str, Any], places: list[str], only: str | None
) -> dict[str, Rows]:
    for key in entry.keys() - _KEYS:
        raise document.error([*location, key], unknown("key", key, _KEYS))
    sheet, encoding = (entry.get(key) and str(entry[key]) for key in ("sheet", "encoding"))
    with reading(entry.get("column", entry.get("columns")), entry.get("ignore")):
        expected = [*HEADINGS["year"], *HEADINGS["colony"], *places]
        table = read_table(entry["file"], expected, sheet=sheet, encoding=encoding)
        table.account.kind = "covariates"
        table = without_ignored(without_marks(table)).without_total()
        keys = {key: at for key in ("year", "colony") if (at := table.role(key, *HEADINGS[key])) is not None}
        if not keys:
            table.need("year", *HEADINGS["year"])
        columns = _columns(table, keys, places, only)
    where = _where(table, keys, places)
    found: dict[str, Rows] = {}
    for at, (name, place) in columns.items():
        rows = found.setdefault(name, [{"value": entry["default"]}] if "default" in entry else [])
        values = table.numbers(at, missing=True)
        blank = [row.line for row, value in zip(table.rows, values, strict=True) if math.isnan(value)]
        if blank and "default" in entry:
            table.account.warn(f"{on_lines(blank)}: {table.name(at)} has no value, so the default is used.")
        for row, own, value in zip(table.rows, where, values, strict=True):
            if not math.isnan(value):
                rows.append(own | {"value": value} | ({"colony": place} if place else {}))
                Document(rows[-1], f"{table.source}, line {row.line}").validate(CovariateRow)
    return found


def _columns(
    table: Table, keys: dict[str, int], places: list[str], only: str | None
) -> dict[int, tuple[str, str | None]]:
    """For each column of values, its covariate, and its place if the table has a column for each."""
    spare = []
    for at, heading in enumerate(table.header):
        if fold(heading) in word.REMARKS:
            table.leave(at, "notes")
        elif heading and at not in keys.values():
            spare.append(at)
    names = {at: table.account.role_given(table.name(at)) or _as_name(table.header[at]) for at in spare}
    wide = {at: place for at in spare if (place := place_named(table.header[at], places))}
    if wide and "colony" not in keys:
        if not only:
            raise InputError(
                f"{table.source}: has a column for each colony, and so does not say what it measures. Name "
                'it under [covariates], as in piling = "FILE.csv".'
            )
        for at in spare:
            if at not in wide:
                problem = unknown("colony or region", table.header[at], places)
                raise InputError(f"{table.source}: {problem} Or add {option(None, table.name(at))}.")
        columns: dict[int, tuple[str, str | None]] = {at: (only, place) for at, place in wide.items()}
    elif only:
        chosen = [at for at in spare if fold(names[at]) == fold(only)] or spare
        if len(chosen) != 1:
            raise InputError(f"{table.source}: no one column is {only}. Add {option(only, 'HEADING')}.")
        columns = {chosen[0]: (only, None)}
    else:
        columns = {at: (name, None) for at, name in names.items()}
    if not columns:
        raise InputError(f"{table.source}: has no column of values beside the year and colony. Add one.")
    if len(set(columns.values())) < len(columns):
        raise InputError(f"{table.source}: two columns give one covariate. Rename or remove one.")
    for at in spare:
        if at in columns:
            table.use(at, f"covariate {columns[at][0]}")
        else:
            table.leave(at, "another covariate")
    return columns


def _as_name(heading: str) -> str:
    """`Piling days (d)` is `piling_days`. A heading that a formula can use is kept as it is."""
    return (
        heading if heading.isidentifier() else re.sub(r"\W+", "_", without_unit(heading)).strip("_").lower()
    )


def _where(table: Table, keys: dict[str, int], places: list[str]) -> Rows:
    """Each row's year and colony. A blank may be what is left of a merged cell, so it is not guessed at."""
    for key, at in keys.items():
        for row in table.rows:
            if is_missing(row.cells[at]):
                raise table.error(row, at, f"is empty. Write the {key}, or 'all'")
    cells = {key: cells_of(table, key, at, places) for key, at in keys.items()}
    where = [
        {key: own[i] for key, own in cells.items() if own[i] is not None} for i in range(len(table.rows))
    ]
    lines: dict[str, int] = {}
    for row, own in zip(table.rows, where, strict=True):
        if (first := lines.setdefault(repr(own), row.line)) != row.line:
            what = " and ".join(keys)
            raise table.error(row, min(keys.values()), f"has the same {what} as line {first}. Keep one row")
    return where
