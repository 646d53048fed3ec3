"""Variation within populations: alleles, allelic richness and heterozygosity.

He is Nei's (1978) unbiased gene diversity: the chance that two gene copies, drawn without replacement,
differ. Allelic richness is the number of alleles expected among as many copies as the smallest sample
has at that locus (El Mousadik and Petit 1996), or a chosen number, so that samples of unequal size can be
compared. Hs and Ht are Nei and Chesser's (1983) estimates within and over populations, which weight
them equally.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaln

from sealstats.errors import InputError
from sealstats.formats.genotypes import Genotypes
from sealstats.genetics.fstatistics import Floats, components, estimate, heterozygotes, ratio


def allele_counts(genotypes: Genotypes) -> NDArray[np.int64]:
    """(populations, loci): the number of different alleles."""
    return (genotypes.counts > 0).sum(axis=2)


def expected_heterozygosity(genotypes: Genotypes) -> Floats:
    """(populations, loci): unbiased He, which at a haploid locus is the haplotype diversity."""
    return _gene_diversity(genotypes.counts)


def _gene_diversity(counts: NDArray[np.int64]) -> Floats:
    copies = counts.sum(axis=-1)
    return ratio(copies**2 - (counts**2).sum(axis=-1), copies * (copies - 1))


def typed_animals(genotypes: Genotypes) -> NDArray[np.int64]:
    """(populations, loci): the number of animals with a whole genotype."""
    return genotypes.counts.sum(axis=2) // np.where(genotypes.haploid, 1, 2)


def rarefaction_sizes(genotypes: Genotypes, rarefy: int | None = None) -> NDArray[np.int64]:
    """(populations, loci): the animals to which richness is rarefied; 0 where it is not given.

    That is the fewest typed in any population, and at most `rarefy`. A smaller population takes no part.
    """
    sizes = np.bincount(genotypes.population)
    if rarefy is not None and not 1 <= rarefy <= sizes.max():
        raise InputError(
            f"--rarefy is {rarefy}. Give a number of animals from 1 to {sizes.max()}, the largest sample."
        )
    animals = typed_animals(genotypes) * (sizes >= (rarefy or 0))[:, None]
    fewest = np.where(animals > 0, animals, sizes.max()).min(axis=0)
    return np.minimum(fewest, rarefy or fewest) * (animals > 0)


def _richness(genotypes: Genotypes, rarefied: NDArray[np.int64]) -> Floats:
    counts = genotypes.counts
    copies = counts.sum(axis=2, keepdims=True)
    drawn = (rarefied * np.where(genotypes.haploid, 1, 2))[:, :, None]
    others = copies - counts
    enough = np.maximum(others, drawn)
    log_missed = (
        gammaln(enough + 1) - gammaln(enough - drawn + 1) - gammaln(copies + 1) + gammaln(copies - drawn + 1)
    )
    found = np.where(others < drawn, 1, -np.expm1(log_missed))
    return np.where(rarefied > 0, (found * (counts > 0)).sum(axis=2), np.nan)


def _mean(values: NDArray, axis: int) -> Floats:
    """The mean of the values that are known."""
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis))


def diversity(genotypes: Genotypes, by: str = "both", *, rarefy: int | None = None) -> pd.DataFrame:
    """Alleles, richness, Ho, He and F_IS, by "population", by "locus" or by "both".

    A population's row averages the diploid loci. A locus's row pools the populations, and adds
    mean_ho, hs and ht, which weight them equally. `rarefy` is the number of animals at which richness is
    compared; by default, the smallest sample.
    """
    if by == "locus":
        return _by_locus(genotypes)
    if by not in ("population", "both"):
        raise ValueError(f"by is '{by}'. Choose from: population, locus, both.")
    animals = typed_animals(genotypes)
    groups, loci = animals.shape
    rarefied = rarefaction_sizes(genotypes, rarefy)
    parts = components(genotypes, np.arange(groups)[:, None])
    columns = {
        "alleles": allele_counts(genotypes),
        "richness": _richness(genotypes, rarefied),
        "ho": ratio(heterozygotes(genotypes), animals * ~genotypes.haploid),
        "he": expected_heterozygosity(genotypes),
    }
    if by == "population":
        typed = (animals > 0) & ~genotypes.haploid
        return pd.DataFrame(
            {"population": genotypes.populations, "animals": np.bincount(genotypes.population)}
            | {name: _mean(np.where(typed, values, np.nan), 1) for name, values in columns.items()}
            | {"fis": estimate(parts, "fis", ~genotypes.haploid)}
        )
    fis = ratio(parts[1], (parts[1] + parts[2]) * ~genotypes.haploid)
    return pd.DataFrame(
        {"population": np.repeat(genotypes.populations, loci), "locus": np.tile(genotypes.loci, groups)}
        | {
            name: values.ravel()
            for name, values in ({"typed": animals} | columns | {"fis": fis, "rarefied_to": rarefied}).items()
        }
    )


def _by_locus(genotypes: Genotypes) -> pd.DataFrame:
    counts, animals, mixed = genotypes.counts, typed_animals(genotypes), heterozygotes(genotypes)
    diploids = animals * ~genotypes.haploid
    shares = ratio(counts, counts.sum(axis=2, keepdims=True))
    harmonic = ratio(np.ones(1), _mean(ratio(np.ones(1), animals), 0))
    groups = (animals > 0).sum(axis=0)
    ho = _mean(ratio(mixed, diploids), 0)
    hs = ratio(harmonic, harmonic - 1) * (1 - _mean((shares**2).sum(axis=2), 0) - ho / (2 * harmonic))
    ht = 1 - (_mean(shares, 0) ** 2).sum(axis=1) + (hs - ho / 2) / (harmonic * groups)
    return pd.DataFrame(
        {
            "locus": genotypes.loci,
            "typed": animals.sum(axis=0),
            "alleles": [len(labels) for labels in genotypes.labels],
            "ho": ratio(mixed.sum(axis=0), diploids.sum(axis=0)),
            "he": _gene_diversity(counts.sum(axis=0)),
            "mean_ho": ho,
            "hs": hs,
            "ht": ht,
        }
    )


def allele_frequencies(genotypes: Genotypes) -> pd.DataFrame:
    """A row for each population, locus and allele, with its count and frequency."""
    alleles = [genotypes.written(locus) for locus in range(len(genotypes.loci))]
    rows = [
        (name, locus, allele, count, count / total)
        for name, counts in zip(genotypes.populations, genotypes.counts.tolist(), strict=True)
        for locus, labels, row in zip(genotypes.loci, alleles, counts, strict=True)
        if (total := sum(row))
        for allele, count in zip(labels, row, strict=False)
    ]
    return pd.DataFrame(rows, columns=["population", "locus", "allele", "count", "frequency"])


def dosages(genotypes: Genotypes) -> tuple[NDArray[np.uint8], NDArray[np.intp]]:
    """(animals, alleles): copies of each allele of the diploid loci; and the locus of each allele."""
    sizes = np.array([len(labels) for labels in genotypes.labels]) * ~genotypes.haploid
    starts = np.cumsum(sizes) - sizes
    table = np.zeros((len(genotypes), sizes.sum()), np.uint8)
    for row, codes, typed in zip(table, genotypes.codes, genotypes.typed & ~genotypes.haploid, strict=True):
        for copy in (0, 1):
            row[starts[typed] + codes[typed, copy]] += 1
    return table, np.repeat(np.arange(len(sizes)), sizes)
