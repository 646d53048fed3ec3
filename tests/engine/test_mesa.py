"""The model as a Mesa user meets it."""

import copy
import pickle

import mesa
import numpy as np
import pytest
from mesa.agent import AgentSet

from engine.everything import everything
from engine.helpers import assert_same, census, colony, deaths, females, males, scenario, snapshot
from haulout.engine.agents import Seal
from haulout.engine.model import SealModel
from haulout.scenario.photo_id import LABELS
from haulout.studies.run.simulate import simulate
from sealstats.errors import InputError


def small(kind=SealModel, **sections):
    """Seals 1 and 2 are bulls, and 3 to 12 are cows that have a pup every year."""
    settings = {"breeding": {"fecundity": 1}, "loci": [{"name": "L", "sizes": [100, 102, 104]}], "years": 3}
    return kind(scenario(colony("A", males(8, 2), females(6, 10)), colony("B"), **settings | sections))


def by_id(model):
    return {seal.unique_id: seal for seal in model.agents}


def assert_same_results(one, other):
    assert one.stored == other.stored and one.years == other.years
    assert (one.array("truth/census") == other.array("truth/census")).all()
    for path in ("truth/seals", "observed/sightings", "observed/tissue"):
        assert_same(one.columns(path), other.columns(path))


class Boat(mesa.Agent):
    catch = 0


class Hunted(SealModel):
    def __init__(self, scenario):
        super().__init__(scenario)
        self.datacollector = mesa.DataCollector({"population": "population"})

    def step(self):
        next(iter(self.agents.select(lambda seal: seal.sex == "female"))).remove()
        super().step()
        self.datacollector.collect(self)


def test_it_is_a_mesa_model_that_stops_at_the_end_and_can_be_stepped_further():
    model = small(start_year=1990)
    assert isinstance(model, mesa.Model) and model.running
    model.run_model()
    assert (model.year, model.steps, model.running, model.pups, model.population) == (1993, 3, False, 10, 32)
    for _ in range(9):
        model.step()
    assert_same(
        *({"census": census(r)} for r in (model.results(), simulate(model.settings.changed({"years": 12}))))
    )


def test_looking_at_seals_changes_nothing():
    model = SealModel(everything(), np.int64(2))
    for stage in ("survival", "ageing", "movement", "births"):
        model.add_process(lambda model: model.agents.shuffle().get("age"), after=stage)
    while model.running:
        model.step()
        model.results()
    other = simulate(everything(), range(2, 3))
    assert_same_results(model.results(), other)
    assert (model.results().array("truth/pup_alleles") == other.array("truth/pup_alleles")).all()


def test_agents_show_what_a_snapshot_stores():
    model = SealModel(everything(years=4))
    model.run_model()
    stored, seals = snapshot(model.results(), 2004), model.agents
    assert isinstance(seals, AgentSet) and all(isinstance(seal, mesa.Agent) for seal in seals)
    for name in ("id", "age", "fidelity", "bred", "mother", "father", "last_sire"):
        assert [value or 0 for value in seals.get(name)] == stored[name].tolist()
    for name, column, labels in [
        ("sex", "sex", ["female", "male"]),
        ("colony", "colony", "ABCD"),
        ("natal_colony", "natal", "ABCD"),
        ("marking", "marking", LABELS["marking"]),
    ]:
        assert seals.get(name) == [labels[code] for code in stored[column]]
    few = seals.select(at_most=20)
    assert (
        np.array([list(genotype.values()) for genotype in few.get("genotype")]) == stored["genotype"][:20]
    ).all()
    assert seals.groupby("colony").count() == dict(zip("ABC", np.bincount(stored["colony"]), strict=True))


def test_changes_to_seals_change_the_simulation():
    model = small(movement={"probability": 1})
    model.agents.set("genotype", {"L": (104, 104)}).set("fidelity", float("inf"))
    seals = by_id(model)
    seals[3].age, seals[4].fidelity, seals[5].colony = 2, 0, "B"
    model.step()
    assert [seal.unique_id for seal in model.agents if seal.colony == "B"] == [4, 5]
    assert [seal.unique_id for seal in model.agents if seal.bred] == list(range(6, 13))
    assert all(seal.genotype == {"L": (104, 104)} for seal in model.agents)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("age", -1, "whole number"),
        ("age", 2.5, "whole number"),
        ("colony", "C", "colony"),
        ("fidelity", float("nan"), "0 or more"),
        ("genotype", {"M": (100, 100)}, "locus"),
        ("genotype", {"L": (100, 101)}, "no allele 101"),
        ("genotype", {"L": 100}, "two alleles"),
    ],
)
def test_an_impossible_change_is_refused(name, value, message):
    seal = by_id(small())[3]
    before = getattr(seal, name)
    with pytest.raises(InputError, match=message):
        setattr(seal, name, value)
    assert getattr(seal, name) == before


