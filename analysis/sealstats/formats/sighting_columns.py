"""Which columns of a table of sightings are which. One that is missed would change the answer unnoticed.

Beside plain headings, it knows those of Wildbook, SOCPROG and Darwin Core.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sealstats.formats.account import account_of
from sealstats.formats.cells import fold, is_figure, is_missing, without_unit
from sealstats.formats.table import Table
from sealstats.formats.vocabulary import words

# The likeliest first. A bare "id" may only number the rows.
NAMED_ANIMAL = (
    *("MarkedIndividual.individualID", "Encounter.individualID", "Name0.value", "organismID", "organismName"),
    "dwc:organismID",
    *(
        f"{noun} {label}".strip()
        for noun in ("animal", "seal", "individual", "catalogue", "catalog", "tag")
        for label in ("", "id", "name", "code", "number", "no")
    ),
    *("identity", "id"),
)
ANIMAL = (
    *NAMED_ANIMAL,
    *("ids", "individuals", "individu", "individ", "individuum", "tier", "dier"),
    *(
        f"{mark} {label}".strip()
        for mark in ("PIT tag", "flipper tag", "hat tag", "rototag", "microchip", "transponder", "brand")
        for label in ("", "id", "code", "number", "no")
    ),
)
# Where no column names the animal. Elsewhere these head a count, a flag or a relative.
_BREEDER = tuple(
    f"{noun} {label}".strip() for label in ("id", "name", "") for noun in ("female", "mother", "mum", "cow")
)
YEAR = ("season", "occasion", "year", "Encounter.year", "jahr", "jaar", "år", "année")
DATE = (
    *("date", "sighting date", "date seen", "datetime", "eventDate", "dwc:eventDate", "Encounter.date"),
    *("datum", "dato"),
)
SITE = (
    *(
        "site",
        "colony",
        "area",
        "location",
        "haul-out",
        "state",
        "island",
        "Encounter.locationID",
        "locationID",
    ),
    *(
        "locality",
        "Encounter.verbatimLocality",
        "verbatimLocality",
        "dwc:locationID",
        "dwc:locality",
        "kolonie",
        "colonie",
        "lokalitet",
        "lieu",
        "rookery",
        "beach",
        "place",
    ),
)
SIDES = (
    dict.fromkeys(("l", "left", "lhs"), 0)
    | dict.fromkeys(("r", "right", "rhs"), 1)
    | dict.fromkeys(("b", "both", "lr", "leftright"), 2)
)
YES = ("true", "yes", "y", "t", "1")
NO = ("false", "no", "n", "f", "0")
_OF_ORIGIN = re.compile("(?i)natal|birth|born|origin|home|tag")  # a trait, not where the animal was seen
_SITE_LIKE = re.compile(r"(?i)(?<![a-z])(site|colony|location|beach|rookery)(.?(name|code|id))?$")
_DATE_LIKE = re.compile(
    r"(?i)(photo|survey|obs\w*|visit|encounter|capture|event).?date|date.?(of\b.*|obs\w*)"
)


def side_word(text: str) -> str:
    return fold(text).removesuffix("sides").removesuffix("side")


def looks_like_sightings(headings: Sequence[str], source: str) -> bool:
    """Whether a row holds the headings of two or more of animal, time, site and side."""
    names = {fold(name) for text in headings for name in (text, without_unit(text))}
    account = account_of(source)
    kinds = {("animal",): ANIMAL, ("date", "year"): (*YEAR, *DATE), ("site",): SITE, ("side",): ("side",)}
    found = [
        bool(names & set(map(fold, known))) or any(account.chosen(role, headings) for role in roles)
        for roles, known in kinds.items()
    ]
    return sum(found) > 1


@dataclass(frozen=True)
class SightingColumns:
    animal: int
    date: int | None
    year: int | None
    month: int | None
    day: int | None
    site: int | None
    side: int | None


def sighting_columns(table: Table) -> SightingColumns:
    table.use(animal := _animal(table), "animal")
    year = table.peek("year", *YEAR)
    if year is not None and not re.search(r"\d", "".join(table.texts(year))):  # a season such as "autumn"
        year = table.find("year")
    if year is not None:
        table.use(year, "year")
    known = set(map(fold, (*ANIMAL, *YEAR, *DATE, *SITE, "side")))
    others = [
        at
        for at, name in enumerate(table.header)
        if fold(name) not in known and not _OF_ORIGIN.search(name) and not table.account.is_spoken_for(name)
    ]

    def role(name: str, headings: Sequence[str], guesses: list[int]) -> int | None:
        """A heading that is not a usual one counts if no other is like it."""
        empty = {fold(text) for at, text in enumerate(table.header) if not any(table.texts(at))}
        column = table.role(name, *(heading for heading in headings if fold(heading) not in empty))
        if column is None and len(guesses) == 1:
            table.use(column := guesses[0], name)
        return column

    sides = [at for at in others if {SIDES.get(side_word(x)) for x in set(table.texts(at))} - {2} == {0, 1}]
    date = role("date", DATE, [at for at in others if _DATE_LIKE.fullmatch(table.header[at])])
    is_darwin_core = date is not None and fold(table.header[date]).endswith("eventdate")  # island is too wide
    sites = sorted(SITE, key=lambda name: name == "island") if is_darwin_core else SITE
    site = role("site", sites, [at for at in others if _SITE_LIKE.search(table.header[at])])
    if date is None and year is None:
        table.need("date", "date", "year")
    month = day = None
    if date is None:
        month, day = (table.role(name, name, f"Encounter.{name}") for name in ("month", "day"))
    return SightingColumns(animal, date, year, month, day, site, role("side", ("side",), sides))


def _breeder(table: Table) -> int | None:
    """A column of females' names, unless other ids recur too, as those of resighted pups would."""
    if (column := table.peek("animal", *_BREEDER)) is None:
        return None
    for at, heading in enumerate(table.header):
        names = [text for text in table.texts(at) if not is_missing(text)]
        if at == column and (
            len(set(names)) < 5 or all(map(is_figure, names)) and "id" not in words(heading)
        ):
            return None
        if at != column and {"id", "tag"}.intersection(words(heading)) and len(set(names)) < len(names):
            return None
    return column


def _animal(table: Table) -> int:
    """A column in which no name comes twice may number the photographs, so another is preferred."""
    if chosen := table.chosen("animal"):
        return chosen[0]
    found = [at for name in ANIMAL if (at := table.peek("animal", name)) is not None]
    names = {at: [text for text in table.texts(at) if not is_missing(text)] for at in found}
    if found and fold(table.header[found[0]]) not in ("animal", "animalid"):
        for at in found:
            if 1 < len(set(names[at])) < len(names[at]):
                return at
    if not found and (breeder := _breeder(table)) is not None:
        return breeder
    return next((at for at in found if names[at]), None) or (
        found[0] if found else table.need("animal", "animal", "id")
    )
