"""Sightings filed under the wrong number (after Patton and others 2025).

The unit is all of one animal's photographs on one occasion. A false match files it under another seal of the
catalogue, picked at random from those that show its side. A false reject gives a recapture a new number:
either for that occasion alone (a ghost), or from then on (a split history).
"""

import numpy as np

from haulout.engine.draws import again, below, mix, uniform
from haulout.scenario.photo_id import Fieldwork
from haulout.scenario.view import Columns
from sealstats.jit import kernel

_TRIES = 20  # to find another seal's entry, which a tiny catalogue may lack


def error_rates(settings: Fieldwork) -> tuple[float, float, float, float]:
    """The chance of a false match for a new animal; and for a recapture, of that, a ghost and a split."""
    false_match = float(settings.false_match_rate)
    if settings.automatic is None:
        return false_match, false_match, 0.0, 0.0
    rejects, accepts = (rate * (1 - false_match) for rate in settings.automatic.error_rates())
    ghosts = settings.automatic.ghosts
    return false_match, false_match + accepts, rejects * ghosts, rejects * (1 - ghosts)


def misfiled(animal: np.ndarray, sightings: Columns, occasion: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The numbers as filed, from 1 in order of first appearance. `rates` has `error_rates` for each sighting.

    The sightings must be in order of occasion.
    """
    filed, size = np.empty_like(animal), len(animal) + 1
    _misfile(
        (animal, occasion, sightings["seal"], sightings["side"], sightings["luck"]),
        rates,
        (
            np.zeros(size, np.int64),
            np.full(size, -1),
            np.empty((2, size), np.int64),
            np.zeros((2, size), bool),
        ),
        filed,
    )
    return filed


@kernel
def _misfile(
    sightings: tuple[np.ndarray, ...], rates: np.ndarray, scratch: tuple[np.ndarray, ...], filed: np.ndarray
) -> None:
    animal, occasion, seal, side, luck = sightings
    # By animal: her number so far, and her last sighting. By side: the first sighting of each entry.
    number, latest, entries, entered = scratch
    numbers, listed, earlier = 0, np.zeros(2, np.int64), np.zeros(2, np.int64)
    for i in range(len(animal)):
        own, facing = animal[i], side[i]
        if i and occasion[i] != occasion[i - 1]:
            earlier[0], earlier[1] = listed[0], listed[1]
        if latest[own] >= 0 and occasion[latest[own]] == occasion[i]:
            filed[i] = filed[latest[own]]
        else:
            bits, known = mix(~luck[i]), number[own] > 0
            chance, wrong = uniform(bits), rates[i, 1] if known else rates[i, 0]
            filed[i] = 0
            for attempt in range(_TRIES if chance < wrong and earlier[facing] else 0):
                other = entries[facing, below(again(bits, attempt + 1), earlier[facing])]
                if seal[other] != seal[i]:
                    filed[i] = filed[other]
                    break
            ghost = known and 1 - chance <= rates[i, 2]
            split = known and not ghost and 1 - chance <= rates[i, 2] + rates[i, 3]
            if not filed[i] and (ghost or split or not known):
                numbers += 1
                filed[i] = numbers
                number[own] = number[own] if ghost else numbers
            elif not filed[i]:
                filed[i] = number[own]
        latest[own] = i
        if not entered[facing, filed[i]]:
            entered[facing, filed[i]] = True
            entries[facing, listed[facing]] = i
            listed[facing] += 1
