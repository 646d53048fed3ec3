"""Kernels for relationship in a pedigree, by three exact methods. Ids rise with birth, and 0 is nobody.

The additive relationship of two seals (twice their kinship) is the sum over common ancestors of the shares
that each has from that ancestor, times the variance of Mendelian sampling that made the ancestor.

`walk` follows every line of descent of one pair. Its cost does not depend on the population, but doubles with
each generation. A `Table` of the relationships among the current parents (Emik and Terrill 1949) costs the
same in every year, but grows as the square of the population. `sweep` (Colleau 2002) relates a sire to every
seal in one pass up through the ancestors and one down. It fills a new table, and stands in for one too large.
"""

from typing import NamedTuple

import numpy as np

from haulout.engine.compiled import loop, step
from haulout.engine.state.layout import AGE, HALF, IDS, NATAL, PARENTS, SEX, Seals
from sealstats.jit import kernel

TOGETHER = 16  # sires in one sweep
ENTRY = np.dtype([("born", np.int32), ("sex", np.int16), ("natal", np.int16), ("known", bool)], align=True)


class Lineages(NamedTuple):
    """By replicate and id."""

    parents: np.ndarray  # mother and father
    inbreeding: np.ndarray
    variance: np.ndarray  # of Mendelian sampling
    lines: np.ndarray  # her ancestors, each counted once for every line of descent


class Pairs(NamedTuple):
    """Ids, and room for the relationship of each pair."""

    ones: np.ndarray
    others: np.ndarray
    related: np.ndarray


class Table(NamedTuple):
    """By replicate. A seal gets a slot when first asked about; slot 0 is nobody's, and its row is 0."""

    related: np.ndarray  # by slot and slot
    holders: np.ndarray  # the id in each slot, or 0
    slots: np.ndarray  # by id


class Births(NamedTuple):
    """The places of new seals, the relationship of each one's parents, and this year."""

    places: np.ndarray
    related: np.ndarray
    year: int


@step
def _derive(replicate: int, seal: np.uint32, lineages: Lineages) -> None:
    """Work out the `variance` and `lines` of a seal whose parents' are known."""
    variance, lines = 1.0, 0.0
    for side in range(2):
        parent = lineages.parents[replicate, seal, side]
        if parent:
            variance -= 0.25 * (1 + lineages.inbreeding[replicate, parent])
            lines += 1 + lineages.lines[replicate, parent]
    lineages.variance[replicate, seal], lineages.lines[replicate, seal] = variance, min(lines, 1e30)


@loop
def enter(spans: np.ndarray, seals: Seals, births: Births, lineages: Lineages, register: np.ndarray) -> None:
    """`register` holds an ENTRY for each replicate and id."""
    wide, narrow = seals
    for span in spans:
        parents = lineages.parents[span.replicate]
        for i in range(span.first, span.last):
            at = births.places[i]
            seal, both = np.uint32(wide[IDS, at]), wide[PARENTS, at]
            parents[seal, 0], parents[seal, 1] = np.uint32(both), both >> np.uint64(HALF)
            lineages.inbreeding[span.replicate, seal] = births.related[i] / 2
            entry = register[span.replicate, seal]
            entry.born, entry.known = births.year - narrow[AGE, at], True
            entry.sex, entry.natal = narrow[SEX, at], narrow[NATAL, at]
            _derive(span.replicate, seal, lineages)


@loop
def recall(replicate: int, ids: np.ndarray, lineages: Lineages) -> None:
    """Complete the lineages of these seals, in rising order, from their parents and inbreeding."""
    for seal in ids:
        _derive(replicate, seal, lineages)


