"""The sections on numbers, age and sex structure, and deaths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from haulout.pages.numbers import percent
from haulout.pages.page import Page
from haulout.pages.style import COLOURS, GREY, colour, panels
from haulout.pages.wording import between
from haulout.results.measures import year_words
from haulout.results.own_causes import causes_of
from haulout.scenario.view import FEMALE, MALE
from haulout.studies.report import drawing
from haulout.studies.report.digest import OLDER, PUPS, Digest
from haulout.studies.report.drawing import MOST_ROWS, covered
from haulout.studies.report.wording import seals_words

STAGES = {OLDER: "Seals aged 1 and over", PUPS: "Pups born"}


def totals(digests: Sequence[Digest], names: Sequence[str]) -> Figure:
    figure, axes = panels(2, height=2.7)
    years = np.unique(np.concatenate([run.years for run in digests]))
    for axis, (stage, label) in zip(axes, STAGES.items(), strict=True):
        for i, (run, name) in enumerate(zip(digests, names, strict=True)):
            mean, ends = run.total.mean[:, stage], run.total.range[..., stage]
            drawing.trace(axis, run.years, mean, ends, colour(i), label=name, linestyle=drawing.dashes(i))
        axis.set(xlabel="Year", ylabel=label)
        drawing.by_year(axis, years)
        drawing.from_zero(axis)
    if len(digests) > 1:
        drawing.legend(figure, axes[0])
    else:
        drawing.fix_margins(figure)
    return figure


def extent(digests: Sequence[Digest]) -> str:
    """What a total covers. A scenario may hold only some of a population's colonies."""
    names = {name for run in digests for name in run.scenario.colony_names}
    return names.pop() if len(names) == 1 else "All the colonies together"


def add_numbers(page: Page, digest: Digest) -> None:
    page.heading("Numbers")
    key = drawing.lines_and_bands(digest)
    page.figure(
        totals([digest], [""]),
        "population",
        f"{extent([digest])}, just after the births. {key}",
        answer=True,
    )
    colonies = len(digest.scenario.colonies)
    if colonies == 1:
        return
    names, note = drawing.labels(list(digest.places), "Place", 20)
    shown = sum(map(len, digest.places.values()))
    what = "The colonies" if len(names) == colonies else "The regions"
    what = what if shown == colonies else f"The {shown} largest of the {colonies:,} colonies"
    page.figure(_places(digest, names), "colonies", f"{what}, each on its own scale. {key}{note}")
    _add_colony_table(page, digest)


def _places(digest: Digest, names: list[str]) -> Figure:
    figure, axes = panels(len(names), columns=3 if len(names) in (5, 6, 9) else 4, height=2.2)
    mean, ends = digest.by_place.mean, digest.by_place.range
    for i, (axis, name) in enumerate(zip(axes, names, strict=True)):
        for hue, (stage, label) in zip(COLOURS, STAGES.items(), strict=False):
            drawing.trace(axis, digest.years, mean[:, i, stage], ends[:, :, i, stage], hue, label=label)
        axis.set_title(name, y=1)
        drawing.by_year(axis, digest.years, 3)
        drawing.from_zero(axis)
    drawing.label_panels(figure, "Year", "Seals")
    drawing.legend(figure, axes[0])
    drawing.fix_margins(figure, key=True)
    return figure


def _add_colony_table(page: Page, digest: Digest) -> None:
    scenario, mean, ends = digest.scenario, digest.colony_ends.mean, digest.colony_ends.range
    shown, data = (pd.DataFrame({"Colony": scenario.colony_names}) for _ in range(2))
    for stage, label in ((PUPS, "Pups"), (OLDER, "Aged 1+")):
        for census, year in enumerate((scenario.start_year, scenario.end_year)):
            data[heading := f"{label}, {year_words(year)}"] = mean[census, :, stage]
            shown[heading] = [
                seals_words(value) if digest.replicates > 1 else round(value) for value in data[heading]
            ]
        if digest.replicates > 1:
            data[f"{label}: low"], data[f"{label}: high"] = ends[:, 1, :, stage]
            shown[f"{label}: range"] = list(map(between, *ends[:, 1, :, stage]))
    caption = "Numbers at the first and last censuses."
    if digest.replicates > 1:
        caption = (
            f"Means at the first and last censuses. Ranges, at the last, hold {covered(digest.replicates)}."
        )
    largest = np.sort(np.argsort(-mean.sum(axis=(0, 2)), kind="stable")[:MOST_ROWS])
    if len(largest) < len(scenario.colonies):
        caption += f" These are the {MOST_ROWS} largest colonies; the download has all."
    page.table(shown.iloc[largest], caption, data=data)


