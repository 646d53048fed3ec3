"""Kernels that pick seals, count them, and close the gaps that the dead leave.

A table has shape (colony, sex, age), and its last age stands for all older ones.
"""

import numpy as np

from haulout.engine.bits import list_flagged
from haulout.engine.draws import draw, in_year, normal, uniform
from haulout.engine.state.layout import AGE, BLOCK, COLONY, KEY, MAX_AGE, SEX
from sealstats.jit import kernel

ALIKE = np.empty(0)  # as `resistance`: every seal has the chance of its class
_RARE = 0.05


@kernel
def fill_luck(keys: np.ndarray, stream: np.uint64, luck: np.ndarray) -> None:
    """One uniform draw for each key, in a loop of its own so that it is vectorised."""
    for i in range(keys.size):
        luck[i] = uniform(draw(stream, keys[i]))


@kernel
def fill_normal(keys: np.ndarray, stream: np.uint64, scores: np.ndarray) -> None:
    for i in range(keys.size):
        scores[i] = normal(draw(stream, keys[i]))


def luck_of(keys: np.ndarray, stream: np.uint64) -> np.ndarray:
    luck = np.empty(keys.size)
    fill_luck(keys, stream, luck)
    return luck


@kernel
def fill_classes(narrow: np.ndarray, first: int, last: int, ages: int, classes: np.ndarray) -> None:
    """Each seal's position in a flattened table."""
    age, sex, colony = narrow[AGE, first:last], narrow[SEX, first:last], narrow[COLONY, first:last]
    for i in range(age.size):
        classes[i] = (2 * colony[i] + sex[i]) * ages + min(age[i], ages - 1)


@kernel
def _youngest(table: np.ndarray, sex: int) -> int:
    for age in range(table.shape[2]):
        for colony in range(table.shape[0]):
            if table[colony, sex, age] > 0:
                return age
    return MAX_AGE + 1


@kernel
def _outline(table: np.ndarray) -> tuple[int, int, float, float]:
    """The youngest female and male with any chance, and the least and greatest chance from those ages on."""
    female, male, least, greatest = _youngest(table, np.int64(0)), _youngest(table, np.int64(1)), 1.0, 0.0
    for colony in range(table.shape[0]):
        for sex in range(2):
            for age in range(male if sex else female, table.shape[2]):
                least, greatest = min(least, table[colony, sex, age]), max(greatest, table[colony, sex, age])
    return female, male, least, greatest


@kernel
def _flag_from_age(
    narrow: np.ndarray, start: int, end: int, female: int, male: int, flags: np.ndarray
) -> None:
    age, sex = narrow[AGE, start:end], narrow[SEX, start:end]
    for i in range(age.size):
        flags[i] = age[i] >= (np.int16(male) if sex[i] else np.int16(female))


@kernel
def select(
    first: int,
    last: int,
    places: np.ndarray,
    wide: np.ndarray,
    narrow: np.ndarray,
    process: np.uint64,
    year: int,
    chances: np.ndarray,
    resistance: np.ndarray,
) -> int:
    """List, in order, the seals that something befalls. A seal's odds are its class's over its resistance."""
    stream, table, ages = in_year(process, year), chances.ravel(), chances.shape[2]
    female, male, least, greatest = _outline(chances)
    luck, limits = np.empty(BLOCK), np.empty(BLOCK)
    classes, flags, found = np.empty(BLOCK, np.uint32), np.empty(BLOCK, np.uint8), first
    for start in range(first, last, BLOCK):
        end = min(start + BLOCK, last)
        fill_luck(wide[KEY, start:end], stream, luck)
        if resistance.size:
            own = resistance[start:end]
            for i in range(own.size):
                luck[i] = luck[i] * own[i] / (luck[i] * own[i] + (1 - luck[i]))
        if least >= greatest or greatest < _RARE:  # few seals need their own chance looked up
            _flag_from_age(narrow, start, end, female, male, flags)
            for i in range(end - start):
                flags[i] &= luck[i] < greatest
            if least < greatest:
                doubtful = classes[: list_flagged(flags, start, end, classes, np.int64(0))]
                for at in doubtful:
                    chance = chances[narrow[COLONY, at], narrow[SEX, at], min(narrow[AGE, at], ages - 1)]
                    flags[at - start] = luck[at - start] < chance
        else:
            fill_classes(narrow, start, end, ages, classes)
            for i in range(end - start):  # apart from the comparing, which is then vectorised
                limits[i] = table[classes[i]]
            for i in range(end - start):
                flags[i] = luck[i] < limits[i]
        found = list_flagged(flags, start, end, places, found)
    return found - first


@kernel
def members(first: int, last: int, places: np.ndarray, narrow: np.ndarray, chosen: np.ndarray) -> int:
    """List, in order, the seals of the chosen classes."""
    female, male, all_older, _ = _outline(chosen)
    table, classes = chosen.ravel(), np.empty(BLOCK, np.uint32)
    flags, found = np.empty(BLOCK, np.uint8), first
    for start in range(first, last, BLOCK):
        end = min(start + BLOCK, last)
        if all_older:
            _flag_from_age(narrow, start, end, female, male, flags)
        else:
            fill_classes(narrow, start, end, chosen.shape[2], classes)
            for i in range(end - start):
                flags[i] = table[classes[i]]
        found = list_flagged(flags, start, end, places, found)
    return found - first


@kernel
def count_all(first: int, last: int, totals: np.ndarray, narrow: np.ndarray) -> None:
    table, classes = totals.reshape(totals.size), np.empty(BLOCK, np.uint32)
    for start in range(first, last, BLOCK):
        end = min(start + BLOCK, last)
        fill_classes(narrow, start, end, totals.shape[2], classes)
        for i in range(end - start):
            table[classes[i]] += 1


@kernel
def count_listed(first: int, last: int, totals: np.ndarray, narrow: np.ndarray, places: np.ndarray) -> None:
    oldest = totals.shape[2] - 1
    for at in places[first:last]:
        totals[
            np.uint16(narrow[COLONY, at]), np.uint16(narrow[SEX, at]), np.uint16(min(narrow[AGE, at], oldest))
        ] += 1


@kernel
def find_fillers(size: int, dead: np.ndarray, fillers: np.ndarray) -> int:
    """List the survivors among the last `dead.size` seals: one for each gap before them."""
    kept, flags, found = size - dead.size, np.ones((dead.size + 63) // 64 * 64, np.uint8), np.int64(0)
    for at in dead[np.searchsorted(dead, kept) :]:
        flags[np.uint64(at - kept)] = 0
    return list_flagged(flags, kept, size, fillers, found)


@kernel
def fill_gaps(
    first: int, last: int, wide: np.ndarray, narrow: np.ndarray, gaps: np.ndarray, fillers: np.ndarray
) -> None:
    gaps, fillers = gaps[first:last], fillers[first:last]
    for row in range(wide.shape[0]):
        for i in range(gaps.size):
            wide[row, gaps[i]] = wide[row, fillers[i]]
    for row in range(narrow.shape[0]):
        for i in range(gaps.size):
            narrow[row, gaps[i]] = narrow[row, fillers[i]]
