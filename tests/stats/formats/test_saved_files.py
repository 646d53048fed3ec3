"""Genotypes and distances as R, Excel and people leave them give the clean file's values."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sealstats.errors import InputError
from sealstats.formats.distances import great_circle, read_distances
from sealstats.genetics import read_genotypes

LOCI = ("Hg3.6", "Pv9")
CALLS = np.random.default_rng(1).choice(2 * np.arange(5), (10, 2, 2)) + [[92], [160]]
PLACES = ["Isle of May", "Faray", "Donna Nook"]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "file.txt"

    def write(text):
        path.write_text(text, encoding="utf-8")
        return path

    return write


def table(heading, row):
    """`row` is a template of n (from 1), the population p, and the alleles a, b, c and d."""
    rows = (
        row.format(n=n, p=PLACES[n > 4], **dict(zip("abcd", calls.ravel().tolist(), strict=True)))
        for n, calls in enumerate(CALLS, 1)
    )
    return "\n".join([heading, *rows])


GENALEX = "2,10,2,4,6\nSeals,,,Isle of May,Faray\n"
TABLES = {
    "write.table": ('"id" "pop" "Hg3.6" "Pv9"', '"{n}" "s{n}" "{p}" "{a}/{b}" "{c}/{d}"'),
    "write.table, named rows": ('"pop"\t"Hg3.6"\t"Pv9"', '"s{n}"\t"{p}"\t"{a:03}{b:03}"\t"{c}{d}"'),
    "read.csv's names": ("id,pop,Hg3.6,X,Pv9,X.1", "s{n},{p},{a},{b},{c},{d}"),
    "readr's names": ("id,pop,Hg3.6...3,Hg3.6...4,Pv9,...16", "s{n},{p},{a},{b},{c},{d}"),
    "allele first": (
        "id,pop,Allele 1 - Hg3.6,Allele 2 - Hg3.6,Allele 1 - Pv9,Allele 2 - Pv9",
        "s{n},{p},{a},{b},{c},{d}",
    ),
    "scientific": ("id,pop,Hg3.6,,Pv9,", "s{n},{p},{a:.2E},{b:.2E},{c:.2e},{d:.3E}"),
    "two tags": ("id,pop,Tag1,Tag2,Hg3.6,,Pv9,", "s{n},{p},5{n},6{n},{a},{b},{c},{d}"),
    "tube numbers": ("id,pop,Tube,Hg3.6,Pv9", "s{n},{p},10{n:02},{a:03}{b:03},{c}{d}"),
    "a measurement": ("id,pop,Volume,Hg3.6,Pv9", "s{n},{p},{c}0,{a}/{b},{c}/{d}"),
    "GenAlEx, inserted": (GENALEX + "Sample,Sex,Pop,Hg3.6,,Note,Pv9,", "s{n},F,{p},{a},{b},ok,{c},{d}"),
    "GenAlEx, named copies": (GENALEX + "Sample,Pop,Hg3.6a,Hg3.6b,Pv9a,Pv9b", "s{n},{p},{a},{b},{c},{d}"),
    "GenAlEx, margin": (",2,10,2,4,6\n,Seals\n,Sample,Pop,Hg3.6,,Pv9,", ",s{n},{p},{a},{b},{c},{d}"),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_saved_table_gives_the_clean_genotypes(save, name):
    found = read_genotypes(save(table(*TABLES[name])))
    assert (found.loci, found.populations) == (LOCI, tuple(PLACES[:2]))
    assert found.ids == tuple(f"s{n}" for n in range(1, 11))
    assert found.alleles.tolist() == CALLS.tolist()


def test_a_short_column_among_long_genotypes_is_not_cut_in_two(save):
    found = read_genotypes(save(table("id,Hg3.6,Pv9,Y1", "s{n},{a:03}{b:03},{c}{d},{c}")))
    assert found.haploid.tolist() == [False, False, True]
    assert found.alleles[:, 2, 0].tolist() == CALLS[:, 1, 0].tolist()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,A,B\nx,140142,140142\ny,1.40E+05,142142\nz,140140,142142", "line 3, locus 'A': '1.40E\\+05'"),
        ("Sample,Marker,Allele 1,Allele 2\nx,A,92,94\nx,B,160,160", "a row for each locus"),
    ],
)
def test_what_cannot_be_recovered_is_refused(save, text, words):
    with pytest.raises(InputError, match=words):
        read_genotypes(save(text))


def test_numbers_that_are_unlikely_to_be_alleles_get_a_warning(save, caplog):
    read_genotypes(save("id,A,A\nx,92,94\ny,999,999"))
    assert "line 3: 999 is read as an allele" in caplog.text
    read_genotypes(save("id,Pups,Adults\n" + "".join(f"s{n},{1950 + n},{1160 + n}\n" * 2 for n in range(15))))
    assert "almost no genotype is homozygous" in caplog.text


DISTANCES = [
    "from,to,km\nIsle of May,Faray,337.5\nIsle of May,Donna Nook,365\nDonna Nook,Faray,660",
    "One;Other;Distance (km)\nIsle of May;Faray;337,5\nIsle of May;Donna Nook;365\nFaray;Donna Nook;660",
    "By sea\n,,Isle of May,Faray\n,Faray,337.5\n,Donna Nook,365,660",
    '"Isle.of.May" "Faray" "Donna.Nook"\n"Isle of May" 0 0 0\n"Faray" 337.5 0 0\n"Donna Nook" 365 660 0',
    "Isle of May,Faray,Donna Nook\n0,337.5,365\n337.5,0,660\n365,660,0",
    "Faray,Donna Nook,colony\n337.5,365,Isle of May\n,660,Faray",
]
COORDINATES = [
    ",Island,lat,lon\n1,Isle of May,56.125,-2.5\n2,Faray,59.25,-2.75\n3,Donna Nook,53.5,0.125",
    "site;Lat (N);Long (\u00b0W)\nIsle of May;56,125;2,500\nFaray;59,250;2,750\nDonna Nook;53,500;0,125 E",
    "site,lat,lon\nIsle of May,56\u00b07.5'N,2\u00b030'W\nFaray,59.25N,2.75 W\nDonna Nook,53 30,0 7 30 E",
]


@pytest.mark.parametrize("text", DISTANCES, ids=range(len(DISTANCES)))
def test_distances(save, text):
    assert read_distances(save(text), PLACES).tolist() == [[0, 337.5, 365], [337.5, 0, 660], [365, 660, 0]]


@pytest.mark.parametrize("text", COORDINATES, ids=range(len(COORDINATES)))
def test_coordinates(save, text):
    expected = great_circle([56.125, 59.25, 53.5], [-2.5, -2.75, 0.125])
    assert read_distances(save(text), PLACES) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (DISTANCES[1].replace("337,5", "1.337"), "line 2.*'1.337' may mean 1337"),
        (COORDINATES[1].replace("0,125 E", "-0,125"), "line 4.*a minus under West"),
        (DISTANCES[1].replace("km", "miles"), "give distances in km"),
    ],
)
def test_distances_in_doubtful_units_are_refused(save, text, words):
    with pytest.raises(InputError, match=words):
        read_distances(save(text), PLACES)


@settings(max_examples=400)
@given(
    text=st.sampled_from(DISTANCES + COORDINATES),
    at=st.integers(0, 120),
    cut=st.integers(0, 60),
    noise=st.text('\n",;.- 019eW', max_size=5),
)
def test_damaged_distances_give_a_matrix_or_a_message(save, text, at, cut, noise):
    with contextlib.suppress(InputError):
        found = read_distances(save(text[:at] + noise + text[at + cut :]), PLACES)
        assert (found >= 0).all() and np.allclose(found, found.T)
