"""A small population, and a study of it with one protocol and no stresses."""

import pytest
import tomli_w

from engine.sampling.photo_id.photo_helpers import EVEN
from haulout.studies.design.study import design

SCENARIO = {
    "name": "islands",
    "start_year": 2000,
    "years": 1,
    "survival": {"pup_max": 0.6, "female": 0.9},
    "breeding": {"fecundity": 0.9, "female_maturity": 4, "male_maturity": 4},
    "colonies": [{"name": name, "pups": 150, "pup_capacity": 150} for name in "ABC"],
    "movement": {"probability": 0.04, "distances": [[0, 10, 100], [10, 0, 95], [100, 95, 0]]},
    "photo_id": {"preference": EVEN, "season": {"repeatability": 0}},
    "summer_photo_id": {"areas": [{"name": "N"}, {"name": "S", "share": 2}]},
}


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("design")
    (folder / "islands.toml").write_text(tomli_w.dumps(SCENARIO))
    content = {
        "kind": "design",
        "scenario": "islands.toml",
        "replicates": 4,
        "budget": 10_000,
        "target": {"quantity": "survival"},
        "costs": {"visit": 100, "photograph": 1, "season": 50},
        "choices": {"years": [4], "photographs": [300], "estimators": ["plain"]},
        "analysis": {"recapture": "~time"},
        "stresses": [],
    }
    (folder / "study.toml").write_text(tomli_w.dumps(content))
    return folder / "study.toml"


@pytest.fixture
def run(study):
    return lambda changes, **options: design(study, overrides=changes, **{"workers": 1} | options)
