"""Kernels that pick seals, count them, and close the gaps that the dead leave. See `layout` for the terms."""

from typing import Any, NamedTuple

import numpy as np

from haulout.engine.compiled import BLOCK, list_flagged, loop, scratch, step
from haulout.engine.draws import draw, uniform
from haulout.engine.state.layout import AGE, COLONY, KEY, MAX_AGE, SEX, Seals

ALIKE = np.empty(0)  # as `resistance`: every seal has the chance of its class
_RARE = 0.05
_OUTLINE = np.dtype([("youngest", np.int16, 2), ("oldest", np.int16, 2), ("least", float), ("most", float)])


class Chances(NamedTuple):
    """A table of chances, made ready for `select`."""

    table: np.ndarray
    # A seal is picked if the top 31 bits of her draw are below her class's limit, and is not if they are
    # above it. Whole numbers of that size are compared eight at a time.
    limits: np.ndarray
    # For each replicate: the youngest and oldest of each sex with any chance, and the least and most between.
    outline: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray) -> "Chances":
        table = np.ascontiguousarray(table, float)
        chances = cls(table, np.empty((len(table), table[0].size), np.int32), np.empty(len(table), _OUTLINE))
        _prepare(chances)
        return chances


@step
def _limit(chance: float) -> np.int32:
    return np.int32(min(chance * 2.0**31, 2.0**31 - 1) if chance > 0 else -1.0)


@loop
def _prepare(chances: Chances) -> None:
    replicates, colonies, _, ages = chances.table.shape
    for replicate in range(replicates):
        table, limits = chances.table[replicate], chances.limits[replicate]
        outline, least, most = chances.outline[replicate], 1.0, 0.0
        for sex in range(2):
            youngest, oldest = MAX_AGE + 1, -1
            for colony in range(colonies):
                for age in range(ages):
                    limits[(2 * colony + sex) * ages + age] = _limit(table[colony, sex, age])
                    if table[colony, sex, age] > 0:
                        youngest, oldest = min(age, youngest), max(age, oldest)
            for colony in range(colonies):
                for age in range(youngest, oldest + 1):
                    least, most = min(least, table[colony, sex, age]), max(most, table[colony, sex, age])
            outline.youngest[sex], outline.oldest[sex] = youngest, oldest if oldest < ages - 1 else MAX_AGE
        outline.least, outline.most = least, most


@step
def fill_classes(narrow: np.ndarray, start: int, end: int, ages: int, classes: np.ndarray) -> None:
    """Each seal's position in one replicate's flattened table."""
    age, sex, colony = narrow[AGE, start:end], narrow[SEX, start:end], narrow[COLONY, start:end]
    for i in range(age.size):
        row = np.uint16(2 * colony[i] + sex[i])
        classes[i] = np.uint32(row) * np.uint16(ages) + np.uint16(min(age[i], np.int16(ages - 1)))


@step
def _flag_by_age(narrow: np.ndarray, start: int, end: int, outline: Any, flags: np.ndarray) -> None:
    age, sex = narrow[AGE, start:end], narrow[SEX, start:end]
    her_first, his_first = outline.youngest[0], outline.youngest[1]
    her_last, his_last = outline.oldest[0], outline.oldest[1]
    for i in range(age.size):
        flags[i] = (age[i] >= (his_first if sex[i] else her_first)) & (
            age[i] <= (his_last if sex[i] else her_last)
        )


@loop
def select(
    spans: np.ndarray,
    places: np.ndarray,
    seals: Seals,
    streams: np.ndarray,
    chances: Chances,
    resistance: np.ndarray,
) -> int:
    """List, in order, the seals that something befalls. A seal's odds are its class's over its resistance."""
    wide, narrow = seals
    tops, limits, classes, flags = scratch(np.int32), scratch(np.int32), scratch(np.uint32), scratch(np.uint8)
    ages, found = chances.table.shape[3], np.int64(0)
    for span in spans:
        own = min(span.replicate, chances.outline.size - 1)
        stream, outline, by_class = streams[span.replicate], chances.outline[own], chances.limits[own]
        for start in range(span.first, span.last, BLOCK):
            end = min(start + BLOCK, span.last)
            keys, ties = wide[KEY, start:end], np.int32(0)
            if resistance.size:
                theirs = resistance[start:end]
                for i in range(keys.size):
                    tops[i] = _limit(_resisted(uniform(draw(stream, keys[i])), theirs[i]))
            else:
                for i in range(keys.size):
                    tops[i] = draw(stream, keys[i]) >> np.uint64(33)
            if outline.least >= outline.most or outline.most < _RARE:  # few need their own chance looked up
                _flag_by_age(narrow, start, end, outline, flags)
                limit = _limit(outline.most)
                for i in range(keys.size):
                    flags[i] &= tops[i] <= limit
                    ties = np.int32(ties | (tops[i] == limit))
                ties = np.int32(ties | (outline.least < outline.most))
            else:
                fill_classes(narrow, start, end, ages, classes)
                for i in range(keys.size):  # apart from the comparing, which is then vectorised
                    limits[i] = by_class[classes[i]]
                for i in range(keys.size):
                    flags[i] = tops[i] <= limits[i]
                    ties = np.int32(ties | (tops[i] == limits[i]))
            before, found = found, list_flagged(flags, start, end, places, found)
            if ties:  # these may hold a few too many, so each is tried exactly
                doubtful, found = places[before:found], before
                for at in doubtful:
                    luck = uniform(draw(stream, wide[KEY, at]))
                    if resistance.size:
                        luck = _resisted(luck, resistance[at])
                    colony, sex, age = narrow[COLONY, at], narrow[SEX, at], min(narrow[AGE, at], ages - 1)
                    places[found] = at
                    found += luck < chances.table[own, colony, sex, age]
    return found  # type: ignore[return-value]


