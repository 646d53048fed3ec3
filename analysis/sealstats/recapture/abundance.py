"""Numbers of animals, from a fitted model.

When entries may differ on every occasion, the Jolly-Seber likelihood (POPAN; Schwarz and Arnason 1996) falls
into two parts. The histories after first sighting give the rates, and the numbers first seen then give the
animals that were not. So on each occasion there are:

- the known animals, each counted by its chance of being there given its history;
- the new ones, less any transients;
- and for each new one, (1 - p) / p that were missed, where p is the chance of being seen in that season.

No animal can be seen again in its first year of life, so p is not known for that age. Where ages are known,
those are left out: see `uncounted_young`.

The total adds, to all those ever seen, the missed ones that never had another chance. Intervals are for the
numbers that were really there. They allow for the error in the rates, and for the luck of who was seen.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sealstats.errors import InputError
from sealstats.recapture import trellis
from sealstats.recapture.covariance import slopes_of
from sealstats.recapture.data import Flags, Floats, Histories, distinct, summed
from sealstats.recapture.hidden import Hidden, States, interleave
from sealstats.recapture.multievent import Multievent
from sealstats.recapture.result import Fit
from sealstats.recapture.structure import Structure


class Count(NamedTuple):
    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats


class Numbers(NamedTuple):
    """Residents at the sites in each season, `by_site` (season, site), and in `total` over the study. A
    number is NaN where a site was not visited, or where the model cannot tell recapture from the other
    rates."""

    times: Floats
    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    covariance: Floats
    by_site: Count
    total: Count


def abundance_of(fit: Fit, unmarked: float = 0.0, unmarked_se: float = 0.0, level: float = 0.95) -> Numbers:
    """`unmarked` is the share of animals that could not be recognised, and so are never in the catalogue."""
    if not fit.model.abundance:
        raise InputError("abundance needs a model built with abundance=True.")
    if not 0 <= unmarked < 1 or unmarked_se < 0:
        raise InputError(
            f"the unmarked share must be at least 0 and below 1, not {unmarked:g}. Write 30% as 0.3."
        )
    hidden = fit.likelihood
    if not isinstance(hidden, Hidden):
        if not isinstance(fit.data, Histories):
            raise InputError(
                "an m-array does not say how many animals were new. For abundance, give histories."
            )
        hidden = Multievent(fit.model, fit.data)
    census, layout = _Census(hidden), fit.model.layout
    times, sampled = layout.times[census.starts], np.logical_or.reduceat(layout.sampled, census.starts)
    estimate, luck, least, lingering = census.count(fit.point)
    known = np.concatenate([sampled.ravel(), sampled.all(axis=1), [True]])
    root = np.zeros((len(estimate), 0))
    if len(fit.point):
        root = slopes_of(census.estimate, fit.point, np.eye(len(fit.point)), both_ways=False) @ fit.root
    if fit.confounded.size:
        level_slopes = np.abs(slopes_of(census.estimate, fit.arbitrary, fit.confounded.T)).sum(axis=1)
        known &= level_slopes <= 1e-4 * census.estimate(fit.arbitrary)
    covariance = fit.c_hat * (root @ root.T + np.diag(np.maximum(luck, 0)))
    seasons = slice(sampled.size, -1)
    covariance[seasons, seasons] += fit.c_hat * (lingering + lingering.T)
    marked = 1 - unmarked
    covariance = (covariance + np.outer(estimate, estimate) * (unmarked_se / marked) ** 2) / marked**2
    covariance += np.diag(estimate * unmarked / marked**2)
    estimate = np.where(known, estimate / marked, np.nan)
    se = np.where(known, np.sqrt(covariance.diagonal()), np.nan)
    # Log-normal in the number not seen, so that the lower limit is never below the number that were.
    least = np.minimum(least, estimate)
    unseen = np.maximum(estimate - least, 1e-9)
    spread = np.exp(ndtri(0.5 + level / 2) * np.sqrt(np.log1p((se / unseen) ** 2)))
    found = np.array([estimate, se, least + unseen / spread, least + unseen * spread])
    by_site = Count(*found[:, : sampled.size].reshape(4, *sampled.shape))
    covariance = np.where(np.outer(known, known), covariance, np.nan)[seasons, seasons]
    estimate, se, lower, upper = found[:, seasons]
    return Numbers(times, estimate, se, lower, upper, covariance, by_site, Count(*found[:, -1]))


def uncounted_young(model: Structure) -> Flags:
    """By group and occasion: whether the animals first seen then are under a year old, with a chance of being
    seen that is neither fixed nor given by further visits."""
    layout, age = model.layout, model.layout.traits.get("age")
    if age is None or layout.entered is None or age.ndim < 2 or age.dtype.kind not in "iuf" or layout.visits:
        return np.zeros((len(layout.groups), len(layout.times)), dtype=bool)
    strata = model.strata.at(np.arange(len(layout.groups)))
    return (age < 1) & layout.entered & (model.index["recapture"][strata] >= 0).any(axis=2)


class _Census:
    """Numbers by season and site, then by season, and then in all."""

    def __init__(self, hidden: Hidden) -> None:
        self.hidden, model = hidden, hidden.model
        layout, strata = model.layout, model.strata
        self.starts, self.season = np.unique(layout.opening), layout.season
        self.ends = np.append(self.starts[1:], len(layout.times)) - 1
        self.example, self.cohort = distinct(hidden.group, self.season[hidden.first], hidden.site)
        group, first, self.site = (
            hidden.group[self.example],
            hidden.first[self.example],
            hidden.site[self.example],
        )
        self.when, self.young = self.season[first], uncounted_young(model)[group, first]
        self.new, self.old = (strata.at(group, first, flag)[:, None] for flag in (1, 0))
        # Each season's animals are counted at its last visit, when all the new ones have been seen.
        visited = np.maximum.reduceat(layout.sampled.any(axis=1) * np.arange(len(layout.times)), self.starts)
        occasion = hidden.occasion_of[hidden.tree.step]
        self.nodes = np.flatnonzero(np.isin(occasion, np.maximum(visited, self.starts)))
        self.node_season = self.season[occasion[self.nodes]]

        # The chance that an animal missed in a cohort's season is never again at a site when it is visited.
        self.states = states = States(model)
        time = np.arange(len(layout.times))
        later = self.season > self.when[:, None]
        moves = states.moves(later[:, 1:], self.old)
        elsewhere, step, (occasion,) = states.builder.new_steps(later, time)
        states.out_of_sight(step, True)
        unvisited = ~layout.sampled[occasion, states.site] & (states.away == 0)
        states.builder.add(step, states.living, states.after(False), where=unvisited)
        self.steps = states.builder.finish()
        self.tree, self.roots = trellis.grow(interleave(np.full(len(group), trellis.SKIP), elsewhere, moves))

    def estimate(self, point: Floats) -> Floats:
        return self.count(point)[0]

    def count(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The estimates; their variances if the rates were known; the numbers certainly there; and, above the
        diagonal, the covariances between seasons."""
        hidden, states, model = self.hidden, self.states, self.hidden.model
        seasons, sites = len(self.starts), len(model.layout.sites)
        weights, repeated, missed, excess = hidden.census(point)
        chances, extras = hidden.split(point)
        values, found = hidden.evaluate(chances, extras)
        there = hidden.carried_down(values, found, weights)[1][self.nodes] * found.future[self.nodes]
        at_site = there[:, :-1] @ (
            (hidden.states.site[:, None] == np.arange(sites)) & (hidden.states.away == 0)[:, None]
        )
        at_site = np.column_stack([at_site, at_site.sum(axis=1)])
        share = at_site / np.maximum(there.sum(axis=1, keepdims=True), 1e-300)
        known, doubt, least = (
            np.array([summed(self.node_season, column, seasons) for column in x.T]).T
            for x in (at_site, at_site * (1 - share), at_site * (share > 1 - 1e-9))
        )

        # For each cohort (a group, season and site of first sighting) and each state that it may start in:
        count, opening = np.bincount(self.cohort, weights), self.starts[self.when, None]
        mix = states.fresh * values[states.share(self.new, opening)] * self._site_shares(values, chances)
        cell = states.cell("recapture", self.old, opening) - model.cells["recapture"].min()
        unseen = np.multiply.reduceat(missed, self.starts, axis=1)[:, self.season].ravel()[cell]
        resident, borrowed = self._residents(chances)
        odds = np.where(mix > 0, unseen / np.maximum(1 - unseen, 1e-9), 0)
        never = trellis.evaluate(self.steps, self.tree, states.gone + 1, values).future[self.roots, :-1]
        stay = (mix * resident).sum(axis=1)
        odds, lost = (
            (mix * resident * odds * part).sum(axis=1) / np.maximum(stay, 1e-12) for part in (1, never)
        )
        noise = (mix * excess.ravel()[cell]).sum(axis=1) if not model.layout.visits else 1
        # The error in a cohort's own share of residents already holds the luck of how many were transients.
        passing = count * stay * (1 - stay).clip(0) * np.where(borrowed, 1, -1)
        young, grown = count * self.young, count * ~self.young
        passing *= ~self.young
        parts = (
            grown * stay * (1 + odds) - count,
            grown * stay * odds * (1 + odds) * noise + passing * (1 + odds) ** 2,
            young,
        )
        where = mix @ (states.site[:, None] == np.arange(sites))
        where = np.column_stack([where, np.ones(len(where))])
        in_season = np.arange(seasons)[:, None] == self.when
        added, luck, too_young = (in_season @ (part[:, None] * where) for part in parts)
        # The young are in the total if they live to the next season. That rate's error holds their luck.
        interval = np.minimum(self.ends[self.when, None], self.ends[-1] - 1)
        first_year = chances[states.cell("survival", self.new, interval)][:, states.after(True)]
        lives = (mix * first_year).sum(axis=1) * (self.when < seasons - 1)
        total = grown @ (stay * (1 + lost)) + young @ lives
        total_luck = grown @ (stay * lost * (lost + noise)) + passing @ (1 + lost) ** 2
        total_luck += np.bincount(self.cohort, repeated) @ (stay * (1 + lost)) ** 2
        total_luck -= young @ (lives * (1 - lives))
        # An animal that may be alive unseen in one season is in doubt in the next too.
        survival = chances[model.cells["survival"][model.strata.new == 0]].max(axis=0).mean()
        lasting = survival * np.average((mix * unseen).sum(axis=1), weights=count)
        lag = np.arange(seasons) - np.arange(seasons)[:, None]
        lingering = (lag > 0) * np.minimum.outer(doubt[:, -1], doubt[:, -1]) * lasting ** np.abs(lag)

        def laid_out(table: Floats, whole: float) -> Floats:
            return np.concatenate([table[:, :-1].ravel(), table[:, -1], [whole]])

        certain = isinstance(hidden, Multievent) and "transient" not in model.strata.words
        return (
            laid_out(known + added, total),
            laid_out(doubt + luck, total_luck),
            laid_out((least - too_young).clip(0), grown.sum()) * certain,
            lingering,
        )

    def _site_shares(self, values: Floats, chances: Floats) -> Floats:
        """1 at a cohort's site; or if that is unknown, the chance of each."""
        states, opening = self.states, self.starts[self.when, None]
        shares = (self.site[:, None] == states.site).astype(float)
        if isinstance(self.hidden, Multievent) and (self.site < 0).any():
            likely = self.hidden.first_sites(chances)[self.new, opening, states.site]
            likely = likely * values[states.chance("certainty", self.new, opening, False)]
            likely /= np.maximum(
                likely[:, states.fresh & (states.kind == 0)].sum(axis=1, keepdims=True), 1e-300
            )
            shares = np.where(self.site[:, None] < 0, likely, shares)
        return shares

    def _residents(self, chances: Floats) -> tuple[Floats, np.ndarray]:
        """The share of each cohort that are residents, and whether it is borrowed. The last cohort has had no
        chance to return, so it takes the share of the one before."""
        model, states = self.hidden.model, self.states
        earlier = self.when[self.when < self.when.max()]
        if "transient" not in model.words("survival") or not len(earlier):
            return np.ones((len(self.when), states.gone)), np.zeros(len(self.when), dtype=bool)
        borrowed = self.when == self.when.max()
        interval = self.ends[np.where(borrowed, earlier.max(), self.when), None]
        new, old = (
            chances[states.cell("survival", stratum, interval)][:, states.after(True)]
            for stratum in (self.new, self.old)
        )
        return new / np.maximum(old, 1e-12), borrowed
