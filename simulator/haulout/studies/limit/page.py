"""The report of a limit: the limit in each trial, and the curves that give them."""

import numpy as np
import pandas as pd
import tomli_w
from matplotlib.figure import Figure

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels, styled
from haulout.scenario.names import capital
from haulout.studies.cases.page import label_output, wrapped
from haulout.studies.limit.result import LimitResult


def page(result: LimitResult) -> Page:
    study, scenario, solved = result._study, result._scenario, result._solved
    page = Page(
        f"The limit on the {result._setting}", result.finding, study.description or scenario.description
    )
    compared = len(solved) > 1 and any(one.search.limit is not None for one in solved)
    compared = compared and all(one.search.monotonic for one in solved)
    page.heading("Limits")
    if compared:
        caption = "The limit in each trial, with its 95% Monte Carlo interval. "
        caption += (
            "No value passes every trial." if result.limit is None else "Green values pass every trial."
        )
        page.figure(_limits(result), "limits", f"{caption} {result.trial_words()}", answer=True)
    page.table(
        result.readable(),
        f"Each limit is checked on {study.replicates:,} fresh replicates, which give the "
        f"{result._statistic}. At a true limit they fall on either side of the goal, within their "
        "Monte Carlo error. Brackets are that error alone: they say nothing of whether the scenario is "
        "right. Limits are rounded to the safe side.",
        name="trials",
        data=result.trials,
    )
    if result.pbr:
        page.text(result.pbr_words())
    page.heading("The search")
    page.text(study.goal.output.kind.meaning)
    page.figure(
        _curves(result),
        "search",
        "The response to each value tried, all with the same luck. The dashed line is the goal. Solid points "
        "use every replicate and have 95% Monte Carlo intervals; hollow ones use the first few.",
        answer=not compared,
    )
    if len(solved) > 1:
        page.heading("The trials")
        rows = [(one.world.label, capital(one.world.differs), round(one.seals)) for one in solved]
        page.table(pd.DataFrame(rows, columns=["Trial", "How the world differs", "Starting seals aged 1+"]))
    for caveat in (*result.warnings, *result.caveats()):
        page.warning(caveat)
    facts = {
        "Study": result._source,
        "Scenario": study.scenario,
        "Setting": f"{study.solve.key}, from {study.solve.range[0]:g} to {study.solve.range[1]:g}",
        "Runs": f"{result._runs:,}, with {study.replicates:,} at each value",
        "Seed": scenario.seed,
    }
    listing = tomli_w.dumps(study.model_dump(mode="json", exclude_none=True))
    page.inputs(facts, f"# The study\n{listing}\n# Its scenario\n{scenario.to_toml()}")
    return page


@styled()
def _limits(result: LimitResult) -> Figure:
    solved, (low, high) = result._solved, result._study.solve.range
    figure, (axes,) = panels(height=0.9 + 0.36 * len(solved))
    marks = [end for one in solved for end in (one.search.lower, one.search.upper) if end is not None]
    for row, one in enumerate(solved):
        search = one.search
        if search.status == "found":
            axes.plot([search.lower, search.upper], [row, row], color=colour(0))
            axes.plot(search.limit, row, "o", color=colour(0))
        else:
            words = (
                "no value meets the goal" if search.status == "never-met" else "every value meets the goal"
            )
            axes.text(0.01, row, words, transform=axes.get_yaxis_transform(), va="center", color=GREY)
    if result.limit is not None:
        axes.axvspan(
            low if result._binding.search.safe_below else high,
            result.limit,
            color=colour(2),
            alpha=0.15,
            lw=0,
        )
    if result.pbr and result._is_kill:
        marks.append(result.pbr["removal"])
        axes.axvline(marks[-1], color=colour(1), linestyle=":", label="Potential biological removal")
    if (present := result._present) is not None and low <= present <= high:
        marks.append(present)
        axes.axvline(present, color=GREY, linestyle="--", label=f"In the scenario: {present:,g}")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper right", ncols=2)
    if result._study.solve.scale == "log":
        axes.set_xscale("log")
    safe_below, room = result._binding.search.safe_below, 0.1 * (max(marks) - low)
    axes.set_xlim(
        (low, max(marks) + room) if safe_below else (max(min(marks) - 0.1 * (high - low), low), high)
    )
    axes.set_yticks(range(len(solved)), [wrapped(one.world.label, 40) for one in solved])
    axes.set(ylim=(len(solved) - 0.5, -0.5), xlabel=capital(result._setting))
    return figure


@styled()
def _curves(result: LimitResult) -> Figure:
    figure, (axes,) = panels(height=3.4)
    curve, study = result.curve, result._study
    for i, one in enumerate(result._solved):
        rows = curve[curve["trial"] == one.world.name]
        full = rows[rows["replicates"] == study.replicates]
        hollow = rows[~rows["value"].between(full["value"].min(), full["value"].max())]
        line = pd.concat([full, hollow]).sort_values("value")
        axes.plot(
            line["value"],
            line["estimate"],
            color=colour(i),
            lw=1.2,
            ls=("-", "--", ":")[i % 3],
            label=" " + wrapped(one.world.label, 26),
        )
        axes.plot(hollow["value"], hollow["estimate"], "o", color=colour(i), ms=3.5, markerfacecolor="white")
        errors = np.maximum([full["estimate"] - full["low"], full["high"] - full["estimate"]], 0)
        axes.errorbar(
            full["value"], full["estimate"], errors, fmt="o", color=colour(i), ms=3.5, elinewidth=0.8
        )
    axes.axhline(result._criterion.target, color=GREY, linestyle="--", linewidth=0.9)
    if study.solve.scale == "log":
        axes.set_xscale("log")
    axes.set_xlabel(capital(result._setting))
    label_output(axes.yaxis, result._statistic, result._unit)
    if len(result._solved) > 1:
        figure.legend(loc="outside right center")
    return figure
