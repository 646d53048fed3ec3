"""Simulated samples in the files that other programs read. A file of genotypes can be converted too."""

import io
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from haulout.results.folder import refuse_file, write_file
from haulout.results.tissue import Sample, load_sample
from sealstats.errors import InputError, unknown
from sealstats.formats import account
from sealstats.formats.genotypes import FORMATS, format_genotypes
from sealstats.formats.genotypes.writing import portable
from sealstats.formats.text import PathLike

if TYPE_CHECKING:
    from haulout.results.reading import Results

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Export:
    """`text` is the whole file, and `contents` says what is in it. `read` is the account of the input."""

    format: str
    file: Path | None
    contents: dict[str, Any]
    text: str = field(repr=False)
    read: account.Log | None = field(default=None, repr=False, compare=False)


def export(
    results: "PathLike | Results",
    format: str,
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
    replicate: int | None = None,
    years: Sequence[int] | None = None,
    populations: Sequence[str] | None = None,
    without_loci: Sequence[str] = (),
    without_animals: Sequence[str] = (),
    haploid_loci: bool = False,
    side: str | None = None,
    columns: account.Columns = None,
    ignore: account.Ignore = None,
    **reading: Any,
) -> Export:
    """Give one replicate's tissue samples, or with "mark" its photo-ID histories, and write them to `out`.

    `format` is genepop, fstat, structure, structure-one-row, genalex, csv or mark. Most programs
    misread a mix of haploid and diploid loci, so all but CSV leave out mtDNA unless `haploid_loci`.
    """
    format, file = format.lower(), None if out is None else Path(out)
    if format not in (*FORMATS, "mark"):
        raise InputError(unknown("format", format, (*FORMATS, "mark")))
    inputs = _inputs(results)
    if file is not None:
        if file.exists() and not file.is_file():
            raise InputError(f"{file} is not a file. Give --out a file's name, or leave it out to print.")
        refuse_file(file, overwrite, inputs)
    with account.reading(columns, ignore) as read:
        if format == "mark":
            if years or populations or without_loci or without_animals or haploid_loci or reading:
                raise InputError(
                    "--format mark takes only --replicate and --side. Leave out the other options."
                )
            text, contents = _histories(results, replicate, side)
        elif side is not None:
            raise InputError("--side chooses photo-ID histories. Leave it out, or give --format mark.")
        else:
            sample = load_sample(results, replicate, years, **reading)
            text, contents = _genotypes(
                sample.select(populations, without_loci, without_animals), format, haploid_loci
            )
    if file is not None:
        # Excel reads accents rightly only after a byte-order mark.
        marked = format in ("csv", "genalex") and not text.isascii()
        write_file(file, "\ufeff" * marked + text, overwrite, [*inputs, *read.paths])
    return Export(format, file, contents, text, read)


def _inputs(source: "PathLike | Results") -> list[Path]:
    given = Path(source) if isinstance(source, str | os.PathLike) else getattr(source, "path", None)
    return [given, given / "results.h5"] if given else []


def _genotypes(sample: Sample, format: str, haploid_loci: bool) -> tuple[str, dict[str, Any]]:
    genotypes = sample.genotypes
    diploid = [name for name, one in zip(genotypes.loci, genotypes.haploid, strict=True) if not one]
    if format != "csv" and not haploid_loci and 0 < len(diploid) < len(genotypes.loci):
        log.info(
            "Haploid loci are left out, as programs misread them among diploid ones; see --haploid-loci."
        )
        genotypes = genotypes.select(loci=diploid)
    if format == "fstat" or format.startswith("structure"):
        key = ", ".join(f"{number} = {name}" for number, name in enumerate(genotypes.populations, 1))
        log.info("This format numbers the populations: %s.", key)
    if format != "csv":
        genotypes = portable(genotypes, format)
    contents = {name: value for name, value in sample.origin.items() if name in ("replicate", "years")}
    contents |= {"individuals": len(genotypes), "populations": len(genotypes.populations)}
    contents |= {"population_names": genotypes.populations, "loci": genotypes.loci}
    return format_genotypes(genotypes, format), contents


def _histories(
    source: "PathLike | Results", replicate: int | None, side: str | None
) -> tuple[str, dict[str, Any]]:
    from haulout.results.catalogue import export_mark
    from haulout.results.reading import open_results

    results = open_results(source)
    replicate = results.replicates[0] if replicate is None else replicate
    export_mark(results, text := io.StringIO(), replicate, side)
    return text.getvalue(), {"replicate": replicate}
