"""The tables that a study names, read and matched to the colonies of its counts."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from haulout.scenario.bundled import FOLDER
from haulout.scenario.document import Document
from haulout.studies.data_files import data_path
from haulout.studies.fit.settings import Colony, Counts, FitStudy
from sealstats.abundance.counting import HaulOuts
from sealstats.abundance.posterior import ALL, WHOLE
from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold
from sealstats.formats.counts import read_counts_and_cvs, read_covariate
from sealstats.formats.distances import read_distances
from sealstats.formats.kills import kills_at, read_kills

log = logging.getLogger(__name__)

MOST_COLONIES = 100
_YEARS_UNCOUNTED = 3
_POPULATION = "Population"  # for a lone column of haul-out counts whose heading names no place
_OF_NO_PLACE = re.compile("total|count(ed|s)?|seals|numbers?|ashore|moult|hauledout|haulouts?|all|of|^n$")


class Counted(NamedTuple):
    counts: pd.DataFrame
    cvs: pd.DataFrame | None


def _matched(names: Iterable[str], colonies: Iterable[str]) -> dict[str, str]:
    """Those of these names that are colonies, with the colonies' own spelling."""
    spelt = {fold(name): name for name in colonies}
    return {name: spelt[fold(name)] for name in names if fold(name) in spelt}


