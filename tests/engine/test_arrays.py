"""Python processes on whole arrays, and Mesa's batch_run."""

import mesa
import numpy as np
import pandas as pd
import pytest

import haulout
from engine.helpers import assert_binomial, assert_same, census, colony, females, males, scenario, snapshot
from haulout.engine.model import SealModel
from haulout.studies.run.simulate import simulate
from sealstats.errors import InputError

RATES = {"survival": {"pup_max": 0.7, "female": 0.9}, "breeding": {"fecundity": 0.8}}


def small(**sections):
    start = [females(8, 60), males(10, 20)]
    places = [
        colony("A", *start, region="R"),
        colony("B", *start),
        colony("C", region="R"),
        colony("D", opens=50),
    ]
    usual = {"years": 5, "traits": [{"name": "mass", "founder": "normal(100, 10)"}]}
    return scenario(*places, **RATES | usual | sections)


def test_arrays_and_agents_show_the_same_seals():
    model = SealModel(small(loci=[{"name": "L", "alleles": 4}], movement={"probability": 0.1}))
    model.run_model()
    seals = model.seals
    agents = [{seal.id: seal for seal in model.agents}[number] for number in seals["id"]]
    for name in ("age", "sex", "colony", "natal_colony", "marking", "bred", "mass", "fidelity"):
        assert seals[name].tolist() == [getattr(seal, name) for seal in agents]
    assert seals.genotype("L").tolist() == [list(seal.genotype["L"]) for seal in agents]
    assert (seals["colony"] == "R").tolist() == [seal.colony in "AC" for seal in agents]
    assert (
        (seals["sex"] != "male").tolist() == seals["female"].tolist() == [s.sex == "female" for s in agents]
    )
    assert np.isin(seals["colony"], ["B", "C"]).tolist() == [seal.colony in "BC" for seal in agents]
    assert (seals["colony"][seals["female"]] == "B").sum() == np.bincount(seals["colony"], seals["female"])[1]
    assert (seals["colony"] == seals["natal_colony"]).tolist() == [s.colony == s.natal_colony for s in agents]
    assert seals["sex"][0] == agents[0].sex and len(pd.DataFrame(dict(seals))) == len(seals)
    agents[3].mass = 5
    assert seals["mass"][3] == 5 == agents[3].traits["mass"]
    agents[0].remove()
    assert agents[0].id not in seals["id"]
    with pytest.raises(InputError, match="finite number"):
        agents[1].mass = "heavy"


def test_a_process_removes_moves_and_changes_seals():
    def act(model):
        seals = model.seals
        assert seals.remove(seals["male"] & (seals["colony"] == "B"), cause="storm") == 20
        seals.move(seals["male"], to="C")
        seals["mass"] = seals["age"] * 2
        seals.set("mass", -1, where=seals["colony"] == "B")
        seals.set("age", np.arange(20), where=seals["male"])

    given = small(years=1, survival={}, breeding={}, record={"snapshots": 1})
    seals = haulout.run(given, processes=[act], workers=1).table("seals")
    counts = seals.groupby(["colony", "sex", "mass"]).size().to_dict()
    assert counts == {("A", "female", 16): 60, ("B", "female", -1): 60, ("C", "male", 20): 20}
    assert sorted(seals.query("colony == 'C'")["age"]) == list(range(1, 21))


def test_deaths_are_recorded_under_the_cause_that_the_process_gives(tmp_path):
    def kill(model):
        seals = model.seals
        cause = {1: "tempête", 2: "nets"}.get(model.replicate, "oil")
        if model.year == 2:
            seals.remove(seals["male"] & (seals["colony"] == "A"), cause=cause)
        seals.remove(seals["id"] == model.year + 20)

    given = small(years=3, replicates=3, survival={}, breeding={}, removals=[{"cause": "nets", "rate": 0}])
    results = haulout.run(given, processes=kill, out=tmp_path / "out", workers=1)
    deaths = haulout.open_results(tmp_path / "out").table("deaths")
    own = deaths.query("cause != 'other'").to_numpy().tolist()
    assert own == [
        [i + 1, 2, cause, "A", "male", 11, 20] for i, cause in enumerate(["tempête", "nets", "oil"])
    ]
    assert deaths.query("cause == 'other'")["seals"].tolist() == [1] * 9
    assert [process.name for process in results.scenario.processes] == ["kill"]
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "tempête" in page and "Python processes that the scenario does not hold: kill" in page


