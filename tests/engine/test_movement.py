"""Movement, dispersal, disturbance, and colonies that open and close."""

import numpy as np
import pytest

from engine.helpers import (
    FEMALE,
    MALE,
    MANY,
    assert_binomial,
    assert_mean,
    census,
    colony,
    females,
    logistic,
    logit,
    males,
    normal_mean,
    pups,
    run,
    snapshot,
)

KM = [[0, 50, 200], [50, 0, 150], [200, 150, 0]]


def three(*founders, **settings):
    return colony("A", *founders, **settings), colony("B"), colony("C")


def spread(results, year=1):
    """The seals aged 1 and over at each colony."""
    return census(results)[year, :, :, 1:].sum(axis=(1, 2))


@pytest.mark.parametrize(
    ("movement", "expected"),
    [
        ({}, [1, 0, 0]),
        ({"probability": 0.1}, [0.8, 0.1, 0.1]),
        ({"probability": 0.5}, [0, 0.5, 0.5]),
        ({"matrix": [[0.7, 0, 0.3], [1, 0, 0], [1, 0, 0]]}, [0.7, 0, 0.3]),
        ({"rule": "none", "probability": 0.1}, [1, 0, 0]),
    ],
)
def test_each_rule_gives_its_chances(movement, expected):
    assert_binomial(spread(run(*three(females(6)), movement=movement)), MANY, expected)


def test_the_logistic_rule_uses_distance_and_last_years_pups():
    movement = {"intercept": -3, "distance_effect": 50, "abundance_effect": -0.002, "distances": KM}
    colonies = colony("A", females(6), males(0, 100)), colony("B"), colony("C", males(0, 600))
    counts = census(run(*colonies, movement=movement))[1, 1:, FEMALE, 7]
    assert_binomial(counts, MANY, logistic(np.array([-3 + 1 - 0.2, -3 + 0.25 + 1])))


def test_distances_come_from_coordinates():
    """A degree of latitude is 111.2 km, and one of longitude half of that at 60 degrees north."""
    results = run(
        colony("A", females(6), latitude=60, longitude=-0.5),
        colony("B", latitude=61, longitude=-0.5),
        colony("C", latitude=60, longitude=0.5),
        movement={"intercept": -3, "distance_effect": 111.2},
    )
    assert_binomial(spread(results)[1:], MANY, logistic(np.array([-2, -1])))


def test_moves_that_come_to_sum_past_one_are_scaled_with_a_warning():
    colonies = colony("A", females(6), males(8, 1)), colony("B"), colony("C")
    movement = {"intercept": -30, "abundance_effect": 0.01}
    results = run(*colonies, breeding={"fecundity": 1}, movement=movement, years=2)
    assert_binomial(census(results)[2, :, FEMALE, 8], MANY, [0, 0.5, 0.5])
    assert "summed past 1" in results.warnings[0]


def test_mobility_goes_by_sex_age_colony_and_year():
    table = [
        {"age": 3, "sex": "both", "value": 4},
        {"colony": "B", "value": 0},
        {"year": 2, "sex": "male", "value": 0},
    ]
    start = [group(age) for group in (females, males) for age in (1, 2, 5, 7)]
    movement = {"probability": 0.1, "mature_males": 2, "juveniles": 0.5, "table": table}
    results = run(colony("A", *start), colony("B"), movement=movement, years=2)
    there = census(results)[:, 1]
    assert_binomial(there[1][:, [2, 3, 6, 8]], MANY, [[0.05, 0.4, 0.1, 0.1], [0.05, 0.4, 0.05, 0.2]])
    assert_binomial(there[2, FEMALE, 9], MANY, 0.19)
    assert there[2, MALE, 9] == there[1, MALE, 8]


def test_fidelity_is_lognormal_and_multiplies_the_odds_of_staying_for_life():
    movement = {"matrix": [[0, 0.3], [0, 0]], "fidelity_sd": 1.5}
    results = run(colony("A", females(6)), colony("B"), movement=movement, record={"snapshots": 3}, years=3)
    seals = snapshot(results, 3)
    scores = np.log(seals["fidelity"]) / 1.5
    assert_mean(np.transpose([scores, scores**2]), [0, 1])
    assert_binomial(spread(results, 3)[0], MANY, normal_mean(lambda z: logistic(logit(0.7) + 1.5 * z) ** 3))
    assert_mean((seals["colony"] == 0)[scores > 0] - logistic(logit(0.7) + 1.5 * scores[scores > 0]) ** 3, 0)


@pytest.mark.parametrize(
    ("settings", "weights"),
    [
        ({}, [1, 0]),
        ({"attraction": 5}, [np.exp(1.5), 0]),
        ({"attraction": 5, "only_better": False}, [np.exp(1.5), np.exp(-1)]),
        ({"attraction": 5, "only_better": False, "distance_scale": 100}, [np.exp(1), np.exp(-3)]),
    ],
)
def test_recruits_disperse_towards_better_pup_survival(settings, weights):
    """Crowding halves pup survival at A, to 0.3. It is 0.6 at B and 0.1 at C."""
    results = run(
        *three(females(4), females(5), females(6), males(7), males(0, 100), beta=0.01),
        survival={"pup_max": 0.6, "table": [{"colony": "C", "age": 0, "value": 0.1}]},
        movement={"distances": KM},
        dispersal={"philopatry": 2} | settings,
    )
    counts = census(results)[1]
    assert_binomial(counts[:, FEMALE, 6], MANY, np.array([2, *weights]) / (2 + sum(weights)))
    assert counts[1:].sum() == counts[1:, FEMALE, 6].sum()


