"""Mistyped figures, and the headings of agencies and laboratories in several countries."""

import numpy as np
import pandas as pd
import pytest

from haulout.studies.check.study import check
from sealstats.formats.account import Doubt
from sealstats.formats.counts import read_counts_and_cvs

STEADY = [233, 216, 219, 235, 246, 236, 251]


@pytest.fixture
def read(tmp_path):
    def checked(table, name="table.csv", encoding="utf-8", **options):
        text = table.replace("|", "\n") if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
        (tmp_path / name).write_text(text, encoding=encoding)
        return check(tmp_path / name, **options)

    return checked


@pytest.mark.parametrize("at", [0, 3, 6])
@pytest.mark.parametrize("slip", [2490, 24])
def test_a_count_with_a_digit_too_many_or_few_is_named_and_kept(read, at, slip):
    found = read({"Year": range(2014, 2021), "Rona": [*STEADY[:at], slip, *STEADY[at + 1 :]]})
    (warning,) = found["warnings"]
    assert f"Rona has {slip:,} in {2014 + at}" in warning
    assert found["table"].Rona[at] == slip


@pytest.mark.parametrize(
    "counts", [[1, 3, 25, 66, 130, 250, 400], [2, 3, 2, 30, 3, 2, 4], [900, 950, 990, 400, 450, 500, 560]]
)
def test_colonisation_small_counts_and_an_epidemic_are_no_slips(read, counts):
    assert not read({"Year": range(2014, 2021), "Rona": counts})["warnings"]


def test_a_slip_within_a_season(read):
    visits = {"colony": "Rona", "date": pd.date_range("2023-10-15", periods=6, freq="12D")}
    assert not read(visits | {"pups": [2, 150, 330, 310, 140, 3]})["warnings"]
    assert "3,300 on 2023-11-08" in read(visits | {"pups": [2, 150, 3300, 310, 140, 3]})["warnings"][0]


def test_a_year_with_its_digits_swapped(read):
    assert "the year 2107" in read("Year,Rona|2015,500|2016,510|2107,530|2018,520")["warnings"][0]


def genotypes(first):
    alleles = 140 + 2 * np.random.default_rng(1).integers(6, size=(30, 6))
    alleles[4, 1] = first
    return [f"S{n},Rona,56.1,-2.5," + ",".join(map(str, row)) for n, row in enumerate(alleles)]


@pytest.mark.parametrize(("allele", "is_named"), [(1480, True), (14, True), (248, True), (176, False)])
def test_an_allele_far_from_its_locus_is_named(read, allele, is_named):
    found = read("|".join(["ID,Site,Latitude,Longitude,Hg1,,Hg2,,Hg3,", *genotypes(allele)]))
    assert found["loci"] == ["Hg1", "Hg2", "Hg3"]
    named = f"line 6: Hg1 has allele {allele}, where the rest are 140 to 150"
    assert (named in " ".join(found["warnings"])) == is_named


def test_a_percentage_in_any_language_is_no_colony_and_a_warning_comes_once(read, caplog):
    found = read("Jahr;Helgoland;Veränderung (%)|2019;400;3,1|2020;380;-5,0", encoding="cp1252")
    assert found["colonies"] == ["Helgoland"]
    assert len(found["warnings"]) == len(found["read"]) == 1 == caplog.text.count("is not UTF-8")


def test_headings_in_two_languages(tmp_path):
    text = "Sable,SE / ET,Gulf,SE / ET,Year / Année\n80000,4000,10000,1000,2016\n75000,7500,16000,800,2021\n"
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    counts, cvs = read_counts_and_cvs(tmp_path / "t.csv")
    assert counts.loc[2021].to_dict() == {"Sable": 75000, "Gulf": 16000}
    assert cvs.loc[2016].to_dict() == {"Sable": 0.05, "Gulf": 0.1}


def test_initials_that_spell_a_statistic(read):
    table = "Year,IoM,FC,SE|2019,2000,1200,300|2020,2100,1150,340"
    assert "--column colony=SE" in read(table)["warnings"][0]
    assert read(table, columns={"colony": "SE"})["colonies"] == ["IoM", "FC", "SE"]


def test_dated_counts_at_haul_out_sites(read):
    rows = [
        f"{y},{site},{n + y % 7},{y}-08-15"
        for site, n in (("Tay", 900), ("Ythan", 90))
        for y in (2016, 2017, 2018)
    ]
    found = read("|".join(["Year,Haul-out site,Grey seals,Count date", *rows]))
    assert found["kind"] == "haul-outs" and found["table"].iloc[0].tolist() == [2016, 900, 90]


@pytest.mark.parametrize(
    ("table", "taken"),
    [
        ("År;Fylke;Kvote;Felt|2015;Troms;105;33|2015;Finnmark;60;41", [33, 41]),
        ("Jahr;Beifang;Fischereiaufwand (Tage)|2015;12;310|2016;9;280", [12, 9]),
        ("Year,Estimated bycatch,Lower 95% CL,Upper 95% CL,Observed hauls|2015,58.3,40,80,410", [58.3]),
    ],
)
def test_quotas_limits_and_effort_are_not_seals_killed(read, table, taken):
    assert list(read(table, kind="removals")["table"]["count"]) == taken


def test_carcasses_beside_bycatch_are_asked_about(read):
    with pytest.raises(Doubt, match="Totfunde"):
        read("Jahr;Beifang;Totfunde|2015;12;40|2016;9;51", kind="removals")


def test_young_of_the_year_are_pups(read):
    found = read("Année;Jeunes de l'année;Adultes|2015;120;31|2016;88;40", name="prises.csv")
    assert "208 pups, 0 adult females and 71 adults" in found["summary"]


@pytest.mark.parametrize(
    "headings", ["Pup ID,Mother ID,Date", "Pup ID,Female,Date", "Photo,Seal ID,Date seen"]
)
def test_breeding_records_follow_the_mother(read, headings):
    rows = [f"P{n}{year},F{n},{year}-11-20,Rona" for n in range(6) for year in (2018, 2019, 2020)]
    found = read("|".join([f"{headings},Colony", *rows]))
    assert (found["animals"], len(found["occasions"])) == (6, 3)
