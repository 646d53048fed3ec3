"""An m-array as a table.

    year,site,released,2000 North,2000 South,2001 North,2001 South
    1999,North,230,7,1,10,1

A row is one release. The other columns count first recaptures, headed by their year and site; with one site,
by the year alone. `group` and `never seen` columns are optional, blank cells are 0, and columns with no
year in their heading are ignored.
"""

import re
from itertools import pairwise
from typing import TextIO

import numpy as np

from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold, parse_year
from sealstats.formats.grid import Grid, Row
from sealstats.formats.histories import MAX_COUNT
from sealstats.formats.sighting_columns import SITE, YEAR
from sealstats.formats.sightings import labels_of
from sealstats.formats.table import Table, as_table, write_csv
from sealstats.recapture.data import Layout, MArray

RELEASED = ("released", "releases", "number released", "R(i)")
_WHEN = ("release year", *YEAR, "time", "occ")
_NEVER = ("never seen", "not seen again", "never seen again", "never recaptured", "never")


def _table(grid: Grid, heading: Row) -> Table:
    """The table with merged cells undone: a year above its sites' columns, or beside their rows."""
    at = grid.rows.index(heading)
    named = [
        fold(text) in map(fold, (*_WHEN, *SITE, *RELEASED, *_NEVER, "group", "total", ""))
        for text in heading.cells
    ]
    sites = [text for text, kept in zip(heading.cells, named, strict=True) if not kept]
    if at and len(set(sites)) < len(sites):
        years = grid.rows[at - 1].cells + [""] * len(named)
        for column in range(1, len(years)):
            years[column] = years[column] or years[column - 1]
        cells = [
            text if kept else f"{year} {text}"
            for text, kept, year in zip(heading.cells, named, years, strict=False)
        ]
        heading = Row(heading.line, cells)
    table = as_table(grid._replace(rows=[heading, *grid.rows[at + 1 :]]), heading.cells).without_total()
    if table.peek("site", *SITE) is not None:
        when = table.need("year", *_WHEN)
        for above, row in pairwise(table.rows):
            row.cells[when] = row.cells[when] or above.cells[when]
    return table


def parse_m_array(grid: Grid, top: Row) -> MArray:
    table = _table(grid, top)
    table.account.kind = "an m-array"
    known = [table.need("year", *_WHEN), table.need("released", *RELEASED)]
    known += [at for at in [table.role("never", *_NEVER)] if at is not None]
    sites, site = labels_of(table, site_column := table.role("site", *SITE), "1")
    groups, group = labels_of(table, group_column := table.role("group", "group"), "all")
    targets = {}
    for at, heading in enumerate(table.header):
        if at not in (*known, site_column, group_column) and re.search(r"\d", heading):
            targets[at] = _target(table, heading, sites, site_column is not None)
            table.use(at, "recaptures")
    if len(set(targets.values())) < len(targets) or not targets:
        raise InputError(
            f"{table.source}: needs one column for each year and site, headed like '2001 Donna Nook'."
        )
    years = table.convert(known[0], parse_year)
    times = sorted({*years, *(year for year, _ in targets.values())})
    try:
        layout = Layout(times, sites, groups)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    released, recaptured = np.zeros(layout.shape), np.zeros(layout.shape + layout.shape[1:])
    counts = {
        at: np.nan_to_num(table.numbers(at, whole=True, missing=at != known[1]))
        for at in [*known[1:], *targets]
    }
    listed = set()
    for r, row in enumerate(table.rows):
        release = group[r], times.index(years[r]), site[r]
        if release in listed:
            raise table.error(row, known[0], "this release is listed twice. Give it one row")
        listed.add(release)
        for at, values in counts.items():
            if not 0 <= values[r] <= MAX_COUNT:
                raise table.error(row, at, f"a count must be from 0 to {MAX_COUNT:,}")
            if at in targets and values[r]:
                if targets[at][0] <= years[r]:
                    raise table.error(row, at, "recaptures must come after their release. Check the columns")
                recaptured[(*release, times.index(targets[at][0]) - 1, targets[at][1])] = values[r]
        never = counts[known[1]][r] - sum(counts[at][r] for at in targets)
        if never < 0:
            raise table.error(row, known[1], "more were recaptured than were released. Check the counts")
        if known[2:] and counts[known[2]][r] != never:
            table.account.warn(
                f"line {row.line}: the releases leave {never:.0f} never seen again, which was used."
            )
        if years[r] < times[-1]:
            released[release] = counts[known[1]][r]
    if not released.any():
        raise InputError(f"{table.source}: no animals were released before the last year.")
    # A site with no releases and no recaptures in a year was not visited.
    sampled = np.zeros(layout.sampled.shape, dtype=bool)
    sampled[:-1] = released.any(axis=0)
    sampled[1:] |= recaptured.any(axis=(0, 1, 2))
    for year, place in targets.values():
        sampled[-1, place] |= year == times[-1]
    # Those first seen in the last year are counted only if that year has rows.
    again = recaptured.sum(axis=(0, 1, 2, 4))[: None if times[-1] in years else -1].sum()
    animals = int(max(counts[known[1]].sum() - again, 0))
    return MArray(layout.changed(sampled=sampled), released, recaptured, animals)


def _target(table: Table, heading: str, sites: list[str], by_site: bool) -> tuple[float, int]:
    """The year and site of a column of recaptures."""
    turned = re.sub(r"^(\D+)[\s_.](\d{4})$", r"\2 \1", heading) if by_site else heading
    match = re.fullmatch(r"(?:[XxMm]|j ?= ?)?(\d{1,9})(?:\.0+)?(?:[\s_:/,.-]+(.+))?", turned)
    if match is None or (not match[2] and len(sites) > 1) or (match[2] and not by_site):
        example = f"2001 {sites[0]}" if by_site else "2001"
        raise InputError(
            f"{table.source}: the heading '{heading}' should say when and where, like '{example}'."
        )
    folded = [fold(site) for site in sites]
    if match[2] and fold(match[2]) not in folded:
        raise InputError(
            f"{table.source}, column '{heading}': {unknown('site', match[2], sites)} Give each a row."
        )
    return float(match[1]), folded.index(fold(match[2])) if match[2] else 0


def write_m_array(data: MArray, file: TextIO) -> None:
    import pandas as pd

    layout = data.layout
    rows = pd.MultiIndex.from_product(
        [layout.groups, layout.labels[:-1], layout.sites], names=["group", "year", "site"]
    )
    columns = [f"{year} {site}" for year in layout.labels[1:] for site in layout.sites]
    table = pd.DataFrame(data.recaptured.reshape(len(rows), -1), rows, columns)
    table = table.loc[:, layout.sampled[1:].ravel()]
    table.insert(0, "released", data.released.ravel())
    write_csv(table.round().astype(int).reset_index(), file)
