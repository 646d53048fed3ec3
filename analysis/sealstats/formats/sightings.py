"""A table of sightings: animal, date or year, and optionally site, side and more."""

import datetime
import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sealstats.errors import InputError, unknown
from sealstats.formats.account import listed, option, options
from sealstats.formats.animal_names import is_placeholder
from sealstats.formats.carcasses import warn_of_last_words
from sealstats.formats.cells import fold, is_figure, is_missing, parse_date
from sealstats.formats.grid import Row
from sealstats.formats.histories import covariate_values
from sealstats.formats.history_codes import Coding
from sealstats.formats.history_table import AGES, GROUP, variable_name
from sealstats.formats.sighting_columns import (
    ANIMAL,
    DATE,
    NO,
    SIDES,
    SITE,
    YEAR,
    YES,
    SightingColumns,
    side_word,
    sighting_columns,
)
from sealstats.formats.sighting_rows import live_sightings, one_name_a_site
from sealstats.formats.sighting_times import seasons_of
from sealstats.formats.table import Table
from sealstats.formats.vocabulary import PUPS, REMARKS, words
from sealstats.recapture.covariates import BORN, FIRST_AGE
from sealstats.recapture.data import Flags, Floats, Integers, Layout
from sealstats.recapture.sightings import Sightings

_MOST_YEARS = 150
_HARMLESS = PUPS | {
    *REMARKS,
    *words("sex age stage photographer recorder camera lens behaviour behavior activity weather side colour"),
    *words("region area country species name"),
}


def labels_of(table: Table, column: int | None, default: str) -> tuple[list[str], Integers]:
    """The names in a column, in order of appearance, and each row's place among them. Case is ignored, and
    so is punctuation in a name without digits."""
    if column is None:
        return [default], np.zeros(len(table.rows), dtype=np.int64)
    names: dict[str, str] = {}
    places: dict[str, int] = {}

    def place(text: str) -> int:
        if not fold(text) or re.fullmatch(r"(?i)#?n/a|#.+[!?]", text):
            raise ValueError("is empty. Fill it in, or remove the row")
        text = " ".join(re.sub(r"^(\d+)\.0+$", r"\1", unicodedata.normalize("NFKC", text)).split())
        key = text.casefold() if re.search(r"\d", text) else fold(text)
        names.setdefault(key, text)
        return places.setdefault(key, len(places))

    rows = np.array(table.convert(column, place))
    return list(names.values()), rows


