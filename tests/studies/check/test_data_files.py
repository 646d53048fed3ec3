"""`haulout check` on a data file alone, and on a scenario that names one."""

import shutil
from pathlib import Path

import pytest

import haulout
from sealstats.errors import InputError

CASES = Path(__file__).parents[2] / "stats/formats/cases"


@pytest.mark.parametrize(
    ("text", "kind", "summary"),
    [
        ("year,A,B|2001,5,6|2002,7,", "counts", "2001 to 2002, in 2 series: A, B. 1 figure is missing"),
        ("Pups by colony||site,2001,2002|A,5,6", "counts", "in 1 series: A"),
        ("colony,date,pups|A,2020-11-03,5|A,2020-11-23,9", "surveys", "2 counts of pups"),
        ("seal,year|a,2001|a,2002|b,2002", "sightings", "2 animals over 2 occasions"),
        ("ch,freq|101,2|011,1", "histories", "3 animals over 3 occasions"),
        ("101 2;|011 1;", "histories", "3 animals"),
        ("id,site,year,Hg1,Hg1,Hg2,Hg2|a,N,2001,120,124,98,98|b,S,2001,120,120,98,96", "genotypes", "2 loci"),
        ("Title|L1|L2|Pop|a, 0101 0102|b, 0102 0202", "genotypes", "2 animals"),
        ("year,colony,age,count|2003,A,0,100|2004,A,6+,50", "removals", "150 seals"),
        ("year,pups killed,adults killed|2003,100,800", "kills", "100 pups, 0 adult females and 800 adults"),
        ("year,age,females|1972,6,4|1972,7,3", "cull-ages", "7 culled females"),
        ("age,survival|0,0.5|1+,0.95", "rates", "2 rates"),
        ("from,to,km|A,B,30|A,C,50|B,C,40", "distances", "3 places, 30 to 50 km"),
        (",A,B|A,0,30|B,30,0", "distances", "2 places"),
        ("colony,lat,lon|A,56,0|B,57,0", "distances", "111 km"),
        ("summary,value|theta,0.02", "summaries", "1 summary"),
        ("chain,survival.female,breeding.fecundity|1,0.95,0.9", "posterior", "1 draw of survival.female"),
    ],
)
def test_each_kind_of_file_is_recognised(tmp_path, text, kind, summary):
    (tmp_path / "data.txt").write_text(text.replace("|", "\n"))
    found = haulout.check(tmp_path / "data.txt")
    assert found["kind"] == kind and summary in found["summary"]


@pytest.mark.parametrize(
    ("name", "colonies"),
    [
        ("footnote-marks.csv", "North"),
        ("closing-notes.csv", "North South"),
        ("merged-headings.xlsx", "North South"),
    ],
)
def test_counts(cli, name, colonies):
    found = cli("check", CASES / "counts" / name, "--json").json
    assert (found["colonies"], found["years"]) == (colonies.split(), [2000, 2007])
    assert [row["North"] for row in found["table"]] == [1200, 1260, 1310, 1340, 1420, 1450, 1530, 1590]
    assert found["read"][0]["rows_used"] == 8


def test_a_doubt_exits_2_and_the_option_settles_it(cli):
    path = CASES / "counts/count-and-estimate.csv"
    asked, settled = cli("check", path), cli("check", path, "--column", "pups=Estimate")
    assert (asked.status, settled.status) == (2, 0) and "Left out: Count" in settled.out


@pytest.fixture
def removals(tmp_path):
    shutil.copy(CASES / "removals/base.toml", tmp_path)

    def load(text, keys=""):
        (tmp_path / "culls.csv").write_text(text.replace("|", "\n"))
        (tmp_path / "s.toml").write_text(f'extends = "base.toml"\n[[removals]]\nfile = "culls.csv"\n{keys}')
        return taken(tmp_path / "s.toml")

    return load


def taken(path):
    return [(row.year, row.colony, row.count) for row in haulout.load_scenario(path).removals]


MAY = "Isle of May"


def test_merged_cells_sums_and_short_years():
    assert taken(CASES / "removals/merged-cells.toml")[:2] == [(2003, MAY, 100), (2003, MAY, 10)]
    assert taken(CASES / "removals/sum-row.toml") == [(2003, MAY, 100), (2004, MAY, 50)]
    assert (
        "line 2: the year 03 is outside the run"
        in haulout.check(CASES / "removals/short-year.toml")["warnings"][0]
    )


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("year,colony,count|2003,Isle of May,100|2004,Isle of May,50|Total,,150|Source: the warden", ""),
        ("year,colony,count|2003,Isle of May*,100|2004,Isle of May,50*|,Total,150", ""),
        ("year,colony,count,cumulative|2003,Isle of May,100,100|2004,Isle of May,50,150", ""),
        ("year,Isle of May,Total|2003,100,100|2004,50,50|,150,150", ""),
        ("year,colony,count|2003,Isle of May,100|2004,Isle of May,50|All years,,150", ""),
        ("year,colony,count|2003,Isle of May,100|2004,Isle of May,50|2003-2004,Isle of May,150", ""),
        ("year,colony,count|2003,Isle of May,100|2004,,50", 'blanks = "above"'),
        (
            "When,colony,Shot,Quota|2003,Isle of May,100,1|2004,Isle of May,50,1",
            'column = { year = "When", count = "Shot" }\nignore = ["Quota"]',
        ),
        ("year,colony,Shot,Quota|2003,Isle of May,100,1|2004,Isle of May,50,1", 'column = "Shot"'),
    ],
)
def test_a_table_of_removals(removals, text, keys):
    assert removals(text, keys) == [(2003, MAY, 100), (2004, MAY, 50)]


@pytest.mark.parametrize(
    "row", [",,6+,10", ",Isle of May,6+,10", "2003,,6+,10", ",,,140", "?,Isle of May,0,5"]
)
def test_a_blank_never_widens_a_cull_unasked(removals, row):
    with pytest.raises(InputError, match="line 3.*'all'"):
        removals(f"year,colony,age,count|2003,Isle of May,0,100|{row}")


def test_a_blank_may_be_meant(removals):
    assert removals("year,count|2003,100|all,5")[1] == (None, None, 5)
    assert removals("year,age,count|2003,0,100|,1,5", 'blanks = "all"')[1] == (None, None, 5)
    assert removals("year,cause,count|2003,cull,100|,bycatch,5")[1] == (None, None, 5)


def test_a_merged_cull_is_made_once(cli):
    assert cli("run", CASES / "removals/merged-cells.toml", "--no-report", "--out", "run").status == 0
    rows = [line.split(",") for line in cli("table", "run", "removals").out.splitlines()[1:]]
    assert [(row[1], row[-2]) for row in rows] == [("2003", "100"), ("2003", "10"), ("2004", "50")]
