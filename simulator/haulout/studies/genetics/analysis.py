"""The figures of a genetic analysis, before any words are put to them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from sealstats.formats.genotypes import Genotypes
from sealstats.genetics.assignment import Assignment
from sealstats.genetics.clustering import Clustering
from sealstats.genetics.distance import IsolationByDistance
from sealstats.genetics.duplicates import Duplicates
from sealstats.genetics.fstatistics import FStatistics, f_statistics
from sealstats.genetics.kinship import PaternalRelatedness


@dataclass
class Analysis:
    """`tables` holds the DataFrames by name. A part that the sample or the options rule out is None.

    `logged` holds the warnings that the statistics gave as they were computed.
    """

    genotypes: Genotypes
    settings: dict[str, Any]
    f_statistics: FStatistics
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    assignment: Assignment | None = None
    distance: IsolationByDistance | None = None
    paternal: PaternalRelatedness | None = None
    clustering: Clustering | None = None
    duplicates: Duplicates | None = None
    logged: list[str] = field(default_factory=list)

    @property
    def rarefied(self) -> pd.DataFrame:
        """The rows of `diversity` that have an allelic richness."""
        table = self.tables["diversity"]
        return table[table["rarefied_to"] > 0]

    @cached_property
    def without_top_locus(self) -> tuple[str, float] | None:
        """The diploid locus with the highest F_ST, and F_ST over the others."""
        sample = self.genotypes
        loci = self.f_statistics.by_locus[~sample.haploid].dropna(subset="fst")
        if len(loci) < 3:
            return None
        top = loci["locus"][loci["fst"].idxmax()]
        rest = sample.select(loci=[name for name in sample.loci if name != top])
        return top, f_statistics(rest, bootstraps=0, weighting=self.settings["weighting"]).fst