def parse_sightings(
    table: Table,
    season_start: int | None = None,
    day_first: bool | None = None,
    peaks: Mapping[str, str] | None = None,
    coding: Coding | None = None,
) -> Sightings:
    """`season_start` is a month. `peaks` gives the date of peak pupping at sites, such as "28 October"."""
    table.account.kind = "sightings"
    if (column := table.find("replicate")) is not None and len(set(table.texts(column))) > 1:
        raise InputError(
            f"{table.source}: holds several replicates. Give the results file, or keep one replicate."
        )
    columns = sighting_columns(table)
    coding = coding or Coding()
    table, dead = live_sightings(table, columns, coding)
    _, animal = labels_of(table, columns.animal, "")
    year, day, origin = seasons_of(table, columns, season_start, day_first)
    if columns.site is not None:
        table = one_name_a_site(table, columns.site, year)
    sites, site = labels_of(table, columns.site, "1")
    _warn_of_misspelling(table, sites, site)
    if coding.unknown is not None:
        sites, site = _without_unknown(table.source, sites, site, coding.unknown)
    table, group_column = _with_groups(table, animal)
    groups, group = labels_of(table, group_column, "all")
    first = np.unique(animal, return_index=True)[1][animal]
    if group_column is not None and (differs := np.flatnonzero(group != group[first])).size:
        earlier = table.rows[first[differs[0]]].line
        raise table.error(
            table.rows[differs[0]],
            group_column,
            f"differs from the same animal's on line {earlier}. Correct it, or to do without groups, add "
            f"{option(None, table.name(group_column))}",
        )
    if np.ptp(year) > _MOST_YEARS:
        odd = int(np.abs(year - np.median(year)).argmax())
        raise InputError(
            f"{table.source}, line {table.rows[odd].line}: the year {year[odd]} is far from the rest."
        )
    # One season can be read, for summer abundance, so the layout gets an empty second one.
    times = np.arange(year.min(), max(year.max(), year.min() + 1) + 1)
    sampled = np.zeros((len(times), len(sites)), dtype=bool)
    sampled[year[site >= 0] - times[0], site[site >= 0]] = True
    sampled |= (np.isin(times, year) & ~sampled.any(axis=1))[:, None]
    try:
        layout = Layout(times, sites, groups, sampled)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None

    side = None if columns.side is None else np.array(table.convert(columns.side, _side))
    linked = _links(table, side, np.column_stack([animal, year, site, np.nan_to_num(day)]))
    photographs = _whole(table, table.role("photographs", "photographs", "photos"), least=1)
    trip = _whole(table, column, least=0) if (column := table.role("trip", "trip")) is not None else None
    traits = _traits(table, first) | _birth_years(table, animal, year)
    found_dead = {}
    if dead and coding.recoveries:
        when = seasons_of(replace(table, rows=table.rows + dead), columns, origin or None, day_first)
        found_dead = _recoveries(table, columns.animal, dead, animal, when[0] - times[0], when[1])
    _warn_of_headings(table, columns, animal)
    warn_of_last_words(table, animal, year)
    _warn_of_rare_labels(table, animal)
    rows = np.arange(len(animal))
    if side is not None:  # a sighting of both sides is one of each
        rows = np.append(rows, np.flatnonzero(side == 2))
        side = np.append(side % 2, np.ones(len(rows) - len(side), dtype=np.int64))
    return Sightings(
        layout,
        animal=animal[rows],
        occasion=(year - times[0])[rows],
        site=site[rows],
        group=group[rows],
        photographs=photographs[rows],
        linked=linked[rows],
        day=day[rows],
        side=side,
        trip=None if trip is None else trip[rows],
        peak=_peaks(table.source, peaks, sites, site, day, origin) if peaks else None,
        covariates={name: values[rows] for name, values in traits.items()},
        dead=found_dead,
        lines=np.array([row.line for row in table.rows])[rows],
        season_start=origin or None,
    )


def _without_unknown(source: str, sites: list[str], site: Integers, label: str) -> tuple[list[str], Integers]:
    """The sites but for the one that means "not known", whose sightings get -1."""
    known = [name for name in sites if name.casefold() != label.casefold() and not is_placeholder(name)]
    if len(known) in (0, len(sites)):
        raise InputError(f"{source}: --unknown-state: {unknown('site', label, sites)}")
    return known, np.array([known.index(name) if name in known else -1 for name in sites])[site]


def _recoveries(
    table: Table, names: int, dead: list[Row], animal: Integers, occasion: Integers, day: Floats
) -> dict[int, int]:
    """The interval in which each died. `occasion` and `day` are those of the live rows, and then the dead.

    A carcass from a season's first half died in the interval before it, unless she was seen alive then.
    """
    live = len(animal)
    number = {text.casefold(): int(one) for text, one in zip(table.texts(names), animal, strict=True)}
    last = np.zeros(animal.max() + 1, dtype=np.int64)
    np.maximum.at(last, animal, occasion[:live])
    middle = np.inf if np.isnan(day[:live]).all() else np.nanmedian(day[:live])
    found: dict[int, int] = {}
    left_out = []
    for row, when, date in zip(dead, occasion[live:], day[live:], strict=True):
        if (one := number.get(row.cells[names].casefold())) is not None and when < last[one]:
            raise table.error(row, names, "is found dead here, but seen alive in a later season. Correct it")
        if one is None or (interval := max(when - (not date > middle), last[one])) >= last.max():
            left_out.append(row.line)
        else:
            found.setdefault(one, int(interval))
    if left_out:
        table.account.leave_rows(left_out, "found dead after the last season, or never seen alive")
    table.account.note(f"{len(found):,} animals found dead are used as recoveries.")
    return found


