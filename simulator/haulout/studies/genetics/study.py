"""The `genetics` command's analysis: every microsatellite statistic of one sample, field or simulated."""

import io
import logging
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import sealstats.genetics as stats
from haulout.results.folder import claim, write_whole
from haulout.results.tissue import Sample, load_sample
from haulout.runner.progress import progress
from sealstats.errors import InputError
from sealstats.formats.distances import read_distances
from sealstats.formats.genotypes import Genotypes
from sealstats.formats.table import write_csv
from sealstats.formats.text import PathLike
from sealstats.genetics.assignment import Assignment
from sealstats.genetics.clustering import Clustering, check_settings
from sealstats.genetics.distance import IsolationByDistance
from sealstats.genetics.fstatistics import FStatistics
from sealstats.genetics.kinship import PaternalRelatedness, mean_relatedness, related_pairs
from sealstats.genetics.randomisation import check_permutations

if TYPE_CHECKING:
    from haulout.results.reading import Results

log = logging.getLogger(__name__)

# Pairs of loci grow as the square of the loci, and Bonferroni's level soon passes out of reach.
MOST_LOCI_TO_CROSS = 50
# Tables that only some analyses write. One left from an earlier analysis would pass for this one's.
_OPTIONAL = (
    "pairwise",
    "pairwise_by_locus",
    "hardy_weinberg",
    "disequilibrium",
    "assignment",
    "assigned_animals",
    "relatedness",
    "related_pairs",
    "distance",
    "clusters",
    "chains",
    "membership",
)


@dataclass
class GeneticsResult:
    """`tables` holds the DataFrames by name. A part that the sample or the options rule out is None."""

    genotypes: Genotypes
    settings: dict[str, Any]
    f_statistics: FStatistics
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    assignment: Assignment | None = None
    distance: IsolationByDistance | None = None
    paternal: PaternalRelatedness | None = None
    clustering: Clustering | None = None

    def summary(self) -> dict[str, Any]:
        """What --json prints. The longest tables are left to `tables` and the CSV files."""
        sample, overall = self.genotypes, self.f_statistics
        genepop = stats.f_statistics(sample, bootstraps=0, weighting="genepop")
        long = ("allele_frequencies", "assigned_animals", "pairwise_by_locus", "related_pairs", "membership")
        summary = {
            "individuals": len(sample),
            "populations": len(sample.populations),
            "loci": sample.loci,
            "haploid_loci": [name for name, one in zip(sample.loci, sample.haploid, strict=True) if one],
            **{name: getattr(overall, name) for name in ("fst", "fis", "fit", "rst", "haploid_fst")},
            "intervals": overall.intervals,
            "genepop_weighting": {name: getattr(genepop, name) for name in ("fst", "fis", "fit")},
            "self_assignment": self.assignment and self.assignment.self_assignment,
            "paternal_relatedness": self.paternal and asdict(self.paternal),
            "isolation_by_distance": self.distance
            and {name: value for name, value in vars(self.distance).items() if name != "pairs"},
            "best_k": self.clustering and self.clustering.best_k,
            "settings": self.settings,
        }
        return summary | {name: table for name, table in self.tables.items() if name not in long}

    def write(self, folder: PathLike, report: bool = True) -> None:
        """Write the tables as CSV, and report.html, replacing those of an earlier analysis."""
        folder = Path(folder)
        with claim(folder, "genetics-by-locus.csv", overwrite=True):
            paths = {
                name: folder / f"genetics-{name.replace('_', '-')}.csv" for name in (*_OPTIONAL, *self.tables)
            }
            for name, path in paths.items():
                if name in self.tables:
                    write_csv(self.tables[name], text := io.StringIO())
                    write_whole(path, text.getvalue())
                else:
                    path.unlink(missing_ok=True)
            for figure in folder.glob("figures/genetics-*.png"):
                figure.unlink()
            page = folder / self.report_name(folder)
            if page.is_file() and b"<title>Genetics of " in page.read_bytes():
                page.unlink()
            if report:
                from haulout.studies.genetics.page import genetics_page

                genetics_page(self).write(folder, page.name)

    @staticmethod
    def report_name(folder: Path) -> str:
        """In a run's own folder, report.html is the run's."""
        return "genetics.html" if (folder / "results.h5").exists() else "report.html"


