"""The ends of the range: no seals, too many, and very old ones."""

import pytest

from engine.everything import POPULATION, everything
from engine.helpers import census, colony, females, males, run
from haulout.results.tables import table_names
from haulout.studies.run.simulate import simulate
from sealstats.errors import InputError

GROWING = {"breeding": {"fecundity": 1}, "years": 3, "start_year": 2000}


def test_a_population_may_reach_its_limit_but_not_pass_it():
    start = colony("A", females(6, 10), males(8, 1))
    assert census(run(start, **GROWING, max_seals=41))[-1].sum() == 41
    with pytest.raises(InputError, match="replicate 1: In 2003 .* 41 seals, over the limit of 40.*max_seals"):
        run(start, **GROWING, max_seals=40)


def test_a_population_stops_before_memory_runs_out(monkeypatch):
    monkeypatch.setattr("sealstats.memory.memory_limit", lambda: 10**6)
    with pytest.raises(InputError, match="2,000,000 seals need .* GB of memory"):
        run(colony("A", females(6, 2_000_000)))


def test_extinction_is_an_ordinary_result_with_every_feature_on():
    doom = [*POPULATION["catastrophes"], {"year": 2002, "mortality": 1}]
    results = simulate(everything(catastrophes=doom, record={"snapshots": "2000+", "checkpoint": True}))
    seals = results.array("truth/census").sum(axis=(2, 3, 4))
    assert seals[:, 1].all() and not seals[:, 2:7].any() and (seals[:, 7] == 25).all()
    assert all("replicate" in results.table(name) for name in table_names(results))


def test_a_run_can_start_with_no_seals_at_all():
    results = run(
        colony("A", females(6, 2), males(8, 1), opens=2001), **GROWING, loci=[{"name": "L", "alleles": 2}]
    )
    assert census(results).sum(axis=(1, 2, 3)).tolist() == [0, 3, 5, 7]


def test_a_hundred_loci_of_sixty_alleles_run_with_mutation_and_choice():
    results = run(
        colony("A", pups=200),
        survival={"pup_max": 0.5, "female": 0.9},
        breeding={"fecundity": 0.9},
        loci=[{"name": f"L{i}", "alleles": 60} for i in range(100)],
        genetics={"mutation_rate": 0.01},
        mating={"rule": "dissimilar"},
        years=10,
    )
    copies = results.array("truth/pup_alleles")[0, :, 0]
    assert (2 * census(results)[:, 0, :, 0].sum(axis=1) == copies.sum(axis=2).T).all()
    assert copies[:, :, 20:80].any(axis=0).mean() > 0.99 and copies[:, :, [19, 80]].any()


def test_males_that_outlast_a_decline_start_as_if_numbers_were_steady():
    survival = {"pup_max": 0.3, "female": 0.6, "male": 0.9}
    start = census(run(colony("A", pups=100), survival=survival, breeding={"fecundity": 0.9}, years=0))
    assert start[0, 0, 1, 1:].sum() == round(50 * 0.3 / (1 - 0.9))
