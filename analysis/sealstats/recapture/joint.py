"""One likelihood for both sides of a photo-ID catalogue, allowing for missed matches.

Harrison (2006, appendix 2) sketched this for two years at one site. Given its first piece, a record's chance
is that of a history in which "not seen" also covers "photographed, but missed by all this record's
photographs", times the chance that its own pieces were joined (see `joining`). That much is exact if the seal
had not been photographed before. But a record starts whenever no earlier photograph matched it, which favours
small records: they look like seals that died. So each record is weighted by its chance for a new seal over
its chance from all the seals that could have started it. That comes from the fitted rates, so fit and weights
are repeated until they agree. Records with many photographs are missed less often, which is what tells the
miss rate from recapture.

Recapture is the chance that a given side is photographed, the same for left and right.
"""

import copy
import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from sealstats.errors import InputError
from sealstats.recapture.data import Floats, Integers, distinct
from sealstats.recapture.hidden import Hidden, States, interleave
from sealstats.recapture.joint_kernels import Cohorts, season_chances, unmatched_seals
from sealstats.recapture.likelihood import TINY, batched
from sealstats.recapture.misses import Misses
from sealstats.recapture.structure import Structure
from sealstats.recapture.trellis import ONE, SKIP, Evaluated
from sealstats.recapture.two_sided import APART, LEFT, LINKED, NEITHER, RIGHT, TwoSided

_UNTAKEN = 5  # as a kind of season: no photograph was taken, whether or not it would have matched


