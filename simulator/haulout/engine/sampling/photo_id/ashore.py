"""Who is ashore in a breeding season, and on which days (Harrison 2006, appendix 1).

Every mother is at her colony, and so is a share of the mature females without a pup. A female's birth day
is lognormal; the normal deviate behind it is part lasting and part new each year, so she keeps her tendency
to be early or late wherever she breeds. She arrives a little before the birth and stays a normal time.
Arrival and departure are rounded to whole days, and she is present on both. A visitor also spends a few days
at another colony, picked in proportion to its mothers, just before or just after her own stay.
"""

import math
from collections.abc import Callable

import numpy as np

from haulout.engine.draws import Streams, below, draw, mix, uniform
from haulout.engine.sampling.photo_id.luck import normals, uniforms
from haulout.engine.sampling.photo_id.pool import BREEDER, NON_BREEDER, VISITOR, Pool
from haulout.scenario.breeding_season import Season
from haulout.scenario.photo_id import PhotoId
from haulout.scenario.view import FEMALE, View
from sealstats.jit import kernel

# From key, age and sex to marking class.
Classifier = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Shore:
    """Makes the pool of each breeding season."""

    def __init__(
        self, settings: PhotoId, colonies: list[str], maturity: int, classify: Classifier, streams: Streams
    ) -> None:
        self.settings, self.colonies, self.maturity = settings, colonies, maturity
        self.classify, self.streams = classify, streams

    def pool(self, view: View, dated: bool) -> Pool:
        """Without `dated` the days are left undrawn, which is quicker."""
        ashore = np.flatnonzero(self._comes_ashore(view))
        sites, visitors = len(self.colonies), float(self.settings.visitors)
        start, host = np.zeros(sites + 2, np.int64), np.empty(len(ashore), np.int16)
        rows, role = np.empty(2 * len(ashore), np.int64), np.empty(2 * len(ashore), np.uint8)
        _line_up(
            self.streams.yearly("visiting", view.year),
            visitors,
            (view.key, view.colony, view.bred),
            ashore,
            (np.zeros(sites + 1, np.int64), host),
            (start, rows, role),
        )
        rows, role = rows[: start[sites]], role[: start[sites]].copy()
        key, age, sex = view.key.take(rows), view.age.take(rows), view.sex.take(rows)
        seals = {"seal": view.id.take(rows), "key": key, "age": age, "sex": sex, "role": role}
        seals["marking"] = self.classify(key, age, sex)
        if dated:
            home = view.colony.take(rows)
            arrive, depart = self._stays(view.year, key, home, home != view.natal.take(rows))
            self._date_visits(view.year, key, np.flatnonzero(role == VISITOR), arrive, depart)
        else:
            arrive = depart = np.zeros(len(rows), np.int16)
        weight = None if view.catchability is None else view.catchability.take(rows)
        return Pool(view.year, start[:-1], arrive, depart, seals, weight)

    def _comes_ashore(self, view: View) -> np.ndarray:
        if not self.settings.non_breeders:
            return view.bred
        resting = np.flatnonzero((view.sex == FEMALE) & (view.age >= self.maturity) & ~view.bred)
        chance = uniforms(self.streams.yearly("ashore without a pup", view.year), view.key[resting])
        ashore = view.bred.copy()
        ashore[resting] = chance < self.settings.non_breeders
        return ashore

    def _stays(
        self, year: int, key: np.ndarray, site: np.ndarray, migrant: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        season, streams = self.settings.season, self.streams
        mean, sd = np.array([season.log_births(colony) for colony in self.colonies]).T
        lateness = math.sqrt(season.repeatability) * normals(streams.lasting("own birth day"), key)
        lateness += math.sqrt(1 - season.repeatability) * normals(streams.yearly("birth day", year), key)
        birth = np.exp(mean[site] + sd[site] * lateness) + season.migrant_delay * migrant
        fewest, most = season.days_before_birth
        arrival = birth - fewest - (most - fewest) * uniforms(streams.yearly("arrival", year), key)
        stay = np.maximum(season.stay_mean + season.stay_sd * normals(streams.yearly("stay", year), key), 0)
        return _whole_days(arrival), _whole_days(arrival + stay)

    def _date_visits(
        self, year: int, key: np.ndarray, guests: np.ndarray, arrive: np.ndarray, depart: np.ndarray
    ) -> None:
        """Replace the guests' days at home with those of their visits."""
        stay = self.settings.season.visitor_stay
        before = uniforms(self.streams.yearly("visit first", year), key[guests]) < 0.5
        arrive[guests] = np.where(before, arrive[guests] - stay, depart[guests] + 1)
        depart[guests] = arrive[guests] + (stay - 1)


@kernel
def _line_up(
    stream: np.uint64,
    visitors: float,
    seals: tuple[np.ndarray, ...],
    ashore: np.ndarray,
    scratch: tuple[np.ndarray, ...],
    stays: tuple[np.ndarray, ...],
) -> None:
    """Choose the visitors among the rows `ashore`, and sort all the stays by colony."""
    key, colony, bred = seals
    mothers, host = scratch
    start, rows, role = stays  # a counting sort: `start` runs two places ahead until the stays are placed
    for row in ashore:
        start[colony[row] + 2] += 1
        mothers[colony[row]] += bred[row]
    everyone = 0
    for count in mothers:
        everyone += count
    for i in range(len(ashore)):
        home, bits, chosen = colony[ashore[i]], draw(stream, key[ashore[i]]), -1
        if uniform(bits) < visitors and everyone > mothers[home]:
            followed = below(mix(bits), everyone - mothers[home])  # one of the other colonies' mothers
            while followed >= 0:
                chosen += 1
                followed -= mothers[chosen] * (chosen != home)
            start[chosen + 2] += 1
        host[i] = chosen
    for site in range(2, len(start)):
        start[site] += start[site - 1]
    for i in range(len(ashore)):
        row = ashore[i]
        at = start[colony[row] + 1]
        rows[at], role[at], start[colony[row] + 1] = row, BREEDER if bred[row] else NON_BREEDER, at + 1
        if host[i] >= 0:
            at = start[host[i] + 1]
            rows[at], role[at], start[host[i] + 1] = row, VISITOR, at + 1


def _whole_days(time: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(time, -10_000, 10_000)).astype(np.int16)


def wait_for_weather(
    season: Season, streams: Streams, year: int, site: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The day on which each visit is made, and whether it is. A lost visit keeps its planned day."""
    made, actual = day < 0, day.copy()  # effort without a date is not stopped by one day's weather
    stream = streams.yearly("weather", year)
    for delay in range(season.spare_days + 1):
        place_and_day = (site.astype(np.int64) << 16 | (day + delay) & 0x7FFF).astype(np.uint64)
        fine = ~made & (uniforms(stream, place_and_day) >= season.bad_weather)
        actual[fine] += delay
        made |= fine
    return actual, made
