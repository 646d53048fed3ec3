"""Distances between populations, from a table of coordinates, a list of pairs, or a matrix."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold, is_figure, parse_number, without_unit
from sealstats.formats.grid import Grid, Row, read_grid
from sealstats.formats.rows import without_ignored, without_marks
from sealstats.formats.table import Table, as_table
from sealstats.formats.text import PathLike

EARTH_RADIUS_KM = 6371.0
_PLACE = ("population", "pop", "colony", "site", "name")
_LATITUDE, _LONGITUDE = ("latitude", "lat", "south"), ("longitude", "long", "lon", "lng", "west")
_ANGLE = re.compile(
    r"([-+NSEW]?) ?#(?:[\u00b0\u00ba ] ?(?:#(?:['\u2032 ] ?(?:#[\"\u2033]?)?)?)?)? ?([NSEW]?)".replace(
        "#", r"(\d{1,3}(?:\.\d+)?)"
    )
)
_NEGATIVE = ("south", "west")
_FIRST, _SECOND = ("from", "first", "pop1", "origin"), ("to", "second", "pop2", "destination")
_DISTANCE = ("km", "distance", "distance_km")
# Two names, their distance, and the row and column that give it.
Entry = tuple[str, str, float, Row, int]


def great_circle(latitudes: ArrayLike, longitudes: ArrayLike) -> NDArray[np.float64]:
    """(places, places): kilometres over the Earth's surface, from decimal degrees."""
    north, east = np.radians(latitudes), np.radians(longitudes)
    across = np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
    haversine = np.sin((north[:, None] - north) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def read_distances(path: PathLike, populations: Sequence[str]) -> NDArray[np.float64]:
    """(populations, populations) in kilometres. The file may list other places too.

    Its columns are population, latitude, longitude; or from, to, km; or it is a matrix, full or
    triangular, with the names along the top and down the side.
    """
    wanted = set(map(fold, populations))
    table = _table(read_grid(path), wanted)
    if _has_coordinates(table) and not wanted & set(map(fold, table.header)):
        return _from_coordinates(table, populations)
    entries = list(_matrix(table, wanted)) or list(_pairs(table, wanted))
    given = {column for *_, column in entries}
    for at in (at for at in range(len(table.header)) if table.name(at) not in table.account.used):
        if at in given or wanted & set(map(fold, table.texts(at))):
            table.use(at, "distance" if at in given else "place")
    known: dict[frozenset[str], float] = {}
    for one, two, km, row, column in entries:
        if km < 0:
            raise table.error(row, column, "a distance cannot be negative")
        pair = frozenset((fold(one), fold(two)))
        # Zeros may fill the unused half of a matrix.
        if km and known.get(pair) and not np.isclose(known[pair], km):
            raise table.error(row, column, f"{one} to {two} is also given as {known[pair]:g}. Keep one")
        known[pair] = max(km, known.get(pair, 0))
    matrix = np.zeros((len(populations), len(populations)))
    for i, j in combinations(range(len(populations)), 2):
        if (pair := frozenset((fold(populations[i]), fold(populations[j])))) not in known:
            raise InputError(
                f"{table.source}: no distance from '{populations[i]}' to '{populations[j]}'. "
                "Give the columns "
                "population, latitude, longitude; or from, to, km; or a matrix headed by the names."
            )
        matrix[i, j] = matrix[j, i] = known[pair]
    return matrix


def places_in(path: PathLike) -> list[str]:
    """Every place that the file names."""
    table = _table(read_grid(path), set())
    ends = [table.peek("from", *_FIRST), table.peek("to", *_SECOND)]
    labels = [at for at in range(len(table.header)) if not any(map(is_figure, table.texts(at)))]
    if _has_coordinates(table):
        named = table.peek("population", *_PLACE)
        names = table.texts([*labels, 0][0] if named is None else named)
    elif None not in ends or len(labels) == 2:
        names = [text for at in (labels if None in ends else ends) for text in table.texts(at or 0)]
    else:
        names = [*table.header[1:], *table.texts(0)]
    if len(places := list({fold(name): name for name in names if name}.values())) < 2:
        raise InputError(f"{table.source}: names fewer than two places.")
    for at in labels:
        table.use(at, "place")
    return places


def _has_coordinates(table: Table) -> bool:
    return None not in (table.peek("latitude", *_LATITUDE), table.peek("longitude", *_LONGITUDE))


def _table(grid: Grid, wanted: set[str]) -> Table:
    known = set(map(fold, (*_PLACE, *_LATITUDE, *_LONGITUDE, *_FIRST, *_SECOND, *_DISTANCE)))
    # The headings are the first row to name a column or a population; in a list of pairs, the row above it.
    for above, row in pairwise([grid.rows[0], *grid.rows[:50]]):
        names = [fold(without_unit(text)) for text in row.cells if text]
        if len(names) > 1 and (known | wanted) & set(names):
            is_data = not known & set(names) and any(re.match(r"[\d.,]+$", text) for text in row.cells)
            is_data = is_data and bool(row.cells[0]) and sum(map(bool, above.cells)) > 1
            start = grid.rows.index(above if is_data else row)
            grid = grid._replace(rows=grid.rows[start:])
            break
    table = as_table(grid, grid.rows[0].cells).without_total()
    table.account.kind = "distances"
    table = without_ignored(without_marks(table))
    header = [name if table.account.is_spoken_for(name) else _heading(name, known) for name in table.header]
    return replace(table, header=header, written=table.header)


def _heading(name: str, known: set[str]) -> str:
    """The heading without a unit that changes nothing."""
    bare = without_unit(name)
    unit = fold(name[len(bare) :]).removeprefix("degrees").removeprefix("deg")
    if fold(bare) in _LATITUDE + _LONGITUDE:
        return next((way for way in _NEGATIVE if unit in (way, way[0])), bare)
    return bare if fold(bare) in known and unit == "km" else name


def _naming(table: Table, columns: Iterable[int], wanted: set[str]) -> list[int]:
    """The columns, with those that name most of the populations first, and R's row numbers last."""
    return sorted(
        columns, key=lambda at: (-len(wanted & set(map(fold, table.texts(at)))), not table.header[at])
    )


def _matrix(table: Table, wanted: set[str]) -> Iterator[Entry]:
    # R puts an X before a heading that is a number.
    heads = [name if fold(name) in wanted else re.sub(r"^X(?=\d)", "", name) for name in table.header]
    across = [at for at, name in enumerate(heads) if fold(name) in wanted]
    others = _naming(table, [at for at in range(len(heads)) if at not in across], wanted)
    if others and wanted & set(map(fold, table.texts(others[0]))):
        names = table.texts(others[0])
        if across:
            table.use(others[0], "population")
    elif len(heads) == len(table.rows) and not any(
        row.cells[at].strip("0.,") for at, row in enumerate(table.rows)
    ):
        names = heads  # a square with zeros down its diagonal
    else:
        return
    for column in across:
        table.use(column, "km")
        for name, row, km in zip(names, table.rows, table.numbers(column, missing=True), strict=True):
            if name and not np.isnan(km):
                yield name, heads[column], km, row, column


def _pairs(table: Table, wanted: set[str]) -> Iterator[Entry]:
    headed = [at for at, name in enumerate(table.header) if name]
    column = table.peek("km", *_DISTANCE)
    if column is None and len(headed) == 3:
        column = headed[2]
    if column is not None and re.search(
        r"(?i)(?<![a-z])(m|nm|nmi|mi|miles?|met(re|er)s?)\b", table.header[column]
    ):
        raise InputError(f"{table.source}, column '{table.header[column]}': give distances in km.")
    if column is not None and len(headed) > 2:
        one, two = table.peek("from", *_FIRST), table.peek("to", *_SECOND)
        if one is None or two is None:
            one, two = _naming(table, set(headed) - {column}, wanted)[:2]
        for at, role in ((one, "from"), (two, "to"), (column, "km")):
            table.use(at, role)
        for row, km in zip(table.rows, table.numbers(column, missing=True), strict=True):
            if row.cells[one] and row.cells[two] and not np.isnan(km):
                yield row.cells[one], row.cells[two], km, row, column


def _degrees(text: str, limit: int, sign: int) -> float:
    """As -2.557, -2,557, 2.557 W or 2 33 25 W. `sign` is -1 under a heading that says West or South."""
    match = _ANGLE.fullmatch(text.upper().replace(",", ".").replace("\u2212", "-"))
    if match is None:
        value = parse_number(text, ".") * sign
    else:
        value = sum(float(match[2 + place] or 0) / 60**place for place in range(3))
        marks = set(match[1] + match[5])
        if sign < 0 and marks == {"-"}:
            raise ValueError("a minus under West or South may mean either way. Write it like 0.14 E")
        value *= -1 if marks & set("-SW") else 1 if marks & set("NE") else sign
    if abs(value) > limit:
        raise ValueError(f"{value:g} is beyond {limit}. Give decimal degrees")
    return value


def _from_coordinates(table: Table, populations: Sequence[str]) -> NDArray[np.float64]:
    """A population with several rows, as in a table of animals, is at their mean."""
    columns = [table.need("latitude", *_LATITUDE), table.need("longitude", *_LONGITUDE)]
    labels = [at for at in range(len(table.header)) if at not in columns] or [0]
    named = (table.chosen("population") or _naming(table, labels, set(map(fold, populations))))[0]
    table.use(named, "population")
    names = table.texts(named)
    degrees = [
        table.convert(at, partial(_degrees, limit=limit, sign=-1 if table.header[at] in _NEGATIVE else 1))
        for at, limit in zip(columns, (90, 360), strict=True)
    ]
    places, folded = [], np.array([fold(name) for name in names])
    for name in populations:
        if fold(name) not in folded:
            raise InputError(f"{table.source}: {unknown('population', name, names)}")
        north, east = np.array(degrees)[:, folded == fold(name)]
        places.append((north.mean(), np.unwrap(east, period=360).mean()))
    return great_circle(*np.transpose(places))
