"""Pairs of samples that are likely to be one animal.

Two samples of one animal match at a locus unless one is mistyped. Two unrelated animals match with the
probability of identity, PI, and two full sibs with 1/4 + (sum of p^2) / 2 + PI / 4. Multiplying over the
loci typed in both gives the likelihood of one animal against each of those. A pair is listed if one animal
is likelier than sibs, and likelier than strangers by ten times the number of pairs that were compared.

PI is taken as the greater of its Hardy-Weinberg value and the share of pairs within populations that do
match, so that inbred or distinct populations do not pass for duplicates.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sealstats.formats.genotypes import Genotypes
from sealstats.genetics.fstatistics import Floats, ratio
from sealstats.genetics.kinship import pair_table

# The chance that two samples of one animal differ at a locus.
MISTYPED = 0.02
MOST_PAIRS = 10_000


@dataclass(frozen=True)
class Duplicates:
    """`pairs` gives the loci compared and the mismatches, the closest pair first.

    Where the loci are too few for even a perfect match to stand out, `detectable` is false.
    `identical` counts the animals whose every call repeats an earlier animal's.
    """

    pairs: pd.DataFrame
    detectable: bool
    identical: int


def likely_duplicates(genotypes: Genotypes) -> Duplicates:
    typed = genotypes.typed & ~genotypes.haploid
    kind, locus = _kinds(genotypes, typed)
    strangers, sibs = (_weights(chance) for chance in _match_chances(genotypes, kind, locus))
    needed = math.log(10 * max(math.comb(len(genotypes), 2), 1))
    has = np.zeros((len(genotypes), len(locus) + 1), np.float32)
    np.put_along_axis(has, kind, 1, axis=1)
    has, both = has[:, :-1], typed.astype(np.float32)

    def evidence(rows: slice, weights: NDArray[np.float32]) -> NDArray[np.float32]:
        match, mismatch = weights
        return (has[rows] * (match - mismatch)[locus]) @ has.T + (both[rows] * mismatch) @ both.T

    found: NDArray = np.empty((0, 2), np.intp)
    for start in range(0, len(genotypes), 256):
        rows = slice(start, start + 256)
        likely = (evidence(rows, strangers) > needed) & (evidence(rows, sibs) > 0)
        found = np.concatenate([found, np.argwhere(np.triu(likely, start + 1)) + [start, 0]])[:MOST_PAIRS]
    pairs = pair_table(genotypes, *found.T)
    pairs["mismatches"] = np.array(
        [(typed[a] & typed[b] & (kind[a] != kind[b])).sum() for a, b in found], int
    )
    called = kind[typed.any(axis=1)]
    return Duplicates(
        pairs.sort_values("mismatches", kind="stable", ignore_index=True),
        bool(strangers[0].sum() > needed),
        len(called) - len({row.tobytes() for row in called}),
    )


def _kinds(genotypes: Genotypes, typed: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """(animals, loci): a number for each genotype of each locus, or -1; and the locus of each number."""
    kind, sizes, start = np.full(typed.shape, -1, np.intp), [], 0
    for locus, rows in enumerate(typed.T):
        low, high = np.sort(genotypes.codes[rows, locus]).T.astype(np.int64)
        seen, index = np.unique(low << 32 | high, return_inverse=True)
        kind[rows, locus] = start + index
        sizes.append(len(seen))
        start += len(seen)
    return kind, np.repeat(np.arange(len(sizes)), sizes)


def _match_chances(genotypes: Genotypes, kind: NDArray[np.intp], locus: NDArray[np.intp]) -> list[Floats]:
    """At each locus, the chances that strangers match, and that full sibs do."""
    counts = genotypes.counts.sum(axis=0)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    same_allele = (shares**2).sum(axis=1)
    matching, compared = np.zeros((2, len(counts)))
    for group in range(len(genotypes.populations)):
        own = kind[genotypes.population == group]
        alike, animals = np.bincount(own[own >= 0], minlength=len(locus)), (own >= 0).sum(axis=0)
        matching += np.bincount(locus, alike * (alike - 1), len(counts))
        compared += animals * (animals - 1)
    identity = np.fmax(2 * same_allele**2 - (shares**4).sum(axis=1), ratio(matching, compared))
    identity[genotypes.haploid | (same_allele == 0)] = 1
    return [identity, 0.25 + np.maximum(same_allele, identity) / 2 + identity / 4]


def _weights(chance: Floats) -> NDArray[np.float32]:
    """(2, loci): the log-likelihood ratios of a match and of a mismatch."""
    chance = np.minimum(chance, 1 - MISTYPED)
    return np.log([(1 - MISTYPED) / chance, MISTYPED / (1 - chance)]).astype(np.float32)