def test_processes_run_at_their_stages():
    model, seen = small(survival={"mature_male": 0}, movement={"probability": 1}, years=1), {}
    for stage in ("births", "movement", "ageing", "survival"):

        def look(model, stage=stage):
            seen[stage] = (model.year, len(model.agents), by_id(model)[3].age, by_id(model)[3].colony)

        model.add_process(look, after=stage)
    model.step()
    assert list(seen.items()) == [
        ("survival", (1, 10, 6, "A")),
        ("ageing", (1, 10, 7, "A")),
        ("movement", (1, 10, 7, "B")),
        ("births", (1, 10, 7, "B")),
    ]
    with pytest.raises(InputError, match="survival"):
        model.add_process(print, after="survivle")


def test_a_process_can_remove_seals_and_the_records_follow():
    model = small(years=1)
    model.add_process(
        lambda model: model.agents.select(lambda seal: seal.id in (1, 4, 13, 14)).do("remove"), "births"
    )
    model.step()
    results = model.results()
    assert (model.pups, model.population, deaths(results, "other").sum()) == (8, 10, 4)
    assert results.array("truth/pup_alleles")[0, 1].sum() == 16


def test_a_removed_seal_is_dead_at_once_and_dies_only_once():
    model = small()
    seal = by_id(model)[3]
    seal.remove()
    seal.remove()
    assert not seal.alive and len(model.agents) == 11 and "dead" in repr(seal)
    with pytest.raises(LookupError, match="Seal 3 is dead"):
        seal.age  # noqa: B018
    model.step()
    assert model.pups == 9 and deaths(model.results(), "other").sum() == 1


def test_the_dead_drop_out_of_sets_made_earlier():
    model = small(survival={"mature_male": 0})
    founders = model.agents
    model.step()
    assert founders.get("age") == [7] * 10
    founders.do(lambda seal: by_id(model)[seal.id + 1].remove())
    assert founders.get("id") == [3, 5, 7, 9, 11]


def test_attributes_of_ones_own_stay_with_a_seal():
    model = small(survival={"female": 0.8, "male": 1})
    for seal in model.agents:
        seal.tag = f"T{seal.id}"
    model.run_model()
    tagged = model.agents.select(lambda seal: hasattr(seal, "tag"))
    assert 2 < len(tagged) < 12 and tagged.get("tag") == [f"T{i}" for i in by_id(model) if i <= 12]


def test_a_data_collector_takes_model_agent_and_type_reporters():
    model = small()
    Boat(model).catch = 7
    collector = mesa.DataCollector(
        model_reporters={"pups": "pups", "agents": lambda model: len(model.agents)},
        agent_reporters={"kind": lambda agent: type(agent).__name__},
        agenttype_reporters={Seal: {"age": "age"}, Boat: {"catch": "catch"}},
    )
    for _ in range(2):
        model.step()
        collector.collect(model)
    assert collector.get_model_vars_dataframe().values.tolist() == [[10, 23], [10, 33]]
    agents = collector.get_agent_vars_dataframe()
    assert agents.index.is_unique and agents["kind"].value_counts().to_dict() == {"Seal": 54, "Boat": 2}
    assert collector.get_agenttype_vars_dataframe(Seal).xs(3, level="AgentID")["age"].tolist() == [7, 8]
    assert collector.get_agenttype_vars_dataframe(Boat)["catch"].tolist() == [7, 7]


def test_agents_of_ones_own_live_beside_the_seals():
    model = small()
    boats = Boat.create_agents(model, 2)
    assert boats.get("unique_id") == [-1, -2] and model.agent_types == [Seal, Boat]
    assert {kind: len(agents) for kind, agents in model.agents_by_type.items()} == {Seal: 12, Boat: 2}
    next(iter(boats)).remove()
    assert len(model.agents) == 13
    model.remove_all_agents()
    model.step()
    assert len(model.agents) == 0 and model.population == 0


def test_a_subclass_can_extend_the_step():
    model = small(Hunted)
    model.run_model()
    assert model.steps == 3
    assert model.datacollector.get_model_vars_dataframe()["population"].tolist() == [11, 19, 26]


def test_mesas_own_generators_follow_the_seed_and_replicate():
    models = [SealModel("mate-choice", replicate) for replicate in (1, 1, 2)]
    first, again, other = [(model.random.random(), model.rng.random()) for model in models]
    assert first == again and first[0] != other[0] and first[1] != other[1]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_carries_on_as_the_original_does_and_apart_from_it(duplicate):
    model = SealModel(everything())
    for _ in range(4):
        model.step()
    model.agents.set("tag", "seen")
    Boat(model)
    twin = duplicate(model)
    twin.run_model()
    assert (model.year, twin.year, twin.steps) == (2004, 2010, 10)
    assert next(iter(twin.agents)).tag == "seen" and all(agent.model is twin for agent in twin.agents)
    model.run_model()
    assert_same_results(twin.results(), model.results())


def test_a_fidelity_set_by_hand_is_kept_and_not_inherited():
    model = small()
    by_id(model)[6].fidelity = 2.5
    model.step()
    assert model.pups > 0
    assert {seal.unique_id: seal.fidelity for seal in model.agents if seal.fidelity != 1} == {6: 2.5}
