"""Randomisation tests of Hardy-Weinberg proportions, genotypic disequilibrium and differentiation.

Each shuffles what the null hypothesis says is exchangeable, and asks how often the shuffled statistic
is as extreme as the observed one. The observed arrangement counts as one of the shuffles, so p is never
0 and the test never rejects too often (Phipson and Smyth 2010). `p_adjusted` is Bonferroni's: p times
the number of tests of that kind that could be made. A test that cannot be made, as at a fixed locus, is
NaN. Rows whose population or locus is None sum the statistic over all of them.
"""

import logging
from collections.abc import Callable
from itertools import combinations, product

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from sealstats.errors import InputError
from sealstats.formats.genotypes import Genotypes
from sealstats.genetics.fstatistics import Floats, population_pairs
from sealstats.genetics.variation import dosages

log = logging.getLogger(__name__)

Advance = Callable[[int], None]
MOST_PERMUTATIONS = 10_000_000
# A disequilibrium test stops at this many extreme shuffles, when p is known to within a tenth of itself.
_ENOUGH = 100


def check_permutations(permutations: int) -> None:
    if not 1 <= permutations <= MOST_PERMUTATIONS:
        raise InputError(f"permutations is {permutations}. Give a number from 1 to {MOST_PERMUTATIONS:,}.")


def as_extreme(values: Floats) -> NDArray[np.bool_]:
    """Which values reach the first, allowing for sums that were rounded in another order."""
    return values >= values[0] - 1e-11 * max(1.0, abs(values[0]))


def _adjust(
    table: pd.DataFrame,
    kinds: list[str],
    columns: list[str],
    permutations: int,
    name: str,
    exact: NDArray[np.bool_] | None = None,
) -> None:
    """Add Bonferroni's columns. The rows marked `exact` are not limited by the number of shuffles."""
    family = sum((table[kind].isna() * 2**i for i, kind in enumerate(kinds)), pd.Series(0, table.index))
    made = table[columns[0]].notna()
    tests = made.groupby(family).transform("sum")
    for column in columns:
        table[f"{column}_adjusted"] = (table[column] * tests).clip(upper=1).astype(float)
    shuffled = tests[made if exact is None else made & ~exact]
    if len(shuffled) and shuffled.max() > 0.05 * (permutations + 1):
        log.warning(
            "With %d permutations, none of %d shuffling tests of %s can pass Bonferroni's 5%% level. "
            "Use --permutations %d or more.",
            *(permutations, (shuffled == shuffled.max()).sum(), name, 20 * shuffled.max()),
        )


def _xlogx(most: int) -> Floats:
    counts = np.arange(most + 2.0)
    return xlogy(counts, counts)


