"""What the reports of sweeps and sensitivity studies share: response plots, and the list of inputs."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from haulout.pages.numbers import show
from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.scenario.names import capital
from haulout.studies.cases.execution import Runs
from haulout.studies.cases.plan import Plan

MOST_ROWS = 60
_MOST_DOTS = 2000


def wrapped(label: Any, width: int = 34) -> str:
    return textwrap.fill(capital(str(label)), width)


def label_output(axis: Any, title: str, unit: str, width: int = 34) -> None:
    """Label an axis, x or y, for an output."""
    axis.set_label_text(wrapped(title, width))
    axis.set_major_formatter(
        PercentFormatter(1) if unit else FuncFormatter(lambda value, _: f"{value:,.10g}")
    )


def place(axes: Any, plan: Plan, label: str, values: pd.Series) -> np.ndarray:
    """Label the x axis for a parameter, and give the position of each value on it."""
    axes.set_xlabel(wrapped(plan.names[label]))
    if values.dtype.kind in "iuf":
        if any(parameter.label == label and parameter.scale == "log" for parameter in plan.study.parameters):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("{x:g}" if values.max() < 8 * values.min() else "")
        else:
            axes.xaxis.set_major_locator(
                MaxNLocator(5, steps=[1, 2, 5, 10], integer=values.dtype.kind in "iu")
            )
        return values.to_numpy(float)
    positions, names = pd.factorize(values.map(lambda value: show(value) or "(not set)"))
    axes.set_xticks(range(len(names)), [wrapped(name, 14) for name in names], rotation=45 * (len(names) > 4))
    axes.set_xlim(-0.5, len(names) - 0.5)
    return positions.astype(float)


@styled()
def scatter_responses(plan: Plan, cases: pd.DataFrame, y: np.ndarray, output: int) -> Figure:
    """A panel for each parameter: a dot for each case, and the mean within bands of the parameter."""
    figure, all_axes = panels(len(plan.cases.labels), sharey=True)
    known = np.isfinite(y)
    for i, (axes, label) in enumerate(zip(all_axes, plan.cases.labels, strict=True)):
        x = place(axes, plan, label, cases[label])[known]
        shown = np.random.default_rng(0).permutation(x.size)[:_MOST_DOTS]
        axes.plot(x[shown], y[known][shown], ".", color=GREY, alpha=0.35, markersize=4, markeredgewidth=0)
        few = np.unique(x).size <= 12
        bands = x if few else pd.qcut(x, min(max(x.size // 12, 2), 10), labels=False, duplicates="drop")
        grouped = pd.DataFrame({"x": x, "y": y[known]}).groupby(bands)
        joined = "-" if cases[label].dtype.kind in "iuf" else ""
        axes.errorbar(
            grouped.x.mean(),
            grouped.y.mean(),
            1.96 * grouped.y.sem(),
            fmt=f"o{joined}",
            color=colour(0),
            ms=4,
        )
        if i % 3 == 0:
            label_output(axes.yaxis, plan.titles[output], plan.units[output])
    return figure


def introduce(title: str, finding: str, plan: Plan, warnings: list[str]) -> Page:
    page = Page(title, finding, plan.study.description or plan.written.description)
    for caveat in (*warnings, *plan.caveats()):
        page.warning(caveat)
    return page


def output_heading(page: Page, plan: Plan, position: int) -> None:
    page.heading(capital(plan.titles[position]))
    if position < len(plan.outputs):
        page.text(plan.outputs[position].kind.meaning)


def conclude(page: Page, runs: Runs, method: str) -> None:
    plan = runs.plan
    if len(runs.failures):
        page.heading("Runs that failed")
        page.table(runs.failures[["parameters", "cause"]].head(MOST_ROWS), "failures.csv lists them all.")
    facts = {
        "Study": plan.source,
        "Scenario": plan.study.scenario,
        "Method": method,
        "Runs": f"{len(plan.blocks):,} cases, with {plan.replicates:,} of each",
        "Seed": plan.scenario.seed,
    }
    for parameter in plan.study.parameters:
        if parameter.range:
            span = " to ".join(map(show, parameter.range)) + ", log scale" * (parameter.scale == "log")
        else:
            span = textwrap.shorten(", ".join(map(show, parameter.values or ())), 200)
        facts[f"{capital(plan.names[parameter.label])} ({parameter.key})"] = span
    for name, function in plan.functions:
        facts[f"Function {name}"] = getattr(function, "path", "given in Python")
    study = tomli_w.dumps(plan.study.model_dump(mode="json", exclude_none=True))
    page.inputs(facts, f"# The study\n{study}\n# Its scenario\n{plan.written.to_toml()}")
