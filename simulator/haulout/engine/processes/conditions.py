"""The year's conditions: good and bad years, and catastrophes."""

import numpy as np

from haulout.engine.state.world import World
from haulout.scenario.demography import Catastrophe
from haulout.scenario.selection import covers

PUPS, ADULTS, FECUNDITY = range(3)


def shift_logit(chances: np.ndarray, shift: np.ndarray) -> np.ndarray:
    raised = chances * np.exp(shift)
    return raised / (raised + (1 - chances))


class Conditions:
    """After `advance`, `shifts[rate, colony]` are this year's changes to logits, if there is any noise,
    and `strikes` pairs each catastrophe of the year with the colonies that it strikes."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.shifts: np.ndarray | None = None
        self.strikes: list[tuple[int, Catastrophe, np.ndarray]] = []
        if world.scenario.environment:
            kinds = dict.fromkeys(("pup_survival", "adult_survival", "fecundity"), np.float64)
            world.records.open_table("truth/environment", year=np.int32, colony=np.int16, **kinds)
        if world.scenario.catastrophes:
            world.records.open_table("truth/catastrophes", year=np.int32, cause=np.int16, colony=np.int16)

    def advance(self) -> None:
        if self.world.scenario.environment:
            self._weather()
        if self.world.scenario.catastrophes:
            self._catastrophes()

    def _weather(self) -> None:
        world, given = self.world, self.world.scenario.environment
        assert given is not None
        colonies = len(world.scenario.colonies)
        # The first row and column are the parts that all colonies, and all rates, have in common.
        noise = world.streams.generator("environment", world.year).standard_normal((colonies + 1, 4))
        for correlation in (given.colony_correlation, given.rate_correlation):
            noise = (correlation**0.5 * noise[0] + (1 - correlation) ** 0.5 * noise[1:]).T
        if "environment" in world.memory:
            last = world.memory["environment"]["score"].reshape(-1, 3)
            noise[: len(last)] *= (1 - given.autocorrelation**2) ** 0.5
            noise[: len(last)] += given.autocorrelation * last
        world.memory["environment"] = {"score": noise.ravel()}
        self.shifts = (noise * [given.pup_survival_sd, given.adult_survival_sd, given.fecundity_sd]).T
        world.records.add(
            "truth/environment",
            year=world.year,
            colony=np.arange(colonies),
            pup_survival=self.shifts[PUPS],
            adult_survival=self.shifts[ADULTS],
            fecundity=self.shifts[FECUNDITY],
        )

    def _catastrophes(self) -> None:
        world, self.strikes = self.world, []
        for i, entry in enumerate(world.scenario.catastrophes):
            if not covers(entry.year, world.year):
                continue
            struck = world.plan.rates.colonies(entry.places())
            if entry.probability is not None:
                generator = world.streams.generator(f"catastrophe {i}", world.year)
                struck &= generator.random(struck.size if entry.local else 1) < entry.probability
            if struck.any():
                self.strikes.append((i, entry, struck))
                cause = world.plan.causes[entry.cause]
                world.records.add(
                    "truth/catastrophes", year=world.year, cause=cause, colony=np.flatnonzero(struck)
                )
