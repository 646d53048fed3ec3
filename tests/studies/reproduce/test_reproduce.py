"""`haulout reproduce`. Each study's own tests run its checks; these are of the command."""

import importlib
from collections import Counter

import pytest

from haulout.studies.reproduce import study as reproduce
from sealstats.published import hiby_1992, hiby_baltic
from sealstats.published.check import Check


def test_it_prints_each_figure_and_what_cannot_be_recomputed(cli, tmp_path):
    printed = cli("reproduce", "--only", "baltic", "--json").json
    pooled = next(check for check in printed["checks"] if check["published"] == 0.9035)
    assert round(pooled["obtained"], 4) == 0.9036
    assert pooled["passed"]
    assert "834" in pooled["note"]
    assert any("15,631" in row["name"] for row in printed["not_recomputed"])
    assert "834" in (tmp_path / printed["report"]).read_text()


def test_a_miss_is_shown_and_sets_the_exit_status(cli, monkeypatch):
    monkeypatch.setattr(
        hiby_baltic, "checks", lambda: [Check("near", 1, 1.05, 0.1), Check("far", 1, 1.2, 0.1)]
    )
    outcome = cli("reproduce", "--only", "baltic", "--workers", 1)
    assert outcome.status == 1
    assert outcome.out.count("MISSED") == 1
    assert "1 of 2 figures are NOT reproduced" in outcome.out


def test_only_refitted_and_simulated_results_are_claimed_as_reproduced(cli, monkeypatch):
    kinds = ("refitted", "simulated", "own", "own", "prior")
    monkeypatch.setattr(hiby_baltic, "checks", lambda: [Check("one", 1, 1, 0.1, kind=kind) for kind in kinds])
    printed = cli("reproduce", "--only", "baltic", "--workers", 1, "--json", "--no-report").json
    assert [check["kind"] for check in printed["checks"]] == list(kinds)
    assert {row["kind"]: row["checks"] for row in printed["tally"]} == Counter(kinds)
    assert printed["finding"].startswith("2 of 2 published results are reproduced")


def test_a_figure_that_was_tried_and_missed_counts_against_the_claim():
    assert reproduce.reproduce("hiby-1992", workers=1).finding.startswith("1 of 2 published results")
    assert hiby_1992.farne_fit(0.95, first_year=1963).females == pytest.approx(4370, rel=0.01)


def test_the_report_names_a_missed_figure_among_its_caveats(cli, tmp_path):
    printed = cli("reproduce", "--only", "hiby-1992", "--workers", 1, "--json").json
    assert "leave out Farne Islands females in 1972" in (tmp_path / printed["report"]).read_text()


def test_every_study_says_what_it_leaves_out():
    for module in map(importlib.import_module, reproduce._MODULES.values()):
        assert callable(module.checks)
        assert all(module.NOT_RECOMPUTED.values())
