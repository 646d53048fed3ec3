import json
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

import haulout
from haulout.scenario.founders import founder_counts
from haulout.scenario.leslie import leslie
from haulout.scenario.rates import Rates
from haulout.studies.limit.result import safely_rounded
from haulout.studies.limit.study import Problem

HARVEST = {
    "kind": "limit",
    "scenario": "free-growth",
    "replicates": 20,
    "set": {"years": 8, "colonies.1.pups": 400, "removals": [{"cause": "hunt", "rate": 0}]},
    "solve": {"key": "removals.hunt.rate", "range": [0, 0.2]},
    "goal": {"output": "growth", "at_least": 1},
}


def write(**changes):
    Path("study.toml").write_text(tomli_w.dumps(HARVEST | changes))
    return "study.toml"


def near(row, truth):
    """Within 3.5 standard errors, which are small enough to matter."""
    error = (row["upper"] - row["lower"]) / 4
    return error < 0.03 * truth and row["limit"] == pytest.approx(truth, abs=3.5 * error)


@pytest.mark.parametrize(
    ("found", "safe_below", "seals", "shown"),
    [
        ((10.9, 10.6, 11.3), True, True, ["10", "10", "12"]),
        ((0.478, 0.31, 0.62), True, True, ["0.47", "0.31", "0.62"]),
        ((0.9431, 0.9382, 0.9478), False, False, ["0.944", "0.938", "0.948"]),
        ((0.29, 0.29, 0.29), True, False, ["0.2900"]),
        ((0, 0, 4.2), True, True, ["0.0", "0.0", "4.2"]),
    ],
)
def test_a_limit_is_rounded_to_its_safe_side(found, safe_below, seals, shown):
    assert safely_rounded(*found, safe_below, seals) == shown


@pytest.mark.parametrize(("present", "verdict"), [(300, "over"), (5, "within")])
def test_a_limit_on_a_kill_is_in_seals_and_set_against_the_present_kill(present, verdict):
    changes = HARVEST["set"] | {"years": 3, "removals": [{"cause": "hunt", "count": present}]}
    solve = {"key": "removals.hunt.count", "range": [0, 400]}
    study = HARVEST | {"set": changes, "solve": solve, "replicates": 6, "trials": ["kills-doubled"]}
    result = haulout.limit(study, workers=1)
    assert f"at most {int(result.limit)} seals (" in result.finding
    assert f"The {present} now taken are {verdict} this limit." in result.finding
    assert "Kills doubled: twice as many seals are killed" in str(result.to_text())


def test_the_harvest_that_stops_growth_is_that_of_the_leslie_matrix_in_every_trial(cli):
    said = cli("limit", write(trials=["kills-doubled", "slower-growth"]), "--workers", 1, "--json").json
    growth = leslie(haulout.load_scenario("free-growth"))[0].growth
    assumed, doubled, slower = said["trials"]
    assert near(assumed, 1 - 1 / growth)
    assert near(doubled, (1 - 1 / growth) / 2)
    assert near(slower, 1 - 2 / (1 + growth))
    assert said["limit"] == min(row["limit"] for row in said["trials"])
    assert said["lower"] < said["limit"] < said["upper"]
    assert all(row["confirmed"] for row in said["trials"])
    # Half of 0.12, times 0.5, times the 20th percentile of a survey with a CV of 0.2.
    assert said["pbr"]["removal"] == pytest.approx(0.03 * 0.8464 * assumed["starting_seals"], rel=1e-3)
    assert len(said["finding"].split()) <= 60
    page = Path(said["report"]).read_text("utf-8")
    assert "same seals in the same environment" in page and "no good and bad years" in page
    assert json.loads(Path(said["folder"], "limit.json").read_text())["limit"] == said["limit"]


@pytest.mark.parametrize(
    ("goal", "status", "words"),
    [
        (
            {"output": "growth", "at_least": 1.5},
            "never-met",
            "No value of the share taken a year by hunt from 0 to 0.2",
        ),
        ({"output": "growth", "at_least": 0.5}, "always-met", "Every value of"),
    ],
)
def test_it_says_when_the_range_holds_no_limit(goal, status, words):
    result = haulout.limit(HARVEST | {"goal": goal}, replicates=4, workers=1)
    assert (result.status, result.limit, result.lower) == (status, None, None)
    assert words in result.finding and "search" in result.figures


def test_it_says_when_the_output_is_not_monotonic():
    changes = {"solve": {"key": "removals.1.rate", "range": [0, 0.9]}}
    study = HARVEST | changes | {"goal": {"output": {"summary": "removed", "from_year": 4}, "at_most": 100}}
    result = haulout.limit(study, replicates=10, workers=1)
    assert "not monotonic" in result.finding and "not monotonic" in result.warnings[0]


def test_the_limit_is_confirmed_on_replicates_that_the_search_never_used():
    result = haulout.limit(HARVEST, replicates=4, workers=1)
    study = {key: HARVEST[key] for key in ("scenario", "set")} | {"outputs": ["growth"]}
    runs = haulout.sweep(
        study | {"cases": [{"removals.hunt.rate": result.limit}]}, replicates=8, workers=1
    ).runs
    assert result.trials.fresh[0] == pytest.approx(runs.growth[4:].mean(), rel=1e-12)


