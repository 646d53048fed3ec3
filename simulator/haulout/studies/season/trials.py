"""Simulated seasons, sampled with the simulator's own attendance and camera.

In each season every female falls in one group: photographed; ashore at a visit but not photographed; or never
ashore at a visit, because she left before the first, came and went between two, came after the last, or would
have been met but for the weather.
"""

import functools
from typing import Any

import numpy as np

from haulout.engine.draws import Streams
from haulout.engine.sampling.photo_id.ashore import Shore
from haulout.engine.sampling.photo_id.breeding import BreedingSurvey
from haulout.engine.sampling.photo_id.camera import Visits
from haulout.engine.sampling.photo_id.markings import classify
from haulout.engine.sampling.photo_id.pool import Pool
from haulout.scenario.photo_id import PhotoId
from haulout.scenario.view import FEMALE, View
from haulout.studies.season.settings import Schedule, SeasonStudy

STATISTICS = (
    "unique_sides",
    "unique_animals",
    "catalogue_animals",
    "capture_probability",
    "side_capture_probability",
    "early_capture_probability",
    "late_capture_probability",
    "migrant_capture_probability",
    "present_not_photographed",
    "already_left",
    "missed_between",
    "not_yet_arrived",
    "missed_by_weather",
    "present_at_all",
    "visits_lost",
    "season_lost",
)


def colony(study: SeasonStudy, streams: Streams, females: int) -> Pool:
    """The mothers of one season. The migrants come first."""
    number = np.arange(females)
    view = View(
        year=0,
        id=number + 1,
        key=streams.generator("females").integers(2**64, size=females, dtype=np.uint64),
        age=np.full(females, study.markings.grown_age, np.int16),
        sex=np.full(females, FEMALE, np.uint8),
        colony=np.zeros(females, np.int16),
        natal=(number < round(study.migrants * females)).astype(np.int16),
        bred=np.ones(females, bool),
    )
    markings = functools.partial(classify, study.markings, 0, streams)
    return Shore(study.photo_id(), [""], 0, markings, streams).pool(view, dated=True)


def attendance(pool: Pool, days: np.ndarray) -> np.ndarray:
    """The females ashore on each day."""
    return np.searchsorted(np.sort(pool.arrive), days, "right") - np.searchsorted(np.sort(pool.depart), days)


def one_season(
    study: SeasonStudy, schedules: list[Schedule], days: np.ndarray, replicate: int
) -> tuple[np.ndarray, np.ndarray]:
    """The attendance on `days`, and STATISTICS for each schedule. All schedules meet the same females."""
    streams, settings = Streams(study.seed, replicate), study.photo_id()
    pool = colony(study, streams, study.females)
    order, fifth = np.argsort(pool.arrive, kind="stable"), study.females // 5
    groups = (order[:fifth], order[len(order) - fifth :], np.arange(round(study.migrants * study.females)))
    ashore = attendance(pool, days)
    if study.peak == "actual":
        late = int(days[ashore.argmax()]) - study.season.peak()
        schedules = [s._replace(days=[max(d + late * s.follows_peak, 0) for d in s.days]) for s in schedules]
    return ashore, np.array([_try(schedule, pool, groups, settings, streams) for schedule in schedules])


def _try(
    schedule: Schedule, pool: Pool, groups: tuple[np.ndarray, ...], settings: PhotoId, streams: Streams
) -> list[Any]:
    survey = BreedingSurvey(settings, streams)
    visits = zip(schedule.days, schedule.photographs, strict=True)
    survey.visit(pool, Visits.of({(day, 0): photographs for day, photographs in visits}))
    tables = survey.tables()
    seen, effort = tables["observed/sightings"], tables["observed/effort"]
    sides = np.zeros((2, len(pool.arrive)), bool)
    sides[seen["side"], tables["truth/sightings"]["seal"] - 1] = True
    photographed = sides[0] | sides[1]

    def ashore(days: np.ndarray) -> np.ndarray:
        return (pool.arrive <= days[:, None]) & (days[:, None] <= pool.depart)

    planned, made = ashore(np.array(schedule.days)), effort["made"]
    met = ashore(effort["day"][made]).any(axis=0)
    away = ~met & ~planned.any(axis=0)
    left, to_come = away & (pool.depart < schedule.days[0]), away & (pool.arrive > schedule.days[-1])
    unique_sides, unique_animals = np.count_nonzero(sides), np.count_nonzero(photographed)
    missed = (met & ~photographed, left, away & ~left & ~to_come, to_come, ~met & ~away)
    return [
        unique_sides,
        unique_animals,
        seen["animal"].max(initial=0),
        unique_animals / len(photographed),
        unique_sides / len(photographed) / (2 if settings.sides == "both" else 1),
        *(np.count_nonzero(photographed[group]) / len(group) if len(group) else np.nan for group in groups),
        *map(np.count_nonzero, missed),
        np.count_nonzero(planned.all(axis=0)),
        np.count_nonzero(~made),
        not made.any(),
    ]
