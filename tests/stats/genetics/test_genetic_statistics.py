"""Each estimator against a plain version of its published formula, or against theory."""

from collections import Counter
from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

from sealstats import genetics
from sealstats.errors import InputError
from sealstats.formats.distances import read_distances
from sealstats.genetics import Genotypes
from sealstats.genetics.island import island_sample
from sealstats.genetics.kinship import mean_relatedness, related_pairs


@pytest.fixture(scope="module")
def sample():
    whole = island_sample([9, 14, 11], [4, 6, 3, 5, 7], 0.1, seed=1)
    gaps = np.random.default_rng(2).random(whole.alleles.shape) < 0.05
    return Genotypes.from_arrays(np.where(gaps, -1, whole.alleles), whole.population)


def calls(sample, group, locus):
    return sample.alleles[(sample.population == group) & sample.typed[:, locus], locus]


def weir_cockerham(groups):
    """Equations 2 to 4 of the 1984 paper, summed over alleles."""
    r, n = len(groups), np.array([len(group) for group in groups])
    mean, total = n.mean(), np.zeros(3)
    nc = (r * mean - (n**2).sum() / (r * mean)) / (r - 1)
    for allele in np.unique(np.concatenate(groups)):
        each = np.array([(group == allele).mean() for group in groups])
        p = n @ each / n.sum()
        s2 = n @ (each - p) ** 2 / ((r - 1) * mean)
        h = sum(((group == allele).sum(axis=1) == 1).sum() for group in groups) / n.sum()
        inner = p * (1 - p) - (r - 1) / r * s2
        a = mean / nc * (s2 - (inner - h / 4) / (mean - 1))
        total += a, mean / (mean - 1) * (inner - (2 * mean - 1) / (4 * mean) * h), h / 2
    return total


def test_pairwise_theta_and_its_bootstrap(sample):
    table, matrix = genetics.pairwise_fst(sample, bootstraps=40_000), genetics.fst_matrix(sample)
    by_locus = genetics.pairwise_fst(sample, by_locus=True)["fst"].to_numpy().reshape(3, 5)
    for row, pair in enumerate(combinations(range(3), 2)):
        parts = np.array([weir_cockerham([calls(sample, g, locus) for g in pair]) for locus in range(5)])
        assert table["fst"][row] == matrix[pair] == pytest.approx(parts[:, 0].sum() / parts.sum())
        assert by_locus[row] == pytest.approx(parts[:, 0] / parts.sum(axis=1))
        every = parts[list(product(range(5), repeat=5))].sum(axis=1)
        # The SE of a 2.5% point from 40,000 resamples is 0.08%.
        limits = np.quantile(every[:, 0] / every.sum(axis=1), [0.021, 0.029, 0.971, 0.979])
        assert limits[0] - 1e-12 <= table["low"][row] <= limits[1] + 1e-12
        assert limits[2] - 1e-12 <= table["high"][row] <= limits[3] + 1e-12


def test_rst_is_theta_with_two_alleles_and_grows_with_distance_in_size():
    two = genetics.f_statistics(island_sample([10, 15], [2] * 6, 0.2, seed=3))
    assert two.rst == pytest.approx(two.fst)
    near, far = (
        genetics.f_statistics(Genotypes.from_arrays([[[10, 12]]] * 4 + [[[x, x + 2]]] * 4, "aaaabbbb"))
        for x in (14, 30)
    )
    assert near.fst == far.fst
    assert (near.rst, far.rst) == pytest.approx((8 / 9, 200 / 201))  # a = gap^2 / 2, and b + c = 1


def test_haploid_fst_is_apart_from_the_nuclear(sample):
    haplotypes = np.random.default_rng(4).integers(1, 4, len(sample)) + sample.population
    doubled = np.repeat(haplotypes[:, None, None], 2, axis=2)
    both = Genotypes.from_arrays(
        np.concatenate([sample.alleles, doubled], axis=1), sample.population, haploid=[False] * 5 + [True]
    )
    a, b, _ = weir_cockerham([doubled[sample.population == group, 0] for group in range(3)])
    assert genetics.f_statistics(both).haploid_fst == pytest.approx(a / (a + b))
    assert genetics.f_statistics(both).fst == pytest.approx(genetics.f_statistics(sample).fst)


