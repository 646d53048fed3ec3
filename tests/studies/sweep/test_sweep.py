import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from haulout.runner import RunFailed, Runner
from haulout.scenario.bundled import scenarios
from haulout.scenario.leslie import VITAL_RATES, leslie
from haulout.scenario.loading import load_scenario
from haulout.scenario.user_code import fingerprint
from haulout.studies.run.simulate import simulate
from haulout.studies.sweep.study import plan_sweep, sweep
from sealstats.errors import InputError

SMALL = {"scenario": "mate-choice", "set": {"years": 4}, "replicates": 3}
SURVIVAL = {"key": "survival.female", "values": [0.8, 0.9]}


def write(**study):
    Path("study.toml").write_text(tomli_w.dumps({"kind": "sweep", **SMALL, **study}))
    return "study.toml"


def cases(**study):
    return plan_sweep(SMALL | study, Runner(1)).cases.values


def test_each_run_of_a_grid_is_that_replicate_of_the_changed_scenario():
    beta = {"key": "colonies.New colony.beta", "range": [0.001, 0.1], "steps": 3, "scale": "log", "name": "b"}
    runs = sweep(SMALL | {"parameters": [SURVIVAL, beta], "hold": "counts"}).runs
    assert list(runs.b[:9:3]) == [0.001, 0.01, 0.1]
    changes = {"years": 4, "survival.female": 0.9, "colonies.1.beta": 0.01, "replicates": 3}
    last = simulate(load_scenario("mate-choice", changes)).census().query("year == 4")
    assert list(runs.query("case == 5").population) == list(last.females + last.males)


def test_the_designs_choose_the_cases_that_they_should():
    maturity = {"key": "breeding.female_maturity", "range": [4, 7]}
    assert cases(method="one-at-a-time", parameters=[SURVIVAL, maturity]) == [
        (None, None),
        *((value, None) for value in (0.8, 0.9)),
        *((None, age) for age in (4, 5, 6, 7)),
    ]
    fecundity = {"key": "breeding.fecundity", "range": [0, 1]}
    shares, ages = np.array(cases(method="latin-hypercube", samples=8, parameters=[fecundity, maturity])).T
    assert sorted(np.floor(8 * shares)) == list(range(8))
    assert sorted(ages) == [4, 4, 5, 5, 6, 6, 7, 7]


def test_a_table_of_cases_is_read_as_people_save_it(tmp_path):
    text = "My cases\nName;Survival.Female;mating.rule;years;Notes\nA;0,9;Random;1.000;x\nB;;;5;\n"
    (tmp_path / "cases.csv").write_text(text.replace("1.000", "1 000"), encoding="utf-16")
    assert cases(cases=str(tmp_path / "cases.csv")) == [(0.9, "Random", 1000), (None, None, 5)]
    (tmp_path / "cases.csv").write_text("survival.female\n0.9\n95\n")
    with pytest.raises(InputError, match="cases.csv, line 3: case 2 .* at most 1"):
        cases(cases=str(tmp_path / "cases.csv"))


def test_simulated_sensitivities_of_growth_are_those_of_the_leslie_matrix():
    scenario = load_scenario("free-growth")
    centres = scenario.survival.pup_max, scenario.survival.female, scenario.breeding.fecundity
    parameters = [
        {"key": key, "values": [centre - 0.02, centre + 0.02]}
        for key, centre in zip(VITAL_RATES, centres, strict=True)
    ]
    study = {"scenario": "free-growth", "method": "one-at-a-time", "parameters": parameters}
    result = sweep(study | {"outputs": ["growth"], "hold": "counts"}, replicates=30, workers=1)
    (exact,) = leslie(scenario)
    for row in result.slopes.itertuples():
        error = (row.high - row.slope) / 2
        assert error < 0.05 * row.slope
        assert row.slope == pytest.approx(exact.sensitivities[row.parameter], abs=3.5 * error)
    base = result.summary.iloc[0]
    assert base["mean"] == pytest.approx(exact.growth, abs=1.75 * (base.high - base["mean"]))


def test_shared_random_numbers_sharpen_differences_and_noise_is_measured():
    parameters = [{"key": "survival.female", "values": [0.9, 0.905]}]
    functions = {
        "set": lambda results: results.scenario.survival.female,
        "luck": lambda results: results.replicates[0] % 5,
    }
    study = SMALL | {"parameters": parameters, "outputs": ["population"]}
    result = sweep(study, replicates=30, functions=functions, workers=1)
    second = result.summary.iloc[1]
    assert second.difference_high - second.difference_low < (second.high - second.low) / 2
    assert list(result.noise.share[1:]) == pytest.approx([0, 1])


