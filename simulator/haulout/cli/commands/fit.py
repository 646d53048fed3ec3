"""haulout fit"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from haulout.cli import options
from haulout.cli.printing import finish


def command(
    study: options.StudyName,
    data: Annotated[
        Path | None, Option("--data", metavar="FILE", help="Yearly counts, in place of the study's own.")
    ] = None,
    model: Annotated[str | None, Option("--model", metavar="NAME", help="Fit only this model.")] = None,
    method: Annotated[
        str | None, Option("--method", help='"fast" (default), or the papers\' "particle".')
    ] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    overrides: options.Set = None,
    workers: Annotated[int | None, Option("--workers", min=1, help="Threads (default: one a core).")] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    columns: options.Column = None,
    ignore: options.Ignore = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Fit Bayesian state-space models to yearly pup or haul-out counts, for population size and rates.

    Example: haulout fit regional --data counts.csv
    """
    from haulout.results.folder import output_folder
    from haulout.scenario.keys import parse_overrides
    from haulout.studies.fit.study import plan_fit
    from haulout.studies.result import save_work
    from sealstats.formats.account import reading

    flags: dict[str, Any] = {"seed": seed, "method.name": method}
    changes = parse_overrides(overrides) | {key: value for key, value in flags.items() if value is not None}
    with reading(columns, ignore) as read:
        plan = plan_fit(study, changes, data, model, sheet=sheet, encoding=encoding)
        read.check()
        folder = output_folder(out, plan.name if data is None else f"{plan.name}-{data.stem}")
        result = save_work(lambda: plan.fit(workers), "fit", folder, not no_report, overwrite, read.paths)
    finish(result, as_json)
