"""Weir and Cockerham's (1984) F-statistics, and R_ST, by analysis of variance.

Each gene copy is a vector: 1 for the allele it carries and 0 for the others. Its variance is split into
three components: a among populations, b among animals within them, and c within animals. Then

    F_ST (theta) = a / (a + b + c)      F_IS = b / (b + c)      F_IT = (a + b) / (a + b + c)

and the estimate over loci sums each component before dividing. With the allele's size in place of the
vector, the same ratio is R_ST (Slatkin 1995, in the form of Rousset 1996). A haploid locus has no c, and
is kept out of the estimates over loci. Small negative estimates are sampling error about zero.

Components have the shape (3, sets, loci), where a set is a group of populations to compare.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sealstats.errors import InputError, unknown
from sealstats.formats.genotypes import Genotypes

Floats = NDArray[np.float64]
WEIGHTINGS = ("weir-cockerham", "genepop")
# FSTAT's rule: fewer loci give too few distinct resamples for an interval.
LEAST_LOCI_TO_BOOTSTRAP = 5


@dataclass(frozen=True)
class FStatistics:
    """Estimates over the diploid loci; NaN where the sample cannot give one.

    `intervals` maps fst, fis and fit to 95% limits from the bootstrap over loci. `haploid_fst` is over
    the haploid loci, such as mtDNA.
    """

    fst: float
    fis: float
    fit: float
    rst: float
    haploid_fst: float
    intervals: dict[str, tuple[float, float]]
    by_locus: pd.DataFrame


def ratio(top: NDArray, bottom: NDArray) -> Floats:
    """top / bottom, and NaN where the bottom is nothing."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=np.abs(bottom) > 1e-9)


def heterozygotes(genotypes: Genotypes) -> NDArray[np.int64]:
    """(populations, loci): the number of animals with two different alleles."""
    codes = genotypes.codes
    differ = (codes[:, :, :1] != codes[:, :, 1:]) & (codes[:, :, 1:] >= 0)
    return genotypes.tally(differ.astype(np.int32) - 1)[:, :, 0]


def components(genotypes: Genotypes, sets: NDArray, sizes: bool = False, weighted: bool = False) -> Floats:
    """`sets` is (sets, members) of populations' numbers. A component that cannot be estimated is NaN."""
    counts = genotypes.counts.astype(float)
    copies = counts.sum(axis=2)
    ploidy = np.where(genotypes.haploid, 1.0, 2.0)
    if sizes:
        size = genotypes.sizes - genotypes.sizes[:, :1]
        sums, squares = (counts * size).sum(axis=2, keepdims=True), (counts * size**2).sum(axis=2)
        loci, within = np.arange(len(size)), np.zeros_like(copies)
        for group, total in enumerate(within):
            codes = genotypes.codes[genotypes.population == group]
            gaps = size[loci, codes[:, :, 0]] - size[loci, codes[:, :, 1]]
            total += (gaps**2 / 2 * (codes[:, :, 1] >= 0)).sum(axis=0)
    else:
        sums, squares, within = counts, copies, heterozygotes(genotypes).astype(float)
    animals = (copies / ploidy)[sets]
    total, groups = animals.sum(axis=1), (animals > 0).sum(axis=1)
    explained = ((sums**2).sum(axis=2) / np.maximum(copies, 1))[sets].sum(axis=1)
    grand = (sums[sets].sum(axis=1) ** 2).sum(axis=2) / np.maximum(total * ploidy, 1)
    mean_square_within = ratio(within[sets].sum(axis=1), total)
    mean_square_animals = ratio((squares - within)[sets].sum(axis=1) - explained, total - groups)
    mean_square_groups = ratio(explained - grand, groups - 1)
    mean_size = ratio(total - ratio((animals**2).sum(axis=1), total), groups - 1)  # n_c
    parts = np.array(
        [
            (mean_square_groups - mean_square_animals) / (ploidy * mean_size),
            (mean_square_animals - mean_square_within) / ploidy,
            mean_square_within,
        ]
    )
    return parts * np.where(groups > 1, mean_size, total) if weighted else parts


def _terms(parts: Floats, statistic: str) -> Floats:
    """The top and bottom of a statistic at each locus; both 0 where it cannot be estimated."""
    a, b, c = parts
    top, bottom = {"fst": (a, a + b + c), "fis": (b, b + c), "fit": (a + b, a + b + c)}[statistic]
    return np.where(np.isfinite(bottom), [top, bottom], 0)


def estimate(parts: Floats, statistic: str, weights: NDArray) -> Floats:
    """Combine loci with `weights` of shape (loci,) or (loci, resamples)."""
    top, bottom = _terms(parts, statistic)
    return ratio(top @ weights, bottom @ weights)


def _by_locus(parts: Floats, statistic: str) -> Floats:
    return estimate(parts[..., None], statistic, np.ones(1))


