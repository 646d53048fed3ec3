"""A Gaussian approximation to the likelihood: the extended Kalman filter of the year in `process`.

The state of colonies `low` to `high` is flattened to colony * classes + class. Each binomial draw becomes its
mean and variance, and density dependence is linearised about the filtered mean. Movement is taken at the mean
number of pups. The result is smooth and has no Monte Carlo error, but it is wrong for a handful of seals, so
it is only ever used to propose draws that the particle filter then weighs.
"""

import math

import numpy as np

from sealstats.abundance.counting import fill_weights, log_density, whole_cv
from sealstats.abundance.layout import (
    BETA,
    CV,
    DELTA,
    EACH,
    EXTRA_CV,
    FECUNDITY,
    HAUL_OUT_CV,
    MOVE_ABUNDANCE,
    PUP_MAX,
    ROUNDING_VARIANCE,
    SHAPE,
    SHARED,
    START_FACTOR,
    START_FECUNDITY,
    START_GROWTH,
    START_PUPS,
    SURVIVAL,
    Setting,
)
from sealstats.abundance.process import crowding, fill_movement
from sealstats.jit import kernel

# Rows of the work array that describes one step at each colony.
_ADULT, _YOUNG, _BIRTHS, _BREEDERS, _VARIANCE, _MOVING = range(6)
_MOST_TILT = 0.3


@kernel(inline="always")
def _carry(source: np.ndarray, target: np.ndarray, step: np.ndarray, moving: np.ndarray, m: int) -> None:
    """Set target to (J source) transposed, where J is the step's Jacobian. Twice over gives J P J'."""
    size, width = len(moving), len(source)
    for c in range(size):
        at = c * (m + 1)
        for j in range(width):
            source[at + m, j] = step[_ADULT, c] * (source[at + m, j] + source[at + m - 1, j])
    for c in range(size):
        at = c * (m + 1)
        for j in range(width):
            breeders = 0.0
            for origin in range(size):
                breeders += moving[origin, c] * source[origin * (m + 1) + m, j]
            target[j, at] = step[_BIRTHS, c] * breeders
            target[j, at + 1] = step[_YOUNG, c] * source[at, j]
            target[j, at + m] = breeders
        for age in range(2, m):
            survival = step[_ADULT, c]
            for j in range(width):
                target[j, at + age] = survival * source[at + age - 1, j]


@kernel(inline="always")
def _update(mean: np.ndarray, covariance: np.ndarray, gain: np.ndarray, pull: float, shrink: float) -> None:
    """Condition on a figure whose covariance with the state is `gain`."""
    for i in range(len(mean)):
        mean[i] = max(mean[i] + pull * gain[i], 0.0)
        share = shrink * gain[i]
        for j in range(len(mean)):
            covariance[i, j] -= share * gain[j]


@kernel
def _moments(
    mean: np.ndarray, covariance: np.ndarray, weights: np.ndarray, gain: np.ndarray
) -> tuple[float, float]:
    """The mean and variance of a weighted sum of the state. `gain` gets its covariance with the state."""
    expected, variance = 0.0, 0.0
    for i in range(len(mean)):
        gain[i] = 0.0
        for j in range(len(mean)):
            gain[i] += covariance[i, j] * weights[j]
        expected += weights[i] * mean[i]
        variance += weights[i] * gain[i]
    return expected, variance


@kernel
def _record(update: np.ndarray, gain: np.ndarray, pull: float, shrink: float) -> None:
    for i in range(len(gain)):
        update[i] = gain[i]
    update[-2], update[-1] = pull, shrink


@kernel
def _match_count(
    count: float, cv: float, skewed: bool, pups: float, variance: float
) -> tuple[float, float, float]:
    """The log density of a count of normal `pups`, and the pull and shrink that match their new moments.

    The error of a count grows with the true number, so a high count pulls harder than a low one. The usual
    Kalman update misses that, and only places the three points of a Gauss-Hermite rule.
    """
    variance = max(variance, 1e-6)
    sd, error = math.sqrt(variance), cv * cv * (pups * pups + variance) + ROUNDING_VARIANCE
    trust = variance / (variance + error)
    error = cv * cv * ((pups + trust * (count - pups)) ** 2 + trust * error) + ROUNDING_VARIANCE
    centre, width = sd * (count - pups) / (variance + error), math.sqrt(error / (variance + error))
    middle, total, first, second = 0.0, 0.0, 0.0, 0.0
    for node in (0.0, -1.7320508075688772, 1.7320508075688772):
        score = centre + width * node
        height = 0.5 * (node * node - score * score) + log_density(count, pups + sd * score, cv, skewed)
        if node == 0:
            middle, weight = height, 2 / 3
        else:
            weight = math.exp(min(height - middle, 30.0)) / 6
        total, first, second = total + weight, first + weight * node, second + weight * node * node
    first /= total
    left = width * width * max(second / total - first * first, 0.5)
    return middle + math.log(total * width), (centre + width * first) / sd, max(1 - left, 0.0) / variance


