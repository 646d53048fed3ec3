"""The figures of a design's report."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from haulout.pages.style import GREY, colour, panels, styled
from haulout.studies.design import advice
from haulout.studies.design.result import DesignResult
from haulout.studies.design.scoring import CONFIDENCE, errors
from haulout.studies.estimators.settings import Target
from haulout.studies.estimators.trial import TRIAL

_VERDICTS = {True: ("holds", "o", colour(0)), False: ("breaks", "X", colour(1))}


@styled()
def under_stress(result: DesignResult) -> Figure:
    """A row of two panels for each target: its precision or power, and whether its intervals are right."""
    study, rows = result.plan.study, result.conditions
    targets = len(study.goals)
    figure, axes = panels(2 * targets, 2, height=0.9 + 0.3 * len(rows) / targets, sharey=True)
    for at, target in enumerate(study.goals):
        own, (left, right) = rows.iloc[at::targets], axes[2 * at : 2 * at + 2]
        _dots(left, own, "power" if target.power else "margin", target.power or target.precision)
        _dots(right, own, "coverage", CONFIDENCE)
        what = advice.subject(target, study.summer)
        left.set_xlabel(f"Chance of detecting {what}" if target.power else f"Margin of error (±) in {what}")
        left.xaxis.set_major_formatter(
            PercentFormatter(1)
            if target.power
            else lambda value, _, of=target: advice.amount(round(value, 12), of, 3)
        )
        left.set_xlim(0, 1.03 if target.power else None)
        right.set(xlabel="Studies whose 95% interval holds the truth", xlim=(-0.06, 1.03))
        right.xaxis.set_major_formatter(PercentFormatter(1))
        left.set_yticks(range(len(own)), ["no stress", *own["name"].iloc[1:]])
    figure.get_layout_engine().set(wspace=0.06)  # type: ignore[union-attr, call-arg]
    axes[0].set_ylim(len(rows) / targets - 0.5, -0.5)
    keys = [
        Line2D([], [], ls="", marker=mark, color=shade, label=word)
        for word, mark, shade in _VERDICTS.values()
    ]
    keys.append(Line2D([], [], ls="--", color=colour(2), label="target"))
    figure.legend(handles=keys, loc="outside upper center", ncols=3)
    return figure


def _dots(axis: Axes, rows: pd.DataFrame, name: str, wanted: float | None) -> None:
    for at, (value, error, held) in enumerate(
        rows[[name, f"{name}_se", "target_met"]].itertuples(index=False)
    ):
        _, mark, shade = _VERDICTS[bool(held)]
        if np.isfinite(value):
            axis.errorbar(value, at, xerr=1.96 * np.nan_to_num(error), fmt=mark, color=shade, ms=7, lw=1)
        else:
            axis.text(0.02, at, "too often no estimate", transform=axis.get_yaxis_transform(), color=shade)
    if wanted:
        axis.axvline(wanted, color=colour(2), ls="--")


@styled()
def front(result: DesignResult) -> Figure:
    study, target = result.plan.study, result.plan.study.goals[0]
    figure, (axis,) = panels(height=3.4)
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
        axis.set_ylabel(f"Margin of error (±) in {advice.subject(target, study.summer)}", wrap=True)
        if len(rows) and rows.margin.max() > 5 * rows.margin.min() > 0:
            axis.set_yscale("log")
            axis.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.yaxis.set_minor_formatter(NullFormatter())
        axis.yaxis.set_major_formatter(lambda value, _: advice.amount(value, target, 3))
    axis.set(xlabel="Cost" + f" ({study.currency})" * bool(study.currency), xlim=(0, None))
    axis.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    if hidden := len(result.protocols) - len(rows):
        axis.set_title(f"Not shown: {hidden:,} with too many failed fits to have a margin", loc="right")
    figure.legend(loc="outside upper center", ncols=6)
    return figure


@styled()
def spread_of_errors(trials: pd.DataFrame, target: Target, summer: bool) -> Figure:
    figure, (axis,) = panels(height=2.4)
    error = errors(trials[list(TRIAL)].to_numpy(), target)
    axis.hist(error[np.isfinite(error)], bins=25, color=colour(0))
    axis.axvline(0, color="black", lw=1, label="no error")
    if target.precision:
        axis.axvspan(
            -target.precision, target.precision, color=colour(2), alpha=0.15, zorder=0, label="target"
        )
    axis.set(xlabel=f"Estimate less truth: {advice.subject(target, summer)}", ylabel="Studies")
    axis.xaxis.set_major_formatter(lambda value, _: advice.amount(round(value, 12), target, 3))
    axis.legend()
    return figure
