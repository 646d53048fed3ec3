"""Tissue samples, and the faults in their genotypes."""

import numpy as np

from haulout.engine.state.selection import luck_of
from haulout.engine.state.world import World
from haulout.scenario.sampling import Tissue
from haulout.scenario.selection import covers


def sample_tissue(world: World) -> None:
    """Take this year's samples. The first call declares the tables."""
    done = world.memory.setdefault("tissue", {"id": np.zeros(0, np.int64), "year": np.zeros(0, np.int32)})
    if world.records.taken == 1:
        _record(world, np.zeros(0, np.int64))
        if world.year in done["year"]:
            return  # the run that was checkpointed has sampled this census
    for i, entry in enumerate(world.scenario.tissue):
        if covers(entry.year, world.year):
            _record(world, _pick(world, entry, f"tissue {i}"))


def _pick(world: World, entry: Tissue, process: str) -> np.ndarray:
    seals, done = world.seals, world.memory["tissue"]
    places = world.members(world.plan.rates.mask(entry.places(), entry.sex, entry.age))
    places = places[~np.isin(seals["id"][places], done["id"])]
    if entry.with_mothers:  # a mother's luck is the same every year, so the same ones are followed
        places = places[seals["mother"][places] > 0]
        luck = luck_of(seals["mother"][places].astype(np.uint64), world.stream(process))
    else:
        luck = world.luck(process, places)
    places = places[np.lexsort((luck, seals["colony"][places]))]
    colony = seals["colony"][places]
    places = places[np.arange(places.size) - np.searchsorted(colony, colony) < entry.count]
    if entry.with_mothers:
        wanted = np.setdiff1d(seals["mother"][places], np.concatenate([done["id"], seals["id"][places]]))
        places = np.concatenate([places, np.flatnonzero(np.isin(seals["id"], wanted))])
    done["id"] = np.concatenate([done["id"], seals["id"][places]])
    done["year"] = np.concatenate([done["year"], np.full(places.size, world.year, np.int32)])
    return places


def _record(world: World, places: np.ndarray) -> None:
    seals = world.seals
    year = np.full(places.size, world.year, np.int32)
    seen = {"year": year} | {name: seals[name][places] for name in ("id", "colony", "sex", "age", "mother")}
    truth = {"year": year} | {name: seals[name][places] for name in ("id", "natal", "father")}
    if world.scenario.genetics.mtdna:
        seen["haplotype"] = seals["haplotype"][places]
    if seals.words:
        truth["genotype"] = world.plan.genome.unpack(seals.genotypes()[:, places])
        seen["genotype"] = _call(world, seals["key"][places], truth["genotype"])
    world.records.add_table("observed/tissue", seen)
    world.records.add_table("truth/tissue", truth)


def _call(world: World, keys: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Genotypes as the laboratory reports them: the shorter allele first, and 0 where there is no call."""
    faults, genome = world.scenario.genotyping, world.plan.genome
    called = true.copy()
    for i, locus in enumerate(world.scenario.loci):
        if not (locus.null_alleles or faults.error or faults.dropout or faults.missing):
            continue
        luck = np.array([luck_of(keys, world.stream(f"genotyping {n} of {locus.name}")) for n in range(7)]).T
        null = np.array(locus.null_alleles, np.int32) + genome.shift[i]
        pair = np.where(np.isin(true[:, i], null), 0, true[:, i])
        dropped = np.flatnonzero(luck[:, 0] < faults.dropout)
        pair[dropped, (luck[dropped, 1] < 0.5).astype(int)] = 0
        pair = np.where(pair == 0, pair[:, ::-1], pair)
        visible = np.setdiff1d(genome.sizes[i, genome.founder_rungs[i]], null)
        if visible.size > 1:
            among = np.isin(pair, visible)
            other = (luck[:, 2:4] * (visible.size - among)).astype(int)
            other += among & (other >= np.searchsorted(visible, pair))
            pair = np.where((luck[:, 4:6] < faults.error) & (pair > 0), visible[other], pair)
        called[:, i] = pair * (luck[:, 6:] >= faults.missing)
    return np.sort(called, axis=2)
