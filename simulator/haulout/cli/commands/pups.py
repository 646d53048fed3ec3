"""haulout pups"""

from typing import Annotated

from typer import Argument, Option

from haulout.cli import options
from haulout.cli.printing import finish


def command(
    source: Annotated[
        str, Argument(metavar="FILE", help="A table of counts, a study file or a bundled name.")
    ],
    out: options.Out = None,
    overrides: options.Set = None,
    column: options.Column = None,
    ignore: options.Ignore = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024 (default: detect).")
    ] = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Estimate pup production from counts within a season, or the females behind yearly production.

    Example: haulout pups pup-season
    """
    from haulout.studies.pups.study import pups

    result = pups(
        source, overrides, sheet=sheet, encoding=encoding, day_first=day_first, columns=column, ignore=ignore
    )
    finish(result, as_json, out, not no_report)
