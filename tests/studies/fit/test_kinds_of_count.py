"""`fit` on the counts that people have: with errors, of seals ashore, falling, and beside a catalogue."""

import html

import numpy as np
import pandas as pd
import pytest

import haulout
from haulout.scenario.bundled import FOLDER
from haulout.studies.fit.study import fit, plan_fit
from sealstats.errors import InputError

QUICK = {"method.effective_draws": 50}
YEARS = np.arange(2000, 2015)


def test_a_count_with_a_huge_error_is_given_little_weight_when_asked(tmp_path):
    pups, cvs = 1000 * 1.04 ** (YEARS - 2000), np.full(len(YEARS), 0.02)
    counts = pd.DataFrame({"year": YEARS, "colony": "Rona", "pups": pups.round(), "cv": cvs})
    counts.loc[[12, 13, 14], ["pups", "cv"]] = 4000, 1.2
    counts.to_csv(path := tmp_path / "counts.csv", index=False)
    assert any("count_errors" in text for text in plan_fit("regional", data=path).inputs.warnings)
    given = fit("regional", QUICK | {"count_errors": "given"}, data=path, workers=1)
    assert not any("which the study names" in text for text in given.warnings)
    last = given.trajectory.iloc[-1]
    assert last.pups_lower < pups[-1] < last.pups_upper < 1.2 * pups[-1]
    assert not given.posterior.misfit and "count_precision" not in given.posterior.values
    with pytest.raises(InputError, match="gives no errors"):
        plan_fit("regional", {"count_errors": "given"})


@pytest.mark.parametrize("study", ["regional", "haul-outs"])
def test_a_falling_series_fits_and_the_report_has_every_warning(tmp_path, study):
    counts = pd.DataFrame({"year": YEARS, "Orkney": (5000 * 0.91 ** (YEARS - 2000)).round()})
    counts.to_csv(path := tmp_path / "counts.csv", index=False)
    result = fit(study, QUICK | {"monitored_share": 0.5}, data=path, workers=1)
    trend = result.trend.iloc[-1]
    assert trend.lower < -0.09 < trend.upper < -0.06 and not result.posterior.misfit
    assert "the whole population had" in result.finding
    assert ("were ashore" in result.finding) == (study == "haul-outs")
    assert any("not a safe limit" in text for text in result.warnings)
    page = html.unescape(result.to_page().html())
    assert len(result.warnings) > 2 and all(text in page for text in result.warnings)
    result.write(tmp_path / "out", report=False)
    (later := tmp_path / "later.toml").write_text(
        'extends = "out/scenario.toml"\nreplicates = 3\nyears = 5\n'
    )
    assert any("did not converge" in text for text in haulout.check(later)["notes"])
    pups = haulout.run(later, workers=1).census().groupby("year").pups.mean()
    assert pups[2019] < 0.8 * pups[2014]


def test_a_crash_after_years_of_growth_is_not_passed_off_as_a_cycle(tmp_path):
    since = np.arange(-18.0, 8)
    pups = 3000 * np.minimum(1.04**since, 0.88**since) * np.random.default_rng(1).normal(1, 0.05, len(since))
    pd.DataFrame({"year": since + 2013, "A": pups.round()}).to_csv(path := tmp_path / "n.csv", index=False)
    result = fit("regional", QUICK, data=path, workers=1)
    assert "a recovery that may not come" in result.posterior.misfit


