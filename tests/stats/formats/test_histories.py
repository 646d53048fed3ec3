"""Histories whose codes are not all sites, and tables of histories as teams keep them."""

import io
from pathlib import Path

import numpy as np
import pytest

from sealstats.errors import InputError
from sealstats.formats.account import reading
from sealstats.formats.captures import read_captures
from sealstats.formats.history_codes import Coding
from sealstats.formats.mark import write_inp
from sealstats.recapture import Histories, Layout, synthetic

CASES = Path(__file__).parent / "cases/sightings"


@pytest.fixture
def read(tmp_path):
    def call(text, name="histories.inp", columns=None, **coding):
        (path := tmp_path / name).write_text(text)
        with reading(columns) as log:
            data = read_captures(path, coding=Coding(**coding))
        return data, " ".join(log.lines() + log.warnings)

    return call


def inp(seen, codes):
    return "".join("".join(codes[site] for site in row) + " 1;\n" for row in seen)


@pytest.mark.parametrize("codes", ["01", "012", "0124", "01234", "0LMU", "0ABD"])
def test_ordinary_sites_are_never_taken_for_other_codes(read, codes):
    sites = len(codes) - 1
    for seed in range(6):
        random, layout = np.random.default_rng(seed), Layout(range(4 + 2 * (seed % 2)), codes[1:])
        where = synthetic.lives(layout, 4 + 8 * seed, 0.8, 0.3 / sites + 0.7 * np.eye(sites), random)
        seen = synthetic.observe(layout, where, 0.5, random).seen
        data, _ = read(inp(seen, codes))
        assert isinstance(data, Histories) and (data.seen == seen).all()


def test_live_dead_pairs_with_sites(read):
    data, _ = read("A0B100 2;\nA00001 1;\n00B0A0 -1;\n", codes="live-dead")
    assert data.seen.tolist() == [[1, 2, 0, 0], [1, 0, 0, 0], [0, 2, 1, 0]]
    assert (data.recovered.tolist(), data.lost.tolist()) == ([1, 2, -1], [False, False, True])


def test_a_code_for_the_dead(read):
    text = "1120 9;\n1111 20;\n1012 5;\n1200 9;\n0110 5;\n"
    with pytest.raises(InputError, match="--dead-code 2"):
        read(text)
    for data, _ in (read(text, dead="2"), read(text.replace("2", "D").replace("D0;", "20;"))):
        assert (data.recovered.tolist(), data.layout.sites) == ([1, -1, 2, 0, -1], ("1",))
    assert read(text, codes="sites")[0].layout.sites == ("1", "2")


def test_a_weak_sign_of_pairs_is_asked_about(read):
    with pytest.raises(InputError, match="--codes live-dead for 3 occasions"):
        read("101010 6;\n101100 3;\n110000 2;\n100000 4;\n")


def test_multimarks_codes(read):
    data, said = read("1040 1;\n2030 1;\n", codes="sides")
    rows = list(zip(data.animal, data.occasion, data.side, data.linked, strict=True))
    assert rows == [(0, 0, 0, 0), (0, 2, 0, 1), (0, 2, 1, 1), (1, 0, 1, 0), (1, 2, 0, 0), (1, 2, 1, 0)]
    assert "left side" in said


@pytest.mark.parametrize("name", ["live-dead", "dots", "unknown-state"])
def test_what_is_written_reads_back(read, name):
    def records(data):
        columns = data.seen, data.unplaced, data.unwatched, data.recovered, data.counts
        return sorted(np.column_stack(columns).tolist())

    write_inp(data := read_captures(CASES / f"{name}.inp"), text := io.StringIO())
    assert records(read(text.getvalue())[0]) == records(data)


@pytest.mark.parametrize(
    ("headings", "times"),
    [
        ("name,occ1,occ2,occ3,n", None),
        ("id,X1,X2,X3,count", [1, 2, 3]),
        ("seal,Visit 1,Visit 2,Visit 3,total", [1, 2, 3]),
        ("seal,2019-11-05,2020-10-29,2022-11-20,n", [2019, 2020, 2022]),
        ("seal,y2001,y2002,y2004,freq", [2001, 2002, 2004]),
    ],
)
def test_a_column_for_each_occasion_and_a_sum_that_is_no_count(read, headings, times):
    data, _ = read(f"{headings}\na,1,0,1,2\nb,1,1,1,3\nc,0,1,0,1\nd,1,1,0,2\n", "wide.csv")
    assert (data.animals, data.seen[0].tolist()) == (4, [1, 0, 1])
    assert data.layout.times.tolist() == (times or [1, 2, 3])


def test_columns_can_be_given_their_roles(read):
    roles = {"history": "Verlauf", "count": "Anzahl", "group": "Ort", "born": "Geburt"}
    data, said = read("Verlauf,Anzahl,Ort,Geburt\n101,3,Nord,1\n011,2,Süd,2\n", "v.csv", roles)
    assert (data.animals, data.layout.groups, data.covariates["born"].tolist()) == (
        5,
        ("Nord", "Süd"),
        [1, 2],
    )
    assert "history = Verlauf" in said


def test_covariates_by_year_line_up_with_the_years(read):
    data, _ = read("id,2001,2002,2003,mass2003,mass2002\na,1,1,0,30,20\nb,0,1,1,31,21\n", "m.csv")
    assert np.nan_to_num(data.covariates["mass"]).tolist() == [[0, 20, 30], [0, 21, 31]]


def test_a_catalogue_with_unknown_states_carcasses_and_ages(read):
    rows = [
        "a,2001-11-10,B,alive,3",
        "a,2002-11-10,unknown,alive,4",
        "a,2002-12-20,B,dead,",
        "b,2001-11-10,N,alive,",
        "b,2003-10-01,N,dead,",
        "c,2002-11-10,N,alive,0",
        "c,2003-11-10,N,alive,",
    ]
    text = "\n".join(["animal,date,state,status,age", *rows])
    data = read(text, "c.csv", unknown="unknown", recoveries=True)[0].histories(recoveries=True)
    assert (data.seen[0].tolist(), data.unplaced[0].tolist()) == ([1, 0, 0], [False, True, False])
    assert data.recovered.tolist() == [1, 1, -1]
    assert np.nan_to_num(data.covariates["born"]).tolist() == [1998, 0, 2002]


def test_a_mark_format_that_is_not_read_is_named(read):
    with pytest.raises(InputError, match="recovery matrix format"):
        read("recovery matrix group=1;\n10 13 6;\n58 21;\n")


@pytest.mark.parametrize(
    "text", ["ch\n0,1,0,1\n1,1,0,0\n", "id,v1,v2,v3,v4\na,0,1,0,1\nb,1,1,0,0\nTotal,1,12,0,1\n"]
)
def test_commas_without_quotation_marks_and_a_row_of_totals(read, text):
    assert read(text, "h.csv")[0].seen.tolist() == [[0, 1, 0, 1], [1, 1, 0, 0]]
