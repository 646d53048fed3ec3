"""The report of a run, and the comparison of several."""

import html
import re
import shutil
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import haulout
from haulout.pages.page import Page
from haulout.results import outcomes
from haulout.results.batch import Batch
from haulout.results.intervals import central_range
from haulout.results.measures import RISK, summarised
from haulout.studies.report.digest import Digest
from haulout.studies.report.study import report
from haulout.studies.report.wording import mean_words, seals_words

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

NO_PEDIGREE = {"genetics.pedigree": False, "genetics.lethal_equivalents": 0}
DECLINING = NO_PEDIGREE | {
    "years": 15,
    "replicates": 30,
    "survival.mature_male": 0.7,
    "viability.threshold": 26,
}


def run(scenario, changes, out=None):
    return haulout.run(scenario, overrides=changes, out=out, workers=1, report=False)


def rows(path):
    """The cells of every table row on a page, by its first cell."""
    found = {}
    for row in re.findall(r"<tr>(.*?)</tr>", path.read_text(encoding="utf-8")):
        if cells := [html.unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", row)]:
            found.setdefault(cells[0], []).append(cells[1:])
    return found


def words(path):
    return html.unescape(re.sub(r"<details>.*</details>|<[^>]*>", " ", path.read_text("utf-8"), flags=re.S))


def seals_by_year(results):
    census = results.census()
    return census.assign(n=census.females + census.males).pivot_table("n", "replicate", "year", "sum")


def by_measure(records):
    return {record["measure"]: record for record in records}


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built but not rendered, which is most of a report's time."""
    monkeypatch.setattr(Page, "figure", lambda page, figure, name, caption, answer=False: page.text(caption))


@pytest.fixture(scope="module")
def declining(tmp_path_factory):
    return run("small-colony", DECLINING, tmp_path_factory.mktemp("declining"))


def test_viability_is_that_of_the_tidy_tables(cli, declining, undrawn):
    found = by_measure(cli("report", declining.path, "--out", "page", "--json").json["viability"])
    seals = seals_by_year(declining)
    growth = (seals[15] / seals[0]) ** (1 / 15) - 1
    assert found["growth_rate"]["estimate"] == pytest.approx(growth.mean())
    assert found["growth_rate"]["high"] == pytest.approx(
        stats.ttest_1samp(growth, 0).confidence_interval().high
    )
    assert 0 < found["risk"]["estimate"] == (seals.min(axis=1) <= 26).mean() < 1

    def heterozygosity(frequencies, animals):
        alike = (frequencies.frequency**2).groupby([frequencies.replicate, frequencies.locus]).sum()
        return (1 - alike.groupby("replicate").mean()) * 2 * animals / (2 * animals - 1)

    pups = declining.census().pivot_table("pups", "replicate", "year")
    last = heterozygosity(declining.allele_frequencies().query("year == 15"), pups[15])
    kept = last / heterozygosity(declining.table("founder-frequencies"), seals[0] + pups[0])
    assert found["heterozygosity_kept"]["estimate"] == pytest.approx(kept.mean())
    assert found["heterozygosity_kept"]["replicates"] == kept.count()

    other = cli("report", declining.path, "--out", "page", "--threshold", 29, "--json").json
    assert by_measure(other["viability"])["risk"]["estimate"] == (seals.min(axis=1) <= 29).mean()


def test_runs_are_paired_only_if_they_share_a_seed(cli, declining, tmp_path):
    change = DECLINING | {"survival.female": 0.95}
    same = run("small-colony", change | {"replicates": 20}, tmp_path / "same")
    fresh = run("small-colony", change | {"seed": 2, "viability.threshold": 5}, tmp_path / "fresh")
    printed = cli("report", declining.path, "same", "fresh", "--json").json
    base = seals_by_year(declining)[15]
    expected = {
        "same": stats.ttest_rel(seals_by_year(same)[15], base[:20]),
        "fresh": stats.ttest_ind(seals_by_year(fresh)[15], base, equal_var=False),
    }
    for name, test in expected.items():
        found = by_measure(row for row in printed["differences"] if row["run"] == name)["population"]
        assert (found["low"], found["high"]) == pytest.approx(test.confidence_interval())
        assert found["paired"] == (name == "same")
    page = tmp_path / "outputs" / "comparison" / "report.html"
    assert rows(page)["Adult female survival"] == [["0.96", "0.95", "0.95"]]
    assert printed["threshold"] == 26
    assert "different thresholds" in words(page)


def test_unlike_runs_are_compared_with_a_warning(declining, tmp_path, undrawn):
    other = run("farne-culls", {"years": 0, "replicates": 1})
    for order in ([declining, other], [other, declining, other]):
        text = words(report(order, tmp_path))
        assert "cover different years" in text
        assert "cannot be told from chance" in text
        assert not re.search(r"\bnan\b", text)


def test_the_catalogue_and_deaths_are_those_of_the_tidy_tables(tmp_path, undrawn):
    results = run("north-sea", {"replicates": 3, "removals": [{"count": 40, "year": 1990, "age": "1+"}]})
    found = rows(report(results, tmp_path))
    seen = results.table("observed/sightings").assign(seal=results.table("truth/sightings").seal)
    animals = seen.groupby(["replicate", "animal"]).nunique()
    expected = {
        "Photographs taken": results.table("effort").photographs.sum(),
        "Left-side patterns": len(seen.query("side == 'left'").groupby(["replicate", "animal"])),
        "Animals in the catalogue": len(animals),
        "Animals with both sides linked": (animals.side == 2).sum(),
        "Animals seen in more than one year": (animals.year > 1).sum(),
        "Animals seen at more than one colony": (animals.colony > 1).sum(),
        "True number of seals photographed": len(seen.groupby(["replicate", "seal"])),
    }
    assert {name: found[name][0][0] for name in expected} == {k: f"{n / 3:,.0f}" for k, n in expected.items()}
    census, catalogue, tissue = found["Fast Castle"]
    there = seen.query("colony == 'Fast Castle'").groupby(["replicate", "animal"])
    assert catalogue[3] == f"{len(there) / 3:,.0f}"
    pups = results.census().query("colony == 'Fast Castle' and year == 2003").pups
    assert census[:2] == ["0", seals_words(pups.mean())]
    assert tissue == ["82", "2000", "2000"]
    assert found["cull"][0][:3] == ["0", "40", "40"]
    assert found["natural"][0][2] == seals_words(results.table("deaths").seals.sum() / 3 - 40)


def test_odd_names_stay_text_on_a_page_with_every_section(tmp_path):
    names = ["<script>alert(1)</script>", "_a $\\b{$", "灰海豹", "long " * 30 + "name"]
    changes = {f"colonies.{i}.name": name for i, name in enumerate(names, 1)} | {
        "without": ["photo_id", "tissue", "disturbances", "observed"],
        "name": "<i>A & B",
        "replicates": 2,
        "years": 8,
        "genetics.pedigree": True,
        "survival.female": {"distribution": "beta", "mean": 0.95, "sd": 0.01},
        "removals": [{"cause": "_net $", "count": 10**6, "colony": names[0], "year": 1990}],
        "quota.recovery_factor": 0.5,
        "surveys.haul_out.hauled_out": 0.3,
        "surveys.aerial": {"days": [10, 30], "mean_birth_day": 20},
    }
    results = run("north-sea", changes, tmp_path)
    page = report(tmp_path)
    assert not re.search("<script|<i>", page.read_text("utf-8"))
    assert set(names) <= set(rows(page))
    assert "Place 3 is 灰海豹." in words(page)
    assert "asked for more seals than were there" in words(page)
    assert float(rows(page)["Adult female survival"][0][0]) == pytest.approx(
        results.array("truth/draws").mean(), 1e-2
    )
    figures = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert {
        "population",
        "colonies",
        "ages",
        "deaths",
        "inbreeding",
        "allele-frequencies",
        "surveys",
    } <= figures

    report(run("free-growth", {"years": 1, "replicates": 1}), tmp_path)
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {"population", "ages"}


MANY = [{"name": f"C{i}", "pups": 1 + i % 3} for i in range(500)]
REGIONS = [colony | {"region": f"R{i % 2}"} for i, colony in enumerate(MANY[:20])]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"replicates": 1}, "This is one replicate"),
        ({"years": 0}, "No later year was simulated"),
        ({"years": 700, "replicates": 1, "loci": []}, "Only 600 of the 701 years"),
        ({"catastrophes": [{"year": 2, "mortality": 1}]}, "The risk of extinction is 100%"),
        ({"catastrophes": [{"year": 2, "mortality": 1}], "replicates": 1}, "The population dies out"),
        ({"colonies.1.opens": 2, "without": ["viability"]}, "when they first appear"),
        ({"colonies.1.opens": 50}, "No census of this run has any seals"),
        ({"colonies": MANY}, "The 12 largest of the 500 colonies"),
        ({"colonies": REGIONS}, "The regions, each"),
        ({"loci": [{"name": f"L{i}", "alleles": 60} for i in range(100)]}, "the first 9 of 100 loci"),
        ({"loci": [{"name": "fixed", "alleles": 1}]}, "no value"),
        ({"viability.threshold": 1000}, "starts at or below the threshold"),
        ({"record": {"deaths": False, "allele_frequencies": False, "oldest_age": 1}}, "Yearly growth"),
    ],
)
def test_extreme_runs_are_described(changes, said, tmp_path, undrawn):
    text = words(report(run("small-colony", NO_PEDIGREE | {"years": 4, "replicates": 2} | changes), tmp_path))
    assert said in text
    assert not re.search(r"\b(nan|inf)\b", text)
    assert (
        len(re.findall(r'class="finding">(.*?)<', (tmp_path / "report.html").read_text("utf-8"))[0].split())
        <= 60
    )


