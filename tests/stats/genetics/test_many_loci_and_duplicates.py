"""Duplicate samples, rarefaction, and the short cuts that thousands of SNPs need."""

import math
import tracemalloc

import numpy as np
import pytest

from sealstats import genetics
from sealstats.genetics.duplicates import likely_duplicates
from sealstats.genetics.island import island_sample


@pytest.mark.parametrize(("alleles", "mistyped"), [([10] * 14, 1), ([2] * 400, 6)])
def test_a_mistyped_duplicate_is_found_and_strangers_are_not(alleles, mistyped):
    sample = island_sample([150, 150], alleles, 0.05, seed=1)
    assert likely_duplicates(sample).detectable and likely_duplicates(sample).pairs.empty
    calls = sample.alleles.copy()
    calls[280] = calls[270, :, ::-1]
    calls[280, :mistyped], calls[280, -1] = 300, -1
    pairs = likely_duplicates(genetics.Genotypes.from_arrays(calls, sample.population)).pairs
    found = pairs[["first", "second", "loci", "mismatches"]].to_numpy().tolist()
    assert found == [["271", "281", len(alleles) - 1, mistyped]]


def test_full_sibs_are_not_duplicates():
    strangers = island_sample([60], [2] * 400, 0, seed=2).alleles
    rng, loci = np.random.default_rng(2), np.arange(400)
    pups = np.stack([strangers[parent, loci, rng.integers(2, size=(6, 400))] for parent in (0, 1)], axis=2)
    assert likely_duplicates(genetics.Genotypes.from_arrays(np.concatenate([strangers, pups]))).pairs.empty


def test_a_match_far_too_close_for_strangers_may_still_be_sibs():
    calls = island_sample([60], [20] * 16, 0, seed=1).alleles.copy()
    calls[1, :11] = calls[0, :11]  # 11 matches favour one animal over sibs by e^13, 5 mismatches sibs by e^18
    assert likely_duplicates(genetics.Genotypes.from_arrays(calls)).pairs.empty


def test_few_loci_cannot_show_a_duplicate():
    found = likely_duplicates(island_sample([40], [3, 3], 0, seed=1))
    assert not found.detectable and found.pairs.empty and found.identical > 0


def test_richness_at_a_chosen_size():
    calls = [[[1, 2]], [[1, 3]], [[1, 1]], [[4, 4]]]
    table = genetics.diversity(genetics.Genotypes.from_arrays(calls, "NNNW"), rarefy=2)
    # Four copies of six miss a lone allele with chance 1/3, and cannot miss one with four copies.
    assert table["richness"].tolist() == pytest.approx([1 + 2 * (2 / 3), math.nan], nan_ok=True)
    assert table["rarefied_to"].tolist() == [2, 0]


def test_two_alleles_have_exact_p_and_their_draws_agree():
    # Of the 105 pairings of four copies each of two alleles, 9, 72 and 24 have 0, 2 and 4 heterozygotes.
    sample = genetics.Genotypes.from_arrays([[[1, 1]], [[1, 1]], [[2, 2]], [[2, 2]]])
    table = genetics.hardy_weinberg(sample, permutations=20_000)[["p", "p_deficit", "p_excess"]].to_numpy()
    assert table[0] == pytest.approx([9 / 105, 9 / 105, 1])
    assert table[-1] == pytest.approx(table[0], abs=4 * math.sqrt(0.086 * 0.914 / 20_000))


def test_the_bootstrap_of_many_loci_has_the_width_of_the_delta_method():
    sample = island_sample([20, 20], [2] * 600, 0.1, seed=1)
    a, b, c = genetics.fstatistics.components(sample, np.array([[0, 1]]))[:, 0]
    found = genetics.f_statistics(sample, bootstraps=4000)
    error = np.sqrt(((a - found.fst * (a + b + c)) ** 2).sum()) / (a + b + c).sum()
    # The width between those quantiles of 4,000 draws has a standard error of 1.5%.
    assert np.diff(found.intervals["fst"]) == pytest.approx(3.92 * error, rel=0.06)


def test_memory_does_not_grow_with_loci_squared_or_with_resamples():
    sample = genetics.Genotypes.from_arrays(
        np.random.default_rng(1).integers(2, size=(12, 2000, 2)), "NS" * 6
    )
    genetics.hardy_weinberg(sample.select(loci=["Locus1"]), permutations=9)  # compile
    tracemalloc.start()
    genetics.relatedness(sample)
    genetics.f_statistics(sample, bootstraps=4000)
    genetics.hardy_weinberg(sample, permutations=2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6  # any one array of loci by alleles, resamples or shuffles would be 64 MB
