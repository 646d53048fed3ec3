"""haulout limit"""

from haulout.cli import options
from haulout.cli.printing import finish


def command(
    study: options.StudyName,
    out: options.Out = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    processes: options.Process = None,
    column: options.Column = None,
    ignore: options.Ignore = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Find the value of a setting at which a goal is just met, such as the most bycatch that is safe.

    Example: haulout limit bycatch-limit --replicates 100
    """
    from haulout.results.folder import output_folder
    from haulout.runner import Runner
    from haulout.studies.limit.study import Problem
    from sealstats.formats.account import reading

    runner = Runner(workers, scheduler)
    with reading():
        with reading(column, ignore):
            problem = Problem(study, overrides, replicates=replicates, seed=seed, processes=processes or None)
        result = problem.solve(output_folder(out, problem.name), runner, resume, overwrite, not no_report)
    finish(result, as_json)
