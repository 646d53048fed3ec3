"""The state-space model written again in plain numpy, from the papers, as an oracle for the kernels."""

import numpy as np
from scipy import special, stats

from sealstats.abundance import Model, Prior


def simulate(model: Model, size: int, rng: np.random.Generator):
    """Draws from the prior: parameters, pups and females [draw, year, colony], and the log likelihood.

    It takes priors on beta, not on capacity, and maturity at 6.
    """
    value = {
        name: prior.at(rng.standard_normal(size)) if isinstance(prior, Prior) else np.full(size, prior)
        for name, prior in model.priors.each.items()
    }
    s, pup_max, f, cv = (value[name] for name in ("adult_survival", "pup_max", "fecundity", "count_cv"))
    shape, delta = value.get("density_shape", 1), value.get("delta", 0)
    names, n = model.colonies, np.zeros((len(model.colonies), 7, size), int)
    log_likelihood, pups, females = np.zeros(size), [], []

    def given(table, year, name):
        return 0 if table is None else table.get(name, {}).get(year, 0)

    def crowded(name, seals, rate):
        return 1 + (value[f"beta[{name}]"] * seals) ** shape * (model.density_on == rate)

    for t, year in enumerate(model.years):
        last, n = n, np.zeros_like(n)
        for c, name in enumerate(names if t else ()):
            harm = delta * given(model.activity, year, name)
            young = pup_max / crowded(name, last[c, 0], "pup_survival") - harm
            weaned = np.maximum(last[c, 0] - given(model.pups_killed, year - 1, name), 0)
            n[c, 1] = rng.binomial(rng.binomial(weaned, np.maximum(young, 0)), 0.5)
            n[c, 2:6] = rng.binomial(last[c, 1:5], s - harm)
            old = np.maximum(last[c, 6] - given(model.females_killed, year - 1, name), 0)
            breeders = rng.binomial(old, s - harm) + rng.binomial(last[c, 5], s - harm)
            chances = np.zeros((size, len(names)))
            for d, other in enumerate(names if model.moves else ()):
                if d != c and year >= model.opens.get(other, year):
                    logit = value["movement_intercept"]
                    if model.distances is not None:
                        logit = logit + value["movement_distance"] / model.distances[c, d]
                        logit = logit + value["movement_abundance"] * (last[c, 0] - last[d, 0])
                    chances[:, d] = special.expit(logit)
            chances[:, c] = 1 - chances.sum(axis=1)
            n[:, 6] += rng.multinomial(breeders, chances).T
        for c, name in enumerate(names):
            count = model.counts[name][year]
            if t == 0 and name not in model.opens:
                spread = rng.uniform(1 / model.start_spread, model.start_spread, size)
                n[c, 0] = np.round(np.abs(rng.normal(count, cv * count)) * spread)
                n[c, 1] = rng.binomial(n[c, 0], 0.5 * pup_max / crowded(name, n[c, 0], "pup_survival"))
                for age in range(2, 6):
                    n[c, age] = rng.binomial(n[c, age - 1], s)
                n[c, 6] = n[c, 0] + rng.negative_binomial(np.maximum(n[c, 0], 1), f) * (n[c, 0] > 0)
                continue
            n[c, 0] = rng.binomial(n[c, 6], f / crowded(name, n[c, 6], "fecundity"))
            if not np.isnan(count):
                log_likelihood += stats.norm.logpdf(
                    count, n[c, 0], np.hypot(cv * n[c, 0], (2 * np.pi) ** -0.5)
                )
        for total in model.totals:
            if total.year == year:
                above = total.mean - total.shift
                law = stats.gamma((above / total.sd) ** 2, total.shift, total.sd**2 / above)
                log_likelihood += law.logpdf(value["adults_per_female"] * n[:, 1:].sum(axis=(0, 1)))
        pups.append(n[:, 0].T)
        females.append(n[:, 1:].sum(axis=1).T)
    return value, np.stack(pups, axis=1), np.stack(females, axis=1), log_likelihood
