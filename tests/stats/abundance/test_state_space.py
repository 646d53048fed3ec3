"""The kernels and both fitting methods, against theory and against a plain twin of the model."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sealstats.abundance import (
    Model,
    Prior,
    Priors,
    Total,
    advice,
    compare_models,
    fast,
    fit_fast,
    fit_particles,
    layout,
    likelihood,
    weights,
)
from sealstats.abundance.chance import binomial
from sealstats.abundance.colony_walkers import ColonyWalkers
from sealstats.abundance.diagnostics import effective_size, r_hat
from sealstats.abundance.priors import ScoreMap, overlap
from sealstats.abundance.proposal import Proposal
from sealstats.abundance.simulation import simulate_counts
from stats.abundance import plain_model

RATES = {"adult_survival": 0.95, "pup_max": 0.6, "fecundity": 0.9, "count_cv": 0.1, "adults_per_female": 1.7}
YEARS = pd.RangeIndex(2000, 2010)


def table(**columns):
    return pd.DataFrame(columns, index=YEARS[: len(next(iter(columns.values())))])


def large(rates=None, **settings):
    counts = pd.DataFrame({"A": 2000.0, "B": 600.0}, index=YEARS)
    return Model(counts, Priors(RATES | {"beta[A]": 3e-4, "beta[B]": 5e-4} | (rates or {})), **settings)


MOVING = {"movement_intercept": -4.5, "movement_distance": 40, "movement_abundance": -4e-4}
FEATURES = {
    "plain": large({"density_shape": 4}),
    "fecundity": large({"beta[A]": 1e-4, "beta[B]": 2e-4, "density_shape": 6}, density_on="fecundity"),
    "movement": large(MOVING, distances=np.array([[0, 50], [50, 0]])),
    "deaths": large(
        {"delta": 0.002},
        activity=table(A=range(0, 50, 5)),
        pups_killed=table(B=[0, 300, 0]),
        females_killed=table(A=[0, 0, 0, 400]),
    ),
    "total": large(totals=[Total(2008, 11_000, 1000, 4000)]),
}


@pytest.mark.parametrize(("n", "p"), [(5, 0.3), (40, 0.95), (30, 0.4), (700, 0.02), (20_000, 0.9)])
def test_binomial_draws_have_the_binomial_distribution(n, p):
    word, draws = 1, []
    for _ in range(30_000):
        draw, word = binomial(float(n), p, np.uint64(word))
        draws.append(draw)
    edges = np.unique(stats.binom.ppf(np.linspace(0.002, 0.99, 25), n, p).clip(max=n - 1))
    expected = np.diff(stats.binom.cdf(edges, n, p), prepend=0, append=1) * len(draws)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, draws)), expected).pvalue > 0.001


@pytest.mark.parametrize("name", FEATURES)
def test_the_compiled_year_matches_the_plain_one(name):
    model, rng, size = FEATURES[name], np.random.default_rng(1), 4000
    _, pups, females, _ = plain_model.simulate(model, size, rng)
    rates, states = model.from_prior(np.zeros((size, 0)), rng)[1], np.zeros((size, 2, 7))
    for t in range(len(YEARS)):
        likelihood.advance(model.setting, rates, states, t, rng)
    for ours, theirs in ((states[..., 0], pups[:, -1]), (states[..., 1:].sum(2), females[:, -1])):
        assert stats.ks_2samp(ours, theirs).pvalue.min() > 0.0005


@pytest.mark.parametrize("name", [*FEATURES, "ages spread"])
def test_the_kalman_likelihood_is_close_in_large_colonies(name):
    rng = np.random.default_rng(2)
    model = FEATURES.get(name) or large(spread_ages=True)
    model = replace(model, counts=simulate_counts(replace(model, start_spread=1), rng)[0])
    rates = model.from_scores(np.zeros((8, model.dimension)))[1]
    exact = likelihood.exact(model, rates, [500] * len(model.blocks), rng)[0].sum(axis=1)
    # A miss of 0.3 would cost the correction a tenth of its draws.
    assert likelihood.approximate(model, rates[:1]).sum() == pytest.approx(weights.log_mean(exact), abs=0.3)


@pytest.mark.parametrize("density_on", ["pup_survival", "fecundity"])
def test_expected_pups_settle_at_the_capacity(density_on):
    priors = Priors(RATES | {"density_shape": 2, "pup_capacity[A]": 5000})
    model = Model(table(A=[1000.0, 1000.0]), priors, density_on=density_on, maturity=5)
    setting, rates, states = (
        model.extended(400),
        model.from_prior(np.zeros((1, 0)), None)[1],
        np.zeros((1, 1, 6)),
    )
    for t in range(400):
        likelihood.advance(setting, rates, states, t, None)
    assert states[0, 0, 0] == pytest.approx(5000, rel=1e-4)


@pytest.mark.parametrize("spread", [1, 1.3])
def test_weighted_scores_give_the_prior_of_the_starting_pups(spread):
    model, rng = large(start_spread=spread), np.random.default_rng(3)
    _, rates, log_weights = model.from_scores(rng.standard_normal((50_000, model.dimension)))
    column = layout.SHARED + layout.START_PUPS
    direct = model.from_prior(np.zeros((5000, 0)), rng)[1][:, column]
    assert np.exp(log_weights).mean() == pytest.approx(1, abs=0.01)
    assert stats.ks_2samp(rates[weights.systematic(log_weights, 5000, rng), column], direct).pvalue > 0.001


SMALL_PRIORS = {
    "adult_survival": Prior("beta", 40, 3),
    "pup_max": Prior("beta", 14, 6),
    "fecundity": Prior("beta", 18, 3),
    "count_cv": Prior("gamma", 16, 0.015),
    "adults_per_female": 1.7,
}
HARD = {
    "a handful of pups": Model(
        table(A=[4, 3, 6, np.nan, 5, 9, 7, 12]),
        Priors(SMALL_PRIORS | {"beta[A]": Prior("gamma", 4, 0.005)}),
        totals=[Total(2006, 45, 12, 5)],
    ),
    "a colony that dies out": Model(
        table(A=[3, 2, 1, 2, 1, 0, 1, 0]), Priors(SMALL_PRIORS | {"beta[A]": Prior("gamma", 4, 0.005)})
    ),
    "unlinked colonies": Model(
        table(A=[30, 36, np.nan, 41, 50], B=[20, np.nan, 17, 15, 16]),
        Priors(SMALL_PRIORS | {"beta[A]": Prior("gamma", 2, 0.02), "beta[B]": Prior("gamma", 2, 0.05)}),
    ),
    "a colony that opens": Model(
        table(A=[60, 55, np.nan, 70, 66, 75, 72], B=[np.nan, 0, 1, 1, 4, np.nan, 9]),
        Priors(
            SMALL_PRIORS
            | {"movement_intercept": Prior("normal", -3.8, 0.7), "beta[A]": 0.002, "beta[B]": 0.01}
        ),
        opens={"B": 2002},
    ),
}


@pytest.fixture(scope="module", params=HARD)
def hard(request):
    """A model in which the Gaussian approximation is poor, and its posterior by brute force."""
    model = HARD[request.param]
    return model, *plain_model.simulate(model, 120_000, np.random.default_rng(4))


@pytest.mark.parametrize("method", ["fast", "particle"])
def test_both_methods_match_brute_force_in_small_and_new_colonies(hard, method, monkeypatch):
    model, values, pups, females, log_likelihood = hard
    monkeypatch.setattr(fast, "_MANY_BLOCKS", 2)  # so that two unlinked colonies move as many would
    if method == "fast":
        posterior = fit_fast(model, effective_draws=600)
        assert posterior.problems == []
    else:
        posterior = fit_particles(model, particles=15_000)
    share = weights.normalised(log_likelihood)
    pairs = [(posterior.values[name], values[name]) for name in model.priors.free]
    pairs += [(posterior.pups[:, t, -1], pups[:, t, -1]) for t in (3, -1)]
    pairs += [(posterior.females[:, t].sum(1), females[:, t].sum(1)) for t in (0, -1)]
    for ours, theirs in pairs:
        sd = np.sqrt(share @ (theirs - share @ theirs) ** 2)
        error = np.sqrt(1 / effective_size(posterior.by_chain(ours)) + np.square(share).sum())
        assert abs(ours.mean() - share @ theirs) < 4 * error * sd
        assert ours.std() == pytest.approx(sd, rel=4 * error)
    error = np.sqrt(posterior.log_evidence_error**2 + np.square(share).sum())
    assert posterior.log_evidence == pytest.approx(weights.log_mean(log_likelihood), abs=4 * error)


def test_the_correction_mends_the_approximation_where_a_colony_dies_out():
    """Brute force has few useful draws here, so the prior is weighted by the particle filter alone."""
    model, rng = HARD["a colony that dies out"], np.random.default_rng(5)
    _, rates, log_weights = model.from_scores(rng.standard_normal((6000, model.dimension)))
    exact, variance = weights.log_mean_and_variance(
        log_weights + likelihood.exact(model, rates, [50], rng)[0][:, 0]
    )
    posterior = fit_fast(model, effective_draws=600)
    error = 4 * np.sqrt(variance + posterior.log_evidence_error**2)
    assert abs(weights.log_mean(log_weights + likelihood.approximate(model, rates)[:, 0]) - exact) > 2 * error
    assert posterior.log_evidence == pytest.approx(exact, abs=error)


def test_colony_walkers_keep_a_funnel_whose_shape_is_known():
    """Each colony's score is seen to be 0, with an SD of exp(shared - 1), so that their spread follows it."""
    colonies = 8
    model = SimpleNamespace(
        owners=np.arange(-1, colonies), dimension=colonies + 1, parameters=SimpleNamespace(names=["shared"])
    )

    def parts(scores):
        return np.c_[-0.5 * (scores[:, 1:] / np.exp(scores[:, :1] - 1)) ** 2, -4 * scores[:, 0] ** 2]

    target = SimpleNamespace(model=model, powers=np.ones(colonies), parts=parts)
    walkers, draws = ColonyWalkers(target, False, np.random.default_rng(6)), []
    walkers.settle(80, False)
    for _ in range(20):
        walkers.step()
        draws.append(walkers.scores[:, 0].copy())
    grid = np.linspace(-4, 4, 2001)
    density = np.exp(-4.5 * grid**2) * (1 + np.exp(2 - 2 * grid)) ** (-colonies / 2)
    means = np.mean(draws, axis=0)
    assert means.mean() == pytest.approx(np.average(grid, weights=density), abs=4 * stats.sem(means))


