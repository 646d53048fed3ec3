"""The cases of a sweep: a grid, one change at a time, a Latin hypercube, or a table."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

from haulout.scenario.document import Document
from haulout.scenario.keys import entry_label, parse_overrides
from haulout.studies.cases.changes import dotted
from haulout.studies.cases.choosing import Axis, Cases, from_rows, from_unit_cube
from haulout.studies.cases.settings import MAX_CASES
from haulout.studies.sweep.settings import Sweep
from sealstats.errors import InputError
from sealstats.formats import cells
from sealstats.formats.grid import Row
from sealstats.formats.table import Table, read_table

_TOTALS = ("total", "totals", "grandtotal", "sum")
_LABELS = ("name", "case", "label", "scenario")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")


def sweep_cases(
    study: Sweep, document: Document, axes: list[Axis], seed: int, settings: dict[str, Any]
) -> Cases:
    """`settings` is the scenario's content, against which the headings of a table are recognised."""
    if isinstance(study.cases, str):
        known = dict(_leaves(settings))
        with study.reading():
            return _from_table(read_table(document.folder / study.cases, [*known, *_LABELS]), known)
    if study.cases:
        keys = list(dict.fromkeys(key for case in study.cases for key in case if key != "name"))
        values = [tuple(case.get(key) for key in keys) for case in study.cases]
        names = [str(case.get("name", "")) for case in study.cases]
        return Cases(keys, keys, values, names if any(names) else [])
    if study.samples:
        from scipy.stats import qmc

        return from_unit_cube(axes, qmc.LatinHypercube(len(axes), seed=seed).random(study.samples))
    levels = [axis.levels() for axis in axes]
    count = (math.prod if study.design == "grid" else sum)(map(len, levels))
    if count > MAX_CASES:
        cause = f"these make {count:,} cases, and the limit is {MAX_CASES:,}"
        raise document.error(["parameters"], f'{cause}. Take fewer values, or method = "latin-hypercube"')
    if study.design == "grid":
        return from_rows(axes, list(itertools.product(*levels)))
    rows: list[tuple[Any, ...]] = [(None,) * len(axes)]
    for i, choices in enumerate(levels):
        rows += [(*rows[0][:i], value, *rows[0][i + 1 :]) for value in choices]
    return from_rows(axes, rows)


def _leaves(settings: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in dotted(settings).items():
        if isinstance(value, list | tuple) and value and isinstance(value[0], dict):
            for position, entry in enumerate(value):
                start = f"{key}.{entry_label(list(value), position)}"
                yield from ((f"{start}.{inner}", leaf) for inner, leaf in _leaves(entry))
        else:
            yield key, value


def _from_table(table: Table, known: dict[str, Any]) -> Cases:
    table.account.kind = "cases"
    label = table.role("name", *_LABELS)
    table = _only_cases(table, label)
    spelling = {cells.fold(key): key for key in known}
    parts = {part.casefold(): part for key in known for part in key.split(".")}
    columns: dict[str, list[Any]] = {}
    for column, heading in enumerate(table.header):
        if column == label or cells.fold(heading) in _REMARKS or not (heading or any(table.texts(column))):
            continue
        key = heading
        if key not in known:
            key = ".".join(parts.get(part.casefold(), part) for part in key.split("."))
            key = key if "*" in key else spelling.get(cells.fold(key), key)
        if not key or key in columns:
            fault = f"two columns are headed '{key}'" if key else f"column {column + 1} has no heading"
            raise InputError(f"{table.source}: {fault}. Head each column with its own dotted key.")
        table.use(column, key)
        columns[key] = _column(table, column, whole=type(known.get(key)) is int)
    if not columns:
        raise InputError(f"{table.source}: no column is a setting. Head one with a key, as survival.female.")
    names = table.texts(label) if label is not None else []
    places = [f"{table.source}, line {row.line}" for row in table.rows]
    return Cases(list(columns), list(columns), list(zip(*columns.values(), strict=True)), names, places)


def _only_cases(table: Table, label: int | None) -> Table:
    """Without a row of units or of sums. Where a row could be a case after all, the user is told."""

    def blank(row: Row) -> bool:
        return all(_is_blank(text) for at, text in enumerate(row.cells) if at != label)

    first = table.rows[0]
    if label is not None and len(table.rows) > 1 and blank(first) and _is_blank(first.cells[label]):
        table = table.without([first], "it has no name and no settings")
    rows = table.rows
    word = next(filter(None, rows[-1].cells), "")
    place = f"line {rows[-1].line}: {word[:40]!r}"
    if len(rows) > 1 and cells.fold(word) in _TOTALS:
        table.account.warn(f"{place} is taken as a row of sums, and left out. If it is a case, rename it.")
        return table.without(rows[-1:], "a row of sums")
    if len(rows) > 1 and blank(rows[-1]):
        table.account.warn(
            f"{place} is taken as a case that changes nothing. If it is a footnote, remove it."
        )
    return table


def _is_blank(text: str) -> bool:
    return cells.is_missing(text) and text.casefold() != "none"  # some rules are called "none"


def _column(table: Table, column: int, whole: bool) -> list[Any]:
    given = [text for text in table.texts(column) if not cells.is_missing(text)]
    if given and all(_succeeds(cells.parse_number, text, ".") for text in given):
        numbers = table.numbers(column, whole=whole, missing=True)
        return [None if math.isnan(n) else int(n) if n.is_integer() and abs(n) < 1e15 else n for n in numbers]
    return table.convert(column, _setting)


def _setting(text: str) -> Any:
    if _is_blank(text):
        return None
    if text.casefold() in ("true", "false"):
        return text.casefold() == "true"
    return parse_overrides([f"cell={text}"])["cell"]


def _succeeds(function: Callable[..., Any], *arguments: Any) -> bool:
    try:
        function(*arguments)
    except ValueError:
        return False
    return True
