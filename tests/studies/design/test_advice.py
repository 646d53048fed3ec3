"""Stresses, further targets, and the advice as a team would read it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from haulout.studies.design.ledger import Cell
from haulout.studies.design.plan import Plan
from haulout.studies.design.resighting import Observed, Replay
from haulout.studies.design.schedule import schedule
from haulout.studies.estimators.trend import Series, estimate_trend

BUSY = {"choices.photographs": 1200, "choices.visits": 2, "choices.years": 5}


def trials(study, changes, replicates, cell=Cell(0, "plain")):  # noqa: B008
    """(target, TRIAL, replicate)"""
    each = Plan(study, changes).trials([cell])
    return np.stack([each(replicate)[0][0] for replicate in range(1, replicates + 1)], axis=-1)


def assert_unbiased(estimate, se, lower, upper, truth):
    error = estimate - truth
    assert abs(error.mean()) < 4 * error.std(ddof=1) / np.sqrt(len(error))
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(error))


def test_transients_call_for_their_estimator_and_shifting_ground_for_fieldwork(run):
    changes = BUSY | {
        "target.precision": 0.06,
        "choices.estimators": ["plain", "transients"],
        "replicates": 14,
    }
    safe = run(changes | {"stresses": ["transients"]})
    assert safe.target_met and safe.recommended["estimator"] == "transients"
    assert safe.leaders.set_index("estimator").broken_by.to_dict() == {
        "plain": "transients",
        "transients": "",
    }
    assert "breaks under transients" in safe.safety and not safe.next_step

    worse = run(changes | {"stresses": ["transients", "shifting-ground"], "choices.estimators": "transients"})
    assert not worse.target_met and worse.stresses.target_met.tolist() == [True, False]
    assert "the area photographed changes" in worse.finding and "map the ground" in worse.next_step
    assert worse.stresses.bias[1] < -4 * worse.stresses.bias_se[1]
    assert max(len(each.finding.split()) for each in (safe, worse)) <= 60


@pytest.mark.parametrize("key, value", [("photo_id.transients", 0.3), ("survival.female", 0.95)])
def test_a_stress_gives_just_what_the_changed_scenario_would(study, key, value):
    earlier = {"photo_id.effort": [{"years": [2000, 2001], "photographs": 200}]}
    stress = {"stresses": [{"name": "mine", "set": {key.removeprefix("photo_id."): value}}]}
    stressed = trials(study, earlier | stress, 1, Cell(0, "plain", 1))
    assert np.array_equal(stressed, trials(study, earlier | {key: value}, 1))
    assert not np.array_equal(stressed, trials(study, earlier, 1))


@pytest.mark.parametrize("earlier, year", [([], 2002), ([2000, 2001], 2002), ([2000], 2001)])
def test_the_ground_shifts_once_as_the_new_seasons_start_or_else_half_way(study, earlier, year):
    effort = {"photo_id.effort": [{"years": [each], "photographs": 200} for each in earlier]}
    stressed = trials(study, effort | {"stresses": "shifting ground"}, 1, Cell(0, "plain", 1))
    ground = {"photo_id.ground": {"covered": 0.6, "shift": 0.25, "shift_years": [year]}}
    assert np.array_equal(stressed, trials(study, effort | ground, 1))


@pytest.mark.parametrize("fault", [{"transients": 0.35}, {"miss_rate": 0.7}])
def test_a_fault_that_the_scenario_has_is_not_counted_twice(study, fault):
    """Both explanations of a low resighting rate give about the scenario's own."""
    changes = {f"photo_id.{key}": value for key, value in fault.items()}
    changes |= {"photo_id.effort": [{"years": [2000, 2001, 2002], "photographs": 120}]}
    plan = Plan(study, changes | {"stresses": ["transients", "missed matches"]})
    replay = Replay(Observed("", plan.earlier, 1, 1), plan.study, plan.scenario)
    own, *stressed = (
        replay.compare(
            replay.catalogues(lambda given, s=stress: given.model_copy(update=s.sampling))
        ).simulated
        for stress in plan.stresses
    )
    assert stressed == pytest.approx([own] * 2, rel=0.15)  # counted twice, it would be 0.5 to 0.8 of it
    assert plan.stresses[1].sampling["transients"] > 0.3 and plan.stresses[2].sampling["miss_rate"] > 0.6


def test_a_stress_can_be_ruled_out(study):
    names = [s.name for s in Plan(study, {"stresses": "standard", "ruled_out": "Shifting-ground"}).stresses]
    assert len(names) == 6 and "shifting ground" not in names


