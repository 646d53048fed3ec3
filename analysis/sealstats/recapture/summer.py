"""Abundance from photographs at summer haul-outs (Hiby et al. 2007).

Seals photographed in area i on any trip are releases, and each later session of the last year is a recapture
sample. Seals keep their own preferences among the areas, so the chance that a release from i is in j does not
depend on how long ago it was seen. Those chances add to 1 over j, which gives the paper's equation 4:

    sum over j of  R[i, j] / (Q * sum of S^years * releases[i] * sample[j]) * P[j]  =  1

for the numbers P in the areas. R counts recaptures over all pairs of trip and session and both sides, S is
the yearly survival of marks, and Q corrects for photographers' choosing well-marked seals.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sealstats.errors import InputError
from sealstats.recapture.data import Flags, Floats, Integers

_RESAMPLES = 200


class Abundance(NamedTuple):
    """Limits are 95%; an upper one is infinite if the data do not bound it. `recaptured[i, j]` is the number
    of different seals released in area i and recaptured in j."""

    year: int
    total: float
    lower: float
    upper: float
    local: Floats
    local_lower: Floats
    local_upper: Floats
    survival: float
    selection: float
    recaptured: Floats


def selection_factor(population: ArrayLike, releases: ArrayLike, recaptures: ArrayLike) -> float:
    """Q, from the numbers or shares in each marking class among all seals and in the two kinds of sample."""
    return float(_selection_terms(population, releases, recaptures)[0].sum())


def selection_cv(scored: ArrayLike, releases: ArrayLike, recaptures: ArrayLike) -> float:
    """The CV of Q that comes from the multinomial sample of seals `scored` in each class."""
    terms, shares = _selection_terms(scored, releases, recaptures)
    return float(np.sqrt(max((terms**2 / shares).sum() / terms.sum() ** 2 - 1, 0) / np.sum(scored)))


def _selection_terms(*samples: ArrayLike) -> tuple[Floats, Floats]:
    """The term of Q, and the share of all seals, for each class that was photographed."""
    every, released, sampled = (np.asarray(x, dtype=float) / max(np.sum(x), 1e-300) for x in samples)
    taken = released * sampled > 0
    if not (every[taken] > 0).all():
        raise InputError("a marking class was photographed but never scored at random. Give --selection.")
    return (released * sampled)[taken] / every[taken], every[taken]


def pooled_survival(releases: ArrayLike, recaptures: ArrayLike, unseen: ArrayLike, years: ArrayLike) -> float:
    """Jolly-Seber survival of marks over all years. For each: the paper's m, r' and zm/r (the marked seals
    that were alive but not seen). Each year's marks are the survivors of the year before's."""
    after = (np.asarray(releases) + np.asarray(unseen))[:-1]
    before = (np.asarray(recaptures) + np.asarray(unseen))[1:].sum()
    gaps = np.diff(np.asarray(years, dtype=float))
    if not before > 0:
        raise InputError(
            "too few seals were seen again to estimate the survival of marks. Give --mark-survival."
        )
    from scipy.optimize import brentq  # slow to import

    return float(brentq(lambda survival: after @ survival**gaps - before, 0, 1 + before / after.sum()))


def mark_survival(animal: ArrayLike, year: ArrayLike, side: ArrayLike = 0) -> float:
    """Yearly survival of marks from sightings in three years or more, with the sides' statistics summed."""
    return _jolly_seber(animal, year, side, np.random.default_rng(0))[0]


def _jolly_seber(
    animal: ArrayLike, year: ArrayLike, side: ArrayLike, random: np.random.Generator
) -> tuple[float, float]:
    """The survival of marks, and its CV from resampling the animals."""
    years, when = np.unique(np.asarray(year), return_inverse=True)
    if len(years) < 3:
        raise InputError(
            "the survival of marks needs sightings from three years or more. Give --mark-survival."
        )
    _, row = np.unique(np.asarray(animal), return_inverse=True)
    seen = np.zeros((row.max() + 1, 2, len(years)), dtype=bool)
    seen[row, np.asarray(side), when] = True
    flat = seen.reshape(len(seen), -1)
    _, first, counts = np.unique(flat.view(f"V{flat.shape[1]}"), return_index=True, return_counts=True)
    seen, samples = seen[first], np.vstack([counts, random.poisson(counts, (_RESAMPLES, len(counts)))])
    earlier = seen.cumsum(axis=2) - seen > 0
    later = seen[..., ::-1].cumsum(axis=2)[..., ::-1] - seen > 0
    releases, recaptures, again, passed_over = (
        np.tensordot(samples, x[..., :-1].astype(float), 1)
        for x in (seen, seen & earlier, seen & later, earlier & later & ~seen)
    )
    m, r, unseen = (
        x.sum(axis=1) for x in (releases, recaptures, passed_over * releases / np.maximum(again, 1))
    )
    ratios = (r + unseen)[:, 1:].sum(axis=1) / np.maximum((m + unseen)[:, :-1].sum(axis=1), 1)
    survival = pooled_survival(m[0], r[0], unseen[0], years[:-1])
    return survival, float(ratios.std() / ratios[0] / np.diff(years[:-1]).mean())


