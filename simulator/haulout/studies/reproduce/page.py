"""The report of `haulout reproduce`."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from haulout.pages.page import Page
from haulout.pages.style import colour, panels, styled

if TYPE_CHECKING:
    from haulout.studies.reproduce.study import Reproduction


def readable(checks: pd.DataFrame) -> pd.DataFrame:
    """With enough digits to show a difference as small as the tolerance."""
    shown = checks[["name"]].copy()
    places = [int(np.clip(1 - np.floor(np.log10(t)), 0, 6)) if t > 0 else 0 for t in checks["tolerance"]]
    for column in ("published", "obtained", "tolerance"):
        shown[column] = [f"{value:,.{n}f}" for value, n in zip(checks[column], places, strict=True)]
    return shown.assign(verdict=np.where(checks["passed"], "met", "MISSED"))


@styled()
def write_report(result: "Reproduction", folder: Path) -> Path:
    page = Page("Published results, recomputed", result.finding)
    studies = list(result.checks.groupby("study", sort=False))
    figure, (axes,) = panels(height=0.8 + 0.35 * len(studies))
    axes.axvspan(-1, 1, color="#eeeeee")
    for row, (_, checks) in enumerate(studies):
        distance = ((checks["obtained"] - checks["published"]) / checks["tolerance"]).fillna(0).clip(-3, 3)
        spread = np.linspace(-0.25, 0.25, len(checks))
        axes.scatter(distance, row + spread, s=12, c=[colour(0 if met else 1) for met in checks["passed"]])
    axes.set_yticks(range(len(studies)), [str(study) for study, _ in studies])
    axes.set(
        xlabel="Obtained minus published, in tolerances", ylabel="Study", ylim=(len(studies) - 0.5, -0.5)
    )
    page.figure(figure, "agreement", "Each point is one figure. Those in the grey band are met.")
    for study, checks in studies:
        page.heading(str(study))
        notes = checks["note"].where(checks["note"] != checks["note"].shift(), "as above")
        page.table(readable(checks).assign(note=notes.where(checks["note"] != "", "")))
    page.heading("What cannot be recomputed")
    page.table(result.not_recomputed)
    page.inputs({"Inputs": "the tables and scenarios bundled with haulout, with fixed seeds"})
    return page.write(folder)
