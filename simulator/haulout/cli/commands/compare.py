"""haulout compare"""

from pathlib import Path
from typing import Annotated

from typer import Option

from haulout.cli import options
from haulout.cli.printing import finish


def command(
    results: options.ResultsPath,
    summaries: Annotated[
        Path | None, Option(metavar="FILE", help="Your summaries: columns summary, value, colony...")
    ] = None,
    genotypes: Annotated[Path | None, Option(metavar="FILE", help="Your genotypes.")] = None,
    captures: Annotated[
        Path | None, Option(metavar="FILE", help="Your sightings, histories or m-array.")
    ] = None,
    pups: Annotated[
        Path | None, Option(metavar="FILE", help="Your pup production by year and colony.")
    ] = None,
    published: Annotated[
        bool, Option("--published", help="Add the published summaries that your files lack.")
    ] = False,
    only: Annotated[
        list[str] | None, Option(metavar="NAMES", help="Use only these summaries, such as theta,photo-id.")
    ] = None,
    survival: Annotated[
        float | None, Option(help="Survival assumed in estimating recapture rate (default: 0.96).")
    ] = None,
    tissue_year: Annotated[
        int | None, Option(metavar="YEAR", help="The simulated samples to use (default: the latest).")
    ] = None,
    level: Annotated[float, Option(help="How often a right scenario may get any misfit.")] = 0.05,
    columns: options.Column = None,
    ignore: options.Ignore = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """List the field observations that a run fails to match: the published ones, or your own.

    Example: haulout compare outputs/north-sea
    """
    from haulout.studies.compare.study import compare

    found = compare(
        results,
        summaries=summaries,
        genotypes=genotypes,
        captures=captures,
        pups=pups,
        published=published,
        only=only or (),
        survival=survival,
        tissue_year=tissue_year,
        level=level,
        columns=columns,
        ignore=ignore,
    )
    finish(found, as_json, out, not no_report)
