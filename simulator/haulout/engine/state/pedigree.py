"""Every seal that has lived, by replicate and id, with its parents and inbreeding coefficient.

Each replicate takes whichever method of `kinship` is cheapest for it, by its own size and depth alone.
"""

from collections.abc import Iterator

import numpy as np

from haulout.engine.state import kinship
from haulout.engine.state.layout import HALF, MAX_ID, PARENTS, lengths, zeros
from haulout.engine.state.population import Population, check_room
from haulout.scenario.view import Columns

_COLUMNS = ("born", "sex", "natal")
# Costs, in steps of a walk: a table's year for each pair of living seals, and a sweep for each sire and id.
TABLE_COST, SWEEP_COST = 0.025, 0.2
ALWAYS_TABLED, NEVER_TABLED = 600, 10_000  # living seals


class Pedigree:
    def __init__(self, seals: Population) -> None:
        self._seals, by_id = seals, (seals.replicates, 0)
        self._lineages = kinship.Lineages(np.zeros((*by_id, 2), np.uint32), *np.zeros((3, *by_id)))
        self._register = np.zeros(by_id, kinship.ENTRY)
        self._table = kinship.Table(
            np.zeros((seals.replicates, 1, 1)),
            np.zeros((seals.replicates, 1), np.uint32),
            np.zeros(by_id, np.uint32),
        )
        self._tabled = np.zeros(seals.replicates, bool)
        self._remembered = np.zeros(0, np.int64)
        self._shares = np.zeros(0)

    def inbreeding(self, places: np.ndarray) -> np.ndarray:
        return self._lineages.inbreeding.ravel().take(self._entries(places))

    def _entries(self, places: np.ndarray) -> np.ndarray:
        """Where the seals at these places are in the flattened columns."""
        seals = self._seals
        return seals.replicate(places).astype(np.int64) * self._table.slots.shape[1] + seals["id"][places]

    def remember(self, identities: np.ndarray) -> None:
        """Name the dead who may yet be asked about, in place of any named before."""
        self._remembered = identities

    def enter(self, places: np.ndarray, year: int, *, in_order: bool = True) -> None:
        """Add living seals. If not `in_order`, some may already be parents, which a table cannot follow."""
        seals = self._seals
        if seals.next_id.max() > self._lineages.inbreeding.shape[1]:
            self._reserve()
        spans, parents = seals.spans_of(places), seals.blocks.wide[PARENTS].take(places)
        related = np.zeros(places.size)
        if parents.any():
            related = self.relationship(spans, parents & MAX_ID, parents >> HALF, may_table=in_order)
        births = kinship.Births(places, related, year)
        kinship.enter(spans, seals.blocks, births, self._lineages, self._register)

    def begin_with_the_living(self, year: int) -> None:
        """Enter parents before their young. A parent that is dead counts as a founder."""
        places = self._seals.places
        self._reserve()
        ages = self._seals["age"][places]
        for age in np.unique(ages)[::-1]:
            self.enter(places[ages == age], year, in_order=False)

    def restore(self, tables: list[Columns | None]) -> None:
        lineages = self._reserve()
        for replicate, rows in enumerate(tables):
            if rows:
                lineages.parents[replicate, rows["id"]] = np.stack([rows["mother"], rows["father"]], axis=1)
                lineages.inbreeding[replicate, rows["id"]] = rows["inbreeding"]
                for name in (*_COLUMNS, "known"):
                    self._register[name][replicate, rows["id"]] = rows.get(name, True)
                kinship.recall(replicate, np.sort(rows["id"]).astype(np.uint32), lineages)

    def table(self, replicate: int | None = None) -> Columns:
        own = slice(None) if replicate is None else slice(replicate, replicate + 1)
        register, (parents, inbreeding, *_) = self._register[own], self._lineages
        known = np.flatnonzero(register["known"])
        table = dict(zip(("replicate", "id"), np.divmod(known, register.shape[1]), strict=True))
        table["mother"], table["father"] = parents[own].reshape(-1, 2).take(known, axis=0).T.copy()
        table |= {name: register.ravel()[name][known] for name in _COLUMNS}
        return table | {"inbreeding": inbreeding[own].take(known)}

    def relationship(
        self, spans: np.ndarray, ones: np.ndarray, others: np.ndarray, *, may_table: bool = True
    ) -> np.ndarray:
        """Twice the kinship of each pair of ids; 0 where one is nobody."""
        pairs = kinship.Pairs(ones.astype(np.uint32), others.astype(np.uint32), np.zeros(ones.size))
        if not (self._tabled.all() and self._seals.sizes.max() <= ALWAYS_TABLED):
            self._without_table(spans, pairs, may_table)
        tabled, width = spans[self._tabled], 0
        while tabled.size and not kinship.look_up(
            tabled, pairs, self._lineages, self._table, np.empty_like(self._table.holders[0])
        ):
            self._make_room(grow=width == self._table.holders.shape[1])
            width = self._table.holders.shape[1]
        return pairs.related

    def _without_table(self, spans: np.ndarray, pairs: kinship.Pairs, may_table: bool) -> None:
        """Decide which replicates have a table, and serve the others."""
        seals, owners = self._seals, spans["replicate"].repeat(lengths(spans))
        lines = self._lineages.lines[owners, pairs.ones], self._lineages.lines[owners, pairs.others]
        steps, sizes = np.bincount(owners, lines[0] + lines[1], seals.replicates), seals.sizes
        # A table is dear to fill, so it is kept until it costs several times as much as walking.
        dearer = TABLE_COST * sizes**2.0 > np.where(self._tabled, 4, 1) * steps
        tabled = may_table & (
            (sizes <= ALWAYS_TABLED) | ~dearer & (sizes <= NEVER_TABLED * (1 + self._tabled / 4))
        )
        for replicate in np.flatnonzero(tabled != self._tabled).tolist():
            self._table.holders[replicate] = self._table.slots[replicate] = 0
            if tabled[replicate]:
                self._fill_table(replicate)
        self._tabled = tabled
        swept = ~tabled & (steps > SWEEP_COST * lengths(spans) * seals.next_id)
        for replicate, first, last in spans[swept].tolist():
            sires, columns = np.unique(pairs.others[first:last], return_inverse=True)
            for start, related in self._sweeps(replicate, pairs.ones[first:last], sires):
                these = np.flatnonzero((start <= columns) & (columns < start + related.shape[1]))
                pairs.related[first + these] = related[these, columns[these] - start]
        if (walked := ~tabled & ~swept).any():
            order = (owners << HALF | pairs.others).argsort()
            by_sire = kinship.Pairs(*(column[order] for column in pairs))
            longest = np.maximum(*lines)[walked[owners]].max(initial=0)
            kinship.walk(
                spans[walked],
                by_sire,
                self._lineages,
                self._shares,
                np.empty((2, int(longest) + 3), np.uint32),
            )
            pairs.related[order] = by_sire.related

    def _sweeps(
        self, replicate: int, ones: np.ndarray, sires: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray]]:
        """The relationships of `ones` to a few sires at a time, with the position of the first of those."""
        parents, marked = self._lineages.parents[replicate], np.zeros(self._seals.next_id[replicate], bool)
        marked[ones] = marked[sires] = marked[0] = True
        kinship.mark_ancestors(marked, parents)
        ids, number = np.flatnonzero(marked), marked.cumsum() - 1  # only these are swept, renumbered from 0
        parents, variance = number[parents[ids]], self._lineages.variance[replicate, ids]
        for start in range(0, sires.size, kinship.TOGETHER):
            few = number[sires[start : start + kinship.TOGETHER]]
            yield start, kinship.sweep(few, parents, variance)[number[ones], : few.size]

    def _fill_table(self, replicate: int) -> None:
        """Give a slot to each seal that may be asked about or is the parent of one, if any has parents."""
        seals, parents = self._seals, self._lineages.parents[replicate]
        living = seals["id"][seals.of(replicate)]
        if not parents.any():
            return
        # The living take slots when they are first asked about, unless they already have descendants.
        has_young = np.zeros(len(parents), bool)
        has_young[parents] = True
        dead = self._remembered[self._remembered >> HALF == replicate] & MAX_ID
        ids = np.unique(
            np.concatenate([living[has_young[living]], parents[living[~has_young[living]]].ravel(), dead])
        )
        ids = ids[ids > 0]
        self._widen(ids.size + 1)
        table = self._table
        table.holders[replicate, 1 : ids.size + 1], table.slots[replicate, ids] = ids, 1 + np.arange(ids.size)
        for start, related in self._sweeps(replicate, ids, ids):
            table.related[replicate, 1 + start :][: related.shape[1], 1 : ids.size + 1] = related.T

    def _make_room(self, *, grow: bool) -> None:
        """Free the slots of those who can no longer be asked about, nor be the parents of one who can."""
        table, places = self._table, self._seals.places
        slots, (ids, width) = table.slots.ravel(), (table.slots.shape[1], table.holders.shape[1])
        entries = np.append(
            self._entries(places), (self._remembered >> HALF) * ids + (self._remembered & MAX_ID)
        )
        waiting = entries[slots[entries] == 0]
        parents = (waiting - waiting % ids)[:, None] + self._lineages.parents.reshape(-1, 2)[waiting]
        entries = np.append(entries, parents)
        kept = np.zeros(table.holders.shape, bool)
        kept[entries // ids, slots[entries]] = True
        replicates, freed = np.nonzero(~kept)
        table.slots[replicates, table.holders[replicates, freed]] = 0
        table.holders[replicates, freed] = 0
        self._widen(width + 1 if grow else int(1.15 * kept.sum(axis=1).max()) + 16)

    def _widen(self, needed: int) -> None:
        related, holders, slots = self._table
        if needed > (old := holders.shape[1]):
            extra = needed + needed // 6 + 16 - old
            check_room(
                8 * len(related) * (old + extra) ** 2, "The relationships among the seals", len(related)
            )
            related, holders = (
                np.pad(related, [(0, 0), (0, extra), (0, extra)]),
                np.pad(holders, [(0, 0), (0, extra)]),
            )
            self._table = kinship.Table(related, holders, slots)

    def _reserve(self) -> kinship.Lineages:
        ids, replicates = int(self._seals.next_id.max()), self._seals.replicates
        check_room(45 * ids * replicates, f"The {ids:,} seals of the pedigree", replicates)

        def grown(old: np.ndarray, value: float = 0) -> np.ndarray:
            new = zeros((replicates, 2 * ids, *old.shape[2:]), old.dtype)
            if value:
                new[:, max(old.shape[1], 1) :] = value
            new[:, : old.shape[1]] = old
            return new

        parents, inbreeding, variance, lines = self._lineages
        # A parent that was never entered is a founder.
        self._lineages = kinship.Lineages(grown(parents), grown(inbreeding), grown(variance, 1), grown(lines))
        self._register = grown(self._register)
        self._table, self._shares = self._table._replace(slots=grown(self._table.slots)), np.zeros(2 * ids)
        return self._lineages
