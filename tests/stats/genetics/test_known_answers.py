"""Other programs' results on public data, to their printed digits."""

import numpy as np
import pytest

from sealstats.genetics import diversity, f_statistics, read_genotypes
from sealstats.published import harrison_genetics as thesis


@pytest.fixture
def read(shared_data):
    return lambda name: read_genotypes(shared_data / "genotypes" / name)


def test_orkney_grey_seals(read):
    seals = read("grey_seal_orkneys.csv")
    loci, overall = diversity(seals, "locus"), f_statistics(seals)
    assert (len(seals), len(seals.populations)) == (1254, 13)
    assert loci["alleles"].tolist() == [8, 8, 6, 6, 11, 11, 8, 8, 9]
    assert loci["he"].round(3).tolist() == [0.790, 0.617, 0.623, 0.769, 0.839, 0.790, 0.712, 0.800, 0.705]
    assert (round(overall.fst, 6), round(overall.fis, 6)) == (0.003213, 0.021879)


@pytest.mark.parametrize("name", ["nancycats.gen", "nancycats.dat"])
def test_cats_of_nancy_as_in_adegenet_and_hierfstat(read, name):
    cats = read(name)
    overall = f_statistics(cats)
    assert (len(cats), len(cats.populations)) == (237, 17)
    assert (round(overall.fst, 8), round(overall.fis, 6)) == (0.08494959, 0.120589)
    by_locus = overall.by_locus.set_index("locus")["fst"]
    assert by_locus[["fca8", "fca37"]].round(8).tolist() == [0.10150515, 0.06985321]
    means = diversity(cats, "locus")[["mean_ho", "hs", "ht"]].mean()
    assert means.round(4).tolist() == [0.6299, 0.7083, 0.7717]


def test_genepop_sample(read):
    grapes = read("genepop_sample.txt")
    overall = f_statistics(grapes, weighting="genepop")
    assert np.round([overall.fis, overall.fst, overall.fit], 4).tolist() == [0.0225, 0.1921, 0.2103]
    assert (len(grapes), grapes.haploid.tolist()) == (19, [False] * 5 + [True])


@pytest.mark.parametrize(
    ("name", "loci", "sizes"),
    [
        ("diploid.dat", 5, [8, 8, 5, 7, 9, 7]),
        ("biopython_c2space.gen", 3, [4, 3, 5]),
        ("biopython_c3line.gen", 3, [4, 3, 5]),
    ],
)
def test_sizes_of_other_programs_files(read, name, loci, sizes):
    sample = read(name)
    assert (len(sample.loci), np.bincount(sample.population).tolist()) == (loci, sizes)
    assert sample.alleles.max() == 4


def test_the_thesis_tables_agree_with_one_another():
    assert sum(thesis.SAMPLE_SIZES.values()) == 541
    assert (np.array(list(thesis.ALLELES.values())) <= thesis.TOTAL_ALLELES).all()
    assert [check.passed for check in thesis.checks()] == [True] * 5
    for theta in thesis.PAIRWISE_FST.values():
        assert theta.low < theta.fst < theta.high
        assert theta.fst == pytest.approx(np.mean(theta.by_locus), abs=0.003)
    for table in thesis.ASSIGNMENTS.values():
        assert np.sum(table.proportions, axis=1) == pytest.approx(1, abs=0.002)
