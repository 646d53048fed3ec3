"""`haulout.design`: find the photo-ID protocol that answers a question within a budget."""

import datetime
import itertools
import logging
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from haulout.runner import Runner, resumable
from haulout.runner.journal import Journal
from haulout.scenario.keys import Overrides
from haulout.scenario.user_code import Processes
from haulout.studies.cases.plan import Source
from haulout.studies.design import dry_run as rehearsal
from haulout.studies.design.cautions import of_calendar, of_resighting
from haulout.studies.design.in_hand import InHand, assess
from haulout.studies.design.ledger import IN_HAND, Cell, Ledger
from haulout.studies.design.plan import Plan
from haulout.studies.design.proving import Outcome, Proving
from haulout.studies.design.result import DesignResult
from haulout.studies.design.search import race, rounds, understudies
from haulout.studies.design.summary import summarise
from haulout.studies.run.study import scenario_settings
from sealstats.formats.account import Columns, Ignore, reading
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)


def design(
    study: Source,
    *,
    out: PathLike | None = None,
    overrides: Overrides = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    dry_run: bool = False,
    columns: Columns = None,
    ignore: Ignore = None,
    processes: Processes = None,
) -> Any:
    """Run a design study, given as a file, a bundled name, or a dict with the keys of a file.

    Tables, a report and the work needed to `resume` are written only if `out` names a folder. With `dry_run`
    the study is only checked, and the result says what it would try and how long that would take. `columns`
    and `ignore` settle how the catalogue and counts are read.
    """
    runner = Runner(workers, scheduler)
    with reading(columns, ignore) as read:
        plan = Plan(study, overrides, replicates=replicates, seed=seed, processes=processes)
        read.check()
        if dry_run:
            return rehearse(plan, runner)
        return run_design(plan, None if out is None else Path(out), runner, resume, overwrite, report)


def rehearse(plan: Plan, runner: Runner) -> rehearsal.DryRun:
    warnings = [whole for _, whole in of_resighting(plan.resighting())] + plan.warnings
    warnings += of_calendar(plan, plan.protocols[0], datetime.date.today())
    for warning in warnings:
        log.warning("%s", warning)
    return rehearsal.dry_run(plan, runner.workers, warnings)


def run_design(
    plan: Plan, folder: Path | None, runner: Runner, resume: bool, overwrite: bool, report: bool
) -> DesignResult:
    settings = {
        "study": plan.study.model_dump(exclude={"description", "scenario"}),
        **scenario_settings(plan.scenario),
    }
    with resumable(folder, "design", settings, resume=resume, overwrite=overwrite, report=report) as (
        output,
        journal,
    ):
        failures: Counter[tuple[int, str]] = Counter()
        with runner:
            outcome, in_hand = _search(plan, runner, journal, failures)
        result = summarise(plan, outcome, failures, plan.resighting(), in_hand)
        for warning in result.warnings:
            log.warning("%s", warning)
        return result.save(output)


def _search(
    plan: Plan, runner: Runner, journal: Journal | None, failures: Counter[tuple[int, str]]
) -> tuple[Outcome, InHand | None]:
    study, stresses, steps = plan.study, len(plan.stresses) - 1, itertools.count(1)
    sizes = rounds(len(plan.protocols), study.finalists, study.replicates)
    log.info(
        "Trying protocols on simulated populations: %s; then the best %son fresh ones.",
        "; then ".join(f"{count:,} on {reached:,}" for count, reached in sizes),
        "under stress, and " * bool(stresses),
    )

    # The dearest protocol under each stress and with each estimator compiles all that the workers will need.
    last = len(plan.protocols) - 1
    kinds = [Cell(last, method) for method in study.estimators]
    warm_up = plan.trials(kinds + [kinds[0].under(at + 1) for at in range(stresses)]).warm_up

    def run(cells: list[Cell], replicates: range, label: str) -> np.ndarray:
        trials, step, found = plan.trials(cells), next(steps), []
        for values, causes in runner.map(
            trials,
            replicates,
            journal=journal,
            part=f"step {step}",
            label=label,
            describe="replicate {}".format,
            warm_up=warm_up,
            seconds=0.05 + 0.02 * len(cells),
            quiet=step > 1,
        ):
            found.append(values)
            failures.update(
                (cell.protocol, cause)
                for cell, each in zip(cells, causes, strict=True)
                for cause in each
                if cell.protocol != IN_HAND
            )
        return np.stack(found, axis=1)

    costs = np.array([protocol.cost for protocol in plan.protocols])
    searched, fresh = Ledger(study.goals, run), Ledger(study.goals, run, first=study.replicates + 1)
    finalists = race(costs, study.estimators, study.finalists, study.replicates, searched)
    families = [(each.places, each.years, each.sides, each.candidates) for each in plan.protocols]
    others = understudies(families, costs, finalists, searched) if stresses else []
    outcome = Proving(costs, stresses, study.replicates, searched, fresh).choose(finalists, others)
    return outcome, assess(plan, Ledger(study.goals, run, first=fresh.first))
