"""SNPs, microvariants, formats that are not read, and the account of a table of genotypes."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sealstats.errors import InputError
from sealstats.formats.account import reading
from sealstats.formats.genotypes import format_genotypes, read_genotypes
from sealstats.genetics import allele_frequencies, f_statistics

CASES = Path(__file__).parent / "genotype-cases"
VCF = (CASES / "small.vcf").read_text()


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        path = tmp_path / "seals.txt"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_genotypes(path, **options)

    return call


def dosages_of(sample):
    """Copies of each locus's higher allele, or -1."""
    return np.where(sample.typed, sample.codes.sum(axis=2), -1).tolist()


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("genalex-pop-column-ids.csv", (6, 2, 2)),
        ("small.vcf", (6, 1, 3)),
        ("snp-dosage.csv", (12, 2, 4)),
        ("microvariant.csv", (4, 2, 2)),
        ("old-excel.xls", (4, 2, 1)),
        ("heading-allele2.csv", (4, 2, 2)),
    ],
)
def test_animals_populations_and_loci(name, shape):
    sample = read_genotypes(CASES / name)
    assert (len(sample), len(sample.populations), len(sample.loci)) == shape
    assert sample.typed.all() and not sample.haploid.any()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("genalex-binary.csv", "binary"),
        ("tetraploid.str", "polyploid"),
        ("small.ped", "PLINK"),
        ("small.gtx", "GENETIX"),
        ("small.arp", "Arlequin"),
        ("fstat-extra-columns.dat", "line 4: has 3 extra column"),
    ],
)
def test_what_is_not_read_is_named_whatever_the_file_is_called(read, name, cause):
    with pytest.raises(InputError, match=cause):
        read((CASES / name).read_bytes())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,pop,A,B\na,N,100/102/104/104,90/90/92/92\nb,N,100/100/100/104,90/90/90/90\n", "polyploid"),
        (
            "id,A_1,A_2,A_3,A_4,B_1,B_2,B_3,B_4\na,100,102,104,104,90,90,92,92\nb,100,100,100,104,90,90,90,90\n",
            "polyploid",
        ),
        ("id,Pv9,Pv9,Pv9,Pv9\na,100,102,104,104\nb,100,100,100,104\n", "polyploid"),
        (
            "Hg1 Hg2\na 1 100 102 104 104 90 90 92 92\nb 1 104 100 100 102 92 90 90 90\n"
            "c 2 100 104 102 100 90 92 90 90\n",
            "polyploid",
        ),
        ("1,2,1,2\nt,,,N\nid,pop,A,,,\na,N,100,102,104,104\nb,N,100,100,100,104\n", "polyploid"),
        (VCF.replace("0/0", "0/0/1/1"), "polyploid"),
        (VCF.replace("1/1", "1/2"), "line 4: '1/2' is not a genotype"),
        (VCF.replace("\tGT\t", "\tPL\t"), "no GT"),
        (gzip.compress(VCF.encode())[:-20], "cut short"),
        (gzip.compress(b"BCF\x02\x02", mtime=0), "BCF"),
        (b"\x6c\x1b\x01\x00\xff", "PLINK"),
        (">a\nACGTACGTACGT\n>b\nACGTACGTACGA\n", "FASTA"),
        ("SNP,a,b,c\nrs1,0,1,2\nrs2,1,1,0\n", "Transpose"),
        ("id,pop,x1,y1,z1\na,N,-1,0,1\nb,N,1,1,0\n", "coded -1, 0 and 1"),
        ("id,pop,x1,y1,z1\na,N,1,0,1\nb,N,1,1,0\n", "Binary data"),
        ("id,pop,x1,y1,z1\na,N,2,0,1\nb,N,1,1,0.97\nc,N,0,1,2\n", "line 3.*not a dosage"),
        ("id,A_1,A_2\na,150.62,152.71\nb,150.58,150.6\n", "Bin the fragments"),
        ("id,A,B\na,9/12,93/99\nb,09-Dec,93/93\nc,9/9,99/99\n", "line 3.*spreadsheet"),
    ],
)
def test_other_spellings_are_refused_without_calling_an_allele_missing(read, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text)
    assert "--missing" not in str(refusal.value)


def test_zero_is_an_allele_of_snps_and_survives_every_format(read):
    sample = read_genotypes(CASES / "snp-zero-one.csv")
    for copy in (
        sample,
        *(read(format_genotypes(sample, to)) for to in ("genepop", "structure", "genalex", "csv")),
    ):
        assert f_statistics(copy).fst == pytest.approx(0.3354, abs=5e-5)


