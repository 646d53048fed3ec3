"""What a new seal gets besides her parents' alleles: mutations, mtDNA, lifelong traits and a pedigree."""

from functools import partial

import numpy as np

from haulout.engine.process import Process, State
from haulout.engine.state import alleles
from haulout.engine.state.pedigree import Pedigree
from haulout.engine.state.population import Array
from haulout.engine.state.world import LIFELONG, Newcomers, World
from haulout.engine.streams import draw_bits, normals
from haulout.scenario.view import FEMALE, Columns


def drifted(world: World, what: str, colony: int, frequencies: np.ndarray, fst: float) -> np.ndarray:
    """Each replicate's, by Balding and Nichols's (1995) model: a Dirichlet draw about the common ones."""
    if fst < 1e-12:
        return frequencies[None]
    own, present = np.zeros((len(world.numbers), frequencies.size)), frequencies > 0
    for replicate, streams in enumerate(world.streams.each):
        generator = streams.generator(f"founder frequencies of {what}", colony)
        own[replicate, present] = generator.dirichlet(frequencies[present] * (1 - fst) / fst)
    return own


def _lifelong_scores(world: World, trait: str, places: np.ndarray | slice) -> np.ndarray:
    return normals(draw_bits(LIFELONG.lasting(trait), world.seals["key"][places]))


class Mutation(Process):
    varies = ("genetics.mutation_rate",)

    @staticmethod
    def wanted(world: World) -> bool:
        return bool(world.scenario.loci and world.plan.values("genetics.mutation_rate").any())

    def __init__(self, world: World) -> None:
        super().__init__(world)
        genome = world.plan.genome
        self._model = alleles.Stepwise(world.plan.values("genetics.mutation_rate"), genome.steps, genome.bits)

    def welcome(self, newcomers: Newcomers) -> None:
        if newcomers.mothers is not None:
            world, streams = self.world, self.world.streams.lasting("mutation")
            world.team.run(alleles.mutate, newcomers.spans, world.seals.blocks.wide, streams, self._model)


class Mtdna(Process):
    @staticmethod
    def wanted(world: World) -> bool:
        return world.scenario.genetics.mtdna is not None

    def arrays(self) -> dict[str, Array]:
        return {"haplotype": Array(np.int16)}

    def welcome(self, newcomers: Newcomers) -> None:
        world, haplotypes, places = self.world, self.world.seals["haplotype"], newcomers.places
        if newcomers.mothers is not None:
            haplotypes[places] = haplotypes[newcomers.mothers]
            return
        genetics, given = world.scenario.genetics, world.scenario.genetics.mtdna
        assert given is not None
        count, fst = (
            given.haplotypes or 1,
            genetics.founder_fst if given.founder_fst is None else given.founder_fst,
        )
        frequencies, colonies = (
            np.array(given.frequencies or [1 / count] * count),
            world.seals["colony"][places],
        )
        for colony in np.unique(colonies).tolist():
            running = drifted(world, "mtDNA", colony, frequencies, fst).cumsum(axis=1)
            theirs = places[colonies == colony]
            luck = world.luck("founder haplotypes", theirs)
            for replicate, first, last in world.seals.spans_of(theirs).tolist():
                own = running[replicate % len(running)]
                haplotypes[theirs[first:last]] = 1 + np.searchsorted(
                    own[:-1], luck[first:last] * own[-1], "right"
                )


def vary_fidelity(world: World) -> None:
    """Give each seal a fidelity of her own, where until now all had 1."""
    if "fidelity" not in world.seals:
        world.seals.declare("fidelity", Array(np.float64))
        world.seals["fidelity"][:] = 1
        world.resistances.setdefault("leaving", []).append(partial(world.seals.__getitem__, "fidelity"))


class Fidelity(Process):
    """A seal's attachment to her colony. A checkpoint or a user can vary it, and so it is always wanted."""

    varies = ("movement.fidelity_sd",)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._sds = world.plan.all_values("movement.fidelity_sd")
        if self._sds.any():
            vary_fidelity(world)

    def welcome(self, newcomers: Newcomers) -> None:
        if "fidelity" in self.world.seals:
            self._draw(newcomers.places)

    def _draw(self, places: np.ndarray) -> None:
        seals = self.world.seals
        sds = self._sds.take(seals.replicate(places))
        seals["fidelity"][places] = np.exp(sds * _lifelong_scores(self.world, "fidelity", places))

    def restore(self, states: list[State]) -> None:
        seals = self.world.seals
        for replicate, state in enumerate(states):
            if np.any(state["seals"].get("fidelity", 1) != 1):
                vary_fidelity(self.world)
                seals["fidelity"][seals.of(replicate)] = state["seals"]["fidelity"]
            elif "fidelity" in seals:
                self._draw(np.r_[seals.of(replicate)])


class Quality(Process):
    """A female's lifelong score, which shifts the logits of her survival and fecundity."""

    varies = ("quality.*",)

    @staticmethod
    def wanted(world: World) -> bool:
        return world.scenario.quality is not None

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._survival_sd = world.plan.values("quality.survival_sd")
        self._fecundity_sd = world.plan.values("quality.fecundity_sd")
        if self._survival_sd.any():
            world.resistances.setdefault("survival", []).append(self._hardiness)
        if self._fecundity_sd.any():
            world.resistances.setdefault("fecundity", []).append(self._barrenness)

    def arrays(self) -> dict[str, Array]:
        return {"quality": Array(np.float64)}

    def _hardiness(self) -> np.ndarray:
        seals = self.world.seals
        return np.exp(seals.spread(self._survival_sd) * seals["quality"] * (seals["age"] > 0))

    def _barrenness(self) -> np.ndarray:
        return np.exp(self.world.seals.spread(-self._fecundity_sd) * self.world.seals["quality"])

    def welcome(self, newcomers: Newcomers) -> None:
        self._draw(newcomers.places)

    def _draw(self, places: np.ndarray | slice) -> None:
        seals = self.world.seals
        seals["quality"][places] = _lifelong_scores(self.world, "quality", places) * (
            seals["sex"][places] == FEMALE
        )

    def restore(self, states: list[State]) -> None:
        for replicate, state in enumerate(states):
            if "quality" not in state["seals"]:
                self._draw(self.world.seals.of(replicate))


class Ancestry(Process):
    """Keeps `world.pedigree`."""

    @staticmethod
    def wanted(world: World) -> bool:
        given, mating = world.plan.given, world.plan.given.mating
        by_pedigree = mating.rule == "dissimilar" and mating.relatedness == "pedigree"
        depressed = given.genetics.lethal_equivalents or "genetics.lethal_equivalents" in given.drawn_keys
        in_formulas = "inbreeding" in world.plan.formulas.names
        return bool(given.genetics.pedigree or by_pedigree or depressed or in_formulas)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        world.pedigree = self._pedigree = Pedigree(world.seals)

    def welcome(self, newcomers: Newcomers) -> None:
        self._pedigree.enter(newcomers.places, self.world.year)

    def tables(self) -> dict[str, Columns]:
        return {"truth/pedigree": self._pedigree.table()} if self.world.scenario.genetics.pedigree else {}

    def save(self, replicate: int) -> State:
        table = self._pedigree.table(replicate)
        return {"pedigree": {name: column for name, column in table.items() if name != "replicate"}}

    def restore(self, states: list[State]) -> None:
        if any("pedigree" in state for state in states):
            self._pedigree.restore([state.get("pedigree") for state in states])
        else:
            self._pedigree.begin_with_the_living(self.world.year)
