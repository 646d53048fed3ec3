"""Moves between colonies: yearly movement, natal dispersal, and flight from disturbance or closure.

Each picks who leaves with a table of chances, then draws a destination from weights of shape
(replicate, origin, destination).
"""

from typing import NamedTuple

import numpy as np

from haulout.engine.compiled import loop
from haulout.engine.draws import draw, uniform
from haulout.engine.process import Process
from haulout.engine.state.layout import COLONY, KEY, Seals
from haulout.engine.state.moves import Moves
from haulout.engine.state.selection import Chances
from haulout.engine.state.world import World
from haulout.scenario.geography import Routes, distances
from haulout.scenario.selection import covers, ranges
from haulout.scenario.settings import Settings
from haulout.scenario.view import Columns


class Leaving(NamedTuple):
    """Who leaves, and the running total of the weights of their destinations."""

    chances: Chances
    running: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray, weights: np.ndarray) -> "Leaving":
        return cls(Chances.of(table), np.ascontiguousarray(weights.cumsum(axis=2)))


class Movement(Process):
    """A seal can move more than once in a year. What is recorded is where it began and where it ended."""

    varies = (
        *(f"movement.{key}" for key in ("probability", "matrix.*", "intercept", "*_effect", "table.*.value")),
        *("movement.mature_males", "movement.juveniles", "dispersal.philopatry", "dispersal.attraction"),
        "disturbances.*.probability",
    )

    @staticmethod
    def wanted(world: World) -> bool:
        scenario = world.scenario
        closures = any(colony.closes is not None for colony in scenario.colonies)
        return bool(
            scenario.movement.rule != "none" or scenario.dispersal or scenario.disturbances or closures
        )

    def __init__(self, world: World) -> None:
        super().__init__(world)
        scenario, plan, dispersal = world.scenario, world.plan, world.scenario.dispersal
        self._routes = [
            Routes(rates.scenario) for rates in plan.all_rates[: None if plan.differs("movement") else 1]
        ]
        self._follows_pups = bool(plan.values("movement.abundance_effect").any())
        self._remoteness = (
            distances(scenario) / dispersal.distance_scale if dispersal and dispersal.distance_scale else 0
        )
        self._trips: list[tuple[np.ndarray, np.ndarray]] = []  # this year's movers and their origins
        self._disturbed = plan.each(lambda own: [entry.probability for entry in own.disturbances])
        self._moves = Moves(world)
        self._turning_points = _turning_points(scenario)
        self._mobility, self._is_open = np.empty(0), np.empty(0, bool)
        self._ordinary: Leaving | None = None
        self._flight: Leaving | None = None

    def step(self) -> None:
        world, scenario, mobility = self.world, self.world.scenario, self.world.plan.mobility(self.world.year)
        if self._follows_pups or mobility is not self._mobility or world.year in self._turning_points:
            self._mobility, self._is_open = mobility, self._routes[0].open(world.year)
            routes = self._chances(self._is_open)
            self._ordinary, self._flight = self._by_rule(routes), self._fleeing(routes, self._is_open)
        if self._ordinary:
            self._send("movement", self._ordinary, "leaving")
        if scenario.dispersal:
            self._send("dispersal", self._dispersing(self._is_open), "leaving")
        if self._flight:
            self._send("flight", self._flight)
        if self._trips:
            self._moves.add(self._trips)
            self._trips = []

    def _chances(self, is_open: np.ndarray) -> np.ndarray:
        pups = self.world.records.last_census[: None if self._follows_pups else 1, :, :, 0].sum(axis=2)
        if len(self._routes) == 1:
            return self._routes[0].chances(is_open, pups).reshape(-1, is_open.size, is_open.size)
        return np.array([own.chances(is_open, pups[i % len(pups)]) for i, own in enumerate(self._routes)])

    def _by_rule(self, routes: np.ndarray) -> Leaving | None:
        if self.world.scenario.movement.rule == "none":
            return None
        leaving = routes.cumsum(axis=2)[:, :, -1, None, None] * self._mobility
        if self._follows_pups:
            self.world.records.warn(
                "The moves from a colony summed past 1 as pup numbers changed, and were scaled to 1.",
                leaving.max(axis=(1, 2, 3)) > 1 + 1e-9,
            )
        return Leaving.of(leaving, routes)

    def _dispersing(self, is_open: np.ndarray) -> Leaving:
        plan, rates, given = self.world.plan, self.world.plan.rates, self.world.scenario.dispersal
        assert given is not None
        pup_survival = 1 - self.world.mortality[..., 0].mean(axis=2)
        gain = pup_survival[:, None] - pup_survival[..., None]
        weights = (
            np.exp(plan.values("dispersal.attraction")[:, None, None] * gain - self._remoteness) * is_open
        )
        weights *= gain > 1e-12 if given.only_better else ~np.eye(is_open.size, dtype=bool)
        away = weights.sum(axis=2)
        recruits = rates.mask(sex=given.sex) & (rates.ages == rates.maturity[:, None])
        share = away / (away + plan.values("dispersal.philopatry")[:, None])
        return Leaving.of(recruits * share[:, :, None, None], weights)

    def _fleeing(self, routes: np.ndarray, is_open: np.ndarray) -> Leaving | None:
        world, plan, rates = self.world, self.world.plan, self.world.plan.rates
        staying, refuge = np.ones((len(plan.all_rates), *rates.shape)), is_open.copy()
        favoured = np.ones((is_open.size, is_open.size), bool)
        for i, entry in enumerate(world.scenario.disturbances):
            if covers(entry.year, world.year):
                disturbed = rates.colonies(entry.places())
                chance = self._disturbed[:, i]
                staying[:, rates.mask(entry.places(), "female") & rates.mature] *= 1 - chance[:, None]
                refuge &= ~disturbed
                favoured[disturbed] &= rates.colonies([entry.to] if entry.to else [])
        for i, colony in enumerate(world.scenario.colonies):
            if colony.closes is not None and colony.closes <= world.year:
                staying[:, i] = 0
        if not refuge.any() or staying.min() == 1:
            return None
        favoured &= refuge
        favoured[~favoured.any(axis=1)] = refuge
        weights = routes * favoured
        return Leaving.of(1 - staying, np.where(weights.any(axis=2, keepdims=True), weights, favoured))

    def _send(self, process: str, leaving: Leaving, rate: str = "") -> None:
        world, seals = self.world, self.world.seals
        movers = world.select(process, leaving.chances, rate)
        if world.scenario.record.moves:
            self._trips.append((movers.astype(np.intp), seals["colony"].take(movers)))
        streams = world.streams.yearly(f"destination of {process}", world.year)
        _relocate(seals.spans_of(movers), seals.blocks, movers, streams, leaving.running)

    def tables(self) -> dict[str, Columns]:
        return {"truth/moves": self._moves.table()} if self.world.scenario.record.moves else {}


def _turning_points(scenario: Settings) -> set[int | None]:
    """The years in which a colony opens or closes, or a disturbance begins or ends."""
    spans = [span for entry in scenario.disturbances for span in ranges(entry.year)]
    years = {year for colony in scenario.colonies for year in (colony.opens, colony.closes)}
    return years | {year for first, last in spans for year in (first, last + 1)}


@loop
def _relocate(
    spans: np.ndarray, seals: Seals, movers: np.ndarray, streams: np.ndarray, running: np.ndarray
) -> None:
    colony = seals.narrow[COLONY]
    for span in spans:
        stream, own = streams[span.replicate], running[min(span.replicate, len(running) - 1)]
        for at in movers[span.first : span.last]:
            weights = own[colony[at]]
            luck = uniform(draw(stream, seals.wide[KEY, at])) * weights[-1]
            low, left = 0, weights.size
            while left > 1:  # a search by halves, with no branch to guess wrong
                half = left >> 1
                low += half * (weights[low + half - 1] <= luck)
                left -= half
            colony[at] = low
