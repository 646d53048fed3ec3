"""Goodness of fit of the model in which every rate varies with time, site and group.

Test 3 asks whether the animals released together have the same future whatever their past. Test 2, and test M
for several sites, asks whether those missed on an occasion have the same future as those seen. Each is split
into parts that point to a cause (Burnham et al. 1987; Pradel, Wintrebert and Gimenez 2003). The parts are
independent, so they add up, and their total over its degrees of freedom estimates c-hat.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from sealstats.recapture.contingency import (
    Statistic,
    crossed,
    independence,
    merge_ends,
    merge_sparsest,
    mixture,
)
from sealstats.recapture.data import Floats, Histories, Integers, MArray, summed

if TYPE_CHECKING:
    import pandas as pd

DETECTS = {
    "3.SR": "transients: new animals are seen again more or less often than known ones",
    "3.Sm": "new and known animals differ in when they are next seen",
    "2.CT": "being seen changes the chance of being seen on the next occasion",
    "2.CL": "being seen changes when an animal is next seen after that",
    "3G.SR": "transients: new animals are seen again more or less often than known ones",
    "3G.Sm": "other effects of an animal's past on when and where it is next seen",
    "WBWA": "memory: where an animal was before predicts where it goes",
    "M.ITEC": "being seen changes the chance of being seen on the next occasion",
    "M.LTEC": "being seen changes when and where an animal is next seen after that",
}


@dataclass(frozen=True, eq=False)
class Goodness:
    """`components` has a row for each test, group, occasion and site that has enough data."""

    components: "pd.DataFrame"
    applicable: tuple[str, ...]

    @property
    def c_hat(self) -> float:
        """NaN if nothing could be tested."""
        df = self.components["df"].sum()
        return float(self.components["chi_square"].sum() / df) if df else np.nan

    def without(self, tests: Collection[str]) -> "Goodness":
        """What is left to test for a model that allows for what these tests detect."""
        kept = tuple(test for test in self.applicable if test not in tests)
        return Goodness(self.components[self.components["test"].isin(kept)], kept)

    def table(self, group: str | None = None) -> "pd.DataFrame":
        """Each test, and their total, for one group or summed over all."""
        parts = self.components if group is None else self.components[self.components["group"] == group]
        sums = parts.groupby("test")[["chi_square", "df"]].sum().reindex(self.applicable, fill_value=0)
        sums.loc["total"] = sums.sum()
        sums = sums.astype({"chi_square": float, "df": int}).reset_index()
        return sums.assign(
            p=np.where(sums["df"] > 0, chdtrc(sums["df"].clip(1), sums["chi_square"]), np.nan),
            detects=sums["test"].map(DETECTS).fillna(""),
        )


def goodness_of_fit(data: Histories | MArray) -> Goodness:
    """An m-array has lost the animals' pasts, so it gives only test 2 or M."""
    import pandas as pd

    data = testable(data) if isinstance(data, Histories) else data
    layout = data.layout
    several = len(layout.sites) > 1
    summary = data.m_array() if isinstance(data, Histories) else data
    rows = []
    for g, group in enumerate(layout.groups):
        found = list(_missed_against_seen(summary.recaptured[g]))
        if isinstance(data, Histories):
            found += _past_against_future(data, g)
        for test, t, site, (chi_square, df) in found:
            place = layout.sites[site] if several and site is not None else ""
            rows += [(test, group, layout.labels[t], place, chi_square, df)] if df else []
    names = tuple(DETECTS)[4:] if several else tuple(DETECTS)[:4]
    components = pd.DataFrame(rows, columns=["test", "group", "time", "site", "chi_square", "df"])
    return Goodness(components, names if isinstance(data, Histories) else names[-2:])


