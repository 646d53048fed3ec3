"""Estimates from a simulated catalogue, beside what really happened."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from haulout.results.catalogue import Share
from sealstats.recapture.structure import RATES, Structure
from sealstats.recapture.tables import LABELS, distinct_rates


def true_values(
    estimates: pd.DataFrame, models: Sequence[Structure], rates: Mapping[str, Share]
) -> np.ndarray:
    """For each row of `estimates`; NaN where the run has no such rate, as for a hidden class."""
    truth = np.full(len(estimates), np.nan)
    for name in (name for name in RATES if name in rates and not models[0].layout.visits):
        for rows in distinct_rates(models, name):
            if rows.parameter != "transients":
                part, whole = (rows.total(x) for x in rates[name])
                truth[estimates["parameter"] == rows.parameter] = part / np.where(whole > 0, whole, np.nan)
    apart = estimates["group"].str.contains("newly seen|last time|class |since first")
    if "miss_rate" in rates:
        truth[(estimates["parameter"] == "miss_rate") & (estimates["group"] == "")] = rates["miss_rate"][0]
    return np.where(apart, np.nan, truth)


def against_truth(every: pd.DataFrame) -> pd.DataFrame:
    """Bias, error and coverage of each rate over the replicates, with Monte Carlo standard errors."""
    every = every[every["estimate"].notna() & every["truth"].notna()]
    error = every["estimate"] - every["truth"]
    covered = ((every["lower"] <= every["truth"]) & (every["truth"] <= every["upper"])).astype(float)
    scored = every.assign(error=error, square=error**2, covered=covered.where(every["note"] != "fixed"))
    table = scored.groupby(["parameter", *(name for name in LABELS if name in every)], sort=False).agg(
        replicates=("error", "size"),
        truth=("truth", "mean"),
        estimate=("estimate", "mean"),
        bias=("error", "mean"),
        bias_se=("error", "sem"),
        rmse=("square", "mean"),
        coverage=("covered", "mean"),
    )
    spread = np.sqrt(table["coverage"] * (1 - table["coverage"]) / table["replicates"])
    return table.assign(rmse=np.sqrt(table["rmse"]), coverage_se=spread).reset_index()