@loop
def walk(spans: np.ndarray, pairs: Pairs, lineages: Lineages, shares: np.ndarray, queues: np.ndarray) -> None:
    """It is quickest where pairs with the same `others` come together.

    `shares` is scratch by id, 0 before and after. Each of the two `queues` has room for any seal's lines.
    """
    his, hers = queues[0], queues[1]
    for span in spans:
        parents, variance, known, marked = (
            lineages.parents[span.replicate],
            lineages.variance[span.replicate],
            0,
            0,
        )
        for pair in range(span.first, span.last + 1):
            if pair == span.last or pairs.others[pair] != known:
                for i in range(marked):
                    shares[his[i]] = 0.0
                if pair == span.last:
                    break
            related = 0.0
            for side in range(0 if pairs.others[pair] != known else 1, 2):
                queue = hers if side else his
                queue[0] = pairs.ones[pair] if side else pairs.others[pair]
                first, last, share = np.uint64(0), np.uint64(1), 1.0
                while first < last:  # a generation at a time, so that its scattered reads overlap
                    generation, first = queue[first:last], last
                    for seal in generation:
                        for parent in (parents[seal, 0], parents[seal, 1]):
                            queue[last] = parent
                            last += np.uint64(parent > 0)
                    if side:
                        for seal in generation:
                            if shares[seal]:
                                related += share * shares[seal] * variance[seal]
                    else:
                        for seal in generation:
                            shares[seal] += share
                    share *= 0.5
                if not side:
                    known, marked = np.int64(pairs.others[pair]), np.int64(last)  # type: ignore[assignment]
            pairs.related[pair] = related


@loop
def look_up(spans: np.ndarray, pairs: Pairs, lineages: Lineages, table: Table, new: np.ndarray) -> bool:
    """Say whether the table had room. If not, make some and call again. `new` is scratch, by slot."""
    width = table.holders.shape[1]
    for span in spans:
        related, holders, slots = (
            table.related[span.replicate],
            table.holders[span.replicate],
            table.slots[span.replicate],
        )
        parents, count, free = lineages.parents[span.replicate], 0, 1
        for pair in range(span.first, span.last):
            for seal in (pairs.ones[pair], pairs.others[pair]):
                if seal and not slots[seal]:
                    while free < width and holders[free]:
                        free += 1
                    if free == width:
                        for slot in new[:count]:
                            slots[holders[slot]] = 0
                            holders[slot] = 0
                        return False
                    holders[free], slots[seal], new[count] = seal, free, free
                    count += 1
        # None of the new has descendants, so each is related to another seal by the mean of her parents.
        added = new[:count]
        for slot in added:
            seal = holders[slot]
            own, mother, father = (
                related[slot],
                related[slots[parents[seal, 0]]],
                related[slots[parents[seal, 1]]],
            )
            for other in range(width):
                own[other] = 0.5 * (mother[other] + father[other])
        for other in range(1, width if count else 0):
            row = related[other]
            for slot in added:
                row[slot] = related[slot, other]
        for slot in added:
            seal = holders[slot]
            own, mother, father = (
                related[slot],
                related[slots[parents[seal, 0]]],
                related[slots[parents[seal, 1]]],
            )
            for other in added:
                own[other] = 0.5 * (mother[other] + father[other])
            own[slot] = 1 + lineages.inbreeding[span.replicate, seal]
        for pair in range(span.first, span.last):
            pairs.related[pair] = related[slots[pairs.ones[pair]], slots[pairs.others[pair]]]
    return True


@loop
def mark_ancestors(marked: np.ndarray, parents: np.ndarray) -> None:
    for seal in range(marked.size - 1, 0, -1):
        if marked[seal]:
            marked[parents[seal, 0]] = marked[parents[seal, 1]] = True


@kernel
def sweep(sires: np.ndarray, parents: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The relationship of every seal to each of a few sires."""
    related = np.zeros((variance.size, TOGETHER))
    for j in range(sires.size):
        related[sires[j], j] = 1.0
    for seal in range(variance.size - 1, 0, -1):
        for side in range(2):
            parent = parents[seal, side]
            if parent:
                for j in range(TOGETHER):
                    related[parent, j] += 0.5 * related[seal, j]
    for j in range(TOGETHER):
        related[0, j] = 0.0
    for seal in range(1, variance.size):
        mother, father = parents[seal, 0], parents[seal, 1]
        for j in range(TOGETHER):
            related[seal, j] = variance[seal] * related[seal, j] + 0.5 * (
                related[mother, j] + related[father, j]
            )
    return related
