"""Founders' genes, Mendel's laws, mutation, mtDNA and the pedigree."""

import numpy as np
import pytest

from engine.helpers import (
    FEMALE,
    MANY,
    assert_binomial,
    assert_mean,
    assert_share,
    colony,
    deaths,
    females,
    males,
    run,
    snapshot,
)


def loci(count, **locus):
    return [{"name": f"L{i}", **locus} for i in range(count)]


def family(count, **settings):
    """The pups of one season, their mothers and their fathers."""
    start = colony("A", females(6, count), males(8, 300))
    results = run(start, breeding={"fecundity": 1}, record={"snapshots": 1}, **settings)
    seals = snapshot(results, 1)  # nobody has died, so a seal's row is its id less 1
    born = seals["age"] == 0
    rows = (born, seals["mother"][born] - 1, seals["father"][born] - 1)
    return results, *({name: column[own] for name, column in seals.items()} for own in rows)


def test_founders_are_in_hardy_weinberg_and_linkage_equilibrium():
    given = loci(2, frequencies=[0.2, 0.5, 0, 0.3], sizes=[140, 100, 120, 104])
    genotypes = snapshot(run(colony("A", females(6)), loci=given, record={"snapshots": 0}), 0)["genotype"]
    carries = genotypes.reshape(MANY, 4, 1) == [140, 100, 120, 104]
    for one, other in [(0, 1), (0, 2), (1, 2), (2, 3)]:
        pairs = carries[:, one].T.astype(int) @ carries[:, other]
        assert_binomial(pairs, MANY, np.outer([0.2, 0.5, 0, 0.3], [0.2, 0.5, 0, 0.3]))


def test_a_colony_takes_its_own_frequencies_or_else_its_regions():
    given = loci(1, alleles=2, colony_frequencies={"R": [0.9, 0.1], "B": [0.2, 0.8]})
    colonies = [colony(name, females(6), region="R") for name in "AB"]
    counts = run(*colonies, colony("C", females(6)), loci=given).array("truth/founder_alleles")
    assert_binomial(counts[0, :, 0, 0], 2 * MANY, [0.9, 0.2, 0.5])


@pytest.mark.parametrize(("mtdna", "maternal_fst"), [({}, 0.1), ({"founder_fst": 0.4}, 0.4)])
def test_founders_differ_between_colonies_by_the_given_fst(mtdna, maternal_fst):
    results = run(
        *(colony(name, females(6, 100)) for name in "AB"),
        loci=loci(3, frequencies=[0.3, 0.7]),
        genetics={"founder_fst": 0.1, "mtdna": {"frequencies": [0.3, 0.7]} | mtdna},
        record={"snapshots": 0},
        years=0,
        replicates=400,
    )
    nuclear = results.array("truth/founder_alleles")[..., 0] / 200 - 0.3
    maternal = (results.columns("truth/seals")["haplotype"] == 1).reshape(400, 2, 100).mean(axis=2) - 0.3
    for drift, fst, copies in [(nuclear, 0.1, 200), (maternal, maternal_fst, 100)]:
        assert_mean(drift.ravel(), 0)
        assert_mean(drift.ravel() ** 2 / 0.21, fst + (1 - fst) / copies)
        assert_mean((drift[:, 0] * drift[:, 1]).ravel(), 0)


@pytest.mark.parametrize(("count", "alleles"), [(34, 4), (23, 8), (100, 60)])
def test_inheritance_is_mendelian(count, alleles):
    """A pup has one of each parent's copies, either as often, whatever its sex and its other copies."""
    results, pups, *parents = family(3000, loci=loci(count, alleles=alleles))
    signs = [1 - 2 * pups["sex"][:, None], np.ones((3000, 1))]
    for copy, parent in enumerate(parents):
        passed = pups["genotype"][:, :, [copy]] == parent["genotype"]
        assert passed.any(axis=2).all()
        signs.append(passed @ [1, -1])  # 0 where the parent is homozygous
    signs = np.hstack(signs)
    one, other = np.triu_indices(signs.shape[1], 1)
    scores = (signs.T @ signs)[one, other] / np.sqrt((signs.T**2 @ signs**2)[one, other])
    assert np.abs(scores).max() < 5.5  # of up to 20,000 standard normal scores: 1 chance in 1,300
    assert_mean(scores**2, 1)
    counted = (pups["genotype"][..., None] == np.arange(1, alleles + 1)).sum(axis=(0, 2))
    assert (results.array("truth/pup_alleles")[0, 1, 0] == counted).all()


def test_alleles_are_counted_by_colony():
    results = run(
        *(colony(name, females(6, 300), males(8, 9), males(0, 20)) for name in "ABC"),
        breeding={"fecundity": 0.5},
        loci=[{"name": f"L{i}", "alleles": 1 + i % 7} for i in range(25)],
        record={"snapshots": "0+"},
    )
    for year in (0, 1):
        seals = snapshot(results, year)
        copies = (seals["genotype"][..., None] == np.arange(1, 8)).sum(axis=2)
        for c in range(3):
            here = seals["colony"] == c
            assert (
                results.array("truth/pup_alleles")[0, year, c] == copies[here & (seals["age"] == 0)].sum(0)
            ).all()
            assert year or (results.array("truth/founder_alleles")[0, c] == copies[here].sum(0)).all()


