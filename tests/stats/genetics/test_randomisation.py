"""Randomisation tests: exact on small cases, uniform under the null, and able to reject."""

from collections import Counter
from itertools import combinations, permutations
from math import factorial, prod

import numpy as np
import pytest
from scipy import stats

from sealstats import genetics
from sealstats.genetics import Genotypes, draws
from sealstats.genetics.island import island_sample

SHUFFLES = 20_000


def near(p, shuffles=SHUFFLES):
    return pytest.approx(p, abs=4 * (p * (1 - p) / shuffles) ** 0.5 + 1e-4)


def assert_uniform(p):
    """Also that 5% of tests reject at 5%, which the whole distribution's fit would hardly show."""
    p = np.asarray(p)
    assert stats.kstest(p, "uniform").pvalue > 0.001
    assert stats.binomtest(int((p <= 0.05).sum()), len(p), 0.05).pvalue > 0.001


def test_the_generator_is_numpys_and_its_gammas_are_gammas():
    state = draws.stream(7, 1)
    numpys = np.random.SFC64(np.random.SeedSequence(7, spawn_key=(1,)))
    assert [draws.bits(state) for _ in range(5)] == numpys.random_raw(5).tolist()
    for shape in (0.2, 1.0, 30.0):
        values = [draws.gamma(state, shape) for _ in range(10_000)]
        assert stats.kstest(values, stats.gamma(shape).cdf).pvalue > 0.001


def test_hardy_weinberg_matches_levenes_exact_distribution():
    sample = Genotypes.from_arrays([[[1, 1]]] * 5 + [[[1, 2]]] * 3 + [[[2, 2]]] * 4)
    weight = {h: 2**h / prod(map(factorial, (h, (13 - h) // 2, (11 - h) // 2))) for h in range(1, 12, 2)}
    chance = {h: w / sum(weight.values()) for h, w in weight.items()}
    row = genetics.hardy_weinberg(sample, permutations=SHUFFLES).iloc[0]
    assert row["p"] == near(sum(c for c in chance.values() if c <= chance[3]))
    assert row["p_deficit"] == near(chance[1] + chance[3])
    assert row["p_excess"] == near(1 - chance[1])


def g_statistic(table):
    table = np.array(table)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    return stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic


def test_g_test_matches_every_way_of_dividing_the_animals():
    alleles = island_sample([4, 5], [4, 3], 0.15, seed=2).alleles
    alleles[0, 1] = -1
    sample = Genotypes.from_arrays(alleles, "aaaabbbbb")
    every = [
        sum(map(g_statistic, Genotypes.from_arrays(alleles, np.isin(range(9), first)).counts.swapaxes(0, 1)))
        for first in combinations(range(9), 4)
    ]
    row = genetics.g_tests(sample, permutations=SHUFFLES).iloc[0]
    assert row["g"] == pytest.approx(every[0])
    assert row["p"] == near(np.mean(np.array(every) >= every[0] - 1e-9))


def test_disequilibrium_matches_every_way_of_matching_the_genotypes():
    one, two = [(1, 1)] * 3 + [(1, 2)] * 2 + [(2, 2)] * 2, [(3, 4)] * 3 + [(4, 4)] * 3 + [(3, 3)]
    every = [
        sum(n * np.log(n) for n in Counter(zip(one, o, strict=True)).values()) for o in permutations(two)
    ]
    exact = np.mean(np.array(every) >= every[0] - 1e-9)
    sample = Genotypes.from_arrays(list(zip(one, two, strict=True)))
    found = [genetics.disequilibrium(sample, seed=seed)["p"][0] for seed in range(25)]
    assert np.mean(found) == pytest.approx(exact, rel=4 * 0.1 / 25**0.5)  # each has a CV of a tenth


def test_hardy_weinberg_is_uniform_under_the_null():
    tests = genetics.hardy_weinberg(island_sample([60] * 25, [8] * 20, 0, seed=1), permutations=499).dropna()
    assert_uniform(tests["p"])
    # Heterozygotes are few enough to tie often, which makes their tests cautious and never rash.
    for side in ("p_deficit", "p_excess"):
        assert stats.kstest(tests[side], "uniform", alternative="greater").pvalue > 0.001
    assert tests["p_adjusted"].tolist() == (500 * tests["p"]).clip(upper=1).tolist()


def test_disequilibrium_is_uniform_under_the_null_even_with_inbreeding():
    alleles = island_sample([60] * 400, [5] * 2, 0, seed=1).alleles
    selfed = np.random.default_rng(1).random(alleles.shape[:2]) < 0.3
    alleles[selfed, 1] = alleles[selfed, 0]
    sample = Genotypes.from_arrays(alleles, np.repeat(range(400), 60))
    assert_uniform(genetics.disequilibrium(sample, permutations=499).dropna()["p"])


def test_g_test_is_uniform_under_the_null_with_unequal_samples_and_gaps():
    found = []
    for seed in range(400):
        sample = island_sample([12, 40], [6] * 5, 0, seed)
        sample.alleles[np.random.default_rng(seed).random((52, 5)) < 0.1] = -1
        found.append(genetics.g_tests(sample, permutations=199, seed=seed)["p"][0])
    assert_uniform(found)


def test_each_test_rejects_what_it_should():
    apart = island_sample([60, 60], [6] * 5, 0.3, seed=1)
    mixed = Genotypes.from_arrays(apart.alleles)
    linked = Genotypes.from_arrays(apart.alleles[:, [0, 0]], apart.population)
    assert genetics.g_tests(apart, permutations=999)["p"][0] == 0.001
    assert genetics.hardy_weinberg(mixed, permutations=999)["p_deficit"].iloc[-1] == 0.001
    assert genetics.disequilibrium(linked, permutations=999)["p"].tolist() == [0.001] * 3


def test_a_fixed_locus_is_not_tested_and_does_not_count_for_bonferroni():
    alleles = island_sample([30], [5, 5, 1], 0, seed=1).alleles
    tests = genetics.hardy_weinberg(Genotypes.from_arrays(alleles), permutations=999)[:3]
    assert tests["p"].isna().tolist() == [False, False, True]
    assert tests["p_adjusted"][:2].tolist() == (2 * tests["p"][:2]).clip(upper=1).tolist()
