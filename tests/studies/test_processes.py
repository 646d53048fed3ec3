"""Python processes and named parameters, in every study that simulates."""

import json
from pathlib import Path

import pytest
import tomli_w

import haulout
from haulout.runner import local
from sealstats.errors import InputError

SCENARIO = {
    "start_year": 2000,
    "years": 4,
    "replicates": 4,
    "survival": {"pup_max": 0.6, "female": 0.95},
    "breeding": {"fecundity": 0.9},
    "colonies": [{"name": "A", "pups": 100}],
    "parameters": {"cost": 0.1},
    "traits": [{"name": "x", "founder": "cost"}],
    "effects": [{"on": "survival", "factor": "1 - cost"}],
}
CODE = """
def storm(model):
    model.seals.remove(model.seals.random("storm") < 0.3, cause="storm")

def broken(model):
    return 1 / 0

def refuse(model):
    model.seals["the process ran"]
"""
ON = {"scenario": "s.toml", "replicates": 4}
VARIED = {"key": "parameters.cost"}
STUDIES = {
    "sweep": ON | {"parameters": [VARIED | {"values": [0, 0.3]}], "outputs": ["population", "trait-mean"]},
    "sensitivity": ON | {"parameters": [VARIED | {"range": [0, 0.3]}], "method": "morris", "samples": 4},
    "limit": ON | {"solve": VARIED | {"range": [0, 0.9]}, "goal": {"output": "population", "at_least": 30}},
    "calibrate": {
        "scenario": "s.toml",
        "observed": {"pups": "pups.csv"},
        "parameters": [VARIED | {"prior": {"distribution": "uniform", "min": 0, "max": 0.5}}],
        "rounds": 1,
        "runs": 100,
        "checks": 19,
    },
}


@pytest.fixture(autouse=True)
def files(cli):
    Path("s.toml").write_text(tomli_w.dumps(SCENARIO))
    Path("mine.py").write_text(CODE)
    Path("pups.csv").write_text("year,A\n2000,100\n2001,72\n2002,55\n2003,40\n2004,30\n")
    for kind, study in STUDIES.items():
        Path(f"{kind}.toml").write_text(tomli_w.dumps({"kind": kind} | study))


def test_run_takes_a_process_from_a_file_on_spawned_workers(cli, monkeypatch):
    here = haulout.run("s.toml", processes=["mine.py:storm"], workers=1)
    monkeypatch.setattr(local, "can_fork", lambda: False)
    monkeypatch.setattr("haulout.studies.run.study._A_YEAR", 100)  # so that workers seem worth starting
    said = cli("run", "s.toml", "--process", "mine.py:storm", "--workers", 2, "--no-report", "--json").json
    assert [process["name"] for process in said["processes"]] == ["storm"]
    assert haulout.table("outputs/s", "deaths").equals(here.table("deaths"))
    assert "storm" in set(here.table("deaths")["cause"])
    with pytest.raises(InputError, match=r"was made with Python processes \(storm\)"):
        haulout.run(haulout.open_results("outputs/s").scenario)


@pytest.mark.parametrize(
    "reference, status, said",
    [
        ("mine.py", 2, "--process mine.py: write it as FILE.py:NAME"),
        ("mine.py:strom", 2, "Did you mean 'storm'"),
        ("mine.py:broken", 1, "In 2001, the process broken failed at line 6 of mine.py"),
    ],
)
def test_a_process_that_cannot_run_is_explained(cli, reference, status, said):
    outcome = cli("run", "s.toml", "--process", reference, "--workers", 1)
    assert outcome.status == status and said in outcome.err


@pytest.mark.parametrize("kind", [*STUDIES, "design"])
def test_every_study_runs_the_process(cli, kind):
    study = "north-sea-survival" if kind == "design" else f"{kind}.toml"
    outcome = cli(kind, study, "--process", "mine.py:refuse", "--workers", 1)
    assert outcome.status and "the process ran" in outcome.err


def test_a_study_records_its_process_and_resumes_only_with_the_same(cli):
    plain = haulout.sweep("sweep.toml", workers=1).runs
    flags = ["--process", "mine.py:storm", "--workers", 1, "--no-report", "--json"]
    said = cli("sweep", "sweep.toml", *flags).json
    assert said["processes"] == json.loads(Path("outputs/sweep/processes.json").read_text())
    stormy = haulout.sweep("sweep.toml", workers=1, processes=["mine.py:storm"])
    assert (stormy.runs["population"] < 0.5 * plain["population"]).all()
    assert "Python processes that the scenario does not hold: storm" in stormy.to_page().html()
    assert cli("sweep", "sweep.toml", *flags, "--resume").status == 0
    Path("mine.py").write_text(CODE.replace("0.3", "0.2"))
    changed = cli("sweep", "sweep.toml", *flags, "--resume")
    assert changed.status == 2 and "processes" in changed.err


def test_an_impact_ratio_asks_whether_effects_are_the_impact():
    study = STUDIES["sweep"] | {"set": {"removals": [{"rate": 0.1}]}, "outputs": ["impact-ratio"]}
    with pytest.raises(InputError, match="an effect may be an impact"):
        haulout.sweep(study)


def test_studies_vary_a_named_parameter_like_any_key():
    runs = haulout.sweep("sweep.toml", workers=1).runs
    assert runs["trait-mean"].tolist() == pytest.approx([0] * 4 + [0.3] * 4)
    alone = haulout.run("s.toml", overrides=["parameters.cost=0.3"], workers=1).census().query("year == 2004")
    assert runs["population"][4:].tolist() == (alone["females"] + alone["males"]).tolist()
    other = STUDIES["sweep"] | {"parameters": [{"key": "breeding.fecundity", "values": [0.8]}]}
    fixed = haulout.sweep(other, overrides=["parameters.cost=0.2"], workers=1).runs
    assert fixed["trait-mean"].tolist() == pytest.approx([0.2] * 4)
    # Unaffected, the seals grow to about 470. (1 - cost) ^ 4 of those is 30 at a cost of about a half.
    assert 0.4 < haulout.limit("limit.toml", workers=1).to_json()["limit"] < 0.6
    # The pups fall by 26% a year, where unaffected they would rise by about 6%.
    assert 0.25 < haulout.calibrate("calibrate.toml", workers=1).posterior["parameters.cost"].mean() < 0.35
