"""Columns and rows that pass for data, and the remedies offered for them."""

import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest

from haulout.studies.check.study import check
from haulout.studies.genetics.study import genetics
from haulout.studies.genetics.verdict import cautions, finding
from sealstats.errors import InputError
from sealstats.formats.account import Doubt, reading
from sealstats.formats.counts import read_counts_and_cvs

YEARS = list(range(2001, 2009))
A = np.array([1020, 1163, 1094, 1288, 1195, 1371, 1309, 1456])
B = np.array([412, 377, 468, 431, 522, 489, 575, 548])
C = np.array([731, 802, 655, 790, 846, 713, 880, 934])
SMALL = [0.4, 1.3, 0.9, 1.1, 0.6, 1.4, 0.3, 0.8]
COLONY = np.repeat(["North", "South"], 20)


@pytest.fixture
def save(tmp_path):
    def write(table, name="table.csv"):
        text = table.replace("|", "\n") if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def remedies(path, **options):
    """What `check` finds with each of the options that its question offers."""
    with pytest.raises(Doubt) as doubt:
        check(path, **options)
    offered = re.findall(r'--(column|ignore) ((?:\w+=)?(?:"[^"]+"|\w+))', str(doubt.value))
    assert len(offered) == len(doubt.value.choices)
    keys = {"column": "columns", "ignore": "ignore"}
    return [check(path, **options, **{keys[flag]: shlex.split(text)}) for flag, text in offered]


def snps(**more):
    calls = np.random.default_rng(1).binomial(2, 0.5, (12, 40))
    loci = {f"SNP{i}": column for i, column in enumerate(calls)}
    return {"Sample": [f"S{i}" for i in range(40)], "Colony": COLONY} | loci | more


@pytest.mark.parametrize("heading", ["Extraction round", "Moult score", "Gel"])
def test_a_laboratory_column_is_no_snp(save, heading):
    assert len(check(save(snps(**{heading: [0, 1, 2, 1] * 10})))["loci"]) == 12


@pytest.mark.parametrize(
    ("heading", "values"),
    [("Lice", [0, 1, 2, 1] * 10), ("Wound class", [0, 1, 2, 1] * 10), ("QC2", [1] * 20 + [2] * 20)],
)
def test_a_column_unlike_the_snps_is_queried(save, heading, values):
    assert [len(found["loci"]) for found in remedies(save(snps(**{heading: values})))] == [12, 13]


def test_a_gene_among_numbered_snps_is_a_locus(save):
    assert check(save(snps(MC1R=[0, 1, 2, 1] * 10)))["loci"][-1] == "MC1R"


def microsatellites(**more):
    sizes = 100 + 2 * np.random.default_rng(2).integers(0, 9, (8, 40, 2))
    names = ["Hg3.6", "Hg4.2", "Hg6.1", "Hg6.3", "Pv9", "Pv11", "Hgdii", "Mang"]
    loci = {name: [f"{a}/{b}" for a, b in calls] for name, calls in zip(names, sizes, strict=True)}
    return {"Sample": [f"S{i}" for i in range(40)], "Colony": COLONY} | loci | more


def test_a_place_in_the_freezer_is_no_microsatellite(save):
    places = [f"{1 + i // 20}/{1 + i % 20}" for i in range(40)]
    assert len(check(save(microsatellites(**{"Box/position": places})))["loci"]) == 8
    assert [len(found["loci"]) for found in remedies(save(microsatellites(Loc=places)))] == [8, 9]


def test_a_finding_that_rests_on_one_locus_says_so(save):
    path = save(snps(SNP12=[0] * 20 + [2] * 20))
    assert "one locus, SNP12" in finding(genetics(path, permutations=199, bootstraps=200))


