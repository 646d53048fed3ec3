"""haulout design"""

from haulout.cli import options


def command(
    study: options.StudyName,
    out: options.Out = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Find the photo-ID protocol that answers a question within a budget.

    Example: haulout design north-sea-survival --set budget=60000
    """
    from haulout.cli.printing import print_frame, print_json
    from haulout.results.folder import output_folder
    from haulout.runner import Runner
    from haulout.studies.design.plan import Plan
    from haulout.studies.design.readable import choices_table, scores_table
    from haulout.studies.design.study import run_design

    plan = Plan(study, overrides, replicates=replicates, seed=seed)
    folder = output_folder(out, plan.name)
    result = run_design(plan, folder, Runner(workers, scheduler), resume, overwrite, not no_report)
    if as_json:
        print_json(result.summary() | {"report": None if no_report else folder / "report.html"})
        return
    shown = result.protocols[
        result.protocols.on_front | result.protocols.protocol.isin(result.confirmation.protocol)
    ]
    print_frame(choices_table(shown), "The best protocols for their cost (photographs are for one season)")
    print_frame(scores_table(shown, plan.study.target), "In the search (Monte Carlo errors in brackets)")
    print_frame(scores_table(result.confirmation, plan.study.target), "On fresh populations")
    print(f"{result.finding}\n")
    print(f"Tables{'' if no_report else ' and report.html'} are in {folder}")
