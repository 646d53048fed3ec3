"""An animal's hidden state, and how it changes between occasions.

A living animal has a site, may be away from it for the season, may have been seen on the last occasion, and
has a lasting class. Only the parts that a model uses are kept. One more state is for those gone for good.
Subclasses add how animals are seen: `multievent` for histories, and `joint` for two-sided catalogues.
"""

import copy
from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sealstats.recapture import trellis
from sealstats.recapture.data import Flags, Floats, Integers
from sealstats.recapture.likelihood import TINY, Likelihood
from sealstats.recapture.structure import Structure
from sealstats.recapture.trellis import ONE, SKIP, ZERO, Builder, Evaluated, Steps


class States:
    """Each living state's `kind` (mixture class), `likeness` (class of miss rate), `site`, `away` and
    `aware`. The model's chances come first among the `builder`'s, and then their complements."""

    def __init__(self, model: Structure, likenesses: int = 1) -> None:
        self.model, self.builder = model, Builder()
        _, _, awares, kinds = model.strata.shape
        shape = kinds, likenesses, len(model.layout.sites), 1 + ("absence" in model.cells), awares
        self.kind, self.likeness, self.site, self.away, self.aware = np.indices(shape).reshape(5, -1)
        self.living, self.gone = np.arange(len(self.site)), len(self.site)
        self.fresh = (self.away == 0) & (self.aware == 0)  # the states of an animal not yet seen
        self._offset = self.aware * kinds + self.kind
        self._awares = awares
        self._chance, self._complement = self.builder.reserve(2, len(model.links.index))
        held = model.links.index < 0
        held[model.cells["movement"]] = len(model.layout.sites) == 1
        nothing = held & (model.links.fixed == 0) & (np.arange(len(held)) < len(model.links.powers))
        self._chance[nothing] = ZERO  # so that edges which cannot be taken are dropped

    def cell(self, rate: str, stratum: Integers, time: ArrayLike) -> Integers:
        """A rate's place among the model's chances, with the living states on the last axis."""
        return self.model.cells[rate][stratum + self._offset, np.asarray(time), self.site]

    def chance(self, rate: str, stratum: Integers, time: ArrayLike, happens: ArrayLike = True) -> Integers:
        """The place of the chance that it `happens` or not. A rate that the model lacks is 0."""
        if rate not in self.model.cells:
            return np.where(happens, ZERO, ONE)
        cell = self.cell(rate, stratum, time)
        return np.where(happens, self._chance[cell], self._complement[cell])

    def share(self, stratum: Integers, time: ArrayLike) -> Integers:
        """The place of the share of newly seen animals that are in each state's class."""
        if "mixture_share" not in self.model.cells:
            return np.full(self.gone, ONE)
        return self.chance("mixture_share", stratum - self._offset, time, self.kind == 0)

    def after(self, seen: ArrayLike) -> Integers:
        """The state that each becomes on being seen, or not."""
        return self.living - self.aware + np.asarray(seen) * (self._awares - 1)

    def moves(self, wanted: ArrayLike, stratum: Integers, found_dead: ArrayLike = False) -> Integers:
        """The steps over the intervals (on the last axis) that are `wanted`."""
        model, add = self.model, self.builder.add
        wanted = np.asarray(wanted) & (model.lengths > 0)
        path, step, (stratum, time, dead) = self.builder.new_steps(
            wanted, stratum, np.arange(len(model.lengths)), found_dead
        )
        dies = self.chance("survival", stratum, time, False)
        add(step, self.living, self.gone, dies, self.chance("recovery", stratum, time, dead > 0))
        add(step, self.gone, self.gone, where=dead == 0)
        lasting = np.column_stack([self.kind, self.likeness, self.aware])
        source, target = np.nonzero((lasting[:, None] == lasting).all(axis=2))
        goes = self._chance[self.cell("movement", stratum, time)[:, source, self.site[target]]]
        at = [self.chance("absence", stratum, time, away) for away in (False, True)]
        if "returning" in model.cells:
            at = [
                np.where(self.away, self.chance("returning", stratum, time, not away), at[away])
                for away in (0, 1)
            ]
        here, away = (np.broadcast_to(x, dies.shape)[:, source] for x in at)
        survives = self.chance("survival", stratum, time)[:, source]
        add(step, source, target, survives, goes, np.where(self.away[target], away, here), where=dead == 0)
        return path

    def out_of_sight(self, step: Integers, where: ArrayLike) -> None:
        """Add that those away or gone are not seen."""
        self.builder.add(step, self.living, self.after(False), where=np.asarray(where) & (self.away > 0))
        self.builder.add(step, self.gone, self.gone, where=where)


