import json

import numpy as np
import pandas as pd
import pytest
import tomli_w

from haulout.scenario.loading import load_scenario
from haulout.studies.calibrate.plan import Plan, Trial
from haulout.studies.calibrate.study import calibrate
from sealstats.errors import InputError
from studies.compare.field_helpers import field, small, write_raw


def uniform(key, low, high, **more):
    return {"key": key, "prior": {"distribution": "uniform", "min": low, "max": high, **more}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrate")
    write_raw(field(small(folder), **{"movement.probability": 0.12, "photo_id.miss_rate": 0.55}), folder)
    return folder


@pytest.fixture
def study(folder):
    """The quickest study there can be."""
    return {
        "name": "quick",
        "scenario": str(folder / "small.toml"),
        "set": {"without": ["photo_id", "tissue", "loci"]},
        "observed": {"pups": str(folder / "pups.csv")},
        "parameters": [uniform("colonies.South.pups", 100, 400)],
        "rounds": 1,
        "runs": 100,
        "checks": 19,
    }


def test_known_parameters_are_recovered(folder):
    study = {
        "scenario": str(folder / "small.toml"),
        "observed": {"captures": str(folder / "captures.csv"), "only": ["m-array", "fidelity"]},
        "set": {"without": ["tissue", "loci"]},
        "parameters": [uniform("movement.probability", 0, 0.5), uniform("photo_id.miss_rate", 0, 0.9)],
        "rounds": 2,
        "runs": 300,
        "checks": 19,
    }
    result = calibrate(study, workers=1)
    found = result.parameters.set_index("key")
    for key, truth in (("movement.probability", 0.12), ("photo_id.miss_rate", 0.55)):
        assert abs(found["mean"][key] - truth) < 3 * found.sd[key]
        assert found.spread[key] < 0.5
    assert set(result.check.table.summary[~result.check.table.fitted]) == {"recapture-rate", "movement"}


def test_the_command_writes_a_scenario_that_uses_the_posterior(cli, tmp_path, study):
    study["set"]["survival.female"] = {"distribution": "beta", "mean": 0.95, "sd": 0.01}
    study["parameters"].append(uniform("breeding.male_maturity", 6, 10, whole=True) | {"name": "<i>$a^$"})
    (tmp_path / "quick.toml").write_text(tomli_w.dumps(study))
    printed = cli("calibrate", "quick.toml", "--workers", 1, "--json").json
    assert printed["parameters"]["colonies.South.pups"]["median"] == pytest.approx(200, rel=0.15)
    moved = (tmp_path / "outputs/quick").rename(tmp_path / "moved")
    assert "<i>$" not in (moved / "report.html").read_text()
    assert json.loads((moved / "calibration.json").read_text())["format"] == "haulout-calibration"
    posterior = pd.read_csv(moved / "posterior.csv")
    assert list(posterior) == ["colonies.South.pups", "breeding.male_maturity", "survival.female"]
    scenario = load_scenario(moved / "scenario.toml")
    assert scenario.observed.tuned_to == ["pups"] and scenario.observed.files
    drawn = [scenario.for_replicate(replicate) for replicate in range(1, 9)]
    rows = {(one.colonies[1].pups, one.breeding.male_maturity, one.survival.female) for one in drawn}
    assert len(rows) > 1 and all((posterior - list(row)).abs().max(axis=1).min() < 1e-9 for row in rows)
    refused = cli("calibrate", "quick.toml", "--out", moved)
    assert refused.status == 2 and "--overwrite" in refused.err


def test_a_resumed_calibration_equals_an_unbroken_one(study, tmp_path, monkeypatch):
    pups = pd.read_csv(study["observed"]["pups"])
    pups.to_csv(counts := tmp_path / "pups.csv", index=False)
    study |= {"rounds": 2, "observed": {"pups": str(counts)}}
    whole = calibrate(study, workers=2)
    measured, replicates = Trial.measured, []

    def counted(trial, runs):
        replicates.extend(number for number, _ in runs)
        if stop in replicates:
            raise KeyboardInterrupt
        return measured(trial, runs)

    monkeypatch.setattr(Trial, "measured", counted)
    stop, options = 190, {"out": tmp_path, "workers": 1, "report": False}
    with pytest.raises(KeyboardInterrupt):
        calibrate(study, **options)
    pups.assign(pups=pups.pups + 1).to_csv(counts, index=False)
    with pytest.raises(InputError, match="field data"):
        calibrate(study, resume=True, **options)
    pups.to_csv(counts, index=False)
    stop, replicates[:] = None, []
    resumed = calibrate(study, resume=True, **options)
    assert not set(replicates) & set(range(2, 101))
    pd.testing.assert_frame_equal(resumed.posterior, whole.posterior)
    assert resumed.finding == whole.finding
    replicates.clear()
    finished = calibrate(study, resume=True, **options)
    assert not replicates
    pd.testing.assert_frame_equal(finished.posterior, whole.posterior)


def test_values_that_cannot_be_run_are_counted_and_never_in_the_posterior(study):
    study["parameters"] = [uniform("breeding.fecundity", 0.6, 1.2)]
    result = calibrate(study, workers=1)
    assert result.posterior["breeding.fecundity"].max() <= 1
    assert any("could not give every summary" in text and "fecundity" in text for text in result.warnings)


def test_a_prior_that_excludes_the_truth_is_reported(study):
    result = calibrate(study | {"parameters": [uniform("colonies.South.pups", 400, 500)]}, workers=1)
    assert result.finding.startswith("No run came close")
    assert result.check.passed is False and "still fails to match" in result.finding


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": [uniform("survival.femal", 0.9, 1)]}, "Did you mean 'female'"),
        ({"parameters": [uniform("survival.female", 90, 100)]}, "at most 1"),
        ({"parameters": [uniform("breeding.male_maturity", 6, 10)]}, "whole = true"),
        ({"parameters": [uniform("years", 3, 9, whole=True)]}, "same in every replicate"),
        ({"parameters": [uniform("movement.intercept", -5, -3)]}, "has no effect"),
        ({"parameters": [uniform(f"colonies.{c}.pups", 1, 9) for c in ("South", "2")]}, "estimated twice"),
        ({"parameters": [{"key": "survival.female"}]}, "prior: is needed"),
        ({"keep": 90}, "at most half"),
        ({"observed": {}}, "no colony named Isle of May"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(study, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        calibrate(study | change, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_bundled_study_can_be_run_across_its_priors():
    plan = Plan("north-sea-calibration")
    assert plan.keys[:3] == ["movement.probability", "photo_id.miss_rate", "movement.mature_males"]
    runs = [(number, plan.values(np.full(len(plan.keys), score))) for number, score in ((1, 5), (2, -1))]
    trial = Trial(plan.scenario, plan.data.observations)
    for run, (together, causes) in zip(runs, trial(runs), strict=True):
        assert not causes and np.array_equal(together, trial([run])[0][0])


def test_a_calibration_never_replaces_the_scenario_that_it_starts_from(cli, tmp_path, study):
    calibrate(study, out="first", workers=1, report=False)
    before = {path: path.read_bytes() for path in (tmp_path / "first").iterdir() if path.is_file()}
    again = {key: value for key, value in study.items() if key != "set"} | {"scenario": "first/scenario.toml"}
    (tmp_path / "again.toml").write_text(tomli_w.dumps(again))
    outcome = cli("calibrate", "again.toml", "--out", "first", "--overwrite")
    assert outcome.status == 2 and "is an input" in outcome.err
    with pytest.raises(InputError, match="is an input"):
        calibrate(again, out="first", overwrite=True)
    assert all(path.read_bytes() == content for path, content in before.items())
