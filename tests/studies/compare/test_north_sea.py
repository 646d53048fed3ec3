"""The demo against the field: the figures that it was tuned to, and those that it was not."""

import numpy as np
import pandas as pd
import pytest

import haulout


@pytest.fixture(scope="module")
def results():
    return haulout.run("north-sea", replicates=39, overrides={"years": 17}, workers=1)


@pytest.fixture(scope="module")
def pups(results):
    return results.census().pivot_table("pups", "year", "colony")


def test_it_matches_the_pups_and_the_resightings(results, pups):
    table = haulout.compare(results).table
    assert set(table.summary[~table.tuned]) == {"theta", "locus-theta", "self-assignment"}
    misfits = table.summary[table.verdict == "misfit"]
    assert len(misfits) <= 5 and not {"pups", "recapture-rate"} & set(misfits)
    # With so few replicates a misfit is hard to find, so ask more of the figures that matter most.
    assert table.deviation[table.summary == "recapture-rate"].abs().max() < 3.5
    assert pups.loc[2000, ["Isle of May", "Farne Islands"]].tolist() == pytest.approx([2133, 1171], rel=0.15)


def test_it_predicts_the_years_that_were_held_out(pups, shared_data):
    counts = pd.read_csv(shared_data / "pups/north_sea_1984_2001.csv", index_col="year")
    errors = (counts / pups - 1).loc[[*range(1992, 1999), 2001]].stack().dropna()
    assert len(errors) == 27 and np.sqrt((errors**2).mean()) < 1.5 * 0.13  # the CV of a count


def test_the_report_draws_the_field_over_the_run(results):
    figures = results.figures
    may, *_ = figures["field-pups"].axes
    assert may.get_title() == "Isle of May" and [2000, 2133] in may.lines[-1].get_xydata().tolist()
    # Table 4.2 has 42 + 51 first recaptures of the 482 + 531 sides released there.
    assert figures["field-summaries"].axes[0].lines[-1].get_xdata()[0] == pytest.approx(93 / 1013)


def test_any_scenario_can_name_its_own_counts(tmp_path):
    (tmp_path / "seen.csv").write_text("year,Farne Islands,Rona\n1957,800,5\n1958,900,6\n")
    (path := tmp_path / "mine.toml").write_text('extends = "farne-culls"\nobserved.pups = "seen.csv"\n')
    results = haulout.run(path, replicates=2, overrides={"years": 3}, out=tmp_path / "out", workers=1)
    assert results.figures["field-pups"].axes[0].lines[-1].get_ydata().tolist() == [800, 900]
    assert "2 field observations could not be drawn" in (tmp_path / "out/report.html").read_text()
    (tmp_path / "seen.csv").unlink()
    assert "are not drawn" in haulout.report(tmp_path / "out").read_text()
