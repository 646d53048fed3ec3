"""Runs that continue from a checkpoint in a results file."""

import numpy as np
import pytest

from engine.everything import COLONIES, POPULATION, everything
from engine.helpers import assert_same, census, colony, deaths, females, males, scenario, snapshot, write
from engine.test_heredity import tabular_inbreeding
from haulout.engine.model import SealModel
from haulout.results.checkpoint import load_states
from haulout.results.reading import open_results
from haulout.studies.run.simulate import simulate
from sealstats.errors import InputError

KEPT = {"snapshots": "0+", "checkpoint": True}
LOCI = [{"name": f"L{i}", "alleles": 5} for i in range(3)]


def plain(**sections):
    rates = {"survival": {"pup_max": 0.7, "female": 0.9}, "loci": LOCI, "years": 8, "record": KEPT}
    rates["breeding"] = {"fecundity": 0.9, "female_maturity": 2, "male_maturity": 2}
    return scenario(colony("A", females(3, 30), males(3, 4), beta=0.01), **rates | sections)


@pytest.fixture(scope="module")
def burn_in(tmp_path_factory):
    return write(plain(replicates=2), tmp_path_factory.mktemp("burn-in") / "results.h5")


def assert_continues(later, whole):
    """Everything after the first census of `later` is as in the unbroken run, and so is its checkpoint."""
    start = later.scenario.start_year
    skipped = start - whole.scenario.start_year
    for path in set(whole.stored) - {"truth/allele_sizes", "truth/founder_alleles"}:
        if path in ("truth/census", "truth/pup_alleles", "truth/deaths"):
            first = int(path == "truth/deaths")
            assert (later.array(path)[:, first:] == whole.array(path)[:, skipped + first :]).all(), path
        elif path == "truth/draws":
            assert (later.array(path) == whole.array(path)).all()
        elif path in later.stored or path != "truth/introductions":
            tables = [results.columns(path) for results in (later, whole)]
            if "year" in tables[0] and not path.startswith("checkpoint"):
                tables = [{name: column[t["year"] > start] for name, column in t.items()} for t in tables]
            assert_same(*tables)


@pytest.mark.parametrize("stages", [(0, 10), (2, 3, 5)])
def test_a_continued_run_equals_an_unbroken_one_with_every_feature_on(tmp_path, stages):
    earlier = {}
    for i, years in enumerate(stages):
        path = write(everything(years=years, record=KEPT, **earlier), tmp_path / f"{i}.h5")
        earlier = {"continue_from": path}
    whole = simulate(everything(record=KEPT))
    assert len(whole.stored) > 25
    assert_continues(open_results(path), whole)


@pytest.mark.parametrize(
    "mating",
    [{}, {"rule": "dissimilar"}, {"rule": "dissimilar", "relatedness": "pedigree", "against": "all-sires"}],
)
def test_a_continued_run_equals_an_unbroken_one_under_each_mating_rule(tmp_path, mating):
    path = write(plain(mating=mating), tmp_path / "results.h5")
    assert_continues(
        simulate(plain(mating=mating, continue_from=path)), simulate(plain(mating=mating, years=16))
    )


def test_a_cull_after_a_burn_in_equals_a_cull_scheduled_from_the_start(burn_in):
    cull = {"removals": [{"count": 5, "year": "8+", "timing": "after-census"}], "replicates": 2}
    later = simulate(plain(continue_from=burn_in, **cull))
    assert deaths(later, "cull").sum() == 40
    assert_continues(later, simulate(plain(years=16, **cull)))


@pytest.mark.parametrize("against", ["last-sire", "all-sires"])
def test_choice_after_a_random_burn_in_knows_each_females_last_sire(burn_in, against):
    def fathers(**mating):
        return snapshot(simulate(plain(continue_from=burn_in, years=1, mating=mating)), 9)["father"]

    chosen = fathers(rule="dissimilar", against=against, offset=0)
    assert (chosen != fathers()).any() and (chosen == fathers(rule="dissimilar", offset=0)).all()


