"""A design from a team's own sightings and counts, with no scenario."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

from haulout.scenario.loading import load_scenario
from haulout.studies.design.catalogue import Catalogue
from haulout.studies.design.cautions import of_calendar
from haulout.studies.design.fits import fit_catalogue
from haulout.studies.design.plan import Plan
from haulout.studies.design.schedule import schedule
from haulout.studies.design.scoring import score
from haulout.studies.design.study import design
from haulout.studies.design.tuning import likely_draws
from haulout.studies.design.worth import Worth
from haulout.studies.estimators.evidence import Evidence
from haulout.studies.estimators.trial import estimator, trial
from haulout.studies.estimators.truth import Truth
from haulout.studies.run.simulate import simulate
from sealstats.errors import InputError
from sealstats.formats.captures import read_captures
from sealstats.recapture import Model

DAYS = ["15 September", "24 September", "3 October"]
TEAM = {
    "name": "team",
    "start_year": 2012,
    "years": 12,
    "survival": {"pup_max": 0.6, "female": 0.93},
    "breeding": {"fecundity": 0.9, "female_maturity": 6, "male_maturity": 8},
    "colonies": [
        {"name": "North", "pups": 300, "pup_capacity": 450},
        {"name": "South", "pups": 200, "pup_capacity": 250},
    ],
    "movement": {"probability": 0.02},
    "surveys": {"pup_production": {"cv": 0.08}},
    "photo_id": {
        "transients": 0.2,
        "season": {"start": "7 July"},
        "effort": [{"years": [2021, 2022, 2023, 2024], "photographs": 300, "days": DAYS}],
    },
}
STUDY = {
    "kind": "design",
    "catalogue": "sightings.csv",
    "counts": "pups.csv",
    "replicates": 40,
    "budget": 50_000,
    "stresses": [],
    "target": {"quantity": "survival", "precision": 0.03},
    "costs": {"visit": 200, "photograph": 2},
    "choices": {"years": 5, "visits": 2, "photographs": [150, 1000], "estimators": "transients"},
}


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    """The folder of a team that has worked for four seasons."""
    folder = tmp_path_factory.mktemp("team")
    (folder / "team.toml").write_text(tomli_w.dumps(TEAM))
    results = simulate(load_scenario(folder / "team.toml"))
    seen = results.table("observed/sightings")
    seen["date"] = [
        datetime.date(year, 7, 7) + datetime.timedelta(day)
        for year, day in zip(seen.year, seen.day, strict=True)
    ]
    seen[["animal", "date", "colony", "side", "photographs", "linked"]].to_csv(
        folder / "sightings.csv", index=False
    )
    counts = results.table("observed/pup_production")
    counts = counts.pivot(index="year", columns="colony", values=counts.columns[-1]).round()
    counts.assign(Caves=50 + counts.index % 7).to_csv(folder / "pups.csv")
    (folder / "study.toml").write_text(tomli_w.dumps(STUDY))
    return folder


@pytest.fixture(scope="module")
def advice(team):
    return design(team / "study.toml", out=team / "out", workers=1, report=False)


def test_the_scenario_is_inferred_shown_and_saved(team, advice):
    saved = load_scenario(team / "out" / "scenario.toml")
    assert saved.colony_names == ["North", "South"] and "Caves" in str(advice.warnings)
    effort = {(each.colony, *each.years, *each.days) for each in saved.photo_id.effort}
    assert effort == {(name, year, *DAYS) for name in saved.colony_names for year in range(2021, 2025)}
    assert [each.photographs[0] for each in saved.photo_id.effort] == pytest.approx([300] * 8, rel=0.15)
    assert saved.photo_id.season.date(saved.photo_id.season.peak("North")) == DAYS[1]
    draws = pd.DataFrame(saved.posterior.rows, columns=saved.posterior.keys)
    pups = simulate(load_scenario(team / "team.toml")).census().query("year == 2021").pups.tolist()
    truths = {"survival.female": 0.93, "photo_id.transients": 0.2, "colonies.North.pups": pups[0]}
    for key, truth in truths.items():
        assert abs(draws[key].mean() - truth) < 4 * draws[key].std(), key
    assert saved.photo_id.ground.covered == 1
    assert not advice.resighting.disagrees and "Adult female survival" in advice.inferred.what.tolist()
    assert advice.plan.earlier == [2021, 2022, 2023, 2024] and advice.schedule.season.min() == 2025

    again = Plan(
        {key: value for key, value in STUDY.items() if key not in ("catalogue", "counts")}
        | {"scenario": team / "out" / "scenario.toml"}
    )
    assert again.scenario.draws(3) == advice.plan.scenario.draws(3) and again.earlier == advice.plan.earlier


def test_the_advice_holds_when_carried_out_on_the_true_populations(team, advice):
    assert advice.target_met and advice.recommended["photographs"] == 1000
    visits = [
        {"colony": row.place, "years": row.season, "photographs": row.photographs, "days": row.when}
        for row in advice.schedule.itertuples()
    ]
    true = load_scenario(
        team / "team.toml", {"years": 17, "photo_id.effort": TEAM["photo_id"]["effort"] + visits}
    )
    target, study, found = advice.plan.study.target, advice.plan.study, []
    estimate = estimator(true, target, study.analysis, advice.recommended["estimator"], summer=False)
    for replicate in range(2, 62):
        results = simulate(true, range(replicate, replicate + 1))
        tables, truth = (
            {path: results.columns(path) for path in ("observed/sightings", "observed/effort")},
            Truth(results, true),
        )
        found.append(trial(Evidence(tables, truth.pups, "both"), truth, target, estimate)[0])
    real, promised = score(np.array(found), target), advice.recommended
    assert real["margin"] < promised["margin"] + 3 * np.hypot(real["margin_se"], promised["margin_se"])
    least = 0.95 - 3 * np.sqrt(0.95 * 0.05 / 60)
    assert real["within"] > least and real["coverage"] > least


def test_the_data_in_hand_are_scored_and_a_season_that_has_passed_is_named(advice):
    assert "(2021-2024) give ±0." in advice.in_hand and advice.in_hand.endswith("That is not enough.")
    plan, protocol = advice.plan, advice.plan.protocols[0]
    assert not of_calendar(plan, protocol, datetime.date(2025, 8, 1))
    assert "choices.first_year = 2026" in of_calendar(plan, protocol, datetime.date(2026, 8, 1))[0]
    assert "choices.first_year = 2027" in of_calendar(plan, protocol, datetime.date(2026, 12, 1))[0]


def test_resighting_that_the_rates_can_explain_weights_them():
    """Normal theory: with equal variances of prior and error, the mean moves half-way to the observation."""
    random = np.random.default_rng(1)
    draws = pd.DataFrame({"survival.female": random.normal(0.9, 0.02, 4000), "colonies.A.pups": 100})
    rates = draws["survival.female"].to_numpy() - 0.4 + random.normal(0, 0.02, 4000)
    chosen, expected = likely_draws(draws, draws, rates, 0.54, random)
    assert draws["survival.female"][chosen].mean() == pytest.approx(0.92, abs=0.002)
    assert expected == pytest.approx(0.52, abs=0.002)


def test_avoiding_repeats_gains_less_with_fewer_photographs():
    # Of 100 seals, n different ones take -100 log(1 - n / 100) photographs at random.
    worth = Worth(80, -np.log(0.2) / 0.8)
    assert [worth.at_random(n) for n in (10, 50, 80, 160)] == [11, 69, 161, 322]


def test_a_scenario_that_resights_more_than_the_catalogue_is_said_to(team):
    content = {key: value for key, value in STUDY.items() if key != "counts"}
    content |= {"catalogue": team / "sightings.csv", "scenario": team / "team.toml"}
    assert not Plan(content).resighting().disagrees
    hopeful = design(content, overrides={"photo_id.transients": 0}, replicates=2, workers=1)
    assert hopeful.finding.startswith("The scenario's resighting rate disagrees")
    assert "too hopeful" in hopeful.warnings[0]
    with pytest.raises(InputError, match="could not all count"):
        Plan(content | {"scenario": _starting_late(team)})


def _starting_late(team):
    (team / "late.toml").write_text(tomli_w.dumps(TEAM | {"start_year": 2024}))
    return team / "late.toml"


def test_photographs_of_the_same_seals_again_are_not_taken_for_more_effort(team, tmp_path):
    seen = pd.read_csv(team / "sightings.csv")
    seen.assign(photographs=3 * seen.photographs).to_csv(tmp_path / "thrice.csv", index=False)
    content = STUDY | {"catalogue": tmp_path / "thrice.csv", "counts": team / "pups.csv"}
    plan = Plan(content | {"budget": 100_000, "choices": {"most_a_visit": 120, "years": 3}})
    effort = [each.photographs[0] for each in plan.scenario.photo_id.effort]
    assert effort == pytest.approx([300] * 8, rel=0.2) and "times as many" in str(plan.warnings)
    assert not plan.resighting().disagrees
    assert all(max(each.photographs) <= 120 * each.visits for each in plan.protocols)
    # The protocols are in the team's own photographs, 1,800 a season, of which a third are simulated.
    assert 1800 in {sum(each.photographs) for each in plan.protocols}
    for each in plan.protocols:
        assert each.photographs[0] == pytest.approx(each.photographs[1], abs=1)
        simulated = [effort["photographs"] for effort in each.settings(False)["effort"]]
        assert simulated == pytest.approx([count / 3 for count in each.photographs], rel=0.2)
    assert len({sum(each.photographs) for each in plan.protocols}) == 5


def test_a_catalogue_of_years_alone_needs_no_counts_and_gets_no_dates(cli, team):
    seen = pd.read_csv(team / "sightings.csv")
    seen.loc[[3, 400], "colony"] = "Stray Rock"  # too few to give its size
    seen.assign(year=seen.date.str[:4]).drop(columns=["date", "side", "linked"]).to_csv(
        "sightings.csv", index=False
    )
    Path("study.toml").write_text(
        tomli_w.dumps({key: value for key, value in STUDY.items() if key != "counts"})
    )
    found = cli("design", "study.toml", "--replicates", 2, "--no-report", "--json").json
    assert all(visit["when"].endswith("the peak") for visit in found["schedule"])
    assert "left" not in str([found["instructions"], found["analysis"], found["schedule"]])
    assert "no series of pup counts" in str(found["warnings"]) and len(found["read"]) == 1


@pytest.fixture
def winter(tmp_path, monkeypatch):
    """Two colonies of unequal size, each visited twice around New Year. No seal dies in the year after it is
    first seen, so the share of transients comes out below nothing."""
    monkeypatch.chdir(tmp_path)
    random, rows = np.random.default_rng(1), []
    for colony, seals, days in (("Big", 600, (0, 20)), ("Small", 150, (14, 24))):
        for seal in range(seals):
            is_known = False
            for year in range(2021, 2026):
                if is_seen := random.random() < 0.5:
                    date = datetime.date(year, 12, 20) + datetime.timedelta(days[seal % 2])
                    rows.append((f"{colony}{seal}", date, colony))
                if is_known and random.random() < 0.15:
                    break
                is_known |= is_seen
    pd.DataFrame(rows, columns=["seal", "date", "colony"]).to_csv("sightings.csv", index=False)
    return Catalogue("sightings.csv", read_captures("sightings.csv"))


def test_a_share_of_transients_below_nothing_does_not_lower_the_survival_inferred(winter):
    plain = Model(winter.sightings.layout, "~1", "~site:time").fit(winter.sightings.histories())
    found = fit_catalogue(winter, np.random.default_rng(1))
    assert found.survival[0] == pytest.approx(float(plain.mean("survival").estimate), abs=1e-3)


def test_each_colony_gets_its_own_visits_and_dates_run_into_the_new_year(winter):
    content = {key: value for key, value in STUDY.items() if key != "counts"}
    choices = {"years": 2, "photographs": 250, "shares": {"Big": 4, "Small": 1}, "most_a_visit": 60}
    plan = Plan(content | {"choices": choices})
    (protocol,) = plan.protocols
    visits = schedule(plan, protocol).query("season == 2026")
    assert visits.place.value_counts().to_dict() == {"Big": 4, "Small": 2}
    assert protocol.cost == 2 * (6 * 200 + 250 * 2)
    assert set(visits.season_name) == {"2026/27"} and visits.date.between("2026-12-15", "2027-01-20").all()
    season = plan.scenario.photo_id.season
    assert abs(season.peak("Big") - season.number("30 December")) <= 1 and "dates a season" in str(
        plan.warnings
    )
    assert "Adult female survival, by sightings alone" in plan.inference.table.what.tolist()


def test_a_target_that_is_met_already_leads_the_finding_and_money_is_not_blamed(winter):
    content = {key: value for key, value in STUDY.items() if key != "counts"} | {
        "target": {"quantity": "survival", "precision": 0.1},
        "choices": {"years": 2, "visits": 2, "photographs": 300, "estimators": "plain"},
        "stresses": [{"name": "heavy losses", "set": {"miss_rate": 0.8, "miss_rate_sd": 0.3}}],
    }
    found = design(content, replicates=20, workers=1)
    assert found.finding.startswith("Your catalogue already meets the target (±0.0")
    assert found.in_hand.endswith("That is enough, except under heavy losses.")
    assert "Money is not the limit: the dearest protocol costs 2,800." in found.finding
    assert len(found.finding.split()) <= 60
