"""The kernels agree with the plain Python twin, seal for seal and allele for allele."""

import pytest

from engine.helpers import colony, females, males, scenario, snapshot
from engine.twin import Twin
from haulout.studies.run.simulate import simulate

FOUR = [{"name": f"L{i}", "frequencies": [0.5, 0.3, 0.1, 0.1]} for i in range(4)]
THREE_WORDS = [{"name": f"L{i}", "alleles": 2 + 7 * i % 30} for i in range(26)]
WIDE = [{"name": f"L{i}", "alleles": alleles} for i, alleles in enumerate([600, 1, 3, 2, 40, 5, 9])]
CHOICE = {"rule": "dissimilar"}
STRONG = CHOICE | {"rescale": "minimum", "offset": 0.1}
LOGISTIC = {"intercept": -3.5, "distance_effect": 30, "abundance_effect": -0.02, "mature_males": 0.5}
LOGISTIC["distances"] = [[0, 20, 90], [20, 0, 60], [90, 60, 0]]
MATRIX = {"matrix": [[0, 0.1, 0.02], [0.05, 0, 0.1], [0.2, 0, 0]], "juveniles": 2}
YEARS = {"pup_survival_sd": 1, "adult_survival_sd": 0.3, "fecundity_sd": 0.5, "autocorrelation": 0.6}
YEARS |= {"colony_correlation": 0.3, "rate_correlation": 0.2}
STORM = {"probability": 0.3, "mortality": 0.1}

CASES = {
    "no loci": {},
    "random": {"loci": FOUR},
    "random, three words, constant movement": {"loci": THREE_WORDS, "movement": {"probability": 0.05}},
    "shift": {"loci": FOUR, "mating": CHOICE},
    "shift to the floor": {"loci": FOUR[:1], "mating": CHOICE | {"offset": 0}},
    "minimum, logistic movement": {"loci": FOUR, "mating": STRONG, "movement": LOGISTIC},
    "three words, matrix movement": {"loci": THREE_WORDS, "mating": STRONG, "movement": MATRIX},
    "ten bits an allele": {"loci": WIDE, "mating": STRONG | {"candidates": [1, 9]}},
    "a fixed locus": {"loci": [{"name": "L", "alleles": 1}], "mating": STRONG},
    "some loci": {"loci": THREE_WORDS, "mating": STRONG | {"loci": ["L3", "L11", "L25"]}},
    "all sires": {"loci": THREE_WORDS[:14], "mating": STRONG | {"against": "all-sires"}},
    "herself": {"loci": FOUR, "mating": STRONG | {"against": "self"}},
    "good and bad years": {"environment": YEARS},
    "quality": {"environment": YEARS, "quality": {"survival_sd": 1, "fecundity_sd": 2}},
    "inbreeding": {"genetics": {"lethal_equivalents": {"distribution": "uniform", "min": 2, "max": 30}}},
    "catastrophes": {"catastrophes": [STORM, STORM | {"local": True, "age": 0, "birth_failure": 0.5}]},
    "removals": {"removals": [{"count": 2.5, "age": "1-3"}, {"rate": 0.1, "sex": "male", "cause": "nets"}]},
    "a drawn rate": {"removals": [{"rate": {"distribution": "uniform", "min": 0, "max": 0.05}}]},
    **{
        f"pedigree, {against}": {"mating": STRONG | {"relatedness": "pedigree", "against": against}}
        for against in ("last-sire", "all-sires", "self")
    },
}


def compare(settings, years, size):
    start = [females(4, 5 * size), males(5, 2 * size), females(0, size), males(1, size)]
    given = scenario(
        colony("A", *start, beta=0.15 / size),
        colony("B", *start[:2], beta=0.3 / size),
        colony("C", beta=0.1, opens=1993),
        survival={"pup_max": 0.8, "female": 0.9, "male": 0.85, "mature_male": 0.75},
        breeding={"fecundity": 0.8, "female_maturity": 2, "male_maturity": 3},
        density={"shape": 1.5},
        record={"snapshots": "1990+"},
        **{"seed": 7, "start_year": 1990, "years": years, **settings},
    )
    results, twin = simulate(given, range(1, 4)), Twin(given.for_replicate(2), 2)  # in company on both sides
    for year in results.years:
        if year > 1990:
            twin.step()
        stored, seals = snapshot(results, year, 2), sorted(twin.seals, key=lambda seal: seal.id)
        for name in ("id", "age", "sex", "colony", "natal", *["genotype"] * bool(given.loci)):
            assert stored[name].tolist() == [getattr(seal, name) for seal in seals], (year, name)
        for name in ("mother", "father"):
            assert stored[name].tolist() == [getattr(getattr(seal, name), "id", 0) for seal in seals]
        assert stored["last_sire"].tolist() == [seal.sires[-1].id if seal.sires else 0 for seal in seals]
    assert sum(len(seal.sires) > 1 for seal in seals) > size


@pytest.mark.parametrize("case", CASES)
def test_kernels_agree_with_the_twin(case):
    compare(CASES[case], years=16, size=6)


def test_kernels_agree_with_the_twin_over_several_blocks_of_seals():
    compare({"loci": FOUR, "mating": CHOICE, "movement": MATRIX}, years=2, size=200)


def test_kernels_agree_with_the_twin_over_more_years_than_have_their_streams_made_at_once():
    compare({"environment": YEARS}, years=40, size=6)