def add_structure(page: Page, digest: Digest) -> None:
    scenario, mean, ends = digest.scenario, digest.structure.mean, digest.structure.range
    censuses = {scenario.start_year: 0, scenario.end_year: 1}
    censuses = {year: i for year, i in censuses.items() if mean[i].any()}
    if not censuses:
        return
    figure, axes = panels(len(censuses), height=2.5)
    ages = np.arange(scenario.age_classes)
    ticks = ages[: -1 - len(ages) // 12 : max(5 * round(len(ages) / 35), 1)]
    for axis, (year, i) in zip(axes, censuses.items(), strict=True):
        for sex, label, shift in ((FEMALE, "Females", -0.2), (MALE, "Males", 0.2)):
            axis.vlines(ages + shift, *ends[:, i, sex], color=colour(sex), alpha=0.5)
            axis.plot(ages + shift, mean[i, sex], "os"[sex], color=colour(sex), markersize=3.5, label=label)
        axis.set(xlabel="Age (pups are 0)", ylabel=f"Seals in {year_words(year)}")
        axis.set_xticks([*ticks, ages[-1]], [*map(str, ticks), f"{ages[-1]}+"])
        drawing.from_zero(axis)
    drawing.legend(figure, axes[0])
    drawing.fix_margins(figure, key=True)
    caption = "All colonies together. The last class holds every older seal."
    if digest.replicates > 1:
        caption += f" Points are means, and bars hold {covered(digest.replicates)}."
    page.heading("Age and sex")
    page.figure(figure, "ages", caption)
    females, males = mean[1, :, 1:].sum(axis=-1)
    if females >= 1:
        page.text(
            f"The last census has {seals_words(females)} females and {seals_words(males)} males aged 1 and "
            f"over: {males / females:.2f} males to a female."
        )


def add_deaths(page: Page, digest: Digest) -> None:
    if digest.deaths is None or not digest.deaths.any():
        return
    named, deaths = causes_of(digest.results), digest.deaths[1:]
    total = deaths.sum(axis=0)
    causes = [i for i in np.argsort(-total.sum(axis=1), kind="stable") if total[i].any()]
    rows = [
        (named[i], *map(seals_words, (*total[i], total[i].sum())), percent(total[i].sum() / total.sum()))
        for i in causes[:MOST_ROWS]
    ]
    page.heading("Deaths")
    page.table(
        pd.DataFrame(rows, columns=["Cause", "Pups", "Aged 1+", "All", "Share"]),
        "Deaths over the whole run" + ", as means of the replicates" * (digest.replicates > 1) + ".",
    )
    others = [i for i in causes if i][: len(COLOURS) - 1]
    if not others:
        return
    names, note = drawing.labels([named[i] for i in others], "Cause")
    figure, axes = panels(2, height=2.5)
    edges, yearly = np.array(digest.results.years) + 0.5, deaths.sum(axis=-1)
    axes[0].stairs(yearly[:, 0], edges, baseline=None, color=GREY, linewidth=1.5)
    for hue, (i, name) in enumerate(zip(others, names, strict=True)):
        axes[1].stairs(yearly[:, i], edges, color=colour(hue), linewidth=1.5, label=name)
    for axis, label in zip(axes, ("Natural deaths", "Other deaths"), strict=True):
        axis.set(xlabel="Year", ylabel=label)
        drawing.by_year(axis, edges)
        drawing.from_zero(axis)
    drawing.legend(figure, axes[1])
    caption = (
        "Mean deaths between each census and the one before, so a cull just after a census shows a year on."
    )
    page.figure(figure, "deaths", caption + note)
