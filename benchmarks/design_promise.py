"""Whether advice designed from a team's catalogue holds on that team's true populations.

Each team has four seasons of sightings and thirteen of counts, and a fault that the design is not told of.
The advised schedule is then carried out on fresh populations of the true scenario.
Usage: python benchmarks/design_promise.py [POPULATIONS]
"""

import datetime
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import haulout
from haulout.cli.printing import print_frame
from haulout.scenario.loading import load_scenario
from haulout.scenario.schema import Scenario
from haulout.studies.design.scoring import score
from haulout.studies.estimators.evidence import Evidence
from haulout.studies.estimators.trial import estimator, trial
from haulout.studies.estimators.truth import Truth
from haulout.studies.run.simulate import simulate

DAYS = ["10 September", "20 September", "30 September", "10 October"]
EFFORT = [{"years": [2021, 2022, 2023, 2024], "photographs": 300, "days": DAYS}]
TEAM = {
    "start_year": 2012,
    "years": 12,
    "survival": {"pup_max": 0.6, "female": 0.93},
    "breeding": {"fecundity": 0.9, "female_maturity": 6, "male_maturity": 8},
    "colonies": [
        {"name": "North", "pups": 400, "pup_capacity": 600},
        {"name": "South", "pups": 250, "pup_capacity": 300},
    ],
    "movement": {"probability": 0.02},
    "surveys": {"pup_production": {"cv": 0.08}},
    "photo_id": {"season": {"start": "7 July"}, "effort": EFFORT},
}
FAULTS = {
    "none": {},
    "27% transients": {"transients": 0.27},
    "miss rate 0.4, left side": {"miss_rate": 0.4, "sides": "left"},
    "half the ground": {"ground.covered": 0.5},
}
STUDY = {
    "budget": 50_000,
    "stresses": [],
    "targets": [{"quantity": "survival"}, {"quantity": "breeding-females"}],
    "costs": {"visit": 200, "photograph": 2},
    "choices": {"years": 5, "visits": 4, "photographs": 800, "estimators": "transients"},
}


def write_data(true: Scenario, folder: Path) -> dict[str, Path]:
    results = simulate(true, range(1, 2))
    seen, counts = results.table("observed/sightings"), results.table("observed/pup_production")
    days = zip(seen.year, seen.day, strict=True)
    seen["date"] = [datetime.date(year, 7, 7) + datetime.timedelta(day) for year, day in days]
    files = {"catalogue": folder / "sightings.csv", "counts": folder / "pups.csv"}
    seen[["animal", "date", "colony", "side", "photographs", "linked"]].to_csv(
        files["catalogue"], index=False
    )
    counts.pivot(index="year", columns="colony", values=counts.columns[-1]).round().to_csv(files["counts"])
    return files


def one_team(name: str, populations: int, folder: Path) -> list[dict]:
    (folder / "team.toml").write_text(tomli_w.dumps(TEAM))
    true = load_scenario(folder / "team.toml", {f"photo_id.{k}": value for k, value in FAULTS[name].items()})
    advice = haulout.design(STUDY | write_data(true, folder), replicates=populations, workers=1)
    visits = [
        {"colony": row.place, "years": row.season, "photographs": row.photographs, "days": row.when}
        for row in advice.schedule.itertuples()
    ]
    true, study = true.changed({"years": 17, "photo_id.effort": EFFORT + visits}), advice.plan.study
    each = [(goal, estimator(true, goal, study.analysis, "transients", False)) for goal in study.goals]
    found = []
    for replicate in range(2, populations + 2):
        results = simulate(true, range(replicate, replicate + 1))
        tables = {path: results.columns(path) for path in ("observed/sightings", "observed/effort")}
        truth = Truth(results, true)
        evidence = Evidence(tables, truth.pups, advice.recommended["sides"])
        found.append([trial(evidence, truth, *pair)[0] for pair in each])
    rows = []
    for at, goal in enumerate(study.goals):
        both = {"promised": advice.unstressed.iloc[at], "got": score(np.array(found)[:, at], goal)}
        scores = {f"{key} {which}": both[which][key] for key in ("margin", "coverage") for which in both}
        rows.append({"fault": name, "target": goal.quantity} | scores)
    return rows


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.DataFrame(row for name in FAULTS for row in one_team(name, count, Path(scratch)))
    print_frame(table, f"{count} populations each")
