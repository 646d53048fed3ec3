"""`haulout season`: the thesis's table, the search for dates, and bad input."""

import datetime
import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from haulout.scenario.breeding_season import Season
from haulout.scenario.document import Document
from haulout.studies.reproduce import season as published
from haulout.studies.season.dates import Expectation
from haulout.studies.season.settings import Schedule, SeasonProtocol, SeasonStudy
from haulout.studies.season.study import season
from sealstats.errors import InputError

HARD = {
    "females": 600,
    "peak": "expected",
    "migrants": 0.2,
    "season.migrant_delay": 12,
    "season.bad_weather": 0.3,
    "season.spare_days": 1,
    "photography": {"field_links": 0.3, "strictness": 0.2},
    "protocols": [{"days": ["30 October", "peak+12"], "shares": [1, 2], "photographs": 600}],
    "best_dates.visits": [],
}


@pytest.fixture(scope="module")
def hard():
    return season("isle-of-may", HARD)


def test_every_mean_of_table_a1_1_is_met():
    checks = published.checks()
    assert len(checks) == 26
    assert [check for check in checks if not check.passed] == []


def test_attendance_agrees_with_the_birth_curve():
    days = season("isle-of-may", {"protocols": [], "best_dates.visits": 1}, replicates=100).attendance
    variance = np.log1p((7.92 / 69.2) ** 2)
    births = stats.lognorm(np.sqrt(variance), scale=69.2 * np.exp(-variance / 2))
    middles = (np.arange(100) + 0.5) / 100
    lead, stay = 1 + 2 * middles[:, None], stats.norm(25, 5).ppf(middles)
    for day in (60, 79, 95):
        share = np.mean(births.cdf(day + 0.5 + lead) - births.cdf(day - 0.5 + lead - stay))
        error = np.sqrt(1882 * share * (1 - share) / 100)
        assert days.set_index("day").females[day] == pytest.approx(1882 * share, abs=4 * error)


def test_every_female_falls_in_one_group(hard):
    groups = ["unique_animals", "present_not_photographed", "already_left", "missed_between"]
    row = hard.protocols.iloc[0][[*groups, "not_yet_arrived", "missed_by_weather"]]
    assert row.sum() == pytest.approx(600) and (row > 0).all()


def test_the_formula_behind_the_search_agrees_with_simulation(hard):
    row = hard.protocols.iloc[0]
    error = (row.unique_sides_upper - row.unique_sides_lower) / 4 / np.sqrt(400)
    assert row.unique_sides == pytest.approx(row.expected_unique_sides, abs=4 * error)
    assert row.visits_lost == pytest.approx(2 * 0.09, abs=4 * np.sqrt(2 * 0.09 * 0.91 / 400))


def test_one_visit_at_the_peak_is_unfair_to_late_migrants():
    changes = HARD | {"season.bad_weather": 0, "protocols": [{"photographs": 600}]}
    row = season("isle-of-may", changes, replicates=30).protocols.iloc[0]
    assert row.migrant_capture_probability_upper < row.capture_probability_lower
    assert row.late_capture_probability < row.early_capture_probability


@pytest.mark.parametrize("visits", [1, 2, 3])
def test_the_best_dates_are_the_best_of_all(visits):
    short = Season(birth_sd=3, stay_mean=4, stay_sd=1)
    expectation = Expectation(SeasonStudy(females=300, season=short))
    every = itertools.combinations(expectation.days, visits)
    most = max(expectation.of(Schedule("", list(days), [600 // visits] * visits)) for days in every)
    assert expectation.of(expectation.best(visits, 600)) == pytest.approx(most, rel=1e-9)


@pytest.mark.parametrize("day", [79, "7 November", "nov 7th", "7 Nov.", "Peak", datetime.date(2003, 11, 7)])
def test_days_are_read_as_people_write_them(day):
    assert SeasonProtocol(days=day, photographs=1).schedules(Season(), str)[0].days == [79]


def test_photographs_follow_their_shares_and_the_season_crosses_new_year():
    protocol = SeasonProtocol(days=["3 January", "20 December"], shares=[3, 1], photographs=101)
    (schedule,) = protocol.schedules(Season(start="1 October", birth_mean=80), str)
    assert (schedule.days, schedule.photographs) == ([80, 94], [25, 76])


def test_the_command_prints_json_and_writes_a_report(cli):
    found = cli("season", "isle-of-may", "--replicates", 3, "--set", "females=50", "--json").json
    assert [row["gap_days"] for row in found["protocols"][::3]] == [0, 26, 30, 40]
    assert all(0 < row["unique_sides"] <= 100 and row["photographs"] >= 500 for row in found["protocols"])
    assert "7 November" in Path(found["report"]).read_text()
    assert "unique sides" in cli("season", "isle-of-may", "--replicates", 1, "--no-report").out


@pytest.mark.parametrize(
    "change, words",
    [
        ("protocols.1.days=1 March", "outside the season, which runs from 4 October"),
        ("protocols.2.gap_days=120", "outside the season"),
        ("protocols.1.days=7/11", 'as "7 November"'),
        ("protocols.1.days=31 November", "not a date"),
        ("protocols.1.days=[79, '7 Nov']", "two visits on one day"),
        ("protocols.2.days=79", "not both"),
        ("protocols.2.shares=[1]", "1 numbers for 2 visits"),
        ("femals=3", "Did you mean 'females'"),
        ("females=0", "females"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(cli, change, words):
    outcome = cli("season", "isle-of-may", "--set", change)
    assert outcome.status == 2 and words in outcome.err and not Path("outputs").exists()


VALUES = st.integers(-5, 400) | st.floats() | st.text("0123 Novpeak+-/", max_size=8) | st.dates()


@given(
    st.dictionaries(st.sampled_from(list(Season.model_fields)), VALUES, max_size=2),
    st.dictionaries(
        st.sampled_from(list(SeasonProtocol.model_fields)), VALUES | st.lists(VALUES), max_size=2
    ),
)
def test_any_study_is_refused_clearly_or_gives_days_in_the_season(settings, protocol):
    content = {"females": 10, "season": settings, "protocols": [{"photographs": 10} | protocol]}
    try:
        study = Document(content, "study.toml").validate(SeasonStudy)
    except InputError as error:
        assert str(error).startswith("study.toml: ")
    else:
        first, last = study.season.span()
        assert all(first <= day <= last for schedule in study.schedules() for day in schedule.days)


def test_a_colony_without_dates_is_given_days_from_its_peak(cli):
    Path("mine.toml").write_text(
        'kind = "season"\nfemales = 300\n[[protocols]]\ngap_days = 14\nphotographs = 99'
    )
    arguments = "season", "mine.toml", "--replicates", 3, "--set", "best_dates.visits=1", "--no-report"
    undated = cli(*arguments).out
    assert "7 days before the peak, 7 days after the peak" in undated
    assert "October" not in undated and "November" not in undated
    assert "peaks on 7 October" in cli(*arguments, "--set", "season.start=20 July").out
