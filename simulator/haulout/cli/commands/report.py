from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from haulout.cli import options
from haulout.cli.printing import finish


def command(
    results: Annotated[
        list[Path],
        Argument(metavar="RESULTS...", help="Results files or their folders. The first is the baseline."),
    ],
    out: Annotated[
        Path | None,
        Option("--out", metavar="DIR", help="Output folder (default: the run's own, or outputs/comparison)."),
    ] = None,
    threshold: Annotated[
        int | None,
        Option("--threshold", min=0, help="Give the risk of falling to this many seals aged 1 and over."),
    ] = None,
    decline: Annotated[
        float | None,
        Option("--decline", metavar="SHARE", help="Give the risk of a decline this large: 0.3 for 30%."),
    ] = None,
    within: Annotated[
        int | None, Option("--within", min=1, metavar="YEARS", help="Count only a fall that comes this soon.")
    ] = None,
    year: Annotated[
        list[int] | None,
        Option("--year", help="Give each run as a share of the first in this year. Repeat it for more."),
    ] = None,
    json: options.Json = False,
) -> None:
    """Write the report of a run, or compare several runs.

    Example: haulout report outputs/british-regions outputs/epidemic
    """
    from haulout.studies.report.study import report_folder, summary

    found = summary(results, threshold=threshold, decline=decline, within=within, years=year)
    finish(found, json, report_folder(found, out))
