"""The loops of the two-sided estimator; `joint` explains the method."""

import math
from typing import NamedTuple

import numpy as np

from sealstats.jit import kernel
from sealstats.recapture.data import Floats, Integers
from sealstats.recapture.likelihood import TINY
from sealstats.recapture.trellis import Steps, carry
from sealstats.recapture.two_sided import APART, LEFT, LINKED, NEITHER, RIGHT


@kernel
def season_chances(recapture: Floats, link_share: Floats, odds: float) -> Floats:
    """Each side is taken with chance `recapture`, and a `link_share` of those are linked. Among the other
    seals, `odds` is the odds ratio between the sides.

    The result is (stratum, occasion, site, outcome, 3): the chance of what a season gives for a seal that is
    there, and its derivatives by recapture and by the log odds ratio.
    """
    groups, occasions, sites = recapture.shape
    chances = np.zeros((groups, occasions, sites, 5, 3))
    for g in range(groups):
        for t in range(occasions):
            for j in range(sites):
                share, out = link_share[t, j], chances[g, t, j]
                linked, single = recapture[g, t, j] * share, recapture[g, t, j] * (1 - share)
                rest = 1 - linked - 2 * single
                middle = rest + 2 * odds * single
                root = math.sqrt(max(middle**2 + 4 * (1 - odds) * odds * single**2, 0.0))
                if middle > 0:
                    apart = 2 * odds * single**2 / (middle + root)
                else:
                    apart = (root - middle) / max(2 * (1 - odds), TINY)
                one = max(single - apart, 0.0)
                by_recapture = (apart * (2 - share) + 2 * odds * one * (1 - share)) / max(root, 1e-12)
                by_odds = odds * one**2 / max(root, 1e-12)
                out[APART, 0], out[APART, 1], out[APART, 2] = apart, by_recapture, by_odds
                out[LINKED, 0], out[LINKED, 1] = linked, share
                for side in range(LEFT, RIGHT + 1):
                    out[side, 0], out[side, 1], out[side, 2] = one, 1 - share - by_recapture, -by_odds
                out[NEITHER, 0] = max(rest + apart, 0.0)
                out[NEITHER, 1], out[NEITHER, 2] = share - 2 + by_recapture, by_odds
    return chances


class Cohorts(NamedTuple):
    """The records, sorted by group, first occasion and site: those of each lie between two `bounds`.

    Each has `pieces` (its count times its first pieces) and a class of `totals`. A piece of one side stands
    for 1 / `per_side` (K, S) sides. The rest are steps: `unmatched` (G, K, totals) and `untaken` (G, K) on an
    occasion, and the moves (G, K - 1) of seals photographed for the `first_time` and `before`.
    """

    bounds: Integers
    pieces: Floats
    totals: Integers
    per_side: Floats
    site_of: Integers
    unmatched: Integers
    untaken: Integers
    first_time: Integers
    before: Integers


@kernel
def unmatched_seals(
    cohorts: Cohorts, steps: Steps, entries: Floats, ratios: Floats, each_side: Floats, new: Floats
) -> Floats:
    """For each record, how many sides were taken of seals that could have started it.

    They are those never photographed, whose sides (put in `new`) make the new records add up, and those
    photographed but always missed, who are carried forward. `ratios` (record, state) is a record's chance for
    a seal so carried, over that for a new side. `each_side` (G, K, state) is the number of seals for one new
    side.
    """
    groups, occasions, sites = new.shape
    classes, states = cohorts.unmatched.shape[2], ratios.shape[1]
    found = np.zeros(len(ratios))
    never, taken, kept = np.zeros(states), np.zeros(states), np.zeros(states)
    for g in range(groups):
        carried = np.zeros((classes, states))
        for t in range(occasions):
            for j in range(sites):
                cell = (g * occasions + t) * sites + j
                low, high, sides = cohorts.bounds[cell], cohorts.bounds[cell + 1], 0.0
                for r in range(low, high):
                    sides += cohorts.pieces[r] / cohorts.per_side[t, j]
                    for state in range(states):
                        found[r] += carried[cohorts.totals[r], state] * ratios[r, state]
                for _ in range(30 if high > low else 0):  # Newton's method, on the reciprocal
                    implied, slope = 0.0, 0.0
                    for r in range(low, high):
                        part = cohorts.pieces[r] / (sides + found[r])
                        implied, slope = implied + part, slope + part / (sides + found[r])
                    change = (implied / cohorts.per_side[t, j] - 1) * implied / slope
                    sides = max(sides + change, sides / 10)
                    if abs(change) < 1e-10 * sides:
                        break
                new[g, t, j] = sides
                for r in range(low, high):
                    found[r] += sides
            for state in range(states - 1):
                never[state] = new[g, t, cohorts.site_of[state]] * each_side[g, t, state]
            for c in range(classes if t + 1 < occasions else 0):
                for state in range(states):
                    taken[state], kept[state] = 0.0, 0.0
                carry(steps, entries, cohorts.unmatched[g, t, c], never, taken, 1.0)
                carry(steps, entries, cohorts.untaken[g, t], never, taken, -1.0)
                carry(steps, entries, cohorts.unmatched[g, t, c], carried[c], kept, 1.0)
                within_season = cohorts.before[g, t] < 0
                for state in range(states):
                    taken[state] = max(taken[state], 0.0)
                    carried[c, state] = taken[state] + kept[state] if within_season else 0.0
                if not within_season:
                    carry(steps, entries, cohorts.first_time[g, t], taken, carried[c], 1.0)
                    carry(steps, entries, cohorts.before[g, t], kept, carried[c], 1.0)
    return found
