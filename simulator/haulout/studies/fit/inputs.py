"""The tables that a study names, read and matched to the colonies of its counts."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from haulout.scenario.document import Document
from haulout.studies.data_files import data_path
from haulout.studies.fit.settings import Colony, FitStudy
from sealstats.abundance.posterior import ALL
from sealstats.errors import InputError, unknown
from sealstats.formats.cells import fold
from sealstats.formats.counts import kills_at, read_counts, read_covariate, read_kills
from sealstats.formats.distances import read_distances

log = logging.getLogger(__name__)

MOST_COLONIES = 30


@dataclass
class Inputs:
    study: FitStudy
    document: Document

    def path(self, key: str, file: str) -> Path:
        return data_path(self.document, key, file)

    @cached_property
    def counts_path(self) -> Path:
        return self.path("counts.file", self.study.counts.file)

    @cached_property
    def counts(self) -> pd.DataFrame:
        given = self.study.counts
        counts = read_counts(self.counts_path, sheet=given.sheet, encoding=given.encoding)
        whole = f"{counts.index[0]} to {counts.index[-1]}"
        counts = counts.loc[given.first_year : given.last_year].dropna(axis=1, how="all")
        if not (counts > 0).any(axis=None):
            raise InputError(
                f"{self.counts_path}: has no pups in the years to be fitted. It runs from {whole}."
            )
        if counts.shape[1] > MOST_COLONIES:
            raise InputError(
                f"{self.counts_path}: has {counts.shape[1]} colonies, and the limit is {MOST_COLONIES}. Add "
                "them up into regions, or fit a few at a time."
            )
        counts = counts.loc[counts.first_valid_index() : counts.last_valid_index()]
        spelt = {fold(colony.name): colony.name for colony in self.study.colonies}
        return counts.rename(
            columns=lambda name: spelt.get(fold(name), f"{name} seals" if name == ALL else name)
        )

    @cached_property
    def colonies(self) -> dict[str, Colony]:
        """The study's settings for each colony of the counts."""
        given = {colony.name: colony for colony in self.study.colonies}
        if absent := [name for name in given if name not in self.counts]:
            log.warning(
                "%s has no counts for %s, which the study names.", self.counts_path, ", ".join(absent)
            )
        return {name: given.get(name) or Colony(name=name[:200]) for name in self.counts}

    def _matched(self, names: Iterable[str]) -> dict[str, str]:
        """Those of these names that are colonies, with the colonies' own spelling."""
        spelt = {fold(name): name for name in self.counts}
        return {name: spelt[fold(name)] for name in names if fold(name) in spelt}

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
        table = read_covariate(path, sheet=given.sheet, encoding=given.encoding)
        matched = self._matched(table)
        if not matched and table.shape[1] == 1:
            log.info("%s: '%s' is taken as the activity at every colony.", path, table.columns[0])
            table = pd.DataFrame(dict.fromkeys(self.counts, table.iloc[:, 0]))
        elif strangers := [name for name in table if name not in matched]:
            raise InputError(f"{path}: {unknown('colony', strangers[0], self.counts)}")
        table = table.rename(columns=matched)
        if absent := [name for name in self.counts if name not in table]:
            log.info(
                "%s: no activity is given for %s, so there is taken to be none.", path, ", ".join(absent)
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
        table = read_kills(path, sheet=given.sheet, encoding=given.encoding)
        return kills_at(table, list(self.counts), given.female_share, str(path))
