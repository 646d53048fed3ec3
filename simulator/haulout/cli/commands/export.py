"""haulout export"""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from haulout.cli import options
from haulout.cli.genotype_options import given, with_sample_options

_FORMATS = "genepop, fstat, structure, structure-one-row, genalex or csv; or mark, for photo-ID histories."


@with_sample_options
def command(
    results: Annotated[Path, Argument(metavar="RESULTS", help="Results, or a file of genotypes to convert.")],
    format: Annotated[str, Option("--format", help=_FORMATS)],
    out: Annotated[Path | None, Option(metavar="FILE", help="The file to write (default: print it).")] = None,
    overwrite: options.Overwrite = False,
    side: Annotated[str | None, Option(help="For mark: the left or the right side's histories.")] = None,
    haploid_loci: Annotated[bool, Option("--haploid-loci", help="Keep mtDNA in any format.")] = False,
    as_json: options.Json = False,
    **sample: Any,
) -> None:
    """Write simulated samples for Genepop, FSTAT, STRUCTURE, GenAlEx or MARK.

    Example: haulout export outputs/north-sea --format genepop --out seals.gen
    """
    from haulout.cli.printing import print_json
    from haulout.results.export import export

    made = export(
        results, format, out, overwrite=overwrite, haploid_loci=haploid_loci, side=side, **given(sample)
    )
    assert made.read is not None
    if as_json:
        text = None if out else made.text
        return print_json(
            {
                "format": made.format,
                "file": made.file,
                **made.contents,
                "read": made.read.json(),
                "text": text,
            }
        )
    for line in made.read.lines():
        print(line, file=sys.stdout if out else sys.stderr)
    if out:
        print(f"Wrote {made.file}")
    else:
        sys.stdout.buffer.write(made.text.encode())  # a redirected file is UTF-8 in any locale
