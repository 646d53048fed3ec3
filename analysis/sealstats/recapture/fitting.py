"""Maximum likelihood: choose the likelihood, search it, and measure the peak."""

import logging

import numpy as np

from sealstats.errors import InputError
from sealstats.recapture.climbing import Peak, begin
from sealstats.recapture.covariance import covariance_root, estimable
from sealstats.recapture.data import Floats, Histories, MArray
from sealstats.recapture.joint import Joint
from sealstats.recapture.likelihood import NO_SLOPES, Likelihood, Multinomial
from sealstats.recapture.multievent import Multievent
from sealstats.recapture.result import Fit, Rival
from sealstats.recapture.search import DISAGREEMENT, Search, in_order, search, spread
from sealstats.recapture.structure import RATES, Structure
from sealstats.recapture.two_sided import TwoSided

log = logging.getLogger(__name__)

Data = Histories | MArray | TwoSided

_SETTLED, _MOST_ROUNDS = 1e-5, 100
_LARGEST_M_ARRAY = 2_000_000  # cells; beyond this, one for each stratum is slower than the histories
_CLOSE, _WORTH_TELLING = 4.0, 20.0  # how far below the best a rival peak is, in -2 log-likelihood


def likelihood_of(model: Structure, data: Data) -> Likelihood:
    if data.layout.shape != model.layout.shape:
        shapes = f"{data.layout.shape}, but the model has {model.layout.shape}"
        raise InputError(f"the data's groups, intervals and sites number {shapes}.")
    if isinstance(data, TwoSided):
        return Joint(model, data)
    hidden = [*(model.cells.keys() - set(RATES)), *["visits"] * model.layout.visits]
    if isinstance(data, MArray):
        if hidden:
            raise InputError(
                "an m-array has lost each animal's past, which this model needs. Give histories."
            )
        return Multinomial(model, data)
    _, intervals, sites = model.layout.shape
    large = len(model.strata) > 10 and len(model.strata) * (intervals * sites) ** 2 > _LARGEST_M_ARRAY
    gaps = (data.unwatched & model.layout.sampled.any(axis=1)).any()
    return Multievent(model, data) if hidden or large or gaps else Multinomial(model, data)


def fit(
    model: Structure,
    data: Data,
    starts: int | None,
    start: Floats | None,
    c_hat: float,
    seed: int,
    quiet: bool,
) -> Fit:
    if (starts is not None and starts < 1) or not 0 < c_hat < np.inf:
        raise InputError("there must be at least one start, and c-hat must be a number above 0.")
    likelihood, random = likelihood_of(model, data), np.random.default_rng(seed)
    if _is_impossible(likelihood):
        raise InputError(
            f"{model.name}: the data cannot happen under this model. A rate fixed at 0 or 1, or an occasion "
            "marked as unsampled, rules out something that was seen."
        )
    likelihood, peak = _settle(
        likelihood, likelihood.start if start is None else likelihood.drawn_in(start, 4)
    )
    found = search(likelihood, peak, starts, random)
    best = found.best
    if isinstance(likelihood, Joint) and 2 * (peak.value - best.value) > DISAGREEMENT:
        likelihood, best = _settle(likelihood, best.point)
    elif isinstance(likelihood, Joint):
        best = peak
    point = in_order(likelihood, best.point)
    arbitrary = likelihood.start + 0.2 * spread(likelihood) * random.standard_normal(len(point))
    free, confounded = estimable(likelihood, arbitrary, random)
    rivals = [_rival(likelihood, point, rival, best.value - found.best.value) for rival in found.rivals]
    rivals = [rival for rival in rivals if abs(rival.estimate - rival.best) > 0.02]
    warnings = _doubts(found, best, rivals, c_hat)
    if isinstance(likelihood, Joint):
        if point is not best.point:
            likelihood = likelihood.reweighted(point)[0]
        data = likelihood.data.fitted(likelihood.log_likelihood)
        if data.lopsided:
            warnings.append(
                "one side has over twice the other's sightings, but the model takes them to be alike."
            )
    if not quiet:
        for warning in warnings:
            log.warning("%s: %s", model.name, warning)
    return Fit(
        model=model,
        animals=data.animals,
        neg2_log_likelihood=2 * best.value,
        parameters=len(free),
        c_hat=c_hat,
        converged=best.converged,
        starts=[2 * value for value in found.values],
        warnings=warnings,
        extras=list(likelihood.extras),
        point=point,
        root=covariance_root(likelihood, point, free),
        arbitrary=arbitrary,
        confounded=confounded,
        data=data,
        likelihood=likelihood,
        rivals=rivals,
    )


