"""Studies that meet the models' assumptions exactly, for checking the estimators."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sealstats.recapture.data import Floats, Histories, Integers, Layout


def lives(
    layout: Layout, entering: ArrayLike, survival: ArrayLike, movement: ArrayLike, random: np.random.Generator
) -> Integers:
    """Each animal's site on each occasion, or -1. `entering` (K, S) counts those that join the population;
    survival (K - 1, S) is for one unit of time, and movement is (K - 1, S, S)."""
    _, intervals, sites = layout.shape
    numbers = np.broadcast_to(entering, (intervals + 1, sites))
    first, home = np.divmod(np.repeat(np.arange(numbers.size), numbers.ravel()), sites)
    lasting = np.broadcast_to(survival, (intervals, sites)) ** np.diff(layout.times)[:, None]
    reach = np.broadcast_to(movement, (intervals, sites, sites)).cumsum(axis=2)[..., :-1]
    where = np.full((len(first), intervals + 1), -1)
    where[np.arange(len(first)), first] = home
    for t in range(intervals):
        alive = np.flatnonzero((where[:, t] >= 0) & (random.random(len(where)) < lasting[t, where[:, t]]))
        where[alive, t + 1] = (random.random((len(alive), 1)) > reach[t, where[alive, t]]).sum(axis=1)
    return where


def _chances(layout: Layout, where: Integers, recapture: ArrayLike) -> Floats:
    """Each animal's chance on each occasion, from `recapture` (K, S) or (animals, K, S)."""
    table = np.broadcast_to(np.asarray(recapture) * layout.sampled, (len(where), *layout.sampled.shape))
    return np.take_along_axis(table, where[..., None], axis=2)[..., 0] * (where >= 0)


def observe(layout: Layout, where: Integers, recapture: ArrayLike, random: np.random.Generator) -> Histories:
    """Histories of the animals in `where` that are ever seen, with chance `recapture` (K, S)."""
    seen = (where + 1) * (random.random(where.shape) < _chances(layout, where, recapture))
    return Histories(layout, seen[seen.any(axis=1)])


def photograph(
    layout: Layout,
    where: Integers,
    recapture: ArrayLike,
    field_links: float,
    miss_rate: ArrayLike,
    random: np.random.Generator,
    *,
    group: Integers | None = None,
    after_seen: ArrayLike | None = None,
) -> dict[str, Any]:
    """A catalogue, as arguments for `TwoSided`. Encounters are Poisson, so that each side is taken with
    chance `recapture`, or `after_seen` if the animal was photographed last time; a share `field_links` of
    them give both sides. The `miss_rate` may be one for each animal."""

    def encounters(chance: ArrayLike) -> tuple[Integers, Integers]:
        effort = -np.log1p(-_chances(layout, where, chance))
        both = random.poisson(effort * 2 * field_links / (1 + field_links))
        single = effort * (1 - field_links) / (1 + field_links)
        return both, both[..., None] + random.poisson(single[..., None], (*where.shape, 2))

    both, taken = encounters(recapture)
    if after_seen is not None:
        aware = encounters(after_seen)
        for t in range(1, where.shape[1]):
            rows = taken[:, t - 1].any(axis=1)
            both[rows, t], taken[rows, t] = aware[0][rows, t], aware[1][rows, t]
    misses = np.broadcast_to(miss_rate, len(where))
    seal, occasion, side = np.nonzero(taken)
    photographs, linked = taken[seal, occasion, side], both[seal, occasion] > 0
    edges = [np.zeros((2, 0), dtype=np.int64)]
    for gap in range(1, 2 * where.shape[1]):
        one = np.flatnonzero(seal[gap:] == seal[:-gap])
        other = one + gap
        matched = random.random(len(one)) >= misses[seal[one]] ** (photographs[one] * photographs[other])
        joined = np.where(occasion[one] == occasion[other], linked[one], matched & (side[one] == side[other]))
        edges.append(np.array([one[joined], other[joined]]))
    ends = np.concatenate(edges, axis=1)
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(seal), len(seal)))
    return {
        "animal": connected_components(graph, directed=False)[1],
        "occasion": occasion,
        "site": where[seal, occasion],
        "side": side,
        "photographs": photographs,
        "linked": linked,
    } | ({} if group is None else {"group": group[seal]})
