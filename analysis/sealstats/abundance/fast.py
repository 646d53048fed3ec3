"""The default method: MCMC on a Gaussian approximation, corrected by an unbiased particle likelihood.

1. Four swarms of prior draws are tempered to the approximate posterior, whose likelihood is the Kalman
   filter's. They share their proposals, but never their members. If a trial of the particle filter shows that
   likelihood to be too sharp, it is flattened and they start again.
2. Proposals are fitted to the swarms: for all the scores at once (`joint_walkers`), or, where many colonies
   are linked only by their shared rates, for each colony apart (`colony_walkers`).
3. Members of the swarms walk the approximate posterior. Many short walks are safer than a few long ones,
   which a remote corner can hold for a long time.
4. A particle filter is run at each draw, which is weighted by the ratio of that likelihood to the Kalman
   filter's (Vihola, Helske and Franks 2020). The weighted draws are from the posterior of the binomial model
   itself, and each comes with a smoothed path.

A *chain* is one swarm's draws, walker after walker, resampled in order by the weights of step 4. So a stuck
walker or a heavy weight shows as autocorrelation, and R-hat compares swarms of separate descent. Steps 3
and 4 repeat until the effective sample size is reached. Their weights also give the marginal likelihood.
"""

import math
from collections.abc import Callable

import numpy as np

from sealstats.abundance import likelihood, weights
from sealstats.abundance.colony_walkers import ColonyWalkers
from sealstats.abundance.diagnostics import effective_size, r_hat
from sealstats.abundance.joint_walkers import JointWalkers
from sealstats.abundance.model import Model
from sealstats.abundance.posterior import (
    LEAST_EFFECTIVE_DRAWS,
    R_HAT_LIMIT,
    Posterior,
    impossible,
    possible_share,
)
from sealstats.abundance.tempering import CHAINS, Target

_MANY_BLOCKS = 6
_PILOT = 100
_LEAST_PARTICLES, _MOST_PARTICLES = 16, 1500
_MOST_DRAWS_PER_EFFECTIVE = 15


def fit_fast(
    model: Model,
    *,
    seed: int = 1,
    effective_draws: int = 1000,
    workers: int = 1,
    progress: Callable[[float], None] = lambda done: None,
) -> Posterior:
    """Sample until every parameter has `effective_draws`, or until that is clearly out of reach."""
    rng, target = np.random.default_rng(seed), Target(model, workers)
    rough = effective_draws < LEAST_EFFECTIVE_DRAWS  # a first look, with too few draws for R-hat to settle
    kind = ColonyWalkers if len(model.blocks) >= _MANY_BLOCKS else JointWalkers
    walkers = kind(target, rough, rng)
    rates = model.from_scores(walkers.scores[:: len(walkers.scores) // _PILOT])[1]
    particles = _choose_particles(model, rates[::2], rng, workers)
    if target.flatten(rates, likelihood.exact(model, rates, particles, rng, workers)[0]):
        walkers = kind(target, rough, rng)
    progress(0.15)
    walkers.settle(max(effective_draws // (2 * CHAINS), 25), rough)
    each = len(walkers.scores) // CHAINS
    progress(0.3)

    scores, corrections, paths = [], [], []
    most = math.ceil(
        _MOST_DRAWS_PER_EFFECTIVE * max(effective_draws, 200 if rough else 1000) / (CHAINS * each)
    )
    for step in range(1, most + 1):
        walkers.step()
        rates = model.from_scores(walkers.scores)[1]
        exact, path = likelihood.exact(model, rates, particles, rng, workers)
        scores.append(walkers.scores.copy())
        corrections.append(exact.sum(axis=1) - target.counts(rates))
        paths.append(path.astype(np.float32))
        if step * CHAINS * each < effective_draws:
            continue
        correction = np.stack(corrections, axis=1).reshape(CHAINS, -1)
        if not np.isfinite(correction).any(axis=1).all():
            raise impossible()
        length = correction.shape[1]
        kept = np.concatenate(
            [i * length + weights.systematic(w, length, rng) for i, w in enumerate(correction)]
        )
        values, rates, _ = model.from_scores(np.stack(scores, axis=1).reshape(-1, model.dimension)[kept])
        chains = [values[name].reshape(CHAINS, length) for name in model.parameters.names]
        reached = min(map(effective_size, chains))
        progress(0.3 + 0.7 * max(min(reached / effective_draws, 0.99), step / most))
        if reached >= effective_draws and (rough or max(map(r_hat, chains)) <= R_HAT_LIMIT):
            break

    evidence, variance = np.add(walkers.evidence(), weights.log_mean_and_variance(correction.ravel()))
    path = np.stack(paths, axis=1).reshape(-1, *paths[0].shape[1:])[kept]
    return Posterior(
        model,
        "fast",
        CHAINS,
        values,
        rates,
        pups=path[..., 0].astype(float),
        females=path[..., 1:].sum(-1, dtype=float),
        last_state=path[:, -1].astype(float),
        log_evidence=float(evidence) - math.log(possible_share(model)),
        log_evidence_error=math.sqrt(variance),
        effort={
            "particles": max(particles),
            **walkers.effort,
            "correction_efficiency": weights.efficiency(correction.ravel()),
        },
    )


def _choose_particles(model: Model, rates: np.ndarray, rng: np.random.Generator, workers: int) -> list[int]:
    """For each block, enough for a log likelihood of variance about 0.6, near where effort buys most."""
    particles = np.full(len(model.blocks), _LEAST_PARTICLES)
    for _ in range(4):
        one, other = (likelihood.exact(model, rates, particles.tolist(), rng, workers)[0] for _ in range(2))
        variances = np.minimum(np.nan_to_num(one - other, nan=3.0) ** 2, 10).mean(axis=0) / 2
        roots = np.sqrt(variances * particles)  # a block's variance falls as 1 / particles
        # A few blocks are cheap, and can afford to do better. With many, the filters are most of the cost.
        goal = 0.6 if len(particles) == 1 else np.clip(len(particles) / 25, 0.3, 0.8)
        wanted = roots * roots.sum() / goal
        particles = np.clip(wanted, _LEAST_PARTICLES, np.minimum(4 * particles, _MOST_PARTICLES)).astype(int)
        if variances.sum() < 0.9:
            break
    return particles.tolist()
