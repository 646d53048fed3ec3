import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from haulout.results.catalogue import export_mark
from haulout.scenario.loading import load_scenario
from haulout.studies.compare.measuring import measure
from haulout.studies.compare.sources import FieldData, Observed, gather
from haulout.studies.compare.study import compare
from haulout.studies.compare.verdict import judge
from haulout.studies.run.simulate import simulate
from sealstats.errors import InputError
from studies.compare.field_helpers import HEADINGS, field, small, with_values, write_raw


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("compare")


@pytest.fixture(scope="module")
def scenario(folder):
    return small(folder)


@pytest.fixture(scope="module")
def results(scenario):
    return simulate(scenario)


@pytest.fixture(scope="module")
def raw(scenario, folder):
    return write_raw(field(scenario), folder)


def observations(scenario, **files):
    return gather(Observed(**{key: str(path) for key, path in files.items()}), scenario).observations


def summaries(folder, text, headings=HEADINGS):
    (folder / "summaries.csv").write_text(headings + text)
    return folder / "summaries.csv"


def test_the_default_observations_are_the_published_figures():
    data = gather(Observed(), load_scenario("north-sea"))
    value = {one.label: one.value for one in data.observations}
    assert len(value) == len(data.observations)
    assert value["Seals identified: Isle of May 1999, left"] == 230
    assert value["First recaptures: Farne Islands 1999 to Fast Castle 2001, right"] == 3
    assert value["Fidelity: Isle of May, left"] == 39 / 42
    # Model R3 of Table 4.4, to its two decimals.
    for label, logit in (("Recapture rate", -2.49), ("Movement to each other colony", -3.89)):
        rate = value[f"{label}: all colonies, right"]
        assert np.log(rate / (1 - rate)) == pytest.approx(logit, abs=0.005)
    assert value["Pairwise θ: Fast Castle and Donna Nook"] == 0.010
    assert value["Self-assignment: all colonies, North Sea"] == 0.335
    assert value["Pup production: Isle of May 1991"] == 1218
    assert any("Sable Island" in why for _, why in data.left_out)


def test_raw_files_give_the_same_summaries_as_the_replicate_they_came_from(scenario, raw):
    found = observations(scenario, **raw)
    assert len({one.summary for one in found}) == 10
    values, causes = measure(field(scenario), 1, found)
    assert not causes
    np.testing.assert_allclose(values, [one.value for one in found], atol=1e-4)


def test_a_right_scenario_passes_at_the_nominal_rate_and_a_wrong_one_is_flagged(scenario, raw):
    """At a level of 0.2, a trial takes five runs. benchmarks/compare_rate.py tries 0.05 on north-sea."""
    wanted, trials = observations(scenario, **raw), 60
    runs = simulate(scenario, range(1, 5 * trials + 1))
    measured = [measure(runs, replicate, wanted) for replicate in runs.replicates]

    def verdict(values, others, level):
        return judge(FieldData(with_values(wanted, values), []), others, scenario, level)

    flagged = sum(
        not verdict(measured[i][0], measured[i + 1 : i + 5], 0.2).passed for i in range(0, 5 * trials, 5)
    )
    assert stats.binomtest(flagged, trials, 0.2).pvalue > 0.001
    for change, summary in (
        ({"movement.probability": 0.3}, "movement"),
        ({"photo_id.miss_rate": 0.9}, "recapture-rate"),
        ({"colonies.South.pups": 400}, "pups"),
    ):
        table = verdict(measure(field(scenario, **change), 1, wanted)[0], measured, 0.05).table
        assert summary in set(table.summary[table.verdict == "misfit"])


def test_samples_are_cut_to_the_field_size(results, folder):
    text = "sample-size,{},South\nalleles,4,South,,,,B\n"
    few, many = (compare(results, summaries=summaries(folder, text.format(n))).simulated for n in (3, 40))
    assert few.to_numpy().max() <= 6 < many.to_numpy().min()
    found = compare(results, summaries=summaries(folder, text.format(41) + "pups,200,South,2000\n"))
    assert found.table.summary.tolist() == ["pups"]
    assert "fewer than the field's 41 seals at South" in found.not_compared.reason[0]


def test_gaps_in_field_genotypes_are_copied(scenario, results, raw):
    wanted = [one for one in observations(scenario, genotypes=raw["genotypes"]) if one.locus == "B"]
    wanted[0].design.untyped["South"][2:, 1] = True
    north, south = measure(results, 1, wanted)[0]
    assert south <= 4 < north


