"""The report of `haulout season`."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.studies.season.result import SeasonResult, all_rows, capture_table, fairness_table, missed_table

_MOST_ROWS = 30  # in a figure
_FATES = {
    "unique_animals": "photographed",
    "present_not_photographed": "ashore, not photographed",
    "already_left": "already left",
    "missed_between": "between visits",
    "not_yet_arrived": "not yet arrived",
    "missed_by_weather": "weather",
}


def page(result: SeasonResult) -> Page:
    study = result.study
    page = Page(
        f"When to photograph a colony of {study.females:,} females", result.finding, study.description
    )
    if len(result.protocols) + len(result.best) > _MOST_ROWS:
        page.warning(f"Figures show at most {_MOST_ROWS} protocols. The tables have them all.")
    page.heading("When to go")
    caption = "Females ashore each day (mean, and the range of 95% of seasons), and the days of the visits."
    page.figure(_attendance(result), "attendance", caption, answer=True)
    caption = f"Expected unique sides from one visit with {study.best_photographs:,} photographs, by date."
    page.figure(_one_visit(result), "one-visit", caption)
    page.heading("Who is photographed")
    caption = (
        "The mean, and the range of 95% of seasons. A unique side is one side of one female's head, however "
        "often it was photographed."
    )
    page.table(capture_table(result), caption, name="photographed")
    page.heading("Who is missed")
    page.figure(_fates(result), "who-is-missed", "What becomes of the colony's females, on average.")
    page.table(missed_table(result), "Females that are never ashore at a visit.")
    page.table(
        fairness_table(result),
        "The chance of being photographed, by time of arrival. Females keep their tendency to be early or "
        "late, so unequal chances here can bias capture-recapture estimates.",
    )
    facts = {"study": result.source, "seed": study.seed, "seasons simulated": study.replicates}
    page.inputs(facts, study.model_dump_json(indent=2))
    return page


def _label_dates(axis: Any, result: SeasonResult) -> None:
    def short(day: float, _: Any) -> str:
        if not result.study.has_dates:
            return f"{round(day) - result.study.season.peak():+}"
        number, month = result.study.season.date(round(day)).split()
        return f"{number} {month[:3]}"

    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.xaxis.set_major_formatter(FuncFormatter(short))
    axis.set_xlabel("Date" if result.study.has_dates else "Days from the peak")


def _label_rows(axis: Any, labels: list[str]) -> None:
    axis.set_yticks(range(len(labels)), [textwrap.shorten(label, 55, placeholder="...") for label in labels])
    axis.set_ylim(len(labels) - 0.4, -0.6)


@styled()
def _attendance(result: SeasonResult) -> Figure:
    rows = all_rows(result).drop_duplicates(["protocol", "dates"])[:_MOST_ROWS]
    heights = [2.6, 0.3 + 0.22 * len(rows)]
    figure, (curve, visits) = panels(2, 1, sum(heights) / 2, sharex=True, height_ratios=heights)
    days = result.attendance
    curve.fill_between(days.day, days.females_lower, days.females_upper, alpha=0.25, linewidth=0)
    curve.plot(days.day, days.females)
    curve.set(ylabel="Females ashore", ylim=(0, None))
    for position, planned in enumerate(rows.days):
        shade = colour(position + 1)
        visits.plot(planned, [position] * len(planned), "o-", color=shade, linewidth=0.6)
        curve.plot(planned, np.interp(planned, days.day, days.females), "o", color=shade)
    _label_rows(visits, list(rows.protocol))
    _label_dates(visits, result)
    return figure


@styled()
def _one_visit(result: SeasonResult) -> Figure:
    figure, (axis,) = panels(height=2.4)
    days, sides = result.attendance.day, result.attendance.unique_sides_of_one_visit
    good = result.attendance[sides >= 0.98 * sides.max()]
    label = f"within 2% of the best: {good.date.iloc[0]} to {good.date.iloc[-1]}"
    axis.axvspan(good.day.min(), good.day.max(), color=GREY, alpha=0.15, linewidth=0, label=label)
    axis.plot(days, sides)
    axis.set(ylabel="Unique sides", ylim=(0, None))
    figure.legend(loc="outside upper center")
    _label_dates(axis, result)
    return figure


@styled()
def _fates(result: SeasonResult) -> Figure:
    rows = all_rows(result)[:_MOST_ROWS]
    figure, (axis,) = panels(height=1 + 0.22 * len(rows))
    so_far = np.zeros(len(rows))
    for position, (name, label) in enumerate(_FATES.items()):
        if rows[name].any():
            shade = "#BBBBBB" if name == "present_not_photographed" else colour(max(position - 1, 0))
            axis.barh(range(len(rows)), rows[name], left=so_far, color=shade, label=label)
            so_far += rows[name].to_numpy()
    _label_rows(axis, [f"{row.protocol} ({row.photographs:,})" for row in rows.itertuples()])
    axis.set(xlabel="Females", ylabel="Protocol (photographs)")
    figure.legend(loc="outside upper center", ncols=6)
    return figure
