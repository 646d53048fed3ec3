"""Covariates of capture-recapture models, from a table.

Columns named `year`, `site`, `origin`, `destination` or `group` say what a row is about, and each other
column is a covariate. A value for a pair of sites serves in both directions unless both are given. A table
with a column for each site is read as `distance` if its rows are sites, and `abundance` if they are years.
"""

import re
from collections.abc import Iterable

import numpy as np

from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold, parse_year
from sealstats.formats.history_table import variable_name
from sealstats.formats.sighting_columns import SITE, YEAR
from sealstats.formats.table import Table, read_table
from sealstats.formats.text import PathLike
from sealstats.recapture.data import Floats, Integers, Layout
from sealstats.recapture.formulas import Covariate

_KEYS = {
    "group": ("group",),
    "time": (*YEAR, "time"),
    "site": SITE,
    "origin": ("origin", "from"),
    "destination": ("destination", "to"),
}
_NOTES = ("note", "notes", "comment", "comments", "source")


def read_covariates(path: PathLike, layout: Layout, encoding: str | None = None) -> dict[str, Covariate]:
    headings = [name for names in _KEYS.values() for name in names]
    table = read_table(
        path, headings + [site for site in layout.sites if not site.isdigit()], encoding=encoding
    )
    table = table.without_total()
    table.account.kind = "covariates"
    if wide := _wide(table, layout):
        return wide
    roles = {axis: table.role(axis.replace("time", "year"), *names) for axis, names in _KEYS.items()}
    keys = {axis: column for axis, column in roles.items() if column is not None}
    others = [at for at, name in enumerate(table.header) if at not in keys.values() and name]
    if not keys or not others:
        raise InputError(
            f"{path}: needs a column headed year, site, origin, destination or group, and one of values."
        )
    places = np.array([_places(table, column, axis, layout) for axis, column in keys.items()])
    used = _used_rows(table, places, keys)
    shape = [len(_names(axis, layout)) for axis in keys]
    covariates = {}
    for at in others:
        texts = table.texts(at)
        table.use(at, "covariate")
        # One slip must not turn numbers into labels, nor a date in a note labels into numbers.
        if any(re.match(r"[-+\u2212.,]*\d", text) for text in texts) and fold(table.header[at]) not in _NOTES:
            values = np.full(shape, np.nan)
            values[tuple(places[:, used])] = np.array(table.numbers(at, missing=True))[used]
            if "origin" in keys and "destination" in keys:
                values = np.where(np.isnan(values), values.swapaxes(-1, -2), values)
        else:
            values = np.full(shape, None)
            values[tuple(places[:, used])] = np.array([text or None for text in texts], dtype=object)[used]
        covariates[variable_name(table.header[at])] = Covariate(values, tuple(keys))
    return covariates


def _wide(table: Table, layout: Layout) -> dict[str, Covariate] | None:
    """A matrix: sites against sites is distance, and sites against years, either way round, abundance."""
    sites = [fold(site) for site in layout.sites]
    headings = [fold(name) for name in table.header]
    across = [at for at, name in enumerate(headings) if at and name in sites]
    years = [at for at, name in enumerate(headings) if at and name.removeprefix("x") in layout.labels]
    keyed = table.find(*_KEYS["origin"]) is not None and table.find(*_KEYS["destination"]) is not None
    if keyed or len(sites) < 2:
        return None
    if len(years) > 1 and not set(years) & set(across):
        values = _matrix(table, table.find(*SITE) or years[0] - 1, "site", layout, years)
        full = np.full((len(layout.labels), len(sites)), np.nan)
        full[[layout.labels.index(headings[at].removeprefix("x")) for at in years]] = values.T
        return {"abundance": Covariate(full, ("time", "site"))}
    # A triangle lacks the column of one site.
    if len(across) < max(2, len(sites) - 1):
        return None
    side = table.find(*_KEYS["time"])
    by_year = side is not None or not set(map(fold, table.texts(across[0] - 1))) & set(sites)
    side = side if side is not None else across[0] - 1
    if by_year and len(across) < len(sites):
        raise InputError(f"{table.source}: needs a column of years, and then one for each of the sites.")
    for at in across:
        table.find(table.header[at])  # refuses a repeated heading
    values = np.full((len(layout.labels if by_year else sites), len(sites)), np.nan)
    order = [sites.index(headings[at]) for at in across]
    values[:, order] = _matrix(table, side, "time" if by_year else "origin", layout, across)
    if by_year:
        return {"abundance": Covariate(values, ("time", "site"))}
    # Blanks or zeros fill the unused half.
    unused = np.isnan(values) | ((values == 0) & (values.T > 0))
    return {"distance": Covariate(np.where(unused, values.T, values), ("origin", "destination"))}


def _matrix(table: Table, side: int, axis: str, layout: Layout, columns: list[int]) -> Floats:
    """(places on the axis, columns), with the rows labelled in column `side`."""
    places = np.array([_places(table, side, axis, layout)])
    used = _used_rows(table, places, [axis])
    table.use(side, "year" if axis == "time" else "site")
    for at in columns:
        table.use(at, "distance" if axis == "origin" else "abundance")
    values = np.full((len(_names(axis, layout)), len(columns)), np.nan)
    values[places[0, used]] = np.transpose([table.numbers(at, missing=True) for at in columns])[used]
    return values


def _used_rows(table: Table, places: Integers, axes: Iterable[str]) -> Integers:
    used = np.flatnonzero((places >= 0).all(axis=0))
    spare = np.flatnonzero((places < 0).any(axis=0))
    table.account.leave_rows([table.rows[at].line for at in spare], "a year or site that is not in the data")
    _, first = np.unique(places[:, used], axis=1, return_index=True)
    if len(first) < len(used):
        line = table.rows[np.delete(used, first)[0]].line
        raise InputError(
            f"{table.source}, line {line}: repeats an earlier row's {' and '.join(axes)}. Keep one."
        )
    return used


def _names(axis: str, layout: Layout) -> list[str]:
    return list({"group": layout.groups, "time": layout.labels}.get(axis, layout.sites))


def _places(table: Table, column: int, axis: str, layout: Layout) -> list[int]:
    """Each row's position on an axis, or -1 for a year or site that the study does not have."""
    names = _names(axis, layout)
    if axis == "time":
        labels = table.convert(column, lambda text: f"{parse_year(text):.10g}")
        places = [names.index(label) if label in names else -1 for label in labels]
    else:
        folded = [fold(name) for name in names]
        places = [folded.index(fold(text)) if fold(text) in folded else -1 for text in table.texts(column)]
    if max(places) < 0:
        raise table.error(
            table.rows[0], column, unknown(axis, table.rows[0].cells[column], names).rstrip(".")
        )
    return places
