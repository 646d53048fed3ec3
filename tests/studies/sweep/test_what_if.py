"""What a sweep holds fixed, and the measures that assessments use."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import haulout
from haulout.results import viability

FILES = Path(__file__).parents[1] / "cases" / "files"
RATES = ("survival.female", "survival.male", "survival.pup_max", "breeding.fecundity")


@settings(max_examples=15)
@given(st.sampled_from(RATES), st.lists(st.floats(0.3, 0.98), min_size=5, max_size=5), st.integers(1, 8))
def test_better_rates_never_lower_a_population_without_density_dependence(key, values, maturity):
    """Cases share each seal's luck, so this holds in every replicate, and not only on average."""
    written = dict(zip(RATES, values, strict=False)) | {"breeding.female_maturity": maturity}
    study = {
        "scenario": "free-growth",
        "set": written | {"years": 8, "colonies.1.pups": 30},
        "parameters": [{"key": key, "values": sorted([written[key], values[-1]])}],
        "outputs": [{"summary": "population", "year": [0, 4, 8]}],
    }
    worse, better = haulout.sweep(study, replicates=4, workers=1).runs.to_numpy()[:, -3:].reshape(2, 4, 3)
    assert (better[:, 0] == worse[:, 0]).all() and (better >= worse).all()


@pytest.mark.parametrize(
    ("hold", "sign", "said"), [("environment", 1, "same seals"), ("counts", -1, "afresh")]
)
def test_better_survival_gives_more_seals_unless_it_has_always_been_so(hold, sign, said):
    changes = {"hold": hold, "years": 10, "outputs": ["population"]}
    result = haulout.sweep(FILES / "survival-sweep.toml", overrides=changes, replicates=3, workers=1)
    assert (sign * np.diff(result.summary["mean"]) > 0).all()
    assert said in result.to_text()[-1] and result.to_json()["hold"] == hold


def seals(scenario):
    census = haulout.run(scenario, workers=1).census()
    return census.assign(n=census.females + census.males).pivot_table("n", "replicate", "year", "sum")


def test_each_measure_is_that_of_the_tidy_tables():
    changes = {
        "years": 30,
        "replicates": 20,
        "colonies": [{"name": "A", "seals": 120, "capacity": 150}],
        "catastrophes": [{"year": 3, "mortality": 0.3}],
        "removals": [{"cause": "nets", "count": 0.5}],
    }
    outputs = [
        {"name": "fell", "summary": "risk", "decline": 0.3, "within": 5},
        {"name": "time", "summary": "recovery-time", "share": 0.8},
        {"name": "full", "summary": "capacity-share", "year": 20},
        {"name": "ratio", "summary": "impact-ratio", "year": [10, 30]},
        {"name": "killed", "summary": "removed"},
    ]
    study = {"scenario": "free-growth", "set": changes, "cases": [{"removals.nets.count": 1.5}]}
    runs = haulout.sweep(study | {"outputs": outputs}, workers=1).runs
    scenario = haulout.load_scenario("free-growth", changes | {"removals.nets.count": 1.5})
    taken, spared = seals(scenario), seals(scenario.changed({"removals": []}))

    assert 0 < runs.fell.mean() < 1
    assert runs.fell.tolist() == (taken.loc[:, :5].min(axis=1) <= 0.7 * taken[0]).tolist()
    times = [next((y for y in range(row.idxmin(), 31) if row[y] >= 120), 31) for _, row in taken.iterrows()]
    assert runs.time.tolist() == times and 3 < min(times) < max(times)
    assert runs.full.tolist() == pytest.approx(taken[20] / 150)
    for year in (10, 30):
        assert runs[f"ratio {year}"].tolist() == pytest.approx(taken[year] / spared[year])
    assert runs.killed.mean() == pytest.approx(1.5, abs=4 * 0.5 / (30 * 20) ** 0.5)


def test_a_decline_is_from_each_replicates_own_start_and_within_its_years():
    numbers = np.array([[100, 71, 70], [1000, 700, 900], [0, 100, 70]])
    assert viability.falls(numbers, None, 0.3).tolist() == [True, True, True]
    assert viability.falls(numbers, None, 0.3, within=1).tolist() == [False, True, True]