def test_new_traits_are_those_that_the_seals_would_have_had_from_birth(burn_in):
    traits = {"quality": {}, "movement": {"fidelity_sd": 1}}
    assert_continues(simulate(plain(continue_from=burn_in, **traits)), simulate(plain(years=16, **traits)))


def test_a_pedigree_begun_at_a_checkpoint_uses_what_the_living_know_of_their_parents(burn_in):
    pedigree = simulate(plain(continue_from=burn_in, genetics={"pedigree": True})).columns("truth/pedigree")
    parents = np.zeros((2, pedigree["id"].max()), int)
    parents[:, pedigree["id"] - 1] = pedigree["mother"], pedigree["father"]
    np.testing.assert_allclose(
        pedigree["inbreeding"], tabular_inbreeding(*parents)[pedigree["id"] - 1], atol=1e-12
    )
    assert pedigree["inbreeding"][pedigree["born"] <= 8].any()


def test_mutation_can_begin_at_a_checkpoint_but_mutants_cannot_be_forgotten(burn_in, tmp_path):
    path = write(plain(continue_from=burn_in, genetics={"mutation_rate": 0.3}), tmp_path / "results.h5")
    before, after = (snapshot(open_results(source), 8)["genotype"] for source in (burn_in, path))
    assert (after == before + 20).all()
    with pytest.raises(InputError, match="an allele at L0 that this scenario cannot hold"):
        simulate(plain(continue_from=path))


def test_features_can_be_dropped_and_colonies_added(tmp_path):
    path = write(everything(years=5, record=KEPT), tmp_path / "results.h5")
    colonies = [{"name": entry["name"]} for entry in COLONIES] + [colony("E", females(6, 4), opens=2007)]
    mating = {"rule": "dissimilar", "relatedness": "pedigree", "against": "all-sires"}
    kept = {key: POPULATION[key] for key in ("breeding", "environment")}
    later = simulate(scenario(*colonies, continue_from=path, years=3, mating=mating, seed=2, **kept))
    counts = census(later)
    assert later.years == [2005, 2006, 2007, 2008] and (counts[0, :4] == census(open_results(path))[-1]).all()
    assert counts[:, 4].sum(axis=(1, 2)).tolist() == [0, 0, 4, 4] and not deaths(later, "natural").any()


def test_the_census_at_a_checkpoint_is_sampled_once(burn_in, tmp_path):
    sampled = {"tissue": [{"count": 3}], "years": 1}
    path = write(plain(continue_from=burn_in, **sampled), tmp_path / "results.h5")
    assert open_results(path).table("tissue")["year"].tolist() == [8] * 3 + [9] * 3
    assert simulate(plain(continue_from=path, **sampled)).table("tissue")["year"].tolist() == [10] * 3


def test_more_replicates_than_were_stored_take_the_states_in_turn_and_then_part(burn_in):
    counts = simulate(plain(continue_from=burn_in, replicates=4)).array("truth/census")
    assert (counts[:2, 0] == counts[2:, 0]).all() and len(np.unique(counts[:, -1], axis=0)) == 4


def test_an_extinct_population_can_be_continued(tmp_path):
    doom = {
        "catastrophes": [{"year": 3, "mortality": 1}],
        "mating": {"rule": "dissimilar", "against": "all-sires"},
    }
    path = write(plain(**doom, genetics={"pedigree": True}), tmp_path / "results.h5")
    assert not census(simulate(plain(**doom, genetics={"pedigree": True}, continue_from=path))).any()


@pytest.mark.parametrize(
    ("name", "value"), [("colony", 1), ("sex", 2), ("age", -1), ("mother", 1), ("id", 10**9)]
)
def test_a_damaged_checkpoint_is_refused(burn_in, name, value):
    given = plain(continue_from=burn_in)
    state = load_states(given, range(1, 2))[0]
    state["seals"][name][:] = state["seals"]["id"] if name == "mother" else value
    with pytest.raises(InputError, match=f"damaged \\({name} is out of range"):
        SealModel(given, state=state)
