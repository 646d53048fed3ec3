"""Scores and the search, on made-up errors whose distribution is known."""

import numpy as np
import pytest
from scipy import stats

from haulout.studies.design.ledger import Cell, Ledger
from haulout.studies.design.proving import Proving
from haulout.studies.design.scoring import margin, meets, score
from haulout.studies.design.search import front, race, rounds, understudies
from haulout.studies.estimators.settings import Target

SURVIVAL = Target(quantity="survival", precision=0.02, null=0.9)


def trials(errors, se):
    estimate = 0.95 + np.asarray(errors)
    return np.column_stack(
        np.broadcast_arrays(estimate, se, estimate - 1.96 * se, estimate + 1.96 * se, 0.95)
    )


def test_scores_and_their_monte_carlo_errors_agree_with_theory():
    random = np.random.default_rng(1)
    scores = [score(trials(random.normal(0.01, 0.02, 100), 0.02), SURVIVAL) for _ in range(300)]
    error = stats.norm(0.01, 0.02)
    expected = {
        "bias": 0.01,
        "rmse": np.hypot(0.01, 0.02),
        "margin": stats.foldnorm(0.5, scale=0.02).ppf(0.95),
        "coverage": error.cdf(0.0392) - error.cdf(-0.0392),
        "power": error.sf(0.0392 - 0.05),
        "within": error.cdf(0.02) - error.cdf(-0.02),
    }
    for name, value in expected.items():
        found, claimed = np.array([[each[name], each[f"{name}_se"]] for each in scores]).T
        assert found.mean() == pytest.approx(value, abs=4 * found.std() / np.sqrt(300)), name
        assert np.sqrt(np.mean(claimed**2)) == pytest.approx(found.std(), rel=4 / np.sqrt(2 * 300)), name


def test_failed_fits_count_against_a_protocol():
    errors = np.linspace(-0.001, 0.001, 100)
    errors[:6] = np.nan
    scores = score(trials(errors, 0.01), SURVIVAL)
    assert [scores[name] for name in ("failed", "coverage", "power", "within")] == [0.06, 0.94, 0.94, 0.94]
    assert scores["margin"] == np.inf and not meets(scores, SURVIVAL)
    assert margin(0, 1, 0.03) == pytest.approx(stats.halfnorm.ppf(0.95 / 0.97))
    assert score(trials([np.nan] * 5, 0.01), SURVIVAL)["failed"] == 1


def test_a_share_of_none_or_all_still_has_an_error():
    scores = score(trials([0.0] * 20, 0.01), SURVIVAL)
    assert (scores["power"], scores["failed"]) == (1, 0)
    assert [scores["power_se"], scores["failed_se"]] == pytest.approx([1 / 21] * 2)


def test_an_interval_on_the_wrong_side_of_the_null_detects_nothing():
    assert score(trials([-0.2] * 5, 0.01), SURVIVAL)["power"] == 0


def test_the_front_keeps_what_no_cheaper_protocol_beats():
    assert front(np.array([1, 2, 2, 3, 4, 5]), [9, 8, 5, 6, 5, 1]) == [0, 2, 5]


@pytest.mark.parametrize("protocols, replicates", [(1, 2), (12, 200), (13, 200), (5000, 200), (500, 5)])
def test_rounds_shrink_the_field_and_end_with_every_replicate(protocols, replicates):
    counts, reached = np.array(rounds(protocols, 12, replicates)).T
    assert counts[0] == protocols and reached[-1] == replicates and counts[-1] >= min(12, protocols)
    assert (np.diff(counts) < 0).all() and (np.diff(reached) > 0).all()


def search(costs, target, finalists, replicates, run, stresses=0, estimators=("plain",)):
    """`run` gives the trials of one cell."""

    def every(cells, span, label):
        return np.array([run(cell, span)[:, None] for cell in cells])

    searched, fresh = Ledger([target], every), Ledger([target], every, first=replicates + 1)
    leading = race(np.array(costs), list(estimators), finalists, replicates, searched)
    return Proving(np.array(costs), stresses, replicates, searched, fresh).choose(leading)


