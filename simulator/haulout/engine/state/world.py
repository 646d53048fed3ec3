"""The state of one replicate, which every process reads and changes."""

import numpy as np

from haulout.engine.draws import Streams
from haulout.engine.state import selection
from haulout.engine.state.pedigree import Pedigree
from haulout.engine.state.plan import Plan
from haulout.engine.state.population import Population
from haulout.engine.state.records import Records
from haulout.engine.team import Team
from haulout.scenario.view import FEMALE

# A seal's key already depends on the seed, so its lifelong traits survive a change of seed at a checkpoint.
LIFELONG = Streams(0, 0)


class World:
    """`year` is that of the census being worked towards, and between steps that of the last one."""

    def __init__(self, plan: Plan, replicate: int, threads: int) -> None:
        self.plan, self.scenario = plan, plan.scenario
        scenario, mating = plan.scenario, plan.scenario.mating
        self.year = scenario.start_year
        self.streams = Streams(scenario.seed, replicate)
        self.team = Team(threads)
        chooses = mating.rule == "dissimilar"
        remembers = chooses and mating.against != "self"
        self.seals = Population(
            plan.genome.words,
            scenario.max_seals,
            sire_genotype=remembers or scenario.record.checkpoint,
            quality=scenario.quality is not None,
            haplotype=scenario.genetics.mtdna is not None,
        )
        if scenario.movement.fidelity_sd:
            self.seals.vary_fidelity()
        self.pedigree = Pedigree() if plan.keeps_pedigree else None
        self.records = Records(plan)
        # What processes carry from year to year, and so into a checkpoint.
        self.memory: dict[str, dict[str, np.ndarray]] = {}
        self._processes: dict[str, np.uint64] = {}

    def stream(self, process: str) -> np.uint64:
        """The lasting stream of a process; kernels fold in the year."""
        stream = self._processes.get(process)
        if stream is None:
            stream = self._processes[process] = self.streams.lasting(process)
        return stream

    def select(
        self, process: str, chances: np.ndarray, resistance: np.ndarray = selection.ALIKE
    ) -> np.ndarray:
        """The places of the seals to which something happens; valid until the next `select`."""
        seals = self.seals
        return self.team.find(
            "selected",
            selection.select,
            seals.size,
            seals.wide,
            seals.narrow,
            self.stream(process),
            self.year,
            chances,
            resistance,
        )

    def members(self, chosen: np.ndarray) -> np.ndarray:
        """The places of the seals of some classes; valid until the next `members`."""
        return self.team.find("members", selection.members, self.seals.size, self.seals.narrow, chosen)

    def luck(self, process: str, places: np.ndarray) -> np.ndarray:
        """This year's uniform draw for each of these seals."""
        return selection.luck_of(self.seals["key"][places], self.streams.yearly(process, self.year))

    def kill(self, dead: np.ndarray, cause: str) -> None:
        """Remove the seals at these places, which are in rising order."""
        seals, team = self.seals, self.team
        if self.records.deaths is not None:
            totals = self.records.deaths[self.records.taken, self.plan.causes[cause]]
            team.count(selection.count_listed, dead.size, totals, seals.narrow, dead)
        fillers = team.places("fillers", dead.size)
        gaps = selection.find_fillers(seals.size, dead, fillers)
        team.run(selection.fill_gaps, gaps, seals.wide, seals.narrow, dead, fillers)
        seals.shrink(dead.size)

    def welcome(self, start: int) -> None:
        """Give the new seals, from place `start` on, the traits that only some scenarios have."""
        seals = self.seals
        if self.scenario.movement.fidelity_sd:
            self.draw_fidelity(start)
        elif seals.fidelity:
            seals["fidelity"][start:] = 1
        if seals.quality:
            self.draw_quality(start)
        if self.pedigree is not None:
            self.pedigree.add_living(seals, slice(start, None), self.year)

    def draw_fidelity(self, start: int) -> None:
        fidelity = self.seals["fidelity"][start:]
        selection.fill_normal(self.seals["key"][start:], LIFELONG.lasting("fidelity"), fidelity)
        np.exp(self.scenario.movement.fidelity_sd * fidelity, out=fidelity)

    def draw_quality(self, start: int) -> None:
        quality = self.seals["quality"][start:]
        selection.fill_normal(self.seals["key"][start:], LIFELONG.lasting("quality"), quality)
        quality *= self.seals["sex"][start:] == FEMALE
