from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from haulout.cli import options
from haulout.cli.printing import print_json, print_rows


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
    json: options.Json = False,
) -> None:
    """Write the report of a run, or compare several runs.

    Example: haulout report outputs/british-regions outputs/epidemic
    """
    from haulout.studies.report.comparison import differences
    from haulout.studies.report.measures import estimate, measures
    from haulout.studies.report.study import write_report

    path, finding, runs = write_report(results, out, threshold)
    estimates = {name: [estimate(measure, run) for measure in measures(run)] for name, run in runs.items()}
    tables = {"viability": estimates, "differences": differences(runs)}
    base, baseline = next(iter(runs.items()))
    if json:
        records = {
            key: [{"run": name} | one.record() for name, found in table.items() for one in found]
            for key, table in tables.items()
        }
        return print_json({"report": path, "finding": finding, "threshold": baseline.threshold} | records)
    for title, table in zip(("Viability", f"Differences from {base}"), tables.values(), strict=True):
        rows = [
            (name, one.measure.name, one.value, one.interval, one.replicates)
            for name, found in table.items()
            for one in found
        ]
        if rows:
            print_rows(["run", "measure", "mean", "95% Monte Carlo interval", "replicates"], rows, title)
    print(f"{finding}\nReport: {path}")
