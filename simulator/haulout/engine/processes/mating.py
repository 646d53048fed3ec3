"""Who sires each pup."""

import numpy as np

from haulout.engine.processes import chains, suitors
from haulout.engine.processes.relatedness import genotype_relatedness
from haulout.engine.state.alleles import count_alleles
from haulout.engine.state.layout import GENOTYPE
from haulout.engine.state.selection import luck_of
from haulout.engine.state.world import LIFELONG, World


class Mating:
    def __init__(self, world: World) -> None:
        self.world = world
        self.given = given = world.scenario.mating
        self._starts = np.zeros(len(world.scenario.colonies) + 1, np.int64)
        self._studs = np.empty((0, 1 + 2 * world.seals.words), np.uint64)
        self._system = (given.dominant_males, given.dominant_share, given.outside_sires)
        self._remembers_all = given.rule == "dissimilar" and given.against == "all-sires"
        self.most = 1 if given.rule == "random" else given.candidates[1]
        self._rule = (given.candidates[0], given.offset, given.rescale == "minimum")
        genome = world.plan.genome
        self._against_self = against_self = given.against == "self"
        # A first-time mother has no sire's genotype in this row; her values mean nothing, and are not used.
        row = GENOTYPE if against_self else world.seals.sire_genotype
        chosen = genome.chosen if self.most > 1 else None
        packing = (genome.loci, genome.rungs, genome.chunks, chosen, genome.bits)
        self.choice = (row, against_self, *self._rule, *packing)  # as `chains.choose_unlike` takes it
        by_pedigree = self.most > 1 and given.relatedness == "pedigree"
        self.is_plain = not (any(self._system) or given.mate_fidelity or self._remembers_all or by_pedigree)

    def pair(self, mothers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The places of the mothers that find a mate; their sires, as rows of `studs`; and `studs`, in which
        a row is a mature male's id and genotype."""
        world, given, starts = self.world, self.given, self._starts
        seals, team = world.seals, world.team
        males = world.members(world.plan.mature_males)
        rows = team.places("rows", males.size)[: males.size]
        if not suitors.group_by_colony(seals.narrow, males, rows, starts):
            served = (np.diff(starts) > 0) | (given.outside_sires > 0 and males.size > 0)
            mothers = mothers[served[seals["colony"][mothers]]]
        if given.dominant_males:
            rank = luck_of(seals["key"][males], LIFELONG.lasting("dominance"))
            rows[np.lexsort((rank, seals["colony"][males]))] = np.arange(males.size)
        if len(self._studs) < males.size:
            self._studs = np.empty((2 * males.size, self._studs.shape[1]), np.uint64)
        studs = self._studs[: males.size]
        team.run(suitors.gather_males, males.size, studs, seals.wide, males, rows)

        drawn = self.most * mothers.size
        candidates = team.places("candidates", drawn)[:drawn].reshape(self.most, mothers.size)
        arguments = (seals.wide, seals.narrow, mothers, starts, world.stream("mating"), world.year)
        team.run(suitors.draw_candidates, mothers.size, candidates, *arguments, *self._system)
        sires = self._choose(mothers, studs, candidates)
        if given.mate_fidelity or self._remembers_all:
            males = males[np.argsort(rows)]
        if given.mate_fidelity and mothers.size:
            self._keep_last(mothers, males, sires)
        if self._remembers_all:
            self._remember(mothers, males[sires])
        return mothers, sires, studs

    def _choose(self, mothers: np.ndarray, studs: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        world, seals, given = self.world, self.world.seals, self.given
        if self.most == 1 or not mothers.size:
            return candidates[0]
        stream, against_self = world.stream("mating"), self._against_self
        if self._remembers_all:
            relatedness = self._to_all_sires(mothers, studs, candidates)
        elif given.relatedness == "pedigree":
            relatedness = self._by_pedigree(
                studs, candidates, seals["id" if against_self else "last_sire"][mothers]
            )
        else:
            meeting = (seals.size, seals.wide, seals.narrow, mothers, studs, candidates, stream, world.year)
            return chains.choose_unlike(*meeting, *self.choice)
        return suitors.choose(
            seals.wide, mothers, candidates, relatedness, against_self, stream, world.year, *self._rule
        )

    def _to_all_sires(self, mothers: np.ndarray, studs: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """Each candidate's mean relatedness to the sires of the mother's earlier pups."""
        seals, history = self.world.seals, self._history()
        earlier, owners = _matches(history["mother"], seals["id"][mothers])
        repeated = candidates.take(owners, axis=1)
        if self.given.relatedness == "genotype":
            *_, loci, rungs, chunks, chosen, bits = self.choice
            totals, sires = np.zeros((1, loci, rungs), np.int32), np.ascontiguousarray(history["genotype"].T)
            count_alleles(0, seals.size, totals, seals.wide, seals.narrow, 0, chunks, bits)
            each = genotype_relatedness(
                studs, repeated, sires, 0, earlier, totals, seals.size, chunks, chosen, bits
            )
        else:
            each = self._by_pedigree(studs, repeated, history["sire"][earlier])
        sums = np.array([np.bincount(owners, row, mothers.size) for row in each])
        return sums / np.maximum(np.bincount(owners, minlength=mothers.size), 1)

    def _by_pedigree(self, studs: np.ndarray, candidates: np.ndarray, ids: np.ndarray) -> np.ndarray:
        assert self.world.pedigree is not None
        ids = np.broadcast_to(ids, candidates.shape)
        relatedness = np.zeros(candidates.shape)
        relatedness[ids > 0] = self.world.pedigree.relationship(ids[ids > 0], studs[candidates[ids > 0], 0])
        return relatedness

    def _keep_last(self, mothers: np.ndarray, males: np.ndarray, sires: np.ndarray) -> None:
        seals = self.world.seals
        willing = np.flatnonzero(self.world.luck("mate fidelity", mothers) < self.given.mate_fidelity)
        pairs, alive = _matches(seals["last_sire"][mothers[willing]], seals["id"][males])
        together = seals["colony"][mothers[willing[pairs]]] == seals["colony"][males[alive]]
        sires[willing[pairs[together]]] = alive[together]

    def _history(self) -> dict[str, np.ndarray]:
        """The sire of each earlier pup of each living female."""
        seals = self.world.seals
        if "sires" not in self.world.memory:  # after a checkpoint that kept only the last
            known = np.flatnonzero(seals["last_sire"])
            self.world.memory["sires"] = {
                "mother": seals["id"][known],
                "sire": seals["last_sire"][known],
                "genotype": seals.genotypes(seals.sire_genotype)[:, known].T,
            }
        return self.world.memory["sires"]

    def _remember(self, mothers: np.ndarray, sires: np.ndarray) -> None:
        seals, history = self.world.seals, self._history()
        living = np.isin(history["mother"], seals["id"])
        new = {
            "mother": seals["id"][mothers],
            "sire": seals["id"][sires],
            "genotype": seals.genotypes()[:, sires].T,
        }
        self.world.memory["sires"] = {
            name: np.concatenate([history[name][living], new[name]]) for name in new
        }


def _matches(wanted: np.ndarray, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions in `wanted` whose values are among `ids` (not empty), and their positions there."""
    order = np.argsort(ids)
    nearest = order[np.minimum(np.searchsorted(ids, wanted, sorter=order), ids.size - 1)]
    found = np.flatnonzero(ids[nearest] == wanted)
    return found.astype(np.uint32), nearest[found].astype(np.uint32)
