"""The analysis that a design advises is the one that it simulated."""

import shlex

import pandas as pd
import pytest

from haulout.studies.design.advice import analysis_step
from haulout.studies.design.ledger import Cell
from haulout.studies.design.plan import Plan
from haulout.studies.design.trials import Population
from haulout.studies.run.simulate import simulate


@pytest.mark.parametrize(
    "quantity, sides, method",
    [
        ("survival", "left", "transients"),
        ("survival", "both", "plain"),
        ("breeding-females", "left", "plain"),
    ],
)
def test_the_advised_command_fits_the_model_that_was_simulated(cli, study, quantity, sides, method):
    changes = {"target.quantity": quantity, "choices.sides": sides, "choices.estimators": method}
    plan = Plan(study, changes | {"choices.photographs": 900})
    settings = {f"photo_id.{key}": value for key, value in plan.protocols[0].settings(False).items()}
    simulate(plan.scenario.changed(settings)).table("observed/sightings").to_csv("seen.csv", index=False)
    command = analysis_step(plan, Cell(0, method)).split("`")[1].replace("CATALOGUE", "seen.csv")
    found = cli(*shlex.split(command)[1:], "--no-report", "--json").json
    rows = found["abundance"][-1:] if quantity == "breeding-females" else found["estimates"]
    expected = plan.trials([Cell(0, method)])(1)[0][0, 0, [0, 2, 3]]
    assert any(
        [row[key] for key in ("estimate", "lower", "upper")] == pytest.approx(expected, rel=0.003)
        for row in rows
    )


def test_the_advised_command_gives_the_trend_that_was_promised_with_pup_counts(cli, study):
    changes = {"target": {"quantity": "trend"}, "costs.pup_count": 1, "choices.pup_counts": "all"}
    plan = Plan(study, changes | {"choices.photographs": 900, "choices.estimators": "plain"})
    at, protocol = next((at, each) for at, each in enumerate(plan.protocols) if each.places)
    settings = {f"photo_id.{key}": value for key, value in protocol.settings(False).items()}
    simulate(plan.scenario.changed(settings)).table("observed/sightings").to_csv("seen.csv", index=False)
    population = Population(plan.study, plan.scenario.for_replicate(1), 1, {*protocol.years})
    counts = {year: population.pups_counted(year) for year in protocol.counts}
    pd.DataFrame(counts, plan.scenario.colony_names).T.round().rename_axis("year").to_csv("pups.csv")
    step = analysis_step(plan, Cell(at, "plain"))
    command = step.split("`")[1].replace("CATALOGUE", "seen.csv").replace("COUNTS", "pups.csv")
    found = cli(*shlex.split(command)[1:], "--no-report", "--json").json["abundance_trend"]
    expected = plan.trials([Cell(at, "plain")])(1)[0][0, 0, :4]
    assert [found[key] for key in ("estimate", "se", "lower", "upper")] == pytest.approx(expected, abs=5e-4)
    assert found["counts"] == len(protocol.counts)


def test_an_assumed_unmarked_share_is_said_to_be(study):
    changes = {"target.quantity": "breeding-females", "photo_id.preference.bad": 0}
    step = analysis_step(Plan(study, changes), Cell(0, "plain"))
    assert "--unmarked 0.16`" in step and "16% of females with no usable marks is assumed" in step
