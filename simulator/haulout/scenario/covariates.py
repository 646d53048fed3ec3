"""Covariates: numbers by year and colony that formulas can use."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from haulout.scenario.document import Fault
from haulout.scenario.hypotheses import CovariateRow
from haulout.scenario.rates import Rates
from haulout.scenario.selection import FOREVER, ranges
from haulout.scenario.vocabulary import Formulas, Use


def covariate_table(rows: Sequence[CovariateRow], rates: Rates, years: range) -> np.ndarray:
    """The values, of shape (year, colony); NaN where no row gives one."""
    table = np.full((len(years), rates.shape[0]), np.nan)
    for row in rows:
        table[_covered(row, years), np.flatnonzero(rates.colonies(row.places()))] = row.value
    return table


def _covered(row: Any, years: range) -> np.ndarray:
    """The positions of a row's years, as a column."""
    spans = [
        np.arange(max(first, years.start), min(last + 1, years.stop)) for first, last in ranges(row.year)
    ]
    return np.concatenate(spans)[:, None] - years.start


def check_covariates(formulas: Formulas, rates: Rates) -> None:
    """A gap is refused wherever a formula would meet it: it is never taken for 0."""
    scenario = formulas.scenario
    years = range(scenario.start_year, scenario.end_year + 1)
    for name, rows in scenario.covariates.items():
        if name not in formulas.names:
            continue
        absent = np.isnan(covariate_table(rows, rates, years))
        for use in formulas.uses:
            if name in use.names and (gaps := np.argwhere(absent & _needed(use, rates, years))).size:
                raise Fault(
                    f"has no value for {scenario.colonies[gaps[0, 1]].name} in {years[gaps[0, 0]]}, and "
                    f"{use.key} needs one. Add a row. For 0 wherever none is given, put {{ value = 0 }} "
                    "first, or default = 0 beside the name of a file",
                    "covariates",
                    name,
                )


def idle_covariates(formulas: Formulas, rates: Rates) -> Iterator[tuple[str, str]]:
    """The key of each whose dated rows no formula ever meets, and why."""
    scenario = formulas.scenario
    years = range(scenario.start_year, scenario.end_year + 1)
    for name, rows in scenario.covariates.items():
        dated = [row for row in rows if row.year is not None]
        if not dated or name not in formulas.names or not scenario.years:
            continue
        given = ~np.isnan(covariate_table(dated, rates, years))
        if any(name in use.names and (given & _needed(use, rates, years)).any() for use in formulas.uses):
            continue
        ends = [end for row in dated for span in ranges(row.year) for end in span if abs(end) < FOREVER]
        span = " to ".join(dict.fromkeys(map(str, (min(ends), max(ends)))))
        why = "are not among those in which a formula reads it" if given.any() else "are outside the run"
        run = f" ({years[0]} to {years[-1]})" * (not given.any())
        yield f"covariates.{name}", f"its years, {span}, {why}{run}, so only its default is used"


def _needed(use: Use, rates: Rates, years: range) -> np.ndarray:
    scenario, calendar = rates.scenario, np.array(years)[:, None]
    opens = np.array([years[0] if c.opens is None else max(c.opens, years[0]) for c in scenario.colonies])
    closes = np.array([years[-1] if c.closes is None else c.closes for c in scenario.colonies])
    if use.role == "founder":
        return calendar == opens
    acting = np.zeros((len(years), 1), bool)
    acting[_covered(use.selection, years)] = True
    if getattr(use.selection, "timing", None) == "after-census":
        acting[-1] = False
    elif use.role != "catchability":
        acting[0] = False
    return acting & (opens <= calendar) & (calendar <= closes) & rates.colonies(use.selection.places())
