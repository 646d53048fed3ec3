"""Individual covariates that formulas use: true age, and a check that none is missing where it is needed."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sealstats.errors import InputError
from sealstats.recapture.data import Flags, Floats, Histories, Integers

BORN = ("born", "birth_year", "year_of_birth", "year_born", "birthyear", "yob", "birth", "hatch_year")
FIRST_AGE = ("first_age", "initial_age", "age_at_marking", "age_at_tagging", "age_at_first_sighting")


def can_age(names: Collection[str]) -> bool:
    return any(name in names for name in (*BORN, *FIRST_AGE))


def ages(data: Histories, unknown_age: float | None) -> Floats:
    """(animals, K). One whose age is not known is taken to be `unknown_age` when first seen."""
    times = data.layout.times
    first = times[data.sighted.argmax(axis=1)]
    at_first = np.full(len(first), np.nan)
    for name in (name for name in (*BORN, *FIRST_AGE) if name in data.covariates):
        if (values := data.covariates[name]).dtype.kind not in "iuf":
            raise InputError(f"age comes from {name}, which must hold numbers. Leave an unknown one empty.")
        if name in BORN and (late := values > first).any():
            hint = " Give the year of each occasion with --years." * bool(times[0] == 1)
            raise InputError(f"{_where(data, late)}: the animal is born after it is first seen.{hint}")
        at_first = np.where(np.isnan(at_first), first - values if name in BORN else values, at_first)
    if unknown_age is None and np.isnan(at_first).any():
        raise InputError(
            f"{_where(data, np.isnan(at_first))}: the age is not known. Give such animals an age at first "
            'sighting, as --unknown-age 6, and a formula that is level from then on, as "~min(age, 6)".'
        )
    at_first = np.where(np.isnan(at_first), unknown_age or 0, at_first)
    return np.maximum(np.round(at_first[:, None] + times - first[:, None], 6), 0)


def completed(data: Histories, name: str, after: bool, upon: bool, from_first: bool) -> NDArray[Any]:
    """A covariate with its gaps filled where no rate needs it. Rates need it for the intervals `after`
    occasions, or `upon` the occasions: after an animal's first, or `from_first` on."""
    values = data.covariates[name]
    is_text = values.dtype.kind == "U"
    missing = (values == "") & (values.ndim > 1) if is_text else np.isnan(values)
    if not missing.any():
        return values
    sighted, time = data.sighted, np.arange(len(data.layout.times))
    first = data.layout.opening[sighted.argmax(axis=1)][:, None]
    latest = time[-1] - sighted[:, ::-1].argmax(axis=1)
    last = np.select([data.lost, data.recovered >= 0], [latest, data.recovered], time[-1])[:, None]
    needed = after & (time >= first) & (time < last + (data.recovered[:, None] >= 0))
    needed |= upon & (time >= first + (not from_first)) & (time <= last) & data.layout.sampled.any(axis=1)
    if values.ndim == 1:
        raise InputError(
            f"{_where(data, missing)}: {name} is missing. Fill it in, or remove those animals: every model "
            "that is compared must have the same ones."
        )
    if (lacking := missing.all(axis=0) & needed.any(axis=0)).any():
        label = data.layout.labels[lacking.argmax()]
        raise InputError(f"occasion {label}: {name} has no column for it, which this model needs. Add one.")
    if (wrong := missing & needed).any():
        raise InputError(
            f"{_where(data, wrong.any(axis=1))}: {name} is missing, first on occasion "
            f"{data.layout.labels[wrong[wrong.any(axis=1).argmax()].argmax()]}. It is needed from an "
            "animal's first sighting on, whether or not it was seen. If it is known only when seen, make it "
            "the state."
        )
    # Each gap takes a value that occurs on its occasion anyway, so that it adds no level to a factor.
    known = ~missing & needed if (~missing & needed).any() else ~missing
    usual = np.where(known.any(axis=0), values[known.argmax(axis=0), time], values[known][:1])
    return np.where(missing, usual, values)


def _where(data: Histories, rows: Flags) -> str:
    is_known = bool(data.lines.any())
    numbers: Integers = np.unique(data.lines[rows]) if is_known else np.flatnonzero(rows) + 1
    shown = [str(n) for n in numbers[:8]] + [f"{len(numbers) - 8} more"] * (len(numbers) > 8)
    noun = ("line", "lines") if is_known else ("history", "histories")
    return f"{noun[len(shown) > 1]} " + " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
