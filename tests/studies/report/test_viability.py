"""The definitions of viability, and their intervals."""

import numpy as np
import pytest
from scipy import stats

from haulout.results import intervals, viability


def test_growth_and_risk_count_from_the_first_census_with_seals():
    seals = np.array([[100, 50, 400], [0, 100, 110], [100, 51, 0], [0, 0, 7], [0, 0, 0]])
    np.testing.assert_allclose(viability.growth(seals), [2, 1.1, 0, np.nan, np.nan])
    assert viability.lowest(seals).tolist() == [50, 100, 0, 7, 0]
    assert viability.falls(seals, None).tolist() == [True, False, True, False, True]
    assert viability.falls(seals, 49).tolist() == [False, False, True, True, True]
    assert viability.falls(seals, 0).tolist() == [False, False, True, False, True]


def test_heterozygosity_is_the_chance_that_two_copies_differ():
    # Of the 6 pairs among AABB, 4 differ; among AAAA, none.
    assert viability.heterozygosity(np.array([[2, 2], [4, 0]])) == pytest.approx(1 / 3)
    assert np.isnan(viability.heterozygosity(np.zeros((2, 2), int)))
    assert viability.heterozygosity(np.full((1, 2), 10**6, np.int32)) == pytest.approx(0.5, abs=1e-6)


def test_intervals_agree_with_scipy():
    rng = np.random.default_rng(1)
    one, other = rng.normal(5, 1, 8), rng.normal(3, 4, 13)
    with_gap = np.append(one, np.nan)
    assert intervals.student(with_gap)[1:] == pytest.approx(stats.ttest_1samp(one, 0).confidence_interval())
    welch = stats.ttest_ind(one, other, equal_var=False).confidence_interval()
    assert intervals.welch(with_gap, other)[1:] == pytest.approx(welch)
    for count in (0, 3, 20):
        wilson = stats.binomtest(count, 20).proportion_ci(method="wilson")
        assert intervals.wilson(1.0 * (np.arange(20) < count))[1:] == pytest.approx(wilson, abs=1e-6)


@pytest.mark.parametrize("paired", [True, False])
def test_intervals_for_a_difference_in_risk_cover_it(paired):
    trials = 4000
    luck, other_luck = np.random.default_rng(2).random((2, trials, 100))
    values, baseline = 1.0 * (luck < 0.4), 1.0 * ((luck if paired else other_luck) < 0.2)
    _, low, high = (
        intervals.paired_shares(values - baseline) if paired else intervals.newcombe(values, baseline)
    )
    # Four Monte Carlo standard errors, and a point for the steps in the coverage of any count.
    assert np.mean((low <= 0.2) & (high >= 0.2)) == pytest.approx(
        0.95, abs=4 * (0.0475 / trials) ** 0.5 + 0.01
    )


def test_the_paired_interval_is_that_of_the_r_package_statpsych():
    differences = np.repeat([0, -1, 1], [18, 4, 26])  # the example of its ci.prop.ps
    assert intervals.paired_shares(differences)[1:] == pytest.approx((0.2548067, 0.6251933))


def test_runs_that_never_differ_still_leave_doubt_about_the_risk():
    estimate, low, high = intervals.paired_shares(np.zeros(20))
    assert low < estimate == 0 < high
