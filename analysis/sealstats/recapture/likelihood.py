"""What every likelihood offers, and the short cut for models that an m-array is enough for.

That is the conditional Arnason-Schwarz likelihood; with one site, the Cormack-Jolly-Seber. Over interval t an
animal at site i survives with `survival[g, t, i]` (phi), moves to j with `movement[g, t, i, j]` (psi), and is
seen there with `recapture[g, t + 1, j]` (p). Each row of the m-array is multinomial. As in MARK and M-SURGE,
the multinomial coefficients are left out. Transients and trap dependence change only the first interval after
a release, so they keep the short cut.
"""

import copy
import math
from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sealstats.errors import InputError
from sealstats.jit import kernel
from sealstats.recapture.climbing import Climb, Peak, advance, minimise
from sealstats.recapture.data import Floats, Histories, Integers, Layout, MArray
from sealstats.recapture.links import Links, chain_slopes, fill_chances
from sealstats.recapture.structure import Structure

TINY = 1e-200
NO_SLOPES = np.zeros(0)


class Likelihood(ABC):
    """A model and its data. A point holds the model's parameters, and then the logits of any `extras`, which
    are named with their starting values. `sample_size` is the one that MARK uses for AICc."""

    model: Structure
    extras: dict[str, float]
    sample_size: float

    @abstractmethod
    def score(self, chances: Floats, extras: Floats, slopes: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its derivatives by the extras. `slopes`, unless empty, gains those by the
        chances."""

    @abstractmethod
    def made_up(self, random: np.random.Generator) -> Self:
        """Arbitrary data from the same releases."""

    @property
    def start(self) -> Floats:
        return np.concatenate([self.model.start, list(self.extras.values())])

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        """The chances and the extras."""
        return self.model.chances(point)[0], point[len(self.model.start) :]

    def drawn_in(self, point: Floats, limit: float) -> Floats:
        """A point like this with no logit far beyond `limit`. A rate on a boundary is stuck there
        otherwise."""
        logits, extras = self.model.design @ point[: len(self.model.start)], point[len(self.model.start) :]
        return np.append(self.model.nearest(logits.clip(-limit, limit)), extras.clip(-limit, limit))

    def objective(self, point: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood, and its gradient."""
        chances, penalty = self.model.chances(point)
        slopes = np.zeros(len(chances))
        value, by_extras = self.score(chances, point[len(self.model.start) :], slopes)
        return penalty - value, -np.concatenate([self.model.gradient(point, chances, slopes), by_extras])

    def climb(self, climb: Climb) -> Peak:
        return minimise(self.objective, climb)


class Counts(NamedTuple):
    """An m-array whose groups have `strata[:, 0]` in the interval after release, and then `strata[:, 1]`."""

    released: Floats
    recaptured: Floats
    strata: Integers


class Multinomial(Likelihood):
    def __init__(self, model: Structure, data: Histories | MArray) -> None:
        self.model, self.extras, strata = model, {}, model.strata
        rows = np.flatnonzero(strata.aware == 0)
        if isinstance(data, Histories):
            released = strata.along(data.group, data.sighted.argmax(axis=1))
            tallies = data.tally(np.searchsorted(rows, released), len(rows))
        elif past := strata.words - {"trap"}:
            raise InputError(
                f"an m-array has lost each animal's past, which {min(past)} needs. Give histories."
            )
        else:
            tallies = data.released, data.recaptured
        group, first = strata.group[rows], strata.start[rows]
        stages = np.column_stack([strata.at(group, first, strata.new[rows], 1), strata.at(group, first)])
        self.counts = Counts(*tallies, stages)
        self.sample_size = float(self.counts.released.sum())

    def score(self, chances: Floats, extras: Floats, slopes: Floats) -> tuple[float, Floats]:
        return m_array_score(self.counts, chances, slopes), extras

    def objective(self, point: Floats) -> tuple[float, Floats]:
        return _objective(self.model.links, self.counts, point)

    def climb(self, climb: Climb) -> Peak:
        _climb(self.model.links, self.counts, climb)
        return climb.peak()

    def made_up(self, random: np.random.Generator) -> Self:
        released, recaptured, strata = self.counts
        other = copy.copy(self)
        other.counts = Counts(
            np.sign(released), random.random(recaptured.shape) / recaptured[0, 0, 0].size, strata
        )
        return other


@kernel
def _objective(links: Links, counts: Counts, point: Floats) -> tuple[float, Floats]:
    chances, slopes = np.empty(len(links.index)), np.zeros(len(links.index))
    value = fill_chances(links, point, chances) - m_array_score(counts, chances, slopes)
    gradient = chain_slopes(links, point, chances, slopes)
    for i in range(len(gradient)):
        gradient[i] = -gradient[i]
    return value, gradient


@kernel
def _climb(links: Links, counts: Counts, climb: Climb) -> None:
    going = True
    while going:
        value, gradient = _objective(links, counts, climb.point)
        going = advance(climb, value, gradient)


@kernel
def _views(chances: Floats, intervals: int, sites: int) -> tuple[Floats, Floats, Floats]:
    strata = len(chances) // (sites * (2 * intervals + 1 + intervals * sites))
    first, second = strata * intervals * sites, strata * (2 * intervals + 1) * sites
    return (
        chances[:first].reshape((strata, intervals, sites)),
        chances[first:second].reshape((strata, intervals + 1, sites)),
        chances[second:].reshape((strata, intervals, sites, sites)),
    )


@kernel
def m_array_score(counts: Counts, chances: Floats, slopes: Floats) -> float:
    """The log-likelihood at the chances of survival, recapture and movement. Unless it is empty, `slopes`
    gains the derivatives by them."""
    released, recaptured, strata = counts
    groups, intervals, sites = released.shape
    survival, recapture, movement = _views(chances, intervals, sites)
    by_survival, by_recapture, by_movement = _views(slopes, intervals, sites)
    unseen = np.empty((intervals + 1, sites))  # alive and not seen since release, as each interval starts
    arrived = np.empty((intervals, sites))
    later = np.empty(sites)
    by_arrived = np.empty(sites)
    total = 0.0
    for row in range(groups):
        for start in range(intervals):
            for origin in range(sites):
                never = released[row, start, origin]
                if never == 0:
                    continue
                for i in range(sites):
                    unseen[start, i] = 1.0 if i == origin else 0.0
                chance_never = 1.0
                for t in range(start, intervals):
                    g = strata[row, min(t - start, 1)]
                    for j in range(sites):
                        here = 0.0
                        for i in range(sites):
                            here += unseen[t, i] * survival[g, t, i] * movement[g, t, i, j]
                        arrived[t, j] = here
                        chance = here * recapture[g, t + 1, j]
                        unseen[t + 1, j] = here - chance
                        chance_never -= chance
                        count = recaptured[row, start, origin, t, j]
                        if count > 0:
                            total += count * math.log(max(chance, TINY))
                            never -= count
                chance_never = max(chance_never, 1e-15)
                total += never * math.log(chance_never)
                if slopes.size == 0:
                    continue
                for j in range(sites):
                    later[j] = 0.0
                for t in range(intervals - 1, start - 1, -1):
                    g = strata[row, min(t - start, 1)]
                    for j in range(sites):
                        p = recapture[g, t + 1, j]
                        by_chance = -never / chance_never - later[j]
                        if arrived[t, j] * p > TINY:
                            by_chance += recaptured[row, start, origin, t, j] / (arrived[t, j] * p)
                        by_recapture[g, t + 1, j] += by_chance * arrived[t, j]
                        by_arrived[j] = by_chance * p + later[j]
                    for i in range(sites):
                        onward = 0.0
                        for j in range(sites):
                            onward += movement[g, t, i, j] * by_arrived[j]
                            by_movement[g, t, i, j] += unseen[t, i] * survival[g, t, i] * by_arrived[j]
                        by_survival[g, t, i] += unseen[t, i] * onward
                        later[i] = survival[g, t, i] * onward
    return total


def batched(
    layout: Layout, survival: ArrayLike, recapture: ArrayLike, movement: ArrayLike, *others: ArrayLike
) -> tuple[tuple[int, ...], list[Floats]]:
    """The shape of a batch of rates that are the same in every group; then, each with one batch axis, the
    chances of a plain model and the `others`."""
    groups, intervals, sites = layout.shape
    arrays = [np.asarray(given, dtype=float) for given in (survival, recapture, movement, *others)]
    arrays[1] = arrays[1] * layout.sampled[1:]
    tails = [(intervals, sites), (intervals, sites), (intervals, sites, sites)] + [()] * len(others)
    batch = np.broadcast_shapes(
        *(x.shape[: max(x.ndim - len(t), 0)] for x, t in zip(arrays, tails, strict=True))
    )
    flat = [np.broadcast_to(x, batch + t).reshape(-1, *t) for x, t in zip(arrays, tails, strict=True)]
    flat[1] = np.concatenate([np.zeros_like(flat[1][:, :1]), flat[1]], axis=1)
    return batch, [np.hstack([np.tile(x.reshape(len(x), -1), groups) for x in flat[:3]]), *flat[3:]]


def m_array_log_likelihood(
    data: MArray, survival: ArrayLike, recapture: ArrayLike, movement: ArrayLike
) -> Floats:
    """At `survival[..., interval, site]`, `recapture[..., interval, site]` and `movement[..., interval,
    origin, destination]`, with a value for each entry of the leading axes."""
    batch, (chances,) = batched(data.layout, survival, recapture, movement)
    counts = Counts(data.released, data.recaptured, np.arange(len(data.released)).repeat(2).reshape(-1, 2))
    return np.reshape(
        [m_array_score(counts, each, NO_SLOPES) for each in np.ascontiguousarray(chances)], batch
    )
