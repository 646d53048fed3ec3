"""A photo-ID catalogue with both sides, summarised for the estimator in `joint`.

In a season a seal gives no photographs, one side, both sides apart, or both sides linked in the field. A
record is a set of photographs joined by matches and links, so a seal may have several. The share of sides
that are linked, and the number of photographs in a piece, are taken as observed at each site and occasion.
"""

import copy
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sealstats.errors import InputError
from sealstats.recapture import joining
from sealstats.recapture.colonies import one_site_a_season
from sealstats.recapture.data import Floats, Integers, Layout, distinct

NEITHER, LEFT, RIGHT, APART, LINKED = range(5)  # APART is both sides, with no link
# More photographs than these make no difference to the chance of a match.
MOST_IN_PIECE, MOST_IN_RECORD = 6, 20


class TwoSided:
    """A catalogue, with one entry for each sighting of a side (0 left, 1 right), as for
    `histories_from_sightings`. `linked` marks sightings whose two sides were known in the field to be one
    seal; by default, any season with both.

    `miss_rate` is the chance that two photographs of a side fail to match, or None to estimate it. `miss_sd`
    is its standard deviation between seals, or None to estimate that. With `miss_classes`, which names a
    class for each of the layout's groups, each class has its own estimate.
    """

    def __init__(
        self,
        layout: Layout,
        animal: ArrayLike,
        occasion: ArrayLike,
        site: ArrayLike,
        side: ArrayLike,
        *,
        photographs: ArrayLike = 1,
        linked: ArrayLike = True,
        group: ArrayLike = 0,
        day: ArrayLike | None = None,
        peak: ArrayLike | None = None,
        miss_rate: float | None = None,
        miss_sd: float | None = 0.0,
        miss_classes: Sequence[str] | None = None,
    ) -> None:
        if miss_rate is not None and not 0 <= miss_rate < 1:
            raise InputError(
                f"the miss rate must be at least 0 and below 1, not {miss_rate:g}. Write 30% as 0.3."
            )
        widest = 0.5 if miss_rate is None else np.sqrt(miss_rate * (1 - miss_rate))
        if miss_sd != 0 and not 0 <= (miss_sd or 0) < widest:
            raise InputError(
                f"miss rates lie between 0 and 1, so with this mean their SD must be below {widest:.2f}. "
                "Give a higher miss rate, or a lower SD."
            )
        self.layout, self.miss_rate, self.miss_sd, self.miss_classes = (
            layout,
            miss_rate,
            miss_sd,
            miss_classes,
        )
        self._fitted: Callable[..., Floats] | None = None
        labels, row = np.unique(np.asarray(animal), return_inverse=True)
        if not len(labels):
            raise InputError("the catalogue has no sightings.")
        self.animals = len(labels)
        when, where, facing, groups = (
            np.broadcast_to(np.asarray(x, dtype=np.int64), row.shape) for x in (occasion, site, side, group)
        )
        # For each record and occasion: left photographs, right photographs, site, link, group.
        table = np.zeros((len(labels), len(layout.times), 5), dtype=np.int64)
        np.add.at(table, (row, when, facing), photographs)
        table[row, when, 2] = one_site_a_season(row, layout.season[when], where, day, peak)
        np.maximum.at(table[..., 3], (row, when), np.asarray(linked, dtype=np.int64))
        table[row, 0, 4] = groups
        table[..., :2] = np.minimum(table[..., :2], MOST_IN_PIECE)
        table[..., 3] &= table[..., :2].all(axis=2)
        self._summarise(*_distinct(_part_unlinked(table)))

    def _summarise(self, table: Integers, counts: Integers) -> None:
        """The distinct records, in order of group, first occasion and site."""
        first = table[..., :2].any(axis=2).argmax(axis=1)
        order = np.lexsort([table[np.arange(len(table)), first, 2], first, table[:, 0, 4]])
        table, self.counts, self.first = table[order], counts[order], first[order]
        photographs, self.places, linked, self.group = (
            table[..., :2],
            table[..., 2],
            table[..., 3],
            table[:, 0, 4],
        )
        self.kinds = np.where(linked, LINKED, (photographs > 0) @ [1, 2])
        self.totals = np.minimum(photographs.sum(axis=1), MOST_IN_RECORD)
        # The chance of being joined depends on the pieces, but not on their order.
        coded = np.sort(table[..., [0, 1, 3]] @ [2 * MOST_IN_PIECE + 2, 2, 1], axis=1)
        example, self.pattern = distinct(*coded.T[coded.any(axis=0)])
        self.series = np.array(
            [joining.series(_pieces(row)) for row in table[example][..., [0, 1, 3]].tolist()]
        )

        row, when, side = np.nonzero(photographs)
        sizes = np.zeros((2, MOST_IN_PIECE, *self.layout.sampled.shape))
        at = linked[row, when], photographs[row, when, side] - 1, when, self.places[row, when]
        np.add.at(sizes, at, self.counts[row])
        by_side = np.bincount(side, self.counts[row], 2)
        self.sides = int((by_side > 0).sum())
        self.lopsided = bool(self.sides == 2 and by_side.max() > 2 * by_side.min())
        self.taken = sizes.sum(axis=(0, 1))
        # One more piece like the average keeps an empty site and occasion defined.
        sizes += sizes.sum(axis=(2, 3), keepdims=True) / sizes.sum()
        self.link_share = sizes[1].sum(axis=0) / sizes.sum(axis=(0, 1))
        self.sizes = (sizes / np.maximum(sizes.sum(axis=1, keepdims=True), 1e-300)).reshape(
            2, MOST_IN_PIECE, -1
        )

    def fitted(self, log_likelihood: Callable[..., Floats]) -> Self:
        other = copy.copy(self)
        other._fitted = log_likelihood
        return other

    def log_likelihood(
        self, survival: ArrayLike, recapture: ArrayLike, movement: ArrayLike, miss_rate: ArrayLike
    ) -> Floats:
        """As `m_array_log_likelihood`. Call it on a fit's `data`, which has that fit's weights."""
        if self._fitted is None:
            raise InputError("a catalogue has no likelihood until a model is fitted. Use that fit's data.")
        return self._fitted(survival, recapture, movement, miss_rate)


def _part_unlinked(table: Integers) -> Integers:
    """Make two records of any whose sides were joined by something other than a link in these seasons."""
    loose = table[..., 0].any(axis=1) & table[..., 1].any(axis=1) & ~table[..., 3].any(axis=1)
    rights = table[loose]
    rights[..., 0] = 0
    table[loose, :, 1] = 0
    table = np.concatenate([table, rights])
    table[..., 2] *= table[..., :2].any(axis=2)
    return table[table[..., :2].any(axis=(1, 2))]


def _distinct(table: Integers) -> tuple[Integers, Integers]:
    flat = table.astype(np.int32).reshape(len(table), -1)
    _, first, counts = np.unique(flat.view(f"V{flat[0].nbytes}"), return_index=True, return_counts=True)
    return table[first], counts


def _pieces(seasons: list[list[int]]) -> joining.Pieces:
    pieces = []
    for left, right, linked in seasons:
        if linked or (left > 0) != (right > 0):
            pieces.append((left, right))
        elif left:
            pieces += [(left, 0), (0, right)]
    return tuple(sorted(Counter(pieces).items()))
