"""A result depends on the scenario, the seed and the replicate, and on nothing else."""

import numpy as np
import pytest

from engine.everything import SAMPLING, everything, unsampled
from engine.helpers import assert_same, census, snapshot
from haulout.engine import team
from haulout.engine.processes import chains
from haulout.scenario.loading import load_scenario
from haulout.studies.run.simulate import record_batch, simulate

THREE = range(1, 4)


@pytest.mark.parametrize("given", [everything, lambda: load_scenario("mate-choice", {"years": 10})])
@pytest.mark.parametrize("parts", [[(1, 2), (2, 3), (3, 4)], [(1, 3), (3, 4)]])
def test_any_split_into_batches_in_any_order_gives_the_same(given, parts):
    given = given()
    batches = [record_batch(given, range(*part)).arrays for part in reversed(parts)][::-1]
    joined = {path: np.concatenate([batch[path] for batch in batches]) for path in batches[0]}
    assert_same(joined, record_batch(given, THREE).arrays)


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("mating", [{}, {"mating": {}}, {"mating": {"rule": "dissimilar"}}])
def test_threads_change_nothing(monkeypatch, threads, mating):
    given = everything(**mating)
    alone = record_batch(given, range(1, 2)).arrays
    pools, pool = [], team.ThreadPoolExecutor
    monkeypatch.setattr(team, "SHARE", 5)
    monkeypatch.setattr(team, "ThreadPoolExecutor", lambda *size: pools.append(size) or pool(*size))
    assert_same(record_batch(given, range(1, 2), threads=threads).arrays, alone)
    assert pools


@pytest.mark.parametrize(
    "sections",
    [
        *({key: value} for key, value in SAMPLING.items()),
        SAMPLING,
        {"photo_id": {"sides": "left", "effort": [{"years": [2000, 2010], "photographs": 900}]}},
        {"record": {"snapshots": "2000+", "checkpoint": True}, "viability": {"threshold": 5}},
    ],
    ids=" ".join,
)
def test_sampling_leaves_the_population_identical(sections):
    plain, sampled = (record_batch(unsampled(**changes), range(1, 2)).arrays for changes in ({}, sections))
    assert_same({path: sampled[path] for path in plain}, plain)
    assert len(sampled) > len(plain) or "genotyping" in sections


def test_recording_less_leaves_the_population_identical():
    little = {
        "deaths": False,
        "moves": False,
        "allele_frequencies": False,
        "oldest_age": 4,
        "snapshots": 2010,
    }
    assert_same(*(snapshot(simulate(unsampled(**changes)), 2010) for changes in ({}, {"record": little})))


def test_seeds_and_replicates_differ():
    runs = [simulate(unsampled(seed=seed)).array("truth/census") for seed in (1, 2, 3)]
    assert len(np.unique(np.concatenate(runs), axis=0)) == 6


def test_scenarios_share_their_random_numbers():
    """Mate choice and genes leave every life as it was, and a cull of bulls leaves every female's."""
    given = load_scenario("mate-choice", {"years": 30, "replicates": 1})
    counts = census(simulate(given))
    assert (census(simulate(given.changed({"mating.rule": "random", "loci": []}))) == counts).all()
    culled = census(simulate(given.changed({"removals": [{"rate": 0.05, "sex": "male", "age": "1+"}]})))
    assert (culled[:, :, 0] == counts[:, :, 0]).all() and (culled[:, :, 1] <= counts[:, :, 1]).all()
    assert culled.sum() < counts.sum()


@pytest.mark.parametrize("name", ["mate-choice", "north-sea"])
def test_chained_kernels_give_what_separate_calls_give(monkeypatch, name):
    given = load_scenario(name, {"years": 12})
    chained = record_batch(given, range(1, 3)).arrays
    monkeypatch.setattr(team, "SHARE", 1)
    for chain in ("die", "breed", "count"):
        monkeypatch.delattr(chains, chain)
    assert_same(record_batch(given, range(1, 3)).arrays, chained)
