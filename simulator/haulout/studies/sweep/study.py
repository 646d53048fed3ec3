"""`haulout sweep`: run a scenario at each of a list of cases, and compare them.

Every case uses replicates 1, 2, ..., and so the same random numbers. A difference between two cases is
therefore taken within each replicate, which gives a narrower interval than the cases' own.
"""

import itertools
import logging
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from haulout.pages.numbers import show
from haulout.results.intervals import paired_shares, student, wilson
from haulout.runner import Runner
from haulout.scenario.keys import Overrides
from haulout.studies.cases.choosing import sweep_cases
from haulout.studies.cases.execution import Runs, execute, save, study_journal, with_intervals
from haulout.studies.cases.functions import Functions
from haulout.studies.cases.plan import Plan, Source, find_axes, make_plan, read_study
from haulout.studies.cases.settings import Sweep
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)


@dataclass
class SweepResult:
    """The tables of a sweep. Intervals are 95%, and cover simulation noise."""

    summary: pd.DataFrame
    """For each case and output: the mean, and its difference from the first case."""
    slopes: pd.DataFrame
    """For a one-at-a-time sweep: the slope of a straight line through each parameter's cases."""
    noise: pd.DataFrame
    """For each output: the share of the variance among runs that lies between replicates of one case."""
    failures: pd.DataFrame
    """Each run that failed, with its parameters and the cause."""
    warnings: list[str]
    folder: Path | None
    _runs: Runs = field(repr=False)

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run: its case, parameters, replicate and outputs."""
        return self._runs.table()

    @property
    def finding(self) -> str:
        """The range of each output over the cases, in words."""
        sentences = []
        for output, rows in self.summary.dropna(subset="mean").groupby("output", sort=False):
            least, most = (rows.loc[at] for at in (rows["mean"].idxmin(), rows["mean"].idxmax()))
            if least["mean"] == most["mean"]:
                sentences.append(f"The mean of {output} is {show(least['mean'])} in every case.")
            else:
                ends = [f"{show(row['mean'])} ({self._which(row)})" for row in (least, most)]
                sentences.append(f"The mean of {output} runs from {ends[0]} to {ends[1]}.")
        return " ".join(sentences) or "No output has a value."

    def _which(self, row: pd.Series) -> str:
        cases = self._runs.plan.cases
        given = zip(cases.labels, cases.values[row["case"] - 1], strict=True)
        settings = [f"{label} = {show(value)}" for label, value in given if value is not None]
        if len(settings) > 3:
            settings = [f"case {row['case']}"]
        return row.get("name") or ", ".join(settings) or "the scenario as it is"

    def readable(self, output: str) -> pd.DataFrame:
        """One output's rows of the summary, with intervals as text."""
        rows = self.summary[self.summary.output == output]
        plan = self._runs.plan
        table = rows[list(self._runs.cases.columns)]
        if getattr(plan.study, "design", "") == "one-at-a-time" or (
            plan.cases.names and all(plan.cases.names)
        ):
            table = rows[["case"]].assign(name=[self._which(row) for _, row in rows.iterrows()])
        table = table.assign(
            **{"mean (95% interval)": with_intervals(rows["mean"], rows["low"], rows["high"])}
        )
        differences = with_intervals(rows["difference"], rows["difference_low"], rows["difference_high"])
        table["difference from case 1"] = ["", *differences[1:]]
        if (rows["runs"] < self._runs.plan.replicates).any():
            table[["runs with a value", "failed"]] = rows[["runs", "failed"]]
        return table


