import contextlib
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sealstats.errors import InputError
from sealstats.formats.captures import read_captures
from sealstats.formats.covariates import read_covariates
from sealstats.formats.m_array import write_m_array
from sealstats.formats.mark import write_inp
from sealstats.published import harrison_recapture as thesis
from sealstats.recapture import Histories, Layout

INP = "/* Group 1 = males\n Group 2 = females */\n0110 2 0;\n/* 7 */ 1011 0 -1;\n1100 1 3;\n"
HEADED = "H:2001 H:2002 H:2003 S: RC: $COV:sex COV:mass\n/* note */\n0 1 2 4 0 f 1.5\n2 0 1 1 -1 m 2\n"
M_ARRAY = "year,site,released,2 A,2 B,3 A,3 B\n1,A,20,3,1,2,0\n1,B,10,0,4,,1\n2,A,15,,,5,1\n2,B,9,,,0,3\n"
SIGHTINGS = (
    "animal,date,site,side\na,2000-11-20,N,L\na,2000-11-20,N,R\nb,2001-01-03,S,both\na,2002-12-01,S,left\n"
)
COVARIATES = "origin,destination,distance\nA,B,12\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("captures")

    def read(text, name="data.txt", encoding="utf-8", reader=read_captures, **options):
        (folder / name).write_bytes(text.encode(encoding))
        return reader(folder / name, **options)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (INP, "utf-8"),
        (INP.replace("\n", "\r\n"), "utf-16"),
        (INP.replace(";", ""), "utf-8-sig"),
        (INP.replace(";\n", " ; ").replace("0110 ", "0110\t"), "utf-8"),
        (INP.replace("1100 1 3", "1100\n 1 3"), "utf-8"),
    ],
)
def test_inp(read, text, encoding):
    data = read(text, encoding=encoding)
    assert data.layout.groups == ("males", "females")
    assert data.seen.tolist() == [[0, 1, 1, 0], [1, 0, 1, 1], [1, 1, 0, 0], [1, 1, 0, 0]]
    assert (data.counts.tolist(), data.group.tolist()) == ([2, 1, 1, 3], [0, 1, 0, 1])
    assert data.lost.tolist() == [False, True, False, False]


def test_inp_covariates_letters_and_dots(read):
    data = read("A.b 1 0 12 0.5;\nB.0 0 1 30 1;\n0.A 1 0 7 2;")
    assert (data.layout.sites, len(data.layout.groups)) == (("A", "B"), 2)
    assert data.layout.sampled[:, 0].tolist() == [True, False, True]
    assert data.covariates["x1"].tolist() == [12, 30, 7]
    assert read("110 5 2;\n011 3 1;").animals == 11
    assert read("110 5 2;\n011 3 1;", individual_covariates=["age"]).animals == 8


def test_headed(read):
    data = read(HEADED)
    assert (data.layout.labels, data.layout.groups) == (["2001", "2002", "2003"], ("f", "m"))
    assert (data.seen.tolist(), data.lost.tolist()) == ([[0, 1, 2], [2, 0, 1]], [False, True])
    assert data.covariates["mass"].tolist() == [1.5, 2]
    assert read("H:\tS:a\tS:b\n011\t2\t1\n110\t0\t4\n").counts.tolist() == [2, 1, 4]


