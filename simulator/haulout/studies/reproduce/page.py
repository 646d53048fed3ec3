"""The report of `haulout reproduce`."""

import numpy as np

from haulout.pages.page import Page
from haulout.pages.style import colour, panels, styled
from haulout.studies.reproduce.result import TITLES, Reproduction, readable, tally_table


@styled()
def page(result: Reproduction) -> Page:
    page = Page("Published results, recomputed", result.finding)
    for _, missed in result.tried_and_missed.iterrows():
        page.warning(f"The table and figure leave out {missed['name']}, which was {missed['reason']}.")
    caption = "The strongest evidence first."
    page.table(tally_table(result), caption, answer=True, name="kinds", data=result.tally)
    page.heading("How close each figure is")
    studies = list(result.checks.groupby("study", sort=False))
    figure, (axes,) = panels(height=0.8 + 0.35 * len(studies))
    axes.axvspan(-1, 1, color="#eeeeee")
    for row, (_, checks) in enumerate(studies):
        distance = ((checks["obtained"] - checks["published"]) / checks["tolerance"]).fillna(0).clip(-3, 3)
        spread = np.linspace(-0.25, 0.25, len(checks))
        axes.scatter(distance, row + spread, s=12, c=[colour(0 if met else 1) for met in checks["passed"]])
    axes.set_yticks(range(len(studies)), [TITLES[str(study)] for study, _ in studies])
    axes.set(
        xlabel="Obtained minus reference, in tolerances", ylabel="Study", ylim=(len(studies) - 0.5, -0.5)
    )
    page.figure(figure, "agreement", "Each point is one figure. Those in the grey band are met.")
    for study, checks in studies:
        page.heading(TITLES[str(study)])
        notes = checks["note"].where(checks["note"] != checks["note"].shift(), "as above")
        page.table(readable(checks).assign(Note=notes.where(checks["note"] != "", "")), data=checks)
    page.heading("What is not reproduced, or cannot be")
    page.table(result.not_recomputed.drop(columns="study").rename(columns=str.capitalize))
    page.inputs({"Inputs": "the tables and scenarios bundled with haulout, with fixed seeds"})
    return page
