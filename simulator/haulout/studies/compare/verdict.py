"""Observations beside their simulated values: the table, the misfits and the finding."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from haulout.pages.numbers import show
from haulout.scenario.schema import Scenario
from haulout.scenario.selection import covers
from haulout.studies.compare.fieldwork import places
from haulout.studies.compare.observations import Observation, observed_values, steadied
from haulout.studies.compare.sources import FieldData, left_out_table, nothing_to_compare
from sealstats.predictive import tails

MISFIT, DOUBTFUL, MATCHES, UNTESTED = "misfit", "doubtful", "matches", "untested"
Measured = tuple[np.ndarray, dict[int, str]]
_KEYS = ("summary", "colony", "year", "other_colony", "later_year", "locus", "side", "source")
_AMPLE = 200


@dataclass
class Comparison:
    """The outcome of holding simulated replicates against field observations."""

    finding: str
    """The verdict in plain words."""
    passed: bool | None
    """Whether there is no misfit; None if the replicates are too few to tell."""
    p_value: float
    """The chance of a worst summary as bad as the field's, if the scenario were right."""
    level: float
    """The most often that a right scenario would be given any misfit."""
    misfits: list[str]
    """What the model fails to match, the worst first."""
    table: pd.DataFrame
    """A row an observation. `low` and `high` hold 95% of the replicates, `deviation` is in SDs, `tail` is
    its own two-sided probability, and `adjusted` allows for the number of summaries."""
    simulated: pd.DataFrame
    """A row a replicate, and a column for each row of `table`."""
    not_compared: pd.DataFrame
    """The observations that these runs cannot give, and why."""
    warnings: list[str]
    _observations: list[Observation] = field(repr=False)
    _threshold: float = field(repr=False)

    def summary(self) -> dict[str, Any]:
        facts = ("finding", "passed", "p_value", "level", "misfits", "not_compared", "warnings")
        return {key: getattr(self, key) for key in facts} | {
            "replicates": len(self.simulated),
            "summaries": self.table,
        }

    def by_summary(self) -> pd.DataFrame:
        """The count of each verdict for each kind of summary."""
        verdicts = [UNTESTED] if self.passed is None else [MATCHES, DOUBTFUL, MISFIT]
        counts = pd.crosstab(self.table.summary, self.table.verdict)
        counts = counts.reindex(index=self.table.summary.unique(), columns=verdicts, fill_value=0)
        return counts.rename_axis(columns=None).reset_index()


def judge(data: FieldData, measured: list[Measured], scenario: Scenario, level: float) -> Comparison:
    runs = len(measured)
    values = np.array([found for found, _ in measured])
    lacking = np.isnan(values).sum(axis=0)
    usable = 2 * lacking <= runs
    left_out = data.left_out + [
        (data.observations[at], commonest_cause(measured, at)) for at in np.flatnonzero(~usable).tolist()
    ]
    if not usable.any():
        raise nothing_to_compare(scenario.name, left_out)
    chosen, values = (
        [one for one, kept in zip(data.observations, usable, strict=True) if kept],
        values[:, usable],
    )
    observed = observed_values(chosen)
    found = tails(steadied(chosen, observed), steadied(chosen, values), [one.kind.least_sd for one in chosen])
    needed = math.ceil(1 / level - 1e-9) - 1
    # With few replicates no tail reaches the level, but a value beyond them all is still not a match.
    extreme = found.tail <= np.maximum(level, 2 / (runs - lacking[usable] + 1))
    verdicts = np.where(found.adjusted <= level, MISFIT, np.where(extreme, DOUBTFUL, MATCHES))
    table = pd.DataFrame({"name": [one.label for one in chosen], "observed": observed})
    table[["low", "median", "high"]] = np.nanquantile(values, [0.025, 0.5, 0.975], axis=0).T
    table = table.assign(deviation=found.deviation, tail=found.tail, adjusted=found.adjusted)
    table = table.assign(verdict=verdicts if runs >= needed else UNTESTED, replicates=runs - lacking[usable])
    table = table.assign(**{key: [getattr(one, key) for one in chosen] for key in _KEYS})
    table = table.astype({"year": "Int64", "later_year": "Int64"})

    worst = table[table.verdict == MISFIT].sort_values("deviation", key=abs, ascending=False)
    warnings = _cautions(chosen, table, scenario)
    if partly := np.flatnonzero(usable & (lacking > 0.05 * runs)).tolist():
        warnings.append(
            f"{len(partly)} summaries have no value in up to {lacking[partly].max()} of {runs} replicates, "
            f"and are judged on the rest. The first is '{data.observations[partly[0]].label}': "
            f"{commonest_cause(measured, partly[0])}."
        )
    if needed <= runs < _AMPLE:
        warnings.append(
            f"With {runs} replicates no tail probability is below {2 / (runs + 1):.2g}, and a borderline "
            f"verdict may change with the seed. The level holds, but use {_AMPLE} or more for a firm list."
        )
    allowed = math.floor(level * (runs + 1) + 1e-9)  # a misfit is worse than all but this many, less itself
    return Comparison(
        _finding(table, worst, len(left_out), runs, needed, level),
        worst.empty if runs >= needed else None,
        float(found.adjusted.min()),
        level,
        [_sentence(row) for row in worst.itertuples()],
        table,
        pd.DataFrame(values, columns=table.name.tolist()),
        left_out_table(left_out),
        warnings,
        chosen,
        float(np.sort(found.worst)[-allowed]) if allowed else math.nan,
    )


