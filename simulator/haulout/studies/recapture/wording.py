"""Estimates in a biologist's words, and tables for people."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from haulout.pages.numbers import interval, rounded
from sealstats.recapture.strata import WORDS
from sealstats.recapture.tables import KNOWN, NEW

NAMES = {
    "movement": "movement to each other site",
    "transients": "the share of transients among new animals",
    "absence": "the chance of skipping a season",
    "returning": "the chance of coming back",
    "recovery": "the chance that a carcass is found",
    "certainty": "the chance that a state is told",
    "mixture_share": "the share in class 1",
    "miss_rate": "the miss rate",
    "miss_sd": "its SD between seals",
}
_MOST_VALUES, _VALUES_SHOWN = 24, 9
_VAST_SE = 10  # on the logit scale


def joined(names: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def estimate_in_words(found: Any, labelled: bool = False) -> str:
    """Anything with an estimate, and lower and upper limits."""
    estimate, lower, upper = (float(getattr(found, name)) for name in ("estimate", "lower", "upper"))
    text = f"{estimate:.2f}" if (lower, upper) == (0, 1) else interval(estimate, lower, upper)
    return text.replace("(", "(95% interval ") if labelled else text


def has_no_limits(estimates: pd.DataFrame) -> pd.Series:
    return (estimates["lower"] == 0) & (estimates["upper"] == 1)


def rate_in_words(
    name: str, rows: pd.DataFrame, labelled: bool, passing: Any = None, mean: Any = None
) -> str:
    """`passing` is the mean share of transients, if the model has them, and `mean` is this rate's own.
    Several estimates are never given as "from a to b", which would be taken for an interval."""
    label = NAMES.get(name, name)
    if name == "survival" and rows["group"].str.contains(KNOWN).any():
        label, rows = "residents' survival", rows[~rows["group"].str.contains(NEW)]
    known = thinned(rows).dropna(subset="estimate")
    if known.empty:
        return f"{label} cannot be estimated"
    if name == "transients" and (known["upper"] < 0).all():
        return "new animals return more than known ones"
    if name == "transients" and not (known["lower"] >= 0).any() and not (passing and passing.lower > 0):
        return "there is no sign of transients"
    if len(known) > 1:
        free = known[known["note"] != "fixed"] if (known["note"] != "fixed").sum() > 1 else known
        least, most = (f"{max(end, 0):.2f}" for end in (free["estimate"].min(), free["estimate"].max()))
        if mean is not None and free["group"].nunique() == 1 and np.isfinite(mean.se):
            return f"{label} averages {estimate_in_words(mean, labelled)}"
        if least == most:
            return f"{label} is about {least}"
        if mean is not None:
            low, high = (free.iloc[at] for at in (free["estimate"].argmin(), free["estimate"].argmax()))
            least, most = estimate_in_words(low, labelled), estimate_in_words(high)
        return f"{label} is {least} at lowest and {most} at highest"
    row = known.iloc[0]
    if row["note"] == "fixed":
        return f"{label} is fixed at {row['estimate']:.4g}"
    return f"{label} is {estimate_in_words(row, labelled)}"


def thinned(estimates: pd.DataFrame) -> pd.DataFrame:
    """With a few values of a continuous covariate, from its least to its most, in place of them all; and
    without rows that only repeat a value for each time."""
    parts, labels = [], ["parameter", "group", "site", "destination"]
    if "truth" not in estimates and len(estimates):
        values = estimates.groupby(labels)["estimate"]
        steady = (values.transform("max") - values.transform("min") < 1e-9) & (
            values.transform("count") == values.transform("size")
        )
        steady &= (values.transform("size") > 1) & (estimates["note"] != "boundary")
        estimates = estimates.assign(time=estimates["time"].mask(steady, ""))
        estimates = estimates[~(steady & estimates.duplicated(labels))]
    for _, rows in estimates.groupby("parameter", sort=False):
        values = rows["group"].unique()
        if len(values) > _MOST_VALUES:
            shown = values[np.linspace(0, len(values) - 1, _VALUES_SHOWN).round().astype(int)]
            rows = rows[rows["group"].isin(shown)]
        parts.append(rows)
    return pd.concat(parts or [estimates])


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """For people: without empty columns, and with rounding error at a boundary shown as 0."""
    kept = [name for name in table if table[name].dtype.kind in "iufb" or table[name].astype(bool).any()]
    shown = table[kept].copy()
    if "chi_square" in shown:
        shown["chi_square"] = shown["chi_square"].map("{:.3f}".format)
    if "p" in shown:
        shown["p"] = ["" if np.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}" for p in shown["p"]]
    if "note" in shown:
        shown["estimate"] = shown["estimate"].mask(shown["note"] == "boundary", shown["estimate"].round(4))
    if "parameter" in shown:
        shown["parameter"] = shown["parameter"].str.replace("_", " ")
    return shown.rename(columns=lambda name: name.replace("_", " "))


def to_what_is_known(estimates: pd.DataFrame) -> pd.DataFrame:
    """With each estimate and its interval as one rounded phrase."""
    phrases = [
        f"{row.estimate:.4g}"
        if row.note == "fixed"
        else ""
        if np.isnan(row.estimate)
        else estimate_in_words(row)
        for row in estimates.itertuples()
    ]
    shown = readable(estimates).assign(estimate=phrases).drop(columns=["se", "lower", "upper"])
    return shown.rename(columns={"estimate": "estimate (95% interval)"})


def with_notes(coefficients: pd.DataFrame) -> pd.DataFrame:
    """With a note in place of numbers that mean nothing. A rate at 0 or 1 has an endless logit, and so a vast
    standard error; but that of a slope depends on its covariate's unit, and is left alone."""
    is_level = [
        all(part == "Intercept" or "[" in part or part in WORDS for part in _parts(term))
        for term in coefficients["term"]
    ]
    at_limit = (coefficients["se"] > _VAST_SE) & np.array(is_level, bool)
    notes = np.select([coefficients["estimate"].isna(), at_limit], ["not estimable", "at its limit"], "")
    numbers = {name: coefficients[name].mask(at_limit) for name in ("estimate", "se", "lower", "upper")}
    return coefficients.assign(**numbers, note=notes)