def test_wades_trials_mislead_the_managers_and_leave_their_rule_alone():
    quotas = [world.scenario.quota for world in Problem("wade-trials").worlds]
    found = [(one.uptake, one.survey_bias, one.survey_interval, one.survey_cv) for one in quotas]
    usual = (1, 1, 4, 0.2)
    assert found == [usual, (2, 1, 4, 0.2), (1, 2, 4, 0.2), usual, (1, 1, 8, 0.2), (1, 1, 4, 0.4)]
    assert len({one.allowed(1000) for one in quotas}) == 1


def test_it_says_when_the_setting_does_nothing():
    study = HARVEST | {"solve": {"key": "mating.offset", "range": [0.1, 0.9]}}
    result = haulout.limit(study, replicates=2, workers=1)
    assert "no difference at all" in result.finding and "mate choice never acts" in str(result.to_text())


def test_slower_growth_is_of_the_scenario_as_written_whatever_is_solved_for():
    study = HARVEST | {"solve": {"key": "survival.female", "range": [0.8, 0.999]}, "trials": "standard"}
    assert "not 6.9%" in Problem(study).worlds[-1].differs
    problem = Problem(study | {"solve": {"key": "survival.pup_max", "range": [0.1, 0.9]}})
    assert len(problem.worlds) == 3 and "slower-growth changes survival.pup_max" in problem.left_out[0]


def test_an_interrupted_search_resumes_with_the_same_answer(tmp_path, monkeypatch):
    from haulout.studies.cases import measuring

    whole, runs, real = haulout.limit(HARVEST, replicates=4, workers=1), [], measuring.simulate_cases

    def counted(cases, states):
        runs.append(0 if len(runs) == 4 else sum(len(replicates) for _, replicates in cases))
        if not runs[-1]:
            raise KeyboardInterrupt
        return real(cases, states)

    monkeypatch.setattr(measuring, "simulate_cases", counted)
    options = {"replicates": 4, "workers": 1, "out": tmp_path, "report": False}
    with pytest.raises(KeyboardInterrupt):
        haulout.limit(HARVEST, **options)
    resumed = haulout.limit(HARVEST, resume=True, **options)
    pd.testing.assert_frame_equal(resumed.trials, whole.trials)
    assert sum(runs) == whole.to_json()["runs"]  # none was run twice


def test_the_usual_trials_change_the_world_as_they_say():
    wales = Path(__file__).parents[1] / "cases" / "files" / "wales.toml"
    study = HARVEST | {"scenario": str(wales), "set": {"replicates": 1}, "trials": "standard"}
    problem = Problem(study | {"solve": {"key": "removals.bycatch.count", "range": [0, 1000]}})
    assumed, doubled, fewer, slower = (Rates(world.scenario) for world in problem.worlds)
    assert [row.multiplier for row in doubled.scenario.removals] == [2, 2]
    assert founder_counts(fewer).sum() == pytest.approx(founder_counts(assumed).sum() / 2, rel=0.002)
    assert fewer.seal_capacity() == pytest.approx(assumed.seal_capacity() / 2)
    assert slower.seal_capacity() == pytest.approx(assumed.seal_capacity())
    growths = [leslie(rates.scenario)[0].growth - 1 for rates in (assumed, slower)]
    assert growths[1] == pytest.approx(growths[0] / 2)
    assert slower.scenario.drawn_keys == ["survival.female"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"solve": {"key": "removals.hunt.rate", "range": [0, 2]}}, "removals.hunt.rate = 2 cannot be run"),
        ({"solve": {"key": "removals.nets.rate", "range": [0, 1]}}, "'nets'"),
        ({"goal": {"output": "risk", "at_most": 5}}, "such as 0.05 for 5%"),
        ({"goal": {"output": "risk"}}, "either at_most or at_least"),
        ({"goal": {"output": "capacity-share", "at_least": 0.5}}, "needs a capacity"),
        ({"trials": ["rarer-surveys"]}, "needs a quota"),
        ({"trials": [{"set": {"removals.1.rate": 0.1}}]}, "which the study solves for"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_run(cli, changes, words):
    outcome = cli("limit", write(**changes))
    assert (outcome.status, words in outcome.err, Path("outputs").exists()) == (2, True, False), outcome.err


def test_the_advice_and_captions_fit_a_limit_at_zero_that_some_trial_fails():
    study = HARVEST | {"set": HARVEST["set"] | {"years": 4, "colonies.1.pups": 30}, "replicates": 6}
    trials = ["fewer-seals", {"name": "doomed", "set": {"survival.female": 0.5}}]
    # The goal is a hair below the growth of these very replicates with no harvest.
    spared = haulout.run("free-growth", overrides=study["set"], replicates=6, workers=1).viability()
    goal = {"output": "growth", "at_least": 0.999 + spared.set_index("measure").estimate["growth_rate"]}
    result = haulout.limit(study | {"goal": goal, "trials": trials}, workers=1)
    assert "interval reaches 0" in result.warnings[0] and "Widen" not in " ".join(result.warnings)
    assert "capacity" not in result.trials.differs[1] and "No colony has a capacity" in str(result.to_text())
    page = result._repr_html_()
    assert "No value passes every trial" in page and "Green values" not in page