def test_one_of_two_rows_with_one_id_can_be_left_out(save):
    table = pd.DataFrame(microsatellites())
    path, quick = save(dict(pd.concat([table, table[3:4]], ignore_index=True))), {"permutations": 0}
    assert '"S3#2"' in " ".join(cautions(genetics(path, **quick)))
    assert genetics(path, without_animals=["S3#2"], **quick).genotypes.ids == tuple(table.Sample)


@pytest.mark.parametrize(
    ("old", "new"), [("Blakeney", "Blakeney Point"), ("Isle of May", "IoM"), ("Monach Isles", "Monachs")]
)
@pytest.mark.parametrize("is_wide", [False, True])
def test_a_renamed_colony_is_queried(save, old, new, is_wide):
    table = pd.DataFrame(
        {"year": YEARS * 2, "colony": [old] * 5 + [new] * 3 + ["Rona"] * 8, "pups": [*A, *B]}
    )
    table = table.pivot(index="year", columns="colony", values="pups").reset_index() if is_wide else table
    one, two = remedies(save(dict(table)))
    assert set(one["colonies"]) == {old, "Rona"} and list(one["table"][old]) == list(A)
    assert set(two["colonies"]) == {old, new, "Rona"}


def test_a_renamed_colony_keeps_its_errors(save):
    path = save(
        {"year": YEARS, "colony": ["Rona"] * 5 + ["North Rona"] * 3, "pups": A, "CV": [0.1] * 7 + [0.2]}
    )
    with reading({"same": "North Rona"}):
        assert list(read_counts_and_cvs(path)[1].Rona) == [0.1] * 7 + [0.2]


def test_neighbours_counted_in_turn_are_two_colonies(save):
    path = save({"year": YEARS, "colony": ["North Ronaldsay"] * 4 + ["South Ronaldsay"] * 4, "pups": A})
    assert len(check(path)["colonies"]) == 2


@pytest.mark.parametrize(
    "heading", ["Tide (m)", "Tide height", "Air temp", "Swell (m)", "Beach_km", "Wind force"]
)
def test_conditions_are_not_seals(save, heading):
    found = check(save({"Year": YEARS, "August count": A, heading: SMALL}))
    assert (found["kind"], found["colonies"]) == ("haul-outs", ["August count"])
    path = save({"Year": YEARS, "Tide Rock": A, heading: B})
    assert check(path, kind="haul-outs")["colonies"] == ["Tide Rock"]


@pytest.mark.parametrize(("heading", "values"), [("Sandeels", C), ("Zq", SMALL), ("Zq", C + 0.25)])
def test_an_odd_column_among_colonies_is_queried(save, heading, values):
    path = save({"Year": YEARS, "Herring Island": A, "Rona": B, heading: values})
    assert [len(found["colonies"]) for found in remedies(path)] == [2, 3]


def test_the_remedy_for_haul_outs_names_their_role(save):
    path = save({"Year": YEARS, "August count": A, "Zq": B})
    assert remedies(path, kind="haul-outs")[0]["colonies"] == ["August count"]


def test_a_grand_total_beside_subtotals_is_left_out(save):
    path = save({"Year": YEARS, "May": A, "Fast": B, "Forth": A + B, "Nook": C, "All": A + B + C})
    assert check(path)["colonies"] == ["May", "Fast", "Nook"]


def test_a_chosen_total_that_misses_a_colony_is_pointed_out(save):
    path = save("Year,May,Fast,All|2001,100,50,150|2002,110,n/c,110|2003,120,70,190")
    assert "no count in 2002" in check(path, columns={"pups": "All"})["warnings"][0]


@pytest.mark.parametrize("title", ["Seals shot under licence|", ""])
def test_kills_are_known_by_their_title_or_total(save, title):
    found = check(save(f"{title}Year,Pups,Adult females,Adult males,Total shot|2001,3,4,1,8|2002,5,2,2,9"))
    assert (found["kind"], found["table"].pups.sum(), found["table"].females.sum()) == ("kills", 8, 6)