def genetics(
    source: "PathLike | Results | Genotypes",
    *,
    replicate: int | None = None,
    years: Sequence[int] | None = None,
    populations: Sequence[str] | None = None,
    without_loci: Sequence[str] = (),
    permutations: int = 10_000,
    bootstraps: int = 10_000,
    seed: int = 1,
    weighting: str = "weir-cockerham",
    distances: PathLike | ArrayLike | None = None,
    log_distance: bool = False,
    clusters: int | Iterable[int] | None = None,
    admixture: bool = True,
    correlated: bool = True,
    chains: int = 3,
    burn_in: int = 5_000,
    sweeps: int = 20_000,
    workers: int | None = None,
    **reading: Any,
) -> GeneticsResult:
    """Analyse a genotype file, or the tissue samples of a simulation. `result.write(folder)` saves it.

    `permutations=0` skips the randomisation tests. `clusters` gives the values of K to try, such as
    range(1, 5); without it there is no clustering. `distances` is a file or a matrix in kilometres, and
    is by default a simulation's own. Other keywords go to `sealstats.genetics.read_genotypes`.
    """
    if permutations:
        check_permutations(permutations)
    sample = load_sample(source, replicate, years, **reading).select(populations, without_loci)
    genotypes = sample.genotypes
    settings = sample.origin | {"permutations": permutations, "bootstraps": bootstraps, "seed": seed}
    settings["weighting"] = weighting
    if isinstance(distances, str | os.PathLike):
        settings["distances"] = str(distances)
        distances = read_distances(distances, genotypes.populations)
    ks = None if clusters is None else check_settings(genotypes, clusters, chains, burn_in, sweeps)

    estimation: dict[str, Any] = {"bootstraps": bootstraps, "seed": seed, "weighting": weighting}
    result = GeneticsResult(genotypes, settings, stats.f_statistics(genotypes, **estimation))
    if distances is not None:
        result.distance = stats.isolation_by_distance(
            genotypes, distances, logarithmic=log_distance, permutations=permutations or 10_000, seed=seed
        )
    elif (own := sample.distances()) is not None and permutations and len(own) > 2:
        try:
            result.distance = stats.isolation_by_distance(
                genotypes, own, logarithmic=log_distance, permutations=permutations, seed=seed
            )
        except InputError as error:
            log.warning("Differentiation is not set against distance. %s", error)
    _describe(result, estimation)
    if permutations:
        _test(result, sample, permutations, seed)
    if ks:
        model: dict[str, Any] = {"admixture": admixture, "correlated": correlated, "chains": chains}
        model |= {"burn_in": burn_in, "sweeps": sweeps}
        settings |= model | {"clusters": ks}
        with progress("Clustering", len(ks) * chains * (burn_in + sweeps)) as advance:
            found = stats.cluster(genotypes, ks, **model, seed=seed, workers=workers, advance=advance)
        result.clustering = found
        members = pd.concat([found.animals(k).assign(k=k) for k in ks], ignore_index=True)
        members.insert(0, "k", members.pop("k"))
        result.tables |= {"clusters": found.evidence, "chains": found.chains, "membership": members}
    return result


def _describe(result: GeneticsResult, estimation: dict[str, Any]) -> None:
    genotypes, tables = result.genotypes, result.tables
    tables["by_locus"] = stats.diversity(genotypes, "locus").merge(result.f_statistics.by_locus)
    tables["by_population"] = stats.diversity(genotypes, "population")
    tables["diversity"] = stats.diversity(genotypes)
    tables["allele_frequencies"] = stats.allele_frequencies(genotypes)
    if len(genotypes.populations) > 1:
        tables["pairwise"] = stats.pairwise_fst(genotypes, **estimation)
        tables["pairwise_by_locus"] = stats.pairwise_fst(genotypes, **estimation, by_locus=True)
    if result.distance:
        tables["distance"] = result.distance.pairs
    if np.all(genotypes.haploid | (tables["by_locus"]["alleles"] < 2)):
        return
    tables["relatedness"] = mean_relatedness(genotypes)
    tables["related_pairs"] = related_pairs(genotypes)
    if len(genotypes.populations) > 1:
        result.assignment = stats.assign(genotypes)
        tables["assignment"] = result.assignment.table()
        tables["assigned_animals"] = result.assignment.animals()


def _test(result: GeneticsResult, sample: Sample, permutations: int, seed: int) -> None:
    genotypes, tables = result.genotypes, result.tables
    groups, loci = len(genotypes.populations), int((~genotypes.haploid).sum())
    if not loci:
        return
    shuffling: dict[str, Any] = {"permutations": permutations, "seed": seed}
    with progress("Hardy-Weinberg tests", loci) as advance:
        tables["hardy_weinberg"] = stats.hardy_weinberg(genotypes, **shuffling, advance=advance)
    if loci > MOST_LOCI_TO_CROSS:
        log.warning("Disequilibrium is not tested among more than %d loci.", MOST_LOCI_TO_CROSS)
    elif loci > 1:
        with progress("Disequilibrium tests", math.comb(loci, 2)) as advance:
            tables["disequilibrium"] = stats.disequilibrium(genotypes, **shuffling, advance=advance)
    if groups > 1:
        with progress("G-tests", math.comb(groups, 2)) as advance:
            tables["pairwise"] = tables["pairwise"].merge(
                stats.g_tests(genotypes, **shuffling, advance=advance)
            )
    if any(genotypes.mothers):
        result.paternal = stats.paternal_relatedness(genotypes, cohorts=sample.cohorts(), **shuffling)
        if result.paternal is None and "replicate" not in sample.origin:
            log.info("No typed mother has two typed pups, so there is no paternal relatedness to estimate.")
