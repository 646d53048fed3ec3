"""Any file of capture-recapture data. Its kind is told from its content, not its name."""

import re
from collections.abc import Mapping, Sequence

from sealstats.errors import InputError
from sealstats.formats.cells import fold, without_unit
from sealstats.formats.grid import Grid, Row, is_workbook, read_grid, split_text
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
) -> Captures:
    """Read MARK .inp, E-SURGE's headed format, or a CSV or workbook of sightings, histories or an m-array.

    `groups` and `individual_covariates` name the columns of a .inp. The last three are for sightings.
    """
    source, data = str(path), read_bytes(path)
    text = None if is_workbook(data) else decode(data, source, encoding)
    grid = read_grid(path, sheet=sheet) if text is None else _grid(text, source)
    for row in grid.rows[:50]:
        names = {fold(name) for cell in row.cells for name in (cell, without_unit(cell))}

        def has(*wanted: str, names: set[str] = names) -> bool:
            return bool(names & set(map(fold, wanted)))

        if has(*RELEASED) and not has(*ANIMAL):
            return parse_m_array(grid, row)
        if history_columns(row.cells) and (has(*ANIMAL, *HISTORY) or _is_headed(" ".join(row.cells))):
            return parse_history_table(as_table(grid, row.cells).without_total())
        if looks_like_sightings(row.cells, source):
            return parse_sightings(as_table(grid, row.cells), season_start, day_first, peaks)
    if grid.rows and (years := history_columns(top := grid.rows[0].cells)) and not any(top[: years[0]]):
        return parse_history_table(as_table(grid, top).without_total())  # a matrix saved from R
    if text is None:  # histories and counts pasted into a workbook
        lines = {row.line: " ".join(row.cells) for row in grid.rows}
        text = "\n".join(lines.get(line, "") for line in range(1, max(lines) + 1))
    body = [line for line in strip_comments(text, source)[0].split("\n") if line.strip()]
    if source.lower().endswith(".inp") or 2 * sum(bool(_INP_LINE.match(line)) for line in body[:200]) > len(
        body[:200]
    ):
        return parse_inp(text, source, groups, individual_covariates)
    if not body:
        raise InputError(f"{source}: the file is empty.")
    raise InputError(
        f"{source}: not recognised as capture-recapture data. Give MARK .inp, E-SURGE's headed format, "
        "sightings with columns headed animal and date or year, or an m-array with year and released."
    )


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
    heading = next((line for line in lines[:200] if _is_headed(line)), None)
    if heading is not None and not re.search("[,;]", heading):
        below = [line for line in lines[lines.index(heading) :] if line.strip()]
        if {line.count("\t") for line in below} == {len(heading.split()) - 1} != {0}:
            return split_text(text, source)  # tabs alone part the cells, so a label may hold spaces
        rows = [Row(at, line.replace('"', " ").rstrip("; \t").split()) for at, line in enumerate(lines, 1)]
        return Grid(source, [row for row in rows if row.cells], " ")
    return split_text(text, source)
