"""Traits and effects agree, seal for seal, with the same hypothesis written into the plain Python twin."""

import math
from collections import Counter

import pytest

from engine.helpers import colony, females, logistic, logit, males, scenario, snapshot
from engine.twin import FEMALE, Twin, pick
from haulout.studies.run.simulate import simulate

HYPOTHESIS = {
    "parameters": {"cost": 0.8},
    "covariates": {"food": [{"value": 1}, {"colony": "B", "year": "1994-1998", "value": 0.5}]},
    "traits": [
        {
            "name": "bold",
            "founder": "normal(0, 1)",
            "birth": "0.6 * mother.bold + 0.3 * father.bold + normal(0, 0.5)",
        },
        {"name": "dam", "founder": 0, "birth": "mother.age + 100 * father.copies('L', 1) + 1000 * female"},
        {
            "name": "fat",
            "founder": "uniform(0, 1)",
            "yearly": "0.5 * fat + food - 0.4 * bred_last_year + age / 50",
        },
    ],
    "effects": [
        {"on": "survival", "factor": "1 - 0.2 * (bold > 0)", "age": "1-6", "colony": "A"},
        {"on": "survival", "logit": "0.5 * fat - colony.pups / 1000"},
        {"on": "fecundity", "logit": "bold - cost * bred"},
        {"on": "fecundity", "factor": "min(fat, 1)", "year": "1995+"},
        {"on": "leaving", "factor": "2 * expit(bold)", "sex": "female"},
    ],
    "removals": [
        {"cause": "nets", "rate": "0.1 * expit(bold) * (age < 3)", "multiplier": 1.5, "colony": "B"}
    ],
}


class Bold(Twin):
    def __init__(self, given):
        super().__init__(given, 1)
        self.mothers = set()
        for seal in self.seals:
            seal.bold, seal.dam = self.normal("founder bold, draw 1", seal), 0
            seal.fat = self.luck("founder fat, draw 1", seal)

    def normal(self, process, seal):
        radius, angle = divmod(self.bits(process, seal), 2**32)
        return math.sqrt(-2 * math.log((radius + 0.5) / 2**32)) * math.cos(2 * math.pi * angle / 2**32)

    def step(self):
        self.year += 1
        pups = Counter(seal.colony for seal in self.seals if seal.age == 0)
        for seal in self.seals:
            food = 0.5 if seal.colony == 1 and 1994 <= self.year <= 1998 else 1
            seal.fat = 0.5 * seal.fat + food - 0.4 * (seal in self.mothers) + seal.age / 50
        self.bury(lambda seal: self.luck("survival", seal) < 1 - self.survival(seal, pups))
        self.bury(lambda seal: self.luck("removal 1 before-census by nets", seal) < self.nets(seal))
        for seal in self.seals:
            seal.age += 1
            self.move(seal, pups)
        self.breed()

    def survival(self, seal, pups):
        usual = logistic(logit(super().survival(seal, pups)) + 0.5 * seal.fat - pups[seal.colony] / 1000)
        return usual * (0.8 if seal.bold > 0 and 1 <= seal.age <= 6 and seal.colony == 0 else 1)

    def nets(self, seal):
        return 1.5 * 0.1 * logistic(seal.bold) if seal.age < 3 and seal.colony == 1 else 0

    def move(self, seal, pups):
        if self.luck("movement", seal) < 0.1 * (2 * logistic(seal.bold) if seal.sex == FEMALE else 1):
            seal.colony = pick([1 - seal.colony], [1], self.luck("destination of movement", seal))

    def breed(self):
        survivors, before, self.mothers = list(self.seals), self.mothers, set()
        for seal in survivors:
            chance = logistic(logit(0.8) + seal.bold - 0.8 * (seal in before))
            chance *= min(seal.fat, 1) if self.year >= 1995 else 1
            if self.mature(seal, FEMALE) and self.luck("fecundity", seal) < chance:
                local = [male for male in survivors if self.mature(male, 1) and male.colony == seal.colony]
                if local:
                    self.give_birth(seal, self.choose(seal, local))

    def give_birth(self, mother, father):
        super().give_birth(mother, father)
        self.mothers.add(mother)
        pup = self.seals[-1]
        pup.bold = 0.6 * mother.bold + 0.3 * father.bold + 0.5 * self.normal("birth bold, draw 1", pup)
        pup.dam = mother.age + 100 * father.genotype[0].count(1) + 1000 * (pup.sex == FEMALE)
        pup.fat = self.luck("birth fat, draw 1", pup)


@pytest.mark.parametrize("years, size", [(12, 6), (2, 200)])
def test_formulas_agree_with_the_twin(years, size):
    start = [females(4, 5 * size), males(5, 2 * size), females(1, size)]
    given = scenario(
        colony("A", *start, beta=0.1 / size),
        colony("B", *start, beta=0.2 / size),
        survival={"pup_max": 0.8, "female": 0.9, "male": 0.85, "mature_male": 0.75},
        breeding={"fecundity": 0.8, "female_maturity": 2, "male_maturity": 3},
        movement={"probability": 0.1, "juveniles": 1, "mature_males": 1},
        loci=[{"name": "L", "alleles": 3}],
        **{"start_year": 1990, "years": years, "record": {"snapshots": "1990+"}} | HYPOTHESIS,
    )
    results, twin = simulate(given), Bold(given)
    for year in results.years:
        if year > 1990:
            twin.step()
        stored, seals = snapshot(results, year), sorted(twin.seals, key=lambda seal: seal.id)
        for name in ("id", "age", "colony", "bold", "dam", "fat"):
            assert stored[name] == pytest.approx([getattr(seal, name) for seal in seals], abs=1e-12), (
                year,
                name,
            )
    assert len(twin.mothers) > size and "nets" in set(results.table("deaths")["cause"])
