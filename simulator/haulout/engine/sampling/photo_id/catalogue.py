"""Matching photographs into a catalogue (Harrison 2006, appendix 2; Hiby and others 2007).

Photographs of one side of a seal on one occasion are known to belong together. Between occasions a pair fails
to match with chance f, so n earlier and m new photographs are all missed with chance f^(n * m), where n and m
are sums of evidence. Photographs from before and after a seal's marks appear or fade never match, and nor do
different seals. Left and right are joined only by a field link. Whatever is joined, directly or through
other sightings, is one animal of the catalogue. f may differ between seals, and grow with the years apart.
An occasion's photographs that match nothing earlier are thrown away unless one is sharp enough to start an
entry. Then `misfiling` adds false matches and the errors of software.
"""

import functools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import DTypeLike

from haulout.engine.draws import Streams, below, draw, mix, uniform
from haulout.engine.sampling.photo_id.markings import BAD
from haulout.engine.sampling.photo_id.misfiling import error_rates, misfiled
from haulout.scenario.photo_id import Fieldwork
from haulout.scenario.view import Columns
from sealstats.jit import kernel

SIGHTING: dict[str, DTypeLike] = {
    "year": np.int32,
    "site": np.int16,
    "day": np.int16,
    "side": np.uint8,
    "photographs": np.int32,
    "linked": bool,
    "sharp": bool,
    "marking": np.uint8,
    "evidence": float,
    "luck": np.uint64,
    "seal": np.int64,
    "key": np.uint64,
    "age": np.int16,
    "sex": np.uint8,
}
_MATCHED_BY = ("seal", "key", "year", "side", "marking", "linked", "sharp", "evidence", "luck")
_KINDS = 256  # of seal, when miss rates differ


def stack(parts: list[Columns], types: Mapping[str, DTypeLike]) -> Columns:
    """Join tables end to end. With none, the columns are there but empty."""
    return {
        name: np.concatenate([part[name] for part in parts], dtype=kind) if parts else np.empty(0, kind)
        for name, kind in types.items()
    }


def catalogued(
    sightings: Columns, occasion: np.ndarray, by_year: Mapping[int, Fieldwork], streams: Streams
) -> Columns:
    """The sightings that reach the catalogue, with `animal`: its number, from 1 in order of first appearance.

    They must be in order of occasion. `by_year` has the settings under which each year's were filed.
    """
    count, year, occasion = len(occasion), sightings["year"], occasion.astype(np.int64)
    animal = np.empty(count, np.int64)
    if not count:
        return sightings | {"animal": animal}
    settings = by_year[max(by_year)]
    _match(
        tuple(sightings[name] for name in _MATCHED_BY),
        occasion,
        streams.lasting("miss rate"),
        _log_misses(settings.miss_rate, settings.miss_rate_sd, settings.miss_growth, int(year[-1] - year[0])),
        (np.full(1 << (2 * count).bit_length(), -1, np.int32), np.empty(count, np.int32), np.arange(count)),
        animal,
    )
    found = sightings | {"animal": animal}
    if not animal.all():
        found, occasion = {name: column[animal > 0] for name, column in found.items()}, occasion[animal > 0]
    years = sorted(by_year)
    rates = np.array([error_rates(by_year[each]) for each in years])
    if rates.any():
        each_sighting = rates[np.searchsorted(years, found["year"])]
        found["animal"] = misfiled(found["animal"], found, occasion, each_sighting)
    if settings.transients:
        passing = np.flatnonzero(found["seal"] < 0)
        found["seal"] = found["seal"].copy()
        found["seal"][passing] = -1 - np.unique(found["seal"][passing], return_inverse=True)[1]
    return found


@functools.lru_cache(maxsize=256)
def _log_misses(rate: float, sd: float, growth: float, longest: int) -> np.ndarray:
    """The log of f, for equally common kinds of seal (rows) and by the years apart (columns)."""
    misses = np.full((1, 1), float(rate))
    if sd:
        from scipy.special import betaincinv

        size = rate * (1 - rate) / sd**2 - 1
        misses = betaincinv(rate * size, (1 - rate) * size, (np.arange(_KINDS)[:, None] + 0.5) / _KINDS)
    if growth:
        misses = 1 - (1 - misses) * (1 - growth) ** np.maximum(np.arange(longest + 1) - 1, 0)
    with np.errstate(divide="ignore"):
        return np.log(misses)


@kernel
def _match(
    sightings: tuple[np.ndarray, ...],
    occasion: np.ndarray,
    stream: np.uint64,
    log_misses: np.ndarray,
    scratch: tuple[np.ndarray, ...],
    animal: np.ndarray,
) -> None:
    """Number the animals; 0 is a sighting thrown away."""
    seal, key, year, side, marking, linked, sharp, evidence, luck = sightings
    # `latest` is a hash table of each seal's last sighting, `previous` chains hers, and `joined` points
    # towards the first sighting of the same animal, or is -1 once thrown away.
    latest, previous, joined = scratch
    mask, (kinds, gaps), opening, blurred = len(latest) - 1, log_misses.shape, 0, False
    for i in range(len(seal)):
        slot = np.int64(key[i] >> np.uint64(8)) & mask
        while latest[slot] >= 0 and seal[latest[slot]] != seal[i]:
            slot = (slot + 1) & mask
        j = previous[i] = latest[slot]
        latest[slot] = i
        own = i
        while j >= 0:
            other = int(j)
            while other >= 0 and joined[other] != other:
                other = joined[other]
            if other == own or other < 0:
                same = False
            elif occasion[i] == occasion[j]:
                same = (side[i] == side[j]) | (linked[i] & linked[j])
            elif (side[i] != side[j]) | ((marking[i] == BAD) != (marking[j] == BAD)):
                same = False
            else:
                chance = uniform(draw(luck[i], mix(luck[j])))
                kind = below(draw(stream, key[i]), kinds)
                log_miss = log_misses[kind, min(year[i] - year[j], gaps - 1)]
                same = chance >= math.exp(log_miss * evidence[i] * evidence[j])
            if same and other < own:
                joined[own], own = other, other
            elif same:
                joined[other] = own
            j = previous[j]
        blurred |= not sharp[i]
        if i + 1 == len(seal) or occasion[i + 1] != occasion[i]:
            if blurred:
                _discard_unentered(joined, sharp, opening, i + 1, animal)
            opening, blurred = i + 1, False
    animals = 0
    for i in range(len(seal)):
        if joined[i] < 0:
            animal[i] = 0
        elif joined[i] == i:
            animals += 1
            animal[i] = animals
        else:
            animal[i] = animal[joined[i]]


@kernel
def _discard_unentered(joined: np.ndarray, sharp: np.ndarray, first: int, end: int, kept: np.ndarray) -> None:
    """Throw away the new animals of one occasion that have no sharp photograph. `kept` is scratch."""
    for i in range(first, end):
        while joined[joined[i]] != joined[i]:
            joined[i] = joined[joined[i]]
        kept[i] = 0
        kept[joined[i]] |= sharp[i]
    for i in range(first, end):
        if joined[i] >= first and not kept[joined[i]]:
            joined[i] = -1
