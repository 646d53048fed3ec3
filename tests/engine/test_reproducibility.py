"""A result depends on the scenario, the seed and the replicate, and on nothing else."""

import numpy as np
import pytest

from engine.everything import SAMPLING, everything, unsampled
from engine.helpers import assert_same, census, snapshot
from haulout.engine import team
from haulout.engine.model import SealModel
from haulout.engine.state import population
from haulout.engine.year import can_vary
from haulout.results.batch import Batch
from haulout.scenario.loading import load_scenario
from haulout.studies.run.simulate import record_batch, record_cases, simulate
from sealstats.errors import InputError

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


def one_by_one(given, replicates=THREE):
    return Batch.joined([record_batch(given, range(number, number + 1)) for number in replicates]).arrays


def numbers(node, key=""):
    """The dotted key and value of every number that is not a whole one by nature."""
    if isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node, 1):
            yield from numbers(child, f"{key}.{step}")
    elif isinstance(node, float) or key.endswith(".count"):
        yield key[1:], node


def test_replicates_that_draw_every_key_they_can_are_the_same_together_and_alone():
    given = everything(record={"snapshots": 2010, "checkpoint": True}, hold="counts")
    uncertain = {}
    for key, value in numbers(given.model_dump(mode="json", exclude_none=True, exclude={"uncertain"})):
        low, high = sorted((0.9 * value, value)) if value else (0, 0.01)
        drawn = {key: {"distribution": "uniform", "min": low, "max": high, "whole": isinstance(value, int)}}
        if can_vary([key]) and (value or not key.startswith("colonies.")):
            uncertain |= drawn
    given = given.changed({"uncertain": uncertain})
    assert len(given.drawn_keys) > 40
    assert_same(record_batch(given, THREE).arrays, one_by_one(given))
    # The quick way of putting draws in place gives what the whole validation does.
    assert SealModel(given, 2).settings == given.for_replicate(2)


@pytest.mark.parametrize(
    "uncertain", [{}, {"survival.pup_max": {"distribution": "uniform", "min": 0.5, "max": 0.7}}]
)
def test_cases_that_differ_in_amounts_share_a_model_and_are_the_same_as_alone(monkeypatch, uncertain):
    given = everything(record={"snapshots": 2010, "checkpoint": True}, hold="counts")
    given = given.changed({"uncertain": uncertain})
    amounts = {
        key: value
        for key, value in numbers(given.model_dump(mode="json", exclude_none=True, exclude={"uncertain"}))
        if can_vary([key]) and key not in uncertain
    }
    lower = given.changed({key: type(value)(0.9 * value) or value for key, value in amounts.items()})
    cases = [
        (given, range(2, 4)),
        (lower, range(2, 3)),
        (given.changed({"seed": 9}), range(1, 3)),
        (given.changed({"genetics.mutation_rate": 0}), range(1, 2)),  # packs its alleles differently
    ]
    alone, sizes, record = [record_batch(*case) for case in cases], [], SealModel._recorded
    monkeypatch.setattr(
        SealModel, "_recorded", lambda model: sizes.append(len(model._cases)) or record(model)
    )
    for batch, expected in zip(record_cases(cases), alone, strict=True):
        assert_same(batch.arrays, expected.arrays)
        assert batch.seal_years == expected.seal_years
    assert sizes == [3, 1]


def test_a_warning_goes_only_to_the_case_that_earned_it():
    given = load_scenario("mate-choice", {"years": 2, "removals": [{"count": 1}]})
    batches = record_cases([(given, THREE), (given.changed({"removals.1.count": 9999}), THREE)])
    assert [len(batch.warnings) for batch in batches] == [0, 1]


def test_replicates_that_draw_anything_else_run_one_by_one():
    given = everything(genotyping={"error": {"distribution": "uniform", "min": 0, "max": 0.5}})
    assert_same(record_batch(given, THREE).arrays, one_by_one(given))
    with pytest.raises(InputError, match="a model for each replicate"):
        SealModel(given, THREE)


def test_replicates_that_outgrow_their_batch_are_run_in_smaller_ones(monkeypatch):
    given = load_scenario("mate-choice", {"years": 10})
    together = record_batch(given, THREE).arrays
    monkeypatch.setattr(population, "MOST_BYTES_TOGETHER", 40_000)
    with pytest.raises(population.Crowded):
        SealModel(given, THREE).run_model()
    assert_same(record_batch(given, THREE).arrays, together)
