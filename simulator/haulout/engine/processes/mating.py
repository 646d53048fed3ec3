"""Who sires each pup."""

from collections.abc import Callable

import numpy as np

from haulout.engine.processes import suitors
from haulout.engine.processes.mendel import Matings
from haulout.engine.processes.relatedness import Relatedness
from haulout.engine.processes.sires import History, matches
from haulout.engine.processes.siring import weigh_candidates
from haulout.engine.state.layout import IDS, MAX_ID, one_span, spans_between
from haulout.engine.state.world import LIFELONG, World
from haulout.engine.streams import draw_bits


class Mating:
    def __init__(self, world: World) -> None:
        self.world = world
        self.given = given = world.scenario.mating
        self.compares_with_sires = given.rule == "dissimilar" and given.against != "self"
        self.history = History(world) if self.compares_with_sires and given.against == "all-sires" else None
        self._colonies = len(world.scenario.colonies)
        self._mature_males = world.plan.members(sex="male", age=f"{world.scenario.breeding.male_maturity}+")
        self._starts = np.zeros(len(world.numbers) * self._colonies + 1, np.int64)
        self._studs = np.empty((0, 1 + 2 * world.seals.words), np.uint64)
        self._most = 1 if given.rule == "random" else given.candidates[1]
        self._systems = np.empty(len(world.numbers), suitors.SYSTEM)
        for key in suitors.SYSTEM.names or ():
            self._systems[key] = world.plan.values(f"mating.{key}")
        offsets, self._fidelity = (
            world.plan.all_values(f"mating.{key}") for key in ("offset", "mate_fidelity")
        )
        self._faithful = bool(self._fidelity.any())
        self._choice = suitors.Choice(given.candidates[0], offsets, given.rescale == "minimum")

    def pair(
        self, mothers: np.ndarray, spans: np.ndarray
    ) -> tuple[Matings, np.ndarray, Callable[[], np.ndarray]]:
        """The matings of those mothers that find a male, their spans, and a way to get the sires' places."""
        world, seals, team = self.world, self.world.seals, self.world.team
        males, rows, weights, everywhere = self._line_up()
        if not everywhere:
            present = np.diff(self._starts).reshape(-1, self._colonies)
            visited = self._systems["outside_sires"][:, None] > 0
            served = (present > 0) | visited & present.any(axis=1, keepdims=True)
            mothers = mothers[served.ravel().take(self._homes(mothers, "homes"))]
            spans = seals.spans_of(mothers)
        if len(self._studs) < males.size:
            self._studs = np.empty((2 * males.size, self._studs.shape[1]), np.uint64)
        studs = self._studs[: males.size]
        team.run(suitors.gather_males, one_span(males.size), studs, seals.blocks.wide, males, rows)

        candidates = team.places("candidates", self._most * mothers.size).reshape(self._most, mothers.size)
        courtship = suitors.Courtship(mothers, world.streams.yearly("mating", world.year), candidates)
        sires = candidates[0]
        team.run(suitors.draw_candidates, spans, seals.blocks, courtship, self._starts, self._systems)
        if weights is not None:
            weigh_candidates(world, courtship, weights, rows, self._starts)
        if self._most > 1 and mothers.size:
            relatedness = self._relatedness(spans, courtship, studs)
            choosy = seals.blocks.wide[IDS].take(mothers) > (MAX_ID if self.compares_with_sires else 0)
            team.run(suitors.choose, spans, seals.blocks.wide, courtship, relatedness, choosy, self._choice)

        def by_row() -> np.ndarray:
            places = np.empty_like(males)
            places[rows] = males
            return places

        if mothers.size and self._faithful:
            self._keep_last(mothers, by_row(), sires)
        if self.history:
            self.history.add(mothers, by_row()[sires])
        return Matings(mothers, sires, studs), spans, lambda: by_row().take(sires)

    def _line_up(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, bool]:
        """The mature males' places, rows of `studs` and any weights, and whether every home has one."""
        males = self.world.members(self._mature_males)
        weights = self.world.weights["siring"](males) if "siring" in self.world.weights else None
        if weights is not None and not weights.all():
            males, weights = males[weights > 0], weights[weights > 0]
        rows = self._homes(males, "rows")
        if self.given.dominant_males:
            order = draw_bits(LIFELONG.lasting("dominance"), self.world.seals["key"].take(males)).argsort()
            males, rows = males.take(order), rows.take(order)
            weights = None if weights is None else weights.take(order)
        return males, rows, weights, suitors.group_by_home(rows, self._starts)

    def _homes(self, places: np.ndarray, scratch: str) -> np.ndarray:
        seals, homes = self.world.seals, self.world.team.places(scratch, places.size)
        suitors.find_homes(seals.spans_of(places), seals.blocks.narrow, places, self._colonies, homes)
        return homes

    def _relatedness(self, spans: np.ndarray, courtship: suitors.Courtship, studs: np.ndarray) -> np.ndarray:
        """Each candidate's to the mother, to her last sire, or on average to all her earlier sires."""
        world, seals, (mothers, _, candidates) = self.world, self.world.seals, courtship
        if self.history:
            owners, ids, words = self.history.sires_of(mothers)
            candidates, spans = candidates.take(owners, axis=1), seals.spans_of(mothers[owners])
        else:
            # A first-time mother has no sire; her values mean nothing, and are not used.
            names = ("last_sire", "sire_genotype") if self.compares_with_sires else ("id", "genotype")
            ids = seals[names[0]][mothers] if self.given.relatedness == "pedigree" else mothers[:0]
            words = seals.take(names[1], mothers)
        if self.given.relatedness == "genotype":
            ends, measure = self._starts[:: self._colonies], Relatedness(world)
            males = measure.of(studs[:, 1:].T, spans_between(ends[:-1], ends[1:]))
            each = measure.between(males, candidates, measure.of(words, spans))
        else:
            each = self._by_pedigree(spans, ids, studs[candidates, 0])
        if not self.history:
            return each
        sums = np.array([np.bincount(owners, row, mothers.size) for row in each])
        return sums / np.maximum(np.bincount(owners, minlength=mothers.size), 1)

    def _by_pedigree(self, spans: np.ndarray, ids: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        seals, pedigree, most = self.world.seals, self.world.pedigree, len(candidates)
        assert pedigree is not None
        if self.compares_with_sires:
            pedigree.remember(
                self.history.sires if self.history else seals.identities(seals.places, "last_sire")
            )
        pairs = spans_between(most * spans["first"], most * spans["last"])
        found = pedigree.relationship(pairs, (ids & MAX_ID).repeat(most), candidates.T.ravel())
        return np.ascontiguousarray(found.reshape(-1, most).T)

    def _keep_last(self, mothers: np.ndarray, males: np.ndarray, sires: np.ndarray) -> None:
        seals = self.world.seals
        chances = self._fidelity.take(seals.replicate(mothers))
        willing = np.flatnonzero(self.world.luck("mate fidelity", mothers) < chances)
        pairs, alive = matches(seals.identities(mothers[willing], "last_sire"), seals.identities(males))
        together = seals["colony"][mothers[willing[pairs]]] == seals["colony"][males[alive]]
        sires[willing[pairs[together]]] = alive[together]
