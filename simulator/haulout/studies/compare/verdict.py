"""Observations beside their simulated values: the table, the misfits and the finding."""

import math
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from haulout.pages import wording
from haulout.scenario.schema import Scenario
from haulout.studies.compare.fieldwork import is_surveyed
from haulout.studies.compare.observations import KINDS, Observation, observed_values, steadied
from haulout.studies.compare.result import DOUBTFUL, MATCHES, MISFIT, UNTESTED, Comparison, brief
from haulout.studies.compare.sources import FieldData, left_out_table, nothing_to_compare
from sealstats.predictive import tails

Measured = tuple[np.ndarray, dict[int, str]]
_KEYS = ("summary", "colony", "year", "other_colony", "later_year", "locus", "side", "source")
_AMPLE = 200


def judge(
    data: FieldData,
    measured: list[Measured],
    scenario: Scenario,
    level: float,
    tuned: Collection[Observation] = (),
) -> Comparison:
    """`tuned` are the observations that set the scenario's values."""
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
    table["tuned"] = [one in tuned for one in chosen]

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
        scenario,
    )


def commonest_cause(measured: list[Measured], at: int) -> str:
    return Counter(causes[at] for _, causes in measured if at in causes).most_common(1)[0][0]


def _sentence(row: Any) -> str:
    return (
        f"{row.name}. The model is too {'low' if row.deviation > 0 else 'high'}: it gives "
        f"{brief(row.median)} ({brief(row.low)} to {brief(row.high)}), and the field {brief(row.observed)}."
    )


def _finding(
    table: pd.DataFrame, worst: pd.DataFrame, left_out: int, runs: int, needed: int, level: float
) -> str:
    rest = f"Another {left_out:,} could not be compared." if left_out else ""
    if runs < needed:
        return (
            f"No verdict on {len(table):,} field observations: a test at the {level * 100:g}% level needs "
            f"at least {needed} replicates, and there {'is' if runs == 1 else 'are'} {runs}. Run the "
            f"scenario with --replicates {max(needed, _AMPLE)}. {rest}"
        ).strip()
    doubtful = (table.verdict == DOUBTFUL).sum()
    excess = ""
    if doubtful > 2 * (by_chance := max(level, 2 / (runs + 1)) * len(table)) + 2:
        more = "" if worst.empty else " more"
        excess = f"{doubtful:,}{more} are doubtful, where chance would give about {by_chance:.0f}."
    if worst.empty:
        first = (
            f"No misfit is found among {len(table):,} field observations (p = {table.adjusted.min():.2g})."
        )
        last = ["Other models may match too."]
        if doubtful:
            far = table.loc[table.deviation[table.verdict == DOUBTFUL].abs().idxmax()]
            last.insert(0, f"The most doubtful is '{far['name']}'.")
    else:
        counts, row = worst.summary.value_counts(), worst.iloc[0]
        kinds = [f"{KINDS[str(name)].title.lower()} ({count})" for name, count in counts.items()]
        first = (
            f"The model fails to match {len(worst):,} of {len(table):,} field observations: "
            f"{', '.join(kinds[:3] + ['others'] * (len(kinds) > 3))}."
        )
        last = [
            f"The worst is '{row['name']}', at {brief(row['median'])} against the field's "
            f"{brief(row.observed)}."
        ]
    return wording.brief([first, _tallies(table, worst), excess, rest, *last])


def _tallies(table: pd.DataFrame, worst: pd.DataFrame) -> str:
    """Only data that were held out can test a scenario."""
    tuned, missed = table.tuned.sum(), worst.tuned.sum()
    if tuned in (0, len(table)):
        return "It was tuned to them all, so a match shows little." if tuned else ""
    if worst.empty:
        return f"It was tuned to {tuned:,} of them, so only the {len(table) - tuned:,} held out test it."
    return (
        f"It misses {len(worst) - missed or 'none'} of the {len(table) - tuned:,} held out, and "
        f"{missed or 'none'} of the {tuned:,} that it was tuned to."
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
    if any(
        not is_surveyed(one, scenario.surveys.pup_production, scenario)
        for one in observations
        if one.summary == "pups" and one.year is not None and not one.cvs
    ):
        cautions.append(
            "Some pup counts are held against true births, with no counting error, so a right scenario can "
            "fail. Give those years and colonies a [surveys.pup_production] with the field's CV."
        )
    return cautions
