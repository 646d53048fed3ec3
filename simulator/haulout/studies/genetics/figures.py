"""The figures of a genetic analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from haulout.pages.style import COLOURS, GREY, colour, panels, styled
from haulout.studies.genetics.analysis import Analysis
from sealstats.formats.genotypes import Genotypes
from sealstats.genetics.assignment import Assignment
from sealstats.genetics.clustering import Clustering
from sealstats.genetics.distance import IsolationByDistance

MOST_PANELS = 12
MOST_NAMES = 40


@styled()
def figures_of(part: str, result: Analysis) -> list[tuple[str, str, Figure]]:
    """The name, caption and figure of each that belongs to this part of the report."""
    sample = result.genotypes
    if part == "diversity":
        more = f", at the first {MOST_PANELS} loci" if len(sample.loci) > MOST_PANELS else ""
        caption = f"Allele frequencies{more}. A circle's area is the frequency in that population."
        return [("alleles", caption, _frequencies(sample))]
    if part == "differentiation" and result.tables["pairwise"]["fst"].notna().any():
        return [("fst", *_differentiation(result))]
    if part == "distance" and result.distance:
        caption = "Each point is a pair of populations; the line is least squares."
        return [("distance", caption, _distance(result.distance))]
    if part == "assignment" and result.assignment:
        caption = "Where each population's animals are assigned. Distinct populations darken the diagonal."
        return [("assignment", caption, _assignment(result.assignment))]
    if part == "clusters" and (found := result.clustering):
        drawn = []
        if len(found.evidence) > 1:
            drawn.append(("k", "log P(X|K) of each chain, and their mean.", _evidence(found)))
        if max(found.membership) > 1:
            caption = (
                "Each animal is a bar, coloured by its membership of the clusters, and grouped by origin."
            )
            drawn.append(("membership", caption, _membership(found)))
        return drawn
    return []


def _name_ticks(axis: Any, names: Sequence[str], places: Any = None, **text: Any) -> None:
    step = -(-len(names) // MOST_NAMES)
    short = [name if len(name) <= 24 else name[:23] + "\u2026" for name in names]
    axis.set_ticks((range(len(names)) if places is None else places)[::step], short[::step], **text)


def _frequencies(sample: Genotypes) -> Figure:
    groups = len(sample.populations)
    rows = min(groups, MOST_NAMES)
    figure, axes = panels(min(len(sample.loci), MOST_PANELS), height=0.9 + 0.17 * max(rows, 4), sharey=True)
    for locus, plot in enumerate(axes):
        labels = sample.written(locus)
        counts = sample.counts[:, locus, : len(labels)]
        group, allele = np.nonzero(counts)
        area = 170 * counts[group, allele] / counts.sum(axis=1)[group]
        plot.scatter(allele, group, s=area, color=colour(0), linewidths=0)
        step = max(1, -(-len(labels) // 14))
        plot.set_xticks(
            range(0, len(labels), step), labels[::step], fontsize=7, rotation=90 * (len(labels) > 8)
        )
        plot.set(title=sample.loci[locus], xlim=(-0.7, len(labels) - 0.3), ylim=(groups - 0.3, -0.7))
    _name_ticks(axes[0].yaxis, sample.populations)
    figure.supxlabel("Allele", fontsize=9)
    return figure


def _differentiation(result: Analysis) -> tuple[str, Figure]:
    pairs, names = result.tables["pairwise"], result.genotypes.populations
    if len(pairs) <= 21:
        figure, (plot,) = panels(height=0.9 + 0.26 * len(pairs))
        places = np.arange(len(pairs))
        plot.axvline(0, color=GREY, linewidth=0.8)
        plot.hlines(places, pairs["low"], pairs["high"], color=colour(0))
        plot.plot(pairs["fst"], places, "o", label="nuclear")
        if "haploid_fst" in pairs:
            plot.plot(pairs["haploid_fst"], places, "D", markersize=4, label="haploid (mtDNA)")
            figure.legend(loc="outside upper right", ncols=2)
        plot.set_yticks(
            places,
            [f"{a[:24]} \u2013 {b[:24]}" for a, b in zip(pairs["first"], pairs["second"], strict=True)],
        )
        plot.set(xlabel="Pairwise FST", ylim=(len(pairs) - 0.5, -0.5))
        return (
            "How much each pair of populations differs (FST; 0 is no difference), with any 95% intervals.",
            figure,
        )
    first, second = np.triu_indices(len(names), 1)
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[second, first] = pairs["fst"]
    figure, plot = _square(matrix, names, "Pairwise FST")
    if "p" not in pairs:
        return "Pairwise FST.", figure
    differ = (pairs["p_adjusted"] <= 0.05).to_numpy()
    plot.scatter(
        first[differ],
        second[differ],
        s=min(22, 5000 / len(names) ** 2),
        c="white",
        edgecolors="black",
        linewidths=0.6,
    )
    return (
        "How much each pair differs (FST; 0 is no difference). A dot marks a difference beyond chance.",
        figure,
    )


def _square(matrix: Any, names: Sequence[str], label: str) -> tuple[Figure, Any]:
    figure, (plot,) = panels(height=min(2.4 + 0.22 * len(names), 7.5))
    image = plot.imshow(matrix, cmap="Blues", vmin=0, vmax=max(np.nanmax(matrix), 1e-3))
    figure.colorbar(image, cax=plot.inset_axes((1.04, 0, 0.04, 1)), label=label)
    _name_ticks(plot.xaxis, names, rotation=45, ha="right", rotation_mode="anchor")
    _name_ticks(plot.yaxis, names)
    return figure, plot


def _assignment(found: Assignment) -> Figure:
    names = found.genotypes.populations
    shares = found.table()["proportion"].to_numpy().reshape(len(names), -1)
    figure, plot = _square(shares, names, "Proportion of animals")
    plot.set(xlabel="Assigned to", ylabel="Sampled at")
    return figure


def _distance(line: IsolationByDistance) -> Figure:
    figure, (plot,) = panels(height=3.2)
    km = line.pairs["distance"]
    plot.plot(km, line.pairs["linearised_fst"], "o", alpha=0.7)
    ends = np.array([km.min(), km.max()])
    plot.plot(ends, line.intercept + line.slope * (np.log(ends) if line.logarithmic else ends), color=GREY)
    plot.set(xlabel="Distance (km)", ylabel="FST / (1 - FST)")
    if line.logarithmic:
        plot.set_xscale("log")
        plot.xaxis.set(major_formatter="{x:g}", minor_formatter="")
    return figure


def _evidence(found: Clustering) -> Figure:
    figure, (plot,) = panels(height=2.6)
    plot.plot(found.evidence["k"], found.evidence["log_probability"], color=GREY)
    plot.plot(found.chains["k"], found.chains["log_probability"], "o", alpha=0.7)
    plot.set(xlabel="Clusters, K", ylabel="log P(X|K)", xticks=found.evidence["k"])
    return figure


def _membership(found: Clustering) -> Figure:
    sample = found.genotypes
    nearest = sorted((k for k in found.membership if k > 1), key=lambda k: abs(k - found.best_k))
    shown = sorted(nearest[:MOST_PANELS])
    order = np.argsort(sample.population, kind="stable")
    sizes = np.bincount(sample.population)
    figure, axes = panels(len(shown), columns=1, height=1.2 + 0.9 / len(shown), sharex=True)
    for k, plot in zip(shown, axes, strict=True):
        base = np.zeros(len(sample))
        for index, share in enumerate(found.membership[k][order].T):
            shade = colour(index) if k <= len(COLOURS) else colormaps["turbo"](index / (k - 1))
            plot.stairs(
                base + share, baseline=base, fill=True, color=shade, linewidth=0, label=f"Cluster {index + 1}"
            )
            base = base + share
        plot.vlines(np.cumsum(sizes)[:-1], 0, 1, color="black", linewidth=0.9)
        plot.set(xlim=(0, len(sample)), ylim=(0, 1), ylabel="Membership", yticks=[0, 0.5, 1])
        plot.set_title(
            f"K = {k}" + " (supported)" * (k == found.best_k and len(found.evidence) > 1), loc="left"
        )
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if len(sizes) > 4 else {}
    _name_ticks(axes[-1].xaxis, sample.populations, np.cumsum(sizes) - sizes / 2, **slant)
    if shown[-1] <= len(COLOURS):
        figure.legend(*axes[-1].get_legend_handles_labels(), loc="outside upper right", ncols=shown[-1])
    return figure
