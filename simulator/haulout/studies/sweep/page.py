"""The report of a sweep: each output against the parameters, and a table of the cases."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from haulout.pages.numbers import percent, show
from haulout.pages.page import Page
from haulout.pages.style import COLOURS, GREY, colour, panels, styled
from haulout.results.intervals import FEW
from haulout.scenario.names import capital
from haulout.studies.cases.page import (
    MOST_ROWS,
    conclude,
    introduce,
    label_output,
    output_heading,
    place,
    scatter_responses,
    wrapped,
)
from haulout.studies.cases.plan import Plan
from haulout.studies.sweep.result import SweepResult

_MARKERS = "os^Dv<>P"


def page(result: SweepResult) -> Page:
    plan = result._plan
    names = list(plan.names.values())
    varied = " and ".join(names) if len(names) < 3 else f"{len(names)} settings"
    page = introduce(f"{capital(plan.titles[0])}, by {varied}", result.finding, plan, result.warnings)
    for i, output in enumerate(plan.labels):
        output_heading(page, plan, i)
        rows = result.summary[result.summary.output == output]
        if rows["mean"].notna().any():
            figure, caption = _figure(result, rows, i)
            page.figure(figure, f"response-{output}", caption)
        more = f" These are the first {MOST_ROWS}; the download has all." * (len(rows) > MOST_ROWS)
        page.table(
            result.readable(output).head(MOST_ROWS),
            "The range of the replicates is how much one future can differ from another. "
            * _has_spread(plan, i)
            + "Brackets are 95% Monte Carlo intervals, which more replicates would narrow. Cases share their "
            f"luck, so differences are taken within each replicate.{more}",
            name=f"cases-{output}",
            data=rows,
        )
        if np.isfinite(share := result.noise.share.iloc[i]):
            page.text(
                f"Chance, and any uncertain rates, make {percent(share)} of the variance among single runs."
            )
    if len(result.slopes):
        page.heading("Slopes")
        caption = "A straight line through each setting's cases: the change in the output for a change of 1."
        page.table(result.readable_slopes(), caption, data=result.slopes)
    conclude(page, result._runs, result.design.replace("-", " ").capitalize())
    return page


def _has_spread(plan: Plan, output: int) -> bool:
    return plan.units[output] != "chance" and plan.replicates > 1


@styled()
def _figure(result: SweepResult, rows: pd.DataFrame, output: int) -> tuple[Figure, str]:
    plan, design = result._plan, result.design
    caption = (
        f"Points are means of {plan.replicates:,} replicates, and thin bars their Monte Carlo error (95%)."
    )
    if _has_spread(plan, output):
        caption = f"Pale bands hold {'95% of' if plan.replicates >= FEW else 'all'} replicates. {caption}"
    else:
        rows = rows.assign(spread_low=np.nan, spread_high=np.nan)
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
        return _dots(result, rows, output), caption
    return (
        scatter_responses(plan, rows, rows["mean"].to_numpy(), output),
        "Each dot is one case. The line joins the means within bands of the setting, with 95% intervals.",
    )


def _errors(rows: pd.DataFrame) -> np.ndarray:
    return np.maximum([rows["mean"] - rows["low"], rows["high"] - rows["mean"]], 0)


def _line(axes: Any, plan: Plan, rows: pd.DataFrame, across: str, index: int = 0, label: str = "") -> None:
    numeric = rows[across].dtype.kind in "iuf"
    rows = rows.sort_values(across) if numeric else rows
    x = place(axes, plan, across, rows[across])
    spread = rows["spread_low"], rows["spread_high"]
    if numeric and len(rows) > 1:
        axes.fill_between(x, *spread, color=colour(index), alpha=0.15, linewidth=0)
    else:
        axes.vlines(x, *spread, color=colour(index), alpha=0.2, linewidth=9)
    style = _MARKERS[index] + "-" * numeric
    axes.errorbar(
        x, rows["mean"], _errors(rows), fmt=style, color=colour(index), ms=4, capsize=2, label=label
    )


def _one_at_a_time(plan: Plan, rows: pd.DataFrame, output: int) -> Figure:
    figure, all_axes = panels(len(plan.cases.labels), sharey=True)
    for i, (axes, label) in enumerate(zip(all_axes, plan.cases.labels, strict=True)):
        varied = rows[[values[i] is not None for values in plan.cases.values]]
        _line(axes, plan, varied.infer_objects(), label)
        axes.axhline(rows["mean"].iloc[0], color=GREY, linestyle="--", linewidth=0.8)
        if i % 3 == 0:
            label_output(axes.yaxis, plan.titles[output], plan.units[output])
    return figure


def _grid(plan: Plan, rows: pd.DataFrame, output: int, across: str, others: list[str]) -> Figure:
    def split(table: pd.DataFrame, labels: list[str]) -> list[tuple[Any, pd.DataFrame]]:
        return list(table.groupby(labels[0], sort=False, dropna=False)) if labels else [("", table)]

    groups = split(rows, others[1:])
    figure, all_axes = panels(len(groups), height=3.4, sharey=True)
    for i, (axes, (title, group)) in enumerate(zip(all_axes, groups, strict=True)):
        for index, (value, line) in enumerate(split(group, others[:1])):
            _line(axes, plan, line, across, index, f" {show(value)}")
        if others[1:]:
            axes.set_title(wrapped(f"{plan.names[others[1]]}: {show(title)}"))
        if i % 3 == 0:
            label_output(axes.yaxis, plan.titles[output], plan.units[output])
    if others:
        handles, labels = all_axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, title=wrapped(plan.names[others[0]], 22), loc="outside right center")
    return figure


def _dots(result: SweepResult, rows: pd.DataFrame, output: int) -> Figure:
    figure, (axes,) = panels(height=0.8 + 0.35 * len(rows))
    y = range(len(rows))
    axes.hlines(y, rows["spread_low"], rows["spread_high"], color=colour(0), alpha=0.2, linewidth=9)
    axes.errorbar(rows["mean"], y, xerr=_errors(rows), fmt="o", color=colour(0), ms=4, capsize=2)
    axes.set_yticks(y, [wrapped(result.which(row), 50) for _, row in rows.iterrows()])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    label_output(axes.xaxis, result._plan.titles[output], result._plan.units[output], 80)
    return figure
