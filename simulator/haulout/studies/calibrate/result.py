"""The result of a calibration, as tables, a scenario and files."""

import json
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import tomli_w

import haulout
from haulout.pages.numbers import interval
from haulout.pages.wording import between
from haulout.results.output import Output
from haulout.scenario.schema import Scenario
from haulout.studies.calibrate.plan import Plan
from haulout.studies.compare.result import Comparison, misfit_table
from haulout.studies.result import Shown, StudyResult
from sealstats.approximate_bayes import Sample

RECORD, POSTERIOR, SCENARIO = "calibration.json", "posterior.csv", "scenario.toml"
FORMAT, VERSION = "haulout-calibration", 1
_SHARES = {"low": 0.025, "median": 0.5, "high": 0.975}
_VAGUE = 0.5**0.5  # a spread that keeps half of the prior's variance
_MOST_QUOTED = 3
_CROWDED, _FEW = 0.02, 100


@dataclass
class CalibrationResult(StudyResult):
    """`low` and `high` bound 95% of a distribution."""

    command = "calibrate"
    named_files: ClassVar[dict[str, str]] = {"posterior": POSTERIOR, "scenario": SCENARIO}

    finding: str
    """The estimates, and how well the fitted model matches, in plain words."""
    parameters: pd.DataFrame
    """A row a parameter. `spread` is the posterior's SD over the prior's, in the prior's normal scores."""
    posterior: pd.DataFrame
    """Equally weighted draws, headed by dotted keys."""
    scenario: Scenario
    """The study's scenario, taking one of those draws for each replicate."""
    rounds: pd.DataFrame
    """The posterior after each round, with its tolerance and effective sample size."""
    check: Comparison
    """Fresh runs from the posterior against the field. Its table says which observations were `fitted`."""
    effective_size: float
    """The number of independent draws that the posterior is worth."""
    warnings: list[str]
    _plan: Plan = field(repr=False)

    @property
    def name(self) -> str:
        return self._plan.name

    def to_json(self) -> dict[str, Any]:
        return self.summary() | {"rounds": self.rounds}

    def summary(self) -> dict[str, Any]:
        study = self._plan.study
        return {
            "name": self._plan.name,
            "seed": self.scenario.seed,
            "runs": study.rounds * study.runs,
            "finding": self.finding,
            "parameters": self.parameters.set_index("key").to_dict("index"),
            "effective_size": self.effective_size,
            "passed": self.check.passed,
            "misfits": self.check.misfits,
            "warnings": self.warnings,
        }

    def readable(self) -> pd.DataFrame:
        rows = [
            {
                "Parameter": row.name,
                "Median (95% interval)": interval(row.median, row.low, row.high),
                "Prior's 95%": between(row.prior_low, row.prior_high),
                "Spread, of the prior's": f"{row.spread:.0%}",
            }
            for row in self.parameters.itertuples()
        ]
        return pd.DataFrame(rows)

    def to_tables(self) -> dict[str, pd.DataFrame]:
        return {"posterior": self.posterior, "rounds": self.rounds, "comparison": self.check.table}

    def to_text(self) -> list[str | Shown]:
        worth = f"The posterior, worth {self.effective_size:,.0f} independent draws"
        shown: list[str | Shown] = [Shown(worth, self.readable())]
        if self.check.misfits:
            shown.append(Shown("What the calibrated model fails to match", misfit_table(self.check)))
        if self.saved:
            shown.append(f"To simulate with these estimates: haulout run {self.saved.folder / SCENARIO}")
        return shown

    def to_files(self, output: Output) -> None:
        content = self.scenario.model_dump(mode="json", exclude_none=True, exclude={"uncertain", "posterior"})
        notes = f"# Each replicate takes one row of {POSTERIOR}, in place of the values here. Keep both.\n"
        notes += "".join(
            f"# Warning from the calibration: {' '.join(text.split())}\n" for text in self.warnings
        )
        output.write(SCENARIO, notes + tomli_w.dumps({"posterior": {"file": POSTERIOR}} | content))
        record = {"format": FORMAT, "version": VERSION, "haulout": haulout.__version__} | self.summary()
        record["study"] = self._plan.study.model_dump(mode="json", exclude_none=True)
        output.write(RECORD, json.dumps(record, indent=1) + "\n")