@kernel
def _start(
    mean: np.ndarray, covariance: np.ndarray, at: int, m: int, rate: np.ndarray, own: int, spread: float,
    young: float,
) -> None:  # fmt: skip
    """The moments of a colony that is filled from its pups."""
    pups = mean[at] = rate[own + START_PUPS]
    widening, scatter = (spread + 1 / spread) / 2, (spread - 1 / spread) ** 2 / 12
    young, kept = min(young / rate[own + START_GROWTH], 1.0), rate[SURVIVAL] / rate[own + START_GROWTH]
    for age in range(1, m):
        females, variance = pups * young, pups * young * (1 - young)
        mean[at + age] = widening * females
        for older in range(age, m):
            shared = widening**2 * variance * kept ** (older - age)
            covariance[at + age, at + older] = covariance[at + older, at + age] = shared
        covariance[at + age, at + age] += scatter * (variance + females**2)
        young *= kept
    per_pup = rate[own + START_FACTOR] / rate[own + START_FECUNDITY]
    mean[at + m] = pups * per_pup
    covariance[at + m, at + m] = pups * per_pup**2 * (1 - rate[own + START_FECUNDITY])


@kernel
def approximate(
    setting: Setting, rates: np.ndarray, low: int, high: int, log_likelihood: np.ndarray, updates: np.ndarray,
    steps: np.ndarray,
) -> None:  # fmt: skip
    """Add the approximate log likelihood of these colonies at each row of `rates`.

    Unless they are empty, `updates` and `steps` record the filter's work on one row, for `look_ahead`.
    """
    m, size = setting.maturity, high - low
    width = size * (m + 1)
    mean, gain, noise, weights = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width)
    covariance, halfway = np.zeros((width, width)), np.zeros((width, width))
    step, moving, pups = np.zeros((_MOVING, size)), np.zeros((size, size)), np.zeros(size)
    moving_changes = np.zeros(len(setting.counts), np.bool_)
    for c in range(size):
        moving[c, c] = 1.0
        if setting.open_from[low + c] < len(moving_changes):
            moving_changes[max(setting.open_from[low + c], 0)] = True
    for k in range(len(rates)):
        rate = rates[k]
        for i in range(width):
            mean[i] = 0.0
            for j in range(width):
                covariance[i, j] = 0.0
        for t in range(len(setting.counts)):
            if t > 0:
                for c in range(size):
                    at, own = c * (m + 1), SHARED + EACH * (low + c)
                    harm = rate[own + DELTA] * setting.activity[t, low + c]
                    survival = step[_ADULT, c] = max(rate[SURVIVAL] - harm, 0.0)
                    old = max(mean[at + m] - setting.females_killed[t - 1, low + c], 0.0) + mean[at + m - 1]
                    step[_BREEDERS, c], step[_VARIANCE, c] = survival * old, survival * (1 - survival) * old
                    for age in range(m - 1, 1, -1):
                        mean[at + age] = survival * mean[at + age - 1]
                        noise[at + age] = mean[at + age] * (1 - survival)
                    pups[c] = mean[at]
                    crowd = 0.0 if setting.on_fecundity else crowding(rate[own + BETA], pups[c], rate[SHAPE])
                    young = max(0.5 * (rate[PUP_MAX] / (1 + crowd) - harm), 0.0)
                    weaned = max(pups[c] - setting.pups_killed[t - 1, low + c], 0.0)
                    mean[at + 1], noise[at + 1] = weaned * young, weaned * young * (1 - young)
                    fall = 0.5 * rate[PUP_MAX] * rate[SHAPE] * crowd / (1 + crowd) ** 2
                    step[_YOUNG, c] = young - fall * weaned / pups[c] if weaned * young > 0 else young
                if setting.moves and (t == 1 or moving_changes[t] or rate[MOVE_ABUNDANCE] != 0):
                    fill_movement(moving, rate, pups, setting.closeness, setting.open_from, t)
                for c in range(size):
                    at, own = c * (m + 1), SHARED + EACH * (low + c)
                    breeders = 0.0
                    for origin in range(size):
                        breeders += moving[origin, c] * step[_BREEDERS, origin]
                    crowd = crowding(rate[own + BETA], breeders, rate[SHAPE]) if setting.on_fecundity else 0.0
                    fecundity = rate[FECUNDITY] / (1 + crowd)
                    mean[at + m], mean[at] = breeders, breeders * fecundity
                    noise[at] = mean[at] * (1 - fecundity)
                    step[_BIRTHS, c] = fecundity * (1 - rate[SHAPE] * crowd / (1 + crowd))
                for c in range(size if len(steps) else 0):
                    for row in range(_MOVING + size):
                        steps[t, row, c] = step[row, c] if row < _MOVING else moving[row - _MOVING, c]
                _carry(covariance, halfway, step, moving, m)
                _carry(halfway, covariance, step, moving, m)
                for i in range(width):
                    covariance[i, i] += noise[i]
                # Chance in the survival and movement of breeders reaches this year's pups too.
                for c in range(size):
                    for d in range(size):
                        shared = mean[c * (m + 1) + m] if c == d else 0.0
                        for origin in range(size):
                            excess = step[_VARIANCE, origin] - step[_BREEDERS, origin]
                            shared += moving[origin, c] * moving[origin, d] * excess
                        i, j = c * (m + 1), d * (m + 1)
                        covariance[i + m, j + m] += shared
                        covariance[i, j + m] += shared * step[_BIRTHS, c]
                        covariance[i + m, j] += shared * step[_BIRTHS, d]
                        covariance[i, j] += shared * step[_BIRTHS, c] * step[_BIRTHS, d]
            for c in range(size):
                at, own = c * (m + 1), SHARED + EACH * (low + c)
                if setting.starts[low + c] == t:
                    beta = 0.0 if setting.on_fecundity else rate[own + BETA]
                    young = 0.5 * rate[PUP_MAX] / (1 + crowding(beta, rate[own + START_PUPS], rate[SHAPE]))
                    _start(mean, covariance, at, m, rate, own, setting.age_spread, young)
                if not math.isnan(setting.counts[t, low + c]):
                    error = setting.count_cvs[t, low + c]
                    cv = whole_cv(error, rate[CV], rate[EXTRA_CV])
                    density, pull, shrink = _match_count(
                        setting.counts[t, low + c], cv, not math.isnan(error), mean[at], covariance[at, at]
                    )
                    log_likelihood[k] += density
                    for i in range(width):
                        gain[i] = covariance[at, i]
                    _update(mean, covariance, gain, pull, shrink)
                    if len(updates):
                        _record(updates[t, c], gain, pull, shrink)
            for c in range(size + 1):  # the seals hauled out at each colony, and then the total
                figure = setting.ashore[t, low + c] if c < size else setting.totals[t, 0]
                if math.isnan(figure):
                    continue
                fill_weights(weights, setting, rate, size + c)
                expected, variance = _moments(mean, covariance, weights, gain)
                if c < size:
                    cv = whole_cv(setting.ashore_cvs[t, low + c], rate[HAUL_OUT_CV], rate[EXTRA_CV])
                    density, pull, shrink = _match_count(figure, cv, np.bool_(True), expected, variance)
                else:
                    shrink = 1 / (variance + setting.totals[t, 1] ** 2)
                    pull = (figure - expected) * shrink
                    density = 0.5 * (math.log(shrink / (2 * math.pi)) - pull * (figure - expected))
                log_likelihood[k] += density
                _update(mean, covariance, gain, pull, shrink)
                if len(updates):
                    _record(updates[t, size + c], gain, pull, shrink)


