"""The result of a sensitivity study. `indices` explains the designs, and how noise is measured."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from haulout.pages.numbers import interval, percent, rounded
from haulout.pages.wording import brief
from haulout.scenario.names import capital
from haulout.studies.cases.execution import Runs
from haulout.studies.cases.result import CasesResult
from haulout.studies.sensitivity import indices as methods
from haulout.studies.sensitivity.settings import Sensitivity

COLUMNS = {
    "sobol": ["first_order", "first_order_low", "first_order_high", "total", "total_low", "total_high"],
    "morris": ["mu_star", "mu_star_low", "mu_star_high", "mu", "sigma"],
}
RANKED_BY = {"sobol": "total", "morris": "mu_star"}
_HEADINGS = {
    "sobol": {"first_order": "Share of the variance, alone (first order)", "total": "With others (total)"},
    "morris": {"mu_star": "Size of the effect (mu*)"},
}
_FEWEST = {"sobol": 32, "morris": 10}  # below this, the bootstrap's intervals are themselves unsure
_NOISY = 0.2


class SensitivityResult(CasesResult):
    """The tables of a sensitivity study. Intervals are 95%, by the bootstrap. If a run failed, there are
    none."""

    command = "sensitivity"

    def __init__(self, runs: Runs) -> None:
        super().__init__(runs)
        plan = runs.plan
        assert isinstance(plan.study, Sensitivity)
        self._study, self.method = plan.study, plan.study.method
        if len(runs.failures):
            self.warnings.append("No indices are given, because every index rests on every run.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            means = np.nanmean(runs.values, axis=1)
        sample = design(plan.study, plan.scenario.seed)
        found = [self._analyse(sample, title, y) for title, y in zip(plan.titles, means.T, strict=True)]
        pairs = list(zip(plan.labels, found, strict=True))
        self.indices = pd.concat(
            [
                pd.DataFrame({"output": label, "parameter": plan.cases.labels, **one.columns})
                for label, one in pairs
            ],
            ignore_index=True,
        )
        """For each output and parameter: `first_order` and `total` (Sobol), or `mu_star`, `mu` and
        `sigma`."""
        self.noise = pd.DataFrame(
            [(label, *one.noise) for label, one in pairs], columns=["output", "share", "low", "high"]
        )
        sentences = map(self._sentence, plan.labels, plan.titles)
        ranked = self.indices[RANKED_BY[self.method]].notna().any()
        self.finding = brief([*sentences, "The ranking holds only for the ranges tried." * bool(ranked)])

    def _analyse(self, sample: methods.Sample, title: str, y: np.ndarray) -> methods.Indices:
        study, seed = self._study, self._plan.scenario.seed
        if len(self.failures):
            pass
        elif gaps := np.isnan(y).sum():
            self.warnings.append(f"There are no indices for {title}: {gaps:,} cases have no value at all.")
        elif np.ptp(y) <= 1e-13 * np.abs(y).max():
            self.warnings.append(
                f"There are no indices for {title}, which is {y[0]:.6g} in every case. Widen the ranges."
            )
        else:
            if study.method == "sobol":
                found = methods.sobol_indices(sample, y, seed)
            else:
                found = methods.morris_indices(sample, y, study.levels, seed)
            self.warnings += _doubts(study, title, list(self._plan.names.values()), found)
            return found
        return methods.Indices(dict.fromkeys(COLUMNS[study.method], np.array(np.nan)), (np.nan,) * 3)

    def ranked(self, output: str) -> pd.DataFrame:
        """One output's indices, the largest first, with the parameters in words."""
        rows = self.indices[self.indices.output == output].sort_values(
            RANKED_BY[self.method], ascending=False
        )
        return rows.assign(parameter=rows["parameter"].map(self._plan.names))

    def _sentence(self, label: str, title: str) -> str:
        rows, index = self.ranked(label), RANKED_BY[self.method]
        best = rows.iloc[0]
        if np.isnan(best[index]):
            return f"There are no indices for {title}."
        clear = len(rows) == 1 or best[f"{index}_low"] > rows[f"{index}_high"].iloc[1]
        ends = best[[index, f"{index}_low", f"{index}_high"]]
        if self.method == "sobol":
            size = f"it has a part in {interval(*np.clip(ends, 0, 1), as_percent=True)} of the variation"
        else:
            size = (
                f"across its range it makes a difference of about {rounded(ends.iloc[0], np.ptp(ends) / 4)}"
            )
        return f"For {title}, {best['parameter']} {'matters' if clear else 'may matter'} most: {size}."

    def readable(self, output: str) -> pd.DataFrame:
        rows = self.ranked(output)
        table = pd.DataFrame({"Setting": rows["parameter"].map(capital)})
        for name, heading in _HEADINGS[self.method].items():
            ends = rows[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)
            table[heading] = [_index(mid, low, high, self.method == "sobol") for mid, low, high in ends]
        if self.method == "morris":
            errors = (rows["mu_star_high"] - rows["mu_star"]) / 2
            for name, heading in (("mu", "Mean effect, with its sign (mu)"), ("sigma", "Its spread (sigma)")):
                table[heading] = list(map(rounded, rows[name], errors))
        return table

    def to_tables(self) -> dict[str, Any]:
        return super().to_tables() | {"indices": self.indices}

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"method": self.method, "indices": self.indices}


def design(study: Sensitivity, seed: int) -> methods.Sample:
    if study.method == "sobol":
        return methods.sobol_sample(len(study.parameters), study.rows, seed)
    return methods.morris_sample(len(study.parameters), study.rows, study.levels, seed)


def _index(estimate: float, low: float, high: float, is_share: bool) -> str:
    if not is_share or math.isnan(estimate):
        return interval(estimate, low, high)
    return "{} ({} to {})".format(*(f"{share:z.0%}" for share in np.clip((estimate, low, high), 0, 1)))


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
            f"Simulation noise is {percent(share)} of the variance of {output}, and {effect}. Raise "
            "replicates."
        )
    return doubts
