"""The stochastic year of the state-space model, and the particle filter that gives its likelihood.

The census falls just after the births. Known kills are taken, then come survival and ageing, the movement of
breeding females, and births, each a binomial draw. Shapes are in `layout`. Kernels take a range of colonies,
`low` to `high`, because colonies that nothing links are filtered apart, with far fewer particles.
"""

import math

import numpy as np

from sealstats.abundance.chance import binomial, uniform
from sealstats.abundance.counting import log_density, whole_cv
from sealstats.abundance.layout import (
    ADULTS_PER_FEMALE,
    BETA,
    CV,
    DELTA,
    EACH,
    EXTRA_CV,
    FECUNDITY,
    HAUL_OUT_CV,
    HAUL_OUT_SHARE,
    MOVE,
    MOVE_ABUNDANCE,
    MOVE_DISTANCE,
    PUP_MAX,
    SHAPE,
    SHARED,
    START_FACTOR,
    START_FECUNDITY,
    START_GROWTH,
    START_PUPS,
    SURVIVAL,
    Setting,
)
from sealstats.jit import kernel

_MOST_SEALS = 1e13  # where a projection without density dependence stops growing


@kernel
def crowding(beta: float, seals: float, shape: float) -> float:
    """The term (beta * seals)^shape, by which density lowers a rate."""
    return beta * seals if shape == 1 or beta == 0 else min((beta * seals) ** shape, 1e100)


@kernel
def fill_movement(
    moving: np.ndarray,
    rate: np.ndarray,
    pups: np.ndarray,
    closeness: np.ndarray,
    open_from: np.ndarray,
    t: int,
) -> None:
    """Fill [from, to]. Each move has its own logit, and staying is what is left."""
    for i in range(len(pups)):
        leaving = 0.0
        for j in range(len(pups)):
            moving[i, j] = 0.0
            if i != j and open_from[i] <= t and open_from[j] <= t:
                logit = rate[MOVE] + rate[MOVE_DISTANCE] * closeness[i, j]
                moving[i, j] = 1 / (1 + math.exp(-logit - rate[MOVE_ABUNDANCE] * (pups[i] - pups[j])))
                leaving += moving[i, j]
        if leaving > 1:
            for j in range(len(pups)):
                moving[i, j] /= leaving
        moving[i, i] = max(1 - leaving, 0.0)


@kernel
def _thin(
    n: float, chance: float, tilt: float, word: np.uint64, log_weight: float, average: bool
) -> tuple[float, np.uint64, float]:
    """A binomial draw with its log odds raised by `tilt`, and the log weight that makes up for that."""
    chance = min(max(chance, 0.0), 1.0)
    if average:
        return n * chance, word, log_weight
    gain = math.expm1(tilt) if tilt else 0.0
    drawn, word = binomial(n, min(chance * (1 + gain) / (1 + chance * gain), 1.0), word)
    return drawn, word, log_weight + (n * math.log1p(chance * gain) - drawn * tilt if tilt else 0.0)


@kernel
def _start(
    state: np.ndarray, rate: np.ndarray, own: int, spread: float, young: float, tilts: np.ndarray,
    word: np.uint64,
) -> tuple[np.uint64, float]:  # fmt: skip
    """Fill a colony's classes from its pups, as if those had grown steadily. Gives the log weight too."""
    pups = state[0] = np.floor(rate[own + START_PUPS] + 0.5)
    females, growth, log_weight = pups, rate[own + START_GROWTH], 0.0
    for age in range(1, len(state) - 1):
        chance = (young if age == 1 else rate[SURVIVAL]) / growth
        females, word, log_weight = _thin(females, chance, tilts[age], word, log_weight, np.bool_(False))
        u, word = uniform(word)
        state[age] = np.floor(females * (1 / spread + u * (spread - 1 / spread)) + 0.5)
    # Add females until enough have had a pup: a negative binomial draw, in a few rounds.
    females, wanted, fecundity = 0.0, pups, min(rate[own + START_FECUNDITY], 1.0)
    tilt = min(tilts[-1], fecundity / 2)  # more could make the chance of a pup negative
    tilted = 1 - (1 - fecundity) * math.exp(tilt)
    while wanted > 0:
        females += wanted
        born, word = binomial(wanted, tilted, word)
        wanted -= born
    log_weight += pups * math.log(fecundity / tilted) - (females - pups) * tilt
    u, word = uniform(word)
    state[-1] = np.floor(females * rate[own + START_FACTOR] + u)
    return word, log_weight


