"""The report of `haulout fit`."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtr

from haulout.pages.numbers import interval
from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.studies.fit.labels import label
from haulout.studies.fit.result import FitResult, models_table, parameters_table, population_table, worded
from sealstats.abundance.counting import Series
from sealstats.abundance.posterior import ALL, WHOLE, Posterior
from sealstats.formats.account import listed

_ADULTS = "Seals aged 1 and over"
_MOST_PANELS = 12


@styled()
def page(result: FitResult) -> Page:
    study, posterior = result.study, result.posterior
    colonies = posterior.model.colonies
    place = listed(colonies) if len(colonies) <= 4 else f"{len(colonies)} colonies"
    counted = " and ".join(["pup"] * bool(study.counts) + ["haul-out"] * bool(study.haul_out_counts))
    years = f"{posterior.model.years[0]} to {posterior.model.years[-1]}"
    sources = [table.source for table in study.all_counts.values() if table.source]
    about = " ".join(
        [
            f"A population model fitted to the {counted} counts of {years}.",
            *(f"Counts: {text}" for text in sources),
        ]
    )
    page = Page(
        f"Population size: {place}" if study.counts or len(colonies) > 1 else "Population size",
        result.finding,
        about,
    )
    _population(page, result)
    _counts(page, result)
    if len(result.posteriors) > 1:
        page.heading("Models")
        caption = (
            "MPAIC does not charge a model for the freedom in its states, so the probabilities follow the "
            f"marginal likelihood. The rest of this page is for {result.best}."
        )
        page.table(models_table(result), caption, name="models", data=result.models)
    page.heading("Rates")
    caption = (
        "Means and 95% intervals. Above an overlap of 35%, the prior has a strong say. A fit has converged "
        "if every R-hat is at most 1.01, with at least 400 effective draws."
    )
    page.table(parameters_table(result), caption, name="parameters", data=result.parameters)
    page.figure(_priors(posterior), "fit-priors", "Priors (lines) and posteriors (bars), and their overlap.")
    _projection(page, result)
    _killed(page, result)
    page.heading("Totals by year")
    totals = result.trajectory[result.trajectory.colony == result.trajectory.colony.iloc[-1]]
    caption = "The whole population." if study.monitored_share else "All the colonies counted."
    columns = {"adults": _ADULTS} | ({"pups": "Pups born"} if study.counts else {})
    page.table(_by_year(totals, **columns), caption, name="totals", data=totals)
    effort = {key.replace("_", " "): f"{value:,.6g}" for key, value in posterior.effort.items()}
    facts = {
        "study": result.source,
        "counts": result.counts_file,
        "seed": study.seed,
        "method": posterior.method,
    }
    evidence = f"{posterior.log_evidence:.2f} (Monte Carlo SE {posterior.log_evidence_error:.2f})"
    alone = {"log marginal likelihood": evidence} if len(result.posteriors) == 1 else {}
    page.inputs(facts | {"draws": len(posterior.rates)} | effort | alone, result.settings)
    return page


def _by_year(rows: pd.DataFrame, **headings: str) -> pd.DataFrame:
    columns = {name: [worded(row, column) for _, row in rows.iterrows()] for column, name in headings.items()}
    return pd.DataFrame({"Year": rows.year.to_numpy(), **columns})


def _population(page: Page, result: FitResult) -> None:
    study, frame, given = result.study, result.trajectory, result.study.advice
    figure, (axis,) = panels(height=3)
    for shade, name in enumerate([ALL] + [WHOLE] * (study.monitored_share is not None)):
        _band(
            axis,
            frame[frame.colony == name],
            "adults",
            colour(2 * shade),
            name.replace(ALL, "Colonies counted"),
        )
    for total in result.posterior.model.totals:
        axis.errorbar(total.year, total.mean, 1.96 * total.sd, fmt="s", color="black", markersize=4)
    if study.monitored_share is not None:
        axis.legend()
    _axes(axis, "", _ADULTS)
    rests = "priors for fecundity, survival and the sex ratio" if study.counts else "share of seals ashore"
    caption = f"Both sexes, with 95% intervals. The level rests on the {rests}"
    caption += ", and on the independent total (square)." if study.totals else "."
    page.figure(figure, "fit-population", caption, answer=True)
    page.heading("Numbers and removal limits")
    caption = (
        f"In {result.pbr.year.iloc[0]}. Potential biological removal, in seals a year, is 0.5 x "
        f"{given.max_growth:g} x a recovery factor of {given.recovery_factor:g} x the minimum population, "
        "which is the 20th percentile of the seals aged 1 and over."
    )
    page.table(population_table(result), caption, name="pbr", data=result.pbr)


def _counts(page: Page, result: FitResult) -> None:
    page.heading("The counts, and the fit to them")
    for series in result.posterior.model.series:
        if np.isfinite(series.counts).any():
            column, title = ("ashore", "Seals ashore") if series.hauled_out else ("pups", "Pups born")
            bars = " with their own 95% errors" * bool(np.isfinite(series.own_cvs).any())
            caption = f"Counts (points){bars}, and the fit with a 95% interval for the true number."
            page.figure(_series(result.trajectory, column, title, counted=series), f"fit-{column}", caption)


def _projection(page: Page, result: FitResult) -> None:
    page.heading("Projection")
    for column, title in (("adults", _ADULTS), ("pups", "Pups born")):
        if result.study.advice.projection_years and (column == "adults" or result.study.counts):
            page.figure(
                _series(result.trajectory, column, title, result.projection),
                f"fit-projected-{column}",
                f"{title}, projected (orange) with 95% intervals. The rates are taken not to change, and "
                "where a colony has not levelled off its capacity is little more than the prior.",
            )


def _killed(page: Page, result: FitResult) -> None:
    if result.killed is None:
        return
    page.heading("Seals killed")
    rows = result.killed[result.killed.colony == ALL]
    table = pd.DataFrame({"Year": rows.year})
    if result.posterior.model.activity is not None:
        caption = "Deaths put down to the activity, or to any trend like it, with 95% intervals."
        page.figure(_series(result.killed, "killed", "Seals killed"), "fit-killed", caption)
        table["Killed by the activity"] = list(
            map(interval, rows.killed, rows.killed_lower, rows.killed_upper)
        )
        table["Survival lost"] = list(map(interval, rows.rate, rows.rate_lower, rows.rate_upper))
    for column, heading in (("known_pups", "Known kills of pups"), ("known_females", "Of females")):
        if rows[column].any():
            table[heading] = rows[column].round().astype(int)
    page.table(table, "All the colonies counted, in the year up to each census.", name="killed", data=rows)


def _band(axis: Any, rows: pd.DataFrame, column: str, shade: str, name: str | None = None) -> None:
    axis.fill_between(
        rows.year, rows[f"{column}_lower"], rows[f"{column}_upper"], color=shade, alpha=0.25, linewidth=0
    )
    axis.plot(rows.year, rows[column], color=shade, label=name)


def _axes(axis: Any, title: str, quantity: str) -> None:
    axis.set(title=title, xlabel="Year", ylabel=quantity, ylim=(0, None))
    axis.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axis.yaxis.set_major_formatter("{x:,g}" if axis.get_ylim()[1] < 1e5 else "{x:,.0f}")


def _series(
    frame: pd.DataFrame,
    column: str,
    quantity: str,
    ahead: pd.DataFrame | None = None,
    counted: Series | None = None,
) -> Figure:
    """A panel a colony, and one for their sum. Among very many, only counts are drawn for each."""
    frame = frame[frame[column].notna()]
    colonies = [name for name in frame.colony.unique() if name not in (ALL, WHOLE)]
    names = (
        colonies if len(colonies) == 1 else [*colonies * (len(colonies) < _MOST_PANELS or bool(counted)), ALL]
    )
    figure, axes = panels(len(names), columns=2 if len(names) == 4 else 3, height=2.5)
    for axis, name in zip(axes, names, strict=True):
        rows = frame[frame.colony == name]
        _band(axis, rows, column, colour(0))
        if ahead is not None:
            _band(axis, ahead[ahead.colony == name], column, colour(1))
        if (points := {"pups": "count", "ashore": "ashore_count"}.get(column)) is not None:
            axis.plot(rows.year, rows[points], "o", color="black", markersize=3)
        _axes(axis, name, quantity)
        if counted and name in counted.places:  # drawn last, so that a huge error does not set the scale
            at = counted.places.index(name)
            counts, reach = (
                counted.counts[:, at],
                np.exp(1.96 * np.sqrt(np.log1p(counted.own_cvs[:, at] ** 2))),
            )
            years = frame.year.max() - np.arange(len(counts))[::-1]
            axis.vlines(years, counts / reach, counts * reach, color=GREY, linewidth=0.7)
    return figure


def _priors(posterior: Posterior) -> Figure:
    priors = posterior.model.priors.free
    if len(priors) > 2 * _MOST_PANELS:
        priors = {name: prior for name, prior in priors.items() if "[" not in name} or priors
    figure, axes = panels(len(priors), columns=4, height=1.9)
    scores = np.linspace(-4, 4, 401)
    for axis, (name, prior) in zip(axes, priors.items(), strict=True):
        draws, quantiles = posterior.values[name], prior.at(scores)
        low, high = np.quantile(draws, [0.001, 0.999])
        heights = axis.hist(draws, 30, range=(low, high), density=True, color=colour(0), alpha=0.6)[0]
        density = np.diff(ndtr(scores)) / np.maximum(np.diff(quantiles), 1e-300)
        axis.plot((quantiles[1:] + quantiles[:-1]) / 2, density, color=GREY)
        axis.set(xlim=(min(low, quantiles[80]), max(high, quantiles[-80])), yticks=[], ylabel="Density")
        axis.set_ylim(0, 1.1 * max(heights.max(), density[100:-100].max()))
        axis.set_title(f"overlap {posterior.parameters.overlap[name]:.0%}", fontsize=8)
        axis.set_xlabel(textwrap.fill(label(name), 24))
        axis.xaxis.set_major_locator(MaxNLocator(3))
    return figure
