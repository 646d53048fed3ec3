"""Matching photographs into a catalogue (Harrison 2006, appendix 2; Hiby and others 2007).

Photographs of one side of a seal on one occasion are known to belong together. Between occasions a pair fails
to match with chance f, so n earlier and m new photographs are all missed with chance f^(n * m), where n and m
are sums of evidence. Photographs from before and after a seal's marks appear or fade never match, and nor do
different seals. Left and right are joined only by a field link. Whatever is joined, directly or through
other sightings, is one animal of the catalogue.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import DTypeLike

from haulout.engine.draws import draw, mix, uniform
from haulout.engine.sampling.photo_id.markings import BAD
from haulout.scenario.view import Columns
from sealstats.jit import kernel

SIGHTING: dict[str, DTypeLike] = {
    "year": np.int32,
    "site": np.int16,
    "day": np.int16,
    "side": np.uint8,
    "photographs": np.int32,
    "linked": bool,
    "marking": np.uint8,
    "evidence": float,
    "luck": np.uint64,
    "seal": np.int64,
    "key": np.uint64,
    "age": np.int16,
    "sex": np.uint8,
}


def stack(parts: list[Columns], types: Mapping[str, DTypeLike]) -> Columns:
    """Join tables end to end. With none, the columns are there but empty."""
    return {
        name: np.concatenate([part[name] for part in parts], dtype=kind) if parts else np.empty(0, kind)
        for name, kind in types.items()
    }


def animal_numbers(sightings: Columns, occasion: np.ndarray, miss_rate: float) -> np.ndarray:
    """The catalogue number of each sighting, from 1 in order of first appearance."""
    count = len(occasion)
    animal = np.empty(count, np.int64)
    _match(
        tuple(sightings[name] for name in ("seal", "key", "side", "marking", "linked", "evidence", "luck")),
        occasion.astype(np.int64),
        math.log(miss_rate) if miss_rate else -math.inf,
        (np.full(1 << (2 * count).bit_length(), -1, np.int32), np.empty(count, np.int32), np.arange(count)),
        animal,
    )
    return animal


@kernel
def _match(
    sightings: tuple[np.ndarray, ...],
    occasion: np.ndarray,
    log_miss: float,
    scratch: tuple[np.ndarray, ...],
    animal: np.ndarray,
) -> None:
    seal, key, side, marking, linked, evidence, luck = sightings
    # `latest` is a hash table of each seal's last sighting, `previous` chains hers, and `joined` points
    # towards the first sighting of the same animal.
    latest, previous, joined = scratch
    mask = len(latest) - 1
    for i in range(len(seal)):
        slot = np.int64(key[i] >> np.uint64(8)) & mask
        while latest[slot] >= 0 and seal[latest[slot]] != seal[i]:
            slot = (slot + 1) & mask
        j = previous[i] = latest[slot]
        latest[slot] = i
        own = i
        while j >= 0:
            other = int(j)
            while joined[other] != other:
                other = joined[other]
            if other == own:
                same = False
            elif occasion[i] == occasion[j]:
                same = (side[i] == side[j]) | (linked[i] & linked[j])
            elif (side[i] != side[j]) | ((marking[i] == BAD) != (marking[j] == BAD)):
                same = False
            else:
                chance = uniform(draw(luck[i], mix(luck[j])))
                same = chance >= math.exp(log_miss * evidence[i] * evidence[j])
            if same and other < own:
                joined[own], own = other, other
            elif same:
                joined[other] = own
            j = previous[j]
    animals = 0
    for i in range(len(seal)):
        if joined[i] == i:
            animals += 1
            animal[i] = animals
        else:
            animal[i] = animal[joined[i]]