@kernel
def advance(
    setting: Setting, rates: np.ndarray, states: np.ndarray, t: int, low: int, high: int, word: np.uint64,
    average: bool, tilts: np.ndarray, log_weights: np.ndarray,
) -> np.uint64:  # fmt: skip
    """Take `states` [particle, colony - low, class] to year t, in place. With `average`, to their means.

    `rates` has a row a particle, or one row for all. `tilts` [colony - low, class] raise the log odds of the
    draw that fills each class, and `log_weights` gain what makes up for them.
    """
    m, size = setting.maturity, high - low
    moving, pups, breeders = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    own_rates = len(rates) > 1
    rate = rates[0]
    for k in range(len(states)):
        if own_rates:
            rate = rates[k]
        weight = 0.0
        for c in range(size if t > 0 else 0):
            own = SHARED + EACH * (low + c)
            pups[c] = states[k, c, 0]
            harm = rate[own + DELTA] * setting.activity[t, low + c]
            old = max(states[k, c, m] - setting.females_killed[t - 1, low + c], 0.0) + states[k, c, m - 1]
            survival = rate[SURVIVAL] - harm
            breeders[c], word, weight = _thin(
                min(old, _MOST_SEALS), survival, tilts[c, m], word, weight, average
            )
            for age in range(m - 1, 1, -1):
                younger = states[k, c, age - 1]
                states[k, c, age], word, weight = _thin(
                    younger, survival, tilts[c, age], word, weight, average
                )
            first_year = rate[PUP_MAX]
            if not setting.on_fecundity:
                first_year /= 1 + crowding(rate[own + BETA], pups[c], rate[SHAPE])
            weaned = max(pups[c] - setting.pups_killed[t - 1, low + c], 0.0)
            states[k, c, 1], word, weight = _thin(
                weaned, 0.5 * (first_year - harm), tilts[c, 1], word, weight, average
            )
            states[k, c, m] = 0.0 if setting.moves else breeders[c]
        if setting.moves and t > 0:
            if k == 0 or own_rates or rate[MOVE_ABUNDANCE] != 0:
                fill_movement(moving, rate, pups, setting.closeness, setting.open_from, t)
            for c in range(size):
                left, chance_left = breeders[c], 1.0
                for to in range(size):
                    if to != c and moving[c, to] > 0 and left > 0:
                        chance = moving[c, to] / max(chance_left, 1e-300)
                        movers, word, weight = _thin(left, chance, 0.0, word, weight, average)
                        states[k, to, m] += movers
                        left -= movers
                        chance_left -= moving[c, to]
                states[k, c, m] += left
        for c in range(size):
            own = SHARED + EACH * (low + c)
            fecundity, first_year = rate[FECUNDITY], rate[PUP_MAX]
            if setting.starts[low + c] == t:
                if not setting.on_fecundity:
                    first_year /= 1 + crowding(rate[own + BETA], rate[own + START_PUPS], rate[SHAPE])
                word, more = _start(
                    states[k, c], rate, own, setting.age_spread, 0.5 * first_year, tilts[c], word
                )
                weight += more
                continue
            if setting.on_fecundity:
                fecundity /= 1 + crowding(rate[own + BETA], states[k, c, m], rate[SHAPE])
            states[k, c, 0], word, weight = _thin(
                states[k, c, m], fecundity, tilts[c, 0], word, weight, average
            )
        log_weights[k] += weight
    return word


