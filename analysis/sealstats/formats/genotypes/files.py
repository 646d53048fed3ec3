"""Read any genotype file, knowing its format by its content, and write any format."""

import gzip
import io
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from sealstats.errors import InputError, unknown
from sealstats.formats.account import account_of
from sealstats.formats.genotypes import fstat, genalex, genepop, letters, plain, structure, unread, vcf
from sealstats.formats.genotypes.calls import Draft, Hints
from sealstats.formats.genotypes.decoding import finish
from sealstats.formats.genotypes.lines import split_lines
from sealstats.formats.genotypes.population_map import populations_of
from sealstats.formats.genotypes.sample import Genotypes
from sealstats.formats.grid import is_workbook, read_grid, split_text
from sealstats.formats.text import MAX_BYTES, PathLike, decode, read_bytes

_WRITERS: dict[str, Callable[[Genotypes], str]] = {
    "genepop": genepop.write,
    "fstat": fstat.write,
    "structure": structure.write,
    "structure-one-row": partial(structure.write, rows_per_animal=1),
    "genalex": genalex.write,
    "csv": plain.write,
}
FORMATS = tuple(_WRITERS)
_KINDS = {
    "genepop": "Genepop",
    "fstat": "FSTAT",
    "structure": "STRUCTURE",
    "genalex": "GenAlEx",
    "vcf": "VCF",
    "csv": "a table",
}


def read_genotypes(
    path: PathLike,
    format: str | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    missing: str | None = None,
    digits: int | None = None,
    haploid: Sequence[str] = (),
    rows_per_animal: int | None = None,
    columns_per_locus: int | None = None,
    leading_columns: int | None = None,
    population_column: str | None = None,
    population_map: PathLike | None = None,
    dosages: bool = False,
) -> Genotypes:
    """Read a Genepop, FSTAT, STRUCTURE, GenAlEx or VCF file, or a table in CSV or a workbook.

    The options are needed only where a file is ambiguous, and the error then names the one to give.

    format: one of FORMATS, or "vcf"; "csv" is any plain table, in a workbook too.
    missing: one more code for a missing allele. A negative code also makes 0 an allele.
    digits: the width of an allele in genotypes such as 0102.
    haploid: loci with one allele an animal, besides those with a name such as mtDNA.
    rows_per_animal, columns_per_locus: 1 or 2.
    leading_columns: the number of columns before the first allele.
    population_column: a heading, a column's number from 1, or "none".
    population_map: a file with each animal's id and population, which a VCF lacks.
    dosages: each column counts the copies of one allele of a SNP.
    """
    source = str(path)
    format = None if format is None else _known(format, (*FORMATS, "vcf"))
    if format == "structure-one-row":
        format, rows_per_animal = "structure", 1
    for option, value, allowed in (
        ("digits", digits, range(1, 5)),
        ("rows-per-animal", rows_per_animal, range(1, 3)),
        ("columns-per-locus", columns_per_locus, range(1, 3)),
        ("leading-columns", leading_columns, range(1000)),
    ):
        if value is not None and value not in allowed:
            raise InputError(f"--{option} is {value}. Give a number from {allowed[0]} to {allowed[-1]}.")
    hints = Hints(
        missing,
        digits,
        haploid,
        rows_per_animal,
        columns_per_locus,
        leading_columns,
        population_column,
        dosages,
    )

    format, draft = _draft(path, format, sheet, encoding, hints)
    _enter(draft, format)
    if population_map is not None:
        draft.populations = populations_of(draft.ids, population_map)
    elif population_column == "none":
        draft.populations = None
    elif draft.populations is None:
        remedy = "--column population=HEADING, or " * (format == "csv")
        account_of(source).note(
            f"No populations are given, so all animals are in one. See {remedy}--population-map."
        )
    return replace(finish(draft, hints), format=format)


def _draft(
    path: PathLike, format: str | None, sheet: str | None, encoding: str | None, hints: Hints
) -> tuple[str, Draft]:
    source = str(path)
    data = _unpacked(read_bytes(path), source)
    unread.refuse_binary(source, data)
    grid = read_grid(path, sheet=sheet) if is_workbook(data) else None
    if grid:
        rows = {row.line: "\t".join(row.cells).replace("\n", " ") for row in grid.rows}
        text = "\n".join(rows.get(line, "") for line in range(1, max(rows) + 1))
    else:
        text = decode(data, source, encoding)
    if not (lines := split_lines(text)):
        raise InputError(f"{source}: the file is empty.")
    # A VCF read as anything else would be nonsense, whatever was asked for.
    if format == "vcf" or vcf.recognise(lines):
        return "vcf", vcf.read(source, lines, hints)
    if format == "genepop" or (format is None and genepop.recognise(lines)):
        return "genepop", genepop.read(source, lines, hints)
    unread.refuse_text(source, lines)
    if format == "fstat" or (format is None and fstat.recognise(lines)):
        return "fstat", fstat.read(source, lines, hints)
    if format is None and hints.leading_columns is None:
        unread.refuse_plink(source, lines)
    grid = grid or split_text(text, source)
    if not grid.rows:
        raise InputError(f"{source}: the file is empty.")
    grid = letters.as_numbers(grid)
    if format == "genalex" or (format is None and genalex.recognise(grid)):
        return "genalex", genalex.read(grid, hints)
    if format == "csv" or (format is None and plain.recognise(grid)):
        return "csv", plain.read(grid, hints)
    if hints.dosages:
        raise InputError(f"{source}: dosages need a heading over each column, id included. Add the headings.")
    return "structure", structure.read(grid, hints)


def _unpacked(data: bytes, source: str) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{source}: is a gzip file that is damaged or cut short. Copy it again.") from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{source}: unpacks to over {MAX_BYTES / 1e6:g} MB, which is the limit. Thin the sites or, in a "
            "VCF, keep only the GT field."
        )
    return data


def _enter(draft: Draft, format: str) -> None:
    """Complete the file's account. Where the reader has not listed the loci, --ignore can name them here."""
    account = account_of(draft.source)
    account.kind, account.rows = f"genotypes ({_KINDS[format]})", account.rows or len(draft.ids)
    if "locus" in account.used.values():
        return
    names = [locus.name for locus in draft.loci]
    ignored = set(account.ignored(names))
    if format != "vcf":  # whose loci are rows
        account.headings += names
        account.used |= {name: "locus" for name in names if name not in ignored}
    account.reasons |= dict.fromkeys(sorted(ignored), "as asked")
    draft.loci = [locus for locus in draft.loci if locus.name not in ignored]


def _known(format: str, formats: Sequence[str] = FORMATS) -> str:
    if format.lower() not in formats:
        raise InputError(unknown("format", format, formats))
    return format.lower()


def format_genotypes(genotypes: Genotypes, format: str) -> str:
    """The text of a file in one of FORMATS.

    FSTAT has no ids, and it and STRUCTURE number the populations. Genepop, FSTAT and GenAlEx group the
    animals by population. Only CSV holds mothers.
    """
    return _WRITERS[_known(format)](genotypes)


def write_genotypes(genotypes: Genotypes, path: PathLike, format: str) -> None:
    """Write `format_genotypes` to a file, as UTF-8."""
    Path(path).write_text(format_genotypes(genotypes, format), encoding="utf-8")
