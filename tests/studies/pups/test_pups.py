"""Production from counts within a season, and females from production (Hiby et al. 1992)."""

import datetime

import numpy as np
import pandas as pd
import pytest

import haulout
from haulout.scenario.bundled import FOLDER
from sealstats.abundance import Season, females_per_pup, fit_population, pup_production
from sealstats.abundance.population import _profile_limit
from sealstats.formats.counts import read_counts
from sealstats.published import harrison_colonies, hiby_1992, thomas_2019

UNIT_ESTIMATES = {
    "Isle of May": 1924,
    "Fast Castle": 4202,
    "Inchkeith": 726,
    "Craigleith": 42,
    "Blakeney Point": 4787,
    "Horsey": 2140,
}


def surveys(days, counts, colony="A", year=2020):
    dates = [datetime.date(year, 1, 1) + datetime.timedelta(int(day)) for day in days]
    columns = {
        "colony": colony,
        "group": "",
        "year": year,
        "date": dates,
        "count": counts,
        "birth_date": None,
    }
    return pd.DataFrame(columns)


def exact(days, birth, born=1000, **place):
    return surveys(days, born * Season().present(np.array(days) - birth), **place)


def test_the_2018_productions_are_within_five_percent(cli, shared_data):
    found = cli("pups", shared_data / "pups/aerial_counts_2018.csv", "--json", "--no-report").json["colonies"]
    assert {row["colony"]: row["production"] for row in found} == pytest.approx(UNIT_ESTIMATES, rel=0.05)
    assert all(0 < row["cv"] < 0.15 and row["year"] == 2018 for row in found)


def test_the_share_present_is_that_of_simulated_pups():
    rng, days = np.random.default_rng(1), np.arange(-20, 70, 10)
    birth = rng.normal(0, 10, (100_000, 1))
    present = (birth <= days) & (days < birth + rng.normal(30.5, 5, birth.shape))
    assert Season().present(days) == pytest.approx(present.mean(axis=0), abs=0.006)  # four SEs at most


@pytest.mark.parametrize("together", [1, 50])
def test_the_cv_matches_the_scatter_of_simulated_seasons(together):
    """Pups that come and go `together` scatter the counts more than their number implies."""
    rng, days, seasons = np.random.default_rng(1), np.array([290, 302, 314, 326, 338, 350]), []
    for i in range(60):
        birth = rng.normal(300, 10, (100, 1))
        present = (birth <= days) & (days < birth + rng.normal(30.5, 5, (100, 1)))
        seasons.append(surveys(days, together * present.sum(axis=0), str(i)))
    found = pup_production(pd.concat(seasons))
    found["production"] /= together
    assert abs(found.production.mean() - 100) < 3 * found.production.sem()
    # An SD from 60 seasons has a CV of 9%, and the floor on the scale makes ours err on the high side.
    assert 0.75 < found.cv.mean() / (found.production.std() / 100) < 1.6


def test_a_longer_season_is_found_when_its_spread_is_estimated():
    days = np.arange(280, 360, 12)
    found = pup_production(
        surveys(days, 5000 * Season(birth_sd=14).present(days - 300)), estimate_spread=True
    )
    assert (found.production[0], found.birth_sd[0]) == pytest.approx((5000, 14), rel=0.01)


def test_two_counts_give_production_without_a_cv():
    row = pup_production(exact([305, 330], 300)).iloc[0]
    assert row.production == pytest.approx(1000, rel=1e-3) and np.isnan(row.cv)


def test_one_count_takes_its_birth_date_from_the_groups_curve():
    def birth(year, slope):
        return 300 + slope * (year - 2014) + 0.4 * (year - 2014) ** 2

    seasons = [exact([305, 330], birth(year, -1), colony="B", year=year) for year in range(2010, 2019)]
    seasons += [exact([305, 330], birth(year, 1), year=year) for year in (2010, 2018)]
    row = pup_production(pd.concat([*seasons, exact([302], 300, year=2014)])).iloc[-1]
    assert (row.birth_day, row.production) == pytest.approx((300, 1000), abs=0.5)


@pytest.mark.parametrize(("days", "counts"), [([300], [100]), ([270, 274, 278], [2, 20, 100])])
def test_counts_that_cannot_fix_production_give_a_lower_bound(days, counts):
    row = pup_production(surveys(days, counts)).iloc[0]
    assert "lower bound" in row.note and row.production == pytest.approx(117.6, abs=0.1)


def test_a_straggler_does_not_rule_the_fit():
    counts = pd.concat([exact([290, 305, 320, 335], 300), surveys([390], [4])])
    assert pup_production(counts).production[0] == pytest.approx(1000, rel=0.05)


@pytest.mark.parametrize("module", [hiby_1992, thomas_2019, harrison_colonies])
def test_published_figures(module):
    checks = module.checks()
    assert checks and [check for check in checks if not check.passed] == []


