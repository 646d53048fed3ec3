"""Taking photographs.

At a visit the photographer meets seals at random, with replacement, from those present, each with the weight
of her marking class times her own. An encounter gives a photograph of a random side or, with the chance
`field_links`, one of each side. Each photograph has a quality rank q, uniform on 0-1. It is rejected if q is
below `strictness`, and otherwise counts in matching as 1 + quality_spread * (2q - 1) average photographs, its
*evidence*. It is *sharp* enough to start a catalogue entry if q reaches `entry_strictness`.
"""

from typing import NamedTuple

import numpy as np

from haulout.engine.draws import again, draw, uniform
from haulout.engine.sampling.photo_id.pool import UNDATED, Pool
from haulout.scenario.photo_id import Fieldwork
from haulout.scenario.view import Columns
from sealstats.jit import kernel

_SHARE_OF_RIGHT_SIDES = {"both": 0.5, "left": 0.0, "right": 1.0}


class Visits(NamedTuple):
    """The visits to one pool, one element each."""

    site: np.ndarray  # int16
    day: np.ndarray  # int16, or UNDATED
    photographs: np.ndarray  # int64
    name: np.ndarray  # uint64: the site and the day planned, which give a visit its own random numbers

    @classmethod
    def of(cls, photographs: dict[tuple[int, int], int]) -> "Visits":
        """From photographs by (day, site); the visits come in order of time."""
        day, site, count = np.array([(*at, n) for at, n in sorted(photographs.items())]).reshape(-1, 3).T
        name = (site * 65536 + day - UNDATED).astype(np.uint64)
        return cls(site.astype(np.int16), day.astype(np.int16), count.astype(np.int64), name)


def photograph(
    pool: Pool, visits: Visits, settings: Fieldwork, stream: np.uint64
) -> tuple[Columns, np.ndarray]:
    """The sightings, one for each side of a seal at a visit, and the photographs taken at each visit.

    Sightings have the pool's columns, and site, day, side, photographs, evidence, linked, sharp and luck.
    """
    size = min(sum(visits.photographs.tolist()), 2 * len(pool.arrive) * len(visits.site))
    visit, stay = np.empty(size, np.int64), np.empty(size, np.int64)
    side, luck = np.empty(size, np.uint8), np.empty(size, np.uint64)
    photographs, evidence, linked = np.zeros(size, np.int32), np.zeros(size), np.zeros(size, bool)
    sharp, taken = np.zeros(size, bool), visits.photographs.copy()
    weight = np.array(settings.preference.values(), float).take(pool.seals["marking"])
    if pool.weight is not None:
        weight *= pool.weight
    count = _shoot(
        stream,
        (pool.start, pool.arrive, pool.depart, pool.seals["key"], weight),
        (visits.site, visits.day, taken, visits.name),
        _SHARE_OF_RIGHT_SIDES[settings.sides],
        float(settings.field_links if settings.sides == "both" else 0),
        (float(settings.strictness), float(settings.entry_strictness), float(settings.quality_spread)),
        (np.empty(len(pool.arrive)), np.full((len(pool.arrive), 2), -1, np.int32)),
        (visit, stay, side, photographs, evidence, linked, sharp, luck),
    )
    found = {"side": side, "photographs": photographs, "evidence": evidence, "linked": linked, "luck": luck}
    sightings = {name: column[:count] for name, column in (found | {"sharp": sharp}).items()}
    sightings |= {name: column.take(stay[:count]) for name, column in pool.seals.items()}
    sightings |= {"site": visits.site.take(visit[:count]), "day": visits.day.take(visit[:count])}
    sightings["year"] = np.full(count, pool.year, np.int32)
    return sightings, taken


@kernel
def _shoot(
    stream: np.uint64,
    pool: tuple[np.ndarray, ...],
    visits: tuple[np.ndarray, ...],
    right_sides: float,
    field_links: float,
    qualities: tuple[float, float, float],
    scratch: tuple[np.ndarray, ...],
    sightings: tuple[np.ndarray, ...],
) -> int:
    """Fill `sightings` and give their number. A visit that finds nobody has its photographs set to 0."""
    start, arrive, depart, key, weight = pool
    strictness, entry_strictness, spread = qualities
    sites, days, taken, names = visits
    cumulative, latest = scratch  # `latest` is the last sighting of each side of each stay
    visit, stay, side, photographs, evidence, linked, sharp, luck = sightings
    count = 0
    for v in range(len(sites)):
        first, end, day = start[sites[v]], start[sites[v] + 1], days[v]
        total = 0.0
        for i in range(first, end):
            total += weight[i] * ((day == UNDATED) | (arrive[i] <= day) & (day <= depart[i]))
            cumulative[i] = total
        if total == 0:
            taken[v] = 0
        visit_stream = draw(stream, names[v])
        opening, remaining, encounter = count, taken[v], 0
        while remaining > 0:
            encounter += 1
            bits = again(visit_stream, encounter)
            target = (1 - uniform(bits)) * total
            met, span = first, end - first
            while span > 1:  # bisection without branches
                half = span >> 1
                met += half * (cumulative[met + half - 1] < target)
                span -= half
            shots = 1 + ((remaining > 1) & (uniform(draw(bits, np.uint64(1))) < field_links))
            facing = np.int64(uniform(draw(bits, np.uint64(2))) < right_sides)
            remaining -= shots
            kept = 0
            for shot in range(shots):
                quality, shown = uniform(again(bits, shot + 1)), facing ^ shot
                if quality >= strictness:
                    kept += 1
                    if latest[met, shown] < opening:
                        latest[met, shown] = count
                        visit[count], stay[count], side[count] = v, met, shown
                        luck[count] = again(draw(visit_stream, key[met]), shown + 1)
                        count += 1
                    photographs[latest[met, shown]] += 1
                    evidence[latest[met, shown]] += 1 + spread * (2 * quality - 1)
                    sharp[latest[met, shown]] |= quality >= entry_strictness
            if kept == 2:
                linked[latest[met, 0]] = linked[latest[met, 1]] = True
    return count
