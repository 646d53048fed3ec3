"""Any table is read or refused, and what is added to a good one never changes its figures unannounced."""

import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sealstats.errors import InputError
from sealstats.formats.account import reading
from sealstats.formats.captures import read_captures
from sealstats.formats.counts import read_counts, read_counts_and_cvs, read_covariate
from sealstats.formats.distances import places_in, read_distances
from sealstats.formats.grid import read_grid
from sealstats.formats.kills import read_cull_ages, read_kills
from sealstats.formats.surveys import read_surveys

TABLES = [
    (read_counts, "year,A,B,Total|2001,510,70,580|2002,640,90,730|2003,550,80,630"),
    (read_counts, "Colony,2001,2002|A,510,640|B,70,90|,580,730"),
    (read_counts_and_cvs, "year,colony,class,count,SE|2001,A,pup,510,9|2001,A,adult,900,9|2002,A,pup,640,8"),
    (read_counts_and_cvs, ",A,,|Year,Pups,lower,upper|2001,510,400,600|2002,640,500,700"),
    (read_covariate, "year,site,value|2001,A,1.5|2002,A,2.5"),
    (read_surveys, "colony,date,whitecoats,moulteds,use|A,2020-11-03,270,0,1|A,23/11/2020,900,200,1"),
    (read_surveys, "site,2020-11-03,2020-11-23|A,270,900|B,20,"),
    (read_kills, "year,colony,pups,adults,females|2001,A,5,8,1|2002,A,7,9,2"),
    (read_kills, "year,class,sex,number|2001,pup,,5|2001,adult,F,8"),
    (read_cull_ages, "year,age,females|1972,6,4|1972,7,3"),
    (
        read_captures,
        "animal,year,date,site,status|a,2001,2001-11-03,N,alive|a,2002,2002-11-23,S,|b,2002,,N,|b,2003,2003-01-05,N,dead",
    ),
    (read_captures, "IDs,year,month,day,side,sex|a1 b2,2001,11,3,L,F|a1,2002,12,23,R,F"),
    (lambda path: read_distances(path, places_in(path)), "from,to,km|A,B,3|A,C,4|B,C,5"),
]
WORDS = """year colony date pups adults Total all mean SE CV lower cumulative estimate species dead unknown A
Notes: 2001 03 2020-11-03 0001-01-01 9999-12-31 3/4/18 0 -1 1.5 1e999 9.85E+14 9% 12* NA ? * ( ) (a) #REF!"""
CELLS = [*WORDS.split(), "²", "", "", "", " ", '"', ",", "|", "a b c d e"]
EDITS = st.lists(
    st.tuples(st.sampled_from("ccccCRrx"), st.integers(0, 5), st.integers(0, 5), st.sampled_from(CELLS)),
    min_size=1,
    max_size=4,
)


def edited(text, edits):
    rows = [line.split(",") for line in text.split("|")]
    for kind, down, across, cell in edits:
        row = rows[down % len(rows)]
        if kind == "c":
            row[across % len(row)] = cell
        elif kind == "C":
            for one in rows[1:]:
                one[across % len(one)] = cell
        elif kind == "x":
            rows = [[*one[:across], "7" if at else cell, *one[across:]] for at, one in enumerate(rows)]
        else:
            rows.insert(down, [cell] if kind == "R" else list(row))
    return "\n".join(map(",".join, rows)).replace("|", "\n")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzed") / "any.csv"


@settings(max_examples=200)
@given(table=st.sampled_from(TABLES), edits=EDITS)
def test_a_table_is_refused_by_name_or_wholly_accounted_for(path, table, edits):
    reader, text = table
    path.write_text(edited(text, edits), encoding="utf-8")
    try:
        with reading() as log:
            reader(path)
    except InputError as error:
        assert "any.csv" in str(error)
    else:
        for account in log.accounts:
            assert account.used and not set(account.used) & set(account.left_out)
            assert 0 < account.rows_used <= account.rows


@settings(max_examples=40)
@given(
    pups=st.lists(
        st.tuples(st.integers(100, 9000), st.integers(100, 9000)),
        min_size=4,
        max_size=8,
        unique_by=(min, max),
    ),
    beside=st.lists(
        st.sampled_from(["Adults", "Total", "A SE", "Notes", "Cumulative", "Wales total"]), unique=True
    ),
    order=st.randoms(use_true_random=False),
    closing=st.sampled_from(["", "Total", "Notes:|* by boat, in fog", "Source: the warden"]),
    delimiter=st.sampled_from(",;\t"),
)
def test_what_stands_beside_the_counts_does_not_change_them(path, pups, beside, order, closing, delimiter):
    order.shuffle(headings := ["year", "A", "B", *beside])
    rows = [headings]
    for i, (a, b) in enumerate(pups):
        cells = {
            "year": 2001 + i,
            "A": a,
            "B": b,
            "Adults": 3 * a,
            "A SE": 9,
            "Notes": "fog",
            "Cumulative": 99 * i,
        }
        rows.append([str(cells.get(name, a + b)) for name in headings])
    path.write_text("\n".join([*map(delimiter.join, rows), *closing.split("|")]))
    assert sorted(counts := read_counts(path)) == ["A", "B"]
    assert list(zip(counts.A, counts.B, strict=True)) == pups


@settings(max_examples=40)
@given(
    name=st.sampled_from(["counts/merged-headings.xlsx", "sightings/old-excel.xls"]),
    at=st.integers(0, 5000),
    noise=st.binary(min_size=1, max_size=4),
)
def test_a_damaged_workbook_is_read_or_refused(path, name, at, noise):
    data = (Path(__file__).parent / "cases" / name).read_bytes()
    path.write_bytes(data[:at] + noise + data[at + len(noise) :])
    with contextlib.suppress(InputError):
        assert read_grid(path).rows