def test_richness_and_heterozygosity_by_enumeration():
    large = [[1, 1], [1, 2], [3, 1], [2, 4]]
    table = genetics.diversity(Genotypes.from_arrays(np.array([*large, [1, 2], [2, 2]])[:, None], "aaaabb"))
    copies = np.ravel(large)
    assert table["richness"].tolist() == pytest.approx(
        [np.mean([len(set(c)) for c in combinations(copies, 4)]), 2]
    )
    assert table["he"][0] == pytest.approx(np.mean([a != b for a, b in combinations(copies, 2)]))
    between = np.mean([a != b for one, two in combinations(large, 2) for a in one for b in two])
    assert (table["ho"][0], table["fis"][0]) == pytest.approx((0.75, 1 - 0.75 / between))


def test_neis_diversities_are_chances_that_genes_of_two_animals_differ():
    sample = island_sample([6, 6], [4], 0.1, seed=3)
    one, two = sample.alleles[:6, 0], sample.alleles[6:, 0]

    def differ(pairs):
        return np.mean([a != b for first, second in pairs for a in first for b in second])

    within = differ([*combinations(one, 2), *combinations(two, 2)])
    row = genetics.diversity(sample, by="locus").iloc[0]
    assert (row["hs"], row["ht"]) == pytest.approx((within, (within + differ(product(one, two))) / 2))


def test_assignment_leaves_each_animal_out(sample):
    found = genetics.assign(sample)
    expected = np.zeros((len(sample), 3))
    for animal, group in product(range(len(sample)), range(3)):
        others = sample.select(animals=np.arange(len(sample)) != animal)
        for locus in np.flatnonzero(sample.typed[animal]):
            seen = Counter(calls(others, group, locus).ravel())
            a, b = sample.alleles[animal, locus]
            p, q = (seen[allele] / seen.total() or 0.01 for allele in (a, b))
            expected[animal, group] += np.log(p * q * (1 if a == b else 2))
    assert found.log_likelihood == pytest.approx(expected)
    assert found.self_assignment == pytest.approx((expected.argmax(axis=1) == sample.population).mean())


def test_ties_are_shared_and_untyped_animals_are_not_assigned():
    found = genetics.assign(Genotypes.from_arrays([[[1, 1]]] * 4 + [[[-1, -1]]], "aabbb"))
    assert found.counts.tolist() == [[1, 1], [1, 1]]
    assert found.animals()["assigned"].tolist() == ["a or b"] * 4 + [""]


def test_relatedness_is_queller_and_goodnights(sample):
    matrix, frequencies = genetics.relatedness(sample), list(sample.frequencies().values())
    for one, two in combinations(range(len(sample)), 2):
        top = bottom = 0
        for locus in np.flatnonzero(sample.typed[one] & sample.typed[two]):
            a, b = sample.alleles[[one, two], locus].tolist()
            chance = sum(frequencies[locus][allele] for allele in a + b)
            top += sum(x == y for x in a for y in b) - chance
            bottom += 2 + (a[0] == a[1]) + (b[0] == b[1]) - chance
        assert matrix[one, two] == pytest.approx(top / bottom)


def test_summaries_of_relatedness_agree_with_the_whole_table():
    large = island_sample([300, 20], [6] * 8, 0.05, seed=5)
    matrix = genetics.relatedness(large)
    within = matrix[:300, :300][np.triu_indices(300, 1)]
    assert mean_relatedness(large).iloc[0, 1:].tolist() == pytest.approx(
        [len(within), within.mean(), within.std()]
    )
    highest = np.sort(matrix[np.triu_indices(320, 1)])[::-1][:50]
    assert related_pairs(large, 50)["relatedness"].tolist() == pytest.approx(highest)