def test_a_count_that_starts_a_colony_in_one_model_is_conditioned_on_in_the_other():
    counts = table(A=[60, 55, 64, 70, 66], B=[np.nan, np.nan, np.nan, 5, 7])
    still = SMALL_PRIORS | {"beta[A]": 0.002, "beta[B]": 0.01}
    moving = Model(
        counts, Priors(still | {"movement_intercept": Prior("normal", -3.8, 0.7)}), opens={"B": 2001}
    )
    models = {"moving": moving, "still": replace(moving, priors=Priors(still))}
    posteriors = {name: fit_fast(model, effective_draws=200) for name, model in models.items()}
    compared = compare_models(posteriors).set_index("model")
    only = counts * np.nan
    only.loc[2000, "A"], only.loc[2003, "B"] = 60, 5
    density = weights.log_mean(
        plain_model.simulate(replace(moving, counts=only), 20_000, np.random.default_rng(5))[3]
    )
    assert compared.log_marginal_likelihood.moving == pytest.approx(
        posteriors["moving"].log_evidence - density, abs=0.05
    )
    assert compared.log_marginal_likelihood.still == posteriors["still"].log_evidence
    assert list(compared.parameters) == [5, 4]
    years = posteriors["still"].trajectory.query("colony == 'All'").year
    assert list(years) == [2000, 2003, 2004]  # B was empty in 2000, and is unknown until its first count


