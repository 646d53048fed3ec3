"""Captures and covariates as R, Excel and people leave them give the clean file's values."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import haulout
from sealstats.errors import InputError
from sealstats.formats.covariates import read_covariates
from sealstats.recapture import Layout, read_captures


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "file.txt"

    def write(text):
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return path

    return write


HISTORIES = {
    "write.table": '"ch" "freq"|"1" "101" "1;"|"2" "011" "1;"|"3" "110" "1;"',
    "inp as CSV": "101,1,;|011,1,;|110,1,;",
    "a matrix from R": '"","X2001","X2002","X2003"|"a",1,NA,1|"b",NA,1,1|"c",1,1,NA',
    "Y and N": "seal,2001/02,2002/03,2003/04|a,Y,N,y|b,N,Y,Y|c,Y,Y,n",
    "newest first": "id,2003,2002,2001,Mass2001|a,1,-,1,30|b,1,1,-,31|c,-,1,1,32",
    "totals": "id,2001,2002,2003|a,1,0,1|b,0,1,1|c,1,1,0|Total,2,2,2",
    "sexes in two cases": "ch,sex|101,F|011,f|110,F",
    "spaces in a label": "H:\tS:\t$COV:born|101\t1\tIsle of May|011\t1\tIsle of May|110\t1\tIsle of May",
}


@pytest.mark.parametrize("name", HISTORIES)
def test_histories(save, name):
    found = read_captures(save(HISTORIES[name]))
    assert found.seen.tolist() == [[1, 0, 1], [0, 1, 1], [1, 1, 0]]
    assert (found.counts.tolist(), len(found.layout.groups)) == ([1, 1, 1], 1)


def test_one_short_history_among_many_is_a_slip_not_a_lost_zero(save):
    with pytest.raises(InputError, match="line 32: the history 11 "):
        read_captures(save("ch,freq|" + "101,1|" * 30 + "11,1"))


SIGHTINGS = {
    "other headings": "ID,Seal name,Year,Breeding colony,Flank|1,a,2001,N,L|2,a,2002,S,L|3,b,2002,N,R",
    "units": "Seal,Date (EXIF),Island,Side (L/R)|a,2001:11:02 09:30:00,N,L|a,2002:11:02,S,L|b,2002:11:20,N,R",
    "over the new year": "seal,year,month,day,site,side|a,2001,12,2,N,L|a,2003,1,5,S,L|b,2002,Nov,9,N,R",
    "absences": "seal,year,site,side,seen|a,2001,N,L,1|a,2002,S,L,1|b,2001,N,R,0|b,2002,N,R,1",
}


@pytest.mark.parametrize("name", SIGHTINGS)
def test_sightings(save, name):
    found = read_captures(save(SIGHTINGS[name]))
    assert (found.layout.labels, found.layout.sites) == (["2001", "2002"], ("N", "S"))
    assert [found.histories(side).seen.tolist() for side in ("left", "right")] == [[[1, 2]], [[0, 1]]]


def test_headings_that_are_not_understood_get_a_warning(save, caplog):
    read_captures(save("seal,year,Skerry|a,2001,N|a,2002,S"))
    assert "If column 'Skerry' holds sites" in caplog.text
    read_captures(save("id,year,who|" + "|".join(f"{n},{2001 + n % 2},s{n // 2}" for n in range(12))))
    assert "no name in column 'id' comes twice" in caplog.text


_ROWS = "|2001,A,20,3,1,2,0|{},B,10,0,4,,1|2002,A,15,,,5,1|{},B,9,,,0,3"
M_ARRAYS = {
    "R's names": "year,site,released,X2002.A,X2002.B,X2003.A,X2003.B" + _ROWS.format(2001, 2002),
    "site first": "year,site,released,A 2002,B 2002,A 2003,B 2003" + _ROWS.format(2001, 2002),
    "merged cells": ",,,2002,,2003,|year,site,released,A,B,A,B" + _ROWS.format("", "") + "|Total,,54,3,5,7,5",
}


@pytest.mark.parametrize("name", M_ARRAYS)
def test_m_arrays(save, name):
    found = read_captures(save(M_ARRAYS[name]))
    assert found.released.ravel().tolist() == [20, 10, 15, 9]
    assert found.recaptured.reshape(4, 4).tolist() == [[3, 1, 2, 0], [0, 4, 0, 1], [0, 0, 5, 1], [0, 0, 0, 3]]


def test_the_m_array_that_mark_prints(save):
    found = read_captures(save("Occ.\tR(i)\tj=2\t3\tTotal|1\t22\t11\t2\t13|2\t60\t\t24\t24"))
    assert found.recaptured.reshape(2, 2).tolist() == [[11, 2], [0, 24]]


LAYOUT = Layout([2001, 2002], ["A", "B", "C"])
PUPS, KM = [[1, 2, 3], [4, 5, 6]], [[0, 7, 8], [7, 0, 9], [8, 9, 0]]
COVARIATES = [
    (",Year,A,B,C|1,2001/02,1,2,3|2,2002/03,4,5,6", "abundance", PUPS),
    (",C,B,A|2001,3,2,1|2002,6,5,4", "abundance", PUPS),
    ("Colony,2001,2002|A,1,4|B,2,5|C,3,6|Total,6,15", "abundance", PUPS),
    ("year,days,notes|2001,5,storm on 3 Nov|2002,6,", "days", [5, 6]),
    (",A,B,C|A,0,0,0|B,7,0,0|C,8,9,0", "distance", KM),
    (",A,B|B,7|C,8,9", "distance", KM),
]


@pytest.mark.parametrize(("text", "name", "values"), COVARIATES, ids=range(len(COVARIATES)))
def test_covariates(save, text, name, values):
    assert np.nan_to_num(read_covariates(save(text), LAYOUT)[name].values).tolist() == values


def test_a_year_given_twice_is_refused(save):
    with pytest.raises(InputError, match="line 4: repeats"):
        read_covariates(save("year,A,B,C|2001,1,2,3|2002,4,5,6|2001,9,9,9"), LAYOUT)


@settings(max_examples=400)
@given(
    text=st.sampled_from(
        [*HISTORIES.values(), *SIGHTINGS.values(), *M_ARRAYS.values(), *(text for text, *_ in COVARIATES)]
    ),
    at=st.integers(0, 110),
    cut=st.integers(0, 40),
    noise=st.text('|",;.- 012A', max_size=4),
)
def test_a_damaged_table_never_ends_in_a_traceback(save, text, at, cut, noise):
    path = save(text[:at] + noise + text[at + cut :])
    with contextlib.suppress(InputError):
        assert len(read_captures(path).layout.times) > 1
    with contextlib.suppress(InputError):
        assert read_covariates(path, LAYOUT)


def test_a_rate_is_listed_only_by_what_it_depends_on(save):
    histories = [
        f"{h} {g} {1 - g} {x}.5;" for h in ("111", "101", "110", "100") for g in (0, 1) for x in "123"
    ]
    found = haulout.recapture(save("|".join(histories)), survival="~x1", recapture="~group").estimates
    labels = found.groupby("parameter")["group"].agg(list).to_dict()
    assert labels == {"survival": ["x1 1.5", "x1 2.5", "x1 3.5"], "recapture": ["1", "2"]}
