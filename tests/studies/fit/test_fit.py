"""The `fit` command: study files, photo-ID, stored draws, and the scenario that it writes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.special import expit

import haulout
from haulout.scenario.bundled import FOLDER
from haulout.scenario.rates import Rates
from haulout.studies.fit.study import fit, plan_fit
from haulout.studies.run.simulate import simulate
from sealstats.abundance import layout
from sealstats.errors import InputError
from sealstats.published import harrison_recapture, thomas_2019

STUDY = """
distances = "km.csv"
counts = { file = "counts.csv" }
activity = { file = "activity.csv" }
kills = { file = "kills.csv" }
priors = { pup_capacity = { distribution = "gamma", mean = 900, sd = 300 }, density_shape = 3 }
models = [{ name = "still", delta = "none" }, { name = "moving", movement = "distance", delta = "each" }]
method = { effective_draws = 50 }
advice = { projection_years = 5 }
"""
FILES = {
    "small.toml": STUDY,
    "counts.csv": "year,St. Kilda,<b>\n2000,500,40\n2001,490,70\n2002,,95\n2003,505,130\n2004,470,150\n",
    "km.csv": "from,to,km\nSt. Kilda,<b>,60\n",
    "activity.csv": "year,St. Kilda\n2001,1\n2002,2\n2003,3\n2004,4\n2005,6\n",
    "kills.csv": "year,colony,pups,females\n2002,St. Kilda,40,5\n2004,St. Kilda,30,20\n",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="module")
def small(folder):
    result = fit(folder / "small.toml", workers=1)
    result.write(folder / "out")
    return result


def test_the_regional_posterior_agrees_with_an_independent_fit(cli, shared_data):
    data = shared_data / "pups/regions_1984_2001.csv"
    found = cli("fit", "regional", "--data", data, "--json", "--no-report", "--workers", 1).json
    # From a linearised Kalman likelihood under random-walk Metropolis, written apart from this code.
    expected = {
        "adult_survival": (0.943, 0.017),
        "pup_max": (0.62, 0.14),
        "fecundity": (0.825, 0.092),
        "density_shape": (5.5, 2.0),
        "count_precision": (132, 24),
        "pup_capacity[Inner Hebrides]": (2965, 380),
        "pup_capacity[Outer Hebrides]": (11_820, 920),
    }
    for name, (mean, sd) in expected.items():
        assert found["parameters"][name]["mean"] == pytest.approx(mean, abs=sd / 2)
    assert found["trajectory"][-1]["adults"] == pytest.approx(126_800, abs=16_700 / 2)
    assert found["converged"] and min(row["ess"] for row in found["parameters"].values()) >= 1000


def test_no_movement_loses_clearly_in_the_north_sea(shared_data):
    models = [{"name": "S3", "movement": "constant"}, {"name": "S4"}]
    changes = {"models": models, "method.effective_draws": 50}
    result = fit("north-sea-colonies", changes, data=shared_data / "pups/north_sea_1984_2001.csv", workers=1)
    table = result.models.set_index("model")
    assert table.mpaic_weight.S4 < 0.01 and table.probability.S4 < 0.01 and list(table.parameters) == [9, 8]
    assert (
        0.009 < expit(result.posterior.values["movement_intercept"]).mean() < 0.018
    )  # the thesis's interval
    assert not any("simulated" in warning for warning in result.warnings)


def test_regional_and_the_defaults_have_the_papers_priors(folder):
    for study in ("regional", folder / "small.toml"):
        priors = next(iter(plan_fit(study).models.values())).priors.free
        for name, prior in thomas_2019.PRIORS.items():
            assert name not in priors or priors[name].moments() == pytest.approx(prior.moments())


def test_photo_id_gives_correlated_priors():
    models = plan_fit("north-sea-colonies").models
    values = models["S1"].parameters(np.random.default_rng(1).standard_normal((20_000, 12)))
    draws = np.array([values[f"movement_{term}"] for term in ("intercept", "distance", "abundance")])
    assert draws.mean(axis=1) == pytest.approx([-5.63, 114, -0.0008], rel=0.06)  # Table 4.4
    covariance = harrison_recapture.fit("L1").covariance[-3:, -3:]
    assert np.cov(draws) / np.sqrt(np.outer(*[covariance.diagonal()] * 2)) == pytest.approx(
        covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2)), abs=0.04
    )
    assert not models["S4"].moves


def test_the_joint_likelihood_is_that_of_the_recapture_fit():
    changes = {"photo_id.use": "joint", "photo_id.side": "left", "photo_id.recapture": "~effort"}
    models = plan_fit("north-sea-colonies", changes).models
    assert list(models) == ["S1", "S2", "S3"]
    alone = harrison_recapture.fit("L1")
    names = [
        "recapture[Intercept]",
        "recapture[effort]",
        "movement_intercept",
        "movement_distance",
        "movement_abundance",
    ]
    values = dict(zip(names, alone.coefficients[:, None], strict=True)) | {"adult_survival": np.array([0.96])}
    assert -2 * models["S1"].further(values)[0] + 2 * 5 == pytest.approx(
        374.687, abs=0.02
    )  # its published QAIC


def test_a_joint_two_sided_fit_recovers_the_miss_rate(tmp_path):
    years = [1, 2, 3, 4]
    changes = {
        "years": 4,
        "colonies": [{"name": "A", "pups": 300, "beta": 0.001}, {"name": "B", "pups": 200, "beta": 0.001}],
        "loci": [],
        "movement.probability": 0.05,
        "surveys.pup_production.cv": 0.08,
        "photo_id.miss_rate": 0.3,
        "photo_id.preference": {"good": 1, "medium": 1, "bad": 1},
        "photo_id.effort": [{"colony": name, "years": years, "photographs": 350} for name in "AB"],
    }
    results = simulate(haulout.load_scenario("national", changes | {"start_year": 0}))
    results.table("observed/pup_production").to_csv(tmp_path / "counts.csv", index=False)
    results.table("observed/sightings").to_csv(tmp_path / "seen.csv", index=False)
    (tmp_path / "joint.toml").write_text(
        'counts.file = "counts.csv"\nphoto_id = { file = "seen.csv", use = "joint" }\n'
        "method.effective_draws = 50\n"
        'models = [{ movement = "constant", density = "none" }]\n'
    )
    found = fit(tmp_path / "joint.toml", workers=1).posterior.parameters
    for name, true in (("miss_rate", 0.3), ("movement_intercept", -2.944), ("adult_survival", 0.95)):
        assert abs(found["mean"][name] - true) < 3 * found.sd[name] < 2 * found.prior_sd[name]


def test_arviz_opens_the_draws(folder, small):
    arviz = pytest.importorskip("arviz")
    stored = arviz.from_netcdf(folder / "out/draws.nc")
    assert small.best == "moving" and (folder / "out/models/still.nc").exists()
    assert stored.posterior.pups.dims == ("chain", "draw", "year", "colony")
    capacity = stored.posterior.pup_capacity.sel(colony="St. Kilda").to_numpy()
    assert np.array_equal(capacity.ravel(), small.posterior.values["pup_capacity[St. Kilda]"])
    ess = arviz.ess(stored, var_names=["fecundity"]).fecundity
    assert float(ess) == pytest.approx(small.posterior.parameters.ess.fecundity, rel=0.05)
    assert stored.observed_data.counts.sel(year=2003, colony="<b>") == 130


def test_the_report_warns_of_too_few_draws_and_keeps_names_as_text(folder, small):
    page = (folder / "out/report.html").read_text()
    assert "has not converged" in page and "Seals killed" in page and "<b>" not in page
    with pytest.raises(InputError, match="--overwrite"):
        small.write(folder / "out")


def test_a_users_own_scenario_is_not_written_over(small, tmp_path):
    (tmp_path / "scenario.toml").write_text("mine")
    with pytest.raises(InputError, match="scenario.toml exists"):
        small.write(tmp_path)
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_the_written_scenario_carries_on_from_the_posterior(folder, small):
    scenario = haulout.load_scenario(folder / "out/scenario.toml", {"replicates": 60})
    census = simulate(scenario).census()
    census["adults"] = census.females + census.males
    ahead = small.projection.set_index(["year", "colony"])
    for (year, colony), runs in census[census.year.isin([2004, 2005, 2009])].groupby(["year", "colony"]):
        assert runs.pups.mean() == pytest.approx(ahead.pups[year, colony], abs=4 * runs.pups.sem())
    adults = census[census.year == 2004].groupby("replicate").adults.sum()
    assert adults.mean() == pytest.approx(ahead.adults[2004, "All"], abs=4 * adults.sem())
    # A replicate takes one whole draw, and the two models mean the same by a capacity.
    drawn = scenario.for_replicate(1)
    row = np.argmin(abs(small.posterior.values["adult_survival"] - drawn.survival.female))
    assert Rates(drawn).beta[0] == pytest.approx(small.posterior.rates[row, layout.SHARED + layout.BETA])


def test_the_particle_method_runs_on_other_counts(cli, tmp_path):
    pd.DataFrame({"year": range(2000, 2005), "Rona": [100, 110, 105, 120, 125]}).to_excel(
        "mine.xlsx", index=False
    )
    outcome = cli(
        "fit",
        "regional",
        "--data",
        "mine.xlsx",
        "--method",
        "particle",
        "--set",
        "method.particles=2000",
        "--no-report",
    )
    assert (
        outcome.status == 0
        and "pup capacity of Rona" in outcome.err
        and "carrying capacity, Rona" in outcome.out
    )
    assert (tmp_path / "outputs/regional-mine/draws.nc").exists() and "smoothing biases" in outcome.err


def test_delta_costs_a_tenth_of_survival_at_its_95th_percentile():
    plan = plan_fit("covariate-mortality")
    assert plan.models["one effect"].priors.free["delta"].at(np.array(1.6449)) * 100 == pytest.approx(
        0.1, rel=1e-3
    )
    for name in ("covariate-mortality", "north-sea-colonies"):
        inputs = plan_fit(name, model="S4" if "north" in name else None).inputs
        assert inputs.study.counts.simulated and inputs.counts_path.read_text().startswith("# SIMULATED")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("regional", "--data", "absent.csv"), "absent.csv: no such file"),
        ((FOLDER / "data/hiby-1992-regions.csv",), "--data"),
        (("national",), "haulout run"),
        (("regional", "--model", "S9"), "unknown model 'S9'"),
        (("regional", "--set", "priors.fecundity=90"), "priors.fecundity: must lie from 0 to 1"),
        (("regional", "--set", "priors.pup_max.mean=0.5"), "takes mean and sd, or a and b"),
        (("regional", "--set", "priors.pup_max={distribution='normal',mean=0.9,sd=0.2}"), "Set min and max"),
        (("regional", "--set", "totals=[{year=2008,mean=94398,sd=9788}]"), "outside the years of the counts"),
        (("regional", "--set", "models.1.movement=distance"), "needs distances"),
        (("regional", "--set", "counts.first_year=1991"), "later counts are needed"),
        (("regional", "--set", "priors.pup_max=0.01"), "almost nothing that the priors allow"),
        (("regional", "--set", "colonies.Orkney.opens=1988"), "Orkney has pups before 1988"),
        (("covariate-mortality", "--data", FOLDER / "data/hiby-1992-regions.csv"), "table of activity"),
        (("north-sea-colonies", "--set", "photo_id.side=both"), "prints its two sides apart"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(cli, tmp_path, arguments, message):
    outcome = cli("fit", *arguments)
    assert outcome.status == 2 and message in outcome.err
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and path.name != ".lock"]


KEYS = ("mean", "sd", "a", "b", "shape", "scale", "shift", "min", "max", "logit_mean", "logit_sd")


@settings(max_examples=30, phases=[Phase.generate])
@given(
    parameter=st.sampled_from(["adult_survival", "density_shape", "count_cv", "pup_capacity"]),
    family=st.sampled_from(
        ["beta", "gamma", "exponential", "normal", "lognormal", "logit-normal", "uniform"]
    ),
    keys=st.sampled_from(
        [KEYS[:1], KEYS[:2], KEYS[2:4], KEYS[4:7], KEYS[7:9], KEYS[9:], KEYS[:2] + KEYS[7:9]]
    ),
    numbers=st.lists(st.sampled_from([-1, 0, 1e-12, 0.01, 0.5, 0.9, 1, 30, 1e12]), min_size=4, max_size=4),
)
def test_any_prior_is_used_or_refused(parameter, family, keys, numbers):
    prior = {"distribution": family} | dict(zip(keys, numbers, strict=False))
    try:
        model = plan_fit("regional", {f"priors.{parameter}": prior}).models["regional"]
    except InputError as error:
        assert f"priors.{parameter}" in str(error)
    else:
        assert np.isfinite(model.from_scores(np.zeros((1, model.dimension)))[1]).all()


def test_a_bundled_study_on_other_colonies_fits_the_models_that_it_can(tmp_path, caplog):
    (two := tmp_path / "two.csv").write_text("year,Skomer,Ramsey\n2000,100,300\n2001,110,310\n2002,115,330\n")
    (one := tmp_path / "one.csv").write_text("year,Skomer\n2000,100\n2001,110\n2002,115\n")
    assert list(plan_fit("north-sea-colonies", data=two).models) == ["S3", "S4"]
    assert "Not fitted: S1, S2" in caplog.text and "photo-ID from colonies that are not" in caplog.text
    assert list(plan_fit("north-sea-colonies", data=one).models) == ["S4"]
    with pytest.raises(InputError, match=r"two\.csv: S2 cannot be fitted.*haulout init north-sea-colonies"):
        plan_fit("north-sea-colonies", data=two, model="S2")
    with pytest.raises(InputError, match=r"two\.csv: does not match.*haulout init covariate-mortality"):
        plan_fit("covariate-mortality", data=two)
