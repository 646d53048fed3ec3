"""The sections on viability, and on the rates that each replicate draws."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from haulout.pages.numbers import rounded
from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels
from haulout.results.intervals import central_range, wilson
from haulout.scenario.names import capital, key_name
from haulout.studies.report.digest import RANGE_REPLICATES, Digest
from haulout.studies.report.drawing import MOST_ROWS, covered, legend
from haulout.studies.report.wording import TWO_DOUBTS, meanings, viability_rows


def add_viability(page: Page, digest: Digest) -> None:
    if not digest.scenario.years or not digest.outcomes.start.any():
        return
    page.heading("Viability")
    headings, rows = viability_rows(digest)
    caption = TWO_DOUBTS * (digest.replicates > 1)
    page.table(pd.DataFrame(rows, columns=headings), caption, data=pd.DataFrame(digest.records()))
    page.text(meanings(digest))
    add_risk_curves(page, [digest], [""])


def add_risk_curves(page: Page, digests: Sequence[Digest], names: Sequence[str], note: str = "") -> None:
    """Only if there is a decline to show."""
    if not any(
        run.replicates > 1 and (run.outcomes.lowest < 0.9 * run.outcomes.start).any() for run in digests
    ):
        return
    risk = digests[0].risk
    what = (
        "fell to that number or below" if risk.threshold is not None else "declined that far from their start"
    )
    caption = (
        f"The risk for any other line: the share of replicates in which the seals aged 1 and over {what}"
        f"{f' within {risk.within} years' if risk.within else ''}, with its 95% Monte Carlo interval. The "
        "dotted line is the one used above."
    )
    page.figure(_risk_curves(digests, names), "risk", caption + note)


def _risk_curves(digests: Sequence[Digest], names: Sequence[str]) -> Figure:
    figure, (axis,) = panels(height=2.6)
    risk = digests[0].risk
    if risk.threshold is None:
        levels, line = np.linspace(0, 1, 201)[1:], risk.decline or 0.5
        fell = [run.outcomes.lowest <= np.outer(1 - levels, run.outcomes.start) + 1e-9 for run in digests]
        axis.set_xlabel("Decline from the start")
        axis.xaxis.set_major_formatter(PercentFormatter(1, 0))
    else:
        top = 1.05 * max(risk.threshold, 1, *(run.outcomes.lowest.max() for run in digests))
        levels, line = np.unique(np.linspace(0, top, 200).round()), risk.threshold
        fell = [run.outcomes.lowest <= levels[:, None] for run in digests]
        axis.set_xlabel("Threshold (seals aged 1 and over)")
        axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    for i, (each, name) in enumerate(zip(fell, names, strict=True)):
        share, low, high = np.concatenate(
            [wilson(1.0 * part) for part in np.array_split(each, 20) if part.size], 1
        )
        axis.fill_between(levels, low, high, step="post", color=colour(i), alpha=0.22, linewidth=0)
        axis.step(levels, share, where="post", color=colour(i), label=name)
    axis.axvline(line, color=GREY, linestyle=":")
    axis.set(ylabel="Risk", xlim=(0, levels[-1]), ylim=(0, 1.02))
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
    data = pd.DataFrame({"key": keys, "mean": draws.mean(axis=0), "low": low, "high": high})
    frame = pd.DataFrame({"Setting": [capital(key_name(key, digest.scenario)) for key in keys]})
    errors = np.where(high > low, (high - low) / 6, np.nan)
    frame["Mean" if len(draws) > 1 else "Value"] = list(map(rounded, data["mean"], errors))
    caption = "The values drawn."
    if len(draws) > 1:
        frame["Range"] = [
            f"{rounded(a, e)} to {rounded(b, e)}" for a, b, e in zip(low, high, errors, strict=True)
        ]
        caption = f"Values drawn once a replicate. The range holds {covered(digest.replicates)}."
    if len(draws) >= 10:
        with np.errstate(invalid="ignore", divide="ignore"):  # a value may be the same in every replicate
            effect = pd.DataFrame(draws).rank().corrwith(pd.Series(digest.outcomes.end[: len(draws)]).rank())
        data["correlation"] = effect
        frame = frame.assign(Correlation=effect.round(2)).iloc[np.argsort(-effect.abs().to_numpy())]
        caption += (
            " The correlation is Spearman's, with the seals aged 1 and over at the end; chance alone gives "
            f"values within about {1.96 / np.sqrt(len(draws) - 1):.2f} of 0."
        )
    caption += f" These are {MOST_ROWS} of {len(keys):,}; the download has all." * (len(keys) > MOST_ROWS)
    page.heading("Uncertain rates")
    page.table(frame[:MOST_ROWS], caption, data=data)
