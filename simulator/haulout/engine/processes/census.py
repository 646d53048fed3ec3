"""The census: the true numbers, and the alleles of the founders and of each year's pups."""

import numpy as np

from haulout.engine.process import Process
from haulout.engine.state.alleles import count_alleles
from haulout.engine.state.layout import GENOTYPE, Seals
from haulout.engine.state.world import World

_PIECE = 200_000  # pups that are copied at a time, to spare memory


class Census(Process):
    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._pups = world.plan.members(age=0)

    def start(self) -> None:
        world = self.world
        if world.records.founder_alleles is not None:
            self._count(world.seals.living, world.records.founder_alleles, world.seals.blocks)
        self.step()

    def step(self) -> None:
        world, records = self.world, self.world.records
        world.count(records.census[records.taken])
        if records.pup_alleles is not None:
            self._count_pups(records.pup_alleles[records.taken])
        records.close_year()

    def _count_pups(self, totals: np.ndarray) -> None:
        world, seals = self.world, self.world.seals
        if world.pups is not None:
            self._count(world.pups, totals, seals.blocks)
            return
        pups, (wide, narrow) = world.members(self._pups), seals.blocks
        for start in range(0, pups.size, _PIECE):
            piece = pups[start : start + _PIECE]
            copied = Seals(wide[: GENOTYPE + 2 * seals.words].take(piece, axis=1), narrow.take(piece, axis=1))
            self._count(seals.spans_of(piece), totals, copied)

    def _count(self, spans: np.ndarray, totals: np.ndarray, seals: Seals) -> None:
        self.world.team.count(count_alleles, spans, totals, seals, self.world.plan.genome)