def plan_sweep(
    study: Source, runner: Runner, overrides: Overrides = None, functions: Functions = None, **given: Any
) -> Plan:
    settings, document, scenario = read_study(study, Sweep, "sweep", overrides, **given)
    axes = find_axes(settings, document, scenario)
    cases = sweep_cases(settings, document, axes, scenario.seed, scenario.model_dump(mode="json"))
    blocks = np.zeros(len(cases.values), int)
    return make_plan(
        settings,
        document,
        scenario,
        cases,
        blocks,
        settings.replicates or scenario.replicates,
        functions,
        runner,
    )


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
) -> SweepResult:
    """Run a sweep, given as a file, a bundled name, or a dict with the keys of a file.

    `functions` are further outputs: each takes the Results of one run and returns a number. Tables, a report
    and the work needed to `resume` are written only if `out` names a folder.
    """
    runner = Runner(workers, scheduler)
    plan = plan_sweep(study, runner, overrides, functions, replicates=replicates, seed=seed)
    return run_sweep(plan, None if out is None else Path(out), runner, resume, overwrite, report)


def run_sweep(
    plan: Plan, folder: Path | None, runner: Runner, resume: bool, overwrite: bool, report: bool
) -> SweepResult:
    with study_journal(plan, folder, resume, overwrite) as journal:
        with runner:
            runs = execute(plan, runner, journal)
        result = SweepResult(
            _summary(runs), _slopes(runs), _noise(runs), runs.failures, runs.gaps(), folder, runs
        )
        for warning in result.warnings:
            log.warning("%s", warning)
        if folder:
            tables = {"summary": result.summary, "slopes": result.slopes, "noise": result.noise}
            save(runs, folder, tables, result.warnings)
            if report:
                from haulout.studies.sweep.page import sweep_page

                sweep_page(result, runs).write(folder)
    return result


def _summary(runs: Runs) -> pd.DataFrame:
    tables = []
    for i, label in enumerate(runs.plan.labels):
        values = runs.values[:, :, i]
        yes_or_no = _yes_or_no(values)
        columns = dict(zip(("mean", "low", "high"), (wilson if yes_or_no else student)(values), strict=True))
        paired = np.array((paired_shares if yes_or_no else student)(values - values[0]))
        paired[:, 0] = 0
        columns |= zip(("difference", "difference_low", "difference_high"), paired, strict=True)
        columns |= {"runs": np.isfinite(values).sum(axis=1), "failed": runs.failed.sum(axis=1)}
        tables.append(runs.cases.assign(output=label, **columns))
    return pd.concat(tables, ignore_index=True)


def _yes_or_no(values: np.ndarray) -> bool:
    return bool(np.isin(values[np.isfinite(values)], (0, 1)).all())


def _slopes(runs: Runs) -> pd.DataFrame:
    """Least squares within each replicate, so that the interval has the benefit of the shared numbers.

    A straight line would mislead for a risk, or for a parameter on a log scale, so these have none.
    """
    plan, rows = runs.plan, []
    parameters = plan.study.parameters if getattr(plan.study, "design", "") == "one-at-a-time" else []
    for (i, output), (j, parameter) in itertools.product(enumerate(plan.labels), enumerate(parameters)):
        given = {case: row[j] for case, row in enumerate(plan.cases.values) if row[j] is not None}
        numbers = (
            all(type(value) in (int, float) for value in given.values()) and len(set(given.values())) > 1
        )
        if numbers and parameter.scale == "linear" and not _yes_or_no(runs.values[:, :, i]):
            x = np.array(list(given.values()), float)
            x -= x.mean()
            slopes = x @ runs.values[list(given), :, i] / (x @ x)
            rows.append((output, parameter.label, *map(float, student(slopes))))
    return pd.DataFrame(rows, columns=["output", "parameter", "slope", "low", "high"])


def _noise(runs: Runs) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        within = np.nanmean(np.nanvar(runs.values, axis=1, ddof=1), axis=0)
        # The case means differ partly by noise, which must not be counted twice.
        means = np.nanmean(runs.values, axis=1)
        spread = np.nanvar(runs.values - np.nanmean(runs.values, axis=0), axis=1, ddof=1)
        between = np.maximum(np.nanvar(means, axis=0) - np.nanmean(spread, axis=0) / runs.plan.replicates, 0)
        share = np.where(
            within + between > 1e-24 * np.nanmean(means**2, axis=0), within / (within + between), np.nan
        )
    return pd.DataFrame({"output": runs.plan.labels, "share": share})
