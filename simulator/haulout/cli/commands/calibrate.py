"""haulout calibrate"""

from haulout.cli import options


def command(
    study: options.StudyName,
    out: options.Out = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Estimate settings of a scenario from field summaries, and write a scenario that uses the posterior.

    Example: haulout calibrate north-sea-calibration --set runs=500
    """
    from haulout.cli.printing import print_frame, print_json
    from haulout.results.folder import output_folder
    from haulout.runner import Runner
    from haulout.studies.calibrate.plan import Plan
    from haulout.studies.calibrate.result import POSTERIOR, SCENARIO
    from haulout.studies.calibrate.study import run_calibration

    plan = Plan(study, overrides, seed=seed)
    folder = output_folder(out, plan.name)
    result = run_calibration(plan, folder, Runner(workers, scheduler), resume, overwrite, not no_report)
    files = {"posterior": folder / POSTERIOR, "scenario": folder / SCENARIO}
    files |= {} if no_report else {"report": folder / "report.html"}
    if as_json:
        return print_json(result.summary() | {"rounds": result.rounds, "report": None} | files)
    print_frame(result.readable(), f"The posterior, worth {result.effective_size:,.0f} independent draws")
    if result.check.misfits:
        print("What the calibrated model fails to match (its median, and the range of 95% of replicates)")
        print("".join(f"  {misfit}\n" for misfit in result.check.misfits))
    print(result.finding, *(f"{name.capitalize()}: {path}" for name, path in files.items()), sep="\n")