def _parts(term: str) -> list[str]:
    return re.split(r":(?![^\[]*\])", term)


def readable_coefficients(coefficients: pd.DataFrame) -> pd.DataFrame:
    """`site[T.Skomer]` is "change for site Skomer"."""

    def term(name: str) -> str:
        words = " and ".join(re.sub(r"^(.*?)\[(?:T\.)?(.*)\]$", r"\1 \2", part) for part in _parts(name))
        return "baseline" if name == "Intercept" else "change for " * ("[T." in name) + words

    coefficients = with_notes(coefficients)
    phrases = [row.note or interval(row.estimate, row.lower, row.upper) for row in coefficients.itertuples()]
    shown = readable(coefficients.drop(columns="note")).drop(columns=["estimate", "se", "lower", "upper"])
    shown = shown.assign(term=shown["term"].map(term), **{"estimate (95% interval)": phrases})
    return shown.assign(SE=[rounded(se, se / 5) for se in coefficients["se"]])


def readable_models(models: pd.DataFrame, c_hat: float, criterion: str) -> pd.DataFrame:
    q = "Q" * (c_hat != 1)
    headings = {"neg2_log_likelihood": "-2 log L", "qaic": f"{q}AIC", "aicc": f"{q}AICc"}
    headings[f"delta_{criterion}"] = "difference"
    shown = models[["model", "parameters"]].copy()
    for name, heading in headings.items():
        shown[heading] = models[name].map("{:.3f}".format)
    shown["weight"] = models["weight"].map("{:.3f}".format)
    if "survival" in models and len(models) > 1:
        shown["survival"] = ["" if np.isnan(value) else f"{value:.3f}" for value in models["survival"]]
    return shown


def whole_numbers(count: Any) -> list[str]:
    """The estimate and its limits, rounded to what is known, and never to fractions of animals."""
    error = max(min(count["se"], count["estimate"] - count["lower"], count["lower"] / 4), 3)
    return [rounded(count[name], error) for name in ("estimate", "lower", "upper")]


def readable_numbers(numbers: pd.DataFrame) -> pd.DataFrame:
    shown = numbers.drop(columns=["estimate", "se", "lower", "upper"]).astype(str)
    shown[["animals", "lower", "upper"]] = [whole_numbers(row) for _, row in numbers.iterrows()]
    return shown.rename(columns={"time": "season"})


def readable_support(support: pd.DataFrame) -> pd.DataFrame:
    return support[["effect", "verdict"]].assign(**{"gain in AICc": support["gain"].map("{:+.1f}".format)})
