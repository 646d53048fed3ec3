"""The seals that start a colony: in the first year, or in the year that it opens."""

import numpy as np

from haulout.engine.compiled import loop
from haulout.engine.draws import again, draw
from haulout.engine.process import Process, State
from haulout.engine.processes.inheritance import drifted
from haulout.engine.state.alleles import draw_founder_alleles
from haulout.engine.state.layout import AGE, BRED, COLONY, IDS, KEY, NATAL, PARENTS, SEX, Seals, spans_between
from haulout.engine.state.world import Newcomers, World
from haulout.scenario.founders import founder_counts


class Founding(Process):
    varies = tuple(f"colonies.*.{key}" for key in ("pups", "seals", "females.*", "founders.*.count"))

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._counts = np.array([founder_counts(rates) for rates in world.plan.all_rates])
        self._arrivals: dict[int, list[int]] = {}
        for i, colony in enumerate(world.scenario.colonies):
            if self._counts[:, i].any():
                year = world.year if colony.opens is None else max(colony.opens, world.year)
                self._arrivals.setdefault(year, []).append(i)
        if self._arrivals.keys() - {world.year}:
            world.records.open_table("truth/introductions", year=np.int32, colony=np.int16, seals=np.int64)

    def restore(self, states: list[State]) -> None:
        self._arrivals.pop(self.world.year, None)

    def start(self) -> None:
        if colonies := self._arrivals.get(self.world.year):
            self._found(colonies)

    def step(self) -> None:
        if colonies := self._arrivals.get(self.world.year):
            world, totals = self.world, self._found(colonies)
            replicates, which = np.nonzero(totals)
            arrived = {"colony": np.take(colonies, which), "seals": totals[replicates, which]}
            world.records.add("truth/introductions", replicates, year=world.year, **arrived)

    def _found(self, colonies: list[int]) -> np.ndarray:
        """Add the starting seals of these colonies, and give their numbers by replicate and colony."""
        world, seals, genome = self.world, self.world.seals, self.world.plan.genome
        totals = np.broadcast_to(
            self._counts.sum(axis=(2, 3))[:, colonies], (seals.replicates, len(colonies))
        )
        founders = world.admit(spans_between(0, totals.sum(axis=1)))
        spans, ids = founders.copy(), seals.next_id - founders["last"]
        for colony, total in zip(colonies, totals.T, strict=True):
            spans["last"] = spans["first"] + total
            _lay_out(spans, seals.blocks, ids, world.streams.lasting("founders"), self._counts, colony)
            if genome.loci:
                streams, bounds = world.streams.lasting("founder alleles"), self._allele_bounds(colony)
                world.team.run(draw_founder_alleles, spans, seals.blocks.wide, streams, bounds, genome.bits)
            spans["first"] = spans["last"]
        world.welcome(Newcomers(founders))
        self._pick_mothers(founders, colonies)
        world.pups = None
        return totals

    def _pick_mothers(self, founders: np.ndarray, colonies: list[int]) -> None:
        """The mothers of the first pups are unknown, but photographers must find breeding females."""
        world, counts = self.world, self._counts[:, colonies]
        fecundity, pups = world.plan.fecundity(world.year), counts[..., 0].sum(axis=2)
        if pups.any():
            ages = np.minimum(np.arange(counts.shape[3]), fecundity.shape[3] - 1)
            births = (counts * fecundity[:, colonies][..., ages]).sum(axis=(2, 3))
            shares = np.zeros(fecundity.shape[:2])
            shares[:, colonies] = pups / np.maximum(births, np.maximum(pups, 1))  # no more mothers than pups
            mothers = world.select("founder births", fecundity * shares[:, :, None, None], among=founders)
            world.seals["bred"][mothers] = 1

    def _allele_bounds(self, colony: int) -> np.ndarray:
        """As `draw_founder_alleles` takes them."""
        world, genome, place = self.world, self.world.plan.genome, self.world.scenario.colonies[colony]
        fst = world.scenario.genetics.founder_fst
        table = np.zeros((len(world.numbers) if fst else 1, genome.loci, genome.rungs))
        for i, locus in enumerate(world.scenario.loci):
            own = locus.colony_frequencies
            given = own.get(place.name) or own.get(place.region or "") or locus.frequencies
            frequencies = np.array(given or [1 / locus.count] * locus.count)
            table[:, i, genome.founder_rungs[i]] = drifted(world, locus.name, colony, frequencies, fst)
        running = np.cumsum(table, axis=2)
        return np.round(running[..., :-1] / running[..., -1:] * 2**31).astype(np.uint32, order="C")


@loop
def _lay_out(
    spans: np.ndarray, seals: Seals, ids: np.ndarray, streams: np.ndarray, counts: np.ndarray, colony: int
) -> None:
    """Fill the spans with one colony's founders, by the table `counts`. An id is `ids[replicate]` + place."""
    (wide, narrow), ages = seals, counts.shape[3]
    for span in spans:
        own, at = counts[min(span.replicate, len(counts) - 1), colony], span.first
        for age in range(ages - 1, -1, -1):
            for sex in range(2):
                # Keyed by class, so that more founders of one class leave the others as they were.
                group = draw(streams[span.replicate], np.uint64((colony * 2 + sex) * ages + age))
                for i in range(own[sex, age]):
                    place = np.uint64(at + i)
                    wide[KEY, place], wide[PARENTS, place] = again(group, i + 1), 0
                    wide[IDS, place] = ids[span.replicate] + at + i
                    narrow[AGE, place], narrow[SEX, place], narrow[BRED, place] = age, sex, 0
                    narrow[COLONY, place] = narrow[NATAL, place] = colony
                at += own[sex, age]
