"""From a list of sightings to histories."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sealstats.errors import InputError, unknown
from sealstats.recapture.colonies import one_site_a_season
from sealstats.recapture.data import Flags, Floats, Histories, Integers, Layout, distinct
from sealstats.recapture.two_sided import TwoSided

SIDES = ("left", "right")
_MOST_ANIMALS = 2_000_000


def histories_from_sightings(
    layout: Layout,
    animal: ArrayLike,
    occasion: ArrayLike,
    site: ArrayLike = 0,
    *,
    group: ArrayLike = 0,
    day: ArrayLike | None = None,
    peak: ArrayLike | None = None,
) -> Histories:
    """One entry a sighting: any label for `animal`; `occasion`, `site` and `group` counted from 0. A site of
    -1 is not known.

    `day` (of each sighting) and `peak` (of pupping at each site; by default the median day of its sightings)
    settle a seal seen at two sites in a season. The histories are in the order of the sorted labels.
    """
    labels, row = np.unique(np.asarray(animal), return_inverse=True)
    when = np.asarray(occasion, dtype=np.int64)
    where = np.broadcast_to(np.asarray(site, dtype=np.int64), row.shape)
    known = where >= 0
    where = where[known]
    if len(layout.sites) > 1:
        days = None if day is None else np.asarray(day)[known]
        where = one_site_a_season(row[known], layout.season[when[known]], where, days, peak)
    seen, sighted = np.zeros((2, len(labels), len(layout.times)), dtype=np.int64)
    seen[row[known], when[known]], sighted[row, when] = where + 1, 1
    groups = np.zeros(len(labels), dtype=np.int64)
    groups[row] = group
    return Histories(layout, seen, group=groups, unplaced=sighted > seen)


@dataclass(frozen=True, eq=False)
class Sightings:
    """A catalogue: every array but `peak` has an entry for each sighting of a side. `side` is 0 for left and
    1 for right, or None if sides were not recorded. `trip` orders the visits within a year. `dead` gives,
    for each animal found dead, the last occasion before it was found. `lines` are the file's, for errors.
    If the file had dates, `day` is counted from the 1st of the month `season_start`."""

    layout: Layout
    animal: NDArray[Any]
    occasion: Integers
    site: Integers
    group: Integers
    photographs: Integers
    linked: Flags
    day: Floats
    side: Integers | None = None
    trip: Integers | None = None
    peak: Floats | None = None
    covariates: dict[str, NDArray[Any]] = field(default_factory=dict)
    dead: dict[Any, int] = field(default_factory=dict)
    lines: Integers | None = None
    season_start: int | None = None

    @property
    def sides(self) -> list[str]:
        """The sides that were photographed."""
        return [] if self.side is None else [SIDES[side] for side in np.unique(self.side)]

    @property
    def at_two_sites(self) -> int:
        """The number of times that an animal was seen at more than one site on an occasion."""
        _, row = np.unique(self.animal, return_inverse=True)
        visits = np.unique(np.column_stack([row, self.occasion, self.site])[self.site >= 0], axis=0)
        return int((np.unique(visits[:, :2], axis=0, return_counts=True)[1] > 1).sum())

    def histories(self, side: str = "either", recoveries: bool = False) -> Histories:
        """The histories of the "left" or "right" side, or of sightings from "either"."""
        if side not in (*SIDES, "either"):
            raise InputError(unknown("side", side, (*SIDES, "either")))
        if side != "either" and side not in self.sides:
            raise InputError(f"no sighting is of the {side} side. Choose another --side, or leave it out.")
        kept = np.flatnonzero(self.side == SIDES.index(side)) if side in SIDES else np.arange(len(self.site))
        animal = self.animal[kept]
        plain = histories_from_sightings(
            self.layout,
            animal,
            self.occasion[kept],
            self.site[kept],
            group=self.group[kept],
            day=self.day[kept],
            peak=self.peak,
        )
        first = kept[np.unique(animal, return_index=True)[1]]
        covariates = {name: values[first] for name, values in self.covariates.items()}
        recovered = [self.dead.get(name, -1) for name in self.animal[first]] if recoveries else -1
        lines = 0 if self.lines is None else self.lines[first]
        return replace(plain, covariates=covariates, recovered=np.asarray(recovered), lines=np.asarray(lines))

    def pooled(self) -> tuple["Sightings", float]:
        """With each side as an animal; and the share of their sightings in which the other side was seen too,
        by which a fit's variances are too small."""
        assert self.side is not None
        labels, row = np.unique(self.animal, return_inverse=True)
        shown = np.zeros((2, len(labels), len(self.layout.times)), dtype=bool)
        shown[self.side, row, self.occasion] = True
        dead = {
            2 * at + side: self.dead[x] for at, x in enumerate(labels) if x in self.dead for side in (0, 1)
        }
        sides = replace(self, animal=2 * row + self.side, side=None, dead=dead)
        return sides, float(2 * shown.all(axis=0).sum() / shown.sum())

    def stratified(self, names: Iterable[str]) -> "Sightings":
        """Split the groups by individual covariates, so that formulas can use them."""
        used = {name: self.covariates[name] for name in names if name in self.covariates}
        if not used:
            return self
        layout, group = self.layout.split(self.group, self.occasion, used)
        return replace(self, layout=layout, group=group)

    def in_visits(self, days: int | None) -> "Sightings":
        """With an occasion for each visit: a `trip`, or a run of so many `days` from a season's first."""
        if self.trip is None if days is None else np.isnan(self.day).any():
            needed = "a column headed trip" if days is None else "a date for every sighting"
            raise InputError(f"to tell the visits of a season apart, --visits needs {needed}.")
        opens = np.full(len(self.layout.times), np.inf)
        np.fmin.at(opens, self.occasion, self.day)
        visit = self.trip if days is None else (self.day - opens[self.occasion]) // days
        empty = np.setdiff1d(np.arange(self.occasion.max()), self.occasion)  # animals still move in these
        season = np.append(self.occasion, empty)
        example, occasion = distinct(season, np.append(np.asarray(visit), 0 * empty))
        occasion, season = occasion[: len(self.occasion)], season[example]
        sampled = np.zeros((len(example), len(self.layout.sites)), dtype=bool)
        sampled[occasion[self.site >= 0], self.site[self.site >= 0]] = True
        sampled[occasion[self.site < 0]] = True
        layout = self.layout.changed(
            times=self.layout.times[season], sampled=sampled & self.layout.sampled[season], visits=True
        )
        dead = {one: int(np.searchsorted(season, when, "right")) - 1 for one, when in self.dead.items()}
        return replace(self, layout=layout, occasion=occasion, dead=dead)

    def two_sided(self, miss_rate: float | None, **misses: Any) -> TwoSided:
        """Both sides, for the joint estimator. The arguments are those of `TwoSided`."""
        if (self.site < 0).any():
            raise InputError("the joint estimator needs the site of every sighting. Use one --side.")
        details = {name: getattr(self, name) for name in ("photographs", "linked", "group", "day", "peak")}
        return TwoSided(
            self.layout,
            self.animal,
            self.occasion,
            self.site,
            0 if self.side is None else self.side,
            miss_rate=miss_rate,
            **details,
            **misses,
        )


