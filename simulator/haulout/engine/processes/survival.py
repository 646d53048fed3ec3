"""Deaths by nature: density-dependent survival, inbreeding depression and catastrophes."""

import numpy as np

from haulout.engine.process import Process
from haulout.engine.processes.density import Density
from haulout.engine.state.world import World
from haulout.engine.streams import uniforms
from haulout.scenario.rates import shift_logit
from haulout.scenario.selection import covers


class NaturalDeaths(Process):
    """Sets `world.mortality`."""

    varies = (
        *(f"survival.{key}" for key in ("pup_max", "*male", "table.*.value", "senescence.rate")),
        *(f"colonies.*.{key}" for key in ("pup_capacity", "capacity", "beta")),
        "density.shape",
    )

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._density = Density(world) if world.scenario.density.acts_on == "pup_survival" else None
        world.mortality = np.empty((len(world.numbers), *world.plan.rates.shape))

    def step(self) -> None:
        world, mortality = self.world, self.world.mortality
        mortality[:] = world.plan.mortality(world.year)
        pups, older = mortality[..., :1], mortality[..., 1:]
        if self._density:
            pups[:] = 1 - (1 - pups) * self._density.crowding(world.records.last_census)
        if "pup_survival" in world.shifts:
            pups[:] = shift_logit(pups, -world.shifts["pup_survival"])
        if "adult_survival" in world.shifts:
            older[:] = shift_logit(older, -world.shifts["adult_survival"])
        world.kill(world.select("survival", mortality, "survival"), "natural")


class InbreedingDepression(Process):
    varies = ("genetics.lethal_equivalents",)

    @staticmethod
    def wanted(world: World) -> bool:
        return "inbreeding" in world.plan.causes and bool(
            world.plan.values("genetics.lethal_equivalents").any()
        )

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._pups = world.plan.members(age=0)
        self._lethals = world.plan.all_values("genetics.lethal_equivalents")

    def step(self) -> None:
        world = self.world
        assert world.pedigree is not None
        pups = world.members(self._pups)
        load = self._lethals[world.seals.replicate(pups)] * world.pedigree.inbreeding(pups)
        world.kill(pups[world.luck("inbreeding", pups) >= np.exp(-load)], "inbreeding")


class Catastrophes(Process):
    """Sets `world.lost_births`."""

    varies = tuple(f"catastrophes.*.{key}" for key in ("probability", "mortality", "birth_failure"))

    @staticmethod
    def wanted(world: World) -> bool:
        return bool(world.scenario.catastrophes)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        # By replicate, catastrophe, and then probability, mortality and birth failure.
        self._amounts = world.plan.each(
            lambda own: [(c.probability or 0, c.mortality, c.birth_failure) for c in own.catastrophes]
        )
        self._exposed = [world.plan.rates.mask(sex=c.sex, age=c.age) for c in world.scenario.catastrophes]
        world.records.open_table("truth/catastrophes", year=np.int32, cause=np.int16, colony=np.int16)

    def step(self) -> None:
        world, rates = self.world, self.world.plan.rates
        world.lost_births = []
        for i, entry in enumerate(world.scenario.catastrophes):
            if not covers(entry.year, world.year):
                continue
            probability, mortality, birth_failure = self._amounts[:, i].T[:, :, None]
            struck = np.tile(rates.colonies(entry.places()), (len(world.numbers), 1))
            if entry.probability is not None:
                draws = rates.shape[0] if entry.local else 1
                struck &= (
                    uniforms(world.streams.sequences(f"catastrophe {i}", world.year, draws)) < probability
                )
            replicates, colonies = np.nonzero(struck)
            if not replicates.size:
                continue
            cause = world.plan.causes[entry.cause]
            world.records.add("truth/catastrophes", replicates, year=world.year, cause=cause, colony=colonies)
            if birth_failure.any():
                world.lost_births.append((f"births in catastrophe {i}", struck * birth_failure))
            chances = self._exposed[i] * (struck * mortality)[:, :, None, None]
            among = world.seals.living[struck.any(axis=1)]
            world.kill(world.select(f"deaths in catastrophe {i}", chances, among=among), entry.cause)
