"""The state of a batch of replicates, which every process reads and changes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from haulout.engine.draws import Streams
from haulout.engine.state import selection
from haulout.engine.state.layout import MAX_ID, lengths, one_span, places_in
from haulout.engine.state.pedigree import Pedigree
from haulout.engine.state.plan import Plan
from haulout.engine.state.population import Population
from haulout.engine.state.records import Records
from haulout.engine.state.selection import Chances
from haulout.engine.streams import BatchStreams, draw_bits, uniforms
from haulout.engine.team import Team
from haulout.scenario.variants import Case
from sealstats.errors import InputError

# A seal's key already depends on the seed, so its lifelong traits survive a change of seed at a checkpoint.
LIFELONG = Streams(0, 0)


@dataclass
class Newcomers:
    """Pups or founders. `mothers` and `fathers` are the places of each pup's parents; founders have none."""

    spans: np.ndarray
    mothers: np.ndarray | None = None
    find_fathers: Callable[[], np.ndarray] | None = None

    @cached_property
    def places(self) -> np.ndarray:
        return places_in(self.spans)

    @cached_property
    def fathers(self) -> np.ndarray | None:
        return self.find_fathers() if self.find_fathers else None


class World:
    """`year` is that of the census being worked towards, and between steps that of the last one.

    `numbers` are those of the replicates; everywhere else in the engine a replicate is a position among them.
    """

    def __init__(self, cases: Sequence[Case], plan: Plan, threads: int) -> None:
        self.numbers = numbers = [number for case in cases for number in case.replicates]
        self.everyone = np.arange(len(numbers))
        self.plan, self.scenario, self.year = plan, plan.scenario, plan.scenario.start_year
        self.streams = BatchStreams(
            [Streams(scenario.seed, number) for scenario, replicates in cases for number in replicates]
        )
        self.team = Team(threads)
        self.seals = Population(len(numbers), plan.genome.words, only_run=plan.given.replicates == 1)
        self.records = Records(plan, len(numbers))
        self.pedigree: Pedigree | None = None
        self.welcomers: list[Callable[[Newcomers], None]] = []
        # For "survival", "fecundity" and "leaving": what divides each seal's own odds of dying, of breeding
        # and of moving by choice. Each gives an array by place.
        self.resistances: dict[str, list[Callable[[], np.ndarray]]] = {}
        # From `[[effects]]`: what selects in place of `select` for those three, and what gives some seals'
        # weights for "siring" and "catchability". Each gives None in a year with no effect in force.
        self.effects: dict[str, Callable[[str, np.ndarray, np.ndarray], np.ndarray | None]] = {}
        self.weights: dict[str, Callable[[np.ndarray], np.ndarray | None]] = {}

        # What a process leaves for later ones in the same year.
        self.shifts: dict[str, np.ndarray] = {}  # by rate: the change in its logit, (replicate, colony, 1, 1)
        self.mortality = np.empty(0)  # the table of a typical seal's chance of a natural death
        self.lost_births: list[tuple[str, np.ndarray]] = []  # a decision, and its chance by replicate, colony
        self.pups: np.ndarray | None = None  # their spans, while they lie together

    def select(
        self, process: str, chances: np.ndarray | Chances, rate: str = "", among: np.ndarray | None = None
    ) -> np.ndarray:
        """The places of the seals to which something happens; valid until the next `select`.

        `chances` is a table, `rate` names any `resistances` that apply, and `among` are spans.
        """
        resistance = selection.ALIKE
        for own in self.resistances.get(rate, ()):
            resistance = own() * resistance if resistance.size else own()
        if rate in self.effects:
            table = chances.table if isinstance(chances, Chances) else chances
            if (places := self.effects[rate](process, table, resistance)) is not None:
                return places
        return self.team.find(
            "selected",
            selection.select,
            self.seals.living if among is None else among,
            self.seals.blocks,
            self.streams.yearly(process, self.year),
            chances if isinstance(chances, Chances) else Chances.of(chances),
            resistance,
        )

    def members(self, chosen: Chances) -> np.ndarray:
        """The places of the seals of some classes (see `Plan.members`); valid until the next `members`."""
        seals = self.seals
        return self.team.find("members", selection.members, seals.living, seals.blocks.narrow, chosen)

    def number_of(self, chosen: Chances) -> np.ndarray:
        """How many `members` each replicate has."""
        seals, totals = self.seals, np.zeros(len(self.numbers), np.int64)
        self.team.count(selection.count_members, seals.living, totals, seals.blocks.narrow, chosen)
        return totals

    def draws(self, streams: np.ndarray, places: np.ndarray) -> np.ndarray:
        """64 random bits for each of these seals, from her replicate's stream."""
        own = streams.take(self.seals.replicate(places)) if len(streams) > 1 else streams
        return draw_bits(own, self.seals["key"].take(places))

    def luck(self, process: str, places: np.ndarray) -> np.ndarray:
        """This year's uniform draw for each of these seals."""
        return uniforms(self.draws(self.streams.yearly(process, self.year), places))

    def count(self, totals: np.ndarray) -> None:
        """Add the living to a table that has every replicate."""
        self.team.count(selection.count_all, self.seals.living, totals, self.seals.blocks.narrow)

    def kill(self, dead: np.ndarray, cause: str) -> None:
        """Remove the seals at these places, which are in rising order. Others then change places."""
        seals, team, records = self.seals, self.team, self.records
        if not dead.size:
            return
        spans = seals.spans_of(dead)
        if records.deaths is not None:
            totals = records.deaths[records.taken, self.plan.causes[cause]]
            team.count(selection.count_listed, spans, totals, seals.blocks.narrow, dead)
        refilling = selection.Refilling(team.places("gaps", dead.size), team.places("fillers", dead.size))
        gaps = selection.close_ranks(spans, dead, seals.living, refilling)
        team.run(selection.fill_gaps, one_span(gaps), seals.blocks, refilling)
        seals.version += 1
        self.pups = None

    def admit(self, arrivals: np.ndarray) -> np.ndarray:
        """Add to each replicate as many seals as its span is long, and give the new seals' spans.

        The caller fills them, with the ids just below `seals.next_id`, and then calls `welcome`.
        """
        seals, limit = self.seals, self.scenario.max_seals
        size, ids = seals.reach(arrivals)
        if size > limit:
            sizes = seals.sizes + lengths(arrivals)
            raise self.error(
                worst := int((sizes > limit).argmax()),
                f"In {self.year} the population reached {sizes[worst]:,} seals, over the limit of {limit:,}. "
                "Give the colonies a pup_capacity, run fewer years, or raise max_seals.",
            )
        if ids > MAX_ID:
            cause = f"By {self.year} over {MAX_ID:,} seals had lived, which is the limit. Run fewer years."
            raise self.error(int((seals.next_id + lengths(arrivals)).argmax()), cause)
        seals.make_room(size, self.year)
        return seals.extend(arrivals)

    def welcome(self, newcomers: Newcomers) -> None:
        """Let the processes give new seals their own attributes."""
        for welcome in self.welcomers:
            welcome(newcomers)

    def stored_genotypes(self, packed: np.ndarray) -> np.ndarray:
        """Allele sizes as a checkpoint holds them, which do not depend on the room left for mutation."""
        return self.plan.genome.unpack(packed) - self.plan.genome.shift[:, None]

    def packed_genotypes(self, stored: np.ndarray) -> np.ndarray:
        try:
            return self.plan.genome.pack(stored + self.plan.genome.shift[:, None])
        except KeyError as error:
            raise InputError(
                f"{self.scenario.continue_from}: the checkpoint has an allele at "
                f"{self.scenario.loci[error.args[0]].name} that this scenario cannot hold. Keep the alleles "
                "and mutation_range of the run that wrote it, with a mutation_rate above 0."
            ) from None

    def need_one_replicate(self, what: str) -> None:
        if len(self.numbers) > 1:
            raise InputError(f"{what} need a model of one replicate. Give its number, and not a range.")

    def error(self, replicate: int, cause: str) -> InputError:
        return InputError(f"{self.scenario.name}, replicate {self.numbers[replicate]}: {cause}")
