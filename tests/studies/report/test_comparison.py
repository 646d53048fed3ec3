"""The measures in a run's report, and what a comparison says of its runs' starts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import haulout
from haulout.studies.report.comparison import Comparison

FILES = Path(__file__).parents[1] / "cases" / "files"
SHORT = {"years": 10, "replicates": 4}


def wales(changes=None, **options):
    changes = SHORT | (changes or {})
    return haulout.run(FILES / "wales.toml", overrides=changes, workers=1, report=False, **options)


def seals(results):
    return results.array("truth/census")[..., 1:].sum(axis=(2, 3, 4))


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    return wales(out=tmp_path_factory.mktemp("wales"))


def test_a_run_tells_of_one_sex_left_and_of_its_own_declines(cli):
    changes = ["--set=viability.decline=0.6", "--set=viability.within=40", '--set=without=["genetics"]']
    said = cli("run", FILES / "monk-one-sex.toml", *changes, "--workers=1", "--no-report", "--json").json
    results = haulout.open_results(said["results"])
    found = {row["measure"]: row["estimate"] for row in said["viability"]}
    by_sex, numbers = results.array("truth/census")[:, -1].sum(axis=(1, 3)), seals(results)
    assert found["extinction"] == np.mean(by_sex.max(axis=1) == 0)
    assert found["extinction"] < found["one_sex_left"] == np.mean(by_sex.min(axis=1) == 0)
    assert 0 < found["risk"] == np.mean(numbers[:, :41].min(axis=1) <= 0.4 * numbers[:, 0])
    assert "counting one sex left" in said["finding"] and "60% decline within 40 years" in said["finding"]

    table = results.viability(threshold=5, decline=0.3, within=20).set_index("measure")
    assert table.estimate["risk"] == np.mean(numbers[:, :21].min(axis=1) <= 5)
    assert table.estimate["decline"] == np.mean(numbers[:, :21].min(axis=1) <= 0.7 * numbers[:, 0])
    spread = table.loc["population", ["spread_low", "median", "spread_high"]]
    assert spread.tolist() == pytest.approx(np.quantile(numbers[:, -1], [0.025, 0.5, 0.975]))
    with pytest.raises(haulout.InputError, match="decline"):
        results.viability(decline=30)


def test_a_run_that_dies_out_says_when():
    changes = {"years": 6, "replicates": 2, "catastrophes": [{"year": 4, "mortality": 1}]}
    results = haulout.run("free-growth", overrides=changes, workers=1)
    assert results.viability().set_index("measure").estimate["extinction_time"] == 4
    finding = haulout.report.summary(results).finding
    assert "none by year 6 in 2 of 2 replicates" in finding and "died out by year 4" in finding


def test_recovery_and_capacity_are_measured_against_the_capacity():
    results = haulout.run("depleted", overrides={"years": 14, "replicates": 10}, workers=1)
    found, numbers = results.viability().set_index("measure").estimate, seals(results)
    reached = (numbers >= 1500).any(axis=1)
    assert found["capacity_share"] == pytest.approx(numbers[:, -1].mean() / 3000)
    assert found["recovered"] == reached.mean() > 0
    assert found["recovery_time"] == pytest.approx((numbers >= 1500).argmax(axis=1)[reached].mean())


def test_a_drawn_capacity_is_each_replicates_own():
    drawn = {"colonies.Stock.capacity": {"distribution": "uniform", "min": 2000, "max": 4000}}
    results = haulout.run("depleted", overrides=drawn | {"years": 2, "replicates": 3}, workers=1)
    shares = seals(results)[:, -1] / results.array("truth/draws")[:, 0]
    assert results.viability().set_index("measure").estimate["capacity_share"] == pytest.approx(shares.mean())


def test_a_comparison_gives_percentages_and_paired_ratios_as_csv(cli, baseline):
    doubled = wales({"removals.bycatch.count": 160}, out="doubled")
    said = cli("report", baseline.path, "doubled", "--year", 2028, "--year", 2035, "--json").json
    own, base = seals(doubled), seals(baseline)
    differences, ratios = (pd.read_csv(Path(said["folder"], f"{n}.csv")) for n in ("differences", "ratios"))
    assert differences.change[0] == pytest.approx(own[:, -1].mean() / base[:, -1].mean() - 1)
    assert differences.change_low[0] < differences.change[0] < differences.change_high[0] < 0
    assert ratios.year.tolist() == [2028, 2035]
    assert ratios.estimate.tolist() == pytest.approx((own / base)[:, [3, 10]].mean(axis=0))
    assert ratios.spread_low.tolist() == pytest.approx((own / base)[:, [3, 10]].min(axis=0))
    assert "With yearly bycatch at 160, seals aged 1 and over go from 4,570 to" in said["finding"]
    assert f"{-differences.change[0]:.0%} fewer than the" in said["finding"]
    assert "in all paired" in said["finding"].lower() and len(said["finding"].split()) <= 60
    assert "same seals in the same environment" in Path(said["report"]).read_text("utf-8")
    assert "is not in every run" in cli("report", baseline.path, "doubled", "--year", 2050).err


@pytest.mark.parametrize(
    ("changes", "start", "words"),
    [
        ({"survival.female": 0.97}, "reworked", "The runs start from different seals or crowding"),
        ({"survival.female": 0.97, "baseline": "its results"}, "same", "% more than"),
        ({"colonies.Ramsey.pups": 300}, "different", "The runs start from different seals or environments"),
        ({"seed": 2}, "same", "In the run 'other'"),
    ],
)
def test_a_comparison_says_whether_its_runs_start_alike(baseline, changes, start, words):
    changes = changes | ({"baseline": str(baseline.path.parent)} if "baseline" in changes else {})
    found = haulout.report.summary([baseline, wales(changes | {"name": "other"})])
    assert found.to_json()["starts"] == {"other": start} and words in found.finding
    assert ("--set baseline=" in found.to_json()["held"]) == (start == "reworked")
    assert found.ratios.paired.all() == ("seed" not in changes)


def test_no_percentage_is_taken_of_a_baseline_that_collapses():
    def culled(rate, **changes):
        changes |= {"years": 6, "colonies.1.pups": 20, "removals": [{"rate": rate}]}
        return haulout.run("free-growth", overrides=changes, replicates=12, workers=1)

    heavy, light, total = culled(0.55), culled(0.2), culled(1)
    gone = (seals(heavy)[:, -1] == 0).sum()
    assert 0 < gone < 12
    found = haulout.report.summary([heavy, light])
    start, end = seals(light)[:, [0, -1]].mean(axis=0)
    assert f"go from {start:.0f} to a mean of {end:.0f} by year 6, against" in found.finding
    assert f"still a decline of {1 - end / start:.0%}" in found.finding and "% more" not in found.finding
    ratios, differences = (shown.table for shown in found.to_text()[:2])
    assert f"gone in {gone} of 12 pairs" in ratios.iloc[-1, 1] and "%" in ratios.iloc[0, 1]
    assert differences["As a percentage"][0] == "not stable"
    finding = haulout.report.summary([light, total]).finding
    assert "to none by year 6" in finding and "extinction is 100%" in finding and "fewer" not in finding


def test_results_show_themselves_in_a_notebook():
    results = haulout.run("free-growth", overrides={"years": 2, "replicates": 2}, workers=1)
    assert isinstance(results.figures["population"], Figure)
    assert "Seals aged 1 and over go from" in results._repr_html_()


def test_means_are_shown_over_the_pairs_that_give_their_difference(baseline):
    fewer = wales({"replicates": 2, "removals.bycatch.count": 85})
    found = haulout.report.summary([baseline, fewer])
    row = found.to_text()[1].table.iloc[0]
    shown = [float(row[side].replace(",", "")) for side in ("Baseline", "This run")]
    assert row["Measure"].endswith("(2 pairs)") and shown[1] < shown[0]
    assert shown == pytest.approx([seals(run)[:2, -1].mean() for run in (baseline, fewer)], rel=0.1)

    other = found._runs[list(found._runs)[1]]
    other.outcomes.end[:] = 0, other.outcomes.end[1]  # so that only one pair has a rate of growth
    table = Comparison(found._runs).readable_differences().set_index("Measure")
    assert table.loc["Yearly growth", "Difference"] == "too few pairs have both"


def test_a_colony_that_is_lost_while_the_others_live_is_named():
    colonies = [{"name": name, "pups": 20} for name in ("Kept", "Culled", "Shut")]
    colonies[2]["closes"] = 2
    changes = {"years": 3, "colonies": colonies, "removals": [{"colony": "Culled", "rate": 1}]}
    found = haulout.report.summary(haulout.run("free-growth", overrides=changes, replicates=3, workers=1))
    assert "Culled loses all its seals in 100% of replicates." in found.finding
    assert "Shut" not in found.finding + str(found.to_text())