def _birth_years(table: Table, animal: Integers, year: Integers) -> dict[str, Floats]:
    """From columns that are filled in on only some of an animal's rows, or that give her age on each."""
    found: dict[str, Floats] = {}
    for role, headings in zip((*AGES, "age"), (BORN, FIRST_AGE, ("age",)), strict=True):
        if (column := table.peek(role, *headings)) is None:
            continue
        figures = [
            re.fullmatch(r"\d+(\.\d+)?", text[:4] if role == "born" else text) for text in table.texts(column)
        ]
        values = np.array([float(figure[0]) if figure else np.nan for figure in figures])
        values = np.floor(year - values + 0.5) if role == "age" else values
        least, most = np.full((2, animal.max() + 1), np.nan)
        np.fmin.at(least, animal, values)
        np.fmax.at(most, animal, values)
        if not np.isnan(least).all() and not (most - least > (role == "age")).any():
            found.setdefault("first_age" if role == "first_age" else "born", least[animal])
            table.use(column, role)
        elif table.chosen(role):
            raise InputError(
                f"{table.source}: column '{table.name(column)}' does not give each animal one year of birth. "
                "It needs numbers that agree from row to row."
            )
    return found


def _warn_of_headings(table: Table, columns: SightingColumns, animal: Integers) -> None:
    """An unusual heading can leave rows taken for animals, or several sites for one."""
    if animal.max() + 1 == len(animal) > 10:
        table.account.warn(
            f"no name in column '{table.name(columns.animal)}' comes twice. If the animals are in another "
            "column, add --column animal=HEADING."
        )
    unused = [
        name
        for at, name in enumerate(table.header)
        if name and name not in table.account.used and fold(name) not in (*YEAR, *REMARKS)
        if all(text[:1].isalpha() for text in table.texts(at))
        and len(set(table.texts(at))) <= max(2, len(animal) / 3)
        and not set(map(fold, table.texts(at))) <= {*YES, *NO}
    ]
    if unused and columns.site is None:
        table.account.warn(
            f"read as one site. If column {' or '.join(map(repr, unused))} holds sites, add "
            f"{option('site', unused[0] if len(unused) == 1 else 'HEADING')}."
        )


def _warn_of_rare_labels(table: Table, animal: Integers) -> None:
    """In any language, a column that sets a few sightings apart may mark carcasses or false matches."""
    for at, name in enumerate(table.header):
        is_told = any(f"'{name}'" in text for text in table.account.warnings)
        if not name or is_told or name in table.account.used or _HARMLESS.intersection(words(name)):
            continue
        texts = np.array(table.texts(at))
        (usual, most), *others = Counter(texts.tolist()).most_common()
        rare = [text for text, _ in others if not is_missing(text) and not is_figure(text)]
        if rare and len(others) <= 2 and most >= 0.8 * len(texts):
            marked = np.isin(texts, rare)
            if np.isin(animal[marked], animal[texts == usual]).any():
                table.account.warn(
                    f"'{name}' is not used, so rows with {listed(map(repr, rare))} count as sightings. If "
                    f"they are carcasses or false matches, add {options(None, rare)}."
                )


def _warn_of_misspelling(table: Table, sites: list[str], site: Integers) -> None:
    """A slip in a site's name would be read as a move."""
    counts = np.bincount(site)
    for at, name in enumerate(sites):
        commoner = [other for other, count in zip(sites, counts, strict=True) if count >= 10 * counts[at]]
        if near := difflib.get_close_matches(name, commoner, n=1, cutoff=0.8):
            line = table.rows[int((site == at).argmax())].line
            table.account.warn(f"line {line}: '{name}' is read as a site of its own. Is it '{near[0]}'?")


