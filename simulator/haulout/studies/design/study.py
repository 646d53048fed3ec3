"""`haulout.design`: find the photo-ID protocol that answers a question within a budget."""

import contextlib
import logging
from collections import Counter
from pathlib import Path

import numpy as np

from haulout.runner import Runner, open_journal
from haulout.runner.journal import refuse_resuming
from haulout.scenario.keys import Overrides
from haulout.studies.cases.plan import Source
from haulout.studies.design.plan import Plan
from haulout.studies.design.result import RECORD, DesignResult, summarise
from haulout.studies.design.search import rounds, search
from haulout.studies.design.trials import Trials
from haulout.studies.run.study import scenario_settings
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
) -> DesignResult:
    """Run a design study, given as a file, a bundled name, or a dict with the keys of a file.

    Tables, a report and the work needed to `resume` are written only if `out` names a folder.
    """
    plan = Plan(study, overrides, replicates=replicates, seed=seed)
    return run_design(
        plan, None if out is None else Path(out), Runner(workers, scheduler), resume, overwrite, report
    )


def run_design(
    plan: Plan, folder: Path | None, runner: Runner, resume: bool, overwrite: bool, report: bool
) -> DesignResult:
    study = plan.study
    settings = {
        "study": study.model_dump(exclude={"description", "scenario"}),
        **scenario_settings(plan.scenario),
    }
    failures: Counter[tuple[int, str]] = Counter()
    with contextlib.ExitStack() as stack:
        journal = None
        if folder:
            opened = open_journal(folder, RECORD, settings, resume=resume, overwrite=overwrite, small=True)
            journal = stack.enter_context(opened)
        else:
            refuse_resuming(resume)
        race = rounds(len(plan.protocols), study.finalists, study.replicates)
        steps = "; then ".join(f"{count:,} on {reached:,}" for count, reached in race)
        log.info("Trying protocols on simulated populations: %s; then the best on fresh ones.", steps)

        def run(chosen: list[int], replicates: range, label: str) -> np.ndarray:
            trials = Trials(study, plan.scenario, [plan.protocols[at] for at in chosen])
            found = []
            for values, causes in runner.map(
                trials,
                replicates,
                journal=journal,
                part=label,
                label=label,
                describe="replicate {}".format,
                warm_up=trials.warm_up,
                seconds=0.05 + 0.02 * len(chosen),
            ):
                found.append(values)
                failures.update(pair for pair in zip(chosen, causes, strict=True) if pair[1])
            return np.stack(found, axis=1)

        costs = np.array([protocol.cost(study) for protocol in plan.protocols])
        with runner:
            outcome = search(costs, study.target, study.finalists, study.replicates, run)
        result = summarise(plan, outcome, failures)
        for warning in result.warnings:
            log.warning("%s", warning)
        if folder:
            result.write(folder, report)
    return result
