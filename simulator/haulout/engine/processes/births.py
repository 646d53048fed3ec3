"""The season's births: which females breed, and their pups."""

import numpy as np

from haulout.engine.process import Process, State
from haulout.engine.processes import mendel
from haulout.engine.processes.density import Density
from haulout.engine.processes.mating import Mating
from haulout.engine.state.population import Array
from haulout.engine.state.selection import Chances
from haulout.engine.state.world import Newcomers, World
from haulout.scenario.rates import shift_logit


class Births(Process):
    """Sets `world.pups`."""

    varies = (
        *(f"breeding.{key}" for key in ("fecundity", "recruitment.*", "table.*.value", "senescence.rate")),
        *(f"mating.{key}" for key in ("dominant_share", "outside_sires", "offset", "mate_fidelity")),
    )

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._mating = Mating(world)
        self._density = Density(world) if world.scenario.density.acts_on == "fecundity" else None
        self._chances: Chances | None = None

    def arrays(self) -> dict[str, Array]:
        remembered = self._mating.compares_with_sires or self.world.scenario.record.checkpoint
        return {"sire_genotype": Array(np.uint64, 2 * self.world.seals.words)} if remembered else {}

    def step(self) -> None:
        world, seals, fecundity = self.world, self.world.seals, self._fecundity()
        mothers = self._mothers(fecundity)
        spans = seals.spans_of(mothers)
        if seals.make_room(seals.reach(spans)[0], world.year):
            mothers = self._mothers(fecundity)  # the same ones, at their new places
        matings, spans, find_fathers = self._mating.pair(mothers, spans)
        pups = world.admit(spans)
        nursery = mendel.Nursery(spans, pups, seals.next_id, seals.row("sire_genotype"))
        streams = world.streams.yearly("births", world.year)
        world.team.run(
            mendel.make_pups, spans, seals.blocks, matings, nursery, streams, world.plan.genome.packing
        )
        world.welcome(Newcomers(pups, matings.mothers, find_fathers))
        world.pups = pups

    def _fecundity(self) -> Chances:
        world = self.world
        fecundity = world.plan.fecundity(world.year)
        if self._density:
            survivors = np.zeros_like(world.records.last_census)
            world.count(survivors)
            fecundity = fecundity * self._density.crowding(survivors)
        if "fecundity" in world.shifts:
            fecundity = shift_logit(fecundity, world.shifts["fecundity"])
        if self._chances is None or self._chances.table is not fecundity:
            self._chances = Chances.of(fecundity)
        return self._chances

    def _mothers(self, fecundity: Chances) -> np.ndarray:
        world, seals = self.world, self.world.seals
        mothers = world.select("fecundity", fecundity, "fecundity")
        for process, failing in world.lost_births:
            own = failing[seals.replicate(mothers), seals["colony"][mothers]]
            mothers = mothers[world.luck(process, mothers) >= own]
        return mothers

    def save(self, replicate: int) -> State:
        return self._mating.history.save(replicate) if self._mating.history else {}

    def restore(self, states: list[State]) -> None:
        if self._mating.history:
            self._mating.history.restore(states)
