"""`haulout sensitivity`: which parameters matter most, by Sobol's or Morris's method."""

from typing import Any

from haulout.runner import Runner
from haulout.scenario.keys import Overrides
from haulout.scenario.user_code import Processes
from haulout.studies.cases.choosing import from_unit_cube
from haulout.studies.cases.functions import Functions
from haulout.studies.cases.plan import Plan, Source, find_axes, make_plan, read_study
from haulout.studies.cases.settings import MAX_CASES
from haulout.studies.sensitivity.result import SensitivityResult, design
from haulout.studies.sensitivity.settings import Sensitivity
from sealstats.formats.account import reading
from sealstats.formats.text import PathLike


def plan_sensitivity(
    study: Source, runner: Runner, overrides: Overrides = None, functions: Functions = None, **given: Any
) -> Plan:
    settings, document, scenario = read_study(study, Sensitivity, "sensitivity", overrides, **given)
    if (count := settings.rows * (len(settings.parameters) + 3)) > MAX_CASES:
        raise document.error(
            ["samples"], f"makes {count:,} cases, and the limit is {MAX_CASES:,}. Take fewer"
        )
    sample = design(settings, scenario.seed)
    cases = from_unit_cube(find_axes(settings, document, scenario), sample.unit)
    return make_plan(
        settings, document, scenario, cases, sample.blocks, settings.replicates, functions, runner
    )


@reading()
def sensitivity(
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
    processes: Processes = None,
) -> SensitivityResult:
    """Run a sensitivity study, given as a file, a bundled name, or a dict with the keys of a file.

    `functions` are further outputs: each takes the Results of one run and returns a number. Tables, a report
    and the work needed to `resume` are written only if `out` names a folder.
    """
    runner = Runner(workers, scheduler)
    plan = plan_sensitivity(
        study, runner, overrides, functions, replicates=replicates, seed=seed, processes=processes
    )
    return SensitivityResult.from_plan(plan, out, runner, resume, overwrite, report)
