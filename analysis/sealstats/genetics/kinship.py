"""Queller and Goodnight's (1989) relatedness, and the paternal relatedness of maternal half-sibs.

For genotypes (a0, a1) and (b0, b1), with P the summed frequencies of those four alleles,

    R = sum [ (a0=b0) + (a0=b1) + (a1=b0) + (a1=b1) - P ] / sum [ 2 + (a0=a1) + (b0=b1) - P ]

over the loci typed in both. It is about 0 for unrelated animals, 0.25 for half-sibs and 0.5 for full sibs.

A pup's paternal allele is the one left when its mother's is set aside. Between two such alleles x and y
the same estimator is sum [ 2 (x=y) - P ] / sum [ 2 - P ]: 0 for unrelated fathers and 0.5 for one father.
Where pup and mother are the same heterozygote the paternal allele is in doubt, which draws the estimate
towards 0 (by about a tenth at loci of eight alleles) but leaves its test valid.

Amos et al. (2001) found that pups of one mother were less alike on the father's side than chance allows,
which is the evidence that females choose mates unlike their previous ones.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sealstats.formats.genotypes import Genotypes
from sealstats.genetics.fstatistics import Floats, ratio
from sealstats.genetics.randomisation import as_extreme, check_permutations
from sealstats.genetics.variation import dosages

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PaternalRelatedness:
    """`expected`, `low` and `high` are the mean and 95% range when pups are shuffled among mothers.

    `p_lower` is small if half-sibs' fathers are unusually unlike, and `p_higher` if they are alike, as
    with mate fidelity. `mismatches` counts the loci, left out, at which a pup has no allele of its mother.
    """

    relatedness: float
    expected: float
    low: float
    high: float
    p_lower: float
    p_higher: float
    mothers: int
    pairs: int
    mismatches: int


def _frequencies(dosage: NDArray, locus: NDArray[np.intp]) -> Floats:
    totals = dosage.sum(axis=0)
    return totals / np.bincount(locus, totals)[locus]


def _blocks(genotypes: Genotypes, rows: NDArray[np.intp]) -> Iterator[tuple[int, Floats]]:
    """The table of R among `rows`, a few hundred rows at a time, so that large samples fit in memory."""
    dosage, locus = dosages(genotypes)
    used, starts = np.unique(locus, return_index=True)
    carried, typed = dosage[rows].astype(float), genotypes.typed[rows][:, used].astype(float)
    chance = np.add.reduceat(carried * _frequencies(dosage, locus), starts, axis=1)
    # The first term is 1 for a heterozygote, 2 for a homozygote.
    own = np.add.reduceat(dosage[rows] ** 2, starts, axis=1) / 2 - chance
    for start in range(0, len(rows), 256):
        part = slice(start, start + 256)
        top = carried[part] @ carried.T - chance[part] @ typed.T - typed[part] @ chance.T
        yield start, ratio(top, own[part] @ typed.T + typed[part] @ own.T)


def relatedness(genotypes: Genotypes) -> Floats:
    """(animals, animals) of R, by the whole sample's frequencies; NaN where no shared locus varies."""
    return np.concatenate([block for _, block in _blocks(genotypes, np.arange(len(genotypes)))])


def mean_relatedness(genotypes: Genotypes) -> pd.DataFrame:
    """The mean and SD of R over the pairs within each population, by the whole sample's frequencies."""
    sums = np.zeros((len(genotypes.populations), 3))
    for group, total in enumerate(sums):
        for start, block in _blocks(genotypes, np.flatnonzero(genotypes.population == group)):
            values = block[np.triu(np.isfinite(block), start + 1)]
            total += np.array([len(values), values.sum(), values @ values])
    pairs, mean, square = sums[:, 0], *ratio(sums[:, 1:], sums[:, :1]).T
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    return pd.DataFrame(
        {"population": genotypes.populations, "pairs": pairs.astype(int), "mean": mean, "sd": spread}
    )


def related_pairs(genotypes: Genotypes, most: int = 1000) -> pd.DataFrame:
    """The pairs with the highest R, among animals typed at over half the diploid loci."""
    typed = genotypes.typed[:, ~genotypes.haploid]
    rows = np.flatnonzero(2 * typed.sum(axis=1) > typed.shape[1])
    best, least = np.empty((0, 3)), -np.inf
    for start, block in _blocks(genotypes, rows):
        one, two = np.nonzero(np.triu(block > least, start + 1))
        best = np.concatenate([best, np.column_stack([rows[one + start], rows[two], block[one, two]])])
        best = best[np.argsort(-best[:, 2], kind="stable")[:most]]
        least = best[-1, 2] if len(best) == most else least
    return pair_table(genotypes, *best[:, :2].astype(int).T).assign(relatedness=best[:, 2])


