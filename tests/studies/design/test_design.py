"""`haulout design` on a small simulated population."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from haulout.engine import model as engine
from haulout.scenario.loading import load_scenario
from haulout.studies.design import study as running
from haulout.studies.design.ledger import Cell
from haulout.studies.design.plan import Plan
from haulout.studies.design.settings import Choices, Costs
from haulout.studies.design.stresses import UNSTRESSED
from haulout.studies.design.trials import Population, Trials
from haulout.studies.estimators.recorded import estimate_and_truth
from haulout.studies.estimators.settings import Target
from haulout.studies.estimators.trial import estimator
from haulout.studies.run.simulate import simulate
from sealstats.errors import InputError


def test_the_search_finds_the_optimum_of_a_problem_that_can_be_enumerated(run):
    changes = {
        "target": {"quantity": "survival", "precision": 0.06},
        "choices": {
            "years": [3, 6],
            "photographs": [60, 400],
            "colonies": ["all", ["A"]],
            "strictness": [0, 0.8],
            "estimators": "plain",
        },
        "replicates": 40,
    }
    every = run(changes | {"finalists": 16})
    raced = run(changes | {"finalists": 3})
    scores = every.protocols
    assert len(scores) == 16 and (scores.replicates == 40).all()
    best = scores[scores.meets_target].cost.idxmin()
    assert raced.recommended["protocol"] == scores.protocol[best] and raced.target_met
    assert raced.protocols.replicates.sum() < 0.7 * scores.replicates.sum()


DISTANCE = {"movement.rule": "logistic", "movement.intercept": -4, "movement.distance_effect": 20}


@pytest.mark.parametrize(
    "changes, truth",
    [
        ({}, 0.9),
        ({"target.quantity": "movement", "choices.gaps": 1}, 0.08),
        ({"target.quantity": "movement", "target.route": ["B", "C"]}, 0.04),
        ({"target.quantity": "effect"} | DISTANCE, 20),
    ],
)
def test_estimators_recover_the_truth_when_their_assumptions_hold(run, changes, truth):
    result = run(changes | {"choices.photographs": 900}, replicates=25)
    trials = result.estimates
    error = trials.estimate - trials.truth
    assert trials.truth.mean() == pytest.approx(truth, rel=0.1) and len(trials) == 50
    assert abs(error.mean()) < 4 * error.sem()
    assert trials.truth.between(trials.lower, trials.upper).mean() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 50)


def test_a_side_that_only_repeats_the_other_adds_no_precision(study):
    """The histories are all there twice, which would otherwise shrink the error by the root of 2."""
    plan = Plan(study, {"photo_id.field_links": 1, "choices.photographs": 900})
    population = Population(plan.study, plan.scenario, 1, set(plan.protocols[0].years))
    both = population.evidence(plan.protocols[0], UNSTRESSED, [])
    left = replace(both, sides="left", fits={})
    for quantity in ("survival", "breeding-females"):
        estimate = estimator(plan.scenario, Target(quantity=quantity), plan.study.analysis, "plain", False)
        assert estimate(both) == pytest.approx(estimate(left), rel=0.005)


def test_abundance_is_recovered_despite_preferences_for_areas_and_marks(run):
    changes = {"target.quantity": "abundance", "analysis": {}, "choices.years": 1, "choices.visits": 3}
    changes |= {"choices.photographs": 1500, "summer_photo_id.scored": 10_000}
    trials = run(changes, replicates=40).estimates
    error = trials.estimate / trials.truth - 1
    assert abs(error.mean()) < 4 * error.sem() < 0.06 and error.notna().all()


def test_power_is_high_for_a_strong_effect_and_at_the_test_size_for_none(run):
    changes = {"target.quantity": "effect", "choices.photographs": 900, "replicates": 30}
    assert run(changes | DISTANCE).recommended["power"] == 1
    none = run(changes)
    assert none.recommended["power"] < 0.05 + 4 * np.sqrt(0.05 * 0.95 / 30)
    assert not none.target_met and "false alarms" in none.finding.split(".")[0]


@pytest.mark.parametrize("quantity", ["survival", "abundance"])
def test_a_design_samples_just_as_a_run_of_its_protocol_would(study, quantity):
    plan = Plan(
        study, {"target.quantity": quantity, "analysis": {}, "choices.visits": [2], "choices.gaps": 1}
    )
    section = "summer_photo_id" if plan.study.summer else "photo_id"
    settings = {f"{section}.{k}": v for k, v in plan.protocols[0].settings(plan.study.summer).items()}
    recorded = estimate_and_truth(simulate(plan.scenario.changed(settings), range(3, 4)), quantity)
    trials, _ = plan.trials([Cell(0, "plain")])(3)
    assert recorded == pytest.approx(trials[0, 0, [0, -1]])


def test_existing_photographs_are_kept_at_no_cost(run):
    changes = {"photo_id.effort": [{"years": [2000, 2001], "photographs": 600}], "choices.first_year": 2003}
    kept, fresh = (run(changes | {"keep_existing": keep}) for keep in (True, False))
    assert kept.recommended["cost"] == fresh.recommended["cost"] == 4 * (50 + 3 * 100 + 300)
    assert "photographs of 2000, 2001" in str(kept.instructions)
    assert "photographs of 2000" not in str(fresh.instructions)
    assert kept.estimates.se.max() < fresh.estimates.se.min()


def test_a_plain_list_of_calendar_years_is_one_choice(study):
    (protocol,) = Plan(study, {"choices.years": [2001, 2002, 2005]}).protocols
    assert protocol.years == (2001, 2002, 2005)


def test_the_joint_estimator_can_be_chosen(run):
    changes = {"photo_id.miss_rate": 0.4, "choices.photographs": 900, "replicates": 3}
    plain = run(changes).estimates
    joint = run(changes | {"choices.estimators": "joint", "analysis.miss_rate": 0.4}).estimates
    assert (joint.estimate - joint.truth).abs().mean() < (plain.truth - plain.estimate).mean()


def test_a_protocol_whose_intervals_fail_does_not_meet_its_target(run):
    changes = {"photo_id.miss_rate": 0.6, "choices.colonies": ["A", "B"], "choices.photographs": 900}
    changes |= {"target.null": 0.99, "target.power": 0.8, "replicates": 8}
    result = run(changes)
    assert result.recommended["power"] == 1 and result.recommended["coverage"] < 0.5
    assert not result.target_met and not result.protocols.meets_target.any()
    assert result.finding.startswith("No protocol") and result.warnings[0].startswith("Do not trust")
    assert "flatters the power" in result.warnings[1] and "leaves out C" in result.warnings[2]
    assert run({}).finding.startswith("The best protocol")


def test_protocols_share_their_populations(run, monkeypatch):
    made, start = [], engine.SealModel.__init__

    def counted(model, scenario, replicate, **options):
        made.append(replicate)
        start(model, scenario, replicate, **options)

    monkeypatch.setattr(engine.SealModel, "__init__", counted)
    monkeypatch.setattr(Trials, "warm_up", lambda trials: None)
    run({"choices.photographs": [100, 200, 300, 400], "finalists": 3}, replicates=12)
    assert made[:24] == list(range(1, 25)) and set(made[24:]) <= set(range(13, 25))


def test_workers_and_resuming_change_nothing(run, tmp_path, monkeypatch):
    changes = {"choices.photographs": [100, 300]}
    whole = run(changes, workers=2)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "summarise", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        run(changes, out=tmp_path, report=False)
    monkeypatch.setattr(Trials, "__call__", None)  # all the work must come from the journal
    monkeypatch.setattr(Trials, "warm_up", lambda trials: None)
    assert run(changes, out=tmp_path, report=False, resume=True).estimates.equals(whole.estimates)


def test_failed_fits_are_counted_and_explained(cli, study):
    outcome = cli("design", study, "--set", "choices.photographs=3", "--set", "choices.years=2", "--json")
    found = outcome.json
    assert found["protocols"][0]["failed"] == 1 and found["protocols"][0]["coverage"] == 0
    assert found["failures"] == [{"protocol": 1, "cause": "no seal was seen again", "fits": 8}]
    assert not found["target_met"] and "8 of 8 fits failed" in outcome.err


@pytest.mark.parametrize("quantity", ["survival", "abundance"])
def test_a_population_that_dies_out_fails_every_fit(run, quantity):
    doomed = {"colonies": [{"name": "A", "pups": 1}], "movement": {}, "breeding.fecundity": 0.01}
    doomed |= {"survival.female": 0.01, "colonies.A.pups": 0, "choices.first_year": 2005}
    doomed["colonies.A.founders"] = [{"sex": "female", "age": 5, "count": 5}]
    result = run(doomed | {"target.quantity": quantity, "analysis": {}})
    assert result.recommended["failed"] == 1 and not result.target_met


def test_uncertain_photography_is_drawn_for_each_population(study):
    def trial(miss_rate):
        plan = Plan(study, {"photo_id.miss_rate": miss_rate})
        return plan.trials([Cell(0, "plain")])(2)[0][0, 0, 0], plan.scenario.draws(2)

    estimate, drawn = trial({"distribution": "uniform", "min": 0, "max": 0.8})
    assert estimate == trial(drawn["photo_id.miss_rate"])[0] != trial(0.4)[0]


def test_the_command_reports_and_says_when_no_protocol_meets_the_target(cli, study):
    arguments = [
        "design",
        study,
        "--set",
        "target.precision=0.001",
        "--set",
        "choices.photographs=[99,300,9999]",
    ]
    found = cli(*arguments, "--json").json
    assert [row["cost"] for row in found["protocols"]] == [1796, 2600] and found["over_budget"] == 1
    assert {"bias", "rmse", "coverage", "power", "failed", "rmse_se"} <= found["protocols"][0].keys()
    assert not found["recommended"]["meets_target"] and found["finding"].startswith("No protocol")
    assert "No protocol" in Path(found["report"]).read_text()
    assert json.loads(Path("outputs/study/design.json").read_text())["format"] == "haulout-design"
    assert "--overwrite" in cli(*arguments).err
    assert "On fresh populations" in cli(*arguments, "--overwrite", "--no-report").out


@pytest.mark.parametrize(
    "change, words",
    [
        ("budget=100", "below the cheapest protocol, which costs 2,600"),
        ("choices.visits=[['1 March']]", "outside the season at A, which runs from"),
        ("choices.visits=12", "outside the season"),
        ("choices.colonies=['A', 'Z']", "unknown colony 'Z'"),
        ("costs.visit={A = 1}", "no entry for B"),
        ("choices.years=1", "two seasons"),
        ("years=5", "set choices.years"),
        ("choices.first_year=1990", "too early"),
        ("choices.most_a_visit=1", "no protocol is possible"),
        ("analysis.recapture=~efort", "Did you mean 'effort'"),
        ("analysis.survival=0.9", "cannot be fixed"),
        ("target.precision=2", "as a proportion"),
        ("target.power=0.8", "target.null"),
        ("scenario=nowhere", "nowhere"),
        ("stresses=transeints", "Did you mean 'transients'"),
        ("stresses=[{name = 'fog', set = {mis_rate = 0.5}}]", "Did you mean 'miss_rate'"),
        ("stresses=[{name = 'less', set = {effort = []}}]", "decided by the study"),
        ("choices.pup_counts=2", 'quantity = "trend"'),
        ("choices.candidates=[1, 10]", "costs.candidate"),
        ("targets=[{quantity = 'abundance'}, {quantity = 'movement'}]", "a study of its own"),
        ("ruled_out=fog", "unknown stress 'fog'"),
        ("counts=pups.csv", "the scenario gives the population"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(cli, study, change, words):
    outcome = cli("design", study, "--set", change)
    assert outcome.status == 2 and words in outcome.err and not Path("outputs").exists()


@pytest.mark.parametrize("name", ["north-sea-survival", "baltic-abundance"])
def test_the_bundled_designs_give_estimates(name):
    plan = Plan(name)
    trials, causes = plan.trials([Cell(len(plan.protocols) - 1, plan.study.estimators[-1])])(1)
    estimate, se, _, _, truth = trials[0, 0]
    assert len(plan.protocols) > 20 and causes == [[]] and abs(estimate - truth) < 10 * se


def test_a_change_of_protocol_leaves_the_population_alone(study):
    scenario = load_scenario(study.with_name("islands.toml"), {"years": 5})
    effort = [{"years": [2001, 2003], "photographs": 99}]
    sampled = scenario.changed({"photo_id.effort": effort, "summer_photo_id.effort": effort})
    assert np.array_equal(*(simulate(each).array("truth/census") for each in (scenario, sampled)))


KEYS = [f"{s.__name__.lower()}.{key}" for s in (Target, Costs, Choices) for key in s.model_fields]
ATOMS = (
    st.integers(-1, 3000) | st.floats() | st.sampled_from(["A", "N", "all", "peak", "effect", "abundance"])
)


@given(st.dictionaries(st.sampled_from(KEYS), st.recursive(ATOMS, st.lists, max_leaves=4), max_size=2))
def test_any_study_is_refused_clearly_or_is_within_its_budget(study, changes):
    try:
        plan = Plan(study, changes)
    except InputError as error:
        assert "study.toml" in str(error)
    else:
        assert all(0 <= protocol.cost <= 10_000 for protocol in plan.protocols)
