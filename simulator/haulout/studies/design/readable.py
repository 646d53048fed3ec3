"""A design's results as tables for people, on the terminal and in the report."""

import math

import pandas as pd

from haulout.pages.numbers import percent
from haulout.studies.design.advice import in_percent, short_places, short_span, subject
from haulout.studies.design.plan import Plan
from haulout.studies.design.settings import DesignStudy
from haulout.studies.estimators.settings import Target

KEY = (
    "A stress is a way in which the field may differ from the scenario. 95% of studies end within the margin "
    'of the truth. "Intervals right" is the share whose 95% interval holds the truth.'
)
_CHOICES = {
    "places": "places",
    "years": "seasons",
    "visits": "visits",
    "photographs": "photographs",
    "sides": "sides",
    "strictness": "share rejected",
    "candidates": "candidates checked",
    "pup_counts": "pup counts",
    "estimator": "analysis",
}


def _choices(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    protocols = [plan.protocols[number - 1] for number in rows.protocol]
    table = rows.assign(
        cost=rows.cost.map(plan.study.money),
        places=[short_places(plan, protocol) for protocol in protocols],
        years=[short_span(protocol.years) for protocol in protocols],
    )
    used = [name for name in _CHOICES if rows[name].astype(bool).any()]
    return table[["protocol", "cost", *used]].rename(columns=_CHOICES).reset_index(drop=True)


def finalists_table(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """What each protocol is, and how it did on the main target."""
    table = _choices(rows, plan)
    return table.assign(**_scores(rows, plan.study.goals[0]), holds=rows.meets_target.to_numpy())


def _scores(rows: pd.DataFrame, target: Target) -> dict[str, list[str]]:
    typical = 2 * rows.rmse.median() * (100 if in_percent(target) else 1)
    digits = max(1 - math.floor(math.log10(typical)), 0) if typical > 0 else 3
    size = f".{digits}{'%' if in_percent(target) else 'f'}"
    columns = {"power": (".0%", "power")} if target.power else {}
    columns |= {"margin": (size, "margin (±)"), "bias": (f"+z{size}", "bias")}
    columns["coverage"] = ".0%", "intervals right"
    found = {
        heading: [f"{value:{form}}" if math.isfinite(value) else "none" for value in rows[name]]
        for name, (form, heading) in columns.items()
    }
    return found | ({"no estimate": [percent(share) for share in rows.failed]} if rows.failed.any() else {})


def stress_tables(rows: pd.DataFrame, study: DesignStudy) -> dict[str, pd.DataFrame]:
    """How the recommended protocol did under each stress, by the subject of each target."""
    tables = {}
    for at, target in enumerate(study.goals):
        own = rows.iloc[at :: len(study.goals)]
        table = pd.DataFrame({"stress": own["name"], "holds": own.target_met})
        name = subject(target, study.summer)
        tables[name + f" (target {at + 1})" * (name in tables)] = table.assign(**_scores(own, target))
    return tables


def leaders_table(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """The leading protocols, and what breaks each."""
    broken = [
        "fails even without stress"
        if row.fails_unstressed
        else row.broken_by or ("nothing" if row.fresh else "nothing yet, on few populations")
        for row in rows.itertuples()
    ]
    return _choices(rows, plan).assign(**{"broken by": broken})
