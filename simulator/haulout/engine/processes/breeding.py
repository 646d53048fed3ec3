"""The season's births: which females breed, and their pups."""

import numpy as np

from haulout.engine.processes import births, chains
from haulout.engine.processes.conditions import FECUNDITY, Conditions, shift_logit
from haulout.engine.processes.mating import Mating
from haulout.engine.state import alleles, selection
from haulout.engine.state.world import World
from haulout.engine.team import is_small


class Breeding:
    def __init__(self, world: World, conditions: Conditions) -> None:
        self.world, self.conditions = world, conditions
        self.mating = mating = Mating(world)
        quality, seals = world.scenario.quality, world.seals
        self._quality_sd = quality.fecundity_sd if quality else 0
        self._is_plain = mating.is_plain and not self._quality_sd
        streams = np.array([world.stream(process) for process in ("fecundity", "mating", "births")])
        self._chain = (
            streams,
            world.plan.mature_males,
            seals.words,
            seals.sire_genotype,
            mating.most,
            *mating.choice,
        )

    def breed(self) -> None:
        world, seals, genome = self.world, self.world.seals, self.world.plan.genome
        start = seals.size
        if self._is_plain and not self.conditions.strikes and is_small(start):
            seals.reserve(2 * start, world.year)
            living = (start, seals.wide, seals.narrow, seals.next_id, world.year)
            seals.extend(chains.breed(*living, self._fecundity(), *self._chain), world.year)
        else:
            self._give_birth(*self.mating.pair(self._mothers()))
        pups = seals.size - start
        seals.next_id += pups
        if (rate := world.scenario.genetics.mutation_rate) and genome.loci:
            arguments = (seals.wide, start, world.stream("mutation"), rate, genome.steps, genome.bits)
            world.team.run(alleles.mutate, pups, *arguments)
        world.welcome(start)

    def _give_birth(self, mothers: np.ndarray, sires: np.ndarray, studs: np.ndarray) -> None:
        world, seals, genome = self.world, self.world.seals, self.world.plan.genome
        start = seals.extend(mothers.size, world.year)
        world.team.run(
            births.make_pups,
            mothers.size,
            seals.wide,
            seals.narrow,
            mothers,
            sires,
            studs,
            start,
            seals.next_id,
            world.stream("births"),
            world.year,
            genome.words,
            genome.bits,
            seals.sire_genotype,
        )

    def _mothers(self) -> np.ndarray:
        world, seals = self.world, self.world.seals
        resistance = np.exp(-self._quality_sd * seals["quality"]) if self._quality_sd else selection.ALIKE
        mothers = world.select("fecundity", self._fecundity(), resistance)
        for i, entry, struck in self.conditions.strikes:
            failing = struck[seals["colony"][mothers]] * entry.birth_failure
            mothers = mothers[world.luck(f"births in catastrophe {i}", mothers) >= failing]
        return mothers

    def _fecundity(self) -> np.ndarray:
        world, plan = self.world, self.world.plan
        fecundity = plan.fecundity(world.year)
        if world.scenario.density.acts_on == "fecundity":
            totals = np.zeros(plan.rates.shape, np.int32)
            world.team.count(selection.count_all, world.seals.size, totals, world.seals.narrow)
            crowding = plan.rates.crowding((totals * plan.breeding_females).sum(axis=(1, 2)))
            fecundity = fecundity * crowding[:, None, None]
        if (shifts := self.conditions.shifts) is not None:
            fecundity = shift_logit(fecundity, shifts[FECUNDITY, :, None, None])
        return fecundity