def describe_round(plan: Plan, number: int, sample: Sample) -> pd.DataFrame:
    scores = np.quantile(
        sample.scores, list(_SHARES.values()), axis=0, weights=sample.weights, method="inverted_cdf"
    )
    table = pd.DataFrame({name: plan.values(row) for name, row in zip(_SHARES, scores, strict=True)})
    table = table.rename_axis("key").reset_index()
    table.insert(0, "round", number)
    return table.assign(tolerance=sample.tolerance, effective_size=sample.effective_size)


def summarise(
    plan: Plan,
    posterior: pd.DataFrame,
    sample: Sample,
    rounds: pd.DataFrame,
    check: Comparison,
    warnings: list[str],
) -> CalibrationResult:
    centre = sample.weights @ sample.scores
    spreads = np.sqrt(sample.weights @ (sample.scores - centre) ** 2)
    rows, estimates, warnings = [], [], [*warnings, *check.warnings]
    for parameter, spread in zip(plan.study.parameters, spreads.tolist(), strict=True):
        values, prior, label = posterior[parameter.key], parameter.prior, plan.labels[parameter.key]
        row = {"key": parameter.key, "name": label, "mean": values.mean(), "sd": values.std()}
        row |= {name: values.quantile(share) for name, share in _SHARES.items()}
        row |= {f"prior_{name}": prior.quantile(share) for name, share in _SHARES.items()}
        rows.append(row | {"spread": spread})
        moved = not prior.quantile(0.25) <= row["median"] <= prior.quantile(0.75)
        if spread > _VAGUE and not moved:
            warnings.append(
                f"The data say little about '{label}': its estimate is little more than its prior."
            )
        else:
            estimates.append((spread, f"{label}: {interval(row['median'], row['low'], row['high'])}."))
        if not prior.quantile(_CROWDED) <= row["median"] <= prior.quantile(1 - _CROWDED):
            warnings.append(
                f"The posterior of '{label}' lies at the edge of its prior. Widen the prior if values beyond "
                "are possible; if they are not, the model may be wrong elsewhere."
            )
    if sample.outside:
        warnings.append(
            "No run came close to the field data, so the posterior holds only the least distant runs, and "
            "its intervals mean little. Widen the priors, add rounds, or change the model."
        )
    if sample.effective_size < _FEW:
        warnings.append(
            f"The posterior is worth only {sample.effective_size:.0f} independent draws, so its limits are "
            "rough. Raise `runs`, and `keep` too if the study sets it."
        )
    doubt = "No run came close to the field data, so do not rely on these. " * sample.outside
    firmest = " ".join(text for _, text in sorted(estimates)[: 1 if doubt else _MOST_QUOTED])
    told = f"{firmest} Intervals are 95%." if firmest else "The data add little to the priors."
    finding = f"{doubt}{told} {_verdict(check)}"
    if ((check.table.verdict == "misfit") & check.table.fitted).any():
        warnings.append(
            "The intervals assume that the model is right, but it misses data that it was fitted to."
        )
    draws = {"keys": list(posterior.columns), "rows": posterior.to_numpy(float).tolist()}
    doubts = [f"NOT RELIABLE: no run of the calibration {plan.name} came close to the field data."]
    description = "NOT RELIABLE. " * sample.outside
    description += f"{plan.scenario.name}, with the posterior of the calibration {plan.name}."
    changes = {
        "name": f"{plan.name[:190]}-posterior",
        "description": description,
        "caveats": plan.scenario.caveats + doubts * sample.outside,
        "observed": plan.observed(check.table.summary[check.table.fitted].unique().tolist()),
        "uncertain": {},
        "posterior": draws,
    }
    return CalibrationResult(
        finding,
        pd.DataFrame(rows),
        posterior,
        plan.scenario.changed(changes),
        rounds,
        check,
        sample.effective_size,
        warnings,
        plan,
    )


def _verdict(check: Comparison) -> str:
    table = check.table
    failed = table[table.verdict == "misfit"]
    if failed.empty:
        return f"The calibrated model has no misfit among {len(table):,} field observations."
    return (
        f"The calibrated model still fails to match {len(failed):,} of {len(table):,} field observations, "
        f"{int(failed.fitted.sum()) or 'none'} of them among those fitted."
    )