def _is_impossible(likelihood: Likelihood) -> bool:
    """Whether the fixed rates give something that was seen no chance. Only then does it matter how near to
    0 or 1 they are."""
    chances, extras = likelihood.split(likelihood.start)
    if isinstance(likelihood, Multievent | Joint):
        return not likelihood.evaluate(chances, extras)[1].future[likelihood.roots, 0].all()
    nudged = likelihood.score(chances.clip(1e-12, 1 - 1e-12), extras, NO_SLOPES)[0]
    return nudged - likelihood.score(chances, extras, NO_SLOPES)[0] > 1


def _settle(likelihood: Likelihood, point: Floats) -> tuple[Likelihood, Peak]:
    """Climb once; or for a two-sided catalogue, weigh and climb in turn until new weights change nothing."""
    if not isinstance(likelihood, Joint):
        return likelihood, likelihood.climb(begin(point))
    inverse, gain = None, 1.0
    for _ in range(_MOST_ROUNDS):
        likelihood, _, found = likelihood.reweighted(point)
        before = -float(likelihood.weights @ likelihood.record_logs(found))
        # There is no use in climbing exactly while the weights are still moving.
        peak = likelihood.climb(begin(point, inverse, min(max(gain, _SETTLED) ** 0.5 / 10, 0.1)))
        gain, point, inverse = before - peak.value, peak.point, peak.inverse
        if gain < _SETTLED:
            return likelihood, likelihood.climb(begin(point, inverse))
    return likelihood, peak._replace(converged=False)


def _rival(likelihood: Likelihood, best: Floats, peak: Peak, shift: float) -> Rival:
    model = likelihood.model
    here, there = (model.chances(point, False)[0] for point in (best, in_order(likelihood, peak.point)))
    gaps = np.abs(here - there) * (model.links.index >= 0)
    cell = int(gaps.argmax())
    rate = next(rate for rate, cells in model.cells.items() if cells.min() <= cell <= cells.max())
    places = [model.layout.sites[at] for at in np.argwhere(model.cells[rate] == cell)[0][2:]]
    if rate == "movement":
        rate += " from {} to {}".format(*places)
    return Rival(2 * (peak.value + shift), rate.replace("_", " "), float(there[cell]), float(here[cell]))


def _doubts(found: Search, best: Peak, rivals: list[Rival], c_hat: float) -> list[str]:
    doubts = []
    if rivals and (gap := (rivals[0].neg2_log_likelihood - 2 * best.value) / c_hat) < _WORTH_TELLING:
        _, rate, there, here = rivals[0]
        close = "The data can hardly choose between them, and the intervals do not show this."
        verdict = close if gap < _CLOSE else "The data favour the one reported."
        doubts.append(
            f"the likelihood has a rival peak, {gap:.1f} worse in -2 log-likelihood, "
            f"where {rate} is {there:.2f} and not {here:.2f}. {verdict}"
        )
    agreeing = sum(2 * (value - found.best.value) < 10 * DISAGREEMENT for value in found.values)
    if agreeing < 2 < len(found.values):
        doubts.append(
            f"the starts disagree: only one of {len(found.values)} reached the best peak. Try more starts."
        )
    if not best.converged:
        doubts.append("the search stopped short of a maximum. Try more starts, or a simpler model.")
    return doubts
