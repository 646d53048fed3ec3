"""Capture histories and their summary, the m-array.

A study has K occasions, S sites and G groups. A history gives, for each occasion, 0 if the animal was not
seen, and otherwise its site counted from 1. The m-array cuts each history at every sighting, and counts
where and when the animals released at each site and occasion were next seen (Brownie et al. 1993). It is
sufficient unless something hidden about an animal lasts from one sighting to the next.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sealstats.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

MAX_CELLS = 50_000_000


def distinct(*columns: ArrayLike) -> tuple[Integers, Integers]:
    """For columns of whole numbers from -1 up: the first row with each combination, and each row's."""
    arrays = np.broadcast_arrays(*(np.asarray(column, dtype=np.int64) for column in columns))
    key, size = np.zeros(arrays[0].size, dtype=np.int64), 1
    for column in arrays:
        levels = int(column.max(initial=0)) + 2
        if size * levels > 2**62:
            key, size = np.unique(key, return_inverse=True)[1], len(key)
        key, size = key * levels + column.ravel() + 1, size * levels
    _, first, rows = np.unique(key, return_index=True, return_inverse=True)
    return first, rows


def summed(place: ArrayLike, values: ArrayLike, size: int = 0) -> Floats:
    """The total of the values at each place."""
    return np.bincount(np.asarray(place), np.asarray(values), size).astype(float, copy=False)


class Layout:
    """When, where and in which groups animals were looked for.

    `times` holds the K occasions, usually in years; survival is for one unit of it. `sampled` (K, S) or (K,)
    is false where nobody looked, which fixes recapture at 0. `traits` gives each group's covariates, (G,)
    or (G, K). With `visits`, occasions at the same time are visits within a season (the robust design).
    `entered` (G, K) is false where no animal of a group was first seen.
    """

    def __init__(
        self,
        times: ArrayLike,
        sites: Sequence[str] = ("1",),
        groups: Sequence[str] = ("all",),
        sampled: ArrayLike = True,
        traits: Mapping[str, NDArray[Any]] | None = None,
        *,
        visits: bool = False,
        entered: Flags | None = None,
    ) -> None:
        self.times: Floats = np.array(times, dtype=float)
        if self.times.ndim != 1 or len(self.times) < 2:
            raise InputError("capture-recapture needs at least two occasions.")
        gaps = np.diff(self.times)
        if not (np.isfinite(self.times).all() and (gaps >= 0 if visits else gaps > 0).all()):
            raise InputError("each occasion must come after the one before. Check the years or intervals.")
        self.sites, self.groups = tuple(sites), tuple(groups)
        self.visits, self.entered = bool((gaps == 0).any()), entered
        occasions, places = len(self.times), len(self.sites)
        if max(occasions, 4 * len(self.groups)) * occasions * places**2 > MAX_CELLS:
            raise InputError(
                f"{occasions} occasions, {places} sites and {len(self.groups)} groups (or values of "
                f"individual covariates) are over the limit of {MAX_CELLS:,} cells. "
                "Check the years, merge sites, or round the covariates."
            )
        looked = np.asarray(sampled, dtype=bool)
        looked = looked[:, None] if looked.ndim == 1 else looked
        self.sampled: Flags = np.broadcast_to(looked, (len(self.times), len(self.sites))).copy()
        self.traits = dict(traits or {})

    @property
    def shape(self) -> tuple[int, int, int]:
        """(G, K - 1, S): the shape of survival and of recapture."""
        return len(self.groups), len(self.times) - 1, len(self.sites)

    @property
    def labels(self) -> list[str]:
        """The occasions as text."""
        return [f"{time:.10g}" for time in self.times]

    @property
    def season(self) -> Integers:
        """Each occasion's season, counted from 0."""
        return np.append(0, np.cumsum(np.diff(self.times) > 0))

    @property
    def opening(self) -> Integers:
        """For each occasion, the first of its season."""
        return np.searchsorted(self.times, self.times)

    def by_season(self) -> "Layout":
        starts = np.unique(self.opening)
        sampled = np.logical_or.reduceat(self.sampled, starts)
        return self.changed(times=self.times[starts], sampled=sampled, entered=None)

    def split(
        self, group: Integers, first: Integers, covariates: Mapping[str, NDArray[Any]]
    ) -> tuple["Layout", Integers]:
        """Groups split by the `covariates` of animals seen `first` on these occasions, and each one's
        group."""
        columns = [column for values in covariates.values() for column in values.reshape(len(group), -1).T]
        levels = [np.unique(column, return_inverse=True)[1] for column in columns]
        example, stratum = distinct(group, *levels)
        traits = {name: values[group[example]] for name, values in self.traits.items()}
        entered = np.zeros((len(example), len(self.times)), dtype=bool)
        entered[stratum, first] = True
        return self.changed(
            groups=[self.groups[at] for at in group[example]],
            traits=traits | {name: values[example] for name, values in covariates.items()},
            entered=entered,
        ), stratum

    def changed(self, **changes: Any) -> "Layout":
        return Layout(**vars(self) | changes)


@dataclass(frozen=True, eq=False)
class MArray:
    """`released[g, t, i]` animals left site i on occasion t; `recaptured[g, t, i, u, j]` of them were next
    seen at site j on occasion u + 1. `animals` is the number of different animals, where that is known."""

    layout: Layout
    released: Floats
    recaptured: Floats
    animals: int | None = None

    def __post_init__(self) -> None:
        shape = self.layout.shape
        for name, wanted in (("released", shape), ("recaptured", shape + shape[1:])):
            counts = np.ascontiguousarray(getattr(self, name), dtype=float)
            if counts.shape not in (wanted, wanted[1:] if shape[0] == 1 else wanted):
                raise InputError(f"the m-array's '{name}' has shape {counts.shape}, but needs {wanted}.")
            if not (counts >= 0).all():
                raise InputError(f"the m-array's '{name}' has a negative or missing count.")
            object.__setattr__(self, name, counts.reshape(wanted))
        if (self.never_seen < -1e-6).any():
            raise InputError("a row of the m-array has more recaptures than releases.")

    @property
    def never_seen(self) -> Floats:
        return self.released - self.recaptured.sum(axis=(3, 4))


