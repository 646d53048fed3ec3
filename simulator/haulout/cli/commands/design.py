"""haulout design"""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from haulout.cli import options
from haulout.cli.printing import finish, print_frame, print_json

if TYPE_CHECKING:
    from haulout.studies.design.dry_run import DryRun


def command(
    study: options.StudyName,
    out: options.Out = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    processes: options.Process = None,
    column: options.Column = None,
    ignore: options.Ignore = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024 in the catalogue.")
    ] = None,
    season_start: Annotated[
        int | None, Option(metavar="MONTH", help="The month (1-12) in which the catalogue's seasons start.")
    ] = None,
    encoding: options.Encoding = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the study, estimate the time, and stop.")
    ] = False,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Find the cheapest photo-ID protocol that answers a question, even when things go wrong in the field.

    Example: haulout design north-sea-survival --set budget=80000 --dry-run
    """
    from haulout.results.folder import output_folder
    from haulout.runner import Runner
    from haulout.studies.design.plan import Plan
    from haulout.studies.design.study import rehearse, run_design
    from sealstats.formats.account import reading

    runner = Runner(workers, scheduler)
    how = {"day_first": day_first, "season_start": season_start, "encoding": encoding}
    with reading(column, ignore) as read:
        plan = Plan(study, overrides, replicates=replicates, seed=seed, **how, processes=processes or None)
        read.check()
        if dry_run:
            return _show(rehearse(plan, runner), as_json)
        result = run_design(plan, output_folder(out, plan.name), runner, resume, overwrite, not no_report)
    finish(result, as_json)


def _show(result: "DryRun", as_json: bool) -> None:
    """A dry run saves nothing."""
    if as_json:
        common = {"name": result.name, "finding": result.finding, "warnings": result.warnings}
        return print_json(common | result.to_json() | {"read": result.read.json()})
    if lines := result.read.lines():
        print(*lines, "", sep="\n")
    for title, table in result.to_text():
        print_frame(table, title)
    print(result.finding)