def interleave(first: Integers, sightings: Integers, moves: Integers) -> Integers:
    """Paths of a first step, and then each occasion's and each interval's in turn."""
    paths = np.full((len(sightings), 2 * sightings.shape[1]), SKIP)
    paths[:, 0], paths[:, 1::2], paths[:, 2::2] = first, sightings, moves
    return paths


class Hidden(Likelihood):
    """Records with `weights`, each of a `group` and seen `first` on some occasion, at a `site` (or -1).

    `occasion_of[step]` is that of a step for being seen or not, and otherwise -1.
    """

    states: States
    steps: Steps
    weights: Floats
    group: Integers
    first: Integers
    site: Integers

    def _plant(self, start: Integers, sightings: Integers, moves: Integers, *others: Integers) -> Integers:
        """Grow the tree of the records' paths. Returns the roots of any `others`."""
        self.steps = self.states.builder.finish()
        self.tree, roots = trellis.grow(np.vstack([interleave(start, sightings, moves), *others]))
        self.roots = roots[: len(start)]
        self.occasion_of = np.full(self.states.builder.steps + 1, -1)
        self.occasion_of[sightings] = np.arange(sightings.shape[1])
        self.occasion_of[SKIP] = -1
        return roots[len(start) :]

    @abstractmethod
    def _derived(self, chances: Floats, extras: Floats) -> list[Floats]:
        """The further chances that the steps use, in the order that their places were reserved."""

    @abstractmethod
    def _chain(self, chances: Floats, extras: Floats, by_value: Floats, slopes: Floats) -> Floats:
        """Add the derived chances' part to the `slopes`, and give the derivatives by the extras."""

    @abstractmethod
    def census(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """For abundance: how many animals each record stands for, and the variance of that; and, in the
        shape of recapture, the chance of going unseen and how much more than a binomial a count varies."""

    def evaluate(self, chances: Floats, extras: Floats) -> tuple[Floats, Evaluated]:
        values = np.concatenate(
            [[0.0, 1.0], chances, 1 - chances, *self._derived(chances, extras)], axis=None
        )
        return values, trellis.evaluate(self.steps, self.tree, self.states.gone + 1, values)

    def record_logs(self, found: Evaluated) -> Floats:
        return np.log(np.maximum(found.future[self.roots, 0], TINY)) + found.log_scale[self.roots]

    def carried_down(self, values: Floats, found: Evaluated, weights: Floats) -> tuple[Floats, Floats]:
        """The weighted derivatives by all the values, and `past` as `trellis.differentiate` leaves it."""
        past, chance = np.zeros_like(found.future), found.future[self.roots, 0]
        past[:, 0] = np.bincount(self.roots, weights * (chance > TINY) / np.maximum(chance, TINY), len(past))
        return trellis.differentiate(self.steps, self.tree, values, found, past), past

    def score(self, chances: Floats, extras: Floats, slopes: Floats) -> tuple[float, Floats]:
        values, found = self.evaluate(chances, extras)
        total = float(self.weights @ self.record_logs(found))
        return total, self.slopes_at(values, found, extras, slopes) if slopes.size else extras

    def slopes_at(self, values: Floats, found: Evaluated, extras: Floats, slopes: Floats) -> Floats:
        by_value, size = self.carried_down(values, found, self.weights)[0], len(slopes)
        slopes += by_value[2 : 2 + size] - by_value[2 + size : 2 + 2 * size]
        return self._chain(values[2 : 2 + size], extras, by_value, slopes)

    def made_up(self, random: np.random.Generator) -> Self:
        other = copy.copy(self)
        other.weights = random.standard_normal(len(self.weights))
        return other

    def _watched(self, last: ArrayLike) -> tuple[Integers, Integers, Flags]:
        """Each record's stratum on each occasion and over each interval, and the intervals up to `last`."""
        strata = self.model.strata.along(self.group, self.first)
        interval = np.arange(strata.shape[1] - 1)
        living = (interval >= self.first[:, None]) & (interval < np.reshape(last, (-1, 1)))
        return np.hstack([strata[:, :1], strata[:, :-1]]), strata[:, :-1], living
