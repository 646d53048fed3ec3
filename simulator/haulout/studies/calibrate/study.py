"""`haulout.calibrate`: the rounds of approximate Bayesian computation, on the shared runner.

Every simulation is a new replicate of the scenario, numbered on from round to round. Rates that the scenario
itself leaves uncertain are drawn as usual, and the kept runs' draws join the posterior.
"""

import logging
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from haulout.runner import Journal, Runner, resumable
from haulout.scenario.keys import Overrides
from haulout.scenario.user_code import Processes
from haulout.studies.calibrate.plan import Plan, Run, Trial, Values
from haulout.studies.calibrate.result import CalibrationResult, describe_round, summarise
from haulout.studies.cases.plan import Source
from haulout.studies.compare.observations import Observation, observed_values, steadied
from haulout.studies.compare.sources import nothing_to_compare
from haulout.studies.compare.verdict import Measured, commonest_cause, judge
from sealstats.approximate_bayes import Sample, Sampler
from sealstats.errors import InputError
from sealstats.formats.account import Columns, Ignore, reading
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

Simulate = Callable[[str, list[Observation], int, list[Values]], list[Measured]]
_LEVEL = 0.05
_SELDOM = 0.1


def calibrate(
    study: Source,
    *,
    out: PathLike | None = None,
    overrides: Overrides = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    columns: Columns = None,
    ignore: Ignore = None,
    processes: Processes = None,
) -> CalibrationResult:
    """Run a calibration, given as a file, a bundled name, or a dict with the keys of a file.

    The posterior, a scenario that uses it, a report and the work needed to `resume` are written only if
    `out` names a folder.
    """
    with reading(columns, ignore) as read:
        plan = Plan(study, overrides, seed=seed, processes=processes)
        read.check()
        return run_calibration(plan, out, Runner(workers, scheduler), resume, overwrite, report)


def run_calibration(
    plan: Plan,
    folder: PathLike | None,
    runner: Runner,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = False,
) -> CalibrationResult:
    study = plan.study
    choices: dict[str, Any] = {"resume": resume, "overwrite": overwrite, "report": report}
    with resumable(folder, "calibrate", plan.settings(), **choices) as (output, journal):
        log.info("Fitting %d summaries, with %d runs.", len(plan.fitted), study.rounds * study.runs)
        with runner:
            run = partial(simulations, plan, runner, journal)
            sample, rounds, fitted, warnings = fit(plan, run)
            draws = posterior_draws(plan, sample)
            picks = np.linspace(0, len(draws) - 1, study.checks).round().astype(int)
            checked = run(
                "Checking the fit",
                plan.data.observations,
                study.rounds * study.runs,
                [draws[at] for at in picks],
            )
        used = plan.observed([one.summary for one in fitted])["tuned_to"]
        tuned = {one for one in plan.data.observations if one.summary in used}
        check = judge(plan.data, checked, plan.scenario, _LEVEL, tuned)
        check.table["fitted"] = [one in fitted for one in check._observations]
        result = summarise(plan, pd.DataFrame(draws), sample, rounds, check, warnings)
        for warning in result.warnings:
            log.warning("%s", warning)
        return result.save(output)


def simulations(
    plan: Plan,
    runner: Runner,
    journal: Journal | None,
    label: str,
    observations: list[Observation],
    done: int,
    cases: list[Values],
) -> list[Measured]:
    """Run each case as one more replicate, after the `done` before."""
    trial, runs = Trial(plan.scenario, observations), list(enumerate(cases, done + 1))
    found = []
    for task in runner.map(
        trial,
        [runs[at : at + plan.together] for at in range(0, len(runs), plan.together)],
        journal=journal,
        part=label,
        label=label,
        describe=lambda task: "; or ".join(map(_described, task)),
        warm_up=partial(trial, [(1, {})]),
    ):
        for values, causes in task:
            by_place = dict(causes)
            everywhere = dict.fromkeys(range(len(values)), by_place[-1]) if -1 in by_place else None
            found.append((values, everywhere or by_place))
    return found


def _described(run: Run) -> str:
    return f"replicate {run[0]}, with " + ", ".join(f"{key} = {value:g}" for key, value in run[1].items())


def fit(plan: Plan, run: Simulate) -> tuple[Sample, pd.DataFrame, set[Observation], list[str]]:
    """The posterior, a row for each round, the observations that were fitted, and any warnings."""
    study, fitted = plan.study, plan.fitted
    sampler = Sampler(len(plan.keys), study.kept, plan.scenario.seed)
    rounds = []
    warnings: list[str] = []
    failures: Counter[str] = Counter()
    for number in range(study.rounds):
        scores = sampler.propose(study.runs)
        label = f"Round {number + 1} of {study.rounds}"
        measured = run(label, fitted, number * study.runs, [plan.values(row) for row in scores])
        if number == 0:
            fitted, measured, warnings = _obtainable(plan, measured)
        failures.update(next(iter(causes.values())) for _, causes in measured if causes)
        summaries = steadied(fitted, np.array([values for values, _ in measured]))
        try:
            sample = sampler.add(scores, summaries, steadied(fitted, observed_values(fitted)))
        except InputError as error:
            cause = failures.most_common(1)[0][0].rstrip(".")
            raise InputError(
                f"{plan.source}: {error} Narrow the priors, or take more runs. One cause: {cause}."
            ) from None
        rounds.append(describe_round(plan, number + 1, sample))
    if failures:
        warnings.append(
            f"{failures.total():,} of {study.rounds * study.runs:,} runs could not give every summary, and "
            f"count as not matching the field. One cause: {failures.most_common(1)[0][0].rstrip('.')}."
        )
    return sample, pd.concat(rounds, ignore_index=True), set(fitted), warnings


def _obtainable(plan: Plan, measured: list[Measured]) -> tuple[list[Observation], list[Measured], list[str]]:
    """Without the summaries that hardly any run of the first round could give."""
    known = np.isfinite([values for values, _ in measured])
    given = known.sum(axis=0) > _SELDOM * known.any(axis=1).sum()
    lost = [(plan.fitted[at], commonest_cause(measured, at)) for at in np.flatnonzero(~given).tolist()]
    if not given.any():
        raise nothing_to_compare(plan.source, lost)
    warnings = [
        f"{count} summaries are not fitted, because {cause}."
        for cause, count in Counter(why for _, why in lost).items()
    ]
    kept = [
        (values[given], {at: why for at, why in causes.items() if given[at]}) for values, causes in measured
    ]
    return [one for one, keep in zip(plan.fitted, given, strict=True) if keep], kept, warnings


def posterior_draws(plan: Plan, sample: Sample) -> list[Values]:
    """Equally weighted rows, every one of which the scenario accepts."""
    rows = sample.equally_weighted(len(sample.runs)).tolist()
    values = {}
    for row in set(rows):
        drawn = plan.scenario.draws(int(sample.runs[row]) + 1)
        values[row] = plan.values(sample.scores[row]) | drawn
        try:
            plan.scenario.changed(values[row])
        except InputError:  # the last step moved it past a limit, so it stays as it was run
            values[row] = plan.values(sample.as_run[row]) | drawn
    return [values[row] for row in rows]
