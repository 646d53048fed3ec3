"""Counts that a field team makes. They depend on the census alone, and so are drawn after the run."""

import numpy as np

from haulout.engine.compiled import loop
from haulout.engine.draws import again, normal, uniform
from haulout.engine.process import Process
from haulout.engine.streams import normals
from haulout.scenario.rates import shift_logit
from haulout.scenario.sampling import AerialCounts, HaulOutCounts, PupProduction
from haulout.scenario.selection import Places, covers
from haulout.scenario.view import Columns
from sealstats.jit import kernel


@kernel
def count_visible(
    stream: np.uint64,
    pups: int,
    days: np.ndarray,
    birth: tuple[float, float],
    stay: tuple[float, float],
    detection: float,
) -> np.ndarray:
    """Pups seen on each day. Each has its own normal birth day and stay, so the counts are correlated."""
    seen = np.zeros(days.size, np.int64)
    for pup in range(pups):
        own = again(stream, pup + 1)
        born = birth[0] + birth[1] * normal(own)
        gone = born + stay[0] + stay[1] * normal(again(own, 1))
        for flight in range(days.size):
            seen[flight] += born <= days[flight] < gone and uniform(again(own, flight + 2)) < detection
    return seen


@loop
def _count_hauled_out(streams: np.ndarray, chances: np.ndarray, seals: np.ndarray) -> None:
    """Replace each number of seals by the number of them that are ashore."""
    for visit in range(seals.size):
        stream, chance, ashore = streams[visit], chances[visit], 0
        for seal in range(seals[visit]):
            ashore += uniform(again(stream, seal + 1)) < chance
        seals[visit] = ashore


class Surveys(Process):
    varies = ("surveys.pup_production.cv", "surveys.haul_out.hauled_out*")

    def tables(self) -> dict[str, Columns]:
        surveys, tables = self.world.scenario.surveys, {}
        if surveys.pup_production:
            tables["observed/pup_production"] = self._pup_production(surveys.pup_production)
        if surveys.aerial:
            tables["observed/aerial_counts"] = self._aerial(surveys.aerial)
        if surveys.haul_out:
            tables["observed/haul_out_counts"] = self._haul_out(surveys.haul_out)
        return tables

    def _visits(self, where: Places, ages: slice) -> tuple[list[tuple[int, int]], np.ndarray]:
        """The year and colony of each visit, and the seals of these ages there, by visit and replicate."""
        world, start = self.world, self.world.scenario.start_year
        colonies = np.flatnonzero(world.plan.rates.colonies(where.places())).tolist()
        years = [year for year in range(start, start + world.records.taken) if covers(where.year, year)]
        visits = [(year, c) for year in years for c in colonies if world.scenario.colonies[c].is_open(year)]
        year, colony = np.array(visits, int).reshape(-1, 2).T
        return visits, world.records.census[..., ages].sum(axis=(3, 4))[year - start, :, colony]

    def _bits(self, survey: str, visits: list[tuple[int, int]]) -> np.ndarray:
        """By visit and replicate."""
        streams = [self.world.streams.yearly(f"{survey} {colony}", year) for year, colony in visits]
        return np.array(streams, np.uint64).reshape(-1, len(self.world.numbers))

    def _table(self, visits: list[tuple[int, int]], **columns: np.ndarray) -> Columns:
        """`columns` go by visit, and then by replicate if they differ."""
        year, colony = np.array(visits, np.int32).reshape(-1, 2, 1).transpose(1, 0, 2)
        columns = {
            "replicate": self.world.everyone,
            "year": year,
            "colony": colony.astype(np.int16),
            **columns,
        }
        shape = (len(visits), len(self.world.numbers))
        return {name: np.broadcast_to(column, shape).T.ravel() for name, column in columns.items()}

    def _pup_production(self, given: PupProduction) -> Columns:
        world, (visits, pups) = self.world, self._visits(given, np.s_[:1])
        errors = world.plan.values("surveys.pup_production.cv") * normals(
            self._bits("pup production", visits)
        )
        return self._table(visits, pups=np.maximum(np.round(pups * (1 + errors)), 0).astype(np.int64))

    def _aerial(self, given: AerialCounts) -> Columns:
        (visits, pups), days = self._visits(given, np.s_[:1]), np.array(given.days, float)
        curve = (given.mean_birth_day, given.birth_sd), (given.days_visible, given.days_visible_sd)
        seen = np.zeros((len(visits), days.size, pups.shape[1]), np.int64)
        for i, (year, c) in enumerate(visits):
            for replicate, stream in enumerate(self.world.streams.yearly(f"aerial counts {c}", year)):
                seen[i, :, replicate] = count_visible(
                    stream, pups[i, replicate], days, *curve, given.detection
                )
        flights = [visit for visit in visits for _ in days]
        return self._table(
            flights, day=np.tile(days, len(visits))[:, None], pups=seen.reshape(-1, pups.shape[1])
        )

    def _haul_out(self, given: HaulOutCounts) -> Columns:
        visits, seals = self._visits(given, np.s_[1:])
        bits = self._bits("haul-out count", visits)
        mean, sd = (
            self.world.plan.values(f"surveys.haul_out.{key}") for key in ("hauled_out", "hauled_out_sd")
        )
        chances = shift_logit(mean, sd * normals(bits))
        counts = seals.astype(np.int64).ravel()
        _count_hauled_out(bits.ravel(), chances.ravel(), counts)
        return self._table(visits, seals=counts.reshape(bits.shape))
