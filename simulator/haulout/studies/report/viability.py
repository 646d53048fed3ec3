"""The finding of a run, and the section on its viability."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels
from haulout.results.intervals import FEW, wilson
from haulout.studies.report.digest import RANGE_REPLICATES, Digest, central_range
from haulout.studies.report.drawing import MOST_ROWS, between, counted, covered, legend, number, year
from haulout.studies.report.measures import EXTINCTION, GROWTH, KEPT, RISK, estimate, measures


def threshold_words(digest: Digest) -> str:
    if digest.threshold is None:
        return "half their starting number or fewer"
    return f"{digest.threshold:,} or fewer" if digest.threshold else "zero"


def finding(digest: Digest) -> str:
    scenario, outcomes, count = digest.scenario, digest.outcomes, digest.replicates
    if not outcomes.start.any():
        return "No census of this run has any seals aged 1 and over."
    start, end = number(outcomes.start.mean()), number(outcomes.end.mean())
    if not scenario.years:
        return (
            f"In {year(scenario.start_year)} there are {start} seals aged 1 and over, and "
            f"{number(outcomes.pups.mean())} pups. No later year was simulated."
        )
    began = f"in {year(scenario.start_year)}" if digest.total.mean[0, 1] else "when they first appear"
    text = f"Seals aged 1 and over go from {start} {began} to {end} in {year(scenario.end_year)}"
    growth, kept = estimate(GROWTH, digest), estimate(KEPT, digest)
    if count == 1:
        text += f", a growth of {growth.value} a year. " if growth.replicates else ". "
        text += f"They {'fall' if outcomes.fell[0] else 'never fall'} to {threshold_words(digest)}. "
        text += "The population dies out. " * bool(outcomes.extinct[0])
        text += f"The last pups keep {kept.value} of the founders' heterozygosity. " * kept.replicates
        return text + "This is one replicate, which cannot show a risk: run more with --replicates."
    ends = between(*central_range(outcomes.end))
    text += f" (the mean of {count:,} replicates; {'95% of them' if count >= FEW else 'all'} end at {ends}). "
    if growth.replicates:
        where = f"In the {counted(growth.replicates, 'replicate')} with any left, yearly"
        text += f"{'Yearly' if growth.replicates == count else where} growth is {growth}. "
    text += f"The risk that they ever fall to {threshold_words(digest)} is {estimate(RISK, digest)}"
    if outcomes.extinct.any():
        text += f", and the risk of extinction is {estimate(EXTINCTION, digest)}"
    text += ". "
    if kept.replicates:
        where = f"In the {counted(kept.replicates, 'replicate')} with pups in the last year, they"
        text += f"{'The last pups' if kept.replicates == count else where} keep {kept} "
        text += "of the founders' heterozygosity. "
    return text + "Brackets after percentages are 95% Monte Carlo intervals."


def meanings(digest: Digest) -> str:
    return (
        "Growth is the geometric mean over the run, in the replicates that end with seals aged 1 and over. "
        f"The first risk is that these seals fall to {threshold_words(digest)} at any census. Extinction is "
        "having no seals at the last census. "
        + "Heterozygosity kept is that expected among the last year's pups, where there are any, as a "
        "share of the founders'. "
        * digest.genetic
        + "A Monte Carlo interval is the uncertainty that comes from running only so many replicates. "
        "It says nothing of whether the scenario is right."
    )


def add_viability(page: Page, digest: Digest) -> None:
    if not digest.scenario.years or not digest.outcomes.start.any():
        return
    page.heading("Viability")
    estimates = [estimate(measure, digest) for measure in measures(digest)]
    rows = [(one.measure.name, one.value, one.interval, one.replicates) for one in estimates]
    page.table(pd.DataFrame(rows, columns=["Measure", "Mean", "95% Monte Carlo interval", "Replicates"]))
    page.text(meanings(digest))
    if digest.threshold is not None and (digest.outcomes.start <= digest.threshold).any():
        page.warning(
            f"The population starts at or below the threshold of {digest.threshold:,}, which counts as a "
            "fall. Choose a lower one with --threshold."
        )
    if declines([digest]):
        page.figure(risk_curves([digest], [""]), "risk", RISK_CAPTION)


RISK_CAPTION = (
    "The risk for any threshold: the share of replicates in which the seals aged 1 and over were ever at "
    "that number or below, with its 95% Monte Carlo interval. The dotted line is the threshold used above."
)


def declines(digests: Sequence[Digest]) -> bool:
    """Whether a risk curve has anything to show."""
    return any(
        run.replicates > 1 and (run.outcomes.lowest < 0.9 * run.outcomes.start).any() for run in digests
    )


def risk_curves(digests: Sequence[Digest], names: Sequence[str]) -> Figure:
    figure, (axis,) = panels(height=2.6)
    first = digests[0]
    threshold = first.outcomes.start.mean() / 2 if first.threshold is None else first.threshold
    top = 1.05 * max(threshold, 1, *(run.outcomes.lowest.max() for run in digests))
    levels = np.unique(np.linspace(0, top, 300).round())
    for i, (run, name) in enumerate(zip(digests, names, strict=True)):
        risk, low, high = np.array([wilson((run.outcomes.lowest <= level) * 1.0) for level in levels]).T
        axis.fill_between(levels, low, high, step="post", color=colour(i), alpha=0.22, linewidth=0)
        axis.step(levels, risk, where="post", color=colour(i), label=name)
    axis.axvline(threshold, color=GREY, linestyle=":")
    axis.set(xlabel="Threshold (seals aged 1 and over)", ylabel="Risk", xlim=(0, top), ylim=(0, 1.02))
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    if len(digests) > 1:
        legend(figure, axis)
    return figure


def add_draws(page: Page, digest: Digest) -> None:
    """The values drawn once a replicate, and how far each decides the outcome."""
    results, keys = digest.results, digest.scenario.drawn_keys
    if "truth/draws" not in results.stored:
        return
    first = results.replicates[0]
    draws = results.array("truth/draws", range(first, first + RANGE_REPLICATES))
    low, high = central_range(draws)
    frame = pd.DataFrame({"Setting": keys, "Mean": draws.mean(axis=0), "From": low, "To": high})
    caption = f"Values drawn once a replicate. The range holds {covered(digest.replicates)}."
    if len(draws) == 1:
        frame, caption = frame[["Setting", "Mean"]].rename(columns={"Mean": "Value"}), "The values drawn."
    elif len(draws) >= 10:
        ranks = pd.DataFrame(draws).rank()
        with np.errstate(invalid="ignore", divide="ignore"):  # a value may be the same in every replicate
            effect = ranks.corrwith(pd.Series(digest.outcomes.end[: len(draws)]).rank())
        frame = frame.assign(Correlation=effect.round(2)).iloc[np.argsort(-effect.abs().to_numpy())]
        caption += (
            " The correlation is Spearman's, with the seals aged 1 and over at the end; chance alone gives "
            f"values within about {1.96 / np.sqrt(len(draws) - 1):.2f} of 0."
        )
    if len(keys) > MOST_ROWS:
        caption += f" These are {MOST_ROWS} of {len(keys):,}; `haulout table RESULTS draws` gives all."
    page.heading("Uncertain rates")
    page.table(frame[:MOST_ROWS], caption)
