"""Opening, editing and saving files, and the forms and errors that go with them."""

import json
import tomllib

import pytest

import haulout
from haulout.scenario.schema import Scenario
from haulout.studies.dashboard.actions import Workbench
from haulout.studies.dashboard.editing import rewritten
from haulout.studies.dashboard.forms import form
from haulout.studies.kinds import STUDY_KINDS, study_schema

TEXT = """\
# Our colonies
years = 5  # to 2030
seed = 9007199254740993
breeding.fecundity = 0.9

[survival]
pup_max = 0.50  # a guess
female = 0.94

[[colonies]]
name = "A #1"  # counted by boat
pups = 10

[[colonies]]
name = "B"  # lost in 2020
pups = 20

# Bycatch, from the observers
[[removals]]
count = 2
"""


@pytest.fixture
def ask(folder):
    workbench = Workbench(folder)
    return lambda action, **given: json.loads(json.dumps(workbench.answer(action, given)))


def save(ask, project):
    return ask(
        "save", project=project, data=[], write=True, replace=[one["file"] for one in project.values()]
    )


def test_only_what_was_changed_is_changed_in_a_file(ask, folder):
    (folder / "ours.toml").write_text(TEXT)
    project = ask("open", file="ours.toml")
    project["run"]["content"]["years"] = 6
    project["run"]["content"]["colonies"][1]["pups"] = 25
    assert save(ask, project)["commands"] == ["haulout run ours.toml"]
    assert (folder / "ours.toml").read_text() == TEXT.replace("years = 5", "years = 6").replace(
        "= 20", "= 25"
    )


def test_no_comment_is_lost_when_rows_and_tables_come_and_go():
    content = tomllib.loads(TEXT)
    content["colonies"] = [{"name": '"New"\\'}, content["colonies"][0]]
    content["survival"]["female"] = {"distribution": "beta", "mean": 0.94, "sd": 0.01}
    content |= {"replicates": 3, "photo_id": {"effort": [{"years": [1, 2], "photographs": 5}]}}
    text = rewritten(TEXT, content)
    assert tomllib.loads(text) == content
    assert 'name = "A #1"  # counted by boat' in text
    assert all(comment in text for comment in ("# lost in 2020", "# Bycatch, from", "# a guess"))


@pytest.mark.parametrize("name", [entry.name for entry in haulout.scenarios() if entry.kind == "run"])
def test_every_bundled_scenario_saves_elsewhere_as_itself_with_one_change(ask, folder, name):
    project = ask("open", bundled=name)
    project["run"]["content"]["breeding"]["male_maturity"] = 11
    project["run"]["file"] = f"below/{name}.toml"
    (text,) = save(ask, project)["texts"].values()
    assert "scenarios/" not in text
    wanted = haulout.load_scenario(name, {"breeding.male_maturity": 11})
    assert haulout.load_scenario(folder / "below" / f"{name}.toml").to_toml() == wanted.to_toml()


def test_a_file_goes_on_extending_another_unless_that_would_undo_the_change(ask, folder):
    (folder / "base.toml").write_text(TEXT)
    (folder / "more.toml").write_text('extends = "base"  # ours\n[set]\n"colonies.B.pups" = 30\n')
    project = ask("open", file="more.toml")
    content = project["run"]["content"]
    assert content["colonies"][1]["pups"] == 30
    content["survival"]["female"] = 0.95
    assert tomllib.loads(save(ask, project)["texts"]["more.toml"])["survival"] == {"female": 0.95}
    content["colonies"][1]["pups"] = 40
    assert "# ours" in save(ask, project)["texts"]["more.toml"]
    assert haulout.load_scenario(folder / "more.toml").colonies[1].pups == 40


def test_a_changed_rate_starts_from_the_pinned_seals(ask, folder):
    (folder / "ours.toml").write_text(TEXT.replace("pups = 10", "pups = 1000"))
    project = ask("open", file="ours.toml") | {"baseline": ask("open", file="ours.toml")["run"]}
    project["run"]["content"]["survival"]["female"] = 0.97
    checked = ask("check", opened=project["run"], pinned=project["baseline"])
    assert checked["changes"] == [{"label": "adult female survival", "before": 0.94, "after": 0.97}]
    save(ask, project)
    before, after, unheld = (
        haulout.check(folder / name, changes)["colonies"][0]["females"]
        for name, changes in (
            ("ours-baseline.toml", {}),
            ("ours.toml", {}),
            ("ours-baseline.toml", {"survival.female": 0.97}),
        )
    )
    assert before == after == checked["colonies"][0]["females"] != unheld


def test_each_fault_is_given_its_place(ask):
    opened = ask("new", kind="run")["run"]
    opened["content"] |= {"survival": {"pup_max": 55, "female": 0.9}, "removals": [{"count": 1, "age": "x"}]}
    places = [fault["at"] for fault in ask("check", opened=opened)["faults"]]
    wanted = [
        ["survival", "pup_max"],
        ["breeding", "fecundity"],
        ["colonies", 0, "name"],
        ["removals", 0, "age"],
    ]
    assert places == wanted
    opened["content"]["survival"]["female"] = {"distribution": "beta", "mean": 0.9, "sd": 5}
    assert ask("check", opened=opened)["faults"][0]["at"] == ["survival", "female", "sd"]


@pytest.mark.parametrize("kind", ["run", *STUDY_KINDS])
def test_a_form_has_every_key_of_its_schema_with_help(kind):
    fields = form(kind)
    schema = Scenario if kind == "run" else study_schema(kind)
    assert {field["key"] for field in fields} == schema.model_fields.keys() - {"kind", "scenario"}
    assert [field["key"] for field in fields if not field["help"]] == []