def repeated(results, times):
    arrays = {
        path: np.concatenate([results.array(path)] * times) for path in results.stored if "env" not in path
    }
    arrays["truth/replicate"] = np.arange(1, len(arrays["truth/census"]) + 1)
    return haulout.Results.from_batch(results.scenario, Batch(arrays, 0, 0.0, []))


def test_reading_in_parts_changes_nothing_and_keeps_memory_flat(declining, monkeypatch):
    whole, peaks = Digest(declining, declining.scenario.viability), []
    monkeypatch.setattr(outcomes, "_CELLS", 100_000)
    for times in (40, 160):
        results = repeated(declining, times)
        tracemalloc.start()
        parts = Digest(results, results.scenario.viability)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        np.testing.assert_allclose(parts.total.mean, whole.total.mean)
        np.testing.assert_allclose(parts.deaths, whole.deaths)
        np.testing.assert_allclose(parts.mean_frequencies, whole.mean_frequencies)
        np.testing.assert_allclose(parts.outcomes.kept, np.tile(whole.outcomes.kept, times))
    # A replicate may add its dozen outcomes and its number, but not its 4,000 bytes of census.
    assert peaks[1] - peaks[0] < 200 * 30 * (160 - 40)


def test_ranges_are_quantiles_that_leave_out_gaps():
    values = np.random.default_rng(1).random((60, 4))
    values[::3, 1] = np.nan
    np.testing.assert_allclose(central_range(values), np.nanquantile(values, [0.025, 0.975], axis=0))
    np.testing.assert_allclose(central_range(values[:5, 0]), [values[:5, 0].min(), values[:5, 0].max()])


