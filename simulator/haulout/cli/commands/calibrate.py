"""haulout calibrate"""

from haulout.cli import options
from haulout.cli.printing import finish


def command(
    study: options.StudyName,
    out: options.Out = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    processes: options.Process = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    columns: options.Column = None,
    ignore: options.Ignore = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Estimate settings of a scenario from field summaries, and write a scenario that uses the posterior.

    Example: haulout calibrate north-sea-calibration --set runs=500
    """
    from haulout.results.folder import output_folder
    from haulout.runner import Runner
    from haulout.studies.calibrate.plan import Plan
    from haulout.studies.calibrate.study import run_calibration
    from sealstats.formats.account import reading

    with reading(columns, ignore) as read:
        plan = Plan(study, overrides, seed=seed, processes=processes or None)
        read.check()
        folder = output_folder(out, plan.name)
        result = run_calibration(plan, folder, Runner(workers, scheduler), resume, overwrite, not no_report)
    finish(result, as_json)