def stratified_abundance(
    animal: ArrayLike,
    year: ArrayLike,
    trip: ArrayLike,
    area: ArrayLike,
    side: ArrayLike = 0,
    *,
    areas: int | None = None,
    linked: ArrayLike = False,
    survival: float | None = None,
    selection: float = 1.0,
    selection_cv: float = 0.0,
    gap: int = 1,
    draws: int = 1000,
    seed: int = 0,
) -> Abundance:
    """The numbers in the last year, from one entry for each sighting of a side (0 left, 1 right).

    `area` counts from 0. Within a year, a recapture must be at least `gap` trips after its release. A seal
    whose sides have been `linked` in the field is a release for both from then on. `survival` defaults to
    `mark_survival`. The limits come from Poisson `draws` of the recaptures, as in the paper, widened for any
    `selection_cv` and for the error in survival if that is estimated.
    """
    _, row = np.unique(np.asarray(animal), return_inverse=True)
    years, trips, place, facing = (
        np.broadcast_to(np.asarray(x, dtype=np.int64), row.shape) for x in (year, trip, area, side)
    )
    if not len(row):
        raise InputError("there are no summer sightings.")
    random, survival_cv = np.random.default_rng(seed), 0.0
    if survival is None:
        survival, survival_cv = _jolly_seber(row, years, facing, random) if np.ptp(years) else (1.0, 0.0)
        survival = min(survival, 1.0)
    if not (0 < survival <= 1 and 0 < selection < np.inf):
        raise InputError(
            "the survival of marks must be above 0 and at most 1, and the selection factor above 0."
        )
    links = np.broadcast_to(np.asarray(linked, dtype=bool), row.shape)
    count = areas or int(place.max()) + 1
    recaptures, exposure, seals, lag = _tally(row, years, trips, place, facing, links, count, survival, gap)
    rates = recaptures / (selection * np.maximum(exposure, 1e-300))
    solvable = (exposure > 0).all() and np.linalg.matrix_rank(rates) == count
    local = np.asarray(np.linalg.solve(rates, np.ones(count)) if solvable else 0, dtype=np.float64)
    if local.sum() <= 0:
        raise InputError(
            "too few recaptures to estimate abundance: each area needs releases, and recaptures in "
            f"{years.max()}. Merge neighbouring areas."
        )
    cv = np.hypot(selection_cv, lag * survival_cv)
    drawn = random.poisson(seals, (draws, count, count)) * rates / np.maximum(seals, 1)
    drawn = np.concatenate([rates[None], drawn[np.linalg.slogdet(drawn).sign != 0]])
    sizes = np.linalg.solve(drawn, np.ones(count)) * random.lognormal(0, cv, (len(drawn), 1))
    estimates = np.append(local, local.sum())
    low, high = np.quantile(np.column_stack([sizes, sizes.sum(axis=1)]), [0.025, 0.975], axis=0)
    lower, upper = (np.where(x > 0, estimates**2 / np.where(x > 0, x, 1), np.inf) for x in (high, low))
    lower, upper = np.where(estimates > 0, [lower, upper], np.nan)
    limits = float(estimates[-1]), float(lower[-1]), float(upper[-1])
    return Abundance(int(years.max()), *limits, local, lower[:-1], upper[:-1], survival, selection, seals)


def _tally(
    animal: Integers,
    year: Integers,
    trip: Integers,
    area: Integers,
    side: Integers,
    linked: Flags,
    areas: int,
    survival: float,
    gap: int,
) -> tuple[Floats, Floats, Floats, float]:
    """By area of release and recapture: recaptures, the sum of S^years * releases * sample, and seals.
    Last, the mean years from release to recapture, which is the elasticity of abundance to S."""
    from scipy.sparse import csr_array

    moment = (year - year.min()) * (np.ptp(trip) + gap + 1) + trip - trip.min()
    _, first, session = np.unique(moment * areas + area, return_index=True, return_inverse=True)
    known_from = np.full(animal.max() + 1, moment.max() + 1)
    np.minimum.at(known_from, animal[linked], moment[linked])
    both = moment >= known_from[animal]

    def members(sessions: Integers, marks: Integers) -> "csr_array":
        shape = len(first), 2 * len(known_from)
        return csr_array((np.ones(len(marks)), (sessions, marks)), shape=shape).sign()

    marks = 2 * animal + side
    samples = members(session, marks)
    releases = members(np.append(session, session[both]), np.append(marks, marks[both] ^ 1))
    pairs = (moment[first, None] + gap <= moment[first]) & (year[first] == year.max())
    by_side = np.tile(np.eye(2), (len(known_from), 1))
    products = (releases @ by_side) @ (samples @ by_side).T * survival ** (year.max() - year[first, None])
    in_area = np.eye(areas)[area[first]]
    recaptures = in_area.T @ ((releases @ samples.T).toarray() * pairs) @ in_area
    found = np.zeros((areas, areas, len(known_from)), dtype=bool)
    for later in np.flatnonzero(pairs.any(axis=0)):
        sample = samples.indices[samples.indptr[later] : samples.indptr[later + 1]]
        earlier, mark = releases[:, sample].nonzero()
        counted = pairs[earlier, later]
        found[area[first][earlier[counted]], area[first][later], sample[mark[counted]] // 2] = True
    products *= pairs
    lag = products.sum(axis=1) @ (year.max() - year[first]) / max(products.sum(), 1e-300)
    return recaptures, in_area.T @ products @ in_area, found.sum(axis=2, dtype=float), float(lag)
