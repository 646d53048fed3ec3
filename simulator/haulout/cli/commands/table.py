import math
import os
import stat
import sys
from collections.abc import Iterable
from itertools import chain
from json import dumps
from typing import TYPE_CHECKING, Annotated, TextIO

from typer import Argument, Option

from haulout.cli import options
from haulout.cli.printing import print_json

if TYPE_CHECKING:
    import pandas as pd

    from haulout.results.reading import Results


def command(
    results: options.ResultsPath,
    name: Annotated[
        str | None,
        Argument(
            metavar="TABLE", help="census, allele-frequencies, seals, sightings ... Leave out to list them."
        ),
    ] = None,
    replicate: Annotated[int | None, Option("--replicate", help="Only this replicate, from 1.")] = None,
    json: options.Json = False,
) -> None:
    """Print a tidy table of a run as CSV.

    Example: haulout table outputs/north-sea census > census.csv
    """
    from haulout.results.reading import open_results
    from haulout.results.tables import in_parts, table_names

    opened = open_results(results)
    if name is None:
        names = table_names(opened)
        return print_json({"tables": names}) if json else print(*names, sep="\n")
    parts = in_parts(opened, name, replicate)
    first = next(parts)  # any refusal comes before anything is printed
    if json:
        _print_json(name, chain([first], parts))
    else:
        _print_csv(opened, first, parts)


def _print_json(name: str, parts: Iterable["pd.DataFrame"]) -> None:
    """What `print_json` would, a part at a time."""
    sys.stdout.write(f'{{"table": {dumps(name)}, "rows": [')
    for i, part in enumerate(part for part in parts if len(part)):
        headings, columns = list(part), []
        for _, values in part.items():
            if values.dtype.kind == "f" and not (finite := values.abs() < math.inf).all():
                values = values.astype(object).where(finite, None)
            columns.append(values.tolist())
        rows = [dict(zip(headings, row, strict=True)) for row in zip(*columns, strict=True)]
        sys.stdout.write(", " * bool(i) + dumps(rows, default=str, allow_nan=False)[1:-1])
    print("]}")


def _print_csv(results: "Results", first: "pd.DataFrame", rest: Iterable["pd.DataFrame"]) -> None:
    from haulout.results.tables import has_accents
    from sealstats.formats.table import write_csv

    # Excel reads UTF-8 only after this mark, which a program at the end of a pipe would not expect.
    if _is_empty_file(sys.stdout) and has_accents(results, first):
        sys.stdout.write("\ufeff")
    for i, part in enumerate(chain([first], rest)):
        write_csv(part, sys.stdout, header=not i)


def _is_empty_file(stream: TextIO) -> bool:
    try:
        status = os.fstat(stream.fileno())
    except (OSError, ValueError):
        return False
    return stat.S_ISREG(status.st_mode) and not status.st_size
