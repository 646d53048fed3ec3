"""The numbers that a scenario's `[[traits]]` give each seal, and her memory of last year's pup."""

import numpy as np

from haulout.engine.compiled import loop
from haulout.engine.formulas.faults import Case
from haulout.engine.formulas.program import Program
from haulout.engine.process import Process, State
from haulout.engine.state.layout import COLONY
from haulout.engine.state.population import Array
from haulout.engine.state.world import Newcomers, World
from haulout.scenario.vocabulary import BREEDING

_LANES = 4  # separate running totals, so that one addition need not wait for the last


class Assignments:
    """The formulas of one role (founder, birth or yearly), applied in the order of the traits."""

    def __init__(self, world: World, role: str) -> None:
        self.world, self.uses = world, world.plan.formulas.of(role)
        self._programs: dict[str, Program] = {}

    def apply(self, spans: np.ndarray, pups: Newcomers | None = None, but: State | None = None) -> None:
        world = self.world
        for use in self.uses:
            name = world.scenario.traits[int(use.location[1])].name
            if but and name in but["seals"]:
                continue
            if name not in self._programs:
                self._programs[name] = Program(world).storing(use.tree)
            _, faulty = self._programs[name].run(world.year, spans, into=world.seals[name], pups=pups)
            if faulty is not None:
                raise Case(world, faulty, world.year, pups=pups).impossible(use, "a finite number")


class LastSeason(Process):
    """Keeps `bred_last_year`, for formulas that ask for it, and for Python processes."""

    @staticmethod
    def wanted(world: World) -> bool:
        return not world.plan.formulas.names.isdisjoint(BREEDING)

    def arrays(self) -> dict[str, Array]:
        return {"bred_last_year": Array(np.int16)}

    def welcome(self, newcomers: Newcomers) -> None:
        remembered = self.world.seals["bred_last_year"]
        if len(newcomers.spans) == 1:
            remembered[slice(*newcomers.spans.item(0)[1:])] = 0
        else:
            remembered[newcomers.places] = 0

    def step(self) -> None:
        self.world.seals["bred_last_year"][:] = self.world.seals["bred"]


class YearlyTraits(Process):
    @staticmethod
    def wanted(world: World) -> bool:
        return bool(world.plan.formulas.of("yearly"))

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._yearly = Assignments(world, "yearly")

    def step(self) -> None:
        self._yearly.apply(self.world.seals.living)


class Traits(Process):
    """Gives new seals their traits, and at each census records the mean and SD at each colony."""

    varies = ("parameters.*",)

    @staticmethod
    def wanted(world: World) -> bool:
        return bool(world.scenario.traits)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._names = [trait.name for trait in world.scenario.traits]
        self._founder, self._birth = Assignments(world, "founder"), Assignments(world, "birth")
        self._shape = (len(world.numbers), len(world.scenario.colonies), len(self._names))
        self._rows = [axis.ravel() for axis in np.indices(self._shape)]
        kinds = {
            "year": np.int32,
            "colony": np.int16,
            "trait": np.int16,
            "mean": np.float64,
            "sd": np.float64,
        }
        world.records.open_table("truth/traits", **kinds)

    def arrays(self) -> dict[str, Array]:
        return dict.fromkeys(self._names, Array(np.float64))

    def welcome(self, newcomers: Newcomers) -> None:
        if newcomers.mothers is None:
            self._founder.apply(newcomers.spans)
        else:
            self._birth.apply(newcomers.spans, newcomers)

    def restore(self, states: list[State]) -> None:
        """Seals from a run without a trait get it as founders do."""
        self._founder.apply(self.world.seals.living, but=states[0])

    def start(self) -> None:
        self.step()

    def step(self) -> None:
        world, seals = self.world, self.world.seals
        moments, totals = (
            np.empty((len(self._names), 2, *self._shape[:2])),
            np.empty((self._shape[1], _LANES, 2)),
        )
        living = world.records.last_census.sum(axis=(2, 3), dtype=np.int64)
        for name, own in zip(self._names, moments, strict=True):
            _summarise(seals.living, seals[name], seals.blocks.narrow, living, totals, own)
        (replicate, colony, trait), (mean, sd) = self._rows, moments.transpose(1, 2, 3, 0).reshape(2, -1)
        world.records.add(
            "truth/traits", replicate, year=world.year, colony=colony, trait=trait, mean=mean, sd=sd
        )


@loop
def _summarise(
    spans: np.ndarray,
    values: np.ndarray,
    narrow: np.ndarray,
    living: np.ndarray,
    totals: np.ndarray,
    moments: np.ndarray,
) -> None:
    """Fill `moments` with the mean and SD, by replicate and colony; NaN where there are no seals."""
    sums = totals.flat
    for span in spans:
        own, colony = values[span.first : span.last], narrow[COLONY, span.first : span.last]
        for k in range(totals.size):
            sums[k] = 0
        centre = own[0] if own.size else 0.0  # squares about 0 would lose a small SD to rounding
        for i in range(own.size):
            cell, value = np.uint64(2 * (_LANES * colony[i] + (i & _LANES - 1))), own[i] - centre
            one, other = sums[cell] + value, sums[cell + np.uint64(1)] + value * value
            sums[cell], sums[cell + np.uint64(1)] = one, other
        for place in range(len(totals)):
            count, total, squares = np.float64(living[span.replicate, place]), 0.0, 0.0
            for lane in range(_LANES):
                total, squares = total + totals[place, lane, 0], squares + totals[place, lane, 1]
            variance = squares / count - (total / count) ** 2
            moments[0, span.replicate, place] = centre + total / count
            moments[1, span.replicate, place] = (
                0.0 if variance < 1e-14 * squares / count else np.sqrt(variance)
            )