def _resamples(loci: int, bootstraps: int, seed: int) -> Iterator[Floats]:
    """(loci, resamples): how often each locus is drawn, in blocks that fit in memory."""
    rng, step = np.random.default_rng(seed), max(1, 1_000_000 // loci)
    for done in range(0, bootstraps, step):
        count = min(step, bootstraps - done)
        if loci < 500:
            times = rng.multinomial(loci, np.full(loci, 1 / loci), count)
        else:  # the same distribution, and much the quicker with many loci
            times = np.array(
                [np.bincount(row, minlength=loci) for row in rng.integers(loci, size=(count, loci))]
            )
        yield times.T.astype(float)


def _intervals(
    parts: Floats, statistics: Sequence[str], genotypes: Genotypes, bootstraps: int, seed: int
) -> Floats:
    """(statistics, sets, 2): percentile limits from resampling the diploid loci that vary."""
    if bootstraps < 0:
        raise InputError(f"bootstraps is {bootstraps}. Give 0 or more.")
    varies = ~genotypes.haploid & np.array([len(labels) > 1 for labels in genotypes.labels])
    limits = np.full((len(statistics) * parts.shape[1], 2), np.nan)
    if bootstraps and (count := int(varies.sum())) >= LEAST_LOCI_TO_BOOTSTRAP:
        terms = np.concatenate([_terms(parts[:, :, varies], name) for name in statistics], axis=1)
        step = max(1, 5_000_000 // bootstraps)
        for start in range(0, len(limits), step):
            some = terms[:, start : start + step]
            draws = np.hstack([ratio(*(some @ times)) for times in _resamples(count, bootstraps, seed)])
            for index, values in enumerate(draws, start):
                if np.isfinite(values).mean() > 0.95:
                    limits[index] = np.quantile(values[np.isfinite(values)], [0.025, 0.975])
    return limits.reshape(len(statistics), parts.shape[1], 2)


def _is_weighted(weighting: str) -> bool:
    if weighting not in WEIGHTINGS:
        raise InputError(unknown("weighting", weighting, WEIGHTINGS))
    return weighting == "genepop"


def f_statistics(
    genotypes: Genotypes, *, bootstraps: int = 10_000, seed: int = 1, weighting: str = "weir-cockerham"
) -> FStatistics:
    """F-statistics among all populations.

    The "genepop" weighting counts a locus by the number of animals typed at it, as that program does.
    The two weightings agree when no genotype is missing.
    """
    everyone = np.arange(len(genotypes.populations))[None]
    parts = components(genotypes, everyone, weighted=_is_weighted(weighting))
    sized = components(genotypes, everyone, sizes=True, weighted=_is_weighted(weighting))
    diploid = ~genotypes.haploid
    names = ("fst", "fis", "fit")
    by_locus = pd.DataFrame({"locus": genotypes.loci} | {name: _by_locus(parts, name)[0] for name in names})
    by_locus["rst"] = _by_locus(sized, "fst")[0]
    by_locus.loc[genotypes.haploid, ["fis", "fit", "rst"]] = np.nan
    limits = dict(
        zip(names, _intervals(parts, names, genotypes, bootstraps, seed)[:, 0].tolist(), strict=True)
    )
    fst, fis, fit = (estimate(parts, name, diploid).item() for name in names)
    return FStatistics(
        fst,
        fis,
        fit,
        estimate(sized, "fst", diploid).item(),
        estimate(parts, "fst", genotypes.haploid).item(),
        {name: (low, high) for name, (low, high) in limits.items()},
        by_locus,
    )


def population_pairs(genotypes: Genotypes) -> tuple[NDArray[np.intp], pd.DataFrame]:
    """Each pair of populations, as (pairs, 2) numbers and as the columns `first` and `second`."""
    pairs = np.column_stack(np.triu_indices(len(genotypes.populations), 1))
    names = np.array(genotypes.populations, object)[pairs]
    return pairs, pd.DataFrame({"first": names[:, 0], "second": names[:, 1]})


def fst_matrix(genotypes: Genotypes) -> Floats:
    """(populations, populations): pairwise theta alone, for callers that need it many times."""
    count = len(genotypes.populations)
    first, second = np.triu_indices(count, 1)
    matrix = np.zeros((count, count))
    parts = components(genotypes, np.column_stack([first, second]))
    matrix[first, second] = matrix[second, first] = estimate(parts, "fst", ~genotypes.haploid)
    return matrix


def pairwise_fst(
    genotypes: Genotypes,
    *,
    bootstraps: int = 10_000,
    seed: int = 1,
    weighting: str = "weir-cockerham",
    by_locus: bool = False,
) -> pd.DataFrame:
    """A row a pair: fst with its 95% limits low and high, rst, and haploid_fst if a locus is haploid.

    With `by_locus`, a row for each pair and locus, with fst alone.
    """
    pairs, table = population_pairs(genotypes)
    parts = components(genotypes, pairs, weighted=_is_weighted(weighting))
    if by_locus:
        table = table.merge(pd.DataFrame({"locus": genotypes.loci}), how="cross")
        return table.assign(fst=_by_locus(parts, "fst").ravel())
    table["fst"] = estimate(parts, "fst", ~genotypes.haploid)
    table["low"], table["high"] = _intervals(parts, ["fst"], genotypes, bootstraps, seed)[0].T
    sized = components(genotypes, pairs, sizes=True, weighted=_is_weighted(weighting))
    table["rst"] = estimate(sized, "fst", ~genotypes.haploid)
    if genotypes.haploid.any():
        table["haploid_fst"] = estimate(parts, "fst", genotypes.haploid)
    return table
