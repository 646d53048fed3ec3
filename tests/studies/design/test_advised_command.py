"""The analysis that a design advises is the one that it simulated."""

import shlex

import pytest

from haulout.studies.design.advice import analysis_step
from haulout.studies.design.ledger import Cell
from haulout.studies.design.plan import Plan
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