def test_a_risk_is_never_rounded_to_a_certainty():
    assert mean_words(summarised(RISK, 1.0 * (np.arange(200) < 1))).startswith("0.5% (")
    assert mean_words(summarised(RISK, 1.0 * (np.arange(200) > 0))).startswith("99.5% (")


def test_another_study_keeps_its_report_and_is_pointed_to(cli, declining, tmp_path):
    (theirs := tmp_path / "sweep" / "report.html").parent.mkdir()
    theirs.write_text(Page("A sweep", "It took hours.").html(), encoding="utf-8")
    (tmp_path / "sweep" / "study.json").write_text("{}")
    before = theirs.read_bytes()
    for arguments in (["sweep"], ["sweep/study.json"], [declining.path, "--out", "sweep"]):
        outcome = cli("report", *arguments)
        assert outcome.status == 2
        assert "sweep/report.html" in outcome.err.replace("\\", "/")
    assert theirs.read_bytes() == before


def test_bad_input_gets_one_message_and_writes_nothing(cli, declining, tmp_path, undrawn):
    (tmp_path / "empty").mkdir()
    (tmp_path / "cut.h5").write_bytes(declining.path.read_bytes()[:3000])
    before = set(tmp_path.rglob("*"))
    cases = {
        "no such file": [declining.path, "absent"],
        "holds no results.h5": ["empty"],
        "damaged": ["cut.h5"],
        "cannot be written": [declining.path, "--out", "cut.h5"],
    }
    for said, arguments in cases.items():
        outcome = cli("report", *arguments)
        assert (outcome.status, said in outcome.err) == (2, True), outcome.err
    assert set(tmp_path.rglob("*")) == before


def test_a_continued_run_is_measured_from_its_own_first_census(cli, tmp_path, undrawn):
    first = run("small-colony", {"years": 20, "replicates": 3, "record.checkpoint": True}, tmp_path / "first")
    changes = {"start_year": 20, "years": 10, "replicates": 3, "continue_from": str(first.path)}
    run("small-colony", changes, tmp_path / "later")
    assert (
        f"from {seals_by_year(first)[20].mean():.0f} in year 20"
        in cli("report", "later", "--json").json["finding"]
    )


def test_a_renamed_results_file_gets_its_own_folder(declining, tmp_path, undrawn):
    shutil.copy(declining.path, tmp_path / "trial.h5")
    assert report(tmp_path / "trial.h5") == tmp_path / "trial-report" / "report.html"
