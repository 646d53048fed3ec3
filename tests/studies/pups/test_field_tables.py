"""Tables that were once misread, through the commands that read them."""

from pathlib import Path

import pytest

import haulout
from sealstats.errors import InputError

COUNTS = Path(__file__).parents[2] / "stats/formats/cases/counts"
YEARLY = {"population.survival": 0.95}


@pytest.mark.parametrize(
    ("name", "columns", "females"),
    [
        ("adults.csv", None, 2316),
        ("subtotal-with-a-slip.csv", None, 3770),
        ("count-and-estimate.csv", {"pups": "Estimate"}, 4153),
    ],
)
def test_females(name, columns, females):
    result = haulout.pups(COUNTS / name, YEARLY, columns=columns)
    assert result.population.females == pytest.approx(females, abs=1)
    assert result.population.misfit is None


def test_a_total_that_includes_adults(cli, tmp_path):
    outcome = cli("pups", COUNTS / "total-includes-adults.csv", "--json")
    assert outcome.json["colonies"][0]["production"] == pytest.approx(1481, abs=1)
    assert [left["column"] for left in outcome.json["read"][0]["left_out"]] == ["Adults", "Total"]
    assert "Adults (not pups)" in Path(outcome.json["report"]).read_text(encoding="utf-8")


def test_a_running_total_is_pointed_out_with_the_option_that_reads_it():
    result = haulout.pups(COUNTS / "running-total.csv")
    assert (
        "never fall" in result.finding and '--column births-to-date="total pups"' in result.read.warnings[0]
    )
    settled = haulout.pups(COUNTS / "running-total.csv", columns=["births-to-date=total pups"])
    assert (settled.colonies.production[0], settled.warnings, settled.read.warnings) == (1000, [], [])


def test_the_finding_says_what_was_added_up_and_the_screen_that_its_interval_is_narrow(cli):
    outcome = cli(
        "pups", COUNTS / "subtotal-with-a-slip.csv", "--set", "population.survival=0.95", "--no-report"
    )
    assert "at Alpha, Beta together" in outcome.out and "too narrow" in outcome.out


def test_a_poor_fit_is_said_in_the_finding():
    result = haulout.pups(COUNTS / "levelling-off.csv", YEARLY)
    assert "fits the counts poorly" in result.finding and "Poor fit" in result.warnings[-1]


def test_a_study_file_has_the_same_keys(tmp_path):
    counts = (COUNTS / "count-and-estimate.csv").as_posix()
    (path := tmp_path / "study.toml").write_text(
        f'kind = "pups"\ncounts = "{counts}"\npopulation.survival = 0.95'
    )
    with pytest.raises(InputError, match="--column pups=Estimate"):
        haulout.pups(path)
    assert haulout.pups(path, {"ignore": ["Count"]}).read.accounts[0].used["Estimate"] == "pups"


@pytest.mark.parametrize(("skomer", "named"), [(110, None), (1100, "1,100 at Skomer")])
def test_the_coming_season_and_the_worst_count(tmp_path, skomer, named):
    rows = [f"{2015 + t},{200 + 6 * t + 9 * (t % 2)},{skomer if t == 6 else 98 + 2 * t}" for t in range(10)]
    (tmp_path / "t.csv").write_text("\n".join(["Year,Ramsey,Skomer", *rows]))
    result = haulout.pups(tmp_path / "t.csv", YEARLY)
    if named:
        assert named in result.warnings[-1]
    else:
        assert result.finding.startswith("At the start of the 2025 season, after the last count")
        earlier = haulout.pups(tmp_path / "t.csv", YEARLY | {"population.year": 2024})
        assert earlier.finding.startswith("In 2024 there were")