def pair_table(genotypes: Genotypes, one: NDArray[np.intp], two: NDArray[np.intp]) -> pd.DataFrame:
    """The ids and populations of pairs of animals, and the number of diploid loci typed in both."""
    typed = genotypes.typed & ~genotypes.haploid
    ids = np.array(genotypes.ids, object)
    groups = np.array(genotypes.populations, object)[genotypes.population]
    return pd.DataFrame(
        {
            "first": ids[one],
            "first_population": groups[one],
            "second": ids[two],
            "second_population": groups[two],
            "loci": np.array([(typed[a] & typed[b]).sum() for a, b in zip(one, two, strict=True)], int),
        }
    )


def paternal_relatedness(
    genotypes: Genotypes,
    *,
    cohorts: Sequence[object] | None = None,
    permutations: int = 10_000,
    seed: int = 1,
) -> PaternalRelatedness | None:
    """Compare the fathers of pups that share a mother; None if no typed mother has two typed pups.

    A mother is the animal of the sample whose id a pup names. Where pup and mother are the same
    heterozygote, either allele may be the father's, in proportion to its frequency. Pups are shuffled
    within populations and within `cohorts`, such as each animal's year of birth.
    """
    check_permutations(permutations)
    dosage, locus = dosages(genotypes)
    repeats = Counter(genotypes.ids)
    typed = dosage.sum(axis=1) > 0
    row_of = {
        name: row for row, name in enumerate(genotypes.ids) if name and repeats[name] == 1 and typed[row]
    }
    if doubtful := sorted({name for name in genotypes.mothers if name and repeats[name] > 1}):
        log.warning(
            "%s: mothers whose id is repeated are left out: %s.", genotypes.source, ", ".join(doubtful)
        )
    pups = [row for row, name in enumerate(genotypes.mothers) if row_of.get(name, row) != row and typed[row]]
    mothers = [row_of[genotypes.mothers[pup]] for pup in pups]
    families, strata = defaultdict(list), defaultdict(list)
    for index, (pup, mother) in enumerate(zip(pups, mothers, strict=True)):
        families[mother].append(index)
        strata[genotypes.population[pup], None if cohorts is None else cohorts[pup]].append(index)
    pairs = np.array([pair for family in families.values() for pair in combinations(family, 2)])
    if not len(pairs):
        return None

    frequency = _frequencies(dosage, locus)
    allele, weight, mismatches = _paternal_alleles(genotypes, pups, mothers, frequency, locus)
    paternal = np.zeros((len(pups), len(frequency)))
    np.add.at(paternal, (np.arange(len(pups))[:, None, None], allele), weight)
    known, chance = weight.sum(axis=2), (weight * frequency[allele]).sum(axis=2)
    # With these, each sum over loci is one dot product between the two pups of a pair.
    left, right = np.column_stack([chance, known]), np.column_stack([known, chance])
    rng, order = np.random.default_rng(seed), np.arange(len(pups))
    label = np.empty(len(pups))
    for number, members in enumerate(strata.values()):
        label[members] = number
    places = np.argsort(label, kind="stable")
    sums = np.empty((3, permutations + 1))
    for trial in range(permutations + 1):
        one, two = order[pairs].T
        sums[:, trial] = [
            np.vdot(a[one], b[two]) for a, b in ((paternal, paternal), (known, known), (left, right))
        ]
        order[places] = np.argsort(label + rng.random(len(pups)))
    values = ratio(2 * sums[0] - sums[2], 2 * sums[1] - sums[2])
    if np.isnan(values[0]):
        return None
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [0.025, 0.975]).tolist()
    return PaternalRelatedness(
        float(values[0]),
        float(values.mean()),
        low,
        high,
        float(as_extreme(-values).mean()),
        float(as_extreme(values).mean()),
        sum(len(family) > 1 for family in families.values()),
        len(pairs),
        mismatches,
    )


def _paternal_alleles(
    genotypes: Genotypes, pups: list[int], mothers: list[int], frequency: Floats, locus: NDArray[np.intp]
) -> tuple[NDArray[np.intp], Floats, int]:
    """(pups, loci, 2): each of the pup's alleles, and the chance that it is the father's."""
    used, starts = np.unique(locus, return_index=True)
    young, old = genotypes.codes[pups][:, used], genotypes.codes[mothers][:, used]
    both = (young[:, :, 0] >= 0) & (old[:, :, 0] >= 0)
    allele = np.maximum(young, 0) + starts[:, None]
    # One allele is the father's only if the mother could have given the other.
    maternal = (young[:, :, ::-1, None] == old[:, :, None, :]).sum(axis=3)
    weight = maternal * frequency[allele] * both[:, :, None]
    total = weight.sum(axis=2, keepdims=True)
    return allele, np.nan_to_num(ratio(weight, total)), int((both & (total[:, :, 0] == 0)).sum())
