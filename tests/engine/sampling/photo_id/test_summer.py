"""Summer haul-outs against theory, on hand-made populations."""

import numpy as np
import pandas as pd
import pytest

from engine.sampling.photo_id.photo_helpers import EVEN, assert_share, observe, scenario, view
from haulout.engine.draws import Streams
from haulout.engine.sampling.photo_id.haulouts import summer_pool, summer_seals

AREAS = [{"name": "A", "share": 1}, {"name": "empty", "share": 0}, {"name": "C", "share": 3}]


def areas(fidelity, year, trip):
    whole, streams = scenario(summer={"areas": AREAS, "fidelity": fidelity}), Streams(1, 1)
    seals = summer_seals(whole, whole.summer_photo_id, streams, view(40_000))
    pool = summer_pool(whole.summer_photo_id, streams, seals, year, trip)
    return np.repeat(np.arange(3), np.diff(pool.start))[np.argsort(pool.seals["seal"])]


@pytest.mark.parametrize("fidelity", [0.05, 0.6, 1])
def test_preferences_last_and_do_not_fade_as_a_markov_chain_would(fidelity):
    first = areas(fidelity, 2000, 1)
    assert_share(first == 0, 0.25)
    assert 1 not in first
    for later in (areas(fidelity, 2000, 2), areas(fidelity, 2020, 1)):
        assert_share(later[first == 0] == 0, fidelity + (1 - fidelity) * 0.25)


def test_preferences_are_dirichlet():
    a, b, c = (areas(0.5, 2000, trip) == 0 for trip in (1, 2, 3))
    assert_share(c[a & b], (0.25 + 2) / (1 + 2))  # Polya's urn with concentration 1


def test_summer_tables_hold_the_effort_and_the_truth():
    age = np.arange(3000) % 3 * 5
    effort = [{"years": [1, 3], "photographs": 101}, {"area": "C", "years": 3, "trips": 3, "photographs": 30}]
    tables = observe([view(3000, y, age=age) for y in range(5)], summer={"areas": AREAS, "effort": effort})
    spent = (
        pd.DataFrame(tables["observed/summer_sightings"]).groupby(["year", "area", "trip"]).photographs.sum()
    )
    assert spent[3].to_dict() == {(0, 1): 51, (0, 2): 50, (2, 1): 61, (2, 2): 60, (2, 3): 10}
    total = pd.DataFrame(tables["truth/summer_abundance"]).groupby("year").seals.sum()
    assert total.to_dict() == pytest.approx({1: 2000, 3: 2000})
    scores = pd.DataFrame(tables["observed/summer_markings"]).groupby("marking").seals.sum()
    assert_share(np.arange(600) < scores[0], 0.6)
    assert tables["truth/summer_marks"]["survival"].tolist() == [1, 1]


def test_a_males_marks_are_lost_when_he_darkens():
    views = [view(2000, 1, sex=1, age=7), view(2000, 2, sex=1, age=8)]
    effort = [{"years": [1, 2], "photographs": 2000, "trips": 1}]
    tables = observe(views, summer={"areas": AREAS, "effort": effort, "preference": EVEN, "sides": "left"})
    seen = pd.DataFrame(tables["observed/summer_sightings"] | tables["truth/summer_sightings"])
    pairs = seen[seen.year == 1].merge(seen[seen.year == 2], on="seal")
    darkened = (pairs.marking_x < 2) & (pairs.marking_y == 2)
    assert darkened.any() and np.array_equal(darkened, pairs.animal_x != pairs.animal_y)
    assert tables["truth/summer_marks"]["survival"][0] == pytest.approx(0.05 / 0.84, abs=0.023)  # 4 SE


def test_an_extinct_population_gives_empty_tables():
    effort = [{"years": [1, 2], "photographs": 10}]
    tables = observe([view(0, 1), view(0, 2)], summer={"areas": AREAS, "effort": effort})
    assert len(tables["observed/summer_sightings"]["animal"]) == 0
    assert not tables["truth/summer_abundance"]["seals"].any()
