"""Tissue samples, genotyping, surveys and the choice of records."""

import numpy as np
import pytest
from scipy.stats import norm

from engine.helpers import (
    MALE,
    MANY,
    assert_binomial,
    assert_mean,
    assert_share,
    census,
    colony,
    females,
    logistic,
    logit,
    males,
    normal_mean,
    run,
    snapshot,
)

LOCI = [{"name": name, "sizes": [100, 102, 104, 110]} for name in ("L1", "L2")]


def genotyped(loci=LOCI, **settings):
    results = run(colony("A", females(0)), loci=loci, tissue=[{"year": 0, "count": MANY}], **settings)
    return (results.columns(f"{group}/tissue")["genotype"] for group in ("observed", "truth"))


def test_samples_are_random_true_to_the_seals_and_never_repeated():
    results = run(
        colony("A", males(3, 3000), males(9, 1000), females(9), males(0)),
        colony("B", males(9, 700)),
        colony("C", males(9, 700)),
        loci=LOCI,
        genetics={"mtdna": {"haplotypes": 9}},
        tissue=[{"colony": ["A", "B"], "year": "1-2", "sex": "male", "age": "4+", "count": 500}],
        record={"snapshots": 1},
        years=3,
    )
    taken = results.table("tissue")
    sizes = {(1, "A"): 500, (1, "B"): 500, (2, "A"): 500, (2, "B"): 200}
    assert taken.groupby(["year", "colony"]).size().to_dict() == sizes
    assert taken["id"].is_unique and (taken["sex"] == "male").all() and taken["age"].min() == 4
    assert_share(taken["age"][taken["colony"] == "A"] < 9, 0.75)
    seals, seen = snapshot(results, 1), results.columns("observed/tissue")
    assert (seen["genotype"] == np.sort(seals["genotype"][seen["id"] - 1])).all()
    assert (seen["haplotype"] == seals["haplotype"][seen["id"] - 1]).all()


def test_tissue_is_taken_in_full_until_nobody_is_left_unsampled():
    results = run(
        colony("A", females(6, 950)),
        loci=[{"name": "L", "alleles": 2}],
        tissue=[{"count": 100, "age": "0+"}],
        years=10,
    )
    assert np.bincount(results.columns("observed/tissue")["year"]).tolist() == [100] * 9 + [50]


def test_following_mothers_gives_half_sibs_and_each_mother_once():
    results = run(
        colony("A", females(6, 200), males(8, 50)),
        breeding={"fecundity": 1},
        loci=LOCI,
        tissue=[{"count": 10, "with_mothers": True}],
        years=3,
    )
    taken = results.table("tissue")
    sibs = taken[taken["age"] == 0].groupby("mother").size()
    assert sibs.tolist() == [3] * 10 and sorted(taken["id"][taken["age"] > 0]) == sibs.index.tolist()


def test_missing_calls_blank_a_whole_locus_at_random():
    seen, true = genotyped(genotyping={"missing": 0.2})
    blank = (seen == 0).all(axis=2)
    assert_binomial([*blank.sum(axis=0), blank.all(axis=1).sum()], MANY, [0.2, 0.2, 0.04])
    assert (seen[~blank] == np.sort(true)[~blank]).all()


def test_dropout_makes_a_seal_look_homozygous_for_either_copy():
    seen, true = genotyped(genotyping={"dropout": 0.3})
    mixed = true[..., 0] != true[..., 1]
    for copy in (0, 1):
        assert_share((seen == true[..., [copy]]).all(axis=2)[mixed], 0.15)
    assert (seen[~mixed] == true[~mixed]).all()


def test_an_error_calls_a_copy_as_any_other_allele():
    seen, true = genotyped(genotyping={"error": 0.3})
    calls = seen[(true == 102).all(axis=2)]
    assert_binomial(
        (calls[..., None] == [100, 102, 104, 110]).sum(axis=(0, 1)), calls.size, [0.1, 0.7, 0.1, 0.1]
    )
    assert_share((calls == 102).all(axis=1), 0.49)