def commonest_cause(measured: list[Measured], at: int) -> str:
    return Counter(causes[at] for _, causes in measured if at in causes).most_common(1)[0][0]


def brief(value: float) -> str:
    return show(round(value)) if abs(value) >= 100 else f"{value:.3g}" if abs(value) > 1e-5 else "0"


def _sentence(row: Any) -> str:
    return (
        f"{row.name}. The model is too {'low' if row.deviation > 0 else 'high'}: it gives "
        f"{brief(row.median)} ({brief(row.low)} to {brief(row.high)}), and the field {brief(row.observed)}."
    )


def _finding(
    table: pd.DataFrame, worst: pd.DataFrame, left_out: int, runs: int, needed: int, level: float
) -> str:
    rest = f" Another {left_out:,} could not be compared." if left_out else ""
    if runs < needed:
        return (
            f"No verdict on {len(table):,} field observations: a test at the {level * 100:g}% level needs "
            f"at least {needed} replicates, and there {'is' if runs == 1 else 'are'} {runs}. Run the "
            f"scenario with --replicates {max(needed, _AMPLE)}.{rest}"
        )
    test = f"{runs:,} replicates; {level * 100:g}% level over all the observations together"
    doubtful = (table.verdict == DOUBTFUL).sum()
    if doubtful > 2 * (by_chance := max(level, 2 / (runs + 1)) * len(table)) + 2:
        rest = f" {doubtful:,} are doubtful, where chance would give about {by_chance:.0f}.{rest}"
    if worst.empty:
        if doubtful:
            far = table.loc[table.deviation[table.verdict == DOUBTFUL].abs().idxmax()]
            rest += f" The most doubtful, at {abs(far.deviation):.1f} SDs, is '{far['name']}'."
        return (
            f"No misfit is found among {len(table):,} field observations ({test}; p = "
            f"{table.adjusted.min():.2g}).{rest} This does not show that the model is right: other models "
            "may match too."
        )
    kinds = ", ".join(f"{name} ({count})" for name, count in worst.summary.value_counts(sort=False).items())
    return (
        f"The model fails to match {len(worst):,} of {len(table):,} field observations ({test}): "
        f"{kinds}.{rest} The worst: {_sentence(next(worst.itertuples())).replace(': ', ', ', 1)}"
    )


def _cautions(observations: list[Observation], table: pd.DataFrame, scenario: Scenario) -> list[str]:
    """Ways in which the simulated fieldwork is not the field's."""
    cautions = []
    releases = table[table.summary == "released"]
    field, model = releases.observed.sum(), releases["median"].sum()
    if abs(model - field) > 0.2 * field:
        cautions.append(
            f"The simulated team identifies {model:,.0f} seals where the field team identified "
            f"{field:,.0f}, so the photo-ID summaries are not at the field's sample sizes. Check "
            "photo_id.effort, and the size of the colonies."
        )
    survey, members = scenario.surveys.pup_production, places(scenario)
    surveyed = {at for name in (survey and survey.places()) or members for at in members[name]}
    if any(
        not (survey and covers(survey.year, one.year) and surveyed >= set(members[one.colony]))
        for one in observations
        if one.summary == "pups" and one.year is not None
    ):
        cautions.append(
            "Some pup counts are held against true births, with no counting error, so a right scenario can "
            "fail. Give those years and colonies a [surveys.pup_production] with the field's cv."
        )
    return cautions