@pytest.mark.parametrize("method, transients", [("plain", 0), ("transients", 0.25)])
def test_breeding_females_and_their_trend_are_recovered_together(study, method, transients):
    targets = [{"quantity": "breeding-females"}, {"quantity": "trend"}]
    changes = BUSY | {"targets": targets, "photo_id.transients": transients, "colonies.*.pup_capacity": 400}
    changes |= {"photo_id.preference.bad": 0, "choices.estimators": method}
    _, females, trend = trials(study, changes, 24, Cell(0, method))
    assert trend[-1].mean() > 0.02
    assert_unbiased(*females)
    assert_unbiased(*trend)


def test_a_trend_from_counts_has_the_error_of_a_regression():
    years, random = np.arange(6), np.random.default_rng(1)
    every = (
        Series(years, 500 * np.exp(random.normal(-0.03 * years, 0.1)), 0.01 * np.eye(6)) for _ in range(400)
    )
    found = np.array([estimate_trend([series], None) for series in every])
    expected = 0.1 / np.sqrt(17.5)
    assert np.log1p(found[:, 0]).std() == pytest.approx(expected, rel=4 / np.sqrt(800))
    assert (found[:, 1] / (1 + found[:, 0])).min() == pytest.approx(expected)
    assert_unbiased(*found.T, np.expm1(-0.03))


def test_cheap_pup_counts_beat_photographs_for_a_trend(run):
    changes = {"target": {"quantity": "trend", "change": -0.1}, "costs.pup_count": 20, "choices.years": 6}
    result = run(changes | {"choices.pup_counts": [0, "all"], "replicates": 10})
    assert result.protocols.cost.tolist() == [6 * 3 * 20, 6 * 650, 6 * 710]
    assert result.target_met and result.recommended["photographs"] == 0
    assert "a fall of 10% a year" in result.finding and set(result.schedule.task) == {"count pups"}


def test_the_survival_of_males_comes_from_haul_outs(study):
    marks = {"good": 1, "medium": 0, "bad": 0}
    changes = {f"markings.{stage}": marks for stage in ("young", "grown", "mature_male")}
    changes |= {"target.sex": "male", "survival.male": 0.8, "summer_photo_id.areas": [{"name": "N"}]}
    (males,) = trials(study, changes | BUSY, 20)
    assert males[-1].mean() == pytest.approx(0.8, abs=0.01)
    assert_unbiased(*males)


def test_a_scenario_with_only_haul_outs_is_not_sent_to_the_colonies(study):
    plan = Plan(study, {"set.without": ["photo_id"]})
    assert plan.study.at == "haul-outs"
    assert set(schedule(plan, plan.protocols[0]).when) == {"trip 1 of 1"}


def test_checking_more_candidates_costs_more_and_errs_less(study):
    changes = BUSY | {"choices.candidates": [1, 50], "costs.candidate": 0.005, "target.quantity": "movement"}
    changes |= {"budget": 20_000}
    unchecked, checked = Plan(study, changes).protocols
    assert checked.cost - unchecked.cost == 5 * 1200 * 50 * 0.005
    errors = [np.subtract(*trials(study, changes, 2, Cell(at, "plain"))[0, [0, -1]]) for at in (0, 1)]
    assert errors[0].min() > np.abs(errors[1]).max()  # a false accept looks like a move


def test_dates_are_given_only_for_a_colony_that_has_its_own(cli, study):
    changes = ["choices.visits=2", "photo_id.season.colonies=[{name = 'B', birth_mean = 40}]"]
    found = cli("design", study, *(word for change in changes for word in ("--set", change)), "--json").json
    visits = pd.read_csv(found["schedule_file"])
    when = visits.groupby("place").when.unique().map(list).to_dict()
    assert when["A"] == when["C"] == ["5 days before the peak", "5 days after the peak"]
    assert all("October" in day for day in when["B"])
    assert visits.groupby("season").photographs.sum().tolist() == [300] * 4
    for page in ("schedule.html", "report.html"):
        text = Path(found["folder"], page).read_text()
        assert "5 days before the peak" in text and "November" not in text


def test_photographs_from_before_the_scenario_are_not_dropped_in_silence(study):
    plan = Plan(study, {"photo_id.effort": [{"years": [1998, 1999, 2000], "photographs": 99}]})
    assert "1998, 1999 do not count" in plan.warnings[0]


def test_a_dry_run_sizes_the_study_and_writes_nothing(cli, study):
    found = cli("design", study, "--dry-run", "--set", "stresses=standard", "--json").json
    assert (found["protocols"], len(found["stresses"])) == (1, 6) and found["seconds"] > 0
    assert not Path("outputs").exists()


@pytest.mark.parametrize("transients, disagrees", [(0, True), (0.27, False)])
def test_the_north_sea_is_set_beside_the_published_resighting_rate(transients, disagrees):
    faults = {"transients": transients, "miss_rate": 0.1, "miss_rate_sd": 0, "catchability_sd": 0}
    found = Plan("north-sea-survival", {f"photo_id.{key}": v for key, v in faults.items()}).resighting()
    assert found.observed == pytest.approx(0.11, abs=0.001) and found.disagrees == disagrees
