"""`haulout sensitivity`: which parameters matter most, by Sobol's or Morris's method.

haulout.studies.cases.indices explains the designs, and how noise is measured.
"""

import logging
import math
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from haulout.runner import Runner
from haulout.scenario.keys import Overrides
from haulout.studies.cases import indices as methods
from haulout.studies.cases.choosing import from_unit_cube
from haulout.studies.cases.execution import Runs, execute, save, study_journal, with_intervals
from haulout.studies.cases.functions import Functions
from haulout.studies.cases.plan import Plan, Source, find_axes, make_plan, read_study
from haulout.studies.cases.settings import MAX_CASES, Sensitivity
from sealstats.formats.text import PathLike

log = logging.getLogger(__name__)

COLUMNS = {
    "sobol": ["first_order", "first_order_low", "first_order_high", "total", "total_low", "total_high"],
    "morris": ["mu_star", "mu_star_low", "mu_star_high", "mu", "sigma"],
}
RANKED_BY = {"sobol": "total", "morris": "mu_star"}
_FEWEST = {"sobol": 32, "morris": 10}  # below this, the bootstrap's intervals are themselves unsure
_NOISY = 0.2


@dataclass
class SensitivityResult:
    """The tables of a sensitivity study. Intervals are 95%, by the bootstrap."""

    method: str
    indices: pd.DataFrame
    """For each output and parameter: `first_order` and `total` (Sobol), or `mu_star`, `mu` and `sigma`."""
    noise: pd.DataFrame
    """For each output: the share of its variance that is simulation noise."""
    failures: pd.DataFrame
    """Each run that failed, with its parameters and the cause. If there is any, no index is given."""
    warnings: list[str]
    folder: Path | None
    _runs: Runs = field(repr=False)

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run: its case, parameters, replicate and outputs."""
        return self._runs.table()

    @property
    def finding(self) -> str:
        """The leading parameter for each output, in words."""
        ranked, sentences = RANKED_BY[self.method], []
        for output, noise in zip(self.noise.output, self.noise.share, strict=True):
            rows = self.indices[self.indices.output == output].sort_values(ranked, ascending=False)
            best = rows.iloc[0]
            if np.isnan(best[ranked]):
                sentences.append(f"There are no indices for {output}.")
                continue
            clear = len(rows) == 1 or best[f"{ranked}_low"] > rows[f"{ranked}_high"].iloc[1]
            index = "total index" if self.method == "sobol" else "mu*"
            sentences.append(
                f"For {output}, {best['parameter']} {'matters' if clear else 'may matter'} most ({index} "
                f"{best[ranked]:.3g}; 95% interval {best[f'{ranked}_low']:.3g} to "
                f"{best[f'{ranked}_high']:.3g}), and simulation noise is {noise:.1%} of the variance."
            )
        return " ".join(sentences)

    def readable(self, output: str) -> pd.DataFrame:
        """One output's indices, the largest first, with intervals as text."""
        rows = self.indices[self.indices.output == output].sort_values(
            RANKED_BY[self.method], ascending=False
        )
        table = rows[["parameter"]].copy()
        for name in ("first_order", "total") if self.method == "sobol" else ("mu_star",):
            heading = f"{name.replace('_star', '*').replace('_', ' ')} (95% interval)"
            decimals = 3 if self.method == "sobol" else 12
            table[heading] = with_intervals(rows[name], rows[f"{name}_low"], rows[f"{name}_high"], decimals)
        if self.method == "morris":
            table[["mu", "sigma"]] = rows[["mu", "sigma"]]
        return table


def plan_sensitivity(
    study: Source, runner: Runner, overrides: Overrides = None, functions: Functions = None, **given: Any
) -> Plan:
    settings, document, scenario = read_study(study, Sensitivity, "sensitivity", overrides, **given)
    if (count := settings.rows * (len(settings.parameters) + 3)) > MAX_CASES:
        raise document.error(
            ["samples"], f"makes {count:,} cases, and the limit is {MAX_CASES:,}. Take fewer"
        )
    sample = _sample(settings, scenario.seed)
    cases = from_unit_cube(find_axes(settings, document, scenario), sample.unit)
    return make_plan(
        settings, document, scenario, cases, sample.blocks, settings.replicates, functions, runner
    )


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
) -> SensitivityResult:
    """Run a sensitivity study, given as a file, a bundled name, or a dict with the keys of a file.

    `functions` are further outputs: each takes the Results of one run and returns a number. Tables, a report
    and the work needed to `resume` are written only if `out` names a folder.
    """
    runner = Runner(workers, scheduler)
    plan = plan_sensitivity(study, runner, overrides, functions, replicates=replicates, seed=seed)
    folder = None if out is None else Path(out)
    return run_sensitivity(plan, folder, runner, resume, overwrite, report)


