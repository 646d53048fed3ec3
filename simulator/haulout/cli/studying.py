"""What the sweep and sensitivity commands share."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from haulout.cli import options
from haulout.cli.printing import print_frame, print_json

if TYPE_CHECKING:
    from haulout.runner import Runner
    from haulout.studies.cases.plan import Plan

Function = Annotated[
    list[str] | None,
    Option("--function", metavar="FILE.py:NAME", help="An output of your own: from Results to a number."),
]
DryRun = Annotated[bool, Option("--dry-run", help="Check every case, estimate the time and disk, and stop.")]
_MOST_ROWS = 40


def study_command(planning: str, running: str, summary: str) -> Callable[..., None]:
    """A command. Its two steps are named as "module:function", and imported only when it is run."""

    def command(
        study: options.StudyName,
        out: options.Out = None,
        replicates: options.Replicates = None,
        seed: options.Seed = None,
        overrides: options.Set = None,
        function: Function = None,
        workers: options.Workers = None,
        scheduler: options.Scheduler = None,
        resume: options.Resume = False,
        overwrite: options.Overwrite = False,
        dry_run: DryRun = False,
        no_report: options.NoReport = False,
        json: options.Json = False,
    ) -> None:
        from haulout.results.folder import output_folder
        from haulout.runner import Runner

        runner = Runner(workers, scheduler)
        plan = resolve_name(planning)(study, runner, overrides, function, replicates=replicates, seed=seed)
        if dry_run:
            return _dry_run(plan, runner, json)
        folder = output_folder(out, plan.name)
        result = resolve_name(running)(plan, folder, runner, resume, overwrite, not no_report)
        _print_study(plan, result, folder, not no_report, json)

    command.__doc__ = summary
    return command


def _dry_run(plan: "Plan", runner: "Runner", json: bool) -> None:
    from haulout.runner.estimate import duration, size
    from haulout.studies.cases.execution import estimate

    with runner:
        needs = estimate(plan, runner)
    if json:
        print_json(dataclasses.asdict(needs))
    else:
        print(f"All {needs.cases:,} cases are valid.")
        print(f"The study needs about {duration(needs.seconds)} and {size(needs.disk_bytes)} of disk.")


def _print_study(plan: "Plan", result: Any, folder: Path, report: bool, json: bool) -> None:
    """Print the outcome, and then fail if any run did."""
    from haulout.runner import RunFailed

    tables = (
        {"method": result.method, "indices": result.indices}
        if hasattr(result, "indices")
        else {"cases": result.summary, "slopes": result.slopes}
    )
    page = folder / "report.html" if report else None
    if json:
        facts = {"name": plan.name, "seed": plan.scenario.seed, "runs": plan.runs, "finding": result.finding}
        ends = {"failures": result.failures, "warnings": result.warnings, "folder": folder, "report": page}
        print_json(facts | tables | {"noise": result.noise} | ends)
    else:
        for output in plan.labels:
            table = result.readable(output)
            part = f" (the first {_MOST_ROWS} of {len(table):,} rows)" * (len(table) > _MOST_ROWS)
            print_frame(table.head(_MOST_ROWS), output + part)
        if len(tables.get("slopes", ())):
            print_frame(tables["slopes"], "Slopes of straight lines through each parameter's cases")
        print(f"{result.finding}\nTables: {folder}" + (f"\nReport: {page}" if page else ""))
    if count := len(result.failures):
        raise RunFailed(
            f"{count:,} of {plan.runs:,} runs failed: see {folder / 'failures.csv'}. The others are saved. "
            "Add --resume to try those again, or change the study and add --overwrite."
        )