def test_too_few_replicates_give_no_verdict(scenario, raw):
    for replicates in (1, 18):
        found = compare(simulate(scenario, range(1, replicates + 1)), pups=raw["pups"])
        assert found.passed is None and set(found.table.verdict) == {"untested"}
        assert "at least 19 replicates" in found.finding
    assert compare(simulate(scenario, range(1, 20)), pups=raw["pups"]).passed is not None


def test_fieldwork_unlike_the_field_is_pointed_out(scenario, raw):
    other = scenario.changed({"photo_id.effort.1.photographs": 60, "without": ["surveys.pup_production"]})
    warnings = " ".join(compare(simulate(other, range(1, 3)), **raw).warnings)
    assert "not at the field's sample sizes" in warnings and "no counting error" in warnings


def test_a_population_that_dies_out_is_a_misfit(scenario, raw):
    dying = scenario.changed({"removals": [{"year": 2001, "rate": 1}]})
    found = compare(simulate(dying, range(1, 20)), **raw)
    assert found.passed is False and len(found.not_compared)


def test_a_mark_file_is_placed_by_the_scenario(scenario, raw, folder, caplog):
    with (folder / "left.inp").open("w") as file:
        export_mark(field(scenario), file)
    wanted = observations(scenario, captures=folder / "left.inp")
    np.testing.assert_allclose(
        measure(field(scenario), 1, wanted)[0], [one.value for one in wanted], atol=1e-4
    )


def test_the_command(cli, tmp_path, scenario):
    risky = scenario.changed({"colonies.South.name": "=<b>$x^$", "replicates": 19})
    (tmp_path / "risky.toml").write_text(risky.to_toml())
    assert cli("run", "risky.toml", "--out", "run", "--no-report", "--workers", 1).status == 0
    text = "pups,900,=<b>$x^$,2001\npups,300,north rock,2000\npups,5,Elsewhere,2001\nRecapture rate,25%\n"
    printed = cli("compare", "run", "--summaries", summaries(tmp_path, text))
    assert "What the model fails to match" in printed.out and "Elsewhere" in printed.out
    page = (tmp_path / "outputs/small-compare/report.html").read_text()
    assert "&lt;b&gt;" in page and "=<b>" not in page
    assert pd.read_csv("outputs/small-compare/comparison.csv").colony[0].startswith("'=")
    found = cli(
        "compare", "run", "--summaries", "summaries.csv", "--only", "pups", "--no-report", "--json"
    ).json
    assert found["passed"] is False and [row["verdict"] for row in found["summaries"]] == [
        "misfit",
        "matches",
    ]
    assert [found["summaries"][0][key] for key in ("tail", "year", "later_year")] == [2 / 20, 2001, None]
    assert ",2001," in (tmp_path / "outputs/small-compare/comparison.csv").read_text()
    for options, message in (
        ([], "no colony named Isle of May"),
        (["--only", "thetta"], "Did you mean 'theta'"),
        (["--level", "5"], "such as 0.05"),
        (["--pups", "absent.csv"], "absent.csv"),
    ):
        refused = cli("compare", "run", *options)
        assert refused.status == 2 and message in refused.err


def test_summaries_as_a_spreadsheet_saves_them(scenario, folder):
    text = "Pup production;1.234;SOUTH;2001/02\nmovement;0,013;;;R\nSample size;30;South\n"
    text += "sample-size;20;north rock\nFst;-0,004;South;;;North Rock;a\n"
    path = summaries(folder, text, "Our survey\nSummary;Value;Site;Year;Side;Other colony;Locus\n")
    assert {one.label: one.value for one in observations(scenario, summaries=path)} == {
        "Pup production: South 2001": 1234,
        "Movement to each other colony: all colonies, right": 0.013,
        "θ at one locus: South and North Rock, A": -0.004,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fidelty,0.9", "line 2.*Did you mean 'fidelity'"),
        ("fidelity,93", "line 2.*Give a proportion"),
        ("pups,,South,2001", "line 2.*a number is needed"),
        ("pups,100,South", "line 2.*needs a value in the column 'year'"),
        ("movement,0.1,South", "line 2.*does not apply"),
        ("movement,0.1\nmovement,0.2", "line 3.*repeats line 2"),
        ("heterozygosity,0.7,South", "line 2.*Add a row of sample-size for South"),
        ("released,10,South,2003", "line 2.*no later year"),
        ("released,10,South,2000", "line 2.*no photographs at South in 2000"),
        ("released,1.5,South,2001", "line 2.*whole number"),
        ("sample-size,9,South\nalleles,3,South,,,,Z", "line 3.*unknown locus 'Z'"),
    ],
)
def test_bad_summaries_are_refused_by_line(scenario, folder, text, message):
    with pytest.raises(InputError, match=message):
        observations(scenario, summaries=summaries(folder, text + "\n"))