class Joint(Hidden):
    """`new` (G, K, S) is the number of sides taken of seals never photographed before."""

    def __init__(self, model: Structure, data: TwoSided) -> None:
        if extra := model.cells.keys() & {"recovery", "certainty"}:
            raise InputError(f"the joint estimator has no {min(extra)}. Use one side.")
        self.model, self.data, self.misses = model, data, Misses(data)
        self.extras = {"side_association": 0.0} | self.misses.extras
        # Seasons away and an association between the sides explain the same overlap, so one must go. With no
        # links the overlap is never seen, and each side is a sample of its own.
        self._is_associated = data.sides == 2 and data.link_share.any() and "absence" not in model.cells
        self.states = States(model, self.misses.likenesses)
        rows = np.arange(len(data.counts))
        self.group, self.first, self.site = data.group, data.first, data.places[rows, data.first]
        opening = data.kinds[rows, data.first]
        self._pieces = data.counts * (1.0 + (opening == APART))
        self.weights, self.sample_size = (
            self._pieces,
            float(data.counts @ (data.kinds[:, :-1] > 0).sum(axis=1)),
        )
        linked = data.link_share[self.first, self.site]
        self._constant = -np.log(np.where(opening == LINKED, linked, 1 - linked))
        self._cohort = np.ravel_multi_index(
            (self.group, self.first, self.site), (len(model.layout.groups), *data.taken.shape)
        )
        self._first_recapture = (
            np.full((len(model.strata), len(model.layout.sites)), 0.2) * model.layout.sampled[0]
        )
        self._settled = self.start[len(model.start) :]
        self._is_new = np.ones(len(rows))  # the chance that a record's side had never been photographed
        self.new = np.zeros((len(model.layout.groups), *data.taken.shape))
        self._build()

    def _build(self) -> None:
        model, data, states, builder = self.model, self.data, self.states, self.states.builder
        kinds, shape = (self.misses.classes, self.misses.likenesses), model.cells["recapture"].shape
        self._outcome, self._over_recapture = builder.reserve(*shape, 5), builder.reserve(*shape)
        self._shares = builder.reserve(*kinds)
        self._missed = builder.reserve(*kinds, 2, self.misses.most, *shape[1:])
        self._joined = builder.reserve(*kinds, len(data.series))

        # Three lots of rows: the records; the same, had they been of seals photographed before; and, for each
        # group, seals that go unmatched by each class of totals or are not photographed at all.
        time, groups = np.arange(shape[1]), np.arange(len(model.layout.groups))[:, None]
        example, totals = distinct(*data.totals.T)
        seeing, moving, living = self._watched(time[-1])
        old = model.strata.at(self.group, np.maximum(self.first - 1, 0))[:, None]
        lots = 2 if model.strata.words & {"transient", "since"} else 1
        earlier, latest = model.strata.at(groups, np.maximum(time - 1, 0)), model.strata.at(groups, time, 1)
        moves = states.moves(
            np.vstack([living] * lots + [np.ones((2 * len(groups), len(time) - 1), dtype=bool)]),
            np.vstack(
                [moving, np.broadcast_to(old, moving.shape)][:lots] + [latest[:, :-1], earlier[:, :-1]]
            ),
        )
        watched = time >= self.first[:, None]
        if "trap" not in model.strata.words:
            watched &= model.layout.sampled.any(axis=1) | (data.kinds > 0)
        own = data.kinds, data.places, data.totals[:, :1], data.totals[:, 1:]
        sightings = self._sightings(
            watched, np.array([seeing, np.broadcast_to(old, seeing.shape)][:lots]), *own
        )
        unmatched = self._sightings(True, earlier[:, None], NEITHER, 0, *data.totals[example].T[..., None])
        untaken = self._sightings(True, earlier, _UNTAKEN, 0, 0, 0)
        records = len(self.first)
        others = interleave(
            np.full(records, SKIP), sightings[-1], moves[(lots - 1) * records : lots * records]
        )
        start = self._starts(seeing[np.arange(records), self.first])
        self._if_carried = self._plant(start, sightings[0], moves[:records], others)
        first_time, before = np.split(moves[lots * records :], 2)
        self._cohorts = Cohorts(
            np.searchsorted(self._cohort, np.arange(self.new.size + 1)),
            self._pieces,
            totals,
            data.sides * (1 - data.link_share) + data.link_share,
            states.site.copy(),
            np.ascontiguousarray(unmatched.transpose(0, 2, 1)),
            untaken,
            first_time,
            before,
        )
        marking = self.misses.class_of[:, None, None]
        cell = states.cell("recapture", latest[..., None], time[:, None]) - model.cells["recapture"].min()
        self._each_side = np.broadcast_arrays(
            states.share(latest[..., None], time[:, None]),
            self._shares[marking, states.likeness],
            self._over_recapture.ravel()[cell],
        )
        self._own_joined = self._joined[marking[self.group, 0], states.likeness, data.pattern[:, None]]

    def _sightings(self, watched: ArrayLike, *keys: ArrayLike) -> Integers:
        """Steps for a stratum showing a kind of season at a site, in a record with these left and right
        totals. What a record lacks was not taken, or not matched."""
        states, builder = self.states, self.states.builder
        occasions = np.arange(len(self.model.layout.times))
        path, step, (time, stratum, kind, site, left, right) = builder.new_steps(watched, occasions, *keys)
        cell = states.cell("recapture", stratum, time) - self.model.cells["recapture"].min()
        outcomes = self._outcome.reshape(-1, 5)[cell]
        marking = self.misses.class_of[self.model.strata.group[stratum]]
        unseen = (kind == NEITHER) | (kind == _UNTAKEN)
        here = (states.away == 0) & (unseen | (site == states.site))
        states.out_of_sight(step, unseen)
        builder.add(step, states.living, states.after(False), outcomes[..., NEITHER], where=here & unseen)
        for outcome, sides in ((LEFT, LEFT), (RIGHT, RIGHT), (APART, APART), (LINKED, APART)):
            lacking = np.where(kind == outcome, 0, sides & ~kind)
            lefts, rights = (
                np.where(
                    lacking & side,
                    self._missed[marking, states.likeness, int(outcome == LINKED), total, time, states.site],
                    ONE,
                )
                for side, total in ((LEFT, left), (RIGHT, right))
            )
            fits = (kind == outcome) | (kind == NEITHER) | ((outcome == APART) & (kind < APART))
            sampled = self.model.layout.sampled[time, states.site]
            builder.add(
                step,
                states.living,
                states.after(True),
                outcomes[..., outcome],
                lefts,
                rights,
                where=here & fits & sampled,
            )
        return path

    def _starts(self, strata: Integers) -> Integers:
        states, builder = self.states, self.states.builder
        path, step, (stratum, time, site, pattern) = builder.new_steps(
            True, strata, self.first, self.site, self.data.pattern
        )
        marking = self.misses.class_of[self.model.strata.group[stratum]], states.likeness
        cell = states.cell("recapture", stratum, time) - self.model.cells["recapture"].min()
        factors = (
            states.share(stratum, time),
            self._shares[marking],
            self._joined[*marking, pattern],
            self._over_recapture.ravel()[cell],
        )
        builder.add(step, 0, states.living, *factors, where=states.fresh & (site == states.site))
        return path

    def _recapture(self, chances: Floats) -> Floats:
        recapture = chances[self.model.cells["recapture"]]
        recapture[:, 0] = self._first_recapture
        return recapture

    def _outcomes(self, recapture: Floats, extras: Floats) -> Floats:
        # A side that is never photographed is taken to go with the other, so that it hides no seals.
        log_odds = min(max(extras[0], -40), 40) if self._is_associated else 25 * (self.data.sides == 1)
        return season_chances(recapture, self.data.link_share, math.exp(log_odds))

    def _derived(self, chances: Floats, extras: Floats) -> list[Floats]:
        recapture = self._recapture(chances)
        outcomes = self._outcomes(recapture, extras)[..., 0]
        return [outcomes, 1 / np.maximum(recapture, 1e-15), *self.misses.chances(extras[1:])]

    def _chain(self, chances: Floats, extras: Floats, by_value: Floats, slopes: Floats) -> Floats:
        recapture = self._recapture(chances)
        by_outcome = (by_value[self._outcome][..., None, :] @ self._outcomes(recapture, extras))[..., 0, :]
        by_recapture = by_outcome[..., 1] - by_value[self._over_recapture] / np.maximum(recapture, 1e-15) ** 2
        slopes[self.model.cells["recapture"][:, 1:]] += by_recapture[:, 1:]
        by_miss = (by_value[places] for places in (self._shares, self._missed, self._joined))
        return np.append(
            by_outcome[..., 2].sum() * self._is_associated, self.misses.gradient(extras[1:], *by_miss)
        )

    def record_logs(self, found: Evaluated) -> Floats:
        return super().record_logs(found) + self._constant

    def reweighted(self, point: Floats) -> tuple[Self, Floats, Evaluated]:
        """With the weights that this point implies, scaled in each cohort to its effective size. Its values
        there come too."""
        other, taken = copy.copy(self), self.data.taken
        chances, other._settled = self.split(point.copy())
        # The first occasion has no recaptures, so its chance is scaled from the others' by its photographs.
        strata = self.model.strata
        recapture = chances[self.model.cells["recapture"][strata.at(strata.group, 0, 0, 0, strata.kind), 1:]]
        effort, later = -np.log1p(-np.minimum(recapture, 0.999)).sum(axis=1), taken[1:].sum(axis=0)
        each = np.where(
            later > 0, effort / np.maximum(later, 1), effort.sum(axis=1, keepdims=True) / max(later.sum(), 1)
        )
        other._first_recapture = np.clip(-np.expm1(-each * taken[0]), 1e-6, 0.999)
        values, found = other.evaluate(chances, other._settled)
        scale = np.exp(found.log_scale[self._if_carried] - found.log_scale[self.roots])
        ratios = (
            found.future[self._if_carried] * (scale / np.maximum(found.future[self.roots, 0], TINY))[:, None]
        )
        ratios[:, :-1] *= values[self._own_joined]
        each_side = self.states.fresh * math.prod(values[places] for places in self._each_side)
        other.new = np.zeros_like(self.new)
        inverse = 1 / np.maximum(
            unmatched_seals(self._cohorts, self.steps, found.entries, ratios, each_side, other.new), 1e-9
        )
        first, second = (
            np.bincount(self._cohort, self._pieces * inverse**power)[self._cohort] for power in (1, 2)
        )
        other.weights = self._pieces * inverse * first / second
        other._is_new = np.minimum(other.new.ravel()[self._cohort] * inverse, 1)
        return other, values, found

    def seals(self, chances: Floats) -> Floats:
        """Roughly how many seals of each stratum start each interval at each site."""
        strata, data, recapture = self.model.strata, self.data, self._recapture(chances)
        known = (data.taken > 0) & (recapture > 1e-4)
        shares = np.bincount(self.group, data.counts, len(self.new)) / data.counts.sum()
        sides = np.where(
            strata.new[:, None, None],
            self.new[strata.group],
            shares[strata.group, None, None] * data.taken / data.sides,
        )
        seals = known * sides / np.maximum(recapture, 1e-4)
        usual = seals.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
        seals = np.where(known | (strata.new[:, None, None] > 0), seals, usual)
        return seals[:, :-1] * strata.shape[1] / np.bincount(strata.group)[strata.group, None, None]

    def census(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        other, values, _ = self.reweighted(point)
        chances, extras = self.split(point)
        # What was photographed is judged by the weights' own first recapture, and what was not by the
        # model's.
        recapture, states = other._recapture(chances), self.states
        each = (1 - self._outcomes(recapture, extras)[..., NEITHER, 0]) / np.maximum(recapture, 1e-15)
        latest = self.model.strata.at(np.arange(len(self.new))[:, None], np.arange(self.new.shape[1]), 1)
        cell = (
            states.cell("recapture", latest[..., None], np.arange(self.new.shape[1])[:, None])
            - self.model.cells["recapture"].min()
        )
        by_state = states.fresh * values[self._each_side[0]] * values[self._each_side[1]] * each.ravel()[cell]
        seals = other.new * (by_state @ (states.site[:, None] == np.arange(self.new.shape[2])))
        weights = (
            other.weights
            * seals.ravel()[self._cohort]
            / np.bincount(self._cohort, other.weights)[self._cohort]
        )
        outcomes = self._outcomes(chances[self.model.cells["recapture"]], extras)[..., 0]
        pieces = np.array([0, 1, self.data.sides - 1, self.data.sides, 1])
        missed, mean = outcomes[..., NEITHER], np.maximum(outcomes @ pieces, 1e-15)
        # A record is wholly of a new side, or wholly of one that was missed before.
        doubt = weights**2 / self._pieces * (1 / np.maximum(other._is_new, 1e-9) - 1)
        return (
            weights,
            doubt,
            missed,
            (outcomes @ pieces**2 / mean**2 - 1) * (1 - missed) / np.maximum(missed, 1e-15),
        )

    def log_likelihood(
        self, survival: ArrayLike, recapture: ArrayLike, movement: ArrayLike, miss_rate: ArrayLike
    ) -> Floats:
        """At rates like those of `m_array_log_likelihood`, for a model with no others."""
        if self.model.strata.words or len(self.model.cells) > 3 or self.data.miss_sd is None:
            raise InputError("only a plain two-sided model can be evaluated at given rates.")
        batch, (chances, misses) = batched(self.model.layout, survival, recapture, movement, miss_rate)
        other, estimated = copy.copy(self), copy.copy(self.data)
        estimated.miss_rate = None
        other.misses = Misses(estimated)
        logits = np.repeat(logit(misses)[:, None].clip(-20, 20), self.misses.classes, axis=1)
        points = zip(chances, np.insert(logits, 0, self._settled[0], axis=1), strict=True)
        return np.reshape(
            [self.weights @ self.record_logs(other.evaluate(*point)[1]) for point in points], batch
        )
