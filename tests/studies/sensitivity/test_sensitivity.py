from pathlib import Path

import numpy as np
import pytest

from haulout.studies.sensitivity.study import sensitivity

TINY = {"years": 1, "without": ["loci", "mating"]}
STUDY = {
    "scenario": "mate-choice",
    "set": TINY,
    "samples": 4,
    "parameters": [{"key": f"survival.{key}", "range": [0, 1]} for key in ("female", "pup_max")],
}


def test_known_indices_and_noise_come_through_the_whole_command():
    def linear(results):
        survival = results.scenario.survival
        luck = np.random.default_rng(results.replicates[0]).uniform()
        return 3 * survival.female + survival.pup_max + 2 * luck

    result = sensitivity(STUDY | {"samples": 64}, functions=linear, workers=1)
    for name in ("first_order", "total"):
        errors = (result.indices[f"{name}_high"] - result.indices[name]) / 1.96
        assert (abs(result.indices[name] - np.array([9, 1]) / 14) < 3 * errors).all()
    noise = result.noise.iloc[0]
    assert noise.share == pytest.approx(4 / 14, abs=1.5 * (noise.high - noise.share))
    assert any("Raise replicates" in warning for warning in result.warnings)


def test_the_bundled_study_follows_the_leslie_matrix_and_warns_of_a_small_sample(cli):
    said = cli("sensitivity", "growth-sensitivity", "--set", "samples=8", "--set", "years=10", "--json").json
    totals = np.reshape([row["total"] for row in said["indices"]], (2, -1))
    assert [row["output"] for row in said["noise"]] == ["growth", "leslie-growth"]
    # A total index is a mean square, which noise with share n moves by at most 2 sqrt(total n) + n.
    noise = said["noise"][0]["high"]
    assert (abs(totals[0] - totals[1]) <= 2 * np.sqrt(totals[1] * noise) + noise).all()
    assert noise < 0.03
    assert "too small to rank" in said["warnings"][0]
    assert Path(said["report"]).read_text().count("<img") == 4


def test_morris_ranks_the_rates(cli):
    changes = ["--set", "method=morris", "--set", "samples=4", "--set", "outputs=['growth']"]
    outcome = cli("sensitivity", "growth-sensitivity", *changes)
    assert "For yearly growth factor, adult female survival matters most" in outcome.out
    assert Path("outputs/growth-sensitivity/figures/indices-growth.png").exists()


def test_one_failed_run_withholds_every_index():
    def fragile(results):
        return 1 / (results.replicates[0] - 4)

    result = sensitivity(STUDY | {"outputs": ["population"]}, functions=fragile, workers=1)
    assert result.indices.total.isna().all()
    assert "survival.female = " in result.failures.parameters[0]
    assert "No indices are given" in result.warnings[-1]


def test_undefined_and_constant_outputs_are_explained(tmp_path):
    functions = {
        "patchy": lambda results: np.nan if results.scenario.survival.female < 0.5 else results.seal_years,
        "flat": lambda results: 7,
    }
    result = sensitivity(STUDY | {"outputs": ["population"]}, functions=functions, workers=1, out=tmp_path)
    assert list(result.indices.total.notna()) == [True, True, False, False, False, False]
    said = " ".join(result.warnings)
    assert "no indices for patchy" in said
    assert "flat, which is 7 in every case" in said
