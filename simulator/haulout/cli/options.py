"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a dotted key of the file. Repeatable."),
]
Process = Annotated[
    list[str] | None,
    Option("--process", metavar="FILE.py:NAME", help="A process of your own, run every year. Repeatable."),
]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Output folder (default: outputs/NAME).")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing result.")]
NoReport = Annotated[bool, Option("--no-report", help="Do not write report.html.")]
Seed = Annotated[int | None, Option("--seed", min=0, help="Seed of the random numbers.")]
Replicates = Annotated[int | None, Option("--replicates", min=1, help="Number of replicates.")]
Workers = Annotated[int | None, Option("--workers", min=1, help="Local processes (default: one a core).")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
Resume = Annotated[bool, Option("--resume", help="Finish an interrupted run.")]
Sheet = Annotated[str | None, Option("--sheet", help="The sheet to read from a workbook.")]
Encoding = Annotated[
    str | None, Option("--encoding", help="The text encoding, such as cp1252 (default: detect).")
]
Column = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=HEADING", help="Say what a column of a table holds. Repeatable."),
]
Ignore = Annotated[
    list[str] | None, Option("--ignore", metavar="HEADING", help="Leave a column of a table out. Repeatable.")
]
ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A scenario file or a bundled name.")]
StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file or a bundled name.")]
ResultsPath = Annotated[Path, Argument(metavar="RESULTS", help="A results file or its folder.")]
