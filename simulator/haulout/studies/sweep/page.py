"""The report of a sweep: each output against the parameters, and a table of the cases."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from haulout.pages.numbers import show
from haulout.pages.page import Page
from haulout.pages.style import COLOURS, GREY, colour, panels, styled
from haulout.studies.cases.execution import Runs
from haulout.studies.cases.plan import Plan
from haulout.studies.cases.responses import (
    MOST_ROWS,
    conclude,
    introduce,
    output_heading,
    place,
    scatter_responses,
    wrapped,
)

if TYPE_CHECKING:
    from haulout.studies.sweep.study import SweepResult

_MARKERS = "os^Dv<>P"


def sweep_page(result: "SweepResult", runs: Runs) -> Page:
    plan = runs.plan
    design = getattr(plan.study, "design", "")
    page = Page(f"Sweep: {plan.name}", result.finding)
    introduce(page, plan, result.warnings)
    for i, output in enumerate(plan.labels):
        output_heading(page, plan, i)
        rows = result.summary[result.summary.output == output]
        if rows["mean"].notna().any():
            figure, caption = _figure(plan, design, rows, output)
            page.figure(figure, f"response-{output}", caption)
        if np.isfinite(share := result.noise.share.iloc[i]):
            page.text(f"Simulation noise is {share:.0%} of the variance among single runs.")
        if len(slopes := result.slopes[result.slopes.output == output]):
            caption = "The slope of a straight line through each parameter's cases, with its 95% interval."
            page.table(slopes.drop(columns="output"), caption)
        more = f" These are the first {MOST_ROWS}; summary.csv has all." * (len(rows) > MOST_ROWS)
        page.table(
            result.readable(output).head(MOST_ROWS),
            f"Cases share their random numbers, so differences are taken within each replicate.{more}",
        )
    conclude(page, runs, design.replace("-", " ").capitalize())
    return page


@styled()
def _figure(plan: Plan, design: str, rows: pd.DataFrame, output: str) -> tuple[Figure, str]:
    caption = f"Means of {plan.replicates:,} replicates, with 95% intervals."
    levels = rows[plan.cases.labels].nunique(dropna=False)
    numbers = [label for label in plan.cases.labels if rows[label].dtype.kind in "iuf"]
    # The x axis goes to the number with most values; the other parameters become lines and panels.
    across = levels[numbers or plan.cases.labels].idxmax()
    others = [label for label in plan.cases.labels if label != across and levels[label] > 1]
    if design == "one-at-a-time":
        return _one_at_a_time(plan, rows, output), f"{caption} The dashed line is the scenario as it is."
    if design == "grid" and len(others) <= 2 and all(levels[label] <= len(COLOURS) for label in others):
        return _grid(plan, rows, output, across, others), caption
    if design == "table" and len(rows) <= MOST_ROWS:
        return _dots(rows, output), caption
    return (
        scatter_responses(plan, rows, rows["mean"].to_numpy(), output),
        "Each dot is one case. The line joins the means within bands of the parameter, with 95% intervals.",
    )


def _errors(rows: pd.DataFrame) -> np.ndarray:
    return np.maximum([rows["mean"] - rows["low"], rows["high"] - rows["mean"]], 0)


def _line(axes: Any, plan: Plan, rows: pd.DataFrame, across: str, index: int = 0, label: str = "") -> None:
    numeric = rows[across].dtype.kind in "iuf"
    rows = rows.sort_values(across) if numeric else rows
    x = place(axes, plan, across, rows[across])
    style = _MARKERS[index] + "-" * numeric
    axes.errorbar(
        x, rows["mean"], _errors(rows), fmt=style, color=colour(index), ms=4, capsize=2, label=label
    )


def _one_at_a_time(plan: Plan, rows: pd.DataFrame, output: str) -> Figure:
    figure, all_axes = panels(len(plan.cases.labels), sharey=True)
    for i, (axes, label) in enumerate(zip(all_axes, plan.cases.labels, strict=True)):
        varied = rows[[values[i] is not None for values in plan.cases.values]]
        _line(axes, plan, varied.infer_objects(), label)
        axes.axhline(rows["mean"].iloc[0], color=GREY, linestyle="--", linewidth=0.8)
        if i % 3 == 0:
            axes.set_ylabel(wrapped(output))
    return figure


def _grid(plan: Plan, rows: pd.DataFrame, output: str, across: str, others: list[str]) -> Figure:
    def split(table: pd.DataFrame, labels: list[str]) -> list[tuple[Any, pd.DataFrame]]:
        return list(table.groupby(labels[0], sort=False, dropna=False)) if labels else [("", table)]

    groups = split(rows, others[1:])
    figure, all_axes = panels(len(groups), height=3.4, sharey=True)
    for i, (axes, (title, group)) in enumerate(zip(all_axes, groups, strict=True)):
        for index, (value, line) in enumerate(split(group, others[:1])):
            _line(axes, plan, line, across, index, f" {show(value)}")
        if others[1:]:
            axes.set_title(wrapped(f"{others[1]} = {show(title)}"))
        if i % 3 == 0:
            axes.set_ylabel(wrapped(output))
    if others:
        handles, labels = all_axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, title=wrapped(others[0], 22), loc="outside right center")
    return figure


def _dots(rows: pd.DataFrame, output: str) -> Figure:
    figure, (axes,) = panels(height=0.8 + 0.3 * len(rows))
    names = rows["name"] if "name" in rows else [""] * len(rows)
    axes.errorbar(rows["mean"], range(len(rows)), xerr=_errors(rows), fmt="o", ms=4, capsize=2)
    axes.set_yticks(range(len(rows)), [wrapped(name or f"case {i}", 50) for i, name in enumerate(names, 1)])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.set_xlabel(output)
    return figure
