"""The model in plain Python, one object a seal: the oracle for the kernels.

It imports nothing from the engine. It makes the same counter-based draws, so the two must agree seal for
seal. It takes founders that are listed, and colonies whose density dependence is given as `beta`.
"""

import functools
import hashlib
import itertools
import math
from collections import Counter
from dataclasses import dataclass, field

GOLDEN, BITS_64 = 0x9E3779B97F4A7C15, 2**64 - 1
FEMALE, MALE = 0, 1
RATES = ("pup_survival", "adult_survival", "fecundity")


def mix(bits):
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 & BITS_64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB & BITS_64
    return bits ^ bits >> 31


def draw(stream, key):
    return mix(stream ^ key)


def again(bits, n):
    return mix(bits + n * GOLDEN & BITS_64)


@functools.cache
def named(root, process):
    return mix(root ^ int.from_bytes(hashlib.sha256(process.encode()).digest()[:8], "little"))


LIFELONG = again(again(0, 1), 1)


def uniform(bits):
    return (bits >> 11) / 2**53


def normal(bits):
    radius, angle = ((bits >> 32) + 0.5) / 2**32, bits % 2**32 / 2**32 * 2 * math.pi
    return math.sqrt(-2 * math.log(radius)) * math.cos(angle)


def shifted(chance, shift):
    return 1 / (1 + (1 - chance) / chance * math.exp(-shift))


def correlated(common, own, correlation):
    return math.sqrt(correlation) * common + math.sqrt(1 - correlation) * own


def pick(options, weights, luck):
    running = list(itertools.accumulate(weights))
    return next(option for option, total in zip(options, running, strict=True) if luck * running[-1] < total)


def selector(given):
    """For a setting with a sex, and one age or a range of them such as "1-3"."""
    ages = [int(age) for age in str("0-999" if given.age is None else given.age).split("-")]
    return lambda seal: (
        ages[0] <= seal.age <= ages[-1] and given.sex in ("both", ("female", "male")[seal.sex])
    )


@dataclass(eq=False)
class Seal:
    id: int
    key: int
    sex: int
    age: int
    colony: int
    natal: int
    genotype: list  # for each locus, the alleles from its mother and its father, numbered from 1
    mother: "Seal | None" = None
    father: "Seal | None" = None
    sires: list = field(default_factory=list)


@functools.cache
def kinship(one, other):
    if one is None or other is None:
        return 0.0
    if one is other:
        return (1 + kinship(one.mother, one.father)) / 2
    older, younger = sorted((one, other), key=lambda seal: seal.id)
    return (kinship(older, younger.mother) + kinship(older, younger.father)) / 2


