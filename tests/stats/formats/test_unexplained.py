"""Columns, rows and codes that would change the answer if they were taken at face value."""

import numpy as np
import pandas as pd
import pytest

from haulout.studies.check.study import check
from sealstats.errors import InputError
from sealstats.formats.account import Doubt
from sealstats.formats.counts import read_counts_and_cvs
from sealstats.formats.namesakes import is_abbreviation
from sealstats.formats.vocabulary import scale_of

YEARS = list(range(2014, 2022))
A = np.array([1020, 1163, 1094, 1288, 1340, 1301, 1455, 1512])
B = np.array([412, 377, 468, 431, 502, 540, 519, 588])
C = np.array([88, 120, 104, 151, 139, 190, 222, 205])
D = np.array([655, 610, 702, 741, 690, 803, 777, 850])
DATES = pd.date_range("2023-11-10", periods=10, freq="7D").astype(str)
PRESENT = np.array([8, 45, 158, 380, 643, 817, 825, 685, 466, 252])
BORN = np.array([8, 37, 114, 223, 273, 209, 100, 30, 5, 1])
SEEN = np.random.default_rng(1).random((30, 6)) < 0.6
SEEN[:, 0] |= ~SEEN.any(axis=1)
IDS = [f"Hg{n:03}" for n in range(30)]
LOG = pd.DataFrame(
    [(IDS[n], f"{2015 + t}-11-15", ("Isle of May", "Rona")[n % 2]) for n, t in np.argwhere(SEEN)],
    columns=["ID", "Date", "Site"],
)
ROW = np.arange(len(LOG))
GRID = pd.DataFrame(SEEN.astype(int), columns=range(2015, 2021)).assign(ID=IDS)[["ID", *range(2015, 2021)]]
K, M, N = np.array([30, 22, 41]), np.array([10, 13, 9]), np.array([4, 7, 5])


@pytest.fixture
def read(tmp_path):
    def checked(table, above="", below="", **options):
        text = table.replace("|", "\n") if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
        (tmp_path / "table.csv").write_text(above + text + below, encoding="utf-8")
        return check(tmp_path / "table.csv", **options)

    return checked


def answers(read, table, **options):
    """What is found with each answer to the question that a table raises."""
    with pytest.raises(Doubt) as doubt:
        read(table, **options)
    return [
        read(table, columns=keys["column"], ignore=keys["ignore"], **options)
        for _, keys in doubt.value.choices
    ]


def yearly(columns):
    return {"Year": YEARS} | columns


def first_year(found):
    return pd.DataFrame(found["table"]).drop(columns="year").iloc[0].to_dict()


def counted(found):
    return list(pd.DataFrame(found["table"])["count"])


def warned(found):
    return " ".join(found["warnings"])


@pytest.mark.parametrize(
    "unit", ["(thousands)", "('000s)", "x1000", "(000s)", "in 1,000s", "(\u00d710\u00b3)"]
)
def test_thousands_are_multiplied_out_with_their_errors(tmp_path, unit):
    pd.DataFrame(yearly({f"Pups {unit}": A / 1000, "SE": A / 20_000})).to_csv(tmp_path / "t.csv", index=False)
    counts, cvs = read_counts_and_cvs(tmp_path / "t.csv")
    assert list(counts.iloc[:, 0]) == list(A) and np.allclose(cvs, 0.05)


def test_a_unit_may_be_in_the_title_or_missing(read):
    assert first_year(read(yearly({"Rona": A / 100}), above="Pups, in hundreds\n")) == {"Rona": 1020}
    assert "thousands" in warned(read(yearly({"Pups": A / 100})))


@pytest.mark.parametrize(
    "text", ["Storm, thousands of pups lost", "Pups 2000", "2000s", "Thousand Islands", "(100%)"]
)
def test_other_thousands_are_no_unit(text):
    assert scale_of(text) == 1