def test_the_bundled_table_agrees_with_the_papers_own_totals():
    pups = read_counts(FOLDER / "data/hiby-1992-pups.csv")
    assert list(pups["Farne Islands"].loc[:1971]) == list(hiby_1992.FARNE_PUPS)
    totals = pups.drop(columns="Donna Nook").loc[1984:1990].sum(axis=1)
    assert list(totals) == [15397, 16826, 17730, 19453, 18424, 20456, 21626]  # its Table 5


def test_bounds_hold_for_a_population_that_does_not_grow():
    assert females_per_pup(1.0) == (1.0, np.inf)


def test_culls_and_their_ages_give_back_the_true_survival():
    rng, n, pups, ages = np.random.default_rng(2), np.ones(29), {}, []
    births = np.array([0, 0, 0, 0, 0.16, 0.45 + 0.16 * 0.9] + [0.9] * 23)
    for year in range(-150, 21):  # from long before, to reach the stable structure
        n *= 3000 / n.sum() if year <= 0 else 1
        pups[year], females = n @ births, n.sum()
        males = n[:5].sum() + n[5:].sum() / 1.6
        if year == 12:
            ages = rng.multinomial(3000, n[9:] / n[9:].sum())
            n[5:] *= 1 - 600 / n[5:].sum()
        young = (0.8 * pups[year] / 2 - 250 * (year == 5)) * 0.5 / 0.8
        n = np.r_[young, 0.93 * n[:-2], 0.93 * (n[-2] + n[-1])]
    fit = fit_population(
        pd.Series(pups).loc[0:] + rng.normal(0, 5, 21),
        year=20,
        fecundity=0.9,
        culls=pd.DataFrame({"pups": [500, 0], "females": [0, 600]}, index=[5, 12]),
        cull_ages=pd.DataFrame({"year": 12, "age": range(10, 30), "females": ages}),
    )
    assert fit.estimates["survival"] == pytest.approx(0.93, abs=0.007)  # three SEs of the age sample alone
    assert fit.females == pytest.approx(females, rel=0.02) and fit.interval[0] < fit.females < fit.interval[1]
    years = fit.trajectory.set_index("year").loc[:20]
    assert years.total[20] == pytest.approx(females + males, rel=0.02)
    assert list(years.expected_pups) == pytest.approx([pups[year] for year in range(21)], abs=20)  # four SDs


def test_the_profile_interval_of_a_normal_likelihood_is_1_96_standard_errors():
    def deviance(x):
        return (x[0] / 0.3) ** 2 + (x[1] / 0.4) ** 2

    limits = [_profile_limit(deviance, np.sum, np.zeros(2), [(-5, 5)] * 2, step) for step in (-0.1, 0.1)]
    assert np.log(limits) == pytest.approx([-1.96 * 0.5, 1.96 * 0.5], abs=0.002)


def test_the_bundled_studies_run_again_and_say_what_is_simulated(cli, tmp_path):
    for _ in range(2):
        outcome = cli("pups", "pup-season", *["--no-report"] * (1 - _))
        assert outcome.status == 0 and "simulated" in outcome.err
    assert "simulated" in (tmp_path / "outputs/pup-season/report.html").read_text()
    assert cli("pups", "farne-population", "--json").json["females"] == pytest.approx(3971, rel=0.03)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((FOLDER / "data/hiby-1992-pups.csv",), "haulout fit"),
        (("regional",), "`haulout fit`"),
        (("farne-population", "--set", "population.colonies=['Farnes']"), "unknown colony 'Farnes'"),
        (("farne-population", "--set", "population.last_year=1958"), "too few to fit"),
        (("farne-population", "--set", "population.pregnancy.year=2005"), "pup production of its year"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(cli, tmp_path, arguments, message):
    outcome = cli("pups", *arguments)
    assert outcome.status == 2 and message in outcome.err and not (tmp_path / "outputs").exists()


def test_a_fit_at_its_bound_is_not_given_as_an_estimate_and_added_columns_are_a_caveat(tmp_path):
    rows = [f"{2000 + year},{round(100 * 1.12**year)},{round(90 * 1.12**year)}" for year in range(9)]
    (file := tmp_path / "a.csv").write_text("\n".join(["Year,Pups,Count", *rows]))
    result = haulout.pups(file, {"population.survival": 0.8}, columns={"pups": ["Pups", "Count"]})
    assert result.population.at_limit == ["pup_survival"]
    assert result.finding.startswith("These counts give no reliable number") and "95%" not in result.finding
    assert list(result.rates["how known"][:3]) == ["given", "stuck at the end of its range", "assumed"]
    assert any("'Pups' and 'Count' are added together" in caveat for caveat in result.to_page().warnings)
