"""The result of a sweep.

Every case uses replicates 1, 2, ..., and so the same random numbers. A difference between two cases is
therefore taken within each replicate, which gives a narrower interval than the cases' own.
"""

import itertools
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from haulout.pages.numbers import interval, percent, rounded
from haulout.pages.wording import between, brief, setting, signed, told_apart, with_interval, worded
from haulout.results.intervals import FEW, central_range, paired_shares, relative_change, student, wilson
from haulout.scenario.founders import founder_counts
from haulout.scenario.names import capital
from haulout.scenario.rates import Rates
from haulout.studies.cases.execution import Runs
from haulout.studies.cases.result import CasesResult
from haulout.studies.result import Shown


class SweepResult(CasesResult):
    """The tables of a sweep. Intervals are 95%, and cover Monte Carlo error alone."""

    command = "sweep"

    def __init__(self, runs: Runs) -> None:
        super().__init__(runs)
        self.design: str = getattr(runs.plan.study, "design", "")
        self.summary = _summary(runs)
        """For each case and output: the mean, the spread between replicates, and the change from case 1."""
        self.slopes = _slopes(runs, self.design)
        """For a one-at-a-time sweep: the slope of a straight line through each parameter's cases."""
        self.noise = _noise(runs)
        plan = runs.plan
        first, *others = map(self._sentence, plan.labels, plan.titles, plan.units)
        self.finding = brief([first, first and self._start(), *others]) or "No output has a value."

    def _start(self) -> str:
        """Without it, the best of several declines reads as a rise."""
        plan, scenario = self._plan, self._plan.scenario
        whole = plan.outputs and plan.outputs[0].model_dump(exclude_defaults=True, exclude={"year", "name"})
        sections = {key.partition(".")[0] for key in (*plan.cases.keys, *scenario.drawn_keys)}
        if (
            whole != {"summary": "population"}
            or plan.study.hold == "counts"
            or sections & {"colonies", "baseline", "hold", "uncertain", "posterior", "start_year"}
            or scenario.continue_from
            or not all(colony.is_open(scenario.start_year) for colony in scenario.colonies)
        ):
            return ""
        return f"Every case starts with {rounded(founder_counts(Rates(scenario))[:, :, 1:].sum())}."

    def _sentence(self, label: str, title: str, unit: str) -> str:
        rows = self.summary[self.summary.output == label].dropna(subset="mean")
        if rows.empty:
            return ""
        least, most = (rows.loc[at] for at in (rows["mean"].idxmin(), rows["mean"].idxmax()))
        error = min((row["high"] - row["low"]) / 4 for row in (least, most))
        subject = f"The {title}" if unit == "chance" else f"The mean of {title}"
        if math.isclose(least["mean"], most["mean"]):
            value = worded(least["mean"], unit, error)
            bound = f", which allow up to {percent(most['high'])}" * (unit == "chance" and not most["mean"])
            return f"{subject} is {value} in every case, in {self._plan.replicates:,} replicates each{bound}."
        values = self._runs.values[[least["case"] - 1, most["case"] - 1], :, self._plan.labels.index(label)]
        means, both, doubts = [least["mean"], most["mean"]], np.isfinite(values).all(axis=0), []
        if both.any() and not both.all():  # means of unlike replicates can point the wrong way
            means = values[:, both].mean(axis=1).tolist()
            doubts.append(f"in the {both.sum():,} of {both.size:,} replicates that have both values")
        change = (paired_shares if unit == "chance" else student)(values[1] - values[0])
        if not (change.low > 0 or change.high < 0):
            doubts.append("more replicates would firm this up")
        doubt = f" ({'; '.join(doubts)})" * bool(doubts)
        low, high = texts = told_apart(means, unit, error)
        settings = [row[0] for row in self._plan.cases.values]
        if len(self._plan.cases.keys) == 1 and all(type(value) in (int, float) for value in settings):
            ends = sorted(
                zip((settings[row["case"] - 1] for row in (least, most)), means, texts, strict=True)
            )
            (name,), (start, first, before), (end, last, after) = self._plan.names.values(), *ends
            goes = f"{'rises' if last > first else 'falls'} from {before} to {after}"
            goes = f"stays at {before}" if before == after else goes
            return f"{subject} {goes} as {name} goes from {setting(start)} to {setting(end)}{doubt}."
        return f"{subject} runs from {low} ({self.which(least)}) to {high} ({self.which(most)}){doubt}."

    def which(self, row: pd.Series) -> str:
        """A row's case in words."""
        plan = self._plan
        given = zip(plan.names.values(), plan.cases.values[row["case"] - 1], strict=True)
        settings = [f"{name} {setting(value)}" for name, value in given if value is not None]
        words = ", ".join(settings) if len(settings) < 3 else f"case {row['case']}"
        return row.get("name") or words or "the scenario as it is"

    def readable(self, output: str) -> pd.DataFrame:
        rows, plan = self.summary[self.summary.output == output], self._plan
        unit = plan.units[plan.labels.index(output)]
        table = rows[list(self._runs.cases.columns)].rename(columns=plan.names)
        if self.design == "one-at-a-time" or (plan.cases.names and all(plan.cases.names)):
            table = rows[["case"]].assign(name=[self.which(row) for _, row in rows.iterrows()])

        def each(word: Any, *columns: str) -> list[str]:
            return [word(*numbers, unit) for numbers in rows[list(columns)].itertuples(index=False)]

        if np.allclose(rows["low"], rows["high"], rtol=1e-9, atol=0):  # as the Leslie matrix's growth is
            table["value (the same in every replicate)"] = told_apart(rows["mean"].tolist(), unit)
            differences = told_apart(((100 if unit else 1) * rows["difference"]).round(12).tolist())
            table["difference from case 1" + " (points)" * bool(unit)] = ["", *map(signed, differences[1:])]
            return self._with_gaps(table, rows)
        if unit != "chance" and plan.replicates > 1:
            spread = "95% of replicates" if plan.replicates >= FEW else "all replicates"
            table[spread] = each(between, "spread_low", "spread_high")
        middle = "share of replicates" if unit == "chance" else "mean"
        table[f"{middle} (Monte Carlo interval)"] = each(with_interval, "mean", "low", "high")
        scale = 100 if unit else 1
        differences = each(
            lambda *ends: signed(interval(*(scale * end for end in ends[:3]))),
            *("difference", "difference_low", "difference_high"),
        )
        table["difference from case 1" + " (points)" * bool(unit)] = ["", *differences[1:]]
        if not unit and rows["change"].notna().any():
            changes = each(_as_percentage, "change", "change_low", "change_high")
            table["as a percentage"] = ["", *changes[1:]]
        return self._with_gaps(table, rows)

    def _with_gaps(self, table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        if (rows["runs"] < self._plan.replicates).any():
            table[["runs with a value", "failed"]] = rows[["runs", "failed"]]
        return table.rename(columns=capital)

    def readable_slopes(self) -> pd.DataFrame:
        plan = self._plan
        titles = dict(zip(plan.labels, plan.titles, strict=True))
        rows = [
            (titles[output], plan.names[parameter], interval(*ends))
            for output, parameter, *ends in self.slopes.itertuples(index=False)
        ]
        return pd.DataFrame(rows, columns=["Output", "Setting", "Slope (Monte Carlo interval)"])

    def to_tables(self) -> dict[str, Any]:
        return super().to_tables() | {
            "summary": self.summary,
            "slopes": self.slopes if len(self.slopes) else None,
        }

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"cases": self.summary, "slopes": self.slopes}

    def to_text(self) -> list[str | Shown]:
        slopes = Shown("Slopes of straight lines through each setting's cases", self.readable_slopes())
        *tables, held = super().to_text()
        return [*tables, *[slopes] * bool(len(self.slopes)), held]