def test_binary_genalex_can_be_read_as_haploid():
    sample = read_genotypes(CASES / "genalex-binary.csv", missing="-1")
    assert f_statistics(sample).haploid_fst == pytest.approx(0.7273, abs=5e-5)


@pytest.mark.parametrize(("mark", "delimiter"), [(".", ","), (",", ";")])
def test_a_microvariant_is_an_allele(read, mark, delimiter):
    sample = read((CASES / "microvariant.csv").read_text().replace(",", delimiter).replace(".", mark))
    for copy in (sample, read(format_genotypes(sample, "csv"))):
        table = allele_frequencies(copy).query("locus == 'La' and population == 'S'")
        assert dict(zip(table["allele"], table["count"], strict=True)) == {"8": 1, "9": 0, "9.3": 3}
    assert sample.sizes[0].tolist() == [8, 9, 9.3]


SPELLINGS = {
    "dosages": ("0", "1", "2", "NA"),
    "dosages from pandas": ("0.0", "1.0", "2.0", ""),
    "as in a VCF": ("0/0", "0/1", "1/1", "./."),
    "phased": ("0|0", "1|0", "1|1", ".|."),
    "0 and 1 in two columns": ("0,0", "0,1", "1,1", "-9,-9"),
    "1 and 2 in two columns": ("1,1", "1,2", "2,2", "0,0"),
    "letters": ("AA", "AG", "GG", "NN"),
    "small letters": ("c/c", "t/c", "t/t", "-/-"),
    "letters with colons": ("C:C", "C:G", "G:G", "?"),
    "letters in two columns": ("A,A", "T,A", "T,T", "0,0"),
    "A and B": ("AA", "AB", "BB", "--"),
    "IUPAC": ("C", "Y", "T", "N"),
}
snps = st.integers(3, 6).flatmap(
    lambda loci: st.lists(st.lists(st.integers(-1, 2), min_size=loci, max_size=loci), max_size=8).map(
        lambda rows: [[(at + locus) % 3 for locus in range(loci)] for at in range(3)] + rows
    )
)


def snp_table(rows, cells):
    heads = [f"rs{7 * i}" + f"_1,rs{7 * i}_2" * ("," in cells[0]) for i in range(1, len(rows[0]) + 1)]
    lines = [
        f"s{i},{'AC'[i % 2]},{'MF'[i % 2]}," + ",".join(cells[d] for d in row) for i, row in enumerate(rows)
    ]
    return "\n".join([",".join(["id,pop,sex", *heads]), *lines]) + "\n"


@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=12)
@given(rows=snps)
def test_snps_are_the_same_however_they_are_written(read, spelling, rows):
    sample = read(snp_table(rows, SPELLINGS[spelling]))
    assert dosages_of(sample) == rows and sample.populations == ("A", "C")
    assert dosages_of(read(format_genotypes(sample, "csv"))) == rows


def test_dosages_with_a_code_for_missing_are_asked_about(read):
    text = snp_table(rows := [[0, 1, 2], [1, 2, 0], [2, 0, 1], [-1, 1, 1]], ("0", "1", "2", "9"))
    with pytest.raises(InputError, match="--dosages --missing 9"):
        read(text)
    assert dosages_of(read(text, dosages=True, missing="9")) == rows


@pytest.mark.parametrize(
    ("text", "offered", "options"),
    [
        ("id,snp1,snp2\na,0,1\nb,1,1\nc,2,0\nd,1,2\n", "--dosages", {"dosages": True}),
        ("id,x1,y1\na,00,01\nb,01,01\nc,11,00\nd,01,11\n", "--digits", {"columns_per_locus": 1, "digits": 1}),
        ("x1 y1\na 1 0 0 0 2\nb 1 0 3 2 0\nc 2 3 3 0 0\nd 2 3 0 2 2\n", "--missing=-9", {"missing": "-9"}),
        (
            "2,4,1,4\nt\nid,pop,A,,B,\na,N,0,0,0,1\nb,N,0,1,0,1\nc,N,1,1,0,0\nd,N,0,1,1,1\n",
            "--missing=-9",
            {"missing": "-9"},
        ),
    ],
)
def test_the_option_offered_for_a_doubtful_zero_reads_it_rightly(read, text, offered, options):
    with pytest.raises(InputError, match=offered):
        read(text)
    assert dosages_of(read(text, **options)) == [[0, 1], [1, 1], [2, 0], [1, 2]]


