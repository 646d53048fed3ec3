"""Counts with their own errors, and counts of seals ashore, against a likelihood worked out by hand.

With millions of seals chance hardly matters. The population then grows from its stable age structure at the
Leslie matrix's eigenvalue, and the likelihood is a sum of gamma densities.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sealstats.abundance import HaulOuts, Model, Prior, Priors, advice, fit_fast, likelihood

YEARS = pd.RangeIndex(2000, 2008)
RATES = {"pup_max": 0.5, "fecundity": 0.9, "adults_per_female": 1.7, "count_cv": 0.1, "extra_cv": 0.06}
RATES |= {"haul_out_share": 0.6, "haul_out_cv": 0.15}
NOISE = np.array([1, 1.1, 0.85, 1.02, 0.5, 1.2, 0.97, 1.05])
CVS = np.array([0.05, 0.02, 0.3, 0.1, 1.1, 0.2, 0.04, 0.08])
PUPS = 1e8


def steady(survival):
    """Each year's pups, and seals aged 1 and over, for each pup of the first year."""
    step = np.diag([0.5 * RATES["pup_max"], *[survival] * 5], -1)
    step[6, 6] = survival
    step[0] = RATES["fecundity"] * step[6]
    roots, vectors = np.linalg.eig(step)
    shape, growth = vectors[:, roots.real.argmax()].real, roots.real.max() ** np.arange(len(YEARS))
    return growth, growth * 1.7 * shape[1:].sum() / shape[0]


def by_hand(counts, expected, cvs):
    return stats.gamma(cvs**-2, scale=expected * cvs**2).logpdf(counts)


def both_likelihoods(model):
    rates = model.from_prior(np.zeros((1, 0)), None)[1]
    exact = likelihood.exact(model, rates, [20] * len(model.blocks), np.random.default_rng(1))[0]
    return [exact.sum(), likelihood.approximate(model, rates).sum()]


def frame(**columns):
    return pd.DataFrame(columns, index=YEARS)


@pytest.mark.parametrize("survival", [0.95, 0.8])
def test_each_count_has_its_own_error_and_the_extra_one(survival):
    pups = PUPS * steady(survival)[0]
    priors = Priors(RATES | {"adult_survival": survival})
    model = Model(frame(A=pups * NOISE), priors, count_cvs=frame(A=CVS), may_decline=True)
    expected = by_hand(pups * NOISE, pups, np.hypot(CVS, 0.06))[1:].sum()
    assert both_likelihoods(model) == pytest.approx([expected] * 2, abs=0.03)


@pytest.mark.parametrize("includes_pups", [False, True])
@pytest.mark.parametrize("survival", [0.95, 0.8])
def test_seals_ashore_are_a_share_of_all(survival, includes_pups):
    pups, seals = steady(survival)
    ashore = 0.6 * PUPS * (seals + includes_pups * pups)
    counted = HaulOuts(frame(A=ashore * NOISE), includes_pups=includes_pups)
    model = Model(frame(A=np.nan), Priors(RATES | {"adult_survival": survival}), haul_outs=counted)
    expected = by_hand(ashore * NOISE, ashore, np.array(0.15))[1:].sum()
    assert both_likelihoods(model) == pytest.approx([expected] * 2, abs=0.03)


def test_one_total_ashore_is_of_every_colony():
    ashore = 0.6 * 4 * PUPS * steady(0.95)[1]
    first = np.where(YEARS == 2000, PUPS, np.nan)
    priors, counted = Priors(RATES | {"adult_survival": 0.95}), HaulOuts(frame(All=ashore * NOISE))
    model = Model(frame(A=first, B=3 * first), priors, haul_outs=counted)
    expected = by_hand(ashore * NOISE, ashore, np.array(0.15)).sum()
    assert both_likelihoods(model) == pytest.approx([expected] * 2, abs=0.03)


def test_the_whole_population_and_its_removal_limit_divide_by_the_share_monitored():
    share = Prior("beta", 8, 8)
    priors = Priors(RATES | {"adult_survival": 0.8, "monitored_share": share})
    ashore = 1000 * steady(0.8)[1]
    posterior = fit_fast(
        Model(frame(A=np.nan), priors, haul_outs=HaulOuts(frame(A=ashore))), effective_draws=300
    )
    last = posterior.trajectory.query("year == 2007").set_index("colony")
    assert last.ashore["A"] == pytest.approx(ashore[-1], rel=0.03)
    assert last.adults["All"] == pytest.approx(ashore[-1] / 0.6, rel=0.03)
    # The mean of 1 / share is 15 / 7, and 0.06 is four Monte Carlo SEs.
    assert last.adults["Whole population"] / last.adults["All"] == pytest.approx(15 / 7, rel=0.06)
    half = replace(posterior, values={"monitored_share": np.full(len(posterior.rates), 0.5)})
    removal = advice.potential_biological_removal(half).set_index("colony").pbr
    assert removal["Whole population"] == pytest.approx(2 * removal["All"])
    growth = steady(0.8)[0][1]
    assert growth < 1 and advice.trend(posterior).change.iloc[-1] == pytest.approx(growth - 1, abs=0.003)