@pytest.fixture(scope="module")
def deaths():
    model = FEATURES["deaths"]
    counts, _, states = simulate_counts(model, np.random.default_rng(6))
    priors = Priors(dict(model.priors.each) | {"delta": Prior("gamma", 1, 0.002)})
    return fit_fast(replace(model, counts=counts, priors=priors), effective_draws=200), states


def test_delta_and_the_numbers_killed_are_recovered(deaths):
    posterior, states = deaths
    delta = posterior.parameters.loc["delta"]
    assert abs(delta["mean"] - 0.002) < 3 * delta.sd < 2 * delta.prior_sd
    row = advice.killed(posterior).set_index(["year", "colony"]).loc[2009, "A"]
    true = 0.002 * 45 * (states[8, 0, 0] + 1.7 * states[8, 0, 1:].sum())
    assert abs(row.killed - true) < 0.75 * (row.killed_upper - row.killed_lower)
    assert row.rate == pytest.approx(45 * delta["mean"])
    assert advice.killed(posterior).query("colony == 'All'").set_index("year").known_females[2004] == 400


def test_projection_and_removal_follow_from_the_last_year(deaths):
    posterior = deaths[0]
    adults = posterior.adults[:, -1].sum(axis=1)
    removal = advice.potential_biological_removal(posterior, recovery_factor=0.5).iloc[-1]
    assert np.mean(adults < removal.pbr / 0.03) == pytest.approx(0.2, abs=0.02)
    ahead = advice.project(posterior, 1).set_index(["year", "colony"])
    assert ahead.adults[2009, "All"] == pytest.approx(adults.mean())
    survival = 0.95 - 45 * posterior.values["delta"]  # activity stays at its last level
    expected = 0.9 * survival * posterior.last_state[:, 0, 5:].sum(axis=1)
    assert ahead.pups[2010, "A"] == pytest.approx(expected.mean(), rel=0.005)