class Problem:
    """120 protocols whose error falls with cost. Every fourth is precise but biased."""

    def __init__(self, seed):
        self.noise = np.random.default_rng(seed).normal(size=(401, 120))
        self.costs = np.linspace(1, 30, 120)
        self.sd = 0.03 / np.sqrt(self.costs) * np.tile([1.6, 0.8, 2.2, 1.9], 30)
        self.bias = np.tile([0, 0.025, 0, 0], 30)
        self.sd[[40, 110]] = 0.005, 0.003  # the bargain, and the most precise

    def __call__(self, cell, replicates):
        at = cell.protocol
        return trials(self.bias[at] + self.sd[at] * self.noise[replicates, at], self.sd[at])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "target, optimum, met",
    [({"precision": 0.015}, 40, True), ({}, 110, True), ({"precision": 0.002}, 110, False)],
)
def test_the_search_finds_the_known_optimum(seed, target, optimum, met):
    problem = Problem(seed)
    outcome = search(problem.costs, Target(quantity="survival", **target), 6, 200, problem)
    assert (outcome.recommended.protocol, outcome.met) == (optimum, met)
    assert sum(map(len, outcome.searched.trials.values())) < 120 * 200 / 4


def even(replicates, sd, bias=0.0):
    """Errors whose every run of ten or so is close to normal."""
    return trials(bias + sd * stats.norm.ppf((np.array(replicates) * 0.618034 + 0.02) % 1), sd)


def test_a_lucky_winner_gives_way_on_fresh_populations():
    def run(cell, replicates):
        return even(replicates, [0.005 if replicates[0] <= 50 else 0.05, 0.004, 0.001][cell.protocol])

    outcome = search([1, 2, 3], SURVIVAL, 3, 50, run)
    assert (outcome.recommended.protocol, outcome.met) == (1, True)


def test_the_cheapest_that_holds_under_every_stress_is_chosen_with_its_estimator():
    def run(cell, replicates):
        sd = [0.008, 0.006, 0.004, 0.002][cell.protocol]
        if cell.estimator == "plain":  # precise, but the first stress biases it, if only within the margin
            return even(replicates, sd / 2, 0.008 * (cell.stress == 1))
        return even(replicates, sd * (2.2 if cell.stress == 2 else 1))

    outcome = search([1, 2, 3, 4], SURVIVAL, 4, 90, run, 3, ["plain", "transients"])
    assert (outcome.recommended, outcome.met) == (Cell(2, "transients"), True)
    assert outcome.trusting == Cell(0, "plain")
    cheaper = {cell[:2]: broken for cell, broken in outcome.leaders.items() if cell.protocol < 2}
    assert cheaper == {
        (at, name): [stress] for at in (0, 1) for name, stress in (("plain", 1), ("transients", 2))
    }


def test_a_sturdier_kind_of_protocol_is_stressed_though_the_race_dropped_it():
    costs, families = np.arange(1.0, 31), ["frail"] * 27 + ["sturdy"] * 3

    def run(cells, replicates, label):
        each = (
            even(replicates, 0.007, 0) if cell.protocol >= 27 else even(replicates, 0.004, 0.03 * cell.stress)
            for cell in cells
        )
        return np.array(list(each))[:, :, None]

    searched, fresh = Ledger([SURVIVAL], run), Ledger([SURVIVAL], run, first=91)
    finalists = race(costs, ["plain"], 3, 90, searched)
    others = understudies(families, costs, finalists, searched)
    outcome = Proving(costs, 1, 90, searched, fresh).choose(finalists, others)
    assert max(finalists) < 27 and (outcome.recommended.protocol, outcome.met) == (27, True)


def test_money_is_not_spent_against_a_stress_that_breaks_every_protocol():
    def run(cell, replicates):
        sd = [0.008, 0.004, 0.002][cell.protocol]
        return even(replicates, sd * (2 if cell.stress == 1 else 1), 0.05 * (cell.stress == 3))

    outcome = search([1, 2, 3], SURVIVAL, 3, 90, run, 6)
    assert (outcome.recommended.protocol, outcome.met, outcome.leaders[outcome.recommended]) == (
        1,
        False,
        [3],
    )