def test_luck_is_keyed_by_seal_year_and_name():
    def luck(model, name="storm"):
        return pd.Series(model.seals.random(name), model.seals["id"])

    given = scenario(colony("A", females(3)), colony("B", females(3, 10)), years=2)
    model, thinned = SealModel(given), SealModel(given)
    thinned.seals.remove(thinned.seals["id"] % 3 == 0)
    first = luck(model)
    assert luck(thinned).equals(first[thinned.seals["id"]])
    others = [
        luck(model, "oil"),
        luck(SealModel(given, 2)),
        pd.Series(model.seals.normal("storm") > 0, first.index),
    ]
    model.step()
    for other in (*others, luck(model)):
        assert_binomial(((first < 0.3) & (other < 0.5)).sum(), len(first), 0.15)
    assert_binomial((model.seals.normal("storm") > 1.2816).sum(), len(first), 0.1)
    assert len(set(model.seals.random("storm", per="colony"))) == 2
    assert model.seals.random("storm", per="year") != thinned.seals.random("storm", per="year")


def test_a_process_sees_one_replicate_and_never_a_mixture():
    def cull_the_heavier_half(model):
        model.seals.remove(model.seals["mass"] > model.seals["mass"].mean() + 0 * model.steps, "cull")

    given = small(replicates=4, record={"snapshots": 5}).with_processes([cull_the_heavier_half])
    together = simulate(given)
    for replicate in (1, 4):
        model = SealModel(given, replicate)
        model.run_model()
        assert_same(together.columns("truth/seals", replicate), model.results().columns("truth/seals"))
    with pytest.raises(InputError, match="one replicate"):
        SealModel(given, range(1, 3))


def test_a_process_follows_its_stage_and_agents_still_work_in_it():
    seen = []

    def early(model):
        seen.append(int(model.seals["age"].max()))

    def late(model):
        seen.append(int((model.seals["age"] == 0).sum()))
        for seal in model.agents.select(lambda seal: seal.age == 0):
            seal.remove()

    late.after = "births"
    given = small(years=1, survival={}, breeding={"fecundity": 1}, record={"snapshots": 1})
    results = haulout.run(given, processes=[late, (early, "ageing"), early], workers=1)
    assert (
        seen == [10, 11, 120] and not census(results)[1, :, :, 0].any() and snapshot(results, 1)["bred"].any()
    )


def test_a_process_added_later_knows_who_bred_last_year():
    model, remembered = SealModel(small()), []
    model.step()
    mothers = set(model.seals["id"][model.seals["bred"]])
    model.add_process(lambda _: remembered.extend(model.seals["id"][model.seals["bred_last_year"]]), "births")
    model.step()
    assert set(remembered) == mothers & set(model.seals["id"]) != set()


def _stale(seals):
    old = seals["age"] > 9
    seals.remove(seals["colony"] == "A")
    seals.remove(old)


@pytest.mark.parametrize(
    "act, said",
    [
        (lambda seals: seals["weight"], "unknown array 'weight'"),
        (lambda seals: seals["colony"] == "Atlantis", "unknown name 'Atlantis'"),
        (lambda seals: seals["age"].__setitem__(0, 3), "would change no seal"),
        (lambda seals: seals.remove(seals.random("storm")), "true or false for each seal"),
        (lambda seals: seals.remove(seals["male"], cause=""), "short name"),
        (_stale, "ask for the arrays again"),
        (lambda seals: seals.move(seals["male"], "D"), "D is not open in 1"),
        (lambda seals: seals.move(seals["male"], 4), "whole number from 0 to 3"),
        (lambda seals: seals.set("age", -1), "whole number"),
        (lambda seals: seals.set("mass", np.nan), "finite"),
        (lambda seals: seals.set("mass", [1, 2]), "one for each"),
        (lambda seals: seals.set("sex", 1), "cannot be changed"),
    ],
)
def test_a_mistake_in_a_process_is_explained(act, said):
    with pytest.raises(InputError, match=f"replicate 1: In 1, the process lambda .*{said}"):
        haulout.run(small(), processes=[lambda model: act(model.seals)], workers=1)


def test_batch_run_varies_keys_and_gives_each_iteration_its_own_replicate():
    given = small()
    rows = mesa.batch_run(
        SealModel, {"scenario": [given], "survival.female": [0.5, 0.9]}, iterations=3, display_progress=False
    )
    for row in rows:
        results = simulate(given.changed({"survival.female": row["survival.female"], "replicates": 3}))
        end = results.array("truth/census")[row["iteration"], -1]
        assert (row["year"], row["pups"], row["population"]) == (5, end[..., 0].sum(), end[..., 1:].sum())
    assert len(rows) == 6 and len({row["population"] for row in rows}) > 3
    seeded = mesa.batch_run(SealModel, {"scenario": [given], "replicate": [2, 3]}, display_progress=False)
    assert [row["population"] for row in seeded] == [row["population"] for row in rows[3::2]]
    assert SealModel(given, rng=7).settings.seed == SealModel(given, seed=np.int64(7)).settings.seed == 7