def _with_groups(table: Table, animal: Integers) -> tuple[Table, int | None]:
    """A column of sexes makes groups only if it is complete. An animal's sex need be known only once."""
    column = table.peek("group", *GROUP, "Encounter.sex")
    if column is None:
        return table, None
    if fold(table.header[column]) != "group":
        known = {
            one: text
            for one, text in zip(animal, table.texts(column), strict=True)
            if not is_placeholder(text)
        }
        rows = [
            Row(line, [*cells[:column], known.get(one, cells[column]), *cells[column + 1 :]])
            if is_placeholder(cells[column])
            else Row(line, cells)
            for one, (line, cells) in zip(animal, table.rows, strict=True)
        ]
        table = replace(table, rows=rows)
        if any(map(is_missing, table.texts(column))):
            table.account.note("Some animals have no sex, so the sexes are not used as groups.")
            return table, None
    table.use(column, "group")
    return table, column


def _side(text: str) -> int:
    if (word := side_word(text)) not in SIDES:
        raise ValueError(unknown("side", text, ("left", "right", "both")))
    return SIDES[word]


def _yes_or_no(text: str) -> bool:
    if fold(text) not in (*YES, *NO, ""):
        raise ValueError(f"'{text}' should be yes or no")
    return fold(text) in YES


def _links(table: Table, side: Integers | None, visits: Floats) -> Flags:
    """Without a `linked` column, two sides from the same visit are taken as linked in the field."""
    if side is None:
        return np.zeros(len(visits), dtype=bool)
    if (column := table.role("linked", "linked")) is not None:
        return np.array(table.convert(column, _yes_or_no)) | (side == 2)
    visit = np.unique(visits, axis=0, return_inverse=True)[1].ravel()
    return ((np.bincount(visit, side != 0) > 0) & (np.bincount(visit, side != 1) > 0))[visit]


def _whole(table: Table, column: int | None, least: int) -> Integers:
    if column is None:
        return np.ones(len(table.rows), dtype=np.int64)
    values = np.array(table.numbers(column, whole=True))
    if (wrong := np.flatnonzero((values < least) | (values > 1e6))).size:
        raise table.error(table.rows[wrong[0]], column, f"must be from {least} to a million")
    return values.astype(np.int64)


def _peaks(
    source: str, peaks: Mapping[str, str], sites: list[str], site: Integers, day: Floats, start: int
) -> Floats:
    if not start:
        raise InputError(
            f"{source}: peaks of pupping need a date for each sighting. Add dates, or drop --peak."
        )
    days = np.array([np.nanmedian(day[site == at]) for at in range(len(sites))])
    for name, text in peaks.items():
        if fold(name) not in (folded := [fold(known) for known in sites]):
            raise InputError(f"--peak: {unknown('site', name, sites)}")
        try:
            date = parse_date(f"{text} 2001", day_first=True)
        except ValueError:
            raise InputError(f"--peak: '{text}' is not a day. Write it like '{name}=28 October'.") from None
        after = (date - datetime.date(2001, start, 1)).days
        days[folded.index(fold(name))] += (after - days[folded.index(fold(name))] + 182) % 365 - 182
    return days


def _traits(table: Table, first: Integers) -> dict[str, NDArray[Any]]:
    """The other columns that never change within an animal, as individual covariates."""
    taken = {fold(name) for name in (*ANIMAL, *YEAR, *DATE, *SITE, "side", "group", "time", "trend", "")}
    traits = {}
    for at, name in enumerate(table.header):
        role, texts = table.account.used.get(name), np.array(table.texts(at))
        if (
            fold(name) not in taken
            and role not in ("animal", "year", "date", "site")
            and (texts == texts[first]).all()
        ):
            traits[variable_name(name)] = covariate_values(texts.tolist())
            if role is None and len(set(texts)) > 1:
                table.use(at, "covariate")
    return traits