def hardy_weinberg(
    genotypes: Genotypes, *, permutations: int = 10_000, seed: int = 1, advance: Advance | None = None
) -> pd.DataFrame:
    """Shuffle alleles among the animals of each population, at each diploid locus.

    `p` is the exact probability test, against any departure (Guo and Thompson 1992). `p_deficit` and
    `p_excess` are one-sided, on the number of heterozygotes; at one locus that is FSTAT's test of F_IS.
    With two alleles in a population every pairing is counted, so those three have no sampling error.
    `advance` is called once a diploid locus.
    """
    from sealstats.genetics import draws, shuffles

    check_permutations(permutations)
    logs = np.log(np.arange(1.0, len(genotypes) + 3))
    members = [genotypes.population == group for group in range(len(genotypes.populations))]
    # The last place on each axis is for the test over all populations, or over all loci.
    loci = np.flatnonzero(~genotypes.haploid).tolist()
    p = np.full((len(members) + 1, len(loci) + 1, 3), np.nan)
    exact = np.zeros(p.shape[:2], bool)
    over_loci = np.zeros((len(members), 2, permutations + 1))
    for place, locus in enumerate(loci):
        over_populations = np.zeros(over_loci.shape[1:])
        for group, animals in enumerate(members):
            counts = genotypes.counts[group, locus]
            # Pairing can vary only if at least two copies are not of the commonest allele.
            if counts.sum() - counts.max() < 2 or counts.max() < 2:
                continue
            codes, trials = genotypes.codes[animals, locus], np.empty_like(over_populations)
            state = draws.stream(seed, 1, group, locus)
            if np.count_nonzero(counts) == 2:
                mixed = int((codes[:, 0] != codes[:, 1]).sum())
                p[group, place], exact[group, place] = _two_alleles(counts, mixed, state, trials), True
            else:
                table = np.zeros((len(counts), len(counts)), np.int64)
                shuffles.pair_alleles(codes[codes >= 0].astype(np.int64), table, logs, state, trials)
                p[group, place] = _tails(trials)
            over_loci[group] += trials
            over_populations += trials
        p[-1, place] = _tails(over_populations)
        if advance:
            advance(1)
    p[:, -1] = [_tails(trials) for trials in (*over_loci, over_loci.sum(axis=0))]
    tests = ["p", "p_deficit", "p_excess"]
    names = product([*genotypes.populations, None], [*(genotypes.loci[locus] for locus in loci), None])
    frame = pd.DataFrame(names, columns=["population", "locus"])
    frame[tests] = p.reshape(-1, 3)
    _adjust(frame, ["population", "locus"], tests, permutations, "Hardy-Weinberg proportions", exact.ravel())
    return frame


def _tails(trials: Floats) -> list[float]:
    """p of the probability test, of a deficit of heterozygotes and of an excess."""
    if not trials[:, 0].any() and not trials.any():
        return [np.nan] * 3
    return [np.count_nonzero(as_extreme(side)) / len(side) for side in (trials[1], -trials[0], trials[0])]


