"""The report of `haulout pups`."""

import datetime
import math
from dataclasses import replace

import numpy as np
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from haulout.pages.numbers import percent, rounded
from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.studies.pups.result import PupsResult
from sealstats.abundance.population import PopulationFit
from sealstats.abundance.season import Season

_MOST_PANELS = 36


@styled()
def page(result: PupsResult) -> Page:
    subject = "Pup production" if result.population is None else "Females, from pup production"
    page = Page(f"{subject}: {result.subject}", result.finding, result.study.description)
    page.warning(result.caveat)
    if result.population is None:
        _production(page, result)
    else:
        _population(page, result, result.population)
    facts = {"counts": result.counts_file} | ({"source": result.study.source} if result.study.source else {})
    page.inputs(facts, result.settings)
    return page


def _production(page: Page, result: PupsResult) -> None:
    page.heading("Pup production")
    page.table(result.worded, "Pups born at each colony.", name="production", data=result.table, answer=True)
    totals = result.totals
    page.table(
        totals.assign(production=totals.production.map(round).map(rounded), cv=totals.cv.map(percent)).rename(
            columns={"production": "pups born", "cv": "CV"}
        ),
        "Totals. The CV takes the colonies as independent, which bad weather can break.",
        data=totals,
    )
    caption = "Counts (points), the fitted number of pups present (line), and production (dashed)."
    if len(result.table) > _MOST_PANELS:
        caption += f" The latest {_MOST_PANELS} are shown."
    page.figure(_seasons(result), "pups-seasons", caption)


def _seasons(result: PupsResult) -> Figure:
    assert result.colonies is not None and result.surveys is not None
    shown = result.colonies.sort_values("year", kind="stable").tail(_MOST_PANELS)
    season = Season(stay_mean=result.study.season.stay_mean, stay_sd=result.study.season.stay_sd)
    figure, axes = panels(len(shown), height=2.4)
    for axis, row in zip(axes, shown.itertuples(), strict=True):
        counts = result.surveys[(result.surveys.colony == row.colony) & (result.surveys.year == row.year)]
        if not math.isnan(row.birth_day):
            age = np.linspace(-3 * row.birth_sd, season.stay_mean + 3.5 * row.birth_sd, 120)
            dates = [
                datetime.datetime(row.year, 1, 1) + datetime.timedelta(row.birth_day + day) for day in age
            ]
            axis.plot(dates, row.production * replace(season, birth_sd=row.birth_sd).present(age))
        else:
            axis.set_xlim(
                min(counts.date) - datetime.timedelta(30), max(counts.date) + datetime.timedelta(30)
            )
        axis.plot(list(counts.date), counts["count"], "o", color="black", markersize=4, clip_on=False)
        axis.axhline(row.production, color=GREY, linestyle="--", linewidth=1)
        axis.xaxis.set(
            major_locator=AutoDateLocator(minticks=2, maxticks=5), major_formatter=DateFormatter("%d %b")
        )
        axis.set(title=f"{row.colony}, {row.year}", ylim=(0, None), xlabel="Date", ylabel="Pups")
    return figure


def _population(page: Page, result: PupsResult, fit: PopulationFit) -> None:
    table, (lower, upper) = fit.trajectory, fit.interval
    figure, (pups, females) = panels(2, height=3.2)
    pups.plot(table.year, table.expected_pups, label="expected")
    pups.plot(table.year, table.pups.where(table.fitted), "o", color="black", markersize=4, label="counted")
    pups.plot(
        table.year,
        table.pups.mask(table.fitted),
        "o",
        color=GREY,
        markersize=4,
        fillstyle="none",
        label="counted, not fitted",
    )
    females.plot(table.year, table.total, color=colour(1), label="both sexes")
    females.plot(table.year, table.females, color=colour(0), label="females")
    females.vlines(fit.year, lower, min(upper, 3 * table.total.max()), color="black", label="95% interval")
    for axis, label in ((pups, "Pups born"), (females, "Seals aged 1 and over")):
        axis.set(xlabel="Year", ylabel=label, ylim=(0, None))
        axis.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axis.legend()
    page.heading("Population")
    page.figure(
        figure,
        "pups-population",
        "Pups counted and expected, and the seals that they imply. Outside the fitted years,"
        " the figures count seals born here, wherever they now breed.",
        answer=True,
    )
    page.table(
        result.rates,
        "The rates behind these numbers.",
    )
    least, most = result.bounds or (0, math.inf)
    page.text(
        f"Whatever the rates, this growth needs at least {rounded(round(least))} females in {fit.year}"
        + (f" and at most {rounded(round(most))}." if math.isfinite(most) else ".")
        + " Totals assume equal sexes to age 5, and 1.6 females a male after that."
    )
    page.table(result.worded, "By year.", name="population", data=table)
