from typing import Annotated

from typer import Exit, Option

from haulout.cli import options
from haulout.cli.printing import print_frame, print_json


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
    from haulout.results.folder import output_folder
    from haulout.studies.reproduce.page import readable
    from haulout.studies.reproduce.study import reproduce

    folder = None if no_report else output_folder(out, "reproduce")
    result = reproduce(only, out=folder, workers=workers)
    page = folder and folder / "report.html"
    if json:
        print_json(
            {
                "passed": result.passed,
                "checks": result.checks,
                "not_recomputed": result.not_recomputed,
                "report": page,
            }
        )
    else:
        for study, checks in result.checks.groupby("study", sort=False):
            print_frame(readable(checks), str(study))
            for note in dict.fromkeys(filter(None, checks["note"])):
                print(f"Note: {note}")
            print()
        print_frame(result.not_recomputed, "What cannot be recomputed")
        print(result.finding + (f"\nReport: {page}" if page else ""))
    if not result.passed:
        raise Exit(1)