@step
def _resisted(luck: float, resistance: float) -> float:
    """The draw whose odds are `resistance` times those of `luck`; 1, which nothing befalls, for infinity."""
    resisted = luck * resistance / (luck * resistance + (1 - luck))
    return resisted if resisted < 1 else 1.0


@step
def _flag_members(narrow: np.ndarray, start: int, end: int, chosen: Chances, flags: np.ndarray) -> None:
    if chosen.outline[0].least > 0:
        _flag_by_age(narrow, start, end, chosen.outline[0], flags)
    else:
        classes, by_class = scratch(np.uint32), chosen.limits[0]
        fill_classes(narrow, start, end, chosen.table.shape[3], classes)
        for i in range(end - start):
            flags[i] = by_class[classes[i]] > 0


@loop
def members(spans: np.ndarray, places: np.ndarray, narrow: np.ndarray, chosen: Chances) -> int:
    """List, in order, the seals of the classes whose chance is 1. The others' is 0, in every replicate."""
    flags, found = scratch(np.uint8), np.int64(0)
    for span in spans:
        for start in range(span.first, span.last, BLOCK):
            end = min(start + BLOCK, span.last)
            _flag_members(narrow, start, end, chosen, flags)
            found = list_flagged(flags, start, end, places, found)
    return found  # type: ignore[return-value]


@loop
def count_members(spans: np.ndarray, totals: np.ndarray, narrow: np.ndarray, chosen: Chances) -> None:
    """Add the number of `members` to each replicate's total."""
    flags = scratch(np.uint8)
    for span in spans:
        for start in range(span.first, span.last, BLOCK):
            end, total = min(start + BLOCK, span.last), np.uint16(0)
            _flag_members(narrow, start, end, chosen, flags)
            for i in range(end - start):
                total = np.uint16(total + flags[i])
            totals[span.replicate] += total


@loop
def count_all(spans: np.ndarray, totals: np.ndarray, narrow: np.ndarray) -> None:
    """Add the seals to a table."""
    classes = scratch(np.uint32)
    for span in spans:
        table = totals[span.replicate].flat
        for start in range(span.first, span.last, BLOCK):
            end = min(start + BLOCK, span.last)
            fill_classes(narrow, start, end, totals.shape[3], classes)
            for i in range(end - start):
                table[classes[i]] += 1


@loop
def count_listed(spans: np.ndarray, totals: np.ndarray, narrow: np.ndarray, places: np.ndarray) -> None:
    """Add the seals at these places to a table."""
    age, sex, colony, oldest = narrow[AGE], narrow[SEX], narrow[COLONY], totals.shape[3] - 1
    for span in spans:
        table = totals[span.replicate]
        for at in places[span.first : span.last]:
            table[np.uint16(colony[at]), np.uint16(sex[at]), np.uint16(min(age[at], oldest))] += 1


class Refilling(NamedTuple):
    """The seal at `fillers[i]` is to move to `gaps[i]`."""

    gaps: np.ndarray
    fillers: np.ndarray


@loop
def close_ranks(spans: np.ndarray, dead: np.ndarray, living: np.ndarray, refilling: Refilling) -> int:
    """Shorten the `living` spans, list the survivors beyond their new ends, and give their number."""
    flags, found = scratch(np.uint8), np.int64(0)
    for span in spans:
        own, theirs = living[span.replicate], dead[span.first : span.last]
        kept, before, passed = own.last - theirs.size, found, theirs.size
        while passed and theirs[passed - 1] >= kept:
            passed -= 1
        for i in range(passed):
            refilling.gaps[np.uint64(before + i)] = theirs[i]
        for start in range(kept, own.last, BLOCK):
            end = min(start + BLOCK, own.last)
            for i in range(end - start):
                flags[i] = 1
            while passed < theirs.size and theirs[np.uint64(passed)] < end:
                flags[np.uint64(theirs[np.uint64(passed)] - start)] = 0
                passed += 1
            found = list_flagged(flags, start, end, refilling.fillers, found)
        own.last = kept
    return found  # type: ignore[return-value]


@loop
def fill_gaps(spans: np.ndarray, seals: Seals, refilling: Refilling) -> None:
    for span in spans:
        gaps, fillers = refilling.gaps[span.first : span.last], refilling.fillers[span.first : span.last]
        for row in range(len(seals.wide)):
            words = seals.wide[row]
            for i in range(gaps.size):
                words[gaps[i]] = words[fillers[i]]
        for row in range(len(seals.narrow)):
            values = seals.narrow[row]
            for i in range(gaps.size):
                values[gaps[i]] = values[fillers[i]]