@dataclass
class Inputs:
    study: FitStudy
    document: Document
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        """Say it now, before the slow work, and keep it for the report."""
        if text not in self.warnings:
            self.warnings.append(text)
            log.warning("%s", text)

    def path(self, key: str, file: str) -> Path:
        return data_path(self.document, key, file)

    @cached_property
    def counts_path(self) -> Path:
        """That of the pups, or else that of the seals hauled out."""
        key, given = next(iter(self.study.all_counts.items()))
        return self.path(f"{key}.file", given.file)

    def _read(self, key: str, given: Counts) -> Counted:
        path, all_ages = self.path(f"{key}.file", given.file), key == "haul_out_counts"
        with given.reading():
            counts, cvs = read_counts_and_cvs(
                path, sheet=given.sheet, encoding=given.encoding, all_ages=all_ages
            )
        whole = f"{counts.index[0]} to {counts.index[-1]}"
        counts = counts.loc[given.first_year : given.last_year].dropna(axis=1, how="all")
        if not (counts > 0).any(axis=None):
            seals = "seals" if all_ages else "pups"
            raise InputError(f"{path}: has no {seals} in the years to be fitted. It runs from {whole}.")
        if counts.shape[1] > MOST_COLONIES:
            raise InputError(
                f"{path}: has {counts.shape[1]} colonies, and the limit is {MOST_COLONIES}. Add them up into "
                "regions, or fit a few at a time."
            )
        counts = counts.loc[counts.first_valid_index() : counts.last_valid_index()]
        for name, known in counts.items():
            if counts.index[-1] - (last := known.last_valid_index()) >= _YEARS_UNCOUNTED and known[last] > 0:
                self.warn(
                    f"{name} has not been counted since {last}, yet the totals for {counts.index[-1]} and "
                    "any removal limit include the model's guess for it. If it has gone, give it counts of "
                    "0; if it is now counted under another name, give it one name."
                )
        spelt = {fold(colony.name): colony.name for colony in self.study.colonies}
        names = {
            name: spelt.get(fold(name), f"{name} seals" if name in (ALL, WHOLE) else name) for name in counts
        }
        lone = str(counts.columns[0]) if counts.shape[1] == 1 and not self.study.counts else ""
        if lone and fold(lone) not in spelt and not _OF_NO_PLACE.sub("", fold(lone)):
            names = {lone: spelt.get(fold(_POPULATION), _POPULATION)}
        cvs = (
            None
            if cvs is None
            else self._errors(path, counts, cvs.reindex_like(counts).where(counts.notna()))
        )
        return Counted(counts.rename(columns=names), None if cvs is None else cvs.rename(columns=names))

    def _errors(self, path: Path, counts: pd.DataFrame, cvs: pd.DataFrame) -> pd.DataFrame | None:
        """The counts' own CVs, if they are to be used."""
        if not (given := int(cvs.count().sum())):
            return None
        if self.study.count_errors != "given":
            self.warn(
                f"{path.name} gives its counts' own errors (CVs of {cvs.min(axis=None):.0%} to "
                f"{cvs.max(axis=None):.0%}), but they are not used: every count has the same weight. Set "
                'count_errors = "given" to use them (--set count_errors=given).'
            )
            return None
        if lacking := int(counts.count().sum()) - given:
            self.warn(f"{path.name}: {lacking} of its counts give no error. One CV is estimated for those.")
        return cvs

    @cached_property
    def _tables(self) -> dict[str, Counted]:
        tables = {key: self._read(key, given) for key, given in self.study.all_counts.items()}
        if self.study.count_errors == "given" and all(table.cvs is None for table in tables.values()):
            raise self.document.error(
                ["count_errors"],
                f'is "given", but {self.counts_path} gives no errors. Add a column of CVs or SEs, '
                'headed "CV" or "SE" (or "Rona SE" beside "Rona"), or leave this out',
            )
        return tables

    @property
    def count_cvs(self) -> pd.DataFrame | None:
        return self._tables["counts"].cvs if self.study.counts else None

    @cached_property
    def haul_outs(self) -> HaulOuts | None:
        """Beside pups, a lone column that names no colony is for all of them together."""
        if (given := self.study.haul_out_counts) is None:
            return None
        counts, cvs = self._tables["haul_out_counts"]
        if self.study.counts:
            path, pups = self.path("haul_out_counts.file", given.file), self._tables["counts"].counts
            names = _matched(counts, pups)
            if not names and counts.shape[1] == 1:
                names = {counts.columns[0]: ALL if pups.shape[1] > 1 else pups.columns[0]}
            if strangers := [name for name in counts if name not in names]:
                raise InputError(
                    f"{path}: {unknown('colony', strangers[0], pups)} Name the places as the pup counts do, "
                    "or give one total a year for all of them."
                )
            counts, cvs = counts.rename(columns=names), None if cvs is None else cvs.rename(columns=names)
            if ALL in counts:
                opening = {colony.name for colony in self.study.colonies if colony.opens is not None}
                first = max(
                    (pups[name].first_valid_index() for name in pups if name not in opening), default=0
                )
                if early := int(counts[ALL].loc[: first - 1].count()):
                    self.warn(
                        f"{path.name}: {early} counts are not used, as they come before {first}, the first "
                        "year by which every colony's pups had been counted."
                    )
                    counts = counts.loc[first:]
        return HaulOuts(counts, cvs, given.includes_pups)

    @cached_property
    def counts(self) -> pd.DataFrame:
        """The pups at every colony in every year of the fit: all gaps, if only haul-outs were counted."""
        first = next(iter(self._tables.values())).counts
        years = first.index.union(self.haul_outs.counts.index) if self.haul_outs else first.index
        counts = first.reindex(pd.RangeIndex(years[0], years[-1] + 1, name="year"))
        return counts if self.study.counts else counts * np.nan

    @cached_property
    def colonies(self) -> dict[str, Colony]:
        """The study's settings for each colony of the counts."""
        given = {colony.name: colony for colony in self.study.colonies}
        absent = [name for name in given if name not in self.counts]
        # A bundled study's colonies are nothing to someone who brings counts from elsewhere.
        if absent and not (self.document.folder == FOLDER and len(absent) == len(given)):
            self.warn(
                f"{self.counts_path.name} has no counts for {', '.join(absent)}, which the study names."
            )
        return {name: given.get(name) or Colony(name=name[:200]) for name in self.counts}

    @cached_property
    def distances(self) -> np.ndarray:
        path, names = self.path("distances", self.study.distances or ""), list(self.counts)
        km = read_distances(path, names)
        if len(touching := np.argwhere(km + np.eye(len(km)) == 0)):
            one, other = (names[i] for i in touching[0])
            raise InputError(f"{path}: {one} and {other} are 0 km apart, and movement divides by distance.")
        return km

    @cached_property
    def activity(self) -> pd.DataFrame | None:
        """The index of each year acts on survival up to that year's census."""
        if (given := self.study.activity) is None:
            return None
        path = self.path("activity.file", given.file)
        with given.reading():
            table = read_covariate(path, sheet=given.sheet, encoding=given.encoding)
        matched = _matched(table, self.counts)
        if not matched and table.shape[1] == 1:
            if self.counts.shape[1] > 1:
                self.warn(f"{path.name}: '{table.columns[0]}' is taken as the activity at every colony.")
            table = pd.DataFrame(dict.fromkeys(self.counts, table.iloc[:, 0]))
        elif strangers := [name for name in table if name not in matched]:
            raise InputError(f"{path}: {unknown('colony', strangers[0], self.counts)}")
        table = table.rename(columns=matched)
        if absent := [name for name in self.counts if name not in table]:
            self.warn(
                f"{path.name}: no activity is given for {', '.join(absent)}, so there is taken to be none."
            )
        needed = table.reindex(self.counts.index[1:])
        if needed.isna().any(axis=None):
            year = needed.index[needed.isna().any(axis=1)][0]
            raise InputError(
                f"{path}: has no activity for {needed.loc[year].isna().idxmax()} in {year}. It is needed "
                "for every year after the first count. Fill it in, or set counts.first_year and "
                "counts.last_year."
            )
        if not needed.max(axis=None) > 0:
            raise InputError(f"{path}: activity is 0 in every year of the counts, so it can have no effect.")
        return table

    @cached_property
    def kills(self) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
        """Pups and breeding females killed, by year and colony."""
        if (given := self.study.kills) is None:
            return None, None
        path = self.path("kills.file", given.file)
        with given.reading():
            table = read_kills(path, sheet=given.sheet, encoding=given.encoding)
            return kills_at(table, list(self.counts), given.female_share, str(path), years=self.counts.index)