@pytest.mark.parametrize(
    "columns",
    [
        {"Rona": A, "Faray": B, "Vorjahr": [990, *A[:-1]]},
        {"Vorjahr": [990, *A[:-1]], "Rona": A, "Faray": B},
        {"Rona": A, "Faray": B, "Anteil": (100 * A / (A + B)).round()},
        {"Rona": A, "Faray": B, "Zuwachs": [None, *np.abs(np.diff(A))]},
        {"Rona": A, "Faray": B, "of which sprayed": C},
        {"Rona Geburten": A, "Rona Totfunde": C, "Faray Geburten": B, "Faray Totfunde": C // 3},
    ],
)
def test_columns_made_from_others_are_left_out(read, columns):
    assert first_year(read(yearly(columns))) == {"Rona": 1020, "Faray": 412}


@pytest.mark.parametrize(
    "columns",
    [
        {"Rona": A, "Faray": B, "Sprayed": A + B - C, "Clean": C},
        {"ganwyd_Rona": A, "marw_Rona": C, "ganwyd_Faray": B, "marw_Faray": C // 3},
        {"Rona": A, "Rona oiled": C, "Faray": B},
        {"Rona": A, "Rona Oel": C, "Faray": B, "Faray Oel": C // 3},
    ],
)
def test_the_first_answer_gives_the_colonies(read, columns):
    assert first_year(answers(read, yearly(columns))[0]) == {"Rona": 1020, "Faray": 412}


@pytest.mark.parametrize(
    "names",
    ["Rona North,Rona South,Faray North,Faray South", "Isle of May,Isle of Man,Calf of Man,Calf of Eday"],
)
def test_places_that_share_words_are_colonies(read, names):
    found = read(yearly(dict(zip(names.split(","), (A, B, C, D), strict=True))))
    assert found["colonies"] == names.split(",") and not found["warnings"]


@pytest.mark.parametrize("name", ["Wales", "Dyfed"])
def test_a_region_with_unlisted_sites_is_pointed_out(read, name):
    assert f"--ignore {name}" in warned(read(yearly({"Ramsey": A, "Skomer": B, name: A + B + D})))


def test_pups_of_each_sex_are_added(read):
    assert first_year(read(yearly({"Male pups": B, "Female pups": D, "Unsexed": C}))) == {"pups": 1155}


def test_an_abbreviation_takes_over(read):
    table = yearly({"Colony": ["Donna Nook"] * 4 + ["D. Nook"] * 4, "Pups": A})
    assert list(pd.DataFrame(answers(read, table)[0]["table"])["Donna Nook"]) == list(A)
    assert not any(
        is_abbreviation(*pair) for pair in [("N Rona", "S Rona"), ("Site A", "Site AB"), ("S", "Sule")]
    )


@pytest.mark.parametrize("ignore", [None, "COMMON SEAL"])
def test_a_species_heads_its_section(read, ignore):
    table = "Colony,2014,2015|GREY SEAL|Rona,10,12|Faray,30,41|COMMON SEAL|Wash,50,67|Tees,7,9"
    assert read(table, ignore=ignore)["colonies"] == ["Rona", "Faray"]


def test_a_row_with_only_a_region_is_its_total(read):
    rows = [["Orkney", "Faray", *A], ["", "Rona", *B], ["Forth", "May", *C], ["Scotland", "", *(A + B + C)]]
    assert read(pd.DataFrame(rows, columns=["Region", "Colony", *YEARS]))["colonies"] == [
        "Faray",
        "Rona",
        "May",
    ]


def test_several_years_are_not_one(read):
    with pytest.raises(InputError, match="several years"):
        read("Year,Pups|2015-2017,90|2018,18")


@pytest.mark.parametrize(
    "table",
    [
        {"Date": DATES, "JT": PRESENT, "MK": (PRESENT * np.resize([1.04, 0.97], 10)).round()},
        {
            "Date": DATES.repeat(3),
            "Section": ["North", "South", "Total"] * 10,
            "Pups": np.c_[PRESENT // 3, PRESENT - PRESENT // 3, PRESENT].ravel(),
        },
    ],
)
def test_the_first_answer_gives_the_pups_present(read, table):
    assert counted(answers(read, table)[0]) == list(PRESENT)


def test_classes_by_their_initials_or_as_parts(read):
    white, moulted = PRESENT - PRESENT // 3, PRESENT // 3
    assert counted(read({"Date": DATES, "WC": white, "MP": moulted, "AF": BORN})) == list(PRESENT)
    table = {"Date": DATES, "WB": white, "GR": moulted, "CW": BORN}
    assert "--column part=" in warned(read(table))
    assert counted(read(table, columns={"part": ["WB", "GR"]})) == list(PRESENT)


def test_births_at_each_visit_are_added(read):
    new, present = answers(read, {"Date": DATES, "Pups born": BORN})
    assert counted(new)[-1] == 1000 and counted(present) == list(BORN)


def test_january_typed_with_the_old_year(read):
    with pytest.raises(InputError, match="line 10.*slip for 2024"):
        read({"Date": DATES.str.replace("2024", "2023"), "Pups": PRESENT})
    assert len(counted(read({"Date": [*DATES[::-1], "2023-01-05"], "Pups": [*PRESENT[::-1], 9]}))) == 11


@pytest.mark.parametrize("heading", ["PIT tag", "Flipper tag"])
def test_numbered_tags_are_animals(read, heading):
    assert (
        read(LOG.assign(ID=LOG.ID.str.replace("Hg", "58")).rename(columns={"ID": heading}))["animals"] == 30
    )


def test_a_remark_on_a_name(read):
    same, other = answers(read, LOG.assign(ID=LOG.ID.mask(LOG.ID.duplicated(), LOG.ID + " (tagged)")))
    assert (same["animals"], other["animals"]) == (30, 30 + (SEEN.sum(axis=1) > 1).sum())


def test_a_site_changes_to_its_initials(read):
    same, other = answers(
        read, LOG.assign(Site=LOG.Site.mask((LOG.Date > "2018") & (LOG.Site != "Rona"), "IoM"))
    )
    assert same["sites"] == ["Isle of May", "Rona"] and len(other["sites"]) == 3


@pytest.mark.parametrize(
    ("remark", "is_used"),
    [
        *(
            (text, False)
            for text in ("PM by SMASS", "washed up", "shot", "euthanised by vet", "tag returned")
        ),
        *((text, False) for text in ("rejected", "wrong ID")),
        *((text, True) for text in ("head shot", "3 pm", "resting by a carcass", "shot from boat")),
    ],
)
def test_remarks_that_are_no_live_sighting(read, remark, is_used):
    found = read(LOG.assign(Comments=np.where(ROW[-1] == ROW, remark, "")))
    assert found["read"][0]["rows_used"] == len(LOG) - (not is_used)


def test_labels_in_unknown_words_are_pointed_out(read):
    assert "--ignore verworfen" in warned(read(LOG.assign(Ergebnis=np.where(ROW % 15, "gut", "verworfen"))))
    last = LOG[~LOG.ID.duplicated(keep="last") & (LOG.Date < "2020")].index[:6]
    remarks = pd.Series(["to lab", "buried", "in trawl", "propeller", "to Inverness", "corkscrew"], last)
    assert "'buried'" in warned(read(LOG.assign(Remarks=remarks)))


def test_a_code_for_not_seen(read):
    assert len(read(GRID.replace({1: "Y", 0: "ns"}))["sites"]) == 1
    assert len(answers(read, GRID.replace({1: "X", 0: "o"}))[0]["sites"]) == 1


@pytest.mark.parametrize("figures", [SEEN.sum(axis=0), [12, 14, 9, 20, 11, 13]])
def test_a_closing_row_of_figures_is_no_animal(read, figures):
    assert read(GRID, below=",".join(["No.", *map(str, figures)]))["animals"] == 30


def genotypes():
    alleles = np.random.default_rng(2).integers(50, 58, (20, 16)) * 2
    return pd.DataFrame(alleles, IDS[:20], [f"Pv{n // 2}_{'ab'[n % 2]}" for n in range(16)]).rename_axis("ID")


def test_colonies_head_their_animals(read):
    heading, *rows = genotypes().to_csv().splitlines()
    found = read("|".join([heading, "Orkney" + "," * 16, *rows[:10], "Rona" + "," * 16, *rows[10:]]))
    assert (found["individuals"], found["populations"]) == (20, 2)
    lines = ["-," * 16 + "-", "Orkney" + "," * 16, *rows[:10], "Rona" + "," * 16, *rows[10:]]
    found = read("|".join([f"{heading},Remarks", f"{lines[0]},", *(f"{line},checked" for line in lines[1:])]))
    assert (found["individuals"], found["populations"]) == (20, 2)
    found = read("|".join([heading, "Hg900" + "," * 16, *rows[:10], "Hg901" + "," * 16, *rows[10:]]))
    assert (found["individuals"], found["populations"]) == (22, 1)


def test_repeats_and_unknown_colonies_are_pointed_out(read):
    table = genotypes().iloc[[*range(20), 0]].reset_index().assign(ID=[*IDS[:20], "rep"])
    table.insert(1, "Colony", ["unbekannt"] + ["Rona"] * 20)
    assert "Hg000 = rep" in (said := warned(read(table))) and "'unbekannt'" in said


def test_dosages_are_not_histories(read):
    calls = np.random.default_rng(3).choice([0, 1, 2, 9], (30, 6), p=[0.3, 0.4, 0.25, 0.05])
    with pytest.raises(InputError, match="--dosages --missing 9"):
        read({"ID": IDS} | {f"M{n}": column for n, column in enumerate(calls.T)})


def removals(columns):
    return {"Year": [2015, 2016, 2017]} | columns


@pytest.mark.parametrize(
    ("columns", "first"),
    [
        (
            {"Pups": K, "Cows": M, "Bulls": N, "Adults": M + N, "Total": K + M + N},
            [{"age": 0}, {"age": "6+", "sex": "female"}, {"age": "6+", "sex": "male"}],
        ),
        ({"Males": K, "Females": M, "Unknown": N}, [{"sex": "male"}, {"sex": "female"}, {}]),
        ({"Shot": K, "Bycatch": M}, [{"cause": "shot"}, {"cause": "bycatch"}]),
        (
            {"Rona pups": K, "Rona age 1-5": M, "Faray pups": N},
            [{"colony": "Rona", "age": 0}, {"colony": "Rona", "age": "1-5"}, {"colony": "Faray", "age": 0}],
        ),
    ],
)
def test_removals_with_a_column_for_each_class(read, columns, first):
    table = pd.DataFrame(read(removals(columns), kind="removals")["table"]).query("year == 2015")
    rows = [row.dropna().to_dict() for _, row in table.drop(columns="year").iterrows()]
    assert rows == [{"colony": "all", "count": n} | keys for keys, n in zip(first, (30, 10, 4), strict=False)]


@pytest.mark.parametrize(
    ("columns", "totals"),
    [
        ({"Observed bycatch": N, "Estimated bycatch": K}, [16, 93]),
        ({"Number": K, "Pups": M}, [93, 32]),
        ({"Adults": K, "Cows": M}, [93, 125]),
        ({"Males": K, "Females": M, "Pups": N, "Adults": K + M - N}, [125, 125]),
    ],
)
def test_removals_that_may_overlap(read, columns, totals):
    assert [sum(counted(found)) for found in answers(read, removals(columns), kind="removals")] == totals


@pytest.mark.parametrize(
    ("table", "total"),
    [
        ("Year,Cause,Count|2015,bycatch,30|2015,of which gillnet,10|2015,shot,4", 34),
        ("Year,Cause,Count|2015,bycatch,30|2015,shot,4|2015,All causes,34", 34),
        ("Date,Gear,Outcome|2015-03-01,net,released alive|2015-04-01,net,dead|2016-04-01,trawl,dead", 2),
        ("Year,Gear,Killed|2015,net,30|2015,trawl,4|2015,Total,34", 34),
        ("Date,Vessel,Alive|2015-03-01,A,Y|2015-04-01,B,N", 1),
    ],
)
def test_only_seals_that_died_are_removed_and_once(read, table, total):
    assert sum(counted(read(table))) == total


def test_a_count_for_several_years_is_taken_in_each(read):
    assert "each year of 2015-2017" in warned(read("Year,Number|2015-2017,90|2018,18", kind="removals"))
