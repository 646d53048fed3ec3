"""Any file of capture-recapture data. Its kind is told from its content, not its name."""

import re
from collections.abc import Mapping, Sequence

from sealstats.errors import InputError
from sealstats.formats.account import account_of
from sealstats.formats.cells import fold, without_unit
from sealstats.formats.grid import Grid, Row, is_workbook, read_grid, split_text
from sealstats.formats.history_codes import Coding, with_sides
from sealstats.formats.history_table import HISTORY, history_columns, parse_history_table
from sealstats.formats.m_array import RELEASED, parse_m_array
from sealstats.formats.mark import parse_inp, strip_comments
from sealstats.formats.sighting_columns import ANIMAL, looks_like_sightings
from sealstats.formats.sightings import parse_sightings
from sealstats.formats.table import as_table
from sealstats.formats.text import PathLike, decode, read_bytes
from sealstats.recapture.data import Histories, MArray
from sealstats.recapture.sightings import Sightings

Captures = Histories | MArray | Sightings
_INP_LINE = re.compile(r'\s*"?([\d.]{2,}"?\s*;?\s*$|[\dA-Za-z.]{2,}"?\s+-?\d|\w{2,}(,-?[\d.]+)+,?;)')


def read_captures(
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    groups: Sequence[str] | None = None,
    individual_covariates: Sequence[str] | None = None,
    season_start: int | None = None,
    day_first: bool | None = None,
    peaks: Mapping[str, str] | None = None,
    coding: Coding | None = None,
) -> Captures:
    """Read MARK .inp, E-SURGE's headed format, or a CSV or workbook of sightings, histories or an m-array.

    `groups` and `individual_covariates` name the columns of a .inp. The next three are for sightings, and
    `coding` says what codes mean where they are not all sites.
    """
    coding = coding or Coding()
    source, data = str(path), read_bytes(path)
    text = None if is_workbook(data) else decode(data, source, encoding)
    grid = read_grid(path, sheet=sheet) if text is None else _grid(text, source)

    def history_table(heading: Row) -> Histories | Sightings:
        table = as_table(grid, heading.cells).without_total()
        return with_sides(source, parse_history_table(table, coding, day_first), coding)

    for at, row in enumerate(grid.rows[:50]):
        names = {fold(name) for cell in row.cells for name in (cell, without_unit(cell))}

        def has(*wanted: str, names: set[str] = names) -> bool:
            return bool(names & set(map(fold, wanted)))

        if (has(*RELEASED) and not has(*ANIMAL)) or account_of(source).chosen("released", row.cells):
            return parse_m_array(grid, row)
        is_named = has(*ANIMAL, *HISTORY) or account_of(source).chosen("animal", row.cells)
        is_headed = _is_headed(" ".join(row.cells))
        if account_of(source).chosen("history", row.cells) or (
            history_columns(row.cells) and (is_named or is_headed)
        ):
            return history_table(row)
        if looks_like_sightings(row.cells, source):
            return parse_sightings(as_table(grid, row.cells), season_start, day_first, peaks, coding)
        is_a_seal = fold(row.cells[0]) in ("female", "cow", "mother", "male", "bull", "name")
        if (is_named or is_a_seal) and history_columns(row.cells, grid.rows[at + 1 :]):
            return history_table(row)
    if grid.rows:  # a matrix saved from R
        top = grid.rows[0]
        if (years := history_columns(top.cells)) and not any(top.cells[: years[0]]):
            return history_table(top)
        found = [] if years else history_columns(top.cells, grid.rows[1:])
        if found and top.cells[found[0]][0].isalpha() and not source.lower().endswith(".inp"):
            return history_table(top)
    if text is None:  # histories and counts pasted into a workbook
        lines = {row.line: " ".join(row.cells) for row in grid.rows}
        text = "\n".join(lines.get(line, "") for line in range(1, max(lines) + 1))
    body = [line for line in strip_comments(text, source)[0].split("\n") if line.strip()]
    if source.lower().endswith(".inp") or 2 * sum(bool(_INP_LINE.match(line)) for line in body[:200]) > len(
        body[:200]
    ):
        return with_sides(source, parse_inp(text, source, groups, individual_covariates, coding), coding)
    if not body:
        raise InputError(f"{source}: the file is empty.")
    raise InputError(
        f"{source}: not recognised as capture-recapture data. Give MARK .inp, E-SURGE's headed format, "
        "sightings with columns headed animal and date or year, or an m-array with year and released. "
        "For other headings, add --column animal=HEADING and --column date=HEADING, or --column "
        "history=HEADING."
    )


def occasions_of(data: Captures) -> int:
    """Live-dead pairs have one more in their layout, which only ends the last interval."""
    is_paired = isinstance(data, Histories) and (data.recovered == len(data.layout.times) - 2).any()
    return len(data.layout.times) - int(is_paired and not data.layout.sampled[-1].any())


def _is_headed(line: str) -> bool:
    return bool(re.search(r'(?i)(^|[\s,;"])H:', line))


def _grid(text: str, source: str) -> Grid:
    """The text as a table, if it can be one. Only MARK's and E-SURGE's files have /* comments */."""
    if (
        source.lower().endswith(".inp")
        or re.search(r"(?m)^\s{0,9}/\*|; ?/\*", text)
        or _is_headed(text[:5000])
    ):
        text = strip_comments(text, source)[0]
    lines = text.split("\n")
    if fold(lines[0]) in map(fold, HISTORY) and "," in text and not re.search("[,;\t]", lines[0]):
        # One column, whose commas are inside the histories.
        cells = ((at, line.strip().strip('"')) for at, line in enumerate(lines, 1))
        return Grid(source, [Row(at, [cell]) for at, cell in cells if cell], ";")
    heading = next((line for line in lines[:200] if _is_headed(line)), None)
    if heading is not None and not re.search("[,;]", heading):
        below = [line for line in lines[lines.index(heading) :] if line.strip()]
        if {line.count("\t") for line in below} == {len(heading.split()) - 1} != {0}:
            return split_text(text, source)  # tabs alone part the cells, so a label may hold spaces
        rows = [Row(at, line.replace('"', " ").rstrip("; \t").split()) for at, line in enumerate(lines, 1)]
        return Grid(source, [row for row in rows if row.cells], " ")
    return split_text(text, source)
