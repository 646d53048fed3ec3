"""Counts so far from their neighbours that they may be slips of typing. They are named, and still read."""

import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sealstats.formats.account import Account, listed

_FAR = 5  # a digit too many or too few is a factor of 10
_LEAST = 100  # small counts do jump
_NEAR_YEARS, _NEAR_DAYS = 10, 21


def warn_of_yearly_slips(counts: pd.DataFrame, account: Account) -> None:
    """Point out figures that seem mistyped, or to stand for "not counted"."""
    slips = []
    for name in counts:
        known = counts[name].dropna()
        around = pd.concat([known.shift(1), known.shift(-1)], axis=1)
        zeros = (known == 0) & (around.min(axis=1, skipna=False) >= 50)
        nines = known.isin([999, 9999, 99999]) & (
            (known > 4 * around.max(axis=1)) | (known < around.min(axis=1) / 4)
        )
        for value, years in known[zeros | nines].groupby(known).groups.items():
            account.warn(
                f"{name} has {value:g} in {listed(years)}, far from the years around. It is read as a count. "
                "If there was no survey, leave the cell empty."
            )
        plain = known[(known > 0) & ~nines]
        times, values = plain.index.to_numpy(), plain.to_numpy()
        for year, value in zip(times, values, strict=True):
            apart = np.abs(times - year)
            nearest = np.argsort(apart, kind="stable")[1:4]
            others = values[nearest[apart[nearest] <= _NEAR_YEARS]]
            # Only a steady series says what to expect: a new colony may well grow fivefold.
            if len(others) == 3 and others.max() <= 2 * others.min() and _is_far(value, others):
                slips.append(f"{name} has {value:,.0f} in {year}, beside {_span(others)}")
    _warn(slips, "years", account)
    before, last = ([0] + counts.dropna(how="all").index.tolist())[-2:]
    if 1800 < before <= datetime.date.today().year < last - _NEAR_YEARS:
        account.warn(f"the year {last} is still to come, and the one before it is {before}. Check that year.")


def warn_of_seasonal_slips(present: pd.DataFrame, account: Account) -> None:
    """Pups stay for weeks, so their number cannot leap and fall back between close visits."""
    slips = []
    for colony, visits in present.sort_values("date").groupby("colony", sort=False):
        days, values = list(visits.date), visits["count"].to_numpy()
        for at in range(1, len(days) - 1):
            others = values[[at - 1, at + 1]]
            is_close = max(days[at] - days[at - 1], days[at + 1] - days[at]).days <= _NEAR_DAYS
            if is_close and _is_far(values[at], others):
                slips.append(f"{colony} has {values[at]:,.0f} on {days[at]}, beside {_span(others)}")
    _warn(slips, "visits", account)


def _is_far(value: float, others: NDArray[np.float64]) -> bool:
    is_high = value >= max(_FAR * others.max(), _LEAST)
    return bool(is_high or others.min() >= max(_FAR * value, _LEAST))


def _span(values: NDArray[np.float64]) -> str:
    return " to ".join(dict.fromkeys(f"{value:,.0f}" for value in (values.min(), values.max())))


def _warn(slips: list[str], times: str, account: Account) -> None:
    if slips:
        more = f"; and {len(slips) - 5} more" * (len(slips) > 5)
        account.warn(
            f"{'; '.join(f'{slip} in the nearest {times}' for slip in slips[:5])}{more}. Check for a slip of "
            "typing or a partial count: each figure is used as it stands."
        )
