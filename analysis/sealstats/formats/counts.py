"""Yearly tables by colony: pup production, haul-out counts, and a covariate."""

import re
from collections.abc import Hashable
from itertools import pairwise

import pandas as pd

from sealstats.errors import InputError
from sealstats.formats import series as layout
from sealstats.formats.account import Account
from sealstats.formats.cells import fold
from sealstats.formats.count_errors import cvs_of
from sealstats.formats.count_table import counts_of, value_columns
from sealstats.formats.figures import amounts, is_gap, is_year, parse_year
from sealstats.formats.grid import read_grid
from sealstats.formats.kills import kills_at, read_cull_ages, read_kills, sign_of_kills
from sealstats.formats.labels import is_measure
from sealstats.formats.outliers import warn_of_yearly_slips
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
from sealstats.formats.vocabulary import COLONY, DATE, PUPS, TOTALS, YEAR

__all__ = ["kills_at", "read_counts", "read_counts_and_cvs", "read_covariate", "read_cull_ages", "read_kills"]

MAX_YEARS = 500


def read_counts(path: PathLike, *, sheet: str | None = None, encoding: str | None = None) -> pd.DataFrame:
    """Pup production with a row a year and a column a colony. Gaps, and skipped years, are NaN."""
    table = _table(path, sheet, encoding, "yearly pup counts")
    return _checked(counts_of(_series(table, "pups"), table.account)[0], table.account)


def read_counts_and_cvs(
    path: PathLike, *, sheet: str | None = None, encoding: str | None = None, all_ages: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """As `read_counts`, and each count's CV, if the table gives errors. `all_ages` is for haul-out counts."""
    role = "seals" if all_ages else "pups"
    table = _table(path, sheet, encoding, "yearly haul-out counts" if all_ages else "yearly pup counts")
    counts, colonies = counts_of(_series(table, role), table.account, role)
    counts = _checked(counts, table.account)
    errors = {
        name: {year: cv for one in (colony, *colony.renamed) for year, cv in cvs_of(one).items()}
        for name, colony in colonies.items()
    }
    cvs = pd.DataFrame(errors, counts.index, dtype=float)
    return counts, cvs if cvs.notna().any(axis=None) else None


def read_covariate(path: PathLike, *, sheet: str | None = None, encoding: str | None = None) -> pd.DataFrame:
    """An index of human activity, in the shape that `read_counts` gives."""
    table = _table(path, sheet, encoding, "a yearly covariate")
    series = _series(table, "value")
    chosen = table.chosen("value")
    columns: dict[str, dict[Hashable, float]] = {}
    parsed: dict[int, dict[int, float]] = {}
    for one in series:
        if (len(series) > 1 and fold(one.label) in TOTALS) or (chosen and one.column not in (None, *chosen)):
            if one.column is None:
                table.account.leave_rows([row.line for row, _, _ in one.cells], "a total")
            else:
                table.leave(one.column, "not chosen" if chosen else "a total")
            continue
        layout.check_named(one)
        for at in dict.fromkeys(at for _, at, _ in one.cells if at not in parsed):
            lines = [row.line for row in one.table.rows]
            parsed[at] = dict(zip(lines, amounts(one.table, at, seals=False), strict=True))
            table.use(at, "value")
        if values := one.by_time([parsed[at][row.line] for row, at, _ in one.cells]):
            columns[one.label] = values
        else:
            table.account.warn(f"left out for having no figures: {one.label}.")
    if not columns:
        raise InputError(f"{path}: holds no figures. It needs a year column and a column for each colony.")
    return _every_year(pd.DataFrame(columns, dtype=float).sort_index(), table.source)


def _table(path: PathLike, sheet: str | None, encoding: str | None, kind: str) -> Table:
    grid = read_grid(path, sheet=sheet, encoding=encoding)
    table = as_table(grid, (*YEAR, *COLONY))
    if kind.endswith("counts") and (sign := sign_of_kills(grid.rows)):
        table.account.warn(f"is read as counts of living seals, but '{sign}' suggests seals killed.")
    table.account.kind = kind
    return layout.in_parts(without_parts(of_one_species(without_ignored(without_marks(table))), PUPS))


def _series(table: Table, role: str) -> list[Series]:
    year = table.peek("year", *YEAR)
    across = {at: text for at, text in enumerate(map(_year_heading, table.header)) if is_year(text)}
    if len(across) > 1 and (year is None or not any(map(is_year, table.texts(year)))):
        for at, heading in enumerate(table.header):
            if at not in across and re.search(r"\d{3}", heading):
                if len(re.findall(r"\d{4}", heading)) < 2 and not re.search("(?i)total|mean|change", heading):
                    raise InputError(
                        f"{table.source}: the heading '{heading}' is not a year. Write it as 1999."
                    )
                table.leave(at, "not one year")
        return layout.sideways(table, {at: parse_year(text.lstrip("X")) for at, text in across.items()})
    firsts = [text for text in table.texts(0) if text[:1].isdigit()]
    if year is None and firsts and all(map(is_year, firsts)) and not is_year(table.header[0]):
        table.use(year := 0, "year")
    else:
        year = table.need("year", *YEAR)
    colony = table.peek("colony", *COLONY)
    if colony is not None and _holds_figures(table, colony, role):
        colony = None
    table = without_remarks(table, year)
    kind = None if role == "value" else layout.class_column(table, [year, colony])
    columns = layout.figure_columns(table, [year, colony, kind], (*DATE, *YEAR))
    table = without_totals(table, [at for at in (year, colony) if at is not None], columns)
    if colony is None and kind is None:
        return layout.wide(table, table.convert(year, parse_year), columns)
    if colony is not None:
        table.use(colony, "colony")
    table = filled_down(table, year)
    if role != "value":
        columns = value_columns(table, columns, [role])
    elif len(columns) != 1 or table.chosen(role):
        columns = [table.need(role, "activity", "value")]
    return layout.long(table, table.convert(year, parse_year), colony, kind, columns)


def _year_heading(heading: str) -> str:
    """Without a footnote, or the word in "Pups 1999"."""
    return re.sub(
        r"(?i)^(pups?|year|y|count|production)[ _.]?(?=\d)|(?<=\d{4}) ?(\(?[a-d]\)?|pups)$",
        "",
        unmarked(heading),
    )


def _holds_figures(table: Table, column: int, role: str) -> bool:
    """Whether a column such as "Island" is one colony's counts, and not the names or numbers of colonies."""
    texts = [text for text in table.texts(column) if not is_gap(text)]
    if any(re.search(r"[^\W\d]", text) for text in texts):
        return False
    others = [
        heading for at, heading in enumerate(table.header) if at != column and fold(heading) not in TOTALS
    ]
    if not any(map(is_measure, others)) and not table.chosen(role):
        return True
    return len(set(texts)) == len(texts) > 2


def _checked(counts: pd.DataFrame, account: Account) -> pd.DataFrame:
    every = _every_year(counts, account.source)
    warn_of_yearly_slips(counts, account)
    return every


def _every_year(counts: pd.DataFrame, source: str) -> pd.DataFrame:
    years = list(counts.dropna(how="all").index)
    first, last = years[0], years[-1]
    if last - first >= MAX_YEARS:
        raise InputError(
            f"{source}: runs from {first} to {last}, and the limit is {MAX_YEARS} years. Check those years."
        )
    if first >= 0 and last < 100 and any(later - year > 50 for year, later in pairwise(years)):
        raise InputError(
            f"{source}: the years {first:02} and {last} need their centuries. Write 1999 for 99."
        )
    return counts.reindex(pd.RangeIndex(first, last + 1, name="year"))
