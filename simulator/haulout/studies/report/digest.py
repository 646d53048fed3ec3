"""One pass over a run's replicates, a few at a time, which keeps only what a report shows.

Means and viability use every replicate. Ranges need the replicates side by side, so they use the first
`RANGE_REPLICATES`; replicates are exchangeable, so these are a random sample.
"""

from collections.abc import Sequence

import numpy as np

from haulout.results import viability
from haulout.results.intervals import central_range
from haulout.results.measures import Assessment
from haulout.results.outcomes import Outcomes, outcomes_of, read_alleles, spans
from haulout.results.own_causes import deaths_by_cause
from haulout.results.reading import Results
from haulout.runner.progress import progress
from haulout.scenario.sampling import Viability

RANGE_REPLICATES = 1000
MOST_PLACES, MOST_LOCI = 12, 9
PUPS, OLDER = 0, 1  # the stages: pups, and seals aged 1 and over
_MOST_YEARS = 600  # drawn along an axis


class Spread:
    """The mean of arrays that arrive in parts, without their NaNs, and the range of the first of them."""

    def __init__(self) -> None:
        self._total: np.ndarray | float = 0.0
        self._count: np.ndarray | int = 0
        self._first: list[np.ndarray] = []
        self._room = RANGE_REPLICATES

    def add(self, values: np.ndarray) -> None:
        self._total = self._total + np.nansum(values, axis=0, dtype=float)
        self._count = self._count + np.isfinite(values).sum(axis=0)
        if self._room:
            self._first.append(values[: self._room].astype(np.float32))
            self._room -= len(self._first[-1])

    @property
    def mean(self) -> np.ndarray:
        return self._total / np.where(self._count, self._count, np.nan)

    @property
    def first(self) -> np.ndarray:
        """The first replicates themselves."""
        self._first = [np.concatenate(self._first)] if len(self._first) > 1 else self._first
        return self._first[0]

    @property
    def range(self) -> np.ndarray:
        return central_range(self.first)


class Digest(Assessment):
    """With `detail`, it also holds the structure, deaths and allele frequencies."""

    results: Results

    def __init__(
        self, results: Results, risk: Viability, detail: bool = True, chosen_years: Sequence[int] = ()
    ) -> None:
        self.results, self.risk, self.chosen_years = results, risk, chosen_years
        scenario, years = self.scenario, len(results.years)
        self._drawn = np.unique(np.linspace(0, years - 1, min(years, _MOST_YEARS)).round().astype(int))
        self.years = scenario.start_year + self._drawn
        self.genetic = "truth/pup_alleles" in results.stored
        self._detail = detail

        self.total = Spread()  # year, stage
        self.by_place = Spread()  # year, place, stage
        self.colony_ends = Spread()  # first or last census, colony, stage
        self.structure = Spread()  # first or last census, sex, age
        self.heterozygosity = Spread()  # year
        self.frequencies = Spread()  # year, locus: of the allele that is commonest among the founders
        self.founder_heterozygosity = Spread()
        self.by_locus = Spread()  # founders or last pups, heterozygosity or alleles, locus
        self.mean_frequencies = np.zeros(0)  # year, locus, allele
        self.deaths: np.ndarray | None = None  # year, cause, stage: means
        self.places: dict[str, list[int]] = {}
        self.commonest = np.zeros(0, int)
        self._cohorts = np.zeros(0)

        parts = []
        with progress(f"Reading {scenario.name}", len(results.replicates)) as advance:
            for span in spans(results):
                parts.append(self._read(span))
                advance(len(span))
        self.outcomes = Outcomes.joined(parts)
        self.mean_frequencies /= np.where(self._cohorts, self._cohorts, np.nan)

    def _read(self, span: range) -> Outcomes:
        census = self.results.array("truth/census", span)
        stages = _stages(census)
        total = stages.sum(axis=2)
        self.total.add(total[:, self._drawn])
        if self._detail:
            self._add_colonies(stages)
            self.structure.add(census[:, [0, -1]].sum(axis=2))
            if "truth/deaths" in self.results.stored:
                deaths = _stages(deaths_by_cause(self.results, span)).sum(axis=(0, 3))
                deaths = deaths / len(self.results.replicates)
                self.deaths = deaths if self.deaths is None else self.deaths + deaths
        if alleles := read_alleles(self.results, span):
            self._add_alleles(*alleles)
        return outcomes_of(self.results, span, census, alleles, self.risk, self.chosen_years)

    def _add_colonies(self, stages: np.ndarray) -> None:
        self.places = self.places or self._choose_places(stages.sum(axis=(0, 1, 3)))
        drawn = stages[:, self._drawn]
        self.by_place.add(np.stack([drawn[:, :, some].sum(axis=2) for some in self.places.values()], axis=2))
        self.colony_ends.add(stages[:, [0, -1]])

    def _choose_places(self, sizes: np.ndarray) -> dict[str, list[int]]:
        """Every colony, or if they are too many their regions, or else the largest."""
        colonies = self.scenario.colonies
        regions: dict[str, list[int]] = {}
        for i, colony in enumerate(colonies):
            regions.setdefault(colony.region or colony.name, []).append(i)
        if len(colonies) > MOST_PLACES >= len(regions) > 1:
            return regions
        return {colonies[i].name: [i] for i in sorted(np.argsort(-sizes, kind="stable")[:MOST_PLACES])}

    def _add_alleles(self, founders: np.ndarray, pups: np.ndarray) -> None:
        pups = pups[:, self._drawn]
        self.founder_heterozygosity.add(viability.heterozygosity(founders))
        self.heterozygosity.add(viability.heterozygosity(pups))
        if self._detail:
            self._add_loci(founders, pups)

    def _add_loci(self, founders: np.ndarray, pups: np.ndarray) -> None:
        ends = np.stack([founders, pups[:, -1]], axis=1)
        alleles = np.where(ends.any(axis=-1), (ends > 0).sum(axis=-1), np.nan)
        self.by_locus.add(np.stack([viability.heterozygosity(ends[..., None, :]), alleles], axis=2))
        shown = pups[:, :, :MOST_LOCI]
        copies = shown.sum(axis=-1, keepdims=True)
        shares = shown / np.maximum(copies, 1)
        if not self.commonest.size:
            self.commonest = founders[:, :MOST_LOCI].sum(axis=0).argmax(axis=-1)
            self.mean_frequencies, self._cohorts = np.zeros(shares.shape[1:]), np.zeros(copies.shape[1:])
        self.mean_frequencies += shares.sum(axis=0)
        self._cohorts += (copies > 0).sum(axis=0)
        commonest = shares[:, :, np.arange(self.commonest.size), self.commonest]
        self.frequencies.add(np.where(copies[..., 0] > 0, commonest, np.nan))


def _stages(counts: np.ndarray) -> np.ndarray:
    """From (..., sex, age) to (..., stage)."""
    pups = counts[..., 0].sum(axis=-1)
    return np.stack([pups, counts.reshape(*counts.shape[:-2], -1).sum(axis=-1) - pups], axis=-1)