@dataclass(frozen=True, eq=False, init=False)
class Histories:
    """`seen` (N, K) holds 0 or a site counted from 1. Each row stands for `counts` animals of one `group`
    (counted from 0). Those `lost` were not released after their last sighting.

    Where `unplaced` (N, K), an animal was seen but its site or state is unknown; where `unwatched`, it could
    not have been seen. `recovered` is the interval in which it was found dead, or -1. `lines` are for errors.
    """

    layout: Layout
    seen: Integers
    counts: Integers
    group: Integers
    lost: Flags
    covariates: dict[str, NDArray[Any]]
    unplaced: Flags
    unwatched: Flags
    recovered: Integers
    lines: Integers

    def __init__(
        self,
        layout: Layout,
        seen: ArrayLike,
        counts: ArrayLike = 1,
        group: ArrayLike = 0,
        lost: ArrayLike = False,
        covariates: Mapping[str, ArrayLike] | None = None,
        *,
        unplaced: ArrayLike = False,
        unwatched: ArrayLike = False,
        recovered: ArrayLike = -1,
        lines: ArrayLike = 0,
    ) -> None:
        codes = np.asarray(seen, dtype=np.int64)
        if codes.ndim != 2 or codes.shape[1] != len(layout.times):
            raise InputError(f"histories of shape {codes.shape} do not have {len(layout.times)} occasions.")
        if codes.size and not 0 <= codes.min() <= codes.max() <= len(layout.sites):
            raise InputError(f"a history may hold only 0 and the sites 1 to {len(layout.sites)}.")
        rows = len(codes)
        vars(self).update(
            layout=layout,
            seen=codes,
            counts=np.broadcast_to(np.asarray(counts, dtype=np.int64), rows),
            group=np.broadcast_to(np.asarray(group, dtype=np.int64), rows),
            lost=np.broadcast_to(np.asarray(lost, dtype=bool), rows),
            covariates={name: np.asarray(values) for name, values in (covariates or {}).items()},
            unplaced=np.broadcast_to(np.asarray(unplaced, dtype=bool), codes.shape),
            unwatched=np.broadcast_to(np.asarray(unwatched, dtype=bool), codes.shape),
            recovered=np.broadcast_to(np.asarray(recovered, dtype=np.int64), rows),
            lines=np.broadcast_to(np.asarray(lines, dtype=np.int64), rows),
        )

    @property
    def sighted(self) -> Flags:
        return (self.seen > 0) | self.unplaced

    @property
    def animals(self) -> int:
        return int(self.counts[self.sighted.any(axis=1)].sum())

    def m_array(self) -> MArray:
        """Of the live sightings whose site is known."""
        groups, intervals, sites = self.layout.shape
        if groups * (intervals * sites) ** 2 > MAX_CELLS:
            raise InputError(
                f"{intervals + 1} occasions, {sites} sites and {groups} groups make an m-array over the "
                f"limit of {MAX_CELLS:,} cells. Check the years, or merge sites or groups."
            )
        return MArray(self.layout, *self.tally(self.group[:, None], groups), self.animals)

    def tally(self, group: Integers, groups: int) -> tuple[Floats, Floats]:
        """An m-array's counts, where `group` (N, K) is that of an animal released on each occasion."""
        _, intervals, sites = self.layout.shape
        shape = groups, intervals, sites
        row, occasion = np.nonzero(self.seen)
        site = self.seen[row, occasion] - 1
        again = np.zeros(len(row), dtype=bool)
        again[:-1] = row[1:] == row[:-1]
        freed = (occasion < intervals) & (again | ~self.lost[row])
        origin = (
            np.broadcast_to(group, self.seen.shape)[row, occasion] * intervals + occasion
        ) * sites + site
        released = np.bincount(origin[freed], self.counts[row[freed]], groups * intervals * sites)
        at = np.flatnonzero(again)
        cell = (origin[at] * intervals + occasion[at + 1] - 1) * sites + site[at + 1]
        recaptured = np.bincount(cell, self.counts[row[at]], len(released) * intervals * sites)
        return released.astype(float).reshape(shape), recaptured.astype(float).reshape(shape + shape[1:])

    def by_season(self) -> "Histories":
        """With the visits of each season as one occasion."""
        if not self.layout.visits:
            return self
        starts = np.unique(self.layout.opening)
        seen = np.maximum.reduceat(self.seen, starts, axis=1)
        return replace(
            self,
            layout=self.layout.by_season(),
            seen=seen,
            unplaced=np.logical_or.reduceat(self.unplaced, starts, axis=1) & (seen == 0),
            unwatched=np.logical_and.reduceat(self.unwatched, starts, axis=1),
            recovered=np.where(self.recovered < 0, -1, self.layout.season[self.recovered]),
        )

    def stratified(self, names: Iterable[str]) -> "Histories":
        """Split the groups by individual covariates, so that formulas can use them."""
        used = {name: self.covariates[name] for name in names if name in self.covariates}
        if not used:
            return self
        layout, group = self.layout.split(self.group, self.sighted.argmax(axis=1), used)
        return replace(self, layout=layout, group=group)
