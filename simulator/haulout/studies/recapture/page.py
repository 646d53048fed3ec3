"""The report of a capture-recapture analysis."""

from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.studies.recapture import wording
from haulout.studies.recapture.result import RecaptureResult
from haulout.studies.recapture.summer import SummerResult
from haulout.studies.recapture.wording import readable
from sealstats.recapture.tables import LABELS

_MOST_ROWS = 300
_MOST_POINTS = 40
_AXES = {
    "survival": "Survival for a year",
    "recapture": "Chance of being seen",
    "fidelity": "Chance of staying at a site",
    "movement": "Chance of a move",
    "transients": "Share of new animals that are transients",
    "absence": "Chance of skipping the next season",
    "returning": "Chance of coming back after being away",
    "recovery": "Chance that a carcass is found",
    "miss_rate": "Chance that two photographs fail to match",
    "abundance": "Seals",
}


def page(result: RecaptureResult | SummerResult) -> Page:
    study = result.study
    subject = "Numbers of animals" if study.abundance or isinstance(result, SummerResult) else "Survival"
    if isinstance(result, RecaptureResult) and len(result.m_array.layout.sites) > 1 and not study.abundance:
        subject = "Movement" if result.fit.mean("survival").fixed else "Survival and movement"
    about = study.description or f"By capture-recapture, from {Path(study.data).name}."
    page = Page(f"{subject}: {study.name.removesuffix('-recapture')}", result.finding, about)
    estimates = result.estimates
    drawn = estimates[estimates["parameter"].isin(_AXES) & estimates["estimate"].notna()]
    if isinstance(result, RecaptureResult):
        _answer(page, result)
        drawn = wording.thinned(drawn[drawn["note"] != "fixed"])
    page.heading("Estimates")
    if len(drawn):
        truth = " Crosses are the simulated truth." * ("truth" in drawn)
        page.figure(_estimates(drawn), "recapture-estimates", f"Estimates with 95% intervals.{truth}")
    if isinstance(result, RecaptureResult):
        caption = (
            "Survival is apparent survival: an animal that leaves for good counts as dead. A rate over an "
            "interval goes by its start."
        )
        caption += " Fidelity is the chance of staying at a site." * (len(result.m_array.layout.sites) > 1)
        shown = wording.thinned(estimates).head(_MOST_ROWS)
        page.table(wording.to_what_is_known(shown), caption, data=estimates)
    else:
        _table(page, estimates, "A blank or infinite limit was not found.")
    if result.performance is not None and result.replicates is not None:
        page.heading("Over the replicates")
        every = result.replicates.merge(drawn[["parameter"]].drop_duplicates()).dropna(
            subset=["estimate", "truth"]
        )
        if len(every):
            caption = "Estimate less truth: the median, and the middle half and 95% of replicates."
            page.figure(_errors(every), "recapture-errors", caption)
        _table(
            page,
            result.performance,
            "Coverage is the share of 95% intervals that hold the truth; se is Monte Carlo error.",
        )
    if isinstance(result, RecaptureResult):
        _models(page, result)
    else:
        page.heading("Recaptures")
        seals = pd.DataFrame(result.abundance.recaptured.astype(int), columns=list(result.areas))
        seals.insert(0, "released in", list(result.areas), allow_duplicates=True)
        page.table(seals, f"Different seals recaptured in each area in {result.abundance.year}.")
        page.text("Missed matches raise the estimate, and too low a survival of marks lowers it.")
    settings = tomli_w.dumps(result.study.model_dump(exclude_none=True))
    page.inputs({"Data": result.study.data, "Seed": result.study.seed}, settings)
    return page


def _answer(page: Page, result: RecaptureResult) -> None:
    """What comes before the rates, if the question was another or the model is wrong."""
    if result.transients and result.transients.is_sure:
        means = {
            "This model": result.fit.mean("survival"),
            "Allowing for transients": result.transients.survival,
        }
        rows = [(name, wording.estimate_in_words(mean)) for name, mean in means.items()]
        table = pd.DataFrame(rows, columns=["model", "yearly survival (95% interval)"])
        page.table(
            table, "Animals that pass through once are taken for deaths.", answer=True, name="transients"
        )
    if numbers := result.numbers:
        page.heading("Numbers")
        if numbers.seasons["estimate"].notna().any():
            caption = "Animals there in each season, with 95% intervals."
            page.figure(_numbers(numbers.seasons), "recapture-abundance", caption)
        if numbers.trend:
            page.text(f"{numbers.basis}, with its 95% interval. {numbers.trend}")
        for table, name in ((numbers.sites, "at each site"), (numbers.seasons, "in each season")):
            if table is not None:
                shown = wording.readable_numbers(table)
                page.table(shown, f"Animals {name}, with 95% limits.", name=f"numbers {name}", data=table)
    if result.choice:
        page.heading("What the data support")
        caption = (
            "The gain is how much better the best model with an effect is than the best without it; 4 or "
            f"more is support. The model reported is {result.fit.model.name}."
        )
        page.table(wording.readable_support(result.choice.support), caption, data=result.choice.support)


@styled()
def _numbers(seasons: pd.DataFrame) -> Figure:
    figure, (axis,) = panels(1, 1)
    axis.vlines(seasons["time"], seasons["lower"], seasons["upper"], color=colour(0))
    axis.plot(seasons["time"], seasons["estimate"], "o", color=colour(0), markersize=5)
    axis.set(xlabel="Season", ylabel="Animals")
    axis.set_ylim(0, min(1.05 * seasons["upper"].max(), 4 * seasons["estimate"].max()))
    axis.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axis.yaxis.set_major_formatter("{x:,.0f}")
    return figure