def test_recovery_comes_after_the_lowest_point():
    numbers = np.array([[100, 120, 50, 100], [100, 120, 50, 99], [100, 101, 102, 103]])
    assert viability.recovery_years(numbers, None).tolist() == [3, np.inf, 0]


def test_draws_that_cannot_grow_are_simulated_and_are_the_risk():
    results = haulout.run(FILES / "monk-uncertain.toml", overrides={"without": ["genetics"]}, workers=1)
    unable = results.array("truth/draws")[:, 0] < 0.92
    ends = results.array("truth/census")[:, -1].sum(axis=(1, 2, 3))
    assert unable.any() and ends[unable].max() < np.median(ends)
    assert any("cannot grow" in note for note in haulout.check(results.scenario)["notes"])


def test_small_differences_get_their_direction_and_the_digits_to_show_it():
    study = {"scenario": "free-growth", "set": {"years": 1, "removals": [{"count": 60}]}, "replicates": 3}
    kills = [{"key": "removals.cull.count", "values": [60, 62]}]
    result = haulout.sweep(study | {"parameters": kills, "outputs": ["impact-ratio"]}, workers=1)
    shown = re.search(r"falls from ([\d.]+)% to ([\d.]+)% as", result.finding).groups()
    assert shown[0] != shown[1]
    assert [float(text) for text in shown] == pytest.approx(100 * result.summary["mean"], abs=0.01)

    rates = [{"key": "breeding.fecundity", "values": [0.9, 0.92]}]
    result = haulout.sweep(study | {"parameters": rates, "outputs": ["leslie-growth"]}, workers=1)
    shown = result.readable("leslie-growth").iloc[:, 2].tolist()
    assert [float(text) for text in shown] == pytest.approx(result.summary["mean"], abs=5e-4)
    assert "rises from {} to {} as".format(*shown) in result.finding


def test_a_kill_that_falls_short_says_how_often():
    # The one seal survives for certain, so a cull of 2 a year takes 1 of the 6 that it asks for.
    lone = [{"name": "A", "founders": [{"sex": "female", "age": 9, "count": 1}]}]
    changes = {
        "years": 3,
        "colonies": lone,
        "survival.female": 1,
        "removals": [{"count": 2}],
        "replicates": 4,
    }
    (warning,) = haulout.run("free-growth", overrides=changes, workers=1).warnings
    assert warning.startswith("In 4 of 4 replicates (12 years in all)") and "83.3% short" in warning
    study = {"scenario": "free-growth", "set": changes, "outputs": ["population"]}
    kills = [{"key": "removals.cull.count", "values": [0, 2]}]
    (warning,) = haulout.sweep(study | {"parameters": kills}, workers=1).warnings
    assert warning.startswith("In 4 of 8 runs, a removal (cull)") and "haulout table" not in warning


@pytest.mark.parametrize("hold", [{}, {"hold": "counts"}])
def test_the_keywords_of_a_model_give_the_runs_of_a_sweep(hold):
    scenario, rates = FILES / "wales.toml", [0.91, 0.97]
    study = {"scenario": scenario, "set": {"years": 3}, "outputs": ["population"], "replicates": 1} | hold
    swept = haulout.sweep(study | {"parameters": [{"key": "survival.female", "values": rates}]}, workers=1)
    models = [haulout.SealModel(scenario, years=3, **{"survival.female": rate}, **hold) for rate in rates]
    assert (models[0].population == models[1].population) == (not hold)
    for model in models:
        model.run_model()
    assert [model.population for model in models] == swept.runs["population"].tolist()


def test_a_sweep_says_where_its_cases_start_and_takes_no_percentage_of_a_collapse():
    study = {
        "kind": "sweep",
        "scenario": "free-growth",
        "replicates": 6,
        "set": {"years": 6, "colonies": [{"name": "A", "seals": 100}], "removals": [{"rate": 0}]},
        "parameters": [{"key": "removals.1.rate", "values": [0.55, 0.2]}],
        "outputs": ["population"],
    }
    result = haulout.sweep(study, workers=1)
    assert "Every case starts with 100." in result.finding
    assert result.readable("population")["As a percentage"].tolist() == ["", "not stable"]