def as_sightings(histories: Histories, sides: Integers | None = None) -> Sightings:
    """A sighting for each one in the histories. `sides` (N, K) has multimark's codes, for a single site:
    1 left, 2 right, 3 both apart, 4 both linked."""
    if histories.counts.sum() > _MOST_ANIMALS:
        raise InputError(f"a catalogue may hold {_MOST_ANIMALS:,} animals at most. Check the counts.")
    odd = histories.lost, histories.unplaced, histories.unwatched, histories.recovered >= 0
    if any(flags.any() for flags in odd):
        raise InputError(
            "sides and missed matches cannot be combined with losses, unknown states, recoveries, or dots "
            "for only some animals. Leave those animals out."
        )
    rows, layout = np.repeat(np.arange(len(histories.seen)), histories.counts), histories.layout
    codes = np.sign(histories.seen) if sides is None else sides
    animal, occasion, side = np.nonzero(np.stack([(codes == 1) | (codes > 2), codes > 1], axis=2)[rows])
    row = rows[animal]
    if sides is not None:
        layout = layout.changed(sites=("1",), sampled=layout.sampled.any(axis=1))
    return Sightings(
        layout,
        animal=animal,
        occasion=occasion,
        site=(histories.seen[row, occasion] - 1) * (sides is None),
        group=histories.group[row],
        photographs=np.ones(len(row), dtype=np.int64),
        linked=codes[row, occasion] == 4,
        day=np.full(len(row), np.nan),
        side=None if sides is None else side,
        covariates={name: values[row] for name, values in histories.covariates.items()},
        lines=histories.lines[row],
    )