def test_a_risk_that_never_happened_still_has_an_interval():
    study = SMALL | {"parameters": [SURVIVAL], "outputs": [{"summary": "risk", "threshold": 0}]}
    second = sweep(study, replicates=20, workers=1).summary.iloc[1]
    assert list(second[["mean", "low", "high"]]) == pytest.approx([0, 0, 1.96**2 / (20 + 1.96**2)], abs=1e-4)
    assert second.difference_low < 0 < second.difference_high


@pytest.mark.parametrize(
    "study, words",
    [
        (
            {"parameters": [{"key": "survival.female", "values": [0.9, 1.1]}]},
            "case 2 (survival.female = 1.1)",
        ),
        ({"parameters": [{"key": "survival.femal", "values": [0.9]}]}, "Did you mean 'female'"),
        ({"parameters": [{"key": "survival.female", "range": [1, 0]}]}, "lowest first"),
        ({"parameters": [SURVIVAL, SURVIVAL]}, "varied twice"),
        ({"parameters": [{"key": "replicates", "values": [1]}]}, "cannot be varied"),
        ({"parameters": [SURVIVAL], "outputs": ["grwth"]}, "Did you mean 'growth'"),
        ({"parameters": [SURVIVAL], "outputs": ["theta"]}, "two or more colonies"),
        ({"parameters": [SURVIVAL], "outputs": ["survival-bias"]}, "needs photographs"),
        ({"parameters": [SURVIVAL], "outputs": [{"summary": "pups", "year": 5}]}, "outside the run"),
        ({"parameters": [SURVIVAL], "scenario": "nowhere"}, "bundled name 'nowhere'"),
        ({"parameters": [{"key": k, "range": [0, 1], "steps": 200} for k in VITAL_RATES]}, "8,000,000 cases"),
        ({"cases": [{"name": "a"}]}, "none of them changes"),
        ({}, "nothing to vary"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_run_or_written(cli, study, words):
    outcome = cli("sweep", write(**study))
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert words in outcome.err
    assert "study.toml" in outcome.err
    assert not Path("outputs").exists()


anything = st.sampled_from(
    [0, -1, 2, 0.5, 1e308, 10**30, "", "x", "log", True, [], [1], [0, 1], ["a"], {}, {"a": 1}]
)
keys = st.sampled_from(
    [
        *("scenario", "set", "seed", "method", "samples", "cases", "replicates", "outputs", "parameters"),
        *(f"parameters.1.{key}" for key in ("key", "range", "steps", "scale", "values", "name")),
        *(f"outputs.1.{key}" for key in ("summary", "year", "colony", "locus", "allele", "if_undefined")),
    ]
)


@given(st.dictionaries(keys, anything, min_size=1, max_size=2))
def test_any_study_is_planned_or_refused_with_a_message(changes):
    parameters = [{"key": "survival.female", "range": [0.8, 0.9], "steps": 2}]
    study = SMALL | {"parameters": parameters, "outputs": [{"summary": "allele-frequency"}]}
    try:
        assert plan_sweep(study, Runner(1), changes).runs > 0
    except InputError as error:
        assert "\n" not in str(error)


def test_failed_runs_are_reported_and_only_they_are_tried_again(cli):
    Path("mine.py").write_text("""
from pathlib import Path
def pups(results):
    with open("calls", "a") as log:
        log.write("x")
    if results.replicates == [2] and results.scenario.survival.female == 0.8 and Path("broken").exists():
        raise KeyError("oops")
    return results.census().pups.iloc[-1]
""")
    Path("broken").touch()
    command = ["sweep", write(parameters=[SURVIVAL]), "--function", "mine.py:pups", "--no-report", "--json"]
    outcome = cli(*command)
    assert outcome.status == 1
    assert "case 1 (survival.female = 0.8), replicate 2: KeyError: 'oops'" in outcome.err
    assert [case["failed"] for case in json.loads(outcome.out)["cases"]] == [1, 0]
    assert list(pd.read_csv("outputs/study/failures.csv").replicate) == [2]
    Path("broken").unlink()
    Path("calls").unlink()
    assert [case["runs"] for case in cli(*command, "--resume").json["cases"]] == [3, 3]
    assert Path("calls").read_text() == "x"
    assert not Path("outputs/study/failures.csv").exists()
    Path("mine.py").write_text("def pups(results): return 0")
    assert "function.pups is different" in cli(*command, "--resume").err


def test_a_function_that_always_fails_stops_the_study_at_once():
    with pytest.raises(RunFailed, match="must return one number"):
        sweep(SMALL | {"parameters": [SURVIVAL]}, replicates=100_000, functions=lambda results: "many")


def test_a_function_is_known_by_its_code_and_what_it_refers_to():
    def scaled(factor):
        return lambda results: factor * results.seal_years

    assert fingerprint(scaled(2)) == fingerprint(scaled(2)) != fingerprint(scaled(3))
    assert fingerprint(lambda results: 1) != fingerprint(lambda results: 2)


def test_a_dry_run_estimates_and_writes_nothing(cli):
    said = cli("sweep", write(parameters=[SURVIVAL]), "--replicates", 1000, "--dry-run", "--json").json
    assert (said["cases"], said["runs"], said["seconds"] > 0) == (2, 2000, True)
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    "study",
    [
        {
            "parameters": [
                SURVIVAL,
                {"key": "mating.rule", "values": ["random", "dissimilar"], "name": "<b>$"},
            ]
        },
        {"method": "one-at-a-time", "parameters": [{"key": "genetics.mtdna.haplotypes", "values": [2, 3]}]},
        {"method": "latin-hypercube", "samples": 3, "parameters": [SURVIVAL]},
        {"cases": [{"name": "=<b>$", "survival": {"female": 0.9}}, {"mating.candidates": [1, 2]}]},
    ],
)
def test_each_design_has_a_report_in_which_names_stay_text(cli, study):
    assert "The mean of pups" in cli("sweep", write(outputs=["pups"], **study), "--out", "out").out
    page = Path("out/report.html").read_text()
    assert ("<img" in page, "<b>" in page) == (True, False)
    assert ",=" not in Path("out/runs.csv").read_text()


@pytest.mark.parametrize("name", [entry.name for entry in scenarios() if entry.kind == "sweep"])
def test_the_bundled_sweeps_run(name):
    result = sweep(name, replicates=1, workers=1)
    assert result.summary["mean"].notna().all()
    assert result.summary.groupby("output")["mean"].nunique().min() > 1


def test_units_totals_and_footnotes_are_never_silently_cases(tmp_path, caplog):
    path = tmp_path / "cases.csv"
    path.write_text("NAME,YEARS,COLONIES.1.PUPS\n,-,-\nall,2,5\nlong,3,6\nTotal:,5,11\n")
    assert cases(cases=str(path)) == [(2, 5), (3, 6)]
    assert "line 5: 'Total:' is taken as a row of sums" in caplog.text
    path.write_text("name,years\nshort,2\nSmith 2003,\n")
    assert cases(cases=str(path)) == [(2,), (None,)] and "If it is a footnote" in caplog.text


def test_a_setting_that_every_case_would_undo_is_refused():
    study, change = SMALL | {"parameters": [SURVIVAL]}, {"survival.female": 0.5}
    with pytest.raises(InputError, match="would do nothing.*parameters.1.values"):
        plan_sweep(study, Runner(1), change)
    assert plan_sweep(study | {"method": "one-at-a-time"}, Runner(1), change).scenario.survival.female == 0.5


def test_resuming_a_finished_study_runs_nothing_again(tmp_path, monkeypatch):
    study = SMALL | {"parameters": [SURVIVAL]}
    whole = sweep(study, out=tmp_path, report=False)
    monkeypatch.setattr("haulout.studies.cases.measuring.simulate_cases", None)
    for _ in range(2):
        assert sweep(study, out=tmp_path, report=False, resume=True).runs.equals(whole.runs)


@pytest.mark.parametrize("other", [("season", "isle-of-may"), ("run", "mate-choice", "--overwrite")])
def test_another_command_cannot_write_among_the_results(cli, other):
    assert cli("sweep", write(parameters=[SURVIVAL]), "--out", "out", "--no-report").status == 0
    before = sorted(Path("out").iterdir())
    outcome = cli(*other, "--replicates", "1", "--out", "out")
    assert outcome.status == 2 and "another command (haulout sweep" in outcome.err
    assert sorted(Path("out").iterdir()) == before
