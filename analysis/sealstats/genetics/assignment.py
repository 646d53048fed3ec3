"""Assign each animal to the population in which its genotype is likeliest (Paetkau et al. 1995).

The likelihood is the product over diploid loci of p^2 or 2pq. The animal is first taken out of its own
population's counts, since it would otherwise vouch for itself. An allele not seen in a population gets a
small frequency there. Where a population has no genotypes at a locus, those of all the other animals
stand in, so that a gap counts neither for it nor against it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sealstats.errors import InputError
from sealstats.formats.genotypes import Genotypes
from sealstats.genetics.fstatistics import Floats, ratio


@dataclass(frozen=True)
class Assignment:
    """`shares` is (animals, populations): 1 for the likeliest, split in a tie, and 0 with no genotypes."""

    genotypes: Genotypes
    log_likelihood: Floats
    shares: Floats

    @property
    def counts(self) -> Floats:
        """(sampled in, assigned to): numbers of animals."""
        return np.eye(self.shares.shape[1])[self.genotypes.population].T @ self.shares

    @property
    def self_assignment(self) -> float:
        """The share of the typed animals that are assigned to where they were sampled."""
        counts = self.counts
        return ratio(counts.trace(), counts.sum()).item()

    @property
    def chance(self) -> float:
        """The self-assignment expected if assignment had nothing to do with origin."""
        counts = self.counts
        return ratio(counts.sum(axis=0) @ counts.sum(axis=1), counts.sum() ** 2).item()

    def table(self) -> pd.DataFrame:
        """A row for each origin and destination, with the animals and their proportion of the origin."""
        names, counts = self.genotypes.populations, self.counts
        return pd.DataFrame(
            {
                "population": np.repeat(names, len(names)),
                "assigned": np.tile(names, len(names)),
                "animals": counts.ravel(),
                "proportion": ratio(counts, counts.sum(axis=1, keepdims=True)).ravel(),
            }
        )

    def animals(self) -> pd.DataFrame:
        """A row an animal. `score` is the likeliest population's share of the summed likelihoods."""
        names = np.array(self.genotypes.populations, object)
        relative = np.exp(self.log_likelihood - self.log_likelihood.max(axis=1, keepdims=True))
        typed = self.shares.any(axis=1)
        return pd.DataFrame(
            {
                "id": self.genotypes.ids,
                "population": names[self.genotypes.population],
                "assigned": [" or ".join(names[row > 0]) for row in self.shares],
                "score": np.where(typed, 1 / relative.sum(axis=1), np.nan),
            }
        )


def assign(genotypes: Genotypes, *, unseen: float = 0.01) -> Assignment:
    """Leave-one-out assignment; `unseen` is the frequency of an allele that a population lacks."""
    if not 0 < unseen < 1:
        raise InputError(f"the frequency of an unseen allele is {unseen}. Give a number between 0 and 1.")
    typed = genotypes.typed & ~genotypes.haploid
    step = max(1, 500_000 // genotypes.counts[:, :, 0].size)
    blocks = [slice(start, start + step) for start in range(0, len(genotypes), step)]
    log_likelihood = np.concatenate(
        [(np.log(_chances(genotypes, rows, unseen)) * typed[rows]).sum(axis=2).T for rows in blocks]
    )
    best = log_likelihood >= log_likelihood.max(axis=1, keepdims=True) - 1e-9
    shares = best / best.sum(axis=1, keepdims=True) * typed.any(axis=1, keepdims=True)
    return Assignment(genotypes, log_likelihood, shares)


def _chances(genotypes: Genotypes, rows: slice, unseen: float) -> Floats:
    """(populations, animals, loci): the chance of the genotypes of the animals in `rows`."""
    codes, counts = genotypes.codes[rows], genotypes.counts
    loci = np.arange(len(genotypes.loci))
    homozygous = codes[:, :, 0] == codes[:, :, 1]
    own = (np.arange(len(counts))[:, None] == genotypes.population[rows])[:, :, None]
    copies = counts.sum(axis=2)[:, None, :] - 2 * own

    def frequency(allele: NDArray[np.int32]) -> Floats:
        seen = counts[:, loci, allele] - own * (1 + homozygous)
        share = seen / np.maximum(copies, 1)
        if (copies <= 0).any():
            share = np.where(copies > 0, share, seen.sum(axis=0) / np.maximum(copies.sum(axis=0), 1))
        return np.where(share > 0, share, unseen)

    return frequency(codes[:, :, 0]) * frequency(codes[:, :, 1]) * (2 - homozygous)
