"""`haulout sweep`: run a scenario at each of a list of cases, and compare them."""

from typing import Any

import numpy as np

from haulout.runner import Runner
from haulout.scenario.keys import Overrides
from haulout.scenario.user_code import Processes
from haulout.studies.cases.functions import Functions
from haulout.studies.cases.plan import Plan, Source, find_axes, make_plan, read_study
from haulout.studies.sweep.cases import sweep_cases
from haulout.studies.sweep.result import SweepResult
from haulout.studies.sweep.settings import Sweep
from sealstats.formats.account import Columns, Ignore, reading
from sealstats.formats.text import PathLike


def plan_sweep(
    study: Source, runner: Runner, overrides: Overrides = None, functions: Functions = None, **given: Any
) -> Plan:
    settings, document, scenario = read_study(study, Sweep, "sweep", overrides, **given)
    axes = find_axes(settings, document, scenario)
    cases = sweep_cases(settings, document, axes, scenario.seed, scenario.model_dump(mode="json"))
    blocks = np.zeros(len(cases.values), int)
    replicates = settings.replicates or scenario.replicates
    return make_plan(settings, document, scenario, cases, blocks, replicates, functions, runner)


def sweep(
    study: Source,
    *,
    out: PathLike | None = None,
    overrides: Overrides = None,
    functions: Functions = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    columns: Columns = None,
    ignore: Ignore = None,
    processes: Processes = None,
) -> SweepResult:
    """Run a sweep, given as a file, a bundled name, or a dict with the keys of a file.

    `functions` are further outputs: each takes the Results of one run and returns a number. Tables, a report
    and the work needed to `resume` are written only if `out` names a folder.
    """
    runner = Runner(workers, scheduler)
    with reading():
        with reading(columns, ignore):
            plan = plan_sweep(
                study, runner, overrides, functions, replicates=replicates, seed=seed, processes=processes
            )
        return SweepResult.from_plan(plan, out, runner, resume, overwrite, report)