def _two_alleles(counts: NDArray[np.int64], observed: int, state: NDArray, trials: Floats) -> list[float]:
    """`_tails` from the distribution of the number of heterozygotes, from which `trials` are also drawn."""
    from sealstats.genetics.shuffles import draw_pairings

    rare, common = np.sort(counts)[-2:]
    mixed = np.arange(rare % 2, rare + 1, 2)
    surprise = gammaln(np.array([mixed, (rare - mixed) / 2, (common - mixed) / 2]) + 1).sum(axis=0)
    surprise -= mixed * np.log(2)
    chance = np.exp(surprise.min() - surprise)
    chance /= chance.sum()
    cumulative, statistics = chance.cumsum(), np.array([mixed, surprise])
    cumulative[-1] = 1
    trials[:, 0] = statistics[:, observed // 2]
    draw_pairings(cumulative, statistics, state, trials)
    tails = (surprise >= trials[1, 0] - 1e-9, mixed <= observed, mixed >= observed)
    return [min(1, chance[tail].sum()) for tail in tails]


def disequilibrium(
    genotypes: Genotypes, *, permutations: int = 10_000, seed: int = 1, advance: Advance | None = None
) -> pd.DataFrame:
    """Shuffle the genotypes at one locus against those at another, within populations, and compare G.

    Genotypes stay whole, so the test does not assume Hardy-Weinberg proportions. A test stops early once
    100 shuffles have been as extreme as the data, which leaves p exact (Besag and Clifford 1991).
    `advance` is called once a pair of diploid loci.
    """
    from sealstats.genetics import draws

    check_permutations(permutations)
    codes = np.sort(genotypes.codes, axis=2).astype(np.int64)
    kinds = codes[:, :, 0] * genotypes.counts.shape[2] + codes[:, :, 1]
    members = [np.flatnonzero(genotypes.population == group) for group in range(len(genotypes.populations))]
    xlogx = _xlogx(len(genotypes))
    rows: list[tuple[str | None, str, str, float]] = []
    for one, two in combinations(np.flatnonzero(~genotypes.haploid).tolist(), 2):
        both = genotypes.typed[:, one] & genotypes.typed[:, two]
        pair, strata = (genotypes.loci[one], genotypes.loci[two]), []
        for group, animals in enumerate(members):
            found = [np.unique(kinds[animals[both[animals]], i], return_inverse=True) for i in (one, two)]
            p = np.nan
            if all(1 < len(seen) < len(index) for seen, index in found):
                strata.append(np.array([found[0][1] * len(found[1][0]), found[1][1]], np.int64))
                p = _crossed(strata[-1:], xlogx, permutations, draws.stream(seed, 2, one, two, group))
            rows.append((genotypes.populations[group], *pair, p))
        if len(members) > 1:
            p = _crossed(strata, xlogx, permutations, draws.stream(seed, 3, one, two)) if strata else np.nan
        rows.append((None, *pair, p))
        if advance:
            advance(1)
    frame = pd.DataFrame(rows, columns=["population", "first", "second", "p"])
    _adjust(frame, ["population"], ["p"], permutations, "disequilibrium")
    return frame


def _crossed(strata: list[NDArray[np.int64]], xlogx: Floats, permutations: int, state: NDArray) -> float:
    from sealstats.genetics.shuffles import cross_loci

    one, two = np.concatenate(strata, axis=1)
    ends = np.cumsum([stratum.shape[1] for stratum in strata], dtype=np.int64)
    table = np.zeros(one.max() + two.max() + 1, np.int64)
    done = extreme = 0
    while done < permutations:
        trials = np.empty(1 + min(permutations - done, max(2 * _ENOUGH, done // 2)))
        cross_loci(one, two.copy(), ends, table, xlogx, state, trials)
        hits = np.flatnonzero(as_extreme(trials)[1:])
        if extreme + len(hits) >= _ENOUGH:
            return _ENOUGH / (done + hits[_ENOUGH - extreme - 1] + 1)
        done, extreme = done + len(trials) - 1, extreme + len(hits)
    return (extreme + 1) / (permutations + 1)


def g_tests(
    genotypes: Genotypes, *, permutations: int = 10_000, seed: int = 1, advance: Advance | None = None
) -> pd.DataFrame:
    """The multilocus G-test of each pair of populations (Goudet et al. 1996).

    G = 2 sum n log(n / expected) over each diploid locus's table of alleles by population. Whole animals
    are shuffled between the two, so the test does not assume random mating; an animal with some loci
    missing takes part with those it has. `advance` is called once a pair.
    """
    from sealstats.genetics import draws, shuffles

    check_permutations(permutations)
    alleles, _ = dosages(genotypes)
    typed = genotypes.typed[:, ~genotypes.haploid]
    dosage = np.column_stack([alleles, 2 * typed]).astype(np.uint8)
    sign = np.concatenate([np.ones(alleles.shape[1]), -np.ones(typed.shape[1])])
    groups = np.where(typed.any(axis=1), genotypes.population, -1)
    xlogx = _xlogx(2 * len(genotypes))
    pairs, frame = population_pairs(genotypes)
    results = np.full((len(pairs), 2), np.nan)
    for result, pair in zip(results, pairs.tolist(), strict=True):
        small, large = sorted((np.flatnonzero(groups == group) for group in pair), key=len)
        shared = (genotypes.counts[pair].sum(axis=2) > 0).all(axis=0) & ~genotypes.haploid
        if (shared & ((genotypes.counts[pair].sum(axis=0) > 0).sum(axis=1) > 1)).any():
            both = dosage[np.concatenate([small, large])]
            sums = np.tile(both.sum(axis=0, dtype=np.int32), (2, 1))
            order, trials = np.arange(len(both), dtype=np.int64), np.empty(permutations + 1)
            state = draws.stream(seed, 4, *pair)
            shuffles.swap_animals(both, len(small), sign, order, sums, xlogx, state, trials)
            result[:] = 2 * (trials[0] - sign @ xlogx[sums[1]]), as_extreme(trials).mean()
        if advance:
            advance(1)
    frame["g"], frame["p"] = results.T
    _adjust(frame, [], ["p"], permutations, "differentiation")
    return frame
