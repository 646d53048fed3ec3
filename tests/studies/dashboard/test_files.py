"""Opening, editing and saving files, and the forms and errors that go with them."""

import json
import tomllib

import numpy as np
import pytest

import haulout
from haulout.scenario.schema import Scenario
from haulout.studies.dashboard import wording
from haulout.studies.dashboard.actions import Workbench
from haulout.studies.dashboard.arrangement import ASKED, COMMON, HIDDEN
from haulout.studies.dashboard.editing import rewritten
from haulout.studies.dashboard.forms import form
from haulout.studies.dashboard.reading import OPTIONS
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


@pytest.mark.parametrize("name", [entry.name for entry in haulout.scenarios() if entry.kind != "run"])
def test_every_bundled_study_opens_ready_to_run(ask, name):
    study, *scenario = ask("open", bundled=name).values()
    assert ask("check", opened=study, scenario=next(iter(scenario), None))["faults"] == []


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


def pembroke(ask, **changes):
    opened = ask("new", kind="run")["run"]
    opened["content"] |= {
        "colonies": [{"name": "Ramsey", "pups": 250, "pup_capacity": 400}],
        "survival": {"pup_max": 0.48, "female": 0.95},
        "breeding": {"fecundity": 0.9},
    } | changes
    return opened


def test_the_form_says_what_a_held_habitat_supports_and_the_files_follow_the_choice(ask, folder):
    pinned, changed = pembroke(ask), pembroke(ask, survival={"pup_max": 0.48, "female": 0.92})
    assert ask("check", opened=pinned, pinned=pinned)["held"] is None

    def excess(s):  # daughters less 1, to which a Beverton-Holt capacity is proportional
        return 0.5 * 0.48 * 0.9 * s**5 / (1 - s) - 1

    supported = 400 * excess(0.92) / excess(0.95)
    for hold, capacity in (("counts", 400), ("environment", supported)):
        project = {"run": changed, "baseline": pinned | {"hold": hold}}
        checked = ask("check", opened=changed, pinned=project["baseline"])
        assert checked["moves_start"] and bool(checked["held"]) == (hold == "environment")
        save(ask, project)
        assert haulout.check(folder / changed["file"])["colonies"][0]["pup_capacity"] == pytest.approx(
            capacity
        )
    reopened = ask("open", file=changed["file"])["run"]
    assert checked["held"] == ask("check", opened=reopened)["held"]
    assert f"Ramsey supports {supported:.0f} pups, not the 400" in checked["held"]["notes"][0]


def test_the_first_years_change_is_the_mean_of_the_simulators(ask, folder):
    kills = [{"count": 30, "age": "0-2", "multiplier": 2}, {"rate": 0.05, "sex": "male"}]
    opened = pembroke(ask, years=1, removals=[*kills, {"count": 500, "year": 2100}], start_year=2026)
    first = ask("check", opened=opened)["first_year"]
    save(ask, {"run": opened})
    for key, changes in (("with_kills", {}), ("unharmed", {"removals": []})):
        run = haulout.run(folder / opened["file"], overrides=changes, replicates=200, workers=1)
        before, after = run.array("truth/census")[..., 1:].sum(axis=(2, 3, 4)).T
        change = after / before - 1
        assert first[key] == pytest.approx(change.mean(), abs=4 * change.std() / np.sqrt(200))
    opened["content"]["removals"] = [{"rate": "0.02 * (age < 3)"}]
    assert ask("check", opened=opened)["first_year"]["with_kills"] is None


def test_a_number_that_may_be_misread_is_explained_in_the_words_of_the_form(ask):
    noise = {"pup_survival_sd": 10, "fecundity_sd": 0.5}
    checked = ask("check", opened=pembroke(ask, environment=noise, removals=[{"count": 9000}]))
    wild, usual = checked["remarks"]
    assert wild["doubtful"] and "from 0.00 to 1.00" in wild["text"]
    assert (
        not usual["doubtful"] and "from 0.77 to 0.96" in usual["text"]
    )  # odds of 9, times exp(0.98) or over
    assert any(one.endswith("See row 1 of \u201cBycatch and culls\u201d.") for one in checked["warnings"])
    shares = {one["key"]: one["share"] for one in checked["settings"]}
    assert (
        shares["survival.female"] and not shares["removals.cull.count"] and not shares["colonies.Ramsey.pups"]
    )


def test_a_formula_is_checked_at_its_box_against_the_file(ask, folder):
    (folder / "a.csv").write_text("ch,mass\n1010,3\n1101,4\n0110,5\n1111,3.5\n")
    opened = ask("new", kind="recapture")["recapture"]

    def faults(**rates):
        found = ask("check", opened=opened | {"content": opened["content"] | {"data": "a.csv"} | rates})
        return [(fault["at"], fault["cause"]) for fault in found["faults"]]

    for typed, meant in {"Phi(t)": "~time", "(.)": "~1", "t": "~time", "p(g*t)": "~group * time"}.items():
        ((at, cause),) = faults(recapture=["~1", typed])
        assert at == ["recapture"] and cause.endswith(f"Here it is {meant}")
    assert "Did you mean 'mass'" in faults(survival=["~mas"])[0][1]
    assert faults(models=[{"name": "a", "survival": "~tme"}])[0][0] == ["models", 0, "survival"]
    assert faults(survival=["~mass"]) == []
    for key, usual in wording.USUAL.items():
        assert faults(**{key.partition(".")[2]: list(usual)}) == []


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
    assert {field["key"] for field in fields} == schema.model_fields.keys() - HIDDEN
    assert [field["key"] for field in fields if field["kind"] == "value" and not field["help"]] == []