@pytest.mark.parametrize(("genetics", "null"), [({}, 2), ({"mutation_rate": 0.1}, 22)])
def test_a_null_allele_hides_in_carriers_and_blanks_homozygotes(genetics, null):
    seen, true = genotyped([{"name": "L", "alleles": 3, "null_alleles": [2]}], genetics=genetics)
    hidden = (true == null).sum(axis=2)
    assert (seen[hidden == 0] == np.sort(true)[hidden == 0]).all() and (seen[hidden == 2] == 0).all()
    assert (seen[hidden == 1] == true[hidden == 1].sum(axis=1, keepdims=True) - null).all()
    assert_share(hidden == 2, 1 / 9)


def surveyed(replicates, **surveys):
    """Two colonies with 1,000 pups and 500 older seals in each year, and one that is not open."""
    start = [females(0, 1000), males(8, 500)]
    colonies = colony("A", *start), colony("B", *start), colony("C", opens=5)
    return run(*colonies, surveys=surveys, years=0, replicates=replicates)


def test_pup_production_has_its_cv_and_independent_errors():
    errors = surveyed(500, pup_production={"cv": 0.1}).table("pup-production")["pups"].to_numpy() / 1000 - 1
    assert errors.size == 1000
    assert_mean(np.transpose([errors, errors**2]), [0, 0.01])
    assert_mean(errors[::2] * errors[1::2], 0)


def test_surveys_go_by_colony_and_year_and_are_never_negative():
    survey = {"colony": "B", "year": "11-50", "cv": 3}
    results = run(
        *(colony(name, females(6, 50), males(8, 1)) for name in "AB"),
        survival={"pup_max": 0},
        breeding={"fecundity": 1},
        surveys={"pup_production": survey},
        years=60,
    )
    counts = results.table("pup-production")
    assert counts["year"].tolist() == list(range(11, 51)) and set(counts["colony"]) == {"B"}
    assert counts["pups"].min() == 0


@pytest.mark.parametrize(
    ("settings", "birth_sd", "visible", "visible_sd", "detection"),
    [
        ({}, 10, 30.5, 5, 1),
        ({"birth_sd": 4, "days_visible": 20, "days_visible_sd": 3, "detection": 0.7}, 4, 20, 3, 0.7),
    ],
)
def test_aerial_counts_follow_hibys_curve(settings, birth_sd, visible, visible_sd, detection):
    days = np.array([35, 45, 60, 62, 70])
    results = surveyed(20, aerial={"days": days.tolist(), "mean_birth_day": 40} | settings)
    counts = results.table("aerial-counts").groupby("day")["pups"].sum()
    present = norm.cdf(days, 40, birth_sd) - norm.cdf(days, 40 + visible, np.hypot(birth_sd, visible_sd))
    assert_binomial(counts, 40_000, detection * present)


@pytest.mark.parametrize("sd", [0, 1])
def test_haul_out_counts_are_a_varying_share_of_the_older_seals(sd):
    counts = surveyed(300, haul_out={"hauled_out": 0.3, "hauled_out_sd": sd}).table("haul-out-counts")[
        "seals"
    ]
    for power, moment in [(1, counts / 500), (2, counts * (counts - 1) / (500 * 499))]:
        assert_mean(moment, normal_mean(lambda z, power=power: logistic(logit(0.3) + sd * z) ** power))


@pytest.mark.parametrize(("oldest", "classes"), [(12, 13), (2, 9)])
def test_the_oldest_seals_are_counted_together_but_keep_their_ages(oldest, classes):
    results = run(colony("A", males(11, 3), males(40, 4)), record={"oldest_age": oldest, "snapshots": 1})
    assert census(results)[1, 0, MALE].tolist() == [0] * (classes - 1) + [7]
    assert results.columns("truth/seals")["age"].tolist() == [41] * 4 + [12] * 3


@pytest.mark.parametrize(
    ("setting", "paths"),
    [
        ("deaths", {"truth/deaths"}),
        ("moves", {"truth/moves"}),
        ("allele_frequencies", {"truth/pup_alleles", "truth/founder_alleles"}),
        ("checkpoint", {"checkpoint/seals", "checkpoint/counters"}),
    ],
)
def test_each_record_can_be_switched(setting, paths):
    colonies, settings = (
        (colony("A", females(6, 9)), colony("B")),
        {"loci": LOCI, "movement": {"probability": 0.5}},
    )
    on, off = (set(run(*colonies, **settings, record={setting: state}).stored) for state in (True, False))
    assert on - off == paths and off < on
