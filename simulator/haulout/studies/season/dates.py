"""The dates that give most unique sides.

At a visit where the weights of the females ashore sum to W, an encounter meets one of weight w with chance
w / W. So the chance that a side is missed at a visit is known, and over several visits it is a product. The
expected number of unique sides follows by summing over a large sample of stays. One and two visits are
searched in full. With more, the best pair of days is chosen again for each two visits until none gains.
"""

import functools
import itertools

import numpy as np

from haulout.engine.draws import Streams
from haulout.scenario.photo_id import split
from haulout.studies.season.settings import Schedule, SeasonStudy
from haulout.studies.season.trials import colony

_SAMPLE = 200_000


class Expectation:
    """Expected unique sides for any days. Weather is taken to strike visits independently."""

    def __init__(self, study: SeasonStudy) -> None:
        self.study = study
        self.missed = functools.lru_cache(maxsize=8)(self._missed)
        first, last = study.season.span()
        self.days = np.arange(first, last + 1)
        pool = colony(study, Streams(study.seed, 0), _SAMPLE)  # the trials start at replicate 1
        shape = (len(self.days) + 62, len(self.days) + 62, 3)
        stay = (pool.arrive - first + 1, pool.depart - first + 1, pool.seals["marking"])
        kinds, counts = np.unique(np.ravel_multi_index(stay, shape, mode="clip"), return_counts=True)
        arrive, depart, marking = np.unravel_index(kinds, shape)
        self._females = counts * (study.females / _SAMPLE)
        day = np.arange(1, len(self.days) + study.season.spare_days + 1)[:, None]
        weight = np.array(study.photography.preference.values())[marking] * (
            (arrive <= day) & (day <= depart)
        )
        self._met = weight / np.maximum(weight @ self._females, 1e-300)[:, None]

    def _missed(self, photographs: int) -> np.ndarray:
        """The chance that a side is missed, by day of the visit and kind of stay."""
        season, camera = self.study.season, self.study.photography
        shots = 1 + camera.field_links if camera.sides == "both" else 1
        kept = (1 - camera.strictness) * (shots / 2 if camera.sides == "both" else 1)
        fine = (1 - np.minimum(self._met, 1) * kept) ** (photographs / shots)
        missed = np.full(fine[: len(self.days)].shape, season.bad_weather ** (season.spare_days + 1), float)
        for delay in range(season.spare_days + 1):
            missed += season.bad_weather**delay * (1 - season.bad_weather) * fine[delay:][: len(self.days)]
        return missed

    def unique_sides(self, missed: np.ndarray) -> np.ndarray:
        return (2 if self.study.photography.sides == "both" else 1) * ((1 - missed) @ self._females)

    def of(self, schedule: Schedule) -> float:
        visits = zip(schedule.days, schedule.photographs, strict=True)
        missed = [self.missed(photographs)[day - self.days[0]] for day, photographs in visits]
        return float(self.unique_sides(np.prod(missed, axis=0)))

    def best(self, visits: int, photographs: int) -> Schedule:
        parts = split(photographs, visits)
        missed = [self.missed(count) for count in parts]
        single = self.unique_sides(missed[0])
        chosen = list(np.argsort(-single)[:visits])
        for _ in range(50):
            before = list(chosen)
            for pair in itertools.combinations(range(visits), 2):
                others = [v for v in range(visits) if v not in pair]
                unseen = self._females * np.prod([missed[v][chosen[v]] for v in others], axis=0)
                lost = (missed[pair[0]] * unseen) @ missed[pair[1]].T
                taken = [chosen[v] for v in others]
                lost[taken] = lost[:, taken] = np.inf
                np.fill_diagonal(lost, np.inf)
                if lost.min() < lost[chosen[pair[0]], chosen[pair[1]]] * (1 - 1e-9):
                    chosen[pair[0]], chosen[pair[1]] = np.unravel_index(lost.argmin(), lost.shape)
            if chosen == before:
                break
        days, shares = zip(*sorted(zip(self.days[chosen].tolist(), parts, strict=True)), strict=True)
        return Schedule(", ".join(map(self.study.when, days)), list(days), list(shares))
