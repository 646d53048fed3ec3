"""Comparing models of the same counts, by mean posterior AIC and by marginal likelihood.

MPAIC (Harrison 2006, section 5.2.7) is the posterior mean of -2 log p(counts | smoothed pups, CV), plus twice
the number of parameters. It does not charge a model for the freedom in its states, so the marginal likelihood
is the firmer guide.

A count that only starts a colony in one model, as Fast Castle's first does without movement, is not in that
model's likelihood. To keep the comparison fair, the other models' marginal likelihoods are made conditional
on it too, by dividing by its prior predictive density.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sealstats.abundance import likelihood, weights
from sealstats.abundance.counting import mean_log_density
from sealstats.abundance.model import Model
from sealstats.abundance.posterior import Posterior

_PRIOR_DRAWS = 40_000


def parameter_count(model: Model) -> int:
    """Free parameters that reach the likelihood. Adults per female does so only through counts of adults."""
    idle = {"monitored_share"} | (set() if model.totals or model.haul_outs else {"adults_per_female"})
    return len(model.priors.free.keys() - idle)


def mpaic(posterior: Posterior, from_year: int | None = None) -> float:
    model, fit = posterior.model, 0.0
    late = (model.years >= (model.years[0] if from_year is None else from_year))[:, None]
    for series in model.series:
        used = late & (series.fitted if series.hauled_out else ~np.isnan(series.counts))
        expected, cvs = posterior.expected(series)[:, used], series.cvs(posterior.rates, used)
        fit += mean_log_density(
            series.counts[used],
            np.ascontiguousarray(expected),
            np.ascontiguousarray(cvs),
            series.skewed[used],
        )
    return 2 * parameter_count(model) - 2 * fit


def _prior_predictive(model: Model, which: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    """The log density of the counts at `which` under the prior, and its Monte Carlo variance."""
    if not which.any():
        return 0.0, 0.0
    setting = model.setting
    blanks = {"ashore": setting.ashore * np.nan, "totals": setting.totals * np.nan}
    setting = setting._replace(counts=np.where(which, setting.counts, np.nan), **blanks)
    _, rates, possible = model.from_prior(
        rng.standard_normal((_PRIOR_DRAWS, len(model.parameters.names))), rng
    )
    rates = rates[possible]
    states = np.zeros((len(rates), len(model.colonies), model.maturity + 1))
    log_weights = np.zeros(len(rates))
    for t in range(np.flatnonzero(which.any(axis=1))[-1] + 1):
        log_weights += likelihood.advance(setting, rates, states, t, rng)
    return weights.log_mean_and_variance(log_weights)


def compare_models(
    posteriors: Mapping[str, Posterior], from_year: int | None = None, seed: int = 1
) -> pd.DataFrame:
    """A row a model. `probability` is its posterior probability, if all were equally likely beforehand."""
    shared = np.logical_and.reduce([posterior.model.fitted for posterior in posteriors.values()])
    rng, rows = np.random.default_rng(seed), []
    for name, posterior in posteriors.items():
        given, variance = _prior_predictive(posterior.model, posterior.model.fitted & ~shared, rng)
        rows.append(
            {
                "model": name,
                "parameters": parameter_count(posterior.model),
                "mpaic": mpaic(posterior, from_year),
                "log_marginal_likelihood": posterior.log_evidence - given,
                "monte_carlo_se": math.sqrt(posterior.log_evidence_error**2 + variance),
                "converged": not posterior.problems,
            }
        )
    table = pd.DataFrame(rows)
    table.insert(3, "mpaic_weight", weights.normalised(-table.mpaic.to_numpy() / 2))
    table.insert(6, "probability", weights.normalised(table.log_marginal_likelihood.to_numpy()))
    return table
