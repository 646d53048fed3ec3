"""The report of `haulout calibrate`."""

import itertools

import numpy as np
import tomli_w
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.studies.calibrate.plan import Plan
from haulout.studies.calibrate.result import POSTERIOR, SCENARIO, CalibrationResult
from haulout.studies.compare.observations import KINDS
from haulout.studies.compare.page import add_comparison, field_facts

_MOST_PAIRS = 9


@styled()
def page(result: CalibrationResult) -> Page:
    plan = result._plan
    study, table = plan.study, result.check.table
    page = Page(f"Calibrating {plan.scenario.name} to the field", result.finding, study.description)
    page.heading("The estimates")
    caption = "A spread near 100% means that the data add little to the prior."
    page.table(result.readable(), caption, answer=True, name="parameters", data=result.parameters)
    page.figure(_marginals(result, plan), "posterior", "Each parameter before and after the field data.")
    if len(plan.keys) > 1:
        caption = (
            "The posterior's draws, by pairs. A slope means that the data cannot tell one from the other."
        )
        page.figure(_pairs(result), "pairs", caption)
    page.text(
        f"To simulate with these estimates and their uncertainty, run {SCENARIO}, which reads {POSTERIOR}."
    )
    if study.rounds > 1:
        page.heading("Has it settled?")
        caption = "Medians and 95% intervals after each round. If the last two differ much, add rounds."
        page.figure(_rounds(result, plan), "rounds", caption)
    page.heading("The calibrated model against the field")
    fitted, others = (
        ", ".join(KINDS[name].title.lower() for name in table.summary[table.fitted == flag].unique())
        for flag in (True, False)
    )
    page.text(
        f"{study.checks:,} fresh runs took their values from the posterior. These summaries were fitted, so "
        f"a match is weak evidence and a misfit is strong: {fitted}."
        + f" These were not fitted: {others}."
        * bool(others)
    )
    add_comparison(page, result.check)
    facts = {
        "Study": plan.source,
        "Scenario": study.scenario,
        "Seed": plan.scenario.seed,
        "Method": "Sequential approximate Bayesian computation, with regression summaries and adjustment",
        "Runs": f"{study.rounds} rounds of {study.runs:,}; {len(result.posterior):,} kept",
        "Effective sample size": round(result.effective_size),
    }
    listing = tomli_w.dumps(study.model_dump(mode="json", exclude_none=True))
    listing += f"\n# The scenario, at the priors' medians\n{plan.scenario.to_toml()}"
    page.inputs(facts | field_facts(result.check, study.observed), listing)
    return page


def _marginals(result: CalibrationResult, plan: Plan) -> Figure:
    figure, axes = panels(len(plan.keys))
    for axis, parameter, row in zip(axes, plan.study.parameters, result.parameters.itertuples(), strict=True):
        values, prior = result.posterior[parameter.key], parameter.prior
        before = np.array([prior.quantile(share) for share in (np.arange(4000) + 0.5) / 4000])
        low, high = min(row.prior_low, values.quantile(0.005)), max(row.prior_high, values.quantile(0.995))
        edges = np.linspace(low, high, 31) if high > low else np.array([low - 0.5, low + 0.5])
        if prior.whole:
            edges = np.arange(np.floor(low) - 0.5, high + 1 + (high - low) // 30, 1 + (high - low) // 30)
        after, earlier = (np.histogram(x, edges)[0] / len(x) / np.diff(edges) for x in (values, before))
        axis.stairs(after, edges, fill=True, color=colour(5), label="Posterior")
        axis.stairs(earlier, edges, color=GREY, linestyle="--", baseline=None, label="Prior")
        level = -0.04 * after.max()
        axis.plot(
            [row.low, row.high], [level] * 2, color=colour(0), linewidth=2.5, label="95% interval and median"
        )
        axis.plot(row.median, level, "o", color=colour(0))
        axis.set(xlabel=plan.labels[parameter.key], ylabel="Probability density")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _pairs(result: CalibrationResult) -> Figure:
    names = dict(zip(result.parameters.key, result.parameters.name, strict=True))
    linked = result.posterior[list(names)].corr(method="spearman").fillna(0)
    pairs = sorted(itertools.combinations(names, 2), key=lambda pair: -abs(linked.loc[pair]))[:_MOST_PAIRS]
    figure, axes = panels(len(pairs))
    for axis, (x, y) in zip(axes, pairs, strict=True):
        axis.plot(
            result.posterior[x], result.posterior[y], ".", color=colour(0), alpha=0.35, markeredgewidth=0
        )
        axis.set(xlabel=names[x], ylabel=names[y], title=f"Rank correlation {linked.loc[x, y]:.2f}")
    return figure


def _rounds(result: CalibrationResult, plan: Plan) -> Figure:
    figure, axes = panels(len(plan.keys), height=2.4)
    for axis, parameter in zip(axes, plan.study.parameters, strict=True):
        rows = result.rounds[result.rounds.key == parameter.key]
        axis.vlines(rows["round"], rows.low, rows.high, color=colour(0))
        axis.plot(rows["round"], rows["median"], "o", color=colour(0))
        axis.xaxis.set_major_locator(MaxNLocator(integer=True))
        axis.set(xlabel="Round", ylabel=plan.labels[parameter.key])
    return figure
