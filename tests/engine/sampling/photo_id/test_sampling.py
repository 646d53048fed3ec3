"""Photographs and the catalogue against theory, on hand-made populations."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from engine.sampling.photo_id.photo_helpers import EVEN, assert_share, observe, scenario, view
from haulout.engine.draws import Streams
from haulout.engine.sampling.photo_id import marking_classes


def survey(views, photographs, colonies=("A",), days=(), **settings):
    effort = [{"years": [each.year for each in views], "photographs": photographs, "days": list(days)}]
    tables = observe(views, photo_id={"effort": effort, "preference": EVEN} | settings, colonies=colonies)
    return pd.DataFrame(tables["observed/sightings"] | tables["truth/sightings"])


def test_effort_is_spent_where_and_when_it_is_asked_for():
    views = [view(900, year, colony=np.arange(900) % 3) for year in (1, 2, 3)]
    effort = [
        {"colony": "A", "years": [1, 3, 9], "photographs": [101, 50, 7]},
        {"years": 3, "photographs": 10},
    ]
    tables = observe(views, photo_id={"effort": effort}, colonies="ABCD")
    spent = pd.DataFrame(tables["observed/sightings"]).groupby(["year", "colony"]).photographs.sum()
    assert spent.to_dict() == {(1, 0): 101, (3, 0): 60, (3, 1): 10, (3, 2): 10}
    assert tables["observed/effort"]["photographs"].tolist() == [101, 60, 10, 10, 0]  # D is empty
    assert np.array_equal((tables["truth/sightings"]["seal"] - 1) % 3, tables["observed/sightings"]["colony"])


def test_tables_keep_their_columns_when_nothing_is_seen():
    settings = {"effort": [{"years": 1, "photographs": 10, "days": "peak"}], "visitors": 0.5}

    def types(views):
        tables = observe(views, photo_id=settings)
        return {(path, name): column.dtype for path in tables for name, column in tables[path].items()}

    assert types([view(50, 1)]) == types([view(0, 1)]) == types([])


def test_unique_sides_follow_the_occupancy_formula():
    seen = survey([view(20_000)], 30_000, field_links=0)
    assert_share(np.arange(40_000) < len(seen), 1 - (1 - 1 / 40_000) ** 30_000)
    assert_share(seen.side == 0, 0.5)
    assert seen.animal.nunique() == len(seen)  # without links the sides are strangers


@pytest.mark.parametrize("sides, code", [("left", 0), ("right", 1)])
def test_one_side_takes_every_photograph(sides, code):
    seen = survey([view(500)], 300, sides=sides)
    assert set(seen.side) == {code} and seen.photographs.sum() == 300 and not seen.linked.any()


def test_field_links_join_the_sides():
    seen = survey([view(400_000)], 4000, field_links=0.3)
    assert_share(seen.groupby("animal").side.nunique() == 2, 0.3)
    assert (seen[seen.linked].groupby("animal").side.nunique() == 2).all()


@pytest.mark.parametrize("earlier, later", [(1, 1), (1, 2), (2, 2), (3, 1)])
def test_a_seal_is_missed_with_f_to_the_n_times_m(earlier, later):
    seen = survey([view(20_000, 1), view(20_000, 2)], 30_000, sides="left", miss_rate=0.6)
    pairs = seen[seen.year == 1].merge(seen[seen.year == 2], on="seal")
    pairs = pairs[(pairs.photographs_x == earlier) & (pairs.photographs_y == later)]
    assert_share(pairs.animal_x != pairs.animal_y, 0.6 ** (earlier * later))


def test_earlier_photographs_add_up_over_years():
    seen = survey([view(20_000, year) for year in (1, 2, 3)], 20_000, sides="left", miss_rate=0.6)
    counts = seen.pivot(index="seal", columns="year", values="photographs")
    animals = seen.pivot(index="seal", columns="year", values="animal")[(counts == 1).all(axis=1)]
    assert_share((animals[3] != animals[1]) & (animals[3] != animals[2]), 0.6**2)


def test_without_misses_the_catalogue_is_the_graph_of_sides_and_links():
    seen = survey([view(300, year) for year in range(5)], 150, field_links=0.2)
    links = seen.seal[seen.linked].unique()
    _, component = connected_components(
        coo_array((np.ones(len(links)), (2 * links, 2 * links + 1)), (602, 602))
    )
    assert np.array_equal(seen.animal - 1, pd.factorize(component[2 * seen.seal + seen.side])[0])


def test_there_are_no_false_matches():
    seen = survey([view(300, year) for year in range(6)], 300, miss_rate=0.5, quality_spread=1)
    assert seen.groupby("animal").seal.nunique().max() == 1


def test_strictness_rejects_photographs_and_misses_fewer_matches():
    views = [view(20_000, 1), view(20_000, 2)]
    seen = survey(views, 30_000, sides="left", miss_rate=0.5, quality_spread=1, strictness=0.4)
    assert_share(np.arange(60_000) < seen.photographs.sum(), 0.6)
    single = seen[seen.photographs == 1]
    pairs = single[single.year == 1].merge(single[single.year == 2], on="seal")
    evidence = np.linspace(0.8, 2, 500)
    assert_share(pairs.animal_x != pairs.animal_y, np.mean(0.5 ** np.outer(evidence, evidence)))


def test_marks_develop_and_males_darken():
    seals, settings = view(20_000), scenario()

    def classes(age, sex):
        return marking_classes(settings, Streams(1, 1), seals.key, seals.age * 0 + age, seals.sex + sex)

    for age, sex, stage in [(0, 0, "young"), (3, 0, "grown"), (7, 1, "grown"), (8, 1, "mature_male")]:
        for code, share in enumerate(getattr(settings.markings, stage).values()):
            assert_share(classes(age, sex) == code, share)
    assert np.array_equal(classes(3, 0), classes(30, 0))
    assert (classes(8, 1) >= classes(7, 1)).all()


def test_photographers_favour_good_marks():
    seen = survey([view(200_000)], 5000, sides="left", preference={"good": 1, "medium": 0.5, "bad": 0})
    marking = np.repeat(seen.marking, seen.photographs)
    assert_share(marking == 0, 0.6 / (0.6 + 0.5 * 0.24))
    assert marking.max() == 1


def test_only_mothers_and_some_resting_females_are_ashore():
    kind = np.arange(8000) % 4  # mother, resting, immature, male
    seals = view(8000, bred=kind == 0, age=np.where(kind == 2, 5, 10), sex=kind == 3)
    assert set(kind[survey([seals], 5000).seal - 1]) == {0}
    seen = survey([seals], 100_000, sides="left", non_breeders=0.3)
    assert np.array_equal(seen.role, kind[seen.seal - 1])
    assert_share(np.arange(2000) < (seen.role == 1).sum(), 0.3)


def test_visitors_go_to_other_colonies_in_proportion_to_their_mothers():
    home = np.repeat([0, 1, 3], [1000, 4000, 3000])
    seen = survey([view(8000, colony=home)], 100_000, "ABCD", sides="left", visitors=0.25)
    guests = seen[seen.role == 2]
    assert_share(np.arange(8000) < len(guests), 0.25)
    assert (guests.colony != home[guests.seal - 1]).all() and 2 not in set(guests.colony)
    assert_share(guests.colony[home[guests.seal - 1] == 1] == 0, 0.25)
    assert seen.animal.nunique() == 8000


def test_each_colony_has_its_own_birth_curve_and_migrants_may_differ():
    index = np.arange(6000)
    seals = view(6000, colony=index >= 2000, natal=index >= 4000)  # the middle third has moved to B
    season = {"colonies": [{"name": "B", "birth_mean": 80}], "migrant_delay": 6}
    seen = survey([seals], 4_000_000, "AB", range(58, 115), sides="left", season=season)
    whole = survey([seals], 4_000_000, "AB", range(58, 115), sides="left")
    delay = seen.groupby("seal").day.min() - whole.groupby("seal").day.min()
    late = delay[whole.groupby("seal").day.min() > 58]  # the others were there before the first visit
    assert late.groupby((late.index - 1) // 2000).mean().tolist() == pytest.approx([0, 16.8, 10.8], abs=0.2)


@pytest.mark.parametrize("repeatability", [0, 0.6])
def test_a_female_keeps_her_tendency_to_be_early_or_late(repeatability):
    season = {"repeatability": repeatability, "days_before_birth": (2, 2)}
    seen = survey([view(1500, 1), view(1500, 2)], 600_000, days=range(46, 100), sides="left", season=season)
    arrival = np.log(seen.groupby(["seal", "year"]).day.min().unstack() + 2)
    assert arrival[1].corr(arrival[2]) == pytest.approx(repeatability, abs=4 / np.sqrt(1500))


@pytest.mark.parametrize("spare_days", [0, 2])
def test_weather_delays_visits_or_loses_them(spare_days):
    settings = {
        "effort": [{"years": list(range(300)), "photographs": 10, "days": [70, 80]}],
        "season": {"bad_weather": 0.5, "spare_days": spare_days},
    }
    effort = pd.DataFrame(observe([view(100, y) for y in range(300)], photo_id=settings)["observed/effort"])
    assert_share(effort.photographs == 0, 0.5 ** (spare_days + 1))
    assert_share(effort.day[effort.photographs > 0] % 10 == 0, 0.5 / (1 - 0.5 ** (spare_days + 1)))


def test_one_colonys_effort_leaves_the_others_photographs_alone():
    seals = [view(1000, colony=np.arange(1000) % 2)]

    def at_b(at_a):
        effort = [{"colony": c, "years": 2000, "photographs": n} for c, n in (("A", at_a), ("B", 100))]
        tables = observe(seals, photo_id={"effort": effort}, colonies="AB")
        return tables["truth/sightings"]["seal"][tables["observed/sightings"]["colony"] == 1]

    assert np.array_equal(at_b(0), at_b(300))
