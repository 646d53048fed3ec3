"""Abundance against the classical estimators, and quick versions of the studies of coverage and of peaks."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import expit, gammaln, softmax
from scipy.stats import binom, fisher_exact

from sealstats.recapture import (
    Histories,
    Layout,
    Model,
    abundance_of,
    contingency,
    goodness_of_fit,
    synthetic,
)

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "analysis/scripts/recapture_coverage.py"))


def study(layout, entering, recapture=0.4):
    random = np.random.default_rng(1)
    return synthetic.observe(layout, synthetic.lives(layout, entering, 0.7, 1, random), recapture, random)


def test_with_every_rate_free_the_numbers_are_jolly_and_sebers():
    data = study(Layout(range(6)), [[900]] + [[250]] * 5)
    seen = data.seen > 0
    before, after = seen.cumsum(axis=1) - seen > 0, seen[:, ::-1].cumsum(axis=1)[:, ::-1] - seen > 0
    n, m, r, z = (x.sum(axis=0)[1:-1] for x in (seen, seen & before, seen & after, ~seen & before & after))
    marked = m + n * z / r
    expected = n * marked / m
    variance = expected * (expected - n) * ((marked - m + n) / marked * (1 / r - 1 / n) + (n - m) / (n * m))
    found = abundance_of(Model(data.layout, "~time", "~time", abundance=True).fit(data))
    assert found.estimate[1:-1] == pytest.approx(expected, rel=1e-5)
    assert found.se[1:-1] == pytest.approx(np.sqrt(variance), rel=0.02)
    assert np.isnan(found.estimate[[0, -1]]).all() and np.isnan(found.total.estimate)


def test_the_total_is_that_of_the_full_popan_likelihood():
    data = study(Layout(range(5)), [[900]] + [[250]] * 4)
    histories, counts = np.unique(np.vstack([data.seen, np.zeros(5, dtype=int)]), axis=0, return_counts=True)

    def popan(point):
        survival, p, entry, never = *expit(point[:2]), softmax([0, *point[2:6]]), np.exp(point[6])
        waiting, alive, dead = np.ones(len(histories)), 0, 0
        for t, seen in enumerate(histories.T):
            dead = (dead + alive * (1 - survival)) * (1 - seen)
            alive = (alive * survival + waiting * entry[t]) * np.where(seen, p, 1 - p)
            waiting = waiting * (1 - seen)
        logs = np.log(alive + dead)
        return (
            gammaln(never + 1) - gammaln(never + data.animals + 1) - never * logs[0] - counts[1:] @ logs[1:]
        )

    best = minimize(popan, [1, 0, -1, -1, -1, -1, 6]).x
    found = abundance_of(Model(data.layout, abundance=True).fit(data)).total
    # The two parts of the likelihood are maximised in turn here, which moves the total by an animal or two.
    assert found.estimate == pytest.approx(data.animals + np.exp(best[6]), abs=0.1 * found.se)


def test_one_season_of_visits_is_hugginss_estimate_and_the_unmarked_scale_it():
    layout = Layout([0] * 4, visits=True)
    seen = np.random.default_rng(1).random((300, 4)) < 0.3
    data = Histories(layout, seen[seen.any(axis=1)])
    p = brentq(lambda p: 4 * p / (1 - (1 - p) ** 4) - seen.sum() / data.animals, 0.01, 0.99)
    fit = Model(layout, abundance=True).fit(data)
    plain, scaled = abundance_of(fit), abundance_of(fit, 0.2, 0.04)
    assert plain.estimate == pytest.approx([data.animals / (1 - (1 - p) ** 4)], rel=1e-6)
    assert scaled.estimate == pytest.approx(plain.estimate / 0.8)
    added = (0.04 / 0.8) ** 2 + 0.2 / plain.estimate
    assert (scaled.se / scaled.estimate) ** 2 == pytest.approx((plain.se / plain.estimate) ** 2 + added)
    assert fit.aicc - fit.qaic == pytest.approx(4 / (4 * data.animals - 2))


@pytest.mark.parametrize(
    ("name", "studies"),
    [
        ("numbers, transients", 25),
        ("robust design, absence", 20),
        ("dead recoveries", 20),
        ("sides, numbers", 8),
        ("sides, absence", 5),
        ("sides, robust design", 200),  # its total errs mostly by the luck of matching
    ],
)
def test_intervals_cover_the_truth(name, studies):
    found = SCRIPT["coverage"](SCRIPT["CASES"][name], studies)
    least = binom.ppf(0.001, studies, 0.95) / studies
    assert all(value >= least for key, value in found.items() if "bias" not in key), found


def test_the_default_search_finds_peaks_that_one_start_misses():
    found = SCRIPT["best_peaks"](12, thorough=60)
    assert found["default search"] == 1 > found["one start"]


def test_fishers_test_is_scipys():
    for table in np.random.default_rng(1).integers(1, 9, (30, 2, 2)) - np.eye(2):
        assert contingency.fisher_exact(table) == pytest.approx(fisher_exact(table).pvalue)


def test_goodness_of_fit_does_not_count_losses_as_never_seen_again():
    data = study(Layout(range(5)), 300)
    lost = np.arange(len(data.seen)) % 2 == 0
    first = data.seen.cumsum(axis=1) == 1
    killed = Histories(data.layout, np.where(lost[:, None], data.seen * first, data.seen), lost=lost)
    rest = Histories(data.layout, data.seen[~lost])
    assert goodness_of_fit(killed).table().equals(goodness_of_fit(rest).table())