class Twin:
    def __init__(self, scenario, replicate):
        self.scenario, self.year = scenario, scenario.start_year
        self.root = again(again(scenario.seed, 1), replicate + 1)
        self.ids = itertools.count(1)
        self.maturity = (scenario.breeding.female_maturity, scenario.breeding.male_maturity)
        self.seals, self.scores, self.struck = [], {}, []
        for c, colony in enumerate(scenario.colonies):
            for group in sorted(colony.founders, key=lambda group: (-group.age, group.sex)):
                sex = int(group.sex == "male")
                bits = draw(self.stream("founders"), (2 * c + sex) * 201 + group.age)
                for key in (again(bits, n + 1) for n in range(group.count)):
                    self.seals.append(
                        Seal(next(self.ids), key, sex, group.age, c, c, self.founder_genes(key))
                    )

    def stream(self, process):
        return named(self.root, process)

    def yearly(self, process):
        return again(self.stream(process), self.year + 2**32)

    def bits(self, process, seal):
        return draw(self.yearly(process), seal.key)

    def luck(self, process, seal):
        return uniform(self.bits(process, seal))

    def founder_genes(self, key):
        genotype = []
        for i, locus in enumerate(self.scenario.loci):
            bits = draw(again(self.stream("founder alleles"), i + 1), key)
            weights = locus.frequencies or [1] * locus.alleles
            halves = (bits >> 33, bits % 2**31)
            genotype.append([pick(locus.labels, weights, (half + 0.5) / 2**31) for half in halves])
        return genotype

    def mature(self, seal, sex):
        return seal.sex == sex and seal.age >= self.maturity[sex]

    def step(self):
        self.year += 1
        pups = Counter(seal.colony for seal in self.seals if seal.age == 0)
        self.draw_weather()
        self.bury(lambda seal: self.luck("survival", seal) < 1 - self.survival(seal, pups))
        self.bury(self.dies_inbred)
        self.strike()
        self.remove()
        for seal in self.seals:
            seal.age += 1
            self.move(seal, pups)
        self.breed()

    def draw_weather(self):
        if not (given := self.scenario.environment):
            return

        def noise(row, column):
            return normal(again(self.yearly("environment"), 4 * row + column + 1))

        for c, rate in itertools.product(range(len(self.scenario.colonies)), RATES):
            common, own = (
                correlated(noise(0, column), noise(c + 1, column), given.colony_correlation)
                for column in (0, RATES.index(rate) + 1)
            )
            score, kept = correlated(common, own, given.rate_correlation), given.autocorrelation
            if (c, rate) in self.scores:
                score = kept * self.scores[c, rate] + math.sqrt(1 - kept**2) * score
            self.scores[c, rate] = score

    def this_year(self, rate, chance, seal):
        """Her own chance, given the year and her quality."""
        if self.scores:
            sd = getattr(self.scenario.environment, f"{rate}_sd")
            chance = shifted(chance, sd * self.scores[seal.colony, rate])
        if self.scenario.quality and seal.sex == FEMALE and rate != "pup_survival":
            sd = getattr(self.scenario.quality, f"{rate.removeprefix('adult_')}_sd")
            chance = shifted(chance, sd * normal(draw(named(LIFELONG, "quality"), seal.key)))
        return chance

    def survival(self, seal, pups):
        rates = self.scenario.survival
        if seal.age == 0:
            crowding = self.scenario.colonies[seal.colony].beta * pups[seal.colony]
            return self.this_year(
                "pup_survival", rates.pup_max / (1 + crowding**self.scenario.density.shape), seal
            )
        male = rates.mature_male if self.mature(seal, MALE) else rates.male
        return self.this_year("adult_survival", rates.female if seal.sex == FEMALE else male, seal)

    def dies_inbred(self, seal):
        lethals = self.scenario.genetics.lethal_equivalents
        load = lethals and seal.age == 0 and lethals * kinship(seal.mother, seal.father)
        return load and self.luck("inbreeding", seal) >= math.exp(-load)

    def strike(self):
        self.struck, colonies = [], range(len(self.scenario.colonies))
        for i, given in enumerate(self.scenario.catastrophes):
            stream = self.yearly(f"catastrophe {i}")
            where = [uniform(again(stream, 1 + c * given.local)) < given.probability for c in colonies]
            self.struck.append([given.birth_failure * struck for struck in where])
            dead = [
                seal
                for seal in filter(selector(given), self.seals)
                if where[seal.colony] and self.luck(f"deaths in catastrophe {i}", seal) < given.mortality
            ]
            self.bury(set(dead).__contains__)

    def remove(self):
        for given in self.scenario.removals:
            process = f"removal 1 before-census by {given.cause}"
            luck = {seal: self.luck(process, seal) for seal in filter(selector(given), self.seals)}
            if given.rate is None:
                count = math.floor(given.count + uniform(self.yearly(f"rounding of {process}")))
                dead = sorted(luck, key=luck.get)[:count]
            else:
                dead = [seal for seal in luck if luck[seal] < given.rate]
            self.bury(set(dead).__contains__)

    def bury(self, dies):
        """The last survivors take the places of the first dead. Order matters only in drawing a male."""
        dead = set(filter(dies, self.seals))
        left = len(self.seals) - len(dead)
        last = (seal for seal in self.seals[left:] if seal not in dead)
        self.seals = [next(last) if seal in dead else seal for seal in self.seals[:left]]

    def move(self, seal, pups):
        movement, colonies = self.scenario.movement, range(len(self.scenario.colonies))
        mobility = (1, movement.mature_males)[seal.sex] if self.mature(seal, seal.sex) else movement.juveniles
        chances = [self.move_chance(seal.colony, to, pups) for to in colonies]
        if self.luck("movement", seal) < mobility * sum(chances):
            seal.colony = pick(colonies, chances, self.luck("destination of movement", seal))

    def move_chance(self, origin, to, pups):
        movement = self.scenario.movement
        if movement.rule == "none" or to == origin or not self.scenario.colonies[to].is_open(self.year):
            return 0
        if movement.rule == "constant":
            return movement.probability
        if movement.rule == "matrix":
            return movement.matrix[origin][to]
        logit = movement.intercept + movement.distance_effect / movement.distances[origin][to]
        return 1 / (1 + math.exp(-logit - movement.abundance_effect * (pups[origin] - pups[to])))

    def breed(self):
        survivors = list(self.seals)
        copies = [
            Counter(allele for seal in survivors for allele in seal.genotype[i])
            for i in range(len(self.scenario.loci))
        ]
        self.frequencies = [{a: n / (2 * len(survivors)) for a, n in locus.items()} for locus in copies]
        males = [seal for seal in survivors if self.mature(seal, MALE)]
        for seal in survivors:
            if self.mature(seal, FEMALE) and self.gives_birth(seal):
                local = [male for male in males if male.colony == seal.colony]
                if local:
                    self.give_birth(seal, self.choose(seal, local))

    def gives_birth(self, female):
        fecundity = self.this_year("fecundity", self.scenario.breeding.fecundity, female)
        return self.luck("fecundity", female) < fecundity and all(
            self.luck(f"births in catastrophe {i}", female) >= failing[female.colony]
            for i, failing in enumerate(self.struck)
        )

    def choose(self, female, males):
        mating, bits = self.scenario.mating, self.bits("mating", female)
        fewest, most = mating.candidates
        count = fewest + int(uniform(bits) * (most - fewest + 1))
        candidates = [males[int(uniform(again(bits, n + 1)) * len(males))] for n in range(count)]
        others = {"last-sire": female.sires[-1:], "all-sires": female.sires, "self": [female]}[mating.against]
        if mating.rule == "random" or not others:
            return candidates[0]
        related = [
            sum(self.relatedness(male, other) for other in others) / len(others) for male in candidates
        ]
        if mating.rescale == "shift":
            positive = [max(r + mating.offset, 0.01) for r in related]
        else:
            positive = [r - min(related) + mating.offset for r in related]
        return pick(candidates, [1 / d for d in positive], uniform(again(bits, most + 1)))

    def relatedness(self, one, other):
        mating = self.scenario.mating
        if mating.relatedness == "pedigree":
            return 2 * kinship(one, other)
        shared = possible = 0
        for i, locus in enumerate(self.scenario.loci):
            if mating.loci is None or locus.name in mating.loci:
                (a, b), (c, d) = one.genotype[i], other.genotype[i]
                common = sum(self.frequencies[i].get(allele, 0) for allele in (a, b, c, d))
                shared += (a == c) + (a == d) + (b == c) + (b == d) - common
                possible += 2 + (a == b) + (c == d) - common
        return shared / possible if possible > 1e-9 else 0

    def give_birth(self, mother, father):
        key, genotype = self.bits("births", mother), []
        # The coins of neighbouring loci are this many bits apart in one 64-bit draw.
        apart = max([2, *((locus.count - 1).bit_length() for locus in self.scenario.loci)])
        for i in range(len(self.scenario.loci)):
            word, place = divmod(i, 64 // apart)
            coins = again(key, word + 1) >> place * apart
            genotype.append([mother.genotype[i][1 - coins % 2], father.genotype[i][1 - coins // 2 % 2]])
        mother.sires.append(father)
        self.seals.append(
            Seal(next(self.ids), key, key >> 63, 0, mother.colony, mother.colony, genotype, mother, father)
        )
