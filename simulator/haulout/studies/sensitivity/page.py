"""The report of a sensitivity study: which parameters matter, and how each output responds to them."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.studies.cases.page import conclude, introduce, output_heading, scatter_responses, wrapped
from haulout.studies.sensitivity.result import SensitivityResult

_EXPLAINED = {
    "sobol": "A first-order index is the share of the output's variance that a parameter explains alone. Its "
    "total index adds what it explains together with others. Noise is the share left when every parameter is "
    "known. All depend on the ranges chosen. Lines are 95% intervals. A first-order index above its total is "
    "sampling error, which more samples would remove.",
    "morris": "mu* is the mean size of the change in the output for a step in a parameter, scaled to its "
    "range, with its 95% interval. sigma is large where that change depends on the other parameters, or "
    "the response is curved or noisy.",
}


def page(result: SensitivityResult) -> Page:
    runs, plan = result._runs, result._plan
    page = introduce(f"What matters most to {plan.titles[0]}", result.finding, plan, result.warnings)
    # A Sobol row repeats most values from point to point; its first and last points are independent.
    width = len(plan.cases.keys) + (3 if result.method == "sobol" else 1)
    position = np.arange(len(plan.blocks))
    shown = np.isin(position % width, (0, width - 1)) if result.method == "sobol" else position >= 0
    for i, (output, title) in enumerate(zip(plan.labels, plan.titles, strict=True)):
        output_heading(page, plan, i)
        rows = result.ranked(output)[::-1]
        if rows.iloc[:, 2].notna().all():
            sobol = result.method == "sobol"
            figure = _sobol_bars(rows, result.noise.iloc[i], title) if sobol else _morris_bars(rows, title)
            page.figure(figure, f"indices-{output}", _EXPLAINED[result.method])
            page.table(result.readable(output), name=f"indices-{output}", data=rows[::-1])
        means = pd.DataFrame(runs.values[shown, :, i]).mean(axis=1).to_numpy()
        if np.isfinite(means).any():
            page.figure(
                scatter_responses(plan, runs.cases[shown], means, i),
                f"response-{output}",
                "Each dot is one case, with all parameters varying. The line joins the means within bands of "
                "the parameter, with 95% intervals.",
            )
    conclude(page, runs, result.method.capitalize())
    return page


def _errors(rows: pd.DataFrame, name: str) -> list[pd.Series]:
    return [rows[name] - rows[f"{name}_low"], rows[f"{name}_high"] - rows[name]]


@styled()
def _sobol_bars(rows: pd.DataFrame, noise: pd.Series, output: str) -> Figure:
    figure, (axes,) = panels(height=1.0 + 0.45 * (len(rows) + 1))
    y = np.arange(len(rows)) + 1
    for i, (name, label) in enumerate(
        (("first_order", "first order: alone"), ("total", "total: with others"))
    ):
        axes.barh(
            y + 0.19 - 0.38 * i, rows[name], 0.36, xerr=_errors(rows, name), color=colour(i), label=label
        )
    axes.barh(0, noise.share, 0.36, xerr=[[noise.share - noise.low], [noise.high - noise.share]], color=GREY)
    axes.set_yticks([0, *y], ["simulation noise", *map(wrapped, rows.parameter)])
    axes.set_xlim(0, min(axes.get_xlim()[1], 1))  # estimates can stray beyond what a share can be
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.set_xlabel(f"Share of the variance of {output}")
    figure.legend(loc="outside upper right", ncols=2)
    return figure


@styled()
def _morris_bars(rows: pd.DataFrame, output: str) -> Figure:
    figure, (axes,) = panels(height=1.0 + 0.45 * len(rows))
    y = np.arange(len(rows))
    errors = _errors(rows, "mu_star")
    axes.barh(y + 0.19, rows.mu_star, 0.36, xerr=errors, color=colour(0), label="mu*: size of the effect")
    axes.barh(y - 0.19, rows.sigma, 0.36, color=colour(1), label="sigma: its spread")
    axes.set_yticks(y, list(map(wrapped, rows.parameter)))
    axes.set_xlabel(f"Change in {output} for a step, scaled to the parameter's range")
    figure.legend(loc="outside upper right", ncols=2)
    return figure
