"""Photo-ID at the breeding colonies, by the season or by dated visits."""

import functools
from collections import Counter, defaultdict
from typing import TYPE_CHECKING

import numpy as np

from haulout.engine.draws import Streams
from haulout.engine.sampling.photo_id.ashore import Shore, wait_for_weather
from haulout.engine.sampling.photo_id.attendance import as_met
from haulout.engine.sampling.photo_id.camera import Visits, photograph
from haulout.engine.sampling.photo_id.catalogue import SIGHTING, catalogued, stack
from haulout.engine.sampling.photo_id.markings import marking_classes
from haulout.engine.sampling.photo_id.pool import UNDATED, Pool
from haulout.scenario.photo_id import PhotoId, split
from haulout.scenario.view import Columns, View

if TYPE_CHECKING:
    from haulout.scenario.schema import Scenario

_EFFORT = {"year": np.int32, "colony": np.int16, "day": np.int16, "made": bool, "photographs": np.int32}


def plan_visits(settings: PhotoId, colonies: list[str]) -> dict[int, Visits]:
    """The visits of each year."""
    planned: dict[int, Counter[tuple[int, int]]] = defaultdict(Counter)
    for effort in settings.effort:
        for site, colony in enumerate(colonies):
            if effort.colony in (None, colony):
                days = [settings.season.day(day, colony) for day in effort.days] or [UNDATED]
                for year, photographs in effort.by_year():
                    for day, share in zip(days, split(photographs, len(days)), strict=True):
                        planned[year][day, site] += share
    return {year: Visits.of(+visits) for year, visits in planned.items() if visits.total()}


def shore_of(scenario: "Scenario", settings: PhotoId, streams: Streams) -> Shore:
    classify = functools.partial(marking_classes, scenario, streams)
    return Shore(settings, scenario.colony_names, scenario.breeding.female_maturity, classify, streams)


class BreedingSurvey:
    """One protocol's photographs over the years, and the catalogue made of them."""

    def __init__(self, settings: PhotoId, streams: Streams) -> None:
        self.settings, self.streams = settings, streams
        self._sightings: list[Columns] = []
        self._effort: list[Columns] = []
        self._by_year: dict[int, PhotoId] = {}

    def continued(self, settings: PhotoId) -> "BreedingSurvey":
        """A survey that adds to these photographs, and leaves this one as it is."""
        later = BreedingSurvey(settings, self.streams)
        later._sightings, later._effort = [*self._sightings], [*self._effort]
        later._by_year = {**self._by_year}
        return later

    def visit(self, pool: Pool, visits: Visits) -> None:
        """One season. Of the visits that weather delays, two may fall on the same day."""
        season, year = self.settings.season, pool.year
        made = np.ones(len(visits.day), bool)
        if season.bad_weather:
            day, made = wait_for_weather(season, self.streams, year, visits.site, visits.day)
            visits = visits._replace(day=day, photographs=visits.photographs * made)
        stream = self.streams.yearly("photographs", year)
        pool = as_met(pool, self.settings, self.streams, self.settings.ground)
        sightings, taken = photograph(pool, visits, self.settings, stream)
        self._by_year[year] = self.settings
        self._sightings.append(sightings)
        effort = {"colony": visits.site, "day": visits.day, "made": made, "photographs": taken}
        self._effort.append(effort | {"year": np.full(len(taken), year)})

    def tables(self) -> dict[str, Columns]:
        seen = stack(self._sightings, SIGHTING | {"role": np.uint8})
        seen = catalogued(seen | {"colony": seen["site"]}, seen["year"], self._by_year, self.streams)
        observed = ("animal", "year", "colony", "day", "side", "photographs", "linked", "marking")
        return {
            "observed/sightings": {name: seen[name] for name in observed},
            "truth/sightings": {
                name: seen[name] for name in ("animal", "year", "seal", "age", "sex", "role")
            },
            "observed/effort": stack(self._effort, _EFFORT),
        }


class BreedingObserver(BreedingSurvey):
    """The survey that a scenario asks for."""

    def __init__(self, scenario: "Scenario", settings: PhotoId, streams: Streams) -> None:
        super().__init__(settings, streams)
        self._shore = shore_of(scenario, settings, streams)
        self._visits = plan_visits(settings, scenario.colony_names)

    def wants(self, year: int) -> bool:
        return year in self._visits

    def observe(self, view: View) -> None:
        visits = self._visits[view.year]
        self.visit(self._shore.pool(view, dated=visits.day[-1] != UNDATED), visits)