@pytest.mark.parametrize(
    ("other", "said"), [(1.0, "a recovery that may not come"), (0.85, "and elsewhere by -15%"), (0.92, "")]
)
def test_places_with_unlike_trends_are_not_passed_off_as_one_population(tmp_path, other, said):
    since, error = np.arange(20), np.random.default_rng(1).normal(1, 0.05, (2, 20))
    counts = {"Orkney": 8000 * 0.92**since * error[0], "Tay": 2000 * other**since * error[1]}
    pd.DataFrame({"year": 2000 + since} | counts).round().to_csv(path := tmp_path / "n.csv", index=False)
    result = fit("haul-outs", QUICK | {"monitored_share": 0.8}, data=path, workers=1)
    assert said in result.posterior.misfit and ("at Orkney" in result.posterior.misfit) == bool(said)
    assert "cover 80%" in result.finding and any("includes_pups" in text for text in result.warnings)
    result.write(tmp_path / "haul-outs-n", report=False)
    scenario = haulout.load_scenario(tmp_path / "haul-outs-n/scenario.toml")
    assert scenario.name == "haul-outs-n-posterior" and any("about 80%" in text for text in scenario.caveats)
    assert any("trend at Orkney" in text for text in scenario.caveats) == bool(said)


def test_pups_among_the_seals_ashore_are_no_caveat_beside_pup_counts(tmp_path):
    for name, count in (("pups", 500), ("moult", 1200)):
        pd.DataFrame({"year": YEARS, "Rona": count}).to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "both.toml").write_text('counts.file = "pups.csv"\nhaul_out_counts.file = "moult.csv"\n')
    assert not any("includes_pups" in text for text in plan_fit(tmp_path / "both.toml").inputs.warnings)


def test_a_lone_total_ashore_is_named_and_its_assumed_share_is_stated(tmp_path):
    pd.DataFrame({"Year": YEARS, "Total count": 3000}).to_csv(path := tmp_path / "n.csv", index=False)
    inputs = plan_fit("haul-outs", data=path).inputs
    assert list(inputs.counts) == ["Population"] and any("taken as 70%" in text for text in inputs.warnings)


def test_flat_counts_allow_a_decline_only_if_the_priors_expect_one(tmp_path):
    counts = pd.DataFrame({"year": YEARS, "Rona": 500 + 30 * (YEARS % 2)})
    counts.to_csv(path := tmp_path / "n.csv", index=False)
    poor = {"priors.pup_max": 0.3, "priors.adult_survival": 0.85}
    assert plan_fit("regional", poor, data=path).models["regional"].may_decline
    assert not plan_fit("regional", data=path).models["regional"].may_decline


def test_photo_id_informs_survival_without_movement(tmp_path):
    rng = np.random.default_rng(1)
    alive = np.cumprod(np.c_[np.ones(600), rng.random((600, 7)) < 0.86], axis=1)
    animal, season = np.nonzero(alive * (rng.random(alive.shape) < 0.6))
    pd.DataFrame({"animal": animal + 1, "year": 2000 + season}).to_csv(tmp_path / "seen.csv", index=False)
    pd.DataFrame({"year": YEARS[:8], "Rona": 500}).to_csv(tmp_path / "pups.csv", index=False)
    (tmp_path / "both.toml").write_text('counts.file = "pups.csv"\nphoto_id.file = "seen.csv"\n')
    found = fit(tmp_path / "both.toml", QUICK, workers=1).posterior.parameters.loc["adult_survival"]
    assert abs(found["mean"] - 0.86) < 3 * found.sd < found.prior_sd


def test_the_islands_add_up_to_the_printed_totals_of_the_region():
    islands = plan_fit("inner-hebrides").inputs.counts
    regions = pd.read_csv(FOLDER / "data/hiby-1992-regions.csv", comment="#", index_col="year")
    assert islands.shape == (8, 9) and islands.sum(axis=1).tolist() == regions["Inner Hebrides"].tolist()


def test_the_baltic_moult_counts_grow_as_a_richer_model_finds(shared_data):
    result = fit("haul-outs", QUICK, data=shared_data / "pups/baltic_moult_counts.csv", workers=1)
    seals = result.posterior.adults.sum(axis=2)
    low, high = np.quantile(seals[:, -1] / seals[:, 0], [0.025, 0.975])
    assert low < 54_938 / 20_730 < high < 1.5 * low  # EnvStat/BalticGreySealIPM, for 2024 and 2003
