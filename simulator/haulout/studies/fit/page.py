"""The report of `haulout fit`."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtr

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from sealstats.abundance.posterior import ALL, Posterior

if TYPE_CHECKING:
    from haulout.studies.fit.study import FitResult

_ADULTS = "Seals aged 1 and over"


@styled()
def fit_page(result: "FitResult") -> Page:
    study, posterior = result.study, result.posterior
    page = Page(result.name, result.finding)
    for warning in result.warnings:
        page.warning(warning)
    if study.counts.source:
        page.text(f"Counts: {study.counts.source}")
    if len(result.posteriors) > 1:
        page.heading("Models")
        page.table(
            result.models.round({"mpaic_weight": 3, "probability": 3, "monte_carlo_se": 2}),
            "Lower MPAIC and higher marginal likelihood are better. MPAIC does not charge a model for the "
            "freedom in its states, so the rest of this page follows the marginal likelihood, and is for "
            f"{result.best}.",
        )
    page.heading("Pups and population")
    figure = _series(result.trajectory, "pups", "Pups born")
    page.figure(figure, "fit-pups", "Counts (points), and smoothed pup production with its 95% interval.")
    figure = _series(result.trajectory, "adults", _ADULTS)
    for total in posterior.model.totals:
        figure.axes[-1].errorbar(
            total.year, total.mean, 1.96 * total.sd, fmt="s", color="black", markersize=4
        )
    page.figure(
        figure,
        "fit-population",
        "Both sexes, with 95% intervals. Nobody counted these seals: the figures rest on the priors for "
        "fecundity, survival and adults per female"
        + (", and on the independent total (square)." if study.totals else "."),
    )
    page.heading("Parameters")
    page.figure(
        _priors(posterior),
        "fit-priors",
        "Priors (lines) and posteriors (bars), with the area that they share.",
    )
    page.table(
        result.parameters.round({"overlap": 2, "r_hat": 3, "ess": 0}),
        "Intervals are 95%. Above an overlap of 0.35 the prior has a strong say. R-hat should be at most "
        "1.01, and the effective sample size (ess) at least 400.",
    )
    _advice(page, result)
    page.heading("Totals by year")
    page.table(_totals(result.trajectory), "All colonies. Adults are of both sexes, aged 1 and over.")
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


def _totals(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame.colony == ALL].drop(columns="colony").round()


def _advice(page: Page, result: "FitResult") -> None:
    given = result.study.advice
    if given.projection_years:
        page.heading("Projection")
        for column, label in (("pups", "Pups born"), ("adults", _ADULTS)):
            page.figure(
                _series(result.trajectory, column, label, result.projection),
                f"fit-projected-{column}",
                f"{label}, projected (orange) with 95% intervals. The rates are taken not to change, and "
                "where a colony is still growing its capacity is little more than the prior.",
            )
    page.heading("Potential biological removal")
    page.table(
        result.pbr.round(),
        f"Seals a year: 0.5 x {given.max_growth:g} x a recovery factor of {given.recovery_factor:g} x the "
        "minimum population, which is the posterior's 20th percentile of the seals aged 1 and over.",
    )
    if result.killed is not None:
        page.heading("Seals killed")
        if result.posterior.model.activity is not None:
            caption = "Deaths put down to the activity, or to any trend like it, with 95% intervals."
            page.figure(_series(result.killed, "killed", "Seals killed"), "fit-killed", caption)
        table = result.killed[result.killed.colony == ALL].drop(columns="colony")
        table = table.loc[:, table.any()].round(dict.fromkeys(("killed", "killed_lower", "killed_upper"), 0))
        page.table(table, "All colonies, in the year up to each census. The rate is the survival lost.")


def _band(axis: Any, rows: pd.DataFrame, column: str, shade: str) -> None:
    axis.fill_between(
        rows.year, rows[f"{column}_lower"], rows[f"{column}_upper"], color=shade, alpha=0.25, linewidth=0
    )
    axis.plot(rows.year, rows[column], color=shade)


def _series(frame: pd.DataFrame, column: str, label: str, ahead: pd.DataFrame | None = None) -> Figure:
    colonies = [name for name in frame.colony.unique() if name != ALL]
    names = colonies + [ALL] if len(colonies) > 1 else colonies
    figure, axes = panels(len(names), columns=2 if len(names) == 4 else 3, height=2.5)
    for axis, name in zip(axes, names, strict=True):
        rows = frame[frame.colony == name]
        _band(axis, rows, column, colour(0))
        if ahead is not None:
            _band(axis, ahead[ahead.colony == name], column, colour(1))
        if column == "pups":
            axis.plot(rows.year, rows["count"], "o", color="black", markersize=3)
        axis.set(title=name, xlabel="Year", ylabel=label, ylim=(0, None))
        axis.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return figure


def _priors(posterior: Posterior) -> Figure:
    priors = posterior.model.priors.free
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
        axis.set_xlabel(name.replace("[", "\n["))
        axis.xaxis.set_major_locator(MaxNLocator(3))
    return figure
