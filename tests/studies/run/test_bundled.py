"""Every bundled scenario runs at reduced size, and shows what it is for."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import haulout
from haulout.results.viability import heterozygosity
from haulout.scenario.bundled import FOLDER

CHECKS = {}


def check(*names):
    def register(function):
        CHECKS.update(dict.fromkeys(names, function))
        return function

    return register


def run(name, replicates, **changes):
    return haulout.run(name, replicates=replicates, overrides=changes, workers=1)


def older(results):
    """Seals aged 1 and over, of shape (replicate, year, colony)."""
    return results.array("truth/census")[..., 1:].sum(axis=(3, 4))


def standard_errors(values, expected=0):
    return (np.mean(values) - expected) / (np.std(values, ddof=1) / np.sqrt(len(values)))


@pytest.mark.parametrize("name", [entry.name for entry in haulout.scenarios() if entry.kind == "run"])
def test_a_bundled_scenario_shows_what_it_is_for(name):
    assert name in CHECKS, "add a check of this scenario below"
    CHECKS[name](name)


def test_the_docs_list_every_bundled_file_with_its_command():
    page = (Path(__file__).parents[3] / "docs" / "reference" / "bundled.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `([\w-]+)` \| `(\w+)` \| \S", page, re.M)
    assert sorted(listed) == sorted((entry.name, entry.kind) for entry in haulout.scenarios())
    data = re.findall(r"^\| `data/([^`]+)` \|", page, re.M)
    assert sorted(data) == sorted(path.name for path in (FOLDER / "data").iterdir())


@check("north-sea")
def fast_castle_is_settled_and_the_field_team_works(name):
    results = run(name, 1)
    pups = results.census().query("colony == 'Fast Castle'").set_index("year").pups
    assert pups.loc[:1989].sum() == 0 < pups[1999]
    assert set(results.table("sightings").year) == {1999, 2000, 2001}
    assert results.table("tissue").groupby("colony", sort=False).size().tolist() == [134, 82, 94, 33]


@check("north-sea-transients", "north-sea-misses", "north-sea-crowding")
def each_version_has_the_pups_and_the_resightings_of_the_field(name):
    results = run(name, 5, years=17, without=["tissue", "loci"])
    table = haulout.compare(results, only=["pups", "recapture-rate"]).table.set_index("name")
    for figure in (
        "Pup production: Isle of May, mean of 2 years",
        "Pup production: Farne Islands, mean of 2 years",
        "Recapture rate: all colonies, left",
    ):  # 0.25 is over three SEs of the mean of five surveys, and far less than doubling the resightings
        assert table["median"][figure] == pytest.approx(table.observed[figure], rel=0.25)


@check("national")
def the_regions_stay_at_capacity(name):
    results = run(name, 1, years=3)
    capacity = sum(colony.pup_capacity for colony in results.scenario.colonies)
    assert results.census().query("year == 2013").pups.sum() == pytest.approx(capacity, abs=4 * capacity**0.5)


@check("free-growth")
def growth_is_that_of_the_leslie_matrix(name):
    seals = older(run(name, 20, years=10)).sum(axis=-1)
    # The dominant eigenvalue at the rates of Thomas and others (2019).
    assert abs(standard_errors(seals[:, -1] / seals[:, 0], 1.0695**10)) < 4


@check("mate-choice", "mate-choice-1", "mate-choice-2", "mate-choice-3", "mate-choice-4")
def choice_keeps_more_heterozygosity_than_its_control(name):
    model = int(name[-1]) if name[-1].isdigit() else 4
    # At the bundled strength the effect of four loci needs hundreds of replicates to show.
    choice = run(name, 40, **{"mating.rescale": "minimum", "mating.offset": 0.1})
    control = run(f"mate-choice-{model}-random", 40)
    commonest = {1: [0.5], 2: [0.4], 3: [0.5, 0.4], 4: [0.5, 0.4, 0.6, 0.6]}[model]
    assert [locus.frequencies[0] for locus in choice.scenario.loci] == commonest
    assert choice.scenario.loci == control.scenario.loci
    kept = [
        heterozygosity(one.array("truth/pup_alleles")[:, -10:].sum(axis=(1, 2))) for one in (choice, control)
    ]
    assert standard_errors(kept[0] - kept[1]) > 3


@check(*(f"mate-choice-{model}-random" for model in (1, 2, 3, 4)))
def without_choice_alleles_only_drift(name):
    results = run(name, 40)
    assert results.scenario.mating.rule == "random"
    last = results.allele_frequencies().query("year == 50 and allele == 1")
    for locus in results.scenario.loci:
        assert abs(standard_errors(last.frequency[last.locus == locus.name], locus.frequencies[0])) < 4


@check("british-regions")
def the_hebrides_fill_while_the_north_sea_grows(name):
    results = run(name, 1)
    pups = results.census().pivot_table("pups", "year", "colony")
    printed = pd.read_csv(FOLDER / "data" / "hiby-1992-regions.csv", comment="#", index_col="year")
    assert pups.loc[1984].to_dict() == printed.loc[1984].to_dict()
    growth = (pups.loc[2010] / pups.loc[2005]) ** (1 / 5)
    assert growth["Outer Hebrides"] < 1.02 < 1.05 < growth["North Sea"]
    # The interval of Thomas and others (2019) for the monitored colonies, which these regions are.
    assert 88_100 < older(results)[0, -1].sum() < 124_100


@check("epidemic")
def a_tenth_die_in_1988_outside_the_hebrides(name):
    struck, spared = (older(run(one, 1, years=5))[0] for one in (name, "british-regions"))
    assert (struck[:4] == spared[:4]).all()
    assert (struck[:, 1:3] == spared[:, 1:3]).all()
    exposed = spared[4, [0, 3]].sum()
    assert 1 - struck[4, [0, 3]].sum() / exposed == pytest.approx(0.1, abs=4 * (0.09 / exposed) ** 0.5)


@check("fish-farms")
def deaths_follow_the_index(name):
    results = run(name, 1, years=15)
    killed = results.table("deaths").query("cause == 'fish farms'")
    assert "North Sea" not in set(killed.colony)
    alive = results.array("truth/census")[0, :, 1].sum(axis=(1, 2))
    for first, index in ((1990, 0.3), (1995, 0.6)):
        found = killed[
            (killed.colony == "Inner Hebrides") & killed.year.between(first, first + 4)
        ].seals.sum()
        expected = 0.02 * index * alive[first - 1985 : first - 1980].sum()
        assert found == pytest.approx(expected, abs=4 * expected**0.5)


@check("farne-culls")
def the_recorded_culls_are_taken_and_do_not_explain_the_fall(name):
    results = run(name, 3)
    printed = pd.read_csv(FOLDER / "data" / "hiby-1992-culls.csv", comment="#")
    printed = printed.query("colony == 'Farne Islands' and year < 1991").set_index("year")
    taken = results.table("removals", 1).pivot_table("taken", "year", "cause")
    assert taken["pup cull"].to_dict() == printed.pups.to_dict()
    assert taken["adult cull"].to_dict() == printed.adults.to_dict()
    pups = results.census().groupby("year").pups.mean()
    assert pups[1973] < pups[1972]
    assert pups[1984] > pups[1971]  # the counts fell from 2,041 to 778


@check("farne-emigration")
def females_that_leave_give_the_fall_and_the_new_colony(name):
    pups = run(name, 3).census().pivot_table("pups", "year", "colony")
    counted = pd.read_csv(FOLDER / "data" / "hiby-1992-pups.csv", comment="#", index_col="year")
    for colony in ("Farne Islands", "Isle of May"):
        assert pups[colony].loc[1984:].mean() == pytest.approx(counted[colony].loc[1984:].mean(), rel=0.15)


@check("baltic")
def seven_areas_are_photographed_in_a_population_of_the_published_size(name):
    results = run(name, 10, years=5)
    assert abs(standard_errors(older(results)[:, -1, 0], 15_631)) < 4
    seen = results.table("summer-sightings", 1)
    assert set(seen.area) == set("ABCDEFG")
    assert set(seen.year) == set(range(1995, 2001))
    assert (seen.groupby("animal").year.nunique() > 1).any()


@check("small-colony")
def inbreeding_builds_up_and_costs_seals(name):
    inbred, spared = (run(name, 20, **{"genetics.lethal_equivalents": load}) for load in (3, 0))
    assert haulout.load_scenario(name).genetics.lethal_equivalents == 3
    pedigree = inbred.table("pedigree")
    early, late = (pedigree.inbreeding[pedigree.born.between(*span)].mean() for span in ((1, 30), (70, 100)))
    assert 0 < early < late
    assert standard_errors(older(spared)[:, -1, 0] - older(inbred)[:, -1, 0]) > 3


@check("breeding-cost")
def mothers_skip_more_years_than_females_that_rested(name):
    seals = (
        run(name, 6, **{"years": 8, "record.snapshots": 2033})
        .table("seals")
        .query("sex == 'female' and age > 7")
    )
    mothers, rested = (seals["bred"][seals["bred_last_year"] == bred] for bred in (1, 0))
    assert mothers.mean() + 4.5 * np.hypot(mothers.sem(), rested.sem()) < rested.mean()


@check("boldness")
def bycatch_breeds_timid_seals_only_if_boldness_is_inherited(name):
    def pups(heritability):
        changes = {"years": 30, "record.snapshots": 2055, "parameters.heritability": heritability}
        return (
            run(name, 10, **changes).table("seals").query("age == 0").groupby("replicate")["boldness"].mean()
        )

    assert standard_errors(pups(0.4)) < -5 and abs(standard_errors(pups(0))) < 5


@check("pile-driving")
def the_near_colony_loses_pups_once_piling_starts(name):
    both = [run(name, 4, **{"years": 5, "parameters.exposure": exposure}) for exposure in (0.25, 0)]
    disturbed, quiet = (results.census().groupby(["colony", "year"])["pups"].sum() for results in both)
    ratio = disturbed / quiet
    assert (ratio.loc[:, :2027] == 1).all() and ratio["Far", 2029] > 0.9
    # In 2029 a seal there is disturbed on 40 days, which takes 0.4 * 30 / 40 of her chance of a pup.
    assert ratio["Near", 2029] == pytest.approx(0.7, abs=4.5 * np.sqrt(0.7 * 0.3 / quiet["Near", 2029]))


@check("bycatch")
def nets_take_their_total_and_mostly_the_young(name):
    deaths = run(name, 2, years=3).table("deaths").query("cause == 'bycatch'")
    assert deaths.seals.sum() == 80 * 2 * 3
    assert deaths.query("age <= 2").seals.sum() == 64 * 2 * 3


@check("depleted")
def a_depleted_population_passes_half_of_capacity_under_its_quota(name):
    results = run(name, 3, years=50)
    seals = older(results)[..., 0]
    assert seals[:, 0] == pytest.approx(900, abs=1) and (seals[:, -1] > 1500).all()
    assert results.table("removals").taken.mean() > 0.03 * seals.mean()  # 0.06 of a low estimate