def families(seed, mothers, fathers, homozygous=False):
    """Mothers with two pups each, whose fathers are "random", the "same", or "unlike" one another."""
    rng = np.random.default_rng(seed)
    adults = island_sample([7 * mothers], [8] * 9, 0, seed).alleles.reshape(7, mothers, 9, 2)
    if homozygous:
        adults[0, :, :, 1] = adults[0, :, :, 0]
    second = adults[1] if fathers == "same" else adults[2]
    if fathers == "unlike":
        shared = (adults[2:, ..., None] == adults[1, :, :, None]).sum(axis=(2, 3, 4))
        second = adults[2 + shared.argmin(axis=0), np.arange(mothers)]

    def gamete(parents):
        return np.take_along_axis(parents, rng.integers(2, size=(mothers, 9, 1)), 2)

    pups = [np.concatenate([gamete(adults[0]), gamete(sire)], axis=2) for sire in (adults[1], second)]
    named = [""] * mothers + [*range(1, mothers + 1)] * 2
    return Genotypes.from_arrays(np.sort(np.concatenate([adults[0], *pups])), mothers=named)


def test_paternal_relatedness_sees_fidelity_and_choice():
    same, unlike = (
        genetics.paternal_relatedness(families(1, 600, kind), permutations=199) for kind in ("same", "unlike")
    )
    assert (same.pairs, same.mismatches, same.p_higher, unlike.p_lower) == (600, 0, 0.005, 0.005)
    # Homozygous mothers leave no paternal allele in doubt. A pair's SD at nine loci is sqrt(0.33 / 9).
    certain = genetics.paternal_relatedness(families(1, 600, "same", homozygous=True), permutations=1)
    assert certain.relatedness == pytest.approx(0.5, abs=4 * (0.33 / 9 / 600) ** 0.5)
    assert genetics.paternal_relatedness(island_sample([5], [4], 0, 1)) is None


def test_paternal_p_values_are_uniform_under_random_mating():
    found = [
        genetics.paternal_relatedness(families(s, 30, "random"), permutations=99, seed=s) for s in range(300)
    ]
    assert stats.kstest([result.p_lower - 0.005 for result in found], "uniform").pvalue > 0.001


def test_mantel_test_tries_every_order_of_a_few_populations():
    sample = island_sample([12] * 5, [6] * 8, 0.1, seed=6)
    km = np.abs(np.subtract.outer(*[np.array([0, 40, 90, 200, 365.0])] * 2))
    found = genetics.isolation_by_distance(sample, km)
    fst, upper = genetics.fst_matrix(sample), np.triu_indices(5, 1)
    lines = [
        stats.linregress(km[upper], (fst / (1 - fst))[np.ix_(o, o)][upper]) for o in permutations(range(5))
    ]
    assert (found.slope, found.intercept, found.correlation) == pytest.approx(tuple(lines[0])[:3])
    assert found.p == np.mean([line.rvalue >= lines[0].rvalue for line in lines])


@pytest.mark.parametrize(
    "text",
    [
        "colony,lat,long\nC,3,0\nA,0,0\nB,1,0\nD,9,9\n",
        "from;to;km\nA;B;111,2\nC;A;333,6\nb;c;222,4\n",
        "Distances by sea\n,A,B,C\nA,0,,\nB,111.2,0,\nC,333.6,222.4,0\n",
    ],
)
def test_distances_in_three_layouts(tmp_path, text):
    (path := tmp_path / "km.csv").write_text(text)
    degrees = np.array([[0, 1, 3], [1, 0, 2], [3, 2, 0]])
    assert read_distances(path, "ABC") == pytest.approx(111.2 * degrees, abs=0.05)
    with pytest.raises(InputError, match="km.csv.*'E'"):
        read_distances(path, "ABE")


def test_theta_recovers_the_simulated_fst():
    found = [genetics.fst_matrix(island_sample([28, 94], [8] * 9, 0.05, seed))[0, 1] for seed in range(300)]
    assert np.mean(found) == pytest.approx(0.05, abs=4 * stats.sem(found))
