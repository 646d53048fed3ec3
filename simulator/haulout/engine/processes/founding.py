"""The seals that start a colony."""

import numpy as np

from haulout.engine.draws import again, draw
from haulout.engine.state import alleles
from haulout.engine.state.layout import (
    AGE,
    BRED,
    COLONY,
    IDS,
    KEY,
    NATAL,
    PARENTS,
    SEX,
)
from haulout.engine.state.world import World
from sealstats.jit import kernel


@kernel
def fill_founders(
    wide: np.ndarray,
    narrow: np.ndarray,
    start: int,
    first_id: int,
    stream: np.uint64,
    colony: int,
    counts: np.ndarray,
) -> None:
    """Lay out one colony's `counts[sex, age]` founders from place `start` on."""
    at = start
    for age in range(counts.shape[1] - 1, -1, -1):
        for sex in range(2):
            if not counts[sex, age]:
                continue
            # Keyed by class, so that more founders of one class leave the others as they were.
            group = draw(stream, np.uint64((colony * 2 + sex) * counts.shape[1] + age))
            keys = wide[KEY, at : at + counts[sex, age]]
            for i in range(keys.size):
                keys[i] = again(group, i + 1)
            narrow[AGE, at : at + keys.size] = age
            narrow[SEX, at : at + keys.size] = sex
            at += keys.size
    ids = wide[IDS, start:at]
    for i in range(ids.size):
        ids[i] = first_id + i
    wide[PARENTS, start:at] = 0
    narrow[COLONY, start:at] = narrow[NATAL, start:at] = colony
    narrow[BRED, start:at] = 0


def found(world: World, colonies: list[int]) -> None:
    """Add the starting seals of these colonies."""
    seals, plan, genome = world.seals, world.plan, world.plan.genome
    totals = plan.founders[colonies].sum(axis=(1, 2)).tolist()
    at = start = seals.extend(sum(totals), world.year)
    for colony, total in zip(colonies, totals, strict=True):
        fill_founders(
            seals.wide,
            seals.narrow,
            at,
            seals.next_id,
            world.stream("founders"),
            colony,
            plan.founders[colony],
        )
        if genome.loci and total:
            arguments = (seals.wide, at, world.stream("founder alleles"), _bounds(world, colony), genome.bits)
            world.team.run(alleles.draw_founder_alleles, total, *arguments)
        if world.scenario.genetics.mtdna and total:
            _draw_haplotypes(world, colony, np.arange(at, at + total))
        at += total
        seals.next_id += total
    world.welcome(start)
    with_pups = [colony for colony in colonies if plan.founders[colony, :, 0].any()]
    if with_pups:  # their mothers are unknown, but photographers must find breeding females
        chances = np.zeros(plan.rates.shape)
        chances[with_pups] = plan.fecundity(world.year)[with_pups]
        founders, ages = plan.founders[with_pups], np.arange(plan.founders.shape[2])
        births = (founders * chances[with_pups][:, :, np.minimum(ages, plan.rates.ages[-1])]).sum(axis=(1, 2))
        pups = founders[:, :, 0].sum(axis=1)
        chances[with_pups] *= (pups / np.maximum(births, pups))[:, None, None]  # no more mothers than pups
        mothers = world.select("founder births", chances)
        seals["bred"][mothers[mothers >= start]] = 1


def _drifted(world: World, what: str, colony: int, frequencies: np.ndarray, fst: float) -> np.ndarray:
    """Balding and Nichols's (1995) model: a Dirichlet draw about the common frequencies."""
    if fst < 1e-12:
        return frequencies
    generator = world.streams.generator(f"founder frequencies of {what}", colony)
    drifted = np.zeros(frequencies.size)
    drifted[frequencies > 0] = generator.dirichlet(frequencies[frequencies > 0] * (1 - fst) / fst)
    return drifted


def _bounds(world: World, colony: int) -> np.ndarray:
    scenario, genome = world.scenario, world.plan.genome
    place = scenario.colonies[colony]
    if colony in world.plan.founder_bounds:
        return world.plan.founder_bounds[colony]
    table = np.zeros((genome.loci, genome.rungs))
    for i, locus in enumerate(scenario.loci):
        own = locus.colony_frequencies
        given = own.get(place.name) or own.get(place.region or "") or locus.frequencies
        frequencies = np.array(given or [1 / locus.count] * locus.count)
        table[i, genome.founder_rungs[i]] = _drifted(
            world, locus.name, colony, frequencies, scenario.genetics.founder_fst
        )
    running = np.cumsum(table, axis=1)
    bounds = np.round(running[:, :-1] / running[:, -1:] * 2**31).astype(np.uint32)
    if not scenario.genetics.founder_fst:
        world.plan.founder_bounds[colony] = bounds
    return bounds


def _draw_haplotypes(world: World, colony: int, places: np.ndarray) -> None:
    genetics = world.scenario.genetics
    assert genetics.mtdna is not None
    count, fst = genetics.mtdna.haplotypes or 1, genetics.mtdna.founder_fst
    frequencies = np.array(genetics.mtdna.frequencies or [1 / count] * count)
    running = np.cumsum(
        _drifted(world, "mtDNA", colony, frequencies, genetics.founder_fst if fst is None else fst)
    )
    luck = world.luck("founder haplotypes", places) * running[-1]
    world.seals["haplotype"][places] = 1 + np.searchsorted(running[:-1], luck, side="right")
