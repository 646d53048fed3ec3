"""One pass over a run's replicates, a few at a time, which keeps only what a report shows.

Means and viability use every replicate. Ranges need the replicates side by side, so they use the first
`RANGE_REPLICATES`; replicates are exchangeable, so these are a random sample.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haulout.results import viability
from haulout.results.intervals import central_range
from haulout.results.reading import Results
from haulout.runner.progress import progress

RANGE_REPLICATES = 1000
MOST_PLACES, MOST_LOCI = 12, 9
PUPS, OLDER = 0, 1  # the stages: pups, and seals aged 1 and over
_MOST_YEARS = 600  # drawn along an axis
_CELLS = 2_000_000  # read at a time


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


class Outcomes(NamedTuple):
    """One value for each replicate. Numbers are of seals aged 1 and over."""

    start: np.ndarray
    end: np.ndarray
    pups: np.ndarray
    lowest: np.ndarray
    growth: np.ndarray
    fell: np.ndarray
    extinct: np.ndarray
    kept: np.ndarray


def spans(results: Results, cells: int, most: int | None = None) -> Iterator[range]:
    """Ranges of replicates that are small enough to read, if each has this many cells."""
    first, count = results.replicates[0], len(results.replicates)
    end, step = first + min(count, most or count), max(_CELLS // max(cells, 1), 1)
    return (range(start, min(start + step, end)) for start in range(first, end, step))


class Digest:
    """With `detail`, it also holds the structure, deaths and allele frequencies."""

    def __init__(self, results: Results, threshold: int | None, detail: bool = True) -> None:
        self.results, self.scenario, self.threshold = results, results.scenario, threshold
        self.replicates = len(results.replicates)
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

        per_colony = max(2 * scenario.age_classes * len(scenario.causes), results.allele_sizes.size)
        parts = []
        with progress(f"Reading {scenario.name}", self.replicates) as advance:
            for span in spans(results, years * len(results.colonies) * per_colony):
                parts.append(self._read(span))
                advance(len(span))
        self.outcomes = Outcomes(*map(np.concatenate, zip(*parts, strict=True)))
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
                deaths = _stages(self.results.array("truth/deaths", span)).sum(axis=(0, 3)) / self.replicates
                self.deaths = deaths if self.deaths is None else self.deaths + deaths
        seals = total[..., OLDER]
        return Outcomes(
            start=viability.starting(seals),
            end=seals[:, -1].copy(),
            pups=total[:, -1, PUPS].copy(),
            lowest=viability.lowest(seals),
            growth=viability.growth(seals),
            fell=viability.falls(seals, self.threshold),
            extinct=total[:, -1].sum(axis=-1) == 0,
            kept=self._add_alleles(span) if self.genetic else np.full(len(span), np.nan),
        )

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

    def _add_alleles(self, span: range) -> np.ndarray:
        """Gives the share of heterozygosity kept."""
        pups = self.results.array("truth/pup_alleles", span).sum(axis=2)
        founders = self.results.array("truth/founder_alleles", span).sum(axis=1)
        # If every colony opens late there are no founders at the first census, and the first pups stand in.
        first_pups = pups[np.arange(len(pups)), pups[:, :, 0].any(axis=-1).argmax(axis=1)]
        founders = np.where(founders.any(axis=(1, 2), keepdims=True), founders, first_pups)
        pups = pups[:, self._drawn]
        at_first, yearly = viability.heterozygosity(founders), viability.heterozygosity(pups)
        self.founder_heterozygosity.add(at_first)
        self.heterozygosity.add(yearly)
        if self._detail:
            self._add_loci(founders, pups)
        return yearly[:, -1] / np.where(at_first > 0, at_first, np.nan)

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
