"""The report of `haulout design`."""

import numpy as np
import pandas as pd
import tomli_w
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.studies.design import advice
from haulout.studies.design.plan import Plan
from haulout.studies.design.protocols import existing_years
from haulout.studies.design.readable import choices_table, scores_table
from haulout.studies.design.result import DesignResult
from haulout.studies.design.scoring import TRIAL, errors
from haulout.studies.design.settings import Target

_KEY = (
    "Monte Carlo errors are in brackets. Margin: 95% of studies end this close to the truth. Bias and RMSE: "
    "the mean and root-mean-square error of the fits that gave an estimate. Coverage: studies whose 95% "
    "interval holds the truth. Power: those whose interval rules out the null value. Within: those that "
    "ended within the target. A failed fit counts against margin, coverage, power and within."
)


def design_page(result: DesignResult, plan: Plan) -> Page:
    study, target = plan.study, plan.study.target
    page = Page(f"Photo-ID design: {plan.name}", result.finding)
    for warning in result.warnings:
        if warning not in result.finding:
            page.warning(warning)
    if study.description:
        page.text(study.description)
    if earlier := existing_years(study, plan.scenario):
        page.text(f"Every protocol adds to the simulated photographs of {advice.year_span(earlier)}.")
    page.heading("What the money buys")
    caption = (
        f"The {len(result.protocols):,} affordable protocols ({plan.over_budget:,} more cost too much). "
        "Bars are 95% Monte Carlo intervals. The front joins the finalists that no cheaper one beats."
    )
    page.figure(_front(result, plan), "cost-and-precision", caption)
    page.heading("The check on fresh populations")
    page.text("A search's winner has usually been lucky. These figures are from populations it never saw.")
    page.table(choices_table(result.confirmation), "The leading protocols. Photographs are for one season.")
    page.table(scores_table(result.confirmation, target), _KEY)
    chosen = result.estimates.query(f"fresh and protocol == {result.recommended['protocol']}")
    if chosen.estimate.notna().any():
        page.figure(
            _errors(chosen, target), "errors", "The recommended protocol's errors on the fresh populations."
        )
    page.heading("The finalists")
    finalists = result.protocols[result.protocols.finalist]
    page.table(
        choices_table(finalists), "The protocols scored on every replicate. The rest are in protocols.csv."
    )
    page.table(scores_table(finalists, target), "Their scores in the search.")
    if len(result.failures):
        page.heading("Fits that failed")
        causes = result.failures.groupby("cause").agg(fits=("fits", "sum"), protocols=("protocol", "nunique"))
        page.table(causes.reset_index(), "By cause. failures.csv has them by protocol.")
    facts = {"study": plan.source, "scenario": plan.scenario.name, "seed": plan.scenario.seed}
    listing = tomli_w.dumps(study.model_dump(mode="json", exclude_none=True))
    page.inputs(facts, f"{listing}\n# The scenario\n{plan.scenario.to_toml()}")
    return page


@styled()
def _front(result: DesignResult, plan: Plan) -> Figure:
    study, target = plan.study, plan.study.target
    figure, (axis,) = panels(height=4.4)
    name = "power" if target.power else "margin"
    rows = result.protocols[np.isfinite(result.protocols[name])]
    dropped, finalists, edge = rows[~rows.finalist], rows[rows.finalist], rows[rows.on_front]
    if len(dropped):
        axis.plot(dropped.cost, dropped[name], ".", color="#BBBBBB", label="dropped early (few replicates)")
    bars = 1.96 * finalists[f"{name}_se"].fillna(0)
    axis.errorbar(
        finalists.cost, finalists[name], bars, fmt="o", ms=4, lw=0.8, color=colour(0), label="finalists"
    )
    axis.step(edge.cost, edge[name], where="post", color=colour(0), lw=1.2, label="front")
    for row in edge.itertuples():
        place = (row.cost, getattr(row, name))
        axis.annotate(str(row.protocol), place, (-6, -5), textcoords="offset points", ha="right", va="top")
    chosen, label = result.recommended, "recommended" if result.target_met else "closest"
    if np.isfinite(chosen[name]):
        axis.plot(
            chosen["cost"], chosen[name], "*", ms=14, color=colour(1), label=f"{label} (fresh populations)"
        )
    if wanted := target.power or target.precision:
        axis.axhline(wanted, color=colour(2), ls="--", label="target")
    if study.budget <= 2 * result.protocols.cost.max():
        axis.axvline(study.budget, color=GREY, ls=":", label="budget")
    if target.power:
        axis.set(ylabel="Power", ylim=(0, 1.03))
        axis.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        axis.set_ylabel(f"Margin of error (±) in {advice.subject(target)}", wrap=True)
        if len(rows) and rows.margin.max() > 5 * rows.margin.min() > 0:
            axis.set_yscale("log")
            axis.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.yaxis.set_minor_formatter(NullFormatter())
        axis.yaxis.set_major_formatter(lambda value, _: advice.amount(value, target))
    axis.set(xlabel="Cost" + f" ({study.currency})" * bool(study.currency), xlim=(0, None))
    axis.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    if hidden := len(result.protocols) - len(rows):
        axis.set_title(f"Not shown: {hidden:,} with too many failed fits to have a margin", loc="right")
    figure.legend(loc="outside upper center", ncols=6)
    return figure


@styled()
def _errors(trials: pd.DataFrame, target: Target) -> Figure:
    figure, (axis,) = panels(height=2.4)
    error = errors(trials[list(TRIAL)].to_numpy(), target)
    axis.hist(error[np.isfinite(error)], bins=25, color=colour(0))
    axis.axvline(0, color="black", lw=1, label="no error")
    if target.precision:
        axis.axvspan(
            -target.precision, target.precision, color=colour(2), alpha=0.15, zorder=0, label="target"
        )
    axis.set(xlabel=f"Estimate less truth: {advice.subject(target)}", ylabel="Studies")
    axis.xaxis.set_major_formatter(lambda value, _: advice.amount(round(value, 12), target))
    axis.legend()
    return figure