def keys_of(fields, above):
    for field in fields:
        yield (key := f"{above}.{field['key']}")
        yield from keys_of(field.get("fields", ()), key)


def test_forms_are_arranged_and_worded_only_by_keys_that_exist():
    keys = [f".{key}" for kind in ("run", *STUDY_KINDS) for key in (kind, *keys_of(form(kind), kind))]
    named = [f"{table}.{key}" for table, listed in COMMON.items() for key in listed.split()]
    named += [*ASKED, *wording.LABELS, *wording.HELP, *wording.EMPTY, *wording.SUGGESTED, *wording.CHOICES]
    named += wording.USUAL
    assert [name for name in named if not any(key.endswith(f".{name}") for key in keys)] == []


def test_a_study_is_checked_against_its_scenario_in_the_words_of_its_form(ask):
    scenario, study = ask("open", bundled="british-regions")["run"], ask("new", kind="limit")["limit"]

    def faults(ends, **goal):
        study["content"]["solve"] = {"key": "survival.female", "range": ends}
        study["content"]["goal"] |= goal
        found = ask("check", opened=study, scenario=scenario)["faults"]
        return [(fault["at"], fault["cause"][:35]) for fault in found]

    assert faults([0.5, 0.99]) == []  # a population that cannot grow is a case like any other
    assert faults([0.9, 1.2]) == [(["solve", "range"], "must be at most 1, not 1.2. Give it")]
    assert faults([0.9, 0.8]) == [(["solve", "range"], "must go from low to high")]
    assert faults([0.8, 0.9], output={"summary": "pups", "year": 3000})[0][0] == ["goal", "output", "year"]
    assert faults([0.8, 0.9], at_least=1) == [
        (["goal"], "needs either \u201cAt most\u201d or \u201cAt least")
    ]


def test_a_fault_keeps_the_users_own_words():
    labels = {"pup_max": "Pup survival"}
    cause = "pup_max is not in 'pup_max' or pup_max.csv"
    assert wording.fault_from(cause, labels) == "\u201cPup survival\u201d is not in 'pup_max' or pup_max.csv"


def test_a_reader_that_names_an_option_points_to_its_box(ask, folder):
    (folder / "a.inp").write_text("101000 9;\n100010 7;\n110000 4;\n001100 5;\n001010 3;\n100000 12;\n")
    data = {"kind": "sightings", "file": "a.inp"}
    told = json.dumps(ask("read", data=data | {"content": {"codes": "live-dead"}}))
    assert "live-dead pairs" in told and "--codes" not in told
    assert "6 occasions" in ask("read", data=data | {"content": {"codes": "sites"}})["summary"]
    said = wording.options_from("Add --sheet Pups, or --out.", {"sheet": "Sheet"})
    assert said == "Set \u201cSheet\u201d to Pups, or --out."


@pytest.mark.parametrize("kind", OPTIONS)
def test_every_way_to_read_a_file_reaches_its_reader(ask, folder, kind):
    (folder / "a.csv").write_text("id,year\n")
    for field in form(kind):
        value = [*field["choices"], {"boolean": True, "number": 1}.get("".join(field["takes"]), "1")][0]
        content = {field["key"]: [value] if "entries" in field else value}
        assert ask("read", data={"kind": kind, "file": "a.csv", "content": content})["error"]


def test_a_doubt_is_settled_by_a_choice_or_an_option_which_the_command_repeats(ask, folder):
    rows = [f"{2000 + year},{100 + 5 * year},{130 + 6 * year}" for year in range(8)]
    (folder / "pups.csv").write_text("\n".join(["Year,Count,Estimate", *rows]))
    counts = {"kind": "counts", "file": "pups.csv"}
    choice = ask("read", data=counts)["choices"][1]
    told = ask("read", data=counts | {"column": choice["column"]})
    assert told["start"]["start_year"] == 2007 and told["start"]["colonies"][0]["pups"] == 172

    rows = [f"s{i},{'NS'[i % 2]},{101 + 2 * (i % 3)},103,{i % 2 + 7},{i % 3 + 7}" for i in range(8)]
    (folder / "genes.csv").write_text("\n".join(["id,pop,A,A,B,B", *rows, "s9,N,999,999,7,8"]))
    genes = {"kind": "genotypes", "file": "genes.csv", "content": {"missing": "999"}, "ignore": ["B"]}
    assert "typed at 1 locus" in ask("read", data=genes)["summary"]
    (command,) = ask("save", project={}, data=[genes], write=False, replace=[])["commands"]
    assert command == "haulout genetics genes.csv --ignore=B --missing=999"