def _models(page: Page, result: RecaptureResult) -> None:
    page.heading("Models")
    best = result.fit
    if result.side == "both":
        page.text(
            "The joint estimator weighs the records, so its likelihood cannot be compared with other fits'."
        )
    page.table(
        wording.readable_models(result.models, best.c_hat, result.model_set.criterion),
        f"With c-hat {best.c_hat:.3g}; lower is better. Only estimable parameters count.",
        data=result.models,
    )
    if result.choice:
        title, row = result.chosen_model
        page.table(row, f"{title}.", name="chosen model")
    page.table(
        wording.readable_coefficients(result.coefficients.head(_MOST_ROWS)),
        "Coefficients on the logit scale. A change is from the first site, time or group. One at its limit "
        "belongs to a rate of 0 or 1. One that is not estimable cannot be told from others in these data.",
        data=result.coefficients,
    )
    page.heading("Goodness of fit")
    if result.goodness is None or np.isnan(result.goodness.c_hat):
        page.text("The data allow no test: that takes three occasions of histories, or four of an m-array.")
    else:
        side = " The tests are of one side." * (result.side == "both")
        _table(
            page,
            result.goodness.table(),
            f"A small p shows a failed assumption. c-hat is {result.goodness.c_hat:.2f}.{side}",
        )
    if result.at_two_sites:
        page.text(
            f"Animals seen at two sites in one season were each given to one. Cases: {result.at_two_sites:,}."
        )


def _table(page: Page, table: pd.DataFrame, caption: str) -> None:
    more = f" These are the first {_MOST_ROWS} of {len(table):,} rows; the CSV has all." * (
        len(table) > _MOST_ROWS
    )
    page.table(readable(table.head(_MOST_ROWS)), caption + more, data=table)


def _by_parameter(table: pd.DataFrame) -> tuple[Figure, list]:
    """An axis for each parameter, with a labelled line for each of its rates."""
    labels = table.reindex(columns=LABELS, fill_value="")
    place = labels["site"] + (" to " + labels["destination"]).where(labels["destination"] != "", "")
    # A bare 2 could be a group, a site or an occasion.
    told = (
        column.astype(str).replace(r"^(\w|\d\d)( to .*)?$", rf"{noun} \g<0>", regex=True)
        for noun, column in (("group", labels["group"]), ("site", place), ("occasion", labels["time"]))
    )
    names = [", ".join(filter(None, parts))[:60] or "all" for parts in zip(*told, strict=True)]
    parts = dict(list(table.assign(label=names).groupby("parameter", sort=False)))
    lines = {name: rows["label"].unique() for name, rows in parts.items()}
    heights = [min(len(found), _MOST_POINTS) * 0.2 + 0.25 for found in lines.values()]
    figure, axes = panels(len(parts), 1, float(np.mean(heights)) + 0.55, height_ratios=heights)
    drawn = []
    for axis, (name, rows) in zip(axes, parts.items(), strict=True):
        shown = lines[name][np.unique(np.linspace(0, len(lines[name]) - 1, _MOST_POINTS).round().astype(int))]
        axis.set_yticks(range(len(shown)), shown)
        axis.set_ylim(len(shown) - 0.4, -0.6)
        axis.set_xlabel(
            _AXES[str(name)]
            + f" ({len(shown)} of {len(lines[name])} shown)" * (len(shown) < len(lines[name]))
        )
        drawn.append((axis, [rows[rows["label"] == label] for label in shown]))
    return figure, drawn


@styled()
def _estimates(table: pd.DataFrame) -> Figure:
    figure, drawn = _by_parameter(table)
    for axis, lines in drawn:
        rows = pd.concat([line.head(1) for line in lines])
        at = np.arange(len(rows))
        endless = np.isinf(rows["upper"])
        top = np.nanmax([*rows["upper"][~endless], *rows["estimate"]]) * 1.05
        lower = rows["lower"].mask(wording.has_no_limits(rows))
        axis.hlines(at, lower, rows["upper"].mask(endless, top), color=colour(0))
        axis.plot(np.full(endless.sum(), top), at[endless], ">", color=colour(0))
        axis.plot(rows["estimate"], at, "o", color=colour(0), markersize=4)
        if "truth" in rows:
            axis.plot(rows["truth"], at, "x", color=colour(1))
        if top <= 1.05:  # an axis that only spans one interval hides how narrow it is
            left, right = axis.get_xlim()
            room = min(0.1, rows["estimate"].max())
            axis.set_xlim(min(left, max(left - room, -0.005)), max(right, min(right + room, 1.005)))
    return figure


@styled()
def _errors(every: pd.DataFrame) -> Figure:
    figure, drawn = _by_parameter(every)
    for axis, lines in drawn:
        low, quarter, middle, third, high = np.array(
            [(line["estimate"] - line["truth"]).quantile([0.025, 0.25, 0.5, 0.75, 0.975]) for line in lines]
        ).T
        at = np.arange(len(lines))
        axis.axvline(0, color=GREY, linewidth=0.8)
        axis.hlines(at, low, high, color=colour(0), linewidth=1)
        axis.hlines(at, quarter, third, color=colour(0), linewidth=4)
        axis.plot(middle, at, "|", color="black", markersize=9)
        axis.set_xlabel(f"{axis.get_xlabel()}: estimate less truth")
    return figure