@kernel
def _moderate(tilt: float) -> float:
    """A steep slope comes from a handful of seals, and a straight line is then a poor guide."""
    return min(max(tilt, -_MOST_TILT), _MOST_TILT) if abs(tilt) < 10 else 0.0


@kernel
def look_ahead(setting: Setting, rates: np.ndarray, low: int, high: int) -> tuple[np.ndarray, np.ndarray]:
    """[year, colony, class]: how much one more seal would raise the log likelihood of all later years; and
    how much one more success would, this year included, in the draw that fills that class.

    This is the backward pass of the Kalman smoother (Durbin and Koopman's r), at the one row of `rates`.
    """
    m, size, years = setting.maturity, high - low, len(setting.counts)
    width = size * (m + 1)
    updates, steps = np.zeros((years, 2 * size + 1, width + 2)), np.zeros((years, _MOVING + size, size))
    approximate(setting, rates, low, high, np.zeros(1), updates, steps)
    worth, now, weights = np.zeros((years, size, m + 1)), np.zeros(width), np.zeros(width)
    tilts = np.zeros((years, size, m + 1))
    for t in range(years - 1, 0, -1):
        for i in range(width):
            now[i] = worth[t, i // (m + 1), i % (m + 1)]
        for figure in range(2 * size, -1, -1):
            pull, shrink = updates[t, figure, width], updates[t, figure, width + 1]
            if pull != 0 or shrink != 0:
                for i in range(width):
                    pull -= shrink * updates[t, figure, i] * now[i]
                fill_weights(weights, setting, rates[0], figure)
                for i in range(width):
                    now[i] += pull * weights[i]
        for c in range(size):
            breeder = 0.0
            for to in range(size):
                at = to * (m + 1)
                breeder += steps[t, _MOVING + c, to] * (now[at + m] + steps[t, _BIRTHS, to] * now[at])
            for age in range(m + 1):
                tilts[t, c, age] = _moderate(breeder if age == m else now[c * (m + 1) + age])
                older = breeder if age >= m - 1 else now[c * (m + 1) + age + 1]
                value = older * steps[t, _ADULT if age else _YOUNG, c]
                worth[t - 1, c, age] = value if abs(value) < 10 else 0.0
    for c in range(size):
        start = setting.starts[low + c]
        if start >= 0:
            kept = rates[0, SURVIVAL] / rates[0, SHARED + EACH * (low + c) + START_GROWTH]
            tilts[start, c, m], carried = _moderate(worth[start, c, m]), 0.0
            for age in range(m - 1, 0, -1):  # at a start, each class is drawn from the one below
                carried = worth[start, c, age] + kept * carried
                tilts[start, c, age] = _moderate(carried)
    return worth, tilts
