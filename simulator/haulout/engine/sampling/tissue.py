"""Tissue samples, and the faults in their genotypes."""

import numpy as np

from haulout.engine.process import Process, State
from haulout.engine.state.layout import HALF, MAX_ID
from haulout.engine.state.world import World
from haulout.engine.streams import draw_bits, uniforms
from haulout.scenario.sampling import Tissue
from haulout.scenario.selection import covers


class TissueSamples(Process):
    @staticmethod
    def wanted(world: World) -> bool:
        return bool(world.scenario.tissue)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._sampled, self._years = np.zeros(0, np.int64), np.zeros(0, np.int32)  # identities, and when

    def start(self) -> None:
        self._record(np.zeros(0, np.uint32))  # so that the tables have their columns
        # The run that was checkpointed may have sampled this census.
        self._sample(np.unique(self._sampled[self._years == self.world.year] >> HALF))

    def step(self) -> None:
        self._sample(self._sampled[:0])

    def _sample(self, finished: np.ndarray) -> None:
        world, seals = self.world, self.world.seals
        for i, entry in enumerate(world.scenario.tissue):
            if covers(entry.year, world.year):
                places = self._pick(entry, f"tissue {i}")
                places = places[~np.isin(seals.replicate(places), finished)] if finished.size else places
                self._note(seals.identities(places), np.full(places.size, world.year, np.int32))
                self._record(places)

    def _note(self, identities: np.ndarray, years: np.ndarray) -> None:
        self._sampled, self._years = np.append(self._sampled, identities), np.append(self._years, years)

    def _pick(self, entry: Tissue, process: str) -> np.ndarray:
        world, seals = self.world, self.world.seals
        places = world.members(world.plan.members(entry.places(), entry.sex, entry.age))
        if entry.with_mothers:  # a mother's luck is the same every year, so the same ones are followed
            places = places[seals["mother"][places] > 0]
            streams = world.streams.lasting(process)[seals.replicate(places)]
            luck = uniforms(draw_bits(streams, seals["mother"][places]))
        else:
            luck = world.luck(process, places)
        homes = seals.replicate(places) * len(world.scenario.colonies) + seals["colony"].take(places)
        # Only those with very little luck need be put in order. Seldom are there too few of them.
        present, wanted = np.bincount(homes), entry.count + 4 * entry.count**0.5 + 4
        done = np.sort(self._sampled)
        while True:
            few = np.flatnonzero(luck < (wanted / np.maximum(present, 1)).take(homes))
            identities = seals.identities(places[few])
            few = few[done.searchsorted(identities) == done.searchsorted(identities, "right")]
            if ((np.bincount(homes[few], minlength=present.size) >= entry.count) | (present <= wanted)).all():
                break
            wanted *= 2
        few = few[np.lexsort((luck[few], homes[few]))]
        places = places[few[np.arange(few.size) - np.searchsorted(homes[few], homes[few]) < entry.count]]
        if entry.with_mothers:
            done, living = np.append(self._sampled, seals.identities(places)), seals.places
            mothers = np.setdiff1d(seals.identities(places, "mother"), done)
            places = np.append(places, living[np.isin(seals.identities(living), mothers)])
        return places

    def _record(self, places: np.ndarray) -> None:
        world, seals = self.world, self.world.seals
        when = {"replicate": seals.replicate(places), "year": np.full(places.size, world.year, np.int32)}
        seen = when | {name: seals[name][places] for name in ("id", "colony", "sex", "age", "mother")}
        truth = when | {name: seals[name][places] for name in ("id", "natal", "father")}
        if world.scenario.genetics.mtdna:
            seen["haplotype"] = seals["haplotype"][places]
        if seals.words:
            truth["genotype"] = world.plan.genome.unpack(seals.take("genotype", places))
            seen["genotype"] = _call(world, places, truth["genotype"])
        world.records.add_table("observed/tissue", seen)
        world.records.add_table("truth/tissue", truth)

    def save(self, replicate: int) -> State:
        own = self._sampled >> HALF == replicate
        return {"memory_tissue": {"id": self._sampled[own] & MAX_ID, "year": self._years[own]}}

    def restore(self, states: list[State]) -> None:
        for replicate, state in enumerate(states):
            if done := state.get("memory_tissue"):
                self._note(replicate << HALF | done["id"], done["year"])


def _call(world: World, places: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Genotypes as the laboratory reports them: the shorter allele first, and 0 where there is no call."""
    faults, genome = world.scenario.genotyping, world.plan.genome
    called = true.copy()
    for i, locus in enumerate(world.scenario.loci):
        if not (locus.null_alleles or faults.error or faults.dropout or faults.missing):
            continue
        streams = [world.streams.lasting(f"genotyping {n} of {locus.name}") for n in range(7)]
        luck = np.array([uniforms(world.draws(own, places)) for own in streams]).T
        null = np.array(locus.null_alleles, np.int32) + genome.shift[i]
        pair = np.where(np.isin(true[:, i], null), 0, true[:, i])
        dropped = np.flatnonzero(luck[:, 0] < faults.dropout)
        pair[dropped, (luck[dropped, 1] < 0.5).astype(int)] = 0
        pair = np.where(pair == 0, pair[:, ::-1], pair)
        visible = np.setdiff1d(genome.sizes[i, genome.founder_rungs[i]], null)
        if visible.size > 1:
            among = np.isin(pair, visible)
            other = (luck[:, 2:4] * (visible.size - among)).astype(int)
            other += among & (other >= np.searchsorted(visible, pair))
            pair = np.where((luck[:, 4:6] < faults.error) & (pair > 0), visible[other], pair)
        called[:, i] = pair * (luck[:, 6:] >= faults.missing)
    one, other = called[..., 0], called[..., 1]
    return np.stack([np.minimum(one, other), np.maximum(one, other)], axis=2)
