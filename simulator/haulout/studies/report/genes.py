"""The section on inbreeding, heterozygosity and allele frequencies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from haulout.pages.page import Page
from haulout.pages.style import GREY, colour, panels
from haulout.results.outcomes import spans
from haulout.studies.report import drawing
from haulout.studies.report.digest import MOST_LOCI, RANGE_REPLICATES, Digest, Spread
from haulout.studies.report.drawing import MOST_ROWS

HETEROZYGOSITY_CAPTION = (
    "Expected heterozygosity among each year's pups, as a mean over loci. The dotted line is the founders'."
)


def has_pups(digest: Digest) -> bool:
    """Whether any pup's alleles were counted."""
    return digest.genetic and bool(np.isfinite(digest.heterozygosity.mean).any())


def heterozygosity(digests: Sequence[Digest], names: Sequence[str]) -> Figure:
    figure, (axis,) = panels(height=2.2)
    for i, (run, name) in enumerate(zip(digests, names, strict=True)):
        if has_pups(run):
            mean, ends = run.heterozygosity.mean, run.heterozygosity.range
            drawing.trace(axis, run.years, mean, ends, colour(i), label=name, linestyle=drawing.dashes(i))
            axis.axhline(float(run.founder_heterozygosity.mean), color=GREY, linestyle=":")
    axis.set(xlabel="Year", ylabel="Heterozygosity")
    drawing.by_year(axis, np.unique(np.concatenate([run.years for run in digests])))
    if len(digests) > 1:
        drawing.legend(figure, axis)
    else:
        drawing.fix_margins(figure, tick="0.0000")
    return figure


def add_genes(page: Page, digest: Digest) -> None:
    pedigree = "truth/pedigree" in digest.results.stored
    if digest.genetic or pedigree:
        page.heading("Genes")
    if pedigree:
        _add_inbreeding(page, digest)
    if has_pups(digest):
        _add_alleles(page, digest)
    elif digest.genetic:
        page.text("There are no pups whose alleles can be shown.")


def _add_inbreeding(page: Page, digest: Digest) -> None:
    results, inbreeding = digest.results, Spread()
    years = len(results.years)
    seals = len(results.columns("truth/pedigree", results.replicates[0])["born"])
    for span in spans(results, 20 * max(seals, years), RANGE_REPLICATES):
        table = results.columns("truth/pedigree", span)
        year = table["born"] - digest.scenario.start_year
        cell = ((table["replicate"].astype(np.int64) - span.start) * years + year)[year >= 0]
        pups = np.bincount(cell, minlength=len(span) * years)
        means = np.bincount(cell, table["inbreeding"][year >= 0], pups.size) / np.where(pups, pups, np.nan)
        inbreeding.add(means.reshape(len(span), years)[:, digest.years - digest.scenario.start_year])
    figure, (axis,) = panels(height=2.2)
    drawing.trace(axis, digest.years, inbreeding.mean, inbreeding.range, colour(0))
    axis.set(xlabel="Year", ylabel="Inbreeding coefficient", ylim=(0, None))
    drawing.by_year(axis, digest.years)
    caption = (
        "The mean inbreeding coefficient of each year's pups, from the pedigree. Founders are unrelated."
    )
    page.figure(figure, "inbreeding", f"{caption} {drawing.lines_and_bands(digest)}")


def _add_alleles(page: Page, digest: Digest) -> None:
    key = drawing.lines_and_bands(digest) + " A year without pups is left out."
    page.figure(heterozygosity([digest], [""]), "heterozygosity", f"{HETEROZYGOSITY_CAPTION} {key}")
    loci = [locus.name for locus in digest.scenario.loci]
    names, note = drawing.labels(loci[:MOST_LOCI], "Locus", 24)
    caption = (
        "Allele frequencies among each year's pups, all colonies together. Blue is the allele that was "
        f"commonest among the founders, and grey the others. {key}{note}"
    )
    if len(loci) > MOST_LOCI:
        caption += f" These are the first {MOST_LOCI} of {len(loci):,} loci."
    page.figure(_frequencies(digest, names), "allele-frequencies", caption)

    (first_heterozygosity, first_alleles), (last_heterozygosity, last_alleles) = digest.by_locus.mean
    frame = pd.DataFrame(
        {
            "Locus": loci,
            "Alleles, founders": first_alleles.round(1),
            "Alleles, last pups": last_alleles.round(1),
            "Heterozygosity, founders": first_heterozygosity.round(3),
            "Heterozygosity, last pups": last_heterozygosity.round(3),
        }
    )
    caption = (
        "Means over the replicates that have pups. A small cohort can lack alleles that older seals carry."
    )
    if len(loci) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} loci; the download has all."
    page.table(frame[:MOST_ROWS], caption, data=frame)


def _frequencies(digest: Digest, names: list[str]) -> Figure:
    columns = 4 if len(names) in (4, 7, 8) else 3
    figure, axes = panels(len(names), columns, 1.5 if len(names) > 4 else 2.3)
    mean, ends = digest.frequencies.mean, digest.frequencies.range
    top = min(1.1 * max(np.nanmax(ends), np.nanmax(digest.mean_frequencies)), 1.02)
    for i, (axis, name) in enumerate(zip(axes, names, strict=True)):
        others = np.delete(digest.mean_frequencies[:, i], digest.commonest[i], axis=1)
        others = others[:, np.nansum(others, axis=0) > 0]
        if others.size:
            marker = "." if len(digest.years) == 1 else ""
            axis.plot(digest.years, others, color=GREY, linewidth=0.7, marker=marker)
        drawing.trace(axis, digest.years, mean[:, i], ends[..., i], colour(0))
        axis.set_title(name, y=1)
        axis.set_ylim(0, top)
        axis.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        drawing.by_year(axis, digest.years, 3)
        # Ticks are most of the cost of a panel, so only the outer ones have them.
        axis.xaxis.set_visible(i + columns >= len(names))
        axis.yaxis.set_visible(i % columns == 0)
    drawing.label_panels(figure, "Year", "Frequency among pups")
    drawing.fix_margins(figure, tick="0.00")
    return figure