def test_a_spreadsheet_of_histories(read, caplog):
    assert read("ch,freq\n11,2\n101,1\n110,1\n").seen.tolist() == [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    assert "leading zeros" in caplog.text
    wide = read("seal;2000;2001;2003\nx;May;;may\ny;;Farne;May\n")
    assert (wide.seen.tolist(), wide.layout.labels) == ([[2, 0, 2], [0, 1, 2]], ["2000", "2001", "2003"])


def test_sightings_keep_a_season_together_over_the_new_year(read, tmp_path):
    book = openpyxl.Workbook()
    for row in ["Seals", *SIGHTINGS.split()]:
        book.active.append(row.split(","))
    book.save(tmp_path / "seals.xlsx")
    for data in (read(SIGHTINGS), read_captures(tmp_path / "seals.xlsx")):
        assert data.layout.labels == ["2000", "2001", "2002"]
        assert data.layout.sampled.tolist() == [[True, True], [False, False], [False, True]]
        assert data.histories("left").seen.tolist() == [[1, 0, 2], [2, 0, 0]]
        assert data.histories("right").seen.tolist() == [[1, 0, 0], [2, 0, 0]]
        assert data.linked.tolist() == [True, True, True, False, True]


def test_a_site_spelt_two_ways(read, caplog):
    names = ["St Abbs"] * 10 + ["st. abbs", "St Abs"]
    data = read("seal,season,year,colony\n" + "".join(f"{n},autumn,2000,{x}\n" for n, x in enumerate(names)))
    assert data.layout.sites == ("St Abbs", "St Abs")
    assert "line 13: 'St Abs' is read as a site of its own" in caplog.text


def test_m_arrays_survive_writing_and_reading(read):
    write_m_array(original := thesis.m_array("left"), text := io.StringIO())
    again = read(text.getvalue())
    assert again.layout.sites == thesis.COLONIES
    assert (again.recaptured == original.recaptured).all() and again.never_seen[0, 0, 0] == 210
    assert read("year,released,2001,2002\n2000,10,4,1\n2001,8,,3\n").recaptured.ravel().tolist() == [
        4,
        1,
        0,
        3,
    ]


@given(st.integers(0, 1000), st.integers(1, 4))
@settings(max_examples=15)
def test_histories_survive_writing_and_reading(read, seed, sites):
    random = np.random.default_rng(seed)
    layout = Layout([1999, 2000, 2002], [f"Holm {n} */" for n in range(sites)], ["old males", "young"])
    data = Histories(
        layout, random.integers(0, sites + 1, (40, 3)), 2, random.integers(0, 2, 40), random.random(40) < 0.2
    )
    write_inp(data, text := io.StringIO())
    again = read(text.getvalue())
    assert (again.layout.labels, again.layout.groups) == (layout.labels, layout.groups)
    assert (again.m_array().recaptured == data.m_array().recaptured).all()
    assert (again.m_array().released == data.m_array().released).all()


def test_covariates(read):
    layout = Layout([1, 2], "AB")
    for text in (COVARIATES, ",A,B\nA,0,12\nB,,0\n"):
        assert read(text, reader=read_covariates, layout=layout)["distance"].values[1, 0] == 12
    effort = read("Site;Year;Effort\nb;2;0,5\nA;1;3\nA;9;1\n", reader=read_covariates, layout=layout)[
        "effort"
    ]
    assert effort.by == ("time", "site")
    np.testing.assert_equal(effort.values, [[3, np.nan], [np.nan, 0.5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/* a\nb */\n0110 1;\n011 1;\n1100 1;", "line 4: the history 011 has 3 occasions"),
        ("0110 1;\n1O10 1;\n1100 1;", "line 2: 'O' is not 0"),
        ("0110 1;\n1010;\n1100 1;", "line 2: has 0 values"),
        ("0110 1;\n1010 1.5;\n", "line 2: '1.5' is not a whole"),
        ("0110 1;\n1010 one;\n1100 1;", "line 2: 'one' is not a number"),
        ("0110 1;\n/* 1010 1;\n", "line 2: this comment is never closed"),
        ("H: H: H: S:\n1 0 1 2\n1 1 2\n", "line 3"),
        (M_ARRAY.replace("1,B,10", "1,B,4"), "line 3.*more were recaptured"),
        (M_ARRAY.replace("15,,", "15,1,"), "line 4.*after their release"),
        (SIGHTINGS.replace("both", "top"), "line 4.*unknown side"),
        (SIGHTINGS.replace("2002", "1002"), "line 5.*far from the rest"),
        ("animal,site\na,N\n", "no column is headed 'date'"),
        ("", "empty"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("sample", [INP, HEADED, M_ARRAY, SIGHTINGS, COVARIATES])
@given(
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 6),
            st.sampled_from([*',;\n" -.0A:\u00df\u00b2', "", "/*", "9" * 25]),
        ),
        max_size=4,
    )
)
@settings(max_examples=120)
def test_damaged_files_are_read_or_refused_cleanly(read, sample, edits):
    options = {"reader": read_covariates, "layout": Layout([1, 2], "AB")} if sample == COVARIATES else {}
    for where, length, new in edits:
        at = int(where * len(sample))
        sample = sample[:at] + new + sample[at + length :]
    with contextlib.suppress(InputError):
        data = read(sample, **options)
        assert options or len(data.layout.times) >= 2
