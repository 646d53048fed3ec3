"""What a posterior says to a manager: projections, potential biological removal, and numbers killed."""

import numpy as np
import pandas as pd

from sealstats.abundance import layout, likelihood
from sealstats.abundance.misfit import TREND_YEARS
from sealstats.abundance.posterior import ALL, Posterior, places, summarise, with_sums

_PROJECTED_DRAWS = 2000


def project(posterior: Posterior, years: int, seed: int = 1) -> pd.DataFrame:
    """Pups and adults from the last year on, each draw running with its own rates and with chance."""
    model, rng = posterior.model, np.random.default_rng(seed)
    every = -(-len(posterior.rates) // _PROJECTED_DRAWS)
    rates, states = posterior.rates[::every].copy(), posterior.last_state[::every].copy()
    setting, pups, females = model.extended(years), [], []
    for t in range(len(model.years) - 1, len(model.years) + years):
        if t >= len(model.years):
            likelihood.advance(setting, rates, states, t, rng)
        pups.append(states[..., 0].copy())
        females.append(states[..., 1:].sum(axis=2))
    adults = np.stack(females, axis=1) * rates[:, layout.ADULTS_PER_FEMALE, None, None]
    span = model.years[-1] + np.arange(years + 1)
    share = None if posterior.monitored_share is None else posterior.monitored_share[::every]
    return summarise(span, model.colonies, share, pups=np.stack(pups, axis=1), adults=adults)


def trend(posterior: Posterior, years: int = TREND_YEARS) -> pd.DataFrame:
    """The mean yearly change in the seals aged 1 and over, as a proportion, over at most the last `years`."""
    model = posterior.model
    first = max(len(model.years) - 1 - years, int(np.argmax(model.complete)))
    then, now = (with_sums(posterior.adults[:, t], None) for t in (first, -1))
    change = (now / np.maximum(then, 1)) ** (1 / max(len(model.years) - 1 - first, 1)) - 1
    lower, median, upper = np.quantile(change, [0.025, 0.5, 0.975], axis=0)
    table = pd.DataFrame({"colony": places(model.colonies, None), "from_year": model.years[first]})
    table = table.assign(year=model.years[-1], change=median, lower=lower, upper=upper)
    return table[(np.median(then, axis=0) > 0) | (table.colony == ALL)].reset_index(drop=True)


def potential_biological_removal(
    posterior: Posterior, recovery_factor: float = 0.5, max_growth: float = 0.12
) -> pd.DataFrame:
    """0.5 * max_growth * recovery_factor * Nmin (Wade 1998), for the last year.

    Nmin is the posterior's 20th percentile of the seals aged 1 and over.
    """
    adults = with_sums(posterior.adults[:, -1], posterior.monitored_share)
    least = np.quantile(adults, 0.2, axis=0)
    return pd.DataFrame(
        {
            "year": posterior.model.years[-1],
            "colony": places(posterior.model.colonies, posterior.monitored_share),
            "adults": adults.mean(axis=0),
            "minimum_population": least,
            "pbr": 0.5 * max_growth * recovery_factor * least,
        }
    )


def killed(posterior: Posterior) -> pd.DataFrame:
    """Human-caused deaths in the year up to each census.

    `rate` is the survival lost to the covariate, and `killed` the seals (pups and adults of both sexes) that
    would otherwise have lived. `known_pups` and `known_females` are the kills that were given as counts.
    """
    model, setting, rates = posterior.model, posterior.model.setting, posterior.rates
    each = rates[:, layout.SHARED :].reshape(len(rates), 1, -1, layout.EACH)
    survival, pup_max, shape, per_female = (
        rates[:, column, None, None]
        for column in (layout.SURVIVAL, layout.PUP_MAX, layout.SHAPE, layout.ADULTS_PER_FEMALE)
    )
    harm, pups = each[..., layout.DELTA] * setting.activity[1:], posterior.pups[:, :-1]
    with np.errstate(over="ignore"):
        crowding = 0.0 if setting.on_fecundity else (each[..., layout.BETA] * pups) ** shape
    adults = per_female * np.maximum(posterior.females[:, :-1] - setting.females_killed[:-1], 0)
    pups = np.maximum(pups - setting.pups_killed[:-1], 0)
    deaths = adults * np.minimum(harm, survival) + pups * np.minimum(harm, pup_max / (1 + crowding))
    frame = summarise(
        model.years[1:],
        model.colonies,
        rate=np.minimum(harm, survival),
        killed=deaths,
        known_pups=setting.pups_killed[None, :-1],
        known_females=setting.females_killed[None, :-1],
    )
    overall = deaths.sum(axis=2) / np.maximum((adults + pups).sum(axis=2), 1)
    frame.loc[frame.colony == ALL, ["rate", "rate_lower", "rate_upper"]] = np.column_stack(
        [overall.mean(axis=0), *np.quantile(overall, [0.025, 0.975], axis=0)]
    )
    frame = frame.drop(
        columns=[f"known_{kind}_{end}" for kind in ("pups", "females") for end in ("lower", "upper")]
    )
    return frame[np.column_stack([model.known, model.complete])[:-1].ravel()].reset_index(drop=True)
