"""The papers' method: an auxiliary particle filter over states and parameters together (Liu and West 2001).

A particle is a population with parameters of its own. Rejection control weeds the prior with the first
counts. Then, each year: particles are resampled (by residual resampling) according to how well their
expected state would fit the counts; their parameters are shrunk towards the mean and jittered, which keeps
the swarm's mean and covariance; they are run on stochastically; and their weights undo the look ahead.

`smoothing` is the shrinkage a: 0.7 in Harrison (2006) and 0.99997 in Thomas et al. (2019). Less keeps more
parameter values alive, at the price of bias, because a jittered parameter no longer matches its particle's
past. Jitter is on the scale of the prior's normal scores. `tempering` is the power of the weights that are
resampled by: 1 in Harrison and 0.25 in Thomas et al.

Independent runs stand in for chains. Each run's draws stay in order of descent, so that relatives show up as
autocorrelation in the effective sample size.
"""

import math
from collections.abc import Callable

import numpy as np

from sealstats.abundance import layout, likelihood, weights
from sealstats.abundance.model import Model
from sealstats.abundance.posterior import Posterior, impossible, possible_share
from sealstats.errors import InputError

_DRAWS_A_RUN = 1000
_MOST_BYTES = 4e9
_MOST_ROUNDS = 30  # of rejection control


def fit_particles(
    model: Model,
    *,
    seed: int = 1,
    particles: int = 200_000,
    runs: int = 4,
    smoothing: float = 0.99,
    tempering: float = 0.5,
    workers: int = 1,
    progress: Callable[[float], None] = lambda done: None,
) -> Posterior:
    """Run the filter `runs` times with `particles` each."""
    each = len(model.years) * (8 * len(model.colonies) + 8) + 40 * len(model.colonies) * (model.maturity + 10)
    if particles * each > _MOST_BYTES:
        raise InputError(
            f"{particles:,} particles would need {particles * each / 1e9:.0f} GB. Use at most "
            f"{int(_MOST_BYTES / each):,}, and more runs."
        )
    results = []
    for run, rng in enumerate(np.random.default_rng(seed).spawn(runs)):
        results.append(_run(model, particles, smoothing, tempering, rng, workers))
        progress((run + 1) / runs)
    scores, rates, pups, females, last = (
        np.concatenate([result[0][i] for result in results]) for i in range(5)
    )
    evidence = np.array([result[1] for result in results])
    return Posterior(
        model,
        "particle",
        runs,
        model.parameters(scores),
        rates,
        pups,
        females,
        last,
        log_evidence=weights.log_mean(evidence) - math.log(possible_share(model)),
        log_evidence_error=float(evidence.std(ddof=1) / math.sqrt(runs)) if runs > 1 else math.nan,
        effort={"particles": particles, "effective_ancestors": sum(result[2] for result in results)},
    )


def _census(states: np.ndarray) -> np.ndarray:
    return np.stack([states[..., 0], states[..., 1:] @ np.ones(states.shape[2] - 1)]).astype(np.float32)


def _weed_prior(
    model: Model, size: int, last: int, rng: np.random.Generator, workers: int
) -> tuple[list[np.ndarray], float]:
    """Rejection control in year `last`: the swarm's arrays, and the log evidence so far.

    A particle below the first round's mean weight is kept with a chance in proportion, and takes that weight.
    """
    kept: list[list[np.ndarray]] = []
    total, threshold = 0, math.nan
    while total < size and len(kept) < _MOST_ROUNDS:
        scores = rng.standard_normal((size, len(model.parameters.names)))
        values, rates, possible = model.from_prior(scores, rng)
        states = np.zeros((size, len(model.colonies), model.maturity + 1))
        log_weights, censuses = np.where(possible, 0.0, -np.inf), []
        for t in range(last + 1):
            log_weights += likelihood.advance(model.setting, rates, states, t, rng, workers)
            censuses.append(_census(states).transpose(1, 0, 2))
        if model.further is not None:
            log_weights[possible] += model.further({name: value[possible] for name, value in values.items()})
        if not np.isfinite(log_weights).any():
            raise impossible()
        threshold = threshold if kept else weights.log_mean(log_weights)
        alive = -rng.exponential(size=size) < log_weights - threshold
        arrays = scores, rates, states, np.maximum(log_weights, threshold), np.stack(censuses, axis=1)
        kept.append([array[alive] for array in arrays])
        total += int(alive.sum())
    swarm = [np.concatenate(parts) for parts in zip(*kept, strict=True)]
    return swarm, weights.log_mean(swarm[3]) + math.log(total / (size * len(kept)))


def _run(
    model: Model, size: int, smoothing: float, tempering: float, rng: np.random.Generator, workers: int
) -> tuple[list[np.ndarray], float, float]:
    """One run's draws (scores, rates, pups, females, last states), log evidence and effective ancestors."""
    setting = model.setting
    first = int(np.argmax(np.hstack([series.fitted for series in model.series]).any(axis=1)))
    (scores, rates, states, log_weights, early), evidence = _weed_prior(model, size, first, rng, workers)
    parents, censuses = [], []
    for t in range(first + 1, len(model.years)):
        share = weights.normalised(log_weights)
        mean = share @ scores
        spread = np.linalg.eigh(((scores - mean).T * share) @ (scores - mean))
        jitter = spread.eigenvectors * np.sqrt((1 - smoothing**2) * np.maximum(spread.eigenvalues, 0))
        # An expected state leaves out the year's chance, which is most of the story in a small colony.
        # Allowing a wider error in the look ahead keeps it from discarding particles that would have fitted.
        hopeful = rates.copy()
        chance = _chance_cv(np.append(setting.counts[t], setting.ashore[t]))
        hopeful[:, layout.CVS] = np.hypot(rates[:, layout.CVS], chance)
        ahead = likelihood.advance(setting, hopeful, states.copy(), t, None, workers)
        look = tempering * (log_weights + ahead)
        chosen = weights.residual(look, size, rng)
        carried = (
            (log_weights - weights.log_mean(log_weights))[chosen] - look[chosen] + weights.log_mean(look)
        )

        scores = smoothing * scores[chosen] + (1 - smoothing) * mean
        scores += rng.standard_normal(scores.shape) @ jitter.T
        _, rates, possible = model.from_prior(scores, rng if t <= model.starts.max() else None)
        states = states[chosen]
        log_weights = carried + likelihood.advance(setting, rates, states, t, rng, workers)
        log_weights[~possible] = -np.inf
        if not np.isfinite(log_weights).any():
            raise impossible()
        evidence += weights.log_mean(log_weights)
        parents.append(chosen)
        censuses.append(_census(states))

    line = drawn = weights.systematic(log_weights, _DRAWS_A_RUN, rng)
    ancestors, later = np.arange(len(scores)), []
    for chosen, census in zip(parents[::-1], censuses[::-1], strict=True):
        later.append(census[:, line].transpose(1, 0, 2)[:, None])
        line, ancestors = chosen[line], chosen[ancestors]
    path = np.concatenate([early[line], *later[::-1]], axis=1).astype(float)
    families = np.bincount(ancestors, weights.normalised(log_weights))
    draws = [scores[drawn], rates[drawn], path[:, :, 0], path[:, :, 1], states[drawn]]
    return draws, evidence, float(1 / np.square(families).sum())


def _chance_cv(counts: np.ndarray) -> float:
    """Roughly the CV that a year's chance gives the smallest of these counts."""
    return 0.5 / math.sqrt(max(np.nan_to_num(counts, nan=np.inf).min(), 1.0))
