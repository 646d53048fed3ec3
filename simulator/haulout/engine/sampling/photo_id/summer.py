"""Photo-ID at the summer haul-outs, with the true abundance and survival of marks behind it."""

from collections import Counter, defaultdict
from typing import TYPE_CHECKING

import numpy as np

from haulout.engine.draws import Streams
from haulout.engine.sampling.photo_id.attendance import as_met
from haulout.engine.sampling.photo_id.camera import Visits, photograph
from haulout.engine.sampling.photo_id.catalogue import SIGHTING, catalogued, stack
from haulout.engine.sampling.photo_id.haulouts import summer_pool, summer_seals
from haulout.engine.sampling.photo_id.markings import BAD
from haulout.engine.sampling.photo_id.pool import UNDATED, Pool
from haulout.scenario.photo_id import SummerPhotoId, split
from haulout.scenario.view import Columns, View

if TYPE_CHECKING:
    from haulout.scenario.schema import Scenario

_EFFORT = {"year": np.int32, "area": np.int16, "trip": np.int16, "photographs": np.int32}
_SCORES = {"year": np.int32, "marking": np.uint8, "seals": np.int32}
_ABUNDANCE = {"year": np.int32, "area": np.int16, "seals": np.float64}
_MARKS = {"year": np.int32, "survival": np.float64}


def plan_trips(settings: SummerPhotoId) -> dict[int, dict[int, Visits]]:
    """The visits of each trip of each year. Trips count from 1."""
    planned: dict[int, dict[int, Counter[tuple[int, int]]]] = defaultdict(lambda: defaultdict(Counter))
    for effort in settings.effort:
        sites = [site for site, name in enumerate(settings.area_names) if effort.area in (None, name)]
        for year, photographs in effort.by_year():
            for trip, share in enumerate(split(photographs, effort.trips), 1):
                if share:
                    planned[year][trip].update({(UNDATED, site): share for site in sites})
    return {year: {t: Visits.of(trips[t]) for t in sorted(trips)} for year, trips in planned.items()}


class SummerSurvey:
    """One protocol's photographs over the summers, and the catalogue made of them."""

    def __init__(self, settings: SummerPhotoId, streams: Streams) -> None:
        self.settings, self.streams = settings, streams
        self._sightings: list[Columns] = []
        self._effort: list[Columns] = []
        self._scores: list[Columns] = []
        self._abundance: list[Columns] = []
        self._by_year: dict[int, SummerPhotoId] = {}

    def continued(self, settings: SummerPhotoId) -> "SummerSurvey":
        """A survey that adds to these photographs, and leaves this one as it is."""
        later = SummerSurvey(settings, self.streams)
        later._sightings, later._effort = [*self._sightings], [*self._effort]
        later._scores, later._abundance = [*self._scores], [*self._abundance]
        later._by_year = {**self._by_year}
        return later

    def visit(self, pools: dict[int, Pool], trips: dict[int, Visits]) -> None:
        """One summer. Both are by trip."""
        for trip, visits in trips.items():
            pool = pools[trip]
            stream = self.streams.yearly(f"photographs on trip {trip}", pool.year)
            sightings, taken = photograph(
                as_met(pool, self.settings, self.streams), visits, self.settings, stream
            )
            self._sightings.append(sightings | {"trip": np.full(len(sightings["year"]), trip)})
            self._effort.append(
                _rows(pool.year, area=visits.site, trip=np.full(len(taken), trip), photographs=taken)
            )
        seals = np.mean([np.diff(pools[trip].start) for trip in trips], axis=0)
        self._abundance.append(_rows(pool.year, area=np.arange(len(seals)), seals=seals))
        self._score_markings(pool)
        self._by_year[pool.year] = self.settings

    def _score_markings(self, pool: Pool) -> None:
        counts = np.bincount(pool.seals["marking"], minlength=3)
        if counts.any():
            generator = self.streams.generator("scoring markings", pool.year)
            counts = generator.multinomial(self.settings.scored, counts / counts.sum())
        self._scores.append(_rows(pool.year, marking=np.arange(3, dtype=np.uint8), seals=counts))

    def tables(self) -> dict[str, Columns]:
        seen = stack(self._sightings, SIGHTING | {"trip": np.int16})
        occasion = seen["year"].astype(np.int64) << 16 | seen["trip"]
        seen = catalogued(seen | {"area": seen["site"]}, occasion, self._by_year, self.streams)
        observed = ("animal", "year", "area", "trip", "side", "photographs", "linked", "marking")
        return {
            "observed/summer_sightings": {name: seen[name] for name in observed},
            "truth/summer_sightings": {name: seen[name] for name in ("animal", "year", "seal", "age", "sex")},
            "observed/summer_effort": stack(self._effort, _EFFORT),
            "observed/summer_markings": stack(self._scores, _SCORES),
            "truth/summer_abundance": stack(self._abundance, _ABUNDANCE),
        }


def _rows(year: int, **columns: np.ndarray) -> Columns:
    return {"year": np.full(len(next(iter(columns.values()))), year), **columns}


class SummerObserver(SummerSurvey):
    """The survey that a scenario asks for. It also follows the marks from its first summer to its last."""

    def __init__(self, scenario: "Scenario", settings: SummerPhotoId, streams: Streams) -> None:
        super().__init__(settings, streams)
        self._scenario = scenario
        self._trips = plan_trips(settings)
        self._span = range(min(self._trips, default=0), max(self._trips, default=-1) + 1)
        self._last_summer: Columns | None = None
        self._marks: list[Columns] = []

    def wants(self, year: int) -> bool:
        return year in self._span

    def observe(self, view: View) -> None:
        seals = summer_seals(self._scenario, self.settings, self.streams, view)
        if self._last_summer is not None:
            survival = self._mark_survival(self._last_summer, seals)
            self._marks.append(_rows(view.year - 1, survival=np.array([survival])))
        self._last_summer = seals
        if trips := self._trips.get(view.year):
            pools = {trip: summer_pool(self.settings, self.streams, seals, view.year, trip) for trip in trips}
            self.visit(pools, trips)

    def _mark_survival(self, before: Columns, after: Columns) -> float:
        """The share of recognisable seals, weighted as they are photographed, that are so a year on."""
        weight = np.array(self.settings.preference.values())[before["marking"]] * (before["marking"] != BAD)
        weight *= before.get("catchability", 1)
        lasted = np.isin(before["seal"], after["seal"][after["marking"] != BAD])
        return float(weight[lasted].sum() / weight.sum()) if weight.any() else np.nan

    def tables(self) -> dict[str, Columns]:
        return super().tables() | {"truth/summer_marks": stack(self._marks, _MARKS)}
