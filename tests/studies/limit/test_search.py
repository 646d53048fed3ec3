"""The search, on responses whose limits are known exactly."""

import numpy as np
import pytest
from scipy import stats

from haulout.studies.limit.criterion import Criterion
from haulout.studies.limit.search import Search
from haulout.studies.limit.settings import Goal

MEAN = Goal(output="population", at_least=0)
MOSTLY = Goal(output="population", at_least=0, probability=0.95)
RISK = Goal(output="risk", at_most=0.05)


def solve(response, goal=MEAN, ends=(0.0, 100.0), replicates=200, **options):
    """`response(value)` gives every replicate's output."""
    search = Search(Criterion(goal), ends, replicates, **options)
    for wanted in search.steps():
        search.outputs |= {value: response(value)[:count] for value, count in wanted.items()}
    return search


def noisy(seed, centre, shared=0.8):
    """Normal about centre(value) with an SD of 10. As in a simulation, only part of the luck is shared."""
    luck = np.random.default_rng(seed).normal(size=200)

    def response(value):
        own = np.random.default_rng([seed, int(1e6 * value)]).normal(size=200)
        return centre(value) + 10 * (shared**0.5 * luck + (1 - shared) ** 0.5 * own)

    return response


@pytest.mark.parametrize(
    ("goal", "truth"),
    [(MEAN, 57), (MOSTLY, 57 - 10 * stats.norm.ppf(0.95)), (RISK, 57 - 10 * stats.norm.ppf(0.95))],
)
def test_intervals_cover_the_limit_at_about_their_nominal_rate(goal, truth):
    trials, found = 200, []
    for seed in range(trials):
        response = noisy(seed, lambda value: 57 - value)
        found.append(
            solve((lambda value, r=response: 1.0 * (r(value) < 0)) if goal is RISK else response, goal)
        )
    covered = np.mean([search.lower <= truth <= search.upper for search in found])
    assert covered == pytest.approx(0.95, abs=3 * (0.0475 / trials) ** 0.5)
    limits, widths = np.array([(search.limit, search.upper - search.lower) for search in found]).T
    assert limits.mean() == pytest.approx(truth, abs=0.3 * limits.std())
    assert widths.mean() < 1.3 * 2 * 1.96 * limits.std()
    assert all(search.monotonic for search in found)
    assert np.mean([sum(map(len, search.outputs.values())) for search in found]) < 10 * 200


@pytest.mark.parametrize("options", [{}, {"log": True}])
def test_without_noise_the_limit_is_exact_whichever_end_is_safe(options):
    for sign in (1, -1):
        search = solve(lambda value, s=sign: np.full(200, s * (7 - value**2)), ends=(0.01, 100.0), **options)
        assert search.limit == pytest.approx(7**0.5, rel=1e-4)
        assert search.safe_below == (sign == 1)


def test_a_whole_setting_takes_the_last_value_that_meets_the_goal():
    assert solve(lambda value: np.full(200, 41.9 - value), whole=True).limit == 41
    assert solve(lambda value: np.full(200, value - 41.1), whole=True).limit == 42


def test_a_range_without_a_crossing_has_no_limit():
    never, always = (solve(noisy(1, lambda value, at=at: at - value)) for at in (-20, 150))
    assert (never.status, never.limit, never.nearest) == ("never-met", None, 0)
    assert (always.status, always.limit, always.nearest) == ("always-met", None, 100)


def test_a_response_that_turns_back_is_noticed():
    hump = solve(noisy(2, lambda value: 20 - abs(value - 50)))
    dip = solve(noisy(2, lambda value: abs(value - 50) - 20))
    assert not hump.monotonic and hump.lower < 70 < hump.upper
    assert not dip.monotonic and dip.lower < 30 < dip.upper


def test_too_few_replicates_leave_the_safe_side_open():
    search = solve(noisy(3, lambda value: 57 - value), MOSTLY, replicates=40)
    assert search.criterion.fewest_replicates() == 73 and search.lower == 0 < search.limit
