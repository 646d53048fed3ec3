"""Deaths by people: culls, bycatch, mortality that follows a covariate, and a quota."""

import math
from collections import Counter
from functools import partial

import numpy as np

from haulout.engine.process import Process, State
from haulout.engine.processes.effects import RemovalRate
from haulout.engine.state.layout import lengths
from haulout.engine.state.selection import Chances
from haulout.engine.state.world import World
from haulout.engine.streams import normals, uniforms
from haulout.results.shortfall import shortfall_warning
from haulout.scenario import management
from haulout.scenario.selection import covers
from haulout.scenario.settings import Settings


def take(world: World, process: str, exposed: Chances, counts: np.ndarray, cause: str) -> np.ndarray:
    """Kill each replicate's count of the exposed, those with the least luck, and give the numbers killed."""
    seals = world.seals
    present = world.number_of(exposed)
    taken = np.minimum(counts, present)
    if (short := counts > present).any():
        world.records.warn(shortfall_warning(cause), short)
    # Only those with very little luck need be put in order. Seldom are there too few of them.
    share, enough = (taken + 4 * np.sqrt(taken) + 4) / np.maximum(present, 1), not taken.any()
    while not enough:
        places = world.select(process, exposed.table * share[:, None, None, None])
        spans, share = seals.spans_of(places), 2 * share
        if enough := bool((lengths(spans) >= taken).all()):
            replicate = seals.replicate(places).astype(np.uint16)
            order = world.luck(process, places).argsort()
            order = order[replicate[order].argsort(kind="stable")]
            dead = np.empty(places.size, bool)
            dead[order] = np.arange(places.size) < (spans["first"] + taken).take(replicate)
            world.kill(places[dead], cause)
    return taken


def _open_table(world: World) -> None:
    world.records.open_table("truth/removals", year=np.int32, cause=np.int16, asked=np.int64, taken=np.int64)


def _record(world: World, year: int, cause: str, asked: np.ndarray, taken: np.ndarray) -> None:
    code = world.plan.causes[cause]
    world.records.add("truth/removals", world.everyone, year=year, cause=code, asked=asked, taken=taken)


def _amounts(i: int, scenario: Settings) -> list[float]:
    return scenario.removals[i].amounts()


class Removals(Process):
    """Those that come just before a census."""

    varies = tuple(f"removals.*.{key}" for key in ("count", "rate", "multiplier")) + ("parameters.*",)
    timing, years_back = "before-census", 0

    @staticmethod
    def wanted(world: World) -> bool:
        return bool(world.scenario.removals)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._entries = [
            (i, own) for i, own in enumerate(world.scenario.removals) if own.timing == self.timing
        ]
        self._classes: dict[int, list[Chances]] = {}
        self._amounts: dict[int, np.ndarray] = {}  # by replicate and class
        self._formulas = {i: RemovalRate(world, i) for i, own in self._entries if isinstance(own.rate, str)}
        _open_table(world)

    def step(self) -> None:
        world, plan = self.world, self.world.plan
        year, earlier = self.world.year - self.years_back, Counter[str]()
        for i, entry in self._entries:
            if not covers(entry.year, year):
                continue
            earlier[entry.cause] += 1
            process = f"removal {earlier[entry.cause]} {self.timing} by {entry.cause}"
            if i in self._formulas:
                world.kill(self._formulas[i].select(process, year), entry.cause)
                continue
            if i not in self._classes:
                self._classes[i] = [plan.members(*cell) for cell in entry.classes()]
                self._amounts[i] = plan.each(partial(_amounts, i), "removals")
            if entry.rate is None:
                self._by_count(i, process, year)
            else:
                chances = self._classes[i][0].table * self._amounts[i][..., None, None]
                world.kill(world.select(process, chances), entry.cause)

    def _by_count(self, i: int, process: str, year: int) -> None:
        world, cause = self.world, self.world.scenario.removals[i].cause
        luck = uniforms(world.streams.yearly(f"rounding of {process}", world.year))
        counts = management.whole_counts(self._amounts[i].T, luck)
        classes = zip(self._classes[i], counts, strict=True)
        taken = sum(take(world, process, exposed, count, cause) for exposed, count in classes)
        _record(world, year, cause, counts.sum(axis=0), np.asarray(taken))


