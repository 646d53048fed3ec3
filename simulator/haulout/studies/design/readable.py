"""A design's results as tables for people, on the terminal and in the report."""

import math

import pandas as pd

from haulout.pages.numbers import percent
from haulout.studies.design.advice import in_percent, subject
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
    "days": "days",
    "photographs": "photographs a season",
    "sides": "sides",
    "strictness": "share rejected",
    "candidates": "candidates checked",
    "pup_counts": "pup counts",
    "estimator": "analysis",
}


def choices_table(rows: pd.DataFrame, study: DesignStudy) -> pd.DataFrame:
    """What each protocol is."""
    used = [name for name in _CHOICES if rows[name].astype(bool).any()]
    used = [name for name in used if name != "visits" or "days" not in used]
    table = rows[["protocol", "cost", *used]].rename(columns=_CHOICES).reset_index(drop=True)
    return table.assign(cost=table.cost.map(study.money))


def _scores(rows: pd.DataFrame, target: Target, errors: bool) -> dict[str, list[str]]:
    typical = rows.rmse.min()
    digits = (
        max(1 - math.floor(math.log10(typical * (100 if in_percent(target) else 1))), 0) if typical > 0 else 3
    )
    size = f".{digits}{'%' if in_percent(target) else 'f'}"
    columns = {
        "margin": (size, "margin (±)"),
        "bias": (f"+{size}", "bias"),
        "coverage": (".0%", "intervals right"),
    }
    if target.power:
        columns = {"power": (".0%", "power")} | columns
    found = {
        heading: [
            _cell(value, error if errors else math.nan, form)
            for value, error in rows[[name, f"{name}_se"]].to_numpy()
        ]
        for name, (form, heading) in columns.items()
    }
    return found | ({"no estimate": [percent(share) for share in rows.failed]} if rows.failed.any() else {})


def _cell(value: float, error: float, form: str) -> str:
    if not math.isfinite(value):
        return "none"
    shown = f" ({error:{form.lstrip('+')}})".replace("%", "") if math.isfinite(error) else ""
    return f"{value:{form}}{shown}"


def scores_table(rows: pd.DataFrame, study: DesignStudy) -> pd.DataFrame:
    """How each did on the main target, with Monte Carlo errors in brackets."""
    named = {"protocol": rows.protocol, "cost": rows.cost.map(study.money), "analysis": rows.estimator}
    table = pd.DataFrame(named).assign(**_scores(rows, study.goals[0], errors=True))
    return table.assign(**{"target met": rows.meets_target}).reset_index(drop=True)


def stress_tables(rows: pd.DataFrame, study: DesignStudy) -> dict[str, pd.DataFrame]:
    """How the recommended protocol did under each stress, by the subject of each target."""
    tables = {}
    for at, target in enumerate(study.goals):
        own = rows.iloc[at :: len(study.goals)]
        table = pd.DataFrame({"stress": own["name"], "holds": own.target_met})
        name = subject(target, study.summer)
        tables[name + f" (target {at + 1})" * (name in tables)] = table.assign(
            **_scores(own, target, errors=False)
        )
    return tables


def leaders_table(rows: pd.DataFrame, study: DesignStudy) -> pd.DataFrame:
    """The leading protocols, and what breaks each."""
    broken = [
        "fails even without stress"
        if row.fails_unstressed
        else row.broken_by or ("nothing" if row.fresh else "nothing yet, on few populations")
        for row in rows.itertuples()
    ]
    columns = ["protocol", "cost", "places", "years", "visits", "photographs", "sides", "estimator"]
    table = rows[
        columns + ["pup_counts"] * bool(rows.pup_counts.any()) + ["candidates"] * bool(rows.candidates.any())
    ]
    table = table.assign(cost=table.cost.map(study.money)).rename(
        columns=_CHOICES | {"photographs": "photographs"}
    )
    return table.assign(**{"broken by": broken}).reset_index(drop=True)
