"""haulout check"""

import math
import textwrap
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from haulout.cli import options
from haulout.cli.printing import print_frame, print_json, print_rows

if TYPE_CHECKING:
    from haulout.scenario.schema import Scenario

_MOST_ROWS = 40


def command(
    scenario: Annotated[
        str, Argument(metavar="FILE", help="A scenario, a study, a data file or a bundled name.")
    ],
    set_: options.Set = None,
    resolved: Annotated[
        bool, Option("--resolved", help="Print every setting, defaults too, as TOML.")
    ] = False,
    column: options.Column = None,
    ignore: options.Ignore = None,
    kind: Annotated[
        str | None,
        Option(
            "--as",
            metavar="KIND",
            help="What a data file holds, such as counts or removals (default: detect).",
        ),
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024 (default: detect).")
    ] = None,
    json: options.Json = False,
) -> None:
    """Show what a scenario implies, or how each column and row of a data file is read.

    Example: haulout check north-sea --set survival.female=0.95
    """
    from haulout.scenario.loading import load_scenario
    from haulout.studies.check.study import check, is_scenario
    from sealstats.formats.account import reading

    with reading(column, ignore) as log:
        loaded = load_scenario(scenario, set_) if is_scenario(scenario) else None
        if loaded and resolved and not json:
            print(loaded.to_toml(), end="")
            return
        found = check(
            loaded or scenario,
            None if loaded else set_,
            kind=kind,
            sheet=sheet,
            encoding=encoding,
            day_first=day_first,
        )
    if json:
        whole = {"scenario": loaded.model_dump(exclude_none=True)} if loaded and resolved else {}
        return print_json(found | whole | {"read": log.json(), "warnings": log.warnings})
    if lines := log.lines():
        print(*lines, "", sep="\n")
    if loaded:
        _print_scenario(loaded, found)
    elif "summary" in found:
        if "table" in found:
            rows = len(found["table"])
            print_frame(
                found["table"].head(_MOST_ROWS),
                f"The first {_MOST_ROWS} of {rows:,} rows" * (rows > _MOST_ROWS),
            )
        print(found["summary"])
    elif lines:
        print(f"{scenario} is valid, and its tables are read as above. `haulout {found['kind']}` runs it.")
    else:
        print(f"The keys of {scenario} are valid. `haulout {found['kind']}` checks its data, then runs it.")


def _first_year(loaded: "Scenario", unharmed: float, with_kills: float | None, killed: float | None) -> str:
    start = (
        "From the starting numbers, with any crowding, the seals aged 1 and over are expected to change by "
        f"{unharmed:+.1%} in a usual first year"
    )
    if with_kills is None:
        return f"{start} without kills. Only a run can show the change with them."
    if not killed:
        return start + ", in which none are killed" * bool(loaded.removals) + "."
    return f"{start} without kills, and by {with_kills:+.1%} with them."


def _print_scenario(loaded: "Scenario", found: dict[str, Any]) -> None:
    from haulout.scenario.leslie import describe

    print(f"{loaded.name} is valid. {loaded.description}")
    print(
        f"Years {loaded.start_year} to {loaded.end_year}; "
        f"replicates: {loaded.replicates}; seed: {loaded.seed}."
    )
    print(f"Movement: {found['movement']}. Mating: {found['mating']}. Loci: {len(found['loci'])}.")
    if found["features"]:
        print(f"Also: {', '.join(found['features'])}.")
    if found["drawn"]:
        print(f"Drawn once a replicate, and shown here at a central value: {', '.join(found['drawn'])}.")
    pooled = " (of the region)" if loaded.density.pooled == "region" else ""
    headings = [
        "colony",
        "opens",
        "pups",
        "females 1+",
        "males 1+",
        f"pup capacity{pooled}",
        "beta",
        "fidelity",
    ]
    rows = [
        ["none" if value == math.inf else value for value in colony.values()] for colony in found["colonies"]
    ]
    print_rows(
        headings, rows, "\nColonies at the start (fidelity is a breeding female's yearly chance of staying)"
    )
    growth, *others = describe(loaded)
    print_rows(growth.headings, growth.rows, growth.title)
    if found["first_year"]:
        print(textwrap.fill(_first_year(loaded, **found["first_year"]), 110), end="\n\n")
    for table in others:
        print_rows(table.headings, table.rows, table.title)
    if found["notes"]:
        print("Worth knowing:")
    for note in found["notes"]:
        print(textwrap.fill(note, 110, initial_indent="- ", subsequent_indent="  "))
