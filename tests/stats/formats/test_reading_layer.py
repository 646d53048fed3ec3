"""The one layer through which every table is read."""

import datetime
import io

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sealstats.errors import InputError
from sealstats.formats.table import read_table, write_csv

DATES = [datetime.date(2018, 11, 3), datetime.date(2018, 11, 25)]


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(path, ["colony", "date", "pups", "cv"])
    colony, date, pups, cv = map(table.require, ["colony", "date", "pups", "cv"])
    return table.texts(colony), table.dates(date), table.numbers(pups, whole=True), table.numbers(cv)


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in (
        ["Counts"],
        [],
        ["Colony", "Date", "Pups", "CV"],
        ["Île de Ré", DATES[0], 1924, 0.125],
        ["Måkläppen", DATES[1], 42.0, 0.5],
    ):
        sheet.append(row)
    book.save(file)
    return file.getvalue()


CLEAN = "colony,date,pups,cv\nÎle de Ré,2018-11-03,1924,0.125\nMåkläppen,2018-11-25,42,0.5\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").replace(" ", "\u00a0"),
        CLEAN.replace("é", "e\u0301"),
        "sep=;\nCounts, 2018\n\nCOLONY;Date ;Pups;C.V.;\n"
        "Île de Ré;03.11.2018;1.924;0,125;\n;;;;\nMåkläppen;25.11.2018;42;0,5;\n",
        'colony,date,pups,cv\n"Île de Ré",11/3/18,"1,924",12.5%\nMåkläppen,11/25/18 00:00,42.0,5e-1',
        "colony|date|pups|cv\nÎle de Ré|3rd Nov 2018|1 924|.125\nMåkläppen|43429|42|.5\n",
        workbook(),
        '"colony" "date" "pups" "cv"\n"1" "Île de Ré" 2018-11-03 1924 0.125\n'
        '"2" "Måkläppen" 2018-11-25 42 0.5\n',
    ],
    ids=range(13),
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == (["Île de Ré", "Måkläppen"], DATES, [1924, 42], [0.125, 0.5])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            CLEAN.replace("2018-11-03", "03/11/2018"),
            "line 2, column 'date': '03/11/2018' may have the day or the month",
        ),
        (
            CLEAN.replace("0.125", '"1,250"').replace("0.5", "1"),
            "line 2, column 'cv': '1,250' may be 1250 or 1.25",
        ),
        (CLEAN.replace("0.125", "0,125"), "line 2: has more cells"),
        (CLEAN.replace("Île", '"Île'), "line 2: a quotation mark is never closed"),
        (CLEAN.replace("42", "4.2"), "line 3, column 'pups': '4.2' is not a whole number"),
        (CLEAN.encode().replace(b"pp", b"p\xe9"), "line 3: is not UTF-8"),
        (workbook()[:900], "not a readable xlsx"),
        ("\n\n", "empty"),
    ],
    ids=range(8),
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, content, words):
    with pytest.raises(InputError) as error:
        read(tmp_path, content)
    assert words in str(error.value)


@settings(max_examples=150)
@given(
    at=st.integers(0, len(CLEAN)),
    cut=st.integers(0, 30),
    noise=st.binary(max_size=4) | st.text('\n",;.-/ 019e', max_size=6).map(str.encode),
)
def test_a_damaged_table_gives_values_or_a_message(tmp_path_factory, at, cut, noise):
    try:
        columns = read(
            tmp_path_factory.getbasetemp(), CLEAN.encode()[:at] + noise + CLEAN.encode()[at + cut :]
        )
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert len(set(map(len, columns))) == 1


def test_names_stay_text_in_a_spreadsheet_and_come_back_whole(tmp_path):
    names = ["=cmd()", "+44", "@home", "-x", "a,b", "007"]
    with (tmp_path / "out.csv").open("w") as file:
        write_csv(pd.DataFrame({"colony": names, "change": -1.5}), file)
    assert (tmp_path / "out.csv").read_text().splitlines()[1] == "'=cmd(),-1.5"
    assert read_table(tmp_path / "out.csv", ["colony"]).texts(0) == names