@pytest.mark.parametrize(("sex", "moved"), [("male", [0, 0.25]), ("both", [0.25, 0.25])])
def test_each_sex_disperses_at_its_own_maturity_and_only_to_open_colonies(sex, moved):
    colonies = colony("A", females(5), males(7)), colony("B"), colony("C", opens=9)
    results = run(*colonies, dispersal={"philopatry": 3, "only_better": False, "sex": sex}, years=2)
    assert_binomial(census(results)[2, 1].sum(axis=-1), MANY, moved)
    assert spread(results, 2)[2] == 0


@pytest.mark.parametrize(
    ("movement", "expected"),
    [({}, [0.6, 0.2, 0.2]), ({"matrix": [[0, 0.03, 0.01], [0] * 3, [0] * 3]}, [0.576, 0.318, 0.106])],
)
def test_disturbance_drives_breeding_females_away(movement, expected):
    disturbances = [{"colony": "A", "year": 1, "probability": 0.4}]
    results = run(*three(females(6), females(2), males(9)), movement=movement, disturbances=disturbances)
    counts = census(results)[1]
    assert_binomial(counts[:, FEMALE, 7], MANY, expected)
    assert counts[1:].sum() == counts[1:, FEMALE, 7].sum()


def test_the_disturbed_give_birth_where_they_arrive_and_avoid_other_disturbed_colonies():
    colonies = colony("A", females(6, 50), males(8, 1)), colony("B", males(8, 1)), colony("C", males(8, 1))
    disturbances = [{"colony": ["A", "B"], "year": 2, "probability": 1}]
    results = run(*colonies, breeding={"fecundity": 1}, disturbances=disturbances, years=2)
    assert pups(results)[1:].tolist() == [[50, 0, 0], [0, 0, 50]]


def test_a_disturbance_ends_with_its_last_year():
    disturbances = [{"colony": "A", "year": [2, 3, 5], "probability": 0.1}]
    results = run(*three(females(6)), disturbances=disturbances, years=7)
    assert set(results.table("moves")["year"]) == {2, 3, 5}


def test_moves_are_the_same_however_often_they_are_counted(monkeypatch):
    def moves():
        return run(*three(females(6, 99)), movement={"probability": 0.2}, years=5, replicates=2).table(
            "moves"
        )

    at_the_end = moves()
    monkeypatch.setattr("haulout.engine.state.moves._MOST_WAITING", 100)
    assert moves().equals(at_the_end)


def test_a_seal_that_moves_twice_in_a_year_is_recorded_from_start_to_end():
    disturbances = [{"colony": "B", "probability": 1}]
    results = run(*three(females(6)), movement={"probability": 0.2}, disturbances=disturbances)
    moves = results.table("moves")[["origin", "destination", "sex", "mature", "seals"]]
    assert moves.values.tolist() == [["A", "C", "female", True, spread(results)[2]]]
    assert_binomial(spread(results)[2], MANY, 0.3)


def test_moves_are_marked_by_maturity_at_the_last_census():
    movement = {"probability": 1, "mature_males": 1}
    results = run(colony("A", females(5, 3), females(6, 4), males(8, 5)), colony("B"), movement=movement)
    assert results.table("moves")[["sex", "mature", "seals"]].values.tolist() == [
        ["female", False, 3],
        ["female", True, 4],
        ["male", True, 5],
    ]


def test_a_colony_is_settled_from_the_year_in_which_it_opens():
    results = run(colony("A", females(6)), colony("B", opens=3), movement={"probability": 0.1}, years=3)
    assert_binomial([spread(results, year)[1] for year in range(4)], MANY, [0, 0, 0, 0.1])


def test_the_starting_seals_of_a_late_colony_arrive_when_it_opens():
    results = run(colony("A", females(6, 1)), colony("B", females(4, 7), males(0, 2), opens=2), years=3)
    assert census(results)[:, 1].sum(axis=(1, 2)).tolist() == [0, 0, 9, 9]
    assert census(results)[2, 1, FEMALE, 4] == 7
    assert results.table("introductions").values.tolist() == [[1, 2, "B", 9]]


def test_every_seal_leaves_a_colony_that_closes_and_none_returns():
    movement = {"probability": 0.1, "fidelity_sd": 3}
    results = run(*three(females(6, 500), males(0, 500), closes=2), movement=movement, years=4)
    assert [spread(results, year)[0] > 0 for year in range(1, 5)] == [True, False, False, False]
    assert spread(results, 4).sum() == 1000


def test_a_colony_dies_out_and_is_recolonised():
    movement = {"probability": 0.05, "mature_males": 1, "table": [{"year": "1-2", "sex": "both", "value": 0}]}
    results = run(
        *(colony(name, females(6, 500), males(8, 500)) for name in "AB"),
        breeding={"fecundity": 1},
        movement=movement,
        catastrophes=[{"colony": "B", "year": 2, "mortality": 1}],
        years=3,
    )
    assert census(results)[2, 1].sum() == 0
    assert_binomial(pups(results)[3, 1], 500, 0.05)
