"""The `genetics` command's analysis: every statistic of one sample, field or simulated."""

import logging
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import sealstats.genetics as stats
from haulout.results.tissue import Sample, load_sample
from haulout.runner.progress import progress
from haulout.studies.genetics.result import GeneticsResult
from sealstats.errors import InputError
from sealstats.formats import account
from sealstats.formats.distances import read_distances
from sealstats.formats.genotypes import Genotypes
from sealstats.formats.text import PathLike
from sealstats.genetics.clustering import check_settings
from sealstats.genetics.duplicates import likely_duplicates
from sealstats.genetics.kinship import mean_relatedness, related_pairs
from sealstats.genetics.randomisation import check_permutations
from sealstats.genetics.variation import rarefaction_sizes

if TYPE_CHECKING:
    from haulout.results.reading import Results

log = logging.getLogger(__name__)

# Pairs of loci grow as the square of the loci, and Bonferroni's level soon passes out of reach.
MOST_LOCI_TO_CROSS = 50


@account.reading()
def genetics(
    source: "PathLike | Results | Genotypes",
    *,
    replicate: int | None = None,
    years: Sequence[int] | None = None,
    populations: Sequence[str] | None = None,
    without_loci: Sequence[str] = (),
    without_animals: Sequence[str] = (),
    rarefy: int | None = None,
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
    columns: account.Columns = None,
    ignore: account.Ignore = None,
    **reading: Any,
) -> GeneticsResult:
    """Analyse a genotype file, or the tissue samples of a simulation. `result.write(folder)` saves it.

    `permutations=0` skips the randomisation tests. `clusters` gives the values of K to try, such as
    range(1, 5); without it there is no clustering. `distances` is a file or a matrix in kilometres, and
    is by default a simulation's own. `rarefy` is the number of animals at which allelic richness
    is compared. Other keywords go to `sealstats.genetics.read_genotypes`.
    """
    if permutations:
        check_permutations(permutations)
    with account.reading(columns, ignore):
        sample = load_sample(source, replicate, years, **reading)
        sample = sample.select(populations, without_loci, without_animals)
        if isinstance(distances, str | os.PathLike):
            sample.origin["distances"] = str(distances)
            distances = read_distances(distances, sample.genotypes.populations)
    genotypes = sample.genotypes
    settings = sample.origin | {"permutations": permutations, "bootstraps": bootstraps, "seed": seed}
    settings["weighting"] = weighting
    if rarefy is not None:
        rarefaction_sizes(genotypes, rarefy)  # a bad size is named before the slow work
        settings["rarefy"] = rarefy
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
            result.logged.append(f"Differentiation is not set against distance. {error}")
            log.warning("%s", result.logged[-1])
    _describe(result, estimation)
    if permutations:
        with _warnings_kept(result.logged):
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


@contextmanager
def _warnings_kept(kept: list[str]) -> Iterator[None]:
    """The statistics log their doubts, and the report needs them too."""
    handler, loggers = BufferingHandler(1000), (log, logging.getLogger("sealstats.genetics"))
    handler.setLevel(logging.WARNING)
    for logger in loggers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
    kept += [record.getMessage() for record in handler.buffer]


def _describe(result: GeneticsResult, estimation: dict[str, Any]) -> None:
    genotypes, tables, rarefy = result.genotypes, result.tables, result.settings.get("rarefy")
    tables["by_locus"] = stats.diversity(genotypes, "locus").merge(result.f_statistics.by_locus)
    tables["by_population"] = stats.diversity(genotypes, "population", rarefy=rarefy)
    tables["diversity"] = stats.diversity(genotypes, rarefy=rarefy)
    tables["allele_frequencies"] = stats.allele_frequencies(genotypes)
    if len(genotypes.populations) > 1:
        tables["pairwise"] = stats.pairwise_fst(genotypes, **estimation)
        tables["pairwise_by_locus"] = stats.pairwise_fst(genotypes, **estimation, by_locus=True)
    if result.distance:
        tables["distance"] = result.distance.pairs
    if np.all(genotypes.haploid | (tables["by_locus"]["alleles"] < 2)):
        return
    result.duplicates = likely_duplicates(genotypes)
    tables["duplicates"] = result.duplicates.pairs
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
