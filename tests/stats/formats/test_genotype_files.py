"""Every format round-trips; files as people save them give the clean result, or a message that helps."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sealstats.errors import InputError
from sealstats.formats.genotypes import FORMATS, Genotypes, format_genotypes, read_genotypes, write_genotypes
from sealstats.genetics.island import island_sample

CLEAN = [
    [[93, 99], [151, 151], [7, 12]],
    [[97, 97], [-1, -1], [12, 12]],
    [[85, 101], [139, 153], [7, 9]],
    [[93, 93], [151, 153], [9, 12]],
]


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        path = tmp_path / "seals.txt"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_genotypes(path, **options)

    return call


@st.composite
def samples(draw):
    animals, loci = draw(st.integers(1, 9)), draw(st.integers(1, 4))
    allele = st.integers(1, draw(st.sampled_from([1, 2, 9, 99, 999])))
    pair = st.tuples(allele, allele)
    genotype = st.one_of(pair, pair, pair, st.just((-1, -1)), st.tuples(allele, st.just(-1)))
    calls = [[draw(genotype if i else pair) for _ in range(loci)] for i in range(animals)]
    word = st.text("abcXYZ\u00e5\u00d8019", min_size=1, max_size=5)
    names = [f"Hg{i}.{draw(word)}" for i in range(loci)]
    haploid = [False] * (loci - 1) + [draw(st.booleans())]
    names[-1] = "mtDNA" if haploid[-1] else names[-1]
    groups = sorted(draw(st.sampled_from(["Faray", "Isle of May", "\u00c5land", "7"])) for _ in calls)
    ids = [draw(st.one_of(word, st.sampled_from(["", "twin", "12"]))) for _ in calls]
    return Genotypes.from_arrays(calls, groups, loci=names, haploid=haploid, ids=ids)


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=40)
@given(sample=samples())
def test_every_format_round_trips(format, sample, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "round-trip"
    write_genotypes(sample, path, format)
    back = read_genotypes(path)
    whole = np.where(sample.typed[:, :, None], sample.alleles, -1)
    assert back.format == format.removesuffix("-one-row")
    assert back.alleles.tolist() == (whole if format == "fstat" else sample.alleles).tolist()
    assert (back.loci, back.haploid.tolist()) == (sample.loci, sample.haploid.tolist())
    assert back.population.tolist() == sample.population.tolist()
    if format in ("genepop", "genalex", "csv"):
        assert (back.ids, back.populations) == (sample.ids, sample.populations)


AS_SAVED = {
    "genepop": "Seals\nA\nB\nC\nPop\na1, 093099 151151 0712\na2, 097097 000000 1212\n"
    "POP\nb1, 085101 139153 0709\nb2, 093093 151153 0912\n",
    "genepop, titles, run-on lines and blank ids": "Seals of Orkney\nTyped in 2001\n\nA, B, C\npop  \n"
    " ,093099 151151\n 0712\n, 097097 0 1212 \nPop South\nx,085101\t139153\t0709\nx, 093093 151153 0912",
    "genepop through a spreadsheet": "Seals;;;\nA;;;\nB;;;\nC;;;\nPop;;;\na1,;93099;151151;712\n"
    "a2,;97097;0;1212\nPop;;;\nb1,;85101;139153;709\nb2,;93093;151153;912\n",
    "fstat without leading zeros": "Seals\n2 3 153 3\nA\nB\nC\n1 93099 151151 7012\n1 97097 0 12012\n"
    "2 85101 139153 7009\n2 93093 151153 9012\n\n",
    "structure, one row, no heading": "a 1 93 99 151 151 7 12\nb 1 97 97 -9 -9 12 12\n"
    "c 2 85 101 139 153 7 9\nd 2 93 93 151 153 9 12\n",
    "structure, extra columns and map distances": "A B C\n-1 -1 -1\na 1 0 5 93 99 151 151 7 12\n"
    "b 1 0 5 97 97 -9 -9 12 12\nc 2 1 6 85 101 139 153 7 9\nd 2 1 6 93 93 151 153 9 12\n",
    "structure, two rows, a flag, no heading": "a 1 1 93 151 7\na 1 1 99 151 12\nb 1 1 97 0 12\n"
    "b 1 1 97 0 12\nc 2 1 85 139 7\nc 2 1 101 153 9\nd 2 1 93 151 9\nd 2 1 93 153 12\n",
    "structure, tabs, repeated ids": "\t\tA\tB\tC\na\t1\t93\t151\t7\na\t1\t99\t151\t12\na\t1\t97\t-9\t12\n"
    "a\t1\t97\t-9\t12\nc\t2\t85\t139\t7\nc\t2\t101\t153\t9\nd\t2\t93\t151\t9\nd\t2\t93\t153\t12\n",
    "structure, tabs and spaces": "A B C\na\t1\t93 99\t151 151\t7 12\nb\t1\t97 97\t-9 -9\t12 12\n"
    "c\t2\t85 101\t139 153\t7 9\nd\t2\t93 93\t151 153\t9 12\n",
    "structure, a title and no heading": "Orkney seals\na 1 93 151 7\na 1 99 151 12\nb 1 97 0 12\n"
    "b 1 97 0 12\nc 2 85 139 7\nc 2 101 153 9\nd 2 93 151 9\nd 2 93 153 12\n",
    "genalex with coordinates": "3,4,2,2,2\nSeals,,,N,S\nSample,Pop,A,,B,,C,,,X,Y\n"
    "a,N,93,99,151,151,7,12,,1.5,2\nb,N,97,97,0,0,12,12,,1.5,2\n"
    "c,S,85,101,139,153,7,9,,3,4\nd,S,93,93,151,153,9,12,,3,4\n",
    "table with titles, semicolons and other columns": "Seals, Orkney\n\nID;Year;Colony;A.1;A.2;B.1;B.2;C.1;"
    "C.2;Notes\na;2001;N;93;99;151;151;7;12;\na;2001;n ;97;97;NA;NA;12;12;retyped\n"
    ";2002;S;85;101;139;153;7;9;\nd;2002;S;93.0;93;151;153;9;12;\n;;;;\n",
    "table with each locus named once": "seal,beach,A,,B,,C,\na,N,93,99,151,151,7,12\nb,N,97,97,,,12,12\n"
    "c,S,85,101,139,153,7,9\nd,S,93,93,151,153,9,12\n",
    "table with two rows of headings": ",,A,,B,,C,\nid,pop,a,b,a,b,a,b\na,N,93,99,151,151,7,12\n"
    "b,N,97,97,-9,-9,12,12\nc,S,85,101,139,153,7,9\nd,S,93,93,151,153,9,12\n",
    "table from R, one column a locus": '"","pop","A","B","C"\n"1","N","93/99","151/151","7/12"\n'
    '"2","N","97/97",NA,"12/12"\n"3","S","85/101","139/153","7/9"\n"4","S","93/93","151/153","9/12"\n',
    "table of packed genotypes": "id\tpop\tL1\tL2\tL3\na\t1\t93099\t151151\t712\nb\t1\t97097\t\t1212\n"
    "c\t2\t85101\t139153\t709\nd\t2\t93093\t151153\t912\n",
    "table with the second alleles last": "Seal number,Site code,A_1,B_1,C_1,A_2,B_2,C_2\n"
    "1001,4,93,151,7,99,151,12\n1002,4,97,0,12,97,0,12\n1003,5,85,139,7,101,153,9\n1004,5,93,151,9,93,153,12\n",
    "table of packed genotypes with numbered labels": "Seal number,Birth year,pop,A,B,C\n"
    "1001,1999,N,093099,151151,0712\n1002,1999,N,097097,000000,1212\n"
    "1003,2000,S,085101,139153,0709\n1004,2000,S,093093,151153,0912\n",
    "table with only the second columns marked": "id,pop,A,B,C,A Allele 2,B Allele 2,C Allele 2\n"
    "a,N,93,151,7,99,151,12\nb,N.,97,0,12,97,0,12\nc,S,85,139,7,101,153,9\nd,S,93,151,9,93,153,12\n",
    "table with two rows an animal": "id,pop,A,B,C\na,N,93,151,7\na,N,99,151,12\nb,N,97,,12\nb,N,97,,12\n"
    "c,S,85,139,7\nc,S,101,153,9\nd,S,93,151,9\nd,S,93,153,12\n",
}


@pytest.mark.parametrize("name", AS_SAVED)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_saved_give_the_clean_result(read, name, encoding):
    text = AS_SAVED[name] if encoding == "utf-8" else AS_SAVED[name].replace("\n", " \r\n")
    sample = read(text.encode(encoding))
    assert sample.alleles.tolist() == CLEAN
    assert sample.population.tolist() == [0, 0, 1, 1]
    assert len(set(sample.loci)) == 3 and not sample.haploid.any()


@pytest.mark.parametrize("format", FORMATS)
def test_any_format_can_be_in_a_workbook(tmp_path, format):
    sample = Genotypes.from_arrays(np.where(np.array(CLEAN) > 0, np.array(CLEAN) + 100, -1), "NNSS")
    book = openpyxl.Workbook()
    for line in format_genotypes(sample, format).replace(" ,", ",").splitlines():
        cells = line.split("," if format in ("csv", "genalex") else " ")
        book.active.append([line] if "haulout." in line else [int(c) if c.isdigit() else c for c in cells])
    book.save(tmp_path / "seals.xlsx")
    assert read_genotypes(tmp_path / "seals.xlsx").alleles.tolist() == sample.alleles.tolist()


@pytest.mark.parametrize("rows", ["structure", "structure-one-row"])
@pytest.mark.parametrize("extra", ["", " 1", " 0 7"])
@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("groups", [[12], [6, 7, 8]])
def test_structure_without_a_heading_is_never_shifted(read, rows, extra, numbered, groups):
    sample = island_sample(groups, [5, 4, 6], 0.1, seed=1)
    if numbered:
        sample = Genotypes.from_arrays(sample.codes + 1, sample.population)
    lines = [line.split(" ", 2) for line in format_genotypes(sample, rows).splitlines()[1:]]
    text = "\n".join(f"{label} {group}{extra} {calls}" for label, group, calls in lines)
    try:
        back = read(text)
    except InputError as error:
        assert extra or (numbered and len(groups) == 1)
        assert "--leading-columns" in str(error)
        back = read(text, leading_columns=2 + len(extra.split()))
    assert back.alleles.tolist() == sample.alleles.tolist()
    assert back.population.tolist() == sample.population.tolist()


AMBIGUOUS = [
    ("T\nA\nPop\na, 12\nb, 22\n", "line 4.*--digits", {"digits": 1}, [[[1, 2]], [[2, 2]]]),
    (
        "id,pop,A,B\na,N,102,304\nb,N,101,303\n",
        "line 2.*--columns-per-locus",
        {"columns_per_locus": 2},
        [[[102, 304]], [[101, 303]]],
    ),
    (
        "id,pop,A,B\na,N,102,304\nb,N,101,303\n",
        "line 2.*--digits",
        {"columns_per_locus": 1, "digits": 2},
        [[[1, 2], [3, 4]], [[1, 1], [3, 3]]],
    ),
    (
        "id,A_1,A_2\na,0,1\nb,-9,-9\nc,1,2\n",
        "line 2.*--missing",
        {"missing": "-9"},
        [[[0, 1]], [[-1, -1]], [[1, 2]]],
    ),
    (
        "id,A_1,A_2\na,3,4\nb,X,X\nc,4,4\n",
        "line 3.*--missing",
        {"missing": "X"},
        [[[3, 4]], [[-1, -1]], [[4, 4]]],
    ),
    (
        "id,beach,team,A_1,A_2\na,N,red,3,4\nb,N,red,4,4\n",
        "--population-column",
        {"population_column": "beach"},
        [[[3, 4]], [[4, 4]]],
    ),
]


@pytest.mark.parametrize(("text", "message", "options", "alleles"), AMBIGUOUS)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, message, options, alleles):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **options).alleles.tolist() == alleles


@pytest.mark.parametrize(
    ("name", "old", "new", "place"),
    [
        ("genepop", " 139153", "", "line 9"),
        ("genepop", "b1,", "b1", "line 9"),
        ("genepop", "085101", "0851", "line 9"),
        ("genepop", "C\n", "C\nD\n", "line 7"),
        ("genepop", "0709", "07O9", "line 9, locus 'C'"),
        ("fstat without leading zeros", " 139153", "", "line 8"),
        ("fstat without leading zeros", "2 3 153", "2 4 153", "line 6"),
        ("structure, one row, no heading", " 139", "", "line 3"),
        ("structure, two rows, a flag, no heading", "b 1 1 97 0 12\nc", "c", "line 3"),
        ("structure, a title and no heading", "Orkney seals", "Hg1 Hg2", "line 2"),
        ("genalex with coordinates", "3,4,2", "3,5,2", "line 1"),
        ("genalex with coordinates", "3,4,2", "2,4,2", "line 1"),
        ("table with each locus named once", ",139", "", "line 4"),
        ("table with each locus named once", ",139", ",139,139", "line 4"),
        ("table with each locus named once", ",139", ",139.4", "line 4, locus 'B'"),
        ("table with two rows of headings", "c,S", "c,", "line 5"),
    ],
)
def test_a_damaged_file_names_the_line(read, name, old, new, place):
    with pytest.raises(InputError, match=f"seals.txt, {place}"):
        read(AS_SAVED[name].replace(old, new))


def test_gaps_are_kept_and_reported(read, caplog):
    sample = read("id,pop,mother,A_a,A_b,mtDNA\nnone,N,,,,\nhalf,N,all,93,,H2\nall,N,NA,93,99,H1\n")
    assert sample.typed.tolist() == [[False, False], [False, True], [True, True]]
    assert (sample.haploid.tolist(), sample.mothers) == ([False, True], ("", "all", ""))
    assert sample.frequencies() == {"A": {93: 0.5, 99: 0.5}, "mtDNA": {1: 0.5, 2: 0.5}}
    assert "untyped (line 3)" in caplog.text and "no statistic (line 2)" in caplog.text


def test_alleles_that_a_format_cannot_hold_are_renumbered(read, caplog):
    sample = Genotypes.from_arrays([[[1002, 1004]], [[1004, 1004]]])
    assert read(format_genotypes(sample, "genepop")).alleles.tolist() == [[[1, 2]], [[2, 2]]]
    assert "renumbered" in caplog.text


@settings(max_examples=300)
@given(
    text=st.sampled_from(list(AS_SAVED.values())),
    format=st.sampled_from([None] * 6 + [*FORMATS]),
    data=st.data(),
)
def test_no_damage_gives_a_traceback(text, format, data, tmp_path_factory):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        patch = data.draw(
            st.sampled_from(["", "", "\n", ",", " ", "\t", '"', "0", "x", "Pop\n", "9" * 12, "#"])
        )
        text = text[:start] + patch + text[start + data.draw(st.sampled_from([0, 1, 3, 30, 999])) :]
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(text)
    try:
        assert read_genotypes(path, format).typed.any()
    except InputError as error:
        assert "damaged.txt" in str(error)
