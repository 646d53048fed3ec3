"""Looking for the highest peak of a likelihood.

With several sites or hidden classes there may be several peaks: an animal that is never seen at a site may
not go there, or may go there and be missed. Starts drawn near the usual values all climb the same one, so
these cover the whole range of each rate. A run may also stall where a rate is all but 0 or 1, so each
distinct result is drawn back from the edges and climbed again before it counts as a peak.
"""

from typing import NamedTuple

import numpy as np

from sealstats.recapture.climbing import Peak, begin
from sealstats.recapture.data import Floats
from sealstats.recapture.likelihood import Likelihood, Multinomial

DISAGREEMENT = 0.05  # in -2 log-likelihood: less would not change a model's rank
_ROUGH = 3e-2  # the gradient at which a trial climb stops
_MOST_CHECKED, _ENOUGH_AGREEING, _MOST_ROUNDS = 3, 4, 5
# The centre and spread of the starting logits, where they are not 0 and 1.5.
_WIDE = {"survival": (1.0, 1.0), "movement": (0.0, 2.0), "miss_rate": (-2.0, 1.0), "miss_spread": (-2.0, 1.0)}


class Search(NamedTuple):
    """The best peak, other peaks in order, and the value that each start reached."""

    best: Peak
    rivals: list[Peak]
    values: list[float]


def usual_starts(likelihood: Likelihood) -> int:
    model = likelihood.model
    hidden = "mixture" in model.strata.words or "absence" in model.cells
    moves = sum(rate == "movement" for rate, _ in model.names)
    if likelihood.extras:  # two-sided fits are slow
        return 3 + 3 * (hidden or moves > 1)
    if moves:
        return 24 if isinstance(likelihood, Multinomial) else 12
    return 6 if hidden else 3


def spread(likelihood: Likelihood) -> Floats:
    """For each parameter, the SD that gives its rate's logits an SD of about 1."""
    rates = [rate for rate, _ in likelihood.model.names] + list(likelihood.extras)
    return np.array([rates.count(rate) ** -0.5 for rate in rates])


def search(likelihood: Likelihood, first: Peak, starts: int | None, random: np.random.Generator) -> Search:
    """Add to the `first` climb. By default, go on until several starts agree on the best peak."""
    if starts == 1 or not len(first.point):
        return Search(first, [], [first.value])
    batch, runs, model = starts or usual_starts(likelihood), [first], likelihood.model
    rates = [rate for rate, _ in model.names] + [name.partition(" ")[0] for name in likelihood.extras]
    centre, width = np.array([_WIDE.get(rate, (0.0, 1.5)) for rate in rates]).T
    centre[: len(model.start)] *= model.nearest(np.ones(len(model.design)))
    width *= spread(likelihood)
    for done in range(1, 2 if starts else 1 + _MOST_ROUNDS):
        while len(runs) < done * batch:
            point = centre + width * random.standard_normal(len(centre))
            runs.append(likelihood.climb(begin(point, tolerance=_ROUGH)))
        values = 2 * np.array([run.value for run in runs])
        if (values - values.min() < 10 * DISAGREEMENT).sum() >= min(_ENOUGH_AGREEING, batch // 2 + 1):
            break
    peaks: list[Peak] = []
    tried: list[float] = []
    for run in sorted(runs, key=lambda run: run.value):
        if len(tried) < _MOST_CHECKED and all(
            2 * abs(run.value - value) > 10 * DISAGREEMENT for value in tried
        ):
            tried.append(run.value)
            peaks.append(
                _confirmed(likelihood, first if run.value > first.value - 1e-7 and not peaks else run)
            )
    best, *others = sorted(peaks, key=lambda peak: peak.value)
    rivals: list[Peak] = []
    for peak in others:
        if peak.converged and 2 * (peak.value - (rivals or [best])[-1].value) > DISAGREEMENT:
            rivals.append(peak)
    return Search(best, rivals, [run.value for run in runs])


def _confirmed(likelihood: Likelihood, run: Peak) -> Peak:
    peak = likelihood.climb(begin(run.point, run.inverse))
    inside = likelihood.drawn_in(peak.point, 3)
    if np.abs(inside - peak.point).max() < 0.2:
        return peak
    again = likelihood.climb(begin(inside))
    return again if again.value < peak.value - 1e-6 else peak


def in_order(likelihood: Likelihood, point: Floats) -> Floats:
    """The same fit, with mixture class 1 as the one with the lower rates. Classes have no order of their
    own."""
    model, strata = likelihood.model, likelihood.model.strata
    count, mixed = (
        len(model.start),
        [rate for rate in ("recapture", *model.cells) if "mixture" in model.words(rate)],
    )
    if not mixed:
        return point
    logits = np.append(model.design @ point[:count], 0)
    by_class = logits[model.index[mixed[0]]]
    if by_class[strata.kind == 0].sum() <= by_class[strata.kind == 1].sum():
        return point
    swapped, other = logits.copy(), np.arange(len(strata)) + 1 - 2 * strata.kind
    for rate, index in model.index.items():
        swapped[index] = -logits[index] if rate == "mixture_share" else logits[index[other]]
    turned = np.append(model.nearest(swapped[:-1]), point[count:])
    return turned if abs(likelihood.objective(turned)[0] - likelihood.objective(point)[0]) < 1e-6 else point
