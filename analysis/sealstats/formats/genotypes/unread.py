"""Formats that are not read, known well enough to be named and never taken for another."""

import re

from sealstats.errors import InputError
from sealstats.formats.cells import fold
from sealstats.formats.genotypes.lines import Line

POLYPLOID = re.compile(r"(\d+|[ACGT])([/|:;,_ ]+(\d+|[ACGT])){2,}")
_SPIDER = "Convert it to Genepop, with PGDSpider for example"
_PLINK = "Convert it with `plink --recode vcf`, and give the populations with --population-map"
_R = "Write it from R as a table, with adegenet's genind2df(x, sep = '/')"
_SEQUENCES = "Give a table with each animal's haplotype in a column headed mtDNA"
_BINARY = (
    (b"BCF\x02", "a BCF file", "Convert it to VCF with `bcftools view`"),
    (b"\x6c\x1b\x01", "a PLINK .bed file", _PLINK),
    (b"\x6c\x1b\x10", "a PLINK .pgen file", _PLINK),
    (b"ABIF", "a sequencer's trace (.fsa or .ab1)", "Call the alleles first, and give their table"),
    (b"RDX", "an R data file", _R),
    (b"X\n\x00\x00", "an R data file", _R),
    (b"BZh9", "a bzip2 archive", "Unpack it first"),
    (b"\xfd7zXZ", "an xz archive", "Unpack it first"),
)
_TEXT = (
    (r"(?im)^\[(profile|\[samples\])\]", "an Arlequin project (.arp)", _SPIDER),
    (r"(?i)\A#nexus", "a NEXUS file", _SPIDER),
    (r"(?i)\A>.*\n[acgtn-]{10}", "a FASTA file of sequences", _SEQUENCES),
    (r"(?i)\A#mega", "a MEGA file of sequences", _SEQUENCES),
    (r"(?i)\A\[loci\]=", "a BayeScan file", _SPIDER),
    (r"(?i)\Ars#\s+alleles", "a HapMap file", "Convert it to VCF, with TASSEL for example"),
    (r"\A\d+([ \t].*)?\n\d+([ \t].*)?\n\S+\n\d+([ \t]+\d{3})+\n", "a GENETIX file (.gtx)", _SPIDER),
)
_MARKER = frozenset(
    [
        "snp",
        "snpid",
        "snpname",
        "marker",
        "markerid",
        "markername",
        "locus",
        "locusid",
        "loci",
        "locusname",
        "chrom",
        "chr",
        "chromosome",
        "alleleid",
        "cloneid",
        "rsid",
    ]
)


def _refusal(source: str, what: str, remedy: str) -> InputError:
    return InputError(f"{source}: is {what}, a format that haulout does not read. {remedy}.")


def refuse_binary(source: str, data: bytes) -> None:
    for start, what, remedy in _BINARY:
        if data.startswith(start):
            raise _refusal(source, what, remedy)


def refuse_text(source: str, lines: list[Line]) -> None:
    head = "".join(line.text[:2000] + "\n" for line in lines[:60])
    for pattern, what, remedy in _TEXT:
        if re.search(pattern, head):
            raise _refusal(source, what, remedy)


def refuse_plink(source: str, lines: list[Line]) -> None:
    """Family, animal, father, mother, sex and phenotype, and then alleles: much like STRUCTURE."""
    rows = [line.text.split(maxsplit=7) for line in lines]
    suffix = source.lower().removesuffix(".gz").rpartition(".")[2]
    if suffix in ("tped", "bim", "fam", "map") and all(len(row) > 2 for row in rows):
        raise _refusal(source, f"a PLINK .{suffix} file", _PLINK)
    if all(len(row) == 8 and row[4] in ("0", "1", "2", "-9", "NA") for row in rows):
        ids = {row[1] for row in rows}
        parents = all({row[2], row[3]} <= ids | {"0"} for row in rows)
        founders = sum(row[2:4] == ["0", "0"] for row in rows)
        if suffix == "ped" or (parents and 4 * founders >= len(rows) and 2 * len(ids) > len(rows)):
            raise _refusal(source, "a PLINK .ped file", _PLINK)


def refuse_loci_in_rows(source: str, line: int, heads: list[str]) -> None:
    folded = [fold(name) for name in heads[:12]]
    alleles = {"allele1", "allele2"} <= set(folded) or bool({"genotype", "allele", "call"} & set(folded))
    if alleles and _MARKER & set(folded):
        raise InputError(
            f"{source}, line {line}: has a row for each locus of an animal, as GeneMapper exports, which "
            "is not read. Give each animal one row, with two columns for each locus."
        )
    if folded and (folded[0] in _MARKER or {"chrom", "pos"} <= set(folded)):
        raise InputError(
            f"{source}, line {line}: has a row for each locus and a column for each animal, which is not "
            "read. Transpose it, so that each animal has a row, or give a VCF file."
        )


def polyploid(place: str, evidence: str) -> InputError:
    return InputError(
        f"{place}: {evidence}, so the data seem polyploid (or are repeated typings). Only diploid and "
        "haploid genotypes are analysed: give each animal at most two alleles at a locus."
    )
