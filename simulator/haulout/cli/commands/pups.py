"""haulout pups"""

from typing import Annotated

from typer import Argument, Option

from haulout.cli import options


def command(
    source: Annotated[
        str, Argument(metavar="FILE", help="A table of counts, a study file or a bundled name.")
    ],
    out: options.Out = None,
    overrides: options.Set = None,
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
    from haulout.cli.printing import print_frame, print_json, print_rows
    from haulout.results.folder import output_folder
    from haulout.studies.pups.study import pups

    result = pups(source, overrides, sheet=sheet, encoding=encoding, day_first=day_first)
    folder = output_folder(out, result.name)
    result.write(folder, report=not no_report)
    if as_json:
        print_json(result.summary() | {"report": None if no_report else folder / "report.html"})
        return
    print(f"{result.finding}\n")
    if result.population is None:
        table = result.table.drop(
            columns=["scale"] + ["birth_sd"] * (not result.study.season.estimate_birth_sd)
        )
        print_frame(table.round({"production": 0, "cv": 3}), "Pup production")
    else:
        print_rows(["parameter", "estimate"], result.population.estimates.items())
        print_frame(result.table.round(), "Females aged 1 and over, and the total with males")
    print(f"The table{' is' if no_report else ' and report.html are'} in {folder}")