def testable(data: Histories) -> Histories:
    """The live sightings by season, of the animals that could always be seen. If some sites or states are
    not known, all count as one."""
    data = data.by_season()
    if data.unplaced.any():
        layout = data.layout.changed(sites=("1",), sampled=data.layout.sampled.any(axis=1))
        data = replace(
            data, layout=layout, seen=data.sighted.astype(np.int64), unplaced=np.zeros_like(data.unplaced)
        )
    return replace(data, counts=data.counts * ~data.unwatched.any(axis=1))


def _past_against_future(data: Histories, group: int) -> Iterator[tuple[str, int, int | None, Statistic]]:
    """Each release goes into one set of tables, so the work grows with the number of sightings."""
    sites, occasions = len(data.layout.sites), len(data.layout.times)
    animals = np.flatnonzero((data.group == group) & (data.counts > 0))
    row, time = np.nonzero(data.seen[animals])
    row = animals[row]
    site, same = data.seen[row, time], row[1:] == row[:-1]
    last, where, when = np.zeros((3, len(row)), dtype=np.int64)  # 0 for a new animal, or one not seen again
    last[1:], where[:-1], when[:-1] = site[:-1] * same, site[1:] * same, (np.diff(time) - 1) * same
    freed = np.flatnonzero((time > 0) & (time < occasions - 1) & ((where > 0) | ~data.lost[row]))
    cell = time * sites + site - 1
    freed = freed[np.argsort(cell[freed], kind="stable")]
    cells, starts = np.unique(cell[freed], return_index=True)
    for key, at in zip(cells.tolist(), np.split(freed, starts[1:]), strict=False):
        t, place = divmod(key, sites)
        fates = last[at], where[at], when[at], data.counts[row[at]].astype(float)
        for test, statistic in _of_one_release(*fates, sites, occasions - 1 - t):
            yield test, t, place, statistic


def _of_one_release(
    last: Integers, where: Integers, when: Integers, counts: Floats, sites: int, later: int
) -> Iterator[tuple[str, Statistic]]:
    """By each animal's last site, and where and when it was next seen."""
    known, again = last > 0, where > 0
    returns = summed(2 * known + ~again, counts, 4).reshape(2, 2)
    yield "3G.SR" if sites > 1 else "3.SR", independence(returns)
    if sites == 1:
        next_seen = summed(known * later + when, counts * again, 2 * later).reshape(2, later)
        yield "3.Sm", independence(merge_ends(next_seen))
        return

    def test(chosen: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> Statistic:
        rows, columns = rows[chosen], columns[chosen]
        if not len(rows) or (rows == rows[0]).all() or (columns == columns[0]).all():
            return 0.0, 0
        return independence(merge_sparsest(crossed(rows, columns, counts[chosen])))

    parts = [test(again, known, when * sites + where), test(known, last, ~again)]
    destinations = np.flatnonzero(np.bincount(where[known & again]) > 1)
    parts += [test(known & (where == place), last, when) for place in destinations]
    yield "3G.Sm", (sum(part[0] for part in parts), sum(part[1] for part in parts))
    yield "WBWA", test(known & again, last, where)


def _missed_against_seen(recaptured: Floats) -> Iterator[tuple[str, int, int | None, Statistic]]:
    sites, missed = recaptured.shape[1], np.zeros(recaptured.shape[1:])
    held = np.flatnonzero(recaptured.any(axis=(0, 1, 3)))  # occasions with no sampling are passed over
    for t in range(1, len(recaptured)):
        later = held[held >= t]
        if len(later) < 2:
            break
        missed += recaptured[t - 1]
        both = np.concatenate([missed, recaptured[t]])[:, later]
        soon = np.hstack([both[:, 0], both[:, 1:].sum(axis=1)])
        after = both[:, 1:].reshape(2 * sites, -1)
        if sites == 1:
            yield "2.CT", t, None, independence(soon)
            yield "2.CL", t, None, independence(merge_ends(after))
        else:
            yield "M.ITEC", t, None, mixture(soon[:sites], soon[sites:])
            yield "M.LTEC", t, None, mixture(after[:sites], after[sites:])
