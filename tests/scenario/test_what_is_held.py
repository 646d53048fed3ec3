"""Baselines, removals named by their cause, capacities in seals, and the notes of `check`."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import haulout
from haulout.scenario.founders import founder_counts
from haulout.scenario.holding import anchored, held
from haulout.scenario.loading import load_scenario
from haulout.scenario.management import Removal, whole_counts
from haulout.scenario.notes import notes, shared_notes
from haulout.scenario.projection import projected_pups
from haulout.scenario.rates import Rates
from sealstats.errors import InputError

FILES = Path(__file__).parents[1] / "studies" / "cases" / "files"


@pytest.fixture(scope="module")
def wales():
    return load_scenario(FILES / "wales.toml", {"replicates": 2})


def start(scenario):
    rates = Rates(scenario)
    return founder_counts(rates).tolist(), rates.beta.tolist()


def test_a_changed_rate_leaves_the_seals_and_the_environment_as_they_were(wales, tmp_path):
    changes = {"survival.female": 0.97, "survival.mature_male": 0.7, "breeding.female_maturity": 4}
    assert start(wales.changed(changes)) != start(wales)
    assert start(anchored(wales).changed(changes)) == start(wales)
    assert start(held(wales.changed(changes), wales)) == start(wales)
    (tmp_path / "before.toml").write_text(wales.to_toml())
    (tmp_path / "after.toml").write_text('extends = "before"\nbaseline = "before"\nsurvival.pup_max = 0.1')
    assert start(load_scenario(tmp_path / "after.toml")) == start(wales)
    by_option = changes | {"baseline": str(tmp_path / "before.toml")}
    assert start(load_scenario(tmp_path / "before.toml", by_option)) == start(wales)


def test_varying_the_environment_or_the_start_leaves_the_other(wales):
    seals, beta = start(wales)
    roomier = start(anchored(wales).changed({"colonies.Ramsey.pup_capacity": 1600}))
    assert roomier == (seals, pytest.approx([beta[0] / 2, *beta[1:]]))
    fewer = start(anchored(wales).changed({"colonies.Ramsey.pups": 300}))
    assert (np.sum(fewer[0][0], axis=0)[0], fewer[0][1:], fewer[1]) == (300, seals[1:], beta)


def test_draws_are_held_unless_they_have_always_been_so(wales):
    assert start(wales.for_replicate(1)) == start(wales.for_replicate(2)) == start(wales)
    counted, drawn = wales.changed({"hold": "counts"}), wales.draws(1)
    always = start(wales.changed(drawn))
    assert start(counted.for_replicate(1)) == always != start(wales)
    fitted = wales.changed({"uncertain": {}, "posterior": {"keys": [*drawn], "rows": [[*drawn.values()]]}})
    for scenario in (counted, fitted):
        case = anchored(scenario).changed({"survival.female": 0.8}).for_replicate(1)
        assert (case.survival.female, start(case)) == (0.8, always)


def test_a_draw_that_cannot_grow_has_no_crowding_but_a_written_one_is_refused():
    monks = load_scenario(FILES / "monk-uncertain.toml", {"hold": "counts"})
    worlds = [Rates(monks.for_replicate(replicate)) for replicate in range(1, 41)]
    unable = [world.daughters()[0] <= 1 for world in worlds]
    assert any(unable) and unable == [world.beta[0] == 0 for world in worlds]
    with pytest.raises(InputError, match="no capacity exists"):
        monks.changed({"survival.female": 0.8})


def test_a_cause_names_the_total_of_its_rows(wales):
    doubled = {"removals.Bycatch.count": 160}
    for scenario in (wales.changed(doubled), load_scenario(FILES / "wales.toml", doubled)):
        assert [row.count for row in scenario.removals] == [128, 32]
    rates = wales.changed({"removals.bycatch.rate": 0.1})
    assert [(row.count, row.rate) for row in rates.removals] == [(None, 0.1)] * 2
    assert wales.changed({"catastrophes.storm.mortality": 0.1}).catastrophes[0].mortality == 0.1
    assert not wales.changed({"without": ["removals.bycatch"]}).removals
    refused = {
        "different years": {"removals.1.year": 2030, "removals.bycatch.count": 5},
        "different rates": {"removals.bycatch.rate": 0.1, "removals.1.rate": 0.2, "removals.Bycatch.rate": 0},
        "Did you mean 'bycatch'": {"removals.bycach.count": 5},
    }
    for words, changes in refused.items():
        with pytest.raises(InputError, match=words):
            wales.changed(changes)


@given(st.floats(0, 500), st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_shares_of_a_count_have_the_right_means_and_total(count, young, male):
    shares = {"age": {"0-2": young, "3+": 1 - young}, "sex": {"male": male, "female": 1 - male}}
    counts = whole_counts(
        np.c_[Removal(count=count, shares=shares).amounts()], (np.arange(1000) + 0.5) / 1000
    )
    expected = count * np.outer([male, 1 - male], [young, 1 - young]).ravel()
    assert counts.mean(axis=1) == pytest.approx(expected, abs=1.1e-3)
    assert set(counts.sum(axis=0)) <= {np.floor(count), np.ceil(count)}


@pytest.mark.parametrize(
    ("shares", "words"),
    [
        ({"age": {"0-2": 0.8}}, "sum to 0.8, not 1"),
        ({"age": {"0-2": 0.5, "2+": 0.5}}, "age 2 is in two classes"),
        ({"colony": {"Ramsy": 1}}, "Did you mean 'Ramsey'"),
    ],
)
def test_shares_that_would_mislead_are_refused(wales, shares, words):
    with pytest.raises(InputError, match=words):
        wales.changed({"removals": [{"count": 80, "shares": shares}]})


@pytest.mark.parametrize("form", ["beverton-holt", "pella-tomlinson"])
@pytest.mark.parametrize("acts_on", ["pup_survival", "fecundity"])
def test_a_colony_started_at_its_capacity_in_seals_stays_there(form, acts_on):
    colony = {"name": "A", "seals": 20_000, "capacity": 20_000}
    density = {"form": form, "acts_on": acts_on, "shape": 2}
    rates = Rates(load_scenario("free-growth", {"colonies": [colony], "density": density}))
    founders = founder_counts(rates)
    assert founders[:, :, 1:].sum() == pytest.approx(20_000, abs=1)
    assert rates.seal_capacity() == pytest.approx([20_000])
    assert projected_pups(rates, 150) == pytest.approx(rates.capacity(), rel=1e-3)
    assert founders[:, :, 0].sum() == pytest.approx(rates.capacity()[0], rel=0.01)


def test_pella_tomlinson_is_the_published_formula():
    colony = {"name": "A", "seals": 300, "capacity": 1000}
    density = {"form": "pella-tomlinson", "acts_on": "fecundity", "shape": 2.39}
    rates = Rates(load_scenario("free-growth", {"colonies": [colony], "density": density}))
    at_capacity = (1 - 0.95) / (0.5 * 0.48 * 0.95**5)
    expected = at_capacity + (0.9 - at_capacity) * (1 - 0.3**2.39)
    assert 0.9 * rates.crowding(np.array([300])) == pytest.approx([expected])
    assert rates.crowding(np.array([5000])) == [0]


def test_check_tells_of_the_cohort_struck_and_the_colony_over_capacity(wales):
    storm, bardsey, drawn = haulout.check(wales)["notes"]
    assert "storm of 2030 strikes the pups born in 2029" in storm
    assert "Immigration will hold Bardsey far above its capacity of 120" in bardsey
    assert "same seals in the same environment" in drawn
    assert haulout.check("north-sea")["notes"] == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"removals": [{"count": 5, "year": 30}]}, "The cull of 30 never acts: its year, 30, is outside"),
        ({"catastrophes": [{"mortality": 0.5, "year": 0}]}, "comes before the first census"),
        ({"catastrophes": [{"year": 3}]}, "no mortality"),
        ({"density.shape": 3}, "a capacity or a beta. See density.shape"),
        ({"movement.probability": 0.1}, "only one colony"),
        ({"mating.offset": 1}, 'mating.rule is "random"'),
        ({"breeding.table": [{"value": 0.5}]}, "Fecundity never acts"),
        (
            {"survival.table": [{"age": 3, "value": 0.5}, {"age": "3-5", "value": 0.9}]},
            "See survival.table.1",
        ),
        ({"removals": [{"count": 5000, "age": 0}]}, "only 1,000 of those"),
        ({"colonies.1.pup_capacity": 500}, "starts with 1,000 pups, far above"),
        ({"removals": [{"count": 5, "year": 9, "age": "1-2"}]}, "strikes the seals born in 6 to 7"),
        (
            {"colonies.1.pups": 0, "colonies.1.founders": [{"sex": "female", "age": 9, "count": 9}]},
            "no males",
        ),
        ({"viability.within": 500}, "See viability.within"),
        ({"viability.recovery": 0.5}, "some colony has none"),
        ({"survival.female": 0.8}, "declines even when uncrowded"),
    ],
)
def test_check_tells_of_what_never_acts_or_will_surprise(changes, words):
    (note,) = (note for note in haulout.check("free-growth", changes)["notes"] if "never slows" not in note)
    assert words in note


def test_growth_without_a_capacity_is_pointed_out_only_where_it_can_go_far():
    def said(changes):
        return " ".join(haulout.check("free-growth", changes)["notes"])

    assert "No colony has a capacity" in said({}) and "6.9% a year" in said({})
    two = [{"name": "A", "pups": 50, "pup_capacity": 90}, {"name": "B", "pups": 50}]
    assert "There is no capacity at B," in said({"colonies": two})
    for changes in ({"years": 3}, {"survival.female": 0.8}, {"colonies.1.pup_capacity": 5000}):
        assert "never slows" not in said(changes)


@pytest.mark.parametrize(("year", "words"), [(1990, "outside the run"), (0, "a formula reads it"), (1, None)])
def test_a_covariate_whose_years_are_never_read_is_pointed_out(year, words):
    changes = {
        "covariates.noise": [{"value": 0}, {"year": year, "value": 0.5}],
        "effects": [{"on": "fecundity", "factor": "1 - noise"}],
    }
    idle = [note for note in notes(load_scenario("free-growth", changes)) if "noise never acts" in note]
    assert [words in note for note in idle] == [True] * bool(words)


@pytest.mark.parametrize(
    ("child", "lost"),
    [
        ('removals = [{ cause = "cull", count = 10 }]', "bycatch"),
        ('removals = [{ cause = "bycatch", count = 10 }, { count = 1 }]', None),
        ('without = ["removals"]\nremovals = [{ count = 10 }]', None),
        ("removals = []", None),
        ("catastrophes = [{ year = 4, mortality = 0.1 }]", "catastrophe in 2"),
        ("survival.table = [{ age = 2, value = 0.9 }]", "a row for age 1"),
    ],
)
def test_rows_of_a_parent_that_a_list_replaces_are_named(child, lost, tmp_path):
    (tmp_path / "parent.toml").write_text(
        'extends = "free-growth"\nremovals = [{ cause = "bycatch", count = 5 }]\n'
        "catastrophes = [{ year = 2, mortality = 0.1 }]\nsurvival.table = [{ age = 1, value = 0.9 }]"
    )
    (tmp_path / "child.toml").write_text(f'extends = "parent.toml"\n{child}')
    (tmp_path / "grandchild.toml").write_text('extends = "child.toml"')
    for name in ("child.toml", "grandchild.toml"):
        said = [note for note in notes(load_scenario(tmp_path / name)) if "parent.toml" in note]
        assert [f"had: {lost}." in note for note in said] == [True] * bool(lost)


def test_a_note_that_is_true_only_of_some_cases_is_not_given_as_the_scenarios():
    written = load_scenario("free-growth", {"colonies.1.pup_capacity": 1000})
    first, last = (written.changed({"colonies.1.pup_capacity": pups}) for pups in (300, 500))
    (note,) = (note for note in shared_notes(written, first, last) if "capacity of 300" in note)
    assert note.startswith("In the study's first case, unlike the scenario as written")


def test_a_capacity_that_held_rates_have_moved_is_explained_and_is_no_caveat_to_a_study():
    written = load_scenario("free-growth", {"colonies.1.pups": 250, "colonies.1.pup_capacity": 400})
    worse, worst = (anchored(written).changed({"survival.female": rate}) for rate in (0.92, 0.91))
    # Under Beverton-Holt, capacity is in proportion to a pup's lifetime daughters less one.
    before, now = (0.5 * 0.48 * 0.9 * rate**5 / (1 - rate) - 1 for rate in (0.95, 0.92))
    said = " ".join(notes(worse))
    assert f"supports {400 * now / before:.0f} pups, not the 400 given" in said and "its capacity" not in said
    assert "no lasting population" in " ".join(notes(worse.changed({"survival.female": 0.8})))
    assert not notes(anchored(written)) and "pups" not in " ".join(shared_notes(written, worse, worst))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"environment.pup_survival_sd": 10}, "pup_survival_sd = 0.4."),  # 0.1 / (0.48 * 0.52)
        ({"environment.pup_survival_sd": 1}, None),
        ({"removals": [{"count": 0.05}]}, "one seal in 20 years"),
        ({"removals": [{"count": 0.5, "age": 1}, {"count": 0.7, "age": 2}]}, None),
        ({"removals": [{"count": 0.25}], "colonies.1.pups": 6}, None),
    ],
)
def test_a_number_that_looks_like_a_percentage_or_a_share_is_queried(changes, words):
    asked = [note for note in notes(load_scenario("free-growth", changes)) if "meant" in note]
    assert [words in note for note in asked] == [True] * bool(words)


def test_starting_seals_from_a_fit_are_not_said_to_come_from_pups():
    keys = ["survival.female", "colonies.1.females.1"]
    changes = {"colonies.1.females": [9] * 6, "posterior": {"keys": keys, "rows": [[0.9, 5], [0.95, 8]]}}
    said = " ".join(notes(load_scenario("free-growth", changes)))
    assert "one draw of the fit" in said and "pups counted" not in said
