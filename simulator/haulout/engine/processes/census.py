"""The census: the true numbers, allele counts and snapshots."""

import numpy as np

from haulout.engine.processes import chains
from haulout.engine.state import alleles, selection
from haulout.engine.state.world import World
from haulout.engine.team import is_small
from haulout.scenario.selection import covers
from haulout.scenario.view import Columns

_PIECE = 200_000  # seals whose pups are copied at a time, to spare memory


def take_census(world: World, first_pup: int | None) -> None:
    """`first_pup` is the place from which the seals are just the pups, if there is one."""
    seals, records = world.seals, world.records
    if first_pup is not None and records.pup_alleles is not None and is_small(seals.size):
        genome = world.plan.genome
        tallies = (records.taken, records.census, records.pup_alleles)
        chains.count(seals.size, seals.wide, seals.narrow, first_pup, *tallies, genome.chunks, genome.bits)
    else:
        _count(world, first_pup)
    snapshots = world.scenario.record.snapshots
    if snapshots is not None and covers(snapshots, world.year):
        records.add_table("truth/seals", _snapshot(world, np.argsort(seals["id"])))
    elif snapshots is not None and not records.taken:  # so that the table has its columns
        records.add_table("truth/seals", _snapshot(world, np.zeros(0, int)))
    records.close_year()


def _count(world: World, first_pup: int | None) -> None:
    seals, records = world.seals, world.records
    world.team.count(selection.count_all, seals.size, records.census[records.taken], seals.narrow)
    if records.pup_alleles is not None:
        totals = records.pup_alleles[records.taken]
        if first_pup is not None:
            _count_alleles(world, totals, seals.wide, seals.narrow, first_pup, seals.size)
        else:
            for start in range(0, seals.size, _PIECE):
                pups = start + np.flatnonzero(seals["age"][start : start + _PIECE] == 0)
                _count_alleles(
                    world,
                    totals,
                    seals.wide.take(pups, axis=1),
                    seals.narrow.take(pups, axis=1),
                    0,
                    pups.size,
                )
    if records.founder_alleles is not None and not records.taken:
        _count_alleles(world, records.founder_alleles, seals.wide, seals.narrow, 0, seals.size)


def _count_alleles(
    world: World, totals: np.ndarray, wide: np.ndarray, narrow: np.ndarray, start: int, end: int
) -> None:
    genome = world.plan.genome
    world.team.count(
        alleles.count_alleles, end - start, totals, wide, narrow, start, genome.chunks, genome.bits
    )


def markings(world: World, places: np.ndarray) -> np.ndarray:
    from haulout.engine.sampling.photo_id import marking_classes

    key, age, sex = (world.seals[name][places] for name in ("key", "age", "sex"))
    return marking_classes(world.scenario, world.streams, key, age, sex.astype(np.uint8))


def _snapshot(world: World, places: np.ndarray) -> Columns:
    seals = world.seals
    columns = {"year": np.full(places.size, world.year, np.int32)}
    columns |= {name: seals[name][places] for name in seals.names() if name != "key"}
    columns |= {"bred": columns["bred"].astype(bool), "marking": markings(world, places)}
    if world.pedigree is not None:
        columns["inbreeding"] = world.pedigree.inbreeding[columns["id"]]
    if seals.words:
        columns["genotype"] = world.plan.genome.unpack(seals.genotypes()[:, places])
    return columns
