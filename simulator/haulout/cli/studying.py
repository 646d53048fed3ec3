"""What the sweep and sensitivity commands share."""

import dataclasses
from collections.abc import Callable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated

from typer import Option

from haulout.cli import options
from haulout.cli.printing import finish, print_json

if TYPE_CHECKING:
    from haulout.runner import Runner
    from haulout.studies.cases.plan import Plan

Function = Annotated[
    list[str] | None,
    Option("--function", metavar="FILE.py:NAME", help="An output of your own: from Results to a number."),
]
DryRun = Annotated[bool, Option("--dry-run", help="Check every case, estimate the time and disk, and stop.")]


def study_command(planning: str, result_class: str, summary: str) -> Callable[..., None]:
    """A command. Its planner and its result are named as "module:name", and imported only when it is run."""

    def command(
        study: options.StudyName,
        out: options.Out = None,
        replicates: options.Replicates = None,
        seed: options.Seed = None,
        overrides: options.Set = None,
        processes: options.Process = None,
        function: Function = None,
        column: options.Column = None,
        ignore: options.Ignore = None,
        workers: options.Workers = None,
        scheduler: options.Scheduler = None,
        resume: options.Resume = False,
        overwrite: options.Overwrite = False,
        dry_run: DryRun = False,
        no_report: options.NoReport = False,
        json: options.Json = False,
    ) -> None:
        from haulout.results.folder import output_folder
        from haulout.runner import RunFailed, Runner
        from sealstats.formats.account import reading

        runner = Runner(workers, scheduler)
        with reading():
            with reading(column, ignore):
                plan = resolve_name(planning)(
                    study,
                    runner,
                    overrides,
                    function,
                    replicates=replicates,
                    seed=seed,
                    processes=processes or None,
                )
            if dry_run:
                return _dry_run(plan, runner, json)
            folder = output_folder(out, plan.name)
            result = resolve_name(result_class).from_plan(
                plan, folder, runner, resume, overwrite, not no_report
            )
        finish(result, json)
        if count := len(result.failures):
            raise RunFailed(
                f"{count:,} of {plan.runs:,} runs failed: see {folder / 'failures.csv'}. The others are "
                "saved. Add --resume to try those again, or change the study and add --overwrite."
            )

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
