"""The cases of each kind of design: for every case, a value for each varied key."""

import itertools
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from haulout.scenario.document import Document
from haulout.scenario.keys import entry_label, parse_overrides
from haulout.studies.cases.settings import MAX_CASES, Parameter, Sweep, dotted
from sealstats.errors import InputError
from sealstats.formats import cells
from sealstats.formats.grid import Row
from sealstats.formats.table import Table, read_table

log = logging.getLogger(__name__)

_TOTALS = ("total", "totals", "grandtotal", "sum")
_LABELS = ("name", "case", "label", "scenario")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")


@dataclass
class Cases:
    """A row of `values` for each case, in which None keeps the scenario's own value."""

    keys: list[str]
    labels: list[str]
    values: list[tuple[Any, ...]]
    names: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)  # where in a file each case is

    def changes(self, case: int) -> dict[str, Any]:
        pairs = zip(self.keys, self.values[case], strict=True)
        return {key: value for key, value in pairs if value is not None}

    def describe(self, case: int) -> str:
        settings = ", ".join(f"{key} = {value!r}" for key, value in self.changes(case).items())
        return f"case {case + 1} ({settings or 'the scenario as it is'})"


@dataclass
class Axis:
    """A parameter, and whether the scenario takes only whole numbers for it."""

    parameter: Parameter
    whole: bool

    def levels(self) -> list[Any]:
        """The values of a grid."""
        if self.parameter.range is None:
            return list(self.parameter.values or ())
        spread = self._spread(np.linspace(0, 1, self.parameter.steps), *self.parameter.range)
        return list(dict.fromkeys(round(value) if self.whole else value for value in spread))

    def at(self, unit: np.ndarray) -> list[Any]:
        """The values at these quantiles."""
        if self.parameter.range is None:
            values = self.levels()
            return [values[min(int(share * len(values)), len(values) - 1)] for share in unit]
        low, high = self.parameter.range
        if self.whole:
            return [min(math.floor(value), int(high)) for value in self._spread(unit, low, high + 1)]
        return self._spread(unit, low, high)

    def _spread(self, unit: np.ndarray, low: float, high: float) -> list[float]:
        values = low * (high / low) ** unit if self.parameter.scale == "log" else low + (high - low) * unit
        return [min(max(float(f"{value:.12g}"), low), high) for value in values]  # 0.93, not 0.9299999999


def _cases(axes: list[Axis], values: list[tuple[Any, ...]]) -> Cases:
    return Cases([axis.parameter.key for axis in axes], [axis.parameter.label for axis in axes], values)


def from_unit_cube(axes: list[Axis], unit: np.ndarray) -> Cases:
    return _cases(axes, list(zip(*(axis.at(unit[:, i]) for i, axis in enumerate(axes)), strict=True)))


def sweep_cases(
    study: Sweep, document: Document, axes: list[Axis], seed: int, settings: dict[str, Any]
) -> Cases:
    """`settings` is the scenario's content, against which the headings of a table are recognised."""
    if isinstance(study.cases, str):
        known = dict(_leaves(settings))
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
        return _cases(axes, list(itertools.product(*levels)))
    rows: list[tuple[Any, ...]] = [(None,) * len(axes)]
    for i, choices in enumerate(levels):
        rows += [(*rows[0][:i], value, *rows[0][i + 1 :]) for value in choices]
    return _cases(axes, rows)


def _leaves(settings: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in dotted(settings).items():
        if isinstance(value, list | tuple) and value and isinstance(value[0], dict):
            for position, entry in enumerate(value):
                start = f"{key}.{entry_label(list(value), position)}"
                yield from ((f"{start}.{inner}", leaf) for inner, leaf in _leaves(entry))
        else:
            yield key, value


def _from_table(table: Table, known: dict[str, Any]) -> Cases:
    label = table.find(*_LABELS)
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

    rows = list(table.rows)
    if label is not None and len(rows) > 1 and blank(rows[0]) and _is_blank(rows[0].cells[label]):
        del rows[0]
    word = next(filter(None, rows[-1].cells), "")
    place = f"{table.source}, line {rows[-1].line}: {word[:40]!r}"
    if len(rows) > 1 and cells.fold(word) in _TOTALS:
        log.warning("%s is taken as a row of sums, and left out. If it is a case, rename it.", place)
        del rows[-1]
    elif len(rows) > 1 and blank(rows[-1]):
        log.warning("%s is taken as a case that changes nothing. If it is a footnote, remove it.", place)
    return replace(table, rows=rows)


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
