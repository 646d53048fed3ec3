import numpy as np
import pytest

from haulout.studies.sensitivity import indices

# Ishigami's function with a = 7 and b = 0.1 has these parts of the variance: x1 alone, x2 alone, x1 with x3.
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)


def ishigami(sample, noise_sd, seed):
    x = np.pi * (2 * sample.unit.T - 1)
    noise = np.random.default_rng(seed).normal(0, noise_sd, sample.blocks.max() + 1)[sample.blocks]
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2 + noise


@pytest.mark.parametrize("noise_sd", [0, 2])
def test_sobol_intervals_hold_the_known_indices(noise_sd):
    variance = V1 + V2 + V13 + noise_sd**2
    known = {
        "first_order": np.array([V1, V2, 0]) / variance,
        "total": np.array([V1 + V13, V2, V13]) / variance,
    }
    held = []
    for seed in range(10):
        sample = indices.sobol_sample(3, 1024, seed)
        found = indices.sobol_indices(sample, ishigami(sample, noise_sd, seed), seed)
        for name, truth in known.items():
            low, high = found.columns[f"{name}_low"], found.columns[f"{name}_high"]
            assert (high - low < 0.2).all()
            held += list((low <= truth) & (truth <= high))
        held.append(found.noise[1] <= noise_sd**2 / variance <= found.noise[2])
    # Of 70 intervals that each hold with chance 0.95, fewer than 62 hold about one time in 130.
    assert sum(held) >= 62


def test_morris_recovers_linear_effects_through_shared_noise():
    sample = indices.morris_sample(3, 400, 4, seed=0)
    noise = np.random.default_rng(0).normal(size=800)[sample.blocks]
    found = indices.morris_indices(sample, sample.unit @ [3, -2, 0] + noise, 4, seed=0)
    assert found.columns["mu"] == pytest.approx([3, -2, 0])
    assert found.columns["mu_star"] == pytest.approx([3, 2, 0])
    share = 1 / (1 + 13 * np.var([0, 1 / 3, 2 / 3, 1]))
    assert found.noise[0] == pytest.approx(share, abs=3 * share * np.sqrt(3 / 400))


def test_only_pairs_that_more_samples_could_order_are_in_doubt():
    index = np.array([0.3, 0.9, 0.35, 0.01, 0.012])
    assert indices.unranked(index, np.array([0.1, 0.1, 0.1, 0.01, 0.01]), 0.05) == [(2, 0)]
    assert indices.unranked(index, np.full(5, 0.03), 0.05) == []
