from typing import Annotated

from typer import Exit, Option

from haulout.cli import options
from haulout.cli.printing import finish


def command(
    only: Annotated[
        str | None, Option("--only", metavar="STUDY", help="One study, such as recapture.")
    ] = None,
    out: options.Out = None,
    workers: options.Workers = None,
    no_report: options.NoReport = False,
    json: options.Json = False,
) -> None:
    """Recompute the published results, and exit with status 1 if any is missed.

    Example: haulout reproduce --only recapture
    """
    from haulout.studies.reproduce.study import reproduce

    result = reproduce(only, workers=workers)
    finish(result, json, out, not no_report)
    if not result.passed:
        raise Exit(1)
