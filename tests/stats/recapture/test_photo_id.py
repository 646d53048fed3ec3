import itertools

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, roots_jacobi

from sealstats.errors import InputError
from sealstats.recapture import (
    Layout,
    Model,
    TwoSided,
    histories_from_sightings,
    joining,
    mark_survival,
    selection_factor,
    stratified_abundance,
    synthetic,
)
from sealstats.recapture.joint import Joint
from sealstats.recapture.joint_kernels import season_chances
from sealstats.recapture.likelihood import m_array_log_likelihood

LAYOUT = Layout(range(5), "AB")
MOVES = 0.1 + 0.8 * np.eye(2)


def catalogue(seals, links, miss_rate, layout=LAYOUT):
    random = np.random.default_rng(1)
    entering = np.array([seals] + [seals // 10] * 4)[:, None]
    return synthetic.photograph(
        layout, synthetic.lives(layout, entering, 0.9, MOVES, random), 0.3, links, miss_rate, random
    )


def one_side(seen, side):
    return histories_from_sightings(
        LAYOUT, *(seen[key][seen["side"] == side] for key in ("animal", "occasion", "site"))
    )


def test_the_thesis_seal_goes_to_fast_castle():
    # Isle of May on 26 October, near its peak, and Fast Castle on 3 November; days from 1 October.
    layout, peak = Layout([2000, 2001], ["Isle of May", "Fast Castle"]), [27, 45]
    assert histories_from_sightings(
        layout, [1, 1], [1, 1], [0, 1], day=[25, 33], peak=peak
    ).seen.tolist() == [[0, 2]]
    # Had she gone to Fast Castle after its season, she would have had time to nurse a pup at the Isle of May.
    assert histories_from_sightings(
        layout, [1, 1], [1, 1], [0, 1], day=[25, 95], peak=peak
    ).seen.tolist() == [[0, 1]]


def test_without_dates_no_colony_is_favoured():
    histories = histories_from_sightings(LAYOUT, np.repeat(range(10), 2), np.zeros(20), np.tile([0, 1], 10))
    assert np.bincount(histories.seen[:, 0]).tolist() == [0, 5, 5]


@pytest.mark.parametrize("miss", [0.05, 0.3, 0.7])
def test_the_chance_of_joining_is_that_over_every_graph(miss):
    pieces = np.array([(0, 1), (1, 0), (1, 0), (1, 1), (2, 1)])
    pairs = [(a, b) for a, b in itertools.combinations(range(5), 2) if pieces[a] @ pieces[b]]
    fails = np.array([miss ** (pieces[a] @ pieces[b]) for a, b in pairs])
    expected = 0
    for matched in itertools.product([False, True], repeat=len(pairs)):
        graph = np.zeros((5, 5))
        graph[tuple(np.transpose(pairs))] = matched
        expected += (connected_components(graph, directed=False)[0] == 1) * np.where(
            matched, 1 - fails, fails
        ).prod()
    series = joining.series((((0, 1), 1), ((1, 0), 2), ((1, 1), 1), ((2, 1), 1)))
    assert np.exp(series @ joining.basis(miss)[0]) == pytest.approx(expected, rel=1e-4)


def test_with_no_links_or_misses_the_likelihood_is_the_two_sides_added():
    seen = catalogue(300, 0, 0)
    data = Model(LAYOUT).fit(TwoSided(LAYOUT, **seen, miss_rate=0), starts=1).data
    survival = np.array([0.7, 0.9])[:, None, None]
    apart = sum(
        m_array_log_likelihood(one_side(seen, side).m_array(), survival, 0.4, MOVES) for side in (0, 1)
    )
    assert data.log_likelihood(survival, 0.4, MOVES, 0) == pytest.approx(apart, rel=2e-3)


@pytest.mark.parametrize(
    ("rates", "misses"),
    [
        ({"survival": "~site", "recapture": "~time", "movement": "~origin"}, {}),
        ({"survival": "~transient", "recapture": "~trap + mixture", "absence": "~1"}, {"miss_sd": None}),
    ],
)
def test_two_sided_gradients_are_exact(rates, misses):
    layout = LAYOUT.changed(sampled=[[1, 1], [1, 0], [0, 0], [1, 1], [1, 1]])
    joint = Joint(Model(layout, **rates), TwoSided(layout, **catalogue(100, 0.3, 0.3, layout), **misses))
    point = 0.5 * np.random.default_rng(1).standard_normal(len(joint.start))
    joint = joint.reweighted(point)[0]
    numeric = approx_fprime(point, lambda near: joint.objective(near)[0], 1e-6)
    assert joint.objective(point)[1] == pytest.approx(numeric, rel=1e-3, abs=1e-3)


def test_the_joint_estimator_removes_the_bias_of_missed_matches():
    seen, model = catalogue(30_000, 0.18, 0.3), Model(LAYOUT)

    def errors(fit):
        truth = {"survival": 0.9, "recapture": 0.3} | dict.fromkeys(fit.extras[1:], 0.3)
        return [
            float(np.max((fit.rate(name).estimate - value) / fit.rate(name).se))
            for name, value in truth.items()
        ]

    assert max(errors(model.fit(one_side(seen, 0)))) < -8
    for miss_rate in (0.3, None):
        fit = model.fit(TwoSided(LAYOUT, **seen, miss_rate=miss_rate), starts=1)
        assert fit.converged and np.abs(errors(fit)).max() < 3.5
        assert fit.rate("survival").se.max() < 0.003


def summers(random, seals=3000, survival=0.9):
    """Seals with lasting preferences for two areas, of which one is photographed four times as hard."""
    preference, identity, rows = random.beta(0.4, 0.6, seals), np.arange(seals), []
    for year in range(4):
        for trip in (1, 2):
            area = (random.random(seals) < preference).astype(int)
            for side in (0, 1):
                taken = random.random(seals) < np.array([0.03, 0.12])[area]
                rows += [np.column_stack(np.broadcast_arrays(identity[taken], year, trip, area[taken], side))]
        identity = np.where(random.random(seals) < survival, identity, identity + seals)
    return np.vstack(rows).T


def test_stratifying_removes_the_bias_of_uneven_effort():
    random = np.random.default_rng(1)
    surveys = [summers(random) for _ in range(60)]
    found = [stratified_abundance(*survey, survival=0.9, draws=300) for survey in surveys]
    totals = np.array([each.total for each in found])
    assert abs(totals.mean() - 3000) < 3.5 * totals.std() / np.sqrt(60) < 150
    assert np.mean([each.local[1] for each in found]) == pytest.approx(1200, rel=0.05)
    assert sum(each.lower < 3000 < each.upper for each in found) >= 51  # fewer has a chance below 0.001
    pooled = [
        stratified_abundance(a, y, t, 0, s, survival=0.9, draws=10).total for a, y, t, _, s in surveys[:10]
    ]
    assert np.mean(pooled) < 2700


def test_one_area_and_two_trips_is_the_petersen_estimate():
    animal, trip = np.r_[0:100, 80:140], np.repeat([1, 2], [100, 60])
    assert stratified_abundance(animal, 2000, trip, 0, selection=2).total == pytest.approx(2 * 100 * 60 / 20)
    with pytest.raises(InputError, match="too few recaptures"):
        stratified_abundance(np.arange(160), 2000, trip, 0)


def test_a_link_makes_a_release_of_the_other_side_only_from_then_on():
    # Seal 0 is linked on trip 1, seen from the left on trip 2, and from the right on trip 3.
    trip, side = [1, 1, 2, 3], [0, 1, 0, 1]
    assert stratified_abundance(
        [0] * 4, 2000, trip, 0, side, linked=[1, 1, 0, 0], draws=50
    ).total == pytest.approx(1)
    # Seal 1, linked only on trip 2, was no right-side release on trip 1: releases times samples is 1 + 1.
    found = stratified_abundance(
        [1, 1, 1, 2], 2000, [1, 2, 2, 2], 0, [0, 0, 1, 0], linked=[0, 1, 1, 0], draws=50
    )
    assert found.total == pytest.approx(2)


def test_mark_survival_is_recovered_across_a_gap():
    random, layout = np.random.default_rng(1), Layout([0, 1, 3, 4, 5])
    seen = synthetic.observe(layout, synthetic.lives(layout, 40_000, 0.85, 1, random), 0.4, random).seen
    animal, occasion = np.nonzero(seen)
    assert mark_survival(animal, layout.times[occasion]) == pytest.approx(0.85, abs=0.01)


def test_the_selection_factor():
    assert selection_factor([0.4, 0.2, 0.4], [40, 20, 40], [4, 2, 4]) == pytest.approx(1)
    assert selection_factor([0.4, 0.2, 0.4], [1, 0, 0], [1, 0, 0]) == pytest.approx(2.5)


def test_a_two_sided_record_has_the_chance_summed_over_hidden_states():
    """With transients, trap dependence, a mixture, absence, two sites and two kinds of miss rate at once."""
    layout = Layout(range(5), "AB")
    seen = catalogue(12, 0.3, 0.3, layout) | {"photographs": 1}
    data = TwoSided(layout, **seen, miss_rate=0.3, miss_sd=0.2)
    model = Model(layout, "~transient", "~trap + mixture", absence="~1")
    joint = Joint(model, data)
    point = 0.6 * np.random.default_rng(2).standard_normal(len(joint.start))
    beta = dict(zip(model.names, model.rotation @ point[:-1], strict=True))
    moves, skips, returns, share = (
        expit(beta[rate, "Intercept"]) for rate in ("movement", "absence", "returning", "mixture_share")
    )
    # Two points with the first three moments of the beta distribution: the nodes of Gauss-Jacobi quadrature.
    size = 0.3 * 0.7 / 0.2**2 - 1
    nodes, weights = roots_jacobi(2, 0.7 * size - 1, 0.3 * size - 1)

    def chance(row, kind, miss):
        first, (left, right) = data.first[row], miss ** data.totals[row]

        def season(t, site, away, trap):
            p = expit(
                beta["recapture", "Intercept"]
                + trap * beta["recapture", "trap"]
                + kind * beta["recapture", "mixture[T.2]"]
            )
            p = p if t else 0.2
            taken = season_chances(np.full((1, 5, 2), p), data.link_share, 1.0)[0, t, site, :, 0]
            shown = data.kinds[row, t]
            if away:
                return (shown == 0) * onwards(t, site, away, 0)
            if shown and site != data.places[row, t]:
                return 0
            unmatched = taken[1] * left + taken[2] * right + (taken[3] + taken[4]) * left * right
            photographed = (unmatched, taken[1] + taken[3] * right, taken[2] + taken[3] * left, *taken[3:])[
                shown
            ]
            total = photographed * onwards(t, site, 0, 1) + (shown == 0) * taken[0] * onwards(t, site, 0, 0)
            return total / p if t == first else total

        def onwards(t, site, away, trap):
            if t == 4:
                return 1
            survives = expit(beta["survival", "Intercept"] + (t == first) * beta["survival", "transient"])
            total, absent = (
                (1 - survives) * (not data.kinds[row, t + 1 :].any()),
                1 - returns if away else skips,
            )
            for to, gone in itertools.product((0, 1), (0, 1)):
                step = (moves if to != site else 1 - moves) * (absent if gone else 1 - absent)
                total += survives * step * season(t + 1, to, gone, trap)
            return total

        joined = np.exp(data.series[data.pattern[row]] @ joining.basis(miss)[0])
        return (1 - share if kind else share) * joined * season(first, data.places[row, first], 0, 0)

    kinds = list(itertools.product((0, 1), zip((nodes + 1) / 2, weights / weights.sum(), strict=True)))
    rows = np.arange(len(data.counts))[::5]
    expected = [sum(weight * chance(row, kind, miss) for kind, (miss, weight) in kinds) for row in rows]
    linked = data.link_share[data.first, joint.site]
    given = np.where(data.kinds[np.arange(len(linked)), data.first] == 4, linked, 1 - linked)
    found = np.exp(joint.record_logs(joint.evaluate(*joint.split(point))[1])) * given
    assert found[rows] == pytest.approx(expected, rel=1e-9)