@kernel
def weigh(
    setting: Setting, rates: np.ndarray, states: np.ndarray, t: int, low: int, log_weights: np.ndarray
) -> None:
    """Add the log density of year t's counts, and of any independent total, to each particle's weight."""
    mean, sd, shift = setting.totals[t, 0], setting.totals[t, 1], setting.totals[t, 2]
    for k in range(len(states)):
        row = k if len(rates) > 1 else 0
        females, seals, extra = 0.0, 0.0, rates[row, EXTRA_CV]
        for c in range(states.shape[1]):
            count, own = setting.counts[t, low + c], setting.count_cvs[t, low + c]
            if not math.isnan(count):
                cv = whole_cv(own, rates[row, CV], extra)
                log_weights[k] += log_density(count, states[k, c, 0], cv, not math.isnan(own))
            here = 0.0
            for age in range(1, states.shape[2]):
                here += states[k, c, age]
            females += here
            seals = seals * setting.ashore_pooled + rates[row, ADULTS_PER_FEMALE] * here
            seals += setting.pups_ashore * states[k, c, 0]
            place = c + 1 - states.shape[1] if setting.ashore_pooled else low + c  # pooled: once all are in
            if place >= 0 and not math.isnan(setting.ashore[t, place]):
                cv = whole_cv(setting.ashore_cvs[t, place], rates[row, HAUL_OUT_CV], extra)
                expected = rates[row, HAUL_OUT_SHARE] * seals
                log_weights[k] += log_density(setting.ashore[t, place], expected, cv, np.bool_(True))
        if not math.isnan(mean):
            shape, scale = ((mean - shift) / sd) ** 2, sd * sd / (mean - shift)
            above = max(rates[row, ADULTS_PER_FEMALE] * females - shift, 1e-300) / scale
            log_weights[k] += (shape - 1) * math.log(above) - above - math.lgamma(shape) - math.log(scale)


@kernel
def filter_particles(
    setting: Setting,
    rates: np.ndarray,
    low: int,
    high: int,
    particles: int,
    word: np.uint64,
    worth: np.ndarray,
    tilts: np.ndarray,
    path: np.ndarray,
) -> float:
    """The log of an unbiased estimate of the likelihood at the one row of `rates`, by a particle filter.

    Particles are also favoured by `worth` [year, colony - low, class] for each seal, which is taken back a
    year later and is 0 in the last, and their draws are leant by `tilts`. Any values leave the estimate
    unbiased. Those of `kalman.look_ahead` give the luck that later counts will need, such as a good cohort
    six years before it breeds.

    The states of one particle, chosen by its final weight, are written to `path` [year, colony, class].
    """
    years, size, classes = len(path), high - low, setting.maturity + 1
    history = np.zeros((years, particles, size, classes))
    parents = np.zeros((years, particles), np.int64)
    log_weights, weights = np.zeros(particles), np.ones(particles)
    log_likelihood, resample = 0.0, False
    for t in range(years + 1):
        u, word = uniform(word)
        if t == years:
            break
        parent, reached = 0, weights[0]
        for k in range(particles if t > 0 else 0):
            if resample:  # systematically; the weights have mean 1
                while reached < k + u and parent < particles - 1:
                    parent += 1
                    reached += weights[parent]
                log_weights[k] = 0.0
            else:
                parent = k
            parents[t, k] = parent
            for c in range(size):
                for age in range(classes):
                    history[t, k, c, age] = history[t - 1, parent, c, age]
                    log_weights[k] -= worth[t - 1, c, age] * history[t, k, c, age]
        word = advance(setting, rates, history[t], t, low, high, word, np.bool_(False), tilts[t], log_weights)
        weigh(setting, rates, history[t], t, low, log_weights)
        top, mean, square = -math.inf, 0.0, 0.0
        for k in range(particles):
            for c in range(size):
                for age in range(classes):
                    log_weights[k] += worth[t, c, age] * history[t, k, c, age]
            top = max(top, log_weights[k])
        for k in range(particles):
            weights[k] = math.exp(log_weights[k] - top)
            mean += weights[k] / particles
        gain = top + math.log(mean)
        log_likelihood += gain
        for k in range(particles):
            weights[k] /= mean
            log_weights[k] -= gain
            square += weights[k] ** 2 / particles
        resample = square > 1.5
    chosen, reached = 0, weights[0]
    while reached < u * particles and chosen < particles - 1:
        chosen += 1
        reached += weights[chosen]
    for t in range(years - 1, -1, -1):
        for c in range(size):
            for age in range(classes):
                path[t, low + c, age] = history[t, chosen, c, age]
        chosen = parents[t, chosen]
    return log_likelihood
