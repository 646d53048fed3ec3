"""The section on counts, quotas and tissue samples. It shows one replicate, as a field team sees only one."""

from typing import Any

import numpy as np
import pandas as pd

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels
from haulout.results.reading import Results
from haulout.studies.report import drawing
from haulout.studies.report.digest import Digest
from haulout.studies.report.drawing import MOST_ROWS

_COUNTS = ("pup_production", "haul_out_counts", "aerial_counts", "quota")


def add_surveys(page: Page, digest: Digest) -> None:
    results, replicate = digest.results, digest.results.replicates[0]
    tables = {
        name: results.columns(f"observed/{name}", replicate)
        for name in (*_COUNTS, "tissue")
        if f"observed/{name}" in results.stored
    }
    tables = {name: columns for name, columns in tables.items() if len(columns["year"])}
    if tables:
        page.heading("Surveys and samples")
    if counts := [name for name in _COUNTS if name in tables]:
        figure, axes = panels(len(counts), columns=2, height=2.3)
        captions = [
            _draw(axis, name, pd.DataFrame(tables[name]), results)
            for axis, name in zip(axes, counts, strict=True)
        ]
        drawing.fix_margins(figure)
        page.figure(
            figure, "surveys", f"What the field team saw in replicate {replicate}. {' '.join(captions)}"
        )
    if "tissue" in tables:
        samples = pd.DataFrame({name: tables["tissue"][name] for name in ("colony", "year")})
        frame = samples.groupby("colony")["year"].agg(["size", "min", "max"])
        frame.columns = ["Samples", "First year", "Last year"]
        frame.insert(0, "Colony", [results.colonies[i] for i in frame.index])
        caption = f"The {len(samples):,} tissue samples of replicate {replicate}"
        caption += f", at {MOST_ROWS} of {len(frame):,} colonies" * (len(frame) > MOST_ROWS)
        page.table(frame[:MOST_ROWS], f"{caption}.", data=frame)


def _draw(axis: Any, name: str, frame: pd.DataFrame, results: Results) -> str:
    """Draw one survey, and give its caption."""
    if name == "aerial_counts":
        year = frame["year"].max()
        seen = frame[frame["year"] == year].groupby("day")["pups"].sum()
        axis.plot(seen.index, seen, "o-", color=colour(0), markersize=4)
        axis.set(xlabel=f"Day of the season of {year}", ylabel="Pups seen from the air")
        drawing.from_zero(axis)
        return "Aerial counts are summed over the colonies flown."
    if name == "quota":
        seen = frame.set_index("year")["quota"]
        label, caption = "Quota", "The quota is set from a survey, and shares its error."
    else:
        pups = name == "pup_production"
        census = results.array("truth/census", results.replicates[0])
        census = census[frame["year"] - results.scenario.start_year, frame["colony"]]
        frame["truth"] = (census[..., :1] if pups else census[..., 1:]).sum(axis=(1, 2))
        sums = frame.groupby("year").sum()
        seen = sums["pups" if pups else "seals"]
        axis.plot(sums.index, sums["truth"], "_" if len(sums) == 1 else "-", color=GREY, label="True number")
        label = "Pup production" if pups else "Seals aged 1 and over"
        caption = (
            f"{'Estimates of pups' if pups else 'Haul-out counts'} are summed over the colonies surveyed."
        )
    kind = "Counted ashore" if name == "haul_out_counts" else "Estimate"
    axis.plot(seen.index, seen, "o", color=colour(0), markersize=4 if len(seen) < 100 else 1, label=kind)
    axis.set(xlabel="Year", ylabel=label)
    drawing.by_year(axis, np.array([seen.index[0] - 0.5, seen.index[-1] + 0.5]))
    drawing.from_zero(axis)
    if name != "quota":
        axis.legend(loc="best")
    return caption
