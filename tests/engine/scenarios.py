"""Seeded scenarios that mix every feature, with values at the ends of their ranges as often as within them.

Run as a module, this simulates them on two threads and prints a digest of the records of each.
"""

import hashlib
import json
import random

from engine.helpers import scenario
from haulout.engine import team
from haulout.studies.run.simulate import record_batch
from sealstats.errors import InputError

SEEDS = range(100)


class Mixer(random.Random):
    def chance(self, low=0.0, high=1.0):
        return self.choice([0, 1]) if self.random() < 0.1 else self.uniform(low, high)

    def some(self, **settings):
        return {key: value for key, value in settings.items() if self.random() < 0.5}

    def rows(self, make):
        return [make() for _ in range(self.randint(1, 2))]

    def place(self):
        year = self.choice([self.start, self.start + 2, f"{self.start + 3}+"])
        return self.some(colony=self.choice(self.names), year=year)

    def seals(self):
        return self.some(age=self.choice([0, "1-3", "2+", "0+", 45]), sex=self.choice(["female", "male"]))

    def selection(self):
        return self.place() | self.seals()

    def colony(self, name):
        founders = [
            {"sex": sex, "age": self.choice([0, 3, 9, 200]), "count": self.choice([0, 1, 12, 40])}
            for sex in ("female", "male")
        ]
        entry = {"name": name, "latitude": self.uniform(50, 60), "longitude": self.uniform(-8, 0)}
        entry |= self.some(
            pups=self.choice([1, 30.5, 300]), females=[9, 0, 40.5], founders=founders, region="R"
        )
        entry |= self.choice([{"beta": 0.02}, {"beta": 0.001}, {"pup_capacity": 50}, {}])
        return entry | self.choice([{}, {}, {}, {"opens": self.start + 2}, {"closes": self.start + 3}])

    def demography(self):
        senescence = {"onset": self.randint(1, 30), "rate": self.chance(0, 0.2)}
        female = self.choice([self.chance(0.88, 0.97), {"distribution": "uniform", "min": 0.9, "max": 0.97}])
        survival = {"pup_max": self.chance(0.6), "female": female} | self.some(
            male=self.chance(0.7, 0.9),
            mature_male=self.chance(0.7, 0.9),
            table=self.rows(lambda: self.selection() | {"value": self.chance(0.8, 0.95)}),
            senescence=senescence,
        )
        breeding = {"fecundity": self.chance(0.8)} | self.some(
            female_maturity=self.randint(1, 4),
            male_maturity=self.randint(1, 4),
            recruitment=[self.chance(), self.chance()],
            table=self.rows(lambda: self.place() | {"value": self.chance(0.5)}),
            senescence=senescence,
        )
        noise = self.some(pup_survival_sd=1, adult_survival_sd=self.choice([0.3, 10]), fecundity_sd=1)
        noise |= self.some(
            autocorrelation=-self.chance(), colony_correlation=self.chance(), rate_correlation=1
        )
        strike = self.some(
            mortality=self.chance(0, 0.4), birth_failure=self.chance(), local=True, cause="virus"
        )
        return {"survival": survival, "breeding": breeding} | self.some(
            density=self.some(shape=self.choice([0.5, 6]), acts_on="fecundity")
            | self.choice([{}, {}, {"pooled": "region"}]),
            environment=noise,
            quality=self.some(fecundity_sd=1, survival_sd=self.choice([1, 10])),
            catastrophes=self.rows(lambda: self.selection() | strike | {"probability": self.chance()}),
        )

    def management(self):
        def removal():
            amount = self.choice([{"count": self.choice([0, 3, 10**6])}, {"rate": self.chance(0, 0.2)}])
            return self.selection() | amount | self.some(timing="after-census", cause="bycatch")

        return self.some(
            removals=self.rows(removal),
            covariate_mortality=[self.seals() | {"delta": self.chance(0, 0.1), "activity": [{"value": 0.5}]}],
            disturbances=[self.place() | {"colony": self.choice(self.names), "probability": self.chance()}],
            quota=self.selection() | self.some(survey_cv=self.chance(), survey_interval=2, uptake=3),
        )

    def movement(self):
        matrix = [[0 if a == b else self.uniform(0, 0.2) for a in self.names] for b in self.names]
        logistic = {"intercept": -4} | self.some(distance_effect=20, abundance_effect=0.003)
        movement = self.choice([{}, {"probability": 0.1}, {"matrix": matrix}, logistic]) | self.some(
            mature_males=1, juveniles=0.5, fidelity_sd=2, table=[self.selection() | {"value": self.chance()}]
        )
        dispersal = self.some(
            attraction=self.choice([3, 500]), distance_scale=100, only_better=False, sex="both"
        )
        return {"movement": movement} | self.some(dispersal={"philopatry": 1} | dispersal)

    def heredity(self):
        loci = [
            {"name": f"L{i}", "alleles": self.choice([1, 2, 4, 5, 8, 9, 16, 33])}
            | self.some(null_alleles=[1])
            for i in range(self.choice([0, 1, 3, 10, 11, 33]))
        ]
        loci += self.choice(
            [[], [], [{"name": "sized", "sizes": [3, 90, 91]}], [{"name": "big", "alleles": 513}]]
        )
        mating = {"rule": self.choice(["random", "dissimilar", "dissimilar"])} | self.some(
            candidates=self.choice([1, [1, 12]]),
            rescale="minimum",
            offset=0.05,
            against=self.choice(["self", "all-sires"]),
            mate_fidelity=self.chance(),
            outside_sires=self.chance(),
        )
        mating |= self.choice([{}, {"dominant_males": self.choice([1, 50]), "dominant_share": self.chance()}])
        mating |= (
            {"relatedness": "pedigree"}
            if not loci or self.random() < 0.2
            else self.some(loci=[loci[-1]["name"]])
        )
        genetics = self.some(
            founder_fst=self.choice([0.05, 0.999]),
            mutation_rate=self.chance(0, 0.1),
            mutation_range=1,
            pedigree=True,
            lethal_equivalents=5,
            mtdna={"haplotypes": self.randint(1, 3)},
        )
        return {"loci": loci, "mating": mating, "genetics": genetics}

    def sampling(self):
        effort = {"years": [self.start, self.start + 1, self.start + 4], "photographs": self.choice([1, 60])}
        return self.some(
            tissue=self.rows(
                lambda: self.selection() | {"count": self.randint(0, 9)} | self.some(with_mothers=True)
            ),
            genotyping=self.some(error=self.chance(), dropout=self.chance(), missing=self.chance()),
            surveys=self.some(
                pup_production=self.place() | {"cv": 0.2},
                aerial=self.place() | {"days": [10, 30], "mean_birth_day": 15},
                haul_out=self.place() | {"hauled_out": self.chance(), "hauled_out_sd": 1},
            ),
            photo_id={
                "effort": [effort | self.some(days=[50, 80])],
                "miss_rate": self.chance(),
                "visitors": 0.1,
            },
            summer_photo_id={
                "effort": [effort],
                "areas": [{"name": "N", "share": 1}, {"name": "S", "share": 3}],
            },
            record=self.some(
                oldest_age=1, allele_frequencies=False, snapshots=self.start + 1, checkpoint=True
            ),
        )

    def formulas(self):
        traits = [
            {"name": "bold", "founder": "normal(0, 1)"}
            | self.some(birth="(mother.bold + father.bold) / 2", yearly="bold / 2 + by_colony(normal(0, 1))"),
            {"name": "days", "founder": 0, "yearly": "binomial(piling, cost) + bred_last_year"},
        ]

        def effect():
            on = self.choice(["survival", "leaving", "fecundity", "siring", "catchability"])
            factor = self.choice(["0", "1 - cost * (days > 2)", "1 / (1 + colony.pups / 500)"])
            return (
                {"on": on} | self.place() | self.choice([{"factor": factor}, {"logit": "bold - inbreeding"}])
            )

        return {
            "parameters": {"cost": self.chance()},
            "covariates": {"piling": [{"value": 0}, self.place() | {"value": 20}]},
            "traits": traits,
            "effects": self.rows(effect),
        }

    def scenario(self):
        self.names, self.start = list("ABCD"[: self.randint(1, 4)]), self.choice([-3, 0, 1990])
        sections = self.demography() | self.management() | self.movement() | self.heredity() | self.sampling()
        sections |= self.formulas() if self.random() < 0.4 else {}
        timing = {"start_year": self.start, "years": self.choice([0, 1, 6, 6, 12, 12]), "replicates": 2}
        return scenario(*map(self.colony, self.names), seed=self.randrange(2**32), **timing, **sections)


def valid_scenario(seed):
    """The first that the seed gives. Anything but a clear refusal of the others is a failure."""
    mixer = Mixer(seed)
    for _ in range(100):
        try:
            given = mixer.scenario()
            given.for_replicate(1), given.for_replicate(2)
            return given
        except InputError:
            continue
    raise AssertionError(f"seed {seed} gives no valid scenario")


def digest(given, threads=1):
    arrays = record_batch(given, range(1, 3), threads=threads).arrays
    whole_numbers = [arrays[path].tobytes() for path in sorted(arrays) if arrays[path].dtype.kind != "f"]
    return hashlib.sha256(b"".join(whole_numbers)).hexdigest()


if __name__ == "__main__":
    import numpy as np

    from haulout.engine.streams import _fill_normal

    try:  # the view is too short, but the memory beyond it is its own array's
        _fill_normal(np.zeros(2, np.uint64), np.zeros(2)[:1])
    except IndexError:
        team.SHARE = 200
        print(json.dumps([digest(valid_scenario(seed), threads=2) for seed in SEEDS]))
    else:
        raise SystemExit("bounds checks are off")