class EarlyRemovals(Removals):
    """Those that follow a census, as a cull on the breeding grounds does."""

    timing, years_back = "after-census", 1


class CovariateDeaths(Process):
    """Kills as many of the survivors as takes survival down to natural - delta * activity."""

    varies = ("covariate_mortality.*.delta", "covariate_mortality.*.delta.*")

    @staticmethod
    def wanted(world: World) -> bool:
        return bool(world.scenario.covariate_mortality)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._deltas = world.plan.each(lambda own: [self._delta(own, e) for e in own.covariate_mortality])

    def _delta(self, scenario: Settings, entry: management.CovariateMortality) -> np.ndarray:
        if not isinstance(entry.delta, dict):
            return np.full(len(scenario.colonies), entry.delta)
        delta = np.zeros(len(scenario.colonies))
        # A colony's own value wins over its region's.
        for place in sorted(entry.delta, key=lambda place: place in scenario.colony_names):
            delta[self.world.plan.rates.members[place]] = entry.delta[place]
        return delta

    def step(self) -> None:
        world, rates, survival = self.world, self.world.plan.rates, 1 - self.world.mortality
        for i, entry in enumerate(world.scenario.covariate_mortality):
            activity = np.zeros(rates.shape[0])
            for row in entry.activity:
                if covers(row.year, world.year):
                    activity[rates.colonies(row.places())] = row.value
            loss = (self._deltas[:, i] * activity)[:, :, None, None]
            lost = np.minimum(rates.mask(sex=entry.sex, age=entry.age) * loss, survival)
            world.kill(world.select(f"covariate {i}", lost / np.maximum(survival, 1e-300)), entry.cause)
            survival = survival - lost


class Quota(Process):
    """Potential biological removal (Wade 1998), from a survey at the last census."""

    varies = tuple(
        f"quota.{key}"
        for key in ("recovery_factor", "max_growth", "*_cv", "percentile", "survey_bias", "uptake")
    )

    @staticmethod
    def wanted(world: World) -> bool:
        return world.scenario.quota is not None

    def __init__(self, world: World) -> None:
        super().__init__(world)
        plan, given = world.plan, world.scenario.quota
        assert given is not None
        self._given, self._exposed = given, plan.members(given.places(), given.sex, given.age)
        self._colonies = plan.rates.colonies(given.places())
        self._sd = plan.each(lambda own: math.sqrt(math.log1p(own.quota.survey_cv**2)))
        self._allowed = plan.each(lambda own: own.quota.allowed(1))
        self._bias, self._uptake, self._kill_cv = (
            plan.values(f"quota.{key}") for key in ("survey_bias", "uptake", "kill_cv")
        )
        self._surveyed = np.full(len(world.numbers), -np.inf)  # the year of the last survey
        self._estimate = np.zeros(len(world.numbers))
        _open_table(world)
        world.records.open_table("observed/quota", year=np.int32, estimate=np.float64, quota=np.int64)

    def step(self) -> None:
        world = self.world
        if not covers(self._given.year, world.year):
            return
        if (due := world.year - self._surveyed >= self._given.survey_interval).any():
            seals = world.records.last_census[:, self._colonies, :, 1:].sum(axis=(1, 2, 3))
            errors = self._sd * (normals(world.streams.yearly("quota survey", world.year)) - self._sd / 2)
            estimate = seals * self._bias * np.exp(errors)
            self._estimate[due], self._surveyed[due] = estimate[due], world.year
        quota = np.floor(self._allowed * self._estimate + 1e-9)
        world.records.add(
            "observed/quota", world.everyone, year=world.year, estimate=self._estimate, quota=quota
        )
        scores = normals(world.streams.yearly("quota kill", world.year))
        asked = np.round(quota * self._uptake * np.maximum(1 + self._kill_cv * scores, 0)).astype(np.int64)
        _record(world, world.year, "quota", asked, take(world, "quota", self._exposed, asked, "quota"))

    def save(self, replicate: int) -> State:
        year, estimate = self._surveyed[replicate, None], self._estimate[replicate, None]
        return {"memory_quota": {"year": year.astype(int), "estimate": estimate}} if np.isfinite(year) else {}

    def restore(self, states: list[State]) -> None:
        for replicate, state in enumerate(states):
            if last := state.get("memory_quota"):
                self._surveyed[replicate], self._estimate[replicate] = last["year"][0], last["estimate"][0]