@pytest.mark.parametrize("rate", [0.01, 0.4, 1])
def test_each_copy_mutates_on_its_own_by_one_repeat(rate):
    given = loci(12, sizes=[200], repeat=4)
    _, pups, mothers, _ = family(MANY, loci=given, genetics={"mutation_rate": rate})
    steps = (pups["genotype"] - 200).reshape(MANY, -1)
    assert_binomial((steps[..., None] == [-4, 0, 4]).sum(axis=0), MANY, [rate / 2, 1 - rate, rate / 2])
    assert_mean(((steps != 0).sum(axis=1) - 24 * rate) ** 2, 24 * rate * (1 - rate))
    assert_mean(steps.sum(axis=1) ** 2, 16 * 24 * rate)
    assert (mothers["genotype"] == 200).all()


def test_mutation_stops_at_the_ends_of_its_range():
    results = run(
        colony("A", females(1, 200), males(1, 200)),
        breeding={"fecundity": 1, "female_maturity": 1, "male_maturity": 1},
        loci=[{"name": "numbered", "alleles": 2}, {"name": "sized", "sizes": [100, 106], "repeat": 3}],
        genetics={"mutation_rate": 1, "mutation_range": 2},
        record={"snapshots": [0, 8]},
        years=8,
    )
    first, last = (snapshot(results, year)["genotype"] for year in (0, 8))
    assert np.unique(first[:, 0]).tolist() == [3, 4] and np.unique(last[:, 0]).tolist() == [1, 2, 3, 4, 5, 6]
    assert np.unique(last[:, 1]).tolist() == list(range(94, 113, 3))


def test_a_ladder_of_any_length_keeps_its_steps():
    _, pups, _, _ = family(50, loci=loci(1, sizes=[10, 70_000], repeat=1), genetics={"mutation_rate": 1})
    assert np.unique(pups["genotype"]).tolist() == [9, 11, 69_999, 70_001]


@pytest.mark.parametrize(
    ("mtdna", "shares"), [({"haplotypes": 4}, [0.25] * 4), ({"frequencies": [0.1, 0, 0.9]}, [0.1, 0, 0.9])]
)
def test_mtdna_comes_from_the_mother(mtdna, shares):
    _, pups, mothers, _ = family(MANY, genetics={"mtdna": mtdna})
    assert (pups["haplotype"] == mothers["haplotype"]).all()
    assert_binomial(np.bincount(mothers["haplotype"])[1:], MANY, shares)


def tabular_inbreeding(mothers, fathers):
    """The tabular method, for ids from 1 with 0 for an unknown parent."""
    related = np.zeros((len(mothers) + 1,) * 2)
    for seal, (mother, father) in enumerate(zip(mothers, fathers, strict=True), 1):
        related[seal, :seal] = related[:seal, seal] = (related[mother, :seal] + related[father, :seal]) / 2
        related[seal, seal] = 1 + related[mother, father] / 2
    return related.diagonal()[1:] - 1


METHODS = {
    "table": {},
    "walk": {"ALWAYS_TABLED": 0, "NEVER_TABLED": 0, "SWEEP_COST": 1e9},
    "sweep": {"ALWAYS_TABLED": 0, "NEVER_TABLED": 0, "SWEEP_COST": 0},
    "walk, then table": {"ALWAYS_TABLED": 0, "TABLE_COST": 0.05},
    "table, walk, table": {"ALWAYS_TABLED": 70, "TABLE_COST": 0.1},
}


@pytest.mark.parametrize("method", METHODS)
def test_the_pedigree_holds_every_seal_with_the_inbreeding_of_the_tabular_method(monkeypatch, method):
    for name, value in METHODS[method].items():
        monkeypatch.setattr(f"haulout.engine.state.pedigree.{name}", value)
    results = run(
        colony("A", females(3, 30), males(3, 20), beta=0.03),
        colony("B", females(2, 3), males(4, 2), beta=0.1, opens=10),
        survival={"pup_max": 0.9, "female": 0.87},
        breeding={"fecundity": 0.9, "female_maturity": 2, "male_maturity": 2},
        movement={"probability": 0.03},
        genetics={"pedigree": True},
        record={"snapshots": "0+"},
        years=40,
    )
    pedigree, seals = results.columns("truth/pedigree"), results.columns("truth/seals")
    assert pedigree["id"].tolist() == list(range(1, seals["id"].max() + 1))
    expected = tabular_inbreeding(pedigree["mother"], pedigree["father"])
    assert len(np.unique(expected)) > 100
    np.testing.assert_allclose(pedigree["inbreeding"], expected, atol=1e-12)
    for name in ("mother", "father", "sex", "natal", "inbreeding"):
        assert (pedigree[name][seals["id"] - 1] == seals[name]).all()
    assert (pedigree["born"][seals["id"] - 1] == seals["year"] - seals["age"]).all()


def test_inbreeding_lowers_pup_survival():
    """With one male, the pups of his daughters have inbreeding 1/4."""
    results = run(
        colony("A", females(6), males(8, 1)),
        survival={"pup_max": 0.9},
        breeding={"fecundity": 1, "female_maturity": 1},
        genetics={"lethal_equivalents": 3},
        record={"snapshots": [2, 3]},
        years=3,
    )
    before, after = snapshot(results, 2), snapshot(results, 3)
    lived, inbred = np.isin(before["id"], after["id"]), before["inbreeding"] == 0.25
    assert_share(lived[inbred], 0.9 * np.exp(-0.75))
    assert_share(lived[(before["age"] == 0) & ~inbred], 0.9)
    killed = deaths(results, "inbreeding")
    assert_binomial(
        killed[3, 0, FEMALE, 0], (inbred & (before["sex"] == FEMALE)).sum(), 0.9 * -np.expm1(-0.75)
    )
    assert killed.sum() == killed[3, 0, :, 0].sum()