RETURNS = (
    "Date shot,Site,Licence no,Species,Sex,Age class,Carcass recovered|03/06/2020,May,101,Hg,F,Adult,Y|"
    "04/06/2020,May,101,Hg,U,Adult,N|04/06/2020,May,101,Hg,U,Adult,N|05/06/2021,May,102,Hg,F,Juvenile,Y|"
    "06/06/2021,May,102,Hg,M,Pup,Y|07/06/2021,May,102,Pv,F,Adult,Y"
)


def test_a_row_for_each_seal_shot(save):
    (kills,) = remedies(save(RETURNS), kind="kills")
    by_year = kills["table"].groupby("year")[["pups", "females", "adults"]].sum()
    assert by_year.T.to_dict("list") == {2020: [0, 1, 2], 2021: [1, 0, 0]}
    (removals,) = remedies(save(RETURNS))
    assert removals["table"].groupby("year")["count"].sum().to_dict() == {2020: 3, 2021: 2}
    assert list(removals["table"].age) == ["6+", "6+", "6+", "1-5", 0]


def test_dated_rows_with_numbers_are_not_one_seal_each(save):
    path = save("Date,Site,Age class,Qty|03/06/2020,May,Adult,4|04/06/2021,May,Adult,3")
    assert check(path, kind="kills")["table"].adults.sum() == 7
    with pytest.raises(InputError, match="Qty"):
        check(path, kind="removals")


@pytest.mark.parametrize("ignore", [["Harbour"], ["Harbour", "Species"]])
def test_another_species_is_left_out_of_removals(save, ignore):
    path = save("Year,Area,Species,Number licensed,Number shot|2020,May,Grey,40,7|2020,May,Harbour,40,5")
    assert list(check(path, kind="removals", ignore=ignore)["table"]["count"]) == [7]
    assert "count as grey seals" in check(path, kind="removals", ignore=["Species"])["warnings"][0]


def test_a_grid_of_ticks_and_a_beach(save):
    found = check(save("Female,2001,2002,2003|a,X,,X|b,,X,X|c,X,X,"))
    assert (found["kind"], found["animals"]) == ("histories", 3)
    assert check(save("Seal ID,Year,Beach|a,2001,May|a,2002,Fast|b,2002,May"))["sites"] == ["May", "Fast"]
    with pytest.raises(InputError, match="was read as counts"):
        check(save("Year,May|2001,5|2002,lots|2003,7"))


def test_a_workbook_without_settings_for_calculation(tmp_path):
    pd.DataFrame({"Year": YEARS, "May": A}).to_excel(tmp_path / "full.xlsx", index=False)
    with (
        zipfile.ZipFile(tmp_path / "full.xlsx") as full,
        zipfile.ZipFile(tmp_path / "bare.xlsx", "w") as bare,
    ):
        for name in full.namelist():
            bare.writestr(name, re.sub(rb"<calcPr[^>]*/>", b"", full.read(name)))
    assert list(check(tmp_path / "bare.xlsx")["table"].May) == list(A)


def test_thousands_points_typed_in_a_workbook(tmp_path):
    typed = [f"{count:,}".replace(",", ".") for count in A]
    pd.DataFrame({"Year": YEARS, "May": typed}).to_excel(tmp_path / "typed.xlsx", index=False)
    assert list(check(tmp_path / "typed.xlsx")["table"].May) == list(A)


def test_live_dead_pairs_have_no_closing_occasion(save):
    pairs = "10100000 90;|11000000 40;|00101100 30;|10001010 50;|00001011 20;|10010000 20;|00000011 30;"
    assert len(check(save(pairs, "live-dead.inp"))["occasions"]) == 4


def test_a_study_has_its_tables_read(save, caplog):
    save({"Year": YEARS, "May": A, "Fast": [*B[:4], None, None, None, None]})
    found = check(save('kind = "fit"|counts.file = "table.csv"', "study.toml"))
    assert found["read"][0]["rows"] == 8
    assert "Fast has not been counted since 2004" in caplog.text