ROWS = [
    "recaptured,3,South,2001,North Rock,2003,,right",
    "fidelity,0.9,South,,,,,",
    "recapture-rate,0.2,South,,,,,left",
    "theta,0.01,South,,North Rock,,A,",
    "self-assignment,0.5,,,,,,",
    "sample-size,20,South,,,,,",
    "sample-size,2,North Rock,,,,,",
    "pups,200,South,2001,,,,",
]
CELLS = [
    "",
    "0",
    "-1",
    "1e400",
    "nan",
    "2002",
    "South",
    "West",
    "all",
    "left",
    "B",
    "alleles",
    "released",
    "é",
    '"',
]


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.sampled_from(CELLS)), max_size=2))
def test_any_summaries_are_measured_or_refused(results, folder, edits):
    rows = [row.split(",") for row in ROWS]
    for row, column, cell in edits:
        rows[row][column] = cell
    try:
        wanted = observations(results.scenario, summaries=summaries(folder, "\n".join(map(",".join, rows))))
    except InputError as error:
        assert edits and ("summaries.csv" in str(error) or "no observation" in str(error))
    else:
        values, causes = measure(results, 1, wanted)
        assert set(np.flatnonzero(np.isnan(values))) == set(causes)


def test_a_value_beyond_all_of_a_few_replicates_is_never_called_a_match(scenario, raw):
    wanted = with_values(observations(scenario, pups=raw["pups"])[:2], [400, 300])
    runs = [(np.array([290.0 + i, 290.0 + i if i else 3000.0]), {}) for i in range(20)]  # one is far odder
    found = judge(FieldData(wanted, []), runs, scenario, 0.05)
    assert list(found.table.verdict) == ["doubtful", "matches"] and wanted[0].label in found.finding


def test_each_count_is_judged_with_its_own_error(results, scenario, folder):
    born = results.array("truth/census")[:, :, 1, :, 0].sum(axis=-1).mean(axis=0)
    rows = f"2001,{2 * born[1]:.0f},100%\n2002,{1.6 * born[2]:.0f},2%\n2003,{born[3]:.0f},\n"
    (path := folder / "rough.csv").write_text("year,South,South CV\n" + rows)
    found = compare(results, pups=path)
    assert found.table.verdict[:3].tolist() == ["matches", "misfit", "matches"]
    weights = 1 / (np.array([1, 0.02, 1]) ** 2 + 0.01)
    assert found.table.observed[3] == pytest.approx(np.average(found.table.observed[:3], weights=weights))
    assert found.simulated.iloc[:, 3].tolist() == pytest.approx(
        np.average(found.simulated.iloc[:, :3], axis=1, weights=weights)
    )
    # A gamma error with a CV of 1 is exponential.
    errors = found.simulated.iloc[:, 0] / results.array("truth/census")[:, 1, 1, :, 0].sum(axis=-1)
    assert stats.kstest(errors, "expon").pvalue > 0.001

    path.write_text("year,South,South CV\n2001,200,-5%\n2002,210,5%\n")
    assert len(compare(results, pups=path).table) == 3


def test_haul_out_counts_are_drawn_and_tested_and_tuned_data_are_tallied_apart(scenario, folder):
    (ashore := folder / "ashore.csv").write_text("year,South\n2001,10\n2003,12\n")
    (pups := folder / "born.csv").write_text("year,South,South CV\n2001,200,50%\n")
    observed = {"haul_out_counts": str(ashore), "pups": str(pups), "tuned_to": ["pups"]}
    changes = {"observed": observed, "surveys.haul_out": {"hauled_out": 0.5, "year": "2001-2002"}}
    results = simulate(scenario.changed(changes))
    found = compare(results)
    seals = results.array("truth/census")[:, 1, 1, :, 1:].sum(axis=(1, 2))
    assert found.simulated["Haul-out counts: South 2001"].mean() == pytest.approx(seals.mean() / 2, rel=0.02)
    assert "makes no such count" in found.not_compared.reason[0]
    assert "misses 1 of the 1 held out, and none of the 1 that it was tuned to" in found.finding
    (other := folder / "later.csv").write_text(pups.read_text())
    assert [compare(results, pups=path).table.tuned[0] for path in (pups, other)] == [True, False]

    figures = results.figures
    assert figures["field-haul-outs"].axes[0].lines[-1].get_xydata().tolist() == [[2001, 10]]
    bar = figures["field-pups"].axes[0].collections[-1].get_segments()[0][:, 1]
    assert bar == pytest.approx(200 / stats.gamma(4, scale=0.25).ppf([0.975, 0.025]))