def test_measurements_and_codes_are_not_taken_for_snps_or_microvariants(read):
    text = "id,pop,Fat,team,box,La,Lb\na,N,12.1,A,C,100/102,90/92\nb,S,13.2,C,A,100/100,90/90\n"
    assert read(text).loci == ("La", "Lb")


def test_ids_rounded_by_a_spreadsheet_are_pointed_out(read, caplog):
    assert len(read("id,pop,A_1,A_2\n" + "9.85E+14,N,93,99\n" * 5)) == 5
    assert "rounded 5 id(s)" in caplog.text


def test_vcf_gzipped_with_fields_filters_gaps_and_populations(read, tmp_path):
    text = VCF + "2\t5\trs9\tC\tT,CA\t.\tPASS\t.\tGT:DP\t0|2:9\t./.:0\t.\t1/1:3\t0/0:3\t2/2:8\n"
    text += "2\t9\t.\tC\tT\t.\tLowQual\t.\tGT" + "\t0/1" * 6 + "\n"
    (tmp_path / "map").write_text("".join(f"{id}\t{'NS'[id > 'c']}\n" for id in "gfedcba"))
    with reading() as log:
        sample = read(gzip.compress(text.encode()), population_map=tmp_path / "map")
    assert sample.loci == ("1_100", "1_200", "1_300", "rs9") and sample.written(3) == ["C", "T", "CA"]
    assert [row[0] for row in dosages_of(sample)] == [1, 2, 2, 0, 0, 1]
    assert sample.alleles[:, 3].tolist() == [[1, 3], [-1, -1], [-1, -1], [2, 2], [1, 1], [3, 3]]
    assert [sample.populations[at] for at in sample.population] == list("NNNSSS")
    assert [list(one.rows_left_out.values()) for one in log.accounts] == [[[8]], [[1]]]
    with reading(ignore=["FILTER", "a"]):
        assert read(text).alleles.shape == (5, 5, 2)


TABLE = (
    "Ref,Site,Beach,Flipper tag 1,Flipper tag 2,A,,B,\n"
    + "".join(f"s{i},May,{'EW'[i % 2]},1{i},2{i},93,99,150,15{i % 2 * 2}\n" for i in range(4))
    + "NTC,,,,,0,0,0,0\nTotal,,,,,4,4,4,4\nTyped in 2001,,,,,,,,\n"
)


def test_every_column_and_row_is_accounted_for(read):
    with reading({"id": "Ref", "population": "Beach"}, ["A"]) as log:
        sample = read(TABLE)
    assert (sample.ids, sample.populations, sample.loci) == (("s0", "s1", "s2", "s3"), ("E", "W"), ("B",))
    (account,) = log.accounts
    assert account.used == {"Ref": "id", "Beach": "population", "B": "locus", "column 9": "locus"}
    assert set(account.left_out) == {"Site", "Flipper tag 1", "Flipper tag 2", "A", "column 7"}
    assert (account.rows, account.rows_used) == (7, 4)
    assert read(TABLE).loci == ("A", "B") and len(read(TABLE)) == 4


@pytest.mark.parametrize("format", ["genepop", "fstat", "structure", "genalex"])
def test_a_locus_can_be_ignored_in_any_format(read, format):
    text = format_genotypes(read_genotypes(CASES / "heading-allele2.csv"), format)
    with reading(ignore="La") as log:
        assert read(text).loci == ("Lb",)
    assert log.accounts[0].left_out == {"La": "as asked"}


SOUND = [
    *(snp_table([[0, 1, 2], [1, 2, 0], [2, -1, 1]], cells) for cells in SPELLINGS.values()),
    *(path.read_text() for path in sorted(CASES.iterdir()) if path.suffix not in (".xls", ".toml")),
    TABLE,
]
PATCHES = ["", "", "\n", ",", " ", "\t", '"', "0", "A", "N", "/", ".", ":", "#", "9.3", "-1", "9" * 12]


@settings(max_examples=500)
@given(
    st.sampled_from(SOUND),
    st.sampled_from([{}] * 4 + [{"dosages": True}, {"columns_per_locus": 2}]),
    st.data(),
)
def test_no_damage_gives_a_traceback(read, text, options, data):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        end = start + data.draw(st.sampled_from([0, 1, 3, 30, 999]))
        text = text[:start] + data.draw(st.sampled_from(PATCHES)) + text[end:]
    try:
        sample = read(text, **options)
    except InputError as error:
        assert "seals.txt" in str(error)
    else:
        assert len(allele_frequencies(sample))
