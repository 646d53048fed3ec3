"""The test of fit and the sampler, on models whose answers are known exactly."""

import numpy as np
import pytest
from scipy import stats

from sealstats.approximate_bayes import Sampler
from sealstats.errors import InputError
from sealstats.predictive import tails


def awkward(random, runs):
    """Correlated, skewed, rare and constant summaries, some with gaps."""
    shared = random.standard_normal((runs, 1))
    values = np.hstack(
        [
            shared + random.standard_normal((runs, 30)),
            random.lognormal(size=(runs, 10)),
            random.poisson(0.05, (runs, 20)),
            np.ones((runs, 2)),
        ]
    )
    values[:, :3][random.random((runs, 3)) < 0.1] = np.nan
    return values


@pytest.mark.parametrize("runs", [19, 99])
def test_a_right_model_has_a_misfit_at_the_nominal_rate(runs):
    random, trials = np.random.default_rng(1), 1500
    flagged = unadjusted = 0
    for _ in range(trials):
        values = awkward(random, runs + 1)
        values = values[:, np.isfinite(values[0])]
        found = tails(values[0], values[1:], 0.5)
        flagged += found.adjusted.min() <= 0.05
        unadjusted += found.tail.min() <= 0.1
    assert stats.binomtest(flagged, trials, 0.05).pvalue > 0.001
    assert unadjusted > trials / 2


def test_one_wrong_summary_among_many_is_found_with_few_runs():
    values = np.random.default_rng(2).standard_normal((20, 200))
    values[0, 7] = 12
    found = tails(values[0], values[1:], 0.01)
    assert np.flatnonzero(found.adjusted <= 0.05).tolist() == [7]
    assert found.deviation[7] == pytest.approx((12 - values[1:, 7].mean()) / values[1:, 7].std(ddof=1))


def test_tails_count_ties_and_skip_gaps():
    simulated = np.column_stack([np.arange(9.0), np.ones(9), [0, 1, 2, 3, *[np.nan] * 5]])
    assert tails(np.array([7.0, 1, 9]), simulated, 0.1).tail.tolist() == [0.6, 1, 0.4]


def sample(simulate, observed, parameters, random, rounds=3, runs=1000):
    sampler = Sampler(parameters, runs // 5, int(random.integers(2**32)))
    for _ in range(rounds):
        scores = sampler.propose(runs)
        found = sampler.add(scores, simulate(scores), observed)
    return found


def test_the_posterior_of_a_linear_model_is_the_exact_one():
    """One parameter is well known, two are confounded, one has no effect, and most summaries are noise."""
    random = np.random.default_rng(3)
    design = np.zeros((4, 40))
    design[0, :4], design[1:3, 4:6] = 4, 2
    covariance = np.linalg.inv(np.eye(4) + design @ design.T)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def simulate(scores):
        return scores @ design + random.standard_normal((len(scores), 40))

    means, variances = [], []
    for _ in range(30):
        observed = simulate(random.standard_normal((1, 4)))[0]
        found = sample(simulate, observed, 4, random, runs=2000)
        errors = (found.scores - covariance @ design @ observed) @ whiten.T
        means.append(found.weights @ errors)
        variances.append(found.weights @ errors**2)
    # Exact draws would be standard normal. Regression summaries lose a little information, so allow 10%.
    for values, exact, slack in ((means, 0, 0), (variances, 1, 0.1)):
        assert (abs(np.mean(values, axis=0) - exact) < slack + 4 * stats.sem(values)).all()


def test_intervals_cover_the_truth_of_a_curved_model():
    random, trials = np.random.default_rng(4), 200

    def simulate(scores):
        rates = np.exp(np.column_stack([2 + scores[:, 0], 1 + scores[:, 0] - scores[:, 1] / 2]))
        return np.sqrt(random.poisson(np.repeat(rates, 3, axis=1)))

    ranks = []
    for truth in random.standard_normal((trials, 2)):
        found = sample(simulate, simulate(truth[None])[0], 2, random, runs=600)
        ranks.append(found.weights @ (found.scores < truth))
    for rank in np.transpose(ranks):  # uniform, if the posterior is right
        assert stats.kstest(rank, "uniform").pvalue > 0.001
        assert stats.binomtest(int((abs(rank - 0.5) < 0.45).sum()), trials, 0.9).pvalue > 0.001


@pytest.mark.parametrize("spread", [0, 1])
def test_summaries_that_say_nothing_leave_the_prior(spread):
    random = np.random.default_rng(5)
    found = sample(lambda scores: spread * random.standard_normal((len(scores), 50)), np.zeros(50), 1, random)
    error = 4 / np.sqrt(found.effective_size)
    assert abs(found.weights @ found.scores[:, 0]) < error
    assert abs(found.weights @ found.scores[:, 0] ** 2 - 1) < error * np.sqrt(2)


def test_observations_beyond_every_run_are_flagged_and_not_extrapolated_to():
    random = np.random.default_rng(6)
    found = sample(lambda z: np.tanh(z) + 0.05 * random.standard_normal(z.shape), np.array([3.0]), 1, random)
    assert found.outside
    assert (found.scores == found.as_run).all()


def test_runs_without_a_summary_are_never_kept():
    random = np.random.default_rng(7)
    found = sample(
        lambda z: np.where(z > 0, z + random.standard_normal(z.shape), np.nan), np.zeros(1), 1, random
    )
    assert (found.as_run > 0).all()
    rows = np.bincount(found.equally_weighted(1000), minlength=len(found.runs))
    assert np.abs(rows - 1000 * found.weights).max() <= 1
    with pytest.raises(InputError, match="only 0 of 1000 runs"):
        sample(lambda z: z * np.nan, np.zeros(1), 1, random)
