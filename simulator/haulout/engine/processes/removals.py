"""Deaths by people: culls, bycatch, mortality that follows a covariate, and a quota."""

import math
from collections import Counter

import numpy as np

from haulout.engine.state.world import World
from haulout.scenario.management import CovariateMortality
from haulout.scenario.selection import covers

_Z_20TH_PERCENTILE = 0.842


class Removals:
    def __init__(self, world: World) -> None:
        self.world = world
        scenario, records = world.scenario, world.records
        if scenario.removals or scenario.quota:
            records.open_table(
                "truth/removals", year=np.int32, cause=np.int16, asked=np.int64, taken=np.int64
            )
        if scenario.quota:
            records.open_table("observed/quota", year=np.int32, estimate=np.float64, quota=np.int64)

    def after_census(self) -> None:
        self._scheduled("after-census", self.world.year - 1)

    def before_census(self) -> None:
        self._scheduled("before-census", self.world.year)

    def _scheduled(self, timing: str, year: int) -> None:
        world, earlier = self.world, Counter[str]()
        for entry in world.scenario.removals:
            if entry.timing == timing and covers(entry.year, year):
                earlier[entry.cause] += 1
                process = f"removal {earlier[entry.cause]} {timing} by {entry.cause}"
                exposed = world.plan.rates.mask(entry.places(), entry.sex, entry.age)
                if entry.rate is not None:
                    world.kill(world.select(process, exposed * entry.rate), entry.cause)
                else:
                    self._take(process, exposed, entry.count or 0, entry.cause, year)

    def _take(self, process: str, exposed: np.ndarray, count: int, cause: str, year: int) -> None:
        world = self.world
        places = world.members(exposed)
        if count < places.size:
            places = np.sort(places[np.argpartition(world.luck(process, places), count)[:count]])
        elif count > places.size:
            world.records.warn(
                f"A removal ({cause}) asked for more seals than were there, and took them all. "
                "The table `removals` gives the years and numbers."
            )
        world.records.add(
            "truth/removals", year=year, cause=world.plan.causes[cause], asked=count, taken=places.size
        )
        world.kill(places, cause)

    def covariates(self, natural_mortality: np.ndarray) -> None:
        """Kill as many of the survivors as takes survival down to natural - delta * activity."""
        world, survival = self.world, 1 - natural_mortality
        for i, entry in enumerate(world.scenario.covariate_mortality):
            exposed = world.plan.rates.mask(sex=entry.sex, age=entry.age)
            lost = np.minimum(exposed * self._loss(entry)[:, None, None], survival)
            world.kill(world.select(f"covariate {i}", lost / np.maximum(survival, 1e-300)), entry.cause)
            survival = survival - lost

    def _loss(self, entry: CovariateMortality) -> np.ndarray:
        rates = self.world.plan.rates
        activity, delta = np.zeros((2, rates.shape[0]))
        for row in entry.activity:
            if covers(row.year, self.world.year):
                activity[rates.colonies(row.places())] = row.value
        if isinstance(entry.delta, dict):
            # A colony's own value wins over its region's.
            for place in sorted(entry.delta, key=lambda place: place in self.world.scenario.colony_names):
                delta[rates.members[place]] = entry.delta[place]
        else:
            delta[:] = entry.delta
        return delta * activity

    def quota(self) -> None:
        """Potential biological removal (Wade 1998), from a survey at the last census."""
        world, given = self.world, self.world.scenario.quota
        assert given is not None
        if not covers(given.year, world.year):
            return
        last = world.memory.get("quota")
        if last is None or world.year - last["year"][0] >= given.survey_interval:
            census = world.records.census[world.records.taken - 1]
            seals = census[world.plan.rates.colonies(given.places()), :, 1:].sum()
            sd = math.sqrt(math.log1p(given.survey_cv**2))
            error = world.streams.generator("quota survey", world.year).normal(-(sd**2) / 2, sd)
            estimate = seals * given.survey_bias * math.exp(error)
            last = world.memory["quota"] = {"year": np.array([world.year]), "estimate": np.array([estimate])}
        estimate = last["estimate"][0]
        least = estimate / math.exp(_Z_20TH_PERCENTILE * math.sqrt(math.log1p(given.survey_cv**2)))
        quota = math.floor(0.5 * given.max_growth * given.recovery_factor * least + 1e-9)
        world.records.add("observed/quota", year=world.year, estimate=estimate, quota=quota)
        exposed = world.plan.rates.mask(given.places(), given.sex, given.age)
        self._take("quota", exposed, round(quota * given.uptake), "quota", world.year)