def run_sensitivity(
    plan: Plan, folder: Path | None, runner: Runner, resume: bool, overwrite: bool, report: bool
) -> SensitivityResult:
    with study_journal(plan, folder, resume, overwrite) as journal:
        with runner:
            runs = execute(plan, runner, journal)
        result = _analyse(runs, folder)
        for warning in result.warnings:
            log.warning("%s", warning)
        if folder:
            save(runs, folder, {"indices": result.indices, "noise": result.noise}, result.warnings)
            if report:
                from haulout.studies.sensitivity.page import sensitivity_page

                sensitivity_page(result, runs).write(folder)
    return result


def _sample(study: Sensitivity, seed: int) -> methods.Sample:
    if study.method == "sobol":
        return methods.sobol_sample(len(study.parameters), study.rows, seed)
    return methods.morris_sample(len(study.parameters), study.rows, study.levels, seed)


def _analyse(runs: Runs, folder: Path | None) -> SensitivityResult:
    plan, study, seed = runs.plan, runs.plan.study, runs.plan.scenario.seed
    assert isinstance(study, Sensitivity)
    sample = _sample(study, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        means = np.nanmean(runs.values, axis=1)
    said, tables, noise = runs.gaps(), [], []
    if len(runs.failures):
        said.append("No indices are given, because every index rests on every run.")
    for label, y in zip(plan.labels, means.T, strict=True):
        found = methods.Indices(dict.fromkeys(COLUMNS[study.method], np.array(np.nan)), (np.nan,) * 3)
        if len(runs.failures):
            pass
        elif np.isnan(y).any():
            said.append(f"{label} has no indices, because {np.isnan(y).sum():,} cases have no value at all.")
        elif np.ptp(y) <= 1e-13 * np.abs(y).max():
            said.append(f"{label} is {y[0]:.6g} in every case, so it has no indices. Widen the ranges.")
        else:
            if study.method == "sobol":
                found = methods.sobol_indices(sample, y, seed)
            else:
                found = methods.morris_indices(sample, y, study.levels, seed)
            said += _doubts(study, label, plan.cases.labels, found)
        tables.append(pd.DataFrame({"output": label, "parameter": plan.cases.labels, **found.columns}))
        noise.append((label, *found.noise))
    shares = pd.DataFrame(noise, columns=["output", "share", "low", "high"])
    indices = pd.concat(tables, ignore_index=True)
    return SensitivityResult(study.method, indices, shares, runs.failures, said, folder, runs)


def _doubts(study: Sensitivity, output: str, parameters: list[str], found: methods.Indices) -> list[str]:
    ranked = RANKED_BY[study.method]
    index = found.columns[ranked]
    margin = found.columns[f"{ranked}_high"] - index
    negligible = 0.05 if study.method == "sobol" else 0.1 * index.max()
    doubts = []
    if pairs := methods.unranked(index, margin, negligible):
        first, second = pairs[0]
        others = f", as may {len(pairs) - 1} other pair{'s' * (len(pairs) > 2)}" * (len(pairs) > 1)
        doubts.append(
            f"The sample is too small to rank the parameters for {output}: {parameters[first]} and "
            f"{parameters[second]} may be in either order{others}. Try samples = "
            f"{max(2 ** math.ceil(math.log2(4 * study.rows)), _FEWEST[study.method])}."
        )
    elif study.rows < _FEWEST[study.method]:
        doubts.append(
            f"The sample is too small to rank the parameters for {output}, whatever the intervals say. "
            f"Take at least {_FEWEST[study.method]} samples."
        )
    if (share := found.noise[0]) > _NOISY:
        effect = "adds to every total index" if study.method == "sobol" else "adds to every effect"
        doubts.append(
            f"Simulation noise is {share:.0%} of the variance of {output}, and {effect}. Raise replicates."
        )
    return doubts
