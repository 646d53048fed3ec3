"""Yearly tables and survey tables, as people save them."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sealstats.errors import InputError
from sealstats.formats.counts import kills_at, read_counts, read_covariate, read_cull_ages, read_kills
from sealstats.formats.surveys import read_surveys

EXPECTED = pd.DataFrame(
    {"Isle of May": [1200, np.nan, 1450], "Rona": [30, np.nan, np.nan]},
    pd.RangeIndex(1999, 2002, name="year"),
)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding=encoding)
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "year,Isle of May,Rona\n1999,1200,30\n2001,1450,\n",
        "Pups, by colony\n\nYear,Isle of May,Rona,Total,Notes\n"
        '2001,"1,450",NA,"1,450",fog\n1999,"1,200",30,"1,230",\n'
        "Total,2650,30,2680\nSource: our surveys\n",
        "Season;Isle of May;Rona\n1999/00;1.200;30\n2000/01;-;-\n2001/02;1.450;\n",
        '"","year","Isle of May","Rona"\n"1",1999,1200.0,30.0\n"2",2001,1450.0,NA\n',
        ",Isle of May,Rona\n1999,1200,30\n2001,1450,\n",
        "colony,year,pups\nIsle of May,1999,1200\n,2001,1450\nRona,1999,30\nrona,2001,NA\n",
        "Region,Site,Year,Pup production,CV\nE,Isle of May,1999,1200,0.1\n"
        "E,Isle of May,2001,1450,0.1\nW,Rona,1999,30,0.2\n",
        "Colony,1999,2000,2001\nIsle of May,1200,,1450\nRona,30,,\nTotal,1230,,1450\n",
        "Colony,1999,2001\nIsle of May,1200,1450\nRona,30,\nUK total,1230,1450\nMean,615,1450\n",
        "year,Isle of May,Isle of May SE,Rona,Lower 95% CI,% change\n1999,1200,9,30,1,\n2001,1450,8,,2,-3\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_layout_gives_the_same_counts(saved, text, encoding):
    pd.testing.assert_frame_equal(read_counts(saved(text, encoding)), EXPECTED)


def test_a_workbook_with_a_title(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Pups"], [], ["Year", "Isle of May", "Rona"], [1999, 1200, 30], [2001, 1450.0, None]):
        book.active.append(row)
    book.save(tmp_path / "counts.xlsx")
    pd.testing.assert_frame_equal(read_counts(tmp_path / "counts.xlsx"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "colonies", "told"),
    [
        (
            "year,A,B,Wales,C\n1,10,30,40,5\n2,12,32,44,6\n3,11,35,46,7\n",
            "A,B,C",
            "'Wales' is the sum of A, B",
        ),
        ("year,A,B,UK total\n1,,30,40\n2,12,32,44\n", "A,B", "'UK total' is the sum of A, B"),
        ("year,A,B,C\n1,1,2,3\n2,2,2,4\n3,1,1,2\n", "A,B,C", ""),
        ("year,mean,lower,upper\n1,10,8,12\n", "mean", "not counts of a colony: lower, upper"),
        ("year,SE England,Upper Loch,Moray SE\n1,10,8,12\n", "SE England,Upper Loch,Moray SE", ""),
        ("year,A,B,Orkney total\n1,10,30,900\n", "A,B,Orkney total", "'Orkney total' is taken as a colony"),
        ("year,Total pups,CV\n1,10,0.1\n", "Total pups", "not counts of a colony: CV"),
    ],
)
def test_sums_and_statistics_are_told_from_colonies(saved, caplog, text, colonies, told):
    assert ",".join(read_counts(saved(text))) == colonies
    assert told in caplog.text and bool(told) == bool(caplog.text)


@pytest.mark.parametrize(
    "text",
    [
        "survey,date,A,B,A SE,Both (total)\n1,2023-10-21,270,10,5,280\n",
        "date,colony,live pups\n2023-10-21,A,270\n2023-10-21,B,10\n2023-10-21,Total,280\n",
    ],
)
def test_only_colonies_are_surveyed(saved, text):
    assert read_surveys(saved(text))[["colony", "count"]].values.tolist() == [["A", 270], ["B", 10]]


def test_half_a_count_is_not_dropped_silently(saved, caplog):
    read_surveys(saved("site,date,whitecoats,moulteds\nA,2023-10-21,270,\nA,2023-11-05,900,50\n"))
    assert "line 2: left out, as only one of the two that are added" in caplog.text


def test_a_covariate_keeps_its_decimals(saved):
    assert list(read_covariate(saved("year,index\n1999,1.250\n2000,2.125\n"))["index"]) == [1.25, 2.125]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,A\n1999,10\n2000,-3\n", "line 3, column 'A': -3 is negative"),
        ("year,A\n1999,10\n2000,c. 12\n", "line 3, column 'A': 'c. 12' is not a number"),
        ("year,A\n1999,10\n1999,12\n", "line 3: A has a second figure for 1999; the first is on line 2"),
        ("year,A,a\n1999,10,11\n", "two columns are headed"),
        ("year,A\n1999,10\n20000,12\n", "the limit is 500 years"),
        ("year,A\n99,10\n00,12\n", "the years 00 and 99 need their centuries"),
        ("when,A\nlast autumn,10\n", "no column is headed 'year'"),
        ("year,A\n1999,NA\n", "holds no figures"),
    ],
)
def test_faults_in_counts_are_placed(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_counts(saved(text))


def test_kills_are_matched_to_colonies(saved, caplog):
    kills = read_kills(
        saved("year,site,pups,adults,females\n1999,rona,5,10,1\n1999,Rona,2,,\n2000,Sula,9,9,9\n")
    )
    pups, females = kills_at(kills, ["Rona"], 0.8, "kills.csv")
    assert (pups.to_dict(), females.to_dict()) == ({"Rona": {1999: 7}}, {"Rona": {1999: 9}})
    assert "kills at Sula are left out" in caplog.text
    with pytest.raises(InputError, match="Add a column headed 'colony'"):
        kills_at(read_kills(saved("year,pups\n1999,5\n")), ["A", "B"], 0.5, "kills.csv")


@pytest.mark.parametrize(
    "text",
    [
        "colony,date,pups\nRona,2018-11-20,1300\nRona,2019-01-04,20\n",
        "Year,Colony,Date,Whitecoats,Moulteds,use\n2018,Rona,20/11/2018,1000,300,1\n"
        "2018,Rona,01/12/2018,9,9,0\n2019,Rona,04/01/2019,5,15,1\n2019,Rona,,,,\n",
        'Date,Rona\n20 Nov 2018,"1,300"\n4 Jan 2019,20\n',
        "Colony;20.11.2018;01.12.2018;04.01.2019\nRona;1300;;20\n",
    ],
)
def test_every_layout_gives_the_same_surveys(saved, text):
    surveys = read_surveys(saved(text))
    assert surveys[["colony", "year", "date", "count"]].to_numpy().tolist() == [
        ["Rona", 2018, datetime.date(2018, 11, 20), 1300],
        ["Rona", 2018, datetime.date(2019, 1, 4), 20],
    ]


def test_dates_that_could_be_either_way_round_need_saying(saved):
    path = saved("colony,date,pups\nRona,02/11/2018,13\nRona,01/12/2018,20\n")
    with pytest.raises(InputError, match="day or the month first.*--day-first"):
        read_surveys(path)
    assert [date.month for date in read_surveys(path, day_first=True).date] == [11, 12]


WORDS = (
    "year colony date pups females age use region total A 1999 2000 2018-11-20 3/4/18 12 0 -1 1,5 1e999 NA 9%"
)


@pytest.mark.parametrize("reader", [read_counts, read_covariate, read_kills, read_cull_ages, read_surveys])
@given(
    heading=st.sampled_from(
        ["year,A,B", "year,colony,pups", "colony,date,pups", "colony,1999,2000", "year,age,females", ""]
    ),
    rows=st.lists(st.lists(st.sampled_from([*WORDS.split(), "", '"']), min_size=1, max_size=4), max_size=5),
)
def test_any_table_is_read_or_refused(tmp_path, reader, heading, rows):
    (tmp_path / "any.csv").write_text("\n".join([heading, *map(",".join, rows)]))
    try:
        assert len(reader(tmp_path / "any.csv")) > 0
    except InputError as error:
        assert "any.csv" in str(error)
