"""What the field team would have reported of one simulated replicate."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from haulout.results.catalogue import sightings
from haulout.results.reading import Results
from haulout.results.tissue import tissue_genotypes
from haulout.studies.compare.fieldwork import places
from haulout.studies.compare.observations import Observation, PhotoSurvey, TissueSample
from haulout.studies.compare.statistics import GeneticStatistics, RecaptureStatistics
from sealstats.errors import InputError
from sealstats.formats.genotypes.sample import MISSING, Genotypes
from sealstats.recapture import histories_from_sightings
from sealstats.recapture.sightings import SIDES, Sightings

UNDEFINED = "the simulated data are too sparse to give it"


def measure(
    results: Results, replicate: int, observations: list[Observation]
) -> tuple[np.ndarray, dict[int, str]]:
    """The value of each observation, and the cause of each that is NaN, by its position."""
    team = _Team(results, replicate)
    values, causes = np.full(len(observations), math.nan), {}
    for at, one in enumerate(observations):
        try:
            values[at] = team.value(one)
        except InputError as error:
            causes[at] = str(error)
        if math.isnan(values[at]):
            causes.setdefault(at, UNDEFINED)
    return values, causes


def surveyed(results: Results, replicate: int, path: str, column: str, otherwise: np.ndarray) -> np.ndarray:
    """(year, colony): a survey's counts, and `otherwise` where it made none."""
    counts = otherwise.astype(float)
    if path in results.stored:
        survey = results.columns(path, replicate)
        counts[survey["year"] - results.scenario.start_year, survey["colony"]] = survey[column]
    return counts


def seals_ashore(results: Results, replicate: int) -> np.ndarray:
    """(year, colony): the haul-out counts, and 0 where none was made."""
    nobody = np.zeros((len(results.years), len(results.colonies)))
    return surveyed(results, replicate, "observed/haul_out_counts", "seals", nobody)


class _Team:
    def __init__(self, results: Results, replicate: int) -> None:
        self.results, self.replicate, self.scenario = results, replicate, results.scenario
        self._analyses: dict[tuple[object, str], GeneticStatistics | RecaptureStatistics] = {}

    def value(self, one: Observation) -> float:
        if one.design is None:
            cvs = one.cvs or [None] * len(one.years)
            return one.mean([self._count(one, year, cv) for year, cv in zip(one.years, cvs, strict=True)])
        if (key := (one.design, one.side)) not in self._analyses:
            self._analyses[key] = (
                self._genetics(one.design)
                if isinstance(one.design, TissueSample)
                else self._recapture(one.design, one.side)
            )
        return self._analyses[key].value(one)

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        return places(self.scenario)

    def _count(self, one: Observation, year: int, cv: float | None) -> float:
        """A count's own error is gamma, as in a fit. For pups it takes the place of the survey's."""
        at, colonies = year - self.scenario.start_year, self._places[one.colony]
        table = self._ashore if one.summary != "pups" else self._pups if cv is None else self._born
        count = table[at, colonies].sum()
        if not cv:
            return count
        # Keyed, so that a year's count has the same error alone and within its mean.
        key = [self.scenario.seed, self.replicate, one.summary == "pups", at, len(colonies), *colonies]
        return count * np.random.default_rng(key).gamma(cv**-2, cv**2)

    @cached_property
    def _born(self) -> np.ndarray:
        return self.results.array("truth/census", self.replicate)[..., 0].sum(axis=-1)

    @cached_property
    def _pups(self) -> np.ndarray:
        return surveyed(self.results, self.replicate, "observed/pup_production", "pups", self._born)

    @cached_property
    def _ashore(self) -> np.ndarray:
        return seals_ashore(self.results, self.replicate)

    @cached_property
    def _tissue(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The table of samples, and an order for its rows: the latest year first, and at random within it."""
        table = self.results.columns("observed/tissue", self.replicate)
        luck = np.random.default_rng([self.scenario.seed, self.replicate]).random(len(table["year"]))
        return table, np.lexsort((luck, -table["year"]))

    @cached_property
    def _genotypes(self) -> tuple[Genotypes, dict[str, int]]:
        genotypes = tissue_genotypes(self.results, self.replicate)
        return genotypes, {seal: row for row, seal in enumerate(genotypes.ids)}

    def _genetics(self, design: TissueSample) -> GeneticStatistics:
        table, order = self._tissue
        if design.pups_only:
            order = order[table["age"][order] == 0]
        if design.year is not None:
            order = order[table["year"][order] == design.year]
        chosen = []
        for name, size in design.sizes.items():
            chosen.append(order[table["colony"][order] == self._places[name][0]][:size])
            if len(chosen[-1]) < size:
                animals = ("pups" if design.pups_only else "seals") + f" in {design.year}" * (
                    design.year is not None
                )
                raise InputError(
                    f"the run samples fewer than the field's {size} {animals} at {name}. Raise its "
                    "[[tissue]] count; if that is enough, the simulated colony is too small"
                )
        genotypes, row_of = self._genotypes
        rows = [row_of[str(seal)] for seal in table["id"][np.concatenate(chosen)].tolist()]
        sample = genotypes.select(populations=list(design.sizes), loci=design.loci, animals=rows)
        if design.untyped:
            gaps = np.concatenate([design.untyped[name] for name in design.sizes])
            sample = replace(sample, alleles=np.where(gaps[..., None], MISSING, sample.alleles))
        return GeneticStatistics(sample)

    @cached_property
    def _catalogue(self) -> Sightings | None:
        try:
            return sightings(self.results, self.replicate)
        except InputError:  # there were no seals to photograph, which is itself a result
            return None

    def _recapture(self, survey: PhotoSurvey, side: str) -> RecaptureStatistics:
        """From the photographs taken where and when the field team took theirs."""
        layout, seen = survey.layout, self._catalogue
        if seen is None:
            nobody = np.zeros(0, dtype=np.int64)
            return RecaptureStatistics(survey, histories_from_sightings(layout, nobody, nobody).m_array())
        occasion = _positions(seen.layout.times.tolist(), layout.times.tolist())[seen.occasion]
        site = _positions(list(seen.layout.sites), list(layout.sites))[seen.site]
        kept = (
            (seen.side == SIDES.index(side)) & (occasion >= 0) & (site >= 0) & layout.sampled[occasion, site]
        )
        peak = (
            None if seen.peak is None else seen.peak[_positions(list(layout.sites), list(seen.layout.sites))]
        )
        histories = histories_from_sightings(
            layout, seen.animal[kept], occasion[kept], site[kept], day=seen.day[kept], peak=peak
        )
        return RecaptureStatistics(survey, histories.m_array())


def _positions(labels: list, among: list) -> np.ndarray:
    return np.array([among.index(label) if label in among else -1 for label in labels])
