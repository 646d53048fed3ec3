"""A user's own summaries: a table with a row for each, headed `summary`, `value`, and the keys that apply.

Rows of `sample-size` give the animals typed at each colony. Genetic summaries are over the scenario's loci,
and photo-ID summaries over the years and colonies of its effort.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from haulout.scenario.schema import Scenario
from haulout.studies.compare.fieldwork import colony_named, locus_named, planned_layout, usual_side
from haulout.studies.compare.observations import COUNTED, KINDS, Observation, PhotoSurvey, TissueSample
from sealstats.errors import InputError, unknown
from sealstats.formats.account import option
from sealstats.formats.cells import fold, is_missing
from sealstats.formats.figures import amounts, parse_year
from sealstats.formats.rows import without_ignored, without_marks, without_remarks
from sealstats.formats.table import Table, read_table
from sealstats.formats.vocabulary import COLONY, REMARKS
from sealstats.recapture.sightings import SIDES

_SIZE = "sample-size"
_HEADINGS = {
    "summary": ("summary", "statistic"),
    "value": ("value", "observed"),
    "colony": COLONY,
    "year": ("year",),
    "other_colony": ("other colony",),
    "later_year": ("later year",),
    "locus": ("locus",),
    "side": ("side",),
}
_KEYS = list(_HEADINGS)[2:]
_NAMES = {fold(name): name for name in (*KINDS, _SIZE)} | {"fst": "theta", "pupproduction": "pups"}


def from_summaries(path: Path, scenario: Scenario, survival: float, year: int | None) -> list[Observation]:
    table = _table(path)
    rows = _rows(table, scenario)
    sizes = {row["colony"]: int(row["value"]) for row in rows if row["summary"] == _SIZE}
    tissue = TissueSample(sizes, tuple(locus.name for locus in scenario.loci), year=year)
    survey = PhotoSurvey(layout, survival) if (layout := planned_layout(scenario)) else None
    found = []
    for line, row in zip(table.rows, rows, strict=True):
        if row["summary"] == _SIZE:
            continue
        one = Observation(**row, source=str(path))
        if one.kind.family == "genetics":
            one, cause = replace(one, design=tissue), _genetic_fault(one, tissue)
        elif one.kind.family == "photo-id":
            one, cause = (
                replace(one, design=survey, side=one.side or usual_side(scenario)),
                _photo_fault(one, survey),
            )
        else:
            cause = ""
        if cause:
            raise InputError(f"{table.source}, line {line.line}: {cause.rstrip('.')}.")
        found.append(one)
    return found


def summary_names(path: Path) -> list[str]:
    """The summary of each row, which can be checked without a scenario."""
    table = _table(path)
    at = _columns(table)
    names = table.convert(at["summary"], _summary)
    _values(table, at["value"], names)
    return names


def _table(path: Path) -> Table:
    table = read_table(path, [name for names in _HEADINGS.values() for name in names])
    table.account.kind = "summaries"
    return without_remarks(without_ignored(without_marks(table)), 0)


def _summary(text: str) -> str:
    if fold(text) not in _NAMES:
        raise ValueError(unknown("summary", text, [*KINDS, _SIZE]))
    return _NAMES[fold(text)]


def _columns(table: Table) -> dict[str, int]:
    at = {key: table.need(key, *_HEADINGS[key]) for key in ("summary", "value")}
    at |= {key: column for key in _KEYS if (column := table.role(key, *_HEADINGS[key])) is not None}
    for column, heading in enumerate(table.header):
        if column not in at.values() and fold(heading) not in (*REMARKS, ""):
            cause = unknown("column", heading, [*(names[0] for names in _HEADINGS.values()), "notes"])
            raise InputError(f"{table.source}: {cause} To leave it out, add {option(None, heading)}.")
    return at


def _rows(table: Table, scenario: Scenario) -> list[dict[str, Any]]:
    """The filled cells of each row, by key."""
    at = _columns(table)

    def parse(key: str, text: str) -> Any:
        if key == "summary":
            return _summary(text)
        if is_missing(text) or (fold(text) == "all" and text not in scenario.colony_names):
            return None
        if key == "side":
            if not (sides := [side for side in SIDES if fold(text) in (side, side[0], f"{side[0]}hs")]):
                raise ValueError(unknown("side", text, SIDES))
            return sides[0]
        return (
            parse_year(text)
            if "year" in key
            else (locus_named if key == "locus" else colony_named)(text, scenario)
        )

    cells = {key: table.convert(c, partial(parse, key)) for key, c in at.items() if key != "value"}
    cells["value"] = _values(table, at["value"], cells["summary"])
    rows: list[dict[str, Any]] = []
    lines: dict[tuple[Any, ...], int] = {}
    for i, line in enumerate(table.rows):
        row = {key: column[i] for key, column in cells.items() if column[i] is not None}
        if row["summary"] == "theta" and "locus" in row:
            row["summary"] = "locus-theta"
        first = lines.setdefault(tuple(row.get(key) for key in ("summary", *_KEYS)), line.line)
        if cause := f"repeats line {first}. Keep one" if first != line.line else _row_fault(row):
            raise InputError(f"{table.source}, line {line.line}: {cause}.")
        rows.append(row)
    return rows


def _values(table: Table, column: int, summaries: list[str]) -> list[float]:
    """Counts are read apart from rates, since 1,234 is ambiguous only in a rate."""
    values: dict[int, float] = {}
    for counted in (True, False):
        chosen = [i for i, name in enumerate(summaries) if _is_count(name) == counted]
        part = Table(table.source, table.header, [table.rows[i] for i in chosen], table.delimiter)
        if counted:
            part.convert(column, _require)
        values |= zip(chosen, amounts(part, column) if counted else part.numbers(column), strict=True)
    return [values[i] for i in range(len(summaries))]


def _require(text: str) -> None:
    if is_missing(text):
        raise ValueError("a number is needed here")


def _is_count(summary: str) -> bool:
    return summary == _SIZE or KINDS[summary].limits[1] > 1


def _row_fault(row: dict[str, Any]) -> str:
    summary, value = row["summary"], row["value"]
    kind = KINDS.get(summary)
    needs, takes, (low, high) = (kind.needs, kind.takes, kind.limits) if kind else (("colony",), (), (2, 1e7))
    for key in _KEYS:
        if key in needs and key not in row:
            return f"{summary} needs a value in the column '{_HEADINGS[key][0]}'"
        if key in row and key not in (*needs, *takes):
            return f"'{_HEADINGS[key][0]}' does not apply to {summary}. Leave that cell empty"
    if not low <= value <= high:
        remedy = "Give a proportion, such as 0.33 for 33%" if high == 1 else "Check the cell"
        return f"{summary} must be from {low:,.0f} to {high:,.0f}, not {value:g}. {remedy}"
    if _is_count(summary) and summary not in COUNTED and not float(value).is_integer():
        return f"{summary} must be a whole number, not {value:g}"
    return ""


def _genetic_fault(one: Observation, tissue: TissueSample) -> str:
    for colony in filter(None, (one.colony, one.other_colony)):
        if colony not in tissue.sizes:
            return f"{one.summary} depends on the number typed. Add a row of {_SIZE} for {colony}"
    if one.summary == "self-assignment" and len(tissue.sizes) < 2:
        return f"self-assignment needs a row of {_SIZE} for each of two colonies or more"
    if one.other_colony and one.colony == one.other_colony:
        return "theta is between two different colonies"
    return unknown("locus", one.locus, tissue.loci) if one.locus and one.locus not in tissue.loci else ""


def _photo_fault(one: Observation, survey: PhotoSurvey | None) -> str:
    if survey is None:
        return f"{one.summary} needs photographs from two years or more. Add photo_id.effort to the scenario"
    sites, visits = survey.layout.sites, survey.visits()
    for year, colony in ((one.year, one.colony), (one.later_year, one.other_colony)):
        if colony and colony not in sites:
            return unknown("photographed colony", colony, sites)
        if year is not None and (year, colony) not in visits:
            return f"the run takes no photographs at {colony} in {year}. Add them to photo_id.effort"
    if one.year is not None and one.year >= (
        survey.layout.times[-1] if one.later_year is None else one.later_year
    ):
        return f"a release in {one.year} has no later year to be recaptured in. Check the years"
    if one.summary in ("movement", "fidelity") and len(sites) < 2:
        return f"{one.summary} needs photographs from two colonies or more"
    return ""
