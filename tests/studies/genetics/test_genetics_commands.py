"""`haulout genetics` and `haulout export`, on field files and on a simulation's results."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import haulout
from haulout.results.tissue import tissue_genotypes
from haulout.studies.genetics.study import genetics
from haulout.studies.genetics.wording import parts
from sealstats.formats.genotypes import FORMATS, Genotypes, read_genotypes, write_genotypes
from sealstats.genetics import f_statistics
from sealstats.genetics.island import island_sample

CASES = Path(__file__).parents[2] / "stats/formats/genotype-cases"
QUICK = ("--permutations", 199, "--bootstraps", 200, "--no-report")
SCENARIO = """
name = "tissue"
years = 12
replicates = 2
start_year = 2000
survival = { pup_max = 0.7, female = 0.95, male = 0.95 }
breeding = { fecundity = 0.9 }
mating = { mate_fidelity = 0.9 }
genetics = { founder_fst = 0.1, mtdna = { haplotypes = 4 } }
genotyping = { missing = 0.05 }
colonies = [
  { name = "Isle of May", pups = 100, pup_capacity = 100, latitude = 56.2, longitude = -2.6 },
  { name = "Fast Castle", pups = 100, pup_capacity = 100, latitude = 55.9, longitude = -2.2 },
  { name = "Donna Nook", pups = 100, pup_capacity = 100, latitude = 53.5, longitude = 0.1 },
]
loci = [{ name = "A", sizes = [93, 95, 99, 101] }, { name = "B", alleles = 8 }, { name = "C", alleles = 8 }]
tissue = [{ year = [2010, 2011], count = 30, with_mothers = true }]
"""


@pytest.fixture
def seals(tmp_path):
    sample = island_sample([25, 30, 20], [6] * 6, 0.2, seed=1)
    names = np.array(["North", "<b>$outh$", "=East"])[sample.population]
    write_genotypes(Genotypes.from_arrays(sample.alleles, names), tmp_path / "seals.gen", "genepop")
    return tmp_path / "seals.gen"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tissue")
    (folder / "tissue.toml").write_text(SCENARIO)
    haulout.run(folder / "tissue.toml", out=folder, workers=1, report=False)
    return folder


def test_json_gives_the_librarys_figures_and_repeats(cli, seals):
    found = cli("genetics", seals, "--json", *QUICK).json
    overall = f_statistics(read_genotypes(seals))
    assert (found["individuals"], found["populations"], len(found["loci"])) == (75, 3, 6)
    assert (found["fst"], found["fis"], found["best_k"]) == (overall.fst, overall.fis, None)
    assert [pair["p"] for pair in found["pairwise"]] == [0.005] * 3
    assert cli("genetics", seals, "--json", *QUICK).json == found


def test_report_with_clusters_and_distances_is_replaced_by_the_next(cli, seals):
    Path("km.csv").write_text("from,to,km\nNorth,<b>$outh$,10\nNorth,=East,30\n=East,<b>$outh$,25\n")
    model = ("--clusters", "1-4", "--no-admixture", "--burn-in", 200, "--sweeps", 500)
    outcome = cli("genetics", seals, "--out", "out", "--distances", "km.csv", *model, *QUICK[:-1])
    assert "supports 3 clusters" in " ".join(outcome.out.split()), outcome.err
    page = Path("out/report.html").read_text()
    assert page.count("<img") == 6 and "<b>" not in page
    assert "'=East" in Path("out/genetics-pairwise.csv").read_text()
    assert cli("genetics", seals, "--out", "out", "--population", "North", *QUICK).status == 0
    assert not Path("out/genetics-pairwise.csv").exists() and not Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--population", "Nroth"), "Did you mean 'North'"),
        (("--without-locus", "Locus9"), "unknown locus"),
        (("--clusters", "4-2"), "such as 1-4"),
        (("--clusters", "0-2"), "from 1 to"),
        (("--replicate", 2), "file of genotypes"),
        (("--weighting", "nei"), "unknown weighting"),
        (("--distances", "absent.csv"), "no such file"),
        (("--input-format", "fstat"), "four numbers"),
    ],
)
def test_bad_options_write_nothing(cli, seals, options, message):
    outcome = cli("genetics", seals, *options)
    assert outcome.status == 2 and message in outcome.err
    assert not Path("outputs").exists()


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 7), st.integers(1, 3), st.integers(1, 3), st.integers(1, 3))
def test_tiny_samples_with_gaps_and_fixed_or_haploid_loci_are_analysed(seed, animals, groups, loci, alleles):
    rng = np.random.default_rng(seed)
    calls = np.where(
        rng.random((animals, loci, 1)) < 0.3, -1, rng.integers(1, alleles + 1, (animals, loci, 2))
    )
    calls[0, 0] = 1
    sample = Genotypes.from_arrays(
        calls, rng.integers(groups, size=animals), haploid=rng.random(loci) < 0.3, mothers=["1"] * animals
    )
    result = genetics(sample, permutations=19)
    assert result.summary()["individuals"] == animals
    assert (
        "nan"
        not in " ".join([result.finding, *result.warnings, *(part.text for part in parts(result))]).lower()
    )
    if seed % 8 == 0:
        assert result.to_page().finding == result.finding


def test_simulated_samples_keep_their_genotypes_mothers_and_places(cli, results):
    stored = haulout.open_results(results).columns("observed/tissue", 2)
    sample = tissue_genotypes(results, 2)
    rows = [sample.ids.index(str(seal)) for seal in stored["id"]]
    assert np.maximum(sample.alleles[rows, :3], 0).tolist() == stored["genotype"].tolist()
    assert sample.population[rows].tolist() == stored["colony"].tolist()
    assert sample.alleles[rows, 3, 0].tolist() == stored["haplotype"].tolist()
    found = cli("genetics", results, "--replicate", 2, "--json", *QUICK).json
    assert (found["loci"], found["haploid_loci"]) == (["A", "B", "C", "mtDNA"], ["mtDNA"])
    assert found["paternal_relatedness"]["mismatches"] == 0
    assert found["paternal_relatedness"]["p_higher"] == 0.005  # most females keep their mates
    assert found["distance"][0]["distance"] == pytest.approx(41.6, abs=0.1)
    assert "2010, 2011" in cli("genetics", results, "--year", 2005).err


@pytest.mark.parametrize("format", FORMATS)
def test_an_export_gives_the_same_statistics_as_the_results(cli, results, format):
    written = cli("export", results, "--format", format, "--out", "seals", "--haploid-loci", "--json").json
    assert cli("export", results, "--format", format, "--haploid-loci").out == Path("seals").read_text()
    back, direct = read_genotypes("seals"), tissue_genotypes(results)
    assert back.alleles.tolist() == direct.alleles.tolist() and written["individuals"] == len(direct)
    assert f_statistics(back).by_locus.equals(f_statistics(direct).by_locus)


def test_export_loses_nothing(cli, results, seals):
    before = seals.read_text()
    assert "--overwrite" in cli("export", results, "--format", "fstat", "--out", seals).err
    assert "is an input" in cli("export", seals, "--format", "fstat", "--out", seals, "--overwrite").err
    assert "Did you mean 'genepop'" in cli("export", results, "--format", "genpop").err
    assert "[photo_id]" in cli("export", results, "--format", "mark").err
    assert seals.read_text() == before
    outcome = cli("export", results, "--format", "fstat")
    assert "mtDNA" not in outcome.out and "1 = Isle of May" in outcome.err


def test_a_stray_animal_that_sets_the_rarefaction_is_named_and_can_be_passed_over(cli):
    found = cli("genetics", CASES / "richness-one-stray.csv", "--json", *QUICK).json
    assert found["rarefaction_size"] == {"fewest_animals": 1, "most_animals": 1}
    assert "only 1 animal, the sample from W" in found["warnings"][0] and "--rarefy 5" in found["warnings"][0]
    found = cli("genetics", CASES / "richness-one-stray.csv", "--rarefy", 5, "--json", *QUICK).json
    assert [row["richness"] for row in found["by_population"]] == [10, 2, None]


def test_a_duplicate_is_pointed_out_and_can_be_left_out(cli):
    calls = island_sample([30], [8] * 12, 0, seed=1).alleles
    write_genotypes(Genotypes.from_arrays(calls[[*range(30), 4]]), "seals.csv", "csv")
    assert "(5 = 31)" in " ".join(cli("genetics", "seals.csv", *QUICK).out.split())
    found = cli("genetics", "seals.csv", "--without-animal", 31, "--ignore", "Locus1", "--json", *QUICK).json
    assert (found["individuals"], len(found["loci"]), found["duplicates"]) == (30, 11, [])
    assert found["read"][0]["left_out"][0] == {"column": "Locus1_a", "reason": "as asked"}


def test_a_locus_scored_differently_in_one_population_is_named():
    sample = island_sample([80, 80], [6] * 8, 0.01, seed=1)
    calls = sample.alleles.copy()
    calls[80:, 2] += 1
    assert not genetics(sample, permutations=0).warnings
    shifted = genetics(Genotypes.from_arrays(calls, sample.population), permutations=0)
    assert "One locus, Locus3, makes over half" in shifted.warnings[0]


def test_founders_from_snps_and_from_a_population_with_a_gap(cli):
    assert cli("run", CASES / "founders-zero.toml", "--replicates", 1, "--no-report").status == 0
    outcome = cli("check", CASES / "founders-gap.toml")
    assert outcome.status == 2 and "Lb has no calls in population S" in outcome.err
