"""The results file: its layout, its tables, and files that are not whole."""

import codecs
import contextlib
import io
import shutil
import sys

import h5py
import numpy as np
import pandas as pd
import pytest

import haulout
from haulout.cli.app import main
from haulout.cli.printing import print_json
from haulout.results import tables
from haulout.results.tables import table_names

CHANGES = {
    "replicates": 3,
    "years": 16,
    "record.snapshots": [1984, 2000],
    "colonies.4.name": "=1+1",
    "photo_id.effort.4.colony": "=1+1",
    "tissue.4.colony": "=1+1",
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return haulout.run(
        "north-sea", overrides=CHANGES, out=tmp_path_factory.mktemp("run"), workers=1, report=False
    )


def test_the_file_holds_what_memory_holds(stored):
    held = haulout.run("north-sea", overrides=CHANGES, workers=1)
    assert stored.scenario == held.scenario
    assert (
        set(table_names(stored))
        == set(table_names(held))
        > {"census", "seals", "sightings", "tissue", "rates"}
    )
    for name in table_names(stored):
        pd.testing.assert_frame_equal(stored.table(name), held.table(name))


def test_it_opens_in_plain_h5py_and_xarray_with_named_dimensions(stored):
    xarray = pytest.importorskip("xarray")
    with h5py.File(stored.path) as file:
        assert (file.attrs["format"], file.attrs["format_version"], file.attrs["seed"]) == (
            "haulout-results",
            1,
            1,
        )
        assert "numba" in file.attrs["versions"]
        assert [dimension.label for dimension in file["truth/census"].dims] == [
            "replicate",
            "year",
            "colony",
            "sex",
            "age",
        ]
        assert "seal" in file["truth/sightings"]
        assert "seal" not in file["observed/sightings"]
    with xarray.open_datatree(stored.path, engine="h5netcdf") as tree:
        assert (
            tree["truth/census"].sel(replicate=2, year=1984, colony="Farne Islands", age=0).sum()
            == stored.scenario.colonies[2].pups
        )
        assert tree["observed/tissue/genotype"].dims == ("row", "locus", "copy")


def test_tables_agree_with_a_count_of_the_individuals(stored):
    seals = stored.table("seals", 2).query("year == 2000")
    census = stored.census().query("replicate == 2 and year == 2000").set_index("colony")
    for column, chosen in (
        ("pups", "age == 0"),
        ("females", "age > 0 and sex == 'female'"),
        ("males", "age > 0 and sex == 'male'"),
    ):
        assert seals.query(chosen).groupby("colony").size().to_dict() == census[column].to_dict()
    pups = seals.query("age == 0 and colony == 'Isle of May'")
    counted = pd.concat([pups["Pv9.1"], pups["Pv9.2"]]).value_counts(normalize=True)
    table = stored.allele_frequencies().query(
        "replicate == 2 and year == 2000 and colony == 'Isle of May' and locus == 'Pv9'"
    )
    assert table["allele"].tolist() == list(range(1, 8))
    np.testing.assert_allclose(table["frequency"], counted.reindex(range(1, 8), fill_value=0))


def test_true_rates_agree_with_following_the_individuals():
    results = haulout.run("north-sea", overrides={"replicates": 1, "years": 8, "record.snapshots": "1991+"})
    before, after = (frame.set_index("id") for _, frame in results.table("seals").groupby("year"))
    before = before.query("sex == 'female' and age >= 6")
    moved = pd.crosstab(before["colony"], after["colony"].reindex(before.index)).stack()
    rates = results.table("rates").query("year == 1992").set_index(["origin", "destination"])
    assert rates["movers"].to_dict() == moved.to_dict()
    assert rates["females"].groupby("origin").first().to_dict() == before.groupby("colony").size().to_dict()


def test_the_table_command_prints_csv_in_which_names_stay_text(cli, stored):
    printed = cli("table", stored.path.parent, "census").out
    pups = stored.scenario.colonies[0].pups
    assert printed.startswith(f"replicate,year,colony,pups,females,males\n1,1984,Isle of May,{pups:.0f},")
    frame = pd.read_csv(io.StringIO(printed))
    assert len(frame) == 3 * 17 * 4
    assert frame["colony"][3] == "'=1+1"
    assert cli("table", stored.path, "allele-frequencies").out.startswith(
        "replicate,year,colony,locus,allele,frequency\n"
    )
    assert {
        row["replicate"]
        for row in cli("table", stored.path, "sightings", "--replicate", 3, "--json").json["rows"]
    } == {3}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["cencus"], "Did you mean 'census'"),
        (["pedigree"], "genetics.pedigree = true"),
        (["census", "--replicate", 4], "from 1 to 3"),
    ],
)
def test_asking_for_what_is_not_there_says_how_to_get_it(cli, stored, arguments, words):
    outcome = cli("table", stored.path, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def _with_version(version):
    def change(path):
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = version

    return change


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), "cut short or damaged"),
        (lambda path: path.write_bytes(b""), "not an HDF5 file"),
        (lambda path: h5py.File(path, "w").close(), "not the results of"),
        (lambda path: path.unlink(), "`haulout run`"),
        (_with_version(2), "newer haulout"),
        (_with_version(0), "older than any release"),
    ],
)
@pytest.mark.parametrize(
    "command",
    [["table", ".", "census"], ["report", "."], ["run", "north-sea", "--continue-from", "."]],
    ids=lambda words: words[0],
)
def test_a_file_that_is_not_whole_results_gets_a_clear_message(cli, stored, tmp_path, damage, words, command):
    damage(shutil.copy(stored.path, tmp_path / "results.h5"))
    outcome = cli(*command)
    assert outcome.status == 2
    assert words in outcome.err


@pytest.mark.parametrize("name", ["rates", "sightings", "census"])
def test_json_in_parts_is_the_whole_table(cli, stored, monkeypatch, capsys, name):
    monkeypatch.setattr(tables, "_ROWS_IN_A_PART", 100)
    print_json({"table": name, "rows": stored.table(name, 1 if name == "sightings" else None)})
    whole = capsys.readouterr().out
    assert "null" in whole or name != "rates"
    same = cli("table", stored.path, name, "--json", *["--replicate", 1] * (name == "sightings")).out == whole
    assert same


@pytest.mark.parametrize(("colony", "marked"), [("Gaasöarna", True), ("Ramsey", False)])
def test_a_csv_file_with_accents_is_marked_for_excel(cli, tmp_path, monkeypatch, colony, marked):
    changes = {"colonies.1.name": colony, "years": 1, "replicates": 2}
    haulout.run("mate-choice", overrides=changes, out=tmp_path / "run", workers=1, report=False)
    assert cli("table", "run", "census").out.startswith("replicate,")  # not a file
    with (tmp_path / "census.csv").open("w") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        with contextlib.suppress(SystemExit):
            main(["table", "run", "census"])
    written = (tmp_path / "census.csv").read_bytes()
    assert written.startswith(codecs.BOM_UTF8 * marked + b"replicate,")
    assert list(pd.read_csv(tmp_path / "census.csv")["colony"]) == [colony] * 4
