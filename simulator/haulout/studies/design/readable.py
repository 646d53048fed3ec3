"""A design's results as tables for people, on the terminal and in the report."""

import math

import pandas as pd

from haulout.studies.design.settings import Target

_CHOICES = ["places", "years", "visits", "days", "photographs", "sides", "strictness"]


def choices_table(rows: pd.DataFrame) -> pd.DataFrame:
    """What each protocol is."""
    unused = {"visits" if rows.days.any() else "days", *(() if rows.strictness.any() else ["strictness"])}
    used = [name for name in _CHOICES if name not in unused]
    return rows[["protocol", "cost", *used]].reset_index(drop=True)


def scores_table(rows: pd.DataFrame, target: Target) -> pd.DataFrame:
    """How each did, with Monte Carlo errors in brackets."""
    table = rows[["protocol", "cost"]].reset_index(drop=True)
    typical = rows.rmse.min()
    digits = max(1 - math.floor(math.log10(typical)), 0) if typical > 0 else 3
    for name in ("margin", "bias", "rmse", "coverage", "power", "within", "failed"):
        is_share = name not in ("margin", "bias", "rmse") or target.quantity == "abundance"
        form = ".1%" if is_share else f".{digits}f"
        if rows[name].notna().any():
            table[name] = [_cell(*pair, form) for pair in zip(rows[name], rows[f"{name}_se"], strict=True)]
    return table


def _cell(value: float, error: float, form: str) -> str:
    if not math.isfinite(value):
        return "none"
    return f"{value:{form}}" + (f" ({error:{form}})".replace("%", "") if math.isfinite(error) else "")
