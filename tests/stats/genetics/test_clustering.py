"""The sampler draws from the posterior that it claims to, and the posterior finds what is there."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import haulout
from haulout.studies.genetics.verdict import cautions
from sealstats.genetics import Genotypes, cluster, draws, gibbs
from sealstats.genetics.clustering import Chain, align
from sealstats.genetics.island import island_sample
from sealstats.published.harrison_genetics import TOTAL_ALLELES

SHORT = {"chains": 2, "burn_in": 500, "sweeps": 1500, "workers": 1}


@pytest.mark.parametrize("admixture", [False, True])
@pytest.mark.parametrize("correlated", [False, True])
def test_posterior_means_match_importance_sampling_from_the_prior(admixture, correlated):
    calls = np.array([[0, 0], [0, 0], [1, 1], [1, 2], [1, 1]])
    rng, n = np.random.default_rng(1), 150_000
    alpha = rng.uniform(gibbs.LEAST_ALPHA, gibbs.MOST_ALPHA, n)
    prior = stats.gamma(0.04, scale=0.25)  # mean 0.01, SD 0.05
    grid = np.geomspace(gibbs.LEAST_DRIFT, 1, 2000)
    drift = np.interp(rng.uniform(*prior.cdf(grid[[0, -1]]), (n, 2)), prior.cdf(grid), grid)
    shape = rng.dirichlet(np.ones(3), n)[:, None] * ((1 - drift) / drift)[:, :, None]
    p = rng.gamma(shape if correlated else np.ones((n, 2, 3))) + 1e-300
    p /= p.sum(axis=2, keepdims=True)
    if admixture:
        q = rng.beta(alpha[:, None], alpha[:, None], (n, 5))[:, :, None]
        each = (q * p[:, 0, calls] + (1 - q) * p[:, 1, calls]).prod(axis=2)
    else:
        each = p[:, :, calls].prod(axis=3).mean(axis=1)
    weight = 2 * each.prod(axis=1) + 1e-300
    exact = np.column_stack([np.log(weight), np.log(alpha), np.log(drift).mean(axis=1)])
    mean = weight @ exact / weight.sum()
    variance = weight**2 @ (exact - mean) ** 2 / weight.sum() ** 2

    chain = Chain(Genotypes.from_arrays(calls[:, None]), 2, admixture, correlated, draws.stream(1))
    trace = np.array([(chain.sweep(), chain.alpha, *chain.scale) for _ in range(61_000)])[1000:]
    trace = np.column_stack([trace[:, 0], np.log(trace[:, 1]), -np.log1p(trace[:, 2:]).mean(axis=1)])
    batches = trace.reshape(30, -1, 3).mean(axis=1)
    error = (batches.mean(axis=0) - mean) / np.sqrt(variance + batches.var(axis=0, ddof=1) / 30)
    assert np.abs(error[[True, admixture, correlated]]).max() < 4


@pytest.mark.parametrize("admixture", [False, True])
def test_clusters_are_found_at_the_atlantics_theta(admixture):
    sample = island_sample([100, 100], TOTAL_ALLELES, 0.05, seed=11)
    found = cluster(sample, range(1, 4), admixture=admixture, **SHORT)
    assert found.best_k == 2
    # With origins known, the thesis assigned 89% correctly; the SE on 200 animals is 2%.
    assert (found.membership[2].argmax(axis=1) == sample.population).mean() > 0.8
    assert found.evidence["agreement"][1] > 0.9


@pytest.mark.parametrize("admixture", [False, True])
@pytest.mark.parametrize("correlated", [False, True])
def test_no_clusters_are_found_in_one_population(admixture, correlated):
    sample = island_sample([60, 60], TOTAL_ALLELES, 0, seed=11)
    assert cluster(sample, range(1, 4), admixture=admixture, correlated=correlated, **SHORT).best_k == 1


def test_labels_are_aligned_across_chains():
    truth = np.repeat(np.eye(4) * 0.8 + 0.05, 5, axis=0)
    chains = [truth[:, order] for order in ([2, 0, 3, 1], [0, 1, 2, 3], [3, 2, 1, 0])]
    assert (align(chains) == truth).all()


def test_workers_do_not_change_the_result():
    sample = island_sample([10, 10], [4] * 3, 0.2, seed=1)
    one, two = (cluster(sample, [2, 3], burn_in=20, sweeps=50, workers=n) for n in (1, 2))
    assert one.chains.equals(two.chains) and (one.membership[3] == two.membership[3]).all()


def test_distinct_clusters_that_the_evidence_passes_over_are_pointed_out():
    sample = island_sample([20, 20], [8] * 9, 0.3, seed=1)
    result = haulout.genetics(sample, permutations=0, clusters=[1, 2], chains=2, burn_in=100, sweeps=200)
    assert not any("distinct" in text for text in cautions(result))
    result.clustering = replace(result.clustering, best_k=1)
    assert any("K = 2 are distinct" in text for text in cautions(result))