def test_draws_do_not_depend_on_the_number_of_threads():
    model = HARD["a handful of pups"]
    for method, size in (
        (fit_fast, {"effective_draws": 50}),
        (fit_particles, {"particles": 5000, "runs": 2}),
    ):
        one, two = (method(model, workers=workers, **size) for workers in (1, 2))
        assert np.array_equal(one.pups, two.pups) and np.array_equal(one.rates, two.rates)


def test_chains_that_disagree_are_reported(deaths):
    posterior = deaths[0]
    shifted = posterior.values["delta"] + np.repeat([0, 0, 0, 0.002], len(posterior.rates) // 4)
    assert "the chains disagree on delta" in replace(posterior, values={"delta": shifted}).problems[0]


def test_a_count_that_the_model_cannot_follow_is_named(deaths):
    posterior = deaths[0]
    counts = posterior.model.counts.copy()
    counts.loc[2005, "B"] *= 10
    assert posterior.misfit == ""
    assert "at B in 2005" in replace(posterior, model=replace(posterior.model, counts=counts)).misfit


def test_counts_that_drift_from_the_fit_are_named_though_none_is_far_out(deaths):
    posterior = deaths[0]
    drifting = posterior.model.counts.mul(0.95 ** (YEARS - 2004.5), axis=0)
    assert "fallen below it" in replace(posterior, model=replace(posterior.model, counts=drifting)).misfit


def test_the_proposal_finds_a_hill_that_the_swarm_missed():
    rng = np.random.default_rng(10)
    main, other = stats.multivariate_normal([1, 1, 0], 0.04), stats.multivariate_normal([-1.5, -1, 1], 0.004)

    def log_density(x):
        return np.logaddexp(np.log(0.9) + main.logpdf(x), np.log(0.1) + other.logpdf(x))

    proposal = Proposal(main.rvs(500, rng), np.zeros(500)).with_peaks(log_density, 10, rng)
    draws = proposal.draw(5000, rng)
    share = weights.normalised(log_density(draws) - proposal.log_density(draws))
    assert share[draws[:, 0] < -0.5].sum() == pytest.approx(0.1, abs=0.015)  # four Monte Carlo SEs


def test_diagnostics_agree_with_arviz():
    arviz, rng = pytest.importorskip("arviz"), np.random.default_rng(7)
    noise = rng.standard_normal((4, 601))
    for draws in (noise, np.repeat(noise, 3, axis=1), noise.cumsum(axis=1), noise * [[1], [1], [1], [3]]):
        assert r_hat(draws) == pytest.approx(arviz.rhat(draws), abs=1e-3)
        assert effective_size(draws) == pytest.approx(arviz.ess(draws), rel=0.03)


def test_overlap_of_two_normals():
    draws = np.random.default_rng(8).normal(1, 1, 20_000)
    assert overlap(Prior("normal", 0, 1), draws) == pytest.approx(2 * stats.norm.cdf(-0.5), abs=0.015)


def test_correlated_and_truncated_priors():
    each = {"a": Prior("normal", -5, 2), "b": Prior("normal", 0, 1, least=0), "c": Prior("normal", 100, 40)}
    values = ScoreMap(Priors(each, ("a", "c"), np.array([[1, -0.9], [-0.9, 1]])))(
        np.random.default_rng(9).standard_normal((20_000, 3))
    )
    assert np.corrcoef(values["a"], values["c"])[0, 1] == pytest.approx(-0.9, abs=0.006)
    assert stats.kstest(values["c"], stats.norm(100, 40).cdf).pvalue > 0.001
    assert stats.kstest(values["b"], stats.halfnorm.cdf).pvalue > 0.001


def test_residual_resampling_keeps_the_whole_parts():
    copies = np.bincount(weights.residual(np.log([0.501, 0.305, 0.194]), 100, np.random.default_rng(1)))
    assert copies.sum() == 100 and (copies >= [50, 30, 19]).all()
