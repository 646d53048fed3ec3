"""What --choose and the advice make of a catalogue's own columns, and whom the numbers count."""

import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from haulout.studies.recapture.study import recapture
from haulout.studies.recapture.wording import rate_in_words
from sealstats.errors import InputError
from sealstats.recapture import Layout, Model, TwoSided, abundance_of, synthetic


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def catalogue(adults=400, seasons=6, transients=0, pups=0, slope=0.0):
    """Adults are kept at their number, and every pup is marked at birth. Gives the residents aged 1 or more
    in each season, and in all."""
    random, rows, alive, made, numbers, ever = np.random.default_rng(1), [], [], 0, [], set()
    for year in range(2015, 2015 + seasons):
        joining = [np.nan] * (adults - sum(np.isnan(born) for _, born, _ in alive)) + [year] * pups
        new = [(made + at, born, random.normal()) for at, born in enumerate(joining + [np.nan] * transients)]
        made, alive = made + len(new), alive + new[: len(joining)]
        grown = {seal for seal, born, _ in alive if born != year}
        numbers.append(len(grown))
        ever |= grown
        there = alive + new[len(joining) :]
        rows += [(f"s{s}", year, born, x) for s, born, x in there if born == year or random.random() < 0.45]
        alive = [s for s in alive if random.random() < (0.55 if s[1] == year else expit(2.2 + slope * s[2]))]
    table = pd.DataFrame(rows, columns=["animal", "year", "born", "length"]).round(1)
    table["times seen"] = table.groupby("animal").year.transform("size")
    unused = ["born"] * (not pups) + ["length", "times seen"] * (not slope)
    table.drop(columns=unused).to_csv("seals.csv", index=False)
    return numbers, len(ever)


def supported(result):
    return result.choice.support.query("verdict == 'supported'").term.tolist()


def test_a_rising_share_of_transients_is_not_taken_for_a_trend_in_survival():
    catalogue(adults=1500, transients=400)
    result = recapture("seals.csv", choose=True, abundance=True)
    assert "transient" in supported(result) and not {"trend", "time"} & {*supported(result)}
    for name in result.models.model:
        survival = name.partition(",")[0].split()
        assert "transient:time" in survival or not (
            "~transient" in survival and {"trend", "time"} & {*survival}
        )
    assert result.fit.model.name == result.choice.fit.model.name and "transient:time" in result.fit.model.name
    title, row = result.chosen_model
    assert "refitted" in title and row.parameters.tolist() == [result.fit.parameters]


def test_age_is_tried_and_the_young_are_not_scaled_up(cli):
    numbers, ever = catalogue(pups=100)
    (advice,) = (one for one in recapture("seals.csv").advice if one.test != "total")
    assert (advice.test, advice.model) == ("3.SR", "age")
    assert cli(*shlex.split(advice.command)[1:], "--no-report", "--json").json["advice"] == []
    result = recapture("seals.csv", choose=True, abundance=True)
    assert supported(result) == ["I(age < 1)"] and "aged 1 or more" in result.finding
    found, total = result.abundance, result.numbers.total
    assert (abs(found.estimate - numbers) < 3 * found.se).all() and (found.se < 40).all()
    assert abs(total["estimate"] - ever) < 3 * total["se"] < 100
    options = {"survival": "~I(age < 1)", "unknown_age": 6, "fix": "recapture where age < 1 = 1"}
    with_pups = recapture("seals.csv", abundance=True, **options)
    assert (with_pups.abundance.estimate - found.estimate).tolist() == pytest.approx([100] * 6, abs=0.1)
    assert "recapture is about 0.4" in with_pups.finding


def test_a_column_is_tried_unless_it_is_a_tally_of_the_sightings():
    catalogue(seasons=4, slope=1.5)
    assert [one.model for one in recapture("seals.csv").advice] == ["length"]


def test_sides_that_are_never_linked_give_numbers():
    random, layout = np.random.default_rng(1), Layout(range(6))
    where = synthetic.lives(layout, [[1000]] + [[100]] * 5, 0.9, 1, random)
    data = TwoSided(layout, **synthetic.photograph(layout, where, 0.4, 0, 0.25, random), miss_rate=0.25)
    found = abundance_of(Model(layout, abundance=True).fit(data, starts=1))
    assert (abs(found.estimate - (where >= 0).sum(axis=0)) < 3 * found.se).all() and (found.se < 50).all()


def test_the_trend_takes_in_pup_counts_by_their_precision():
    catalogue()
    years = np.arange(2012, 2021)
    pups = 1e7 * 0.97 ** (years - 2015) * np.where(years < 2015, 2, 1)
    pd.DataFrame({"year": years, "Holm": pups.round(), "Calf": np.where(years == 2016, np.nan, 50)}).to_csv(
        "pups.csv", index=False
    )
    alone = recapture("seals.csv", abundance=True).to_json()["abundance_trend"]
    assert abs(alone["estimate"]) < 3 * alone["se"] < 0.06
    exact = recapture("seals.csv", abundance=True, counts="pups.csv", count_cv=1e-4, count_sites="holm")
    assert exact.numbers.trend.estimate == pytest.approx(-0.03, abs=1e-4) and "a fall" in exact.finding
    assert "counts of 2016" in str(recapture("seals.csv", abundance=True, counts="pups.csv").warnings)
    with pytest.raises(InputError, match="fewer than two years from 2020"):
        recapture("seals.csv", abundance=True, counts="pups.csv", trend_since=2020)


def test_shares_of_transients_below_nothing_are_no_sign_of_them():
    rows = pd.DataFrame({"time": ["2021", "2022"], "estimate": [-0.1, -0.07], "lower": -0.4, "upper": 0.15})
    rows = rows.assign(parameter="transients", group="", site="", destination="", note="")
    assert rate_in_words("transients", rows, False) == "there is no sign of transients"
