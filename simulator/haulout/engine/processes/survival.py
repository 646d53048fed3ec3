"""Deaths by nature: density-dependent survival, inbreeding depression and catastrophes."""

import numpy as np

from haulout.engine.processes import chains
from haulout.engine.processes.conditions import ADULTS, PUPS, Conditions, shift_logit
from haulout.engine.state.world import World
from haulout.engine.team import is_small
from sealstats.jit import kernel


@kernel
def crowd_pups(
    given: np.ndarray,
    census: np.ndarray,
    pool: np.ndarray,
    beta: np.ndarray,
    shape: float,
    mortality: np.ndarray,
) -> None:
    """Copy the `given` mortality, dividing pup survival by 1 + (beta * pups)^shape."""
    pups = np.zeros(pool.size)
    for colony in range(pool.size):
        pups[pool[colony]] += census[colony, 0, 0] + census[colony, 1, 0]
    for colony in range(pool.size):
        crowding = 1 + (beta[colony] * pups[pool[colony]]) ** shape
        for sex in range(2):
            for age in range(given.shape[2]):
                mortality[colony, sex, age] = given[colony, sex, age]
            mortality[colony, sex, 0] = 1 - (1 - given[colony, sex, 0]) / crowding


class Survival:
    """After `natural`, `mortality` is this year's chance of dying for a typical seal of each class."""

    def __init__(self, world: World, conditions: Conditions) -> None:
        self.world, self.conditions = world, conditions
        rates, density = world.plan.rates, world.scenario.density
        self.mortality = np.empty(rates.shape)
        beta = rates.beta if density.acts_on == "pup_survival" else np.zeros(rates.shape[0])
        self._density = (rates.pool, beta, density.shape)

    def natural(self) -> None:
        world, mortality = self.world, self.mortality
        census = world.records.census[world.records.taken - 1]
        crowd_pups(world.plan.mortality(world.year), census, *self._density, mortality)
        if (shifts := self.conditions.shifts) is not None:
            mortality[:, :, :1] = shift_logit(mortality[:, :, :1], -shifts[PUPS, :, None, None])
            mortality[:, :, 1:] = shift_logit(mortality[:, :, 1:], -shifts[ADULTS, :, None, None])
        seals, records, quality = world.seals, world.records, world.scenario.quality
        if quality and quality.survival_sd:
            resistance = np.exp(quality.survival_sd * seals["quality"] * (seals["age"] > 0))
            world.kill(world.select("survival", mortality, resistance), "natural")
        elif is_small(seals.size) and records.deaths is not None:
            deaths, stream = (
                records.deaths[records.taken, world.plan.causes["natural"]],
                world.stream("survival"),
            )
            seals.shrink(
                chains.die(seals.size, seals.wide, seals.narrow, stream, world.year, mortality, deaths)
            )
        else:
            world.kill(world.select("survival", mortality), "natural")

    def inbreeding(self) -> None:
        world = self.world
        assert world.pedigree is not None
        pups = world.members(world.plan.rates.mask(age=0))
        load = world.scenario.genetics.lethal_equivalents * world.pedigree.inbreeding[world.seals["id"][pups]]
        world.kill(pups[world.luck("inbreeding", pups) >= np.exp(-load)], "inbreeding")

    def catastrophes(self) -> None:
        world = self.world
        for i, entry, struck in self.conditions.strikes:
            exposed = world.plan.rates.mask(sex=entry.sex, age=entry.age) & struck[:, None, None]
            world.kill(world.select(f"deaths in catastrophe {i}", exposed * entry.mortality), entry.cause)
