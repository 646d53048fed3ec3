"""Moves between colonies: yearly movement, natal dispersal, and flight from disturbance or closure.

Each picks who leaves with a table of chances, then draws a destination from `weights[origin, destination]`.
"""

import numpy as np

from haulout.engine.draws import draw, in_year, uniform
from haulout.engine.state.layout import AGE, COLONY, KEY, SEX
from haulout.engine.state.selection import ALIKE
from haulout.engine.state.world import World
from haulout.scenario.geography import distances
from haulout.scenario.selection import covers
from haulout.scenario.view import Columns
from sealstats.jit import kernel


@kernel
def send(
    wide: np.ndarray,
    narrow: np.ndarray,
    movers: np.ndarray,
    process: np.uint64,
    year: int,
    running: np.ndarray,
    maturity: np.ndarray,
) -> np.ndarray:
    """Move these seals by the cumulative weights `running`, and give a code for each move."""
    stream, colonies = in_year(process, year), running.shape[0]
    codes = np.empty(movers.size, np.int64)
    for i in range(movers.size):
        at = movers[i]
        origin, sex = narrow[COLONY, at], narrow[SEX, at]
        luck = uniform(draw(stream, wide[KEY, at])) * running[origin, -1]
        low, high = 0, colonies - 1
        while low < high:
            middle = (low + high) // 2
            if running[origin, middle] <= luck:
                low = middle + 1
            else:
                high = middle
        narrow[COLONY, at] = low
        codes[i] = ((origin * colonies + low) * 2 + sex) * 2 + (narrow[AGE, at] > maturity[sex])
    return codes


class Movement:
    def __init__(self, world: World) -> None:
        self.world = world
        scenario = world.scenario
        self._moves: list[tuple[int, np.ndarray]] = []
        self._dated = {year for colony in scenario.colonies for year in (colony.opens, colony.closes)}
        self._open = world.plan.routes.open(world.year)
        self._closures = any(colony.closes is not None for colony in scenario.colonies)
        self._routes: tuple[np.ndarray, np.ndarray] | None = None
        dispersal = scenario.dispersal
        self._remoteness = (
            distances(scenario) / dispersal.distance_scale if dispersal and dispersal.distance_scale else 0
        )
        # Then a seal can move twice in a year, and what is recorded is where it began and where it ended.
        self._in_stages = bool(dispersal or scenario.disturbances or self._closures)
        self.active = scenario.movement.rule != "none" or self._in_stages

    def move(self, mortality: np.ndarray) -> None:
        world, scenario = self.world, self.world.scenario
        if world.year in self._dated:
            self._open, self._routes = world.plan.routes.open(world.year), None
        if self._routes is None or scenario.movement.abundance_effect:
            pups = world.records.census[world.records.taken - 1, :, :, 0].sum(axis=1)
            chances = world.plan.routes.chances(self._open, pups)
            self._routes = chances, np.cumsum(chances, axis=1)
        origins = world.seals["colony"].copy() if self._in_stages and scenario.record.moves else None
        if scenario.movement.rule != "none":
            running = self._routes[1]
            leaving = running[:, -1, None, None] * world.plan.mobility(world.year)
            if scenario.movement.abundance_effect and leaving.max() > 1 + 1e-9:
                world.records.warn(
                    "The moves from a colony summed past 1 as pup numbers changed, and were scaled to 1."
                )
            self._send("movement", leaving, running, by_choice=True)
        if scenario.dispersal:
            self._disperse(1 - mortality[:, :, 0].mean(axis=1))
        if scenario.disturbances or self._closures:
            self._flee(self._routes[0])
        if origins is not None:
            self._moves.append((world.year, self._net_moves(origins)))

    def _net_moves(self, origins: np.ndarray) -> np.ndarray:
        """The codes, as `send` gives them, of the seals that are no longer at their `origins`."""
        seals, rates = self.world.seals, self.world.plan.rates
        moved = np.flatnonzero(origins != seals["colony"])
        route, sex = (
            origins[moved].astype(np.int64) * rates.shape[0] + seals["colony"][moved],
            seals["sex"][moved],
        )
        return (route * 2 + sex) * 2 + (seals["age"][moved] > rates.maturity[sex])

    def _send(
        self, process: str, leaving: np.ndarray, running: np.ndarray, *, by_choice: bool = False
    ) -> None:
        world, seals = self.world, self.world.seals
        fidelity = seals["fidelity"] if by_choice and seals.fidelity else ALIKE
        movers = world.select(process, leaving, fidelity)
        stream = world.stream(f"destination of {process}")
        codes = send(seals.wide, seals.narrow, movers, stream, world.year, running, world.plan.rates.maturity)
        if world.scenario.record.moves and not self._in_stages:
            self._moves.append((world.year, codes))

    def _disperse(self, pup_survival: np.ndarray) -> None:
        rates, given = self.world.plan.rates, self.world.scenario.dispersal
        assert given is not None
        gain = pup_survival - pup_survival[:, None]
        weights = np.exp(given.attraction * gain - self._remoteness) * self._open
        weights *= gain > 1e-12 if given.only_better else ~np.eye(gain.shape[0], dtype=bool)
        away = weights.sum(axis=1)
        recruits = rates.mask(sex=given.sex) & (rates.ages == rates.maturity[:, None])
        leaving = recruits * (away / (away + given.philopatry))[:, None, None]
        self._send("dispersal", leaving, np.cumsum(weights, axis=1), by_choice=True)

    def _flee(self, chances: np.ndarray) -> None:
        world, rates = self.world, self.world.plan.rates
        staying, refuge = np.ones(rates.shape), self._open.copy()
        for entry in world.scenario.disturbances:
            if covers(entry.year, world.year):
                disturbed = rates.colonies(entry.places())
                staying[world.plan.breeding_females & disturbed[:, None, None]] *= 1 - entry.probability
                refuge &= ~disturbed
        for i, colony in enumerate(world.scenario.colonies):
            if colony.closes is not None and colony.closes <= world.year:
                staying[i] = 0
        if refuge.any() and staying.min() < 1:
            weights = chances * refuge
            weights[~weights.any(axis=1)] = refuge
            self._send("flight", 1 - staying, np.cumsum(weights, axis=1))

    def table(self) -> Columns:
        """Moves by year, origin, destination, sex, and whether the seal was mature at the last census."""
        colonies, start = len(self.world.scenario.colonies), self.world.scenario.start_year
        kinds = 4 * colonies**2
        dated = [(year - start) * kinds + codes for year, codes in self._moves]
        codes, counts = np.unique(np.concatenate([np.zeros(0, np.int64), *dated]), return_counts=True)
        return {
            "year": (start + codes // kinds).astype(np.int32),
            "origin": (codes % kinds // 4 // colonies).astype(np.int16),
            "destination": (codes // 4 % colonies).astype(np.int16),
            "sex": (codes // 2 % 2).astype(np.int16),
            "mature": codes % 2 == 1,
            "seals": counts.astype(np.int32),
        }
