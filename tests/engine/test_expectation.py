"""Mean trajectories against projections that are worked out here."""

import numpy as np
import pytest
from pytest import approx

from engine.helpers import assert_binomial, assert_mean, census, colony, females, males, pups, run, scenario
from haulout.scenario.founders import growth_rate
from haulout.scenario.loading import load_scenario
from haulout.scenario.rates import Rates
from haulout.studies.run.simulate import simulate

AGES = 9  # the last is 8 and over
RATES = {"survival": {"pup_max": 0.6, "female": 0.96, "male": 0.9, "mature_male": 0.8}}
RATES["breeding"] = {"fecundity": 0.92}


def leslie(pup, female, male, mature_male, fecundity, moves=((1,),)):
    """A year as one matrix on (colony, sex, age): survival and ageing, then movement, then births."""
    survive, breed, breeders = np.zeros((3, 2, AGES, 2, AGES))
    for age in range(AGES):
        for sex, adult in enumerate([female, mature_male if age >= 8 else male]):
            survive[sex, min(age + 1, AGES - 1), sex, age] = adult if age else pup
        if age >= 6:
            breed[:, 0, 0, age], breeders[0, age, 0, age] = fecundity / 2, 1
    survive, breed, breeders = (part.reshape(2 * AGES, -1) for part in (survive, breed, breeders))
    colonies, classes = np.eye(len(moves)), np.eye(2 * AGES)
    move = np.kron(np.transpose(moves), breeders) + np.kron(colonies, classes - breeders)
    return np.kron(colonies, classes + breed) @ move @ np.kron(colonies, survive)


def test_means_follow_the_leslie_matrix_with_movement():
    moves = [[0.9, 0.1], [0.03, 0.97]]
    results = run(
        colony("A", females(6, 300), males(8, 200), females(0, 50)),
        colony("B", females(2, 100), males(7, 150)),
        **RATES,
        movement={"matrix": moves},
        record={"oldest_age": 8},
        years=20,
        replicates=200,
    )
    counts, matrix = results.array("truth/census"), leslie(0.6, 0.96, 0.9, 0.8, 0.92, moves)
    expected = np.zeros((2, 2, AGES))
    expected[0, 0, 6], expected[0, 1, 8], expected[0, 0, 0] = 300, 200, 50
    expected[1, 0, 2], expected[1, 1, 7] = 100, 150
    for year in range(21):
        assert_mean(counts[:, year], expected)
        expected = (matrix @ expected.ravel()).reshape(expected.shape)


def test_means_follow_the_density_dependent_projection():
    """A hundred times the bundled colony, so that the curvature of density dependence leaves no bias."""
    larger = {"colonies.1.founders.*.count": 10_000, "colonies.1.beta": 0.00005, "record.oldest_age": 8}
    given = load_scenario("mate-choice", larger | {"mating.rule": "random", "loci": [], "replicates": 30})
    counts = simulate(given).array("truth/census")[:, :, 0]
    expected = np.zeros((2, AGES))
    expected[0, 6] = expected[1, 8] = 10_000
    for year in range(1, 51):
        pup = 0.6 / (1 + 0.00005 * expected[:, 0].sum())
        expected = (leslie(pup, 0.96, 0.96, 0.8, 0.92) @ expected.ravel()).reshape(2, AGES)
        if year % 5 == 0:
            assert_mean(counts[:, year, :, 1:].sum(axis=-1), expected[:, 1:].sum(axis=-1))
            assert_mean(counts[:, year, :, 0], expected[:, 0])
    assert round(expected[:, 1:].sum() / 100) == 1229 and round(expected[:, 0].sum() / 100) == 559


def test_pups_start_a_colony_with_the_leading_eigenvector():
    start = census(run(colony("A", pups=10_000), **RATES, record={"oldest_age": 8}, years=0))[0, 0]
    values, vectors = np.linalg.eig(leslie(0.6, 0.96, 0.9, 0.8, 0.92))
    stable = vectors[:, values.real.argmax()].real.reshape(2, AGES)
    assert start == approx(stable * 10_000 / stable[:, 0].sum(), abs=1)


def test_founding_females_by_age_come_with_the_males_that_survival_implies():
    rates = RATES | {"survival": {"pup_max": 0.6, "female": 0.9, "male": 0.45}}
    start = census(run(colony("A", females=[400, 200, 1000], pups=31), **rates, years=0))[0, 0]
    assert start[0, :3].tolist() == [16, 400, 200] and start[0, 3:].sum() == 1000
    assert start[1, :3].tolist() == [15, 400, 100]


def test_founders_have_no_more_mothers_than_pups():
    start = colony("A", females(6, 10_000), females(0, 1000))
    results = run(start, breeding={"fecundity": 0.9}, record={"snapshots": 0}, years=0)
    assert_binomial(results.columns("truth/seals")["bred"].sum(), 10_000, 0.1)


def test_the_sexes_are_born_equally_often():
    results = run(colony("A", females(6), males(8, 1)), breeding={"fecundity": 1})
    assert pups(results)[1, 0] == 20_000
    assert_binomial(census(results)[1, 0, 0, 0], 20_000, 0.5)


def test_replicates_vary_as_independent_seals_would():
    given = scenario(colony("A", females(3, 100)), survival={"female": 0.7}, replicates=600)
    alive = simulate(given).array("truth/census")[:, 1].sum(axis=(1, 2, 3))
    assert_mean((alive - 70) ** 2, 21)
    assert_mean((alive[::2] - 70) * (alive[1::2] - 70), 0)


@pytest.mark.parametrize("pup", [1, 0.3, 1e-4])
@pytest.mark.parametrize("female", [1, 0.95, 0.3])
@pytest.mark.parametrize("old_age", [[], [{"age": "12+", "value": 0}]])
def test_growth_is_the_leading_eigenvalue(pup, female, old_age):
    given = scenario(
        colony("A", females(6, 1)),
        survival={"pup_max": pup, "female": female},
        breeding={"fecundity": 0.9, "table": old_age},
    )
    matrix = np.diag([pup * 0.5] + [female] * 11, -1)  # density halves pup survival
    matrix[-1, -1] = 0 if old_age else female
    matrix[0] = 0.45 * matrix[6 : 12 if old_age else 13].sum(axis=0)
    assert growth_rate(Rates(given), 0.5) == approx(np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-9)