def _as_percentage(change: float, low: float, high: float, _unit: str) -> str:
    """A share of a first case that has all but died out could be almost anything."""
    return "not stable" if high - low >= 1 else signed(interval(change, low, high, as_percent=True))


def _summary(runs: Runs) -> pd.DataFrame:
    tables = []
    for i, label in enumerate(runs.plan.labels):
        values = runs.values[:, :, i]
        yes_or_no = _yes_or_no(runs, i)
        columns = dict(zip(("mean", "low", "high"), (wilson if yes_or_no else student)(values), strict=True))
        paired = np.array((paired_shares if yes_or_no else student)(values - values[0]))
        paired[:, 0] = 0
        columns |= zip(("difference", "difference_low", "difference_high"), paired, strict=True)
        columns |= {"runs": np.isfinite(values).sum(axis=1), "failed": runs.failed.sum(axis=1)}
        columns["median"] = pd.DataFrame(values).median(axis=1).to_numpy()
        columns |= zip(("spread_low", "spread_high"), central_range(values.T), strict=True)
        # A percentage of a bias, which may have either sign, would mean nothing.
        change = np.where((values < 0).any(), np.nan, relative_change(values, values[0], paired=True))
        columns |= zip(("change", "change_low", "change_high"), change, strict=True)
        tables.append(runs.cases.assign(output=label, **columns))
    return pd.concat(tables, ignore_index=True)


def _yes_or_no(runs: Runs, output: int) -> bool:
    if output < len(runs.plan.outputs):
        return runs.plan.units[output] == "chance"
    values = runs.values[:, :, output]
    return bool(np.isin(values[np.isfinite(values)], (0, 1)).all())


def _slopes(runs: Runs, design: str) -> pd.DataFrame:
    """Least squares within each replicate, so that the interval has the benefit of the shared numbers.

    A straight line would mislead for a risk, or for a parameter on a log scale, so these have none.
    """
    plan, rows = runs.plan, []
    parameters = plan.study.parameters if design == "one-at-a-time" else []
    for (i, output), (j, parameter) in itertools.product(enumerate(plan.labels), enumerate(parameters)):
        given = {case: row[j] for case, row in enumerate(plan.cases.values) if row[j] is not None}
        numbers = (
            all(type(value) in (int, float) for value in given.values()) and len(set(given.values())) > 1
        )
        if numbers and parameter.scale == "linear" and not _yes_or_no(runs, i):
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
